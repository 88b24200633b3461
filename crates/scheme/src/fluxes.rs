//! The fluxes through all faces and the sources in all cells on one step. Data enter as means over the step.

use crate::{Boundary, Model};
use multiversion::multiversion;
use slackwater_data::{FieldMeans, GAUSS_4, Panels, Part};
use slackwater_grid::reduce::dot;
use slackwater_grid::{Mesh, Step};

/// new_j = old_j − (k/h_j) (right_j − left_j): the one update of both the forward and the dual problem.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn conservative_update(mesh: &Mesh, k: f64, [left, right]: [&[f64]; 2], old: &[f64], new: &mut [f64]) {
    let fluxes = left.iter().zip(right).zip(mesh.inverse_widths());
    for ((new, old), ((left, right), inverse_width)) in new.iter_mut().zip(old).zip(fluxes) {
        *new = old - k * inverse_width * (right - left);
    }
}

/// The outside states at the quadrature nodes of a step.
#[derive(Default)]
struct Outside {
    panels: Panels,
    states: Vec<f64>,
    weights: Vec<f64>,
    /// The quadrature's weights times the goal's.
    goal_weights: Vec<f64>,
    inside: Vec<f64>,
    /// F at each node, and its Jacobians.
    values: Vec<f64>,
    jacobians: [Vec<f64>; 2],
}

pub struct Fluxes<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    step: Step,
    outside: [Outside; 2],
    pub source: FieldMeans<'a>,
    /// F on each face.
    pub faces: Vec<f64>,
    /// S in each cell; empty without a source.
    pub sources: Vec<f64>,
    /// ∂F/∂U on each face, for the cell on its left and the cell on its right.
    pub jacobians: [Vec<f64>; 2],
    /// On each side, the means over the step of the goal's weight c, and of c F.
    pub goal_weights: [f64; 2],
    pub weighted: [f64; 2],
}

impl<'a> Fluxes<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let zeros = || vec![0.0; mesh.cells() + 1];
        let outside = |side: usize| match &model.boundaries[side] {
            Boundary::State(data) => Outside {
                panels: Panels::union([data.panels(), model.goal.fluxes[side].panels()]),
                ..Outside::default()
            },
            _ => Outside::default(),
        };
        Self {
            model,
            mesh,
            step: Step::ANY,
            outside: [0, 1].map(outside),
            source: model.source.on(mesh),
            faces: zeros(),
            sources: vec![0.0; if model.source.is_zero() { 0 } else { mesh.cells() }],
            jacobians: [zeros(), zeros()],
            goal_weights: [0.0; 2],
            weighted: [0.0; 2],
        }
    }

    /// Samples the boundary data of a step.
    pub fn load(&mut self, step: Step) {
        self.step = step;
        for (side, outside) in self.outside.iter_mut().enumerate() {
            let goal = &self.model.goal.fluxes[side];
            self.goal_weights[side] = goal.mean(step.start, step.end);
            let Boundary::State(data) = &self.model.boundaries[side] else { continue };
            let Outside { panels, states, weights, goal_weights, values, jacobians, .. } = outside;
            [&mut *states, weights, goal_weights].into_iter().for_each(Vec::clear);
            for (t, weight) in panels.rule(step.start, step.end, GAUSS_4) {
                states.push(data.at(t));
                weights.push(weight);
                goal_weights.push(weight * goal.at(t));
            }
            // Steady data give exactly the same flux on every step.
            if states.iter().all(|&state| state == states[0]) {
                [&mut *states, weights, goal_weights].into_iter().for_each(|nodes| nodes.truncate(1));
                (weights[0], goal_weights[0]) = (1.0, self.goal_weights[side]);
            }
            jacobians.iter_mut().chain([values]).for_each(|values| values.resize(states.len(), 0.0));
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
                    let Outside { states, weights, goal_weights, inside, values, .. } =
                        &mut self.outside[side];
                    inside.clear();
                    inside.resize(states.len(), u[cell]);
                    let pair = [&*states, inside];
                    law.numerical_flux(pair[side], pair[1 - side], values);
                    flux[0] = dot(values, weights);
                    self.weighted[side] = dot(values, goal_weights);
                    continue;
                }
            }
            self.weighted[side] = self.goal_weights[side] * flux[0];
        }
        if !self.sources.is_empty() {
            self.sources.copy_from_slice(self.source.means(Part::Value, self.step, u));
        }
    }

    /// What the evaluated fluxes and sources make of `old` over the step.
    pub fn update(&self, old: &[f64], new: &mut [f64]) {
        conservative_update(self.mesh, self.step.k(), [&self.faces, &self.faces[1..]], old, new);
        new.iter_mut().zip(&self.sources).for_each(|(new, source)| *new += self.step.k() * source);
    }

    /// The mean distance of the evaluated flux on one side from its mean over the step.
    pub fn oscillation(&self, side: usize) -> f64 {
        let (Outside { weights, values, .. }, mean) =
            (&self.outside[side], self.faces[side * self.mesh.cells()]);
        values.iter().zip(weights).map(|(flux, weight)| weight * (flux - mean).abs()).sum()
    }

    /// S_u in each cell; empty without a source. An infinite slope, as of √u at 0, counts as none.
    pub fn source_slopes(&mut self, u: &[f64], slopes: &mut Vec<f64>) {
        slopes.resize(self.sources.len(), 0.0);
        if !slopes.is_empty() {
            let finite = |slope: &f64| if slope.is_finite() { *slope } else { 0.0 };
            let means = self.source.means(Part::Slope(0), self.step, u);
            slopes.iter_mut().zip(means).for_each(|(slope, mean)| *slope = finite(mean));
        }
    }

    /// Fills `jacobians`, after [`Self::evaluate`] with the same state.
    pub fn linearise(&mut self, u: &[f64]) {
        let (law, cells) = (&self.model.law, u.len());
        let [by_left, by_right] = &mut self.jacobians;
        law.numerical_jacobians(&u[..cells - 1], &u[1..], &mut by_left[1..cells], &mut by_right[1..cells]);
        self.linearise_boundaries(u);
    }

    /// Fills `jacobians` on the first and the last face.
    pub fn linearise_boundaries(&mut self, u: &[f64]) {
        let (law, cells) = (&self.model.law, u.len());
        let [by_left, by_right] = &mut self.jacobians;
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
                    let Outside { states, weights, inside, jacobians, .. } = &mut self.outside[side];
                    let (pair, [left, right]) = ([&*states, inside], &mut *jacobians);
                    law.numerical_jacobians(pair[side], pair[1 - side], left, right);
                    both[1 - side][0] = dot(&jacobians[1 - side], weights);
                }
            }
            (by_left[face], by_right[face]) = (both[0][0], both[1][0]);
        }
    }
}
