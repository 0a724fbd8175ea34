//! Balas and de Souza's integer program, with the remodelling and the order of separation of
//! Cavalcante and de Souza's hybrid method (their sections 2 and 5).
//!
//! A column says whether a vertex is in a shore, and B is the larger shore. The edge rows are added
//! when they are violated. Whatever rests on the incumbent is a cut, and so is only ever used for
//! solutions below the cutoff, on any worker and after any restart.

use std::sync::Arc;

use billhook_shared::{
    Columns, Context, Cut, CutId, Domain, Formulation, Method, Oracle, Point, Random, Row,
    Settings, Tuning, tolerance::fractionality,
};
use rustc_hash::FxHashSet;

use super::{
    dominators::{Dominators, FAMILIES},
    flags::RELAX_AND_CUT,
    lagrangian_heuristic::LagrangianHeuristic,
    model::{DENSE, SEPARATOR, Separation},
    oracle::{Cardinality, column, shore_size},
    schedule::Schedule,
    tabu::TabuSearch,
};
use crate::graph::Bitset;

/// A round that finds fewer than this in the pool grows new dominators as well.
const ENOUGH_POOL_CUTS: usize = 10;

/// The most branching candidates that a node offers.
const MAX_CANDIDATES: usize = 10;

/// The tabu search's work at the root, for each vertex.
const TABU_WORK: u64 = 200_000;

pub(super) struct ShoreFormulation {
    pub model: Arc<Separation>,
    pub schedule: Schedule,
    pub uses_heuristics: bool,
    pub dominators: Dominators,
    pub heuristic: LagrangianHeuristic,
    /// The inequalities that relax-and-cut found, and their identifiers.
    pub pool: Vec<Cut>,
    pub pooled: FxHashSet<CutId>,
    pub random: Random,
    seed: u64,
}

impl ShoreFormulation {
    pub fn new(model: Arc<Separation>, method: Method, settings: &Settings) -> Self {
        let schedule = settings
            .options
            .get(RELAX_AND_CUT.name)
            .ok()
            .flatten()
            .unwrap_or(match method {
                Method::Hybrid if model.density() > DENSE => Schedule::NonDelayed,
                Method::Hybrid => Schedule::Postponed,
                _ => Schedule::Off,
            });
        Self {
            schedule,
            uses_heuristics: settings.heuristics,
            dominators: Dominators::new(&model.graph),
            heuristic: LagrangianHeuristic::default(),
            pool: Vec::new(),
            pooled: FxHashSet::default(),
            random: billhook_shared::random(settings.seed),
            seed: settings.seed,
            model,
        }
    }

    /// A vertex in a shore saves its cost. The objective's constant is the total cost.
    pub fn column_costs(&self) -> Vec<f64> {
        self.model
            .costs
            .iter()
            .flat_map(|cost| [-cost; 2])
            .collect()
    }

    pub fn charge_dominators(&mut self, context: &Context) {
        context.charge(
            std::mem::take(&mut self.dominators.work) * (6 + self.model.vertices() as u64 / 64),
        );
    }

    /// Fixes what follows from the columns of `shore`, given that the other shore needs
    /// `other_least` vertices. False if the domain is infeasible.
    fn propagate_shore(&self, domain: &mut Domain, shore: usize, other_least: usize) -> bool {
        let count = self.model.vertices();
        let opposite = |vertex: usize| column(vertex, 1 - shore) as usize;
        let is_open = |&vertex: &usize| domain.upper()[opposite(vertex)] > 0.0;
        let others = Bitset::of(count, (0..count).filter(is_open));
        for (vertex, closed) in self.dominators.closed.iter().enumerate() {
            let own = column(vertex, shore) as usize;
            if others.count_outside(closed) < other_least {
                if !domain.fix(own, 0.0) {
                    return false;
                }
            } else if domain.lower()[own] != 0.0 {
                for other in closed.and(&others).iter() {
                    if !domain.fix(opposite(other), 0.0) {
                        return false;
                    }
                }
            }
        }
        true
    }
}

impl Formulation for ShoreFormulation {
    fn columns(&self) -> Columns {
        Columns {
            constant: self.model.total_cost(),
            ..Columns::binary(self.column_costs())
        }
    }

