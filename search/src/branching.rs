//! Reliability branching, after Achterberg, Koch and Martin, "Branching rules revisited": a column
//! is tried by strong branching until its pseudocosts can be trusted.

use billhook_lp::Effort;
use billhook_shared::{
    BoundChange, Context,
    tolerance::{INTEGRALITY, fractionality},
};

use super::{BranchAndCut, node::Node, node_loop::point};

/// Strong branching stops after this many candidates in a row that were no better than the best.
const LOOKAHEAD: usize = 6;

/// A side's gain counts as at least this share of the other's, so that a zero does not hide it.
const LEAST_GAIN: f64 = 1e-4;

/// A column counts as pushed at least this far, so that a nearly whole value gives no wild rate.
const LEAST_DISTANCE: f64 = 0.05;

/// One child of a node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Branch {
    pub change: BoundChange,
    pub bound: f64,
    pub estimate: f64,
    /// The side and the distance, if the child's first bound is to update the pseudocosts.
    pub observation: Option<(u8, f64)>,
}

pub(crate) enum Choice {
    Split([Branch; 2]),
    /// One child of a candidate was pruned, and the domain is now the other's.
    Tightened,
    /// Both children of a candidate were pruned.
    Closed,
    /// There is nothing to branch on.
    AllFixed,
}

#[derive(Clone, Copy)]
struct Candidate {
    column: usize,
    /// The down child ends here, and the up child begins one above.
    floor: f64,
    distances: [f64; 2],
    gains: [f64; 2],
    /// The children's valid bounds, if it was probed.
    bounds: Option<[f64; 2]>,
}

impl Candidate {
    fn score(&self) -> f64 {
        let [down, up] = self.gains;
        down.max(LEAST_GAIN * up) * up.max(LEAST_GAIN * down)
    }
}

impl BranchAndCut {
    /// Picks the column to branch on. Without a point to go by, any will do.
    pub(crate) fn choose(
        &mut self,
        node: &mut Node,
        has_point: bool,
        may_tighten: bool,
        context: &Context,
    ) -> Choice {
        let (mut candidates, is_ranked) = self.candidates(node.depth, has_point);
        let degradation: f64 = candidates
            .iter()
            .map(|candidate| candidate.gains[0].min(candidate.gains[1]))
            .sum();
        let is_spent =
            self.probing_work as f64 > self.tuning.strong_share * self.work(context) as f64;
        let needed = if is_spent || self.neighbourhoods.is_inside {
            1
        } else {
            self.tuning.reliability
        };
        if !is_ranked
            || candidates
                .iter()
                .all(|candidate| self.pseudocosts.reliability(candidate.column) >= needed)
        {
            candidates.sort_by(|a, b| b.score().total_cmp(&a.score()));
        }
        let (mut best, mut probed, mut misses) = (None::<Candidate>, 0, 0);
        for mut candidate in candidates {
            if has_point
                && self.pseudocosts.reliability(candidate.column) < needed
                && self.tuning.strong_candidates > 0
            {
                if probed == self.tuning.strong_candidates
                    || misses == LOOKAHEAD
                    || (probed > 0 && context.is_interrupted())
                {
                    continue;
                }
                (probed, misses) = (probed + 1, misses + 1);
                let bounds = self.probe(&mut candidate, node.bound, context);
                node.bound = node.bound.max(bounds[0].min(bounds[1]));
                match bounds.map(|bound| context.prunes(bound)) {
                    [true, true] => return Choice::Closed,
                    [down, up] if (down || up) && may_tighten => {
                        let BoundChange { lower, upper, .. } =
                            self.change(&candidate, usize::from(down));
                        return if self.domain.tighten(candidate.column, lower, upper) {
                            Choice::Tightened
                        } else {
                            Choice::Closed
                        };
                    }
                    _ => {}
                }
            }
            if best.is_none_or(|best| candidate.score() > best.score()) {
                (best, misses) = (Some(candidate), 0);
            }
        }
        let Some(best) = best else {
            return Choice::AllFixed;
        };
        let branch = |side: usize| Branch {
            change: self.change(&best, side),
            bound: best
                .bounds
                .map_or(node.bound, |bounds| bounds[side].max(node.bound)),
            estimate: node.bound + degradation - best.gains[0].min(best.gains[1])
                + best.gains[side],
            observation: (has_point && best.bounds.is_none())
                .then_some((side as u8, best.distances[side])),
        };
        let first = usize::from(self.tuning.seeks_solutions || best.gains[1] <= best.gains[0]);
        Choice::Split([branch(first), branch(1 - first)])
    }

