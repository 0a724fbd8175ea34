//! Our simplex on a plain LP, for callers that check its answer themselves.

use billhook_shared::{Columns, Stop, matrix::Rows, summation::dot};

use crate::{
    highs::{AT_LOWER, AT_UPPER, BASIC, Ending},
    simplex::{Engine, Limits, Start},
};

/// A value counts as at a limit within this share of its terms.
const AT_LIMIT: f64 = 1e-9;

/// An LP with the basis of its last solve. Integrality is ignored.
pub struct LinearProgram {
    engine: Engine,
    start: Start,
    width: usize,
    stop: Stop,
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
            width: columns.costs.len(),
            stop: Stop::default(),
        }
    }

    /// The same LP, whose solves end once `stop` is set.
    #[must_use]
    pub fn stopped_by(self, stop: &Stop) -> Self {
        Self {
            stop: stop.clone(),
            ..self
        }
    }

    /// Has the next solve begin at the vertex `point` of the LP, which has these `columns` and `rows`.
    pub fn start_from(&mut self, point: &[f64], columns: &Columns, rows: &Rows) {
        let status = |value: f64, size: f64, lower: f64, upper: f64| match AT_LIMIT * size.max(1.0)
        {
            slack if value <= lower + slack => AT_LOWER,
            slack if value >= upper - slack => AT_UPPER,
            _ => BASIC,
        };
        let of_columns = (0..self.width)
            .map(|j| status(point[j], point[j].abs(), columns.lower[j], columns.upper[j]));
        // A row's logical variable is its negative.
        let of_rows = rows.iter().map(|row| {
            let activity = dot(row.terms().map(|(column, value)| (value, point[column])));
            status(
                -activity.value(),
                activity.magnitude(),
                -row.upper,
                -row.lower,
            )
        });
        self.engine
            .load(&of_columns.chain(of_rows).collect::<Vec<u8>>());
        self.start = Start::Primal;
    }

    /// Gives a column new bounds, which must not cross.
    pub fn change_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.engine.set_bounds(column, lower, upper);
    }

    /// The same for the sides of a row.
    pub fn change_sides(&mut self, row: usize, lower: f64, upper: f64) {
        self.engine.set_bounds(self.width + row, -upper, -lower);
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
                should_stop: &|_| self.stop.is_set(),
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

    /// The rows' multipliers after an optimal solve. A positive one belongs to a lower side.
    pub fn multipliers(&self) -> Vec<f64> {
        self.engine.multipliers().collect()
    }

    /// After an infeasible solve, the multipliers by which the rows add up to a contradiction.
    pub fn farkas_ray(&self) -> Vec<f64> {
        self.engine.farkas_ray()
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
