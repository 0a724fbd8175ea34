//! The instance's data as it was read, which the reductions and the check both start from.

use crate::{graph::SimpleGraph, input::GraphFile, weights::WeightRange};

pub(super) struct SeparatorInstance {
    pub file: GraphFile,
    pub costs: Vec<f64>,
    pub max_shore: usize,
}

impl SeparatorInstance {
    pub fn range(&self) -> WeightRange {
        WeightRange::of(self.costs.iter().copied())
    }

    pub fn graph(&self) -> SimpleGraph {
        SimpleGraph::new(self.costs.len(), self.file.edges.iter().copied())
    }
}
