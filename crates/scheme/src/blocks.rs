//! Thomas's algorithm on blocks. It pivots within a block, which is enough for upwind schemes.

use slackwater_grid::with_size;

/// Block row j is lower_j x_(j−1) + diagonal_j x_j + upper_j x_(j+1), with each block stored row by row. The indices
/// wrap around, so the first `lower` and the last `upper` are zero unless the problem is periodic.
#[derive(Clone)]
pub struct Tridiagonal {
    size: usize,
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub upper: Vec<f64>,
    /// The last block column, which the wrapping fills.
    border: Vec<f64>,
}

/// target −= a × b, where a is size × size and the others have `width` columns.
#[inline(always)]
fn subtract(size: usize, width: usize, target: &mut [f64], a: &[f64], b: &[f64]) {
    let (target, a, b) = (&mut target[..size * width], &a[..size * size], &b[..size * width]);
    for row in 0..size {
        for inner in 0..size {
            for column in 0..width {
                target[row * width + column] -= a[row * size + inner] * b[inner * width + column];
            }
        }
    }
}

/// Multiplies `vector` and each of the `blocks` by the inverse of `pivot`, which it spoils.
#[inline(always)]
fn divide<const N: usize>(size: usize, pivot: &mut [f64], vector: &mut [f64], blocks: [&mut [f64]; N]) {
    let (pivot, vector, mut blocks) =
        (&mut pivot[..size * size], &mut vector[..size], blocks.map(|block| &mut block[..size * size]));
    for row in 0..size {
        let magnitude = |other: usize| pivot[other * size + row].abs();
        let best = (row + 1..size)
            .fold(row, |best, other| if magnitude(other) > magnitude(best) { other } else { best });
        if best != row {
            vector.swap(row, best);
            for column in 0..size {
                pivot.swap(row * size + column, best * size + column);
                blocks.iter_mut().for_each(|block| block.swap(row * size + column, best * size + column));
            }
        }
        let inverse = pivot[row * size + row].recip();
        vector[row] *= inverse;
        for column in 0..size {
            pivot[row * size + column] *= inverse;
            blocks.iter_mut().for_each(|block| block[row * size + column] *= inverse);
        }
        for other in (0..size).filter(|&other| other != row) {
            let factor = pivot[other * size + row];
            vector[other] -= factor * vector[row];
            for column in 0..size {
                pivot[other * size + column] -= factor * pivot[row * size + column];
            }
            for block in &mut blocks {
                for column in 0..size {
                    block[other * size + column] -= factor * block[row * size + column];
                }
            }
        }
    }
}

impl Tridiagonal {
    pub fn new(rows: usize, size: usize) -> Self {
        let zeros = || vec![0.0; rows * size * size];
        Self { size, lower: zeros(), diagonal: zeros(), upper: zeros(), border: vec![] }
    }

    pub fn transpose(&mut self) {
        let (size, area) = (self.size, self.size * self.size);
        std::mem::swap(&mut self.lower, &mut self.upper);
        self.lower.rotate_right(area);
        self.upper.rotate_left(area);
        for block in [&mut self.lower, &mut self.diagonal, &mut self.upper]
            .into_iter()
            .flat_map(|blocks| blocks.chunks_mut(area))
        {
            (0..size).for_each(|row| {
                (0..row).for_each(|column| block.swap(row * size + column, column * size + row))
            });
        }
    }

    /// out = transpose × x.
    pub fn transposed_times(&self, x: &[f64], out: &mut [f64]) {
        with_size!(self.size, |size| {
            let (rows, area) = (x.len() / size, size * size);
            out.fill(0.0);
            for (j, out) in out.chunks_exact_mut(size).enumerate() {
                let (before, after) = (if j == 0 { rows - 1 } else { j - 1 }, if j + 1 == rows { 0 } else { j + 1 });
                for (blocks, i) in [(&self.upper, before), (&self.diagonal, j), (&self.lower, after)] {
                    for (row, x) in blocks[i * area..][..area].chunks_exact(size).zip(&x[i * size..][..size]) {
                        out.iter_mut().zip(row).for_each(|(out, entry)| *out += entry * x);
                    }
                }
            }
        }, 1 2 3 4 6);
    }

    /// Replaces the right-hand side with the solution, and spoils the matrix.
    pub fn solve(&mut self, x: &mut [f64]) {
        solve(self, x);
    }

