//! HiGHS's dual simplex, kept in step with the program so that each solve starts from the last basis.

mod dense;

use billhook_shared::{Context, CutId, Domain, Row, tolerance::FEASIBILITY};

use self::dense::Dense;
use crate::{
    Status,
    certificate::{Certificate, Claim},
    highs::{AT_LOWER, BASIC, Ending, Highs, RowBatch},
    program::{Iterate, Program},
};

/// Costs are scaled so that the largest lies within these, where HiGHS's tolerances make sense.
const LARGEST_COST: (f64, f64) = (1.0, 1e6);

/// The most entries in a dense tableau. Beyond this, HiGHS's sparse factors win.
const DENSE_ENTRIES: usize = 500_000;

/// A dense solve that fails counts as this many that succeed, and at the second count there are no more.
const FAILURE_COST: u32 = 3;
const DENSE_FAILURES: u32 = 100;

/// Whether `point` satisfies the rows, and is worth about as much as the `bound` from its multipliers.
fn is_optimal(program: &Program, point: &[f64], bound: f64) -> bool {
    let costs = program.columns.costs.iter().zip(point);
    let (objective, size) = costs.fold((program.columns.constant, 1.0), |(sum, size), (cost, value)| {
        (sum + cost * value, size + (cost * value).abs())
    });
    objective - bound <= FEASIBILITY * size
        && program.all_rows().all(|row| {
            let activity: f64 = row.terms().map(|(column, value)| value * point[column]).sum();
            let slack = FEASIBILITY / 2.0 + 1e-10 * activity.abs();
            activity >= row.lower - slack && activity <= row.upper + slack
        })
}

/// The power of two by which HiGHS's costs are smaller than the program's.
pub(crate) fn cost_unit(program: &Program) -> f64 {
    let largest = program.columns.costs.iter().fold(0.0_f64, |largest, cost| largest.max(cost.abs()));
    if largest == 0.0 { 1.0 } else { (largest / largest.clamp(LARGEST_COST.0, LARGEST_COST.1)).log2().round().exp2() }
}

/// An instance set up for warm-started dual simplex.
pub(crate) fn dual_simplex(costs: &[f64], lower: &[f64], upper: &[f64]) -> Highs {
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
        300_000 + 150 * nonzeros as u64 + highs.iterations() * (2_000 + 10 * (rows + columns) + nonzeros) as u64,
    );
    context.tally("simplex iterations", highs.iterations());
}

pub(crate) struct Simplex {
    highs: Highs,
    unit: f64,
    /// The objective's constant, with the costs of the removed columns.
    constant: f64,
    /// The program's column for each of HiGHS's, and the reverse.
    live: Vec<usize>,
    places: Vec<usize>,
    /// What HiGHS holds now: the cuts, after the rows, and the columns' bounds.
    cuts: Vec<CutId>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// HiGHS refused a row, so its rows no longer match the program's.
    broken: bool,
    /// The dense tableau, with the version of the program that it is of.
    dense: Option<(Dense, u64)>,
    dense_failures: u32,
    /// A basis to load before the next solve, for the program's rows as they will be then.
    pending_basis: Option<Vec<u8>>,
}

impl Simplex {
    pub fn new(program: &Program) -> Self {
        let (unit, columns) = (cost_unit(program), &program.columns);
        let live: Vec<usize> = (0..columns.costs.len()).filter(|&j| program.removed[j].is_none()).collect();
        let mut places = vec![0; columns.costs.len()];
        live.iter().enumerate().for_each(|(place, &column)| places[column] = place);
        let of_live = |values: &[f64], unit: f64| live.iter().map(|&j| values[j] / unit).collect::<Vec<_>>();
        let (lower, upper) = (of_live(&columns.lower, 1.0), of_live(&columns.upper, 1.0));
        let highs = dual_simplex(&of_live(&columns.costs, unit), &lower, &upper);
        let constant = columns.constant
            + program.removed.iter().zip(&columns.costs).map(|(value, cost)| cost * value.unwrap_or(0.0)).sum::<f64>();
        let mut simplex = Self {
            highs,
            unit,
            constant,
            live,
            places,
            cuts: Vec::new(),
            lower,
            upper,
            broken: false,
            dense: None,
            dense_failures: 0,
            pending_basis: None,
        };
        simplex.add_rows(program, 0..program.rows.len());
        simplex
    }

    /// A row of the program over the live columns.
    fn live_row(&self, program: &Program, index: usize) -> Row {
        let row = program.row(index);
        let fixed: f64 = row.terms().map(|(column, value)| value * program.removed[column].unwrap_or(0.0)).sum();
        let terms = row.terms().filter(|term| program.removed[term.0].is_none());
        Row::new(terms.map(|(column, value)| (self.places[column] as u32, value)), row.lower - fixed, row.upper - fixed)
    }

