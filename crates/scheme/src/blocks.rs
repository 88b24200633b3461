//! Thomas's algorithm on blocks. It pivots within a block, which is enough for upwind schemes.

use slackwater_grid::{vectorised, with_size};

/// Block row j is lower_j x_(j−1) + diagonal_j x_j + upper_j x_(j+1), with each block stored row by row. The indices
/// wrap around, so the first `lower` and the last `upper` are zero unless the problem is periodic.
pub struct Tridiagonal {
    size: usize,
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub upper: Vec<f64>,
    /// What elimination leaves of `upper`, and of the last block column, which the wrapping fills.
    eliminated: [Vec<f64>; 2],
}

type Block<const N: usize> = [[f64; N]; N];

/// A block of `size` rows, padded with zeros.
#[inline(always)]
fn load<const N: usize>(size: usize, blocks: &[f64], index: usize, transposed: bool) -> Block<N> {
    let (mut block, entries) = ([[0.0; N]; N], &blocks[index * size * size..][..size * size]);
    for row in 0..size {
        for column in 0..size {
            block[row][column] = entries[if transposed { column * size + row } else { row * size + column }];
        }
    }
    block
}

/// target −= a × b.
#[inline(always)]
fn subtract<const N: usize, const W: usize>(target: &mut [[f64; W]; N], a: &Block<N>, b: &[[f64; W]; N]) {
    for (target, a) in target.iter_mut().zip(a) {
        let mut row = *target;
        for (a, b) in a.iter().zip(b) {
            for column in 0..W {
                row[column] -= a * b[column];
            }
        }
        *target = row;
    }
}

/// One block row during elimination.
struct Row<const N: usize> {
    diagonal: Block<N>,
    upper: Block<N>,
    border: Block<N>,
    x: [[f64; 1]; N],
}

#[inline(always)]
fn reduce<const N: usize, const W: usize>(
    block: &mut [[f64; W]; N],
    [row, best]: [usize; 2],
    inverse: f64,
    factors: &[f64; N],
) {
    let mut pivot = block[best];
    block[best] = block[row];
    pivot.iter_mut().for_each(|entry| *entry *= inverse);
    for (other, factor) in block.iter_mut().zip(factors) {
        for column in 0..W {
            other[column] -= factor * pivot[column];
        }
    }
    block[row] = pivot;
}

impl<const N: usize> Row<N> {
    /// Multiplies the rest by the inverse of the diagonal block.
    #[inline(always)]
    fn normalise(&mut self, size: usize, cyclic: bool) {
        for row in 0..size {
            let (mut factors, mut best) = ([0.0; N], row);
            factors.iter_mut().zip(&self.diagonal).for_each(|(factor, entries)| *factor = entries[row]);
            for other in row + 1..size {
                best = if factors[other].abs() > factors[best].abs() { other } else { best };
            }
            let inverse = factors[best].recip();
            factors[best] = factors[row];
            reduce(&mut self.diagonal, [row, best], inverse, &factors);
            reduce(&mut self.upper, [row, best], inverse, &factors);
            reduce(&mut self.x, [row, best], inverse, &factors);
            if cyclic {
                reduce(&mut self.border, [row, best], inverse, &factors);
            }
        }
    }
}

impl Tridiagonal {
    pub fn new(rows: usize, size: usize) -> Self {
        let zeros = || vec![0.0; rows * size * size];
        Self { size, lower: zeros(), diagonal: zeros(), upper: zeros(), eliminated: Default::default() }
    }

    /// out = transpose × x.
    pub fn transposed_times(&self, x: &[f64], out: &mut [f64]) {
        #[inline(always)]
        fn add(size: usize, blocks: &[f64], x: &[f64], out: &mut [f64]) {
            for ((block, x), out) in
                blocks.chunks_exact(size * size).zip(x.chunks_exact(size)).zip(out.chunks_exact_mut(size))
            {
                for (column, out) in out.iter_mut().enumerate() {
                    *out += (0..size).fold(0.0, |sum, row| sum + block[row * size + column] * x[row]);
                }
            }
        }
        out.fill(0.0);
        with_size!(self.size, |size| {
            let last = x.len() - size;
            add(size, &self.diagonal, x, out);
            add(size, &self.upper, &x[..last], &mut out[size..]);
            add(size, &self.lower[size * size..], &x[size..], out);
            add(size, &self.upper[last * size..], &x[last..], out);
            add(size, &self.lower, &x[..size], &mut out[last..]);
        }, 1 2 3 4 6);
    }

