//! The encoder's floating-point steps, four lanes at a time.

use bytemuck::cast;
use wide::f32x4;

pub const HEAD_WIDTH: usize = 32;
const EPSILON: f32 = 1e-12;

const STRIP: usize = 16;

/// Half of one head's values for one token, or one dimension of 16 keys.
type Strip = [f32x4; STRIP / 4];

fn vectors(values: &[f32]) -> impl Iterator<Item = f32x4> {
    values.as_chunks().0.iter().map(|lanes| f32x4::from_array(*lanes))
}

#[inline(always)]
fn update(values: &mut [f32], mut change: impl FnMut(f32x4) -> f32x4) {
    values.as_chunks_mut().0.iter_mut().for_each(|lanes| *lanes = change(f32x4::from_array(*lanes)).to_array());
}

/// `x Φ(x)`, with Φ as an odd polynomial that is within 1e-4 of it.
#[inline(never)]
pub fn gelu(values: &mut [f32]) {
    const COEFFICIENTS: [f32; 8] = [
        -1.3788324e-09,
        1.09423596e-07,
        -3.7991174e-06,
        7.684748e-05,
        -1.0218535e-03,
        9.569028e-03,
        -6.601434e-02,
        3.9876097e-01,
    ];
    update(values, |x| {
        let clamped = x.fast_max(f32x4::splat(-4.0)).fast_min(f32x4::splat(4.0));
        let square = clamped * clamped;
        let series = COEFFICIENTS[1..].iter().fold(f32x4::splat(COEFFICIENTS[0]), |sum, &next| sum * square + next);
        x * (series * clamped + 0.5)
    });
}

/// Layer normalization of `x + residual`, row by row.
#[inline(never)]
pub fn add_and_normalize(x: &[f32], residual: &[f32], gain: &[f32], bias: &[f32], y: &mut [f32]) {
    let width = gain.len();
    for ((row, x), residual) in y.chunks_exact_mut(width).zip(x.chunks_exact(width)).zip(residual.chunks_exact(width)) {
        row.iter_mut().zip(x).zip(residual).for_each(|((sum, x), residual)| *sum = x + residual);
        let mean = vectors(row).fold(f32x4::ZERO, |sum, x| sum + x).reduce_add() / width as f32;
        let variance =
            vectors(row).fold(f32x4::ZERO, |sum, x| sum + (x - mean) * (x - mean)).reduce_add() / width as f32;
        let inverse = 1.0 / (variance + EPSILON).sqrt();
        row.iter_mut().zip(gain).zip(bias).for_each(|((x, gain), bias)| *x = (*x - mean) * inverse * gain + bias);
    }
}

/// Two tokens at once, which share each load of a strip.
#[inline(never)]
fn weighted_sums([first, second]: [&[f32]; 2], strips: &[Strip]) -> [Strip; 2] {
    let mut sums = [Strip::default(); 2];
    for ((&first, &second), strip) in first.iter().zip(second).zip(strips) {
        let weights = [f32x4::splat(first), f32x4::splat(second)];
        for lane in 0..STRIP / 4 {
            sums[0][lane] += weights[0] * strip[lane];
            sums[1][lane] += weights[1] * strip[lane];
        }
    }
    sums
}

/// `e^x` for `x <= 0`, as a power of two built in the exponent's bits times a short polynomial.
#[inline(always)]
fn exp_negative(x: f32x4) -> f32x4 {
    let exponent = x.fast_max(f32x4::splat(-80.0)) * std::f32::consts::LOG2_E;
    let shifted = exponent + 12_582_912.0;
    let rest = exponent - (shifted - 12_582_912.0);
    let power = (((rest * 0.009_676 + 0.055_922) * rest + 0.240_221) * rest + 0.693_121) * rest + 1.0;
    cast(cast::<_, wide::i32x4>(power) + (cast::<_, wide::i32x4>(shifted) << 23))
}

/// Turns scores into unnormalized softmax weights, and returns their sum.
#[inline(never)]
fn exponentiate(scores: &mut [f32], scale: f32) -> f32 {
    let highest =
        vectors(scores).fold(f32x4::splat(f32::MIN), f32x4::fast_max).to_array().into_iter().fold(f32::MIN, f32::max);
    let mut total = f32x4::ZERO;
    update(scores, |score| {
        let weight = exp_negative((score - highest) * scale);
        total += weight;
        weight
    });
    total.reduce_add()
}

