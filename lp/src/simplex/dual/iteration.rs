//! One iteration of the dual simplex. The edge weights are those of Forrest and Goldfarb, "Steepest-edge
//! simplex algorithms for linear programming".

use super::{Dual, Scratch, Step};
use crate::{
    highs::{BASIC, Ending},
    simplex::{
        factor::TINY,
        ratio::{self, Candidate, DUAL},
        sparse::{Entry, add_to, dot, gather},
    },
};

/// An entry of the pivot row below the first is zero, and one below the second is no pivot.
const NEGLIGIBLE: f64 = 1e-12;
const PIVOT: f64 = 1e-8;

/// The pivot, as computed from its row and from its column, may differ by this share.
const AGREEMENT: f64 = 1e-7;

const LEAST_WEIGHT: f64 = 1e-4;

impl Dual {
    /// The place whose variable is furthest outside its bounds, for the length of its edge.
    pub(super) fn leaving(&self) -> Option<usize> {
        let (mut best, mut merit) = (None, 0.0);
        for (place, (&excess, &weight)) in self.excesses.iter().zip(&self.basis.weights).enumerate() {
            if excess > merit * weight {
                (best, merit) = (Some(place), excess / weight);
            }
        }
        best
    }

    pub(super) fn step(&mut self, place: usize) -> Step {
        let weight = self.compute_inverse_row(place);
        if weight > 4.0 * std::mem::replace(&mut self.basis.weights[place], weight) {
            // Its merit was overrated, and another place may be better.
            self.clear_inverse_row();
            return Step::Gained;
        }
        self.compute_pivot_row();
        self.clear_inverse_row();
        let (value, limits) = (self.values[place], self.limits[place]);
        let (sign, target) = if value > limits.upper { (1.0, limits.upper) } else { (-1.0, limits.lower) };
        self.list_candidates(sign, (value - target).abs());
        let Some(entering) = ratio::choose(&mut self.scratch.candidates, (value - target).abs(), limits.tolerance)
        else {
            self.prices.fill(0.0);
            add_to(&mut self.prices, sign, &self.scratch.inverse_row);
            return Step::Ended(Ending::Infeasible);
        };
        let variable = entering.variable as usize;
        let (pivot, by_row) = (self.compute_column(variable, place), sign * self.ways[variable] * entering.size);
        let is_accurate = (pivot - by_row).abs() <= AGREEMENT * entering.size;
        if !is_accurate && (!self.basis.factor.is_fresh() || (pivot - by_row).abs() > 1e-3 * entering.size) {
            self.scratch.pairs.fill([0.0; 2]);
            return Step::Troubled;
        }
        self.flip();
        self.move_duals(sign * entering.ratio, variable, place);
        self.exchange(place, variable, pivot, (target, -sign));
        self.iterations += 1;
        if entering.ratio > DUAL { Step::Gained } else { Step::Stalled }
    }

    /// Returns its squared norm.
    fn compute_inverse_row(&mut self, place: usize) -> f64 {
        let Scratch { by_row, halfway, inverse_row, .. } = &mut self.scratch;
        self.work += self.basis.factor.inverse_row(place, by_row, halfway) + 5 * by_row.len() + 300;
        gather(by_row.iter().copied(), TINY, inverse_row);
        inverse_row.iter().map(|entry| entry.value * entry.value).sum()
    }

    fn clear_inverse_row(&mut self) {
        self.scratch.by_row.fill(0.0);
    }

    /// The tableau row's entries for the variables that can move: by rows or by columns, whichever is less work.
    fn compute_pivot_row(&mut self) {
        let (Scratch { by_row, by_column, inverse_row, pivot_row, .. }, lp) = (&mut self.scratch, &self.lp);
        let by_rows: usize = inverse_row.iter().map(|entry| lp.rows.get(entry.at()).len() + 4).sum();
        pivot_row.resize(self.open.len() + inverse_row.len(), Entry::default());
        let mut count = 0;
        let mut keep = |variable: usize, value: f64| {
            pivot_row[count] = Entry::new(variable, value);
            count += usize::from((value * self.ways[variable]).abs() > NEGLIGIBLE);
        };
        if by_rows < self.open_nonzeros + 2 * self.open.len() {
            inverse_row.iter().for_each(|entry| add_to(by_column, entry.value, lp.rows.get(entry.at())));
            if 2 * by_rows < self.open.len() {
                for entry in inverse_row.iter().flat_map(|entry| lp.rows.get(entry.at())) {
                    keep(entry.at(), std::mem::take(&mut by_column[entry.at()]));
                }
            } else {
                self.open.iter().for_each(|&column| keep(column as usize, by_column[column as usize]));
                by_column.fill(0.0);
            }
        } else {
            self.open.iter().for_each(|&column| keep(column as usize, dot(lp.columns.get(column as usize), by_row)));
        }
        inverse_row.iter().for_each(|entry| keep(lp.width + entry.at(), entry.value));
        pivot_row.truncate(count);
        self.work += by_rows.min(self.open_nonzeros) + self.open.len() + 6 * count;
    }

