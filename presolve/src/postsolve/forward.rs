//! Carries a start, or an inequality, from the model's columns to the presolved ones.

use super::{OriginalColumn, Postsolve, PresolvedColumn, Step};
use crate::{lattice, numerics::clean_sum};

/// A column is not written out in more than this many others.
const LONGEST_IMAGE: usize = 16;

/// `constant + terms . x`.
#[derive(Clone, Debug, Default)]
struct Affine {
    constant: f64,
    terms: Vec<(PresolvedColumn, f64)>,
}

/// The model's columns as affine functions of the presolved ones, where they are such.
pub struct ColumnImages(Vec<Option<Affine>>);

impl ColumnImages {
    /// The presolved column that `column` has become, if it is still there as it was.
    pub fn counterpart(&self, column: OriginalColumn) -> Option<PresolvedColumn> {
        let image = self.0[column.0 as usize].as_ref()?;
        match image.terms[..] {
            [(counterpart, 1.0)] if image.constant == 0.0 => Some(counterpart),
            _ => None,
        }
    }

    /// The constant and the terms of a column's value, unless presolve has hidden it in a slack or
    /// a sum.
    pub fn image(&self, column: OriginalColumn) -> Option<(f64, &[(PresolvedColumn, f64)])> {
        let image = self.0[column.0 as usize].as_ref()?;
        Some((image.constant, &image.terms))
    }

    /// `constant + terms . x` in presolved columns.
    fn combine(&self, constant: f64, terms: impl Iterator<Item = (u32, f64)>) -> Option<Affine> {
        let mut sum = Affine {
            constant,
            terms: Vec::new(),
        };
        for (column, factor) in terms {
            let image = self.0[column as usize].as_ref()?;
            sum.constant = clean_sum(sum.constant, factor * image.constant);
            for &(presolved, value) in &image.terms {
                match sum.terms.iter_mut().find(|term| term.0 == presolved) {
                    Some(term) => term.1 = clean_sum(term.1, factor * value),
                    None => sum.terms.push((presolved, factor * value)),
                }
            }
            if sum.terms.len() > LONGEST_IMAGE {
                return None;
            }
        }
        sum.terms.retain(|term| term.1 != 0.0);
        Some(sum)
    }
}

impl Postsolve {
    /// The presolved point that stands for a solution of the model. A dual reduction may have cut
    /// that solution off, so the caller must check the point.
    pub fn map_forward(&self, original: &[f64]) -> Vec<f64> {
        assert_eq!(original.len(), self.original.columns);
        let mut values = original.to_vec();
        values.resize(self.extended.columns, 0.0);
        for step in &self.steps {
            redo(step, &mut values);
        }
        let value = |&column: &u32| values[column as usize];
        self.columns.iter().map(value).collect()
    }

    /// What each of the model's columns is in the presolved ones.
    pub fn column_images(&self) -> ColumnImages {
        let mut images = ColumnImages(vec![None; self.extended.columns]);
        for (position, &column) in (0..).zip(&self.columns) {
            images.0[column as usize] = Some(Affine {
                constant: 0.0,
                terms: vec![(PresolvedColumn(position), 1.0)],
            });
        }
        for step in self.steps.iter().rev() {
            let (column, image) = match *step {
                Step::Fixed { column, value } => (column, images.combine(value, [].into_iter())),
                Step::Rescaled {
                    old,
                    new,
                    offset,
                    step,
                } => (old, images.combine(offset, [(new, step)].into_iter())),
                Step::Solved { column, ref rows } => match &rows[..] {
                    [row] if row.lower == row.upper => {
                        let terms = row.others.iter().map(|&(j, a)| (j, -a / row.pivot));
                        (column.index, images.combine(row.upper / row.pivot, terms))
                    }
                    _ => continue,
                },
                _ => continue,
            };
            images.0[column as usize] = image;
        }
        images.0.truncate(self.original.columns);
        images
    }
}

fn redo(step: &Step, values: &mut [f64]) {
    match *step {
        Step::Fixed { column, value } => values[column as usize] = value,
        Step::Merged {
            merged,
            first,
            second,
            ratio,
        } => {
            values[merged as usize] =
                values[first.index as usize] + ratio * values[second.index as usize];
        }
        Step::Rescaled {
            old,
            new,
            offset,
            step,
        } => values[new as usize] = (values[old as usize] - offset) / step,
        Step::Lattice {
            ref old,
            ref new,
            ref origin,
            ref basis,
        } => {
            let pairs = old.iter().zip(origin);
            let target: Vec<f64> = pairs.map(|(&j, at)| values[j as usize] - at).collect();
            for (&column, value) in new.iter().zip(lattice::nearest_point(basis, &target)) {
                values[column as usize] = value;
            }
        }
        Step::Dominated {
            dominated,
            value,
            dominant,
            ratio,
        } => values[dominant as usize] += ratio * (value - values[dominated as usize]),
        Step::Solved { .. }
        | Step::Priced { .. }
        | Step::EquationAdded { .. }
        | Step::BoundsFromRow { .. }
        | Step::SideFromRow { .. } => {}
    }
}
