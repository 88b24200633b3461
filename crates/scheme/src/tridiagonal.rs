//! Thomas's algorithm. The matrices of monotone schemes need no pivoting.

/// Row j is lower_j x_(j−1) + diagonal_j x_j + upper_j x_(j+1). The indices wrap around, so
/// the first `lower` and the last `upper` are zero unless the problem is periodic.
pub struct Tridiagonal {
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub upper: Vec<f64>,
    border: Vec<f64>,
}

impl Tridiagonal {
    pub fn new(size: usize) -> Self {
        let zeros = || vec![0.0; size];
        Self { lower: zeros(), diagonal: zeros(), upper: zeros(), border: zeros() }
    }

    /// Replaces the right-hand side with the solution, and spoils the matrix.
    pub fn solve(&mut self, x: &mut [f64]) {
        let Self { lower, diagonal, upper, border } = self;
        let last = x.len() - 1;
        if last == 0 {
            x[0] /= lower[0] + diagonal[0] + upper[0];
            return;
        }
        // Solve the other rows for x − border × x_last, then the last row for x_last.
        border.fill(0.0);
        border[0] = lower[0];
        border[last - 1] += upper[last - 1];
        for j in 1..last {
            let factor = lower[j] / diagonal[j - 1];
            diagonal[j] -= factor * upper[j - 1];
            x[j] -= factor * x[j - 1];
            border[j] -= factor * border[j - 1];
        }
        let mut next = (0.0, 0.0);
        for j in (0..last).rev() {
            next = ((x[j] - upper[j] * next.0) / diagonal[j], (border[j] - upper[j] * next.1) / diagonal[j]);
            (x[j], border[j]) = next;
        }
        let neighbours = |values: &[f64]| lower[last] * values[last - 1] + upper[last] * values[0];
        x[last] = (x[last] - neighbours(x)) / (diagonal[last] - neighbours(border));
        for j in 0..last {
            x[j] -= border[j] * x[last];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_solution_satisfies_every_row(rows in prop::collection::vec(prop::array::uniform3(-1.0..1.0f64), 1..9)) {
            let n = rows.len();
            let mut matrix = Tridiagonal::new(n);
            for (j, row) in rows.iter().enumerate() {
                (matrix.lower[j], matrix.diagonal[j], matrix.upper[j]) = (row[0], 2.5, row[1]);
            }
            let mut x: Vec<f64> = rows.iter().map(|row| row[2]).collect();
            matrix.solve(&mut x);
            for (j, row) in rows.iter().enumerate() {
                prop_assert!((row[0] * x[(j + n - 1) % n] + 2.5 * x[j] + row[1] * x[(j + 1) % n] - row[2]).abs() < 1e-13);
            }
        }
    }
}
