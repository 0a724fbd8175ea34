//! Adaptive large neighbourhood search, after Hendel, "Adaptive large neighborhood search for mixed
//! integer programming".
//!
//! A bandit chooses the neighbourhood of the incumbent that is searched next, as a sub-MIP. Each
//! neighbourhood shrinks if its search runs out of work, and grows if that ends with nothing.

mod bandit;
mod neighbourhoods;

use std::{rc::Rc, sync::Arc};

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{Context, Cut, Domain, Random, Solution, parameter::Parameter};

use self::{
    bandit::Bandit,
    neighbourhoods::{Neighbourhood, Sources},
};
use super::{
    covering,
    sub_mip::{self, Ending},
};
use crate::shared_data::Shared;

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.alns.share",
    0.12,
    [0.0, 10.0],
    "Its work beside the rest of the search's. That grows fivefold while it succeeds, and shrinks to a quarter while it does not.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.alns.enabled",
        true,
        "Search neighbourhoods of the incumbent, which a bandit chooses among seven kinds.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// The share is multiplied by a factor in this range, by the recent rate of success.
const LEAST_FACTOR: f64 = 0.25;
const MOST_FACTOR: f64 = 5.0;

/// The rate of success keeps this share of itself at each search.
const MEMORY: f64 = 0.8;

/// It waits until the search has done this much work, which an easy model never needs.
const HEAD_START: u64 = 100_000_000;

/// One search gets this work, and so much for each nonzero, or else this share of all work so far.
const LEAST_BUDGET: f64 = 1e7;
const BUDGET_PER_NONZERO: f64 = 1_000.0;
const BUDGET_SHARE: f64 = 0.015;
const MOST_BUDGET: f64 = 2e9;

/// The share of the integer columns that a neighbourhood leaves free at first, and its limits.
const FIRST_FREE_SHARE: f64 = 0.3;
const FREE_SHARES: [f64; 2] = [0.005, 0.9];

/// That share changes by a factor of one plus a step, which shrinks from the first to the last.
const FIRST_STEP: f64 = 0.6;
const LAST_STEP: f64 = 0.15;

/// So many earlier incumbents are kept for crossover.
const MOST_EARLIER: usize = 6;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    Some(Box::new(InTree {
        search: Alns::new(Rc::clone(setup.problem), setup.seed),
        share: SHARE.get(setup.options),
        is_covering: covering::applies(setup.problem),
    }))
}

struct InTree {
    search: Alns,
    share: f64,
    is_covering: bool,
}

impl Heuristic for InTree {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        let others = state.work(context).saturating_sub(call.record.work);
        let factor = LEAST_FACTOR + (MOST_FACTOR - LEAST_FACTOR) * self.search.success_rate;
        // While a cover's root is raced, its own local search does far more with the work.
        !(self.is_covering && state.relaxation.is_racing())
            && others > HEAD_START
            && (call.record.work as f64) < self.share * factor * (others - HEAD_START) as f64
            && context.incumbent().is_some()
    }

    fn run(&mut self, state: &mut SearchState, _call: Call, context: &Context) {
        let relaxation = &state.relaxation;
        let point = [relaxation.primal(), &relaxation.safe_bound().reduced_costs];
        let budget = self.search.budget(state.work(context));
        (self.search).search(
            &state.global,
            Some(point),
            relaxation.cuts(),
            budget,
            context,
        );
    }
}

/// How large one kind of neighbourhood is.
#[derive(Clone, Copy)]
struct Size {
    free_share: f64,
    step: f64,
}

pub(super) struct Alns {
    shared: Shared,
    bandit: Bandit,
    sizes: [Size; Neighbourhood::ALL.len()],
    latest: Option<Arc<Solution>>,
    earlier: Vec<Vec<f64>>,
    success_rate: f64,
    random: Random,
}

impl Alns {
    pub fn new(shared: Shared, seed: u64) -> Self {
        let size = Size {
            free_share: FIRST_FREE_SHARE,
            step: FIRST_STEP,
        };
        Self {
            shared,
            bandit: Bandit::new(Neighbourhood::ALL.len()),
            sizes: [size; Neighbourhood::ALL.len()],
            latest: None,
            earlier: Vec::new(),
            success_rate: 0.3,
            random: billhook_shared::random(seed),
        }
    }

    /// The work for one search, after so much in all.
    pub fn budget(&self, work: u64) -> u64 {
        let least = LEAST_BUDGET + BUDGET_PER_NONZERO * self.shared.model.nonzeros() as f64;
        (BUDGET_SHARE * work as f64).max(least).min(MOST_BUDGET) as u64
    }

    fn remember(&mut self, incumbent: &Arc<Solution>) {
        if let Some(old) = self.latest.replace(Arc::clone(incumbent))
            && !Arc::ptr_eq(&old, incumbent)
        {
            self.earlier.insert(0, old.values.clone());
            self.earlier.truncate(MOST_EARLIER);
        }
    }

    /// Searches one neighbourhood of the incumbent. `relaxation` is an LP's point with its reduced
    /// costs, and `cuts` strengthen the sub-MIP.
    pub fn search(
        &mut self,
        global: &Domain,
        relaxation: Option<[&[f64]; 2]>,
        cuts: &[Arc<Cut>],
        budget: u64,
        context: &Context,
    ) {
        let Some(incumbent) = context.incumbent() else {
            return;
        };
        self.remember(&incumbent);
        let model = &*self.shared.model;
        let sources = Sources {
            model,
            global,
            incumbent: &incumbent.values,
            earlier: &self.earlier,
            relaxation,
        };
        let Some(arm) = (self.bandit).choose(|arm| Neighbourhood::ALL[arm].is_available(sources))
        else {
            return;
        };
        let (neighbourhood, size) = (Neighbourhood::ALL[arm], &mut self.sizes[arm]);
        let (work_before, fixed_share) = (context.work(), 1.0 - size.free_share);
        context.charge(10 * model.nonzeros() as u64 + 100 * model.width() as u64);

        let priorities = neighbourhood.priorities(sources, &mut self.random);
        let is_open = |&j: &usize| model.columns.integer[j] && !global.is_fixed(j);
        let mut columns: Vec<usize> = (0..model.width()).filter(is_open).collect();
        columns.sort_unstable_by(|&a, &b| priorities[a].total_cmp(&priorities[b]));
        columns.truncate((neighbourhood.fixed_share(fixed_share) * columns.len() as f64) as usize);
        let mut domain = Domain::new(global.lower().to_vec(), global.upper().to_vec());
        for column in columns {
            // A value that the global bounds have ruled out since leaves its column free.
            let _ = domain.fix(column, incumbent.values[column]);
        }
        let variation =
            neighbourhood.variation(sources, fixed_share, [context.bound(), context.cutoff()]);
        let ending =
            sub_mip::search_varied(&self.shared, &domain, cuts, variation, budget, context);

        let factor = match ending {
            Ending::Improved => 1.0,
            Ending::Exhausted => 1.0 + size.step,
            Ending::OutOfWork => (1.0 + size.step).recip(),
        };
        size.free_share = (size.free_share * factor).clamp(FREE_SHARES[0], FREE_SHARES[1]);
        size.step = (0.85 * size.step).max(LAST_STEP);
        // A search that fails early has wasted less.
        let thrift = 1.0 - ((context.work() - work_before) as f64 / budget as f64).min(1.0);
        let success = f64::from(ending == Ending::Improved);
        self.bandit.observe(arm, 0.8 * success + 0.2 * thrift);
        self.success_rate = MEMORY * self.success_rate + (1.0 - MEMORY) * success;
    }
}
