//! Between the side of each vertex and a solution's values.

/// The sides in a solution's values.
pub(super) fn sides(values: &[f64]) -> Vec<bool> {
    values.iter().map(|&value| value == 1.0).collect()
}

/// A solution's values.
pub(super) fn values(sides: &[bool]) -> Vec<f64> {
    sides.iter().map(|&side| f64::from(side)).collect()
}
