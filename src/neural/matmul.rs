//! The integer matrix product, on `i32x4.dot_i16x8_s` in wasm and its equivalents natively.
//!
//! Weights stay int8 where they lie in the binary. Each row of activations is scaled to 14 bits,
//! which costs no measurable accuracy and is as fast as 8 would be.

use wide::{f32x4, i8x16, i16x8, i16x16, i32x4, i32x8};

/// A sum of this many products of 8 and 14 bits still fits in 32.
pub const MAX_INPUTS: usize = 2048;
const ACTIVATION_LIMIT: f32 = 8191.0;

/// `y = x Wᵀ * scales + bias`, with one row of `weights` and one scale for each output.
#[derive(Debug, Clone)]
pub struct Int8Matrix<'a> {
    pub weights: &'a [u8],
    pub scales: Vec<f32>,
    pub bias: Vec<f32>,
}

/// The first lanes of a vector from a short slice, with zeros after.
fn padded<T: Copy + Default, const N: usize>(values: &[T]) -> [T; N] {
    let mut lanes = [T::default(); N];
    let count = values.len().min(N);
    lanes[..count].copy_from_slice(&values[..count]);
    lanes
}

/// Calls `put` with each block of `N` values, the last one padded.
#[inline(always)]
fn each_block<T: Copy + Default, const N: usize>(values: &[T], mut put: impl FnMut(usize, [T; N])) {
    let (blocks, rest) = values.as_chunks::<N>();
    blocks.iter().enumerate().for_each(|(index, block)| put(index, *block));
    if !rest.is_empty() {
        put(blocks.len(), padded(rest));
    }
}

impl Int8Matrix<'_> {
    pub fn outputs(&self) -> usize {
        self.scales.len()
    }

    pub fn inputs(&self) -> usize {
        self.weights.len() / self.outputs()
    }

    pub fn apply(&self, x: &[f32], y: &mut [f32]) {
        let (inputs, outputs) = (self.inputs(), self.outputs());
        let steps = inputs.next_multiple_of(16) / 8;
        let (activations, row_scales) = quantize(x, inputs, steps);
        let mut panel = vec![[i16x8::ZERO; 4]; steps];
        let mut sums = vec![[i32x4::ZERO; 2]; row_scales.len().div_ceil(2)];
        for (index, columns) in self.weights.chunks(4 * inputs).enumerate() {
            widen(columns, inputs, &mut panel);
            let first = 4 * index;
            let (scales, bias) =
                (f32x4::from_array(padded(&self.scales[first..])), f32x4::from_array(padded(&self.bias[first..])));
            multiply(&activations, &panel, &mut sums);
            for ((sums, &row_scale), row) in
                sums.as_flattened().iter().zip(&row_scales).zip(y.chunks_exact_mut(outputs))
            {
                let values = (sums.round_float() * (scales * row_scale) + bias).to_array();
                match row[first..].first_chunk_mut() {
                    Some(whole) => *whole = values,
                    None => row[first..].copy_from_slice(&values[..outputs - first]),
                }
            }
        }
    }
}

/// Apart from the scaling, so that the tiles have the registers to themselves and need no call each.
#[inline(never)]
fn multiply(activations: &[[i16x8; 2]], panel: &[[i16x8; 4]], sums: &mut [[i32x4; 2]]) {
    for (pair, sums) in activations.chunks_exact(panel.len()).zip(sums) {
        *sums = tile(pair, panel);
    }
}

/// Rows are interleaved in pairs, in the order that [`tile`] reads them.
#[inline(never)]
fn quantize(x: &[f32], inputs: usize, steps: usize) -> (Vec<[i16x8; 2]>, Vec<f32>) {
    let mut packed = vec![[i16x8::ZERO; 2]; (x.len() / inputs).div_ceil(2) * steps];
    let scales = x.chunks_exact(inputs).enumerate().map(|(index, row)| {
        let mut largest = f32x4::splat(1e-20);
        each_block(row, |_, block| largest = largest.fast_max(f32x4::from_array(block).abs()));
        let scale = largest.to_array().into_iter().fold(0.0, f32::max) / ACTIVATION_LIMIT;
        let inverse = f32x4::splat(1.0 / scale);
        let pair = &mut packed[index / 2 * steps..][..steps];
        each_block::<f32, 8>(row, |step, block| {
            let halves = bytemuck::cast::<_, [f32x4; 2]>(block).map(|half| to_integers(half * inverse));
            pair[step][index % 2] = i16x8::from_i32x8_saturate(bytemuck::cast::<_, i32x8>(halves));
        });
        scale
    });
    let scales = scales.collect();
    (packed, scales)
}

