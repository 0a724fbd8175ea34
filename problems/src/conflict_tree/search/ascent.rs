//! The steps that improve a node's multipliers.
//!
//! This is a subgradient method whose direction is the residual of a running average of the trees,
//! as in the volume algorithm. It has only some dozens of steps, so it moves on from every point,
//! better or not, and works in single precision on costs that it sorts by 16 bits. No bound rests
//! on it: [`Dual::safe_bound`] evaluates the best point again in double precision.

use super::dual::{Dual, Entry};

/// The weight of the newest subgradient in the direction.
const DIRECTION_WEIGHT: f32 = 0.11;

/// The weight of the newest tree in the average that is separated and branched on.
const AVERAGE_WEIGHT: f32 = 0.045;

/// The range of the step factor, which is the share of the way to the target that a step aims for.
/// Longer steps diverge.
const MIN_STEP_FACTOR: f32 = 0.02;
const MAX_STEP_FACTOR: f32 = 0.33;

/// The step factor shrinks after this many steps without a new best value.
const PATIENCE: u32 = 30;
const SHRINKAGE: f32 = 0.6;

/// It grows by this at the start of each call.
const GROWTH: f32 = 1.3;

/// Within a call, each step is this much shorter than the last, so that it ends near its best
/// point.
const STEP_DECAY: f32 = 0.99;

/// Keeps a decaying average from becoming subnormal, which is slow.
const FLOOR: f32 = 1e-9;

/// The sum of the products, in lanes that the compiler turns into vector instructions.
#[inline]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let (a, a_rest) = a.as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The working memory of [`sort_roughly`].
#[derive(Default)]
struct SortBuffers {
    keys: Vec<u16>,
    by_low_byte: Vec<u32>,
}

/// Sorts the edges by `costs`, none negative, in two passes of a radix sort. Those far above
/// `dearest` need no order among themselves.
fn sort_roughly(costs: &[f32], dearest: f32, order: &mut [u32], buffers: &mut SortBuffers) {
    let SortBuffers { keys, by_low_byte } = buffers;
    let scale = 50_000.0 / dearest.max(FLOOR);
    keys.clear();
    // Adding 2^23 leaves the integer part in the low bits.
    keys.extend(
        costs
            .iter()
            .map(|&cost| ((cost * scale).min(65_535.0) + 8_388_608.0).to_bits() as u16),
    );
    // Count the low and the high bytes, and turn the counts into the starts of their buckets.
    let mut starts = [[0_u32; 256]; 2];
    let mut sums = [0; 2];
    for &key in keys.iter() {
        starts[0][usize::from(key as u8)] += 1;
        starts[1][usize::from(key >> 8)] += 1;
    }
    for digit in 0..256 {
        for pass in 0..2 {
            sums[pass] += std::mem::replace(&mut starts[pass][digit], sums[pass]);
        }
    }
    by_low_byte.resize(keys.len(), 0);
    for (edge, &key) in (0..).zip(keys.iter()) {
        let slot = &mut starts[0][usize::from(key as u8)];
        by_low_byte[*slot as usize] = edge;
        *slot += 1;
    }
    for &edge in by_low_byte.iter() {
        let slot = &mut starts[1][usize::from(keys[edge as usize] >> 8)];
        order[*slot as usize] = edge;
        *slot += 1;
    }
}

/// The last tree, and by how much it exceeds each row. Few edges change from one tree to the next,
/// so only their rows are brought up to date.
struct CurrentTree {
    edges: Vec<u32>,
    point: Vec<f32>,
    residuals: Vec<f32>,
    /// The rows of edge `e` are `rows[starts[e]..starts[e + 1]]`.
    starts: Vec<u32>,
    rows: Vec<u32>,
    /// Room for the edges that enter or leave the tree in one move.
    flipped: Vec<u32>,
}

impl CurrentTree {
    fn empty(dual: &Dual) -> Self {
        let count = dual.edges.len();
        let mut starts = vec![0; count + 1];
        let mut rows = vec![0; dual.entries.len()];
        for entry in dual.entries.iter() {
            starts[entry.edge as usize] += 1;
        }
        for edge in 0..count {
            starts[edge + 1] += starts[edge];
        }
        for &Entry { row, edge } in &dual.entries {
            starts[edge as usize] -= 1;
            rows[starts[edge as usize] as usize] = row;
        }
        let residuals = dual.rhs.iter().map(|rhs| -rhs).collect();
        Self {
            edges: Vec::new(),
            point: vec![0.0; count],
            residuals,
            starts,
            rows,
            flipped: vec![0; count + 1],
        }
    }

