//! The dynamic program over a tree decomposition, for graphs that have small separators.
//!
//! Going up the decomposition, a table holds the cheapest forest below a bag for each way in which
//! it can meet the bag. Tables stay small by `dominance`, and by a `bound` on the rest of the tree
//! that comes from a dual solution. With a nearly optimal dual, bags of 30 vertices are within
//! reach.
//!
//! A table that overflows keeps the forests with the best bounds. The program is then a beam
//! search: it still finds good trees, and the least bound that it dropped is a bound on all others.
//!
//! Costs must be positive, so that every cheapest connected subgraph is a tree.

mod bound;
mod decomposition;
mod dominance;
mod partition;
mod program;
mod repair;
mod table;
mod traces;

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use rayon::prelude::*;

pub use self::decomposition::{Decomposition, Tries};
use self::{
    bound::Moats,
    program::{Program, Shared, Subtree},
};
use super::{
    ascent::Ascent,
    dynamic::TooLarge,
    graph::{Cost, Graph, Tree},
    halt::Halt,
    reduce::SteinerDistances,
};

/// Subtrees with up to one in so many of the vertices are solved in parallel.
const TASKS: u32 = 6;

/// The work for each edge before the first table.
const SETUP_WORK: u64 = 500;

/// What one run may use.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// The most forests in a table.
    pub capacity: usize,
    /// The work, in units of about a nanosecond.
    pub work: u64,
    pub halt: Halt<'a>,
}

/// What a run found.
pub struct Solved {
    /// The best tree that it found below the ceiling.
    pub tree: Option<Tree>,
    /// No tree costs less. Unless a table overflowed, it is that tree's cost or else the ceiling.
    pub bound: Cost,
    pub work: u64,
}

/// Looks for the cheapest tree below `ceiling`, on the edges that `decomposition` covers.
pub fn solve(
    graph: &Graph,
    decomposition: &Decomposition,
    dual: &Ascent,
    ceiling: Cost,
    limits: Limits,
) -> Result<Solved, TooLarge> {
    assert_eq!(
        dual.root, decomposition.root,
        "the root must stay in the top bag"
    );
    assert!(
        graph.costs.iter().all(|&cost| cost > 0),
        "an edge costs nothing"
    );
    let shared = Shared {
        graph,
        decomposition,
        moats: Moats::new(graph, dual, &decomposition.places),
        distances: SteinerDistances::new(graph, &graph.costs),
        ceiling,
        limits,
        work: AtomicU64::new(SETUP_WORK * graph.edges() as u64),
    };
    // The subtrees do not depend on the number of threads, and so neither does the result.
    let vertices = graph.vertices() as u32;
    let subtrees = decomposition.subtrees(vertices / (8 * TASKS) + 1..vertices / TASKS + 2);
    let climb = |places: &Range<u32>| Program::new(&shared).climb_subtree(places.clone());
    let climbed: Vec<Subtree> = subtrees.par_iter().map(climb).collect::<Result<_, _>>()?;
    let mut program = Program::new(&shared);
    let tree = program.climb_rest(climbed)?.map(|edges| {
        graph
            .tree_within(edges)
            .expect("the last forest joins the terminals")
    });
    let work = shared.work.load(Relaxed);
    if work > limits.work {
        return Err(TooLarge);
    }
    Ok(Solved {
        bound: tree
            .as_ref()
            .map_or(ceiling, |tree| tree.cost)
            .min(program.dropped),
        tree,
        work,
    })
}
