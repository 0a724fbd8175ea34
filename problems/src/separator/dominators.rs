//! The CD and LD inequalities of Balas and de Souza, "The vertex separator problem: a polyhedral
//! investigation", as Cavalcante and de Souza separate them.
//!
//! A connected set that misses the separator lies in one shore, so the other shore is among the
//! vertices that it does not dominate. If those are too few for a shore, the set meets the
//! separator. Leaving any vertex undominated makes an inequality conditional: it then holds only
//! for solutions whose shores are known to be larger, because they beat the incumbent.

use billhook_shared::Cut;

use super::oracle::column;
use crate::graph::{Bitset, SimpleGraph, with_bit_instructions};

/// CD stands for connected dominator, and LD for lifted dominator.
pub(super) const FAMILIES: &[&str] = &[
    "edge",
    "CD",
    "conditional CD",
    "LD",
    "conditional LD",
    "remodelling",
];
pub(super) const EDGE: u8 = 0;
const CONNECTED: u8 = 1;
const CONDITIONAL_CONNECTED: u8 = 2;
const LIFTED: u8 = 3;
const CONDITIONAL_LIFTED: u8 = 4;
pub(super) const REMODELLING: u8 = 5;

/// Added to each price, so that among vertices that cost nothing the one that dominates most is
/// taken.
const LEAST_PRICE: f64 = 0.01;

/// Growth is given up at this price. Shrinking seldom brings a dearer set back below 1.
const MAX_PRICE: f64 = 1.6;

/// Finds connected dominating sets, and writes their inequalities.
pub(super) struct Dominators {
    /// Each vertex with its neighbours.
    pub closed: Vec<Bitset>,
    /// Operations on bitsets since it was last reset.
    pub work: u64,
}

impl Dominators {
    pub fn new(graph: &SimpleGraph) -> Self {
        Self {
            closed: graph.closed_neighbour_sets(),
            work: 0,
        }
    }

    /// A cheap connected set that leaves at most `max_undominated` vertices undominated, grown from
    /// `start`. No vertex can be left out of it.
    pub fn find(
        &mut self,
        start: usize,
        prices: &[f64],
        max_undominated: usize,
    ) -> Option<Vec<usize>> {
        with_bit_instructions(
            #[inline(always)]
            || {
                let mut members = self.grow(start, prices, max_undominated)?;
                members.sort_by(|&u, &v| prices[v].total_cmp(&prices[u]));
                self.shrink(&mut members, max_undominated);
                Some(members)
            },
        )
    }

    /// Adds the neighbour that dominates the most new vertices for its price, until enough are.
    #[inline(always)]
    fn grow(&mut self, start: usize, prices: &[f64], max_undominated: usize) -> Option<Vec<usize>> {
        let mut members = vec![start];
        let mut dominated = self.closed[start].clone();
        let mut frontier = dominated.clone();
        let mut price = prices[start];
        while let Some(missing) = (self.closed.len() - dominated.len())
            .checked_sub(max_undominated)
            .filter(|&missing| missing > 0)
        {
            let mut best = start;
            let mut best_score = 0.0;
            for vertex in frontier.clone().iter() {
                let gain = self.closed[vertex].count_outside(&dominated).min(missing);
                let score = gain as f64 / (prices[vertex] + LEAST_PRICE);
                if gain == 0 {
                    frontier.remove(vertex);
                } else if score > best_score {
                    best = vertex;
                    best_score = score;
                }
                self.work += 1;
            }
            price += prices[best];
            if best_score == 0.0 || price > MAX_PRICE {
                return None;
            }
            members.push(best);
            frontier.unite(&self.closed[best].without(&dominated));
            dominated.unite(&self.closed[best]);
        }
        Some(members)
    }

    /// Drops members, the earlier ones first, while the rest is connected and dominates enough.
    #[inline(always)]
    fn shrink(&mut self, members: &mut Vec<usize>, max_undominated: usize) {
        let mut at = 0;
        while at < members.len() && members.len() > 1 {
            // Search the other members from one of them. A dominated member is a reached one.
            let mut unreached = Bitset::of(self.closed.len(), members.iter().copied());
            unreached.remove(members[at]);
            let mut dominated = Bitset::new(self.closed.len());
            let mut next = unreached.first();
            while let Some(vertex) = next {
                unreached.remove(vertex);
                dominated.unite(&self.closed[vertex]);
                next = unreached.first_common(&dominated);
            }
            self.work += 2 * members.len() as u64;
            if unreached.is_empty() && dominated.len() + max_undominated >= self.closed.len() {
                members.remove(at);
            } else {
                at += 1;
            }
        }
    }

