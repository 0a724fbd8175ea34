//! The one wrapper round HiGHS's C API. Each instance runs single-threaded, on the thread that made
//! it.

#![allow(unsafe_code, reason = "HiGHS is a C++ library")]

mod mip;

use std::{
    cell::Cell,
    ffi::{CStr, c_char, c_int, c_void},
    ptr::{NonNull, null_mut},
};

use highs_sys as sys;
pub use mip::{MipProgress, MipWatcher, Presolved, Smaller};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// An optimum was found.
    Optimal,
    /// No point is feasible.
    Infeasible,
    /// The objective falls without end, or else no point is feasible.
    Unbounded,
    /// The dual objective passed `objective_bound`.
    BoundReached,
    /// A limit or an interrupt ended it.
    Stopped,
    /// HiGHS gave up.
    Failed,
}

/// The status of a basic column or row. The others are HiGHS's own codes for the bounds.
pub const BASIC: u8 = 1;
/// The status of a column or row at its lower bound.
pub const AT_LOWER: u8 = 0;
/// The status of a column or row at its upper bound.
pub const AT_UPPER: u8 = 2;

/// Rows in compressed form, to be added in one call.
#[derive(Debug, Default)]
pub struct RowBatch {
    lower: Vec<f64>,
    upper: Vec<f64>,
    starts: Vec<c_int>,
    columns: Vec<c_int>,
    values: Vec<f64>,
}

impl RowBatch {
    /// Appends the row `lower <= terms . x <= upper`.
    pub fn push(&mut self, terms: impl Iterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        self.starts.push(self.columns.len() as c_int);
        for (column, value) in terms {
            self.columns.push(column as c_int);
            self.values.push(value);
        }
        self.lower.push(lower);
        self.upper.push(upper);
    }
}

/// A HiGHS instance that holds a minimisation problem.
#[derive(Debug)]
pub struct Highs {
    raw: NonNull<c_void>,
}

/// `kHighsCallbackSimplexInterrupt` and `kHighsCallbackIpmInterrupt`.
const INTERRUPTS: [c_int; 2] = [1, 2];

thread_local! {
    static CALLS: Cell<u64> = const { Cell::new(0) };
}

/// Counts one request to solve or presolve.
pub(crate) fn count_call() {
    CALLS.set(CALLS.get() + 1);
}

/// How often this thread has asked HiGHS to solve or presolve anything since it last asked this.
pub fn take_calls() -> u64 {
    CALLS.take()
}

unsafe extern "C" fn poll_interrupt(
    _kind: c_int,
    _message: *const c_char,
    _output: *const sys::HighsCallbackDataOut,
    input: *mut sys::HighsCallbackDataIn,
    data: *mut c_void,
) {
    // SAFETY: `Highs::run` registers `data` as a pointer to its argument, and stops the callback
    // before it returns. HiGHS passes a valid `input` to interrupt callbacks.
    unsafe {
        let interrupted = *data.cast::<&dyn Fn() -> bool>();
        if let Some(input) = input.as_mut() {
            input.user_interrupt = interrupted().into();
        }
    }
}

impl Highs {
    /// A silent instance with these columns and no rows.
    pub fn new(costs: &[f64], lower: &[f64], upper: &[f64]) -> Self {
        assert!(costs.len() == lower.len() && costs.len() == upper.len());
        // SAFETY: no precondition.
        let raw = NonNull::new(unsafe { sys::Highs_create() })
            .expect("HiGHS aborts rather than return null");
        let mut highs = Self { raw };
        highs.set_option(c"output_flag", c"false");
        highs.set_option(c"threads", c"1");
        let (count, none) = (costs.len() as c_int, std::ptr::null());
        // SAFETY: the three slices have `count` entries, and without nonzeros the matrix is not
        // read.
        unsafe {
            sys::Highs_addCols(
                highs.raw(),
                count,
                costs.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                0,
                none,
                none,
                std::ptr::null(),
            )
        };
        highs
    }

    fn raw(&self) -> *mut c_void {
        self.raw.as_ptr()
    }

