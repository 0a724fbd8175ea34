//! Costs in a finer unit, for duals that are not whole numbers.

use crate::steiner::graph::{Cost, FAR, Graph, MAX_TOTAL, Tree};

/// A graph with its costs in a finer unit, in which a dual loses next to nothing by being whole.
pub struct Scaled {
    pub graph: Graph,
    pub scale: Cost,
}

impl Scaled {
    pub fn new(graph: &Graph) -> Self {
        let total = graph
            .costs
            .iter()
            .fold(1, |total: Cost, &cost| total.saturating_add(cost));
        let scale = (MAX_TOTAL / total).max(1);
        let mut graph = graph.clone();
        graph.costs.iter_mut().for_each(|cost| *cost *= scale);
        Self { graph, scale }
    }

    /// What a tree must stay below, if in the old unit it must stay below `ceiling`.
    pub fn ceiling(&self, ceiling: Cost) -> Cost {
        (ceiling - 1).saturating_mul(self.scale).min(FAR - 1) + 1
    }

    /// A lower bound in the old unit.
    pub fn bound(&self, bound: Cost) -> Cost {
        (bound + self.scale - 1).div_euclid(self.scale)
    }

    /// `tree` with its cost in the old unit.
    pub fn tree(&self, tree: Tree) -> Tree {
        Tree {
            cost: tree.cost / self.scale,
            ..tree
        }
    }
}
