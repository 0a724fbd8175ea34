//! The steps that improve a node's multipliers.
//!
//! This is a subgradient method whose direction is the residual of a running average of the trees,
//! as in the volume algorithm. It has only some dozens of steps, so it moves on from every point,
//! better or not, and works in single precision on costs that it sorts by 16 bits. No bound rests
//! on it: [`Dual::certify`] computes the best point's value exactly.

use super::dual::Dual;

/// The weight of the newest tree in the direction, and in the average that is separated and
/// branched on.
const MEMORY: f32 = 0.11;
const AVERAGING: f32 = 0.045;

/// The least and the largest share of the way to the target that a step aims for. Longer steps
/// diverge.
const LENGTHS: (f32, f32) = (0.02, 0.33);

/// The share shrinks after this many steps without a new best value, and grows again with each
/// call.
const PATIENCE: u32 = 30;
const SHRINKAGE: f32 = 0.6;
const GROWTH: f32 = 1.3;

/// Within a call, each step is this much shorter than the last, so that it ends near its best
/// point.
const FADING: f32 = 0.99;

/// Keeps a fading average from becoming subnormal, which is slow.
const FLOOR: f32 = 1e-9;

/// The sum of the products, in lanes that the compiler turns into vector instructions.
#[inline]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    a.iter()
        .zip(b)
        .for_each(|(a, b)| (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]));
    lanes.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Sorts the edges by `costs`, none negative, in two passes of a radix sort. Those far above
/// `dearest` need no order among themselves.
fn sort_roughly(
    costs: &[f32],
    dearest: f32,
    order: &mut [u32],
    (keys, spare): &mut (Vec<u16>, Vec<u32>),
) {
    let scale = 50_000.0 / dearest.max(FLOOR);
    keys.clear();
    // Adding 2^23 leaves the whole part in the low bits.
    keys.extend(
        costs
            .iter()
            .map(|&cost| ((cost * scale).min(65_535.0) + 8_388_608.0).to_bits() as u16),
    );
    let (mut starts, mut sums) = ([[0_u32; 256]; 2], [0; 2]);
    for &key in keys.iter() {
        starts[0][usize::from(key as u8)] += 1;
        starts[1][usize::from(key >> 8)] += 1;
    }
    for digit in 0..256 {
        (0..2)
            .for_each(|pass| sums[pass] += std::mem::replace(&mut starts[pass][digit], sums[pass]));
    }
    spare.resize(keys.len(), 0);
    for (edge, &key) in (0..).zip(keys.iter()) {
        let slot = &mut starts[0][usize::from(key as u8)];
        spare[*slot as usize] = edge;
        *slot += 1;
    }
    for &edge in spare.iter() {
        let slot = &mut starts[1][usize::from(keys[edge as usize] >> 8)];
        order[*slot as usize] = edge;
        *slot += 1;
    }
}

/// The last tree, and by how much it exceeds each row. Few edges change from one tree to the next,
/// so only their rows are brought up to date.
struct Vertex {
    edges: Vec<u32>,
    point: Vec<f32>,
    residuals: Vec<f32>,
    /// The rows of each edge.
    starts: Vec<u32>,
    rows: Vec<u32>,
    flipped: Vec<u32>,
}

