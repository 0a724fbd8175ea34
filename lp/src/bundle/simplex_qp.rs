//! Minimises `w' Q w / 2 + q . w` over weights that sum to one, by an active-set method.

/// This share of the matrix's scale is added to its diagonal, so that dependent planes do no harm.
/// It damps a step, and does not move the optimum.
const DAMPING: f64 = 1e-12;

/// The Cholesky factor of `Q` on the `support`, with a constant added to every entry. That changes
/// nothing along directions that keep the sum, and makes the matrix definite.
struct Factor<'a> {
    matrix: &'a [Vec<f64>],
    scale: f64,
    support: Vec<usize>,
    rows: Vec<Vec<f64>>,
}

impl Factor<'_> {
    fn forward(&self, vector: &mut [f64]) {
        for (at, row) in self.rows.iter().enumerate() {
            vector[at] = (vector[at]
                - row[..at]
                    .iter()
                    .zip(&*vector)
                    .map(|(a, b)| a * b)
                    .sum::<f64>())
                / row[at];
        }
    }

    fn solve(&self, mut vector: Vec<f64>) -> Vec<f64> {
        self.forward(&mut vector);
        for (at, row) in self.rows.iter().enumerate().rev() {
            let value = vector[at] / row[at];
            vector
                .iter_mut()
                .zip(&row[..at])
                .for_each(|(entry, factor)| *entry -= factor * value);
            vector[at] = value;
        }
        vector
    }

    fn insert(&mut self, plane: usize) {
        let mut row: Vec<f64> = self
            .support
            .iter()
            .map(|&other| self.matrix[plane][other] + self.scale)
            .collect();
        self.forward(&mut row);
        let rest = self.matrix[plane][plane] + self.scale
            - row.iter().map(|value| value * value).sum::<f64>();
        row.push((rest.max(0.0) + DAMPING * self.scale).sqrt());
        self.rows.push(row);
        self.support.push(plane);
    }

    /// Takes out a row, and rotates the columns after it back into a triangle.
    fn remove(&mut self, place: usize) {
        self.support.remove(place);
        self.rows.remove(place);
        for at in place..self.rows.len() {
            let (a, b) = (self.rows[at][at], self.rows[at][at + 1]);
            let length = (a * a + b * b).sqrt();
            for row in &mut self.rows[at..] {
                (row[at], row[at + 1]) = (
                    (a * row[at] + b * row[at + 1]) / length,
                    (a * row[at + 1] - b * row[at]) / length,
                );
            }
            self.rows[at].pop();
        }
    }
}

/// The optimal weights, from `start`.
pub(super) fn minimise(matrix: &[Vec<f64>], linear: &[f64], start: &[f64]) -> Vec<f64> {
    let (count, mut weights) = (start.len(), start.to_vec());
    let scale = (0..count)
        .map(|plane| matrix[plane][plane])
        .sum::<f64>()
        .max(1e-12)
        / count as f64;
    let mut factor = Factor {
        matrix,
        scale,
        support: Vec::new(),
        rows: Vec::new(),
    };
    (0..count)
        .filter(|&plane| start[plane] > 0.0)
        .for_each(|plane| factor.insert(plane));
    let gradient = |plane: usize, weights: &[f64]| {
        linear[plane]
            + matrix[plane]
                .iter()
                .zip(weights)
                .map(|(a, b)| a * b)
                .sum::<f64>()
    };
    for _ in 0..4 * count + 10 {
        let level = gradient(factor.support[0], &weights);
        let descent = factor.solve(
            factor
                .support
                .iter()
                .map(|&plane| level - gradient(plane, &weights))
                .collect(),
        );
        let spread = factor.solve(vec![1.0; descent.len()]);
        let excess = descent.iter().sum::<f64>() / spread.iter().sum::<f64>();
        let step: Vec<f64> = descent
            .iter()
            .zip(&spread)
            .map(|(descent, spread)| descent - excess * spread)
            .collect();
        let limits = (0..step.len())
            .filter(|&place| step[place] < 0.0)
            .map(|place| (-weights[factor.support[place]] / step[place], place));
        let blocked = limits
            .filter(|limit| limit.0 < 1.0)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let length = blocked.map_or(1.0, |limit| limit.0);
        factor
            .support
            .iter()
            .zip(&step)
            .for_each(|(&plane, step)| weights[plane] = (weights[plane] + length * step).max(0.0));
        if let Some((_, place)) = blocked.filter(|_| step.len() > 1) {
            weights[factor.support[place]] = 0.0;
            factor.remove(place);
            continue;
        }
        let level = gradient(factor.support[0], &weights) - 1e-14 * scale;
        let outside = (0..count)
            .filter(|plane| !factor.support.contains(plane))
            .map(|plane| (gradient(plane, &weights), plane));
        match outside
            .filter(|pair| pair.0 < level)
            .min_by(|a, b| a.0.total_cmp(&b.0))
        {
            Some((_, plane)) => factor.insert(plane),
            None => break,
        }
    }
    let total: f64 = weights.iter().sum();
    if total > 0.0 && total.is_finite() {
        weights.iter().map(|weight| weight / total).collect()
    } else {
        start.to_vec()
    }
}
