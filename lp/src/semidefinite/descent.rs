//! One round of the augmented Lagrangian method: limited-memory BFGS on the vectors, and then an
//! update of the multipliers.

use std::collections::VecDeque;

use billhook_shared::Context;

use super::{
    Elliptope,
    dense::{Matrix, Vector, ZERO, add_scaled, dot, fold, normalise},
};
use crate::lanes::{WIDTH, vectorised};

/// The pairs of steps and gradient changes that BFGS remembers.
const MEMORY: usize = 4;

/// The share of an inequality's penalty that counts towards the curvature of each vector in it.
const STIFFNESS: f32 = 0.3;

/// A term of an inequality: where its product is in the lower triangle, where its mirror image is,
/// and its sign.
type Term = (u32, u32, f32);

/// The augmented Lagrangian, as a function of vectors of any length.
struct Objective {
    costs: Matrix,
    terms: Vec<Term>,
    /// For each inequality: its number of terms, its constant, its multiplier and its penalty.
    rows: Vec<(usize, f32, f32, f32)>,
    products: Matrix,
    field: Matrix,
    units: Vec<Vector>,
    lengths: Vec<f32>,
    /// The multipliers that the last point evaluated implies.
    implied: Vec<f32>,
}

impl Objective {
    fn new(problem: &Elliptope, penalty: f32) -> Self {
        let (size, mut costs) = (problem.size, Matrix::new(problem.size));
        for (high, low) in (0..size).flat_map(|high| (0..high).map(move |low| (high, low))) {
            let cost = (problem.costs[high * size + low] / problem.unit) as f32;
            (costs.row_mut(high)[low], costs.row_mut(low)[high]) = (cost, cost);
        }
        let (stride, mut terms, mut rows) = (costs.stride(), Vec::new(), Vec::new());
        for clique in &problem.cliques {
            let before = terms.len();
            terms.extend(clique.pairs().map(|(high, low, negated)| {
                (
                    (high * stride + low) as u32,
                    (low * stride + high) as u32,
                    if negated { -1.0 } else { 1.0 },
                )
            }));
            let count = terms.len() - before;
            rows.push((
                count,
                clique.constant() as f32,
                clique.multiplier,
                penalty / count as f32,
            ));
        }
        let implied = vec![0.0; rows.len()];
        Self {
            products: costs.clone(),
            field: costs.clone(),
            costs,
            terms,
            rows,
            units: vec![ZERO; size],
            lengths: vec![1.0; size],
            implied,
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, vectors: &[Vector], gradient: &mut [Vector]) -> f64 {
        for ((vector, unit), length) in vectors.iter().zip(&mut self.units).zip(&mut self.lengths) {
            (*unit, *length) = normalise(*vector);
        }
        self.products.set_to_products(&self.units, false);
        let (products, field) = (self.products.all(), self.field.all_mut());
        field.copy_from_slice(self.costs.all());
        let (mut value, mut rest) = (0.0, &self.terms[..]);
        for (&(count, constant, multiplier, penalty), implied) in
            self.rows.iter().zip(&mut self.implied)
        {
            let terms;
            (terms, rest) = rest.split_at(count);
            let sum: f32 = terms
                .iter()
                .map(|&(at, _, sign)| sign * products[at as usize])
                .sum();
            *implied = (multiplier - penalty * (sum + constant)).max(0.0);
            if *implied > 0.0 {
                // The field below counts `-implied * sum`, which is no part of the value.
                value += f64::from(*implied * (*implied / (2.0 * penalty) + sum));
                for &(at, mirror, sign) in terms {
                    let entry = field[at as usize] - sign * *implied;
                    (field[at as usize], field[mirror as usize]) = (entry, entry);
                }
            }
        }
        self.field.multiply(&self.units, gradient);
        for ((gradient, unit), length) in gradient.iter_mut().zip(&self.units).zip(&self.lengths) {
            let (mut tangent, along) = (*gradient, dot(gradient, unit));
            add_scaled(&mut tangent, -along, unit);
            *gradient = ZERO;
            add_scaled(gradient, length.recip(), &tangent);
            value += f64::from(along) / 2.0;
        }
        value
    }

    /// The reciprocal of a guess at each vector's curvature.
    fn scales(&self) -> Vec<f32> {
        let mut curvatures: Vec<f32> = (0..self.units.len())
            .map(|spin| {
                self.costs
                    .row(spin)
                    .iter()
                    .map(|cost| cost * cost)
                    .sum::<f32>()
                    .sqrt()
                    + 0.1
            })
            .collect();
        let (stride, mut terms) = (self.costs.stride() as u32, self.terms.iter());
        for &(count, _, _, penalty) in &self.rows {
            for &(at, mirror, _) in terms.by_ref().take(count) {
                [at, mirror]
                    .into_iter()
                    .for_each(|at| curvatures[(at / stride) as usize] += STIFFNESS * penalty);
            }
        }
        curvatures
            .iter()
            .map(|curvature| curvature.recip())
            .collect()
    }
}

#[inline(always)]
fn inner(a: &[Vector], b: &[Vector]) -> f32 {
    let mut sums = ZERO;
    for (a, b) in a.iter().zip(b) {
        for half in 0..2 {
            for lane in 0..WIDTH {
                sums[half][lane] += a[half][lane] * b[half][lane];
            }
        }
    }
    fold(sums[0]) + fold(sums[1])
}

#[inline(always)]
fn add_all(sums: &mut [Vector], scale: f32, vectors: &[Vector]) {
    for (sum, vector) in sums.iter_mut().zip(vectors) {
        add_scaled(sum, scale, vector);
    }
}

/// A step, the change of the gradient over it, and their inner product.
type Pair = (Vec<Vector>, Vec<Vector>, f32);

/// The inverse Hessian's estimate times `gradient`, by Nocedal's two loops.
#[inline(always)]
fn direction(
    gradient: &[Vector],
    history: &VecDeque<Pair>,
    scales: &[f32],
    reach: f32,
) -> Vec<Vector> {
    let (mut bent, mut weights) = (gradient.to_vec(), [0.0; MEMORY]);
    for (at, (step, change, curvature)) in history.iter().enumerate().rev() {
        weights[at] = inner(step, &bent) / curvature;
        add_all(&mut bent, -weights[at], change);
    }
    for (vector, scale) in bent.iter_mut().zip(scales) {
        let old = std::mem::replace(vector, ZERO);
        add_scaled(vector, reach * scale, &old);
    }
    for (at, (step, change, curvature)) in history.iter().enumerate() {
        let weight = weights[at] - inner(change, &bent) / curvature;
        add_all(&mut bent, weight, step);
    }
    bent
}

/// Descends from `vectors` for about `evaluations`, and leaves `objective` evaluated at the result.
#[inline(always)]
fn minimise(
    objective: &mut Objective,
    vectors: &mut Vec<Vector>,
    evaluations: u32,
    context: &Context,
) {
    let (scales, mut history) = (objective.scales(), VecDeque::new());
    let (mut gradient, mut next_gradient) = (vectors.clone(), vectors.clone());
    let (mut value, mut reach, mut left) =
        (objective.evaluate(vectors, &mut gradient), 0.5, evaluations);
    while left > 0 && !context.is_interrupted() {
        let way = direction(&gradient, &history, &scales, reach);
        let (slope, mut length) = (inner(&way, &gradient), 1.0);
        let (mut next, next_value) = loop {
            let mut next = vectors.clone();
            add_all(&mut next, -length, &way);
            let next_value = objective.evaluate(&next, &mut next_gradient);
            left = left.saturating_sub(1);
            if next_value < value - f64::from(1e-4 * length * slope) {
                break (next, next_value);
            } else if length < 0.01 {
                // Rounding hides any further progress.
                objective.evaluate(vectors, &mut gradient);
                return;
            }
            length *= 0.3;
        };
        std::mem::swap(vectors, &mut next);
        // Both differences are negated, which BFGS cannot tell.
        let (mut step, mut change) = (
            next,
            std::mem::replace(&mut gradient, next_gradient.clone()),
        );
        add_all(&mut step, -1.0, vectors);
        add_all(&mut change, -1.0, &gradient);
        let curvature = inner(&step, &change);
        if curvature > 1e-12 {
            reach = curvature
                / change
                    .iter()
                    .zip(&scales)
                    .map(|(change, scale)| scale * dot(change, change))
                    .sum::<f32>();
            if history.len() == MEMORY {
                history.pop_front();
            }
            history.push_back((step, change, curvature));
        }
        value = next_value;
    }
}

impl Elliptope {
    /// Moves the vectors for about so many `evaluations` of the Lagrangian, and then the
    /// multipliers. A higher `penalty` moves the multipliers further, and makes the vectors harder
    /// to settle.
    pub fn improve(&mut self, penalty: f64, evaluations: u32, context: &Context) {
        let mut objective = Objective::new(self, penalty as f32);
        vectorised(
            #[inline(always)]
            || {
                minimise(&mut objective, &mut self.vectors, evaluations, context);
                self.products.set_to_products(&objective.units, true);
            },
        );
        context.charge(
            u64::from(evaluations + 4)
                * (4 * self.size * self.size + 3 * objective.terms.len()) as u64,
        );
        self.cliques
            .iter_mut()
            .zip(&objective.implied)
            .for_each(|(clique, &implied)| clique.multiplier = implied);
        self.vectors = objective.units;
    }
}
