//! Turns a [`Formulation`] into plug-ins, so that the graph problems and users' own run on the same
//! search as MILP.

use std::{cell::RefCell, rc::Rc};

use billhook_lp::Relaxation;
use billhook_shared::{
    Context, Cut, Domain, Formulation, Method, Model, Point, Row, Settings, parameter::Parameter,
};

use crate::{
    BranchAndCut, SearchState,
    plugin::{
        Call, Check, ConstraintHandler, Heuristic, Plugin, PluginList, Propagation, Propagator,
        SeparationRequest, Separator, Setup, Slot, Timing,
    },
    plugins::{best_bound, best_estimate, diving, most_fractional, reliability},
};

/// One formulation in all its roles. No plug-in calls another, so the borrows never overlap.
#[derive(Clone)]
pub(crate) struct Adapter {
    formulation: Rc<RefCell<Box<dyn Formulation>>>,
    learns: bool,
}

pub(crate) const PLUGINS: PluginList<Adapter> = PluginList {
    // The formulation's handler defines the solutions, and so has no switch.
    constraint_handlers: &[],
    propagators: &[Plugin {
        enabled: Parameter::switch(
            "propagating.formulation.enabled",
            true,
            "Run a graph problem's own propagation in branch-and-cut.",
        ),
        parameters: &[],
        create: |setup| Some(Box::new(setup.problem.clone())),
    }],
    separators: &[Plugin {
        enabled: Parameter::switch(
            "separating.formulation.enabled",
            true,
            "Separate a graph problem's own cuts at fractional points. Whole points are cut off in any case.",
        ),
        parameters: &[],
        create: |setup| Some(Box::new(setup.problem.clone())),
    }],
    heuristics: &[
        Plugin {
            enabled: Parameter::switch(
                "heuristics.formulation.enabled",
                true,
                "Run a graph problem's own heuristics in branch-and-cut.",
            ),
            parameters: &[],
            create: |setup| Some(Box::new(setup.problem.clone())),
        },
        diving::plugin(),
    ],
    branching_rules: &[reliability::plugin(), most_fractional::plugin()],
    node_selectors: &[best_estimate::plugin(), best_bound::plugin()],
};

impl BranchAndCut {
    /// A search on `formulation`, which is of `model`, that bounds its nodes by `method`.
    pub fn new(
        formulation: Box<dyn Formulation>,
        model: &dyn Model,
        method: Method,
        settings: &Settings,
    ) -> Self {
        let relaxation = Relaxation::new(
            method,
            formulation.columns(),
            formulation.rows(),
            formulation.oracle(),
        );
        let tuning = formulation.tuning();
        let adapter = Adapter {
            formulation: Rc::new(RefCell::new(formulation)),
            learns: tuning.learns,
        };
        let setup = Setup {
            problem: &adapter,
            options: &settings.options,
            tuning: Some(&tuning),
            seed: settings.seed,
            heuristics: settings.heuristics,
        };
        let mut plugins = PLUGINS.instantiate(&setup);
        plugins.constraint_handlers.push(Slot::new(
            "constraints.formulation",
            Box::new(adapter.clone()),
        ));
        Self::assemble(relaxation, plugins, &setup).following(settings.witness.as_deref(), model)
    }
}

impl ConstraintHandler for Adapter {
    fn check(&self, point: &[f64]) -> Check {
        let solution = self.formulation.borrow().solution(point);
        solution.map_or(Check::Violated, Check::Replaced)
    }

    fn enforce(&mut self, request: &SeparationRequest, context: &Context) -> Vec<Cut> {
        self.separate(request, context)
    }

    fn branching_candidates(&mut self, point: &Point) -> Vec<u32> {
        self.formulation.borrow_mut().candidates(point)
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        self.formulation.borrow().point(solution)
    }

    fn project(&mut self, point: &mut [f64], context: &Context) -> bool {
        self.formulation.borrow_mut().project(point, context)
    }
}

impl Propagator for Adapter {
    fn restart(&mut self, _global: &mut Domain, context: &Context) -> Propagation {
        self.formulation.borrow_mut().restart(context);
        Propagation::Done
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation {
        Propagation::from_feasible(
            self.formulation
                .borrow_mut()
                .propagate(domain, since, context),
        )
    }

    fn restrict(&mut self, global: &Domain) {
        self.formulation.borrow_mut().restrict(global);
    }

    fn learns(&self) -> bool {
        self.learns
    }

    fn learn(&mut self, proof: &Row, _global: &Domain, local: &Domain) {
        self.formulation.borrow_mut().learn(proof, local);
    }
}

impl Separator for Adapter {
    fn families(&self) -> &'static [&'static str] {
        self.formulation.borrow().families()
    }

    fn initial_cuts(&mut self, domain: &Domain, context: &Context) -> Vec<(Cut, f64)> {
        self.formulation.borrow_mut().first_cuts(domain, context)
    }

    fn separate(&mut self, request: &SeparationRequest, context: &Context) -> Vec<Cut> {
        let (mut formulation, mut cuts) = (self.formulation.borrow_mut(), Vec::new());
        match request.tableau {
            Some(tableau) => formulation.separate_with(tableau, request.point, &mut cuts, context),
            None => formulation.separate(request.point, &mut cuts, context),
        }
        cuts
    }
}

impl Heuristic for Adapter {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, _state: &SearchState, _call: Call, _context: &Context) -> bool {
        true
    }

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        let point = state.point(call.depth, call.round);
        self.formulation.borrow_mut().heuristics(&point, context);
    }
}
