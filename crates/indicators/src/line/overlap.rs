//! The error where two fronts meet at the end time.
//!
//! If two fronts lie closer than their width, the goal differs from its limit by an amount that depends on their
//! distance and not on the width. Neither η nor the difference between levels shows it, until the mesh tells them
//! apart. It is at most about what the two smeared fronts make of each other, which this measures. One of the two may
//! be the edge of the goal's window.

use slackwater_basis::combine;
use slackwater_data::{Part, STATE};
use slackwater_grid::reduce::dot;
use slackwater_grid::{Mesh, Step};
use slackwater_law::Waves;
use slackwater_scheme::{Goal, Named, Residual, Semidiscrete, Space};

/// Fronts that are d apart cost at most d / 2 times their mixed difference. For two of width ℓ, this factor times
/// ℓ (log of their ratio)_x is the share of their overlap which that makes. It is 1.3 for tanh, and they may be wider.
const OF_DISTANCE: f64 = 2.0;
/// At so many widths from an edge, a front on it has died away.
const FAR: f64 = 3.0;
/// The share of a wave's change over one width that is tried. At the foot of a strong contact the whole would empty the state.
const PROBE: f64 = 0.125;
/// Near an edge, a mesh that is graded smoothly has no cells narrower by more than this factor.
const GRADING: f64 = 4.0;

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

/// The same between the flow's change over one width, and each jump of the goal's weight.
fn at_edges(space: &Space, goal: &Goal, u: &[f64], widths: &[f64], errors: &mut [f64]) {
    let (Space { model, mesh, basis, .. }, m) = (space, space.model.m);
    let (modes, [left, right]) = (space.modal(u), model.domain);
    let wrapped = |x: f64| if model.is_periodic() { left + (x - left).rem_euclid(right - left) } else { x };
    let state_at = |x: f64| {
        let (x, mut state) = (wrapped(x).clamp(left, right), vec![0.0; m]);
        let xi = 2.0 * (x - mesh.centre(mesh.cell_at(x))) * mesh.inverse_widths()[mesh.cell_at(x)];
        let own = modes[mesh.cell_at(x) * basis.nodes() * m..].chunks_exact(m).take(basis.nodes());
        combine(slackwater_basis::legendre(xi).zip(own), &mut state, false);
        state
    };
    let nudge = 1e-6 * (right - left);
    let density = |x: f64, state: &[f64]| {
        if (left..right).contains(&wrapped(x)) {
            let around = Mesh::new(vec![wrapped(x) - 0.5 * nudge, wrapped(x) + 0.5 * nudge]);
            return around.map_or(0.0, |around| {
                let named = Named::new(
                    model.law_at(wrapped(x)).sections(),
                    [x, 0.0, model.shape_at(wrapped(x))],
                    state,
                    &[],
                );
                let variables = &named.values[STATE..][..goal.at_end.variables()];
                goal.at_end.on(&around, 0).means(Part::Value, Step::ANY, variables)[0]
            });
        }
        // A goal's flux counts what has left, like a weight beyond that end.
        let (weights, sign) = if x < left { (&goal.fluxes[0], -1.0) } else { (&goal.fluxes[1], 1.0) };
        weights
            .iter()
            .zip(state)
            .map(|(weight, state)| sign * weight.at_ends([0.0, model.end_time])[1] * state)
            .sum()
    };
    let mut edges = model.final_edges(goal);
    // A front may just be leaving.
    edges.extend(model.domain.into_iter().filter(|_| !model.is_periodic() && !model.steady_start));
    let of_edge = |&edge: &f64| {
        // A front in much finer cells is as narrow as those, and so does not reach the edge from afar.
        let own = widths[mesh.cell_at(edge)];
        let [first, last] =
            [-FAR, FAR].map(|distance| mesh.cell_at((edge + distance * own).clamp(left, right)));
        let width = widths[first..=last].iter().fold(own, |least, other| least.min(GRADING * other));
        let jump_at = |distance: f64| {
            let state = state_at(edge + distance * width);
            density(edge + nudge, &state) - density(edge - nudge, &state)
        };
        let across = |distance: f64| jump_at(distance) - jump_at(-distance);
        // Where the medium jumps the state does too, without a width. And a slope that is the same further out is no front.
        let of_medium =
            if mesh.face_at(edge).is_some_and(|face| space.is_junction(face)) { across(1e-6) } else { 0.0 };
        let [near, far] = [1.0, FAR].map(|distance| (across(distance) - of_medium) / distance);
        0.5 * width * (near - far).abs()
    };
    for (&edge, term) in edges.iter().map(|edge| (edge, of_edge(edge))).filter(|(_, term)| term.is_finite()) {
        [edge - nudge, edge + nudge].into_iter().for_each(|x| errors[mesh.cell_at(wrapped(x))] += 0.5 * term);
    }
}

/// Adds to the `errors` of the cells. `u` is the state at the end time.
pub fn at_end(residual: &mut Residual, index: usize, u: &[f64], errors: &mut [f64]) {
    let widths = slackwater_scheme::front_widths(&residual.space, residual.method);
    if widths.is_empty() {
        return;
    }
    let goal = &residual.space.model.goals[index];
    at_edges(&residual.space, goal, u, &widths, errors);
    if !goal.at_end.is_linear() {
        between_waves(residual, index, u, &widths, errors);
    }
}