    /// Lists the variables that the ratio test may stop at or flip.
    fn list_candidates(&mut self, sign: f64, infeasibility: f64) {
        let (Scratch { pivot_row, candidates, .. }, lp) = (&mut self.scratch, &self.lp);
        for entry in pivot_row.iter().take(if self.has_free { usize::MAX } else { 0 }) {
            let variable = entry.at();
            if lp.lower[variable].is_infinite() && lp.upper[variable].is_infinite() && self.settings[variable] == 0.0 {
                self.ways[variable] = (sign * entry.value).signum();
            }
        }
        // No step goes beyond a variable whose flip alone would be enough.
        let mut reach = f64::MAX;
        candidates.clear();
        for entry in pivot_row.iter() {
            let (variable, way) = (entry.at(), self.ways[entry.at()]);
            let (size, slack) = (sign * way * entry.value, way * self.reduced[variable]);
            if (size > PIVOT) & (slack <= reach * size) {
                let relief = size * (lp.upper[variable] - lp.lower[variable]);
                let candidate = Candidate { variable: entry.index, size, ratio: slack.max(0.0) / size, relief };
                reach = if relief >= infeasibility { reach.min(candidate.reach()) } else { reach };
                candidates.push(candidate);
            }
        }
        self.work += 20 * candidates.len();
        candidates.retain(|candidate| candidate.ratio <= reach);
    }

    /// Solves for the entering column and for the inverse's row together, and returns the pivot.
    fn compute_column(&mut self, variable: usize, place: usize) -> f64 {
        let Scratch { pairs, inverse_row, spike, column, .. } = &mut self.scratch;
        self.lp.columns.get(variable).iter().for_each(|entry| pairs[entry.at()][0] = entry.value);
        inverse_row.iter().for_each(|entry| pairs[entry.at()][1] = entry.value);
        self.work += self.basis.factor.solve_lower(pairs);
        gather(pairs.iter().map(|pair| pair[0]), TINY, spike);
        self.work += self.basis.factor.solve_upper(pairs);
        gather(pairs.iter().map(|pair| pair[0]), TINY, column);
        self.work += 12 * spike.len() + 4 * column.len();
        pairs[place][0]
    }

    /// Moves the variables that the ratio test passed to their other bounds.
    fn flip(&mut self) {
        if self.scratch.candidates.is_empty() {
            return;
        }
        for at in 0..self.scratch.candidates.len() {
            let variable = self.scratch.candidates[at].variable as usize;
            let way = -self.ways[variable];
            let setting = if way > 0.0 { self.lp.lower[variable] } else { self.lp.upper[variable] };
            let change = setting - std::mem::replace(&mut self.settings[variable], setting);
            (self.ways[variable], self.basis.statuses[variable]) = (way, self.status(variable, way));
            self.objective += change * self.reduced[variable];
            add_to(&mut self.scratch.by_row, -change, self.lp.columns.get(variable));
        }
        self.work += self.basis.factor.solve(&mut self.scratch.by_row) + self.values.len();
        let places = self.values.iter_mut().zip(&mut self.excesses).zip(&self.limits);
        for (((value, excess), limits), change) in places.zip(&mut self.scratch.by_row) {
            *value += std::mem::take(change);
            *excess = limits.excess(*value);
        }
    }

    fn move_duals(&mut self, step: f64, entering: usize, place: usize) {
        let reduced = self.reduced[entering];
        if step != 0.0 {
            add_to(&mut self.reduced, -step, &self.scratch.pivot_row);
        }
        // The objective has yet to follow the entering variable's move.
        self.reduced[entering] = if step == 0.0 { 0.0 } else { reduced };
        self.reduced[self.basis.basic[place] as usize] = -step;
    }

    /// Puts `entering` at `place`, whose variable goes to a bound from which it can move one way.
    fn exchange(&mut self, place: usize, entering: usize, pivot: f64, (bound, way): (f64, f64)) {
        let (Scratch { pairs, spike, column, halfway, .. }, basis) = (&mut self.scratch, &mut self.basis);
        let (change, weight) = ((self.values[place] - bound) / pivot, basis.weights[place] / (pivot * pivot));
        let twice = 2.0 / pivot;
        for entry in column.iter() {
            let at = entry.at();
            self.values[at] -= change * entry.value;
            self.excesses[at] = self.limits[at].excess(self.values[at]);
            let new = basis.weights[at] + entry.value * (weight * entry.value - twice * pairs[at][1]);
            basis.weights[at] = if new > LEAST_WEIGHT { new } else { LEAST_WEIGHT };
        }
        pairs.fill([0.0; 2]);
        basis.factor.update(place, pivot, spike, halfway);
        basis.weights[place] = weight.max(LEAST_WEIGHT);
        let leaving = std::mem::replace(&mut basis.basic[place], entering as u32) as usize;
        self.objective += change * self.reduced[entering];
        self.values[place] = self.settings[entering] + change;
        self.set_limits(place, entering);
        (self.ways[entering], self.settings[entering], self.basis.statuses[entering]) = (0.0, 0.0, BASIC);
        self.ways[leaving] = if self.lp.lower[leaving] < self.lp.upper[leaving] { way } else { 0.0 };
        (self.settings[leaving], self.basis.statuses[leaving]) = (bound, self.status(leaving, way));
    }
}
