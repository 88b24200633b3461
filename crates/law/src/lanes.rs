//! Loops over points whose numbers lie in rows, written so that they vectorise.

use crate::Site;
use std::array::from_fn;

/// The points that one pass of [`across`] takes.
const LANES: usize = 32;

/// Calls `point` with the I inputs of each point, and stores its O outputs. Each is a row of W or of V numbers.
/// The rows are turned into columns on the way, so that the loop over the points vectorises.
#[inline(always)]
pub fn across<const I: usize, const W: usize, const O: usize, const V: usize>(
    inputs: [&[f64]; I],
    sites: &[Site],
    mut outputs: [&mut [f64]; O],
    point: impl Fn([[f64; W]; I], Site) -> [[f64; V]; O],
) {
    let count = outputs[0].len() / V;
    if count < 8 {
        for at in 0..count {
            let results = point(
                from_fn(|i| from_fn(|w| inputs[i][at * W + w])),
                sites.get(at).copied().unwrap_or_default(),
            );
            outputs
                .iter_mut()
                .zip(results)
                .for_each(|(output, result)| output[at * V..][..V].copy_from_slice(&result));
        }
        return;
    }
    let (mut columns, mut shapes, mut results) =
        ([[[0.0; LANES]; W]; I], [[0.0; LANES]; 3], [[[0.0; LANES]; V]; O]);
    for first in (0..count).step_by(LANES) {
        let taken = LANES.min(count - first);
        for i in 0..I {
            to_columns(&inputs[i][first * W..][..taken * W], &mut columns[i]);
        }
        to_columns(sites.get(first..first + taken).unwrap_or_default().as_flattened(), &mut shapes);
        for lane in 0..taken.next_multiple_of(8).min(LANES) {
            let mut rows = [[0.0; W]; I];
            for i in 0..I {
                for w in 0..W {
                    rows[i][w] = columns[i][w][lane];
                }
            }
            let found = point(rows, [shapes[0][lane], shapes[1][lane], shapes[2][lane]]);
            for o in 0..O {
                for v in 0..V {
                    results[o][v][lane] = found[o][v];
                }
            }
        }
        for o in 0..O {
            for (lane, row) in
                outputs[o][first * V..][..taken * V].chunks_exact_mut(V).take(LANES).enumerate()
            {
                for v in 0..V {
                    row[v] = results[o][v][lane];
                }
            }
        }
    }
}

/// The same for one short row of inputs and one of outputs, which the compiler turns into columns itself.
#[inline(always)]
pub fn along<const W: usize, const V: usize>(
    inputs: &[f64],
    outputs: &mut [f64],
    point: impl Fn([f64; W]) -> [f64; V],
) {
    for (input, output) in inputs.as_chunks::<W>().0.iter().zip(outputs.as_chunks_mut::<V>().0) {
        *output = point(*input);
    }
}

#[inline(always)]
fn to_columns<const W: usize>(rows: &[f64], columns: &mut [[f64; LANES]; W]) {
    for (lane, row) in rows.chunks_exact(W).take(LANES).enumerate() {
        for w in 0..W {
            columns[w][lane] = row[w];
        }
    }
}
