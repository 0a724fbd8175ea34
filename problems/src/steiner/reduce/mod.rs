//! Shrinks a graph to a fixed point of all tests, and splits what is left. Most instances end here.
//!
//! The graph keeps an optimal tree, unless the best tree found so far is optimal itself. A round
//! ascends from several roots, looks for trees near those ascents, and deletes what their bounds and
//! the extended tests rule out. When rounds stop paying, each gets more effort, up to a limit.

mod blocks;
mod distance;
mod edit;
mod extend;
mod reducer;
mod sweep;
#[cfg(test)]
mod tests;

use std::str::FromStr;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::reducer::Reducer;
pub use self::{
    distance::{explore, long_edges, nearest_terminals},
    edit::{Editor, History, Stage},
    reducer::by_alternatives,
};
use super::graph::{Cost, Graph, Tree};

/// Says whether to stop now.
pub type Halt<'a> = &'a (dyn Fn() -> bool + Sync);

/// Which tests run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    None,
    /// Degrees, bottleneck distances, nearest vertices and short links.
    Simple,
    Full,
}

impl FromStr for Level {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "none" => Ok(Self::None),
            "simple" => Ok(Self::Simple),
            "full" => Ok(Self::Full),
            _ => Err("expected none, simple or full"),
        }
    }
}

/// What reduction may do.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub level: Level,
    pub heuristics: bool,
    /// Whether the dynamic program may finish a graph.
    pub dynamic: bool,
    pub seed: u64,
    pub halt: Halt<'a>,
}

/// The edges of the unreduced graph behind the solutions of a [`Piece`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Legend {
    /// Behind each edge.
    pub edges: Vec<Vec<u32>>,
    /// Those that go with every tree of the piece.
    pub fixed: Vec<u32>,
    /// Those of the best tree found, which take the place of both.
    pub best: Vec<u32>,
}

/// A graph that is still to be solved.
pub struct Piece {
    pub graph: Graph,
    pub legend: Legend,
    /// What the best tree found is worth as a tree of `graph`, which need not hold it any more.
    pub upper: Option<Cost>,
    pub lower: Cost,
    /// A good tree that `graph` does hold.
    pub guide: Option<Tree>,
}

/// An optimal tree costs `offset` plus the pieces' optima, and lies within `fixed` and their trees.
#[derive(Default)]
pub struct Outcome {
    pub offset: Cost,
    pub fixed: Vec<u32>,
    pub pieces: Vec<Piece>,
}

/// Reduces `graph`, starting from a tree on the edges flagged in `start`. `None` if it has no tree.
pub fn reduce(graph: Graph, start: Option<Vec<bool>>, plan: Plan) -> Option<Outcome> {
    let mut reducer = Reducer::new(graph, start, plan)?;
    let blocks = reducer.run();
    if blocks.is_empty() {
        return Some(reducer.into_outcome());
    }
    let Reducer { stage, history, .. } = reducer;
    let solve = |(block, edges): (Graph, Vec<u32>)| {
        let start = plan.heuristics.then(|| {
            edges
                .iter()
                .map(|&edge| stage.guide[edge as usize])
                .collect()
        });
        let mut outcome = reduce(block, start, plan)?;
        let legends = outcome.pieces.iter_mut().map(|piece| &mut piece.legend);
        let lists = legends.flat_map(|legend| {
            legend
                .edges
                .iter_mut()
                .chain([&mut legend.fixed, &mut legend.best])
        });
        for list in lists.chain([&mut outcome.fixed]) {
            *list = history.unfold(
                list.iter()
                    .map(|&edge| stage.traces[edges[edge as usize] as usize]),
            );
        }
        Some(outcome)
    };
    let mut whole = Outcome {
        offset: stage.offset,
        fixed: stage.unfold(&history, &[]),
        pieces: Vec::new(),
    };
    for outcome in blocks
        .into_par_iter()
        .map(solve)
        .collect::<Option<Vec<_>>>()?
    {
        whole.offset += outcome.offset;
        whole.fixed.extend(outcome.fixed);
        whole.pieces.extend(outcome.pieces);
    }
    Some(whole)
}

/// A good tree within the edges flagged in `kept`, no worse than `guide`, whose edges are among them.
///
/// This is the prune heuristic of Polzin and Vahdati Daneshmand: the subgraph is reduced, and where
/// the tests stall, the edges with the worst bounds go anyway. On the union of several trees it is
/// recombination, and on the arcs that a dual ascent saturated it is ascend-and-prune.
pub fn prune(graph: &Graph, kept: &[bool], guide: &Tree, seed: u64, halt: Halt) -> Option<Tree> {
    let edges: Vec<usize> = (0..graph.edges()).filter(|&edge| kept[edge]).collect();
    let (ends, costs) = edges
        .iter()
        .map(|&edge| (graph.ends[edge], graph.costs[edge]))
        .unzip();
    let in_guide = guide.flags(graph);
    let start = edges.iter().map(|&edge| in_guide[edge]).collect();
    let plan = Plan {
        level: Level::Full,
        heuristics: true,
        dynamic: false,
        seed,
        halt,
    };
    let mut reducer = Reducer::new(
        Graph::new(ends, costs, graph.is_terminal.clone()),
        Some(start),
        plan,
    )?;
    reducer.prune();
    graph.respan(
        reducer
            .best_edges()
            .into_iter()
            .map(|edge| edges[edge as usize] as u32),
    )
}
