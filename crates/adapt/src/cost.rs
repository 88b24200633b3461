//! What steps cost, and so where explicit ones are the better buy. The constants are fixed, so that runs repeat.

/// The work of an implicit step, in explicit ones: about four Newton iterations, each with the fluxes, their
/// Jacobians and a solve that does not vectorise.
pub const IMPLICIT: f64 = 16.0;

/// How many explicit steps at their limit an implicit step must replace to be worth taking.
///
/// With a price λ on the error, a unit of time costs r/k + λρk with implicit steps, which is 2r/k at the best k.
/// With explicit steps at their limit k_e it costs 1/k_e + λρk_e. The two are equal at k/k_e = r + √(r² − r).
pub fn break_even() -> f64 {
    IMPLICIT + (IMPLICIT * IMPLICIT - IMPLICIT).sqrt()
}
