//! Raises the lower bound by refuting widths on minors, which are far cheaper to search than the
//! graph.
//!
//! A round contracts the graph in one way, and tries to refute the present bound on ever larger
//! minors from that sequence, up to the graph itself. Most rounds keep the surroundings of one of
//! the incumbent's widest cuts, since that is where the graph is hard to order.

use std::sync::Arc;

use billhook_shared::{Context, Explored, Random, Search, Subproblem};
use rand::{Rng, seq::IndexedRandom};

use super::{
    budget::{SLICE, table_bytes},
    depth_first::{DepthFirst, Outcome, Rules},
};
use crate::{
    graph::{SimpleGraph, Words},
    pathwidth::{
        contraction::Contraction,
        model::{Layout, cut_values},
    },
    with_words,
};

/// A minor that has an order within the bound is followed by one with this many times its vertices.
const GROWTH: f64 = 1.15;

/// The least work of a round that does not raise the bound. Every second round gets twice as much,
/// every fourth four times, and so on.
const ROUND_WORK: u64 = 10_000_000;

/// A minor's table may take this share of what the main search's may.
const TABLE_SHARE: u64 = 8;

/// A search for an order of one minor, whatever the width of its bitsets.
struct MinorSearch {
    /// The most that an order's width may be.
    width: usize,
    /// Goes on for about [`SLICE`], and gives the work done too.
    resume: Box<dyn FnMut() -> (Outcome, u64)>,
}

impl MinorSearch {
    fn new<W: Words>(minor: &SimpleGraph, width: usize, table_bytes: u64) -> Self {
        let mut search = DepthFirst::<W>::new(minor, Rules::ALL, table_bytes);
        search.load(&[]);
        Self {
            width,
            resume: Box::new(move || search.run(width, SLICE, u64::MAX)),
        }
    }
}

/// The searches on the minors of one sequence of contractions.
struct Round {
    contraction: Contraction,
    /// The size of the present minor.
    vertices: usize,
    /// The search under way on it.
    search: Option<MinorSearch>,
    budget: u64,
    spent: u64,
}

impl Round {
    /// The search for `width` on the present minor of `graph`: the one under way, or a new one.
    fn take_search(&mut self, graph: &SimpleGraph, width: usize, context: &Context) -> MinorSearch {
        if let Some(search) = self.search.take()
            && search.width == width
        {
            return search;
        }
        let minor = self.contraction.minor(graph, self.vertices);
        let bytes = table_bytes(context) / TABLE_SHARE;
        context.charge(20_000 + 50 * graph.edge_count() as u64);
        with_words!(minor.vertices(), W => MinorSearch::new::<W>(&minor, width, bytes))
    }
}

/// Its one subproblem is the whole part with the bound so far. A round that is lost with its worker
/// costs only time.
pub(super) struct Minors {
    layout: Arc<Layout>,
    random: Random,
    rounds: u64,
    round: Option<Round>,
}

impl Minors {
    pub fn new(layout: Arc<Layout>, seed: u64) -> Self {
        Self {
            layout,
            random: billhook_shared::random(seed),
            rounds: 0,
            round: None,
        }
    }

    fn begin_round(&mut self, bound: usize, context: &Context) -> Round {
        let graph = &self.layout.graph;
        let count = self.layout.graph.vertices();
        // A vertex with a high bias is contracted late, and so stays in the small minors.
        let mut bias: Vec<usize> = (0..count).map(|_| self.random.random_range(0..2)).collect();
        if let Some(incumbent) = context.incumbent() {
            let order: Vec<u32> = incumbent
                .values
                .iter()
                .map(|&vertex| vertex as u32)
                .collect();
            let is_wide = |&(_, cut): &(usize, usize)| cut as f64 >= incumbent.objective;
            let widest: Vec<(usize, usize)> = cut_values(graph, &order)
                .enumerate()
                .filter(is_wide)
                .collect();
            let centre = widest
                .choose(&mut self.random)
                .map_or(0, |&(position, _)| position);
            // From no preference, through one that is worth about a degree, to a strict one.
            let strength =
                [0, 1, 4, count][self.random.random_range(0..4)] * (2 * graph.edge_count() / count);
            for (position, &vertex) in order.iter().enumerate() {
                bias[vertex as usize] += strength * (count - position.abs_diff(centre)) / count;
            }
        }
        let contraction =
            Contraction::new(graph, |vertex| bias[vertex], |_| context.is_interrupted());
        context.charge(contraction.work);
        self.rounds += 1;
        let budget = ROUND_WORK.max(4 * contraction.work) << self.rounds.trailing_zeros();
        Round {
            contraction,
            vertices: count.min(2 * bound + 2),
            search: None,
            budget,
            spent: 0,
        }
    }
}

impl Search for Minors {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let layout = Arc::clone(&self.layout);
        let graph = &layout.graph;
        let mut bound = layout.floor.max(node.bound as usize);
        while !context.prunes(bound as f64) {
            let round = self.round.take().filter(|round| round.spent < round.budget);
            let mut round = round.unwrap_or_else(|| self.begin_round(bound, context));
            let mut search = round.take_search(graph, bound, context);
            let (outcome, work) = (search.resume)();
            context.charge(work);
            round.spent += work;
            match outcome {
                Outcome::Paused => round.search = Some(search),
                Outcome::Exhausted => {
                    bound += 1;
                    round.spent = 0;
                    context.raise_bound(bound as f64);
                    context.tally("widths refuted on minors", 1);
                }
                // The minor is the graph itself, with its own numbers.
                Outcome::Found(order) if round.vertices == graph.vertices() => {
                    super::submit(&order, context)?;
                }
                Outcome::Found(_) => {
                    round.vertices = graph
                        .vertices()
                        .min((GROWTH * round.vertices as f64).ceil() as usize);
                }
            }
            self.round = Some(round);
            if context.should_yield() {
                return Ok(Explored::Open(vec![Subproblem::root(bound as f64)]));
            }
        }
        Ok(Explored::Open(Vec::new()))
    }
}
