//! HiGHS's dual simplex, for the LPs that our own leaves to it.

use billhook_shared::{Context, matrix::Rows};

use super::{
    Task,
    live::{HeldCuts, Live},
};
use crate::{
    Status,
    highs::{Ending, Highs, RowBatch},
    program::Program,
};

/// An instance set up for warm-started dual simplex.
fn dual_simplex(costs: &[f64], lower: &[f64], upper: &[f64]) -> Highs {
    let mut highs = Highs::new(costs, lower, upper);
    highs.set_option(c"presolve", c"off");
    highs.set_option(c"solver", c"simplex");
    highs.set_real(c"small_matrix_value", 1e-12);
    // Exact steepest-edge weights would be computed afresh for every new basis.
    highs.set_whole(c"simplex_dual_edge_weight_strategy", 1);
    highs
}

/// Charges for a run of `highs`, with figures fitted to small and medium LPs.
pub(crate) fn charge(highs: &Highs, nonzeros: usize, context: &Context) {
    let (columns, rows) = highs.size();
    context.charge(
        300_000
            + 150 * nonzeros as u64
            + highs.iterations() * (2_000 + 10 * (rows + columns) + nonzeros) as u64,
    );
    context.tally("simplex iterations in HiGHS", highs.iterations());
}

#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// From the last basis, stopping at the cutoff.
    Warm,
    /// On from there, to the optimum.
    WithoutLimit,
}

pub(super) struct Fallback {
    highs: Highs,
    /// What HiGHS holds now.
    cuts: HeldCuts,
    lower: Vec<f64>,
    upper: Vec<f64>,
    statuses: Option<Vec<u8>>,
}

impl Fallback {
    /// An instance with no rows yet.
    pub fn new(program: &Program, live: &Live) -> Self {
        let of_live = |values: &[f64]| {
            live.columns
                .iter()
                .map(|&column| values[column])
                .collect::<Vec<_>>()
        };
        let (lower, upper) = (
            of_live(&program.columns.lower),
            of_live(&program.columns.upper),
        );
        let mut highs = dual_simplex(&live.costs(program), &lower, &upper);
        highs.set_real(c"primal_feasibility_tolerance", program.primal_tolerance());
        Self {
            highs,
            cuts: HeldCuts::default(),
            lower,
            upper,
            statuses: None,
        }
    }

    fn add_rows(&mut self, rows: &Rows) -> bool {
        let mut batch = RowBatch::default();
        rows.iter()
            .for_each(|row| batch.push(row.terms(), row.lower, row.upper));
        self.highs.add_rows(&batch)
    }

    /// Takes up the task's rows and bounds, and a basis. False if HiGHS refuses a row, which leaves
    /// it useless.
    pub fn synchronise(&mut self, task: &Task, live: &Live, statuses: &[u8]) -> bool {
        let (program, first) = (&*task.program, task.program.rows.len());
        if self.highs.size().1 < first && !self.add_rows(&live.rows(program, 0..first)) {
            return false;
        }
        if let Some((staying, added)) = self.cuts.follow(program) {
            self.statuses = None;
            self.highs
                .delete_rows(|row| row >= first && !staying[row - first]);
            if !self.add_rows(&live.rows(program, added)) {
                return false;
            }
        }
        let mut changed = Vec::new();
        for (place, &column) in live.columns.iter().enumerate() {
            let bounds = (task.domain.lower()[column], task.domain.upper()[column]);
            changed.extend((bounds != (self.lower[place], self.upper[place])).then_some(place));
            (self.lower[place], self.upper[place]) = bounds;
        }
        self.highs.change_bounds(&changed, &self.lower, &self.upper);
        if self.statuses() != Some(statuses) {
            self.highs.set_basis(statuses);
        }
        true
    }

    /// The basis that the last solve ended at.
    pub fn statuses(&self) -> Option<&[u8]> {
        self.statuses.as_deref()
    }

    /// `None` if the result does not check.
    pub fn solve(&mut self, task: &mut Task, live: &Live) -> Option<Status> {
        self.highs.set_whole(
            c"simplex_iteration_limit",
            task.iterations.unwrap_or(u32::MAX),
        );
        let status = self.try_each_way(task, live);
        self.statuses = self.highs.basis();
        status
    }

    fn try_each_way(&mut self, task: &mut Task, live: &Live) -> Option<Status> {
        let context = task.context;
        for attempt in [Attempt::Warm, Attempt::WithoutLimit] {
            let ending = self.run(live, attempt, context);
            charge(&self.highs, task.program.nonzeros(), context);
            if ending == Ending::Infeasible {
                return task
                    .prove_infeasible(self.highs.dual_ray()?)
                    .then_some(Status::Estimate);
            } else if !matches!(
                ending,
                Ending::Optimal | Ending::BoundReached | Ending::Stopped
            ) {
                return None;
            }
            let (values, duals) = self.highs.solution();
            task.take_point(live, values);
            task.prove_bound(duals.into_iter().map(|dual| dual * live.unit).collect());
            if ending == Ending::Optimal && task.is_optimal() {
                return Some(Status::Optimal);
            } else if task.iterations.is_some()
                || context.prunes(task.safe_bound.bound)
                || context.is_interrupted()
            {
                return Some(Status::Estimate);
            } else if ending == Ending::Optimal {
                return None;
            }
        }
        None
    }

    fn run(&mut self, live: &Live, attempt: Attempt, context: &Context) -> Ending {
        let threshold = context.threshold();
        self.highs.set_real(
            c"objective_bound",
            if attempt == Attempt::Warm {
                live.limit(context)
            } else {
                f64::INFINITY
            },
        );
        // A new incumbent stops the first attempt, in case the bound so far already prunes.
        self.highs.run(&|| {
            context.is_interrupted()
                || (attempt == Attempt::Warm && context.threshold() < threshold)
        })
    }
}
