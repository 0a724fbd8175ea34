//! Finds violated clique inequalities: triangles by enumeration, larger ones by local search from
//! those in use.

use std::hash::BuildHasher;

use billhook_shared::{Context, Random};
use rand::Rng;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Clique, Elliptope};
use crate::lanes::{Lanes, WIDTH, max, vectorised};

/// The most members in a clique.
pub(super) const LARGEST: usize = 9;

/// For each spin, the most inequalities that a round adds.
const ADDED_PER_SPIN: usize = 8;

/// For each spin, the local searches for larger cliques in a round.
const SEARCHES_PER_SPIN: usize = 9;

/// The least violation, per square root of the number of terms.
const DEPTH: f32 = 0.01;

/// The largest `score` of the entries of two rows, and where it is. Scores below zero count as
/// zero.
#[inline(always)]
fn best(first: &[Lanes], second: &[Lanes], score: impl Fn(f32, f32) -> f32) -> (f32, usize) {
    // The place goes in the low bits, since floats above zero order as their bits do. The keys stay
    // floats: on integers the compiler vectorises the outer loop, and that is many times slower.
    const PLACE: u32 = (1 << 11) - 1;
    let mut keys = [0.0; WIDTH];
    let mut places: [u32; WIDTH] = std::array::from_fn(|lane| lane as u32);
    for (&a, &b) in first.iter().zip(second) {
        for lane in 0..WIDTH {
            let key = score(a[lane], b[lane]).to_bits() & !PLACE | places[lane];
            keys[lane] = max(f32::from_bits(key), keys[lane]);
            places[lane] += WIDTH as u32;
        }
    }
    let key = (keys.into_iter().map(f32::to_bits)).fold(0, u32::max);
    (f32::from_bits(key & !PLACE), (key & PLACE) as usize)
}

fn member(spin: usize, negated: bool) -> u16 {
    2 * spin as u16 + u16::from(negated)
}

/// A clique that is being changed, with the sum of its members' signed products with every spin.
struct Draft<'a> {
    problem: &'a Elliptope,
    members: Vec<u16>,
    pulls: Vec<Lanes>,
    /// Zero for the members and the padding, and one for other spins.
    outside: Vec<Lanes>,
    /// The sum over its pairs.
    total: f32,
}

impl Draft<'_> {
    #[inline(always)]
    fn pull(&self, member: u16) -> f32 {
        let pull = self.pulls.as_flattened()[usize::from(member / 2)];
        if member & 1 == 1 { -pull } else { pull }
    }

    /// Adds the products of `member` to the pulls, or with a `weight` of -1 takes them out.
    #[inline(always)]
    fn shift(&mut self, member: u16, weight: f32) {
        let (spin, scale) = (
            usize::from(member / 2),
            if member & 1 == 1 { -weight } else { weight },
        );
        let products = self.problem.products.row(spin);
        for (pull, product) in self.pulls.as_flattened_mut().iter_mut().zip(products) {
            *pull += scale * product;
        }
        self.outside.as_flattened_mut()[spin] -= weight;
    }

    #[inline(always)]
    fn insert(&mut self, member: u16) {
        self.total += self.pull(member);
        self.shift(member, 1.0);
        self.members.push(member);
    }

    #[inline(always)]
    fn remove(&mut self, place: usize) -> u16 {
        let member = self.members.remove(place);
        self.shift(member, -1.0);
        self.total -= self.pull(member);
        member
    }

    /// Adds the spin that lowers the total most, with the better sign, and returns it.
    #[inline(always)]
    fn grow(&mut self) -> u16 {
        let (_, spin) = best(&self.pulls, &self.outside, |pull, outside| {
            (pull.abs() + 1.0) * outside
        });
        let chosen = member(spin, self.pulls.as_flattened()[spin] > 0.0);
        self.insert(chosen);
        chosen
    }
}

