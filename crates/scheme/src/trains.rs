//! Trains of waves in the data. If a mesh damps one away, and the dual too, the two never meet, and all levels agree on a wrong value.

use crate::method::Method;
use slackwater_data::{Profile, Swing};
use std::f64::consts::PI;

/// A wave may lose this share of its logarithmic height on its way.
const MAX_DECAY: f64 = 0.5;
/// Fewer swings are a pulse. It keeps its mass, so the dual still meets it.
const TRAIN: usize = 4;
/// Lower swings, relative to the spread of the data, count as rounding.
const RIPPLE: f64 = 1e-5;
/// A swing that is shorter than this share of the longest is a jump.
const SUDDEN: f64 = 1e-6;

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
    let longest = swings.iter().map(|swing| swing.length).fold(0.0, f64::max);
    let is_jump = |swing: &Swing| swing.length < SUDDEN * longest;
    // A jump against the slope is a swing of no length, and cuts those beside it short. It makes one wave with the longer of them.
    let half_length = |index: usize| {
        let around = &swings[index.saturating_sub(1)..swings.len().min(index + 2)];
        match (is_jump(&swings[index]), around.iter().any(is_jump)) {
            (true, _) => 0.5 * around.iter().map(|swing| swing.length).fold(0.0, f64::max),
            (false, true) => f64::INFINITY,
            (false, false) => swings[index].length,
        }
    };
    (0..swings.len()).filter(|_| counts).map(half_length).fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;
    use slackwater_data::{Interpolation, Table};

    #[test]
    fn a_saw_tooth_is_a_train_of_its_period_and_not_of_its_jumps() {
        let rows: Vec<_> =
            (0..5).flat_map(|tooth| [[f64::from(tooth), 0.0], [f64::from(tooth + 1), 1.0]]).collect();
        let saw = Profile::table(Table::new(rows, Interpolation::Linear), [0.0, 5.0]);
        for is_periodic in [false, true] {
            assert!((shortest(&saw, is_periodic, false) - 0.5).abs() < 1e-6);
        }
    }
}
