//! The dual of degree 1 in space and time, along a solution of degree 0 on the same grid.

use crate::{Detailed, Edges, LinearDual};
use slackwater_error::Result;
use slackwater_grid::{Mesh, Step};
use slackwater_scheme::{Geometry, Model};

pub struct HigherOrder<'a> {
    model: &'a Model,
    dual: LinearDual<'a>,
    /// For each cell, the slope that keeps its surface level.
    level: Vec<f64>,
}

/// The solution as a state of degree 1. Around a scalar's standing shock it gets the slope between its neighbours:
/// φ flows out of a shock, and only a speed that falls across the cell keeps its slope from growing without end.
fn with_slopes(model: &Model, u: &[f64], level: &[f64]) -> Vec<f64> {
    let (m, mut speeds) = (model.m, vec![0.0; u.len() * model.m]);
    model.law.jacobian(u, &mut speeds);
    let at_shock =
        |j: usize| m == 1 && (1..u.len() - 1).contains(&j) && speeds[j - 1] > 0.0 && speeds[j + 1] < 0.0;
    let first = |j: usize| {
        if at_shock(j) { 0.25 * (u[j + 1] - u[j - 1]) } else { level.get(j).copied().unwrap_or(0.0) }
    };
    let slopes = |j: usize| [first(j)].into_iter().chain(std::iter::repeat_n(0.0, m - 1));
    u.chunks(m).enumerate().flat_map(|(j, means)| means.iter().copied().chain(slopes(j))).collect()
}

impl<'a> HigherOrder<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh, last: &[f64]) -> Self {
        let lift = model.balance().map_or(0.0, |balance| balance.lift());
        let level: Vec<f64> =
            Geometry::new(model, mesh, 1).shapes.iter().map(|shape| -lift * shape[1]).collect();
        Self { model, dual: LinearDual::new(model, mesh, &with_slopes(model, last, &level)), level }
    }
}

impl Detailed for HigherOrder<'_> {
    fn means(&mut self) -> [Vec<f64>; 2] {
        self.dual.means()
    }

    /// The step is always implicit: at degree 1 the solution's explicit steps would be too long.
    fn step_back(&mut self, step: Step, u: &[f64]) -> Result<Edges> {
        self.dual.step_along(step, &with_slopes(self.model, u, &self.level));
        let (LinearDual { phi, later, at_stages: [first, second], .. }, m) = (&self.dual, self.model.m);
        let mean = |entry: usize| 0.75 * first[entry] + 0.25 * second[entry];
        let entries = || (0..u.len()).map(|i| i + i / m * m);
        let jump = entries().map(|entry| step.stepping.pick(later, phi)[entry] - mean(entry)).collect();
        let [left, right] = [-1.0, 1.0].map(|xi| entries().map(|entry| xi * mean(entry + m)).collect());
        Ok([jump, left, right])
    }
}
