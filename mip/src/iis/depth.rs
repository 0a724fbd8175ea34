//! How deep a conflict is: the least amount by which all its limits must give way.
//!
//! A subsystem can be infeasible by less than a solver's tolerance, and then explains nothing. An
//! optimal vertex of the depth's dual names the deepest one, after Gleeson and Ryan, "Identifying
//! minimally infeasible subsystems of inequalities".

use billhook_formats::LinearModel;
use billhook_lp::{LinearProgram, highs::Ending};
use billhook_shared::{Columns, Row, Stop};

use super::{linear_filter::PATIENCE, member::Member};
use crate::standard_form;

/// The depth of `members`, which are rows and bounds, and those of them that it rests on.
pub(super) fn measure(
    model: &LinearModel,
    members: &[Member],
    stop: &Stop,
) -> Option<(f64, Vec<Member>)> {
    let depth = model.columns.len() as u32;
    let mut columns = Columns::default();
    (0..depth).for_each(|_| {
        standard_form::push(&mut columns, 0.0, f64::NEG_INFINITY, f64::INFINITY, false)
    });
    standard_form::push(&mut columns, 1.0, 0.0, f64::INFINITY, false);
    let (mut rows, mut owners) = (Vec::new(), Vec::new());
    for &member in members {
        let (row, limit) = match member {
            Member::Row(index, limit) => (model.rows[index].clone(), limit),
            Member::Bound(j, limit) => {
                let column = &model.columns[j];
                (
                    Row::new([(j as u32, 1.0)], column.lower, column.upper),
                    limit,
                )
            }
            Member::Set(_) | Member::Indicator(_) => continue,
        };
        for place in limit.places() {
            let (sign, side) = [(1.0, row.lower), (-1.0, row.upper)][place];
            let terms = row.terms().map(|(j, value)| (j as u32, sign * value));
            rows.push(Row::new(
                terms.chain([(depth, 1.0)]),
                sign * side,
                f64::INFINITY,
            ));
            owners.push(member);
        }
    }
    let patience = 1000 + PATIENCE * (rows.len() + columns.costs.len()) as u64;
    let mut lp = LinearProgram::new(&columns, &rows.iter().collect()).stopped_by(stop);
    if lp.solve(patience) != Ending::Optimal || lp.sharpen(patience) != Ending::Optimal {
        return None;
    }
    let used = owners
        .into_iter()
        .zip(lp.multipliers())
        .filter(|pair| pair.1 != 0.0);
    let mut support: Vec<Member> = used.map(|pair| pair.0).collect();
    support.dedup();
    Some((lp.point()[depth as usize], support))
}
