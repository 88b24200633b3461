//! What the estimate needs from each step, at either degree.

use slackwater_error::Result;
use slackwater_scheme::{Faces, Geometry, GoalSum};
use slackwater_store::Slab;

/// How far u and φ stray from their projections, on the step and in the cell. One number for each cell and variable.
pub struct Sizes {
    pub u_in_time: Vec<f64>,
    pub u_in_cell: Vec<f64>,
    pub phi_in_time: Vec<f64>,
    pub phi_in_cell: Vec<f64>,
}

impl Sizes {
    pub fn new(length: usize) -> Self {
        let [u_in_time, u_in_cell, phi_in_time, phi_in_cell] = std::array::from_fn(|_| vec![0.0; length]);
        Self { u_in_time, u_in_cell, phi_in_time, phi_in_cell }
    }
}

/// Of the last step, or of the end time before the first. States are cell means.
pub struct View<'v, 'a> {
    pub u: &'v [f64],
    pub psi: &'v [f64],
    pub phi: &'v [f64],
    pub sizes: &'v Sizes,
    pub faces: &'v Faces<'a>,
    pub geometry: &'v Geometry,
    pub goal: &'v GoalSum<'a>,
    /// max |S_u|.
    pub stiffness: f64,
}

/// Integrates the dual again, since the error bar needs φ, and that is cheaper to integrate than to store.
pub trait Analysis<'a> {
    /// Goes back over a step, adds it to the goal and fills η_k and η_h. Returns defect × φ. A step before t = 0 has no index.
    fn step(&mut self, n: Option<usize>, slab: &Slab, indicators: [&mut [f64]; 2]) -> Result<f64>;

    fn view(&mut self) -> View<'_, 'a>;

    /// φ × what `initial` has more than the projected data.
    fn initial_defect(&mut self, initial: &[f64]) -> f64;
}
