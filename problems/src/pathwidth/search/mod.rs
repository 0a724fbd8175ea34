//! BBVSP, the paper's branch and bound over prefixes, with what has been learned since.
//!
//! As in Coudert, Mazauric and Nisse, "Experimental evaluation of a branch and bound algorithm for
//! computing pathwidth", the search builds the order from its far end. A prefix then counts its
//! neighbours outside it, which is the paper's measure on the reversed order.
//!
//! A subproblem is a whole path of the depth-first search, with the moves left at each level. It is
//! split only when another worker is idle, and workers tell each other the sets that they refute.

mod beam;
mod budget;
mod depth_first;
mod minors;
mod prefix;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use billhook_shared::{
    Context, Explored, Method, Search, Settings, Strategy, Subproblem, codec, message::Knowledge,
};

pub(super) use self::table::hash;
use self::{
    beam::Beam,
    budget::{SLICE, table_bytes},
    depth_first::{DepthFirst, Level, Outcome, Rules, split},
    minors::Minors,
    prefix::submit,
};
use super::{model::Layout, symmetry::automorphisms};
use crate::{graph::Words, with_words};

/// A set that took fewer nodes is refuted again faster than it is sent and stored.
const MIN_NODES_TO_SHARE: u64 = 3;

/// Refuted sets go out in notes of about this many words.
const NOTE_WORDS: usize = 8_192;

/// The beam gets as much work as the tree up to here, and a shrinking share from then on.
const BEAM_PARITY: f64 = 2e7;

/// The beam's work grows with this power of the tree's: a third of it at 1 s, a ninth at 30 s.
const BEAM_GROWTH: f64 = 0.7;

/// The variant that raises the lower bound on minors.
const MINORS: u32 = 1;

/// The search on the graph gets this many turns for each one on minors.
const SEARCH_SHARE: u32 = 8;

/// Symmetries are looked for after this much work, so that easy graphs do not wait for them.
const SYMMETRY_WORK: u64 = 3_000_000;

pub(super) fn strategies(settings: &Settings) -> Vec<Strategy> {
    let mut on_graph = Strategy::new(Method::Search);
    on_graph.share = SEARCH_SHARE;
    let mut strategies = vec![on_graph];
    if settings.reductions {
        let mut on_minors = Strategy::new(Method::Search);
        on_minors.variant = MINORS;
        strategies.push(on_minors);
    }
    strategies
}

pub(super) fn new(
    layout: Arc<Layout>,
    strategy: &Strategy,
    settings: &Settings,
) -> Box<dyn Search> {
    if strategy.variant == MINORS {
        return Box::new(Minors::new(layout, settings.seed));
    }
    with_words!(layout.graph.vertices(), W => Box::new(Tree::<W>::new(layout, settings)))
}

/// The largest width that is still of interest, if there is one.
fn wanted_width(bound: f64, vertices: usize, context: &Context) -> Option<usize> {
    (!context.prunes(bound)).then(|| (context.threshold() as usize).min(vertices))
}

/// Why a lease ended.
enum LeaseEnd {
    /// The subproblem has no narrower order.
    Exhausted,
    /// The engine wants the worker back.
    Yielded,
}

/// The search on the graph itself, with the beam search as its heuristic.
struct Tree<W> {
    search: DepthFirst<W>,
    /// The seed of the beam, if one is to run. It is made with the first lease, so workers differ.
    seed: Option<u64>,
    beam: Option<Beam<W>>,
    layout: Arc<Layout>,
    work: u64,
}

impl<W: Words> Tree<W> {
    fn new(layout: Arc<Layout>, settings: &Settings) -> Self {
        let search = DepthFirst::new(&layout.graph, Rules::ALL, 0);
        Self {
            search,
            seed: settings.heuristics.then_some(settings.seed),
            beam: None,
            layout,
            work: 0,
        }
    }

