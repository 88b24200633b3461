//! Conservation laws u_t + f(u)_x = 0 and their numerical fluxes, one file each.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod burgers;
mod scalar;
mod turning;

pub use burgers::Burgers;
pub use scalar::Scalar;

/// A conservation law with its numerical flux.
///
/// Every method works on an array of states, so that one dynamic call serves a whole mesh. With m
/// variables a state is m numbers in a row, and a Jacobian is m × m numbers, row by row.
pub trait Law {
    /// The names of the conserved variables.
    fn variables(&self) -> Vec<String>;

    /// f(u).
    fn flux(&self, states: &[f64], fluxes: &mut [f64]);

    /// f′(u).
    fn jacobian(&self, states: &[f64], jacobians: &mut [f64]);

    /// F(left, right).
    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]);

    /// ∂F/∂left and ∂F/∂right.
    fn numerical_jacobians(&self, left: &[f64], right: &[f64], by_left: &mut [f64], by_right: &mut [f64]);

    /// The speed of the fastest wave among these states. It is NaN if one of them is not finite.
    fn max_speed(&self, states: &[&[f64]]) -> f64;
}

/// The monotone fluxes of a scalar law.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ScalarFlux {
    /// F = f(l) + ∫ₗʳ min(f′, 0) du (Engquist and Osher, 1981).
    EngquistOsher,
    /// The least f on [l, r] if l ≤ r, else the greatest on [r, l] (Godunov, 1959).
    Godunov,
}

fn range_of(states: &[&[f64]]) -> [f64; 2] {
    use slackwater_grid::reduce::{EMPTY, hull, range};
    states.iter().fold(EMPTY, |all, states| hull(all, range(states)))
}

#[cfg(test)]
mod tests;
