//! Among many workers, open nodes travel in bundles.
//!
//! Most open nodes have tiny subtrees, and a lease for each would bury the coordinator. So a report
//! deals its nodes into a few bundles, each of which is one node to the coordinator. A bundle also
//! carries the cuts that its first node starts from, since in a crowd only the root's cuts go to
//! every worker.

use std::sync::Arc;

use billhook_shared::{Context, Cut, Domain, Subproblem, codec};
use serde::{Deserialize, Serialize};

use crate::{error::SearchError, separation::Pool, tree_node::Node};

/// A lone node's decisions begin with their number, which is never zero.
const MARK: u8 = 0;

/// A lease yields one bundle for so much work, times the number of workers. A lease costs the
/// coordinator about a quarter of that.
const WORK_PER_BUNDLE: u64 = 300_000;

/// A short lease was recalled, so its nodes have to feed more workers than its own.
const LEAST_BUNDLES: usize = 3;

/// So many nodes of a bundle keep their warm starts. The others begin from the LP that they find.
const WARM_MEMBERS: usize = 4;

/// The part of a bundle that may be dropped at any time.
#[derive(Default, Serialize, Deserialize)]
struct WarmStarts {
    cuts: Vec<Arc<Cut>>,
    /// Of the first few nodes.
    nodes: Vec<Vec<u8>>,
}

pub(crate) fn is_bundle(leased: &Subproblem) -> bool {
    leased.decisions.first() == Some(&MARK)
}

/// Bundles that hold the `nodes` which a lease has left open.
pub(crate) fn pack(
    mut nodes: Vec<&Node>,
    global: &Domain,
    pool: &Pool,
    context: &Context,
) -> Vec<Subproblem> {
    let grain = WORK_PER_BUNDLE * u64::from(context.workers());
    let count = ((context.work() / grain) as usize).max(LEAST_BUNDLES);
    context.tally("bundled nodes", nodes.len().saturating_sub(count) as u64);
    nodes.sort_by(|a, b| a.bound.total_cmp(&b.bound).then(a.depth.cmp(&b.depth)));
    // Dealt like cards, the bundles are of about equal size.
    let hand = |first: usize| nodes[first..].iter().step_by(count).copied().collect();
    (0..count.min(nodes.len()))
        .map(|first| bundle(hand(first), global, pool))
        .collect()
}

/// The bundle of `nodes`, which ascend by bound.
fn bundle(nodes: Vec<&Node>, global: &Domain, pool: &Pool) -> Subproblem {
    let mut members: Vec<Subproblem> = nodes
        .iter()
        .map(|node| node.encode_for_bundle(global))
        .collect();
    let mut warm_starts = WarmStarts::default();
    for (place, member) in members.iter_mut().enumerate() {
        let warm_start = std::mem::take(&mut member.warm_start);
        if place < WARM_MEMBERS {
            warm_starts.nodes.push(warm_start);
        }
    }
    if let Some(start) = &nodes[0].warm_start {
        warm_starts.cuts = start.cut_ids().filter_map(|id| pool.private(id)).collect();
    }
    // The coordinator takes a node for 2^-depth of the tree.
    let weights = nodes.iter().map(|node| (-f64::from(node.depth)).exp2());
    let shallowest = nodes.iter().map(|node| node.depth).min().unwrap_or(1);
    let depth = (-weights.sum::<f64>().log2()).ceil() as u32;
    Subproblem {
        bound: nodes[0].bound,
        estimate: (nodes.iter().map(|node| node.estimate)).fold(f64::INFINITY, f64::min),
        depth: depth.min(shallowest).max(1),
        decisions: codec::encode(&(MARK, members)),
        warm_start: codec::encode(&warm_starts),
    }
}

/// The nodes of a lease, which is a bundle or a lone node. A bundle's cuts go into the `pool`.
pub(crate) fn unpack(
    leased: &Subproblem,
    columns: usize,
    pool: &mut Pool,
) -> Result<Vec<Node>, SearchError> {
    if !is_bundle(leased) {
        return Ok(vec![Node::decode(leased, columns)?]);
    }
    let (_, mut members): (u8, Vec<Subproblem>) =
        codec::decode(&leased.decisions).map_err(SearchError::CorruptNode)?;
    let warm_starts: WarmStarts = codec::decode(&leased.warm_start).unwrap_or_default();
    for cut in &warm_starts.cuts {
        pool.absorb_private(cut);
    }
    for (member, warm_start) in members.iter_mut().zip(warm_starts.nodes) {
        member.warm_start = warm_start;
    }
    // The node that is opened last is explored first, and that is to be the best.
    (members.iter().rev())
        .map(|member| Node::decode(member, columns))
        .collect()
}

#[cfg(test)]
mod tests {
    use billhook_shared::{BoundChange, trail::Reason};

    use super::*;
    use crate::tree_node::Change;

    const WIDTH: usize = 8;

    fn node(column: u32) -> Node {
        let bounds = BoundChange {
            column,
            lower: 1.0,
            upper: 1.0,
        };
        Node {
            depth: 5,
            changes: vec![Change {
                bounds,
                reason: Reason::Branching,
            }],
            ..Node::decode(&Subproblem::root(column.into()), WIDTH).unwrap()
        }
    }

    #[test]
    fn a_bundle_has_the_least_bound_and_the_weight_of_its_nodes_and_gives_them_all_back() {
        let nodes = [2, 3, 5, 7].map(node);
        let global = Domain::new(vec![0.0; WIDTH], vec![1.0; WIDTH]);
        let mut pool = Pool::new(WIDTH);
        let mut leased = bundle(nodes.iter().collect(), &global, &pool);
        assert_eq!((leased.bound, leased.depth), (2.0, 3));
        leased.warm_start.clear();
        let unpacked = unpack(&leased, WIDTH, &mut pool).unwrap();
        let describe = |node: &Node| (node.bound, node.changes[0].bounds.column);
        let found: Vec<_> = unpacked.iter().map(describe).collect();
        assert_eq!(found, [(7.0, 7), (5.0, 5), (3.0, 3), (2.0, 2)]);
        assert!(!is_bundle(&nodes[0].encode(&global)));
    }
}
