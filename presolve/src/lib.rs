//! Presolve for MILP and LP: it makes a model smaller and tighter, and keeps the way back.
//!
//! The model should be scaled first, since a few limits are absolute.
//!
//! This crate is internal to Billhook, and makes no promise of stability.

mod cliques;
mod components;
mod driver;
mod lattice;
mod lists;
mod logic;
mod numerics;
mod parallel;
mod pass;
mod postsolve;
mod presolvers;
mod probing;
mod problem;
mod reduced;
mod reduction;
mod substitution;

use billhook_shared::{Columns, Options, Stop, matrix::RowView, parameter::Declaration};

pub use self::{
    components::Component,
    logic::{Implications, Literal, VariableBound},
    postsolve::{ColumnImages, LpSolution, OriginalColumn, Postsolve, PresolvedColumn},
    reduced::Reduced,
};
use self::{driver::Driver, pass::Halt, postsolve::Shape, problem::Problem, reduction::Reducer};

/// How to presolve.
#[derive(Clone, Copy, Debug)]
pub struct Setup<'a> {
    /// The values of its [`parameters`].
    pub options: &'a Options,
    /// How far a row may be violated.
    pub tolerance: f64,
    /// Multiplies all budgets.
    pub effort: f64,
    /// The integer columns that an earlier presolve has found to be implied.
    pub implied_integers: &'a [u32],
    /// Ends it early.
    pub stop: &'a Stop,
}

/// What presolve has come to.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// A model with the same optimum, and the way back from it.
    Reduced(Box<(Reduced, Postsolve)>),
    /// The model has no solution.
    Infeasible,
    /// The model is unbounded if it has a solution.
    InfeasibleOrUnbounded,
    /// It was told to stop.
    Stopped,
}

/// What one presolver has done.
#[derive(Clone, Copy, Debug)]
pub struct Activity {
    /// The middle part of its parameter's name.
    pub name: &'static str,
    /// How often it ran.
    pub calls: u64,
    /// How many of its proposals were applied.
    pub transactions: u64,
    /// The entries that it looked at.
    pub work: u64,
    /// The wall time that it took.
    pub seconds: f64,
}

/// The parameters of presolve, and each presolver's switch.
pub fn parameters() -> Vec<Declaration> {
    let switches = presolvers::ALL.iter().map(|one| one.enabled.declaration);
    [
        driver::EFFORT.declaration,
        driver::DUAL_REDUCTIONS.declaration,
    ]
    .into_iter()
    .chain(switches)
    .collect()
}

/// `options` for a model that has constraints beside its rows. The presolvers that they leave on
/// keep every solution, and remove a column only where the others determine it.
pub fn keeping_all_solutions(options: &Options) -> Options {
    let options = options
        .clone()
        .with(driver::DUAL_REDUCTIONS.declaration.name, false);
    (presolvers::ALL.iter())
        .filter(|one| {
            !presolvers::ONE_TO_ONE
                .iter()
                .any(|safe| safe.name() == one.name())
        })
        .fold(options, |options, one| {
            options.with(one.enabled.declaration.name, false)
        })
}

/// Presolves a minimisation whose integer columns have whole bounds. It uses the current rayon
/// pool, and gives the same result on any number of threads.
///
/// For a model without integer columns, it makes only the reductions that duals survive.
pub fn presolve<'a>(
    columns: &Columns,
    rows: impl Iterator<Item = RowView<'a>> + Clone,
    setup: &Setup,
) -> (Verdict, Vec<Activity>) {
    let Some(mut problem) = Problem::new(columns, rows, setup.tolerance, setup.stop) else {
        return (Verdict::Stopped, Vec::new());
    };
    for &column in setup.implied_integers {
        problem.make_implied_integer(column as usize);
    }
    let shape = Shape {
        rows: problem.height(),
        columns: problem.width(),
    };
    let postsolve = Postsolve::new(shape, !columns.integer.contains(&true));
    let mut driver = Driver::new(Reducer { problem, postsolve }, setup);
    let (outcome, activities) = (driver.run(), driver.activities());
    if outcome == Err(Halt::Stopped) {
        // Freeing millions of rows would take longer than the caller is willing to wait.
        let garbage = (driver.reducer, driver.memory);
        rayon::spawn(move || drop(garbage));
        return (Verdict::Stopped, activities);
    }
    let Reducer {
        problem,
        mut postsolve,
    } = driver.reducer;
    // Nothing else would look at a row that has lost all its columns.
    let is_lost = |row| problem.terms(row).is_empty() && problem.is_row_infeasible(row);
    let verdict = match outcome {
        Err(Halt::Infeasible) => Verdict::Infeasible,
        Err(Halt::Unbounded) => Verdict::InfeasibleOrUnbounded,
        Err(Halt::Stopped) => Verdict::Stopped,
        _ if problem.rows().any(is_lost) => Verdict::Infeasible,
        Ok(()) | Err(Halt::OutOfWork) => {
            let reduced = Reduced::new(&problem, &driver.memory, &mut postsolve);
            Verdict::Reduced(Box::new((reduced, postsolve)))
        }
    };
    (verdict, activities)
}
