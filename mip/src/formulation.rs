//! The model as branch-and-cut sees it.

use std::sync::Arc;

use billhook_shared::{
    Columns, Context, Cut, Domain, Formulation, Method, Model, Point, Row, Settings, Tableau,
    Tuning, tolerance::ZERO,
};

use super::{
    conflicts::Conflicts,
    heuristics::{Heuristics, complete},
    linear::Linear,
    probing::Implications,
    propagate::Propagator,
    separate::{self, Round},
};

pub(crate) struct MipFormulation {
    model: Arc<Linear>,
    method: Method,
    has_cuts: bool,
    /// The bounds that hold in the whole tree, on which cuts rest.
    global: Domain,
    /// Probing has tightened them from this mark on, and the next propagation passes that on.
    probed: Option<usize>,
    is_exhausted: bool,
    propagator: Propagator,
    conflicts: Conflicts,
    implications: Implications,
    heuristics: Heuristics,
}

impl MipFormulation {
    pub fn new(model: Arc<Linear>, method: Method, settings: &Settings) -> Self {
        Self {
            method,
            has_cuts: !settings.relaxation_only,
            global: model.domain(),
            probed: None,
            is_exhausted: false,
            propagator: Propagator::new(&model),
            conflicts: Conflicts::default(),
            implications: Implications::default(),
            heuristics: Heuristics::new(Arc::clone(&model), settings.seed),
            model,
        }
    }

    /// The first-order methods separate at the root only. A worker that did not have the root probes first.
    fn run_round(
        &mut self,
        point: &Point,
        tableau: Option<&dyn Tableau>,
        cuts: &mut Vec<Cut>,
        context: &Context,
    ) {
        if self.has_cuts && (point.depth == 0 || tableau.is_some()) {
            if self.implications.bounds.is_empty() {
                self.probe(context);
            }
            if !self.is_exhausted {
                Round::new(
                    &self.model,
                    &self.global,
                    &self.implications,
                    point,
                    tableau,
                )
                .separate(cuts, context);
            }
        }
    }

    fn probe(&mut self, context: &Context) {
        self.probed.get_or_insert(self.global.mark());
        match context.time("probing", || {
            Implications::new(&self.model, &mut self.global, &mut self.propagator, context)
        }) {
            Some(implications) => self.implications = implications,
            None => self.is_exhausted = true,
        }
    }
}

impl Formulation for MipFormulation {
    fn columns(&self) -> Columns {
        self.model.columns.clone()
    }

    fn rows(&self) -> Vec<Row> {
        self.model.rows.clone()
    }

    fn families(&self) -> &'static [&'static str] {
        separate::FAMILIES
    }

    fn tuning(&self) -> Tuning {
        let mut tuning = Tuning::default();
        if !matches!(self.method, Method::Simplex | Method::Hybrid) {
            (tuning.root_steps, tuning.node_rounds, tuning.restart_share) = (400, 3, 0.2);
            return tuning;
        }
        // Few cuts, and far apart: each one slows every node below it.
        (tuning.root_rounds, tuning.root_window, tuning.root_tailing) = (60, 4, 0.03);
        (
            tuning.cuts_per_round,
            tuning.max_parallelism,
            tuning.cut_age,
        ) = (200, 0.8, 3);
        (
            tuning.node_rounds,
            tuning.enough_from_pool,
            tuning.rations_cuts,
        ) = (0, usize::MAX, true);
        (tuning.strong_candidates, tuning.strong_iterations) = (30, 40);
        (tuning.reliability, tuning.strong_share) = (4, 0.3);
        (
            tuning.dive_share,
            tuning.restart_share,
            tuning.seeks_solutions,
            tuning.learns,
        ) = (0.05, 0.2, true, true);
        tuning
    }

    fn first_cuts(&mut self, _domain: &Domain, context: &Context) -> Vec<(Cut, f64)> {
        if self.has_cuts {
            self.probe(context);
        }
        Vec::new()
    }

    fn restrict(&mut self, global: &Domain) {
        let mut columns = 0..self.model.width();
        self.is_exhausted |= !columns.all(|column| {
            self.global
                .tighten(column, global.lower()[column], global.upper()[column])
        });
    }

    fn restart(&mut self, context: &Context) {
        self.probe(context);
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> bool {
        let global = &self.global;
        let mut probed = self
            .probed
            .take()
            .into_iter()
            .flat_map(|mark| global.changed_since(mark));
        if self.is_exhausted
            || !probed.all(|column| {
                domain.tighten(column, global.lower()[column], global.upper()[column])
            })
        {
            return false;
        } else if since == 0 && domain.mark() == 0 {
            self.propagator.enqueue_all();
        } else if since == domain.mark() {
            return true;
        }
        let mut is_feasible = self.propagator.run(&self.model, domain, since);
        let mark = domain.mark();
        is_feasible = is_feasible
            && self.conflicts.propagate(&self.model, domain, context)
            && self.propagator.run(&self.model, domain, mark);
        context.charge(4 * std::mem::take(&mut self.propagator.work));
        is_feasible
    }

    fn learn(&mut self, proof: &Row, domain: &Domain) {
        self.conflicts
            .learn(proof, &self.model, &self.global, domain);
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        self.run_round(point, None, cuts, context);
    }

    fn separate_with(
        &mut self,
        tableau: &dyn Tableau,
        point: &Point,
        cuts: &mut Vec<Cut>,
        context: &Context,
    ) {
        self.run_round(point, Some(tableau), cuts, context);
    }

    fn heuristics(&mut self, point: &Point, context: &Context) {
        self.heuristics
            .run(point, &self.global, &mut self.propagator, context);
    }

    fn solution(&self, point: &[f64]) -> Option<Vec<f64>> {
        if self.model.evaluate(point).is_ok() {
            return Some(point.to_vec());
        }
        // Noise that is harmless here can be a real violation in the file's units.
        let Columns { lower, upper, .. } = &self.model.columns;
        let clean = |j: usize| {
            if point[j].abs() < ZERO { 0.0 } else { point[j] }
                .max(lower[j])
                .min(upper[j])
        };
        let cleaned: Vec<f64> = (0..point.len()).map(clean).collect();
        match self.model.evaluate(&cleaned) {
            Ok(_) => Some(cleaned),
            Err(_) => complete(&self.model.columns, &self.model.rows, point, None),
        }
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        Some(solution.to_vec())
    }
}
