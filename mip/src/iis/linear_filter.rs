//! The deletion filter on a model's LP relaxation, with the sensitivity filter of Chinneck and
//! Dravnieks, "Locating minimal infeasible constraint sets in linear programs".
//!
//! One LP is kept and its limits come and go, so a test takes few pivots. Each proof of
//! infeasibility is checked, and whatever it does not use is dropped at once.

use billhook_formats::LinearModel;
use billhook_lp::{
    LinearProgram,
    highs::{Ending, Highs},
};
use billhook_shared::{Columns, Row, Stop, summation::Sum};
use rustc_hash::FxHashMap;

use super::{Progress, member::Member};
use crate::standard_form;

/// Simplex gets this many iterations for each row and column.
pub(super) const PATIENCE: u64 = 50;

/// In a proof, a column's terms count as cancelled if their sum is below this share of them. A
/// row whose multiplier is 1e-10 of the others can be all that makes a system infeasible.
const CANCELLED: f64 = 1e-12;

/// A multiplier whose row adds less than one of these shares of the largest row may be noise. The
/// proof is tried without such rows first.
const NOISE: [f64; 3] = [1e-9, 1e-12, 0.0];

/// A proof must hold by this share of its terms.
const MARGIN: f64 = 1e-12;

enum Test {
    Feasible,
    /// With the limits that the proof uses, by their line.
    Infeasible(Vec<[bool; 2]>),
    Unknown,
}

/// Some rows and the columns in them. A *line* is a row, or after all rows a column.
struct System {
    rows: Vec<Row>,
    /// The limits of each line in the model, and those in force.
    own: Vec<[f64; 2]>,
    limits: Vec<[f64; 2]>,
    /// The line of each row and each column of the model that is here.
    row_lines: FxHashMap<usize, usize>,
    column_lines: FxHashMap<usize, usize>,
    lp: Option<LinearProgram>,
    stop: Stop,
}

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl System {
    fn new(model: &LinearModel, members: &[Member], stop: &Stop) -> Self {
        let (mut rows, mut row_lines, mut places) =
            (Vec::new(), FxHashMap::default(), FxHashMap::default());
        let (mut own, mut bounds) = (Vec::new(), Vec::new());
        let mut place = |column: usize| {
            *places.entry(column).or_insert_with(|| {
                bounds.push([model.columns[column].lower, model.columns[column].upper]);
                bounds.len() - 1
            })
        };
        for member in members {
            match *member {
                Member::Row(index, _) if !row_lines.contains_key(&index) => {
                    let row = &model.rows[index];
                    let mut terms: Vec<_> = row
                        .terms()
                        .map(|(j, value)| (place(j) as u32, value))
                        .collect();
                    terms.sort_unstable_by_key(|term| term.0);
                    row_lines.insert(index, rows.len());
                    rows.push(Row::new(terms, OPEN[0], OPEN[1]));
                    own.push([row.lower, row.upper]);
                }
                Member::Bound(column, _) => _ = place(column),
                _ => {}
            }
        }
        own.extend(bounds);
        let mut system = Self {
            column_lines: places
                .into_iter()
                .map(|(column, place)| (column, rows.len() + place))
                .collect(),
            limits: vec![OPEN; own.len()],
            rows,
            own,
            row_lines,
            lp: None,
            stop: stop.clone(),
        };
        members.iter().for_each(|&member| system.set(member, true));
        system
    }

    fn locate(&self, member: Member) -> (usize, std::ops::Range<usize>) {
        match member {
            Member::Row(index, limit) => (self.row_lines[&index], limit.places()),
            Member::Bound(index, limit) => (self.column_lines[&index], limit.places()),
            Member::Set(_) | Member::Indicator(_) => unreachable!("a relaxation has none"),
        }
    }

    fn set(&mut self, member: Member, is_in_force: bool) {
        let (line, places) = self.locate(member);
        for place in places {
            self.limits[line][place] = if is_in_force {
                self.own[line][place]
            } else {
                OPEN[place]
            };
        }
        let [lower, upper] = self.limits[line];
        match (&mut self.lp, line.checked_sub(self.rows.len())) {
            (Some(lp), Some(column)) => lp.change_bounds(column, lower, upper),
            (Some(lp), None) => lp.change_sides(line, lower, upper),
            (None, _) => {}
        }
    }

    fn uses(&self, support: &[[bool; 2]], member: Member) -> bool {
        let (line, places) = self.locate(member);
        support[line][places].contains(&true)
    }

    /// The LP as it stands.
    fn form(&mut self) -> Columns {
        for (row, limits) in self.rows.iter_mut().zip(&self.limits) {
            [row.lower, row.upper] = *limits;
        }
        let mut columns = Columns::default();
        for &[lower, upper] in &self.limits[self.rows.len()..] {
            standard_form::push(&mut columns, 0.0, lower, upper, false);
        }
        columns
    }

    /// Solves from the last basis, then with more care, then afresh, and at last by HiGHS.
    fn test(&mut self) -> Test {
        let patience = 1000 + PATIENCE * self.limits.len() as u64;
        let mut is_fresh = false;
        while !is_fresh && !self.stop.is_set() {
            is_fresh = self.lp.is_none();
            let mut lp = self.lp.take().unwrap_or_else(|| {
                LinearProgram::new(&self.form(), &self.rows.iter().collect()).stopped_by(&self.stop)
            });
            for solve in [LinearProgram::solve, LinearProgram::sharpen] {
                let test = match solve(&mut lp, patience) {
                    Ending::Optimal => Test::Feasible,
                    Ending::Infeasible => self.judge(&lp.farkas_ray()),
                    _ => Test::Unknown,
                };
                if !matches!(test, Test::Unknown) {
                    self.lp = Some(lp);
                    return test;
                }
            }
        }
        let Some(mut highs) =
            Highs::with_model(&self.form(), &self.rows).filter(|_| !self.stop.is_set())
        else {
            return Test::Unknown;
        };
        highs.set_option(c"presolve", c"off");
        match highs.run(&|| self.stop.is_set()) {
            Ending::Optimal => Test::Feasible,
            Ending::Infeasible => highs
                .dual_ray()
                .map_or(Test::Unknown, |ray| self.judge(&ray)),
            _ => Test::Unknown,
        }
    }

    /// Solvers differ in the sign that they give a `ray`, so both are tried.
    fn judge(&self, ray: &[f64]) -> Test {
        let weight = |row: usize| {
            ray[row].abs()
                * self.rows[row]
                    .coefficients
                    .iter()
                    .fold(0.0, |most, a| a.abs().max(most))
        };
        let largest = (0..ray.len()).map(weight).fold(0.0, f64::max);
        let mut attempts = NOISE.iter().flat_map(|noise| [(noise, 1.0), (noise, -1.0)]);
        let support = attempts.find_map(|(noise, sign)| {
            let is_kept =
                |row: usize| self.rows[row].columns.is_empty() || weight(row) > noise * largest;
            self.support((0..ray.len()).map(|row| if is_kept(row) { sign * ray[row] } else { 0.0 }))
        });
        support.map_or(Test::Unknown, Test::Infeasible)
    }

    /// The limits by which the rows, with these `multipliers`, add up to a contradiction.
    fn support(&self, multipliers: impl Iterator<Item = f64>) -> Option<Vec<[bool; 2]>> {
        let height = self.rows.len();
        let mut support = vec![[false; 2]; self.limits.len()];
        let mut sums = vec![Sum::default(); self.limits.len() - height];
        // The least that `multipliers . rows - sums . columns` can be. At a solution it is zero.
        let mut least = Sum::default();
        for (line, multiplier) in multipliers.enumerate() {
            let place = usize::from(multiplier < 0.0);
            if multiplier != 0.0 && self.limits[line][place].is_finite() {
                support[line][place] = true;
                least.add(multiplier * self.limits[line][place]);
                self.rows[line]
                    .terms()
                    .for_each(|(j, value)| sums[j].add(multiplier * value));
            }
        }
        for (line, sum) in (height..).zip(&sums) {
            let place = usize::from(sum.value() > 0.0);
            let (bound, is_cancelled) = (
                self.limits[line][place],
                sum.value().abs() <= CANCELLED * sum.magnitude(),
            );
            if bound.is_finite() {
                least.add(-sum.value() * bound);
                support[line][place] = !is_cancelled;
            } else if !is_cancelled {
                return None;
            }
        }
        (least.value() > MARGIN * least.magnitude()).then_some(support)
    }
}

