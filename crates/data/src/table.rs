//! Interpolation in a table of values.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interpolation {
    Linear,
    /// Each value holds until the next row.
    Step,
    /// The not-a-knot spline, which reproduces cubic polynomials.
    Cubic,
}

#[derive(Debug, Clone)]
pub struct Table {
    rows: Arc<[[f64; 2]]>,
    interpolation: Interpolation,
    /// The spline's second derivative at each row.
    curvatures: Vec<f64>,
    /// The interval asked for last, which is most often the next one too.
    recent: Arc<AtomicUsize>,
}

impl Table {
    pub(crate) fn negated(&self) -> Self {
        Self::new(
            self.rows.iter().map(|&[place, value]| [place, -value]).collect::<Vec<_>>(),
            self.interpolation,
        )
    }

    /// Takes at least two finite rows with a rising first column. A place that stands twice within it is a jump.
    pub fn new(rows: impl Into<Arc<[[f64; 2]]>>, interpolation: Interpolation) -> Self {
        let rows = rows.into();
        let between_jumps =
            rows.chunk_by(|a, b| a[0] < b[0]).filter(|_| interpolation == Interpolation::Cubic);
        let curvatures = between_jumps.flat_map(curvatures).collect();
        Self { rows, interpolation, curvatures, recent: Arc::default() }
    }

    pub(crate) fn knots(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().map(|row| row[0])
    }

    pub(crate) fn rows(&self) -> &[[f64; 2]] {
        &self.rows
    }

    /// The intervals between rows, by their first row, that share more than a point with [a, b].
    pub(crate) fn intervals_touching(&self, [a, b]: [f64; 2]) -> Range<usize> {
        let last = self.rows.len() - 1;
        let first = self.rows.partition_point(|row| row[0] <= a).clamp(1, last) - 1;
        first..self.rows.partition_point(|row| row[0] < b).clamp(first + 1, last)
    }

    /// Each place at which the table jumps, with the size of the jump.
    pub(crate) fn jumps(&self) -> impl Iterator<Item = (f64, f64)> {
        let jumps =
            |pair: &&[[f64; 2]]| self.interpolation == Interpolation::Step || pair[0][0] == pair[1][0];
        self.rows.windows(2).filter(jumps).map(|pair| (pair[1][0], (pair[1][1] - pair[0][1]).abs()))
    }

    /// The standard deviation of white noise in the values. The median of the second differences ignores smooth changes
    /// and rare pulses.
    pub(crate) fn noise(&self) -> f64 {
        const SAMPLES: usize = 1000;
        /// The median of |a − 2b + c| for three values of unit normal noise: 0.6745 √6.
        const OF_UNIT_NOISE: f64 = 1.652;
        let bend = |three: &[[f64; 2]]| {
            let [[x0, y0], [x1, y1], [x2, y2]] = [three[0], three[1], three[2]];
            2.0 * (y1 - y0 - (y2 - y0) * (x1 - x0) / (x2 - x0)).abs()
        };
        let mut bends: Vec<f64> =
            self.rows.windows(3).step_by(self.rows.len() / SAMPLES + 1).map(bend).collect();
        bends.sort_by(f64::total_cmp);
        bends.get(bends.len() / 2).map_or(0.0, |median| median / OF_UNIT_NOISE)
    }

    /// The interpolant between a row and the next.
    #[inline(always)]
    pub(crate) fn piece(&self, row: usize) -> Piece {
        let ([start, first], [end, last]) = (self.rows[row], self.rows[row + 1]);
        let length = end - start;
        let rise = if self.interpolation == Interpolation::Step { 0.0 } else { last - first };
        let bends = match self.curvatures.get(row..row + 2) {
            Some(&[left, right]) => [left, right].map(|curvature| length * length * (1.0 / 6.0) * curvature),
            _ => [0.0; 2],
        };
        Piece { start, inverse_length: length.max(f64::MIN_POSITIVE).recip(), first, rise, bends }
    }

    pub(crate) fn at(&self, x: f64) -> f64 {
        let holds =
            |&i: &usize| self.rows.get(i..i + 2).is_some_and(|ends| ends[0][0] <= x && x < ends[1][0]);
        let near = [self.recent.load(Ordering::Relaxed), self.recent.load(Ordering::Relaxed) + 1]
            .into_iter()
            .find(holds);
        let i = near.unwrap_or_else(|| {
            self.rows.partition_point(|row| row[0] <= x).clamp(1, self.rows.len() - 1) - 1
        });
        self.recent.store(i, Ordering::Relaxed);
        self.piece(i).at(x)
    }
}

pub(crate) struct Piece {
    start: f64,
    inverse_length: f64,
    first: f64,
    rise: f64,
    /// The spline's second derivative at each end, times a sixth of the squared length.
    bends: [f64; 2],
}

impl Piece {
    #[inline(always)]
    pub fn at(&self, x: f64) -> f64 {
        let s = ((x - self.start) * self.inverse_length).clamp(0.0, 1.0);
        self.first + s * self.rise - s * (1.0 - s) * ((2.0 - s) * self.bends[0] + (1.0 + s) * self.bends[1])
    }
}

fn curvatures(rows: &[[f64; 2]]) -> Vec<f64> {
    let n = rows.len();
    let h = |i: usize| rows[i + 1][0] - rows[i][0];
    let slope = |i: usize| (rows[i + 1][1] - rows[i][1]) / h(i);
    match n {
        2 => return vec![0.0; 2],
        3 => return vec![2.0 * (slope(1) - slope(0)) / (h(0) + h(1)); 3],
        _ => {}
    }
    // One equation (lower, diagonal, upper, right side) for each inner row. The end curvatures are
    // eliminated: the third derivative is continuous at the second row and at the last but one.
    let mut system: Vec<[f64; 4]> = (1..n - 1)
        .map(|i| [h(i - 1), 2.0 * (h(i - 1) + h(i)), h(i), 6.0 * (slope(i) - slope(i - 1))])
        .collect();
    let (first, last) = (h(0) / h(1), h(n - 2) / h(n - 3));
    system[0][1] += h(0) * (1.0 + first);
    system[0][2] -= h(0) * first;
    system[n - 3][1] += h(n - 2) * (1.0 + last);
    system[n - 3][0] -= h(n - 2) * last;
    for i in 1..n - 2 {
        let ([_, pivot, upper, right], lower) = (system[i - 1], system[i][0]);
        system[i][1] -= lower / pivot * upper;
        system[i][3] -= lower / pivot * right;
    }
    let mut c = vec![0.0; n];
    for (i, [_, pivot, upper, right]) in system.into_iter().enumerate().rev() {
        c[i + 1] = (right - upper * c[i + 2]) / pivot;
    }
    c[0] = c[1] + first * (c[1] - c[2]);
    c[n - 1] = c[n - 2] + last * (c[n - 2] - c[n - 3]);
    c
}
