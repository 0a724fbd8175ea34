//! HiGHS's MIP solver and its presolve.

use std::{
    ffi::{c_char, c_int, c_void},
    ptr::null,
};

use billhook_shared::{Columns, Row, matrix::RowView};
use highs_sys as sys;

use super::{Ending, Highs, RowBatch};

/// `kHighsCallbackMipImprovingSolution`, `kHighsCallbackMipInterrupt` and
/// `kHighsCallbackCallbackMipUserSolution`.
const IMPROVING: c_int = 4;
const INTERRUPT: c_int = 6;
const USER_SOLUTION: c_int = 9;

/// `kHighsMatrixFormatRowwise`.
const ROWWISE: c_int = 2;

/// How far a MIP run has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MipProgress {
    /// HiGHS's own dual bound.
    pub bound: f64,
    /// Nodes so far.
    pub nodes: u64,
    /// Simplex iterations so far.
    pub iterations: u64,
}

/// Follows a MIP run. A panic in it ends the process, since it cannot unwind through HiGHS.
pub trait MipWatcher {
    /// HiGHS has a better solution.
    fn found(&mut self, values: &[f64]);

    /// Called often; true stops the run.
    fn should_stop(&mut self, progress: MipProgress) -> bool;

    /// A solution from elsewhere that HiGHS should know of.
    fn offer(&mut self) -> Option<Vec<f64>> {
        None
    }
}

unsafe extern "C" fn relay(
    kind: c_int,
    _message: *const c_char,
    output: *const sys::HighsCallbackDataOut,
    input: *mut sys::HighsCallbackDataIn,
    data: *mut c_void,
) {
    // SAFETY: `run_mip` registers `data` as a pointer to its watcher, and stops the callbacks
    // before it returns. HiGHS passes valid structures, and a solution of the length that it
    // states.
    unsafe {
        let (watcher, Some(output)) = (&mut *data.cast::<&mut dyn MipWatcher>(), output.as_ref())
        else {
            return;
        };
        if kind == IMPROVING && !output.mip_solution.is_null() {
            watcher.found(std::slice::from_raw_parts(
                output.mip_solution,
                output.mip_solution_size as usize,
            ));
        } else if kind == INTERRUPT && !input.is_null() {
            let (nodes, iterations) = (
                output.mip_node_count.max(0) as u64,
                output.mip_total_lp_iterations.max(0) as u64,
            );
            (*input).user_interrupt = watcher
                .should_stop(MipProgress {
                    bound: output.mip_dual_bound,
                    nodes,
                    iterations,
                })
                .into();
        } else if kind == USER_SOLUTION && !input.is_null() {
            watcher.offer().inspect(|values| {
                _ = sys::Highs_setCallbackSolution(input, values.len() as c_int, values.as_ptr())
            });
        }
    }
}

impl Highs {
    /// An instance that holds this model, or `None` if HiGHS refuses one of its numbers.
    pub fn with_model<'a>(
        columns: &Columns,
        rows: impl IntoIterator<Item = impl Into<RowView<'a>>>,
    ) -> Option<Self> {
        let (mut highs, mut batch) = (
            Self::new(&columns.costs, &columns.lower, &columns.upper),
            RowBatch::default(),
        );
        // By default HiGHS drops coefficients below 1e-9 and refuses those above 1e15.
        highs.set_real(c"small_matrix_value", 1e-12);
        highs.set_real(c"large_matrix_value", f64::INFINITY);
        for row in rows.into_iter().map(Into::into) {
            batch.push(row.terms(), row.lower, row.upper);
        }
        let kinds: Vec<c_int> = columns
            .integer
            .iter()
            .map(|&integer| integer.into())
            .collect();
        if highs.size().0 != kinds.len() || !highs.add_rows(&batch) {
            return None;
        }
        // SAFETY: the mask and the kinds have one entry for each column.
        unsafe {
            sys::Highs_changeObjectiveOffset(highs.raw(), columns.constant);
            if kinds.contains(&1) {
                sys::Highs_changeColsIntegralityByMask(highs.raw(), kinds.as_ptr(), kinds.as_ptr());
            }
        }
        Some(highs)
    }

    /// Runs the MIP solver, and returns how it ended and its dual bound.
    pub fn run_mip(&mut self, mut watcher: &mut dyn MipWatcher) -> (Ending, f64) {
        let mut bound = f64::NEG_INFINITY;
        super::count_call();
        // SAFETY: the callbacks' data outlive the run, after which they are switched off.
        unsafe {
            sys::Highs_setCallback(self.raw(), Some(relay), (&raw mut watcher).cast());
            for kind in [IMPROVING, INTERRUPT, USER_SOLUTION] {
                sys::Highs_startCallback(self.raw(), kind);
            }
            sys::Highs_run(self.raw());
            for kind in [IMPROVING, INTERRUPT, USER_SOLUTION] {
                sys::Highs_stopCallback(self.raw(), kind);
            }
            sys::Highs_getDoubleInfoValue(self.raw(), c"mip_dual_bound".as_ptr(), &raw mut bound);
        }
        (self.ending(), bound)
    }
}

