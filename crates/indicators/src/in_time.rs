//! The part of the error in time. A step is taken again in two halves, which by Richardson's rule shows its own error,
//! and the dual at its end weights that.

use crate::spatial::InSpace;
use slackwater_adjoint::Sweep;
use slackwater_grid::reduce::sum_and_sum_abs;
use slackwater_grid::{Stepping, room};
use slackwater_scheme::{Integrator, Semidiscrete};

pub struct InTime<R: Semidiscrete> {
    /// For implicit steps. Explicit ones take the sweep's own, whose stages are the most of its memory.
    implicit: Option<Integrator<R>>,
    middle: Vec<f64>,
    /// What the halves make of the state and of each goal, less what the whole step does.
    error: Vec<f64>,
    goals: Vec<f64>,
    order: usize,
}

impl<R: Semidiscrete> InTime<R> {
    pub fn new(residual: &R) -> Self {
        Self { implicit: None, middle: residual.zeros(), error: residual.zeros(), goals: vec![], order: 1 }
    }

    /// Takes the sweep's step in halves. False if they cannot be taken. The stages of an explicit one are lost.
    pub fn measure(&mut self, Sweep { integrator: whole, step, start, own_end, .. }: &mut Sweep<R>) -> bool {
        self.goals = whole.goals.iter().map(|whole| -whole.value).collect();
        self.error.copy_from_slice(start);
        let (splits, is_split) = (whole.splits, whole.is_split());
        self.order = whole.order();
        for (index, half) in step.split(2).enumerate() {
            std::mem::swap(&mut self.middle, &mut self.error);
            let (attempt, goals) = if step.stepping == Stepping::Explicit {
                whole.splits = Some(is_split);
                let attempt = whole.take(half, &self.middle, None, &mut self.error);
                whole.splits = splits;
                (attempt, &whole.goals)
            } else {
                let halves = self.implicit.get_or_insert_with(|| Integrator::new(whole.residual.twin()));
                let guess =
                    |share: f64, out: &mut [f64]| whole.interpolate(start, 0.5 * (index as f64 + share), out);
                halves.is_rough = true;
                (halves.take(half, &self.middle, Some(&guess), &mut self.error), &halves.goals)
            };
            if attempt.is_err() {
                return false;
            }
            self.goals.iter_mut().zip(goals).for_each(|(sum, half)| *sum += half.value);
        }
        whole.release();
        room::release(&mut self.middle);
        self.error.iter_mut().zip(&*own_end).for_each(|(error, whole)| *error -= whole);
        true
    }

    /// Sets one goal's η_k in each cell, for the step that it has measured.
    pub fn weigh<'a>(
        &self,
        (sweep, in_space): (&Sweep<'a, R>, &dyn InSpace<'a, R>),
        goal: usize,
        eta: &mut [f64],
    ) {
        let factor = (1.0 - 0.5f64.powi(self.order as i32)).recip();
        eta.fill(0.0);
        in_space.localise(factor, &sweep.later_duals[goal], &self.error, eta);
        eta[eta.len() - 1] += factor * self.goals[goal];
        // Euler's step is no more accurate than the scheme in space. A plane has no sum by parts to take the place of this.
        let is_short = sweep.step.stepping == Stepping::Explicit && sweep.residual().degree() > 0;
        if is_short || sweep.residual().setup().dimensions() > 1 {
            cancel_between_cells(eta);
        }
    }
}

/// Gives all cells the sign of their sum, which stays as it is. All share one step, so what cancels between them is no
/// reason to shorten it. Only a short step can be trusted with that.
fn cancel_between_cells(eta: &mut [f64]) {
    let [signed, size] = sum_and_sum_abs(eta);
    if size > 0.0 {
        eta.iter_mut().for_each(|eta| *eta = eta.abs() / size * signed);
    }
}
