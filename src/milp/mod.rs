//! What comes before and after the search of a MILP: its start, its duals, and why it is
//! infeasible. For any other problem these steps do nothing.

mod qubo;

use std::{path::Path, sync::Arc};

use billhook_coordinator::Status;
use billhook_formats::{LinearModel, NlFile};
use billhook_mip::MipInstance;
use billhook_problems::maxcut::Qubo;
use billhook_shared::{Answer, InputError, Instance, Method, Stop, Warnings};

use self::qubo::AsQubo;
use crate::{
    error::Error,
    outcome::Outcome,
    run::{Halt, Request, Start},
};

/// Reads a binary NL file, which is the one kind that is no text.
pub(crate) fn open_binary(path: &Path, warnings: &Warnings) -> Result<LinearModel, InputError> {
    let file = NlFile::open(path)?;
    warnings.raise_all(file.warning());
    Ok(file.model)
}

/// Has the QUBO solver search the model of `request`, if that suits it. The result is still a MILP's.
pub(crate) fn route(request: &mut Request) {
    if request.settings.method == Method::Auto
        && let Some(instance) = AsQubo::new(&request.instance)
    {
        tracing::info!("The model has no constraints, so it is solved as a QUBO");
        (request.problem, request.instance) = (&Qubo, Arc::new(instance));
    }
}

/// Gives `request` the solution that `start` leads to, if any. An error says why `start`, which the
/// user knows as `name`, is refused.
pub(crate) async fn set_start(
    request: &mut Request,
    start: Answer,
    name: &str,
    halt: &Halt,
) -> Result<(), Error> {
    let (instance, options) = (
        Arc::clone(&request.instance),
        request.settings.options.clone(),
    );
    let complete = move |stop: &Stop| {
        let (solution, warning) = match MipInstance::of(&*instance) {
            Some(milp) => milp
                .complete_start(&start, &options, stop)
                .map(|made| (made.solution, made.warning))?,
            None => (Some(start), None),
        };
        let checked = |answer| {
            instance
                .check(&answer)
                .map(|objective| Start { answer, objective })
        };
        Ok::<_, String>((solution.map(checked).transpose()?, warning))
    };
    // If it is time to stop, the search finds that too.
    if let Ok(completed) = halt.run(1, complete).await? {
        let (start, warning) =
            completed.map_err(|cause| Error::usage(format!("{name}: not a solution: {cause}")))?;
        request.warnings.raise_all(warning);
        request.start = start;
    }
    Ok(())
}

/// Whether [`add_duals`] has anything to do.
pub(crate) fn has_duals(outcome: &Outcome, instance: &dyn Instance) -> bool {
    outcome.status == Status::Optimal && MipInstance::of(instance).is_some_and(MipInstance::is_lp)
}

pub(crate) fn add_duals(outcome: &mut Outcome, instance: &dyn Instance, stop: &Stop) {
    let Some(milp) = MipInstance::of(instance).filter(|_| has_duals(outcome, instance)) else {
        return;
    };
    match outcome
        .solution
        .as_ref()
        .and_then(|optimum| milp.duals(optimum, stop))
    {
        Some(duals) => {
            let model = milp.model();
            let columns = model.columns.iter().map(|column| column.name.clone());
            outcome.duals = Some(model.row_names.iter().cloned().zip(duals.rows).collect());
            outcome.reduced_costs = Some(columns.zip(duals.reduced_costs).collect());
        }
        None => {
            let warning = "the duals could not be computed within the limits";
            tracing::warn!("{warning}");
            outcome.warnings.push(warning.to_owned());
        }
    }
    outcome.add_highs_calls(billhook_lp::highs::take_calls());
}

/// Says of an infeasible MILP which bounds cross, and that `tool` finds the cause.
pub(crate) fn add_hint(outcome: &mut Outcome, instance: &dyn Instance, tool: &str) {
    let Some(milp) = MipInstance::of(instance).filter(|_| outcome.status == Status::Infeasible)
    else {
        return;
    };
    let mut columns = milp.model().columns.iter().filter(|column| !column.is_semi);
    let cause = columns.find_map(|column| {
        let (name, lower, upper) = (&column.name, column.lower, column.upper);
        if lower > upper {
            return Some(format!(
                "the bounds of column {name} cross, from {lower} down to {upper}; "
            ));
        }
        (column.is_integer && lower.ceil() > upper)
            .then(|| format!("column {name} has no whole value from {lower} to {upper}; "))
    });
    outcome.hint = Some(format!(
        "{}`{tool}` lists constraints that conflict",
        cause.unwrap_or_default()
    ));
}
