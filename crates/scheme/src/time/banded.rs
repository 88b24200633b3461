//! Gaussian elimination with partial pivoting on a banded matrix.

use slackwater_grid::packed;
use std::ops::Range;

/// What fills in between the two halves of a folded ring dies away. A multiplier below this counts as zero.
const VANISHING: f64 = 1e-40;
/// Rows are subtracted in whole packs of this many entries, for which each has room at its end.
const PACK: usize = 8;

#[derive(Default)]
pub struct Banded {
    /// No entry lies further from the diagonal than this. Pivoting needs as much room again on the right.
    reach: usize,
    /// From an entry to the one below it.
    stride: usize,
    /// Row by row. After the factorisation the part left of the diagonal holds the multipliers, and the diagonal its inverses.
    entries: Vec<f64>,
    /// For each row, the columns outside which it is zero.
    spans: Vec<Range<usize>>,
    /// For each column, the end of the rows that have an entry in it or before it.
    depths: Vec<usize>,
    pivots: Vec<usize>,
}

fn subtract(target: &mut [f64], factor: f64, values: &[f64]) {
    for (target, value) in target.iter_mut().zip(values) {
        *target -= factor * value;
    }
}

impl Banded {
    /// Makes the matrix a zero one of this size.
    pub fn reset(&mut self, size: usize, reach: usize) {
        (self.reach, self.stride) = (reach, 3 * reach + PACK);
        self.entries.clear();
        self.entries.resize(size * (self.stride + 1), 0.0);
        self.spans = (0..size).map(|row| row..row + 1).collect();
    }

    #[inline(always)]
    fn place(&self, row: usize, column: usize) -> usize {
        self.stride * row + self.reach + column
    }

    /// The entries below the diagonal one, and others after those.
    fn below(&self, column: usize) -> impl Iterator<Item = &f64> {
        self.entries[self.place(column, column)..].iter().step_by(self.stride).skip(1)
    }

    fn part(&self, row: usize, columns: Range<usize>) -> &[f64] {
        &self.entries[self.place(row, columns.start)..][..columns.len()]
    }

    /// Adds `factor` times some values to a row, from the column `first` on.
    #[inline(always)]
    pub fn add<'v>(
        &mut self,
        row: usize,
        first: usize,
        factor: f64,
        values: impl ExactSizeIterator<Item = &'v f64>,
    ) {
        let (place, count, mut size) = (self.place(row, first), values.len(), 0.0);
        for (entry, value) in self.entries[place..][..count].iter_mut().zip(values) {
            *entry += factor * value;
            size += value.abs();
        }
        if size != 0.0 {
            let span = &mut self.spans[row];
            *span = span.start.min(first)..span.end.max(first + count);
        }
    }

    pub fn factor(&mut self) {
        let size = self.spans.len();
        self.depths = (1..=size).collect();
        self.spans
            .iter()
            .enumerate()
            .for_each(|(row, span)| self.depths[span.start] = self.depths[span.start].max(row + 1));
        (1..size).for_each(|column| self.depths[column] = self.depths[column].max(self.depths[column - 1]));
        self.pivots.clear();
        packed!(for column in 0..size {
            self.choose_pivot(column);
            let (first, length) = (self.place(column, column), self.spans[column].end - column);
            let (inverse, padded) = (self.entries[first].recip(), (length - 1).next_multiple_of(PACK));
            self.entries[first] = inverse;
            for row in column + 1..self.depths[column] {
                let own = self.place(row, column);
                let (above, below) = self.entries.split_at_mut(own);
                let factor = below[0] * inverse;
                below[0] = if factor.abs() < VANISHING { 0.0 } else { factor };
                if below[0] != 0.0 {
                    let pivot_row = above[first + 1..][..padded].as_chunks::<PACK>().0;
                    for (target, values) in
                        below[1..=padded].as_chunks_mut::<PACK>().0.iter_mut().zip(pivot_row)
                    {
                        let (mut own, values) = (*target, *values);
                        for lane in 0..PACK {
                            own[lane] -= factor * values[lane];
                        }
                        *target = own;
                    }
                    self.spans[row].end = self.spans[row].end.max(column + length);
                }
            }
        });
    }

    /// The diagonal entry stays unless another is ten times as large, since an exchange of rows widens them.
    #[inline(always)]
    fn choose_pivot(&mut self, column: usize) {
        let size =
            |row: usize| self.entries[self.place(row, column)].abs() * if row == column { 10.0 } else { 1.0 };
        let best = (column..self.depths[column])
            .fold(column, |best, row| if size(row) > size(best) { row } else { best });
        self.pivots.push(best);
        if best != column {
            let ends = [self.spans[column].end, self.spans[best].end];
            for other in column..ends[0].max(ends[1]) {
                let places = [self.place(column, other), self.place(best, other)];
                self.entries.swap(places[0], places[1]);
            }
            (self.spans[column].end, self.spans[best].end) = (ends[1], ends[0].max(best + 1));
        }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        for (column, &pivot) in self.pivots.iter().enumerate() {
            vector.swap(column, pivot);
            let (own, rows) = (vector[column], &mut vector[column + 1..self.depths[column]]);
            rows.iter_mut().zip(self.below(column)).for_each(|(value, factor)| *value -= factor * own);
        }
        for (row, span) in self.spans.iter().enumerate().rev() {
            // The unknown that was found last comes last, so that the others need not wait for it.
            let terms = self.part(row, row + 1..span.end).iter().zip(&vector[row + 1..span.end]).rev();
            let rest = terms.fold(vector[row], |rest, (entry, known)| rest - entry * known);
            vector[row] = rest * self.entries[self.place(row, row)];
        }
    }

    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for (row, span) in self.spans.iter().enumerate() {
            let value = vector[row] * self.entries[self.place(row, row)];
            vector[row] = value;
            subtract(&mut vector[row + 1..span.end], value, self.part(row, row + 1..span.end));
        }
        for (column, &pivot) in self.pivots.iter().enumerate().rev() {
            let rows = &vector[column + 1..self.depths[column]];
            let known: f64 = rows.iter().zip(self.below(column)).map(|(value, factor)| factor * value).sum();
            vector[column] -= known;
            vector.swap(column, pivot);
        }
    }
}