impl Vertex {
    fn empty(dual: &Dual) -> Self {
        let count = dual.edges.len();
        let (mut starts, mut rows) = (vec![0; count + 1], vec![0; dual.entries.len()]);
        dual.entries
            .iter()
            .for_each(|entry| starts[entry.1 as usize] += 1);
        (0..count).for_each(|edge| starts[edge + 1] += starts[edge]);
        for &(row, edge) in &dual.entries {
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
        tree.iter()
            .for_each(|&edge| self.point[edge as usize] = 1.0);
        self.edges.extend(tree);
        for edge in self.flipped[..count].iter().map(|&edge| edge as usize) {
            let rows = &self.rows[self.starts[edge] as usize..self.starts[edge + 1] as usize];
            rows.iter()
                .for_each(|&row| self.residuals[row as usize] += 2.0 * self.point[edge] - 1.0);
        }
    }
}

impl Dual {
    /// Finds a nearly minimum tree under the multipliers, and returns its Lagrangian value.
    fn minimise(&mut self, priced: &mut Vec<f32>, memory: &mut (Vec<u16>, Vec<u32>)) -> f32 {
        priced.clone_from(&self.costs);
        let (priced, multipliers) = (&mut priced[..], &self.multipliers[..]);
        self.entries
            .iter()
            .for_each(|&(row, edge)| priced[edge as usize] += multipliers[row as usize]);
        let dearest = self
            .kruskal
            .tree
            .iter()
            .fold(0.0, |dearest, &edge| priced[edge as usize].max(dearest));
        sort_roughly(priced, dearest, &mut self.kruskal.order, memory);
        self.kruskal.choose();
        self.work += 25 * self.edges.len() as u64 + 4 * self.entries.len() as u64 + 1_000;
        self.kruskal
            .tree
            .iter()
            .map(|&edge| priced[edge as usize])
            .sum::<f32>()
            - dot(multipliers, &self.rhs)
    }

    /// Takes `steps` steps that aim `distance` higher, unless the value passes `enough`. Ends at
    /// the best point, and returns about its value.
    pub fn ascend(&mut self, steps: u32, distance: f64, enough: f64) -> f64 {
        let (distance, enough) = (
            (distance / self.unit) as f32,
            ((enough - self.constant) / self.unit) as f32,
        );
        let mut vertex = Vertex::empty(self);
        let (mut direction, mut moves) = (vertex.residuals.clone(), vec![0.0; self.rhs.len()]);
        self.entries
            .iter()
            .for_each(|&(row, edge)| direction[row as usize] += self.average[edge as usize]);
        let (mut priced, mut memory) = Default::default();
        let (mut best, mut best_multipliers) = (f32::NEG_INFINITY, self.multipliers.clone());
        self.length = (self.length * GROWTH).clamp(LENGTHS.0, LENGTHS.1);
        let (mut target, mut failures, mut fade) = (None, 0, 1.0);
        for _ in 0..steps {
            let value = self.minimise(&mut priced, &mut memory);
            failures += 1;
            if value > best {
                (best, failures) = (value, 0);
                best_multipliers.clone_from(&self.multipliers);
            }
            if best > enough + 1e-5 * enough.abs() {
                break;
            }
            vertex.move_to(&self.kruskal.tree);
            if vertex.residuals.iter().all(|&residual| residual <= 0.0) {
                self.candidate = Some(vertex.edges.clone());
            }
            self.average
                .iter_mut()
                .zip(&vertex.point)
                .for_each(|(share, now)| *share += AVERAGING * (now + FLOOR - *share));
            if failures == PATIENCE {
                (self.length, failures) = (self.length * SHRINKAGE, 0);
            }
            let rows = direction
                .iter_mut()
                .zip(&vertex.residuals)
                .zip(self.multipliers.iter().zip(&self.weights));
            for (((direction, residual), (&multiplier, weight)), step) in rows.zip(&mut moves) {
                *direction += MEMORY * (residual + FLOOR - *direction);
                *step = if multiplier > 0.0 || *direction > 0.0 {
                    *direction * weight
                } else {
                    0.0
                };
            }
            let aim = (*target.get_or_insert(best + distance) - best).max(distance / 3.0);
            let size = fade * self.length * aim / dot(&moves, &direction).max(0.05);
            self.multipliers
                .iter_mut()
                .zip(&moves)
                .for_each(|(multiplier, step)| *multiplier = (*multiplier + size * step).max(0.0));
            fade *= FADING;
        }
        self.multipliers = best_multipliers;
        self.constant + f64::from(best) * self.unit
    }
}