/// Adding 1.5 * 2^23 leaves the rounded integer in the low bits, without the checks of a conversion.
#[inline(always)]
fn to_integers(values: f32x4) -> i32x4 {
    let shift = f32x4::splat(12_582_912.0);
    bytemuck::cast::<_, i32x4>(values + shift) - bytemuck::cast::<_, i32x4>(shift)
}

#[inline(never)]
fn widen(columns: &[u8], inputs: usize, panel: &mut [[i16x8; 4]]) {
    let (pairs, _) = panel.as_chunks_mut::<2>();
    for (column, weights) in columns.chunks_exact(inputs).take(4).enumerate() {
        each_block::<u8, 16>(weights, |step, block| {
            [pairs[step][0][column], pairs[step][1][column]] =
                bytemuck::cast(i16x16::from_i8x16(bytemuck::cast::<_, i8x16>(block)));
        });
    }
}

/// Two rows by four columns: eight sums, two activations and a weight fill the registers of x86.
#[inline(always)]
fn tile(pair: &[[i16x8; 2]], panel: &[[i16x8; 4]]) -> [i32x4; 2] {
    let mut sums = [[i32x4::ZERO; 4]; 2];
    for (rows, columns) in pair.iter().zip(panel) {
        for column in 0..4 {
            sums[0][column] += rows[0].dot(columns[column]);
            sums[1][column] += rows[1].dot(columns[column]);
        }
    }
    // `i32x4::transpose` goes through memory in wasm.
    let fold = |a: i32x4, b: i32x4| a.interleave_low(b) + a.interleave_high(b);
    let across = |[a, b, c, d]: [i32x4; 4]| fold(fold(a, c), fold(b, d));
    [across(sums[0]), across(sums[1])]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(rows: usize, inputs: usize, outputs: usize, weight: impl FnMut() -> u8, value: impl FnMut() -> f32) {
        let weights: Vec<u8> = std::iter::repeat_with(weight).take(inputs * outputs).collect();
        let x: Vec<f32> = std::iter::repeat_with(value).take(rows * inputs).collect();
        let scales = (1..=outputs).map(|column| 0.001 * (1 + column % 5) as f32).collect();
        let matrix = Int8Matrix { weights: &weights, scales, bias: (0..outputs).map(|column| column as f32).collect() };
        let mut y = vec![f32::NAN; rows * outputs];
        matrix.apply(&x, &mut y);
        for (index, &actual) in y.iter().enumerate() {
            let (row, column) = (index / outputs, index % outputs);
            let products =
                (0..inputs).map(|at| f64::from(x[row * inputs + at]) * f64::from(weights[column * inputs + at] as i8));
            let expected = products.sum::<f64>() * f64::from(matrix.scales[column]) + f64::from(matrix.bias[column]);
            assert!(
                (f64::from(actual) - expected).abs() < 5e-3,
                "{rows}x{inputs}x{outputs} at {index}: {actual} for {expected}"
            );
        }
    }

    #[test]
    fn matches_a_scalar_product_on_any_shape() {
        let (mut weights, mut values) = (fastrand::Rng::with_seed(1), fastrand::Rng::with_seed(2));
        for (rows, inputs, outputs) in
            [(1, 1, 1), (2, 16, 4), (3, 7, 5), (5, 33, 9), (1, 384, 3), (7, 1536, 10), (4, 24, 2)]
        {
            check(rows, inputs, outputs, || weights.u8(..), || values.f32() * 2.0 - 1.0);
        }
    }

    #[test]
    fn extreme_values_neither_overflow_nor_divide_by_zero() {
        check(2, MAX_INPUTS, 4, || -128i8 as u8, || -1.0);
        check(2, 16, 4, || 5, || 0.0);
    }
}
