//! Replaces a small system of equations in wide integer columns by a reduced basis of its whole
//! solutions, after Aardal, Hurkens and Lenstra, "Solving a system of linear Diophantine equations
//! with lower and upper bounds on the variables".
//!
//! Branching on the columns themselves may take for ever, as the solutions lie far apart. In the
//! new columns they are neighbours.

use billhook_shared::parameter::Parameter;
use rustc_hash::FxHashSet;

use super::{Keeps, Presolver, Tier};
use crate::{
    lattice::{Failure, Lattice, to_floats},
    numerics::EXACT,
    pass::{Halt, Pass},
    problem::Problem,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.lattice.enabled",
        true,
        "Replace small systems of equations in wide integer columns by a reduced basis of their solutions.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 200,
    run,
};

/// A column with more values than this is wide, and an equation needs two such.
const WIDE_RANGE: f64 = 100.0;

/// With smaller coefficients than this on its wide columns, an equation's solutions are close
/// together anyway.
const LEAST_COEFFICIENT: f64 = 10.0;

/// The basis is dense, so a system may have this many columns, with so many entries in all.
const MOST_COLUMNS: usize = 40;
const MOST_ENTRIES: usize = 1000;

/// A product that is not whole must stay below this, or its rounding would near the tolerance.
const LARGEST_FRACTION: f64 = 1e6;

/// Equations that share columns.
#[derive(Default)]
struct System {
    rows: Vec<usize>,
    columns: Vec<usize>,
}

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let mut is_pending: Vec<bool> = (0..pass.height()).map(|row| is_hard(pass, row)).collect();
    for row in 0..is_pending.len() {
        // An earlier change of basis may have rewritten it.
        if !is_pending[row] || !is_hard(pass, row) {
            continue;
        }
        let system = gather(pass, row, &mut is_pending);
        let entries = system.columns.iter().map(|&j| pass.entries(j).len()).sum();
        pass.spend(entries)?;
        if system.columns.len() > MOST_COLUMNS || entries > MOST_ENTRIES {
            continue;
        }
        let mut lattice = Lattice::new(system.columns.len());
        let outcome = system.rows.iter().try_for_each(|&row| {
            let coefficient = |&column: &usize| pass.coefficient(row, column) as i128;
            let coefficients: Vec<i128> = system.columns.iter().map(coefficient).collect();
            lattice.intersect(&coefficients, pass.upper(row) as i128)
        });
        match outcome {
            Err(Failure::Empty) => return Err(Halt::Infeasible),
            Ok(()) if stays_exact(pass, &system, &lattice) => {
                let removals = system.rows.iter().map(|&row| Reduction::RemoveRow { row });
                pass.commit(removals.chain([Reduction::ChangeBasis {
                    origin: to_floats(&lattice.origin),
                    basis: lattice.basis.iter().map(|one| to_floats(one)).collect(),
                    columns: system.columns,
                }]))?;
            }
            Ok(()) | Err(Failure::Overflow) => {}
        }
        pass.spend(lattice.work)?;
    }
    Ok(())
}

fn is_hard(problem: &Problem, row: usize) -> bool {
    let terms = problem.terms(row);
    let wide = (terms.iter()).filter(|term| problem.column(term.0).range() > WIDE_RANGE);
    terms.len() <= MOST_COLUMNS
        && problem.is_diophantine(row)
        && wide.clone().count() >= 2
        && wide.clone().any(|term| term.1.abs() >= LEAST_COEFFICIENT)
}

/// The system of the equation `first`, whose rows are then no longer pending.
fn gather(problem: &Problem, first: usize, is_pending: &mut [bool]) -> System {
    let (mut system, mut seen) = (System::default(), FxHashSet::default());
    let mut stack = vec![first];
    is_pending[first] = false;
    while let Some(row) = stack.pop() {
        system.rows.push(row);
        for column in problem.terms(row).indices().filter(|&j| seen.insert(j)) {
            system.columns.push(column);
            for other in problem.entries(column).indices() {
                if is_pending.get(other) == Some(&true) && is_hard(problem, other) {
                    is_pending[other] = false;
                    stack.push(other);
                }
            }
        }
    }
    system
}

/// Whether the new coefficients and sides will be computed without a loss that matters.
fn stays_exact(problem: &Problem, system: &System, lattice: &Lattice) -> bool {
    let vectors = || lattice.basis.iter().chain([&lattice.origin]);
    system.columns.iter().enumerate().all(|(place, &column)| {
        let size = vectors()
            .map(|one| one[place].unsigned_abs())
            .max()
            .unwrap_or(0) as f64;
        let others = (problem.entries(column).iter()).filter(|one| !system.rows.contains(&one.0));
        let mut values = others
            .map(|one| one.1)
            .chain([1.0, problem.column(column).cost]);
        values.all(|value| {
            let most = if value.fract() == 0.0 {
                EXACT / 1e3
            } else {
                LARGEST_FRACTION
            };
            size * value.abs() < most
        })
    })
}
