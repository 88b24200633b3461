//! Where the solution has fronts that the goal depends on.
//!
//! With widths each level makes its fronts sharper, so the error of a cell says little about what it will be. And η is blind where
//! coarse cells damp a front away, since the dual then lacks it too. So a local mesh carries these fronts in its finest cells.

use slackwater_grid::Cells;
use slackwater_grid::reduce::{EMPTY, hull};
use slackwater_scheme::Setup;

/// For each cell about ℓ⁴ ∫ |φ| u_xx² / (the range of u), from the stored modes. At a front that is as large as its part of η_ℓ, and
/// in smooth flow it is of fourth order. `finest` gives the width ℓ of the level's fronts as a share of each cell's own.
pub fn felt(
    model: &dyn Setup,
    (mesh, degree): (&dyn Cells, usize),
    [u, phi]: [&[f64]; 2],
    finest: impl Fn(usize) -> f64,
) -> Vec<f64> {
    let (m, size, order) = (model.m(), model.m() * model.modes(degree), degree.min(2));
    // Mode 1 is h u_x / 2, and mode 2 is h² u_xx / 12.
    let per_mode = [0.0, 2.0, 12.0][order];
    let of_order = |mode: &usize| mode % (degree + 1) + mode / (degree + 1) == order;
    let (modes, mut sums): (Vec<usize>, _) =
        ((0..size / m).filter(of_order).collect(), vec![0.0; mesh.cells()]);
    for variable in 0..m {
        let [least, most] = u[variable..].iter().step_by(size).fold(EMPTY, |all, &mean| hull(all, [mean; 2]));
        for (cell, (u, phi)) in u.chunks_exact(size).zip(phi.chunks_exact(size)).enumerate() {
            let bend = per_mode
                * finest(cell).powi(order as i32)
                * modes.iter().map(|mode| u[mode * m + variable].abs()).sum::<f64>();
            let weight = phi[variable..].iter().step_by(m).map(|mode| mode.abs()).sum::<f64>();
            sums[cell] += mesh.extent(cell)[2] * weight * bend * (bend / (most - least)).min(1.0);
        }
    }
    sums
}
