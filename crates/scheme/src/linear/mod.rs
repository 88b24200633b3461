//! Degree 1. An implicit step is DG(1,1), which is the two-stage Radau IIA method. An explicit step is the
//! three-stage Runge-Kutta method of Shu and Osher, limited after each stage. Both are of third order in time.

mod limiter;
mod operator;
mod stages;

pub use operator::Operator;
pub use stages::Stages;

use crate::interface::Refusal;
use crate::newton::{self, Convergence, check_finite};
use crate::{GoalSum, GoalTotal, Model, Scheme};
use limiter::Limiter;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step, Stepping, vectorised, with_size};
use std::borrow::Cow;

/// The weight of a stage, and the lean of its time: 3 ξ.
pub type Stage = (f64, f64);

pub const RUNGE_KUTTA: [Stage; 3] = [(1.0 / 6.0, -3.0), (1.0 / 6.0, 3.0), (2.0 / 3.0, 0.0)];
/// The share of the step's first state in each stage's result.
pub const KEPT: [f64; 3] = [0.0, 0.75, 1.0 / 3.0];
pub const RADAU: [Stage; 2] = [(0.75, -1.0), (0.25, 3.0)];
/// Radau's stages satisfy Σ_j INVERSE_ij mass (Y_j − u) + k leaving(Y_i) = 0.
pub const INVERSE: [[f64; 2]; 2] = [[1.5, 0.5], [-4.5, 2.5]];

/// The means of a state of the given degree.
pub fn means(u: &[f64], m: usize, degree: usize) -> Cow<'_, [f64]> {
    if degree == 0 {
        return u.into();
    }
    let mut means = vec![0.0; u.len() / (degree + 1)];
    with_size!(m, |m| means
        .chunks_exact_mut(m)
        .zip(u.chunks_exact((degree + 1) * m))
        .for_each(|(mean, cell)| mean.copy_from_slice(&cell[..m])));
    means.into()
}

/// What is kept of a stage.
#[derive(Default)]
pub struct Evaluated {
    pub nodes: Vec<f64>,
    /// c · F on the two sides.
    pub goal: [f64; 2],
    pub first_flux: Vec<f64>,
}

pub struct Linear<'a> {
    pub operator: Operator<'a>,
    pub limiter: Limiter,
    /// Made at the first implicit step.
    stages: Option<Stages>,
    /// Of the last step.
    pub evaluated: [Evaluated; 3],
    leaving: Vec<f64>,
    first_stage: Vec<f64>,
    iterations: usize,
    pub goal: GoalSum<'a>,
}

impl<'a> Linear<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let zeros = || vec![0.0; 2 * model.m * mesh.cells()];
        let (operator, limiter) = (Operator::new(model, mesh), Limiter::new(model.is_convex()));
        Self {
            operator,
            limiter,
            stages: None,
            evaluated: Default::default(),
            leaving: zeros(),
            first_stage: zeros(),
            iterations: 0,
            goal: model.goal().on(mesh, 1),
        }
    }

    /// The change per unit of time of one stage's state is then −`leaving`.
    fn evaluate(&mut self, stage: usize, u: &[f64], lean: f64) -> Result<(), Refusal> {
        self.operator.evaluate(u, lean, &mut self.leaving);
        self.operator.over_mass(&mut self.leaving);
        let (kept, faces) = (&mut self.evaluated[stage], &self.operator.faces);
        kept.nodes.clone_from(&self.operator.nodes);
        kept.goal = faces.goal;
        faces.around_cells()[0][..self.operator.model.m].clone_into(&mut kept.first_flux);
        check_finite(&self.leaving, 2 * self.operator.model.m)
    }

    fn admit(&mut self, u: &mut [f64]) -> Result<(), Refusal> {
        let Model { law, m, .. } = self.operator.model;
        if *m == 1 {
            return Ok(());
        }
        let means = &mut self.first_stage[..u.len() / 2];
        with_size!(*m, |m| means
            .chunks_exact_mut(m)
            .zip(u.chunks_exact(2 * m))
            .for_each(|(mean, cell)| mean.copy_from_slice(&cell[..m])));
        let refusal = law.admit(means).map(|(cell, cause)| Refusal::Unphysical(cell, cause));
        with_size!(*m, |m| means
            .chunks_exact(m)
            .zip(u.chunks_exact_mut(2 * m))
            .for_each(|(mean, cell)| cell[..m].copy_from_slice(mean)));
        refusal.map_or(Ok(()), Err)
    }

    fn newton(
        &mut self,
        stages: &mut Stages,
        step: Step,
        u: &[f64],
        mut states: [&mut [f64]; 2],
        most_iterations: usize,
    ) -> Result<(), Refusal> {
        let (k, model) = (step.k(), self.operator.model);
        let ratio = 6.0 * k * max_abs(&self.operator.geometry.inverse_volumes);
        let mut convergence = Convergence::new(model.m, ratio);
        let mut residuals = [u.to_vec(), u.to_vec()];
        for iteration in 0..most_iterations {
            // Nearly every step ends on an iteration that needs no Jacobian, so the residuals come first.
            for (stage, residual) in residuals.iter_mut().enumerate() {
                self.evaluate(stage, states[stage], RADAU[stage].1)
                    .map_err(|refusal| if iteration == 0 { refusal } else { Refusal::Diverges })?;
                let [a, b] = INVERSE[stage];
                let terms = states[0].iter().zip(&*states[1]).zip(u.iter().zip(&self.leaving));
                for (residual, ((first, second), (u, leaving))) in residual.iter_mut().zip(terms) {
                    *residual = -(a * (first - u) + b * (second - u) + k * leaving);
                }
            }
            convergence.cfl = 7.0 + 2.0 * k * self.operator.rate();
            (0..2).for_each(|stage| stages.put(stage, &residuals[stage]));
            let gain = k * self.operator.gain();
            if convergence.is_reached(
                &stages.vector,
                [u, states[1]],
                self.operator.faces.around_cells()[0],
                gain,
            ) {
                return Ok(());
            }
            self.iterations += 1;
            for (stage, residual) in residuals.iter_mut().enumerate() {
                stages.linearise(&mut self.operator, stage, states[stage], k);
                self.operator.times_mass(residual);
                stages.put(stage, residual);
            }
            let [speeds, _, slopes] = &self.operator.jacobians;
            if slopes
                .iter()
                .zip(speeds)
                .any(|(&slope, speed)| newton::grows_too_fast(model, k, slope, speed.abs()))
            {
                break;
            }
            stages.solve(false);
            // Plain Newton diverges when a shock enters a cell.
            let outside = self.operator.faces.sides.iter().map(|side| max_abs(&side.outside));
            let size = outside.fold(max_abs(u) + gain, f64::max);
            let share = (0.5 * size / max_abs(&stages.vector)).min(1.0);
            for (stage, state) in states.iter_mut().enumerate() {
                stages.take(stage, &mut self.leaving);
                self.leaving.iter_mut().for_each(|change| *change *= if share > 0.0 { share } else { 1.0 });
                newton::correct(model, 2 * model.m, state, &self.leaving);
            }
        }
        Err(Refusal::Diverges)
    }
}

