//! A revised simplex engine, dual and primal, for the short solves of a search tree and for the
//! long ones at its root. It follows Koberstein, "The dual simplex method, techniques for a fast
//! and stable implementation", and Huangfu and Hall, "Parallelizing the dual revised simplex
//! method".
//!
//! The values, the multipliers and the factors all last from one solve to the next, so a solve
//! after a few changes of bounds costs what its pivots cost. The caller certifies its answers, so
//! it may simply fail where the numbers get hard.

mod basis;
mod costs;
mod crash;
mod dual;
mod exchange;
mod merits;
mod phases;
mod pivot_row;
mod primal;
mod results;
mod savepoint;
mod values;

use billhook_shared::matrix::Rows;

pub(super) use self::basis::FactoredBasis;
pub(crate) use self::phases::{Limits, Start};
use self::{
    exchange::Products, merits::Merits, pivot_row::PivotRow, primal::Primal, savepoint::Savepoint,
};
use super::{
    factor::{Elimination, Factor},
    indexed::{Density, Indexed},
    ratio::Candidate,
    scaled::Scaled,
    sparse::{Entry, Gathered},
    tracked::Tracked,
};
use crate::{
    highs::{AT_LOWER, BASIC, Ending},
    program::retain_tail,
};

/// In place of a slot or a variable.
const NONE: u32 = u32::MAX;

/// A reduced cost may have the wrong sign by this much.
const DUAL: f64 = 1e-9;

/// A column, or a row's logical variable.
#[derive(Clone, Copy, Default)]
struct Variable {
    lower: f64,
    upper: f64,
    /// Its value while it is nonbasic.
    setting: f64,
    /// The cost in use, which may be shifted or perturbed.
    cost: f64,
}

impl Variable {
    fn is_free(&self) -> bool {
        self.lower == f64::NEG_INFINITY && self.upper == f64::INFINITY
    }

    fn is_boxed(&self) -> bool {
        self.upper - self.lower < f64::INFINITY
    }
}

/// The basic variable of one slot.
#[derive(Clone, Copy, Default)]
struct Basic {
    value: f64,
    /// Its bounds, widened by its tolerance.
    floor: f64,
    ceiling: f64,
    /// The squared norm of its row of the inverse.
    weight: f64,
}

impl Basic {
    /// That of a retired slot.
    const ABSENT: Self = Self {
        value: 0.0,
        floor: f64::NEG_INFINITY,
        ceiling: f64::INFINITY,
        weight: 1.0,
    };

    /// How far it lies outside its bounds, squared, for the length of its edge.
    #[inline(always)]
    fn merit(&self) -> f64 {
        let (below, above) = (self.floor - self.value, self.value - self.ceiling);
        let excess = if below > above { below } else { above };
        let excess = if excess > 0.0 { excess } else { 0.0 };
        excess * excess / self.weight
    }
}

/// The part of the state that is small enough to copy at a savepoint.
#[derive(Clone, Copy, Default)]
struct Summary {
    /// With the costs in use.
    objective: f64,
    /// What pricing by columns would read.
    movable_nonzeros: usize,
    /// Whether a free variable may be nonbasic.
    has_free: bool,
    /// Whether `factor` is that of the statuses.
    is_factorised: bool,
    /// Whether the values, the multipliers and the reduced costs are those of the basis.
    is_current: bool,
    /// Whether every cost may be perturbed, and not only those listed as shifted.
    is_all_perturbed: bool,
}

pub(crate) struct Engine {
    lp: Scaled,
    factor: Factor,
    elimination: Elimination,
    summary: Summary,

    // For each variable.
    variables: Tracked<Variable>,
    /// For a row, this says where its activity is.
    statuses: Tracked<u8>,
    slots: Tracked<u32>,
    /// The way that it can move: 1 or -1, or 0 if it is basic or fixed.
    ways: Tracked<f64>,
    /// Its reduced cost, if it can move.
    reduced: Tracked<f64>,
    /// A bit for whether it can.
    movable: Tracked<u64>,
    /// Its edge weight when it was last basic, as a guess for a new basis.
    old_weights: Vec<f64>,

    // For each slot.
    owners: Tracked<u32>,
    basics: Tracked<Basic>,
    merits: Merits,

    /// The multiplier of each row.
    prices: Tracked<f64>,
    /// The variables whose cost in use may not be the LP's.
    shifted: Vec<u32>,
    /// Nonbasic variables whose reduced cost may have the wrong sign.
    suspects: Vec<u32>,
    /// Whether the basis is still the one that the engine was made with.
    is_cold: bool,
    tolerances: Tolerances,
    primal: Primal,
    products: Products,
    savepoint: Savepoint,
    scratch: Scratch,
    /// After an infeasible solve, the rows' multipliers that show it. After an unbounded one, the
    /// variables' direction.
    ray: Vec<Entry>,
    /// The state of the generator of perturbations.
    noise: u64,
    /// About the nanoseconds spent, and the iterations, for the caller to take.
    pub work: usize,
    pub iterations: u64,
}

#[derive(Clone, Copy)]
struct Tolerances {
    /// The primal tolerance in the scaled LP never falls below this, where rounding would decide.
    least_primal: f64,
    /// The most for a fixed column. The caller takes that at its bound, so whatever it is off by
    /// comes back in its rows, times its coefficients.
    fixed_primal: f64,
    /// No smaller entry is a pivot.
    pivot: f64,
    /// How far the dual ratio test may take a reduced cost past zero.
    harris: f64,
    /// The wrong sign that a reduced cost may have in the end, on a variable with both bounds and
    /// on any other.
    boxed_dual: f64,
    unboxed_dual: f64,
}

