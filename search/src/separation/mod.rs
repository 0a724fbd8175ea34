//! The cuts of a search: rounds of separation, the ageing of cuts in the LP, and the pool.

mod budget;
mod lazy;
mod pool;
mod schedule;
mod selection;

use std::sync::Arc;

use billhook_lp::{Relaxation, WarmStart};
use billhook_shared::{
    Context, Cut, Profile, Tableau,
    parameter::{Declaration, Parameter},
    tolerance::FEASIBILITY,
};

pub(crate) use self::budget::PARAMETERS as BUDGET_PARAMETERS;
pub(crate) use self::pool::Pool;
use self::{budget::Budget, schedule::Schedule, selection::Selection};
use crate::{
    SearchState,
    debug_solution::DebugSolution,
    error::SearchError,
    plugin::{SeparationRequest, Separator, Setup, Slot},
    state::lp_point,
};

const CUT_AGE: Parameter<u32> = Parameter::count(
    "separating.cut_age",
    5,
    [1, 1_000_000],
    "A cut leaves the LP for the pool after this many rounds in which it did nothing.",
);

const ENOUGH_FROM_POOL: Parameter<u32> = Parameter::count(
    "separating.enough_from_pool",
    1_000_000,
    [1, 1_000_000],
    "The separators are skipped in a round in which the pool alone gives this many cuts.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[
    selection::CUTS_PER_ROUND.declaration,
    selection::MAX_PARALLELISM.declaration,
    CUT_AGE.declaration,
    ENOUGH_FROM_POOL.declaration,
];

/// A round looks at this many times the LP's nonzeros in the pool, and at least the least effort.
const POOL_EFFORT: usize = 3;
const LEAST_POOL_EFFORT: usize = 50_000;

/// Whether a step has left the LP as it was solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LpChange {
    Unchanged,
    /// It has to be solved again before its point or its bound is used.
    Changed,
}

/// The moment of a round.
#[derive(Clone, Copy)]
pub(crate) struct Round {
    pub depth: u32,
    pub number: u32,
    pub min_violation: f64,
    /// Whether the point is a whole vertex that has not closed its node.
    pub must_enforce: bool,
}

pub(crate) struct Separation {
    pub separators: Vec<Slot<dyn Separator>>,
    /// The families of all separators, one after the other.
    pub families: Vec<&'static str>,
    pub pool: Pool,
    pub cut_age: u32,
    enough_from_pool: usize,
    selection: Selection,
    /// Present if cuts only strengthen the LP, and so have to earn their cost.
    budget: Option<Budget>,
    /// It is followed under a budget only.
    schedule: Schedule,
    /// For each family, its separator.
    owners: Vec<usize>,
    /// For each cut of the LP, the rounds since it last mattered.
    ages: Vec<u32>,
    rounds: u64,
}

/// Whether each cut of the LP has no multiplier, and room to spare.
fn idle_cuts(relaxation: &Relaxation) -> Vec<bool> {
    // A tight cut stays under simplex, where dropping it would spoil the basis.
    let has_room =
        |cut: &Cut| !relaxation.uses_simplex() || cut.violation(relaxation.primal()) < -FEASIBILITY;
    let cuts = relaxation.cuts().iter().zip(relaxation.cut_multipliers());
    cuts.map(|(cut, &multiplier)| multiplier == 0.0 && has_room(cut))
        .collect()
}

/// A separator numbers its families from 0, and they begin at `first` among those of all
/// separators.
fn renumber(cut: Cut, first: usize) -> Arc<Cut> {
    let family = cut.family().saturating_add(first as u8);
    Arc::new(cut.in_family(family))
}

impl Separation {
    pub fn new<P>(separators: Vec<Slot<dyn Separator>>, columns: usize, setup: &Setup<P>) -> Self {
        let enough_from_pool = setup.tuned(&ENOUGH_FROM_POOL, |tuning| {
            tuning.enough_from_pool.try_into().unwrap_or(u32::MAX)
        });
        Self {
            families: separators
                .iter()
                .flat_map(|slot| slot.plugin.families())
                .copied()
                .collect(),
            schedule: Schedule::new(separators.len()),
            owners: (separators.iter().enumerate())
                .flat_map(|(index, slot)| vec![index; slot.plugin.families().len()])
                .collect(),
            separators,
            pool: Pool::new(columns),
            cut_age: setup.tuned(&CUT_AGE, |tuning| tuning.cut_age),
            enough_from_pool: enough_from_pool as usize,
            selection: Selection::new(setup),
            budget: Budget::new(setup),
            ages: Vec::new(),
            rounds: 0,
        }
    }

