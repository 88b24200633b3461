//! Burgers' equation, f(u) = u²/2.

use crate::scalar::range_of;
use crate::{Law, ScalarFlux};
use multiversion::multiversion;

pub struct Burgers(pub ScalarFlux);

/// The parts of the two states that move towards the face. The comparisons pass a NaN on.
#[inline(always)]
fn incoming(left: f64, right: f64) -> (f64, f64) {
    (if left < 0.0 { 0.0 } else { left }, if right > 0.0 { 0.0 } else { right })
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn flux_engquist_osher(left: &[f64], right: &[f64], fluxes: &mut [f64]) {
    for ((flux, &left), &right) in fluxes.iter_mut().zip(left).zip(right) {
        let (left, right) = incoming(left, right);
        *flux = 0.5 * (left * left + right * right);
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn flux_godunov(left: &[f64], right: &[f64], fluxes: &mut [f64]) {
    for ((flux, &left), &right) in fluxes.iter_mut().zip(left).zip(right) {
        let (left, right) = incoming(left, right);
        let stronger = if left >= -right { left } else { right };
        *flux = 0.5 * stronger * stronger;
    }
}

impl Law for Burgers {
    fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
        for (flux, u) in fluxes.iter_mut().zip(states) {
            *flux = 0.5 * u * u;
        }
    }

    fn jacobian(&self, states: &[f64], jacobians: &mut [f64]) {
        jacobians.copy_from_slice(states);
    }

    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
        match self.0 {
            ScalarFlux::EngquistOsher => flux_engquist_osher(left, right, fluxes),
            ScalarFlux::Godunov => flux_godunov(left, right, fluxes),
        }
    }

    fn numerical_jacobians(&self, left: &[f64], right: &[f64], by_left: &mut [f64], by_right: &mut [f64]) {
        for (((by_left, by_right), &left), &right) in by_left.iter_mut().zip(by_right).zip(left).zip(right) {
            (*by_left, *by_right) = match (self.0, incoming(left, right)) {
                (ScalarFlux::EngquistOsher, both) => both,
                (ScalarFlux::Godunov, (left, right)) if left >= -right => (left, 0.0),
                (ScalarFlux::Godunov, (_, right)) => (0.0, right),
            };
        }
    }

    fn max_speed(&self, states: &[&[f64]]) -> f64 {
        let [low, high] = range_of(states);
        (-low).max(high)
    }
}
