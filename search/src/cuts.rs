//! One separation round: old cuts age out, and the most effective new ones come in.

use std::sync::Arc;

use billhook_lp::WarmStart;
use billhook_shared::{Context, Cut, tolerance::FEASIBILITY};
use rustc_hash::FxHashSet;

use super::{BranchAndCut, node_loop::point};

/// A round looks at this many times the relaxation's nonzeros in the pool, and at least the second.
const POOL_EFFORT: (usize, usize) = (3, 50_000);

/// The cosine of the angle between two cuts, of which `dense` is spread out and has unit norm.
fn cosine(dense: &[f64], cut: &Cut, norm: f64) -> f64 {
    (cut.rhs() - cut.violation(dense)) / norm
}

impl BranchAndCut {
    /// Adds a cut to the relaxation; false if it was there.
    pub(crate) fn add_cut(
        &mut self,
        cut: Arc<Cut>,
        multiplier: f64,
        context: &Context,
    ) -> Result<bool, String> {
        if let Some(debug_solution) = &self.debug_solution {
            debug_solution.check_cut(&cut, self.formulation.families(), context)?;
        }
        let new = self.relaxation.add_cut(cut, multiplier);
        self.ages.resize(self.relaxation.cuts().len(), 0);
        Ok(new)
    }

    /// Whether each cut of the relaxation has no multiplier and room to spare.
    fn idle_cuts(&self) -> Vec<bool> {
        let (primal, is_exact) = (self.relaxation.primal(), self.relaxation.uses_simplex());
        let cuts = self
            .relaxation
            .cuts()
            .iter()
            .zip(self.relaxation.cut_multipliers());
        // A tight cut stays under simplex, where dropping it would spoil the basis.
        cuts.map(|(cut, &multiplier)| {
            multiplier == 0.0 && (!is_exact || cut.violation(primal) < -FEASIBILITY)
        })
        .collect()
    }

    pub(crate) fn retain_cuts(&mut self, keep: &[bool]) {
        self.relaxation.retain_cuts(keep);
        let mut keep = keep.iter();
        self.ages.retain(|_| keep.next() == Some(&true));
    }

    fn age_cuts(&mut self) {
        let idle = self.idle_cuts();
        for ((age, &idle), cut) in self.ages.iter_mut().zip(&idle).zip(self.relaxation.cuts()) {
            if idle && *age == 0 {
                self.pool.keep(cut, false);
            }
            *age = if idle { *age + 1 } else { 0 };
        }
        let keep: Vec<bool> = self
            .ages
            .iter()
            .map(|&age| age < self.tuning.cut_age)
            .collect();
        self.retain_cuts(&keep);
    }

    /// Drops the cuts that do nothing now, so that children start from a small relaxation.
    pub(crate) fn drop_idle_cuts(&mut self) {
        let idle = self.idle_cuts();
        self.relaxation
            .cuts()
            .iter()
            .zip(&idle)
            .filter(|pair| *pair.1)
            .for_each(|(cut, _)| self.pool.keep(cut, false));
        self.retain_cuts(&idle.iter().map(|idle| !idle).collect::<Vec<_>>());
    }

    /// Drops the idle cuts, and pools and shares the others, since warm starts are about to name them.
    pub(crate) fn settle_cuts(&mut self) {
        self.drop_idle_cuts();
        self.relaxation
            .cuts()
            .iter()
            .for_each(|cut| self.pool.keep(cut, true));
    }

    /// Takes up a warm start, with its cuts from the pool.
    pub(crate) fn restore(&mut self, start: &WarmStart) {
        self.relaxation.restore(start, |id| self.pool.fetch(id));
        self.ages.clear();
        self.ages.resize(self.relaxation.cuts().len(), 0);
    }

