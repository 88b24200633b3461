//! The cells that must stay among the finest, although their errors are small.

use slackwater_grid::reduce::{max_abs, range_of_each};
use slackwater_scheme::{Setup, Space};

/// Those at a strong contact in a stored state. No viscosity keeps it from ringing in coarser ones, and the density would turn negative there.
/// `finest` gives the width of the finest cells as a share of each cell's own.
pub fn at_contacts(
    space: &Space,
    modes: &[f64],
    is_viscous: &[bool],
    finest: &dyn Fn(usize) -> f64,
) -> Vec<usize> {
    /// The share of its mean by which the density may vary within one of the finest cells. A contact where it falls to a third reaches that.
    const STEEP: f64 = 0.08;
    let (Space { model, basis, .. }, m) = (space, space.model.m);
    let is_steep = |&(cell, modes): &(usize, &[f64])| {
        let variation: f64 = modes[m..].iter().step_by(m).map(|mode| mode.abs()).sum();
        // Some sensors take a contact for a weak shock.
        let is_shock = is_viscous[cell] && !model.smears_contacts();
        modes[0] > 0.0 && finest(cell) * variation > STEEP * modes[0] && !is_shock
    };
    modes.chunks_exact(basis.nodes() * m).enumerate().filter(is_steep).map(|(cell, _)| cell).collect()
}

/// Those at any front, for a goal that is a peak. Its dual feels one crest alone, but a front that rings in coarser cells would raise another.
pub fn at_fronts(space: &Space, modes: &[f64], finest: &dyn Fn(usize) -> f64) -> Vec<usize> {
    /// The share of a variable's range that its highest mode may have in one of the finest cells.
    const SMOOTH: f64 = 1e-4;
    /// Rounding makes no front in a variable that is constant.
    const NOISE: f64 = 1e-10;
    let (m, degree) = (space.model.m, space.basis.degree);
    let ranges = range_of_each(modes, (degree + 1) * m, m);
    let most: Vec<f64> =
        ranges.map(|[low, high]| SMOOTH * (high - low) + NOISE * max_abs(&[low, high])).collect();
    let is_rough = |(cell, modes): &(usize, &[f64])| {
        modes[degree * m..]
            .iter()
            .zip(&most)
            .any(|(mode, most)| finest(*cell).powi(degree as i32) * mode.abs() > *most)
    };
    modes.chunks_exact((degree + 1) * m).enumerate().filter(is_rough).map(|(cell, _)| cell).collect()
}

/// At degree 0, those where the state varies and a goal feels it. Where the dual is constant no smearing shows in η, until coarser
/// cells have spread the wave to where it is not.
pub fn in_felt_waves(Space { model, mesh, .. }: &Space, u: &[f64], duals: &[Vec<f64>]) -> Vec<usize> {
    /// As a share of the greatest slope of the state, and of the greatest φ.
    const FAINT: f64 = 1e-3;
    let (m, cells) = (model.m, mesh.cells());
    let is_strong = |size: &dyn Fn(usize) -> f64| {
        let sizes: Vec<f64> = (0..cells).map(|cell| size(cell).abs() * mesh.inverse_widths()[cell]).collect();
        let most = max_abs(&sizes);
        sizes.into_iter().map(|size| size > FAINT * most).collect::<Vec<bool>>()
    };
    let varies = is_strong(&|cell| u[(cell + 1).min(cells - 1) * m] - u[cell.saturating_sub(1) * m]);
    let felt: Vec<Vec<bool>> = duals.iter().map(|dual| is_strong(&|cell| dual[cell * m])).collect();
    (0..cells).filter(|&cell| varies[cell] && felt.iter().any(|felt| felt[cell])).collect()
}
