//! The last resort for an LP whose answer does not check.
//!
//! The fixed columns move into the sides, which takes every big M of a fixed indicator with them.
//! What is left gets units of its own, and HiGHS solves it to tight tolerances in several ways. As
//! always, a bound or a claim of infeasibility counts only once the safe bound confirms it on the
//! program itself.

use billhook_shared::{Columns, Profile, Row, summation::Sum};

use super::{Task, fallback::charge, live::Live};
use crate::{
    Status, has_improving_ray,
    highs::{Ending, Highs},
    program::Iterate,
    safe_bound::Trust,
    scaling::{Scaling, sharp_cost_factor},
};

/// The later attempts widen each row by this share of its side and its fixed terms. That makes an
/// LP feasible which misses by less than the safe bound can prove, as rounded decimals do.
const WIDENING: f64 = 1e-12;

/// HiGHS's least tolerances.
const TIGHT: f64 = 1e-10;

/// `simplex_strategy` for the primal simplex.
const PRIMAL_SIMPLEX: u32 = 4;

#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// Dual simplex from the last basis.
    Warm,
    /// Primal simplex from the slack basis.
    Primal,
    /// Dual simplex from the slack basis on widened rows, with the usual primal tolerance.
    Widened,
    /// The same after HiGHS's presolve, whose substitutions can do without a tiny pivot.
    Presolved,
}

/// The live columns and all rows within the task's domain, in new units.
struct Residual {
    columns: Columns,
    rows: Vec<Row>,
    /// For each row, the magnitude of the fixed terms that moved into its sides.
    moved: Vec<f64>,
    scaling: Scaling,
    cost_factor: f64,
}

impl Residual {
    fn new(task: &Task, live: &Live) -> Self {
        let (program, domain) = (&*task.program, task.domain);
        let mut columns = Columns::default();
        let mut places = vec![None; program.columns.costs.len()];
        for (place, &column) in live.columns.iter().enumerate() {
            // A fixed column stays as an empty one, so that bases keep their length.
            let open = |value: f64| if domain.is_fixed(column) { 0.0 } else { value };
            places[column] = (!domain.is_fixed(column)).then_some(place as u32);
            columns.costs.push(open(program.columns.costs[column]));
            columns.lower.push(open(domain.lower()[column]));
            columns.upper.push(open(domain.upper()[column]));
            columns.integer.push(false);
        }
        let (mut rows, mut moved) = (Vec::new(), Vec::new());
        for row in program.all_rows() {
            let mut fixed = Sum::default();
            for (column, value) in row.terms().filter(|term| places[term.0].is_none()) {
                fixed.add_product(-value, domain.lower()[column]);
            }
            let side = |side: f64| {
                let mut sum = fixed;
                sum.add(side);
                sum.value()
            };
            let terms = row
                .terms()
                .filter_map(|(column, value)| Some((places[column]?, value)));
            rows.push(Row::new(terms, side(row.lower), side(row.upper)));
            moved.push(fixed.magnitude());
        }
        let scaling = Scaling::where_needed(&columns, &rows);
        scaling.apply(&mut columns, &mut rows);
        let cost_factor = sharp_cost_factor(&columns.costs);
        columns
            .costs
            .iter_mut()
            .for_each(|cost| *cost *= cost_factor);
        Self {
            columns,
            rows,
            moved,
            scaling,
            cost_factor,
        }
    }

    fn widen(&mut self) {
        for (index, row) in self.rows.iter_mut().enumerate() {
            let moved = self.moved[index] * self.scaling.row_factor(index);
            row.lower -= WIDENING * (row.lower.abs() + moved);
            row.upper += WIDENING * (row.upper.abs() + moved);
        }
    }

    /// The program's multipliers for those of the scaled rows.
    fn unscale(&self, duals: Vec<f64>) -> Vec<f64> {
        (0..)
            .zip(duals)
            .map(|(row, dual)| dual * self.scaling.row_factor(row) / self.cost_factor)
            .collect()
    }

    /// The multipliers of the LP that minimises the rows' violation. If that is positive, they are
    /// a ray.
    fn least_violation(&self, task: &Task) -> Option<Vec<f64>> {
        let (mut columns, mut rows) = (self.columns.clone(), self.rows.clone());
        columns.costs.fill(0.0);
        for row in &mut rows {
            for (side, sign) in [(row.lower, 1.0), (row.upper, -1.0)] {
                if side.is_finite() {
                    row.columns.push(columns.costs.len() as u32);
                    row.coefficients.push(sign);
                    columns.costs.push(1.0);
                    columns.lower.push(0.0);
                    columns.upper.push(f64::INFINITY);
                    columns.integer.push(false);
                }
            }
        }
        let mut highs = solver(&columns, &rows, Attempt::Warm)?;
        (run(&mut highs, task) == Ending::Optimal).then(|| highs.solution().1)
    }

