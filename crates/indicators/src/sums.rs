//! What the indicators add up to.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    /// J_h, and the same with nothing cancelling.
    pub goal: f64,
    pub magnitude: f64,
    /// The parts of η, each with its sum of magnitudes. That of the width is within that of space.
    pub eta_k: f64,
    pub eta_bar_k: f64,
    pub eta_h: f64,
    pub eta_bar_h: f64,
    pub eta_width: f64,
    /// The part of η̄_h in cells that are coarser than the finest.
    #[serde(default)]
    pub eta_bar_coarse: f64,
    pub defect: f64,
    pub defect_size: f64,
    /// The part of the goal that depends on the way to a steady start.
    pub path: f64,
    /// What weak waves, thresholds, reflections, and fronts that meet at the end time may hide.
    pub overlap: f64,
    /// What rounding may have added.
    pub rounding: f64,
    pub min_cfl: f64,
    pub max_cfl: f64,
    pub front: bool,
    /// Whether the goal feels dry land that the water could reach.
    pub feels_tip: bool,
    /// Whether no grid would make this flow resolved.
    pub beyond_reach: bool,
    pub resolved: bool,
}

/// One value for each step, except the last two. docs/files.md gives their meanings. The errors are the sums over the
/// goals, each scaled to the η̄ of the first, so that the next grid serves them all alike.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Series {
    pub density_k: Vec<f64>,
    pub density_h: Vec<f64>,
    pub speed: Vec<f64>,
    pub viscous_speed: Vec<f64>,
    pub stiffness: Vec<f64>,
    pub cell_error: Vec<f64>,
    pub spans: Vec<Span>,
}

/// Some steps on one mesh, up to the first one of the next span.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Span {
    pub first_step: usize,
    /// For each cell, the sum of |η_h| over them. In a [`Series`] the fronts that the goal feels are added.
    pub errors: Vec<f64>,
}

/// The derivative of J_h by a constant, and the same with nothing cancelling between the steps.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Derivative {
    pub value: f64,
    pub magnitude: f64,
}

impl Derivative {
    pub(crate) fn add(&mut self, part: f64) {
        self.value += part;
        self.magnitude += part.abs();
    }
}

pub struct Sums {
    /// For each goal.
    pub totals: Vec<Totals>,
    /// For each goal and each constant.
    pub gradients: Vec<Vec<Derivative>>,
    pub series: Series,
}