    /// The columns to consider, and whether the formulation has put them in order.
    fn candidates(&mut self, depth: u32, has_point: bool) -> (Vec<Candidate>, bool) {
        let (values, integer) = (self.relaxation.primal(), &self.relaxation.columns().integer);
        let is_open = |&j: &usize| integer.get(j) == Some(&true) && !self.domain.is_fixed(j);
        let mut columns = Vec::new();
        if has_point {
            let named =
                self.formulation
                    .candidates(&point(&self.relaxation, &self.domain, depth, 0));
            columns.extend(named.iter().map(|&column| column as usize).filter(is_open));
        }
        let is_ranked = !columns.is_empty();
        if has_point && !is_ranked {
            columns.extend(
                (0..values.len())
                    .filter(is_open)
                    .filter(|&j| fractionality(values[j]) > INTEGRALITY),
            );
        }
        if columns.is_empty() {
            // A point that is whole within the tolerance, and no solution, fails by its least whole column.
            columns.extend(
                (0..values.len())
                    .filter(is_open)
                    .max_by(|&a, &b| fractionality(values[a]).total_cmp(&fractionality(values[b]))),
            );
        }
        let candidate = |column: usize| {
            let (lower, upper) = (self.domain.lower()[column], self.domain.upper()[column]);
            let value = if values[column].is_finite() {
                values[column]
            } else {
                0.0
            }
            .clamp(lower, upper);
            let floor = value.floor().min(upper - 1.0);
            let distances = [value - floor, floor + 1.0 - value];
            let gains = [0, 1].map(|side| distances[side] * self.pseudocosts.rate(column, side));
            Candidate {
                column,
                floor,
                distances: distances.map(|distance| distance.max(LEAST_DISTANCE)),
                gains,
                bounds: None,
            }
        };
        (columns.into_iter().map(candidate).collect(), is_ranked)
    }

    fn change(&self, candidate: &Candidate, side: usize) -> BoundChange {
        let (lower, upper) = (
            self.domain.lower()[candidate.column],
            self.domain.upper()[candidate.column],
        );
        let (lower, upper) = if side == 0 {
            (lower, candidate.floor)
        } else {
            (candidate.floor + 1.0, upper)
        };
        BoundChange {
            column: candidate.column as u32,
            lower,
            upper,
        }
    }

    /// Bounds both children with little effort, and records what that showed.
    fn probe(&mut self, candidate: &mut Candidate, parent: f64, context: &Context) -> [f64; 2] {
        let effort = Effort {
            steps: self.tuning.strong_steps,
            iterations: self.tuning.strong_iterations,
        };
        let (mark, before) = (self.domain.mark(), context.work());
        let bounds = [0, 1].map(|side| {
            let BoundChange { lower, upper, .. } = self.change(candidate, side);
            let is_feasible = self.domain.tighten(candidate.column, lower, upper)
                && self.formulation.propagate(&mut self.domain, mark, context);
            let bound = if is_feasible {
                self.relaxation.strong_branch(&self.domain, effort, context)
            } else {
                f64::INFINITY
            };
            self.domain.undo(mark);
            // Without a cutoff, an infeasible child counts as a gain far above the usual.
            let gain = (bound.min(context.cutoff()) - parent).max(0.0);
            candidate.gains[side] = if gain.is_finite() {
                gain
            } else {
                candidate.gains[side].max(1.0) / LEAST_GAIN
            };
            if bound.is_finite() {
                self.pseudocosts
                    .observe(candidate.column, side, gain / candidate.distances[side]);
            }
            bound
        });
        context.tally("strong branching probes", 2);
        self.probing_work += context.work() - before;
        candidate.bounds = Some(bounds);
        bounds
    }
}