    /// The numbers of columns and of rows.
    pub fn size(&self) -> (usize, usize) {
        // SAFETY: the instance is alive.
        unsafe {
            (
                sys::Highs_getNumCol(self.raw()) as usize,
                sys::Highs_getNumRow(self.raw()) as usize,
            )
        }
    }

    /// Sets an option of any type from its text.
    pub fn set_option(&mut self, name: &CStr, value: &CStr) {
        // SAFETY: both are C strings.
        unsafe { sys::Highs_setStringOptionValue(self.raw(), name.as_ptr(), value.as_ptr()) };
    }

    /// Sets a real option.
    pub fn set_real(&mut self, name: &CStr, value: f64) {
        // SAFETY: the name is a C string.
        unsafe { sys::Highs_setDoubleOptionValue(self.raw(), name.as_ptr(), value) };
    }

    /// Sets an integer option, to at most what HiGHS can hold.
    pub fn set_whole(&mut self, name: &CStr, value: u32) {
        // SAFETY: the name is a C string.
        unsafe {
            sys::Highs_setIntOptionValue(
                self.raw(),
                name.as_ptr(),
                value.min(c_int::MAX as u32) as c_int,
            )
        };
    }

    /// Appends rows; false if HiGHS refuses them. This discards the factorisation.
    pub fn add_rows(&mut self, rows: &RowBatch) -> bool {
        let (count, nonzeros) = (rows.starts.len() as c_int, rows.columns.len() as c_int);
        let (lower, upper, starts) = (
            rows.lower.as_ptr(),
            rows.upper.as_ptr(),
            rows.starts.as_ptr(),
        );
        // SAFETY: a `RowBatch` keeps its vectors consistent, and HiGHS checks the column indices.
        count == 0
            || unsafe {
                sys::Highs_addRows(
                    self.raw(),
                    count,
                    lower,
                    upper,
                    nonzeros,
                    starts,
                    rows.columns.as_ptr(),
                    rows.values.as_ptr(),
                )
            } != sys::STATUS_ERROR
    }

    /// Adds `weight * x^2 / 2` to the objective for each column. Tests compare with HiGHS's
    /// solution.
    #[cfg(test)]
    pub fn set_squares(&mut self, weights: &[f64]) {
        let places: Vec<c_int> = (0..=weights.len() as c_int).collect();
        let (count, triangular) = (weights.len() as c_int, 1);
        // SAFETY: a diagonal matrix has one entry in each column, so `places` serves as its starts
        // and its rows.
        unsafe {
            sys::Highs_passHessian(
                self.raw(),
                count,
                count,
                triangular,
                places.as_ptr(),
                places.as_ptr(),
                weights.as_ptr(),
            )
        };
    }

    /// Deletes the rows for which `doomed` holds.
    pub fn delete_rows(&mut self, doomed: impl Fn(usize) -> bool) {
        let mut mask: Vec<c_int> = (0..self.size().1).map(|row| doomed(row).into()).collect();
        if mask.contains(&1) {
            // SAFETY: the mask has one entry for each row.
            unsafe { sys::Highs_deleteRowsByMask(self.raw(), mask.as_mut_ptr()) };
        }
    }

    /// Changes the bounds of `columns`, which ascend. This keeps the factorisation.
    pub fn change_bounds(&mut self, columns: &[usize], lower: &[f64], upper: &[f64]) {
        let set: Vec<c_int> = columns.iter().map(|&column| column as c_int).collect();
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            columns.iter().map(|&j| (lower[j], upper[j])).unzip();
        if !set.is_empty() {
            // SAFETY: the three vectors have one length, and HiGHS checks the indices.
            unsafe {
                sys::Highs_changeColsBoundsBySet(
                    self.raw(),
                    set.len() as c_int,
                    set.as_ptr(),
                    lower.as_ptr(),
                    upper.as_ptr(),
                )
            };
        }
    }

    /// Solves, asking `interrupted` at each iteration of simplex or the interior point method.
    pub fn run(&mut self, mut interrupted: &dyn Fn() -> bool) -> Ending {
        count_call();
        // SAFETY: the callback's data outlive the run, after which the callback is switched off.
        unsafe {
            sys::Highs_setCallback(
                self.raw(),
                Some(poll_interrupt),
                (&raw mut interrupted).cast(),
            );
            for kind in INTERRUPTS {
                sys::Highs_startCallback(self.raw(), kind);
            }
            sys::Highs_run(self.raw());
            for kind in INTERRUPTS {
                sys::Highs_stopCallback(self.raw(), kind);
            }
        }
        self.ending()
    }

