//! What a formula that is nonlinear in the state does between neighbouring states.

use crate::{FieldMeans, Part};
use slackwater_grid::{Step, with_size};

/// The states of each cell's left and right neighbours. A cell on the boundary stands in for its missing one.
fn neighbours(states: &[f64], m: usize) -> [Vec<f64>; 2] {
    let last = states.len() - m;
    [[&states[..m], &states[..last]].concat(), [&states[m..], &states[last..]].concat()]
}

impl FieldMeans<'_> {
    /// The derivatives by the state, m for each point of the support. Where the formula can jump, they are corrected to the
    /// secant between the neighbours, which sees a threshold that lies between them.
    pub fn gradient(&mut self, step: Step, states: &[f64], out: &mut [f64]) {
        let (m, support) = (self.field().variables, self.support());
        if m == 1 && self.constant_slopes(step, out) {
            return;
        }
        for variable in 0..m {
            let slopes = &self.means(Part::Slope(variable), step, states)[support.clone()];
            let cells = &mut out[support.start * m..];
            with_size!(m, |m| cells
                .chunks_exact_mut(m)
                .zip(slopes)
                .for_each(|(cell, slope)| cell[variable.min(m - 1)] = *slope));
        }
        if !self.field().may_jump() {
            return;
        }
        let [left, right] = neighbours(states, m);
        let [of_left, of_right] =
            [&left, &right].map(|states| self.means(Part::Value, step, states).to_vec());
        for (j, (slopes, (left, right))) in
            out.chunks_mut(m).zip(left.chunks(m).zip(right.chunks(m))).enumerate()
        {
            let change = |i: usize| right[i] - left[i];
            let square: f64 = (0..m).map(|i| change(i).powi(2)).sum();
            let missing = of_right[j] - of_left[j] - (0..m).map(|i| slopes[i] * change(i)).sum::<f64>();
            if missing.is_finite() && square > 1e-20 * left.iter().map(|u| u * u).sum::<f64>() {
                (0..m).for_each(|i| slopes[i] += missing * change(i) / square);
            }
        }
    }

    /// In each cell, by how much the mean would change if the cell held a jump between its neighbours' states.
    pub fn chord_gaps(&mut self, step: Step, states: &[f64]) -> Vec<f64> {
        let m = self.field().variables;
        let [left, right] = neighbours(states, m);
        let share = |j: usize| {
            let along = |to: &[f64]| {
                (j * m..j * m + m).map(|i| (to[i] - left[i]) * (right[i] - left[i])).sum::<f64>()
            };
            if along(&right) > 0.0 { (along(states) / along(&right)).clamp(0.0, 1.0) } else { 0.0 }
        };
        let shares: Vec<f64> = (0..states.len() / m).map(share).collect();
        self.gaps(step, [&left, &right], &shares)
    }

    /// In each cell, how far the formula lies from its chord, at a share of the way between two states.
    pub fn gaps(&mut self, step: Step, [from, to]: [&[f64]; 2], shares: &[f64]) -> Vec<f64> {
        let m = self.field().variables;
        let mut between = from.to_vec();
        for ((between, to), share) in between.chunks_mut(m).zip(to.chunks(m)).zip(shares) {
            between.iter_mut().zip(to).for_each(|(state, to)| *state += share * (to - *state));
        }
        let [from, to, mut gaps] =
            [from, to, &between].map(|states| self.means(Part::Value, step, states).to_vec());
        for (j, gap) in gaps.iter_mut().enumerate() {
            let distance = (from[j] + shares[j] * (to[j] - from[j]) - *gap).abs();
            // The formula need not be defined for a neighbour's state.
            *gap = if distance.is_finite() { distance } else { 0.0 };
        }
        gaps
    }
}
