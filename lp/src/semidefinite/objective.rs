//! The augmented Lagrangian and its gradient, as a function of the spins' vectors.
//!
//! For `k` unit vectors, the sum over their pairs of the products is `(|total|^2 - k) / 2`, where
//! `total` is their sum. So a clique costs `k` vector additions, and no matrix of products is needed.

use super::{
    Clique, Elliptope,
    dense::{Matrix, Vector, ZERO, add_scaled, dot, normalise},
};
use crate::lanes::max;

/// The share of an inequality's penalty that counts towards the curvature of each vector in it.
const STIFFNESS: f32 = 0.3;

/// The costs are multiplied as lists if at most this share of them is not zero.
const SPARSE: f64 = 0.3;

/// The costs in f32, in the relaxation's unit.
pub(super) struct Costs {
    pub matrix: Matrix,
    /// Each row's nonzeros, if they are few.
    lists: Option<Vec<Vec<(u32, f32)>>>,
    /// The norm of each row.
    norms: Vec<f32>,
}

impl Costs {
    pub fn new(size: usize, pairs: impl Iterator<Item = (usize, usize, f32)>) -> Self {
        let mut matrix = Matrix::new(size);
        let mut lists = vec![Vec::new(); size];
        for (u, v, cost) in pairs {
            for (row, column) in [(u, v), (v, u)] {
                matrix.row_mut(row)[column] = cost;
                lists[row].push((column as u32, cost));
            }
        }
        let norm = |list: &Vec<(u32, f32)>| list.iter().map(|term| term.1 * term.1).sum::<f32>();
        let nonzeros: usize = lists.iter().map(Vec::len).sum();
        Self {
            matrix,
            norms: lists.iter().map(norm).map(f32::sqrt).collect(),
            lists: (nonzeros as f64 <= SPARSE * (size * size) as f64).then_some(lists),
        }
    }

    /// About the nanoseconds of a multiplication.
    fn work(&self) -> usize {
        match &self.lists {
            Some(lists) => lists.iter().map(Vec::len).sum(),
            None => self.norms.len().pow(2) / 3,
        }
    }

    #[inline(always)]
    fn multiply(&self, vectors: &[Vector], output: &mut [Vector]) {
        let Some(lists) = &self.lists else {
            return self.matrix.multiply(vectors, output);
        };
        for (list, output) in lists.iter().zip(output) {
            let mut sum = ZERO;
            for &(column, cost) in list {
                add_scaled(&mut sum, cost, &vectors[column as usize]);
            }
            *output = sum;
        }
    }
}

/// Cliques of one size, so that the loops over their members have a length that the processor
/// can predict.
struct Group {
    size: usize,
    penalty: f32,
    /// The members of all, each as its spin and its sign.
    members: Vec<(u32, f32)>,
    multipliers: Vec<f32>,
}

/// So many cliques are evaluated before their gradients are added.
const BATCH: usize = 32;

impl Group {
    /// Writes the multipliers that `units` imply, adds to the `gradient`, and returns the group's
    /// share of the value. `size` is the group's, as a constant where that unrolls the loops.
    #[inline(always)]
    fn evaluate(
        &self,
        size: usize,
        units: &[Vector],
        implied: &mut [f32],
        gradient: &mut [Vector],
    ) -> f64 {
        let mut squares = 0.0;
        let mut totals = [ZERO; BATCH];
        let mut active = [0; BATCH];
        let batches = (self.members.chunks(size * BATCH)).zip(self.multipliers.chunks(BATCH));
        for ((members, multipliers), implied) in batches.zip(implied.chunks_mut(BATCH)) {
            let mut count = 0;
            for (place, clique) in members.chunks_exact(size).enumerate() {
                let mut total = ZERO;
                for &(spin, sign) in clique {
                    add_scaled(&mut total, sign, &units[spin as usize]);
                }
                // An odd number of spins sums to at least 1 in magnitude.
                let slack = (dot(&total, &total) - 1.0) / 2.0;
                implied[place] = max(multipliers[place] - self.penalty * slack, 0.0);
                totals[place] = total;
                // Which cliques are active cannot be predicted, so this is no branch.
                active[count] = place;
                count += usize::from(implied[place] > 0.0);
            }
            for &place in &active[..count] {
                squares += f64::from(implied[place] * implied[place]);
                let mut pull = ZERO;
                add_scaled(&mut pull, -implied[place], &totals[place]);
                // A vector's own part of the total goes when the gradient is projected.
                for &(spin, sign) in &members[place * size..][..size] {
                    add_scaled(&mut gradient[spin as usize], sign, &pull);
                }
            }
        }
        squares / f64::from(2.0 * self.penalty)
    }
}

