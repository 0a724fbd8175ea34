//! One round of the augmented Lagrangian method: limited-memory BFGS on the vectors, and then an
//! update of the multipliers.

use std::collections::VecDeque;

use billhook_shared::Context;

use super::{
    Elliptope,
    dense::{Vector, ZERO, add_scaled, dot, fold},
    objective::Objective,
};
use crate::lanes::{WIDTH, vectorised};

/// The pairs of steps and gradient changes that BFGS remembers.
const MEMORY: usize = 4;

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
        self.cliques.sort_by_key(|clique| clique.members.len());
        let mut vectors = std::mem::take(&mut self.vectors);
        let mut objective = Objective::new(self, penalty as f32);
        vectorised(
            #[inline(always)]
            || minimise(&mut objective, &mut vectors, evaluations, context),
        );
        context.charge(u64::from(evaluations + 4) * objective.work());
        let Objective { units, implied, .. } = objective;
        for (clique, implied) in self.cliques.iter_mut().zip(implied) {
            clique.multiplier = implied;
        }
        self.vectors = units;
        vectorised(
            #[inline(always)]
            || self.products.set_to_products(&self.vectors),
        );
    }
}
