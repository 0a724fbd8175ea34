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
use rand::seq::SliceRandom;
use rustc_hash::FxHashSet;

use super::{
    dominators::{Dominators, EDGE, FAMILIES, REMODELLING},
    flags::RELAX_AND_CUT,
    heuristics::Heuristic,
    lagrangian_heuristic::LagrangianHeuristic,
    model::{DENSE, SEPARATOR, Separation},
    oracle::{Cardinality, column, shore_size},
    schedule::Schedule,
};
use crate::graph::Bitset;

/// The most vertices from which a round grows dominators.
const STARTS: usize = 40;

/// The most cuts that a round takes from the pool. With fewer than `ENOUGH`, it separates as well.
const FROM_POOL: usize = 40;
const ENOUGH: usize = 10;

/// The tabu search's work at the root, for each vertex.
const TABU_WORK: u64 = 200_000;

pub(super) struct ShoreFormulation {
    pub model: Arc<Separation>,
    pub schedule: Schedule,
    pub uses_heuristics: bool,
    pub dominators: Dominators,
    pub heuristic: LagrangianHeuristic,
    /// The inequalities that relax-and-cut found, and their names.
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

    /// The least sizes of the shores in a solution that beats the incumbent.
    fn remodelling(&self, context: &Context) -> impl Iterator<Item = Cut> {
        let (least, count) = (
            self.model.least_sizes(context.threshold()),
            self.model.vertices(),
        );
        let raised = (0..2).filter(move |&shore| least[shore] > 1);
        raised.map(move |shore| {
            Cut::at_least(REMODELLING, shore_size(count, shore), least[shore] as f64)
        })
    }

    /// For each column, the edge row that it violates most.
    fn separate_edges(&self, point: &Point, cuts: &mut Vec<Cut>) {
        let value = |column: u32| point.values[column as usize];
        for (vertex, shore) in
            (0..self.model.vertices()).flat_map(|vertex| [(vertex, 0), (vertex, 1)])
        {
            let own = column(vertex, shore);
            let rivals = self
                .model
                .graph
                .neighbours(vertex)
                .map(|other| column(other, 1 - shore));
            if let Some(rival) = rivals.max_by(|&a, &b| value(a).total_cmp(&value(b)))
                && value(own) + value(rival) > 1.0 + point.min_violation
            {
                cuts.push(Cut::at_most(EDGE, [(own, 1.0), (rival, 1.0)], 1.0));
            }
        }
    }

    fn look_in_pool(&self, point: &Point) -> Vec<Cut> {
        let efficacy = |cut: &Cut| cut.violation(point.values) / cut.norm();
        let mut violated: Vec<&Cut> = self
            .pool
            .iter()
            .filter(|cut| cut.violation(point.values) > point.min_violation)
            .collect();
        violated.sort_by_cached_key(|cut| std::cmp::Reverse(efficacy(cut).to_bits()));
        violated.into_iter().take(FROM_POOL).cloned().collect()
    }

    /// Grows dominators by the share of each vertex that is in the separator.
    fn separate_fractional(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        let mut prices: Vec<f64> = point
            .values
            .chunks(2)
            .map(|pair| (1.0 - pair[0] - pair[1]).max(0.0))
            .collect();
        let spared = self.model.least_sizes(context.threshold())[0] - 1;
        let mut starts: Vec<usize> = (0..prices.len())
            .filter(|&vertex| prices[vertex] < 0.5)
            .collect();
        starts.shuffle(&mut self.random);
        for &start in starts
            .iter()
            .take(STARTS)
            .take_while(|_| !context.is_interrupted())
        {
            let Some(set) = self.dominators.find(start, &prices, spared) else {
                continue;
            };
            let found = [
                self.dominators.lifted(&set, 0),
                self.dominators.lifted(&set, 1),
                self.dominators.connected(&set),
            ];
            let efficacy = |cut: &Cut| cut.violation(point.values) / cut.norm();
            let violated = found
                .into_iter()
                .filter(|cut| cut.violation(point.values) > point.min_violation);
            if let Some(cut) = violated.max_by(|a, b| efficacy(a).total_cmp(&efficacy(b))) {
                // The next sets then tend to avoid this one.
                set.iter()
                    .for_each(|&vertex| prices[vertex] += 0.2 / set.len() as f64);
                cuts.push(cut);
            }
        }
        self.charge_dominators(context);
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
        let once = |vertex| {
            Row::new(
                [(column(vertex, 0), 1.0), (column(vertex, 1), 1.0)],
                f64::NEG_INFINITY,
                1.0,
            )
        };
        let difference =
            shore_size(count, 0).chain(shore_size(count, 1).map(|term| (term.0, -1.0)));
        (0..count)
            .map(once)
            .chain([Row::new(difference, f64::NEG_INFINITY, 0.0)])
            .collect()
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
        (
            tuning.node_rounds,
            tuning.strong_candidates,
            tuning.enough_from_pool,
        ) = (4, 3, 50);
        tuning
    }

    fn first_cuts(&mut self, domain: &Domain, context: &Context) -> Vec<(Cut, f64)> {
        let mut cuts = context.time("relax-and-cut", || self.relax_and_cut(domain, context));
        if self.uses_heuristics {
            let work = TABU_WORK * self.model.vertices() as u64;
            context.time("tabu search", || {
                Heuristic::new(Arc::clone(&self.model), self.seed).run(work, context)
            });
        }
        cuts.extend(self.remodelling(context).map(|cut| (cut, 0.0)));
        cuts
    }

    /// A vertex in a shore keeps its neighbours out of the other, and must leave that its least
    /// size.
    fn propagate(&mut self, domain: &mut Domain, _since: usize, context: &Context) -> bool {
        let (count, closed) = (self.model.vertices(), &self.dominators.closed);
        let least = self.model.least_sizes(context.threshold());
        loop {
            let mark = domain.mark();
            for shore in 0..2 {
                let is_open = |&vertex: &usize| domain.upper()[2 * vertex + 1 - shore] > 0.0;
                let others = Bitset::of(count, (0..count).filter(is_open));
                for vertex in 0..count {
                    let own = 2 * vertex + shore;
                    let is_consistent = if others.count_outside(&closed[vertex]) < least[1 - shore]
                    {
                        domain.fix(own, 0.0)
                    } else {
                        domain.lower()[own] == 0.0
                            || closed[vertex]
                                .and(&others)
                                .iter()
                                .all(|other| domain.fix(2 * other + 1 - shore, 0.0))
                    };
                    if !is_consistent {
                        return false;
                    }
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
        let pooled = self.look_in_pool(point);
        context.charge(4 * self.model.graph.edge_count() as u64 + 30 * self.pool.len() as u64);
        if pooled.len() < ENOUGH {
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
            let rivals = self
                .model
                .graph
                .neighbours(own / 2)
                .map(|other| point.values[2 * other + 1 - own % 2]);
            fractionality(point.values[own]).sqrt() * (1.0 + rivals.sum::<f64>())
        };
        let is_fractional = |&own: &usize| fractionality(point.values[own]) > point.min_violation;
        let mut columns: Vec<usize> = (0..point.values.len()).filter(is_fractional).collect();
        columns.sort_by_cached_key(|&own| std::cmp::Reverse(score(own).to_bits()));
        columns.into_iter().take(10).map(|own| own as u32).collect()
    }
}
