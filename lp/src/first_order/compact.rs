//! The program as the first-order methods see it: free columns and `>=` rows only, in f32.

use billhook_shared::{Context, Domain, tolerance::FEASIBILITY};

use super::kernels::{Sliced, blocks};
use crate::lanes::{Lanes, WIDTH};
use crate::{
    program::{Iterate, Program},
    safe_bound::SafeBound,
};

/// The matrix is rebuilt once this share of its columns has been fixed.
const STALE_SHARE: f64 = 0.25;

/// One side of a row, as `sign * row >= rhs`.
#[derive(Clone, Copy)]
struct Side {
    row: u32,
    sign: f32,
    rhs: f32,
    length: u32,
    /// An equation, whose multiplier has any sign.
    is_free: bool,
}

/// The matrix in both orientations, without what the domain it was built for makes constant.
pub(super) struct Compact {
    pub by_row: Sliced,
    pub by_column: Sliced,
    pub rhs: Vec<Lanes>,
    /// The reciprocals of each row's sum of squares, and of each row's and column's sum of
    /// magnitudes.
    pub row_weights: Vec<Lanes>,
    pub row_steps: Vec<Lanes>,
    pub column_steps: Vec<Lanes>,
    /// The program's column for each of ours.
    pub columns: Vec<u32>,
    sides: Vec<Side>,
    version: u64,
    built_for: (Vec<f64>, Vec<f64>),
    infeasible: bool,
}

pub(super) fn padded(count: usize, values: impl IntoIterator<Item = f32>) -> Vec<Lanes> {
    let mut lanes = vec![[0.0; WIDTH]; blocks(count)];
    lanes
        .as_flattened_mut()
        .iter_mut()
        .zip(values)
        .for_each(|(slot, value)| *slot = value);
    lanes
}

/// The indices of `lengths`, by ascending length and then in their own order.
fn by_length(lengths: impl Iterator<Item = u32> + Clone) -> Vec<u32> {
    let mut starts = vec![0_u32; lengths.clone().max().unwrap_or(0) as usize + 2];
    lengths
        .clone()
        .for_each(|length| starts[length as usize + 1] += 1);
    (1..starts.len()).for_each(|length| starts[length] += starts[length - 1]);
    let mut order = vec![0; starts[starts.len() - 1] as usize];
    for (index, length) in (0..).zip(lengths) {
        order[starts[length as usize] as usize] = index;
        starts[length as usize] += 1;
    }
    order
}

/// What one pass over the rows finds.
struct Survey {
    sides: Vec<Side>,
    column_lengths: Vec<u32>,
    unit: bool,
    infeasible: bool,
}

fn survey(program: &Program, domain: &Domain, kept: &[bool]) -> Survey {
    let mut found = Survey {
        sides: Vec::new(),
        column_lengths: vec![0; kept.len()],
        unit: true,
        infeasible: false,
    };
    for index in (0..program.relaxed_rows).chain(program.rows.len()..program.row_count()) {
        let row = program.row(index);
        let (mut least, mut most, mut constant, mut length) = (0.0, 0.0, 0.0, 0);
        for (column, value) in row.terms() {
            let (at_lower, at_upper) = (
                value * domain.lower()[column],
                value * domain.upper()[column],
            );
            least += if at_lower < at_upper {
                at_lower
            } else {
                at_upper
            };
            most += if at_lower < at_upper {
                at_upper
            } else {
                at_lower
            };
            constant += if kept[column] { 0.0 } else { at_lower };
            length += u32::from(kept[column]);
            found.unit &= value.abs() == 1.0;
        }
        let slack = FEASIBILITY * (1.0 + least.abs().max(most.abs()));
        found.infeasible |= most < row.lower - slack || least > row.upper + slack;
        let is_free = row.lower == row.upper;
        let binding = [
            (1.0, row.lower, least < row.lower || is_free),
            (-1.0, row.upper, most > row.upper && !is_free),
        ];
        for (sign, side, _) in binding.into_iter().filter(|side| side.2 && length > 0) {
            found.sides.push(Side {
                row: index as u32,
                sign,
                rhs: sign * (side - constant) as f32,
                length,
                is_free,
            });
            row.columns
                .iter()
                .for_each(|&column| found.column_lengths[column as usize] += 1);
        }
    }
    found
}

