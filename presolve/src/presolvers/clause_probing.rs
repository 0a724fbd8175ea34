//! Tries each literal of a set covering or partitioning row. One of them is true, so a bound that
//! all of them imply holds.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    logic::Literal,
    pass::{Halt, Pass},
    probing::{self, Network, Probe},
    problem::{Problem, Side},
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.clause_probing.enabled",
        true,
        "Try each literal of a covering or partitioning row, for the bounds that all of them imply.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 25,
    run,
};

/// The literals of a longer clause seldom have anything in common.
const LONGEST: usize = 50;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    pass.spend(5 * pass.nonzeros())?;
    let sides = pass.rows().flat_map(|row| pass.sides(row));
    let mut clauses: Vec<Vec<Literal>> = sides.filter_map(|side| clause(pass, side)).collect();
    if clauses.is_empty() {
        return Ok(());
    }
    clauses.sort_by_key(Vec::len);
    let network = Network::new(pass, pass.stop()).ok_or(Halt::Stopped)?;
    probing::run(pass, &network, clauses.into_iter().map(Probe::Clause))
}

/// The literals of which a side needs at least one, if it has only binary columns. With two of
/// them, probing the columns finds as much.
fn clause(problem: &Problem, side: Side) -> Option<Vec<Literal>> {
    let (terms, excess) = (problem.signed_terms(side), problem.excess(side, None));
    let is_clause = (3..=LONGEST).contains(&terms.len())
        && excess.value - excess.error > problem.tolerance
        && excess.value <= problem.widest(side.row)
        && terms.clone().all(|term| problem.column(term.0).is_binary());
    let helpful = |(column, value): (usize, f64)| Literal::new(column, value < 0.0);
    is_clause.then(|| terms.map(helpful).collect())
}
