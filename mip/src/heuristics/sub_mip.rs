//! Searches the part of the model that lies within a domain, with a search of its own.
//!
//! The fixed columns and the rows that they settle are left out, so that its nodes are far cheaper
//! than ours.

use std::sync::Arc;

use billhook_search::sub_solve;
use billhook_shared::{
    Columns, Context, Cut, Domain,
    matrix::{RowView, Rows},
};

use crate::{
    completion::submit_completed,
    linear::{Acceptance, Linear},
    shared_data::SharedData,
};

/// The work of a nonzero in building a sub-MIP, and in setting up its search.
const BUILDING_WORK: u64 = 4;
const SETUP_WORK: u64 = 150;

/// How a sub-MIP's search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// It found a solution below the cutoff.
    Improved,
    /// There is none.
    Exhausted,
    /// Its budget ran out before it found any.
    OutOfWork,
}

struct SubMip {
    model: Linear,
    /// The whole model's column behind each of its own.
    origins: Vec<usize>,
    /// What the fixed columns cost, and the whole model's constant.
    offset: f64,
}

impl SubMip {
    /// `cuts` become rows like the model's own.
    fn new(whole: &Linear, domain: &Domain, cuts: &[Arc<Cut>]) -> Self {
        let (lower, upper) = (domain.lower(), domain.upper());
        let origins: Vec<usize> = (0..whole.width())
            .filter(|&j| !domain.is_fixed(j))
            .collect();
        let mut places = vec![None; whole.width()];
        for (place, &column) in origins.iter().enumerate() {
            places[column] = Some(place);
        }
        let mut rows = Rows::default();
        for row in whole
            .rows()
            .iter()
            .chain(cuts.iter().map(|cut| RowView::from(&**cut)))
        {
            let (mut fixed, mut least, mut most) = (0.0, 0.0, 0.0);
            for (j, value) in row.terms() {
                let (a, b) = (value * lower[j], value * upper[j]);
                if places[j].is_none() {
                    fixed += a;
                } else {
                    least += a.min(b);
                    most += a.max(b);
                }
            }
            let tolerance = whole.acceptance.tolerance / 10.0;
            let (row_lower, row_upper) = (row.lower - fixed, row.upper - fixed);
            if least < row_lower - tolerance || most > row_upper + tolerance {
                let terms = row
                    .terms()
                    .filter_map(|(j, value)| Some((places[j]?, value)));
                rows.push(terms, row_lower, row_upper);
            }
        }
        let of_open = |values: &[f64]| origins.iter().map(|&j| values[j]).collect();
        let columns = Columns {
            costs: of_open(&whole.columns.costs),
            constant: 0.0,
            lower: of_open(lower),
            upper: of_open(upper),
            integer: origins.iter().map(|&j| whole.columns.integer[j]).collect(),
        };
        let fixed = (0..whole.width()).filter(|&j| places[j].is_none());
        Self {
            offset: whole.columns.constant
                + fixed
                    .map(|j| whole.columns.costs[j] * lower[j])
                    .sum::<f64>(),
            model: Linear::new(
                columns,
                rows,
                Acceptance {
                    scaling: None,
                    ..whole.acceptance
                },
            ),
            origins,
        }
    }
}

/// Searches within `domain` for about so much `work`, and submits the best solution found.
pub(super) fn search(
    shared: &SharedData,
    domain: &Domain,
    cuts: &[Arc<Cut>],
    work: u64,
    context: &Context,
) -> Ending {
    let SubMip {
        model,
        origins,
        offset,
    } = SubMip::new(&shared.model, domain, cuts);
    context.charge(
        BUILDING_WORK * shared.model.nonzeros() as u64 + SETUP_WORK * model.nonzeros() as u64,
    );
    let (mut values, cutoff) = (domain.lower().to_vec(), context.cutoff());
    let mut is_complete = true;
    if !origins.is_empty() {
        let model = Arc::new(model);
        let search = (shared.sub_search)(Arc::clone(&model), &shared.settings);
        let solved = sub_solve(search, model, offset, work, context);
        is_complete = solved.is_complete;
        let Some(best) = solved.best else {
            return if is_complete {
                Ending::Exhausted
            } else {
                Ending::OutOfWork
            };
        };
        for (&column, &value) in origins.iter().zip(&best.values) {
            values[column] = value;
        }
    }
    submit_completed(&shared.model, &values, context);
    match (context.cutoff() < cutoff, is_complete) {
        (true, _) => Ending::Improved,
        (false, true) => Ending::Exhausted,
        (false, false) => Ending::OutOfWork,
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::Row;

    use super::*;

    #[test]
    fn fixed_columns_move_into_the_sides_and_settled_rows_go() {
        let rows = [
            Row::new([(0, 2.0), (1, 3.0), (2, 4.0)], f64::NEG_INFINITY, 6.0),
            Row::new([(0, 1.0), (1, 1.0)], 1.0, f64::INFINITY),
        ];
        let whole = Linear::for_tests(Columns::binary(vec![5.0, 6.0, 7.0]), &rows);
        let mut domain = whole.domain();
        assert!(domain.fix(0, 1.0));
        let SubMip {
            model,
            origins,
            offset,
        } = SubMip::new(&whole, &domain, &[]);
        assert_eq!(
            (origins, offset, &model.columns.costs[..]),
            (vec![1, 2], 5.0, &[6.0, 7.0][..])
        );
        let left = Row::new([(0, 3.0), (1, 4.0)], f64::NEG_INFINITY, 4.0);
        assert!(model.rows().iter().eq([RowView::from(&left)]));
    }
}