    /// Replaces the right-hand side with the solution for the matrix, or for its transpose.
    pub fn solve(&mut self, x: &mut [f64], transposed: bool) {
        macro_rules! by_size {
            ($($exact:literal)*; $($padded:literal)*) => {
                match self.size {
                    $($exact => vectorised!(self.eliminate::<$exact>($exact, x, transposed)),)*
                    $(size @ ..=$padded => self.eliminate::<$padded>(size, x, transposed),)*
                    size => self.eliminate::<{ 4 * slackwater_data::MAX_VARIABLES }>(size, x, transposed),
                }
            };
        }
        by_size!(1 2 3 4 8 12; 20);
    }

    /// When the matrix is cyclic, it solves the other rows for x − border × x_last, then the last row for x_last.
    #[inline(always)]
    fn eliminate<const N: usize>(&mut self, size: usize, x: &mut [f64], transposed: bool) {
        let (Self { lower, diagonal, upper, eliminated, .. }, last) = (self, x.len() / size - 1);
        let cyclic =
            lower[..size * size].iter().chain(&upper[last * size * size..]).any(|&entry| entry != 0.0);
        let [uppers, borders] = eliminated;
        uppers.resize((last + 1) * N * N, 0.0);
        borders.resize(if cyclic { uppers.len() } else { 0 }, 0.0);
        let (uppers, borders) = (
            uppers.as_chunks_mut::<N>().0.as_chunks_mut::<N>().0,
            borders.as_chunks_mut::<N>().0.as_chunks_mut::<N>().0,
        );
        // The blocks of row j towards the rows before and after it.
        let (before, after) = if transposed { (&*upper, &*lower) } else { (&*lower, &*upper) };
        let index = |j: usize, other: usize| if transposed { other } else { j };
        let mut row =
            Row::<N> { diagonal: [[0.0; N]; N], upper: [[0.0; N]; N], border: [[0.0; N]; N], x: [[0.0]; N] };
        let mut solved = row.x;
        for j in 0..=last {
            let towards_before = load(size, before, index(j, if j == 0 { last } else { j - 1 }), transposed);
            row.diagonal = load(size, diagonal, j, transposed);
            row.upper = load(size, after, index(j, if j == last { 0 } else { j + 1 }), transposed);
            row.x.as_flattened_mut()[..size].copy_from_slice(&x[j * size..][..size]);
            if cyclic {
                row.border = if j == 0 { towards_before } else { [[0.0; N]; N] };
            }
            if j > 0 {
                subtract(&mut row.diagonal, &towards_before, &uppers[j - 1]);
                subtract(&mut row.x, &towards_before, &solved);
                if cyclic {
                    subtract(&mut row.border, &towards_before, &borders[j - 1]);
                }
            }
            if cyclic && j == last {
                close_cycle(&mut row, size, (uppers, borders), x);
            }
            row.normalise(size, cyclic);
            (uppers[j], solved) = (row.upper, row.x);
            if cyclic {
                borders[j] = row.border;
            }
            x[j * size..][..size].copy_from_slice(&solved.as_flattened()[..size]);
        }
        let x_last = solved;
        for j in (0..last).rev() {
            row.x.as_flattened_mut()[..size].copy_from_slice(&x[j * size..][..size]);
            subtract(&mut row.x, &uppers[j], &solved);
            if cyclic {
                subtract(&mut row.x, &borders[j], &x_last);
            }
            solved = row.x;
            x[j * size..][..size].copy_from_slice(&solved.as_flattened()[..size]);
        }
    }
}

/// The last row reaches back to the first unknown. The eliminated rows move that block along, until it joins the diagonal.
fn close_cycle<const N: usize>(
    row: &mut Row<N>,
    size: usize,
    (uppers, borders): (&[Block<N>], &[Block<N>]),
    x: &[f64],
) {
    let mut reaching = row.upper;
    for (j, (upper, border)) in uppers.iter().zip(borders).take(uppers.len() - 1).enumerate() {
        let (mut solved, mut next) = ([[0.0]; N], [[0.0; N]; N]);
        solved.as_flattened_mut()[..size].copy_from_slice(&x[j * size..][..size]);
        subtract(&mut row.x, &reaching, &solved);
        subtract(&mut row.border, &reaching, border);
        subtract(&mut next, &reaching, upper);
        reaching = next;
    }
    let others = row.border.as_flattened().iter().zip(reaching.as_flattened());
    row.diagonal
        .as_flattened_mut()
        .iter_mut()
        .zip(others)
        .for_each(|(entry, (border, reaching))| *entry += border + reaching);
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
            matrix.solve(&mut product, true);
            prop_assert!(product.iter().zip(x).all(|(found, x)| (found - x).abs() < 1e-13));
        }
    }
}
