//! A solution that is too large to keep, served backwards: some states are saved, and the rest recomputed.

use crate::Stepper;
use slackwater_error::Result;
use slackwater_grid::{Step, TimeGrid};

/// The steps from one saved state to the next, as they were taken, with the states between them.
#[derive(Default)]
pub struct Stretch {
    pub steps: Vec<Step>,
    states: Vec<f64>,
    /// False if [`Self::keep_only`] has had to leave out states.
    pub is_unsplit: bool,
}

impl Stretch {
    pub fn recompute(
        &mut self,
        stepper: &mut Stepper,
        start: &[f64],
        mut steps: impl Iterator<Item = Step>,
    ) -> Result<()> {
        stepper.restore(start);
        self.steps.clear();
        self.states.clear();
        self.states.reserve_exact((steps.size_hint().0 + 1) * start.len());
        self.states.extend_from_slice(start);
        steps.try_for_each(|step| {
            stepper.advance(step, &mut |taken| {
                self.steps.push(taken.step);
                self.states.extend_from_slice(taken.end);
                Ok(())
            })
        })
    }

    /// Keeps only the states between the `planned` steps, if some of those were taken in parts.
    pub fn keep_only(&mut self, planned: Vec<Step>) {
        self.is_unsplit = planned.len() == self.steps.len();
        if !self.is_unsplit {
            let ends = planned.iter().map(|step| self.steps.partition_point(|taken| taken.end <= step.end));
            self.states = [0].into_iter().chain(ends).flat_map(|index| self.state(index)).copied().collect();
            self.steps = planned;
        }
    }

    /// The state before step `index`.
    pub fn state(&self, index: usize) -> &[f64] {
        let length = self.states.len() / (self.steps.len() + 1);
        &self.states[index * length..][..length]
    }
}

/// The number of steps between saved states that keeps both those and one stretch small.
pub fn stride(steps: usize) -> usize {
    (steps / 4).isqrt() + 1
}

/// A run over given steps, each cut into `refinement` equal ones.
pub struct Replay<'a> {
    stepper: Stepper<'a>,
    times: &'a TimeGrid,
    refinement: usize,
    /// The state before every `stride`-th step that is still to be recomputed.
    checkpoints: Vec<Vec<f64>>,
    stride: usize,
    stretch: Stretch,
    /// How many of the stretch's steps have not been served.
    left: usize,
}

impl<'a> Replay<'a> {
    /// Also returns the last state.
    pub fn new(mut stepper: Stepper<'a>, times: &'a TimeGrid, refinement: usize) -> Result<(Self, Vec<f64>)> {
        let (stride, mut checkpoints) = (stride(times.count()), vec![]);
        for (n, step) in times.steps().enumerate() {
            if n % stride == 0 {
                checkpoints.push(stepper.state().to_vec());
            }
            step.split(refinement).try_for_each(|part| stepper.advance(part, &mut |_| Ok(())))?;
        }
        let last = stepper.state().to_vec();
        Ok((
            Self { stepper, times, refinement, checkpoints, stride, stretch: Stretch::default(), left: 0 },
            last,
        ))
    }

    /// The last part that has not been served yet, with its U.
    pub fn pop(&mut self) -> Result<(Step, &[f64])> {
        if let Some(state) = self.checkpoints.pop_if(|_| self.left == 0) {
            let steps = self.times.steps().skip(self.checkpoints.len() * self.stride).take(self.stride);
            self.stretch.recompute(
                &mut self.stepper,
                &state,
                steps.flat_map(|step| step.split(self.refinement)),
            )?;
            self.left = self.stretch.steps.len();
        }
        self.left -= 1;
        let step = self.stretch.steps[self.left];
        Ok((step, self.stretch.state(self.left + step.stepping.pick(0, 1))))
    }
}