    fn add_rows(&mut self, program: &Program, indices: std::ops::Range<usize>) {
        let mut rows = RowBatch::default();
        indices.map(|index| self.live_row(program, index)).for_each(|row| rows.push(row.terms(), row.lower, row.upper));
        self.broken |= !self.highs.add_rows(&rows);
    }

    /// A basis of the program, without the removed columns.
    fn live_basis(&self, basis: &[u8]) -> Vec<u8> {
        self.live.iter().map(|&column| basis[column]).chain(basis[self.places.len()..].iter().copied()).collect()
    }

    /// The objective of the live columns beyond which the node is pruned.
    fn limit(&self, context: &Context) -> f64 {
        let limit = (context.threshold() - self.constant) / self.unit;
        limit + 1e-9 * (1.0 + limit.abs())
    }

    /// Solves on the dense tableau, if the LP is small and has a basis, and the result checks.
    pub fn solve_densely(
        &mut self,
        program: &mut Program,
        domain: &Domain,
        iterations: Option<u32>,
        context: &Context,
        (iterate, certificate): (&mut Iterate, &mut Certificate),
    ) -> Option<Status> {
        let (width, height) = (self.live.len(), program.row_count());
        let mut basis = (width * height <= DENSE_ENTRIES && self.dense_failures < DENSE_FAILURES)
            .then(|| self.basis(program))??;
        if self.dense.as_ref().is_none_or(|dense| dense.1 != program.version) {
            let costs: Vec<f64> = self.live.iter().map(|&column| program.columns.costs[column] / self.unit).collect();
            let rows: Vec<Row> = (0..height).map(|index| self.live_row(program, index)).collect();
            self.dense = Some((Dense::new(&costs, &rows), program.version));
        }
        let (statuses, limit, dense) = (self.live_basis(&basis), self.limit(context), &mut self.dense.as_mut()?.0);
        let bounds = self.live.iter().map(|&column| (domain.lower()[column], domain.upper()[column]));
        let (ending, mut multipliers) = dense.solve(
            &statuses,
            bounds,
            iterations.map_or(100 + 2 * height, |most| most as usize),
            limit + 1e-7 * limit.abs(),
        );
        multipliers.iter_mut().for_each(|multiplier| *multiplier *= self.unit);
        certificate.compute(
            program,
            &multipliers,
            domain,
            if ending == Ending::Infeasible { Claim::Ray } else { Claim::Box },
        );
        context
            .charge(std::mem::take(&mut dense.work) + 3 * program.nonzeros() as u64 + 20 * basis.len() as u64 + 3000);
        context.tally("simplex iterations, dense", std::mem::take(&mut dense.iterations));
        iterate.primal.copy_from_slice(domain.lower());
        dense.point().for_each(|(place, value)| iterate.primal[self.live[place]] = value);
        let status = match ending {
            Ending::Infeasible if certificate.bound > 0.0 => {
                certificate.bound = f64::INFINITY;
                Status::Estimate
            }
            Ending::BoundReached | Ending::Stopped | Ending::Optimal
                if iterations.is_some() || context.prunes(certificate.bound) =>
            {
                Status::Estimate
            }
            Ending::Optimal if is_optimal(program, &iterate.primal, certificate.bound) => Status::Optimal,
            _ => {
                dense.expire();
                self.dense_failures += FAILURE_COST;
                context.tally("dense solves handed to HiGHS", 1);
                return None;
            }
        };
        self.dense_failures = self.dense_failures.saturating_sub(1);
        self.live.iter().zip(dense.statuses()).for_each(|(&column, &status)| basis[column] = status);
        basis[self.places.len()..].copy_from_slice(&dense.statuses()[width..]);
        (self.pending_basis, iterate.multipliers) = (Some(basis), multipliers);
        Some(status)
    }

    pub fn basic_columns(&self) -> Vec<(usize, usize)> {
        self.highs.basic_columns().into_iter().map(|(place, column)| (place, self.live[column])).collect()
    }

    pub fn inverse_row(&self, place: usize) -> Vec<f64> {
        self.highs.inverse_row(place)
    }

    /// The basis for the program's rows as they are now, if there is one.
    pub fn basis(&self, program: &Program) -> Option<Vec<u8>> {
        if self.pending_basis.is_some() {
            return self.pending_basis.clone();
        }
        let statuses = self.highs.basis().filter(|_| !self.broken)?;
        let (of_rows, of_cuts) = statuses[self.live.len()..].split_at(program.rows.len());
        let mut basis = vec![AT_LOWER; self.places.len()];
        self.live.iter().zip(&statuses).for_each(|(&column, &status)| basis[column] = status);
        basis.extend(of_rows);
        basis.extend(of_cuts.iter().zip(self.staying(program)).filter(|pair| pair.1).map(|pair| pair.0));
        basis.resize(self.places.len() + program.row_count(), BASIC);
        Some(basis)
    }

