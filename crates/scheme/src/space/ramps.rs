//! Gives a width to the jumps that enter through a boundary, as the initial data do to theirs.
//!
//! A jump of the data at t₀ becomes tanh((t − t₀) / τ), where τ is the time in which a wave crosses the width ℓ. One
//! between the data and the initial state is let in by tanh²(t / τ).

use super::initial::{REACH, front_widths};
use super::layout::Space;
use crate::inflow::DataJump;
use crate::method::Method;
use crate::speeds::slowest;
use slackwater_data::OnStep;
use slackwater_grid::Step;
use std::ops::Range;

#[derive(Default)]
pub struct Ramps {
    /// τ.
    pub duration: f64,
    jumps: Vec<DataJump>,
    corner: Option<Vec<f64>>,
    /// The loaded step's start and length, the jumps that reach it, and whether the corner's does.
    span: [f64; 2],
    near: Range<usize>,
    is_early: bool,
}

impl Ramps {
    pub fn new(space: &Space, method: Method, side: usize) -> Self {
        let (model, widths) = (space.model, front_widths(space, method));
        let Some(width) = [widths.first(), widths.last()][side] else { return Self::default() };
        let slowest = slowest(model.speeds_at(model.domain[side]), model.speed_scale());
        Self {
            duration: width / slowest,
            jumps: model.data_jumps(side),
            corner: model.corner_jump(side),
            ..Self::default()
        }
    }

    /// Takes the jumps that reach a step out of the data's projections on it.
    pub fn load(&mut self, step: Step, degree: usize, data: &mut [OnStep]) {
        let reach = REACH * self.duration;
        let before = |t: f64| {
            if step.is_before_start() { 0 } else { self.jumps.partition_point(|jump| jump.time < t) }
        };
        self.near = before(step.start - reach)..before(step.end + reach);
        self.span = [step.start, step.k()];
        self.is_early = self.corner.is_some() && step.start < reach;
        for jump in &self.jumps[self.near.clone()] {
            data[jump.input].remove_jump((jump.time - step.start) / step.k(), jump.rise, degree);
        }
    }

    pub fn is_on(&self) -> bool {
        self.is_early || !self.near.is_empty()
    }

    /// Puts those jumps back into the data, with their width, after this share of the step.
    pub fn add_to_data(&self, share: f64, values: &mut [f64]) {
        for jump in &self.jumps[self.near.clone()] {
            let distance = (self.span[0] + share * self.span[1] - jump.time) / self.duration;
            values[jump.input] += 0.5 * jump.rise * (1.0 + distance.tanh());
        }
    }

    /// Holds back what has not yet been let in of the corner's jump.
    pub fn hold_back(&self, share: f64, outside: &mut [f64]) {
        if let Some(corner) = self.corner.as_ref().filter(|_| self.is_early) {
            let held = 1.0 - ((self.span[0] + share * self.span[1]) / self.duration).tanh().powi(2);
            outside.iter_mut().zip(corner).for_each(|(state, jump)| *state -= held * jump);
        }
    }
}
