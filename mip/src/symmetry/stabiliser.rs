//! The search for the symmetries that a node's branchings leave, as in Ostrowski, Linderoth, Rossi
//! and Smriglio, "Orbital branching".
//!
//! Few of a group's generators stay tied after some branchings, although many of their products
//! do. So the graph is searched again, with the branched columns in colours of their own. What is
//! found is a symmetry of the whole model, and serves other nodes too.

use billhook_shared::{Context, Domain};
use rustc_hash::FxHashMap;

use super::{automorphisms, graph::Graph, partition::Partition, permutation::Permutation};
use crate::linear::Linear;

/// The credit begins at this many times the work of the first detection, and at most this much.
const FIRST_SEARCHES: u64 = 50;
const MOST_FIRST_CREDIT: u64 = 100_000_000;

/// Each node earns this much work for each unit of the graph's size, which is a small share of
/// what its LP costs.
const CREDIT_PER_SIZE: u64 = 2;

/// No node with more marked columns than this is searched.
const MOST_MARKED: usize = 40;

/// The answers that are remembered.
const MOST_REMEMBERED: usize = 1 << 14;

pub(super) struct Stabilisers {
    graph: Graph,
    equitable: Partition,
    /// The work of the first detection, which bounds that of a later one.
    detection_work: u64,
    credit: u64,
    /// For the lists of marked columns that were searched lately, whether any symmetry was left.
    has_symmetry: FxHashMap<Vec<u32>, bool>,
}

impl Stabilisers {
    pub fn new(graph: Graph, mut equitable: Partition, detection_work: u64) -> Self {
        equitable.steps = 0;
        Self {
            graph,
            equitable,
            detection_work,
            credit: (FIRST_SEARCHES * detection_work).min(MOST_FIRST_CREDIT),
            has_symmetry: FxHashMap::default(),
        }
    }

    /// Says that what the searches so far have found is no longer kept.
    pub fn forget(&mut self) {
        self.has_symmetry.retain(|_, has_symmetry| !*has_symmetry);
    }

    /// Symmetries that are tied at this node, if it is worth a search and the credit allows one.
    pub fn search(
        &mut self,
        branchings: &[u32],
        model: &Linear,
        domain: &Domain,
        context: &Context,
    ) -> Vec<Permutation> {
        self.credit += CREDIT_PER_SIZE * self.graph.size();
        // A column at its least value ties with any image.
        let is_marked = |&column: &u32| {
            domain.upper()[column as usize] > model.columns.lower[column as usize]
                && !self.equitable.is_singleton(self.equitable.cell_of(column))
        };
        let marked: Vec<u32> = branchings.iter().copied().filter(is_marked).collect();
        // Shallow nodes have most symmetry and the largest subtrees, so deep ones need more credit.
        let needed = self.detection_work * marked.len() as u64;
        let is_due = (1..=MOST_MARKED).contains(&marked.len()) && self.credit >= needed;
        if !is_due || self.has_symmetry.contains_key(&marked) {
            return Vec::new();
        }
        let had_none = |length: usize| self.has_symmetry.get(&marked[..length]) == Some(&false);
        // One more mark can bring a symmetry back, but after two without any that is rare.
        if (2..marked.len()).any(|length| had_none(length - 1) && had_none(length)) {
            return Vec::new();
        }

        let partition = self.with_marks(&marked, domain);
        let found = automorphisms::find(&self.graph, partition, 2 * self.detection_work, context);
        context.charge(found.work);
        self.credit = self.credit.saturating_sub(found.work);
        if self.has_symmetry.len() == MOST_REMEMBERED {
            self.has_symmetry.clear();
        }
        self.has_symmetry
            .insert(marked, !found.generators.is_empty());
        found.generators
    }

    /// The partition in which a marked column can only go to another that is fixed at its value.
    fn with_marks(&self, marked: &[u32], domain: &Domain) -> Partition {
        let mut partition = self.equitable.clone();
        let is_alike = |a: u32, b: u32| {
            let (a, b) = (a as usize, b as usize);
            let are_fixed = domain.is_fixed(a) && domain.is_fixed(b);
            a == b || (are_fixed && domain.lower()[a] == domain.lower()[b])
        };
        let mut rest = marked.to_vec();
        rest.sort_unstable();
        rest.dedup();
        while let Some(&first) = rest.first() {
            let cell = partition.cell_of(first);
            let belongs = |&other: &u32| partition.cell_of(other) == cell && is_alike(first, other);
            let (alike, others): (Vec<u32>, _) = rest.into_iter().partition(belongs);
            partition.individualise(&alike, &self.graph);
            rest = others;
        }
        partition
    }
}
