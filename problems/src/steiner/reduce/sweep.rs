//! One pass of the extended tests over a whole graph.
//!
//! An edge that no optimal tree holds is deleted. A vertex at which none forks is replaced by an
//! edge for each pair of its edges that survives, provided that this adds no edges on balance. The
//! guide is never touched, so the graph stays connected.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::{
    distance::GRAIN,
    edit::{Editor, History, Stage},
    extend::{Evidence, Prover, members},
};
use crate::{graph::Neighbour, steiner::halt::Halt};

/// A vertex with more edges has too many stars to try.
const MAX_STAR: usize = 6;

/// Splits `0..count` into runs, and gives each a prover. Long runs keep its memory of distances
/// warm.
fn in_runs<T: Send>(
    evidence: &Evidence,
    count: usize,
    halt: Halt,
    test: impl Fn(&mut Prover, u32) -> Option<T> + Sync,
) -> Vec<T> {
    let length = count
        .div_ceil(4 * rayon::current_num_threads())
        .max(GRAIN / 2);
    let run = |run: usize| {
        let mut prover = Prover::new(evidence);
        let items = (run * length..count.min((run + 1) * length)).take_while(|_| !halt());
        items
            .filter_map(|item| test(&mut prover, item as u32))
            .collect::<Vec<T>>()
    };
    (0..count.div_ceil(length))
        .into_par_iter()
        .flat_map_iter(run)
        .collect()
}

/// Marks in `evidence` the edges that it rules out, apart from those in `guide`.
pub fn delete_edges(evidence: &Evidence, guide: &[bool], halt: Halt) {
    in_runs(evidence, evidence.graph.edges(), halt, |prover, edge| {
        let ([centre, vertex], dead) = (
            evidence.graph.ends[edge as usize],
            &evidence.dead[edge as usize],
        );
        if !guide[edge as usize]
            && !dead.load(Relaxed)
            && prover.refutes(centre, &[Neighbour { vertex, edge }])
        {
            dead.store(true, Relaxed);
        }
        None::<()>
    });
}

/// The pairs of edges that can replace `vertex`, if no optimal tree forks there.
fn replacement(
    evidence: &Evidence,
    prover: &mut Prover,
    guide: &[bool],
    vertex: u32,
) -> Option<Vec<[u32; 2]>> {
    let around: Vec<Neighbour> = evidence.living(vertex).take(MAX_STAR + 1).collect();
    if evidence.graph.is_terminal[vertex as usize] || !(2..=MAX_STAR).contains(&around.len()) {
        return None;
    }
    let mut star = Vec::new();
    let mut survives = |subset: &u32| {
        star.clear();
        star.extend(members(*subset).map(|at| around[at]));
        star.iter().all(|next| guide[next.edge as usize]) || !prover.refutes(vertex, &star)
    };
    let subsets = 3..1_u32 << around.len();
    if subsets
        .clone()
        .filter(|subset| subset.count_ones() > 2)
        .any(|subset| survives(&subset))
    {
        return None;
    }
    let ends = |pair: u32| [pair.trailing_zeros(), pair.ilog2()].map(|at| around[at as usize].edge);
    let pairs = subsets
        .filter(|subset| subset.count_ones() == 2)
        .filter(survives)
        .map(ends);
    Some(pairs.take(around.len() + 1).collect::<Vec<_>>())
        .filter(|pairs| pairs.len() <= around.len())
}

/// The stage after deleting edges and replacing vertices.
pub fn sweep(
    stage: &Stage,
    history: &mut History,
    evidence: &Evidence,
    halt: Halt,
) -> Option<Stage> {
    let graph = &stage.graph;
    delete_edges(evidence, &stage.guide, halt);
    let mut replaced = in_runs(evidence, graph.vertices(), halt, |prover, vertex| {
        replacement(evidence, prover, &stage.guide, vertex).map(|pairs| (vertex, pairs))
    });
    replaced.sort_by_key(|(vertex, pairs)| {
        pairs.len() as isize - evidence.living(*vertex).count() as isize
    });
    let mut editor = Editor::new(stage, history, |edge| !evidence.dead[edge].load(Relaxed));
    // A replaced vertex gives its neighbours edges that their pairs know nothing of.
    let mut has_new_edges = vec![false; graph.vertices()];
    for (vertex, pairs) in replaced {
        if !has_new_edges[vertex as usize] {
            pairs
                .iter()
                .flatten()
                .for_each(|&edge| has_new_edges[graph.across(edge, vertex) as usize] = true);
            editor.bypass(vertex, &pairs);
        }
    }
    editor.finish()
}
