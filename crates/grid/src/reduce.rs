//! Vectorised reductions. The lane count is fixed, so every processor gives the same bits.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

const LANES: usize = 16;

/// Σ term(a_i, b_i).
#[inline(always)]
fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    std::hint::black_box(lanes).iter().sum::<f64>()
        + a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum::<f64>()
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// Σ term(a_i, b_i) and Σ |term(a_i, b_i)|, in one pass.
#[inline(always)]
fn sums_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> [f64; 2] {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let (mut signed, mut sizes) = ([0.0; LANES], [0.0; LANES]);
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            let term = term(a[lane], b[lane]);
            (signed[lane], sizes[lane]) = (signed[lane] + term, sizes[lane] + term.abs());
        }
    }
    let start =
        [std::hint::black_box(signed).iter().sum::<f64>(), std::hint::black_box(sizes).iter().sum::<f64>()];
    a_rest
        .iter()
        .zip(b_rest)
        .map(|(&a, &b)| term(a, b))
        .fold(start, |[sum, size], term| [sum + term, size + term.abs()])
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn dot_and_dot_abs(a: &[f64], b: &[f64]) -> [f64; 2] {
    sums_of(a, b, |a, b| a * b)
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn sum_and_sum_abs(a: &[f64]) -> [f64; 2] {
    sums_of(a, a, |a, _| a)
}

/// Σ |a_i b_i|.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn dot_abs(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| (a * b).abs())
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn sum(a: &[f64]) -> f64 {
    sum_of(a, a, |a, _| a)
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn sum_abs(a: &[f64]) -> f64 {
    sum_of(a, a, |a, _| a.abs())
}

/// The least and the greatest value. Both are NaN if any value is not finite.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn range(values: &[f64]) -> [f64; 2] {
    const LANES: usize = 8;
    let (chunks, rest) = values.as_chunks::<LANES>();
    let (mut lows, mut highs, mut poisons) =
        ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES], [0.0; LANES]);
    for chunk in chunks {
        for (lane, &value) in chunk.iter().enumerate() {
            lows[lane] = if lows[lane] < value { lows[lane] } else { value };
            highs[lane] = if highs[lane] > value { highs[lane] } else { value };
            poisons[lane] += value * 0.0;
        }
    }
    // The compiler keeps the lanes in vector registers only if it cannot see what becomes of them.
    let (lows, highs) = (std::hint::black_box(lows), std::hint::black_box(highs));
    let (mut low, mut high, mut poison) =
        (f64::INFINITY, f64::NEG_INFINITY, std::hint::black_box(poisons).iter().sum::<f64>());
    for lane in 0..LANES {
        (low, high) = (
            if low < lows[lane] { low } else { lows[lane] },
            if high > highs[lane] { high } else { highs[lane] },
        );
    }
    for &value in rest {
        (low, high, poison) = (
            if low < value { low } else { value },
            if high > value { high } else { value },
            poison + value * 0.0,
        );
    }
    [low + poison, high + poison]
}

/// The greatest magnitude; NaN if any value is not finite, and 0 if there is none.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn max_abs(values: &[f64]) -> f64 {
    // Magnitudes are ordered like their bits, with infinity and NaN on top.
    let greatest = f64::from_bits(
        values.iter().fold(0, |most, value| (value.to_bits() as i64 & i64::MAX).max(most)) as u64,
    );
    if greatest.is_finite() { greatest } else { f64::NAN }
}

/// The greatest magnitude in each of `greatest.len()` interleaved columns of finite values.
pub fn max_abs_of_each(values: &[f64], greatest: &mut [f64]) {
    if let [only] = greatest {
        *only = max_abs(values);
        return;
    }
    greatest.fill(0.0);
    crate::with_size!(greatest.len(), |width| for row in values.chunks_exact(width) {
        for (most, value) in greatest[..width].iter_mut().zip(row) {
            *most = if value.abs() > *most { value.abs() } else { *most };
        }
    }, 2 3);
}

/// The [`range`] of each of the first `count` columns, in rows of this `width`.
pub fn range_of_each(values: &[f64], width: usize, count: usize) -> impl Iterator<Item = [f64; 2]> {
    (0..count).map(move |column| {
        values[column..].iter().step_by(width).fold(EMPTY, |all, &own| hull(all, [own; 2]))
    })
}

/// The least range that holds both; NaN if either is.
pub fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    if a[0].is_nan() || b[0].is_nan() { [f64::NAN; 2] } else { [a[0].min(b[0]), a[1].max(b[1])] }
}

/// The range of no values, from which [`hull`] starts.
pub const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// Neumaier's compensated sum, whose rounding error does not grow with the number of steps.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Total {
    pub sum: f64,
    pub lost: f64,
}

impl Total {
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        self.lost +=
            if self.sum.abs() >= term.abs() { (self.sum - sum) + term } else { (term - sum) + self.sum };
        self.sum = sum;
    }

    pub fn value(self) -> f64 {
        self.sum + self.lost
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_maximum_does_not_swallow_a_nan_in_any_place() {
        let clean: Vec<f64> = (0..39).map(|i| f64::from(i) / 2.0 - 12.0).collect();
        assert_eq!((range(&clean), max_abs(&clean)), ([-12.0, 7.0], 12.0));
        for place in 0..clean.len() {
            let mut values = clean.clone();
            values[place] = f64::NAN;
            assert!(max_abs(&values).is_nan() && hull(range(&values), [0.0, 1.0])[1].is_nan());
        }
    }

    #[test]
    fn a_total_keeps_what_plain_addition_loses() {
        let mut total = Total::default();
        [1.0, 1e-20, -1.0].into_iter().for_each(|term| total.add(term));
        assert_eq!(total.value(), 1e-20);
    }
}