pub(super) struct Objective<'a> {
    costs: &'a Costs,
    groups: Vec<Group>,
    /// The last point evaluated, with its vectors scaled to length 1, and their own lengths.
    pub units: Vec<Vector>,
    lengths: Vec<f32>,
    /// The multipliers that this point implies.
    pub implied: Vec<f32>,
}

impl<'a> Objective<'a> {
    /// The `penalty` of a clique is shared among its pairs.
    pub fn new(problem: &'a Elliptope, penalty: f32) -> Self {
        let signed = |&member: &u16| (u32::from(member / 2), 1.0 - 2.0 * f32::from(member & 1));
        let group = |cliques: &[Clique]| {
            let size = cliques[0].members.len();
            let members = cliques.iter().flat_map(|clique| &clique.members);
            Group {
                size,
                penalty: penalty / (size * (size - 1) / 2).max(1) as f32,
                members: members.map(signed).collect(),
                multipliers: cliques.iter().map(|clique| clique.multiplier).collect(),
            }
        };
        let runs = (problem.cliques).chunk_by(|a, b| a.members.len() == b.members.len());
        Self {
            costs: &problem.scaled_costs,
            groups: runs.map(group).collect(),
            units: vec![ZERO; problem.size],
            lengths: vec![1.0; problem.size],
            implied: vec![0.0; problem.cliques.len()],
        }
    }

    /// About the nanoseconds of an evaluation, and of the step of BFGS that goes with it.
    pub fn work(&self) -> u64 {
        let members: usize = self.groups.iter().map(|group| group.members.len()).sum();
        (self.costs.work() + 3 * members + 5 * self.implied.len() + 50 * self.units.len()) as u64
    }

    /// The value at `vectors`, which may have any length, up to a constant.
    #[inline(always)]
    pub fn evaluate(&mut self, vectors: &[Vector], gradient: &mut [Vector]) -> f64 {
        for ((vector, unit), length) in vectors.iter().zip(&mut self.units).zip(&mut self.lengths) {
            (*unit, *length) = normalise(*vector);
        }
        let units = &self.units[..];
        self.costs.multiply(units, gradient);
        let mut value = 0.0;
        for (field, unit) in gradient.iter().zip(units) {
            value += f64::from(dot(field, unit)) / 2.0;
        }
        let mut rest = &mut self.implied[..];
        for group in &self.groups {
            let implied;
            (implied, rest) = rest.split_at_mut(group.multipliers.len());
            value += match group.size {
                3 => group.evaluate(3, units, implied, gradient),
                5 => group.evaluate(5, units, implied, gradient),
                7 => group.evaluate(7, units, implied, gradient),
                size => group.evaluate(size, units, implied, gradient),
            };
        }
        for ((gradient, unit), length) in gradient.iter_mut().zip(units).zip(&self.lengths) {
            let mut tangent = *gradient;
            add_scaled(&mut tangent, -dot(gradient, unit), unit);
            *gradient = ZERO;
            add_scaled(gradient, length.recip(), &tangent);
        }
        value
    }

    /// The reciprocal of a guess at each vector's curvature.
    pub fn scales(&self) -> Vec<f32> {
        let mut curvatures: Vec<f32> = self.costs.norms.iter().map(|norm| norm + 0.1).collect();
        for group in &self.groups {
            let stiffness = STIFFNESS * group.penalty * (group.size - 1) as f32;
            for &(spin, _) in &group.members {
                curvatures[spin as usize] += stiffness;
            }
        }
        curvatures.into_iter().map(f32::recip).collect()
    }
}
