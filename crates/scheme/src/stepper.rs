//! Takes the steps of a run, and decides what happens when one cannot be taken.

use crate::interface::{MAX_NEWTON_ITERATIONS, Refusal};
use crate::{Flow, GoalTotal, Ground, Method, Scheme, Setup};
use slackwater_error::Result;
use slackwater_grid::{Cells, MAX_STEPS, Step, Stepping};

/// Up to this many explicit steps cost less than another try of Newton's method at degree 1.
const FEW_STEPS: f64 = 64.0;
/// An unstable explicit step is cut into parts of at most this share of the stable length.
const SPLIT: f64 = 0.9;

/// A step as it was really taken.
pub struct Taken<'b> {
    pub step: Step,
    pub start: &'b [f64],
    pub end: &'b [f64],
    pub scheme: &'b mut dyn Scheme,
}

/// Looks at a stored state.
type Sensor<'a> = Box<dyn Fn(&[f64]) -> bool + 'a>;

pub struct Stepper<'a> {
    model: &'a dyn Setup,
    mesh: &'a dyn Cells,
    scheme: Box<dyn Scheme + 'a>,
    has_front: Sensor<'a>,
    u: Vec<f64>,
    next: Vec<f64>,
    steps: usize,
    /// Whether explicit steps may replace an implicit one that fails.
    pub may_go_explicit: bool,
}

impl<'a> Stepper<'a> {
    /// At t = 0.
    pub fn new<F: Flow>(model: &'a F, mesh: &'a F::Mesh, method: Method) -> Result<Self> {
        let mut stepper = Self::at(model, mesh, method, &[]);
        stepper.u = model.start(mesh, method, stepper.scheme.as_mut())?;
        stepper.next.clone_from(&stepper.u);
        Ok(stepper)
    }

    /// From a state that an earlier run has reached.
    pub fn at<F: Flow>(model: &'a F, mesh: &'a F::Mesh, method: Method, state: &[f64]) -> Self {
        Self {
            model,
            mesh,
            scheme: model.scheme(mesh, method),
            has_front: Box::new(|u| model.has_front(mesh, u)),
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

    pub fn goal(&mut self) -> &mut GoalTotal {
        self.scheme.goal()
    }

    pub fn ground(&self) -> Option<Ground> {
        self.scheme.ground()
    }

    pub fn add_end(&mut self) -> Result<()> {
        self.scheme.add_end(&self.u)
    }

    /// Goes back to an earlier state.
    pub fn restore(&mut self, state: &[f64]) {
        self.u.clear();
        self.u.extend_from_slice(state);
        self.next.resize(state.len(), 0.0);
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
            return taken(Taken { step, start: &self.next, end: &self.u, scheme: self.scheme.as_mut() });
        };
        // At a front Newton's method may fail however short the step.
        if step.stepping == Stepping::Implicit
            && (self.may_go_explicit || (self.has_front)(&self.u))
            && (self.model.has_switch() || step.k() * self.rate(step.start) <= FEW_STEPS)
        {
            return self.advance(Step { stepping: Stepping::Explicit, ..step }, taken);
        }
        let parts =
            if let Refusal::TooLong(share) = refusal { ((share / SPLIT).ceil() as usize).max(2) } else { 2 };
        let hopeless = self.steps.saturating_add(parts) > MAX_STEPS
            || step.k() / (parts as f64) < 1e-13 * self.model.end_time();
        if hopeless || matches!(refusal, Refusal::NotFinite(_)) {
            return Err(refusal.failure(self.mesh, &self.u, &self.model.clock().show(step.start)));
        }
        step.split(parts).try_for_each(|part| self.advance(part, taken))
    }
}
