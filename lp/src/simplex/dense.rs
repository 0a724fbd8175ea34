//! A dual simplex on a dense tableau, for small LPs whose rows stay the same from node to node.
//!
//! HiGHS spends some hundred microseconds on setting up each run, in which this solves several nodes.
//! It needs no care for accuracy: its multipliers are certified, its point is checked against the rows,
//! and whenever either falls short HiGHS solves the LP again.
//!
//! The variables are the columns and then the rows' activities. The tableau gives each basic variable
//! as a sum over the nonbasic ones.

use billhook_shared::Row;

use crate::{
    highs::{AT_LOWER, AT_UPPER, BASIC, Ending},
    lanes::vectorised,
};

const WIDTH: usize = 8;
type Block = [f64; WIDTH];

/// The tolerances on bounds and on reduced costs, in the scaled LP, and the least pivot.
const PRIMAL: f64 = 1e-8;
const DUAL: f64 = 1e-7;
const PIVOT: f64 = 1e-7;

/// Each solve perturbs the reduced costs by about this much, so that ties do not stall it.
const PERTURBATION: f64 = 2e-8;

/// The tableau is computed afresh after the first number of pivots, and the second for each row.
const LIFETIME: (usize, usize) = (500, 6);

/// An entry of the pivot column below this counts as zero.
const NEGLIGIBLE: f64 = 1e-13;

pub(super) struct Dense {
    /// The scaled matrix and then the costs, row by row, and the present tableau of the same shape.
    original: Vec<Block>,
    tableau: Vec<Block>,
    blocks: usize,
    /// A variable is its scale times its scaled value.
    scales: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    statuses: Vec<u8>,
    /// The values of the basic and the nonbasic variables, and one plus each row's squared norm.
    values: Vec<f64>,
    settings: Vec<Block>,
    norms: Vec<f64>,
    /// The perturbed reduced costs.
    costs: Vec<Block>,
    pivots: usize,
    /// About the nanoseconds spent, for the caller to take.
    pub work: u64,
    pub iterations: u64,
}

/// `row += factor * other`. Returns the new row's squared norm.
#[inline(always)]
fn add_row(row: &mut [Block], factor: f64, other: &[Block]) -> f64 {
    let mut squares = [0.0; WIDTH];
    for (row, &other) in row.iter_mut().zip(other) {
        // Whole blocks are copied in and out, or the compiler fears overlap and uses no vectors.
        let old = *row;
        let new: Block = std::array::from_fn(|lane| old[lane] + factor * other[lane]);
        *row = new;
        squares = std::array::from_fn(|lane| squares[lane] + new[lane] * new[lane]);
    }
    fold(squares)
}

