//! Takes the steps of a run, and decides what happens when one cannot be taken.

use crate::euler_step::EulerStep;
use crate::{Fluxes, Model, start};
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{MAX_STEPS, Mesh, Step, Stepping};

const MAX_NEWTON_ITERATIONS: usize = 40;
/// An unstable explicit step is cut into parts of at most this CFL number.
const SPLIT_CFL: f64 = 0.9;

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
    pub fn check_cfl(cfl: f64) -> std::result::Result<(), Self> {
        if cfl <= 1.0 + 1e-9 { Ok(()) } else { Err(Self::TooLong(cfl)) }
    }

    /// The failure of a run that cannot get past this refusal, with the state `u` at time `t`.
    pub fn failure(self, mesh: &Mesh, u: &[f64], t: f64) -> Error {
        let largest = (0..u.len()).max_by(|&i, &j| u[i].abs().total_cmp(&u[j].abs())).unwrap_or(0);
        let (cell, cause) = match self {
            Self::NotFinite(cell) => (cell, "the solution, its flux or its source stops being finite".into()),
            Self::Unphysical(cell, cause) => (cell, format!("{cause}, however short the step,")),
            _ => (
                largest * mesh.cells() / u.len(),
                format!("the steps become too small or too many (u = {})", brief(u[largest])),
            ),
        };
        Error::failed(format!("{cause} at t = {}, x = {}", brief(t), brief(mesh.centre(cell))))
    }
}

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
    scheme: EulerStep<'a>,
    u: Vec<f64>,
    next: Vec<f64>,
    steps: usize,
}

impl<'a> Stepper<'a> {
    /// At t = 0.
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Result<Self> {
        let mut scheme = EulerStep::new(model, mesh);
        let u = start::state(model, mesh, &mut scheme)?;
        Ok(Self { model, mesh, scheme, next: u.clone(), u, steps: 0 })
    }

    pub fn state(&self) -> &[f64] {
        &self.u
    }

    pub fn newton_iterations(&self) -> usize {
        self.scheme.newton_iterations
    }

    /// The explicit steps per unit of time that the present state needs at CFL 1.
    pub fn rate(&mut self) -> f64 {
        self.scheme.rate(&self.u)
    }

    /// Goes back to an earlier state.
    pub(crate) fn restore(&mut self, state: &[f64]) {
        self.u.copy_from_slice(state);
        self.steps = 0;
    }

    /// Advances over `step`, in parts if it is unstable, turns unphysical or defeats Newton's method.
    pub fn advance(&mut self, step: Step, taken: &mut impl FnMut(Taken) -> Result<()>) -> Result<()> {
        let attempt = match step.stepping {
            Stepping::Explicit => self.scheme.explicit(step, &self.u, &mut self.next),
            Stepping::Implicit => self.scheme.implicit(step, &self.u, &mut self.next, MAX_NEWTON_ITERATIONS),
        };
        let Err(refusal) = attempt else {
            self.steps += 1;
            std::mem::swap(&mut self.u, &mut self.next);
            return taken(Taken { step, start: &self.next, end: &self.u, fluxes: &self.scheme.fluxes });
        };
        let parts =
            if let Refusal::TooLong(cfl) = refusal { ((cfl / SPLIT_CFL).ceil() as usize).max(2) } else { 2 };
        let hopeless = self.steps.saturating_add(parts) > MAX_STEPS
            || step.k() / (parts as f64) < 1e-13 * self.model.end_time;
        if hopeless || matches!(refusal, Refusal::NotFinite(_)) {
            return Err(refusal.failure(self.mesh, &self.u, step.start));
        }
        step.split(parts).try_for_each(|part| self.advance(part, taken))
    }
}
