//! A solution that is too large to keep, served backwards: some states are saved, and the rest recomputed.

use crate::Stepper;
use slackwater_error::Result;
use slackwater_grid::{Step, TimeGrid};

/// The parts in which a step was taken, each with its U.
pub type Parts = Vec<(Step, Vec<f64>)>;

pub struct Replay<'a> {
    stepper: Stepper<'a>,
    times: &'a TimeGrid,
    refinement: usize,
    /// The state before every `stride`-th step that is still to be served.
    checkpoints: Vec<Vec<f64>>,
    stride: usize,
    recomputed: Vec<Parts>,
}

impl<'a> Replay<'a> {
    /// Runs over `times`, with each step cut into `refinement` equal ones. Also returns the last state.
    pub fn new(mut stepper: Stepper<'a>, times: &'a TimeGrid, refinement: usize) -> Result<(Self, Vec<f64>)> {
        let (stride, mut checkpoints) = ((times.count() / refinement).isqrt() + 1, vec![]);
        for (n, step) in times.steps().enumerate() {
            if n % stride == 0 {
                checkpoints.push(stepper.state().to_vec());
            }
            step.split(refinement).try_for_each(|part| stepper.advance(part, &mut |_| Ok(())))?;
        }
        let last = stepper.state().to_vec();
        Ok((Self { stepper, times, refinement, checkpoints, stride, recomputed: vec![] }, last))
    }

    /// The last step that has not been served yet.
    pub fn pop(&mut self) -> Result<Parts> {
        if let Some(state) = self.checkpoints.pop_if(|_| self.recomputed.is_empty()) {
            self.stepper.restore(&state);
            let first = self.checkpoints.len() * self.stride;
            for n in first..self.times.count().min(first + self.stride) {
                let mut parts = Parts::new();
                for part in self.times.step(n).split(self.refinement) {
                    self.stepper.advance(part, &mut |taken| {
                        parts.push((taken.step, taken.step.stepping.pick(taken.start, taken.end).to_vec()));
                        Ok(())
                    })?;
                }
                self.recomputed.push(parts);
            }
        }
        Ok(self.recomputed.pop().unwrap_or_default())
    }
}