    fn ending(&self) -> Ending {
        // SAFETY: the instance is alive.
        match unsafe { sys::Highs_getModelStatus(self.raw()) } {
            sys::MODEL_STATUS_OPTIMAL | sys::MODEL_STATUS_MODEL_EMPTY => Ending::Optimal,
            sys::MODEL_STATUS_INFEASIBLE => Ending::Infeasible,
            sys::MODEL_STATUS_UNBOUNDED | sys::MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => {
                Ending::Unbounded
            }
            sys::MODEL_STATUS_OBJECTIVE_BOUND => Ending::BoundReached,
            sys::MODEL_STATUS_REACHED_ITERATION_LIMIT | sys::MODEL_STATUS_REACHED_INTERRUPT => {
                Ending::Stopped
            }
            _ => Ending::Failed,
        }
    }

    fn info(&self, name: &CStr) -> c_int {
        let mut value = 0;
        // SAFETY: the name is a C string, and `value` has room for the result.
        unsafe { sys::Highs_getIntInfoValue(self.raw(), name.as_ptr(), &raw mut value) };
        value
    }

    /// The simplex iterations of the last run.
    pub fn iterations(&self) -> u64 {
        self.info(c"simplex_iteration_count").max(0) as u64
    }

    /// The objective at the end of the last run.
    pub fn objective(&self) -> f64 {
        // SAFETY: the instance is alive.
        unsafe { sys::Highs_getObjectiveValue(self.raw()) }
    }

    /// The columns' values and the rows' duals after the last run; zeros if it left none.
    pub fn solution(&self) -> (Vec<f64>, Vec<f64>) {
        let (columns, rows) = self.size();
        let (mut values, mut duals) = (vec![0.0; columns], vec![0.0; rows]);
        if self.info(c"primal_solution_status") != sys::SOLUTION_STATUS_NONE {
            // SAFETY: a solution that HiGHS reports as present has the model's dimensions.
            unsafe {
                sys::Highs_getSolution(
                    self.raw(),
                    values.as_mut_ptr(),
                    null_mut(),
                    null_mut(),
                    duals.as_mut_ptr(),
                )
            };
        }
        (values, duals)
    }

    /// Multipliers that prove the last run's infeasibility, if HiGHS has them.
    pub fn dual_ray(&self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.size().1]);
        // SAFETY: the ray has one entry for each row.
        unsafe { sys::Highs_getDualRay(self.raw(), &raw mut found, ray.as_mut_ptr()) };
        (found != 0).then_some(ray)
    }

    /// The status of each column and then each row, if the last run left a basis.
    pub fn basis(&self) -> Option<Vec<u8>> {
        if self.info(c"basis_validity") == 0 {
            return None;
        }
        let (columns, rows) = self.size();
        let mut statuses: Vec<c_int> = vec![0; columns + rows];
        let (of_columns, of_rows) = statuses.split_at_mut(columns);
        // SAFETY: a valid basis has the model's dimensions.
        unsafe { sys::Highs_getBasis(self.raw(), of_columns.as_mut_ptr(), of_rows.as_mut_ptr()) };
        Some(statuses.iter().map(|&status| status as u8).collect())
    }

    /// Starts the next run from these statuses. HiGHS repairs a singular or incomplete basis.
    pub fn set_basis(&mut self, statuses: &[u8]) {
        let (columns, rows) = self.size();
        if statuses.len() == columns + rows {
            let statuses: Vec<c_int> = statuses.iter().map(|&status| status.into()).collect();
            // SAFETY: the lengths were just checked, and HiGHS rejects unknown codes.
            unsafe {
                sys::Highs_setBasis(self.raw(), statuses.as_ptr(), statuses[columns..].as_ptr())
            };
        }
    }
}

impl Drop for Highs {
    fn drop(&mut self) {
        // SAFETY: the instance is alive, and never used again.
        unsafe { sys::Highs_destroy(self.raw()) };
    }
}
