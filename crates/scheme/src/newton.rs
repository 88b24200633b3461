//! What Newton's method shares between the degrees.

use crate::Model;
use crate::interface::Refusal;
use slackwater_data::MAX_VARIABLES;
use slackwater_grid::reduce::{max_abs, max_abs_of_each};

/// The residual, relative to the terms that form it.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A residual that has stopped falling may be this many times as large.
const NOISE: f64 = 256.0;

/// An iterate that has run away has terms so large that any residual passes for their rounding. So terms count only up
/// to this many times those of the first iterate and its residual.
const RUNAWAY: f64 = 1e5;

/// Likewise the CFL number counts only up to this, since near a pole of the flux it has no bound.
const COUNTED_CFL: f64 = 1e7;

/// `values` hold `width` numbers for each cell.
pub fn check_finite(values: &[f64], width: usize) -> Result<(), Refusal> {
    if max_abs(values).is_finite() {
        return Ok(());
    }
    Err(Refusal::NotFinite(values.iter().position(|u| !u.is_finite()).unwrap_or(0) / width))
}

/// Tells when a residual is down to its own rounding error.
pub struct Convergence {
    m: usize,
    /// k times the least volume's inverse, and k times the rate at which explicit steps would be needed.
    ratio: f64,
    pub cfl: f64,
    before: f64,
    most_terms: Option<f64>,
}

impl Convergence {
    pub fn new(m: usize, ratio: f64) -> Self {
        Self { m, ratio, cfl: 0.0, before: f64::INFINITY, most_terms: None }
    }

    /// The residual is in units of the state. `gain` is what the source adds over the step.
    pub fn is_reached(&mut self, residual: &[f64], states: [&[f64]; 2], fluxes: &[f64], gain: f64) -> bool {
        let mut greatest = [[0.0; MAX_VARIABLES]; 4];
        for (values, greatest) in [residual, states[0], states[1], fluxes].into_iter().zip(&mut greatest) {
            max_abs_of_each(values, &mut greatest[..self.m]);
        }
        let [residuals, old, new, fluxes] = &greatest;
        let terms =
            |i: usize| old[i].max(new[i]) * (1.0 + self.cfl.min(COUNTED_CFL)) + self.ratio * fluxes[i] + gain;
        let first = || RUNAWAY * (0..self.m).map(|i| terms(i) + residuals[i]).fold(0.0, f64::max);
        let most = *self.most_terms.get_or_insert_with(first);
        let of_variable = |i: usize| residuals[i] / (ROUNDING * terms(i).min(most) + f64::MIN_POSITIVE);
        let excess = (0..self.m).map(of_variable).fold(0.0, f64::max);
        let before = std::mem::replace(&mut self.before, excess);
        excess <= 1.0 || (excess <= NOISE && excess > 0.5 * before)
    }
}

/// Adds the correction to cells of `width` numbers, but only as far as their means stay physical.
pub fn correct(model: &Model, width: usize, states: &mut [f64], correction: &[f64]) {
    if model.m == 1 {
        return states.iter_mut().zip(correction).for_each(|(u, change)| *u += change);
    }
    let trial = &mut [0.0; 2 * MAX_VARIABLES][..width];
    for (state, correction) in states.chunks_exact_mut(width).zip(correction.chunks_exact(width)) {
        for halvings in 0..12 {
            let share = f64::from(1 << halvings).recip();
            trial
                .iter_mut()
                .zip(state.iter().zip(correction))
                .for_each(|(trial, (u, change))| *trial = u + share * change);
            if model.law.admit(&mut trial[..model.m]).is_none() {
                state.copy_from_slice(trial);
                break;
            }
        }
    }
}

/// An implicit step turns growth into decay once k S_u > 1. Growth does no harm while the flow, at the speed
/// `leaving`, carries it out of the domain within the step.
pub fn grows_too_fast(model: &Model, k: f64, slope: f64, leaving: f64) -> bool {
    slope
        > 0.5 / k
            + if model.is_periodic() { 0.0 } else { 2.0 * leaving / (model.domain[1] - model.domain[0]) }
}

#[cfg(test)]
mod tests {
    use super::Convergence;

    #[test]
    fn an_iterate_that_has_run_away_does_not_pass_for_converged() {
        let reached = |state: f64, residual: f64| {
            let mut convergence = Convergence::new(1, 1e3);
            assert!(!convergence.is_reached(&[10.0], [&[1.0], &[1.0]], &[0.5], 0.0));
            convergence.is_reached(&[residual], [&[1.0], &[state]], &[0.5 * state * state], 0.0)
        };
        assert!(reached(2.0, 1e-13) && !reached(1e20, 1e20));
    }

    #[test]
    fn nor_does_one_at_a_pole_of_the_flux() {
        for cfl in [1e16, f64::INFINITY] {
            assert!(!Convergence { cfl, ..Convergence::new(1, 1.0) }.is_reached(
                &[0.1],
                [&[1.0], &[1.0]],
                &[0.5],
                0.0
            ));
        }
    }
}