    /// Looks in the pool, then separates, and returns the number of cuts added.
    pub(crate) fn separate(
        &mut self,
        depth: u32,
        round: u32,
        min_violation: f64,
        context: &Context,
    ) -> Result<usize, String> {
        self.pool.trim(context.memory_limit());
        let mut point = point(&self.relaxation, &self.domain, depth, round);
        point.min_violation = min_violation;
        let effort = (POOL_EFFORT.0 * self.relaxation.nonzeros()).max(POOL_EFFORT.1);
        let is_wanted = |cut: &Cut| {
            cut.violation(point.values) >= point.min_violation
                && !self.relaxation.contains(cut.id())
        };
        let mut found = context.time("cuts: pool", || self.pool.scan(effort, is_wanted, context));
        let from_pool = found.len();
        if from_pool < self.tuning.enough_from_pool {
            let mut cuts = Vec::new();
            context.time("separation", || match self.relaxation.uses_simplex() {
                true => {
                    self.formulation
                        .separate_with(&self.relaxation, &point, &mut cuts, context)
                }
                false => self.formulation.separate(&point, &mut cuts, context),
            });
            found.extend(
                cuts.into_iter()
                    .filter(|cut| !self.relaxation.contains(cut.id()))
                    .map(Arc::new),
            );
        }
        let chosen = context.time("cuts: selection", || self.select(&found));
        // Only now, since the tableau is of the rows as they were solved. With nothing to add they stay so.
        if !chosen.is_empty() || !self.relaxation.uses_simplex() {
            context.time("cuts: ageing", || self.age_cuts());
        }

        let families = self.formulation.families();
        let (mut counts, mut reused) = (vec![0; families.len()], 0);
        for &index in &chosen {
            if index < from_pool {
                self.pool.fetch(found[index].id());
                reused += 1;
            } else if let Some(count) = counts.get_mut(usize::from(found[index].family())) {
                *count += 1;
            }
            self.add_cut(Arc::clone(&found[index]), 0.0, context)?;
        }
        families
            .iter()
            .zip(counts)
            .for_each(|(family, count)| context.tally(&format!("cuts: {family}"), count));
        context.tally("cuts: from the pool", reused);
        Ok(chosen.len())
    }

    /// The places in `found` of the cuts to add: deep ones, no two of them alike.
    fn select(&self, found: &[Arc<Cut>]) -> Vec<usize> {
        let (primal, mut seen) = (self.relaxation.primal(), FxHashSet::default());
        let distinct = found
            .iter()
            .enumerate()
            .filter(|(_, cut)| seen.insert(cut.id()));
        let mut ranked: Vec<(f64, f64, usize)> = distinct
            .map(|(index, cut)| {
                (
                    cut.violation(primal),
                    cut.norm().max(f64::MIN_POSITIVE),
                    index,
                )
            })
            .collect();
        ranked.retain(|&(violation, ..)| violation > 0.0);
        if ranked.len() > self.tuning.cuts_per_round || self.tuning.max_parallelism < 1.0 {
            ranked.sort_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
        }
        if self.tuning.max_parallelism >= 1.0 {
            return ranked
                .iter()
                .take(self.tuning.cuts_per_round)
                .map(|&(.., index)| index)
                .collect();
        }
        let (mut chosen, mut dense) = (Vec::<(f64, usize)>::new(), vec![0.0; primal.len()]);
        for &(_, norm, index) in &ranked {
            let terms = || {
                found[index]
                    .columns()
                    .iter()
                    .zip(found[index].coefficients())
            };
            terms().for_each(|(&column, value)| dense[column as usize] = value / norm);
            if chosen.iter().all(|&(norm, other)| {
                cosine(&dense, &found[other], norm) <= self.tuning.max_parallelism
            }) {
                chosen.push((norm, index));
            }
            terms().for_each(|(&column, _)| dense[column as usize] = 0.0);
            if chosen.len() == self.tuning.cuts_per_round {
                break;
            }
        }
        chosen.iter().map(|&(_, index)| index).collect()
    }
}
