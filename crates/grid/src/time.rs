use crate::{MAX_STEPS, check_increasing, divide};
use serde::{Deserialize, Serialize};
use slackwater_error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stepping {
    Explicit,
    Implicit,
}

impl Stepping {
    pub fn theta(self) -> f64 {
        self.pick(0.0, 1.0)
    }

    /// Of the values at a step's start and end, the one that stands for the whole step: U = u^(n−1+θ).
    pub fn pick<T>(self, start: T, end: T) -> T {
        match self {
            Self::Explicit => start,
            Self::Implicit => end,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub start: f64,
    pub end: f64,
    pub stepping: Stepping,
}

impl Step {
    /// For what does not depend on time, such as a goal at the end time.
    pub const ANY: Self = Self { start: 0.0, end: 1.0, stepping: Stepping::Implicit };

    #[inline]
    pub fn k(self) -> f64 {
        self.end - self.start
    }

    /// Whether this is a step on the way to a steady start, in which the data are frozen and the goal is off.
    pub fn is_before_start(self) -> bool {
        self.end <= 0.0
    }

    /// The step cut into `parts` equal ones.
    pub fn split(self, parts: usize) -> impl Iterator<Item = Self> {
        let ends = || divide(self.start, self.end, parts);
        ends().zip(ends().skip(1)).map(move |(start, end)| Self { start, end, ..self })
    }
}

/// Steps of any lengths from t = 0, each explicit or implicit.
#[derive(Debug, Clone, PartialEq)]
pub struct TimeGrid {
    times: Vec<f64>,
    steppings: Vec<Stepping>,
}

impl Default for TimeGrid {
    fn default() -> Self {
        Self { times: vec![0.0], steppings: vec![] }
    }
}

impl TimeGrid {
    pub fn new(times: Vec<f64>, steppings: Vec<Stepping>) -> Result<Self> {
        check_increasing(&times, "the times")?;
        if steppings.len() + 1 != times.len() {
            let (times, thetas) = (times.len(), steppings.len());
            return Err(Error::input(format!(
                "{times} times need {} values of theta, not {thetas}",
                times - 1
            )));
        }
        Ok(Self { times, steppings })
    }

    pub fn uniform(end_time: f64, steps: usize, stepping: Stepping) -> Result<Self> {
        if !(1..=MAX_STEPS).contains(&steps) {
            return Err(Error::input(format!("the run takes {steps} steps, but the limit is {MAX_STEPS}")));
        }
        Self::new(divide(0.0, end_time, steps).collect(), vec![stepping; steps])
    }

    /// Appends a step that ends at `end`.
    pub fn push(&mut self, end: f64, stepping: Stepping) {
        debug_assert!(end > self.end_time());
        self.times.push(end);
        self.steppings.push(stepping);
    }

    pub fn times(&self) -> &[f64] {
        &self.times
    }

    pub fn end_time(&self) -> f64 {
        self.times[self.count()]
    }

    pub fn count(&self) -> usize {
        self.steppings.len()
    }

    pub fn implicit_count(&self) -> usize {
        self.steppings.iter().filter(|&&stepping| stepping == Stepping::Implicit).count()
    }

    /// Step n, counted from 0.
    pub fn step(&self, n: usize) -> Step {
        Step { start: self.times[n], end: self.times[n + 1], stepping: self.steppings[n] }
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Step> + ExactSizeIterator {
        (0..self.count()).map(|n| self.step(n))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::round_up;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn rounding_adds_no_step() {
        assert_eq!(round_up((0.1 + 0.2) / 0.1), 3);
        assert_eq!(round_up(3.001), 4);
        assert_eq!(round_up(0.0), 1);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_uniform_grid_ends_at_the_end_time_without_a_sliver(end_time in 1e-3..1e6, steps in 1..500usize) {
            let grid = TimeGrid::uniform(end_time, steps, Stepping::Explicit).unwrap();
            prop_assert_eq!(grid.end_time(), end_time);
            prop_assert!(grid.steps().all(|step| (step.k() * steps as f64 / end_time - 1.0).abs() < 1e-10));
        }
    }
}
