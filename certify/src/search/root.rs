//! What holds in the whole tree: the root's bounds, its cuts, and the cutoff.
//!
//! Each worker deduces the root's bounds for itself. The cuts are found once, and shared.

use std::{rc::Rc, sync::Arc};

use billhook_lp::Status;
use billhook_proof::Relation;
use billhook_shared::{Context, Cut, Knowledge, matrix::RowView};
use dashu_ratio::RBig;

use super::{CertifyingSearch, Cutoff, propagation::tighten_by};
use crate::{
    cuts::{self, Round},
    fragment::Citation,
    numbers::{exact, round_down, shorten, vector},
    prover::{Conflict, Line, Proof, Reason, Side, Source},
    solution::repair,
};

const MOST_ROUNDS: usize = 60;

/// Separation ends once this many rounds have together gained less than this share of all its gain.
const WINDOW: usize = 3;
const TAILING: f64 = 0.01;

/// It also ends after this much work, with the first LP's this many times added.
const SEPARATION_WORK: u64 = 1_500_000_000;
const FIRST_LPS: u64 = 3;

/// Cuts that close less of the gap than this cost the tree more than they save.
const LEAST_CLOSED: f64 = 0.03;

/// Fixed columns leave the LP once they are this share of it.
const REMOVED_SHARE: f64 = 0.2;

impl CertifyingSearch {
    /// A side of one of the LP's rows, or of one of its cuts.
    pub(super) fn line_of(&self, row: usize, side: Side) -> Option<&Rc<Line>> {
        match row.checked_sub(self.prover.rows.len()) {
            None => self.prover.rows[row][side as usize].as_ref(),
            Some(_) if side == Side::Upper => None,
            Some(cut) => self
                .cuts
                .get(&self.relaxation.cuts()[cut].id())
                .map(|known| &known.1),
        }
    }

    /// Rounds, propagates and probes the model's own bounds. Returns the proof, if it is infeasible.
    pub(super) fn tighten_root(&mut self, context: &Context) -> Option<Proof> {
        for column in 0..self.prover.model.names.len() {
            for side in Side::BOTH {
                let stated = side.sign() * self.prover.trail.bound(column, side);
                if self.prover.model.is_integer[column] && stated.ceil() > stated {
                    let value = side.sign() * stated.ceil() + 0.0;
                    self.prover
                        .trail
                        .tighten(column, side, value, Reason::Rounding, true);
                }
            }
            if self.prover.trail.is_crossed(column) {
                return self.prover.prove_conflict(Conflict::Column(column));
            }
        }
        (0..self.matrix.rows().len()).for_each(|row| self.queue.push(row));
        let mut proof = self.propagate(self.prover.trail.mark());
        if proof.is_none() && self.switches.probing {
            proof = context.time("probing", || self.probe(context));
        }
        self.prover.measure_rows();
        proof
    }

    /// Takes the incumbent as the cutoff of the proof, if it is new and can be made exact.
    pub(super) fn update_cutoff(&mut self, context: &Context) {
        let Some(incumbent) = context
            .incumbent()
            .filter(|new| new.objective < self.seen_objective)
        else {
            return;
        };
        self.seen_objective = incumbent.objective;
        let model = Arc::clone(&self.prover.model);
        if model.objective.is_zero() {
            return;
        }
        let Some(solution) = context.time("exact solutions", || repair(&model, &incumbent.values))
        else {
            return;
        };
        let reached = -round_down(&-&solution.objective);
        // The checker counts on a better solution being better by one, if its value is whole.
        let (side, value) = if model.objective.is_integral(&model.is_integer) {
            let side = solution.objective - RBig::ONE;
            (side.clone(), -round_down(&-side))
        } else {
            let value = -shorten(-reached, 1e-9 * reached.abs());
            (exact(value), value)
        };
        if self.cutoff.as_ref().is_none_or(|old| value < old.value) {
            let cited = self.prover.steps.cut_off(&side).into();
            let line =
                self.prover
                    .line(cited, Arc::clone(&model.objective), Relation::AtMost, &side);
            self.cutoff = Some(Cutoff { line, value });
            self.unsent_solution = Some((reached, incumbent.values.clone()));
            self.is_root_stale = true;
        }
    }

    /// Bounds the columns that have no bound, as far as the cutoff does. The proof of a leaf then
    /// seldom needs to solve its basis exactly.
    pub(super) fn propagate_cutoff(&mut self) -> Option<Proof> {
        let cutoff = self.cutoff.as_ref()?;
        let costs = self.relaxation.columns().costs.iter().copied();
        let (columns, coefficients): (Vec<u32>, Vec<f64>) =
            (0..).zip(costs).filter(|term| term.1 != 0.0).unzip();
        let row = RowView {
            columns: &columns,
            coefficients: &coefficients,
            lower: f64::NEG_INFINITY,
            upper: cutoff.value,
        };
        let mark = self.prover.trail.mark();
        let proof = match tighten_by(
            &mut self.prover,
            row,
            Side::Upper,
            &Source::Line(Rc::clone(&cutoff.line)),
        ) {
            Some(conflict) => self.prover.prove_conflict(conflict),
            None => self.propagate(mark),
        };
        self.drop_if_crossed(mark);
        self.prover.measure_rows();
        proof
    }

