//! Runs the solver without the interpreter's lock, and takes the lock again for each callback.

use std::{
    collections::BTreeMap,
    ops::ControlFlow,
    sync::{Arc, Mutex},
    time::Duration,
};

use billhook::{
    CallbackError, Progress, Solver,
    framework::{Answer, Gap, Row, lock},
    problems::{
        input::LinearModel,
        mip::{Diagnosis, Mip},
    },
};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::{exceptions::InputError, raise};

/// The terms of a row, its lower side and its upper side.
pub(crate) type PlainRow = (Vec<(u32, f64)>, f64, f64);

/// The attributes of `billhook._run.Options`.
#[derive(FromPyObject)]
pub(crate) struct Options {
    time_limit: Option<f64>,
    gap: Option<f64>,
    abs_gap: Option<f64>,
    node_limit: Option<u64>,
    workers: Option<usize>,
    seed: Option<u64>,
    method: Option<String>,
    pool: Option<usize>,
    start: Option<Vec<(usize, f64)>>,
    parameters: BTreeMap<String, String>,
}

/// The attributes of `billhook._run.Callbacks`.
#[derive(Default, FromPyObject)]
pub(crate) struct Callbacks {
    lazy_constraints: Option<Py<PyAny>>,
    user_cuts: Option<Py<PyAny>>,
    on_incumbent: Option<Py<PyAny>>,
    on_progress: Option<Py<PyAny>>,
}

/// The first exception from a callback or from a signal's handler.
#[derive(Clone, Default)]
struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    /// Runs `job` in the interpreter, and keeps any exception. After one, nothing more is run.
    fn catch<T>(&self, job: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        if lock(&self.0).is_some() {
            return None;
        }
        let result = Python::attach(job);
        result
            .map_err(|error| _ = lock(&self.0).get_or_insert(error))
            .ok()
    }

    fn take(&self) -> Option<PyErr> {
        lock(&self.0).take()
    }

    fn separation(
        &self,
        callback: Py<PyAny>,
    ) -> impl Fn(&[f64]) -> Result<Vec<Row>, CallbackError> + use<> {
        let raised = self.clone();
        move |point| {
            let rows: Option<Vec<PlainRow>> =
                raised.catch(|py| callback.call1(py, (point.to_vec(),))?.extract(py));
            let rows = rows.ok_or("it raised an exception")?;
            Ok(rows
                .into_iter()
                .map(|(terms, lower, upper)| Row::new(terms, lower, upper))
                .collect())
        }
    }

    /// Whether to stop. Python handles Ctrl-C only where it is asked to, which is here.
    fn watch(&self, callback: Option<&Py<PyAny>>, progress: Progress) -> bool {
        let Progress {
            seconds,
            objective,
            bound,
            nodes,
            ..
        } = progress;
        let answer = self.catch(|py| {
            py.check_signals()?;
            callback.map_or(Ok(false), |callback| {
                callback
                    .call1(py, (seconds, objective, bound, nodes))?
                    .is_truthy(py)
            })
        });
        answer.unwrap_or(true)
    }
}

fn configure<'a>(options: &Options, usual: Gap) -> PyResult<Solver<'a>> {
    let mut solver = Solver::new(&Mip).seed(options.seed.unwrap_or(0)).gap(Gap {
        relative: options.gap.unwrap_or(usual.relative),
        absolute: options.abs_gap.unwrap_or(usual.absolute),
    });
    if let Some(Ok(limit)) = options.time_limit.map(Duration::try_from_secs_f64) {
        solver = solver.time_limit(limit);
    }
    if let Some(method) = &options.method {
        let refuse = |cause: String| InputError::new_err(format!("method {method}: {cause}"));
        solver = solver.method(method.parse().map_err(refuse)?);
    }
    solver = options
        .node_limit
        .into_iter()
        .fold(solver, Solver::node_limit);
    solver = options.workers.into_iter().fold(solver, Solver::workers);
    solver = options.pool.into_iter().fold(solver, Solver::pool);
    Ok((options.parameters.iter()).fold(solver, |solver, (name, value)| solver.set(name, value)))
}

/// The value of each column in `solution`.
fn dense(model: &LinearModel, solution: &Answer) -> Vec<f64> {
    let values = &solution["values"];
    (model
        .columns
        .iter()
        .map(|column| values[&column.name].as_f64().unwrap_or(0.0)))
    .collect()
}

/// The JSON result, in which solutions and duals are lists in the model's order.
pub(crate) fn solve(
    model: &LinearModel,
    options: Options,
    callbacks: Callbacks,
) -> PyResult<(String, Option<PyErr>)> {
    let instance = Mip::instance(model.clone()).map_err(|error| raise(error.into()))?;
    let raised = Raised::default();
    let mut solver = configure(&options, instance.default_gap())?
        .stop_when(|progress| raised.watch(callbacks.on_progress.as_ref(), progress));
    if let Some(start) = &options.start {
        let named = |&(column, value): &(usize, f64)| {
            Some((model.columns.get(column)?.name.clone(), json!(value)))
        };
        let values: serde_json::Map<_, _> = start.iter().filter_map(named).collect();
        solver = solver.start(json!({"values": values}));
    }
    if let Some(callback) = callbacks.lazy_constraints {
        solver = solver.lazy_constraints(raised.separation(callback));
    }
    if let Some(callback) = callbacks.user_cuts {
        solver = solver.user_cuts(raised.separation(callback));
    }
    if let Some(callback) = &callbacks.on_incumbent {
        solver = solver.on_incumbent(|incumbent| {
            let arguments = (incumbent.objective, dense(model, &incumbent.solution));
            match raised.catch(|py| callback.call1(py, arguments)?.is_truthy(py)) {
                Some(false) => ControlFlow::Continue(()),
                Some(true) | None => ControlFlow::Break(()),
            }
        });
    }
    let mut outcome =
        (solver.solve(instance)).map_err(|error| raised.take().unwrap_or_else(|| raise(error)))?;
    let values = outcome
        .solution
        .take()
        .map(|solution| dense(model, &solution));
    let pool = outcome.solutions.take().unwrap_or_default();
    let [duals, reduced_costs] = [outcome.duals.take(), outcome.reduced_costs.take()]
        .map(|named| named.map(|named| named.into_iter().map(|pair| pair.1).collect::<Value>()));
    let mut result = outcome.to_json();
    result["values"] = json!(values);
    result["pool"] = (pool
        .iter()
        .map(|one| json!([one.objective, dense(model, &one.solution)])))
    .collect();
    result["row_duals"] = json!(duals);
    result["column_duals"] = json!(reduced_costs);
    Ok((result.to_string(), raised.take()))
}

/// JSON with the `status`, and if that is `infeasible` the subsystem.
pub(crate) fn iis(model: &LinearModel, options: Options) -> PyResult<(String, Option<PyErr>)> {
    let raised = Raised::default();
    let solver =
        configure(&options, Gap::default())?.stop_when(|progress| raised.watch(None, progress));
    let result = match solver.iis(model.clone()).map_err(raise)? {
        Diagnosis::Feasible => json!({"status": "feasible"}),
        Diagnosis::Unknown => json!({"status": "unknown"}),
        // JSON has null for an infinite bound.
        Diagnosis::Infeasible(iis) => json!({
            "status": "infeasible",
            "irreducible": iis.is_irreducible,
            "rows": iis.rows(),
            "bounds": iis.bounds(),
        }),
    };
    Ok((result.to_string(), raised.take()))
}
