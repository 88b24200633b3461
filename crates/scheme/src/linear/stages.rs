//! The linearised equations of both Radau stages.
//!
//! A cell's rows test with (1 − ξ)/2 for both stages, and then with (1 + ξ)/2. Each half meets only one neighbour, which
//! halves the work of the solver. The columns are the means and slopes of the first stage, and then of the second.

use super::{INVERSE, Operator, RADAU};
use crate::Tridiagonal;
use slackwater_grid::with_size;

pub struct Stages {
    single: Tridiagonal,
    matrix: Tridiagonal,
    /// In the order of the columns, like the equations that test with 1 and with ξ.
    pub vector: Vec<f64>,
    m: usize,
}

impl Stages {
    pub fn new(cells: usize, m: usize) -> Self {
        let (single, matrix) = (Tridiagonal::new(cells, 2 * m), Tridiagonal::with_reach(cells, 4 * m, 2 * m));
        Self { single, matrix, vector: vec![0.0; 4 * m * cells], m }
    }

    /// Sets the rows of one stage, and leaves the operator linearised at its state.
    pub fn linearise(&mut self, operator: &mut Operator, stage: usize, u: &[f64], k: f64) {
        operator.linearise(u, RADAU[stage].1, &mut self.single);
        let Self { single, matrix, m, .. } = self;
        with_size!(*m, |m| {
            let (width, area) = (2 * m, 4 * m * m);
            // Within a half of the rows, where this stage's start.
            let (first, own, other) = (stage * area, stage * width, (1 - stage) * width);
            for (single, both) in [(&single.lower, &mut matrix.lower), (&single.upper, &mut matrix.upper)] {
                for (single, both) in single.chunks_exact(area).zip(both.chunks_exact_mut(2 * area)) {
                    for (single, row) in
                        single.chunks_exact(width).zip(both[first..][..area].chunks_exact_mut(2 * width))
                    {
                        for (entry, single) in row[own..][..width].iter_mut().zip(single) {
                            *entry = k * single;
                        }
                    }
                }
            }
            let blocks = single.diagonal.chunks_exact(area).zip(matrix.diagonal.chunks_exact_mut(4 * area));
            for (j, (single, both)) in blocks.enumerate() {
                let [a, b] = operator.mass(j);
                for (half, sign) in [(0, -1.0), (2 * area, 1.0)] {
                    for (i, row) in both[half + first..][..area].chunks_exact_mut(2 * width).enumerate() {
                        let tested =
                            single[i * width..][..width].iter().zip(&single[(m + i) * width..][..width]);
                        for (entry, (mean, slope)) in row[own..][..width].iter_mut().zip(tested) {
                            *entry = 0.5 * k * (mean + sign * slope);
                        }
                        // The stages meet only through the mass matrix.
                        for (column, mass) in
                            [(i, 0.5 * (a + sign * b)), (m + i, 0.5 * (b + sign * a * (1.0 / 3.0)))]
                        {
                            row[own + column] += INVERSE[stage][stage] * mass;
                            row[other + column] = INVERSE[stage][1 - stage] * mass;
                        }
                    }
                }
            }
        });
    }

    /// Replaces `vector` with the solution, for the equations or for their transpose.
    pub fn solve(&mut self, transposed: bool) {
        if transposed {
            self.matrix.solve(&mut self.vector, true);
        }
        with_size!(self.m, |m| for cell in self.vector.chunks_exact_mut(4 * m) {
            for i in 0..m {
                let [a, b, c, d] =
                    [0.5 * cell[i], 0.5 * cell[m + i], 0.5 * cell[2 * m + i], 0.5 * cell[3 * m + i]];
                [cell[i], cell[m + i], cell[2 * m + i], cell[3 * m + i]] =
                    if transposed { [a + c, c - a, b + d, d - b] } else { [a - b, c - d, a + b, c + d] };
            }
        });
        if !transposed {
            self.matrix.solve(&mut self.vector, false);
        }
    }

    pub fn put(&mut self, stage: usize, values: &[f64]) {
        with_size!(self.m, |m| for (both, own) in
            self.vector.chunks_exact_mut(4 * m).zip(values.chunks_exact(2 * m))
        {
            both[2 * m * stage..][..2 * m].copy_from_slice(own);
        });
    }

    pub fn take(&self, stage: usize, values: &mut [f64]) {
        with_size!(self.m, |m| for (both, own) in
            self.vector.chunks_exact(4 * m).zip(values.chunks_exact_mut(2 * m))
        {
            own.copy_from_slice(&both[2 * m * stage..][..2 * m]);
        });
    }
}
