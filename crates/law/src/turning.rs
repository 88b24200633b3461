//! Where a flux turns, and where its slope peaks.
//!
//! A source can take the solution to any state, and a formula such as `u^1.5` is not defined for all of them.
//! So the search covers the states met so far, and grows with them.

use slackwater_formula::{Expr, Input, Program};
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, hull};

/// Samples of f′ in each newly covered stretch of states.
const SAMPLES: usize = 2048;

pub struct TurningPoints {
    flux: Expr,
    slope: Expr,
    slopes: Program,
    covered: [f64; 2],
    /// (u, f) where f′ changes sign, in increasing u. Between them f is monotone.
    pub turns: Vec<(f64, f64)>,
    /// (u, |f′|) where |f′| has a local maximum.
    pub peaks: Vec<(f64, f64)>,
}

impl TurningPoints {
    pub fn new(flux: &Expr, slope: &Expr) -> Self {
        let slopes = Program::new(slope);
        Self {
            flux: flux.clone(),
            slope: slope.clone(),
            slopes,
            covered: EMPTY,
            turns: vec![],
            peaks: vec![],
        }
    }

    pub fn cover(&mut self, [low, high]: [f64; 2]) {
        let [from, to] = self.covered;
        if !(low < from || high > to) {
            return;
        }
        let [least, most] = hull(self.covered, [low, high]);
        let margin = 0.25 * (most - least) + 1e-9 * least.abs().max(most.abs()) + 1e-100;
        if from > to {
            self.search(low - margin, high + margin);
        }
        if from <= to && low < from {
            self.search(low - margin, from);
        }
        if from <= to && high > to {
            self.search(to, high + margin);
        }
        self.turns.sort_by(|a, b| a.0.total_cmp(&b.0));
    }

    fn search(&mut self, low: f64, high: f64) {
        self.covered = hull(self.covered, [low, high]);
        let states: Vec<f64> = divide(low, high, SAMPLES).collect();
        let mut slopes = vec![0.0; states.len()];
        self.slopes.evaluate(&[Input::Each(&states)], &mut slopes);
        let speeds: Vec<f64> = slopes.iter().map(|slope| slope.abs()).collect();
        for i in 0..=SAMPLES {
            let (before, after) = (i.saturating_sub(1), SAMPLES.min(i + 1));
            if (slopes[i] > 0.0) != (slopes[after] > 0.0) {
                self.add_turn(states[i], states[after]);
            }
            let (least, most) = (speeds[before].min(speeds[after]), speeds[before].max(speeds[after]));
            if speeds[i] >= most && speeds[i] > least * (1.0 + 1e-12) {
                self.add_peak([states[before], states[after]]);
            }
        }
    }

    fn add_turn(&mut self, mut low: f64, mut high: f64) {
        let rises = |u: f64| self.slope.at(&[u]) > 0.0;
        for _ in 0..64 {
            let middle = 0.5 * (low + high);
            *(if rises(middle) == rises(low) { &mut low } else { &mut high }) = middle;
        }
        // The edge of the formula's domain looks like a turn, but no two states lie around it.
        if self.slope.at(&[low]).is_finite() && self.slope.at(&[high]).is_finite() {
            self.turns.push((low, self.flux.at(&[low])));
        }
    }

    fn add_peak(&mut self, mut bracket: [f64; 2]) {
        let mut best = (bracket[0], 0.0);
        for _ in 0..40 {
            let speeds = divide(bracket[0], bracket[1], 4).map(|u| (u, self.slope.at(&[u]).abs()));
            best = speeds.fold(best, |best, next| if next.1 > best.1 { next } else { best });
            let reach = (bracket[1] - bracket[0]) / 4.0;
            bracket = [(best.0 - reach).max(bracket[0]), (best.0 + reach).min(bracket[1])];
        }
        self.peaks.push(best);
    }
}

/// Whether f′ is monotone and has no jump over a range. `slopes_at` gives f′ of an array of states.
pub fn is_convex([low, high]: [f64; 2], slopes_at: impl Fn(&[f64], &mut [f64])) -> bool {
    let states: Vec<f64> = slackwater_grid::divide(low, high, 512).collect();
    let mut slopes = states.clone();
    slopes_at(&states, &mut slopes);
    let slack = 1e-12 * slackwater_grid::reduce::max_abs(&slopes);
    // At a kink one pair of samples has far more of the change than the pairs around it.
    let is_kink = |s: &[f64]| (s[3] - s[2]).abs() > slack + 8.0 * ((s[1] - s[0]).abs() + (s[5] - s[4]).abs());
    (slopes.is_sorted_by(|a, b| *a <= b + slack) || slopes.is_sorted_by(|a, b| *a >= b - slack))
        && !slopes.windows(6).any(is_kink)
}