    fn rows(&self) -> Vec<Row> {
        let count = self.model.vertices();
        let mut rows = Vec::new();
        // A vertex is in at most one shore.
        for vertex in 0..count {
            let terms = [(column(vertex, 0), 1.0), (column(vertex, 1), 1.0)];
            rows.push(Row::new(terms, f64::NEG_INFINITY, 1.0));
        }
        // A is no larger than B, which breaks their symmetry.
        let minus_b = shore_size(count, 1).map(|(column, _)| (column, -1.0));
        rows.push(Row::new(
            shore_size(count, 0).chain(minus_b),
            f64::NEG_INFINITY,
            0.0,
        ));
        rows
    }

    fn oracle(&self) -> Option<Box<dyn Oracle>> {
        Some(Box::new(Cardinality::new(
            self.model.vertices(),
            self.model.max_shore,
        )))
    }

    fn families(&self) -> &'static [&'static str] {
        FAMILIES
    }

    fn tuning(&self) -> Tuning {
        let mut tuning = Tuning::default();
        // Branching on a vertex of high degree gains more than further rounds do.
        tuning.node_rounds = 4;
        tuning.strong_candidates = 3;
        tuning.enough_from_pool = 50;
        tuning
    }

    fn first_cuts(&mut self, domain: &Domain, context: &Context) -> Vec<(Cut, f64)> {
        let mut cuts = context.time("relax-and-cut", || self.relax_and_cut(domain, context));
        if self.uses_heuristics {
            let work = TABU_WORK * self.model.vertices() as u64;
            context.time("tabu search", || {
                TabuSearch::new(Arc::clone(&self.model), self.seed).run(work, context)
            });
        }
        cuts.extend(self.remodelling(context).map(|cut| (cut, 0.0)));
        cuts
    }

    /// A vertex in a shore keeps its neighbours out of the other, and must leave that its least
    /// size.
    fn propagate(&mut self, domain: &mut Domain, _since: usize, context: &Context) -> bool {
        let count = self.model.vertices();
        let least = self.model.least_sizes(context.threshold());
        loop {
            let mark = domain.mark();
            for shore in 0..2 {
                if !self.propagate_shore(domain, shore, least[1 - shore]) {
                    return false;
                }
            }
            context.charge((count * (30 + count / 16)) as u64);
            if domain.mark() == mark {
                return true;
            }
        }
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        cuts.extend(
            self.remodelling(context)
                .filter(|cut| cut.violation(point.values) > point.min_violation),
        );
        self.separate_edges(point, cuts);
        let pooled = self.violated_pool_cuts(point);
        context.charge(4 * self.model.graph.edge_count() as u64 + 30 * self.pool.len() as u64);
        if pooled.len() < ENOUGH_POOL_CUTS {
            context.time("dominators", || {
                self.separate_fractional(point, cuts, context)
            });
        }
        cuts.extend(pooled);
    }

    fn heuristics(&mut self, point: &Point, context: &Context) {
        self.heuristic.run(&self.model, point.values, context);
    }

    fn solution(&self, point: &[f64]) -> Option<Vec<f64>> {
        let place = |pair: &[f64]| match [pair[0] > 0.5, pair[1] > 0.5] {
            // That is no place, so the model turns the solution down.
            [true, true] => f64::NAN,
            [true, false] => 0.0,
            [false, true] => 1.0,
            [false, false] => f64::from(SEPARATOR),
        };
        let values: Vec<f64> = point.chunks(2).map(place).collect();
        billhook_shared::Model::evaluate(&*self.model, &values)
            .is_ok()
            .then_some(values)
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        let size = |shore: f64| solution.iter().filter(|&&place| place == shore).count();
        // The formulation wants the smaller shore first.
        let shores = if size(0.0) <= size(1.0) {
            [0.0, 1.0]
        } else {
            [1.0, 0.0]
        };
        Some(
            solution
                .iter()
                .flat_map(|&place| shores.map(|shore| f64::from(place == shore)))
                .collect(),
        )
    }

    /// Fractional columns, by how much of the other shore they would rule out.
    fn candidates(&mut self, point: &Point) -> Vec<u32> {
        let score = |own: usize| {
            let conflicting = self
                .model
                .graph
                .neighbours(own / 2)
                .map(|other| point.values[2 * other + 1 - own % 2]);
            fractionality(point.values[own]).sqrt() * (1.0 + conflicting.sum::<f64>())
        };
        let is_fractional = |&own: &usize| fractionality(point.values[own]) > point.min_violation;
        let mut columns: Vec<usize> = (0..point.values.len()).filter(is_fractional).collect();
        columns.sort_by_cached_key(|&own| std::cmp::Reverse(score(own).to_bits()));
        columns
            .into_iter()
            .take(MAX_CANDIDATES)
            .map(|own| own as u32)
            .collect()
    }
}
