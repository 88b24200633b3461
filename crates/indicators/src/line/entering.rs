//! −ℓ dJ/dℓ of the jumps that enter through a boundary.
//!
//! Widening such a jump lets in more before it and less after it, which nearly cancels. So the terms are summed by parts in time,
//! and meet only the change of the dual.

use super::localise::add_products;
use crate::spatial::Cells;
use serde::{Deserialize, Serialize};
use slackwater_basis::combine;
use slackwater_scheme::{Point, Residual, Semidiscrete};

/// The share by which the jumps are widened, for a difference quotient.
const WIDER: f64 = 1e-6;

#[derive(Clone, Default, Serialize, Deserialize)]
struct End {
    /// What the widening has let into the end's cell since the sweep came to the jump.
    carried: Vec<f64>,
    /// For each goal, what it has done to the flux that the goal takes, and all that is held back from η so far.
    of_fluxes: Vec<f64>,
    held: Vec<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Entering([End; 2]);

impl Entering {
    /// Evaluates a point that lasts for `duration`, and adds its terms to the `cells` of each goal.
    pub fn evaluate(
        &mut self,
        (residual, point): (&mut Residual, &mut Point),
        duals: &[Vec<f64>],
        duration: f64,
        cells: &mut [Cells],
    ) {
        let widened =
            residual.evaluate_widened(point, WIDER).then(|| (point.rate.clone(), point.goal_rates.clone()));
        residual.evaluate(point);
        self.pay_out(cells);
        let Some((mut change, goal_rates)) = widened else {
            *self = Self::default();
            return;
        };
        combine([(-1.0, &point.rate[..])], &mut change, true);
        let (space, m, factor) = (&residual.space, residual.space.model.m, -duration / WIDER);
        let entries = |side: usize| space.entries_at_end(side);
        // The goal's change is that of a flux, so it belongs to the end that has changed most.
        let [left, right] = [0, 1].map(|side| entries(side).map(|entry| change[entry].abs()).sum::<f64>());
        for (side, End { carried, of_fluxes, held }) in self.0.iter_mut().enumerate() {
            carried.resize(space.basis.nodes() * m, 0.0);
            of_fluxes.resize(cells.len(), 0.0);
            carried.iter_mut().zip(entries(side)).for_each(|(sum, entry)| *sum += factor * change[entry]);
            held.clear();
            for (goal, Cells { of_width, .. }) in cells.iter_mut().enumerate() {
                let of_flux = f64::from(side == usize::from(right > left))
                    * factor
                    * (goal_rates[goal].value - point.goal_rates[goal].value);
                of_fluxes[goal] += of_flux;
                held.push(
                    of_fluxes[goal]
                        + carried
                            .iter()
                            .zip(entries(side))
                            .map(|(sum, entry)| sum * duals[goal][entry])
                            .sum::<f64>(),
                );
                of_width[side * (space.mesh.cells() - 1)] += of_flux - held[goal];
            }
        }
        for (dual, cells) in duals.iter().zip(cells) {
            add_products(space, factor, dual, &change, &mut cells.of_width);
        }
    }

    /// Adds what it has held back.
    pub fn pay_out(&mut self, cells: &mut [Cells]) {
        for (side, end) in self.0.iter_mut().enumerate() {
            for (held, Cells { of_width, .. }) in end.held.drain(..).zip(&mut *cells) {
                let cell = side * (of_width.len() - 1);
                of_width[cell] += held;
            }
        }
    }
}
