//! Dynamic programming along a narrow graph, after Bertelè and Brioschi, "Nonserial dynamic
//! programming".
//!
//! The vertices are eliminated one by one. The *frontier* holds the others that are adjacent to an
//! eliminated one, and a table has the best weight for each way to place it. So the time doubles
//! with each vertex of the widest frontier, and does not depend on how weak any relaxation is.

mod order;
mod split;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use billhook_shared::{Context, Explored, Random, Search, Subproblem};

use self::{order::Order, split::Placement, table::Value};
use super::{
    graph::{Edge, Graph},
    solution,
};

/// The orders that are tried to learn whether a graph is narrow at all.
const FIRST_TRIES: usize = 4;

/// A program of no more work than this is over before a relaxation would be.
const TRIVIAL_WORK: f64 = 2e7;

/// Tables of no more bytes than this are allowed under any memory limit.
const TRIVIAL_BYTES: f64 = 2e7;

/// One of more work than this is not begun. Better orders may save up to the factor.
const MOST_WORK: f64 = 1e12;
const HOPED_SAVING: f64 = 64.0;

/// The search for a better order gets this share of the program's own work.
const ORDERING_SHARE: f64 = 0.05;

/// Rounding may change a cut's weight by this share of a light edge's, which is within any default gap.
const MOST_ERROR: f64 = 1e-7;

/// The most bytes in the tables, unless a memory limit asks for less.
const MOST_BYTES: f64 = 4e9;

/// Two tables are held at once, and the backward one may have a slot more than the order's width.
const TABLES: f64 = 3.0;

/// Reduction halves weights. They are doubled up to so many times to make them whole again.
const MOST_DOUBLINGS: i32 = 12;

/// The type of the entries.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Precision {
    Short,
    Long,
    Real,
}

/// How a graph's weights are put into the tables.
#[derive(Clone, Copy, Debug)]
struct Arithmetic {
    precision: Precision,
    /// A power of two, by which the weights are multiplied.
    scale: f64,
    /// The most by which rounding can change a cut's weight.
    error: f64,
}

impl Arithmetic {
    fn of(graph: &Graph) -> Self {
        let weights = || graph.edges().iter().map(|edge| edge.2);
        let total: f64 = weights().map(f64::abs).sum();
        let scale = (0..=MOST_DOUBLINGS)
            .map(|doublings| 2.0_f64.powi(doublings))
            .find(|scale| weights().all(|weight| (scale * weight).fract() == 0.0));
        // Every sum that a pass forms has each weight at most twice.
        let fits = |most: f64| scale.is_some_and(|scale| 2.0 * scale * total <= most);
        let precision = if fits(i16::MAX.into()) {
            Precision::Short
        } else if fits(i32::MAX.into()) {
            Precision::Long
        } else {
            Precision::Real
        };
        let is_exact = fits(1.0 / f64::EPSILON);
        // An entry is rounded twice in each step. The sums over a star and in the join add to that.
        let additions = 4 * graph.vertices() + 256;
        Self {
            precision,
            scale: scale.unwrap_or(1.0),
            error: if is_exact {
                0.0
            } else {
                additions as f64 * f64::EPSILON * total
            },
        }
    }

    /// Whether rounding is far too small to hide the lightest tenth of the edges.
    fn is_accurate(self, graph: &Graph) -> bool {
        let is_hidden = |edge: &&Edge| MOST_ERROR * edge.2.abs() < self.error;
        10 * graph.edges().iter().filter(is_hidden).count() <= graph.edges().len()
    }

    fn entry_bytes(self) -> f64 {
        match self.precision {
            Precision::Short => 2.0,
            Precision::Long => 4.0,
            Precision::Real => 8.0,
        }
    }

    fn work(self, order: &Order) -> f64 {
        let steps = order.vertices.len().max(1) as f64;
        steps * split::work_of_step(self.entry_bytes() * order.entries / steps)
    }

    fn bytes(self, order: &Order) -> f64 {
        TABLES * self.entry_bytes() * (1_u64 << order.width) as f64
    }
}

/// What the dynamic program promises on a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prospect {
    /// It ends within milliseconds.
    Trivial,
    /// It is likely to end within minutes.
    Feasible,
    Hopeless,
}

/// The best of the first tries, which are the same in every process.
fn first_order(graph: &Graph) -> Option<Order> {
    let random = &mut billhook_shared::random(0);
    let tries = (0..FIRST_TRIES).filter_map(|_| order::try_once(graph, random));
    tries.min_by(|a, b| a.entries.total_cmp(&b.entries))
}

pub(super) fn prospect(graph: &Graph) -> Prospect {
    let Some(order) = first_order(graph) else {
        return Prospect::Hopeless;
    };
    let arithmetic = Arithmetic::of(graph);
    let (work, bytes) = (arithmetic.work(&order), arithmetic.bytes(&order));
    if !arithmetic.is_accurate(graph) {
        Prospect::Hopeless
    } else if work <= TRIVIAL_WORK && bytes <= TRIVIAL_BYTES {
        Prospect::Trivial
    } else if work <= HOPED_SAVING * MOST_WORK && bytes <= HOPED_SAVING * MOST_BYTES {
        Prospect::Feasible
    } else {
        Prospect::Hopeless
    }
}

