//! The integrator as a run sees it: with states as they are stored, and with steps that may be refused.

use super::integrator::Integrator;
use crate::goal::GoalTotal;
use crate::interface::{Attempt, Refusal, Scheme};
use crate::semidiscrete::Semidiscrete;
use crate::transfer::Ground;
use slackwater_error::Result;
use slackwater_grid::Step;

pub struct Galerkin<R: Semidiscrete> {
    integrator: Integrator<R>,
    goal: GoalTotal,
    /// At the nodes: the state before a step, the state after it, and room for a third.
    start: Vec<f64>,
    end: Vec<f64>,
    scratch: Vec<f64>,
}

impl<R: Semidiscrete> Galerkin<R> {
    pub fn new(mut residual: R) -> Self {
        residual.keep_goals(1);
        let [start, end, scratch] = [(); 3].map(|()| residual.zeros());
        let goal = GoalTotal::new(residual.setup().clock());
        Self { integrator: Integrator::new(residual), goal, start, end, scratch }
    }

    fn read(&mut self, u: &[f64]) {
        self.integrator.residual.to_nodes(u, &mut self.start, &mut self.scratch);
    }

    fn write(&mut self, next: &mut [f64]) {
        self.integrator.residual.to_modes(&self.end, next, &mut self.scratch);
    }
}

impl<R: Semidiscrete> Scheme for Galerkin<R> {
    fn initial(&self) -> Vec<f64> {
        let residual = &self.integrator.residual;
        residual.modal(&residual.initial())
    }

    fn newton_iterations(&self) -> usize {
        self.integrator.newton_iterations()
    }

    fn rate(&mut self, u: &[f64], t: f64, _follows: bool) -> f64 {
        let instant = 1e-9 * self.integrator.residual.setup().end_time();
        self.read(u);
        self.integrator.foresee(Step { start: t, end: t + instant, ..Step::ANY }, &self.start).rate
    }

    fn explicit(&mut self, step: Step, u: &[f64], next: &mut [f64], _follows: bool) -> Attempt {
        self.read(u);
        self.integrator.begin(step, &self.start);
        let share = step.k() * self.integrator.limits().rate;
        if share.is_nan() {
            return Err(self.integrator.residual.refusal(self.integrator.point()));
        }
        Refusal::check_length(share)?;
        self.integrator.finish(&mut self.end)?;
        self.integrator.check_result(&mut self.end).map(|()| self.write(next))
    }

    fn implicit(&mut self, step: Step, u: &[f64], next: &mut [f64], most_iterations: usize) -> Attempt {
        self.read(u);
        self.integrator
            .implicit(step, &self.start, None, &mut self.end, most_iterations)
            .map(|()| self.write(next))
    }

    fn ground(&self) -> Option<Ground> {
        Some(Ground::of(&self.integrator.residual))
    }

    fn goal(&mut self) -> &mut GoalTotal {
        &mut self.goal
    }

    fn add_goal(&mut self, step: Step, _start: &[f64], _end: &[f64]) -> Result<()> {
        self.goal.add_value(self.integrator.goals[0], step.start)
    }

    fn add_end(&mut self, u: &[f64]) -> Result<()> {
        self.read(u);
        let residual = &mut self.integrator.residual;
        self.goal.add_value(residual.final_goal(0, &self.start), residual.setup().end_time())
    }
}