    fn add_cut(
        &mut self,
        cut: Arc<Cut>,
        multiplier: f64,
        relaxation: &mut Relaxation,
        optimum: Option<&DebugSolution>,
        context: &Context,
    ) -> Result<(), SearchError> {
        if let Some(optimum) = optimum {
            optimum.check_cut(&cut, &self.families, context)?;
        }
        relaxation.add_cut(cut, multiplier);
        self.ages.resize(relaxation.cuts().len(), 0);
        Ok(())
    }

    pub fn add_initial_cuts(
        &mut self,
        state: &mut SearchState,
        optimum: Option<&DebugSolution>,
        context: &Context,
    ) -> Result<(), SearchError> {
        let mut first_family = 0;
        for index in 0..self.separators.len() {
            let separator = &mut self.separators[index].plugin;
            let cuts = context.time("first cuts", || {
                separator.initial_cuts(&state.domain, context)
            });
            let families = separator.families().len();
            for (cut, multiplier) in cuts {
                self.add_cut(
                    renumber(cut, first_family),
                    multiplier,
                    &mut state.relaxation,
                    optimum,
                    context,
                )?;
            }
            first_family += families;
        }
        Ok(())
    }

    fn retain_cuts(&mut self, keep: &[bool], relaxation: &mut Relaxation) {
        debug_assert_eq!(self.ages.len(), keep.len());
        relaxation.retain_cuts(keep);
        let mut keep = keep.iter();
        self.ages.retain(|_| keep.next() == Some(&true));
    }

    fn age_cuts(&mut self, relaxation: &mut Relaxation) {
        let idle = idle_cuts(relaxation);
        for ((age, &is_idle), cut) in self.ages.iter_mut().zip(&idle).zip(relaxation.cuts()) {
            if is_idle && *age == 0 {
                self.pool.keep(cut);
            }
            *age = if is_idle { *age + 1 } else { 0 };
        }
        let keep: Vec<bool> = self.ages.iter().map(|&age| age < self.cut_age).collect();
        self.retain_cuts(&keep, relaxation);
    }

    /// Moves the cuts that do nothing now to the pool.
    fn drop_idle_cuts(&mut self, relaxation: &mut Relaxation) {
        let keep: Vec<bool> = idle_cuts(relaxation)
            .into_iter()
            .map(|is_idle| !is_idle)
            .collect();
        for (cut, _) in relaxation.cuts().iter().zip(&keep).filter(|pair| !pair.1) {
            self.pool.keep(cut);
        }
        self.retain_cuts(&keep, relaxation);
    }

    /// Drops the idle cuts, and shares the others, since warm starts are about to name them. In
    /// a crowd that would take bytes by the square of the workers, so below the root they travel
    /// only with the nodes.
    fn share_active_cuts(&mut self, depth: u32, relaxation: &mut Relaxation, context: &Context) {
        self.drop_idle_cuts(relaxation);
        for cut in relaxation.cuts() {
            match (context.is_in_crowd(), depth) {
                (false, _) => self.pool.share(cut),
                (true, 0) => self.pool.confirm(cut),
                (true, _) => self.pool.keep(cut),
            }
        }
    }

    /// Settles which cuts the children of a node at this `depth` start from.
    pub fn before_warm_start(
        &mut self,
        depth: u32,
        relaxation: &mut Relaxation,
        context: &Context,
    ) {
        // Under a budget a node keeps its parent's rows, so that its factors serve its children.
        if depth == 0 || self.budget.is_none() {
            self.share_active_cuts(depth, relaxation, context);
        }
    }

    /// Takes up a warm start, with its cuts from the pool.
    pub fn restore(&mut self, start: &WarmStart, relaxation: &mut Relaxation) {
        relaxation.restore(start, |id| self.pool.fetch(id));
        self.ages.clear();
        self.ages.resize(relaxation.cuts().len(), 0);
    }

