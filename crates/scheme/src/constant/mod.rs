//! Degree 0: u_j^n = u_j^(n−1) − (k/h_j) (F_(j+½)(U) − F_(j−½)(U)) + k S_j(U), with U = u^(n−1+θ).

mod fluxes;
mod sweep;

pub use fluxes::{Fluxes, conservative_update};
pub use sweep::share_steps;

use crate::interface::Refusal;
use crate::newton::{self, Convergence, check_finite};
use crate::{GoalSum, GoalTotal, Model, Scheme, Tridiagonal};
use slackwater_grid::reduce::{EMPTY, hull, max_abs, range};
use slackwater_grid::{Mesh, Step};
use sweep::{Buffers, Findings, Sweep};

pub struct Constant<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    fluxes: Fluxes<'a>,
    matrix: Tridiagonal,
    correction: Vec<f64>,
    iterations: usize,
    goal: GoalSum<'a>,
    buffers: Buffers,
    /// No wave is ever faster than this.
    bound: f64,
    /// Of the fastest wave after the last step, if that was explicit.
    speed: Option<f64>,
}

impl<'a> Constant<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let (fluxes, matrix) = (Fluxes::new(model, mesh), Tridiagonal::new(mesh.cells(), model.m));
        let bound = if model.has_maximum_principle() { model.top_speed() } else { f64::INFINITY };
        Self {
            model,
            mesh,
            fluxes,
            matrix,
            buffers: Buffers::default(),
            bound,
            speed: None,
            correction: vec![0.0; mesh.cells() * model.m],
            iterations: 0,
            goal: model.goal().on(mesh, 0),
        }
    }

    /// `speed` is that of the fastest wave in `u`, if it is known.
    fn rate_from(&mut self, u: &[f64], speed: Option<f64>) -> f64 {
        let speed = speed.map_or_else(
            || self.fluxes.faces.max_speed(u),
            |speed| hull([speed; 2], [self.fluxes.faces.max_speed(&u[..self.model.m]); 2])[1],
        );
        speed / self.mesh.min_width() + self.fluxes.stiffness(u)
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

impl Scheme for Constant<'_> {
    fn initial(&self) -> Vec<f64> {
        self.fluxes.geometry.initial.clone()
    }

    fn newton_iterations(&self) -> usize {
        self.iterations
    }

    /// The step is monotone while k × this is at most 1.
    fn rate(&mut self, u: &[f64], _t: f64, follows: bool) -> f64 {
        self.rate_from(u, self.speed.filter(|_| follows))
    }

    fn explicit(&mut self, step: Step, u: &[f64], next: &mut [f64], follows: bool) -> Result<(), Refusal> {
        let (k, m) = (step.k(), self.model.m);
        self.fluxes.load(step);
        self.fluxes.faces.evaluate_boundaries([u, u]);
        self.fluxes.evaluate_source(u);
        let bounded = k * self.bound <= self.mesh.min_width();
        let Findings { total, speed, unphysical } =
            Sweep::new(&self.fluxes, k, u, bounded).run(self.model.law.as_ref(), &mut self.buffers, next);
        if !total.is_finite() {
            check_finite(next, m)?;
        }
        let before = self.speed.take().filter(|_| follows);
        if bounded {
            return Ok(());
        }
        Refusal::check_length(k * self.rate_from(u, before))?;
        unphysical.map_or(Ok(()), Err)?;
        // New states may be faster than any so far.
        Refusal::check_length((k * self.rate_from(next, Some(speed))).min(1.1))?;
        self.speed = Some(speed);
        Ok(())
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
        self.speed = None;
        next.copy_from_slice(u);
        let mut convergence = Convergence::new(m, k * max_abs(&self.fluxes.geometry.inverse_volumes));
        for iteration in 0..most_iterations {
            self.fluxes.evaluate(next);
            self.fluxes.update(u, &mut self.correction);
            check_finite(&self.correction, m)
                .map_err(|refusal| if iteration == 0 { refusal } else { Refusal::Diverges })?;
            self.correction.iter_mut().zip(&*next).for_each(|(residual, next)| *residual -= next);
            convergence.cfl = k * self.rate_from(next, None);
            let gain = k * max_abs(&self.fluxes.sources);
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

            self.matrix.solve(&mut self.correction, false);
            self.correct(u, next);
        }
        Err(Refusal::Diverges)
    }

    fn goal(&mut self) -> &mut GoalTotal {
        &mut self.goal.total
    }

    fn add_goal(&mut self, step: Step, start: &[f64], end: &[f64]) -> slackwater_error::Result<()> {
        self.goal.add(step, (1.0, 0.0), step.stepping.pick(start, end), self.fluxes.faces.goal)
    }

    fn add_end(&mut self, u: &[f64]) -> slackwater_error::Result<()> {
        self.goal.add_end(u)
    }
}
