//! What the duals of degree 0 share.

use slackwater_error::Result;
use slackwater_grid::Step;
use slackwater_scheme::{Fluxes, GoalSum};

/// What the indicators need of φ in each cell: its means at the time when U jumps, on the left face and on the right
/// face, each less its mean over the cell and step.
pub type Edges = [Vec<f64>; 3];

/// The dual at the start of its last step, and the terms of that step.
pub struct State<'a> {
    pub fluxes: Fluxes<'a>,
    pub goal: GoalSum<'a>,
    pub psi: Vec<f64>,
    pub phi: Vec<f64>,
    pub w: Vec<f64>,
    /// H = φ_t.
    pub rates: Vec<f64>,
    /// Whether `psi` is still that of the end time.
    pub(crate) at_end: bool,
}

impl State<'_> {
    /// Sets ψ and loads the data of a step. Before t = 0 the goal is off.
    pub(crate) fn load(&mut self, step: Step, u: &[f64]) {
        if step.end <= 0.0 || std::mem::take(&mut self.at_end) {
            self.psi.fill(0.0);
        }
        if step.end > 0.0 {
            self.goal.interior.gradient(step, u, &mut self.psi);
        }
        self.fluxes.load(step);
    }

    /// Minus the goal's derivative by the state, per unit of length.
    pub fn sensitivity(&self) -> Vec<f64> {
        let (widths, volumes) = (self.goal.interior.mesh().widths(), &self.fluxes.geometry.volumes);
        let m = volumes.len() / widths.len();
        self.phi.iter().enumerate().map(|(i, phi)| phi * (volumes[i] / widths[i / m])).collect()
    }
}

pub trait Dual<'a> {
    fn state(&mut self) -> &mut State<'a>;

    /// Goes from the end of a step to its start, given the forward solution U on the step. ā is f′(U) unless given.
    fn step_back(&mut self, step: Step, u: &[f64], a: Option<&[f64]>);

    /// On the step that it has just taken.
    fn edges(&self, step: Step, edges: &mut Edges);
}

/// A dual for a solution of degree 0 that has more detail than w can hold, and so gives its edges itself.
pub trait Detailed {
    /// The means of w and of the sensitivity over the solution's cells.
    fn means(&mut self) -> [Vec<f64>; 2];

    fn step_back(&mut self, step: Step, u: &[f64]) -> Result<Edges>;
}
