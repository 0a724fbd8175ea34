//! `billhook._native`: the solver inside Python's own process. `billhook/_native.pyi` has its types.
//!
//! Arrays cross as bytes, which the stable ABI of Python 3.10 allows and which need no NumPy.

mod model;
mod solve;

use std::ffi::OsString;

use pyo3::prelude::*;

mod exceptions {
    pyo3::import_exception!(billhook._errors, BillhookError);
    pyo3::import_exception!(billhook._errors, InputError);
}

fn raise(error: billhook::Error) -> PyErr {
    match error {
        billhook::Error::Input(_) => exceptions::InputError::new_err(error.to_string()),
        _ => exceptions::BillhookError::new_err(error.to_string()),
    }
}

/// Runs the command line on `arguments`, and returns its exit status. The words of `launcher` start
/// the same program again, for its workers.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>, launcher: Vec<OsString>) -> u8 {
    py.detach(|| billhook::main_as(billhook::PROBLEMS, arguments, launcher))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<model::Model>()?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
