//! The dual of degree 1 in space and time, along a solution of degree 0 on the same grid.

use crate::{Detailed, Edges, LinearDual};
use slackwater_error::Result;
use slackwater_grid::{Mesh, Step};
use slackwater_scheme::{Geometry, Model};

pub struct HigherOrder<'a> {
    m: usize,
    dual: LinearDual<'a>,
    /// For each cell, the slope that keeps its surface level.
    level: Vec<f64>,
}

fn with_slopes(m: usize, u: &[f64], level: &[f64]) -> Vec<f64> {
    let slopes =
        |cell: usize| (0..m).map(move |i| if i == 0 { level.get(cell).copied().unwrap_or(0.0) } else { 0.0 });
    u.chunks(m).enumerate().flat_map(|(cell, means)| means.iter().copied().chain(slopes(cell))).collect()
}

impl<'a> HigherOrder<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh, last: &[f64]) -> Self {
        let lift = model.balance().map_or(0.0, |balance| balance.lift());
        let level: Vec<f64> =
            Geometry::new(model, mesh, 1).shapes.iter().map(|shape| -lift * shape[1]).collect();
        Self { m: model.m, dual: LinearDual::new(model, mesh, &with_slopes(model.m, last, &level)), level }
    }
}

impl Detailed for HigherOrder<'_> {
    fn means(&mut self) -> [Vec<f64>; 2] {
        self.dual.means()
    }

    /// The step is always implicit: at degree 1 the solution's explicit steps would be too long.
    fn step_back(&mut self, step: Step, u: &[f64]) -> Result<Edges> {
        self.dual.step_along(step, &with_slopes(self.m, u, &self.level));
        let (LinearDual { phi, later, at_stages: [first, second], .. }, m) = (&self.dual, self.m);
        let mean = |entry: usize| 0.75 * first[entry] + 0.25 * second[entry];
        let entries = || (0..u.len()).map(|i| i + i / m * m);
        let jump = entries().map(|entry| step.stepping.pick(later, phi)[entry] - mean(entry)).collect();
        let [left, right] = [-1.0, 1.0].map(|xi| entries().map(|entry| xi * mean(entry + m)).collect());
        Ok([jump, left, right])
    }
}
