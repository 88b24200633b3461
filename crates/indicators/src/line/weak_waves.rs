//! The error of a weak wave from a jump in the initial data.
//!
//! A wave spreads or steepens by the distance W = |Δλ| T, where Δλ is the jump in its own speed. While W is less than
//! the width ℓ that it was given, the goal differs from its limit by an amount that depends on W and not on ℓ. Neither
//! η nor the difference between levels shows that. It is at most about W / ℓ times the wave's own part of ℓ dJ/dℓ.

use slackwater_grid::reduce::dot;
use slackwater_law::Waves;
use slackwater_scheme::{Model, Residual};

/// The share of its part of ℓ dJ/dℓ that a wave may hide, at this W / ℓ. From 2 on the levels begin to show it.
fn hidden_share(ratio: f64) -> f64 {
    0.5 * ratio / (1.0 + (0.5 * ratio).powi(4))
}

/// The waves of the jump at a place, and Δλ of each.
fn waves_at(model: &Model, place: f64) -> (Waves, Vec<f64>) {
    const SMALL: f64 = 1e-6;
    let [before, after] = model.beside(place).map(|x| model.initial_state_at(x));
    let law = model.law_at(place);
    let (mean, rise): (Vec<f64>, Vec<f64>) =
        before.iter().zip(&after).map(|(before, after)| (0.5 * (before + after), after - before)).unzip();
    let (mut waves, mut moved) = (Waves::default(), Waves::default());
    law.waves(&mean, &mut waves);
    let of_wave = |(wave, (speed, right, left)): (usize, (f64, &[f64], &[f64]))| {
        let state: Vec<f64> =
            mean.iter().zip(right).map(|(mean, right)| mean + SMALL * dot(left, &rise) * right).collect();
        law.waves(&state, &mut moved);
        (moved.speeds[wave] - speed).abs() / SMALL
    };
    let changes = waves.fields().enumerate().map(of_wave).collect();
    (waves, changes)
}

/// `dual` is the goal's derivative by the initial state, and `by_width` is ℓ times that state's derivative by ℓ.
pub fn hidden(residual: &Residual, dual: &[f64], by_width: &[f64]) -> f64 {
    let (model, mesh, m) = (residual.space.model, residual.space.mesh, residual.space.model.m);
    let (places, widths) =
        (model.initial_jumps(), slackwater_scheme::front_widths(&residual.space, residual.method));
    if places.is_empty() || widths.is_empty() || !model.law.has_shocks() {
        return 0.0;
    }
    let period = if model.is_periodic() { model.domain[1] - model.domain[0] } else { f64::INFINITY };
    let nearest_to = |cell: usize| {
        let distance = |jump: &usize| {
            (places[*jump] - mesh.centre(cell)).abs().min(period - (places[*jump] - mesh.centre(cell)).abs())
        };
        (0..places.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    };
    let nearest: Vec<usize> = (0..mesh.cells()).map(nearest_to).collect();
    let jumps: Vec<_> = places.iter().map(|&place| waves_at(model, place)).collect();
    let mut parts = vec![vec![0.0; m]; places.len()];
    for ((dual, by_width), &jump) in
        dual.chunks_exact(m).zip(by_width.chunks_exact(m)).zip(nearest.iter().cycle())
    {
        for (part, (_, right, left)) in parts[jump].iter_mut().zip(jumps[jump].0.fields()) {
            *part += dot(dual, right) * dot(left, by_width);
        }
    }
    let mut total = 0.0;
    for ((&place, (_, changes)), parts) in places.iter().zip(&jumps).zip(&parts) {
        let per_change = model.end_time / widths[mesh.cell_at(place)];
        let terms =
            changes.iter().zip(parts).map(|(change, part)| hidden_share(per_change * change) * part.abs());
        total += terms.filter(|term| term.is_finite()).sum::<f64>();
    }
    total
}
