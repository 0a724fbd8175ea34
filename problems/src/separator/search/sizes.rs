//! The rules that count vertices. They hold for any costs, given how many the shores must hold.

use super::packing::Packing;
use crate::graph::{AugmentingPaths, Bitset, Matching, Words};

/// What a solution of interest must reach, after each shore is cut down to its limit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    /// The vertices in both shores together.
    pub total: usize,
    /// The vertices in each.
    pub least: [usize; 2],
}

/// The candidate for a shore that has the most conflicts.
#[derive(Clone, Copy, Default)]
pub(super) struct Pivot {
    pub vertex: usize,
    pub conflicts: usize,
}

/// A node that the rules leave open.
pub(super) struct Open {
    /// The most vertices that the two shores can hold.
    pub most: usize,
    pub pivots: [Pivot; 2],
}

pub(super) struct SizeRules<W> {
    /// Each vertex with its neighbours.
    pub closed: Vec<Bitset<W>>,
    max_shore: usize,
    paths: AugmentingPaths,
    packing: Packing<W>,
    /// Operations on bitsets since it was last reset.
    pub work: u64,
}

impl<W: Words> SizeRules<W> {
    pub fn new(closed: Vec<Bitset<W>>, max_shore: usize) -> Self {
        Self {
            paths: AugmentingPaths::new(closed.len()),
            packing: Packing::new(),
            closed,
            max_shore,
            work: 0,
        }
    }

    /// The least size of each shore, unless the candidates are too few. B is the larger shore.
    #[inline(always)]
    fn least_sizes(&self, counts: [usize; 2], demand: Demand) -> Option<[usize; 2]> {
        let most = [counts[0].min(self.max_shore), counts[1].min(self.max_shore)];
        let a = demand.least[0].max(demand.total.saturating_sub(most[1]));
        let b = demand.least[1]
            .max(demand.total.saturating_sub(most[0]))
            .max(demand.total.div_ceil(2))
            .max(a);
        (a <= most[0] && b <= most[1]).then_some([a, b])
    }

    /// Rules out candidates until no rule applies. `None` says that the node cannot meet the
    /// demand.
    #[inline(always)]
    pub fn tighten(&mut self, node: &mut Matching<W>, demand: Demand) -> Option<Open> {
        let mut pivots = [Pivot::default(); 2];
        // The shores take turns, first at counting conflicts and then at packing, until four turns
        // in a row rule nothing out.
        let mut shore = 1;
        let mut idle_turns = 0;
        loop {
            let counts = [node.candidates[0].len(), node.candidates[1].len()];
            let least = self.least_sizes(counts, demand)?;
            let slack =
                node.match_up(&self.closed, demand.total, &mut self.paths, &mut self.work)?;
            let mut excluded = Bitset::<W>::new(self.closed.len());
            while excluded.is_empty() && idle_turns < 4 {
                shore = 1 - shore;
                idle_turns += 1;
                if idle_turns <= 2 {
                    let spare = counts[1 - shore] - least[1 - shore];
                    pivots[shore] = self.count_conflicts(node, shore, spare, slack, &mut excluded);
                } else if node.unmatched[1 - shore].len() > slack {
                    let packing = &mut self.packing;
                    let largest =
                        packing.largest_shore(node, shore, slack, &self.closed, &mut self.work);
                    if largest < least[shore] {
                        return None;
                    }
                    excluded = packing
                        .conflicting_beyond_slack(self.closed.len(), slack, &mut self.work)
                        .and(&node.candidates[shore]);
                }
            }
            if excluded.is_empty() {
                let most = counts[0].min(self.max_shore) + counts[1].min(self.max_shore);
                return Some(Open {
                    most: most.min(demand.total + slack),
                    pivots,
                });
            }
            for vertex in excluded.iter() {
                node.exclude(shore, vertex);
            }
            idle_turns = 0;
        }
    }

    /// Collects the candidates for `shore` that conflict with more than the other shore can
    /// `spare`, or with more than `slack` unmatched ones. Returns the pivot among the rest.
    #[inline(always)]
    fn count_conflicts(
        &mut self,
        node: &Matching<W>,
        shore: usize,
        spare: usize,
        slack: usize,
        excluded: &mut Bitset<W>,
    ) -> Pivot {
        let others = &node.candidates[1 - shore];
        let unmatched = &node.unmatched[1 - shore];
        let may_exceed = unmatched.len() > slack;
        let mut pivot = Pivot::default();
        for vertex in node.candidates[shore].iter() {
            let conflicts = self.closed[vertex].count_common(others);
            if conflicts > spare
                || may_exceed
                    && conflicts > slack
                    && self.closed[vertex].count_common(unmatched) > slack
            {
                excluded.insert(vertex);
            } else if conflicts >= pivot.conflicts {
                pivot = Pivot { vertex, conflicts };
            }
        }
        self.work += node.candidates[shore].len() as u64;
        pivot
    }
}
