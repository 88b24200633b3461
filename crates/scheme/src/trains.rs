//! Trains of waves in the data. If a mesh damps one away, and the dual too, the two never meet, and all levels agree on a wrong value.

use crate::method::Method;
use slackwater_data::Profile;
use std::f64::consts::PI;

/// A wave may lose this share of its logarithmic height on its way.
const MAX_DECAY: f64 = 0.5;
/// Fewer swings are a pulse. It keeps its mass, so the dual still meets it.
const TRAIN: usize = 4;
/// Lower swings, relative to the spread of the data, count as rounding.
const RIPPLE: f64 = 1e-5;

/// The widest cells that carry a wave of this half length over this distance. The formula for the damping holds only
/// from three nodes in each half length on.
pub fn width_for(method: Method, half_length: f64, distance: f64) -> f64 {
    if half_length.is_infinite() || distance <= 0.0 {
        return f64::INFINITY;
    }
    let narrower = |width: f64, _| half_length / PI * method.damped_phase(distance / (MAX_DECAY * width));
    (0..8).fold(half_length, narrower).min(half_length * (method.degree + 1) as f64 / 3.0)
}

/// The half length of the shortest wave in a profile's trains. Noise cancels only in a problem that is linear throughout.
pub fn shortest(profile: &Profile, is_periodic: bool, is_linear: bool) -> f64 {
    let mut swings = profile.swings(is_periodic, !is_linear);
    swings.retain(|swing| swing.range[1] - swing.range[0] > RIPPLE * profile.spread());
    let counts = swings.len() >= TRAIN || is_periodic;
    swings.iter().filter(|_| counts).map(|swing| swing.length).fold(f64::INFINITY, f64::min)
}
