//! What the lag of a front on dry land hides from η at the end time.
//!
//! On a flat bed without friction the true tip runs at v + 2c of the water behind it, and the computed one more slowly. The water in
//! between lies behind the computed tip instead. That keeps its mass and momentum, so it matters only where the goal's weight bends or jumps.

use slackwater_grid::reduce::max_abs;
use slackwater_scheme::{Space, is_emptied};

/// A velocity counts from this share of the greatest depth on.
const WET: f64 = 1e-6;

/// It is 0 but for such water at degree 0. The computed tip is taken to lie at the fastest water.
pub fn hidden(Space { model, mesh, basis, .. }: &Space, u: &[f64], dual: &[f64]) -> f64 {
    let is_plain = basis.degree == 0 && model.shape.is_none() && !model.has_source();
    let Some(gravity) = model.law.gravity().filter(|_| is_plain) else { return 0.0 };
    let (states, duals) = (u.as_chunks::<2>().0, dual.as_chunks::<2>().0);
    let deepest = states.iter().map(|[h, _]| *h).fold(0.0, f64::max);
    let towards = |direction: f64| {
        let velocity = |cell: &usize| direction * states[*cell][1] / states[*cell][0];
        let wet = (0..mesh.cells()).filter(|&cell| states[cell][0] > WET * deepest);
        let tip = wet.clone().max_by(|a, b| velocity(a).total_cmp(&velocity(b)))?;
        let ahead = if direction > 0.0 { &states[tip..] } else { &states[..=tip] };
        if velocity(&tip) <= 0.0 || !is_emptied(ahead.iter().map(|[h, _]| h).chain([&deepest])) {
            return None;
        }
        let speed =
            wet.map(|cell| velocity(&cell) + 2.0 * (gravity * states[cell][0]).sqrt()).fold(0.0, f64::max);
        let lag = (speed - velocity(&tip)) * model.end_time;
        // From half the lag behind the computed tip to the true one.
        let [first, last] = [0.25 * direction - 0.75, 0.25 * direction + 0.75].map(|share| {
            mesh.cell_at((mesh.centre(tip) + share * lag).clamp(model.domain[0], model.domain[1]))
        });
        let weight =
            |cell: usize| (duals[cell][0] + direction * speed * duals[cell][1]) * mesh.inverse_widths()[cell];
        let slope = (weight(last) - weight(first)) / (mesh.centre(last) - mesh.centre(first));
        let off_chord =
            |cell: usize| weight(cell) - weight(first) - slope * (mesh.centre(cell) - mesh.centre(first));
        // Ritter's solution has this much water within the lag.
        let missing = lag.powi(3) / (27.0 * gravity * model.end_time.powi(2));
        Some(missing * max_abs(&(first + 1..last).map(off_chord).collect::<Vec<_>>()))
    };
    [1.0, -1.0].into_iter().filter_map(towards).sum()
}
