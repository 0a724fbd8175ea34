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

/// A node that the rules leave open.
pub(super) struct Open {
    /// The most vertices that the two shores can hold.
    pub most: usize,
    /// For each shore, the most conflicts of a candidate, and that candidate.
    pub busiest: [(usize, usize); 2],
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
        Self { paths: AugmentingPaths::new(closed.len()), packing: Packing::new(), closed, max_shore, work: 0 }
    }

    /// The least size of each shore, unless the candidates are too few. B is the larger shore.
    #[inline(always)]
    fn least_sizes(&self, counts: [usize; 2], demand: Demand) -> Option<[usize; 2]> {
        let most = [counts[0].min(self.max_shore), counts[1].min(self.max_shore)];
        let a = demand.least[0].max(demand.total.saturating_sub(most[1]));
        let b = demand.least[1].max(demand.total.saturating_sub(most[0])).max(demand.total.div_ceil(2)).max(a);
        (a <= most[0] && b <= most[1]).then_some([a, b])
    }

    /// Rules out candidates until no rule applies. `None` says that the node cannot meet the demand.
    #[inline(always)]
    pub fn tighten(&mut self, node: &mut Matching<W>, demand: Demand) -> Option<Open> {
        'rules: loop {
            let mut counts = [node.candidates[0].len(), node.candidates[1].len()];
            self.least_sizes(counts, demand)?;
            let mut slack = node.match_up(&self.closed, demand.total, &mut self.paths, &mut self.work)?;
            let mut busiest = [(0, 0); 2];
            let mut has_changed = false;
            for shore in 0..2 {
                let spare = counts[1 - shore] - self.least_sizes(counts, demand)?[1 - shore];
                let (others, roots) = (&node.candidates[1 - shore], &node.unmatched[1 - shore]);
                let mut excluded = Bitset::<W>::new(self.closed.len());
                let may_exceed = roots.len() > slack;
                for vertex in node.candidates[shore].iter() {
                    let conflicts = self.closed[vertex].count_common(others);
                    if conflicts > spare
                        || may_exceed && conflicts > slack && self.closed[vertex].count_common(roots) > slack
                    {
                        excluded.insert(vertex);
                    } else {
                        busiest[shore] = busiest[shore].max((conflicts, vertex));
                    }
                }
                self.work += counts[shore] as u64;
                if !excluded.is_empty() {
                    excluded.iter().for_each(|vertex| node.exclude(shore, vertex));
                    counts[shore] = node.candidates[shore].len();
                    self.least_sizes(counts, demand)?;
                    slack = node.match_up(&self.closed, demand.total, &mut self.paths, &mut self.work)?;
                    has_changed = true;
                }
            }
            if has_changed {
                continue;
            }
            let least = self.least_sizes(counts, demand)?;
            for shore in 0..2 {
                if node.unmatched[1 - shore].len() <= slack {
                    continue;
                }
                if self.packing.largest_shore(node, shore, slack, &self.closed, &mut self.work) < least[shore] {
                    return None;
                }

                let excluded =
                    self.packing.overreached(self.closed.len(), slack, &mut self.work).and(&node.candidates[shore]);
                if !excluded.is_empty() {
                    excluded.iter().for_each(|vertex| node.exclude(shore, vertex));
                    continue 'rules;
                }
            }
            let most = counts[0].min(self.max_shore) + counts[1].min(self.max_shore);
            return Some(Open { most: most.min(demand.total + slack), busiest });
        }
    }
}
