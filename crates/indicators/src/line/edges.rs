//! What [fronts at the edges of a goal's window](slackwater_scheme::edges) may hide on a line.

use slackwater_basis::{combine, legendre};
use slackwater_data::{Field, STATE};
use slackwater_grid::{Mesh, Step};
use slackwater_scheme::edges::{self, DISTANCES, FAR, Instant};
use slackwater_scheme::{
    Gauge, Goal, Method, Model, Named, Residual, Semidiscrete, Space, Statistic, front_widths,
};

/// Near an edge, a mesh that is graded smoothly has no cells narrower by more than this factor.
const GRADING: f64 = 4.0;
/// The weight is taken on either side of an edge, this share of the domain away from it.
const NUDGE: f64 = 1e-6;

fn wrapped(model: &Model, x: f64) -> f64 {
    let [left, right] = model.domain;
    if model.is_periodic() { left + (x - left).rem_euclid(right - left) } else { x }
}

fn beside(model: &Model, edge: f64) -> [f64; 2] {
    [-NUDGE, NUDGE].map(|share| edge + share * (model.domain[1] - model.domain[0]))
}

/// The mean of a goal's integrand over a step, for a state at a place within the domain.
fn integrand(model: &Model, (field, step): (&Field, Step), x: f64, state: &[f64]) -> f64 {
    let x = wrapped(model, x);
    let named = Named::new(model.law_at(x).sections(), [x, 0.0, model.shape_at(x)], state, &[]);
    field.at(x, step, &named.values[STATE..][..field.variables()])
}

/// A state with fronts.
struct Fronts<'s, 'a> {
    space: &'s Space<'a>,
    modes: Vec<f64>,
    /// For each cell.
    widths: Vec<f64>,
}

impl<'s, 'a> Fronts<'s, 'a> {
    fn of(Residual { space, method, .. }: &'s Residual<'a>, u: &[f64]) -> Option<Self> {
        let widths = front_widths(space, edges::widening(space.model, *method)?);
        Some(Self { space, modes: space.modal(u), widths })
    }

    fn state_at(&self, x: f64) -> Vec<f64> {
        let Space { model, mesh, basis, .. } = self.space;
        let (x, mut state) = (wrapped(model, x).clamp(model.domain[0], model.domain[1]), vec![0.0; model.m]);
        let cell = mesh.cell_at(x);
        let xi = 2.0 * (x - mesh.centre(cell)) * mesh.inverse_widths()[cell];
        let own = self.modes[cell * basis.nodes() * model.m..].chunks_exact(model.m).take(basis.nodes());
        combine(legendre(xi).zip(own), &mut state, false);
        state
    }

    /// A front in much finer cells is as narrow as those, and so does not reach the edge from afar.
    fn width_at(&self, edge: f64) -> f64 {
        let (mesh, [left, right]) = (self.space.mesh, self.space.model.domain);
        let own = self.widths[mesh.cell_at(edge)];
        let [first, last] =
            [-FAR, FAR].map(|distance| mesh.cell_at((edge + distance * own).clamp(left, right)));
        self.widths[first..=last].iter().fold(own, |least, other| least.min(GRADING * other))
    }

    /// What a quantity makes of the states at the [`DISTANCES`] from an edge.
    fn around(&self, edge: f64, width: f64, quantity: impl Fn(&[f64]) -> f64) -> [f64; 4] {
        let of = |distance: f64| quantity(&self.state_at(edge + distance * width));
        // Where the medium jumps the state does too, without a width.
        let is_junction = self.space.mesh.face_at(edge).is_some_and(|face| self.space.is_junction(face));
        DISTANCES.map(|distance| of(distance) - if is_junction { of(1e-6 * distance) } else { 0.0 })
    }

    /// Shares an error between the cells beside an edge, and returns it.
    fn add(&self, edge: f64, error: f64, errors: &mut [f64]) -> f64 {
        let (Space { model, mesh, .. }, error) = (self.space, if error.is_finite() { error } else { 0.0 });
        beside(model, edge).into_iter().for_each(|x| errors[mesh.cell_at(wrapped(model, x))] += 0.5 * error);
        error
    }

    /// Adds the error at each of the `edges`, and returns the sum. `density` gives the integrand for a place and a state.
    fn add_edges(&self, edges: &[f64], density: impl Fn(f64, &[f64]) -> f64, errors: &mut [f64]) -> f64 {
        let of_edge = |&edge: &f64| {
            let (width, [before, after]) = (self.width_at(edge), beside(self.space.model, edge));
            let jumps = self.around(edge, width, |state| density(after, state) - density(before, state));
            self.add(edge, edges::hidden(width, jumps), errors)
        };
        edges.iter().map(of_edge).sum()
    }
}