impl Compact {
    pub fn new(program: &Program, domain: &Domain) -> Self {
        // An oracle works on all columns, so with one the fixed columns stay.
        let count = program.columns.costs.len();
        let kept: Vec<bool> = (0..count)
            .map(|j| program.oracle.is_some() || !domain.is_fixed(j))
            .collect();
        let Survey {
            sides,
            column_lengths,
            unit,
            infeasible,
        } = survey(program, domain, &kept);
        let sides: Vec<Side> = by_length(sides.iter().map(|side| side.length))
            .iter()
            .map(|&i| sides[i as usize])
            .collect();
        let mut columns = by_length(column_lengths.iter().copied());
        columns.retain(|&column| kept[column as usize]);
        let mut place = vec![u32::MAX; count];
        (0..)
            .zip(&columns)
            .for_each(|(at, &column)| place[column as usize] = at);

        let lengths: Vec<u32> = sides.iter().map(|side| side.length).collect();
        let mut by_row = Sliced::new(&lengths, columns.len(), unit);
        let lengths: Vec<u32> = columns
            .iter()
            .map(|&column| column_lengths[column as usize])
            .collect();
        let mut by_column = Sliced::new(&lengths, sides.len(), unit);
        let mut filled = vec![(0_u32, 0.0_f32); columns.len()];
        let mut norms = Vec::with_capacity(sides.len());
        for (line, side) in sides.iter().enumerate() {
            let (mut position, mut magnitudes, mut squares) = (0, 0.0_f32, 0.0_f32);
            for (column, value) in program
                .row(side.row as usize)
                .terms()
                .filter(|term| kept[term.0])
            {
                let (at, value) = (place[column] as usize, side.sign * value as f32);
                by_row.set(line, position, at as u32, value);
                by_column.set(at, filled[at].0, line as u32, value);
                filled[at] = (filled[at].0 + 1, filled[at].1 + value.abs());
                (position, magnitudes, squares) = (
                    position + 1,
                    magnitudes + value.abs(),
                    squares + value * value,
                );
            }
            norms.push((magnitudes, squares));
        }
        let reciprocal = |norm: f32| if norm > 1e-20 { norm.recip() } else { 1.0 };
        Self {
            by_row,
            by_column,
            rhs: padded(sides.len(), sides.iter().map(|side| side.rhs)),
            row_weights: padded(sides.len(), norms.iter().map(|norm| reciprocal(norm.1))),
            row_steps: padded(sides.len(), norms.iter().map(|norm| reciprocal(norm.0))),
            column_steps: padded(
                columns.len(),
                filled.iter().map(|column| reciprocal(column.1)),
            ),
            columns,
            sides,
            version: program.version,
            built_for: (domain.lower().to_vec(), domain.upper().to_vec()),
            infeasible,
        }
    }

    /// Whether this matrix is right for `domain`, and unless `at_any_price`, still compact.
    pub fn serves(&self, program: &Program, domain: &Domain, at_any_price: bool) -> bool {
        let (lower, upper) = &self.built_for;
        let within = || {
            (0..lower.len()).all(|j| lower[j] <= domain.lower()[j] && domain.upper()[j] <= upper[j])
        };
        let newly_fixed = |&&column: &&u32| {
            domain.is_fixed(column as usize) && lower[column as usize] < upper[column as usize]
        };
        let fresh = || {
            self.columns.iter().filter(newly_fixed).count() as f64
                <= STALE_SHARE * self.columns.len() as f64
        };
        self.version == program.version && within() && (at_any_price || fresh())
    }

    /// Whether some row cannot be met anywhere in the domain.
    pub fn is_infeasible(&self) -> bool {
        self.infeasible
    }

    /// Zeroes the multipliers of the sides that cannot bind, which can only raise the bound.
    pub fn drop_absent_rows(&self, multipliers: &mut [f64]) {
        let mut present = vec![false; multipliers.len()];
        for side in &self.sides {
            present[side.row as usize] |=
                side.is_free || f64::from(side.sign) * multipliers[side.row as usize] > 0.0;
        }
        multipliers
            .iter_mut()
            .zip(present)
            .filter(|pair| !pair.1)
            .for_each(|pair| *pair.0 = 0.0);
    }

    /// The work of one step, in the units of [`Context::charge`].
    pub fn step_work(&self) -> u64 {
        ((self.by_row.size() + self.by_column.size()) / 2
            + self.sides.len()
            + self.columns.len()
            + 100) as u64
    }

    /// The work of building this matrix.
    pub fn building_work(&self) -> u64 {
        15 * self.step_work()
    }
}

/// The Lagrangian dual around given multipliers, in units of the mean cost.
///
/// Its variables are the changes `shift >= floor`, and its value is the gain in the bound.
pub(super) struct Shifted {
    /// The reduced costs of the starting multipliers.
    pub costs: Vec<Lanes>,
    pub lower: Vec<Lanes>,
    pub upper: Vec<Lanes>,
    /// Their minimiser over the easy set.
    pub anchor: Vec<Lanes>,
    pub floor: Vec<Lanes>,
    pub shift: Vec<Lanes>,
    pub primal: Vec<Lanes>,
    /// What has been subtracted from each of the program's columns; empty if nothing has.
    origin: Vec<f64>,
    pub scale: Scale,
}

