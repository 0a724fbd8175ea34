//! The connected graph that workers get, and the strategies that order it.

use std::sync::Arc;

use billhook_shared::{Engine, Method, Model, Settings, Strategy};
use serde::{Deserialize, Serialize};

use super::{formulation::Positions, search};
use crate::graph::SimpleGraph;

/// A component to be ordered. A solution lists its vertices in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Layout {
    pub graph: SimpleGraph,
    /// A lower bound on the width of the whole instance. A narrower order is worth no less than this.
    pub floor: usize,
}

pub(super) fn solution(order: &[u32]) -> Vec<f64> {
    order.iter().map(|&vertex| f64::from(vertex)).collect()
}

/// For each prefix of `order`, its number of vertices with a neighbour outside it.
pub(super) fn cut_values<'a>(
    graph: &'a SimpleGraph,
    order: &'a [u32],
) -> impl Iterator<Item = usize> + 'a {
    let mut waiting: Vec<usize> = (0..graph.vertices())
        .map(|vertex| graph.degree(vertex))
        .collect();
    let (mut is_placed, mut open) = (vec![false; graph.vertices()], 0);
    order.iter().map(move |&vertex| {
        for other in graph.neighbours(vertex as usize) {
            waiting[other] -= 1;
            open -= usize::from(is_placed[other] && waiting[other] == 0);
        }
        is_placed[vertex as usize] = true;
        open += usize::from(waiting[vertex as usize] > 0);
        open
    })
}

pub(super) fn width(graph: &SimpleGraph, order: &[u32]) -> usize {
    cut_values(graph, order).max().unwrap_or(0)
}

impl Model for Layout {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        if !sorted
            .into_iter()
            .eq((0..self.graph.vertices()).map(|vertex| vertex as f64))
        {
            return Err("the order does not list each vertex once".to_owned());
        }
        let order: Vec<u32> = values.iter().map(|&vertex| vertex as u32).collect();
        Ok(width(&self.graph, &order).max(self.floor) as f64)
    }

    fn step(&self) -> f64 {
        1.0
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        if settings.method == Method::Simplex {
            if Positions::fits(&self.graph) {
                return vec![Strategy::new(Method::Simplex)];
            }
            tracing::warn!(
                "A component of {} vertices is too large for the integer program: the search takes it",
                self.graph.vertices()
            );
        }
        search::strategies(settings)
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match strategy.method {
            Method::Simplex => Engine::BranchAndCut(Box::new(Positions::new(self))),
            _ => Engine::Search(search::new(self, strategy, settings)),
        }
    }
}
