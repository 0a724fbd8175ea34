//! Small dense matrices in f32, and their products with the spins' vectors.

use std::ops::{Deref, DerefMut};

use crate::lanes::{Lanes, WIDTH, vectorised};

/// The length of each spin's vector. Optima with a few hundred spins have a rank of 15 to 30.
pub(super) const RANK: usize = 2 * WIDTH;

/// Aligned, since an update that straddles two cache lines takes several times as long.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Vector(pub [Lanes; 2]);

impl Deref for Vector {
    type Target = [Lanes; 2];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

pub(super) const ZERO: Vector = Vector([[0.0; WIDTH]; 2]);

/// Rows of a product that are computed together, so that each load serves several sums.
const TILE: usize = 4;

#[inline(always)]
pub(super) fn add_scaled(sum: &mut Vector, scale: f32, vector: &Vector) {
    // Whole vectors are copied in and out, or the compiler fears overlap and works lane by lane.
    let ([a, b], [c, d]) = (sum.0, vector.0);
    sum.0 = [
        std::array::from_fn(|lane| a[lane] + scale * c[lane]),
        std::array::from_fn(|lane| b[lane] + scale * d[lane]),
    ];
}

/// The sum of the lanes, pairwise, so that it compiles to a few shuffles.
#[inline(always)]
pub(super) fn fold(lanes: Lanes) -> f32 {
    let eight: [f32; 8] = std::array::from_fn(|lane| lanes[lane] + lanes[lane + 8]);
    let four: [f32; 4] = std::array::from_fn(|lane| eight[lane] + eight[lane + 4]);
    (four[0] + four[2]) + (four[1] + four[3])
}

#[inline(always)]
pub(super) fn dot(a: &Vector, b: &Vector) -> f32 {
    fold(std::array::from_fn(|lane| {
        a[0][lane] * b[0][lane] + a[1][lane] * b[1][lane]
    }))
}

/// The unit vector in the same direction, and the length.
#[inline(always)]
pub(super) fn normalise(vector: Vector) -> (Vector, f32) {
    let (length, mut unit) = (dot(&vector, &vector).sqrt(), ZERO);
    add_scaled(&mut unit, length.max(1e-20).recip(), &vector);
    (unit, length)
}

/// A square matrix, padded with zeros to whole vectors and tiles.
#[derive(Clone)]
pub(super) struct Matrix {
    /// The vectors in a row.
    width: usize,
    entries: Vec<[Lanes; 2]>,
}

impl Matrix {
    pub fn new(size: usize) -> Self {
        let width = size.div_ceil(RANK);
        Self {
            width,
            entries: vec![ZERO.0; width * size.next_multiple_of(TILE)],
        }
    }

    #[inline(always)]
    pub fn lanes(&self, row: usize) -> &[Lanes] {
        self.entries[row * self.width..][..self.width].as_flattened()
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        self.lanes(row).as_flattened()
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        self.entries[row * self.width..][..self.width]
            .as_flattened_mut()
            .as_flattened_mut()
    }

    /// Becomes the products of `vectors`.
    #[inline(always)]
    pub fn set_to_products(&mut self, vectors: &[Vector]) {
        for (block, members) in vectors.chunks(RANK).enumerate() {
            let mut columns = [ZERO; RANK];
            for (place, vector) in members.iter().enumerate() {
                columns
                    .iter_mut()
                    .zip(vector.as_flattened())
                    .for_each(|(column, &value)| column.as_flattened_mut()[place] = value);
            }
            for first in (0..vectors.len()).step_by(TILE) {
                let rows = std::array::from_fn(|row| {
                    vectors.get(first + row).unwrap_or(&ZERO).as_flattened()
                });
                for (row, sum) in tile(rows, &columns).into_iter().enumerate() {
                    self.entries[(first + row) * self.width + block] = sum.0;
                }
            }
        }
    }

    /// `output = self * vectors`.
    #[inline(always)]
    pub fn multiply(&self, vectors: &[Vector], output: &mut [Vector]) {
        for (first, output) in (0..).step_by(TILE).zip(output.chunks_mut(TILE)) {
            let sums = tile(std::array::from_fn(|row| self.row(first + row)), vectors);
            output.copy_from_slice(&sums[..output.len()]);
        }
    }
}

/// For each of some rows of numbers, the sum of `vectors` weighted by it.
#[inline(always)]
fn tile(rows: [&[f32]; TILE], vectors: &[Vector]) -> [Vector; TILE] {
    let [mut first, mut second, mut third, mut fourth] = [ZERO; TILE];
    for ((((vector, a), b), c), d) in vectors
        .iter()
        .zip(rows[0])
        .zip(rows[1])
        .zip(rows[2])
        .zip(rows[3])
    {
        add_scaled(&mut first, *a, vector);
        add_scaled(&mut second, *b, vector);
        add_scaled(&mut third, *c, vector);
        add_scaled(&mut fourth, *d, vector);
    }
    [first, second, third, fourth]
}

/// Turns each vector against the field on it, again and again: the mixing method of Wang, Chang and
/// Kolter, over-relaxed. Returns how strongly each field opposes its vector at the end.
pub(super) fn settle(matrix: &Matrix, vectors: &mut [Vector], sweeps: usize) -> Vec<f32> {
    const MOMENTUM: f32 = 0.7;
    vectorised(
        #[inline(always)]
        || {
            for _ in 0..sweeps {
                for first in (0..vectors.len()).step_by(TILE) {
                    let mut fields =
                        tile(std::array::from_fn(|row| matrix.row(first + row)), vectors);
                    for spin in first..vectors.len().min(first + TILE) {
                        let ((direction, strength), old) =
                            (normalise(fields[spin - first]), vectors[spin]);
                        let mut new = ZERO;
                        add_scaled(&mut new, -1.0 - MOMENTUM, &direction);
                        add_scaled(&mut new, -MOMENTUM, &old);
                        vectors[spin] = if strength > 1e-12 {
                            normalise(new).0
                        } else {
                            old
                        };
                        // The tile's later fields were summed with the old vector.
                        for later in spin + 1 - first..TILE {
                            let weight = matrix.row(first + later)[spin];
                            add_scaled(&mut fields[later], weight, &vectors[spin]);
                            add_scaled(&mut fields[later], -weight, &old);
                        }
                    }
                }
            }
            let mut fields = vec![ZERO; vectors.len()];
            matrix.multiply(vectors, &mut fields);
            fields
                .iter()
                .zip(&*vectors)
                .map(|(field, vector)| (-dot(field, vector)).max(0.0))
                .collect()
        },
    )
}
