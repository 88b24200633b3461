//! Small matrices that act on all cells at once.
//!
//! A field holds one row for each node or mode, and a row holds all cells. So a matrix combines whole rows, and its
//! loops run across the cells with vector instructions, whatever the degree.

use slackwater_grid::{packed, threads};

/// The most rows that one pass adds up.
const AT_ONCE: usize = 7;
/// The numbers that the widest vector instruction takes.
const PACK: usize = 8;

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
        match self.columns {
            _ if field.len() < self.columns * PACK => self.apply_by_rows(field, out),
            2 => self.apply_at_once::<2>(field, out),
            3 => self.apply_at_once::<3>(field, out),
            4 => self.apply_at_once::<4>(field, out),
            5 => self.apply_at_once::<5>(field, out),
            6 => self.apply_at_once::<6>(field, out),
            7 => self.apply_at_once::<7>(field, out),
            8 => self.apply_at_once::<8>(field, out),
            _ => self.apply_by_rows(field, out),
        }
    }

    fn apply_by_rows(&self, field: &[f64], out: &mut [f64]) {
        for (row, out) in out.chunks_exact_mut(field.len() / self.columns).enumerate() {
            self.apply_row(row, field, out);
        }
    }

    /// It reads each entry of the field once. The last pack of a row overlaps the one before it.
    fn apply_at_once<const COLUMNS: usize>(&self, field: &[f64], out: &mut [f64]) {
        let length = field.len() / COLUMNS;
        let rows = &self.entries.as_chunks::<COLUMNS>().0[..out.len() / length];
        packed!(for pack in 0..length.div_ceil(PACK) {
            let (first, mut given) = ((pack * PACK).min(length - PACK), [[0.0; PACK]; COLUMNS]);
            for (column, given) in given.iter_mut().enumerate() {
                given.copy_from_slice(&field[column * length + first..][..PACK]);
            }
            for (row, weights) in rows.iter().enumerate() {
                let mut sums = [0.0; PACK];
                for (weight, given) in weights.iter().zip(&given) {
                    for lane in 0..PACK {
                        sums[lane] += weight * given[lane];
                    }
                }
                out[row * length + first..][..PACK].copy_from_slice(&sums);
            }
        });
    }

    pub fn times(&self, field: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; field.len() / self.columns * self.rows()];
        self.apply(field, &mut out);
        out
    }
}
