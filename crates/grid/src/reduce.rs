//! Vectorised reductions. The lane count is fixed, so every processor gives the same bits.

use multiversion::multiversion;

const LANES: usize = 8;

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
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum::<f64>()
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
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
    let (mut low, mut high, mut poison) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES], [0.0; LANES]);
    let mut take = |lane: usize, value: f64| {
        low[lane] = if value < low[lane] { value } else { low[lane] };
        high[lane] = if value > high[lane] { value } else { high[lane] };
        poison[lane] += value * 0.0;
    };
    let (chunks, rest) = values.as_chunks::<LANES>();
    for chunk in chunks {
        (0..LANES).for_each(|lane| take(lane, chunk[lane]));
    }
    rest.iter().for_each(|&value| take(0, value));
    let poison: f64 = poison.iter().sum();
    [low.into_iter().fold(low[0], f64::min) + poison, high.into_iter().fold(high[0], f64::max) + poison]
}

/// The greatest magnitude; NaN if any value is not finite.
pub fn max_abs(values: &[f64]) -> f64 {
    let [low, high] = range(values);
    (-low).max(high)
}

/// The greatest magnitude in each of `columns` interleaved columns of finite values.
pub fn max_abs_of_each(values: &[f64], columns: usize) -> Vec<f64> {
    if columns == 1 {
        return vec![max_abs(values)];
    }
    let greatest = |most: f64, value: &f64| if value.abs() > most { value.abs() } else { most };
    (0..columns).map(|column| values[column..].iter().step_by(columns).fold(0.0, greatest)).collect()
}

/// The least range that holds both; NaN if either is.
pub fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    if a[0].is_nan() || b[0].is_nan() { [f64::NAN; 2] } else { [a[0].min(b[0]), a[1].max(b[1])] }
}

/// The range of no values, from which [`hull`] starts.
pub const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// Neumaier's compensated sum, whose rounding error does not grow with the number of steps.
#[derive(Debug, Clone, Copy, Default)]
pub struct Total {
    sum: f64,
    lost: f64,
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
        let clean: Vec<f64> = (0..19).map(|i| f64::from(i) - 12.0).collect();
        assert_eq!((range(&clean), max_abs(&clean)), ([-12.0, 6.0], 12.0));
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
