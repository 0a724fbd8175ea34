//! Updates a safe bound over the box, at a cost that follows the multipliers and the bounds that
//! have changed.
//!
//! Each reduced cost that they touch is computed again from its column, so it is the very number
//! that a full pass gives, with the same error bound. The old terms leave the sum with their sign
//! reversed, and their margins stay. So the margin only grows, until a full pass starts it again.

use std::sync::Arc;

use billhook_shared::{Domain, matrix::Rows, summation::Sum};

use super::{SafeBound, lower_end, priced_side};
use crate::{
    follower::{Changes, Follower},
    program::Program,
    simplex::{Entry, Packed},
};

/// An update costs about this much for each entry of a column, where a full pass costs two.
const ENTRY_WORK: usize = 3;

/// What a column costs beside its entries.
const COLUMN_WORK: usize = 20;

/// A full pass is due when the margin has grown by this share of the bound, and doubled.
const MOST_GROWTH: f64 = 1e-11;

/// New cuts need a new transpose, which is made only once they have stayed for so many full passes.
const FIRST_PASSES: u32 = 3;

/// Multipliers are compared this many at a time.
const SCREEN: usize = 16;

/// The program's rows and its cuts by columns, each made when it is first needed.
#[derive(Default)]
pub(crate) struct Transposes {
    rows: Option<(Arc<Rows>, Packed)>,
    cuts: Option<(u64, Packed)>,
}

fn transpose(program: &Program, rows: std::ops::Range<usize>) -> Packed {
    let entries = rows.flat_map(|row| {
        let terms = program.row(row).terms();
        terms.map(move |(column, value)| (column, Entry::new(row, value)))
    });
    let mut packed = Packed::default();
    packed.sort_from(program.columns.costs.len(), entries);
    packed
}

impl Transposes {
    fn of(program: &mut Program) -> (&Program, [&Packed; 2]) {
        let Self { rows, cuts } = std::mem::take(&mut program.transposes);
        let first_cut = program.rows.len();
        let rows = rows
            .filter(|held| Arc::ptr_eq(&held.0, &program.rows))
            .unwrap_or_else(|| (Arc::clone(&program.rows), transpose(program, 0..first_cut)));
        let cuts = cuts
            .filter(|held| held.0 == program.version)
            .unwrap_or_else(|| {
                (
                    program.version,
                    transpose(program, first_cut..program.row_count()),
                )
            });
        program.transposes = Self {
            rows: Some(rows),
            cuts: Some(cuts),
        };
        let Self {
            rows: Some((_, rows)),
            cuts: Some((_, cuts)),
        } = &program.transposes
        else {
            unreachable!("both have just been set");
        };
        (program, [rows, cuts])
    }
}

/// The sums behind a bound.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    /// `y b` and the constant.
    pub priced: Sum,
    /// The same with the columns' terms, and what their errors can take from it.
    pub all: Sum,
    pub margin: f64,
}

impl Totals {
    fn full_margin(&self) -> f64 {
        self.margin + 2.0 * f64::EPSILON * self.all.magnitude()
    }
}

/// What the last bound was computed from.
#[derive(Clone, Debug, Default)]
pub(super) struct Ledger {
    /// The program's version, if there is a bound to update.
    version: Option<u64>,
    multipliers: Vec<f64>,
    follower: Follower,
    totals: Totals,
    /// The margin and the work of the last full pass.
    first_margin: f64,
    full_work: usize,
    /// The version of that pass, its nonzeros, and how many passes it has had.
    passed: Option<u64>,
    nonzeros: usize,
    passes: u32,
    changed_rows: Vec<u32>,
    changed_columns: Vec<u32>,
    /// False between uses.
    is_changed: Vec<bool>,
}

impl Ledger {
    pub fn close(&mut self) {
        self.version = None;
    }

    /// Starts from a full pass, which took this much `work`.
    pub fn open(&mut self, program: &Program, multipliers: &[f64], totals: Totals, work: usize) {
        self.version = Some(program.version);
        self.multipliers.clear();
        self.multipliers.extend_from_slice(multipliers);
        self.totals = totals;
        self.first_margin = totals.full_margin();
        self.full_work = work;
        if self.passed.replace(program.version) != Some(program.version) {
            self.nonzeros = program.nonzeros();
            self.passes = 0;
        }
        self.passes = self.passes.saturating_add(1);
    }

    /// Lists the changed rows, and says whether an update is cheaper than a full pass.
    fn list_rows(&mut self, program: &Program, multipliers: &[f64]) -> bool {
        let width = program.columns.costs.len().max(1);
        let column_work = COLUMN_WORK + ENTRY_WORK * self.nonzeros / width;
        let mut columns = self.changed_columns.len();
        self.changed_rows.clear();
        let screens = multipliers
            .chunks(SCREEN)
            .zip(self.multipliers.chunks(SCREEN));
        for (screen, (new, old)) in screens.enumerate() {
            let pairs = || new.iter().zip(old);
            if !pairs().fold(false, |differs, (new, old)| differs | (new != old)) {
                continue;
            }
            for (row, _) in (SCREEN * screen..)
                .zip(pairs())
                .filter(|(_, (new, old))| new != old)
            {
                self.changed_rows.push(row as u32);
                columns += program.row(row).columns.len();
            }
            if columns * column_work > self.full_work {
                return false;
            }
        }
        columns * column_work <= self.full_work
    }
}

