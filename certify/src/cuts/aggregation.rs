//! Single rows, and short chains of rows that cancel continuous columns which lie between their
//! bounds, after Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs".

use billhook_shared::tolerance::{FEASIBILITY, fractionality};

use super::{Candidate, Divisors, Family, Round};

const MOST_ROWS: usize = 6;

/// A row takes part in a chain if its slack is at most this share of its norm, and is tried by itself
/// up to the second.
const TIGHT: f64 = 0.01;
const LOOSE: f64 = 0.5;

/// A row's weight in a chain stays within this factor of one.
const WIDEST_WEIGHT: f64 = 1e4;

impl Round<'_> {
    /// How far a continuous column is from its nearest bound of any kind; zero for an integer one.
    fn inner_distance(&self, column: usize) -> f64 {
        if self.is_integer[column] {
            return 0.0;
        }
        let variable = self.variable_bounds[column].into_iter().flatten();
        (variable
            .map(|bound| bound.distance)
            .chain(self.distances(column)))
        .fold(f64::INFINITY, f64::min)
    }

    fn is_variable_bound(&self, row: usize) -> bool {
        let mut bounds = self.equations[row]
            .row
            .terms()
            .flat_map(|term| self.variable_bounds[term.0]);
        bounds.any(|bound| bound.is_some_and(|bound| bound.row == row))
    }

    /// The weights by which the row can be read as an inequality `<=`, if it is worth starting from.
    fn starts(&self, row: usize) -> impl Iterator<Item = f64> {
        let equation = &self.equations[row];
        let is_open = |(column, _): (usize, f64)| match self.is_integer[column] {
            true => fractionality(self.point[column]) > FEASIBILITY,
            false => self.distances(column)[0] > FEASIBILITY,
        };
        let is_unit = equation.is_integer
            && equation
                .row
                .coefficients
                .iter()
                .all(|value| value.abs() == 1.0);
        let is_start = equation.slack <= LOOSE * equation.norm
            && !is_unit
            && equation.row.terms().any(is_open);
        self.count(equation.row.columns.len() / 4);
        let count = usize::from(is_start) * (1 + usize::from(equation.is_equality));
        [-equation.sign, equation.sign].into_iter().take(count)
    }

    /// The row and the weight that cancel the term of a sum that loses most by being off its bounds.
    fn next_row(&self, weights: &[(usize, f64)]) -> Option<(usize, f64)> {
        let mut inner = self.sum(weights, &[]);
        let loss = |term: &(u32, f64)| self.inner_distance(term.0 as usize) * term.1.abs();
        inner.retain(|term| loss(term) > FEASIBILITY);
        inner.sort_by(|a, b| loss(b).total_cmp(&loss(a)));
        inner.into_iter().find_map(|(column, value)| {
            let entries = self.matrix.column(column as usize);
            self.count(entries.len());
            let links = entries
                .iter()
                .map(|entry| (entry.row.get(), -value / entry.value));
            let is_usable = |&(row, weight): &(usize, f64)| {
                self.equations[row].slack <= TIGHT * self.equations[row].norm
                    && (1.0 / WIDEST_WEIGHT..WIDEST_WEIGHT).contains(&weight.abs())
                    && weights.iter().all(|used| used.0 != row)
                    && !self.is_variable_bound(row)
            };
            // Tight and short rows come first. Chance decides among the like, so that later rounds take
            // other paths.
            let cost = |&(row, _): &(usize, f64)| {
                let equation = &self.equations[row];
                let chance = 1.0
                    + (((row + weights[0].0) * 7919 + self.number * 104_729) % 101) as f64 / 50.0;
                equation.slack / equation.norm + 1e-5 * chance * equation.row.columns.len() as f64
            };
            links
                .filter(is_usable)
                .min_by(|a, b| cost(a).total_cmp(&cost(b)))
        })
    }
}

pub(super) fn covers(round: &Round, found: &mut Vec<Candidate>) {
    let limit = round.allowance();
    for row in round
        .rotation(round.matrix.rows().len())
        .take_while(|_| !round.is_spent(limit))
    {
        for weight in round.starts(row) {
            found.extend(round.round_sum(&[(row, weight)], Divisors::Cover, Family::Cover));
        }
    }
}

pub(super) fn chains(round: &Round, found: &mut Vec<Candidate>) {
    let limit = round.allowance();
    for row in round
        .rotation(round.equations.len())
        .take_while(|_| !round.is_spent(limit))
    {
        let Some(weight) = round.starts(row).next() else {
            continue;
        };
        let mut weights = vec![(row, weight)];
        loop {
            let before = found.len();
            found.extend(round.round_sum(&weights, Divisors::Search, Family::Mir));
            if weights.len() > 1 || round.equations[row].is_equality {
                let opposite: Vec<_> = weights
                    .iter()
                    .map(|&(row, weight)| (row, -weight))
                    .collect();
                found.extend(round.round_sum(&opposite, Divisors::Search, Family::Mir));
            }
            if found.len() > before || weights.len() == MOST_ROWS || round.is_variable_bound(row) {
                break;
            }
            match round.next_row(&weights) {
                Some(link) => weights.push(link),
                None => break,
            }
        }
    }
}
