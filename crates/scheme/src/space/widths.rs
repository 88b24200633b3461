//! The widths that shocks and jumps are given, in any dimension. docs/method.md derives them.

use crate::method::Method;
use slackwater_basis::MAX_NODES;

/// κ in ℓ = κ h / (p + 1). A shock then spans about 4 κ nodes.
const NODES_PER_WIDTH: f64 = 2.0;
/// s₀. A jump in velocity of less than about three times this share of the speed c gets no viscosity.
pub const ONSET: f64 = 0.01;
/// The viscosity has its peak in one cell, and so damps like an even one of this share of that peak.
const OF_PEAK: f64 = 0.7;
/// For each degree, the greatest eigenvalue of the discrete second derivative on cells of width 1.
const DIFFUSION_RADII: [f64; MAX_NODES] = [1.0, 16.0, 65.3, 176.4, 387.2, 746.8];
/// Nothing keeps a contact sharp or smooth. So its width is at least this many times 1 / k, for the wave number k that
/// the scheme damps on its way. Only then does the width that it ends with follow from ℓ.
const LASTING: f64 = 3.5;
/// A peak is smoothed over the time in which sound crosses this many widths of a front.
pub const SMOOTHING: f64 = 2.5;
/// A wave has broken once its steepest slope would cover this many times the range of its velocity across one cell.
pub const BROKEN: f64 = 3.0;

/// ℓ on cells of width `h`.
pub fn of_shock(degree: usize, h: f64) -> f64 {
    NODES_PER_WIDTH / (degree + 1) as f64 * h
}

/// The width of a contact that travels this far on such cells.
pub fn of_contact(method: Method, path: f64, h: f64) -> f64 {
    LASTING * h / method.damped_phase(path / h)
}

/// G(s − s₀) of the compression s, and its slope. G(z) = z³ / (z² + s₀²) for z > 0, and else 0.
#[inline(always)]
pub fn ramp(compression: f64) -> [f64; 2] {
    let excess = (compression - ONSET).max(0.0);
    let inverse = (excess * excess + ONSET * ONSET).recip();
    let share = excess * excess * inverse;
    [excess * share, share * (3.0 - 2.0 * share)]
}

/// The fastest rate at which a viscosity of this peak damps a disturbance, on cells of width 1.
pub fn damping(degree: usize, peak: f64) -> f64 {
    OF_PEAK * peak * DIFFUSION_RADII[degree]
}
