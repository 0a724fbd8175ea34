//! A quick lower bound. Contracting an edge never raises the pathwidth, and no graph's is below its
//! least degree. See Bodlaender, Koster and Wolle, "Contraction and treewidth lower bounds".

use std::collections::BTreeSet;

use billhook_shared::Stop;
use rustc_hash::FxHashSet;

use crate::graph::SimpleGraph;

/// The greatest least degree met while each vertex of least degree in turn is contracted into the
/// neighbour with which it has fewest in common.
pub(super) fn degree_bound(graph: &SimpleGraph, stop: &Stop) -> usize {
    let mut around: Vec<FxHashSet<usize>> =
        (0..graph.vertices()).map(|vertex| graph.neighbours(vertex).collect()).collect();
    let mut queue: BTreeSet<(usize, usize)> = around.iter().map(FxHashSet::len).zip(0..).collect();
    let mut bound = 0;
    while let Some((degree, vertex)) = queue.pop_first().filter(|_| !stop.is_set()) {
        bound = bound.max(degree);
        if queue.len() <= bound {
            break;
        }
        let own = std::mem::take(&mut around[vertex]);
        // Looking at a few neighbours of low degree keeps dense graphs from taking cubic time.
        let mut hosts: Vec<usize> = own.iter().copied().collect();
        hosts.sort_unstable_by_key(|&other| (around[other].len(), other));
        let Some(&host) = hosts.iter().take(HOSTS).min_by_key(|&&other| own.intersection(&around[other]).count())
        else {
            continue;
        };
        hosts.iter().for_each(|&other| _ = queue.remove(&(around[other].len(), other)));
        for &other in &hosts {
            around[other].remove(&vertex);
            if other != host {
                around[other].insert(host);
                around[host].insert(other);
            }
        }
        queue.extend(hosts.iter().map(|&other| (around[other].len(), other)));
    }
    bound
}

/// The most neighbours that a vertex is tried against.
const HOSTS: usize = 8;
