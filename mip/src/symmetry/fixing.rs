//! The deductions at a node, after van Doornmalen and Hojny, "A unified framework for symmetry
//! handling". For binary columns they are the orbital fixing of Margot, "Exploiting orbits in
//! symmetric ILP", and of Ostrowski, Linderoth, Rossi and Smriglio, "Orbital branching".
//!
//! A *leader* is a solution whose values on the branched columns, read from the root down, are
//! lexicographically no less than those of any of its images. A symmetry is *tied* as long as the
//! bounds force each branched column so far to equal its image.
//!
//! 1. In a leader, the next branched column is at least its image under each tied symmetry.
//! 2. A symmetry that stays tied to the end maps the node's leaders to each other. The domain holds
//!    all of those, so a bound on one column holds for its whole orbit.
//! 3. A general integer column is at least each column of its orbit under the stabiliser of the
//!    branchings before it. These are the symmetry-breaking rows of Liberti and Ostrowski,
//!    "Stabilizer-based symmetry breaking constraints for mathematical programs". They differ from
//!    one subtree to the next, so they are propagated and do not enter the LP.

use billhook_shared::{Domain, trail::Reason};
use rustc_hash::{FxHashMap, FxHashSet};

use super::group::{Group, Membership};
use crate::{linear::Linear, union_find::UnionFind};

/// Which swaps of an orbitope's blocks are tied. That of two blocks without a branching always is.
#[derive(Default)]
struct BlockTies {
    /// For each block with a branching, whether its own branchings leave it tied to each other one.
    of_branched: FxHashMap<u32, Vec<bool>>,
    /// For each block, one that stands for all that a chain of ties leads to. It is empty until it
    /// is asked for.
    classes: Vec<u32>,
}

impl BlockTies {
    fn is_tied(&self, first: u32, second: u32) -> bool {
        let allows = |own: u32, other: u32| {
            let ties = self.of_branched.get(&own);
            ties.is_none_or(|ties| ties[other as usize])
        };
        allows(first, second) && allows(second, first)
    }

    fn classify(&mut self, count: u32) {
        let mut sets = UnionFind::new(count as usize);
        let mut unbranched = None;
        for block in 0..count {
            let Some(ties) = self.of_branched.get(&block) else {
                sets.join(*unbranched.get_or_insert(block), block);
                continue;
            };
            for other in (0..count).filter(|&other| ties[other as usize]) {
                if self.is_tied(other, block) {
                    sets.join(block, other);
                }
            }
        }
        self.classes = (0..count).map(|block| sets.find(block)).collect();
    }
}

/// One pass over a node's branchings.
struct Pass<'a> {
    group: &'a Group,
    /// The lower bounds that an image is held to in a tie, if they are not the domain's.
    floors: Option<&'a [f64]>,
    is_tied: Vec<bool>,
    /// For the orbitopes that have a branching.
    block_ties: FxHashMap<u32, BlockTies>,
    /// The columns whose orbit has been listed, and the orbitopes, entries and classes of blocks
    /// that were followed for that.
    reached: FxHashSet<u32>,
    followed: FxHashSet<[u32; 3]>,
    /// The entries looked at.
    steps: &'a mut u64,
}

/// Propagates `larger >= smaller`; false if nothing is left.
fn order(larger: usize, smaller: usize, domain: &mut Domain) -> bool {
    let (least, most) = (domain.lower()[smaller], domain.upper()[larger]);
    domain.tighten_because(larger, least, most, Reason::Symmetry)
        && domain.tighten_because(smaller, least, most, Reason::Symmetry)
}

/// Whether `larger >= smaller` can only hold with equality.
fn must_tie(larger: usize, smaller: usize, domain: &Domain, floors: Option<&[f64]>) -> bool {
    domain.upper()[larger] <= floors.unwrap_or(domain.lower())[smaller]
}

/// Applies the three rules to the changes after the mark `since`; false if the node holds no
/// leader. It adds the entries that it looks at to `steps`.
pub(super) fn keep_leaders(
    group: &Group,
    model: &Linear,
    branchings: &[u32],
    domain: &mut Domain,
    since: usize,
    steps: &mut u64,
) -> bool {
    // A second branching on a column adds nothing to the order.
    let mut seen = FxHashSet::default();
    let columns = branchings.iter().map(|&column| column as usize);
    let columns: Vec<usize> = columns
        .filter(|&j| group.moves(j) && seen.insert(j))
        .collect();
    *steps += branchings.len() as u64;

    // A binary column at 0 unties nothing, so the second rule reaches its whole orbit.
    let is_general = |&j: &usize| model.columns.upper[j] - model.columns.lower[j] > 1.0;
    if let Some(last) = columns.iter().rposition(is_general) {
        // A product of symmetries passes through images that share only the earlier branchings
        // with this node. So a tie may not rest on the node's bounds of any other column.
        let mut pass = Pass::new(group, Some(&model.columns.lower), steps);
        let is_feasible = columns[..=last].iter().all(|column| {
            (!is_general(column) || pass.order_orbit(*column, domain))
                && pass.compare(*column, domain)
        });
        if !is_feasible {
            return false;
        }
    }
    let mut pass = Pass::new(group, None, steps);
    columns.iter().all(|&column| pass.compare(column, domain))
        && pass.equalise_orbits(since, domain)
}

