//! The three-phase preprocessing of Samer, "Formulations and exact algorithms for the minimum
//! spanning tree problem with conflicting edge pairs", section 4.2. It keeps every conflict-free
//! tree.
//!
//! 1. Bridges are taken.
//! 2. An edge is dropped if taking it leads to a dead end, and taken if dropping it does.
//! 3. Two edges get a conflict if taking both leads to a dead end.
//!
//! A phase runs only when those before it are at a fixed point. Probes of one batch run in parallel
//! on the same state, so the result does not depend on the number of threads.

use std::str::FromStr;

use billhook_shared::Stop;
use rayon::prelude::*;

use super::{
    graph::ConflictGraph,
    literal::{Literal, edge_of, literal, takes_edge},
    propagate::{ConflictRows, Propagator},
};
use crate::graph::{SimpleGraph, UnionFind};

/// The edges probed on one state. Findings feed on each other, so batches are small.
const BATCH: usize = 16;

/// Under [`Probing::Auto`], each kind of probe starts with this much work, in about nanoseconds,
/// and earns more with each edge that it decides and each conflict that it finds.
const INITIAL_BUDGET: i64 = 2_000_000;
const EDGE_REWARD: i64 = 500_000;
const CONFLICT_REWARD: i64 = 10_000;

/// The last phase that runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Probing {
    None,
    Bridges,
    Edges,
    /// All three, each for as long as it pays.
    Auto,
    Pairs,
}

impl FromStr for Probing {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "none" => Ok(Self::None),
            "bridges" => Ok(Self::Bridges),
            "edges" => Ok(Self::Edges),
            "pairs" => Ok(Self::Pairs),
            "auto" => Ok(Self::Auto),
            _ => Err("expected none, bridges, edges, pairs or auto"),
        }
    }
}

/// What is left after preprocessing.
pub struct Reduced {
    /// The graph with the taken edges contracted.
    pub graph: ConflictGraph,
    /// The edge of the original graph behind each of its own.
    pub origins: Vec<u32>,
    /// The original edges that are in every solution.
    pub taken: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq)]
enum Probe {
    Edge,
    /// Pairs, following only the last edges of vertices. That finds most dead ends in a fiftieth of
    /// the time.
    QuickPairs,
    Pairs,
}

/// What probing one edge showed.
enum Finding {
    Decided(Literal),
    Conflicts(Vec<usize>),
}

/// The outcome of probing every free edge once.
enum Pass {
    Reduced,
    Unchanged,
    Infeasible,
}

struct Prober<'a> {
    state: Propagator,
    rows: ConflictRows,
    stop: &'a Stop,
    /// The work that each kind of probe may still do, if that is limited.
    budgets: Option<[i64; 3]>,
}

/// Preprocesses `graph`, without the edges that are `forbidden`. `None` if it has no solution.
pub fn reduce(
    graph: &ConflictGraph,
    forbidden: &[u32],
    probing: Probing,
    stop: &Stop,
) -> Option<Reduced> {
    let mut state = Propagator::new(graph);
    let rows = ConflictRows::new(&graph.conflicts);
    let mut dropped = forbidden.iter().map(|&edge| literal(edge as usize, false));
    let is_feasible = if probing == Probing::None {
        dropped.all(|literal| state.assume(literal, &rows))
    } else {
        state.apply(dropped, &rows)
    };
    if !is_feasible {
        return None;
    }
    let mut prober = Prober {
        state,
        rows,
        stop,
        budgets: (probing == Probing::Auto).then_some([INITIAL_BUDGET; 3]),
    };
    let probes = match probing {
        Probing::None | Probing::Bridges => &[][..],
        Probing::Edges => &[Probe::Edge],
        Probing::Auto | Probing::Pairs => &[Probe::Edge, Probe::QuickPairs, Probe::Pairs],
    };
    let mut phase = 0;
    while let Some(&probe) = probes.get(phase) {
        match prober.pass(probe) {
            Pass::Reduced => phase = 0,
            Pass::Unchanged => phase += 1,
            Pass::Infeasible => return None,
        }
    }
    prober.contract(graph)
}

