//! What branching on each column has led to, besides a gain of the bound: conflicts, deductions and
//! closed children. These are the scores of Achterberg and Berthold, "Hybrid branching".

use crate::plugin::Direction;

/// Each conflict counts this many times as much as the one before.
const GROWTH: f64 = 1.02;

/// One direction of one column.
#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    conflicts: f64,
    branchings: f32,
    inferences: f32,
    cutoffs: f32,
}

/// A column's scores. Each is a product over the two directions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scores {
    pub conflicts: f64,
    pub inferences: f64,
    pub cutoffs: f64,
}

/// This worker's experience with each column.
pub struct BranchingHistory {
    columns: Vec<[Counts; 2]>,
    overall: Counts,
    /// The weight of the next conflict.
    weight: f64,
}

impl BranchingHistory {
    pub(crate) fn new(columns: usize) -> Self {
        Self {
            columns: vec![Default::default(); columns],
            overall: Counts::default(),
            weight: 1.0,
        }
    }

    /// Counts a conflict in which these bounds have played a part.
    pub fn note_conflict(&mut self, bounds: impl Iterator<Item = (usize, Direction)>) {
        for (column, direction) in bounds {
            self.columns[column][direction as usize].conflicts += self.weight;
        }
        self.weight *= GROWTH;
        if self.weight > 1e100 {
            for counts in self.columns.iter_mut().flatten() {
                counts.conflicts /= self.weight;
            }
            self.weight = 1.0;
        }
    }

    /// Counts a child that has had so many `inferences`.
    pub(crate) fn note_child(
        &mut self,
        column: usize,
        direction: Direction,
        inferences: usize,
        is_closed: bool,
    ) {
        for counts in [
            &mut self.columns[column][direction as usize],
            &mut self.overall,
        ] {
            counts.branchings += 1.0;
            counts.inferences += inferences as f32;
            counts.cutoffs += f32::from(u8::from(is_closed));
        }
    }

    /// The weight of the recent conflicts in which that bound of `column` has played a part.
    pub(crate) fn conflicts(&self, column: usize, direction: Direction) -> f64 {
        self.columns[column][direction as usize].conflicts / self.weight
    }

    pub(crate) fn scores(&self, column: usize) -> Scores {
        // A direction without branchings of its own gets the mean of all.
        let mean = |counts: &Counts, total: fn(&Counts) -> f32| {
            let counts = if counts.branchings > 0.0 {
                counts
            } else {
                &self.overall
            };
            f64::from(total(counts) / counts.branchings.max(1.0))
        };
        let product = |score: &dyn Fn(&Counts) -> f64| {
            let [down, up] = self.columns[column].each_ref().map(score);
            // One side alone still counts for something.
            (down + 0.1 * up) * (up + 0.1 * down)
        };
        Scores {
            conflicts: product(&|counts| counts.conflicts / self.weight),
            inferences: product(&|counts| mean(counts, |one| one.inferences)),
            cutoffs: product(&|counts| mean(counts, |one| one.cutoffs)),
        }
    }
}
