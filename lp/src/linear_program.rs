//! Our simplex on a plain LP, for callers that check its answer themselves.

use billhook_shared::{Columns, matrix::Rows};

use crate::{
    highs::Ending,
    simplex::{Engine, Limits, Start},
};

/// An LP with the basis of its last solve. Integrality is ignored.
pub struct LinearProgram {
    engine: Engine,
    start: Start,
}

impl LinearProgram {
    /// The LP that minimises the costs of `columns`, whose bounds must not cross.
    pub fn new(columns: &Columns, rows: &Rows) -> Self {
        let mut engine = Engine::new(&columns.costs, rows);
        for (column, (&lower, &upper)) in columns.lower.iter().zip(&columns.upper).enumerate() {
            engine.set_bounds(column, lower, upper);
        }
        Self {
            engine,
            start: Start::Dual,
        }
    }

    /// Sets by how much a point may violate a row or a bound.
    pub fn set_primal_tolerance(&mut self, tolerance: f64) {
        self.engine.set_primal_tolerance(tolerance);
    }

    /// Takes a new objective. The next solve goes on from the last point, by the primal simplex.
    pub fn change_costs(&mut self, costs: &[f64]) {
        self.engine.change_costs(costs);
        self.start = Start::Primal;
    }

    /// Solves, in at most so many `iterations`.
    pub fn solve(&mut self, iterations: u64) -> Ending {
        let start = std::mem::replace(&mut self.start, Start::Dual);
        self.engine.solve(
            start,
            Limits {
                iterations,
                ..Limits::NONE
            },
        )
    }

    /// The same with new factors, refined values and tight tolerances.
    pub fn sharpen(&mut self, iterations: u64) -> Ending {
        self.start = Start::Sharp;
        self.solve(iterations)
    }

    /// The columns' values after a solve.
    pub fn point(&self) -> Vec<f64> {
        self.engine.point().collect()
    }

    /// The objective there, without the constant.
    pub fn objective(&self) -> f64 {
        self.engine.objective()
    }

    /// The iterations of all solves.
    pub fn iterations(&self) -> u64 {
        self.engine.iterations
    }
}