/// What the filter makes of a relaxation.
pub(super) enum Relaxed {
    Feasible,
    Infeasible(Progress),
    Unknown,
}

/// Filters `members`, which are rows and bounds whose limits do not cross.
pub(super) fn filter(model: &LinearModel, mut members: Vec<Member>, stop: &Stop) -> Relaxed {
    let mut whole = System::new(model, &members, stop);
    match whole.test() {
        Test::Feasible => return Relaxed::Feasible,
        Test::Unknown => return Relaxed::Unknown,
        Test::Infeasible(support) => members.retain(|&member| whole.uses(&support, member)),
    }
    let mut system = System::new(model, &members, stop);
    let (mut is_kept, mut doubtful) = (vec![true; members.len()], Vec::new());
    for index in 0..members.len() {
        if !is_kept[index] {
            continue;
        }
        system.set(members[index], false);
        let support = match system.test() {
            Test::Infeasible(support) => support,
            test => {
                doubtful.extend(matches!(test, Test::Unknown).then_some(index));
                system.set(members[index], true);
                continue;
            }
        };
        for (&member, is_kept) in members.iter().zip(&mut is_kept) {
            if *is_kept && !system.uses(&support, member) {
                *is_kept = false;
                system.set(member, false);
            }
        }
    }
    let is_irreducible = !doubtful.iter().any(|&index| is_kept[index]);
    let kept = members.into_iter().zip(is_kept).filter(|pair| pair.1);
    Relaxed::Infeasible(Progress {
        members: kept.map(|pair| pair.0).collect(),
        is_irreducible,
    })
}
