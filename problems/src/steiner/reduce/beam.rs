//! When the dynamic program on a tree decomposition runs, and with how much room and work.

use super::{reducer::Reducer, scaled::Scaled};
use crate::steiner::{
    ascent::Ascent,
    treewidth::{self, Decomposition, Limits, Tries},
};

/// The capacity of the tables at first and at most, and the factor from one run to the next. A full
/// table takes about 70 MB.
const LEAST_CAPACITY: usize = 1 << 7;
const MAX_CAPACITY: usize = 1 << 19;
const WIDENING: usize = 4;

/// Even the smallest tables take about this much work for each edge.
const LEAST_WORK: u64 = 15_000;

/// The capacity of the tables on a subgraph.
const SUBGRAPH_CAPACITY: usize = 1 << 9;

/// A run that closes this share of the gap earns the next one this many times its own work.
const PROMISING_SHARE: f64 = 0.1;
const PROMISING_WORK: u64 = 8;

/// But no run gets more than this many times the work that all were given. On a small, wide graph
/// each run closes some of the gap, and the search is still far faster.
const OVERDRAFT: u64 = 3;

/// The most orders tried for one decomposition. They get a quarter of the work.
const ORDERS: u32 = 32;

/// Up to this width, the program can do without a good bound. It then gets this much work for each
/// vertex, since nothing but branching comes after it.
const NARROW_WIDTH: usize = 13;
const NARROW_WORK: u64 = 3_000_000;

/// The work for each vertex that the orders of such a graph get.
const NARROW_ORDER_WORK: u64 = 50_000;

/// The runs on one graph so far.
pub struct Beam {
    /// The capacity for the next.
    capacity: usize,
}

impl Default for Beam {
    fn default() -> Self {
        Self {
            capacity: LEAST_CAPACITY,
        }
    }
}

impl Reducer<'_> {
    /// Runs the program on the edges that are not `dead`, with ever more room, while the `work`
    /// lasts.
    pub(super) fn widen_beam(
        &mut self,
        beam: &mut Beam,
        scaled: &Scaled,
        dual: &Ascent,
        dead: &[bool],
        mut work: u64,
    ) {
        let (graph, halt) = (&scaled.graph, self.plan.halt);
        if work < LEAST_WORK * dead.iter().filter(|&&dead| !dead).count() as u64 {
            return;
        }
        let tries = Tries {
            max_width: usize::MAX,
            count: ORDERS,
            work: work / 4,
        };
        let found = Decomposition::search(graph, dead, dual.root, tries, &mut self.random, halt);
        let Some(decomposition) = found else { return };
        let most_work = OVERDRAFT * work;
        while !self.is_over() {
            let limits = Limits {
                capacity: beam.capacity,
                work,
                halt,
            };
            let Some(solved) = self.run_program(scaled, &decomposition, dual, limits) else {
                return;
            };
            if beam.capacity >= MAX_CAPACITY {
                return;
            }
            beam.capacity *= WIDENING;
            work -= solved.work;
            let gap = scaled.ceiling(self.ceiling()) - dual.value;
            if (solved.bound - dual.value) as f64 >= PROMISING_SHARE * gap as f64 {
                work = work.max(most_work.min(PROMISING_WORK * solved.work));
            } else if work < 2 * solved.work {
                return;
            }
        }
    }

    /// Looks for a better tree without the edges `left_out`, within `work`.
    pub(super) fn search_subgraph(
        &mut self,
        scaled: &Scaled,
        dual: &Ascent,
        left_out: &[bool],
        work: u64,
    ) {
        let (graph, halt) = (&scaled.graph, self.plan.halt);
        let tries = Tries {
            max_width: usize::MAX,
            count: ORDERS,
            work: work / 8,
        };
        let limits = Limits {
            capacity: SUBGRAPH_CAPACITY,
            work,
            halt,
        };
        let ceiling = scaled.ceiling(self.ceiling());
        if let Some(found) =
            Decomposition::search(graph, left_out, dual.root, tries, &mut self.random, halt)
            && let Ok(solved) = treewidth::solve(graph, &found, dual, ceiling, limits)
        {
            tracing::trace!(
                width = found.width,
                work = solved.work,
                tree = solved.tree.is_some(),
                "subgraph"
            );
            self.offer(solved.tree.map(|tree| scaled.tree(tree)));
        }
    }

    /// Runs the program with all its room, if the graph has a narrow decomposition.
    pub(super) fn solve_if_narrow(&mut self) {
        let scaled = Scaled::new(&self.stage.graph);
        let (graph, root, halt) = (&scaled.graph, self.favourite_root(), self.plan.halt);
        let tries = Tries {
            max_width: NARROW_WIDTH,
            count: ORDERS,
            work: NARROW_ORDER_WORK * graph.vertices() as u64,
        };
        let dead = vec![false; graph.edges()];
        if let Some(found) =
            Decomposition::search(graph, &dead, root, tries, &mut self.random, halt)
        {
            let limits = Limits {
                capacity: MAX_CAPACITY,
                work: NARROW_WORK * graph.vertices() as u64,
                halt,
            };
            self.run_program(&scaled, &found, &Ascent::new(graph, root, None), limits);
        }
    }

    /// Runs the program once, and takes in its tree and its bound.
    fn run_program(
        &mut self,
        scaled: &Scaled,
        decomposition: &Decomposition,
        dual: &Ascent,
        limits: Limits,
    ) -> Option<treewidth::Solved> {
        let ceiling = scaled.ceiling(self.ceiling());
        let solved = treewidth::solve(&scaled.graph, decomposition, dual, ceiling, limits).ok();
        tracing::trace!(
            width = decomposition.width,
            capacity = limits.capacity,
            bound = solved.as_ref().map(|solved| scaled.bound(solved.bound)),
            work = solved.as_ref().map(|solved| solved.work),
            "tree decomposition"
        );
        let mut solved = solved?;
        self.offer(solved.tree.take().map(|tree| scaled.tree(tree)));
        self.raise_lower(scaled.bound(solved.bound));
        Some(solved)
    }
}
