//! The proximal bundle method, as Frangioni, Lodi and Rinaldi use it in "Optimizing over semimetric
//! polytopes", with Kiwiel's control of the proximity.
//!
//! Each minimiser `x` of the Lagrangian gives a plane `c x + y (b - A x)` that lies above the dual
//! function. The next multipliers maximise the least of these planes, less a penalty for leaving
//! the *centre*, and the centre moves only if they gain a fair share of what the planes promised.
//! The bundle keeps the minimisers themselves, so rows can come and go between calls, and the
//! master problem's weights turn them into a primal point.

mod master;
mod simplex_qp;

use billhook_shared::Domain;

use self::master::Master;

use crate::{
    first_order::{Run, ceiling},
    program::{Iterate, Program},
    safe_bound::{Claim, SafeBound},
};

/// One bundle step counts as this many volume steps, whose budgets it is given.
const STEP_COST: u32 = 4;

/// The bundle holds as many planes as have this many entries in all, within the limits below. A
/// small problem converges exactly once it has a plane for each kink, and on a large one few planes
/// are faster.
const SLOPE_ENTRIES: usize = 40_000;
const PLANES: (usize, usize) = (20, 150);

/// The most times that the master problem changes its free rows in one step. A rough solution
/// serves.
const PASSES: usize = 1;

/// The reach at a new node, in units of the mean cost.
const FIRST_REACH: f64 = 0.1;

/// The centre moves if a step gains this share of what was promised.
const SERIOUS: f64 = 0.1;

/// The reach changes after this many steps of one kind. It shrinks only if the new plane lies the
/// second's multiple of the promise above the centre, which shows that the step went too far.
const STREAK: i32 = 3;
const FAR_PLANE: f64 = 10.0;

/// It also shrinks after this many null steps: a bounded bundle cannot model the function that far
/// out.
const STALL: i32 = 40;

/// What carries over from one call to the next.
#[derive(Clone, Default)]
pub(crate) struct Bundle {
    points: Vec<Vec<f64>>,
    weights: Vec<f64>,
    /// The paper's `t`: a larger one allows longer steps. Zero until the first call.
    reach: f64,
    /// Serious steps in a row since `reach` changed, or minus the null steps.
    streak: i32,
}

/// The rows as `>=` inequalities, compressed.
#[derive(Default)]
struct Sides {
    /// The program's row and the sign that it was given.
    origins: Vec<(usize, f64)>,
    ends: Vec<usize>,
    terms: Vec<(u32, f64)>,
    rhs: Vec<f64>,
}

impl Sides {
    fn new(program: &Program) -> Self {
        let mut sides = Self::default();
        for index in (0..program.relaxed_rows).chain(program.rows.len()..program.row_count()) {
            let row = program.row(index);
            for (sign, side) in [(1.0, row.lower), (-1.0, row.upper)]
                .into_iter()
                .filter(|side| side.1.is_finite())
            {
                sides.terms.extend(
                    row.terms()
                        .map(|(column, value)| (column as u32, sign * value)),
                );
                sides.origins.push((index, sign));
                sides.ends.push(sides.terms.len());
                sides.rhs.push(sign * side);
            }
        }
        sides
    }

    fn rows(&self) -> impl Iterator<Item = &[(u32, f64)]> {
        self.ends.iter().scan(0, |start, &end| {
            Some(&self.terms[std::mem::replace(start, end)..end])
        })
    }

    /// `b - A x`: the slope of the plane of `point`.
    fn residuals(&self, point: &[f64]) -> Vec<f64> {
        let activity = |row: &[(u32, f64)]| {
            row.iter()
                .map(|&(column, value)| value * point[column as usize])
                .sum::<f64>()
        };
        self.rows()
            .zip(&self.rhs)
            .map(|(row, rhs)| rhs - activity(row))
            .collect()
    }

    /// The Lagrangian's minimiser at `multipliers`. The easy set is not empty.
    fn minimiser(&self, program: &mut Program, domain: &Domain, multipliers: &[f64]) -> Vec<f64> {
        let mut costs = program.columns.costs.clone();
        for (row, multiplier) in self.rows().zip(multipliers).filter(|pair| *pair.1 != 0.0) {
            row.iter()
                .for_each(|&(column, value)| costs[column as usize] -= multiplier * value);
        }
        let Some(oracle) = &mut program.oracle else {
            return costs
                .iter()
                .zip(domain.lower().iter().zip(domain.upper()))
                .map(|(&cost, (&lower, &upper))| if cost < 0.0 { upper } else { lower })
                .collect();
        };
        let mut point = vec![0.0; costs.len()];
        oracle.minimise(&costs, domain, &mut point);
        point
    }
}

/// The height of the plane of `point` at `multipliers`.
fn height(program: &Program, point: &[f64], slope: &[f64], multipliers: &[f64]) -> f64 {
    program.columns.constant
        + master::dot(&program.columns.costs, point)
        + master::dot(slope, multipliers)
}

