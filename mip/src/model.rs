//! The strategies that race on a model, and the engine of each.

use std::sync::Arc;

use billhook_lp::Relaxation;
use billhook_search::{BranchAndCut, plugin::Setup};
use billhook_shared::{Engine, Method, Model, Settings, Strategy, Tuning, tolerance::FEASIBILITY};

use crate::{
    callbacks::Strictness,
    constraints::{lazy::LazyHandler, switches::Switches},
    defaults::{IN_SUB_MIPS, PLUGINS},
    heuristics::background::{self, BackgroundSearch},
    linear::Linear,
    numerics, portfolio,
    racer::{self, Racer},
    restart::restarter,
    restarted::Restarted,
    shared_data::SharedData,
};

/// A further HiGHS racer, with another seed, joins from each of these numbers of workers on.
const WORKERS_FOR_RACERS: [u32; 3] = [2, 8, 32];

/// A first-order method has no vertex to dive from and no factors to keep, so the defaults, which
/// are made for simplex, do not suit it.
fn first_order_tuning() -> Tuning {
    let mut tuning = Tuning::default();
    tuning.root_steps = 400;
    tuning.node_rounds = 3;
    tuning.restart_share = 0.2;
    tuning
}

pub(crate) fn branch_and_cut(
    model: Arc<Linear>,
    method: Method,
    settings: &Settings,
) -> BranchAndCut {
    let relaxation =
        Relaxation::on_shared_rows(method, model.columns.clone(), Arc::clone(model.rows()))
            .with_feasibility_tolerance(model.acceptance.tolerance)
            .with_race(settings.method == Method::Auto);
    let tuning = (!matches!(method, Method::Simplex | Method::Hybrid)).then(first_order_tuning);
    let setup = Setup {
        problem: &SharedData::new(Arc::clone(&model), settings, sub_search),
        options: &settings.options,
        tuning: tuning.as_ref(),
        seed: settings.own_seed(),
        heuristics: settings.heuristics,
    };
    let inheritance = model.inheritance.as_ref();
    let mut search = BranchAndCut::with_plugins(relaxation, &PLUGINS, &setup);
    if !model.switches.is_empty() {
        let switches = || Box::new(Switches(Arc::clone(&model)));
        search = search
            .with_handler("constraints.logical", switches())
            .with_propagator("propagating.logical", switches());
    }
    if let Some(lazy) = model.lazy.clone() {
        search = search.with_handler(
            "constraints.lazy",
            Box::new(LazyHandler::new(Arc::clone(&model), lazy)),
        );
    }
    search
        .with_implied_integers(inheritance.map_or(&[], |given| &given.implied_integers))
        .with_restarter(restarter(&model, settings), &setup)
        .following(settings.witness.as_deref(), &*model)
}

fn sub_search(model: Arc<Linear>, settings: &Settings) -> BranchAndCut {
    let mut settings = settings.clone();
    settings.witness = None;
    for (name, value) in IN_SUB_MIPS {
        settings.options = settings.options.with(name, value);
    }
    branch_and_cut(model, Method::Simplex, &settings)
}

impl Model for Linear {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        self.check(values)?;
        match self
            .lazy
            .as_ref()
            .is_none_or(|lazy| lazy.accept(values, Strictness::WithinRounding))
        {
            true => Ok(self.objective(values)),
            false => Err("it violates a lazy constraint".to_owned()),
        }
    }

    fn step(&self) -> f64 {
        self.objective_step()
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        // HiGHS's bound is taken on trust, which a model with a wide range of numbers does not
        // allow. Nor does a loose tolerance, since HiGHS prunes by that too. And HiGHS sees the
        // rows alone.
        let may_trust_highs = !self.is_open()
            && self.acceptance.tolerance <= FEASIBILITY
            && numerics::is_tame(&self.columns, self.rows().iter());
        let own = match settings.method {
            Method::Highs if may_trust_highs => {
                return vec![Strategy::indivisible(Method::Highs, 0, 1)];
            }
            Method::Auto | Method::Highs => Method::Simplex,
            // What the rows leave out is enforced at vertices.
            _ if self.is_open() => Method::Simplex,
            method => method,
        };
        let mut strategies = vec![Strategy::new(own)];
        if !self.columns.integer.contains(&true) {
            return strategies;
        }
        if settings.method == Method::Auto
            && may_trust_highs
            && racer::ENABLED.get(&settings.options)
        {
            let variants = (1..).zip(WORKERS_FOR_RACERS);
            strategies.extend(
                variants.map(|(variant, workers)| {
                    Strategy::indivisible(Method::Highs, variant, workers)
                }),
            );
        }
        if settings.heuristics && background::ENABLED.get(&settings.options) {
            strategies.push(Strategy::filler(Method::Search, 0));
        }
        strategies
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        Engine::Search(match strategy.method {
            Method::Highs => Box::new(Racer {
                model: self,
                variant: strategy.variant,
                seed: settings.seed,
            }),
            Method::Search => Box::new(BackgroundSearch::new(SharedData::new(
                self, settings, sub_search,
            ))),
            method => Box::new(branch_and_cut(
                self,
                method,
                &portfolio::diversified(settings),
            )),
        })
    }

    fn root_racers(&self, settings: &Settings) -> u32 {
        let is_own_tree = settings.method != Method::Highs && self.columns.integer.contains(&true);
        match is_own_tree {
            true => portfolio::ROOT_RACERS.get(&settings.options),
            false => 0,
        }
    }

    fn decode_restart(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(Restarted::decode(self, model)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sub_mip_sets_only_parameters_that_exist() {
        let declared = [PLUGINS.parameters(), billhook_search::parameters()].concat();
        for (name, value) in IN_SUB_MIPS {
            let declaration = declared
                .iter()
                .find(|declaration| declaration.name == *name);
            assert!(
                declaration.is_some_and(|declaration| declaration.parse(value).is_ok()),
                "{name}"
            );
        }
    }
}
