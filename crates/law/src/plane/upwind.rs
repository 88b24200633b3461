//! The upwind flux of a linear law along any normal, also where the medium jumps.

use super::interface::FACE;
use super::kernel::{At, Kernel, Operand};
use crate::eigen::find_waves;
use crate::waves::Waves;
use nalgebra::DMatrix;
use slackwater_formula::Pack;
use slackwater_formula::pack::{ZERO, plus, plus_product, product, times};
use slackwater_grid::packed;
use slackwater_grid::reduce::max_abs;

/// A wave that is slower than this share of the fastest one stands still.
pub const STILL: f64 = 1e-9;

/// F = B₁ u₁ + B₂ u₂, with the two matrices given row by row.
pub struct Upwind {
    pub m: usize,
}

/// The matrix that picks from a jump of the flux the waves that run back into the first medium, and half of those that
/// stand still. The others run on into the second.
pub fn backward_part(matrices: [&[f64]; 2]) -> Option<DMatrix<f64>> {
    let (m, mut waves) = (matrices[0].len().isqrt(), [Waves::default(), Waves::default()]);
    matrices.iter().zip(&mut waves).try_for_each(|(matrix, waves)| find_waves(matrix, waves)).ok()?;
    let still = STILL * max_abs(&waves[0].speeds);
    let mut vectors = vec![];
    let mut shares = vec![];
    for ((own, of_first, _), (other, of_second, _)) in waves[0].fields().zip(waves[1].fields()) {
        let speed = 0.5 * (own + other);
        vectors.extend_from_slice(if speed > still { of_second } else { of_first });
        shares.push(if speed.abs() <= still { 0.5 } else { f64::from(speed < 0.0) });
    }
    let vectors = DMatrix::from_column_slice(m, m, &vectors);
    Some(&vectors * DMatrix::from_diagonal(&shares.into()) * vectors.clone().try_inverse()?)
}

impl Kernel for Upwind {
    fn apply(&self, at: At, operand: Operand, out: &mut [Pack]) {
        let m = self.m;
        let (is_transposed, vectors) = match operand {
            Operand::None => (false, at.state),
            Operand::Change(changes) => (false, changes),
            Operand::Weights(weights) => (true, weights),
        };
        let rows = at.given.chunks_exact(FACE + 2 * m * m).zip(vectors.chunks_exact(2 * m));
        packed!(for ((given, vector), out) in rows.zip(out.chunks_exact_mut(2 * m)) {
            let (length, matrix) = (given[FACE - 1], &given[FACE..]);
            if is_transposed {
                for (column, out) in out.iter_mut().enumerate() {
                    let mut sum = ZERO;
                    for row in 0..m {
                        let weight = plus(vector[row], -1.0, vector[m + row]);
                        sum = plus_product(sum, matrix[2 * m * row + column], weight);
                    }
                    *out = product(sum, length);
                }
            } else {
                for row in 0..m {
                    let mut sum = ZERO;
                    for (entry, value) in matrix[2 * m * row..][..2 * m].iter().zip(vector) {
                        sum = plus_product(sum, *entry, *value);
                    }
                    out[row] = product(sum, length);
                    out[m + row] = times(-1.0, out[row]);
                }
            }
        });
    }
}