/// A model that HiGHS has presolved, and can postsolve.
#[derive(Debug)]
pub struct Presolved(Highs);

// SAFETY: only solving ties an instance to its thread, through HiGHS's scheduler, and postsolving a
// primal solution does not use that.
unsafe impl Send for Presolved {}

/// The columns and rows of a presolved model.
pub type Smaller = (Columns, Vec<Row>);

impl Presolved {
    /// Presolves the model in `highs`. The error is its unchecked verdict on the model, or that it
    /// failed.
    pub fn new(highs: Highs) -> Result<(Self, Smaller), Ending> {
        let raw = highs.raw();
        super::count_call();
        // SAFETY: the instance is alive.
        let (status, [columns, rows, nonzeros]) = unsafe {
            (
                sys::Highs_presolve(raw),
                [
                    sys::Highs_getPresolvedNumCol(raw),
                    sys::Highs_getPresolvedNumRow(raw),
                    sys::Highs_getPresolvedNumNz(raw),
                ]
                .map(|count| count as usize),
            )
        };
        match highs.ending() {
            ending @ (Ending::Infeasible | Ending::Unbounded) => return Err(ending),
            _ if status != sys::STATUS_OK => return Err(Ending::Failed),
            _ => {}
        }
        let [
            mut costs,
            mut lower,
            mut upper,
            mut least,
            mut most,
            mut values,
        ] = [columns, columns, columns, rows, rows, nonzeros].map(|count| vec![0.0; count]);
        let [mut starts, mut indices, mut kinds] =
            [rows + 1, nonzeros, columns].map(|count| vec![0; count]);
        let (mut sizes, mut constant) = ([0; 4], 0.0);
        let [a, b, c, sense] = sizes.each_mut();
        // SAFETY: each vector has the length that HiGHS has just given for it.
        unsafe {
            sys::Highs_getPresolvedLp(
                raw,
                ROWWISE,
                a,
                b,
                c,
                sense,
                &raw mut constant,
                costs.as_mut_ptr(),
                lower.as_mut_ptr(),
                upper.as_mut_ptr(),
                least.as_mut_ptr(),
                most.as_mut_ptr(),
                starts.as_mut_ptr(),
                indices.as_mut_ptr(),
                values.as_mut_ptr(),
                kinds.as_mut_ptr(),
            )
        };
        starts[rows] = nonzeros as c_int;
        let row = |at: usize| {
            Row::new(
                (starts[at] as usize..starts[at + 1] as usize)
                    .map(|entry| (indices[entry] as u32, values[entry])),
                least[at],
                most[at],
            )
        };
        // Columns that presolve proved to be whole at an optimum count as integer.
        let columns = Columns {
            costs,
            constant,
            lower,
            upper,
            integer: kinds.iter().map(|&kind| kind != 0).collect(),
        };
        let mut presolved = Self(highs);
        // "Unbounded or infeasible" comes as an empty model with no status, and cannot be
        // postsolved.
        if columns.costs.is_empty() && presolved.postsolve(&[]).is_none() {
            return Err(Ending::Unbounded);
        }
        Ok((presolved, (columns, (0..rows).map(row).collect())))
    }

    /// The original model's solution for one of the smaller model.
    pub fn postsolve(&mut self, values: &[f64]) -> Option<Vec<f64>> {
        let raw = self.0.raw();
        // SAFETY: the length is checked first, and the duals may be null.
        let is_done = unsafe {
            values.len() == sys::Highs_getPresolvedNumCol(raw) as usize
                && sys::Highs_postsolve(raw, values.as_ptr(), null(), null()) != sys::STATUS_ERROR
        };
        // A refusal is only a warning, and shows by leaving no solution to overwrite these.
        let (mut original, none) = (vec![f64::NAN; self.0.size().0], std::ptr::null_mut());
        // SAFETY: HiGHS writes as many values as its solution has, which is at most the model's
        // columns.
        unsafe { sys::Highs_getSolution(raw, original.as_mut_ptr(), none, none, none) };
        (is_done && original.iter().all(|value| value.is_finite())).then_some(original)
    }
}
