//! The error where two fronts meet at the end time.
//!
//! If two fronts lie closer than their width, the goal differs from its limit by an amount that depends on their
//! distance and not on the width. Neither η nor the difference between levels shows it, until the mesh tells them
//! apart. It is at most about what the two smeared fronts make of each other, which this measures.

use slackwater_basis::combine;
use slackwater_grid::reduce::dot;
use slackwater_law::Waves;
use slackwater_scheme::{Residual, Semidiscrete, Space};

/// Fronts that are d apart cost at most d / 2 times their mixed difference. For two of width ℓ, this factor times
/// ℓ (log of their ratio)_x is the share of their overlap which that makes. It is 1.3 for tanh, and they may be wider.
const OF_DISTANCE: f64 = 2.0;
/// The share of a wave's change over one width that is tried. At the foot of a strong contact the whole would empty the state.
const PROBE: f64 = 0.125;

/// The mixed second difference of the goal between each wave's change over one width and that of the others.
fn between_waves(residual: &mut Residual, goal: usize, u: &[f64], widths: &[f64], errors: &mut [f64]) {
    let Space { model, mesh, .. } = residual.space;
    let (m, slopes, mut waves) = (model.m, residual.space.slopes(u), Waves::default());
    let (mut changes, mut amounts) = (vec![residual.space.zeros(); m], vec![]);
    for (node, (state, slope)) in u.chunks_exact(m).zip(slopes.chunks_exact(m)).enumerate() {
        residual.space.law.waves_at(node, state, &mut waves);
        for ((_, right, left), change) in waves.fields().zip(&mut changes) {
            let amount = 0.5 * widths[node % mesh.cells()] * dot(left, slope);
            amounts.push(amount);
            change[node * m..][..m]
                .iter_mut()
                .zip(right)
                .for_each(|(change, right)| *change = amount * right);
        }
    }
    let growths: Vec<f64> =
        residual.space.slopes(&amounts).iter().zip(&amounts).map(|(slope, amount)| slope / amount).collect();
    let mut moved = u.to_vec();
    for (first, second) in (0..m).flat_map(|first| (0..first).map(move |second| (first, second))) {
        let mut mixed = vec![0.0; residual.space.lengths.len()];
        for (one, other) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
            combine(
                [(1.0, u), (PROBE * one, &changes[first][..]), (PROBE * other, &changes[second][..])],
                &mut moved,
                false,
            );
            residual.final_goal(goal, &moved);
            combine([(one * other / (PROBE * PROBE), residual.goals[goal].densities())], &mut mixed, true);
        }
        let share = |(growths, width): (&[f64], &f64)| {
            (OF_DISTANCE * width * (growths[first] - growths[second]).abs()).min(1.0)
        };
        let shares = growths.chunks_exact(m).zip(widths.iter().cycle()).map(share);
        let terms = mixed
            .iter()
            .zip(&residual.space.lengths)
            .zip(shares)
            .map(|((mixed, length), share)| mixed.abs() * length * share);
        terms
            .enumerate()
            .filter(|(_, term)| term.is_finite())
            .for_each(|(node, term)| errors[node % mesh.cells()] += term);
    }
}

/// Adds to the `errors` of the cells. `u` is the state at the end time.
pub fn at_end(residual: &mut Residual, index: usize, u: &[f64], errors: &mut [f64]) {
    let widths = slackwater_scheme::front_widths(&residual.space, residual.method);
    if !widths.is_empty() && !residual.space.model.goals[index].at_end.is_linear() {
        between_waves(residual, index, u, &widths, errors);
    }
}