    /// Whether HiGHS's own ray, or failing that the least violation, proves that the LP is
    /// infeasible.
    fn prove_infeasible(&self, highs: &Highs, task: &mut Task) -> bool {
        highs
            .dual_ray()
            .is_some_and(|ray| task.prove_infeasible(self.unscale(ray)))
            || self
                .least_violation(task)
                .is_some_and(|ray| task.prove_infeasible(self.unscale(ray)))
    }
}

fn solver(columns: &Columns, rows: &[Row], attempt: Attempt) -> Option<Highs> {
    let mut highs = Highs::with_model(columns, rows)?;
    if attempt != Attempt::Presolved {
        highs.set_option(c"presolve", c"off");
    }
    highs.set_option(c"solver", c"simplex");
    highs.set_real(c"dual_feasibility_tolerance", TIGHT);
    if matches!(attempt, Attempt::Warm | Attempt::Primal) {
        highs.set_real(c"primal_feasibility_tolerance", 10.0 * TIGHT);
    }
    if attempt == Attempt::Primal {
        highs.set_whole(c"simplex_strategy", PRIMAL_SIMPLEX);
    }
    // Tolerances near the rounding error can make simplex cycle.
    highs.set_whole(
        c"simplex_iteration_limit",
        (10_000 + 100 * rows.len()).min(u32::MAX as usize) as u32,
    );
    Some(highs)
}

fn run(highs: &mut Highs, task: &Task) -> Ending {
    let ending = highs.run(&|| task.context.is_interrupted());
    charge(highs, task.program.nonzeros(), task.context);
    ending
}

/// Solves the task from the basis `statuses`, and returns the basis of its point if it has one. The
/// status is `Optimal` for any point that HiGHS calls so, though the bound may then fall short of
/// the point's value.
pub(super) fn solve(task: &mut Task, live: &Live, statuses: &[u8]) -> (Status, Option<Vec<u8>>) {
    task.context.tally("LPs solved carefully", 1);
    let solved = try_each_way(task, live, statuses);
    let lacks_bound = solved.0 == Status::Optimal && task.safe_bound.bound == f64::NEG_INFINITY;
    if !lacks_bound || task.context.is_interrupted() || task.program.trust == Trust::LENIENT {
        return solved;
    }
    // Tight tolerances have found nothing better, so what is left in the reduced costs is the LP's
    // own noise. The other nodes' LPs will be no different.
    task.context.tally(Profile::LENIENT_BOUNDS, 1);
    task.program.trust = Trust::LENIENT;
    try_each_way(task, live, statuses)
}

fn try_each_way(task: &mut Task, live: &Live, statuses: &[u8]) -> (Status, Option<Vec<u8>>) {
    let mut residual = Residual::new(task, live);
    let mut best: Option<(f64, Iterate, Option<Vec<u8>>)> = None;
    for attempt in [
        Attempt::Warm,
        Attempt::Primal,
        Attempt::Widened,
        Attempt::Presolved,
    ] {
        if attempt == Attempt::Widened {
            residual.widen();
        }
        let Some(mut highs) = solver(&residual.columns, &residual.rows, attempt) else {
            break;
        };
        if attempt == Attempt::Warm {
            highs.set_basis(statuses);
        }
        let ending = run(&mut highs, task);
        if task.context.is_interrupted() {
            break;
        } else if ending == Ending::Optimal {
            let (mut values, duals) = highs.solution();
            residual.scaling.unscale_point(&mut values);
            task.take_point(live, values);
            task.prove_bound(residual.unscale(duals));
            if task.is_optimal() {
                return (Status::Optimal, highs.basis());
            } else if best
                .as_ref()
                .is_none_or(|(bound, ..)| task.safe_bound.bound >= *bound)
            {
                best = Some((task.safe_bound.bound, task.iterate.clone(), highs.basis()));
            }
        } else if residual.prove_infeasible(&highs, task) {
            return (Status::Estimate, None);
        } else if ending == Ending::Unbounded
            && has_improving_ray(&residual.columns, &residual.rows)
        {
            task.prove_bound(Vec::new());
            return (Status::Unbounded, None);
        }
    }
    let Some((_, iterate, basis)) = best else {
        // Readers find vectors of the right length, and no bound.
        task.prove_bound(Vec::new());
        task.safe_bound.bound = f64::NEG_INFINITY;
        return (Status::Failed, None);
    };
    task.iterate.primal = iterate.primal;
    task.prove_bound(iterate.multipliers);
    (Status::Optimal, basis)
}
