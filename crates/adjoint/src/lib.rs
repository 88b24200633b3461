//! The dual problem φ_t + āᵀ φ_x + S_uᵀ φ = ψ, solved backwards.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod gradient;
mod higher_order;
mod linear;
mod refined;
mod sweep;
mod transposed;

pub use higher_order::HigherOrder;
pub use linear::LinearDual;
pub use refined::Refined;
pub use sweep::Sweep;

use slackwater_error::Result;
use slackwater_grid::{Mesh, Step};
use slackwater_scheme::{Fluxes, GoalSum, Model};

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
    at_end: bool,
}

impl State<'_> {
    /// Sets ψ and loads the data of a step. Before t = 0 the goal is off.
    fn load(&mut self, step: Step, u: &[f64]) {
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

/// The dual of degree 0 at the end time, where the forward solution is `last`. Its ψ is then ∂g_T/∂u.
/// To `reconstruct` is to solve for φ, and to take w from its central differences.
pub fn at_end<'a>(
    model: &'a Model,
    mesh: &'a Mesh,
    last: &[f64],
    reconstruct: bool,
) -> Box<dyn Dual<'a> + 'a> {
    let [mut psi, mut phi, w, rates] = std::array::from_fn(|_| vec![0.0; last.len()]);
    let (fluxes, mut goal) = (Fluxes::new(model, mesh), model.goal.on(mesh, 0));
    goal.at_end.gradient(Step::ANY, last, &mut psi);
    for (i, phi) in phi.iter_mut().enumerate() {
        *phi -= psi[i] * (mesh.widths()[i / model.m] / fluxes.geometry.volumes[i]);
    }
    let state = State { fluxes, goal, psi, phi, w, rates, at_end: true };
    if model.m == 1 && !reconstruct {
        Box::new(gradient::Gradient::new(model, mesh, state))
    } else {
        Box::new(transposed::Transposed::new(model, mesh, state, reconstruct))
    }
}
