//! The error where a front meets another one, or a jump of the medium, just at the end time.
//!
//! A nonlinear goal then has a kink as a function of that time, which the widths round off. While the kink is closer to the end than
//! that, neither η nor the difference between levels shows the error. It is about the goal's second difference over the time in which
//! a front passes.

use serde::{Deserialize, Serialize};
use slackwater_adjoint::Sweep;
use slackwater_grid::dense::solve;
use slackwater_scheme::{Semidiscrete, widths};

/// The goal's curvature is fitted over so many of those times. One that is the same over the longer span is no kink.
const SPANS: [f64; 2] = [2.0, 6.0];
/// The error was at most this many times the difference, where two shocks merge and where a contact enters another medium.
const OF_CURVATURE: f64 = 1.5;
/// A fit takes at least so many states. Steps that are longer show that no front moves.
const FEWEST: usize = 5;

#[derive(Default, Serialize, Deserialize)]
pub struct Meeting {
    /// The time in which a front passes. It is 0 if no goal can have a kink.
    passage: f64,
    /// The times before the end in that unit, each with the goals' parts at the end time if the run had ended then.
    samples: Vec<(f64, Vec<f64>)>,
}

impl Meeting {
    /// The sweep is at the end time. A front that the goal feels lies in cells of the `finest` width of any window.
    pub fn new(sweep: &Sweep<impl Semidiscrete>, finest: f64) -> Self {
        let (setup, method) = (sweep.residual().setup(), sweep.residual().method());
        if !method.has_widths() || setup.is_linear_but_for_flux() {
            return Self::default();
        }
        let (h, speed) = (setup.dimensions() as f64 * finest, setup.front_speed());
        let width =
            widths::of_contact(method, speed * setup.end_time(), h).max(widths::of_shock(method.degree, h));
        Self {
            passage: width / speed,
            samples: vec![(0.0, sweep.final_goals.iter().map(|goal| goal.value).collect())],
        }
    }

    /// Takes note of the state at the start of the sweep's step.
    pub fn look(&mut self, sweep: &mut Sweep<impl Semidiscrete>) {
        let before = (sweep.residual().setup().end_time() - sweep.step.start) / self.passage;
        if before <= SPANS[1] {
            let of_goal = |goal: usize| sweep.integrator.residual.final_goal(goal, &sweep.start).value;
            self.samples.push((before, (0..sweep.duals.len()).map(of_goal).collect()));
        }
    }

    /// The second derivative of the parabola that fits a goal best over a span.
    fn curvature(&self, goal: usize, span: f64) -> Option<f64> {
        let samples = &self.samples[..self.samples.partition_point(|(before, _)| *before <= span)];
        let (_, last) = samples.first().filter(|_| samples.len() >= FEWEST)?;
        let (mut matrix, mut fit) = ([[0.0; 3]; 3], [0.0; 3]);
        for (before, goals) in samples {
            let powers = [1.0, *before, before * before];
            for ((row, fit), power) in matrix.iter_mut().zip(&mut fit).zip(powers) {
                row.iter_mut().zip(powers).for_each(|(entry, other)| *entry += power * other);
                *fit += power * (goals[goal] - last[goal]);
            }
        }
        solve(matrix.as_flattened_mut(), &mut fit);
        Some(2.0 * fit[2]).filter(|curvature| curvature.is_finite())
    }

    pub fn hidden(&self, goal: usize) -> f64 {
        match SPANS.map(|span| self.curvature(goal, span)) {
            [Some(near), Some(far)] => OF_CURVATURE * near.abs().min((near - far).abs()),
            _ => 0.0,
        }
    }
}