/// Places a gain on the scale of the objective.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The bound of the starting multipliers, less the objective's constant.
    pub level: f64,
    pub start: f64,
    pub ceiling: f64,
    pub unit: f64,
}

impl Scale {
    /// The gain beyond which the node can be pruned.
    pub fn needed(&self, context: &Context) -> f64 {
        (context.threshold().min(self.ceiling) - self.start) / self.unit
    }

    /// The gain that would bring the bound up to the cutoff itself.
    pub fn room(&self, context: &Context) -> f64 {
        (context.cutoff().min(2.0 * self.ceiling - self.start) - self.start) / self.unit
    }
}

impl Shifted {
    pub fn new(
        compact: &Compact,
        program: &Program,
        domain: &Domain,
        iterate: &Iterate,
        safe_bound: &SafeBound,
        ceiling: f64,
    ) -> Self {
        let unit = program.cost_scale();
        let of_columns = |value: &dyn Fn(usize) -> f64| {
            padded(
                compact.columns.len(),
                compact.columns.iter().map(|&j| value(j as usize) as f32),
            )
        };
        let floor = |side: &Side| {
            let multiplier = f64::from(side.sign) * iterate.multipliers[side.row as usize];
            if side.is_free {
                f32::NEG_INFINITY
            } else {
                (-multiplier.max(0.0) / unit) as f32
            }
        };
        let start = safe_bound.bound;
        Self {
            costs: of_columns(&|j| safe_bound.reduced_costs[j] / unit),
            lower: of_columns(&|j| domain.lower()[j]),
            upper: of_columns(&|j| domain.upper()[j]),
            anchor: of_columns(&|j| safe_bound.anchor[j]),
            floor: padded(compact.sides.len(), compact.sides.iter().map(floor)),
            shift: padded(compact.sides.len(), []),
            primal: of_columns(&|j| iterate.primal[j].clamp(domain.lower()[j], domain.upper()[j])),
            origin: Vec::new(),
            scale: Scale {
                level: start - program.columns.constant,
                start,
                ceiling,
                unit,
            },
        }
    }

    /// Measures the columns from `primal`, and returns the right-hand sides that go with that. A
    /// value like 2/3 is otherwise off by f32's rounding, and keeps the multipliers drifting.
    pub fn recentre(
        &mut self,
        compact: &Compact,
        program: &Program,
        domain: &Domain,
        primal: &[f64],
    ) -> Vec<Lanes> {
        self.origin = primal
            .iter()
            .enumerate()
            .map(|(j, value)| value.clamp(domain.lower()[j], domain.upper()[j]))
            .collect();
        for (place, column) in compact
            .columns
            .iter()
            .map(|&column| column as usize)
            .enumerate()
        {
            self.lower.as_flattened_mut()[place] =
                (domain.lower()[column] - self.origin[column]) as f32;
            self.upper.as_flattened_mut()[place] =
                (domain.upper()[column] - self.origin[column]) as f32;
            self.anchor.as_flattened_mut()[place] -= self.origin[column] as f32;
        }
        self.primal.fill([0.0; WIDTH]);
        let residual = |side: &Side| {
            let row = program.row(side.row as usize);
            side.sign
                * (row.side(side.sign.into())
                    - row
                        .terms()
                        .map(|(column, value)| value * self.origin[column])
                        .sum::<f64>()) as f32
        };
        padded(compact.sides.len(), compact.sides.iter().map(residual))
    }

    pub fn write_back(&self, compact: &Compact, domain: &Domain, iterate: &mut Iterate) {
        let starts = iterate.multipliers.clone();
        for ((side, &shift), &floor) in compact
            .sides
            .iter()
            .zip(self.shift.as_flattened())
            .zip(self.floor.as_flattened())
        {
            let (row, sign) = (side.row as usize, f64::from(side.sign));
            if shift.is_finite() {
                // A multiplier that reached its floor becomes exactly zero, whatever f32 made of
                // it.
                let change = if shift <= floor {
                    -(sign * starts[row]).max(0.0)
                } else {
                    f64::from(shift) * self.scale.unit
                };
                iterate.multipliers[row] += sign * change;
            }
        }
        iterate.primal.copy_from_slice(domain.lower());
        for (&column, &value) in compact.columns.iter().zip(self.primal.as_flattened()) {
            let column = column as usize;
            iterate.primal[column] = (f64::from(value) + self.origin.get(column).unwrap_or(&0.0))
                .max(domain.lower()[column])
                .min(domain.upper()[column]);
        }
    }
}
