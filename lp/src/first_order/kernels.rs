//! The sparse product, in a layout made for vector gathers.

#![allow(unsafe_code, reason = "gathers have no safe form")]

use crate::lanes::{Lanes, WIDTH};

/// An index with this bit set stands for a coefficient of -1.
const NEGATIVE: u32 = 1 << 31;

/// The blocks that hold `count` entries and at least one spare, which stays zero.
pub(super) fn blocks(count: usize) -> usize {
    count / WIDTH + 1
}

/// A sparse matrix in sliced ELLPACK form: each 16 lines are padded to one length and interleaved.
/// Lines should come sorted by length. A matrix of ±1 alone stores no values.
pub(super) struct Sliced {
    /// Where each slice starts in `indices`, and where the last ends.
    starts: Vec<u32>,
    /// Less the sign bit, each is below `input_blocks * WIDTH`. The gathers rely on it.
    indices: Vec<[u32; WIDTH]>,
    values: Option<Vec<Lanes>>,
    input_blocks: usize,
}

impl Sliced {
    /// An empty matrix for lines of these lengths, over `inputs` entries.
    pub fn new(lengths: &[u32], inputs: usize, unit: bool) -> Self {
        let mut starts = vec![0];
        for slice in 0..blocks(lengths.len()) {
            let longest = lengths.iter().skip(slice * WIDTH).take(WIDTH).max();
            starts.push(starts[slice] + longest.copied().unwrap_or(0));
        }
        let size = starts[starts.len() - 1] as usize;
        assert!(inputs < NEGATIVE as usize);
        let indices = vec![[inputs as u32; WIDTH]; size];
        Self {
            starts,
            indices,
            values: (!unit).then(|| vec![[0.0; WIDTH]; size]),
            input_blocks: blocks(inputs),
        }
    }

    /// Sets entry number `position` of `line`.
    #[inline]
    pub fn set(&mut self, line: usize, position: u32, index: u32, value: f32) {
        assert!((index as usize) < self.input_blocks * WIDTH);
        let (block, lane) = (
            (self.starts[line / WIDTH] + position) as usize,
            line % WIDTH,
        );
        match &mut self.values {
            Some(values) => (self.indices[block][lane], values[block][lane]) = (index, value),
            None => self.indices[block][lane] = index | (value.to_bits() & NEGATIVE),
        }
    }

    /// The entries stored, padding included.
    pub fn size(&self) -> usize {
        self.indices.len() * WIDTH
    }

    /// `output = self * input`.
    pub fn multiply(&self, input: &[Lanes], output: &mut [Lanes]) {
        assert!(input.len() == self.input_blocks && output.len() + 1 == self.starts.len());
        let input = input.as_flattened();
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the feature was just detected, and the input's length was checked above.
            return unsafe { x86::multiply_avx512(self, input, output) };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { x86::multiply_avx2(self, input, output) };
        }
        self.multiply_portably(input, output);
    }

    fn multiply_portably(&self, input: &[f32], output: &mut [Lanes]) {
        self.sweep(output, |indices| {
            indices.map(|index| {
                f32::from_bits(input[(index & !NEGATIVE) as usize].to_bits() ^ (index & NEGATIVE))
            })
        });
    }

    /// The product, given a way to fetch the signed inputs of 16 indices.
    #[inline(always)]
    fn sweep(&self, output: &mut [Lanes], gather: impl Fn(&[u32; WIDTH]) -> Lanes) {
        for (ends, output) in self.starts.windows(2).zip(output) {
            let range = ends[0] as usize..ends[1] as usize;
            let mut sum = [0.0; WIDTH];
            match &self.values {
                None => {
                    for indices in &self.indices[range] {
                        let inputs = gather(indices);
                        for lane in 0..WIDTH {
                            sum[lane] += inputs[lane];
                        }
                    }
                }
                Some(values) => {
                    for (indices, values) in self.indices[range.clone()].iter().zip(&values[range])
                    {
                        let inputs = gather(indices);
                        for lane in 0..WIDTH {
                            sum[lane] += values[lane] * inputs[lane];
                        }
                    }
                }
            }
            *output = sum;
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Lanes, NEGATIVE, Sliced};

    /// # Safety
    /// The processor has AVX-512F, and `input` has the matrix's full input length.
    #[target_feature(enable = "avx512f")]
    pub unsafe fn multiply_avx512(matrix: &Sliced, input: &[f32], output: &mut [Lanes]) {
        let sign = _mm512_set1_epi32(NEGATIVE as i32);
        matrix.sweep(output, |indices| {
            let indices: __m512i = pulp::cast(*indices);
            // SAFETY: `Sliced` keeps each index, less its sign, within the input's length.
            let found = unsafe {
                _mm512_i32gather_epi32::<4>(
                    _mm512_andnot_si512(sign, indices),
                    input.as_ptr().cast(),
                )
            };
            pulp::cast(_mm512_xor_si512(found, _mm512_and_si512(sign, indices)))
        });
    }

    /// # Safety
    /// The processor has AVX2, and `input` has the matrix's full input length.
    #[target_feature(enable = "avx2")]
    pub unsafe fn multiply_avx2(matrix: &Sliced, input: &[f32], output: &mut [Lanes]) {
        let sign = _mm256_set1_epi32(NEGATIVE as i32);
        let half = |indices: __m256i| {
            // SAFETY: `Sliced` keeps each index, less its sign, within the input's length.
            let found = unsafe {
                _mm256_i32gather_epi32::<4>(
                    input.as_ptr().cast(),
                    _mm256_andnot_si256(sign, indices),
                )
            };
            _mm256_xor_si256(found, _mm256_and_si256(sign, indices))
        };
        matrix.sweep(output, |indices| {
            let [low, high]: [__m256i; 2] = pulp::cast(*indices);
            pulp::cast([half(low), half(high)])
        });
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn every_instruction_set_gives_the_dense_product() {
        let mut random = billhook_shared::random(1);
        for unit in [true, false] {
            let (lines, inputs) = (37, 48);
            let lengths: Vec<u32> = (0..lines).map(|_| random.random_range(0..9)).collect();
            let mut input = vec![[0.0; WIDTH]; blocks(inputs)];
            input.as_flattened_mut()[..inputs].fill_with(|| random.random_range(-20..20) as f32);
            let mut matrix = Sliced::new(&lengths, inputs, unit);
            let mut expected = vec![[0.0; WIDTH]; blocks(lines)];
            for line in 0..lines {
                for position in 0..lengths[line] {
                    let index = random.random_range(0..inputs);
                    let value = [-1.0, 1.0, 2.5][random.random_range(0..if unit { 2 } else { 3 })];
                    matrix.set(line, position, index as u32, value);
                    expected.as_flattened_mut()[line] += value * input.as_flattened()[index];
                }
            }
            let check = |multiply: &dyn Fn(&mut [Lanes])| {
                let mut output = vec![[9.0; WIDTH]; blocks(lines)];
                multiply(&mut output);
                assert_eq!(output, expected);
            };
            check(&|output| matrix.multiply(&input, output));
            check(&|output| matrix.multiply_portably(input.as_flattened(), output));
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                // SAFETY: the feature was just detected, and the input has its full length.
                check(&|output| unsafe {
                    x86::multiply_avx2(&matrix, input.as_flattened(), output)
                });
            }
        }
    }
}
