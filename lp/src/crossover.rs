//! From the volume algorithm's multipliers to a simplex basis: the hybrid step of Barahona and
//! Ladányi, section 3.
//!
//! With explicit slacks `A x - s = b`, the program equals `min (c - πA) x + π s + π b`. In that
//! form the logical basis is dual feasible and worth the volume bound, so dual simplex starts from
//! there.

use billhook_shared::{Context, Domain};

use crate::{
    highs::{AT_LOWER, AT_UPPER, BASIC, RowBatch},
    program::Program,
    simplex::{charge, cost_unit, dual_simplex},
};

/// A basis of the plain program that is optimal or nearly so, from `multipliers`.
pub(crate) fn basis(
    program: &Program,
    multipliers: &[f64],
    domain: &Domain,
    context: &Context,
) -> Option<Vec<u8>> {
    let (unit, count) = (cost_unit(program), program.columns.costs.len());
    let mut costs = program.columns.costs.clone();
    let (mut lower, mut upper) = (domain.lower().to_vec(), domain.upper().to_vec());
    let mut rows = RowBatch::default();
    let mut slacks = Vec::new();
    for (index, (row, &multiplier)) in program.all_rows().zip(multipliers).enumerate() {
        let side = row.side(multiplier);
        if multiplier == 0.0 || side.is_infinite() {
            rows.push(row.terms(), row.lower, row.upper);
            continue;
        }
        row.terms()
            .for_each(|(column, value)| costs[column] -= multiplier * value);
        rows.push(row.terms().chain([(costs.len(), -1.0)]), side, side);
        costs.push(multiplier);
        lower.push(row.lower - side);
        upper.push(row.upper - side);
        slacks.push(index);
    }
    costs.iter_mut().for_each(|cost| *cost /= unit);
    let mut highs = dual_simplex(&costs, &lower, &upper);
    if !highs.add_rows(&rows) {
        return None;
    }
    highs.run(&|| context.is_interrupted());
    charge(&highs, program.nonzeros(), context);

    // A slack and its row's logical are parallel columns, so at most one of them is basic.
    let statuses = highs.basis()?;
    let mut basis = [&statuses[..count], &statuses[costs.len()..]].concat();
    for (&row, &slack) in slacks.iter().zip(&statuses[count..]) {
        let status = &mut basis[count + row];
        if *status != BASIC {
            *status = if slack == BASIC || slack == AT_UPPER {
                slack
            } else {
                AT_LOWER
            };
        }
    }
    Some(basis)
}
