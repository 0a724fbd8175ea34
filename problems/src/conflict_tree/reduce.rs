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
    propagate::{ConflictRows, Literal, Propagator, literal},
};
use crate::graph::SimpleGraph;

/// The edges probed on one state. Findings feed on each other, so batches are small.
const BATCH: usize = 16;

/// Under [`Probing::Auto`], each kind of probe starts with this much work, in about nanoseconds,
/// and earns more with each edge that it decides and each conflict that it finds.
const ALLOWANCE: i64 = 2_000_000;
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
        let known = [
            ("none", Self::None),
            ("bridges", Self::Bridges),
            ("edges", Self::Edges),
            ("pairs", Self::Pairs),
        ];
        let found = known
            .into_iter()
            .chain([("auto", Self::Auto)])
            .find(|known| known.0 == name);
        found
            .map(|found| found.1)
            .ok_or("expected none, bridges, edges, pairs or auto")
    }
}

/// What is left after preprocessing.
pub struct Reduced {
    /// The graph with the taken edges contracted.
    pub graph: ConflictGraph,
    /// The edge of the first graph behind each of its own.
    pub origins: Vec<u32>,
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

struct Prober<'a> {
    state: Propagator,
    rows: ConflictRows,
    stop: &'a Stop,
    /// The work that each kind of probe may still do, if that is limited.
    allowances: Option<[i64; 3]>,
}

/// Preprocesses `graph`, without the edges that are `forbidden`. `None` if it has no solution.
pub fn reduce(
    graph: &ConflictGraph,
    forbidden: &[u32],
    probing: Probing,
    stop: &Stop,
) -> Option<Reduced> {
    let (mut state, rows) = (Propagator::new(graph), ConflictRows::new(&graph.conflicts));
    let mut dropped = forbidden.iter().map(|&edge| literal(edge as usize, false));
    if probing == Probing::None {
        dropped
            .all(|literal| state.assume(literal, &rows))
            .then_some(())?;
    } else {
        state.apply(dropped, &rows).then_some(())?;
    }
    let mut prober = Prober {
        state,
        rows,
        stop,
        allowances: (probing == Probing::Auto).then_some([ALLOWANCE; 3]),
    };
    let probes = match probing {
        Probing::None | Probing::Bridges => &[][..],
        Probing::Edges => &[Probe::Edge],
        Probing::Auto | Probing::Pairs => &[Probe::Edge, Probe::QuickPairs, Probe::Pairs],
    };
    let mut phase = 0;
    while let Some(&probe) = probes.get(phase) {
        phase = if prober.pass(probe)? { 0 } else { phase + 1 };
    }
    prober.contract(graph)
}

impl Prober<'_> {
    /// Probes each free edge once, and says whether that changed anything. `None` at a dead end.
    fn pass(&mut self, probe: Probe) -> Option<bool> {
        // The edges that rule out the most are the likeliest to fail, and each failure helps the
        // rest.
        let mut order = self.state.free();
        order.sort_by_cached_key(|&edge| {
            std::cmp::Reverse(self.rows.of(edge, &self.state.alive).count())
        });
        let mut changed = false;
        for batch in order.chunks(BATCH) {
            if self.stop.is_set()
                || self
                    .allowances
                    .is_some_and(|left| left[probe as usize] <= 0)
            {
                break;
            }
            let batch: Vec<usize> = batch
                .iter()
                .copied()
                .filter(|&edge| self.state.is_free(edge))
                .collect();
            let run = |state: &mut Propagator, &edge: &usize| {
                state.work = 0;
                // With bridges, a pair is dear enough to be tried in one order only.
                let partners = order
                    .iter()
                    .copied()
                    .filter(|&partner| probe != Probe::Pairs || partner > edge);
                (self.probe(state, edge, probe, partners), state.work)
            };
            let edges =
                batch
                    .par_iter()
                    .with_min_len(if probe == Probe::Edge { BATCH / 2 } else { 1 });
            let findings: Vec<_> = edges.map_init(|| self.state.clone(), run).collect();
            let (mut decided, mut balance) = (Vec::new(), 0);
            for (&edge, (finding, work)) in batch.iter().zip(findings) {
                balance -= work as i64;
                match finding {
                    Finding::Decided(literal) => decided.push(literal),
                    Finding::Conflicts(others) => {
                        let is_new = |&other: &usize| {
                            self.rows.insert(edge, other) && self.rows.insert(other, edge)
                        };
                        let count = others.into_iter().filter(is_new).count();
                        balance += CONFLICT_REWARD * count as i64;
                        changed |= count > 0;
                    }
                }
            }
            balance += EDGE_REWARD * decided.len() as i64;
            self.allowances
                .iter_mut()
                .for_each(|left| left[probe as usize] += balance);
            changed |= !decided.is_empty();
            (decided.is_empty() || self.state.apply(decided, &self.rows)).then_some(())?;
        }
        Some(changed)
    }

    fn holds(&self, state: &mut Propagator, edge: usize, is_taken: bool) -> bool {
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
        let holds = self.holds(state, edge, true)
            && (probe == Probe::Edge || self.probe_partners(state, probe, partners));
        let dropped = state.trail[mark..]
            .iter()
            .filter(|&&literal| probe != Probe::Edge && literal % 2 == 0);
        let others = dropped.map(|&literal| literal as usize / 2).collect();
        state.undo(mark);
        if !holds {
            return Finding::Decided(literal(edge, false));
        }
        let is_needed = probe == Probe::Edge && !self.holds(state, edge, false);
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
            .allowances
            .map_or(u64::MAX, |left| left[probe as usize] as u64 / BATCH as u64);

        for partner in partners {
            if state.work > share || self.stop.is_set() {
                break;
            } else if !state.is_free(partner) {
                continue;
            }
            let mark = state.trail.len();
            let holds = state.assume(literal(partner, true), &self.rows)
                && (probe == Probe::QuickPairs || state.take_bridges(&self.rows));
            state.undo(mark);
            if !holds && !self.holds(state, partner, false) {
                return false;
            }
        }
        true
    }

    fn contract(self, graph: &ConflictGraph) -> Option<Reduced> {
        let Self { state, rows, .. } = self;
        let taken: Vec<u32> = state.taken.iter().map(|edge| edge as u32).collect();
        let mut components = crate::graph::UnionFind::new(graph.vertices);
        taken
            .iter()
            .all(|&edge| {
                components.union(graph.ends[edge as usize][0], graph.ends[edge as usize][1])
            })
            .then_some(())?;
        let leaders: Vec<u32> = (0..graph.vertices as u32)
            .filter(|&vertex| components.find(vertex) == vertex)
            .collect();
        let mut number = |vertex: u32| {
            let leader = components.find(vertex);
            leaders.partition_point(|&other| other < leader) as u32
        };
        let contracted = state
            .free()
            .into_iter()
            .map(|edge| (edge as u32, graph.ends[edge].map(&mut number)));
        let (origins, ends): (Vec<u32>, Vec<_>) = contracted.filter(|(_, [u, v])| u != v).unzip();
        let mut numbers = vec![None; graph.edges()];
        (0..)
            .zip(&origins)
            .for_each(|(number, &edge)| numbers[edge as usize] = Some(number));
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
            vertices: leaders.len(),
            ends,
            costs,
            conflicts,
        };
        (graph.forest(0..graph.edges() as u32).len() + 1 == graph.vertices).then_some(Reduced {
            graph,
            origins,
            taken,
        })
    }
}