/// The search, whose tree is its root alone.
pub(super) struct FrontierSearch {
    graph: Arc<Graph>,
    arithmetic: Arithmetic,
    order: Option<Order>,
    /// The work that has gone into better orders.
    ordering_work: f64,
    /// Whether another strategy will finish the part if this one gives up.
    has_rival: bool,
    random: Random,
}

impl FrontierSearch {
    pub fn new(graph: Arc<Graph>, has_rival: bool, seed: u64) -> Self {
        Self {
            arithmetic: Arithmetic::of(&graph),
            order: first_order(&graph),
            ordering_work: 0.0,
            has_rival,
            random: billhook_shared::random(seed),
            graph,
        }
    }

    /// Tries more orders, and says whether it has tried enough. It stops when the lease should end,
    /// which gives a rival on the same worker its turns before the long part begins.
    fn improve(&mut self, order: &mut Order, context: &Context) -> bool {
        let work_of_try = order::work_of_try(&self.graph);
        loop {
            let budget = ORDERING_SHARE * self.arithmetic.work(order).min(MOST_WORK);
            if self.ordering_work + work_of_try as f64 > budget {
                return true;
            }
            // A wider order might not fit the memory that this one does.
            if let Some(other) = order::try_once(&self.graph, &mut self.random)
                && other.width <= order.width
                && other.entries < order.entries
            {
                *order = other;
            }
            self.ordering_work += work_of_try as f64;
            context.charge(work_of_try);
            if context.should_yield() {
                return false;
            }
        }
    }

    /// Proves the bound, and submits a cut that meets it unless the incumbent does. `None` if that
    /// was interrupted.
    fn solve<T: Value>(&self, order: &Order, context: &Context) -> Option<()> {
        let Arithmetic { scale, error, .. } = self.arithmetic;
        let scaled = (self.graph.edges().iter()).map(|&(u, v, weight)| (u, v, scale * weight));
        let graph = Graph::new(self.graph.vertices(), scaled.collect());
        let mut placement = Placement {
            graph: &graph,
            sides: vec![None; graph.vertices()],
        };
        placement.sides[order::anchor(&graph) as usize] = Some(false);
        let whole = placement.split::<T>(&order.vertices, context)?;
        let bound = -whole.weight / scale - error;
        context.raise_bound(bound);

        let mut pieces = Vec::from(whole.pieces);
        while let Some(piece) = pieces.pop() {
            if context.prunes(bound) || bound >= context.cutoff() {
                return Some(());
            } else if !piece.is_empty() {
                pieces.extend(placement.split::<T>(&piece, context)?.pieces);
            }
        }
        let sides: Vec<bool> = placement.sides.into_iter().flatten().collect();
        let objective =
            (context.submit(solution::values(&sides))).expect("each vertex is in one separator");
        assert!(
            (bound..=bound + 4.0 * error * (graph.vertices() as f64)).contains(&objective),
            "the cut of {objective} does not meet its bound of {bound}"
        );
        context.concede(bound);
        Some(())
    }

    fn give_up(&self, cause: String) -> Result<Explored, String> {
        if self.has_rival {
            tracing::debug!("{cause}");
            Ok(Explored::GaveUp)
        } else {
            Err(cause)
        }
    }
}

impl Search for FrontierSearch {
    fn explore(&mut self, root: Subproblem, context: &Context) -> Result<Explored, String> {
        let Some(mut order) = self.order.take() else {
            return self.give_up("the graph is too wide for the dynamic program".to_owned());
        };
        let is_ready = context.time("ordering", || self.improve(&mut order, context));
        self.order = Some(order.clone());
        if !is_ready {
            return Ok(Explored::Open(vec![root]));
        }
        let (work, bytes) = (self.arithmetic.work(&order), self.arithmetic.bytes(&order));
        tracing::debug!(
            width = order.width,
            work,
            bytes,
            "the dynamic program has its order"
        );
        let limit = context
            .memory_limit()
            .map_or(MOST_BYTES, |bytes| bytes as f64);
        let is_small = bytes <= TRIVIAL_BYTES;
        if (bytes > limit.min(MOST_BYTES) && !is_small) || (work > MOST_WORK && self.has_rival) {
            return self.give_up(format!(
                "the dynamic program has a frontier of {} vertices, and would need {:.0} MB",
                order.width,
                bytes / 1e6
            ));
        }
        context.count_nodes(1);
        let solved = context.time("dynamic program", || match self.arithmetic.precision {
            Precision::Short => self.solve::<i16>(&order, context),
            Precision::Long => self.solve::<i32>(&order, context),
            Precision::Real => self.solve::<f64>(&order, context),
        });
        let bound = context.bound();
        let open = solved.is_none().then_some(Subproblem { bound, ..root });
        Ok(Explored::Open(open.into_iter().collect()))
    }
}
