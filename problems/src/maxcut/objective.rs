//! The objective of either problem as a sum to minimise, and its graph.
//!
//! For a QUBO, `x_i` says whether `i` is cut from an extra vertex. With `y_ij` saying whether `i`
//! and `j` are cut, `x_i x_j = (x_i + x_j - y_ij) / 2`, so `x' Q x` is minus the weight of a cut.

use super::graph::{Edge, Graph};
use crate::sum::exact_sum;

/// When a term on two vertices counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// If they lie on different sides.
    Cut,
    /// If both lie opposite the last vertex. They may be the same vertex.
    Product,
}

#[derive(Clone, Debug)]
pub(super) struct Objective {
    pub form: Form,
    pub vertices: usize,
    /// Two vertices and a cost each. A pair may come up again: adding its costs could lose the
    /// smaller.
    pub terms: Vec<Edge>,
    /// The constant, as numbers that are still to be added, for the same reason.
    pub constants: Vec<f64>,
}

impl Objective {
    pub fn costs(&self) -> impl Iterator<Item = f64> + Clone {
        self.terms.iter().map(|term| term.2)
    }

    /// The same pairs with other costs, and no constant.
    pub fn with_costs(&self, cost: impl Fn(f64) -> f64) -> Self {
        let terms = self
            .terms
            .iter()
            .map(|&(u, v, old)| (u, v, cost(old)))
            .collect();
        Self {
            terms,
            constants: Vec::new(),
            ..*self
        }
    }

    pub fn counts(&self, &(u, v, _): &Edge, sides: &[bool]) -> bool {
        let (u, v, last) = (
            sides[u as usize],
            sides[v as usize],
            sides[self.vertices - 1],
        );
        match self.form {
            Form::Cut => u != v,
            Form::Product => u != last && v != last,
        }
    }

    /// The costs of the terms that count at `sides`.
    pub fn paid(&self, sides: &[bool]) -> impl Iterator<Item = f64> {
        self.terms
            .iter()
            .filter(|term| self.counts(term, sides))
            .map(|term| term.2)
    }

    /// Whether `sides` is worth less than `other`, however large both values are.
    pub fn prefers(&self, sides: &[bool], other: &[bool]) -> bool {
        exact_sum(self.paid(sides).chain(self.paid(other).map(|cost| -cost))) < 0.0
    }

    /// The graph whose cuts weigh the constant less the objective.
    pub fn graph(&self, build: fn(usize, Vec<Edge>) -> Graph) -> Graph {
        let mut edges = Vec::new();
        for &(u, v, cost) in &self.terms {
            let (extra, half) = (self.vertices as u32 - 1, cost / 2.0);
            match self.form {
                Form::Cut => edges.push((u, v, -cost)),
                Form::Product if u == v => edges.push((u, extra, -cost)),
                Form::Product => edges.extend([(u, v, half), (u, extra, -half), (v, extra, -half)]),
            }
        }
        build(self.vertices, edges)
    }
}
