//! What steps cost, and so where explicit ones are the better buy. The constants are fixed, so that runs repeat.

use slackwater_grid::TimeGrid;
use slackwater_scheme::{Method, Setup};

/// In a plane, each stage of an implicit step takes about as long as this many explicit steps.
const IN_PLANE: f64 = 100.0;

#[derive(Debug, Clone, Copy)]
pub struct Costs {
    /// The scheme's order in time, which is also that of the goal's error in space.
    pub order: f64,
    /// The work of an implicit step, in explicit ones: about four Newton iterations, each with the fluxes, their
    /// Jacobians and a solve that does not vectorise.
    pub implicit: f64,
}

impl Costs {
    pub fn of_method(method: Method, model: &dyn Setup) -> Self {
        if !method.is_smooth() {
            return Self { order: [1.0, 3.0][method.degree], implicit: [16.0, 4.0][method.degree] };
        }
        if model.dimensions() > 1 {
            return Self {
                order: method.time_order as f64,
                implicit: IN_PLANE * (method.time_order / 2 + 1) as f64,
            };
        }
        // A smooth scheme's implicit step is mostly the factorisation, of one dense block for all of a cell's stages.
        let block = ((method.time_order / 2 + 1) * (method.degree + 1) * model.m()) as f64;
        Self { order: method.time_order as f64, implicit: 20.0 + block * block / 10.0 }
    }

    /// How many explicit steps at their limit an implicit step must replace to be worth taking.
    ///
    /// With a price λ on the error, a unit of time costs r/k + λρk^p with implicit steps, which is (1 + 1/p) r/k at the
    /// best k. With explicit steps at their limit k_e it costs 1/k_e + λρk_e^p. This is the k/k_e that makes them equal.
    pub fn break_even(self) -> f64 {
        let Self { order, implicit } = self;
        (0..8).fold(f64::INFINITY, |ratio, _| implicit * (1.0 + (1.0 - ratio.powf(-order)) / order))
    }

    /// In explicit steps.
    pub fn of(self, times: &TimeGrid) -> f64 {
        times.count() as f64 + (self.implicit - 1.0) * times.implicit_count() as f64
    }
}
