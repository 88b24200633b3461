//! The flux of a linear law whose matrices are the same everywhere.

use super::interface::METRIC;
use super::kernel::{At, Kernel, Operand};
use slackwater_formula::pack::{ZERO, plus, plus_product, product};
use slackwater_formula::{Expr, Pack};
use slackwater_grid::packed;

/// An entry that is not zero, of the matrix in x or of that in y.
struct Entry {
    axis: usize,
    column: usize,
    value: f64,
}

pub struct Matrices {
    /// The entries of each row, and those of the transposed matrices.
    rows: Vec<Vec<Entry>>,
    transposed: Vec<Vec<Entry>>,
}

impl Matrices {
    /// From their pairs of entries, row by row. None unless all are numbers.
    pub fn new(pairs: &[[Expr; 2]]) -> Option<Self> {
        let m = pairs.len().isqrt();
        let [mut rows, mut transposed] = [(); 2].map(|()| (0..m).map(|_| vec![]).collect::<Vec<_>>());
        for (index, pair) in pairs.iter().enumerate() {
            let (row, column) = (index / m, index % m);
            for (axis, value) in [pair[0].as_number()?, pair[1].as_number()?].into_iter().enumerate() {
                if value != 0.0 {
                    rows[row].push(Entry { axis, column, value });
                    transposed[column].push(Entry { axis, column: row, value });
                }
            }
        }
        Some(Self { rows, transposed })
    }
}

impl Kernel for Matrices {
    fn apply(&self, at: At, operand: Operand, out: &mut [Pack]) {
        // Each point has the normals to the lines of ξ and of η.
        let (m, metrics) = (self.rows.len(), at.given.as_chunks::<METRIC>().0);
        let vectors = match operand {
            Operand::None => at.state,
            Operand::Change(vectors) | Operand::Weights(vectors) => vectors,
        };
        if let Operand::Weights(_) = operand {
            let points = metrics.iter().zip(vectors.chunks_exact(2 * m)).zip(out.chunks_exact_mut(m));
            return packed!(for ((metric, weights), out) in points {
                for (out, entries) in out.iter_mut().zip(&self.transposed) {
                    let mut sum = ZERO;
                    for &Entry { axis, column, value } in entries {
                        let in_xi = product(metric[axis], weights[column]);
                        sum = plus(sum, value, plus_product(in_xi, metric[2 + axis], weights[m + column]));
                    }
                    *out = sum;
                }
            });
        }
        let points = metrics.iter().zip(vectors.chunks_exact(m)).zip(out.chunks_exact_mut(2 * m));
        packed!(for ((metric, state), out) in points {
            for (row, entries) in self.rows.iter().enumerate() {
                let [mut in_x, mut in_y] = [ZERO; 2];
                for &Entry { axis, column, value } in entries {
                    if axis == 0 {
                        in_x = plus(in_x, value, state[column]);
                    } else {
                        in_y = plus(in_y, value, state[column]);
                    }
                }
                out[row] = plus_product(product(metric[0], in_x), metric[1], in_y);
                out[m + row] = plus_product(product(metric[2], in_x), metric[3], in_y);
            }
        });
    }
}
