//! A lower bound on the least eigenvalue of a symmetric matrix.
//!
//! Householder reflections make it tridiagonal, and Sturm counts bisect. Both are backward stable,
//! and a generous multiple of their error is subtracted.

use billhook_shared::Stop;

use crate::lanes::vectorised;

/// The diagonal, and the squares of the entries beside it, of a similar tridiagonal matrix. Some
/// are missing if it has been stopped.
#[inline(always)]
fn tridiagonal(matrix: &mut [f64], size: usize, stop: &Stop) -> Vec<(f64, f64)> {
    let (mut entries, mut image) = (Vec::with_capacity(size), vec![0.0; size]);
    for last in (0..size).rev() {
        if stop.is_set() {
            break;
        }
        let (rest, row) = matrix.split_at_mut(last * size);
        let (diagonal, mirror) = (row[last], &mut row[..last]);
        let square: f64 = mirror.iter().map(|value| value * value).sum();
        entries.push((diagonal, square));
        if last < 2 || square < f64::MIN_POSITIVE {
            continue;
        }
        let norm = square.sqrt().copysign(mirror[last - 1]);
        let scale = (square + norm * mirror[last - 1]).recip();
        mirror[last - 1] += norm;
        let image = &mut image[..last];
        image.fill(0.0);
        for (row, &weight) in rest.chunks(size).zip(&*mirror) {
            for (sum, entry) in image.iter_mut().zip(row) {
                *sum += scale * weight * entry;
            }
        }
        let shift = scale / 2.0 * image.iter().zip(&*mirror).map(|(a, b)| a * b).sum::<f64>();
        image
            .iter_mut()
            .zip(&*mirror)
            .for_each(|(value, along)| *value -= shift * along);
        for ((row, &a), &b) in rest.chunks_mut(size).zip(&*mirror).zip(&*image) {
            for ((entry, image), mirror) in row.iter_mut().zip(&*image).zip(&*mirror) {
                *entry -= a * image + b * mirror;
            }
        }
    }
    entries
}

/// No eigenvalue of `matrix`, which has `size` rows, is less.
pub(super) fn least(mut matrix: Vec<f64>, size: usize, stop: &Stop) -> f64 {
    let norm = matrix.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let entries = vectorised(
        #[inline(always)]
        || tridiagonal(&mut matrix, size, stop),
    );
    if entries.len() < size {
        return f64::NEG_INFINITY;
    }
    let is_below_all = |shift: f64| {
        let mut carried = 0.0;
        entries.iter().all(|&(diagonal, square)| {
            let pivot = diagonal - shift - carried;
            carried = square / pivot;
            pivot > 0.0
        })
    };
    let (mut low, mut high) = (-norm, norm);
    for _ in 0..48 {
        let middle = (low + high) / 2.0;
        *if is_below_all(middle) {
            &mut low
        } else {
            &mut high
        } = middle;
    }
    low - (size * size + 16) as f64 * f64::EPSILON * norm
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_meets_the_known_spectrum_of_odd_cycles_from_below() {
        for size in [3, 7, 41] {
            // Steps of two put the cycle's entries far from the diagonal.
            let are_adjacent =
                |at: usize| [2, size - 2].contains(&((at / size + size - at % size) % size));
            let exact = -2.0 * (std::f64::consts::PI / size as f64).cos();
            let found = least(
                (0..size * size)
                    .map(|at| f64::from(are_adjacent(at)))
                    .collect(),
                size,
                &Stop::default(),
            );
            assert!(
                found <= exact && found > exact - 1e-9,
                "{found} against {exact}"
            );
        }
    }
}
