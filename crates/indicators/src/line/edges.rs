//! The error where a front lies at an edge of the goal's window.
//!
//! While the front is closer to the edge than its width, the goal differs from its limit by an amount that depends on their distance
//! and not on the width. Neither η nor the difference between levels shows it. It is at most about the mixed difference between the
//! flow's change over one width and the jump of the weight, which this measures.

use slackwater_basis::{combine, legendre};
use slackwater_data::{Field, STATE};
use slackwater_grid::Step;
use slackwater_scheme::widths::{FAR, at_edge};
use slackwater_scheme::{Goal, Model, Named, Residual, Space, front_widths};

/// Near an edge, a mesh that is graded smoothly has no cells narrower by more than this factor.
const GRADING: f64 = 4.0;
/// The weight is taken on either side of an edge, this share of the domain away from it.
const NUDGE: f64 = 1e-6;

fn wrapped(model: &Model, x: f64) -> f64 {
    let [left, right] = model.domain;
    if model.is_periodic() { left + (x - left).rem_euclid(right - left) } else { x }
}

fn nudge(model: &Model) -> f64 {
    NUDGE * (model.domain[1] - model.domain[0])
}

/// The mean of a goal's integrand over a step, for a state at a place within the domain.
fn integrand(model: &Model, (field, step): (&Field, Step), x: f64, state: &[f64]) -> f64 {
    let x = wrapped(model, x);
    let named = Named::new(model.law_at(x).sections(), [x, 0.0, model.shape_at(x)], state, &[]);
    field.at(x, step, &named.values[STATE..][..field.variables()])
}

/// Adds the error at each of the `edges` to the `errors` of the cells beside it, and returns the sum. `density` gives the integrand
/// for a place and a state.
fn add_at(
    edges: &[f64],
    (Residual { space, method, .. }, u): (&Residual, &[f64]),
    density: impl Fn(f64, &[f64]) -> f64,
    errors: &mut [f64],
) -> f64 {
    if edges.is_empty() || !method.has_widths() {
        return 0.0;
    }
    let (Space { model, mesh, basis, .. }, m) = (space, space.model.m);
    let (modes, widths, [left, right]) = (space.modal(u), front_widths(space, *method), model.domain);
    let state_at = |x: f64| {
        let (x, mut state) = (wrapped(model, x).clamp(left, right), vec![0.0; m]);
        let xi = 2.0 * (x - mesh.centre(mesh.cell_at(x))) * mesh.inverse_widths()[mesh.cell_at(x)];
        let own = modes[mesh.cell_at(x) * basis.nodes() * m..].chunks_exact(m).take(basis.nodes());
        combine(legendre(xi).zip(own), &mut state, false);
        state
    };
    let beside = |edge: f64| [edge - nudge(model), edge + nudge(model)];
    let of_edge = |edge: f64| {
        // A front in much finer cells is as narrow as those, and so does not reach the edge from afar.
        let own = widths[mesh.cell_at(edge)];
        let [first, last] =
            [-FAR, FAR].map(|distance| mesh.cell_at((edge + distance * own).clamp(left, right)));
        let width = widths[first..=last].iter().fold(own, |least, other| least.min(GRADING * other));
        let jump_at = |distance: f64| {
            let state = state_at(edge + distance * width);
            let [before, after] = beside(edge).map(|x| density(x, &state));
            after - before
        };
        let across = |distance: f64| jump_at(distance) - jump_at(-distance);
        // Where the medium jumps the state does too, without a width.
        let of_medium =
            if mesh.face_at(edge).is_some_and(|face| space.is_junction(face)) { across(1e-6) } else { 0.0 };
        at_edge(width, [1.0, FAR].map(|distance| across(distance) - of_medium))
    };
    let terms = edges.iter().map(|&edge| (edge, of_edge(edge))).filter(|(_, term)| term.is_finite());
    let mut sum = 0.0;
    for (edge, term) in terms {
        beside(edge).into_iter().for_each(|x| errors[mesh.cell_at(wrapped(model, x))] += 0.5 * term);
        sum += term;
    }
    sum
}

/// Adds to the `errors` of the cells, for the state `u` at the end time.
pub fn at_end(residual: &Residual, goal: &Goal, u: &[f64], errors: &mut [f64]) {
    let (model, [left, right]) = (residual.space.model, residual.space.model.domain);
    let density = |x: f64, state: &[f64]| {
        if (left..right).contains(&wrapped(model, x)) {
            return integrand(model, (&goal.at_end, Step::ANY), x, state);
        }
        // A goal's flux counts what has left, like a weight beyond that end.
        let (weights, sign) = if x < left { (&goal.fluxes[0], -1.0) } else { (&goal.fluxes[1], 1.0) };
        weights
            .iter()
            .zip(state)
            .map(|(weight, state)| sign * weight.at_ends([0.0, model.end_time])[1] * state)
            .sum()
    };
    let mut edges = model.edges_of(&goal.at_end);
    // A front may just be leaving.
    edges.extend(model.domain.into_iter().filter(|_| !model.is_periodic() && !model.steady_start));
    add_at(&edges, (residual, u), density, errors);
}

/// The window of a goal's integrand over time.
pub struct Window<'a> {
    field: &'a Field,
    edges: Vec<f64>,
}

impl<'a> Window<'a> {
    pub fn of(model: &Model, goal: &'a Goal) -> Self {
        Self { field: &goal.interior, edges: model.edges_of(&goal.interior) }
    }

    /// Adds to the `errors` of the cells, as if `u` lasted for the `step`. Returns the sum.
    pub fn add(&self, residual: &Residual, (u, step): (&[f64], Step), errors: &mut [f64]) -> f64 {
        let model = residual.space.model;
        let density = |x: f64, state: &[f64]| step.k() * integrand(model, (self.field, step), x, state);
        add_at(&self.edges, (residual, u), density, errors)
    }
}
