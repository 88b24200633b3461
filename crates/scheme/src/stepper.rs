//! Explicit and implicit steps, and what happens when one cannot be taken.

use crate::{Fluxes, Model, Tridiagonal};

use slackwater_error::{Error, Result, brief};
use slackwater_grid::reduce::{EMPTY, hull, max_abs, range};
use slackwater_grid::{MAX_STEPS, Mesh, Step, Stepping};

const MAX_NEWTON_ITERATIONS: usize = 40;
/// Newton's residual, relative to the terms that form it.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// An unstable explicit step is cut into parts of at most this CFL number.
const SPLIT_CFL: f64 = 0.9;

/// A step as it was really taken.
pub struct Taken<'a> {
    pub step: Step,
    pub start: &'a [f64],
    pub end: &'a [f64],
    /// Evaluated on U.
    pub fluxes: &'a Fluxes<'a>,
}

pub struct Stepper<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    fluxes: Fluxes<'a>,
    matrix: Tridiagonal,
    u: Vec<f64>,
    next: Vec<f64>,
    correction: Vec<f64>,
    /// S_u.
    slopes: Vec<f64>,
    steps: usize,
    pub newton_iterations: usize,
}

impl<'a> Stepper<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Result<Self> {
        let (cells, u) = (mesh.cells(), model.initial_means(mesh));
        let (fluxes, matrix, next) = (Fluxes::new(model, mesh), Tridiagonal::new(cells), u.clone());
        let mut stepper = Self {
            model,
            mesh,
            fluxes,
            matrix,
            correction: u.clone(),
            slopes: vec![],
            u,
            next,
            steps: 0,
            newton_iterations: 0,
        };
        model.law.flux(&stepper.u, &mut stepper.next);
        stepper.check_finite(0.0).map(|()| stepper)
    }

    pub fn state(&self) -> &[f64] {
        &self.u
    }

    /// Goes back to an earlier state.
    pub(crate) fn restore(&mut self, state: &[f64]) {
        self.u.copy_from_slice(state);
        self.steps = 0;
    }

    /// Advances over `step`, in parts if it is unstable or Newton's method fails.
    pub fn advance(&mut self, step: Step, taken: &mut impl FnMut(Taken) -> Result<()>) -> Result<()> {
        self.fluxes.load(step);
        let parts = match step.stepping {
            Stepping::Explicit => self.explicit(step)?,
            Stepping::Implicit => self.implicit(step)?,
        };
        if parts == 1 {
            self.steps += 1;
            std::mem::swap(&mut self.u, &mut self.next);
            return taken(Taken { step, start: &self.next, end: &self.u, fluxes: &self.fluxes });
        }
        if self.steps.saturating_add(parts) > MAX_STEPS
            || step.k() / (parts as f64) < 1e-13 * self.model.end_time
        {
            let cell =
                (0..self.u.len()).max_by(|&i, &j| self.u[i].abs().total_cmp(&self.u[j].abs())).unwrap_or(0);
            let cause = format!("the steps become too small or too many (u = {})", brief(self.u[cell]));
            return Err(self.failure(&cause, step.start, cell));
        }
        step.split(parts).try_for_each(|part| self.advance(part, taken))
    }

    fn failure(&self, cause: &str, t: f64, cell: usize) -> Error {
        Error::failed(format!("{cause} at t = {}, x = {}", brief(t), brief(self.mesh.centre(cell))))
    }

    fn check_finite(&self, t: f64) -> Result<()> {
        if max_abs(&self.next).is_finite() {
            return Ok(());
        }
        let cell = self.next.iter().position(|u| !u.is_finite()).unwrap_or(0);
        Err(self.failure("the solution, its flux or its source stops being finite", t, cell))
    }

    /// Like [`Self::implicit`], returns 1 with the result in `next`, or the number of parts to try instead.
    fn explicit(&mut self, step: Step) -> Result<usize> {
        self.fluxes.evaluate(&self.u);
        self.fluxes.update(&self.u, &mut self.next);
        self.check_finite(step.end)?;
        // The step is monotone while k (|f′| / h + |S_u|) ≤ 1.
        let mut cfl = |u: &[f64]| {
            self.fluxes.source_slopes(u, &mut self.slopes);
            let speed = self.model.law.max_speed(&self.fluxes.with_outside(u));
            step.k() * (speed / self.mesh.min_width() + max_abs(&self.slopes).max(0.0))
        };
        let stable = |cfl: f64| cfl <= 1.0 + 1e-9;
        Ok(match cfl(&self.u) {
            before if !stable(before) => ((before / SPLIT_CFL).ceil() as usize).max(2),
            // New states may be faster than any so far.
            _ if !self.model.has_maximum_principle() && !stable(cfl(&self.next)) => 2,
            _ => 1,
        })
    }

    fn implicit(&mut self, step: Step) -> Result<usize> {
        let (k, cells) = (step.k(), self.u.len());
        let states = self.fluxes.with_outside(&self.u);
        // The maximum principle bounds the answer, so it may bound the iterates too.
        let bounds = states.iter().fold(EMPTY, |all, states| hull(all, range(states)));
        let [low, high] = if self.model.has_maximum_principle() { bounds } else { [f64::MIN, f64::MAX] };
        let (mut speed, mut stiffness) = (self.model.law.max_speed(&states), 0.0);
        self.next.copy_from_slice(&self.u);
        for iteration in 0..MAX_NEWTON_ITERATIONS {
            self.fluxes.evaluate(&self.next);
            self.fluxes.update(&self.u, &mut self.correction);
            if !max_abs(&self.correction).is_finite() {
                if iteration == 0 {
                    self.next.copy_from_slice(&self.correction);
                    self.check_finite(step.end)?;
                }
                break;
            }
            self.correction.iter_mut().zip(&self.next).for_each(|(residual, next)| *residual -= next);
            let size = max_abs(&self.next).max(max_abs(&self.u));
            let in_fluxes = (max_abs(&self.fluxes.faces) + speed * size) / self.mesh.min_width();
            let in_sources = max_abs(&self.fluxes.sources).max(0.0) + stiffness * size;
            if max_abs(&self.correction) <= ROUNDING * (size + k * (in_fluxes + in_sources)) {
                return Ok(1);
            }
            self.newton_iterations += 1;
            self.fluxes.linearise(&self.next);
            let [by_left, by_right] = &self.fluxes.jacobians;
            for j in 0..cells {
                let ratio = k * self.mesh.inverse_widths()[j];
                self.matrix.lower[j] = -ratio * by_left[j];
                self.matrix.diagonal[j] = 1.0 + ratio * (by_left[j + 1] - by_right[j]);
                self.matrix.upper[j] = ratio * by_right[j + 1];
            }
            if !self.model.has_maximum_principle() {
                speed = max_abs(by_left).max(max_abs(by_right));
                self.fluxes.source_slopes(&self.next, &mut self.slopes);
                stiffness = max_abs(&self.slopes).max(0.0);
                if self.grows_too_fast(step) {
                    break;
                }
                self.matrix
                    .diagonal
                    .iter_mut()
                    .zip(&self.slopes)
                    .for_each(|(entry, slope)| *entry -= k * slope);
            }
            self.matrix.solve(&mut self.correction);
            self.next
                .iter_mut()
                .zip(&self.correction)
                .for_each(|(u, change)| *u = (*u + change).clamp(low, high));
        }
        Ok(2)
    }

    /// An implicit step turns growth into decay once k S_u > 1. Growth does no harm while the flow carries it out
    /// of the domain within the step.
    fn grows_too_fast(&self, step: Step) -> bool {
        let [by_left, by_right] = &self.fluxes.jacobians;
        let too_fast = |(j, slope): (usize, &f64)| {
            let leaving = if self.model.is_periodic() { 0.0 } else { by_left[j + 1] - by_right[j] };
            *slope > 0.5 / step.k() + 2.0 * leaving / (self.model.domain[1] - self.model.domain[0])
        };
        self.slopes.iter().enumerate().any(too_fast)
    }
}
