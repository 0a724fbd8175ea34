//! HiGHS's dual simplex, kept in step with the program so that each solve starts from the last basis.

use billhook_shared::{Context, CutId, Domain};

use crate::{
    Status,
    certificate::{Certificate, Claim},
    highs::{BASIC, Ending, Highs, RowBatch},
    program::{Iterate, Program},
};

/// Costs are scaled so that the largest lies within these, where HiGHS's tolerances make sense.
const LARGEST_COST: (f64, f64) = (1.0, 1e6);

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
    // Exact steepest-edge weights would be computed afresh for every new basis.
    highs.set_whole(c"simplex_dual_edge_weight_strategy", 1);
    highs
}

/// Charges for a run of `highs`, with figures fitted to small and medium LPs.
pub(crate) fn charge(highs: &Highs, nonzeros: usize, context: &Context) {
    let (columns, rows) = highs.size();
    context.charge(
        100_000 + 40 * nonzeros as u64 + highs.iterations() * (2_000 + 10 * (rows + columns) + nonzeros) as u64,
    );
    context.tally("simplex iterations", highs.iterations());
}

pub(crate) struct Simplex {
    highs: Highs,
    unit: f64,
    /// What HiGHS holds now: the cuts, after the rows, and the columns' bounds.
    cuts: Vec<CutId>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// HiGHS refused a row, so its rows no longer match the program's.
    broken: bool,
    /// A basis to load before the next solve, for the program's rows as they will be then.
    pending_basis: Option<Vec<u8>>,
}

impl Simplex {
    pub fn new(program: &Program) -> Self {
        let (unit, columns) = (cost_unit(program), &program.columns);
        let costs: Vec<f64> = columns.costs.iter().map(|cost| cost / unit).collect();
        let mut highs = dual_simplex(&costs, &columns.lower, &columns.upper);
        let mut rows = RowBatch::default();
        program.all_rows().take(program.rows.len()).for_each(|row| rows.push(row.terms(), row.lower, row.upper));
        let broken = !highs.add_rows(&rows);
        let (lower, upper) = (columns.lower.clone(), columns.upper.clone());
        Self { highs, unit, cuts: Vec::new(), lower, upper, broken, pending_basis: None }
    }

    /// The basis for the program's rows as they are now, if there is one.
    pub fn basis(&self, program: &Program) -> Option<Vec<u8>> {
        if self.pending_basis.is_some() {
            return self.pending_basis.clone();
        }
        let mut basis = self.highs.basis().filter(|_| !self.broken)?;
        let of_cuts = basis.split_off(basis.len() - self.cuts.len());
        basis.extend(of_cuts.iter().zip(self.staying(program)).filter(|pair| pair.1).map(|pair| pair.0));
        basis.resize(self.lower.len() + program.row_count(), BASIC);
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
        self.highs.delete_rows(|row| row >= first && !staying[row - first]);
        let mut rows = RowBatch::default();
        (first + kept..program.row_count())
            .map(|i| program.row(i))
            .for_each(|row| rows.push(row.terms(), row.lower, row.upper));
        self.broken |= !self.highs.add_rows(&rows);
        self.cuts = program.cuts.iter().map(|cut| cut.id()).collect();

        let (lower, upper) = (domain.lower(), domain.upper());
        let changed: Vec<usize> =
            (0..lower.len()).filter(|&j| self.lower[j] != lower[j] || self.upper[j] != upper[j]).collect();
        self.highs.change_bounds(&changed, lower, upper);
        changed.iter().for_each(|&j| (self.lower[j], self.upper[j]) = (lower[j], upper[j]));
        if let Some(basis) = self.pending_basis.take() {
            self.highs.set_basis(&basis);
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
                (iterate.primal, iterate.multipliers) = self.highs.solution();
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
        let limit = (threshold - program.columns.constant) / self.unit;
        let limit = if attempt == Attempt::Warm { limit + 1e-9 * (1.0 + limit.abs()) } else { f64::INFINITY };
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
