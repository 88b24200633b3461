//! Where the solution has fronts that the goal depends on.
//!
//! With widths each level makes its fronts sharper, so the error of a cell says little about what it will be. And η is blind where
//! coarse cells damp a front away, since the dual then lacks it too. So a local mesh carries these fronts in its finest cells.

use slackwater_grid::Cells;
use slackwater_grid::reduce::{EMPTY, hull};
use slackwater_scheme::{Semidiscrete, Setup};

/// Each face to a coarser cell and each change of the mesh takes a little of a front's tails. This many such losses count in a run.
pub const LOSSES: f64 = 10.0;
/// A cell may be merged once or twice.
pub const WIDENINGS: [f64; 2] = [2.0, 4.0];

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

/// A smooth compression gets a viscosity once its cells are merged, which no order foretells. For each cell this is the rate of error
/// that would grow at order 2p + 1 to what the viscosity then does, ∫ ε |u_x φ_x| dx. The `viscosities` are those of `u` for the [`WIDENINGS`].
pub fn onsets(residual: &impl Semidiscrete, viscosities: &[Vec<f64>; 2], [u, phi]: [&[f64]; 2]) -> Vec<f64> {
    let (m, degree, cells) = (residual.setup().m(), residual.method().degree, residual.mesh().cells());
    let (size, mut rates) = (u.len() / cells, vec![0.0f64; cells]);
    for (widening, viscosities) in WIDENINGS.into_iter().zip(viscosities) {
        // The slopes are over this cell's width, and so ε has to be.
        let share = widening / widening.powi(2 * degree as i32 + 1);
        let in_cells = u.chunks_exact(size).zip(phi.chunks_exact(size));
        for ((rate, viscosity), (u, phi)) in rates.iter_mut().zip(viscosities).zip(in_cells) {
            let slopes: f64 = (m..2 * m).map(|entry| (4.0 * u[entry] * phi[entry]).abs()).sum();
            *rate = rate.max(share * viscosity * slopes);
        }
    }
    rates
}