/// Self-attention. Each row of `qkv` holds a token's queries, keys and values, each `width` wide.
pub fn attend(qkv: &[f32], width: usize, y: &mut [f32]) {
    let tokens = y.len() / width;
    let blocks = tokens.div_ceil(STRIP);
    let mut keys = vec![[Strip::default(); HEAD_WIDTH]; blocks];
    let mut values = [(); HEAD_WIDTH / STRIP].map(|()| vec![Strip::default(); tokens]);
    let mut scores = [(); 2].map(|()| vec![Strip::default(); blocks]);
    for head in (0..width).step_by(HEAD_WIDTH) {
        let part = |token: usize, which: usize| &qkv[(3 * token + which) * width + head..][..HEAD_WIDTH];
        for token in 0..tokens {
            for (values, &strip) in values.iter_mut().zip(part(token, 2).as_chunks::<STRIP>().0) {
                values[token] = cast(strip);
            }
            for (strip, &key) in keys[token / STRIP].iter_mut().zip(part(token, 1)) {
                bytemuck::cast_slice_mut(strip)[token % STRIP] = key;
            }
        }
        // An odd last token is paired with itself.
        for pair in (0..tokens).step_by(2).map(|token| [token, (token + 1).min(tokens - 1)]) {
            for (block, keys) in keys.iter().enumerate() {
                [scores[0][block], scores[1][block]] = weighted_sums(pair.map(|token| part(token, 0)), keys);
            }
            let inverses = scores.each_mut().map(|scores| {
                let scores = &mut bytemuck::cast_slice_mut(scores)[..tokens.next_multiple_of(4)];
                scores[tokens..].fill(-1e30);
                1.0 / exponentiate(scores, (HEAD_WIDTH as f32).sqrt().recip())
            });
            for (column, values) in (head..).step_by(STRIP).zip(&values) {
                let sums = weighted_sums(scores.each_ref().map(|scores| bytemuck::cast_slice(scores)), values);
                for ((token, sums), inverse) in pair.into_iter().zip(sums).zip(inverses) {
                    let mixed: [f32; STRIP] = cast(sums.map(|sum| sum * inverse));
                    y[token * width + column..][..STRIP].copy_from_slice(&mixed);
                }
            }
        }
    }
}

/// One row of a table with two 4-bit values a byte, each offset by 8, the low half first.
pub fn unpack_row(packed: &[u8], scale: f32, row: &mut [f32]) {
    for (pair, &byte) in row.as_chunks_mut::<2>().0.iter_mut().zip(packed) {
        *pair = [(f32::from(byte & 15) - 8.0) * scale, (f32::from(byte >> 4) - 8.0) * scale];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gelu_matches_known_values() {
        let mut values = [-20.0, -3.0, -1.0, 0.0, 0.5, 1.0, 2.0, 20.0];
        gelu(&mut values);
        let expected = [0.0, -0.004_05, -0.158_655, 0.0, 0.345_731, 0.841_345, 1.954_5, 20.0];
        assert!(values.iter().zip(expected).all(|(actual, expected)| (actual - expected).abs() < 5e-4), "{values:?}");
    }

    #[test]
    fn attention_matches_a_scalar_reference_on_any_length() {
        let mut random = fastrand::Rng::with_seed(3);
        let width = 2 * HEAD_WIDTH;
        for tokens in [1, 2, 3, 16, 32, 37] {
            let qkv: Vec<f32> = (0..tokens * 3 * width).map(|_| random.f32() * 4.0 - 2.0).collect();
            let mut y = vec![0.0; tokens * width];
            attend(&qkv, width, &mut y);
            for (index, actual) in y.iter().enumerate() {
                let (token, column) = (index / width, index % width);
                let at = |token: usize, which: usize, column: usize| qkv[(3 * token + which) * width + column];
                let head = column / HEAD_WIDTH * HEAD_WIDTH;
                let weight = |other| {
                    ((head..head + HEAD_WIDTH).map(|d| at(token, 0, d) * at(other, 1, d)).sum::<f32>() / 32f32.sqrt())
                        .exp()
                };
                let expected = (0..tokens).map(|other| weight(other) * at(other, 2, column)).sum::<f32>()
                    / (0..tokens).map(weight).sum::<f32>();
                assert!((actual - expected).abs() < 1e-3, "{tokens} tokens at {index}: {actual} for {expected}");
            }
        }
    }
}
