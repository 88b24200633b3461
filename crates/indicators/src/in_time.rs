//! The part of the error in time. A step is taken again in two halves, which by Richardson's rule shows its own error,
//! and the dual at its end weights that.

use crate::localise::{add_products, sum_by_parts};
use slackwater_adjoint::Sweep;
use slackwater_scheme::Integrator;

pub struct InTime<'a> {
    integrator: Integrator<'a>,
    middle: Vec<f64>,
    /// What the halves make of the state and of each goal, less what the whole step does.
    error: Vec<f64>,
    goals: Vec<f64>,
    all_cells: Vec<usize>,
}

impl<'a> InTime<'a> {
    pub fn new(sweep: &Sweep<'a>) -> Self {
        let space = sweep.space();
        let mut integrator = Integrator::new(space.model, space.mesh, sweep.integrator.residual.method);
        integrator.is_rough = true;
        Self {
            integrator,
            middle: space.zeros(),
            error: space.zeros(),
            goals: vec![],
            all_cells: (0..space.mesh.cells()).collect(),
        }
    }

    /// Takes the sweep's step in halves. False if they cannot be taken.
    pub fn measure(&mut self, sweep: &Sweep) -> bool {
        self.goals = sweep.integrator.goals.iter().map(|whole| -whole.value).collect();
        self.error.copy_from_slice(&sweep.start);
        self.integrator.splits = Some(sweep.integrator.is_split());
        for (index, half) in sweep.step.split(2).enumerate() {
            std::mem::swap(&mut self.middle, &mut self.error);
            let whole = |share: f64, out: &mut [f64]| {
                sweep.integrator.interpolate(&sweep.start, 0.5 * (index as f64 + share), out)
            };
            if self.integrator.take(half, &self.middle, Some(&whole), &mut self.error).is_err() {
                return false;
            }
            self.goals.iter_mut().zip(&self.integrator.goals).for_each(|(sum, half)| *sum += half.value);
        }
        self.error.iter_mut().zip(&sweep.own_end).for_each(|(error, whole)| *error -= whole);
        true
    }

    /// Sets one goal's η_k in each cell, for the step that it has measured.
    pub fn weigh(&self, sweep: &Sweep, goal: usize, eta: &mut [f64]) {
        let (factor, dual) =
            ((1.0 - 0.5f64.powi(self.integrator.order() as i32)).recip(), &sweep.later_duals[goal]);
        eta.fill(0.0);
        add_products(sweep.space(), factor, dual, &self.error, eta);
        sum_by_parts(sweep.space(), factor, dual, &self.error, &self.all_cells, eta);
        eta[self.all_cells.len() - 1] += factor * self.goals[goal];
    }
}
