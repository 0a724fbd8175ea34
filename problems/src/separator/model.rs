//! The graph that workers get, and the strategies that solve it.

use std::sync::Arc;

use billhook_shared::{Engine, Method, Model, Settings, Strategy, tolerance::common_step};
use serde::{Deserialize, Serialize};

use super::{formulation::ShoreFormulation, search};
use crate::graph::SimpleGraph;

/// Where a vertex lies: in shore 0 (A), in shore 1 (B), or in the separator.
pub(super) type Place = u8;
pub(super) const SEPARATOR: Place = 2;

/// The variant of the search that raises the lower bound step by step.
const ASCENT: u32 = 1;

/// The search for the optimum gets this many turns for each one of the ascent. The ascent's cost
/// grows exponentially with the bound, so a small share reaches almost as far as a large one.
const SEARCH_SHARE: u32 = 12;

/// Graphs with a larger share of all possible edges count as dense, as in the paper.
pub(super) const DENSE: f64 = 0.2;

/// The search's bounds are weakest on sparse graphs with unequal costs. There `auto` races it against
/// branch-and-cut, on about one worker in this many.
const RACE_WORKERS: u32 = 4;

/// A vertex separator problem. A solution is the [`Place`] of each vertex.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Separation {
    pub graph: SimpleGraph,
    pub costs: Vec<f64>,
    pub max_shore: usize,
}

impl Separation {
    pub fn vertices(&self) -> usize {
        self.costs.len()
    }

    pub fn density(&self) -> f64 {
        2.0 * self.graph.edge_count() as f64 / (self.vertices() * (self.vertices() - 1)) as f64
    }

    pub fn total_cost(&self) -> f64 {
        self.costs.iter().sum()
    }

    /// The cost of every vertex, if they all have the same and it is not zero.
    pub fn unit(&self) -> Option<f64> {
        self.costs
            .first()
            .copied()
            .filter(|&first| first > 0.0 && self.costs.iter().all(|&cost| cost == first))
    }

    /// The most vertices in a separator that costs `limit` or less, with equal costs of `unit`.
    pub fn most_vertices(&self, limit: f64, unit: f64) -> usize {
        // Rounding up a hair only ever lets a solution through.
        ((limit / unit * (1.0 + billhook_shared::tolerance::ROUNDING)) as usize)
            .min(self.vertices())
    }

    /// The fewest vertices in the smaller and in the larger shore of a solution that costs `limit` or
    /// less. With unequal costs, it is only known that neither is empty.
    pub fn least_sizes(&self, limit: f64) -> [usize; 2] {
        let total = self
            .unit()
            .map_or(0, |unit| self.vertices() - self.most_vertices(limit, unit));
        [
            total.saturating_sub(self.max_shore).max(1),
            total.div_ceil(2).max(1),
        ]
    }

    /// The solution with these shores, each cut down to its `max_shore` dearest vertices.
    pub fn solution(&self, shores: [Vec<usize>; 2]) -> Vec<f64> {
        let mut values = vec![f64::from(SEPARATOR); self.vertices()];
        for (place, mut shore) in (0..).zip(shores) {
            shore.sort_by(|&u, &v| self.costs[v].total_cmp(&self.costs[u]));
            shore
                .iter()
                .take(self.max_shore)
                .for_each(|&vertex| values[vertex] = f64::from(place));
        }
        values
    }
}

impl Model for Separation {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        let count = |place: Place| {
            values
                .iter()
                .filter(|&&value| value == f64::from(place))
                .count()
        };
        if values.len() != self.vertices() || count(0) + count(1) + count(SEPARATOR) != values.len()
        {
            return Err("the solution does not give each vertex a place".to_owned());
        }
        if [0, 1]
            .iter()
            .any(|&shore| !(1..=self.max_shore).contains(&count(shore)))
        {
            return Err("a shore is empty or too large".to_owned());
        }
        if self
            .graph
            .edges()
            .any(|(u, v)| values[u as usize] + values[v as usize] == 1.0)
        {
            return Err("an edge joins the shores".to_owned());
        }
        Ok(values
            .iter()
            .zip(&self.costs)
            .filter(|pair| *pair.0 == f64::from(SEPARATOR))
            .map(|pair| pair.1)
            .sum())
    }

    fn step(&self) -> f64 {
        common_step(self.costs.iter().copied())
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        if !matches!(settings.method, Method::Auto | Method::Search) {
            return vec![Strategy::new(settings.method)];
        }
        let [mut descent, mut ascent] = [Strategy::new(Method::Search); 2];
        (descent.share, ascent.variant) = (SEARCH_SHARE, ASCENT);
        let mut strategies = vec![descent, ascent];
        if settings.method == Method::Auto && self.unit().is_none() && self.density() < DENSE {
            let mut rival = Strategy::new(Method::Volume);
            (rival.share, rival.min_workers) = (SEARCH_SHARE / RACE_WORKERS, RACE_WORKERS);
            strategies.push(rival);
        }
        strategies
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        match strategy.method {
            Method::Search => {
                Engine::Search(search::new(self, settings, strategy.variant == ASCENT))
            }
            method => Engine::BranchAndCut(Box::new(ShoreFormulation::new(self, method, settings))),
        }
    }
}
