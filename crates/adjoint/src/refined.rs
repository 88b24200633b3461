//! The dual on a finer grid, with the mean-value Jacobian ā = ∫₀¹ f′(U + τ (u − U)) dτ.
//!
//! A forward solution on the finer grid stands in for the exact u.

use crate::{Detailed, Dual, Edges};
use slackwater_data::GAUSS_3;
use slackwater_error::Result;
use slackwater_grid::{Mesh, Step, TimeGrid};
use slackwater_scheme::{Model, Replay, Stepper};

pub struct Refined<'a> {
    model: &'a Model,
    refinement: usize,
    dual: Box<dyn Dual<'a> + 'a>,
    replay: Replay<'a>,
}

/// U + τ (u − U) on the fine mesh, for m variables.
fn blend(m: usize, coarse: &[f64], fine: &[f64], tau: f64) -> Vec<f64> {
    let cells = fine.chunks(m * fine.len() / coarse.len()).zip(coarse.chunks(m));
    let pairs = cells.flat_map(|(fine, coarse)| fine.iter().zip(coarse.iter().cycle()));
    pairs.map(|(fine, coarse)| coarse + tau * (fine - coarse)).collect()
}

impl<'a> Refined<'a> {
    /// `fine` refines the mesh of the solution, which has the steps `times` and ends in `last`.
    pub fn new(model: &'a Model, fine: &'a Mesh, times: &'a TimeGrid, last: &[f64]) -> Result<Self> {
        let refinement = fine.cells() * model.m / last.len();
        let (replay, fine_last) = Replay::new(
            Stepper::new(model, fine, slackwater_scheme::Method::limited(0))?,
            times,
            refinement,
        )?;
        Ok(Self {
            model,
            refinement,
            dual: crate::at_end(model, fine, &blend(model.m, last, &fine_last, 0.5), false),
            replay,
        })
    }

    /// For each coarse cell, the sum over its parts of weight(place of the part, from 0 to 1) × value.
    fn gather(&self, fine: &[f64], weight: impl Fn(f64) -> f64) -> Vec<f64> {
        let (m, parts) = (self.model.m, self.refinement);
        let term = |cell: &[f64], i: usize, part: usize| {
            weight((part as f64 + 0.5) / parts as f64) * cell[part * m + i]
        };
        fine.chunks(m * parts)
            .flat_map(|cell| (0..m).map(|i| (0..parts).map(|part| term(cell, i, part)).sum()))
            .collect()
    }
}

impl Detailed for Refined<'_> {
    fn means(&mut self) -> [Vec<f64>; 2] {
        let state = self.dual.state();
        [state.w.clone(), state.sensitivity()]
            .map(|fine| self.gather(&fine, |_| (self.refinement as f64).recip()))
    }

    fn step_back(&mut self, step: Step, u: &[f64]) -> Result<Edges> {
        let m = self.model.m;
        let mut edges: Edges = std::array::from_fn(|_| vec![0.0; u.len()]);
        let mut of_part: Edges = std::array::from_fn(|_| vec![0.0; u.len() * self.refinement]);
        let mut reached = step.end;
        while reached > step.start {
            let (part, fine) = self.replay.pop()?;
            reached = part.start;
            let (mut a, mut node) = (vec![0.0; fine.len() * m], vec![0.0; fine.len() * m]);
            for &(tau, weight) in GAUSS_3 {
                self.model.law.jacobian(&blend(m, u, fine, tau), &mut node);
                a.iter_mut().zip(&node).for_each(|(a, node)| *a += weight * node);
            }
            self.dual.step_back(part, &blend(m, u, fine, 0.5), Some(&a));
            self.dual.edges(part, &mut of_part);

            // φ changes by twice its edge across a part. The farther that is from the coarse edge, the less of the
            // coarse mean it moves.
            let (share, place) =
                (part.k() / step.k(), (0.5 * (part.start + part.end) - step.start) / step.k());
            let gathered = [
                self.gather(&of_part[0], |_| {
                    2.0 * step.stepping.pick(place, 1.0 - place) / self.refinement as f64
                }),
                self.gather(&of_part[1], |place| 2.0 * share * (1.0 - place)),
                self.gather(&of_part[2], |place| 2.0 * share * place),
            ];
            for (edge, terms) in edges.iter_mut().zip(gathered) {
                edge.iter_mut().zip(terms).for_each(|(edge, term)| *edge += term);
            }
        }
        Ok(edges)
    }
}