    pub fn pending_basis(&mut self) -> Option<&mut Vec<u8>> {
        self.pending_basis.as_mut()
    }

    pub fn set_basis(&mut self, basis: Option<Vec<u8>>) {
        self.pending_basis = basis;
    }

    /// Which of HiGHS's cuts are still the program's. Those that stay keep their order, because the
    /// program only deletes cuts and appends others.
    fn staying(&self, program: &Program) -> Vec<bool> {
        let mut wanted = program.cuts.iter().peekable();
        self.cuts.iter().map(|&id| wanted.next_if(|cut| cut.id() == id).is_some()).collect()
    }

    fn synchronise(&mut self, program: &Program, domain: &Domain) {
        let staying = self.staying(program);
        let kept = staying.iter().filter(|&&stays| stays).count();
        let first = program.rows.len();
        if kept < staying.len() {
            self.highs.delete_rows(|row| row >= first && !staying[row - first]);
        }
        self.add_rows(program, first + kept..program.row_count());
        self.cuts = program.cuts.iter().map(|cut| cut.id()).collect();

        let mut changed = Vec::new();
        for (place, &column) in self.live.iter().enumerate() {
            let bounds = (domain.lower()[column], domain.upper()[column]);
            changed.extend((bounds != (self.lower[place], self.upper[place])).then_some(place));
            (self.lower[place], self.upper[place]) = bounds;
        }
        self.highs.change_bounds(&changed, &self.lower, &self.upper);
        if let Some(basis) = self.pending_basis.take() {
            self.highs.set_basis(&self.live_basis(&basis));
        }
    }

    /// Solves the program over `domain`, within `iterations` if given.
    pub fn solve(
        &mut self,
        program: &mut Program,
        domain: &Domain,
        iterations: Option<u32>,
        context: &Context,
        (iterate, certificate): (&mut Iterate, &mut Certificate),
    ) -> Status {
        if self.broken {
            *self = Self::new(program);
        }
        self.synchronise(program, domain);
        certificate.bound = f64::NEG_INFINITY;
        if self.broken {
            return Status::Failed;
        }
        self.highs.set_whole(c"simplex_iteration_limit", iterations.unwrap_or(u32::MAX));
        let mut doubted = None;
        for attempt in [Attempt::Warm, Attempt::WithoutLimit, Attempt::Afresh] {
            let ending = self.run(program, attempt, context);
            if ending == Ending::Infeasible {
                if let Some(ray) = self.highs.dual_ray() {
                    certificate.compute(program, &ray, domain, Claim::Ray);
                }
                // Without a ray that checks, it takes a second verdict from a fresh start.
                if certificate.bound > 0.0 || (attempt == Attempt::Afresh && doubted == Some(ending)) {
                    certificate.bound = f64::INFINITY;
                    return Status::Estimate;
                }
                certificate.bound = f64::NEG_INFINITY;
            } else if ending == Ending::Unbounded && attempt == Attempt::Afresh {
                return Status::Unbounded;
            } else if matches!(ending, Ending::Optimal | Ending::BoundReached | Ending::Stopped) {
                let values;
                (values, iterate.multipliers) = self.highs.solution();
                iterate.primal.copy_from_slice(domain.lower());
                self.live.iter().zip(values).for_each(|(&column, value)| iterate.primal[column] = value);
                iterate.multipliers.iter_mut().for_each(|multiplier| *multiplier *= self.unit);
                certificate.compute(program, &iterate.multipliers, domain, Claim::Box);
                if ending == Ending::Optimal {
                    return Status::Optimal;
                } else if context.prunes(certificate.bound) || context.is_interrupted() {
                    return Status::Estimate;
                }
            }
            if iterations.is_some() {
                return Status::Estimate;
            }
            doubted = Some(ending);
        }
        Status::Failed
    }

    fn run(&mut self, program: &Program, attempt: Attempt, context: &Context) -> Ending {
        let threshold = context.threshold();
        let limit = if attempt == Attempt::Warm { self.limit(context) } else { f64::INFINITY };
        self.highs.set_real(c"objective_bound", limit);
        if attempt == Attempt::Afresh {
            self.highs.clear();
        }
        // A new incumbent stops the first attempt, in case the bound so far already prunes.
        let ending = self
            .highs
            .run(&|| context.is_interrupted() || (attempt == Attempt::Warm && context.threshold() < threshold));
        charge(&self.highs, program.nonzeros(), context);
        ending
    }
}

/// Ever more careful ways to solve.
#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// From the last basis, stopping at the cutoff.
    Warm,
    /// On from there, to the optimum.
    WithoutLimit,
    /// From the slack basis.
    Afresh,
}