impl Scheme for Linear<'_> {
    fn initial(&self) -> Vec<f64> {
        self.operator.geometry.initial.clone()
    }

    fn newton_iterations(&self) -> usize {
        self.iterations
    }

    fn rate(&mut self, u: &[f64], _t: f64, _follows: bool) -> f64 {
        self.operator.start_from(u);
        self.operator.expand(u, false);
        self.operator.rate()
    }

    fn explicit(&mut self, step: Step, u: &[f64], next: &mut [f64], _follows: bool) -> Result<(), Refusal> {
        self.operator.load(step, u);
        self.limiter.changed.clear();
        next.copy_from_slice(u);
        for (stage, ((_, lean), kept)) in RUNGE_KUTTA.into_iter().zip(KEPT).enumerate() {
            self.evaluate(stage, next, lean)
                .map_err(|refusal| if stage == 0 { refusal } else { Refusal::Diverges })?;
            // New states may be faster than any so far. A brief excess does no harm.
            match stage {
                0 => Refusal::check_length(step.k() * self.operator.rate())?,
                1 if !self.operator.model.has_maximum_principle() => {
                    Refusal::check_length((0.8 * step.k() * self.operator.rate()).min(1.1))?
                }
                _ => {}
            }
            vectorised!(for ((next, u), leaving) in next.iter_mut().zip(u).zip(&self.leaving) {
                *next = u + (1.0 - kept) * (*next - u - step.k() * leaving);
            });
            self.admit(next)?;
            self.limit(next);
        }
        Ok(())
    }

    fn implicit(
        &mut self,
        step: Step,
        u: &[f64],
        next: &mut [f64],
        most_iterations: usize,
    ) -> Result<(), Refusal> {
        self.operator.load(step, u);
        let mut stages = self
            .stages
            .take()
            .unwrap_or_else(|| Stages::new(self.operator.mesh.cells(), self.operator.model.m));
        let mut first = std::mem::take(&mut self.first_stage);
        first.copy_from_slice(u);
        next.copy_from_slice(u);
        let attempt = self.newton(&mut stages, step, u, [&mut first, next], most_iterations);
        (self.stages, self.first_stage) = (Some(stages), first);
        attempt
    }

    fn goal(&mut self) -> &mut GoalTotal {
        &mut self.goal.total
    }

    fn add_goal(&mut self, step: Step, _start: &[f64], _end: &[f64]) -> slackwater_error::Result<()> {
        let stages = if step.stepping == Stepping::Explicit { &RUNGE_KUTTA[..] } else { &RADAU };
        stages
            .iter()
            .zip(&self.evaluated)
            .try_for_each(|(&stage, kept)| self.goal.add(step, stage, &kept.nodes, kept.goal))
    }

    fn add_end(&mut self, u: &[f64]) -> slackwater_error::Result<()> {
        self.rate(u, 0.0, false);
        self.goal.add_end(&self.operator.nodes)
    }

    fn limit(&mut self, u: &mut [f64]) {
        self.limiter.limit(&self.operator, u);
        self.operator.flatten(u);
    }
}