impl SafeBound {
    /// Updates the last bound, and returns the work. `None` if a full pass is needed.
    pub(super) fn update(
        &mut self,
        program: &mut Program,
        multipliers: &[f64],
        domain: &Domain,
    ) -> Option<usize> {
        let ledger = &mut self.ledger;
        ledger.changed_columns.clear();
        let changes = ledger
            .follower
            .catch_up(domain, &mut ledger.changed_columns);
        let is_open = ledger.version.take() == Some(program.version)
            && changes == Changes::Listed
            && ledger.passes >= FIRST_PASSES
            && ledger.multipliers.len() == multipliers.len();
        if !is_open || !ledger.list_rows(program, multipliers) {
            return None;
        }
        let mut ledger = std::mem::take(ledger);
        let work = self.apply_changes(&mut ledger, program, multipliers, domain);
        self.ledger = ledger;
        let totals = self.ledger.totals;
        let (margin, first) = (totals.full_margin(), self.ledger.first_margin);
        let bound = totals.all.value() - margin;
        if !bound.is_finite() || margin > 2.0 * first + MOST_GROWTH * bound.abs() {
            return None;
        }
        let work = work?;
        self.bound = bound;
        self.priced = lower_end(&totals.priced);
        self.ledger.version = Some(program.version);
        Some(work + multipliers.len() / 2)
    }

    /// Returns the work, or `None` if some column has no least term.
    fn apply_changes(
        &mut self,
        ledger: &mut Ledger,
        program: &mut Program,
        multipliers: &[f64],
        domain: &Domain,
    ) -> Option<usize> {
        let (program, transposes) = Transposes::of(program);
        let totals = &mut ledger.totals;
        for row in ledger.changed_rows.iter().map(|&row| row as usize) {
            let old = std::mem::replace(&mut ledger.multipliers[row], multipliers[row]);
            for (multiplier, sign) in [(old, -1.0), (multipliers[row], 1.0)] {
                if let Some(side) = priced_side(program, row, multiplier) {
                    totals.priced.add(sign * (multiplier * side));
                    totals.all.add(sign * (multiplier * side));
                }
            }
            ledger.changed_columns.extend(program.row(row).columns);
        }
        let is_changed = &mut ledger.is_changed;
        is_changed.resize(self.errors.len(), false);
        ledger
            .changed_columns
            .retain(|&j| !std::mem::replace(&mut is_changed[j as usize], true));
        self.doubts.retain(|doubt| !is_changed[doubt.0 as usize]);
        ledger
            .changed_columns
            .iter()
            .for_each(|&j| is_changed[j as usize] = false);

        let mut work = self.doubts.len();
        for j in ledger.changed_columns.iter().map(|&j| j as usize) {
            totals.all.add(-(self.reduced_costs[j] * self.anchor[j]));
            let (mut cost, mut error) = (program.columns.costs[j], 0.0);
            for entries in transposes.map(|transpose| transpose.get(j)) {
                for entry in entries {
                    let multiplier = multipliers[entry.at()];
                    if priced_side(program, entry.at(), multiplier).is_some() {
                        let pull = multiplier * entry.value;
                        cost -= pull;
                        error += f64::EPSILON * (pull.abs() + cost.abs());
                    }
                }
                work += ENTRY_WORK * entries.len() + COLUMN_WORK / 2;
            }
            self.reduced_costs[j] = cost;
            self.errors[j] = error;
            self.penalties[j] = 0.0;
            totals.margin += self.minimise_column(j, program, domain, &mut totals.all)?;
        }
        Some(work)
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Cut, Method, Row};
    use rand::Rng;

    use super::*;
    use crate::{Relaxation, safe_bound::Claim};

    #[test]
    fn an_update_gives_what_a_full_pass_gives() {
        let random = &mut billhook_shared::random(6);
        let (width, height) = (600_u32, 400);
        let mut terms = || {
            let first = random.random_range(0..width - 9);
            [0, 4, 9].map(|step| (first + step, random.random_range(-2.0..3.0)))
        };
        let rows: Vec<Row> = (0..height)
            .map(|_| Row::new(terms(), 1.0, f64::INFINITY))
            .collect();
        let cuts: Vec<Cut> = (0..20).map(|_| Cut::at_least(0, terms(), 0.5)).collect();
        let mut columns = Columns::binary((0..width).map(|j| f64::from(j % 7)).collect());
        columns.upper.fill(50.0);
        let mut domain = Domain::new(columns.lower.clone(), columns.upper.clone());
        let mut relaxation = Relaxation::new(Method::Simplex, columns, rows, None);
        cuts.into_iter()
            .for_each(|cut| _ = relaxation.add_cut(Arc::new(cut), 0.0));
        let program = relaxation.parts().0;

        let mut multipliers = vec![0.3; program.row_count()];
        let (mut kept, mut updates) = (SafeBound::default(), 0);
        for _ in 0..400 {
            for _ in 0..3 {
                let row = random.random_range(0..multipliers.len());
                multipliers[row] = [0.0, random.random_range(-0.5..2.0)][random.random_range(0..2)];
            }
            domain.undo(random.random_range(domain.mark().saturating_sub(2)..=domain.mark()));
            let column = random.random_range(0..width as usize);
            assert!(domain.tighten(
                column,
                domain.lower()[column] + 1.0,
                domain.upper()[column] - 1.0
            ));
            let mut fresh = SafeBound::default();
            let full_work = fresh.compute(program, &multipliers, &domain, Claim::Box);
            updates +=
                u32::from(kept.compute(program, &multipliers, &domain, Claim::Box) < full_work / 2);
            assert!((kept.bound - fresh.bound).abs() < 1e-9 * (1.0 + fresh.bound.abs()));
            assert!(kept.bound <= fresh.bound + 1e-15 * fresh.bound.abs());
            assert_eq!(kept.reduced_costs, fresh.reduced_costs);
            assert_eq!(
                (&kept.anchor, &kept.penalties),
                (&fresh.anchor, &fresh.penalties)
            );
        }
        assert!(updates > 350, "{updates} updates");
    }
}
