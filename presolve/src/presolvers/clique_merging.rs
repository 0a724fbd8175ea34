//! Extends set packing rows to larger cliques of the conflict graph, and drops the rows that those
//! contain.
//!
//! A literal that conflicts with all of a set partitioning row is false.

use billhook_shared::parameter::Parameter;
use rustc_hash::FxHashSet;

use super::{Keeps, Presolver, Tier};
use crate::{
    cliques::{CliqueTable, Source},
    logic::Literal,
    pass::{Halt, Pass},
    problem::Sign,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.clique_merging.enabled",
        true,
        "Merge set packing rows into larger cliques.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 100,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    pass.spend(2 * pass.nonzeros())?;
    let mut table = CliqueTable::new(pass, pass.memory, pass.stop()).ok_or(Halt::Stopped)?;
    let mut order: Vec<usize> = (0..table.sources().len()).collect();
    order.sort_by_key(|&clique| std::cmp::Reverse(table.literals(clique).len()));
    // Fixings wait until the end, so that the table's rows stay as they are.
    let mut falsified = Vec::new();
    let outcome = order.into_iter().try_for_each(|clique| {
        merge(pass, &mut table, clique, &mut falsified)?;
        pass.spend(1 + table.take_work())
    });
    for literal in falsified {
        pass.commit([Reduction::Tighten {
            column: literal.column(),
            sign: if literal.is_one() {
                Sign::Plus
            } else {
                Sign::Minus
            },
            reach: if literal.is_one() { 0.0 } else { -1.0 },
        }])?;
    }
    outcome
}

fn merge(
    pass: &mut Pass,
    table: &mut CliqueTable,
    clique: usize,
    falsified: &mut Vec<Literal>,
) -> Result<(), Halt> {
    let source = table.sources()[clique];
    if !pass.has_row(source.row) {
        return Ok(());
    }
    let mut literals = table.literals(clique).to_vec();
    let own = literals.len();
    let candidates = table.common_neighbours(&literals);
    if source.is_partition {
        falsified.extend(candidates);
    } else {
        let extension = table.clique_among(candidates);
        literals.extend(extension);
    }
    let is_droppable = |source: Source| !source.is_partition && pass.has_row(source.row);
    let mut contained = table.contained_in(&literals);
    contained.retain(|&other| other != clique && is_droppable(table.sources()[other]));
    let removal = |&other: &usize| Reduction::RemoveRow {
        row: table.sources()[other].row,
    };
    let mut transaction: Vec<Reduction> = contained.iter().map(removal).collect();

    // A literal that is in none of those rows only makes the LP denser. The separator can add it.
    let members = || contained.iter().flat_map(|&other| table.literals(other));
    let needed = FxHashSet::from_iter(members().copied());
    let extension = literals.split_off(own);
    literals.extend(extension.iter().filter(|&literal| needed.contains(literal)));
    if literals.len() > own || (!source.is_unit && !source.is_partition) {
        transaction.push(Reduction::RemoveRow { row: source.row });
        transaction.push(packing_row(&literals));
    }
    if transaction.is_empty() {
        return Ok(());
    }
    pass.commit(transaction)
}

fn packing_row(literals: &[Literal]) -> Reduction {
    let term = |one: &Literal| (one.column(), if one.is_one() { 1.0 } else { -1.0 });
    let negated = literals.iter().filter(|one| !one.is_one()).count();
    Reduction::AddRow {
        terms: literals.iter().map(term).collect(),
        lower: f64::NEG_INFINITY,
        upper: 1.0 - negated as f64,
    }
}