    /// Solves the root's LP, and fixes columns for good. Returns the proof, if that closes the root.
    pub(super) fn fix_at_root(&mut self, context: &Context) -> Option<Proof> {
        if let Some(start) = &self.root_start {
            self.relaxation.restore(start, |id| {
                self.cuts.get(&id).map(|known| Arc::clone(&known.0))
            });
        }
        self.add_all_cuts();
        let status = self.solve_lp(context);
        if context.prunes(self.relaxation.safe_bound().bound) {
            return self
                .prove_lp(context)
                .filter(|proof| context.prunes(proof.bound));
        }
        let lp = self.dual_bound().filter(|_| status == Status::Optimal)?;
        let mark = self.prover.trail.mark();
        self.fix_by_reduced_costs(&lp);
        let proof = self.propagate(mark);
        self.drop_if_crossed(mark);
        self.relaxation
            .remove_fixed(&self.prover.trail.domain, REMOVED_SHARE);
        self.root_start = Some(self.relaxation.warm_start());
        proof
    }

    pub(super) fn add_all_cuts(&mut self) {
        for (cut, _) in self.cuts.values() {
            self.relaxation.add_cut(Arc::clone(cut), 0.0);
        }
    }

    /// Takes in the cuts and pseudocosts of others. A cut is shared only after the report with its
    /// proof, so it can be cited by its name.
    pub(super) fn import(&mut self, context: &Context) {
        for knowledge in context.receive() {
            knowledge
                .pseudocosts
                .iter()
                .for_each(|more| self.pseudocosts.absorb(more));
            for cut in knowledge.cuts {
                let is_sound = cut
                    .columns()
                    .iter()
                    .all(|&column| (column as usize) < self.prover.model.names.len())
                    && cut
                        .coefficients()
                        .iter()
                        .chain([&cut.rhs()])
                        .all(|value| value.is_finite());
                if is_sound && !self.cuts.contains_key(&cut.id()) {
                    self.keep_cut(cut);
                    self.is_root_stale = true;
                }
            }
        }
    }

    pub(super) fn export(&mut self, context: &Context) {
        let knowledge = Knowledge {
            cuts: std::mem::take(&mut self.unshared_cuts),
            pseudocosts: self.pseudocosts.take_unshared(),
            notes: Vec::new(),
        };
        if !knowledge.is_empty() {
            context.share(knowledge);
        }
    }

    fn keep_cut(&mut self, cut: Arc<Cut>) {
        let terms = vector(
            cut.columns()
                .iter()
                .copied()
                .zip(cut.coefficients().iter().copied()),
        );
        let cited = Citation::Named(cut.id()).into();
        let line = self
            .prover
            .line(cited, Arc::new(terms), Relation::AtLeast, &exact(cut.rhs()));
        self.cuts.insert(cut.id(), (cut, line));
    }

    /// Adds cuts to the root's LP for as long as they raise its bound.
    pub(super) fn separate(&mut self, context: &Context) {
        let start = context.work();
        let mut status = self.solve_lp(context);
        let limit = context.work() + FIRST_LPS * (context.work() - start) + SEPARATION_WORK;
        let mut bounds = vec![self.relaxation.safe_bound().bound];
        while status == Status::Optimal && !context.is_interrupted() {
            let bound = bounds[bounds.len() - 1];
            self.root_lp = self.dual_bound();
            let has_stalled = (bounds.iter().rev().nth(WINDOW)).is_some_and(|earlier| {
                bound - earlier <= TAILING * (bound - bounds[0]) + 1e-9 * bound.abs()
            });
            if has_stalled
                || bounds.len() > MOST_ROUNDS
                || context.work() > limit
                || context.prunes(bound)
            {
                break;
            }
            let found = context.time("separation", || {
                self.separation_round(bounds.len(), context)
            });
            if found.is_empty() {
                break;
            }
            self.drop_slack_cuts();
            for cut in found {
                self.keep_cut(Arc::clone(&cut));
                self.relaxation.add_cut(cut, 0.0);
            }
            status = self.solve_lp(context);
            bounds.push(self.relaxation.safe_bound().bound);
            tracing::trace!(
                bound = bounds[bounds.len() - 1],
                cuts = self.relaxation.cuts().len()
            );
        }
        let closed = bounds[bounds.len() - 1] - bounds[0];
        let gap = (context.threshold() - bounds[0]).min(bounds[0].abs().max(1.0));
        if closed < LEAST_CLOSED * gap || status == Status::Failed {
            self.relaxation
                .retain_cuts(&vec![false; self.relaxation.cuts().len()]);
        } else if status == Status::Optimal {
            self.drop_slack_cuts();
        }
        self.cuts.retain(|&id, _| self.relaxation.contains(id));
        self.unshared_cuts = self.relaxation.cuts().to_vec();
        self.root_start = None;
    }

    /// The proved cuts that are worth adding.
    fn separation_round(&mut self, number: usize, context: &Context) -> Vec<Arc<Cut>> {
        let rows = self.matrix.rows().len() + self.relaxation.cuts().len();
        let lines = (0..rows)
            .map(|row| Side::BOTH.map(|side| self.line_of(row, side).cloned()))
            .collect();
        let round = Round::new(
            &self.matrix,
            &self.relaxation,
            &self.prover,
            lines,
            number,
            context.interruption(),
        );
        let found = cuts::separate(&round, &mut self.prover, self.switches, context);
        self.charge(context);
        found
    }

    fn drop_slack_cuts(&mut self) {
        let point = self.relaxation.primal();
        let cuts = self
            .relaxation
            .cuts()
            .iter()
            .zip(self.relaxation.cut_multipliers());
        let is_tight = |(cut, &multiplier): (&Arc<Cut>, &f64)| {
            multiplier != 0.0 || RowView::from(&**cut).activity(point) - cut.rhs() < 1e-7
        };
        let keep: Vec<bool> = cuts.map(is_tight).collect();
        self.relaxation.retain_cuts(&keep);
    }
}
