//! Searches the part of the model that lies within a domain, with a search of its own.
//!
//! The fixed columns and the rows that they settle are left out, and the rest is presolved, so that
//! its nodes are far cheaper than ours.

use std::sync::Arc;

use billhook_presolve::{Postsolve, Setup, Verdict};
use billhook_search::sub_solve;
use billhook_shared::{
    Columns, Context, Cut, Domain, Options, Row,
    matrix::{RowView, Rows},
};

use crate::{
    completion::{submit_best_completion, submit_completed},
    linear::{Acceptance, Linear},
    shared_data::SharedData,
};

/// The work of a nonzero in building a sub-MIP, and in setting up its search.
const BUILDING_WORK: u64 = 4;
const SETUP_WORK: u64 = 150;

/// Presolve gets this share of its usual budgets, and an entry that it looks at is so much work.
const PRESOLVE_EFFORT: f64 = 0.15;
const PRESOLVE_WORK: u64 = 15;

/// How a sub-MIP differs from the model, besides its bounds.
#[derive(Default)]
pub(super) struct Variation {
    pub rows: Vec<Row>,
    /// Another objective. The rows must then ask for a better solution.
    pub costs: Option<Vec<f64>>,
}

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
    fn new(whole: &Linear, domain: &Domain, cuts: &[Arc<Cut>], variation: &Variation) -> Self {
        let costs = variation.costs.as_ref().unwrap_or(&whole.columns.costs);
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
            .chain(variation.rows.iter().map(RowView::from))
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
            costs: of_open(costs),
            constant: 0.0,
            lower: of_open(lower),
            upper: of_open(upper),
            integer: origins.iter().map(|&j| whole.columns.integer[j]).collect(),
        };
        let fixed = (0..whole.width()).filter(|&j| places[j].is_none());
        Self {
            offset: whole.columns.constant + fixed.map(|j| costs[j] * lower[j]).sum::<f64>(),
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

/// The presolved `model` with the constant of its objective, and the way back. `None` if it has no
/// optimum, or the search is interrupted.
fn presolve(
    model: &Linear,
    options: &Options,
    context: &Context,
) -> Option<(Linear, f64, Postsolve)> {
    let setup = Setup {
        options,
        tolerance: model.acceptance.tolerance,
        effort: PRESOLVE_EFFORT,
        implied_integers: &[],
        stop: &context.interruption(),
    };
    let (verdict, activities) =
        billhook_presolve::presolve(&model.columns, model.rows().iter(), &setup);
    let entries: u64 = activities.iter().map(|one| one.work).sum();
    context.charge(PRESOLVE_WORK * (entries + 4 * model.nonzeros() as u64));
    let Verdict::Reduced(presolved) = verdict else {
        return None;
    };
    let (mut reduced, postsolve) = *presolved;
    let constant = std::mem::take(&mut reduced.columns.constant);
    let small = Linear::new(
        reduced.columns,
        reduced.rows.iter().collect(),
        model.acceptance.clone(),
    );
    Some((small, constant, postsolve))
}

/// Searches within `domain` for about so much `work`, and submits the best solution found.
pub(super) fn search(
    shared: &SharedData,
    domain: &Domain,
    cuts: &[Arc<Cut>],
    work: u64,
    context: &Context,
) -> Ending {
    search_varied(shared, domain, cuts, Variation::default(), work, context)
}

/// The same with a `variation` of the model.
pub(super) fn search_varied(
    shared: &SharedData,
    domain: &Domain,
    cuts: &[Arc<Cut>],
    variation: Variation,
    work: u64,
    context: &Context,
) -> Ending {
    let (sub_mip, cutoff) = (
        SubMip::new(&shared.model, domain, cuts, &variation),
        context.cutoff(),
    );
    context.charge(BUILDING_WORK * shared.model.nonzeros() as u64);
    let Some((model, constant, postsolve)) =
        presolve(&sub_mip.model, &shared.settings.options, context)
    else {
        return Ending::Exhausted;
    };
    // The cutoff means nothing to another objective, so that gets an offset which keeps it away.
    let offset = match variation.costs {
        Some(_) => {
            cutoff
                - model
                    .columns
                    .costs
                    .iter()
                    .map(|cost| cost.abs())
                    .sum::<f64>()
                - 1.0
        }
        None => sub_mip.offset + constant,
    };
    let (mut best, mut is_complete) = (Some(Vec::new()).filter(|_| offset < cutoff), true);
    if model.width() > 0 {
        context.charge(SETUP_WORK * model.nonzeros() as u64);
        let model = Arc::new(model);
        let search = (shared.sub_search)(Arc::clone(&model), &shared.settings);
        let solved = sub_solve(search, model, offset, work, context);
        is_complete = solved.is_complete;
        best = solved.best.map(|best| best.values.clone());
    }
    if let Some(best) = best {
        let mut values = domain.lower().to_vec();
        for (&column, value) in sub_mip.origins.iter().zip(postsolve.restore(&best)) {
            values[column] = value;
        }
        submit_completed(&shared.model, &values, context);
        if variation.costs.is_some() {
            submit_best_completion(&shared.model, &values, context);
        }
    }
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
        } = SubMip::new(&whole, &domain, &[], &Variation::default());
        assert_eq!(
            (origins, offset, &model.columns.costs[..]),
            (vec![1, 2], 5.0, &[6.0, 7.0][..])
        );
        let left = Row::new([(0, 3.0), (1, 4.0)], f64::NEG_INFINITY, 4.0);
        assert!(model.rows().iter().eq([RowView::from(&left)]));
    }
}
