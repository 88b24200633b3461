//! Burgers' equation, f(u) = u²/2.

use crate::scalar::{SCALAR_FLUXES, ScalarFlux, range_of};
use crate::{Kind, Law, Reading};
use slackwater_grid::vectorised;

pub const KIND: Kind = Kind { name: "burgers", keys: &[], flux: "godunov", shape: None, inflow: None, read };

fn read(reading: &Reading) -> slackwater_error::Result<Box<dyn Law>> {
    Ok(Box::new(Burgers(reading.flux.choice(&SCALAR_FLUXES)?)))
}

pub struct Burgers(pub ScalarFlux);

/// The parts of the two states that move towards the face.
#[inline(always)]
fn incoming(left: f64, right: f64) -> (f64, f64) {
    (if left < 0.0 { 0.0 } else { left }, if right > 0.0 { 0.0 } else { right })
}

#[inline(always)]
fn flux_engquist_osher(left: f64, right: f64) -> f64 {
    let (left, right) = incoming(left, right);
    0.5 * (left * left + right * right)
}

#[inline(always)]
fn flux_godunov(left: f64, right: f64) -> f64 {
    let stronger = if left > -right { left } else { -right };
    let stronger = if stronger < 0.0 { 0.0 } else { stronger };
    0.5 * stronger * stronger
}

#[inline(always)]
fn on_faces(face: impl Fn(f64, f64) -> f64, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
    vectorised!(for ((flux, left), right) in fluxes.iter_mut().zip(left).zip(right) {
        *flux = face(*left, *right);
    });
}

impl Law for Burgers {
    fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
        vectorised!(fluxes.iter_mut().zip(states).for_each(|(flux, u)| *flux = 0.5 * u * u));
    }

    fn jacobian(&self, states: &[f64], jacobians: &mut [f64]) {
        jacobians.copy_from_slice(states);
    }

    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
        match self.0 {
            ScalarFlux::EngquistOsher => on_faces(flux_engquist_osher, left, right, fluxes),
            ScalarFlux::Godunov => on_faces(flux_godunov, left, right, fluxes),
        }
    }

    fn velocity(&self, states: &[f64], velocities: &mut [f64], gradients: &mut [f64]) {
        velocities.copy_from_slice(states);
        gradients.fill(1.0);
    }

    fn is_always_finite(&self) -> bool {
        true
    }

    fn shared(&self) -> Option<&(dyn Law + Sync)> {
        Some(self)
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
