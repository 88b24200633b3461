//! Thin water and dry land, where an estimate sees less than elsewhere. All states here are cell means.

use crate::model::Model;
use slackwater_grid::Mesh;
use slackwater_grid::reduce::{EMPTY, hull, sum};

/// A cell is dry below this share of the greatest depth or density.
const EMPTIED: f64 = 1e-3;
/// A flow is a sheet if more than this share of it is.
const OF_SHEET: f64 = 0.1;

/// Whether one of these depths or densities is next to nothing.
pub fn is_emptied<'m>(masses: impl IntoIterator<Item = &'m f64>) -> bool {
    let [least, most] = masses.into_iter().fold(EMPTY, |all, &mass| hull(all, [mass; 2]));
    least <= EMPTIED * most
}

impl Model {
    /// Whether a state of any degree borders on a dry bed or a vacuum.
    pub fn has_front(&self, mesh: &Mesh, u: &[f64]) -> bool {
        self.law.balance().is_some() && is_emptied(u.iter().step_by(u.len() / mesh.cells()))
    }

    /// Whether water runs down a bed that drops by more than its depth from cell to cell. Its surface then follows the
    /// bed, whereas the limiter and the paper's scheme take it for level. The cells count by their `weight`.
    pub fn is_sheet(&self, mesh: &Mesh, u: &[f64], weight: impl Fn(usize) -> f64) -> bool {
        if !self.is_water() || self.shape.is_none() {
            return false;
        }
        let (depth, wet) = (|cell: usize| u[2 * cell], wet_cells(u));
        let beds: Vec<f64> = (0..mesh.cells()).map(|cell| self.shape_at(mesh.centre(cell))).collect();
        let pairs = (1..mesh.cells()).filter(|&cell| wet[cell - 1] && wet[cell]);
        let is_thin = |&cell: &usize| {
            let (drop, deepening) = (beds[cell - 1] - beds[cell], depth(cell) - depth(cell - 1));
            depth(cell).max(depth(cell - 1)) < drop.abs() && (deepening - drop).abs() > 0.5 * drop.abs()
        };
        let weights = |cells: Vec<usize>| sum(&cells.into_iter().map(&weight).collect::<Vec<_>>());
        weights(pairs.clone().filter(is_thin).collect()) > OF_SHEET * weights(pairs.collect())
    }

    /// Whether the goal feels dry land that moving water could have reached by the time `t`. The tip of a computed
    /// front lags behind the true one, and no residual shows the water that is missing there.
    pub fn feels_tip(&self, mesh: &Mesh, u: &[f64], phi: &[f64], t: f64) -> bool {
        if !self.is_water() || !self.has_front(mesh, u) {
            return false;
        }
        let wet = wet_cells(u);
        let states = || u.chunks_exact(2).zip(&wet).filter(|(_, wet)| **wet).map(|(state, _)| state);
        let flow = states().map(|state| (state[1] / state[0]).abs()).fold(0.0, f64::max);
        let speed = self.law_on(mesh).max_speed(&[u]);
        let shores = (1..mesh.cells()).filter(|&face| wet[face - 1] != wet[face]);
        let shores: Vec<f64> = shores.map(|face| mesh.faces()[face]).collect();
        let is_in_reach = |cell: usize| {
            let reach = speed * t + mesh.widths()[cell];
            shores.iter().any(|shore| (mesh.centre(cell) - shore).abs() <= reach)
        };
        let is_felt = |cell: usize| phi[2 * cell] != 0.0 || phi[2 * cell + 1] != 0.0;
        flow > 1e-6 * speed && (0..mesh.cells()).any(|cell| !wet[cell] && is_felt(cell) && is_in_reach(cell))
    }
}

fn wet_cells(u: &[f64]) -> Vec<bool> {
    let deepest = u.iter().step_by(2).copied().fold(0.0, f64::max);
    u.iter().step_by(2).map(|&depth| depth > EMPTIED * deepest).collect()
}
