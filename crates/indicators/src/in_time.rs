//! The part of the error in time. A step is taken again in two halves, which by Richardson's rule shows its own error,
//! and the dual at its end weights that.

use crate::localise::{add_products, sum_by_parts};
use slackwater_adjoint::Sweep;
use slackwater_scheme::{GoalValue, Integrator};

pub struct InTime<'a> {
    integrator: Integrator<'a>,
    middle: Vec<f64>,
    error: Vec<f64>,
    all_cells: Vec<usize>,
}

impl<'a> InTime<'a> {
    pub fn new(sweep: &Sweep<'a>) -> Self {
        let space = sweep.space();
        let integrator = Integrator::new(space.model, space.mesh, sweep.integrator.residual.method);
        Self {
            integrator,
            middle: space.zeros(),
            error: space.zeros(),
            all_cells: (0..space.mesh.cells()).collect(),
        }
    }

    /// Sets η_k in each cell for the sweep's step. False if the halves cannot be taken.
    pub fn measure(&mut self, sweep: &Sweep, eta: &mut [f64]) -> bool {
        let mut goal = GoalValue::default();
        eta.fill(0.0);
        self.error.copy_from_slice(&sweep.start);
        for half in sweep.step.split(2) {
            std::mem::swap(&mut self.middle, &mut self.error);
            if self.integrator.take(half, &self.middle, &mut self.error).is_err() {
                return false;
            }
            goal.add(1.0, self.integrator.goal);
        }
        self.error.iter_mut().zip(&sweep.own_end).for_each(|(error, whole)| *error -= whole);
        let factor = (1.0 - 0.5f64.powi(self.integrator.order() as i32)).recip();
        add_products(sweep.space(), factor, &sweep.later_dual, &self.error, eta);
        sum_by_parts(sweep.space(), factor, &sweep.later_dual, &self.error, &self.all_cells, eta);
        eta[self.all_cells.len() - 1] += factor * (goal.value - sweep.integrator.goal.value);
        true
    }
}
