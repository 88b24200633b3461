//! The dual on a finer grid, with the mean-value Jacobian ā = ∫₀¹ f′(U + τ (u − U)) dτ.
//!
//! A forward solution on the finer grid stands in for the exact u.

use crate::Dual;
use slackwater_data::GAUSS_3;
use slackwater_error::Result;
use slackwater_grid::{Mesh, Step, Stepping, TimeGrid};
use slackwater_scheme::{Model, Replay, Stepper};

pub struct Refined<'a> {
    model: &'a Model,
    refinement: usize,
    dual: Dual<'a>,
    replay: Replay<'a>,
}

/// U + τ (u − U) on the fine mesh.
fn blend(coarse: &[f64], fine: &[f64], tau: f64) -> Vec<f64> {
    let cells = fine.chunks(fine.len() / coarse.len()).zip(coarse);
    cells.flat_map(|(fine, coarse)| fine.iter().map(move |fine| coarse + tau * (fine - coarse))).collect()
}

impl<'a> Refined<'a> {
    /// `fine` refines the mesh of the solution, which has the steps `times` and ends in `last`.
    pub fn new(model: &'a Model, fine: &'a Mesh, times: &'a TimeGrid, last: &[f64]) -> Result<Self> {
        let refinement = fine.cells() / last.len();
        let (replay, fine_last) = Replay::new(Stepper::new(model, fine)?, times, refinement)?;
        Ok(Self { model, refinement, dual: Dual::new(model, fine, &blend(last, &fine_last, 0.5)), replay })
    }

    fn coarsen(&self, fine: &[f64]) -> Vec<f64> {
        fine.chunks(self.refinement).map(|cell| cell.iter().sum::<f64>() / self.refinement as f64).collect()
    }

    /// Means over the coarse cells, like [`Self::phi`].
    pub fn w(&self) -> Vec<f64> {
        self.coarsen(&self.dual.w)
    }

    pub fn phi(&self) -> Vec<f64> {
        self.coarsen(&self.dual.phi)
    }

    /// Goes back over one coarse step. Returns what the indicators need of φ on each coarse cell: its means at the
    /// time when U jumps, on the left face and on the right face, each less its mean over the cell and step.
    pub fn step_back(&mut self, step: Step, u: &[f64]) -> Result<[Vec<f64>; 3]> {
        let at_end = self.phi();
        let [mut mean, mut left, mut right] = std::array::from_fn(|_| vec![0.0; u.len()]);
        for (part, fine) in self.replay.pop()?.into_iter().rev() {
            let (mut a, mut node) = (vec![0.0; fine.len()], vec![0.0; fine.len()]);
            for &(tau, weight) in GAUSS_3 {
                self.model.law.jacobian(&blend(u, &fine, tau), &mut node);
                a.iter_mut().zip(&node).for_each(|(a, node)| *a += weight * node);
            }
            self.dual.step_back(part, &blend(u, &fine, 0.5), &a);

            let (share, lag) = (part.k() / step.k(), 0.5 * part.k());
            let on_face =
                |cell: usize, side: usize| self.dual.trace(cell, side) + lag * self.dual.sides[side][cell];
            for j in 0..u.len() {
                let cells = j * self.refinement..(j + 1) * self.refinement;
                left[j] += share * on_face(cells.start, 0);
                right[j] += share * on_face(cells.end - 1, 1);
                let faces: f64 = cells.map(|cell| on_face(cell, 0) + on_face(cell, 1)).sum();
                mean[j] += 0.5 * share * faces / self.refinement as f64;
            }
        }
        let at_jump = if step.stepping == Stepping::Explicit { at_end } else { self.phi() };
        Ok([at_jump, left, right].map(|phi| phi.iter().zip(&mean).map(|(phi, mean)| phi - mean).collect()))
    }
}