impl Elliptope {
    /// Drops the inequalities without a multiplier, adds violated ones, and returns how many.
    pub fn separate(&mut self, largest: usize, random: &mut Random, context: &Context) -> usize {
        self.cliques.retain(|clique| clique.multiplier > 0.0);
        let mut found = vectorised(
            #[inline(always)]
            || {
                let mut found = self.triangles();
                self.larger_cliques(largest.min(LARGEST), random, &mut found);
                found
            },
        );
        context.charge((self.size * self.size * (self.size / 40 + 50)) as u64);
        found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        // A collision only loses a cut.
        let hash = |clique: &Clique| FxBuildHasher.hash_one(&clique.members);
        let mut present: FxHashSet<u64> = self.cliques.iter().map(hash).collect();
        let new = found
            .into_iter()
            .filter_map(|found| Clique::normal(found.1, 0.0))
            .filter(|clique| present.insert(hash(clique)));
        let before = self.cliques.len();
        self.cliques.extend(new.take(ADDED_PER_SPIN * self.size));
        self.cliques.len() - before
    }

    /// For each pair of spins, the most violated triangle with a lower third spin.
    #[inline(always)]
    fn triangles(&self) -> Vec<(f32, Vec<u16>)> {
        let mut found = Vec::new();
        for (u, v) in (0..self.size).flat_map(|u| (0..u).map(move |v| (u, v))) {
            let (own, blocks) = (self.products.row(u)[v], v / WIDTH + 1);
            // A third spin equal to `u` or `v` gives no violation, and neither does the padding.
            let violation = |a: f32, b: f32| max((a + b).abs() - own, (a - b).abs() + own) - 1.0;
            let (violation, third) = best(
                &self.products.lanes(u)[..blocks],
                self.products.lanes(v),
                violation,
            );
            if violation / 3_f32.sqrt() > DEPTH {
                let (a, b) = (self.products.row(u)[third], self.products.row(v)[third]);
                let differ = (a - b).abs() + own > (a + b).abs() - own;
                let pull = if differ { a - b } else { a + b };
                found.push((
                    violation / 3_f32.sqrt(),
                    [
                        member(u, false),
                        member(v, differ),
                        member(third, pull > 0.0),
                    ],
                ));
            }
        }
        let keep = found.len().min(8 * self.size);
        if keep < found.len() {
            found.select_nth_unstable_by(keep, |a, b| b.0.total_cmp(&a.0));
        }
        found[..keep]
            .iter()
            .map(|(depth, members)| (*depth, members.to_vec()))
            .collect()
    }

    /// Starts from cliques in use, swaps a member for one or three, and then swaps while that
    /// helps.
    #[inline(always)]
    fn larger_cliques(
        &self,
        largest: usize,
        random: &mut Random,
        found: &mut Vec<(f32, Vec<u16>)>,
    ) {
        if largest < 5 || self.size <= largest || self.cliques.is_empty() {
            return;
        }
        let pulls = vec![[0.0; WIDTH]; self.products.lanes(0).len()];
        let mut draft = Draft {
            problem: self,
            members: Vec::new(),
            outside: pulls.clone(),
            pulls,
            total: 0.0,
        };
        for _ in 0..SEARCHES_PER_SPIN * self.size {
            draft.members.clear();
            draft.pulls.fill([0.0; WIDTH]);
            draft.outside.as_flattened_mut()[..self.size].fill(1.0);
            draft.total = 0.0;
            self.cliques[random.random_range(0..self.cliques.len())]
                .members
                .iter()
                .for_each(|&member| draft.insert(member));
            let size = draft.members.len();
            let wanted = if size == 3 || (size < largest && random.random()) {
                size + 2
            } else {
                size
            };
            let spin = random.random_range(0..self.size);
            if wanted == size {
                draft.remove(random.random_range(0..size));
            }
            if draft.outside.as_flattened()[spin] == 1.0 {
                draft.insert(member(spin, draft.pull(member(spin, false)) > 0.0));
            }
            while draft.members.len() < wanted {
                draft.grow();
            }
            let (mut kept, mut swaps) = (0, 0);
            while kept < wanted - 1 && swaps < 3 * wanted {
                (kept, swaps) = (
                    if draft.remove(0) == draft.grow() {
                        kept + 1
                    } else {
                        0
                    },
                    swaps + 1,
                );
            }
            let depth =
                (-draft.total - (wanted / 2) as f32) / ((wanted * (wanted - 1) / 2) as f32).sqrt();
            found.extend((depth > DEPTH).then(|| (depth, draft.members.clone())));
        }
    }
}