    /// Whether the set dominates every vertex. If not, its inequalities are conditional.
    fn dominates_all(&self, members: &[usize]) -> bool {
        let mut dominated = Bitset::new(self.closed.len());
        for &member in members {
            dominated.unite(&self.closed[member]);
        }
        dominated.len() == self.closed.len()
    }

    /// The CD inequality: some member is in neither shore.
    pub fn connected_cut(&self, members: &[usize]) -> Cut {
        let terms = members
            .iter()
            .flat_map(|&member| [(column(member, 0), 1.0), (column(member, 1), 1.0)]);
        let family = if self.dominates_all(members) {
            CONNECTED
        } else {
            CONDITIONAL_CONNECTED
        };
        Cut::at_most(family, terms, members.len() as f64 - 1.0)
    }

    /// The LD inequality: not all members are in `shore`, lifted along a spanning tree in which
    /// each edge has one marked end. Marked vertices in the other shore keep one more vertex out of
    /// `shore` than they have tree edges. The marking starts at the first member.
    pub fn lifted_cut(&self, members: &[usize], shore: usize) -> Cut {
        let count = self.closed.len();
        let mut outside = Bitset::of(count, members.iter().copied());
        let mut next_to_tree = Bitset::new(count);
        let mut terms: Vec<(u32, f64)> = members
            .iter()
            .map(|&member| (column(member, shore), 1.0))
            .collect();
        let mut next = members.first().copied();
        while let Some(marked) = next {
            // It hangs from an unmarked vertex, unless it is the root, and its outside neighbours
            // hang from it.
            let joined = self.closed[marked].and(&outside);
            let degree = joined.len() - usize::from(marked == members[0]);
            terms.push((column(marked, 1 - shore), degree as f64));
            outside.subtract(&joined);
            for vertex in joined.iter() {
                next_to_tree.unite(&self.closed[vertex]);
            }
            next = members
                .iter()
                .copied()
                .find(|&member| outside.contains(member) && next_to_tree.contains(member));
        }
        let family = if self.dominates_all(members) {
            LIFTED
        } else {
            CONDITIONAL_LIFTED
        };
        Cut::at_most(family, terms, members.len() as f64 - 1.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::separator::model::Separation;

    #[test]
    fn each_inequality_holds_for_all_separators_that_beat_its_incumbent() {
        const COUNT: usize = 8;
        let mut random = billhook_shared::random(3);
        let mut checked = [0; 5];
        for _ in 0..150 {
            let density = random.random_range(0.2..0.6);
            let pairs = (0..COUNT as u32).flat_map(|u| (0..u).map(move |v| (u, v)));
            let graph = SimpleGraph::new(COUNT, pairs.filter(|_| random.random_bool(density)));
            let model = Separation {
                graph,
                costs: vec![1.0; COUNT],
                max_shore: random.random_range(1..COUNT),
            };
            let limit = [f64::INFINITY, 1.0, 2.0, 3.0][random.random_range(0..4)];
            let places = |code: usize| {
                (0..COUNT as u32)
                    .map(|at| (code / 3_usize.pow(at) % 3) as f64)
                    .collect::<Vec<_>>()
            };
            let is_wanted = |values: &Vec<f64>| {
                billhook_shared::Model::evaluate(&model, values).is_ok_and(|cost| cost <= limit)
            };
            let point = |values: Vec<f64>| {
                values
                    .iter()
                    .flat_map(|&place| [0.0, 1.0].map(|shore| f64::from(place == shore)))
                    .collect()
            };
            let points: Vec<Vec<f64>> = (0..3_usize.pow(COUNT as u32))
                .map(places)
                .filter(is_wanted)
                .map(point)
                .collect();
            let mut dominators = Dominators::new(&model.graph);
            for start in 0..COUNT {
                let prices: Vec<f64> = (0..COUNT).map(|_| random.random_range(0.0..0.3)).collect();
                let Some(set) = dominators.find(start, &prices, model.least_sizes(limit)[0] - 1)
                else {
                    continue;
                };
                for cut in [
                    dominators.connected_cut(&set),
                    dominators.lifted_cut(&set, 0),
                    dominators.lifted_cut(&set, 1),
                ] {
                    assert!(
                        points.iter().all(|point| cut.violation(point) <= 0.0),
                        "{cut:?} on {model:?}"
                    );
                    checked[usize::from(cut.family())] += points.len();
                }
            }
        }
        assert!(checked[1..].iter().all(|&count| count > 100), "{checked:?}");
    }
}
