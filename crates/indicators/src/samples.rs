//! The times at which the error in space of explicit steps is sampled, for the trapezoidal rule.

use slackwater_grid::{Stepping, TimeGrid};
use std::ops::Range;

/// The fronts of the solution take their shape within so many steps of the start, and those of the dual within as many of the end.
const TRANSIENT: usize = 60;

/// Explicit steps in a row on one mesh. The samples lie at its two ends, and at the start of every so many steps.
#[derive(Default)]
pub struct Run {
    steps: Range<usize>,
    stride: usize,
    /// Those between the two transients. All others are sampled.
    settled: Range<usize>,
}

impl Run {
    /// The one that holds a step, among those that start at a time that `has_mesh`.
    pub fn around(times: &TimeGrid, index: usize, has_mesh: impl Fn(f64) -> bool, stride: usize) -> Self {
        let is_within = |&index: &usize| {
            let step = times.step(index);
            step.stepping == Stepping::Explicit && has_mesh(step.start)
        };
        let [before, after] = [
            (0..index).rev().take_while(is_within).count(),
            (index..times.count()).take_while(is_within).count(),
        ];
        let settled = TRANSIENT..times.count().saturating_sub(TRANSIENT);
        Self { steps: index - before..index + after, stride, settled }
    }

    pub fn holds(&self, index: usize) -> bool {
        self.steps.contains(&index)
    }

    /// Times are given by their index.
    fn is_sampled(&self, index: usize) -> bool {
        index == self.steps.start || (index + 1).is_multiple_of(self.stride) || !self.settled.contains(&index)
    }

    /// The sample before a time, if there is one, or else that time.
    fn before(&self, index: usize) -> usize {
        (self.steps.start..index).rfind(|&earlier| self.is_sampled(earlier)).unwrap_or(index)
    }

    fn after(&self, index: usize) -> usize {
        (index + 1..self.steps.end).find(|&later| self.is_sampled(later)).unwrap_or(self.steps.end)
    }

    /// How long a sample at the end of a step lasts. Only the last one has any.
    pub fn at_end(&self, times: &TimeGrid, index: usize) -> Option<f64> {
        (index + 1 == self.steps.end)
            .then(|| 0.5 * (times.times()[index + 1] - times.times()[self.before(index + 1)]))
    }

    /// How long a sample at the start of a step lasts before that time and after it, if it has one.
    pub fn at_start(&self, times: &TimeGrid, index: usize) -> Option<[f64; 2]> {
        let [before, now, after] =
            [self.before(index), index, self.after(index)].map(|index| times.times()[index]);
        self.is_sampled(index).then_some([0.5 * (now - before), 0.5 * (after - now)])
    }

    /// The share of what has been sampled that a step takes. The rest is left for the steps before it.
    pub fn share(&self, index: usize) -> f64 {
        ((index - self.before(index)).max(1) as f64).recip()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_samples_integrate_a_straight_line_and_the_steps_take_all_of_it() {
        let mut times = TimeGrid::default();
        (1..=140).for_each(|step| times.push(f64::from(step * step) / 64.0, Stepping::Explicit));
        let runs = (55..66).flat_map(|first| (66..=85).map(move |end| (first, end))).chain([(0, 140)]);
        for (stride, (first, end)) in (1..5).flat_map(|stride| runs.clone().map(move |run| (stride, run))) {
            let span = [first, end].map(|index| times.times()[index]);
            let (run, mut held, mut taken) =
                (Run::around(&times, 65, |t| (span[0]..span[1]).contains(&t), stride), 0.0, 0.0);
            for index in (first..end).rev() {
                held += run.at_end(&times, index).map_or(0.0, |duration| duration * times.step(index).end);
                held += run
                    .at_start(&times, index)
                    .map_or(0.0, |[early, late]| (early + late) * times.step(index).start);
                (held, taken) = (held * (1.0 - run.share(index)), taken + held * run.share(index));
            }
            assert!((taken - 0.5 * (span[1] * span[1] - span[0] * span[0])).abs() < 1e-9 && held == 0.0);
        }
    }
}
