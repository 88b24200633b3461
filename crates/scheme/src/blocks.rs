//! Thomas's algorithm on blocks. It pivots within a block, which is enough for upwind schemes.

use slackwater_grid::{reduce, vectorised, with_size};

/// Block row j is lower_j x_(j−1) + diagonal_j x_j + upper_j x_(j+1), with each block stored row by row. The indices
/// wrap around, so the first `lower` and the last `upper` are zero unless the problem is periodic.
pub struct Tridiagonal {
    size: usize,
    /// `lower` holds only this many first rows of its blocks, and `upper` this many last ones. The others are zero.
    reach: usize,
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub upper: Vec<f64>,
    /// The inverses of the diagonal blocks that elimination leaves.
    inverses: Vec<f64>,
    /// Of a cyclic matrix: how the other unknowns respond to each one of the last block. Otherwise empty.
    border: Vec<Vec<f64>>,
}

type Block<const N: usize> = [[f64; N]; N];

/// Gauss-Jordan elimination in place, of a block that is padded beyond `size`.
#[inline(always)]
fn invert<const N: usize>(size: usize, block: &mut Block<N>) {
    let mut swapped = [0; N];
    for row in 0..size {
        let (mut factors, mut best) = ([0.0; N], row);
        for other in 0..size {
            factors[other] = std::mem::take(&mut block[other][row]);
        }
        for other in row + 1..size {
            best = if factors[other].abs() > factors[best].abs() { other } else { best };
        }
        let (inverse, mut pivot) = (factors[best].recip(), block[best]);
        (block[best], factors[best], swapped[row]) = (block[row], factors[row], best);
        for (column, entry) in pivot.iter_mut().enumerate() {
            *entry = inverse * if column == row { 1.0 } else { *entry };
        }
        for (other, factor) in block.iter_mut().zip(factors).take(size) {
            for (entry, pivot) in other.iter_mut().zip(pivot) {
                *entry -= factor * pivot;
            }
        }
        block[row] = pivot;
    }
    for row in (0..size).rev().filter(|&row| swapped[row] != row) {
        for entries in block.iter_mut() {
            entries.swap(row, swapped[row]);
        }
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a[1..].iter().zip(&b[1..]).fold(a[0] * b[0], |sum, (a, b)| sum + a * b)
}

/// Σ factor_i × row i, where row i has `width` entries from `i × stride` on.
#[inline(always)]
fn combine<const N: usize>(factors: &[f64], rows: &[f64], [stride, width]: [usize; 2]) -> [f64; N] {
    let mut sum = [0.0; N];
    for (sum, entry) in sum.iter_mut().zip(&rows[..width]) {
        *sum = factors[0] * entry;
    }
    for (i, factor) in factors.iter().enumerate().skip(1) {
        for (sum, entry) in sum.iter_mut().zip(&rows[i * stride..][..width]) {
            *sum += factor * entry;
        }
    }
    sum
}

#[inline(always)]
fn subtract(target: &mut [f64], values: &[f64]) {
    for (target, value) in target.iter_mut().zip(values) {
        *target -= value;
    }
}

/// Calls a method with the size and the reach, as constants where they are usual. Its own constant is at least the size.
macro_rules! by_size {
    ($self:ident.$method:ident($($argument:expr),*)) => {
        match ($self.size, $self.reach) {
            (1, 1) => vectorised!($self.$method::<1>([1, 1], $($argument),*)),
            (2, 2) => vectorised!($self.$method::<2>([2, 2], $($argument),*)),
            (3, 3) => vectorised!($self.$method::<3>([3, 3], $($argument),*)),
            (4, 2) => vectorised!($self.$method::<4>([4, 2], $($argument),*)),
            (8, 4) => vectorised!($self.$method::<8>([8, 4], $($argument),*)),
            (12, 6) => vectorised!($self.$method::<12>([12, 6], $($argument),*)),
            (size @ ..=20, reach) => $self.$method::<20>([size, reach], $($argument),*),
            (size, reach) => $self.$method::<LARGEST>([size, reach], $($argument),*),
        }
    };
}

const LARGEST: usize = 4 * slackwater_data::MAX_VARIABLES;

impl Tridiagonal {
    pub fn new(rows: usize, size: usize) -> Self {
        Self::with_reach(rows, size, size)
    }

    pub fn with_reach(rows: usize, size: usize, reach: usize) -> Self {
        let zeros = |height: usize| vec![0.0; rows * height * size];
        Self {
            size,
            reach,
            lower: zeros(reach),
            diagonal: zeros(size),
            upper: zeros(reach),
            inverses: vec![],
            border: vec![],
        }
    }

    /// out = transpose × x, for a matrix of full reach.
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

    /// Fills `inverses` and `border`.
    fn factor(&mut self) {
        let (size, part) = (self.size, self.size * self.reach);
        let last = self.diagonal.len() / (size * size) - 1;
        let cyclic = self.lower[..part].iter().chain(&self.upper[last * part..]).any(|&entry| entry != 0.0);
        self.inverses.resize(self.diagonal.len(), 0.0);
        by_size!(self.eliminate(last + usize::from(!cyclic)));
        let mut border = std::mem::take(&mut self.border);
        border.resize(if cyclic { size } else { 0 }, vec![0.0; (last + 1) * size]);
        let mut closing = self.diagonal[last * size * size..][..border.len() * size].to_vec();
        for (column, response) in border.iter_mut().enumerate() {
            response.fill(0.0);
            for row in 0..self.reach {
                let before = last.saturating_sub(1);
                response[row] += self.lower[row * size + column];
                response[(before + 1) * size - self.reach + row] +=
                    self.upper[before * part + row * size + column];
            }
            self.sweep(&mut response[..last * size], false);
            // With a single block, its neighbours are itself.
            let mut change: Vec<f64> = response[last * size..].to_vec();
            self.couple(last, |row, index, entry| change[row] -= entry * response[index]);
            for (row, change) in change.iter().enumerate() {
                closing[row * size + column] += change;
            }
        }
        if cyclic {
            let mut single = Self { diagonal: closing, ..Self::with_reach(1, size, self.reach) };
            single.factor();
            self.inverses[last * size * size..].copy_from_slice(&single.inverses);
        }
        self.border = border;
    }

    /// Visits the entries by which the last block row meets its two neighbours, with their row in it and their column.
    fn couple(&self, last: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let Self { size, reach, .. } = *self;
        for entry in (0..reach * size).filter(|_| last > 0) {
            let (row, column) = (entry / size, entry % size);
            visit(row, (last - 1) * size + column, self.lower[last * reach * size + entry]);
            visit(size - reach + row, column, self.upper[last * reach * size + entry]);
        }
    }

    /// Replaces the right-hand side with the solution for the matrix, or for its transpose.
    pub fn solve(&mut self, x: &mut [f64], transposed: bool) {
        self.factor();
        if self.border.is_empty() {
            return self.sweep(x, transposed);
        }
        let (size, last) = (self.size, x.len() / self.size - 1);
        let ((others, own), inverse) = (x.split_at_mut(last * size), &self.inverses[last * size * size..]);
        if transposed {
            let rest: Vec<f64> = own
                .iter()
                .zip(&self.border)
                .map(|(own, response)| own - reduce::dot(&response[..last * size], others))
                .collect();
            own.copy_from_slice(&combine::<LARGEST>(&rest, inverse, [size; 2])[..size]);
            self.couple(last, |row, index, entry| others[index] -= entry * own[row]);
            return self.sweep(others, true);
        }
        self.sweep(others, false);
        let mut rest = own.to_vec();
        self.couple(last, |row, index, entry| rest[row] -= entry * others[index]);
        for ((own, row), response) in own.iter_mut().zip(inverse.chunks(size)).zip(&self.border) {
            *own = dot(row, &rest);
            for (other, response) in others.iter_mut().zip(response) {
                *other -= *own * response;
            }
        }
    }

    #[inline(always)]
    fn eliminate<const N: usize>(&mut self, [size, reach]: [usize; 2], rows: usize) {
        let (area, part, mut block) = (size * size, reach * size, [[0.0; N]; N]);
        for j in 0..rows {
            let inverse = block;
            for (row, entries) in block.iter_mut().zip(self.diagonal[j * area..][..area].chunks_exact(size)) {
                row[..size].copy_from_slice(entries);
            }
            if j > 0 {
                for (row, lower) in block.iter_mut().zip(self.lower[j * part..][..part].chunks_exact(size)) {
                    let through = combine::<N>(lower, &inverse.as_flattened()[size - reach..], [N, reach]);
                    subtract(
                        row,
                        &combine::<N>(&through[..reach], &self.upper[(j - 1) * part..][..part], [size; 2]),
                    );
                }
            }
            invert(size, &mut block);
            for (entries, row) in self.inverses[j * area..][..area].chunks_exact_mut(size).zip(&block) {
                entries.copy_from_slice(&row[..size]);
            }
        }
    }

    /// Solves with as many block rows as `x` has, and without the wrapping.
    fn sweep(&self, x: &mut [f64], transposed: bool) {
        if transposed { by_size!(self.substitute_transposed(x)) } else { by_size!(self.substitute(x)) }
    }

    #[inline(always)]
    fn substitute<const N: usize>(&self, [size, reach]: [usize; 2], x: &mut [f64]) {
        let (inverses, part) = (self.inverses[..x.len() * size].chunks_exact(size * size), reach * size);
        let mut solved = [0.0; N];
        for ((x, inverse), lower) in
            x.chunks_exact_mut(size).zip(inverses.clone()).zip(self.lower.chunks_exact(part))
        {
            for (x, row) in x.iter_mut().zip(lower.chunks_exact(size)) {
                *x -= dot(row, &solved[..size]);
            }
            for (solved, row) in solved.iter_mut().zip(inverse.chunks_exact(size)) {
                *solved = dot(row, x);
            }
            x.copy_from_slice(&solved[..size]);
        }
        for ((x, inverse), upper) in
            x.chunks_exact_mut(size).zip(inverses).zip(self.upper.chunks_exact(part)).rev().skip(1)
        {
            let mut through = [0.0; N];
            for (through, row) in through.iter_mut().zip(upper.chunks_exact(size)) {
                *through = dot(row, &solved[..size]);
            }
            for (x, row) in x.iter_mut().zip(inverse.chunks_exact(size)) {
                *x -= dot(&row[size - reach..], &through[..reach]);
            }
            solved[..size].copy_from_slice(x);
        }
    }

    #[inline(always)]
    fn substitute_transposed<const N: usize>(&self, [size, reach]: [usize; 2], x: &mut [f64]) {
        let (inverses, part) = (self.inverses[..x.len() * size].chunks_exact(size * size), reach * size);
        let mut passed = [0.0; N];
        for ((x, inverse), upper) in
            x.chunks_exact_mut(size).zip(inverses.clone()).zip(self.upper.chunks_exact(part))
        {
            subtract(x, &passed);
            let solved = combine::<N>(x, inverse, [size; 2]);
            x.copy_from_slice(&solved[..size]);
            passed = combine(&solved[size - reach..size], upper, [size; 2]);
        }
        passed = [0.0; N];
        for ((x, inverse), lower) in
            x.chunks_exact_mut(size).zip(inverses).zip(self.lower.chunks_exact(part)).rev()
        {
            subtract(x, &combine::<N>(&passed[..size], inverse, [size; 2]));
            passed = combine(&x[..reach], lower, [size; 2]);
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
        fn solving_undoes_multiplying_by_the_matrix_or_its_transpose(
            (rows, size) in (1..7usize, 1..9usize),
            (periodic, narrow, transposed) in any::<(bool, bool, bool)>(),
            entries in prop::collection::vec(-1.0..1.0f64, 1200),
        ) {
            let (reach, mut random) = (if narrow { size.div_ceil(2) } else { size }, entries.into_iter());
            let (mut matrix, mut dense) = (Tridiagonal::with_reach(rows, size, reach), vec![]);
            for (j, row, column) in (0..rows * size * size).map(|i| (i / (size * size), i / size % size, i % size)) {
                let mut set = |entry: &mut f64, other: usize, large: f64| {
                    *entry = large + random.next().unwrap();
                    dense.push(([j * size + row, other % rows * size + column], *entry));
                };
                // The large entries lie off the diagonal, so the solver must pivot.
                set(&mut matrix.diagonal[(j * size + row) * size + column], j, 30.0 * f64::from((row + 1) % size == column));
                if row < reach && (periodic || j > 0) {
                    set(&mut matrix.lower[(j * reach + row) * size + column], j + rows - 1, 0.0);
                }
                if row + reach >= size && (periodic || j + 1 < rows) {
                    set(&mut matrix.upper[(j * reach + row + reach - size) * size + column], j + 1, 0.0);
                }
            }
            let (x, mut product): (Vec<f64>, _) = (random.take(rows * size).collect(), vec![0.0; rows * size]);
            for (place, entry) in dense {
                product[place[usize::from(transposed)]] += entry * x[place[usize::from(!transposed)]];
            }
            if transposed && !narrow {
                let mut own = x.clone();
                matrix.transposed_times(&x, &mut own);
                prop_assert!(own.iter().zip(&product).all(|(own, product)| (own - product).abs() < 1e-13));
            }
            matrix.solve(&mut product, transposed);
            prop_assert!(product.iter().zip(x).all(|(found, x)| (found - x).abs() < 1e-13));
        }
    }
}
