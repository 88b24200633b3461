//! Small matrices that act on all cells at once.
//!
//! A field holds one row for each node or mode, and a row holds all cells. So a matrix combines whole rows, and its
//! loops run across the cells with vector instructions, whatever the degree.

use slackwater_grid::threads;

/// The most rows that one pass adds up.
const AT_ONCE: usize = 7;

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn pass<const N: usize>(terms: &[(f64, &[f64]); AT_ONCE], out: &mut [f64], keep: bool) {
    let count = out.len();
    let factors: [f64; N] = std::array::from_fn(|term| terms[term].0);
    let mut rows = [&[][..]; N];
    for term in 0..N {
        rows[term] = &terms[term].1[..count];
    }
    for index in 0..count {
        let mut sum = if keep { out[index] } else { 0.0 };
        for term in 0..N {
            sum += factors[term] * rows[term][index];
        }
        out[index] = sum;
    }
}

/// Sets `out` to Σ factor × row, or adds that to it if `keep`.
pub fn combine<'a>(terms: impl IntoIterator<Item = (f64, &'a [f64])>, out: &mut [f64], keep: bool) {
    if !threads::is_shared(out.len()) {
        return add_up(terms, out, keep);
    }
    let terms: Vec<_> = terms.into_iter().filter(|(factor, _)| *factor != 0.0).collect();
    threads::in_pieces(out, |first, out| {
        add_up(terms.iter().map(|&(factor, row)| (factor, &row[first..])), out, keep)
    });
}

fn add_up<'a>(terms: impl IntoIterator<Item = (f64, &'a [f64])>, out: &mut [f64], mut keep: bool) {
    let mut terms = terms.into_iter().filter(|(factor, _)| *factor != 0.0);
    loop {
        let mut some = [(0.0, &[][..]); AT_ONCE];
        let count = some.iter_mut().zip(&mut terms).map(|(place, term)| *place = term).count();
        match count {
            0 if keep => return,
            0 => return out.fill(0.0),
            1 => pass::<1>(&some, out, keep),
            2 => pass::<2>(&some, out, keep),
            3 => pass::<3>(&some, out, keep),
            4 => pass::<4>(&some, out, keep),
            5 => pass::<5>(&some, out, keep),
            6 => pass::<6>(&some, out, keep),
            _ => pass::<AT_ONCE>(&some, out, keep),
        }
        keep = true;
    }
}

#[derive(Debug, Clone)]
pub struct Matrix {
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self {
            columns,
            entries: (0..rows * columns).map(|index| entry(index / columns, index % columns)).collect(),
        }
    }

    pub fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    #[must_use]
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows(), |row, column| self.row(column)[row])
    }

    /// One row of the product with a field.
    pub fn apply_row(&self, row: usize, field: &[f64], out: &mut [f64]) {
        combine(self.row(row).iter().copied().zip(field.chunks_exact(out.len())), out, false);
    }

    pub fn apply(&self, field: &[f64], out: &mut [f64]) {
        for (row, out) in out.chunks_exact_mut(field.len() / self.columns).enumerate() {
            self.apply_row(row, field, out);
        }
    }

    pub fn times(&self, field: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; field.len() / self.columns * self.rows()];
        self.apply(field, &mut out);
        out
    }
}
