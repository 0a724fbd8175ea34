//! Presolves the scaled standard form, and makes the parts of what is left.

use billhook_lp::highs::Smaller;
use billhook_presolve::{Activity, Postsolve, Reduced, Setup, Verdict};
use billhook_shared::{Options, Part, Stop, matrix::RowView, parameter::Parameter};

use crate::{
    completion::solution_near,
    linear::{Acceptance, Inheritance, Linear},
    recipe::PresolveRecord,
};

pub(crate) const ENABLED: Parameter<bool> = Parameter::switch(
    "presolving.enabled",
    true,
    "Presolve a MILP or an LP before the search.",
);

pub(crate) const MOST_PARTS: Parameter<u32> = Parameter::count(
    "presolving.components.most_parts",
    64,
    [1, 100_000],
    "Split a presolved model into at most this many independent parts, each with a tree of its own.",
);

/// Presolves `form`, and logs what each presolver has done.
pub(crate) fn run(
    (columns, rows): &Smaller,
    options: &Options,
    tolerance: f64,
    stop: &Stop,
) -> Verdict {
    let setup = Setup {
        options,
        tolerance,
        effort: 1.0,
        implied_integers: &[],
        stop,
    };
    let (verdict, activities) =
        billhook_presolve::presolve(columns, rows.iter().map(RowView::from), &setup);
    tracing::debug!("{}", table(&activities));
    verdict
}

fn table(activities: &[Activity]) -> String {
    let line = |one: &Activity| {
        format!(
            "\n{:<26}{:>8}{:>12}{:>12}{:>9.3}",
            one.name, one.calls, one.transactions, one.work, one.seconds
        )
    };
    let lines: String = activities.iter().map(line).collect();
    format!(
        "{:<26}{:>8}{:>12}{:>12}{:>9}{lines}",
        "Presolver", "calls", "reductions", "entries", "seconds"
    )
}

/// The parts of `reduced`, and the way back from them. Each begins with its share of `start`, a
/// solution of the standard form, unless presolve has cut that off.
pub(crate) fn into_parts(
    (reduced, postsolve): (Reduced, Postsolve),
    start: Option<&[f64]>,
    acceptance: &Acceptance,
    options: &Options,
) -> (Vec<Part>, PresolveRecord) {
    let start = start.map(|values| postsolve.map_forward(values));
    let mut record = PresolveRecord {
        postsolve,
        parts: Vec::new(),
    };
    let mut parts = Vec::new();
    let mut components = reduced.split(MOST_PARTS.get(options) as usize);
    // Parts are leased in their order. The whole has no bound and no solution until each has had a
    // turn, so the long roots come last.
    components.sort_by_cached_key(|component| component.model.nonzeros());
    for component in components {
        let (model, columns) = (component.model, component.columns);
        let inheritance = Inheritance {
            implied_integers: model.implied_integers,
            implications: model.implications,
            restarts: Vec::new(),
        };
        let encoded = Linear::encode(&model.columns, &model.rows, acceptance, Some(&inheritance));
        let mut part = Part::new(encoded);
        if let Some(start) = &start {
            let guess = columns.iter().map(|column| start[column.0 as usize]);
            part.solution = solution_near(&part.model, guess.collect());
        }
        parts.push(part);
        record.parts.push(columns.iter().map(|one| one.0).collect());
    }
    (parts, record)
}
