//! Presolve by itself, for `billhook presolve`.

use billhook_formats::LinearModel;
use billhook_lp::scaling::Scaling;
use billhook_presolve::{PresolvedColumn, Verdict};
use billhook_search::Tolerances;
use billhook_shared::{Options, Stop};
use rustc_hash::FxHashSet;

use crate::{presolve, reformulation, standard_form};

/// What presolve makes of a model.
#[derive(Clone, Debug)]
pub enum Preview {
    /// A model with the same optimum. Its rows and columns keep their names, though perhaps not
    /// their units.
    Reduced(LinearModel),
    /// The model has no solution.
    Infeasible,
    /// The model is unbounded if it has a solution.
    InfeasibleOrUnbounded,
    /// Presolve was told to stop.
    Stopped,
}

/// Each of `given`, or else `prefix` and a number that makes a new name.
fn names<'a>(given: impl Iterator<Item = Option<&'a String>>, prefix: &str) -> Vec<String> {
    let given: Vec<Option<&String>> = given.collect();
    let taken: FxHashSet<&String> = match given.contains(&None) {
        true => given.iter().flatten().copied().collect(),
        false => FxHashSet::default(),
    };
    let numbered = (1_u64..).map(|number| format!("{prefix}{number}"));
    let mut fresh = numbered.filter(|name| !taken.contains(name));
    let name = |given: &Option<&String>| given.cloned().or_else(|| fresh.next());
    given.iter().filter_map(name).collect()
}

/// Scales and presolves `model`, as a solve would.
pub fn preview(model: &LinearModel, options: &Options, stop: &Stop) -> Preview {
    let tolerance = Tolerances::new(options).feasibility;
    let mut form = standard_form::new(model);
    // Rows alone cannot state a model that has switches.
    if !reformulation::extend(model, &mut form, None, options).is_empty() {
        return Preview::Reduced(model.clone());
    }
    if standard_form::is_plainly_infeasible(&form, tolerance) {
        return Preview::Infeasible;
    }
    Scaling::where_needed(&form.0, &form.1).apply(&mut form.0, &mut form.1);
    let (reduced, postsolve) = match presolve::run(&form, options, tolerance, stop) {
        Verdict::Reduced(presolved) => *presolved,
        Verdict::Infeasible => return Preview::Infeasible,
        Verdict::InfeasibleOrUnbounded => return Preview::InfeasibleOrUnbounded,
        Verdict::Stopped => return Preview::Stopped,
    };
    let mut small = LinearModel::new(model.sense);
    let columns = &reduced.columns;
    let origins = (0..columns.costs.len() as u32).map(|j| postsolve.origin(PresolvedColumn(j)));
    let given = origins.map(|origin| Some(&model.columns.get(origin?.0 as usize)?.name));
    for (j, name) in names(given, "new_column_").iter().enumerate() {
        let cost = model.sense.apply(columns.costs[j]);
        small.add_continuous(name, cost, columns.lower[j]..=columns.upper[j]);
        small.columns[j].is_integer = columns.integer[j];
    }
    small.constant = model.sense.apply(columns.constant);
    let given = postsolve.row_origins().map(|row| model.row_names.get(row?));
    small.row_names = names(given, "new_row_");
    small.rows = reduced.rows;
    Preview::Reduced(small)
}
