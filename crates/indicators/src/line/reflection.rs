//! What a shock leaves behind when it passes an open end at which another wave enters.
//!
//! No finer mesh reduces that reflection, and no residual shows it. It is smaller than the range of the state, and acts on a goal
//! only as far as the dual is at that end from then on.

use serde::{Deserialize, Serialize};
use slackwater_grid::reduce::{dot, range_of_each};
use slackwater_scheme::{Boundary, Point, Residual, Space};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Reflections {
    /// For each goal, each end and each variable: ∫ |φ| dt from the time of the sweep on.
    felt: Vec<[Vec<f64>; 2]>,
    /// For each goal and each end, the most that the shocks so far may have done.
    errors: Vec<[f64; 2]>,
}

impl Reflections {
    pub fn new(Space { model, .. }: &Space) -> Self {
        let goals = model.goals.len();
        Self { felt: vec![[vec![0.0; model.m], vec![0.0; model.m]]; goals], errors: vec![[0.0; 2]; goals] }
    }

    /// Adds duals that last for this `duration`.
    pub fn add(&mut self, space: &Space, duals: &[Vec<f64>], duration: f64) {
        let (m, nodes) = (space.model.m, space.basis.nodes() as f64);
        for side in (0..2).filter(|&side| matches!(space.model.boundaries[side], Boundary::Outflow)) {
            for (felt, dual) in self.felt.iter_mut().zip(duals) {
                for entry in space.entries_at_end(side) {
                    felt[side][entry % m] += duration / nodes * (dual[entry] / space.masses[entry]).abs();
                }
            }
        }
    }

    /// Takes note of an evaluated point.
    pub fn look(&mut self, residual: &Residual, point: &Point) {
        let m = residual.space.model.m;
        for side in (0..2).filter(|&side| residual.has_shock_at_open_end(point, side)) {
            let speed = residual.fastest_wave(point);
            let fluxes: Vec<f64> =
                range_of_each(&point.u, m, m).map(|[low, high]| speed * (high - low)).collect();
            for (errors, felt) in self.errors.iter_mut().zip(&self.felt) {
                errors[side] = errors[side].max(dot(&felt[side], &fluxes));
            }
        }
    }

    /// For each goal.
    pub fn errors(&self) -> Vec<f64> {
        self.errors.iter().map(|[left, right]| left + right).collect()
    }
}