#[inline(always)]
fn fold(sums: Block) -> f64 {
    // Kept opaque, since the compiler would otherwise narrow the whole loop to suit this sum.
    let sums = std::hint::black_box(sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[inline(always)]
fn dot(a: &[Block], b: &[Block]) -> f64 {
    let mut sums = [0.0; WIDTH];
    for (&a, &b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    fold(sums)
}

/// The power of two nearest to the geometric mean of the least and the largest magnitude.
fn typical(values: impl Iterator<Item = f64>) -> f64 {
    let (least, most) = values
        .filter(|&value| value != 0.0)
        .fold((f64::INFINITY, 0.0_f64), |(least, most), value| (least.min(value.abs()), most.max(value.abs())));
    if most > 0.0 { (least.max(1e-4 * most) * most).sqrt().log2().round().exp2() } else { 1.0 }
}

impl Dense {
    /// The LP with these `costs` and `rows`.
    pub fn new(costs: &[f64], rows: &[Row]) -> Self {
        let (width, blocks) = (costs.len(), costs.len().div_ceil(WIDTH).max(1));
        let row_scales: Vec<f64> = rows.iter().map(|row| typical(row.coefficients.iter().copied())).collect();
        let mut largest = vec![0.0_f64; width];
        for (row, scale) in rows.iter().zip(&row_scales) {
            row.terms().for_each(|(column, value)| largest[column] = largest[column].max((value / scale).abs()));
        }
        let scales: Vec<f64> = largest
            .iter()
            .map(|&largest| typical([largest].into_iter()).recip().clamp(1.0 / 1024.0, 1024.0))
            .chain(row_scales)
            .collect();
        let mut original = vec![[0.0; WIDTH]; (rows.len() + 1) * blocks];
        for (index, line) in original.chunks_mut(blocks).map(<[Block]>::as_flattened_mut).enumerate() {
            match rows.get(index) {
                Some(row) => row
                    .terms()
                    .for_each(|(column, value)| line[column] = value * scales[column] / scales[width + index]),
                None => (0..width).for_each(|column| line[column] = costs[column] * scales[column]),
            }
        }
        let sides = |side: fn(&Row) -> f64| {
            (0..width)
                .map(|_| 0.0)
                .chain(rows.iter().zip(&scales[width..]).map(|(row, scale)| side(row) / scale))
                .collect()
        };
        let zeros = vec![[0.0; WIDTH]; blocks];
        Self {
            tableau: Vec::new(),
            original,
            blocks,
            lower: sides(|row| row.lower),
            upper: sides(|row| row.upper),
            scales,
            basic: vec![0; rows.len()],
            nonbasic: vec![0; width],
            statuses: Vec::new(),
            values: vec![0.0; rows.len()],
            settings: zeros.clone(),
            norms: Vec::new(),
            costs: zeros,
            pivots: usize::MAX,
            work: 0,
            iterations: 0,
        }
    }

    /// Has the next solve compute the tableau afresh.
    pub fn expire(&mut self) {
        self.pivots = usize::MAX;
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[Block] {
        &self.tableau[row * self.blocks..][..self.blocks]
    }

    /// Exchanges the basic variable of `row` and the nonbasic one of `column`.
    #[inline(always)]
    fn pivot(&mut self, row: usize, column: usize) {
        let (pivot, mut solved) = (self.row(row).as_flattened()[column], vec![[0.0; WIDTH]; self.blocks]);
        add_row(&mut solved, -pivot.recip(), self.row(row));
        solved.as_flattened_mut()[column] = pivot.recip();
        let lines = self.tableau.chunks_mut(self.blocks).chain([&mut self.costs[..]]);
        for (index, (line, norm)) in lines.zip(&mut self.norms).enumerate() {
            let factor = std::mem::take(&mut line.as_flattened_mut()[column]);
            if index == row {
                line.copy_from_slice(&solved);
                *norm = 1.0 + dot(line, line);
            } else if factor.abs() > NEGLIGIBLE {
                *norm = 1.0 + add_row(line, factor, &solved);
                self.work += 5 + 3 * self.blocks as u64;
            }
        }
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        self.pivots += 1;
        self.work += 4 * self.basic.len() as u64;
    }

    /// Pivots to the basis that `statuses` give, as far as it is regular.
    #[inline(always)]
    fn load(&mut self, statuses: &[u8]) {
        let (width, height) = (self.nonbasic.len(), self.basic.len());
        let is_fresh = self.pivots > LIFETIME.0 + LIFETIME.1 * height;
        if is_fresh {
            self.tableau.clone_from(&self.original);
            (self.nonbasic, self.basic, self.pivots) = ((0..width).collect(), (width..width + height).collect(), 0);
            self.norms = self.tableau.chunks(self.blocks).map(|line| 1.0 + dot(line, line)).chain([0.0]).collect();
        }
        let mut leaving: Vec<usize> = (0..height).filter(|&row| statuses[self.basic[row]] != BASIC).collect();
        for column in 0..width {
            if statuses[self.nonbasic[column]] == BASIC {
                let size = |place: &usize| self.row(leaving[*place]).as_flattened()[column].abs();
                if let Some(place) =
                    (0..leaving.len()).max_by(|a, b| size(a).total_cmp(&size(b))).filter(|place| size(place) > PIVOT)
                {
                    self.pivot(leaving.swap_remove(place), column);
                }
            }
        }
        self.pivots = if is_fresh { 0 } else { self.pivots };
        self.statuses = statuses.to_vec();
    }

    /// Puts each nonbasic variable at the bound that its reduced cost asks for; false if one has none there.
    #[inline(always)]
    fn place(&mut self) -> bool {
        let exact = self.tableau[self.basic.len() * self.blocks..].as_flattened();
        for (column, &variable) in self.nonbasic.iter().enumerate() {
            let (cost, lower, upper) = (exact[column], self.lower[variable], self.upper[variable]);
            let wants_upper = if cost.abs() > DUAL { cost < 0.0 } else { self.statuses[variable] == AT_UPPER };
            let is_upper = if wants_upper { upper.is_finite() } else { lower.is_infinite() && upper.is_finite() };
            let value = if is_upper { upper } else { lower };
            if (is_upper != wants_upper || value.is_infinite()) && cost.abs() > 5.0 * DUAL {
                return false;
            }
            let noise = PERTURBATION
                * (1.0 + f64::from(((variable + self.pivots) as u32).wrapping_mul(0x9e37_79b1)) / f64::from(u32::MAX));
            let perturbed = if is_upper { cost.min(0.0) - noise } else { cost.max(0.0) + noise };
            (self.settings.as_flattened_mut()[column], self.costs.as_flattened_mut()[column]) =
                if value.is_finite() { (value, perturbed) } else { (0.0, 0.0) };
            self.statuses[variable] = if is_upper { AT_UPPER } else { AT_LOWER };
        }
        for row in 0..self.basic.len() {
            self.values[row] = dot(self.row(row), &self.settings);
        }
        self.work += (self.tableau.len() * 2 + 10 * self.nonbasic.len()) as u64;
        true
    }

    /// Moves a nonbasic variable, and the basic ones with it.
    #[inline(always)]
    fn shift(&mut self, column: usize, change: f64) {
        self.settings.as_flattened_mut()[column] += change;
        for (value, line) in self.values.iter_mut().zip(self.tableau.chunks(self.blocks)) {
            *value += change * line.as_flattened()[column];
        }
    }

    /// The column to enter when the variable of `row` must move by `need`. Boxed variables whose whole
    /// range does not suffice are flipped on the way, and of near ties the largest pivot is taken.
    #[inline(always)]
    fn ratio_test(&mut self, row: usize, need: f64, candidates: &mut Vec<(f64, f64, usize)>) -> Option<usize> {
        candidates.clear();
        let (entries, costs) = (self.row(row).as_flattened(), self.costs.as_flattened());
        for (column, (&entry, &variable)) in entries.iter().zip(&self.nonbasic).enumerate() {
            if entry.abs() > PIVOT && self.lower[variable] < self.upper[variable] {
                let (must_rise, is_upper) = (entry * need > 0.0, self.statuses[variable] == AT_UPPER);
                if must_rise != is_upper || (!is_upper && self.lower[variable].is_infinite()) {
                    candidates.push((
                        (if must_rise { costs[column] } else { -costs[column] }).max(0.0) / entry.abs(),
                        entry.abs(),
                        column,
                    ));
                }
            }
        }
        self.work += 3 * self.nonbasic.len() as u64;
        let mut left = need.abs();
        loop {
            let reach = candidates
                .iter()
                .fold(f64::INFINITY, |reach, &(ratio, size, _)| reach.min(ratio + PERTURBATION / 10.0 / size));
            let near = || candidates.iter().filter(|candidate| candidate.0 <= reach);
            let range = |column: usize| self.upper[self.nonbasic[column]] - self.lower[self.nonbasic[column]];
            let &(_, _, best) = near().max_by(|a, b| a.1.total_cmp(&b.1))?;
            left -= near().map(|&(_, size, column)| size * range(column)).sum::<f64>();
            if left <= PRIMAL {
                return Some(best);
            }
            for (_, _, column) in candidates.extract_if(.., |candidate| candidate.0 <= reach) {
                let variable = self.nonbasic[column];
                let (status, value) = if self.statuses[variable] == AT_UPPER {
                    (AT_LOWER, self.lower[variable])
                } else {
                    (AT_UPPER, self.upper[variable])
                };
                self.statuses[variable] = status;
                self.shift(column, value - self.settings.as_flattened()[column]);
            }
        }
    }

    #[inline(always)]
    fn iterate(&mut self, most: usize, limit: f64) -> (Ending, Option<(usize, f64)>) {
        let mut candidates = Vec::new();
        for _ in 0..most {
            let mut worst = (0.0, 0, 0.0);
            for (row, (&value, &variable)) in self.values.iter().zip(&self.basic).enumerate() {
                let need = if value < self.lower[variable] {
                    self.lower[variable] - value
                } else {
                    (self.upper[variable] - value).min(0.0)
                };
                if need.abs() > PRIMAL && need * need > worst.0 * self.norms[row] {
                    worst = (need * need / self.norms[row], row, need);
                }
            }
            let (_, row, need) = worst;
            if need == 0.0 {
                return (Ending::Optimal, None);
            } else if dot(self.row(self.basic.len()), &self.settings) > limit {
                return (Ending::BoundReached, None);
            }
            let Some(column) = self.ratio_test(row, need, &mut candidates) else {
                return (Ending::Infeasible, Some((row, need.signum())));
            };
            let leaving = self.basic[row];
            let (status, target) =
                if need > 0.0 { (AT_LOWER, self.lower[leaving]) } else { (AT_UPPER, self.upper[leaving]) };
            self.shift(column, (target - self.values[row]) / self.row(row).as_flattened()[column]);
            self.values[row] = std::mem::replace(&mut self.settings.as_flattened_mut()[column], target);
            self.statuses[leaving] = status;
            self.pivot(row, column);
            self.iterations += 1;
        }
        (Ending::Stopped, None)
    }

    /// Solves from the basis `statuses` with these bounds on the columns, for at most so many
    /// iterations or until the objective passes `limit`. Returns how it ended and the rows' multipliers,
    /// which for an infeasible LP are a ray.
    pub fn solve(
        &mut self,
        statuses: &[u8],
        bounds: impl Iterator<Item = (f64, f64)>,
        most: usize,
        limit: f64,
    ) -> (Ending, Vec<f64>) {
        for (column, (lower, upper)) in bounds.enumerate() {
            (self.lower[column], self.upper[column]) = (lower / self.scales[column], upper / self.scales[column]);
        }
        let (ending, ray) = vectorised(
            #[inline(always)]
            || {
                self.load(statuses);
                if self.place() { self.iterate(most, limit) } else { (Ending::Failed, None) }
            },
        );
        let (width, height) = (self.nonbasic.len(), self.basic.len());
        let (source, sign) = ray.map_or((height, 1.0), |(row, sign)| (row, -sign));
        let prices = self
            .nonbasic
            .iter()
            .zip(self.row(source).as_flattened())
            .map(|(&variable, entry)| (variable, sign * entry));
        let mut multipliers = vec![0.0; height];
        for (variable, price) in prices
            .chain(ray.map(|(row, sign)| (self.basic[row], sign)))
            .filter(|price| price.0 >= width && price.1.abs() > 1e-11)
        {
            multipliers[variable - width] = price / self.scales[variable];
        }
        self.basic.iter().for_each(|&variable| self.statuses[variable] = BASIC);
        (ending, multipliers)
    }

    /// The basis at the end of the last solve.
    pub fn statuses(&self) -> &[u8] {
        &self.statuses
    }

    /// Each column with its value at the end of the last solve.
    pub fn point(&self) -> impl Iterator<Item = (usize, f64)> {
        let all = self.basic.iter().zip(&self.values).chain(self.nonbasic.iter().zip(self.settings.as_flattened()));
        all.filter(|pair| *pair.0 < self.nonbasic.len()).map(|(&column, value)| (column, value * self.scales[column]))
    }
}
