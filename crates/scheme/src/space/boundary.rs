//! The states beyond the two ends of the mesh.

use super::layout::Space;
use super::ramps::Ramps;
use crate::method::Method;
use crate::model::{Boundary, Model};
use crate::outside::{MAX_VALUES, Meeting};
use slackwater_data::{MAX_VARIABLES, OnStep};
use slackwater_grid::Step;
use slackwater_grid::dense::set_identity;
use slackwater_law::Local;
use std::ops::Range;

/// One end of the mesh, with its data on the loaded step.
pub struct End<'a> {
    /// 0 on the left, 1 on the right.
    pub side: usize,
    data: Vec<OnStep>,
    pub ramps: Ramps,
    pub law: Local<'a>,
    /// Whether the inside state comes to the boundary with its depth, and not with the level of its surface.
    keeps_depth: bool,
}

/// How the outside state has come from the inside.
#[derive(Debug, Clone, Default)]
pub struct Outside {
    /// The Jacobian by the state that it was made from.
    pub jacobian: Vec<f64>,
    /// Whether nothing passes.
    pub is_closed: bool,
}

impl<'a> End<'a> {
    pub fn new(space: &Space<'a>, method: Method, side: usize) -> Self {
        let model = space.model;
        let may_keep_depth = match model.boundaries[side] {
            Boundary::Outflow => true,
            // Above degree 0 the two are the same on the face.
            Boundary::State(_) => space.basis.degree == 0,
            _ => false,
        };
        Self {
            side,
            data: vec![],
            ramps: Ramps::new(space, method, side),
            law: model.law_at(model.just_inside(side)),
            keeps_depth: may_keep_depth && model.keeps_depth(side),
        }
    }

    /// Before the start the data are frozen.
    pub fn load(&mut self, model: &Model, step: Step, degree: usize) {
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

    /// Sets the outside state, after this share of the step. `u` has a channel's depths in place of its areas, and the
    /// Jacobian is by those.
    pub fn find_outside(
        &self,
        space: &Space,
        u: &[f64],
        share: f64,
        state: &mut [f64],
        outside: &mut Outside,
    ) {
        let (model, m, face) = (space.model, space.model.m, self.side * space.mesh.cells());
        let (mut inside, mut width) = (self.gather(space, u), 1.0);
        if let Some(sections) = space.face_law.sections() {
            [inside[0], width] = sections.area(face, inside[0]);
        }
        outside.jacobian.resize(m * m, 0.0);
        if model.is_periodic() {
            state.copy_from_slice(&inside[..m]);
            set_identity(&mut outside.jacobian);
        } else {
            let mut values = [0.0; MAX_VALUES];
            values.iter_mut().zip(&self.data).for_each(|(value, data)| *value = data.at(share));
            self.ramps.add_to_data(share, &mut values);
            let shape = match space.sites.get(face) {
                Some(&[_, on_face, _]) if self.keeps_depth => [on_face; 2],
                Some(&[_, on_face, _]) => [self.gather(space, &space.shapes)[0], on_face],
                None => [0.0; 2],
            };
            let meeting = Meeting { model, law: &*self.law, side: self.side, shape, inside: &inside[..m] };
            outside.is_closed =
                !meeting.outside(&mut values[..self.data.len()], state, &mut outside.jacobian);
            self.ramps.hold_back(share, state);
        }
        outside.jacobian.iter_mut().step_by(m).for_each(|entry| *entry *= width);
    }
}
