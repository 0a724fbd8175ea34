//! Chooses what to branch on.
//!
//! If each candidate in one set conflicts with each in another, a solution avoids one of the two
//! sets. One candidate against its conflicts is the usual branching on a vertex. A clique against
//! itself is, for a matrix, the choice of a column's block.

use crate::graph::{Bitset, Matching, Words};

/// A biclique scores the size of its opposite side times this power of the size of the pivot's. It
/// is below 1 because solutions that avoid both sides are in both children.
const GROUP_POWER: f64 = 0.6;

/// A vertex joins the pivot only if it shares one in this many of its conflicts. Others almost
/// never pay.
const LEAST_SHARE: usize = 4;

/// For each shore, the candidates that one child rules out. It starts from `pivot`, a candidate for
/// `shore`, against all its conflicts, and gives up conflicts for more candidates on the pivot's
/// side while that may give a better balanced pair. `joiners` is working memory.
#[inline(always)]
pub(super) fn biclique<W: Words>(
    node: &Matching<W>,
    closed: &[Bitset<W>],
    shore: usize,
    pivot: usize,
    joiners: &mut Vec<usize>,
    work: &mut u64,
) -> [Bitset<W>; 2] {
    let score = |group: usize, opposite: usize| (group as f64).powf(GROUP_POWER) * opposite as f64;
    let mut opposite = closed[pivot].and(&node.candidates[1 - shore]);
    let mut group = Bitset::<W>::new(closed.len());
    group.insert(pivot);
    let mut best_score = 0.0;
    let mut best_group = group.clone();
    let mut best_opposite = opposite.clone();
    let fewest = (opposite.len() / LEAST_SHARE).max(1);
    joiners.clear();
    joiners.extend(
        node.candidates[shore]
            .iter()
            .filter(|&vertex| vertex != pivot),
    );
    loop {
        // A vertex that conflicts with the whole opposite side joins for free. Of the others, the
        // one that shares the most joins next.
        let size = opposite.len();
        let mut most_shared = 0;
        let mut closest = 0;
        let mut kept = 0;
        *work += joiners.len() as u64;
        for at in 0..joiners.len() {
            let vertex = joiners[at];
            let shared = closed[vertex].count_common(&opposite);
            if shared == size {
                group.insert(vertex);
            } else if shared >= fewest {
                // The vertices ascend, so the last of equals wins.
                if shared >= most_shared {
                    most_shared = shared;
                    closest = vertex;
                }
                joiners[kept] = vertex;
                kept += 1;
            }
        }
        joiners.truncate(kept);
        if score(group.len(), size) > best_score {
            best_score = score(group.len(), size);
            best_group = group.clone();
            best_opposite = opposite.clone();
        }
        // No later biclique beats one that all remaining vertices join at the closest one's price.
        if kept == 0 || score(group.len() + kept, most_shared) <= best_score {
            return if shore == 0 {
                [best_group, best_opposite]
            } else {
                [best_opposite, best_group]
            };
        }
        opposite.intersect(&closed[closest]);
    }
}
