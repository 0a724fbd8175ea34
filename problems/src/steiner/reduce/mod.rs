//! Shrinks a graph to a fixed point of all tests, and splits what is left. Most instances end here.
//!
//! The graph keeps an optimal tree, unless the best tree found so far is optimal itself. A round
//! ascends from several roots, looks for trees near those ascents, and deletes what their bounds
//! and the extended tests rule out. When rounds stop paying, each gets more effort, up to a limit.
//! Then a `flow_round` does the same with a stronger bound.

mod beam;
mod blocks;
mod distance;
mod edit;
mod extend;
mod flow_round;
mod outcome;
mod plan;
mod reducer;
mod scaled;
mod sweep;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use self::reducer::Reducer;
pub use self::{
    distance::{SteinerDistances, explore, long_edges, nearest_terminals},
    edit::{Editor, History, Stage},
    outcome::{Outcome, Piece, PostsolveMap},
    plan::{Level, Plan},
    reducer::{by_alternatives, prune},
};
use super::graph::Graph;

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
        let maps = outcome
            .pieces
            .iter_mut()
            .map(|piece| &mut piece.postsolve_map);
        let lists =
            maps.flat_map(|map| map.edges.iter_mut().chain([&mut map.fixed, &mut map.best]));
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
