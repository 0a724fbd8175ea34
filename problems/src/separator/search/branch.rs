//! Chooses what to branch on.
//!
//! If each candidate in one set conflicts with each in another, a solution avoids one of the two
//! sets. One candidate against its rivals is the usual branching on a vertex. A clique against
//! itself is, for a matrix, the choice of a column's block.

use crate::graph::{Bitset, Matching, Words};

/// A pair of sets scores its rivals times this power of its group. It is below 1 because solutions
/// that avoid both sets are in both children.
const GROUP_POWER: f64 = 0.6;

/// A companion keeps at least one in this many of the pivot's rivals. Others almost never pay.
const LEAST_SHARE: usize = 4;

/// For each shore, the candidates that one child rules out. It starts from `pivot`, a candidate for
/// `shore`, and trades rivals for companions while that may give a better balanced pair.
#[inline(always)]
pub(super) fn biclique<W: Words>(
    node: &Matching<W>,
    closed: &[Bitset<W>],
    (shore, pivot): (usize, usize),
    companions: &mut Vec<usize>,
    work: &mut u64,
) -> [Bitset<W>; 2] {
    let mut rivals = closed[pivot].and(&node.candidates[1 - shore]);
    let mut group = Bitset::<W>::new(closed.len());
    group.insert(pivot);
    let mut best = (0.0, group.clone(), rivals.clone());
    let score = |group: usize, rivals: usize| (group as f64).powf(GROUP_POWER) * rivals as f64;
    let fewest = (rivals.len() / LEAST_SHARE).max(1);
    companions.clear();
    companions.extend(
        node.candidates[shore]
            .iter()
            .filter(|&vertex| vertex != pivot),
    );
    loop {
        let (size, mut closest, mut kept) = (rivals.len(), (0, 0), 0);
        *work += companions.len() as u64;
        for at in 0..companions.len() {
            let vertex = companions[at];
            let shared = closed[vertex].count_common(&rivals);
            if shared == size {
                group.insert(vertex);
            } else if shared >= fewest {
                closest = closest.max((shared, vertex));
                companions[kept] = vertex;
                kept += 1;
            }
        }
        companions.truncate(kept);
        if score(group.len(), size) > best.0 {
            best = (score(group.len(), size), group.clone(), rivals.clone());
        }
        if kept == 0 || score(group.len() + kept, closest.0) <= best.0 {
            return if shore == 0 {
                [best.1, best.2]
            } else {
                [best.2, best.1]
            };
        }
        rivals.intersect(&closed[closest.1]);
    }
}
