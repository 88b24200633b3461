//! Sums the indicators by parts.
//!
//! Where two schemes differ in a flux, one cell gains what its neighbour loses. At a shock those two errors are large on every
//! mesh, and only their sum falls. So each cell hands on the part that the mean of both cells' duals weights.

use crate::faces::Contact;
use crate::packs::{ZERO, for_blocks, packs, plus};
use crate::residual::Residual;
use crate::space::Space;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::Cells;

impl Residual<'_> {
    /// What leaves each cell through each of its sides, in the state that it has evaluated last.
    pub fn outflows(&self) -> Vec<Pack> {
        let (Space { basis, blocks, model, .. }, n) = (&*self.space, self.space.basis.nodes());
        let (m, weights) = (model.m, &basis.rule.weights);
        let scale: f64 = (0..n).map(|node| weights[node] * basis.derivative.row(node)[n + 1]).sum();
        let mut outflows = vec![ZERO; blocks * 4 * m];
        for_blocks(&mut outflows, 4 * m, (4 * n + 1) * m, |block, out, room| {
            let (outward, room) = room.split_at_mut(4 * n * m);
            self.collect(block, &self.fluxes, outward, room);
            for (point, fluxes) in outward.chunks_exact(m).enumerate() {
                for (out, flux) in out[point / n * m..].iter_mut().zip(fluxes) {
                    *out = plus(*out, scale * weights[point % n], *flux);
                }
            }
        });
        outflows
    }
}

impl Space<'_> {
    /// For each cell, the difference of two schemes' [outflows](Residual::outflows) to its neighbours, weighted with the mean
    /// of a dual on both sides. These add up to zero.
    pub fn handed_on(&self, dual: &[f64], [first, second]: [&[Pack]; 2]) -> Vec<f64> {
        let (m, cells) = (self.model.m, self.mesh.cells());
        let mean = |index: usize| {
            let (cell, variable) = (index / m, index % m);
            let total = |field: &[f64]| -> f64 {
                self.of_block(packs(field), cell / LANES)[variable..]
                    .iter()
                    .step_by(m)
                    .map(|pack| pack[cell % LANES])
                    .sum()
            };
            total(dual) / total(&self.masses)
        };
        let means: Vec<f64> = (0..cells * m).map(mean).collect();
        let difference = |cell: usize, side: usize, variable: usize| {
            let pack = (cell / LANES * 4 + side) * m + variable;
            first[pack][cell % LANES] - second[pack][cell % LANES]
        };
        let mut handed = vec![0.0; cells];
        for &Contact { cells: [cell, other], side: own, other_side: others } in &self.faces.contacts {
            let [cell, other] = [cell, other].map(|cell| cell as usize);
            let flux = |variable: usize| {
                let leaving = difference(cell, own.into(), variable);
                others.map_or(leaving, |side| 0.5 * (leaving - difference(other, side.into(), variable)))
            };
            let weighted =
                |variable| 0.5 * flux(variable) * (means[cell * m + variable] + means[other * m + variable]);
            let passing: f64 = (0..m).map(weighted).sum();
            handed[cell] += passing;
            handed[other] -= passing;
        }
        handed
    }
}
