//! Chooses between the cycle bound and the semidefinite one, by a short run of each at the root.
//!
//! Nothing that the runs find is a claim. Only the choice is kept.

use std::sync::Arc;

use billhook_lp::{
    Relaxation,
    semidefinite::{Elliptope, MOST_SPINS},
};
use billhook_shared::{
    Columns, Context, Domain, Method, Point, Stop, tolerance::ESTIMATE_VIOLATION,
};

use super::{
    annealing::Annealer,
    frontier::{self, Prospect},
    graph::Graph,
    model,
    separate::Separator,
};

/// Where a typical vertex has fewer edges that matter, cycles win without a trial.
const LEAST_DEGREE: f64 = 4.5;

/// The cycle bound's run may take this much work for each pair of vertices, which is about what the
/// semidefinite one takes.
const WORK_PER_PAIR: u64 = 400;

/// The steps of PDHG between two separations.
const STEPS: u32 = 60;

/// The semidefinite run: its rounds, the evaluations in each, and its penalty.
const ROUNDS: u32 = 5;
const EVALUATIONS: u32 = 20;
const PENALTY: f64 = 0.4;

/// A cycle bound that is within this share of all the weight from a cut is good enough.
const SMALL_GAP: f64 = 0.005;

/// Semidefinite nodes cost more, so that bound wins only with at most this share of the other's gap.
const GAP_SHARE: f64 = 0.9;

/// The sweeps of the annealing that finds that cut.
const SWEEPS: u32 = 200;

/// With equal weights this is the mean degree. Edges much lighter than the rest hardly count.
fn effective_degree(graph: &Graph) -> f64 {
    let at = |vertex: usize| {
        let weights = || graph.weights_at(vertex).map(|pair| pair.1.abs());
        let squares: f64 = weights().map(|weight| weight * weight).sum();
        weights().sum::<f64>().powi(2) / squares.max(f64::MIN_POSITIVE)
    };
    (0..graph.vertices()).map(at).sum::<f64>() / graph.vertices().max(1) as f64
}

/// The cycles' bound on a cut's weight, once it is down to `enough` or its work is spent.
fn cycle_bound(graph: &Arc<Graph>, enough: f64, context: &Context) -> f64 {
    let columns = Columns::binary(graph.edges().iter().map(|edge| -edge.2).collect());
    let domain = Domain::new(columns.lower.clone(), columns.upper.clone());
    let mut relaxation = Relaxation::new(Method::Pdhg, columns, Vec::new(), None);
    let mut separator = Separator::new(Arc::clone(graph), true, 0);
    let budget = context.work() + WORK_PER_PAIR * (graph.vertices() as u64).pow(2);
    let mut bound = graph.positive_weight();
    for round in 0.. {
        relaxation.solve(&domain, STEPS, context);
        bound = bound.min(-relaxation.safe_bound().bound);
        if bound <= enough || context.work() > budget || context.is_interrupted() {
            break;
        }
        let reduced_costs = &relaxation.safe_bound().reduced_costs;
        let mut point = Point::new(relaxation.primal(), reduced_costs, &domain);
        point.min_violation = ESTIMATE_VIOLATION;
        point.round = round;
        let mut cuts = Vec::new();
        separator.separate(&point, &mut cuts, context);
        let multipliers = relaxation.cut_multipliers().iter();
        let is_active: Vec<bool> = multipliers.map(|&multiplier| multiplier != 0.0).collect();
        relaxation.retain_cuts(&is_active);
        for cut in cuts.into_iter().take(graph.edges().len()) {
            relaxation.add_cut(Arc::new(cut), 0.0);
        }
    }
    bound
}

/// An estimate of the semidefinite bound on a cut's weight, once it is down to `enough` or its
/// rounds are over.
fn semidefinite_bound(graph: &Graph, enough: f64, context: &Context) -> f64 {
    let random = &mut billhook_shared::random(0);
    let half: f64 = graph.edges().iter().map(|edge| edge.2 / 2.0).sum();
    let mut relaxation = Elliptope::new(graph.vertices(), graph.spin_costs(), random);
    let mut bound = f64::INFINITY;
    for round in 0..ROUNDS {
        if bound <= enough || context.is_interrupted() {
            break;
        } else if round > 0 {
            relaxation.separate(3, random, context);
        }
        relaxation.improve(PENALTY, EVALUATIONS, context);
        bound = bound.min(half - relaxation.bound(f64::INFINITY, context).0);
    }
    bound
}

/// Whether the semidefinite bound is the better one for `graph`.
pub(super) fn favours_semidefinite(graph: &Graph, stop: &Stop) -> bool {
    if graph.vertices() > MOST_SPINS
        || effective_degree(graph) < LEAST_DEGREE
        || frontier::prospect(graph) == Prospect::Trivial
    {
        return false;
    }
    let graph = Arc::new(graph.clone());
    let context = Context::standalone(model::of(Arc::clone(&graph))).interrupted_by(stop);
    let sides = Annealer::new(&graph).run(SWEEPS, &mut billhook_shared::random(0));
    let cut = graph.weight(&sides);
    let total: f64 = graph.edges().iter().map(|edge| edge.2.abs()).sum();
    let enough = cut + SMALL_GAP * total;
    let by_cycles = cycle_bound(&graph, enough, &context);
    if by_cycles <= enough {
        return false;
    }
    let wanted = cut + GAP_SHARE * (by_cycles - cut);
    let by_semidefinite = semidefinite_bound(&graph, wanted, &context);
    tracing::debug!(cut, by_cycles, by_semidefinite, "both bounds were tried");
    by_semidefinite <= wanted
}
