//! The feasibility jump of Luteberget and Sartor, "Feasibility Jump: an LP-free Lagrangian MIP heuristic".
//!
//! It lowers a weighted sum of the rows' violations, one column at a time, each jumping to its best
//! value. At a local minimum the violated rows gain weight.

use billhook_shared::{Context, Domain, Random, tolerance::FEASIBILITY};
use rand::Rng;

use super::submit_best_completion;
use crate::linear::Linear;

/// A search looks at the first number of entries, and the second times the nonzeros.
const EFFORT: (usize, usize) = (100_000, 60);

/// The columns that are compared for one move.
const SAMPLE: usize = 20;

struct Walk<'a> {
    model: &'a Linear,
    domain: &'a Domain,
    values: Vec<f64>,
    activities: Vec<f64>,
    weights: Vec<f64>,
    /// The violated rows, and some that no longer are.
    violated: Vec<u32>,
    is_listed: Vec<bool>,
    breakpoints: Vec<(f64, f64)>,
    work: usize,
}

impl Walk<'_> {
    fn violation(&self, row: usize, activity: f64) -> f64 {
        let excess =
            (self.model.rows[row].lower - activity).max(activity - self.model.rows[row].upper);
        if excess > FEASIBILITY / 10.0 {
            excess
        } else {
            0.0
        }
    }

    fn gain(&self, column: usize, value: f64) -> f64 {
        let change = |&(row, coefficient): &(u32, f64)| {
            let (row, old) = (row as usize, self.activities[row as usize]);
            self.weights[row]
                * (self.violation(row, old)
                    - self.violation(row, old + coefficient * (value - self.values[column])))
        };
        self.model.entries[column].iter().map(change).sum()
    }

    /// The best other value of `column`, and what it gains.
    fn jump(&mut self, column: usize) -> (f64, f64) {
        let (lower, upper, value) = (
            self.domain.lower()[column],
            self.domain.upper()[column],
            self.values[column],
        );
        self.work += 2 * self.model.entries[column].len() + 4;
        if self.model.columns.integer[column] && upper - lower <= 1.0 {
            return (
                lower + upper - value,
                self.gain(column, lower + upper - value),
            );
        }
        // The penalty is convex in the column, and least where its slope turns positive.
        let mut slope = 0.0;
        self.breakpoints.clear();
        for &(row, coefficient) in &self.model.entries[column] {
            let (sides, steepness) = (
                &self.model.rows[row as usize],
                self.weights[row as usize] * coefficient.abs(),
            );
            let [a, b] = [sides.lower, sides.upper]
                .map(|side| value + (side - self.activities[row as usize]) / coefficient);
            slope -= if a.min(b).is_finite() { steepness } else { 0.0 };
            self.breakpoints.extend(
                [a, b]
                    .into_iter()
                    .filter(|point| point.is_finite())
                    .map(|point| (point, steepness)),
            );
        }
        self.breakpoints
            .sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let turns = |point: &&(f64, f64)| {
            slope += point.1;
            slope >= -1e-12
        };
        let best = self
            .breakpoints
            .iter()
            .find(turns)
            .map_or(value, |point| point.0)
            .clamp(lower, upper);
        let choices = if self.model.columns.integer[column] {
            [best.floor(), best.ceil()]
        } else {
            [best; 2]
        };
        choices
            .into_iter()
            .map(|choice| (choice, self.gain(column, choice)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or((value, 0.0))
    }

    fn list(&mut self, row: usize) {
        if self.violation(row, self.activities[row]) > 0.0
            && !std::mem::replace(&mut self.is_listed[row], true)
        {
            self.violated.push(row as u32);
        }
    }

    /// One move, or one rise of the weights; false once no row is violated.
    fn step(&mut self, random: &mut Random) -> bool {
        let mut violated = std::mem::take(&mut self.violated);
        violated.retain(|&row| {
            self.is_listed[row as usize] =
                self.violation(row as usize, self.activities[row as usize]) > 0.0;
            self.is_listed[row as usize]
        });
        self.work += violated.len() + 1;
        self.violated = violated;
        let mut best = (0, 0.0, 1e-9);
        for _ in 0..SAMPLE.min(8 * self.violated.len()) {
            let columns = &self.model.rows
                [self.violated[random.random_range(0..self.violated.len())] as usize]
                .columns;
            let Some(&column) = columns.get(random.random_range(0..columns.len().max(1))) else {
                continue;
            };
            let (value, gain) = self.jump(column as usize);
            best = if gain > best.2 {
                (column as usize + 1, value, gain)
            } else {
                best
            };
        }
        let Some(column) = best.0.checked_sub(1) else {
            for &row in &self.violated {
                self.weights[row as usize] += unit(self.model, row as usize);
            }
            return !self.violated.is_empty();
        };
        let change = best.1 - std::mem::replace(&mut self.values[column], best.1 + 0.0);
        for &(row, coefficient) in &self.model.entries[column] {
            self.activities[row as usize] += coefficient * change;
            self.list(row as usize);
        }
        true
    }
}

/// A row's first weight, and each rise of it.
fn unit(model: &Linear, row: usize) -> f64 {
    model.rows[row]
        .coefficients
        .iter()
        .take(8)
        .fold(1e-9_f64, |largest, value| largest.max(value.abs()))
        .recip()
}

/// Looks for any solution, from `start` rounded or else from near zero.
pub(crate) fn search(
    model: &Linear,
    domain: &Domain,
    start: Option<&[f64]>,
    random: &mut Random,
    context: &Context,
) {
    let value = |j: usize| {
        start
            .map_or(0.0, |start| {
                if model.columns.integer[j] {
                    start[j].round()
                } else {
                    start[j]
                }
            })
            .clamp(domain.lower()[j], domain.upper()[j])
            + 0.0
    };
    let values: Vec<f64> = (0..model.width()).map(value).collect();
    let (activities, rows) = (
        model.rows.iter().map(|row| row.activity(&values)).collect(),
        model.rows.len(),
    );
    let weights = (0..rows).map(|row| unit(model, row)).collect();
    let mut walk = Walk {
        model,
        domain,
        values,
        activities,
        weights,
        violated: Vec::new(),
        is_listed: vec![false; rows],
        breakpoints: Vec::new(),
        work: 0,
    };
    (0..rows).for_each(|row| walk.list(row));
    while walk.work < EFFORT.0 + EFFORT.1 * model.nonzeros
        && !context.is_interrupted()
        && walk.step(random)
    {}
    context.charge(6 * walk.work as u64);
    if walk.violated.is_empty() {
        submit_best_completion(model, &walk.values, context);
    }
}
