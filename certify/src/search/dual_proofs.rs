//! Dual proofs, after Witzig, Berthold and Heinz, "Experiments with conflict analysis in mixed integer
//! programming".
//!
//! The multipliers that prune a leaf add up to an inequality that holds in the whole tree. The latest
//! few are propagated at other nodes, and one is proved when a step first needs it.

use std::{cell::OnceCell, rc::Rc};

use billhook_shared::Row;

use super::{CertifyingSearch, propagation::tighten_by, reduced_costs::truncate};
use crate::prover::{Conflict, Group, Premise, Side, Source};

const MOST_KEPT: usize = 30;

/// One with more terms would cost more to propagate and to cite than it saves.
const MOST_TERMS: usize = 60;

/// Coefficients are cut off to this many steps of their leading bit.
const DIGITS: f64 = 4096.0;

/// The side gives up this share of the leaf's violation, for a shorter proof.
const LOSS: f64 = 0.05;

/// A reduced cost below this share of the largest is noise.
const NOISE: f64 = 1e-9;

pub(super) struct DualProof {
    row: Row,
    group: Rc<Group>,
}

impl CertifyingSearch {
    /// Keeps the dual proof of the last LP, which has pruned its node.
    pub(super) fn learn_dual_proof(&mut self) {
        if let Some(proof) = self
            .switches
            .dual_proofs
            .then(|| self.dual_proof())
            .flatten()
        {
            self.dual_proofs.truncate(MOST_KEPT - 1);
            self.dual_proofs.push_front(proof);
        }
    }

    fn dual_proof(&self) -> Option<DualProof> {
        let (trail, lp) = (&self.prover.trail, self.relaxation.safe_bound());
        let mark = self.root_mark;
        // The rows give `-reduced_costs . x >= side`.
        let (mut terms, mut side, mut most_here) = (Vec::new(), 0.0, 0.0);
        let noise = NOISE
            * lp.reduced_costs
                .iter()
                .fold(0.0, |most, cost| cost.abs().max(most));
        for (column, &cost) in lp
            .reduced_costs
            .iter()
            .enumerate()
            .filter(|pair| pair.1.abs() > noise)
        {
            let end = Side::lower_if(cost > 0.0);
            let is_open = || {
                trail.lp_bound(column, Side::Lower, mark)
                    < trail.lp_bound(column, Side::Upper, mark)
            };
            let kept = if self.prover.model.is_integer[column] && is_open() {
                truncate(cost, DIGITS)
            } else {
                0.0
            };
            side += (cost - kept) * trail.lp_bound(column, end, mark);
            if kept != 0.0 {
                terms.push((column as u32, -kept));
                most_here -= kept * trail.bound(column, end);
            }
            if terms.len() > MOST_TERMS {
                return None;
            }
        }
        let (mut weights, priced) = self.weights();
        side += priced;
        if lp.bound.is_finite() {
            let cutoff = self.cutoff.as_ref()?;
            weights.push((Rc::clone(&cutoff.line), -1.0));
            side -= cutoff.value;
        }
        let slack = LOSS * (side - most_here);
        if !(slack > NOISE * side.abs() && slack.is_finite()) {
            return None;
        }
        let least_side = side - slack;
        Some(DualProof {
            row: Row::new(terms.iter().copied(), least_side, f64::INFINITY),
            group: Rc::new(Group {
                premise: Premise::Sum {
                    weights,
                    least_side,
                    slack: slack / 2.0,
                },
                terms,
                mark,
                proved: OnceCell::new(),
            }),
        })
    }

    /// Tightens bounds by each of them. One that finds a conflict becomes the latest.
    pub(super) fn propagate_dual_proofs(&mut self) -> Option<Conflict> {
        for place in 0..self.dual_proofs.len() {
            let DualProof { row, group } = &self.dual_proofs[place];
            let source = Source::Group(Rc::clone(group));
            if let Some(conflict) = tighten_by(&mut self.prover, row.into(), Side::Lower, &source) {
                self.dual_proofs.make_contiguous()[..=place].rotate_right(1);
                return Some(conflict);
            }
        }
        None
    }
}
