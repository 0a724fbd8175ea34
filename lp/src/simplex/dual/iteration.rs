//! One iteration of the dual simplex. The edge weights are those of Forrest and Goldfarb,
//! "Steepest-edge simplex algorithms for linear programming".

use super::{Dual, Scratch, Step};
use crate::{
    highs::{BASIC, Ending},
    simplex::{
        factor::TINY,
        ratio::{self, DUAL},
        sparse::{LANES, add_to},
    },
};

/// The pivot, as computed from its row and from its column, may differ by this share.
const AGREEMENT: f64 = 1e-7;

const LEAST_WEIGHT: f64 = 1e-4;

impl Dual {
    /// The place whose variable is furthest outside its bounds, for the length of its edge.
    pub(super) fn leaving(&self) -> Option<usize> {
        let (mut best, mut merit) = (None, 0.0);
        let groups = self
            .excesses
            .chunks(LANES)
            .zip(self.basis.weights.chunks(LANES));
        for (group, (excesses, weights)) in groups.enumerate() {
            let is_better = |excesses: &[f64; LANES], weights: &[f64; LANES]| {
                (0..LANES).fold(false, |any, lane| {
                    any | (excesses[lane] > merit * weights[lane])
                })
            };
            if excesses
                .first_chunk()
                .zip(weights.first_chunk())
                .is_none_or(|pair| is_better(pair.0, pair.1))
            {
                for (lane, (&excess, &weight)) in excesses.iter().zip(weights).enumerate() {
                    if excess > merit * weight {
                        (best, merit) = (Some(LANES * group + lane), excess / weight);
                    }
                }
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
        let (sign, target) = if value > limits.upper {
            (1.0, limits.upper)
        } else {
            (-1.0, limits.lower)
        };
        self.list_candidates(sign, (value - target).abs());
        let Some(entering) = ratio::choose(
            &mut self.scratch.candidates,
            (value - target).abs(),
            limits.tolerance,
        ) else {
            self.prices.fill(0.0);
            add_to(&mut self.prices, sign, &self.scratch.inverse_row);
            return Step::Ended(Ending::Infeasible);
        };
        let variable = entering.variable as usize;
        let (pivot, by_row) = (
            self.compute_column(variable, place),
            sign * self.ways[variable] * entering.size,
        );
        let is_accurate = (pivot - by_row).abs() <= AGREEMENT * entering.size;
        if !is_accurate
            && (!self.basis.factor.is_fresh() || (pivot - by_row).abs() > 1e-3 * entering.size)
        {
            self.scratch.pairs.fill([0.0; 2]);
            return Step::Troubled;
        }
        self.flip();
        self.move_duals(sign * entering.ratio, variable, place);
        self.exchange(place, variable, pivot, (target, -sign));
        self.iterations += 1;
        if entering.ratio > DUAL {
            Step::Gained
        } else {
            Step::Stalled
        }
    }

    /// Returns its squared norm.
    fn compute_inverse_row(&mut self, place: usize) -> f64 {
        let Scratch {
            by_row,
            halfway,
            inverse_row,
            ..
        } = &mut self.scratch;
        self.work += self.basis.factor.inverse_row(place, by_row, halfway) + 5 * by_row.len() + 300;
        inverse_row.gather(by_row.as_chunks::<1>().0, TINY);
        inverse_row
            .iter()
            .map(|entry| entry.value * entry.value)
            .sum()
    }

    fn clear_inverse_row(&mut self) {
        self.scratch.by_row.fill(0.0);
    }

    /// Solves for the entering column and for the inverse's row together, and returns the pivot.
    fn compute_column(&mut self, variable: usize, place: usize) -> f64 {
        let Scratch {
            pairs,
            inverse_row,
            spike,
            column,
            ..
        } = &mut self.scratch;
        self.lp
            .columns
            .get(variable)
            .iter()
            .for_each(|entry| pairs[entry.at()][0] = entry.value);
        inverse_row
            .iter()
            .for_each(|entry| pairs[entry.at()][1] = entry.value);
        self.work += self.basis.factor.solve_lower(pairs);
        spike.gather(pairs, TINY);
        self.work += self.basis.factor.solve_upper(pairs);
        column.gather(pairs, TINY);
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
            let setting = if way > 0.0 {
                self.lp.lower[variable]
            } else {
                self.lp.upper[variable]
            };
            let change = setting - std::mem::replace(&mut self.settings[variable], setting);
            (self.ways[variable], self.basis.statuses[variable]) =
                (way, self.status(variable, way));
            self.objective += change * self.reduced[variable];
            add_to(
                &mut self.scratch.by_row,
                -change,
                self.lp.columns.get(variable),
            );
        }
        self.work += self.basis.factor.solve(&mut self.scratch.by_row) + self.values.len();
        let places = self
            .values
            .iter_mut()
            .zip(&mut self.excesses)
            .zip(&self.limits);
        for (((value, excess), limits), change) in places.zip(&mut self.scratch.by_row) {
            *value += std::mem::take(change);
            *excess = limits.excess(*value);
        }
    }

    fn move_duals(&mut self, step: f64, entering: usize, place: usize) {
        let reduced = self.reduced[entering];
        if step != 0.0 {
            self.subtract_pivot_row(step);
        }
        // The objective has yet to follow the entering variable's move.
        self.reduced[entering] = if step == 0.0 { 0.0 } else { reduced };
        self.reduced[self.basis.basic[place] as usize] = -step;
    }

    /// Puts `entering` at `place`, whose variable goes to a bound from which it can move one way.
    fn exchange(&mut self, place: usize, entering: usize, pivot: f64, (bound, way): (f64, f64)) {
        let (
            Scratch {
                pairs,
                spike,
                column,
                halfway,
                ..
            },
            basis,
        ) = (&mut self.scratch, &mut self.basis);
        let (change, weight) = (
            (self.values[place] - bound) / pivot,
            basis.weights[place] / (pivot * pivot),
        );
        let twice = 2.0 / pivot;
        for entry in column.iter() {
            let at = entry.at();
            self.values[at] -= change * entry.value;
            self.excesses[at] = self.limits[at].excess(self.values[at]);
            let new =
                basis.weights[at] + entry.value * (weight * entry.value - twice * pairs[at][1]);
            basis.weights[at] = if new > LEAST_WEIGHT {
                new
            } else {
                LEAST_WEIGHT
            };
        }
        pairs.fill([0.0; 2]);
        basis.factor.update(place, pivot, spike, halfway);
        basis.weights[place] = weight.max(LEAST_WEIGHT);
        let leaving = std::mem::replace(&mut basis.basic[place], entering as u32) as usize;
        self.objective += change * self.reduced[entering];
        self.values[place] = self.settings[entering] + change;
        self.set_limits(place, entering);
        (
            self.ways[entering],
            self.settings[entering],
            self.basis.statuses[entering],
        ) = (0.0, 0.0, BASIC);
        self.ways[leaving] = if self.lp.lower[leaving] < self.lp.upper[leaving] {
            way
        } else {
            0.0
        };
        (self.settings[leaving], self.basis.statuses[leaving]) = (bound, self.status(leaving, way));
    }
}
