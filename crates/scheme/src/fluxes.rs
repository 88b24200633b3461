//! The fluxes through all faces on one step, with the boundary's as a mean over the step.

use crate::{Boundary, Model};
use slackwater_data::GAUSS_4;
use slackwater_grid::Step;
use slackwater_grid::reduce::dot;

/// The outside states at the quadrature nodes of a step.
#[derive(Default)]
struct Outside {
    states: Vec<f64>,
    weights: Vec<f64>,
    inside: Vec<f64>,
    values: [Vec<f64>; 2],
}

pub struct Fluxes<'a> {
    model: &'a Model,
    outside: [Outside; 2],
    /// F on each face.
    pub faces: Vec<f64>,
    /// ∂F/∂U on each face, for the cell on its left and the cell on its right.
    pub jacobians: [Vec<f64>; 2],
    /// On each side, the mean distance of the flux from its mean over the step.
    pub oscillation: [f64; 2],
}

impl<'a> Fluxes<'a> {
    pub fn new(model: &'a Model, cells: usize) -> Self {
        let zeros = || vec![0.0; cells + 1];
        Self {
            model,
            outside: Default::default(),
            faces: zeros(),
            jacobians: [zeros(), zeros()],
            oscillation: [0.0; 2],
        }
    }

    /// Samples the boundary data of a step.
    pub fn load(&mut self, step: Step) {
        for (outside, boundary) in self.outside.iter_mut().zip(&self.model.boundaries) {
            let Boundary::State(data) = boundary else { continue };
            outside.states.clear();
            outside.weights.clear();
            for (t, weight) in data.panels().rule(step.start, step.end, GAUSS_4) {
                outside.states.push(data.at(t));
                outside.weights.push(weight);
            }
            // Steady data give exactly the same flux on every step.
            if outside.states.iter().all(|&state| state == outside.states[0]) {
                outside.states.truncate(1);
                outside.weights.truncate(1);
                outside.weights[0] = 1.0;
            }
            outside.values.iter_mut().for_each(|values| values.resize(outside.states.len(), 0.0));
        }
    }

    /// `u` and the outside states of the loaded step.
    pub fn with_outside<'b>(&'b self, u: &'b [f64]) -> [&'b [f64]; 3] {
        [u, &self.outside[0].states, &self.outside[1].states]
    }

    pub fn evaluate(&mut self, u: &[f64]) {
        let (law, cells) = (&self.model.law, u.len());
        law.numerical_flux(&u[..cells - 1], &u[1..], &mut self.faces[1..cells]);
        for (side, face, cell) in [(0, 0, 0), (1, cells, cells - 1)] {
            let flux = &mut self.faces[face..=face];
            match self.model.boundaries[side] {
                Boundary::Wall => flux[0] = 0.0,
                Boundary::Outflow => law.flux(&u[cell..=cell], flux),
                Boundary::Periodic => law.numerical_flux(&u[cells - 1..], &u[..1], flux),
                Boundary::State(_) => {
                    let Outside { states, weights, inside, values: [values, _] } = &mut self.outside[side];
                    inside.clear();
                    inside.resize(states.len(), u[cell]);
                    let pair = [&*states, inside];
                    law.numerical_flux(pair[side], pair[1 - side], values);
                    flux[0] = dot(values, weights);
                    self.oscillation[side] =
                        values.iter().zip(weights).map(|(f, w)| *w * (f - flux[0]).abs()).sum();
                }
            }
        }
    }

    /// Fills `jacobians`, after [`Self::evaluate`] with the same state.
    pub fn linearise(&mut self, u: &[f64]) {
        let (law, cells) = (&self.model.law, u.len());
        let [by_left, by_right] = &mut self.jacobians;
        law.numerical_jacobians(&u[..cells - 1], &u[1..], &mut by_left[1..cells], &mut by_right[1..cells]);
        for (side, face, cell) in [(0, 0, 0), (1, cells, cells - 1)] {
            let mut both = [[0.0]; 2];
            match self.model.boundaries[side] {
                Boundary::Wall => {}
                Boundary::Outflow => law.jacobian(&u[cell..=cell], &mut both[1 - side]),
                Boundary::Periodic => {
                    let [left, right] = &mut both;
                    law.numerical_jacobians(&u[cells - 1..], &u[..1], left, right);
                }
                Boundary::State(_) => {
                    let Outside { states, weights, inside, values } = &mut self.outside[side];
                    let (pair, [left, right]) = ([&*states, inside], &mut *values);
                    law.numerical_jacobians(pair[side], pair[1 - side], left, right);
                    both[1 - side][0] = dot(&values[1 - side], weights);
                }
            }
            (by_left[face], by_right[face]) = (both[0][0], both[1][0]);
        }
    }
}