impl<'a> Pass<'a> {
    fn new(group: &'a Group, floors: Option<&'a [f64]>, steps: &'a mut u64) -> Self {
        Self {
            group,
            floors,
            is_tied: vec![true; group.permutation_count()],
            block_ties: FxHashMap::default(),
            reached: FxHashSet::default(),
            followed: FxHashSet::default(),
            steps,
        }
    }

    /// The third rule, for the next branched column; false if the node holds no leader.
    fn order_orbit(&mut self, column: usize, domain: &mut Domain) -> bool {
        let orbit = self.orbit(column as u32);
        self.reached.clear();
        self.followed.clear();
        orbit
            .iter()
            .all(|&other| order(column, other as usize, domain))
    }

    /// The first rule, likewise.
    fn compare(&mut self, column: usize, domain: &mut Domain) -> bool {
        self.compare_with_images(column, domain) && self.compare_blocks(column, domain)
    }

    fn compare_with_images(&mut self, column: usize, domain: &mut Domain) -> bool {
        let movers = &self.group.movers[column];
        *self.steps += movers.len() as u64;
        for mover in movers {
            let is_tied = &mut self.is_tied[mover.permutation as usize];
            if *is_tied {
                if !order(column, mover.image as usize, domain) {
                    return false;
                }
                *is_tied = must_tie(column, mover.image as usize, domain, self.floors);
            }
        }
        true
    }

    fn compare_blocks(&mut self, column: usize, domain: &mut Domain) -> bool {
        for &Membership { orbitope, place } in &self.group.memberships[column] {
            let blocks = &self.group.orbitopes[orbitope as usize].blocks;
            let ties = self.block_ties.entry(orbitope).or_default();
            let own = ties.of_branched.remove(&place.block);
            let mut own = own.unwrap_or_else(|| vec![true; blocks.len()]);
            for (other, columns) in (0..).zip(blocks) {
                let image = columns[place.entry as usize] as usize;
                let is_tied = &mut own[other as usize];
                if *is_tied && other != place.block && ties.is_tied(place.block, other) {
                    if !order(column, image, domain) {
                        return false;
                    }
                    *is_tied = must_tie(column, image, domain, self.floors);
                }
            }
            ties.of_branched.insert(place.block, own);
            ties.classes.clear();
            *self.steps += blocks.len() as u64;
        }
        true
    }

    /// The second rule, for the orbits of the columns that changed after the mark `since`; false if
    /// the node holds no leader.
    fn equalise_orbits(&mut self, since: usize, domain: &mut Domain) -> bool {
        let changed = domain.changed_since(since);
        let changed: Vec<usize> = changed.filter(|&j| self.group.moves(j)).collect();
        changed.into_iter().all(|column| {
            let orbit = self.orbit(column as u32);
            let members = || orbit.iter().map(|&member| member as usize);
            let lower = members().fold(f64::NEG_INFINITY, |all, j| all.max(domain.lower()[j]));
            let upper = members().fold(f64::INFINITY, |all, j| all.min(domain.upper()[j]));
            members().all(|j| domain.tighten_because(j, lower, upper, Reason::Symmetry))
        })
    }

    /// The orbit of `column` under the tied symmetries, or nothing if it has been listed before.
    fn orbit(&mut self, column: u32) -> Vec<u32> {
        let mut orbit = Vec::from_iter(self.reached.insert(column).then_some(column));
        let mut next = 0;
        while let Some(&member) = orbit.get(next) {
            next += 1;
            let movers = &self.group.movers[member as usize];
            *self.steps += 4 + movers.len() as u64;
            for mover in movers {
                if self.is_tied[mover.permutation as usize] && self.reached.insert(mover.image) {
                    orbit.push(mover.image);
                }
            }
            for &Membership { orbitope, place } in &self.group.memberships[member as usize] {
                let blocks = &self.group.orbitopes[orbitope as usize].blocks;
                let ties = self.block_ties.entry(orbitope).or_default();
                if ties.classes.is_empty() {
                    ties.classify(blocks.len() as u32);
                    *self.steps += (blocks.len() * (1 + ties.of_branched.len())) as u64;
                }
                let class = ties.classes[place.block as usize];
                if !self.followed.insert([orbitope, place.entry, class]) {
                    continue;
                }
                *self.steps += blocks.len() as u64;
                for (columns, _) in blocks
                    .iter()
                    .zip(&ties.classes)
                    .filter(|pair| *pair.1 == class)
                {
                    let image = columns[place.entry as usize];
                    if self.reached.insert(image) {
                        orbit.push(image);
                    }
                }
            }
        }
        orbit
    }
}