    #[inline(always)]
    fn solve_open(&mut self, size: usize, x: &mut [f64]) {
        let (rows, area) = (x.len() / size, size * size);
        for j in 0..rows {
            let ((done, x), (uppers, upper)) = (x.split_at_mut(j * size), self.upper.split_at_mut(j * area));
            let diagonal = &mut self.diagonal[j * area..];
            if j > 0 {
                subtract(size, size, diagonal, &self.lower[j * area..], &uppers[(j - 1) * area..]);
                subtract(size, 1, x, &self.lower[j * area..], &done[(j - 1) * size..]);
            }
            divide(size, diagonal, x, [upper]);
        }
        for j in (0..rows - 1).rev() {
            let (x, done) = x[j * size..].split_at_mut(size);
            subtract(size, 1, x, &self.upper[j * area..], done);
        }
    }

    /// Solves the other rows for x − border × x_last, then the last row for x_last.
    #[inline(always)]
    fn solve_cyclic(&mut self, size: usize, x: &mut [f64]) {
        let (Self { lower, diagonal, upper, border, .. }, area, last) =
            (self, size * size, x.len() / size - 1);
        let (x, x_last) = x.split_at_mut(last * size);
        if last == 0 {
            (0..area).for_each(|i| diagonal[i] += lower[i] + upper[i]);
            return divide(size, diagonal, x_last, []);
        }
        border.clear();
        border.resize(last * area, 0.0);
        border[..area].copy_from_slice(&lower[..area]);
        ((last - 1) * area..last * area).for_each(|i| border[i] += upper[i]);
        for j in 0..last {
            let ((done, x), (uppers, upper)) = (x.split_at_mut(j * size), upper.split_at_mut(j * area));
            let (borders, border) = border.split_at_mut(j * area);
            if j > 0 {
                subtract(
                    size,
                    size,
                    &mut diagonal[j * area..],
                    &lower[j * area..],
                    &uppers[(j - 1) * area..],
                );
                subtract(size, size, border, &lower[j * area..], &borders[(j - 1) * area..]);
                subtract(size, 1, x, &lower[j * area..], &done[(j - 1) * size..]);
            }
            divide(size, &mut diagonal[j * area..], x, [upper, border]);
        }
        for j in (0..last - 1).rev() {
            let ((x, done), (border, borders)) =
                (x[j * size..].split_at_mut(size), border[j * area..].split_at_mut(area));
            subtract(size, 1, x, &upper[j * area..], done);
            subtract(size, size, border, &upper[j * area..], borders);
        }
        for (block, j) in [(&lower[last * area..], last - 1), (&upper[last * area..], 0)] {
            subtract(size, 1, x_last, block, &x[j * size..]);
            subtract(size, size, &mut diagonal[last * area..], block, &border[j * area..]);
        }
        divide(size, &mut diagonal[last * area..], x_last, []);
        (0..last).for_each(|j| subtract(size, 1, &mut x[j * size..], &border[j * area..], x_last));
    }
}

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn solve(matrix: &mut Tridiagonal, x: &mut [f64]) {
    let area = matrix.size * matrix.size;
    if matrix.lower[..area]
        .iter()
        .chain(&matrix.upper[matrix.upper.len() - area..])
        .any(|&entry| entry != 0.0)
    {
        with_size!(matrix.size, |size| matrix.solve_cyclic(size, x), 1 2 4);
    } else {
        with_size!(matrix.size, |size| matrix.solve_open(size, x), 1 2 3 4 8 12);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn solving_with_the_transpose_undoes_multiplying_by_it(
            (rows, size, periodic) in (1..7usize, 1..6usize, any::<bool>()),
            entries in prop::collection::vec(-1.0..1.0f64, 480),
        ) {
            let (mut matrix, area) = (Tridiagonal::new(rows, size), size * size);
            for (i, entries) in entries.chunks(3).take(rows * area).enumerate() {
                // The large entries lie off the diagonal, so the solver must pivot.
                let large = if (i % area / size + 1) % size == i % size { 20.0 } else { 0.0 };
                matrix.diagonal[i] = large + entries[0];
                matrix.lower[i] = if periodic || i >= area { entries[1] } else { 0.0 };
                matrix.upper[i] = if periodic || i < (rows - 1) * area { entries[2] } else { 0.0 };
            }
            let (x, mut product) = (&entries[480 - rows * size..], vec![0.0; rows * size]);
            matrix.transposed_times(x, &mut product);
            matrix.transpose();
            matrix.solve(&mut product);
            prop_assert!(product.iter().zip(x).all(|(found, x)| (found - x).abs() < 1e-13));
        }
    }
}
