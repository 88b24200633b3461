//! Takes the steps of a run, and decides what happens when one cannot be taken.

use crate::constant::Constant;
use crate::linear::Linear;
use crate::time::Galerkin;
use crate::{GoalSum, Method, Model, start};
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{MAX_STEPS, Mesh, Step, Stepping};

pub const MAX_NEWTON_ITERATIONS: usize = 40;
/// Up to this many explicit steps cost less than another try of Newton's method at degree 1.
const FEW_STEPS: f64 = 64.0;
/// An unstable explicit step is cut into parts of at most this share of the stable length.
const SPLIT: f64 = 0.9;

/// Why a step was not taken.
#[derive(Debug, Clone, Copy)]
pub enum Refusal {
    /// By this factor.
    TooLong(f64),
    Diverges,
    /// In this cell.
    Unphysical(usize, &'static str),
    NotFinite(usize),
}

impl Refusal {
    pub(crate) fn check_length(share: f64) -> std::result::Result<(), Self> {
        if share <= 1.0 + 1e-9 { Ok(()) } else { Err(Self::TooLong(share)) }
    }

    /// The failure of a run that cannot get past this refusal, with the state `u` at the time `when`.
    pub fn failure(self, mesh: &Mesh, u: &[f64], when: &str) -> Error {
        let largest = (0..u.len()).max_by(|&i, &j| u[i].abs().total_cmp(&u[j].abs())).unwrap_or(0);
        let (cell, cause) = match self {
            Self::NotFinite(cell) => (cell, "the solution, its flux or its source stops being finite".into()),
            Self::Unphysical(cell, cause) => (cell, format!("{cause}, however short the step,")),
            _ => (
                largest * mesh.cells() / u.len(),
                format!("the steps become too small or too many (u = {})", brief(u[largest])),
            ),
        };
        Error::failed(format!("{cause} at {when}, x = {}", brief(mesh.centre(cell))))
    }
}

type Attempt = std::result::Result<(), Refusal>;

/// The steps of one degree. A state holds the means of each cell, followed by its higher modes.
pub trait Scheme<'a> {
    /// The projection of the initial data.
    fn initial(&self) -> Vec<f64>;

    fn newton_iterations(&self) -> usize;

    /// The least number of stable explicit steps per unit of time, at the time `t`. Here and below, `follows` says that `u` is the result
    /// of the last step.
    fn rate(&mut self, u: &[f64], t: f64, follows: bool) -> f64;

    fn explicit(&mut self, step: Step, u: &[f64], next: &mut [f64], follows: bool) -> Attempt;

    fn implicit(&mut self, step: Step, u: &[f64], next: &mut [f64], most_iterations: usize) -> Attempt;

    /// Of the step that it has just taken.
    fn add_goal(&self, goal: &mut GoalSum, step: Step, start: &[f64], end: &[f64]) -> Result<()>;

    fn add_end(&mut self, goal: &mut GoalSum, u: &[f64]) -> Result<()>;

    /// Takes the overshoots out of the initial state.
    fn limit(&mut self, _u: &mut [f64]) {}
}

pub(crate) fn scheme<'a>(model: &'a Model, mesh: &'a Mesh, method: Method) -> Box<dyn Scheme<'a> + 'a> {
    match method.degree {
        _ if method.is_smooth() => Box::new(Galerkin::new(model, mesh, method)),
        0 => Box::new(Constant::new(model, mesh)),
        _ => Box::new(Linear::new(model, mesh)),
    }
}

/// A step as it was really taken.
pub struct Taken<'a, 'b> {
    pub step: Step,
    pub start: &'b [f64],
    pub end: &'b [f64],
    pub scheme: &'b dyn Scheme<'a>,
}

pub struct Stepper<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    scheme: Box<dyn Scheme<'a> + 'a>,
    u: Vec<f64>,
    next: Vec<f64>,
    steps: usize,
    /// Whether explicit steps may replace an implicit one that fails.
    pub may_go_explicit: bool,
}

impl<'a> Stepper<'a> {
    /// At t = 0.
    pub fn new(model: &'a Model, mesh: &'a Mesh, method: Method) -> Result<Self> {
        let mut stepper = Self::at(model, mesh, method, &[]);
        stepper.u = start::state(model, mesh, method, stepper.scheme.as_mut())?;
        stepper.next.clone_from(&stepper.u);
        Ok(stepper)
    }

    /// From a state that an earlier run has reached.
    pub fn at(model: &'a Model, mesh: &'a Mesh, method: Method, state: &[f64]) -> Self {
        Self {
            model,
            mesh,
            scheme: scheme(model, mesh, method),
            u: state.into(),
            next: state.into(),
            steps: 0,
            may_go_explicit: false,
        }
    }

    pub fn state(&self) -> &[f64] {
        &self.u
    }

    pub fn newton_iterations(&self) -> usize {
        self.scheme.newton_iterations()
    }

    /// The least number of stable explicit steps per unit of time, in the present state at the time `t`.
    pub fn rate(&mut self, t: f64) -> f64 {
        self.scheme.rate(&self.u, t, self.steps > 0)
    }

    pub fn add_end(&mut self, goal: &mut GoalSum) -> Result<()> {
        self.scheme.add_end(goal, &self.u)
    }

    /// Goes back to an earlier state.
    pub fn restore(&mut self, state: &[f64]) {
        self.u.copy_from_slice(state);
        self.steps = 0;
    }

    /// Advances over `step`, in parts if it is unstable, turns unphysical or defeats Newton's method.
    pub fn advance(&mut self, step: Step, taken: &mut impl FnMut(Taken) -> Result<()>) -> Result<()> {
        let attempt = match step.stepping {
            Stepping::Explicit => self.scheme.explicit(step, &self.u, &mut self.next, self.steps > 0),
            Stepping::Implicit => self.scheme.implicit(step, &self.u, &mut self.next, MAX_NEWTON_ITERATIONS),
        };
        let Err(refusal) = attempt else {
            self.steps += 1;
            std::mem::swap(&mut self.u, &mut self.next);
            return taken(Taken { step, start: &self.next, end: &self.u, scheme: self.scheme.as_ref() });
        };
        // At a front Newton's method may fail however short the step.
        if step.stepping == Stepping::Implicit
            && (self.may_go_explicit || self.model.has_front(self.mesh, &self.u))
            && step.k() * self.rate(step.start) <= FEW_STEPS
        {
            return self.advance(Step { stepping: Stepping::Explicit, ..step }, taken);
        }
        let parts =
            if let Refusal::TooLong(share) = refusal { ((share / SPLIT).ceil() as usize).max(2) } else { 2 };
        let hopeless = self.steps.saturating_add(parts) > MAX_STEPS
            || step.k() / (parts as f64) < 1e-13 * self.model.end_time;
        if hopeless || matches!(refusal, Refusal::NotFinite(_)) {
            return Err(refusal.failure(self.mesh, &self.u, &self.model.clock.show(step.start)));
        }
        step.split(parts).try_for_each(|part| self.advance(part, taken))
    }
}