    fn move_to(&mut self, tree: &[u32]) {
        // An edge of the new tree is marked 2 for a moment. These loops have no branch to
        // mispredict.
        let mut count = 0;
        for &edge in tree {
            self.flipped[count] = edge;
            count += usize::from(std::mem::replace(&mut self.point[edge as usize], 2.0) == 0.0);
        }
        for edge in self.edges.drain(..) {
            self.flipped[count] = edge;
            count += usize::from(std::mem::take(&mut self.point[edge as usize]) == 1.0);
        }
        for &edge in tree.iter() {
            self.point[edge as usize] = 1.0;
        }
        self.edges.extend(tree);
        for edge in self.flipped[..count].iter().map(|&edge| edge as usize) {
            let rows = &self.rows[self.starts[edge] as usize..self.starts[edge + 1] as usize];
            for &row in rows.iter() {
                self.residuals[row as usize] += 2.0 * self.point[edge] - 1.0;
            }
        }
    }
}

impl Dual {
    /// Finds a nearly minimum tree under the multipliers, and returns its Lagrangian value.
    fn solve_subproblem(&mut self, priced: &mut Vec<f32>, buffers: &mut SortBuffers) -> f32 {
        priced.clone_from(&self.costs);
        let priced = &mut priced[..];
        let multipliers = &self.multipliers[..];
        for &Entry { row, edge } in &self.entries {
            priced[edge as usize] += multipliers[row as usize];
        }
        let dearest = self
            .kruskal
            .tree
            .iter()
            .fold(0.0, |dearest, &edge| priced[edge as usize].max(dearest));
        sort_roughly(priced, dearest, &mut self.kruskal.order, buffers);
        self.kruskal.choose();
        self.work += 25 * self.edges.len() as u64 + 4 * self.entries.len() as u64 + 1_000;
        self.kruskal
            .tree
            .iter()
            .map(|&edge| priced[edge as usize])
            .sum::<f32>()
            - dot(multipliers, &self.rhs)
    }

    /// Takes `steps` steps that aim `distance` higher, unless the value passes `cutoff`. Ends at
    /// the best point, and returns about its value.
    pub fn ascend(&mut self, steps: u32, distance: f64, cutoff: f64) -> f64 {
        let distance = (distance / self.unit) as f32;
        let cutoff = ((cutoff - self.constant) / self.unit) as f32;
        let mut current = CurrentTree::empty(self);
        // The first direction is the residual of the average tree.
        let mut direction = current.residuals.clone();
        for &Entry { row, edge } in &self.entries {
            direction[row as usize] += self.average[edge as usize];
        }
        let mut moves = vec![0.0; self.rhs.len()];
        let mut priced = Vec::new();
        let mut buffers = SortBuffers::default();
        let mut best = f32::NEG_INFINITY;
        let mut best_multipliers = self.multipliers.clone();
        let mut target = None;
        let mut failures = 0;
        let mut decay = 1.0;
        self.step_factor = (self.step_factor * GROWTH).clamp(MIN_STEP_FACTOR, MAX_STEP_FACTOR);
        for _ in 0..steps {
            let value = self.solve_subproblem(&mut priced, &mut buffers);
            failures += 1;
            if value > best {
                best = value;
                failures = 0;
                best_multipliers.clone_from(&self.multipliers);
            }
            // The margin covers single precision, so that the safe bound passes the cutoff too.
            if best > cutoff + 1e-5 * cutoff.abs() {
                break;
            }
            current.move_to(&self.kruskal.tree);
            if current.residuals.iter().all(|&residual| residual <= 0.0) {
                self.candidate = Some(current.edges.clone());
            }
            for (share, now) in self.average.iter_mut().zip(&current.point) {
                *share += AVERAGE_WEIGHT * (now + FLOOR - *share);
            }
            if failures == PATIENCE {
                self.step_factor *= SHRINKAGE;
                failures = 0;
            }
            self.update_direction(&current.residuals, &mut direction, &mut moves);
            // Polyak's step size. The aim stays above zero when the target has been reached.
            let aim = (*target.get_or_insert(best + distance) - best).max(distance / 3.0);
            let size = decay * self.step_factor * aim / dot(&moves, &direction).max(0.05);
            for (multiplier, step) in self.multipliers.iter_mut().zip(&moves) {
                *multiplier = (*multiplier + size * step).max(0.0);
            }
            decay *= STEP_DECAY;
        }
        self.multipliers = best_multipliers;
        self.constant + f64::from(best) * self.unit
    }

    /// Blends the subgradient `residuals` into `direction`. Sets `moves` to the direction scaled by
    /// the rows' weights, and projected so that no multiplier at zero falls.
    #[inline]
    fn update_direction(&self, residuals: &[f32], direction: &mut [f32], moves: &mut [f32]) {
        let rows = direction
            .iter_mut()
            .zip(residuals)
            .zip(self.multipliers.iter().zip(&self.weights));
        for (((direction, residual), (&multiplier, weight)), step) in rows.zip(moves) {
            *direction += DIRECTION_WEIGHT * (residual + FLOOR - *direction);
            *step = if multiplier > 0.0 || *direction > 0.0 {
                *direction * weight
            } else {
                0.0
            };
        }
    }
}
