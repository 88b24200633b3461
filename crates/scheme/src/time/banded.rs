//! Gaussian elimination with partial pivoting on a banded matrix.

use slackwater_grid::reduce::dot;
use slackwater_grid::vectorised;
use std::ops::Range;

/// What fills in between the two halves of a folded ring dies away. A multiplier below this counts as zero.
const VANISHING: f64 = 1e-40;

#[derive(Default)]
pub struct Banded {
    /// No entry lies further from the diagonal than this. Pivoting needs as much room again on the right.
    reach: usize,
    /// Row by row. After the factorisation the part left of the diagonal holds the multipliers.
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
        self.reach = reach;
        self.entries.clear();
        self.entries.resize(size * (3 * reach + 1), 0.0);
        self.spans = (0..size).map(|row| row..row + 1).collect();
    }

    #[inline(always)]
    fn place(&self, row: usize, column: usize) -> usize {
        3 * self.reach * row + self.reach + column
    }

    fn part(&self, row: usize, columns: Range<usize>) -> &[f64] {
        &self.entries[self.place(row, columns.start)..][..columns.len()]
    }

    #[inline(always)]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            let (place, span) = (self.place(row, column), &mut self.spans[row]);
            *span = span.start.min(column)..span.end.max(column + 1);
            self.entries[place] += value;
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
        vectorised!(for column in 0..size {
            self.choose_pivot(column);
            let (first, length) = (self.place(column, column), self.spans[column].end - column);
            let inverse = self.entries[first].recip();
            for row in column + 1..self.depths[column] {
                let own = self.place(row, column);
                let (above, below) = self.entries.split_at_mut(own);
                let factor = below[0] * inverse;
                below[0] = if factor.abs() < VANISHING { 0.0 } else { factor };
                if below[0] != 0.0 {
                    subtract(&mut below[1..length], factor, &above[first + 1..first + length]);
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
            for row in column + 1..self.depths[column] {
                vector[row] -= self.entries[self.place(row, column)] * vector[column];
            }
        }
        for (row, span) in self.spans.iter().enumerate().rev() {
            let known = dot(self.part(row, row + 1..span.end), &vector[row + 1..span.end]);
            vector[row] = (vector[row] - known) / self.entries[self.place(row, row)];
        }
    }

    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for (row, span) in self.spans.iter().enumerate() {
            let value = vector[row] / self.entries[self.place(row, row)];
            vector[row] = value;
            subtract(&mut vector[row + 1..span.end], value, self.part(row, row + 1..span.end));
        }
        for (column, &pivot) in self.pivots.iter().enumerate().rev() {
            let known: f64 = (column + 1..self.depths[column])
                .map(|row| self.entries[self.place(row, column)] * vector[row])
                .sum();
            vector[column] -= known;
            vector.swap(column, pivot);
        }
    }
}