    /// Stores the sets that other workers have refuted, and sends this one's once there are `least`
    /// words.
    fn exchange_refuted_sets(&mut self, least: usize, context: &Context) {
        let table = &mut self.search.table;
        for note in context
            .receive()
            .iter()
            .flat_map(|knowledge| &knowledge.notes)
        {
            let (chunks, _) = note.as_chunks();
            let words: Vec<u64> = chunks
                .iter()
                .map(|&bytes| u64::from_le_bytes(bytes))
                .collect();
            for key in words.chunks_exact(table.stride()) {
                table.insert(key, MIN_NODES_TO_SHARE);
            }
            context.tally(
                "refuted sets received",
                (words.len() / table.stride()) as u64,
            );
        }
        if self.search.outgoing.len() >= least {
            context.share(Knowledge::note(
                self.search
                    .outgoing
                    .drain(..)
                    .flat_map(u64::to_le_bytes)
                    .collect(),
            ));
        }
    }

    /// Gives the beam a turn if it has earned one.
    fn run_beam(&mut self, width: usize, context: &Context) -> Result<(), String> {
        let earned = BEAM_PARITY * (self.work as f64 / BEAM_PARITY).powf(BEAM_GROWTH);
        let Some(beam) = self.beam.as_mut().filter(|beam| beam.work as f64 <= earned) else {
            return Ok(());
        };
        let incumbent: Vec<u16> = context
            .incumbent()
            .iter()
            .flat_map(|best| best.values.iter().rev())
            .map(|&vertex| vertex as u16)
            .collect();
        let before = beam.work;
        let found = context.time("beam search", || {
            beam.run(&mut self.search.moves, width, &incumbent, 2 * SLICE)
        });
        context.charge(beam.work - before);
        if let Some(order) = found {
            submit(&order, context)?;
        }
        Ok(())
    }

    /// Searches for orders that beat the incumbent, given the subproblem's `bound`.
    fn run(&mut self, bound: f64, context: &Context) -> Result<LeaseEnd, String> {
        let count = self.search.moves.closed.len();
        loop {
            self.exchange_refuted_sets(NOTE_WORDS, context);
            if let Some(width) = wanted_width(bound, count, context) {
                self.run_beam(width, context)?;
            }
            // The sets received hold for the present cutoff, so the width is read after them.
            let Some(width) = wanted_width(bound, count, context) else {
                return Ok(LeaseEnd::Exhausted);
            };
            let before = self.search.nodes;
            let (outcome, work) = self.search.run(width, SLICE, context.nodes_left().max(1));
            if (self.work..self.work + work).contains(&SYMMETRY_WORK) {
                self.search.automorphisms =
                    context.time("symmetry", || automorphisms(&self.layout.graph));
            }
            self.work += work;
            context.charge(work);
            context.count_nodes(self.search.nodes - before);
            match outcome {
                Outcome::Found(order) => {
                    submit(&order, context)?;
                }
                Outcome::Exhausted => return Ok(LeaseEnd::Exhausted),
                Outcome::Paused => {}
            }
            if context.should_yield() {
                return Ok(LeaseEnd::Yielded);
            }
        }
    }
}

impl<W: Words> Search for Tree<W> {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let levels: Vec<Level> = if node.decisions.is_empty() {
            Vec::new()
        } else {
            codec::decode(&node.decisions)?
        };
        self.search
            .load(&levels)
            .ok_or("the node's path is not one in this graph")?;
        if let Some(seed) = self.seed.take() {
            self.beam = Some(Beam::new(
                node.decisions
                    .iter()
                    .fold(seed, |seed, &byte| hash(&[seed, byte.into()])),
            ));
        }
        self.search.table.set_limit(table_bytes(context));
        self.search.min_nodes_to_share = if context.workers() == 1 {
            u64::MAX
        } else {
            MIN_NODES_TO_SHARE
        };
        let end = self.run(node.bound.max(self.layout.floor as f64), context)?;
        self.exchange_refuted_sets(1, context);
        let mut levels = match end {
            LeaseEnd::Yielded => self.search.save(),
            LeaseEnd::Exhausted => Vec::new(),
        };
        // A lease is recalled when another worker is idle.
        let other = if context.is_recalled() {
            split(&mut levels)
        } else {
            None
        };
        let subproblem = |levels: Vec<Level>| Subproblem {
            depth: levels.len() as u32,
            decisions: codec::encode(&levels),
            ..Subproblem::root(node.bound)
        };
        Ok(Explored::Open(
            [levels]
                .into_iter()
                .chain(other)
                .filter(|levels| !levels.is_empty())
                .map(subproblem)
                .collect(),
        ))
    }
}
