//! The volume step written plainly, in f64 and row by row: the twin that tests and the benchmark
//! hold the tuned step against. It handles cuts over the box, and nothing else.

use billhook_shared::Domain;

use super::{
    compact::{Compact, Scale, Shifted},
    volume::{Stepper, Trial, Tuned},
};
use crate::{
    Relaxation,
    program::Iterate,
    safe_bound::{Claim, SafeBound},
};

struct Plain {
    /// The rows, compressed: where each starts in `terms`, and each term's column and coefficient.
    starts: Vec<usize>,
    terms: Vec<(u32, f64)>,
    rhs: Vec<f64>,
    weights: Vec<f64>,
    costs: Vec<f64>,
    domain: Domain,
    multipliers: Vec<f64>,
    trial: Vec<f64>,
    direction: Vec<f64>,
    residual: Vec<f64>,
    reduced_costs: Vec<f64>,
    vertex: Vec<f64>,
    primal: Vec<f64>,
    scale: Scale,
}

impl Plain {
    fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.terms[self.starts[row]..self.starts[row + 1]]
    }

    fn residual_at(&self, row: usize, point: &[f64]) -> f64 {
        self.rhs[row]
            - self
                .row(row)
                .iter()
                .map(|&(column, value)| value * point[column as usize])
                .sum::<f64>()
    }
}

impl Stepper for Plain {
    fn scale(&self) -> Scale {
        self.scale
    }

    fn try_step(&mut self, length: f64) -> Trial {
        let mut value = 0.0;
        self.reduced_costs.copy_from_slice(&self.costs);
        for row in 0..self.rhs.len() {
            let moved = self.multipliers[row]
                + length * self.scale.unit * self.weights[row] * self.direction[row];
            self.trial[row] = moved.max(0.0);
            value += self.trial[row] * self.rhs[row];
            for &(column, coefficient) in &self.terms[self.starts[row]..self.starts[row + 1]] {
                self.reduced_costs[column as usize] -= self.trial[row] * coefficient;
            }
        }
        for (j, &cost) in self.reduced_costs.iter().enumerate() {
            self.vertex[j] = if cost < 0.0 {
                self.domain.upper()[j]
            } else {
                self.domain.lower()[j]
            };
            value += cost * self.vertex[j];
        }
        let gain = (value - self.scale.level) / self.scale.unit;
        let mut trial = Trial {
            gain,
            direction_squared: 0.0,
            direction_by_residual: 0.0,
            residual_squared: 0.0,
        };
        for row in 0..self.rhs.len() {
            self.residual[row] = self.residual_at(row, &self.vertex);
            if self.trial[row] > 0.0 {
                trial.direction_squared +=
                    self.weights[row] * self.direction[row] * self.direction[row];
                trial.direction_by_residual +=
                    self.weights[row] * self.direction[row] * self.residual[row];
                trial.residual_squared +=
                    self.weights[row] * self.residual[row] * self.residual[row];
            }
        }
        trial
    }

    fn blend(&mut self, accept: bool, alpha: f64) -> f64 {
        if accept {
            std::mem::swap(&mut self.multipliers, &mut self.trial);
        }
        for (primal, vertex) in self.primal.iter_mut().zip(&self.vertex) {
            *primal += alpha * (vertex - *primal);
        }
        let mut norm = 0.0;
        for row in 0..self.rhs.len() {
            self.direction[row] += alpha * (self.residual[row] - self.direction[row]);
            if self.multipliers[row] > 0.0 || self.direction[row] > 0.0 {
                norm += self.weights[row] * self.direction[row] * self.direction[row];
            }
        }
        norm
    }
}

/// Both versions of the step, set up at a relaxation's present multipliers.
pub struct StepBench {
    compact: Compact,
    shifted: Shifted,
    plain: Plain,
}

impl StepBench {
    /// The steps over the cuts of `relaxation`, which has no rows and no oracle.
    pub fn new(relaxation: &mut Relaxation, domain: &Domain) -> Self {
        let (program, iterate) = relaxation.parts();
        let mut iterate: Iterate = iterate.clone();
        let compact = Compact::new(program, domain);
        compact.drop_absent_rows(&mut iterate.multipliers);
        let mut safe_bound = SafeBound::default();
        safe_bound.compute(program, &iterate.multipliers, domain, Claim::Box);
        let shifted = Shifted::new(
            &compact,
            program,
            domain,
            &iterate,
            &safe_bound,
            f64::INFINITY,
        );
        let ends = program.cuts.iter().scan(0, |end, cut| {
            *end += cut.columns().len();
            Some(*end)
        });
        let mut plain = Plain {
            starts: std::iter::once(0).chain(ends).collect(),
            terms: program
                .all_rows()
                .flat_map(|row| row.terms())
                .map(|(j, value)| (j as u32, value))
                .collect(),
            rhs: program.cuts.iter().map(|cut| cut.rhs()).collect(),
            weights: program.cuts.iter().map(|cut| cut.norm().powi(-2)).collect(),
            costs: program.columns.costs.clone(),
            domain: domain.clone(),
            trial: iterate.multipliers.clone(),
            direction: Vec::new(),
            residual: iterate.multipliers.clone(),
            multipliers: iterate.multipliers,
            reduced_costs: safe_bound.reduced_costs,
            vertex: safe_bound.anchor,
            primal: iterate.primal,
            scale: shifted.scale,
        };
        plain.direction = (0..plain.rhs.len())
            .map(|row| plain.residual_at(row, &plain.primal))
            .collect();
        Self {
            compact,
            shifted,
            plain,
        }
    }

    /// Calls `run` with the tuned step, and then with the plain one. A step takes a length, and
    /// returns the gain that it found and the squared norm of the next direction.
    pub fn with_steps(&mut self, mut run: impl FnMut(&str, &mut dyn FnMut(f64) -> (f64, f64))) {
        fn step(stepper: &mut impl Stepper, best: &mut f64, length: f64) -> (f64, f64) {
            let gain = stepper.try_step(length).gain;
            let improved = gain > *best;
            *best = best.max(gain);
            (gain, stepper.blend(improved, 0.05))
        }
        let domain = self.plain.domain.clone();
        let (mut tuned, mut best) = (
            Tuned::new(&self.compact, &mut self.shifted, None, &domain),
            [0.0; 2],
        );
        run("tuned", &mut |length| {
            step(&mut tuned, &mut best[0], length)
        });
        run("plain", &mut |length| {
            step(&mut self.plain, &mut best[1], length)
        });
    }
}