impl Bundle {
    /// Improves `iterate`, and certifies the result. A probe leaves the bundle as it was.
    pub fn solve(&mut self, run: Run, iterate: &mut Iterate, safe_bound: &mut SafeBound) {
        let Run {
            program,
            domain,
            steps,
            probe,
            context,
        } = run;
        if probe {
            return self.clone().solve(
                Run {
                    program,
                    domain,
                    steps,
                    probe: false,
                    context,
                },
                iterate,
                safe_bound,
            );
        }
        let ceiling = ceiling(program, domain);
        safe_bound.compute(program, &iterate.multipliers, domain, Claim::Lagrangian);
        if safe_bound.bound <= ceiling && !context.prunes(safe_bound.bound) {
            let sides = Sides::new(program);
            let mut master = self.resume(&sides, program, domain, iterate, &safe_bound.anchor);
            let mut value = height(
                program,
                &safe_bound.anchor,
                &sides.residuals(&safe_bound.anchor),
                master.centre(),
            );

            for _ in (0..steps.div_ceil(STEP_COST)).take_while(|_| !context.is_interrupted()) {
                context.charge(
                    (2 * sides.terms.len() + (8 + self.points.len()) * sides.rhs.len() + 2000)
                        as u64,
                );
                context.tally("bundle steps", 1);
                if !self.step(&mut master, &mut value, (&sides, program, domain))
                    || value > context.threshold().min(ceiling)
                {
                    break;
                }
            }
            self.weights = master.weights().to_vec();
            iterate.multipliers.fill(0.0);
            sides
                .origins
                .iter()
                .zip(master.centre())
                .for_each(|(&(row, sign), multiplier)| {
                    iterate.multipliers[row] += sign * multiplier
                });
            master::combine(&self.weights, &self.points, &mut iterate.primal);
            iterate
                .primal
                .iter_mut()
                .enumerate()
                .for_each(|(j, value)| *value = value.clamp(domain.lower()[j], domain.upper()[j]));
            safe_bound.compute(program, &iterate.multipliers, domain, Claim::Lagrangian);
        }
        if safe_bound.bound > ceiling {
            safe_bound.bound = f64::INFINITY;
        }
    }

    /// The master problem on the present rows, with the points that the domain still holds and
    /// `anchor`.
    fn resume(
        &mut self,
        sides: &Sides,
        program: &Program,
        domain: &Domain,
        iterate: &Iterate,
        anchor: &[f64],
    ) -> Master {
        let kept = std::mem::take(&mut self.points)
            .into_iter()
            .zip(std::mem::take(&mut self.weights));
        (self.points, self.weights) = kept
            .filter(|(point, weight)| *weight > 0.0 && domain.contains(point, 1e-12))
            .unzip();
        if self.points.is_empty() {
            // A new node: what the last one learned about the reach may not hold.
            (self.reach, self.streak) = (self.reach.max(FIRST_REACH * program.cost_scale()), 0);
        }
        self.points.push(anchor.to_vec());
        self.weights.push(f64::from(self.weights.is_empty()));
        let centre: Vec<f64> = sides
            .origins
            .iter()
            .map(|&(row, sign)| (sign * iterate.multipliers[row]).max(0.0))
            .collect();
        let slopes: Vec<Vec<f64>> = self
            .points
            .iter()
            .map(|point| sides.residuals(point))
            .collect();
        let heights: Vec<f64> = self
            .points
            .iter()
            .zip(&slopes)
            .map(|(point, slope)| height(program, point, slope, &centre))
            .collect();
        let errors = heights
            .iter()
            .map(|height| (height - heights[heights.len() - 1]).max(0.0))
            .collect();
        let scales = sides
            .rows()
            .map(|row| {
                row.iter()
                    .map(|term| term.1 * term.1)
                    .sum::<f64>()
                    .max(1e-12)
                    .recip()
            })
            .collect();
        Master::new(centre, scales, slopes, errors, &self.weights)
    }

    /// One step, serious or null; false if the planes promise nothing more.
    fn step(
        &mut self,
        master: &mut Master,
        value: &mut f64,

        (sides, program, domain): (&Sides, &mut Program, &Domain),
    ) -> bool {
        let (trial, promise) = master.solve(self.reach, PASSES);
        let unit = program.cost_scale();
        if promise <= 1e-14 * (value.abs() + unit) {
            // Either the centre is optimal, or the reach has become too short to tell.
            self.reach = (10.0 * self.reach).min(1e3 * unit);
            return false;
        }
        let point = sides.minimiser(program, domain, &trial);
        let slope = sides.residuals(&point);
        let gain = height(program, &point, &slope, &trial) - *value;
        let error = (height(program, &point, &slope, master.centre()) - *value).max(0.0);
        while self.points.len()
            >= (SLOPE_ENTRIES / sides.rhs.len().max(1)).clamp(PLANES.0, PLANES.1)
        {
            let (kept, dropped, share) = master.make_room();
            let dropped = self.points.swap_remove(dropped);
            if share > 0.0 {
                self.points[kept]
                    .iter_mut()
                    .zip(dropped)
                    .for_each(|(kept, dropped)| *kept += share * (dropped - *kept));
            }
        }
        self.points.push(point);
        master.add(slope, error);

        // The reach at which a parabola through what was promised and what was gained has its top.
        let fitted = self.reach / (2.0 * (1.0 - gain / promise)).clamp(0.5, 1.5);
        let old = self.reach;
        if gain >= SERIOUS * promise {
            master.move_centre(trial, gain);
            *value += gain;
            if gain >= 0.5 * promise && self.streak > 0 {
                self.reach = fitted;
            } else if self.streak > STREAK {
                self.reach *= 2.0;
            }
            self.streak = if self.reach == old {
                self.streak.max(0) + 1
            } else {
                1
            };
        } else {
            if (error > FAR_PLANE * promise && self.streak < -STREAK) || self.streak < -STALL {
                self.reach = fitted;
            }
            self.streak = if self.reach == old {
                self.streak.min(0) - 1
            } else {
                -1
            };
        }
        true
    }
}