impl Tolerances {
    const USUAL: Self = Self {
        least_primal: 1e-10,
        fixed_primal: f64::INFINITY,
        pivot: 1e-8,
        harris: DUAL,
        boxed_dual: 2.0 * DUAL,
        unboxed_dual: 2.0 * DUAL,
    };

    /// For an answer that did not check. Towards a missing bound the safe bound forgives only
    /// rounding noise, and a row with large coefficients must hold in its own units.
    const SHARP: Self = Self {
        least_primal: 1e-13,
        fixed_primal: 1e-13,
        pivot: 1e-11,
        harris: 1e-12,
        boxed_dual: 1e-11,
        unboxed_dual: 1e-14,
    };
}

/// An entry of the entering column, and of the inverse times its own leaving row.
#[derive(Clone, Copy, Default)]
struct ColumnEntry {
    slot: u32,
    value: f64,
    product: f64,
}

/// The vectors of one iteration. The indexed ones are zero between uses.
#[derive(Default)]
struct Scratch {
    single: Indexed<1>,
    pairs: Indexed<2>,
    /// What the moves of nonbasic variables have added to the right-hand side, if `has_moves`.
    moves: Indexed<1>,
    has_moves: bool,
    row_density: Density,
    column_density: Density,
    moves_density: Density,
    /// By row.
    inverse_row: Gathered<Entry>,
    halfway: Vec<Entry>,
    pivot_row: PivotRow,
    spike: Gathered<Entry>,
    column: Gathered<ColumnEntry>,
    candidates: Vec<Candidate>,
}

/// What an iteration did.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Gained,
    Stalled,
    /// It found that its choice was overrated, and made no pivot.
    Repriced,
    /// The factors have lost their accuracy.
    Troubled,
    Ended(Ending),
}

impl Engine {
    /// The LP with these `costs` and `rows`, and every column fixed at zero.
    pub fn new(costs: &[f64], rows: &Rows) -> Self {
        let lp = Scaled::new(costs, rows);
        let mut engine = Self {
            work: 40 * lp.nonzeros(),
            factor: Factor::default(),
            elimination: Elimination::default(),
            summary: Summary::default(),
            variables: Tracked::default(),
            statuses: Tracked::default(),
            slots: Tracked::default(),
            ways: Tracked::default(),
            reduced: Tracked::default(),
            movable: Tracked::default(),
            old_weights: vec![1.0; lp.width],
            owners: Tracked::default(),
            basics: Tracked::default(),
            merits: Merits::default(),
            prices: Tracked::default(),
            shifted: Vec::new(),
            suspects: Vec::new(),
            is_cold: true,
            tolerances: Tolerances::USUAL,
            primal: Primal::default(),
            products: Products::default(),
            savepoint: Savepoint::default(),
            scratch: Scratch::default(),
            ray: Vec::new(),
            noise: 1,
            iterations: 0,
            lp,
        };
        engine.variables.reset(costs.len(), Variable::default());
        engine.statuses.reset(costs.len(), AT_LOWER);
        engine.append_logicals(rows);
        engine.reset_costs();
        engine
    }

    /// Gives the last `rows` of the LP their logical variables, which are basic.
    fn append_logicals(&mut self, rows: &Rows) {
        let count = self.lp.scales.len();
        let reciprocals = &self.lp.reciprocals[count - rows.len()..];
        let logicals = rows
            .iter()
            .zip(reciprocals)
            .map(|(row, reciprocal)| Variable {
                lower: -row.upper * reciprocal,
                upper: -row.lower * reciprocal,
                ..Variable::default()
            });
        self.variables.edit(|variables| variables.extend(logicals));
        self.statuses.edit(|statuses| statuses.resize(count, BASIC));
        self.old_weights.resize(count, 1.0);
    }

    /// Keeps those of the last rows that `keep` says, and appends `more`.
    pub fn change_rows(&mut self, keep: &[bool], more: &Rows) {
        self.forget_savepoint();
        self.discard_factor();
        if self.has_false_costs() {
            self.reset_costs();
        }
        self.variables
            .edit(|variables| retain_tail(variables, keep));
        self.statuses.edit(|statuses| retain_tail(statuses, keep));
        retain_tail(&mut self.old_weights, keep);
        self.work += 15 * self.lp.change_rows(keep, more);
        self.append_logicals(more);
    }

    /// Takes a new objective. The basis stays primal feasible, so [`Start::Primal`] suits the next
    /// solve.
    pub fn change_costs(&mut self, costs: &[f64]) {
        self.forget_savepoint();
        self.lp.set_costs(costs);
        self.reset_costs();
    }

    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        let reciprocal = self.lp.reciprocals[column];
        self.change_bounds(column, lower * reciprocal, upper * reciprocal);
    }

    pub fn set_primal_tolerance(&mut self, tolerance: f64) {
        self.lp.primal_tolerance = tolerance;
        self.summary.is_current = false;
    }

    /// The number of variables.
    fn count(&self) -> usize {
        self.variables.len()
    }

    /// A number between one and two that looks random, and repeats from run to run.
    fn noise(&mut self) -> f64 {
        self.noise = self
            .noise
            .wrapping_mul(0x5851_f42d_4c95_7f2d)
            .wrapping_add(1);
        1.0 + (self.noise >> 40) as f64 / f64::from(1 << 24)
    }
}