    /// The cuts of those separators that `runs` flags.
    fn ask_separators(
        &mut self,
        runs: &[bool],
        request: &SeparationRequest,
        context: &Context,
    ) -> Vec<Arc<Cut>> {
        let (mut found, mut first_family) = (Vec::new(), 0);
        for (index, slot) in self.separators.iter_mut().enumerate() {
            if runs[index] {
                let work_before = context.work();
                let cuts = slot.call(context, |separator| separator.separate(request, context));
                slot.note_success(!cuts.is_empty());
                found.extend(cuts.into_iter().map(|cut| renumber(cut, first_family)));
                self.schedule.note_call(index, context.work() - work_before);
            }
            first_family += slot.plugin.families().len();
        }
        found
    }

    /// The new cuts of the separators that are due, when the search has done so much `work`.
    fn separate(
        &mut self,
        request: &SeparationRequest,
        work: u64,
        context: &Context,
    ) -> Vec<Arc<Cut>> {
        if self.budget.is_none() {
            return self.ask_separators(&vec![true; self.separators.len()], request, context);
        }
        let due = self.schedule.begin_round(work);
        let found = self.ask_separators(&due, request, context);
        if found.is_empty() && request.point.depth == 0 {
            // An empty round ends the root's separation. But a separator that ran out of work has
            // seen only the rows that the round's number led it to, so it gets another.
            let mut point = *request.point;
            point.round += 1;
            let again = SeparationRequest {
                point: &point,
                ..*request
            };
            return self.ask_separators(&self.schedule.reserves(), &again, context);
        }
        found
    }

    /// Looks in the pool, then separates, and returns the number of cuts added to the LP.
    pub fn run_round(
        &mut self,
        round: Round,
        state: &mut SearchState,
        optimum: Option<&DebugSolution>,
        context: &Context,
    ) -> Result<usize, SearchError> {
        self.pool.trim(context.memory_limit());
        self.rounds += 1;
        let (relaxation, work) = (&state.relaxation, state.work(context));
        if self.budget.is_some() {
            self.schedule.judge(relaxation, work);
        }
        let mut point = lp_point(relaxation, &state.domain, round.depth, round.number);
        point.min_violation = round.min_violation;
        let request = SeparationRequest {
            point: &point,
            tableau: relaxation
                .uses_simplex()
                .then_some(relaxation as &dyn Tableau),
            global: &state.global,
            serial: self.rounds,
        };
        let is_new = |cut: &Cut| !relaxation.contains(cut.id());
        let is_wanted =
            |cut: &Cut| cut.violation(point.values) >= point.min_violation && is_new(cut);
        let effort = (POOL_EFFORT * relaxation.nonzeros()).max(LEAST_POOL_EFFORT);
        let mut found = context.time("cuts: pool", || self.pool.scan(effort, is_wanted, context));
        let from_pool = found.len();
        if from_pool < self.enough_from_pool {
            found.extend(context.time("separation", || self.separate(&request, work, context)));
        }
        if found.is_empty() && round.must_enforce {
            for slot in &mut state.constraint_handlers {
                found.extend(
                    slot.plugin
                        .enforce(&request, context)
                        .into_iter()
                        .map(Arc::new),
                );
            }
        }
        found.retain(|cut| is_new(cut));
        let chosen = context.time("cuts: selection", || {
            self.selection.choose(&found, point.values)
        });
        for cut in chosen
            .iter()
            .filter(|&&index| index >= from_pool)
            .map(|&index| &found[index])
        {
            if let Some(&owner) = self
                .owners
                .get(usize::from(cut.family()))
                .filter(|_| self.budget.is_some())
            {
                self.schedule
                    .note_added(cut.id(), owner, cut.violation(point.values));
            }
        }

        // Only now, since the tableau is of the rows as they were solved. With nothing to add they
        // stay so.
        let relaxation = &mut state.relaxation;
        if !chosen.is_empty() || !relaxation.uses_simplex() {
            context.time("cuts: ageing", || self.age_cuts(relaxation));
        }
        let mut counts = vec![0; self.families.len()];
        for &index in &chosen {
            if index < from_pool {
                self.pool.fetch(found[index].id());
            } else if let Some(count) = counts.get_mut(usize::from(found[index].family())) {
                *count += 1;
            }
            self.add_cut(Arc::clone(&found[index]), 0.0, relaxation, optimum, context)?;
        }
        for (family, count) in self.families.iter().zip(counts).filter(|pair| pair.1 > 0) {
            context.tally(&format!("{}{family}", Profile::CUTS), count);
        }
        let reused = chosen.iter().filter(|&&index| index < from_pool).count();
        context.tally("cuts: from the pool", reused as u64);
        Ok(chosen.len())
    }
}
