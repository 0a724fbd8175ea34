//! The model that presolve leaves, with its rows and columns numbered afresh.

use billhook_shared::{Columns, Row};

use crate::{
    logic::{Implications, ProbingMemory},
    numerics::ROUND_OFF,
    postsolve::{Postsolve, Shape},
    problem::{Kind, Problem, Side, Sign},
};

/// A presolved model. It is a minimisation, and its objective has the model's values.
#[derive(Clone, Debug, Default)]
pub struct Reduced {
    /// Implied integers are marked as integer here.
    pub columns: Columns,
    /// Each has ascending columns.
    pub rows: Vec<Row>,
    /// The integer columns that were continuous. Once the others are whole, these are so too in
    /// some optimum.
    pub implied_integers: Vec<u32>,
    /// What probing has found.
    pub implications: Implications,
}

/// The search allows for rounding by the size of what it sees. So an inequality that has lost digits
/// to terms which are gone is relaxed by that loss, as far as a small share of the tolerance goes.
fn safe_limit(problem: &Problem, side: Side) -> f64 {
    let limit = problem.limit_estimate(side);
    let has_lost_digits = limit.error > 16.0 * ROUND_OFF * limit.value.abs();
    match has_lost_digits && !problem.is_equation(side.row) {
        true => limit.value + limit.error.min(problem.tolerance / 100.0),
        false => limit.value,
    }
}

impl Reduced {
    /// What is left of `problem`. `postsolve` learns where its rows and columns came from.
    pub(crate) fn new(
        problem: &Problem,
        memory: &ProbingMemory,
        postsolve: &mut Postsolve,
    ) -> Self {
        let mut reduced = Self::default();
        let mut positions = vec![None; problem.width()];
        for (position, column) in (0..).zip(problem.columns()) {
            let data = problem.column(column);
            positions[column] = Some(position);
            reduced.columns.costs.push(data.cost);
            reduced.columns.lower.push(data.lower);
            reduced.columns.upper.push(data.upper);
            reduced.columns.integer.push(data.is_integer());
            if data.kind == Kind::ImpliedInteger {
                reduced.implied_integers.push(position);
            }
        }
        reduced.columns.constant = problem.constant();
        let mut terms = Vec::new();
        for row in problem.rows() {
            let renumbered = |(column, value): (usize, f64)| Some((positions[column]?, value));
            terms.extend(problem.terms(row).iter().filter_map(renumbered));
            terms.sort_unstable_by_key(|term| term.0);
            let [lower, upper] =
                Sign::BOTH.map(|sign| sign.times(safe_limit(problem, Side { row, sign })));
            reduced
                .rows
                .push(Row::new(terms.drain(..), lower + 0.0, upper));
        }
        reduced.implications = memory.implications(|j| positions[j].map(|at| at as usize));
        // A column may have become binary since its bounds were found.
        let is_binary = |column: u32| {
            let (columns, j) = (&reduced.columns, column as usize);
            columns.integer[j] && columns.lower[j] == 0.0 && columns.upper[j] == 1.0
        };
        let bounds = &mut reduced.implications.variable_bounds;
        bounds.retain(|bound| !is_binary(bound.column));
        postsolve.close(
            Shape {
                rows: problem.height(),
                columns: problem.width(),
            },
            problem.rows().map(|row| row as u32).collect(),
            problem.columns().map(|column| column as u32).collect(),
        );
        reduced
    }

    /// The number of coefficients.
    pub fn nonzeros(&self) -> usize {
        self.rows.iter().map(|row| row.columns.len()).sum()
    }
}