impl Prober<'_> {
    /// Probes each free edge once, for as long as the budget of `probe` lasts.
    fn pass(&mut self, probe: Probe) -> Pass {
        // The edges that rule out the most are the likeliest to fail, and each failure helps the
        // rest.
        let mut order = self.state.free();
        order.sort_by_cached_key(|&edge| {
            std::cmp::Reverse(self.rows.of(edge, &self.state.alive).count())
        });
        let mut outcome = Pass::Unchanged;
        for batch in order.chunks(BATCH) {
            let is_spent = self.budgets.is_some_and(|left| left[probe as usize] <= 0);
            if self.stop.is_set() || is_spent {
                break;
            }
            let batch: Vec<usize> = batch
                .iter()
                .copied()
                .filter(|&edge| self.state.is_free(edge))
                .collect();
            let findings = self.probe_batch(&batch, probe, &order);
            let mut decided = Vec::new();
            let mut new_conflicts = 0;
            let mut spent = 0;
            for (&edge, (finding, work)) in batch.iter().zip(findings) {
                spent += work as i64;
                match finding {
                    Finding::Decided(literal) => decided.push(literal),
                    Finding::Conflicts(others) => {
                        new_conflicts += self.add_conflicts(edge, &others)
                    }
                }
            }
            if let Some(budgets) = &mut self.budgets {
                let earned = CONFLICT_REWARD * new_conflicts + EDGE_REWARD * decided.len() as i64;
                budgets[probe as usize] += earned - spent;
            }
            if new_conflicts > 0 || !decided.is_empty() {
                outcome = Pass::Reduced;
            }
            if !decided.is_empty() && !self.state.apply(decided, &self.rows) {
                return Pass::Infeasible;
            }
        }
        outcome
    }

    /// Probes the edges of `batch` in parallel, and returns the finding and the work of each.
    /// Their partners are tried in `order`.
    fn probe_batch(&self, batch: &[usize], probe: Probe, order: &[usize]) -> Vec<(Finding, u64)> {
        let run = |state: &mut Propagator, &edge: &usize| {
            state.work = 0;
            // With bridges, a pair is dear enough to be tried in one order only.
            let partners = order
                .iter()
                .copied()
                .filter(|&partner| probe != Probe::Pairs || partner > edge);
            let finding = self.probe(state, edge, probe, partners);
            (finding, state.work)
        };
        // Each task copies the state, which a single probe of an edge does not pay for.
        let edges_per_task = if probe == Probe::Edge { BATCH / 2 } else { 1 };
        batch
            .par_iter()
            .with_min_len(edges_per_task)
            .map_init(|| self.state.clone(), run)
            .collect()
    }

    /// Records that `edge` conflicts with `others`, and returns how many of the conflicts are new.
    fn add_conflicts(&mut self, edge: usize, others: &[usize]) -> i64 {
        let mut added = 0;
        for &other in others {
            if self.rows.insert(edge, other) && self.rows.insert(other, edge) {
                added += 1;
            }
        }
        added
    }

    /// Decides `edge` in `state` and propagates. False if that is infeasible.
    fn try_decision(&self, state: &mut Propagator, edge: usize, is_taken: bool) -> bool {
        state.assume(literal(edge, is_taken), &self.rows) && state.take_bridges(&self.rows)
    }

    /// Probes `edge`, with each of `partners` if it is for pairs, and leaves `state` as it was.
    fn probe(
        &self,
        state: &mut Propagator,
        edge: usize,
        probe: Probe,
        partners: impl Iterator<Item = usize>,
    ) -> Finding {
        let mark = state.trail.len();
        let is_feasible = self.try_decision(state, edge, true)
            && (probe == Probe::Edge || self.probe_partners(state, probe, partners));
        // Every edge that is dropped once `edge` is taken conflicts with it.
        let dropped = state.trail[mark..]
            .iter()
            .filter(|&&literal| probe != Probe::Edge && !takes_edge(literal));
        let others = dropped.map(|&literal| edge_of(literal)).collect();
        state.undo(mark);
        if !is_feasible {
            return Finding::Decided(literal(edge, false));
        }
        let is_needed = probe == Probe::Edge && !self.try_decision(state, edge, false);
        state.undo(mark);
        if is_needed {
            Finding::Decided(literal(edge, true))
        } else {
            Finding::Conflicts(others)
        }
    }

    /// Drops each of `partners` that leads to a dead end. False if that is a dead end itself.
    fn probe_partners(
        &self,
        state: &mut Propagator,
        probe: Probe,
        partners: impl Iterator<Item = usize>,
    ) -> bool {
        let share = self
            .budgets
            .map_or(u64::MAX, |left| left[probe as usize] as u64 / BATCH as u64);

        for partner in partners {
            if state.work > share || self.stop.is_set() {
                break;
            } else if !state.is_free(partner) {
                continue;
            }
            let mark = state.trail.len();
            let is_feasible = state.assume(literal(partner, true), &self.rows)
                && (probe == Probe::QuickPairs || state.take_bridges(&self.rows));
            state.undo(mark);
            if !is_feasible && !self.try_decision(state, partner, false) {
                return false;
            }
        }
        true
    }

    /// Contracts the taken edges and deletes the dropped ones. `None` if no spanning tree is left.
    fn contract(self, graph: &ConflictGraph) -> Option<Reduced> {
        let Self { state, rows, .. } = self;
        let taken: Vec<u32> = state.taken.iter().map(|edge| edge as u32).collect();
        let mut components = UnionFind::new(graph.vertices);
        for &edge in &taken {
            let [u, v] = graph.ends[edge as usize];
            if !components.union(u, v) {
                return None;
            }
        }
        let representatives: Vec<u32> = (0..graph.vertices as u32)
            .filter(|&vertex| components.find(vertex) == vertex)
            .collect();
        let mut number = |vertex: u32| {
            let representative = components.find(vertex);
            representatives.partition_point(|&other| other < representative) as u32
        };
        let contracted = state
            .free()
            .into_iter()
            .map(|edge| (edge as u32, graph.ends[edge].map(&mut number)));
        let (origins, ends): (Vec<u32>, Vec<_>) = contracted.filter(|(_, [u, v])| u != v).unzip();
        let mut numbers = vec![None; graph.edges()];
        for (number, &edge) in (0..).zip(&origins) {
            numbers[edge as usize] = Some(number);
        }
        let pairs = (0..).zip(&origins).flat_map(|(number, &edge)| {
            let later = rows
                .of(edge as usize, &state.alive)
                .filter(move |&other| other > edge as usize);
            later
                .filter_map(|other| numbers[other])
                .map(move |other| (number, other))
        });
        let conflicts = SimpleGraph::new(origins.len(), pairs);
        let costs = origins
            .iter()
            .map(|&edge| graph.costs[edge as usize])
            .collect();
        let graph = ConflictGraph {
            vertices: representatives.len(),
            ends,
            costs,
            conflicts,
        };
        let is_connected = graph.forest(0..graph.edges() as u32).len() + 1 == graph.vertices;
        is_connected.then_some(Reduced {
            graph,
            origins,
            taken,
        })
    }
}