/// Adds the error of a front that is just passing a gauge.
fn at_gauge(residual: &Residual, gauge: &Gauge, instant: Instant, errors: &mut [f64]) -> f64 {
    let (model, [x, _]) = (residual.space.model, gauge.place);
    let [before, after] = beside(model, x);
    // What starts at the gauge itself has an error in proportion to its width, which η shows.
    let is_on_jump =
        instant.is_start() && model.initial_jumps().iter().any(|jump| (before..after).contains(jump));
    let [Some(start), Some(end)] = instant.states.map(|u| Fronts::of(residual, u).filter(|_| !is_on_jump))
    else {
        return 0.0;
    };
    let (law, both) = (model.law_at(x), [start, end]);
    let fall = |state: &[f64]| {
        instant.fall(|t| gauge.formula.at(&gauge.named((law.sections(), model.shape_at(x)), t, state)))
    };
    let (now, in_place) = (&both[instant.nearer()], both.each_ref().map(|own| fall(&own.state_at(x))));
    let width = now.width_at(x);
    now.add(x, instant.hidden_at_gauge(width, now.around(x, width, fall), in_place), errors)
}

pub struct Edges<'a> {
    goal: &'a Goal,
    /// Those of its integrand over time.
    of_interior: Vec<f64>,
}

impl<'a> Edges<'a> {
    pub fn of(model: &Model, goal: &'a Goal) -> Self {
        Self { goal, of_interior: model.edges_of(&goal.interior) }
    }

    /// Adds to the `errors` of the cells, as if `u` lasted for the `step`. Returns the sum.
    pub fn during(&self, residual: &Residual, (u, step): (&[f64], Step), errors: &mut [f64]) -> f64 {
        let (model, field) = (residual.space.model, &self.goal.interior);
        let density = |x: f64, state: &[f64]| step.k() * integrand(model, (field, step), x, state);
        // A jump without a width rings only as it moves on, so it cannot linger at an edge.
        let may_linger = residual.method.has_widths() && !self.of_interior.is_empty();
        let fronts = may_linger.then(|| Fronts::of(residual, u)).flatten();
        fronts.map_or(0.0, |fronts| fronts.add_edges(&self.of_interior, density, errors))
    }

    /// The same at an edge in time.
    pub fn at(&self, residual: &Residual, instant: Instant, errors: &mut [f64]) -> f64 {
        let (Goal { at_end, fluxes, gauge, .. }, model) = (self.goal, residual.space.model);
        let Some(fronts) = Fronts::of(residual, instant.states[instant.nearer()]) else { return 0.0 };
        let ([left, right], is_passed) = (model.domain, instant.has_passing_fronts());
        let density = |x: f64, state: &[f64]| {
            if (left..right).contains(&wrapped(model, x)) {
                return if instant.is_end() { integrand(model, (at_end, Step::ANY), x, state) } else { 0.0 };
            }
            // A goal's flux counts what has left, like a weight beyond that end.
            let (weights, sign) = if x < left { (&fluxes[0], -1.0) } else { (&fluxes[1], 1.0) };
            weights
                .iter()
                .zip(state)
                .map(|(weight, state)| sign * instant.fall(|t| weight.at(t)) * state)
                .sum()
        };
        let edges = if instant.is_end() { model.edges_of(at_end) } else { vec![] };
        let ends = if is_passed && !model.is_periodic() { &model.domain[..] } else { &[] };
        let gauge = gauge.as_ref().filter(|gauge| is_passed && gauge.statistic == Statistic::Integral);
        fronts.add_edges(&edges, density, errors)
            + fronts.add_edges(ends, |x, state| edges::OF_BOUNDARY * density(x, state), errors)
            + gauge.map_or(0.0, |gauge| at_gauge(residual, gauge, instant, errors))
    }
}

/// Adds to the `errors` of the first goal of a limited scheme, from the `stored` states before and after a step that holds these `times`.
pub fn hidden_in_step(
    (model, mesh, method): (&Model, &Mesh, Method),
    (step, times): (Step, &[f64]),
    stored: [&[f64]; 2],
    errors: &mut [f64],
) {
    let Some(widening) = edges::widening(model, method).filter(|_| !times.is_empty()) else { return };
    let (residual, edges) =
        (Residual::new(model, mesh, widening, method.degree), Edges::of(model, &model.goals[0]));
    let [start, end] = stored.map(|modes| residual.nodal(modes));
    for &t in times {
        edges.at(&residual, Instant { setup: model, t, step, states: [&start, &end] }, errors);
    }
}
