//! Interpolation in a table of values.

use std::cell::Cell;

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
    rows: Vec<[f64; 2]>,
    interpolation: Interpolation,
    /// The spline's second derivative at each row.
    curvatures: Vec<f64>,
    /// The interval asked for last, which is most often the next one too.
    recent: Cell<usize>,
}

impl Table {
    /// Takes at least two finite rows with a strictly increasing first column.
    pub fn new(rows: Vec<[f64; 2]>, interpolation: Interpolation) -> Self {
        let curvatures = if interpolation == Interpolation::Cubic { curvatures(&rows) } else { vec![] };
        Self { rows, interpolation, curvatures, recent: Cell::new(0) }
    }

    pub(crate) fn knots(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().map(|row| row[0])
    }

    pub(crate) fn at(&self, x: f64) -> f64 {
        let holds =
            |&i: &usize| self.rows.get(i..i + 2).is_some_and(|ends| ends[0][0] <= x && x < ends[1][0]);
        let near = [self.recent.get(), self.recent.get() + 1].into_iter().find(holds);
        let i = near.unwrap_or_else(|| {
            self.rows.partition_point(|row| row[0] <= x).clamp(1, self.rows.len() - 1) - 1
        });
        self.recent.set(i);
        let ([x0, y0], [x1, y1]) = (self.rows[i], self.rows[i + 1]);
        let (h, s) = (x1 - x0, ((x - x0) / (x1 - x0)).clamp(0.0, 1.0));
        match self.interpolation {
            Interpolation::Step => y0,
            Interpolation::Linear => y0 + s * (y1 - y0),
            Interpolation::Cubic => {
                let bend = (2.0 - s) * self.curvatures[i] + (1.0 + s) * self.curvatures[i + 1];
                y0 + s * (y1 - y0) - h * h / 6.0 * s * (1.0 - s) * bend
            }
        }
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
