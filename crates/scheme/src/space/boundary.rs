//! The states beyond the two ends of the mesh.

use super::layout::Space;
use super::ramps::Ramps;
use crate::method::Method;
use crate::model::{Boundary, Model};
use slackwater_data::{MAX_VARIABLES, OnStep};
use slackwater_grid::Step;
use slackwater_law::{Condition, Edge};
use std::ops::Range;

/// One end of the mesh, with its data on the loaded step.
pub struct End {
    /// 0 on the left, 1 on the right.
    pub side: usize,
    data: Vec<OnStep>,
    pub ramps: Ramps,
    /// The goal's weight on each variable's flux.
    pub goal_weights: Vec<OnStep>,
}

/// How the outside state has come from the inside.
#[derive(Debug, Clone, Default)]
pub struct Outside {
    /// The Jacobian by the state that it was made from.
    pub jacobian: Vec<f64>,
    /// Whether nothing passes.
    pub is_closed: bool,
}

impl End {
    pub fn new(space: &Space, method: Method, side: usize) -> Self {
        Self { side, data: vec![], ramps: Ramps::new(space, method, side), goal_weights: vec![] }
    }

    /// Before the start the data are frozen, and the goal is off.
    pub fn load(&mut self, model: &Model, step: Step, degree: usize) {
        let of_goal = |weight| {
            if step.is_before_start() { OnStep::default() } else { OnStep::new(weight, step, degree) }
        };
        self.goal_weights.clear();
        self.goal_weights.extend(model.goal.fluxes[self.side].iter().map(of_goal));
        self.data.clear();
        if let Boundary::State(data) = &model.boundaries[self.side] {
            self.data.extend(data.profiles.iter().map(|profile| match step.is_before_start() {
                true => OnStep::constant(profile.at_ends([0.0, model.end_time * 1e-3])[0]),
                false => OnStep::new(profile, step, degree),
            }));
        }
        self.ramps.load(step, degree, &mut self.data);
    }

    /// The entries of this end's face in a row of faces.
    pub fn face(&self, space: &Space) -> Range<usize> {
        self.side * space.row..self.side * space.row + space.model.m
    }

    /// The weight of each node of the cell at this end in the state from which the outside one is made, and that cell.
    /// "outflow" takes the mean. The state on the face would let an entering wave drift along the cell's slope for ever.
    pub fn source<'s>(&self, space: &'s Space) -> (&'s [f64], usize) {
        let (own, opposite) =
            (self.side * (space.mesh.cells() - 1), (1 - self.side) * (space.mesh.cells() - 1));
        match space.model.boundaries[self.side] {
            Boundary::Periodic => (space.basis.to_faces.row(1 - self.side), opposite),
            Boundary::Outflow => (&space.basis.rule.weights, own),
            _ => (space.basis.to_faces.row(self.side), own),
        }
    }

    pub fn gather(&self, space: &Space, field: &[f64]) -> [f64; MAX_VARIABLES] {
        let ((weights, cell), m) = (self.source(space), field.len() / space.lengths.len());
        let mut sum = [0.0; MAX_VARIABLES];
        for (weight, row) in weights.iter().zip(field.chunks_exact(space.mesh.cells() * m)) {
            sum.iter_mut().zip(&row[cell * m..][..m]).for_each(|(sum, value)| *sum += weight * value);
        }
        sum
    }

    /// Sets the outside state, after this share of the step.
    pub fn find_outside(
        &self,
        space: &Space,
        u: &[f64],
        share: f64,
        state: &mut [f64],
        outside: &mut Outside,
    ) {
        let (Model { law, m, boundaries, .. }, inside) = (space.model, self.gather(space, u));
        outside.jacobian.resize(m * m, 0.0);
        let mut values = [0.0; MAX_VARIABLES];
        values.iter_mut().zip(&self.data).for_each(|(value, data)| *value = data.at(share));
        self.ramps.add_to_data(share, &mut values);
        let condition = match &boundaries[self.side] {
            Boundary::State(data) => Condition::Given(&data.given, &values[..self.data.len()]),
            Boundary::Wall => Condition::Wall,
            Boundary::Outflow => Condition::Outflow,
            Boundary::Periodic => {
                state.copy_from_slice(&inside[..*m]);
                return outside
                    .jacobian
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, entry)| *entry = f64::from(i % (m + 1) == 0));
            }
        };
        let shape = match space.sites.get(self.side * space.mesh.cells()) {
            Some([_, on_face, _]) => [self.gather(space, &space.shapes)[0], *on_face],
            None => [0.0; 2],
        };
        let edge = Edge { inwards: 1.0 - 2.0 * self.side as f64, shape };
        outside.is_closed = !law.outside(condition, edge, &inside[..*m], state, &mut outside.jacobian);
        self.ramps.hold_back(share, state);
    }
}
