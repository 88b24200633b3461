//! One explicit or implicit step of degree 0.

use crate::stepper::Refusal;
use crate::{Fluxes, Model, Tridiagonal};
use slackwater_grid::reduce::{EMPTY, hull, max_abs, max_abs_of_each, range};
use slackwater_grid::{Mesh, Step};

/// Newton's residual, relative to the terms that form it.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A residual that has stopped falling may be this many times as large.
const NOISE: f64 = 256.0;

pub struct EulerStep<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    pub fluxes: Fluxes<'a>,
    matrix: Tridiagonal,
    correction: Vec<f64>,
    pub newton_iterations: usize,
}

impl<'a> EulerStep<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let (fluxes, matrix) = (Fluxes::new(model, mesh), Tridiagonal::new(mesh.cells(), model.m));
        Self {
            model,
            mesh,
            fluxes,
            matrix,
            correction: vec![0.0; mesh.cells() * model.m],
            newton_iterations: 0,
        }
    }

    /// An explicit step is monotone while k × this is at most 1.
    pub fn rate(&mut self, u: &[f64]) -> f64 {
        self.fluxes.faces.max_speed(u) / self.mesh.min_width() + self.fluxes.stiffness(u)
    }

    fn check_finite(&self, values: &[f64]) -> Result<(), Refusal> {
        if max_abs(values).is_finite() {
            return Ok(());
        }
        Err(Refusal::NotFinite(values.iter().position(|u| !u.is_finite()).unwrap_or(0) / self.model.m))
    }

    pub fn explicit(&mut self, step: Step, u: &[f64], next: &mut [f64]) -> Result<(), Refusal> {
        self.fluxes.load(step);
        self.fluxes.evaluate(u);
        self.fluxes.update(u, next);
        self.check_finite(next)?;
        Refusal::check_cfl(step.k() * self.rate(u))?;
        if let Some((cell, cause)) = self.model.law.admit(next) {
            return Err(Refusal::Unphysical(cell, cause));
        }
        // New states may be faster than any so far.
        if self.model.has_maximum_principle() {
            Ok(())
        } else {
            Refusal::check_cfl((step.k() * self.rate(next)).min(1.1))
        }
    }

    /// The residual in `correction`, in units of its own rounding error.
    fn excess(&mut self, k: f64, u: &[f64], next: &[f64]) -> f64 {
        let (m, rate) = (self.model.m, self.rate(next));
        let [residuals, old, new, fluxes] =
            [&self.correction[..], u, next, self.fluxes.faces.around_cells()[0]]
                .map(|values| max_abs_of_each(values, m));
        let inverse_volume = max_abs(&self.fluxes.geometry.inverse_volumes);
        let of_variable = |i: usize| {
            let size = old[i].max(new[i]);
            let terms = size
                + k * (rate * size + fluxes[i] * inverse_volume + max_abs(&self.fluxes.sources).max(0.0));
            residuals[i] / (ROUNDING * terms + f64::MIN_POSITIVE)
        };
        (0..m).map(of_variable).fold(0.0, f64::max)
    }

    pub fn implicit(
        &mut self,
        step: Step,
        u: &[f64],
        next: &mut [f64],
        most_iterations: usize,
    ) -> Result<(), Refusal> {
        self.fluxes.load(step);
        next.copy_from_slice(u);
        let mut before = f64::INFINITY;
        for iteration in 0..most_iterations {
            self.fluxes.evaluate(next);
            self.fluxes.update(u, &mut self.correction);
            self.check_finite(&self.correction)
                .map_err(|refusal| if iteration == 0 { refusal } else { Refusal::Diverges })?;
            self.correction.iter_mut().zip(&*next).for_each(|(residual, next)| *residual -= next);
            let excess = self.excess(step.k(), u, next);
            if excess <= 1.0 || (excess <= NOISE && excess > 0.5 * before) {
                return Ok(());
            }
            before = excess;
            self.newton_iterations += 1;
            self.fluxes.assemble(next, step.k(), &mut self.matrix);
            if self.grows_too_fast(step) {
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

    /// Adds Newton's correction, as far as the states stay plausible.
    fn correct(&mut self, u: &[f64], next: &mut [f64]) {
        if self.model.has_maximum_principle() {
            // It bounds the answer, so it may bound the iterates too.
            let [left, right] = &self.fluxes.faces.sides;
            let [low, high] =
                [u, &left.outside, &right.outside].iter().fold(EMPTY, |all, states| hull(all, range(states)));
            return next
                .iter_mut()
                .zip(&self.correction)
                .for_each(|(u, change)| *u = (*u + change).clamp(low, high));
        }
        next.iter_mut().zip(&self.correction).for_each(|(u, change)| *u += change);
        let (m, mut first, mut retreats) = (self.model.m, 0, 0);
        while let Some((offset, _)) = self.model.law.admit(&mut next[first..]) {
            (first, retreats) = (first + offset * m, if offset == 0 { retreats + 1 } else { 1 });
            for i in first..first + m {
                self.correction[i] *= 0.5;
                next[i] = if retreats < 12 { next[i] - self.correction[i] } else { u[i] };
            }
        }
    }

    /// An implicit step turns growth into decay once k S_u > 1. Growth does no harm while the flow carries it out
    /// of the domain within the step.
    fn grows_too_fast(&self, step: Step) -> bool {
        let table = &self.fluxes.faces.table;
        let too_fast = |(j, slope): (usize, &f64)| {
            let leaving = if self.model.is_periodic() {
                0.0
            } else {
                table.jacobian(0, 0)[j + 1] - table.jacobian(1, 1)[j]
            };
            *slope > 0.5 / step.k() + 2.0 * leaving / (self.model.domain[1] - self.model.domain[0])
        };
        self.fluxes.slopes.iter().enumerate().any(too_fast)
    }
}
