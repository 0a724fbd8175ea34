//! Leases, and the trees, nodes and progress that they name.

use std::sync::Arc;

use billhook_shared::{
    Subproblem,
    message::{Epoch, Lease, Progress, TreeId},
};

use super::{
    Malformed,
    fields::{number, present},
};
use crate::wire;

pub(super) fn write_tree(tree: TreeId) -> Option<wire::Tree> {
    Some(wire::Tree {
        part: tree.part,
        epoch: tree.epoch.0,
        strategy: tree.strategy,
    })
}

pub(super) fn read_tree(tree: Option<wire::Tree>) -> Result<TreeId, Malformed> {
    let tree = present(tree, "tree")?;
    Ok(TreeId {
        part: tree.part,
        epoch: Epoch(tree.epoch),
        strategy: tree.strategy,
    })
}

pub(super) fn write_node(node: &Subproblem) -> wire::Node {
    let Subproblem {
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    } = node.clone();
    wire::Node {
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    }
}

pub(super) fn read_node(
    wire::Node {
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    }: wire::Node,
) -> Result<Subproblem, Malformed> {
    Ok(Subproblem {
        bound: number(bound)?,
        estimate,
        depth,
        decisions,
        warm_start,
    })
}

pub(super) fn write_lease(lease: &Lease) -> wire::Lease {
    let &Lease {
        id,
        tree,
        ref node,
        cutoff,
        work,
        nodes,
        memory,
        workers,
        rank,
    } = lease;
    wire::Lease {
        id,
        tree: write_tree(tree),
        node: Some(write_node(node)),
        cutoff,
        work,
        nodes,
        memory,
        workers,
        rank,
    }
}

pub(super) fn read_lease(
    wire::Lease {
        id,
        tree,
        node,
        cutoff,
        work,
        nodes,
        memory,
        workers,
        rank,
    }: wire::Lease,
) -> Result<Lease, Malformed> {
    let node = Arc::new(read_node(present(node, "node")?)?);
    Ok(Lease {
        id,
        tree: read_tree(tree)?,
        node,
        cutoff: number(cutoff)?,
        work,
        nodes,
        memory,
        workers,
        rank,
    })
}

pub(super) fn write_progress(
    Progress {
        lease,
        bound,
        cutoff,
        nodes,
    }: Progress,
) -> wire::Progress {
    wire::Progress {
        lease,
        bound,
        cutoff,
        nodes,
    }
}

pub(super) fn read_progress(progress: wire::Progress) -> Result<Progress, Malformed> {
    Ok(Progress {
        lease: progress.lease,
        bound: number(progress.bound)?,
        cutoff: number(progress.cutoff)?,
        nodes: progress.nodes,
    })
}
