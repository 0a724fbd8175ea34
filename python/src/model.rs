//! A MILP, built from arrays.

use std::{cell::Cell, path::PathBuf};

use billhook::{
    framework::Sense,
    problems::{input::LinearModel, mip::SosKind},
};
use pyo3::prelude::*;

use crate::{
    exceptions::{BillhookError, InputError},
    raise,
    solve::{self, Callbacks, Options},
};

fn reals(bytes: &[u8]) -> Vec<f64> {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&chunk| f64::from_ne_bytes(chunk))
        .collect()
}

/// A number that is negative or too large becomes one that no model has.
fn indices(bytes: &[u8]) -> Vec<u32> {
    let index = |&chunk| u32::try_from(i64::from_ne_bytes(chunk)).unwrap_or(u32::MAX);
    bytes.as_chunks().0.iter().map(index).collect()
}

/// The name at `place` of those `given`, or else that number after a `prefix`.
fn name(given: Option<&Vec<String>>, prefix: &str, place: usize) -> String {
    let own = given.and_then(|names| names.get(place));
    own.cloned().unwrap_or_else(|| format!("{prefix}{place}"))
}

/// Runs `job` without the interpreter's lock. A solve that a callback starts gets a thread of its own,
/// since this one may be driving the outer solve.
fn released<T: Send>(py: Python, job: impl FnOnce() -> T + Send) -> T {
    thread_local! {
        static IS_SOLVING: Cell<bool> = const { Cell::new(false) };
    }
    if IS_SOLVING.replace(true) {
        let ended = py.detach(|| std::thread::scope(|scope| scope.spawn(job).join()));
        return ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    }
    let result = py.detach(job);
    IS_SOLVING.set(false);
    result
}

/// The model in the solver's own form.
#[pyclass(module = "billhook._native")]
pub(crate) struct Model(LinearModel);

#[pymethods]
impl Model {
    #[new]
    fn new(maximise: bool, constant: f64) -> Self {
        let mut model = LinearModel::new(if maximise {
            Sense::Maximise
        } else {
            Sense::Minimise
        });
        model.constant = constant;
        Self(model)
    }

    /// Each of `kinds` has SciPy's code: 1 for integer, plus 2 for semi-continuous.
    #[pyo3(signature = (costs, lower, upper, kinds, names=None))]
    fn add_columns(
        &mut self,
        costs: &[u8],
        lower: &[u8],
        upper: &[u8],
        kinds: &[u8],
        names: Option<Vec<String>>,
    ) -> PyResult<()> {
        let [costs, lower, upper] = [costs, lower, upper].map(reals);
        if [costs.len(), lower.len(), upper.len()] != [kinds.len(); 3] {
            return Err(InputError::new_err("the columns' arrays differ in length"));
        }
        for (j, kind) in kinds.iter().enumerate() {
            let index =
                self.0
                    .add_continuous(&name(names.as_ref(), "x", j), costs[j], lower[j]..=upper[j]);
            let column = &mut self.0.columns[index as usize];
            column.is_integer = kind & 1 != 0;
            column.is_semi = kind & 2 != 0;
        }
        Ok(())
    }

    /// The `matrix` is compressed by rows: their starts, their columns and their coefficients.
    #[pyo3(signature = (matrix, lower, upper, names=None))]
    fn add_rows(
        &mut self,
        matrix: (Vec<u8>, Vec<u8>, Vec<u8>),
        lower: &[u8],
        upper: &[u8],
        names: Option<Vec<String>>,
    ) -> PyResult<()> {
        let (starts, columns, values) = (indices(&matrix.0), indices(&matrix.1), reals(&matrix.2));
        let (lower, upper, first) = (reals(lower), reals(upper), self.0.rows.len());
        let malformed =
            || InputError::new_err("the matrix and the rows' sides do not fit together");
        if starts.len() != lower.len() + 1 || lower.len() != upper.len() {
            return Err(malformed());
        }
        for (row, ends) in starts.windows(2).enumerate() {
            let range = ends[0] as usize..ends[1] as usize;
            let (columns, values) =
                (columns.get(range.clone()).zip(values.get(range))).ok_or_else(malformed)?;
            let terms = columns.iter().copied().zip(values.iter().copied());
            self.0.add_row(
                &name(names.as_ref(), "r", first + row),
                terms,
                lower[row]..=upper[row],
            );
        }
        Ok(())
    }

    fn add_indicator(&mut self, name: &str, condition: (u32, bool), row: solve::PlainRow) {
        let (terms, lower, upper) = row;
        self.0.add_indicator(name, condition, terms, lower..=upper);
    }

    fn add_sos(&mut self, name: &str, is_second_kind: bool, columns: Vec<u32>) {
        self.0.add_sos(
            name,
            if is_second_kind {
                SosKind::Two
            } else {
                SosKind::One
            },
            columns,
        );
    }

    fn add_product(&mut self, first: u32, second: u32, cost: f64) {
        self.0.add_product(first, second, cost);
    }

    fn write(&self, path: PathBuf) -> PyResult<()> {
        let model = self
            .0
            .clone()
            .validated()
            .map_err(|error| raise(error.into()))?;
        std::fs::write(&path, model.to_text(&path)).map_err(|error| {
            BillhookError::new_err(format!("cannot write {}: {error}", path.display()))
        })
    }

    /// The result as JSON, and the exception that has stopped the run, if one has.
    fn solve(
        &self,
        py: Python,
        options: Options,
        callbacks: Callbacks,
    ) -> PyResult<(String, Option<PyErr>)> {
        released(py, || solve::solve(&self.0, options, callbacks))
    }

    /// The same for the search for an IIS.
    fn iis(&self, py: Python, options: Options) -> PyResult<(String, Option<PyErr>)> {
        released(py, || solve::iis(&self.0, options))
    }
}
