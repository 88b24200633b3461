//! Shares out a weighted residual among the cells.

use slackwater_grid::with_size;
use slackwater_scheme::Space;

/// Adds `factor` × dual · residual of each cell to `eta`.
pub fn add_products(space: &Space, factor: f64, dual: &[f64], residual: &[f64], eta: &mut [f64]) {
    with_size!(space.model.m, |m| for (dual, residual) in
        dual.chunks_exact(space.row).zip(residual.chunks_exact(space.row))
    {
        for (eta, (dual, residual)) in eta.iter_mut().zip(dual.chunks_exact(m).zip(residual.chunks_exact(m)))
        {
            let mut sum = 0.0;
            for i in 0..m {
                sum += dual[i] * residual[i];
            }
            *eta += factor * sum;
        }
    });
}

/// Sums those products by parts along a run of neighbouring cells. Their sum stays as it is.
///
/// An error in a flux is a gain of one cell and a loss of the next, so the two products nearly cancel. Summed by parts
/// it meets only the difference of the dual, and the magnitudes of the indicators stay as small as their sum.
pub fn sum_by_parts(
    space: &Space,
    factor: f64,
    dual: &[f64],
    residual: &[f64],
    run: &[usize],
    eta: &mut [f64],
) {
    let m = space.model.m;
    for variable in 0..m {
        let mut carried = 0.0;
        for (index, &cell) in run.iter().enumerate() {
            let entries = || (cell * m + variable..dual.len()).step_by(space.row);
            let mean_dual =
                entries().map(|i| dual[i]).sum::<f64>() / entries().map(|i| space.masses[i]).sum::<f64>();
            if let Some(&before) = index.checked_sub(1).map(|index| &run[index]) {
                eta[before] -= factor * carried * mean_dual;
                eta[cell] += factor * carried * mean_dual;
            }
            carried += entries().map(|i| space.masses[i] * residual[i]).sum::<f64>();
        }
    }
}
