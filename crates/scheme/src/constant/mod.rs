//! Degree 0: u_j^n = u_j^(n−1) − (k/h_j) (F_(j+½)(U) − F_(j−½)(U)) + k S_j(U), with U = u^(n−1+θ).

mod fluxes;

pub use fluxes::{Fluxes, conservative_update};

use crate::newton::{self, Convergence, check_finite};
use crate::stepper::Refusal;
use crate::{Faces, Geometry, GoalSum, Model, Scheme, Tridiagonal};
use slackwater_grid::reduce::{EMPTY, hull, max_abs, range};
use slackwater_grid::{Mesh, Step};

pub struct Constant<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    fluxes: Fluxes<'a>,
    matrix: Tridiagonal,
    correction: Vec<f64>,
    iterations: usize,
}

impl<'a> Constant<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let (fluxes, matrix) = (Fluxes::new(model, mesh), Tridiagonal::new(mesh.cells(), model.m));
        Self { model, mesh, fluxes, matrix, correction: vec![0.0; mesh.cells() * model.m], iterations: 0 }
    }

    /// Adds Newton's correction, as far as the states stay plausible.
    fn correct(&mut self, u: &[f64], next: &mut [f64]) {
        newton::correct(self.model, self.model.m, next, &self.correction);
        if self.model.has_maximum_principle() {
            // It bounds the answer, so it may bound the iterates too.
            let [left, right] = &self.fluxes.faces.sides;
            let [low, high] =
                [u, &left.outside, &right.outside].iter().fold(EMPTY, |all, states| hull(all, range(states)));
            next.iter_mut().for_each(|u| *u = u.clamp(low, high));
        }
    }
}

impl<'a> Scheme<'a> for Constant<'a> {
    fn geometry(&self) -> &Geometry {
        &self.fluxes.geometry
    }

    fn faces(&mut self, step: Step, u: &[f64]) -> &Faces<'a> {
        self.fluxes.load(step);
        self.fluxes.evaluate(u);
        &self.fluxes.faces
    }

    fn newton_iterations(&self) -> usize {
        self.iterations
    }

    /// The step is monotone while k × this is at most 1.
    fn rate(&mut self, u: &[f64]) -> f64 {
        self.fluxes.faces.max_speed(u) / self.mesh.min_width() + self.fluxes.stiffness(u)
    }

    fn explicit(&mut self, step: Step, u: &[f64], next: &mut [f64]) -> Result<(), Refusal> {
        self.faces(step, u);
        self.fluxes.update(u, next);
        check_finite(next, self.model.m)?;
        Refusal::check_length(step.k() * self.rate(u))?;
        if let Some((cell, cause)) = self.model.law.admit(next) {
            return Err(Refusal::Unphysical(cell, cause));
        }
        // New states may be faster than any so far.
        if self.model.has_maximum_principle() {
            Ok(())
        } else {
            Refusal::check_length((step.k() * self.rate(next)).min(1.1))
        }
    }

    fn implicit(
        &mut self,
        step: Step,
        u: &[f64],
        next: &mut [f64],
        most_iterations: usize,
    ) -> Result<(), Refusal> {
        let (k, m) = (step.k(), self.model.m);
        self.fluxes.load(step);
        next.copy_from_slice(u);
        let mut convergence = Convergence {
            m,
            ratio: k * max_abs(&self.fluxes.geometry.inverse_volumes),
            cfl: 0.0,
            before: f64::INFINITY,
        };
        for iteration in 0..most_iterations {
            self.fluxes.evaluate(next);
            self.fluxes.update(u, &mut self.correction);
            check_finite(&self.correction, m)
                .map_err(|refusal| if iteration == 0 { refusal } else { Refusal::Diverges })?;
            self.correction.iter_mut().zip(&*next).for_each(|(residual, next)| *residual -= next);
            convergence.cfl = k * self.rate(next);
            let gain = k * max_abs(&self.fluxes.sources).max(0.0);
            if convergence.is_reached(&self.correction, [u, next], self.fluxes.faces.around_cells()[0], gain)
            {
                return Ok(());
            }
            self.iterations += 1;
            self.fluxes.assemble(next, k, &mut self.matrix);
            let table = &self.fluxes.faces.table;
            let leaving = |j: usize| table.jacobian(0, 0)[j + 1] - table.jacobian(1, 1)[j];
            if self
                .fluxes
                .slopes
                .iter()
                .enumerate()
                .any(|(j, &slope)| newton::grows_too_fast(self.model, k, slope, leaving(j)))
            {
                break;
            }
            self.correction
                .iter_mut()
                .zip(&self.fluxes.geometry.volumes)
                .for_each(|(residual, volume)| *residual *= volume);
            self.matrix.solve(&mut self.correction);
            self.correct(u, next);
        }
        Err(Refusal::Diverges)
    }

    fn add_goal(
        &self,
        goal: &mut GoalSum,
        step: Step,
        start: &[f64],
        end: &[f64],
    ) -> slackwater_error::Result<()> {
        goal.add(step, (1.0, 0.0), step.stepping.pick(start, end), self.fluxes.faces.goal)
    }

    fn add_end(&mut self, goal: &mut GoalSum, u: &[f64]) -> slackwater_error::Result<()> {
        goal.add_end(u)
    }
}
