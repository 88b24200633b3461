//! The rate of change of a state, and the rate at which the goal grows.
//!
//! With the capacity a and the shape b, a u_t = −(a f(u) − ε a u_x)_x + force(u) b_x + a S(u). The flux is gathered at
//! the nodes and on each cell's two faces, in rows one after the other, and one weak derivative acts on them all.

use super::boundary::{End, Outside};
use super::layout::{Space, repeated};
use super::viscosity::{Viscosity, Viscous};
use crate::interface::Refusal;
use crate::method::{Method, Shocks};
use crate::model::Model;
use crate::table::Table;
use slackwater_data::{AtNodes, Part};
use slackwater_grid::reduce::{dot_and_dot_abs, max_abs, max_abs_of_each};
use slackwater_grid::{Mesh, Step, vectorised};

/// A part of the goal, and the same with nothing cancelling.
#[derive(Debug, Clone, Copy, Default)]
pub struct GoalValue {
    pub value: f64,
    pub size: f64,
}

impl GoalValue {
    pub fn add(&mut self, factor: f64, other: Self) {
        self.value += factor * other.value;
        self.size += factor * other.size;
    }
}

/// A state at one time, with what its evaluation leaves for its linearisation.
#[derive(Debug, Clone)]
pub struct Point {
    pub u: Vec<f64>,
    /// The share of the loaded step that has passed.
    pub share: f64,
    /// u_t.
    pub rate: Vec<f64>,
    pub goal_rate: GoalValue,
    /// The states on the left and on the right of each face.
    pub(super) on_faces: [Vec<f64>; 2],
    pub(super) outsides: [Outside; 2],
    pub(super) viscous: Viscous,
}

impl Point {
    pub fn new(space: &Space) -> Self {
        Self {
            u: space.zeros(),
            share: 0.0,
            rate: space.zeros(),
            goal_rate: GoalValue::default(),
            on_faces: [0, 1].map(|_| vec![0.0; space.row + space.model.m]),
            outsides: Default::default(),
            viscous: Viscous::default(),
        }
    }

    /// The cells in which the viscosity acts.
    pub fn viscous_cells(&self) -> impl Iterator<Item = usize> {
        self.viscous.cells()
    }
}

pub struct Residual<'a> {
    pub space: Space<'a>,
    pub method: Method,
    pub(super) ends: [End; 2],
    pub(super) viscosity: Option<Viscosity>,
    pub(super) faces: Table,
    pub(super) source: AtNodes<'a>,
    pub(super) interior_goal: AtNodes<'a>,
    final_goal: AtNodes<'a>,
    pub(super) goal_is_on: bool,
    /// For each entry of a state, −1 / (h a), and b_x / a where there is a shape.
    pub(super) of_fluxes: Vec<f64>,
    pub(super) of_forces: Vec<f64>,
    /// The rate that the quadrature would give water at rest. It is taken away, so that rest stays rest at any degree.
    at_rest: Vec<f64>,
    /// The rows of the fluxes: at the nodes, on the left faces, on the right faces.
    pub(super) fluxes: Vec<f64>,
    /// Room for a state, and for one number at each node.
    pub(super) scratch: Vec<f64>,
    pub(super) at_nodes: Vec<f64>,
}

pub(super) fn multiply(values: &mut [f64], factors: &[f64]) {
    vectorised!(for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    });
}

pub(super) fn add_products(out: &mut [f64], a: &[f64], b: &[f64]) {
    vectorised!(for (out, (a, b)) in out.iter_mut().zip(a.iter().zip(b)) {
        *out += a * b;
    });
}

/// Adds `weight` times the derivative of ∫ field dx by the state, once the field has its states.
pub(super) fn add_gradient(
    field: &mut AtNodes,
    space: &Space,
    (weight, share): (f64, f64),
    slopes: &mut [f64],
    out: &mut [f64],
) {
    for variable in 0..space.model.m {
        if field.evaluate(Part::Slope(variable), share, slopes) {
            let terms = slopes.iter().zip(&space.lengths);
            for (out, (slope, length)) in out[variable..].iter_mut().step_by(space.model.m).zip(terms) {
                *out += weight * slope * length;
            }
        }
    }
}

impl<'a> Residual<'a> {
    /// The scheme of `method` on polynomials of `degree`. A higher one than its own keeps its shocks' width.
    pub fn new(model: &'a Model, mesh: &'a Mesh, method: Method, degree: usize) -> Self {
        let space = Space::new(model, mesh, degree);
        let [source, interior_goal, mut final_goal] =
            [&model.source, &model.goal.interior, &model.goal.at_end]
                .map(|field| AtNodes::new(field, mesh, &space.basis));
        final_goal.load(Step::ANY, 0);
        let mut faces = Table::default();
        faces.resize(model, mesh.cells() + 1);
        let inverse_widths = mesh.inverse_widths().iter().cycle().take(space.lengths.len());
        let mut of_fluxes = repeated(inverse_widths.map(|inverse| -inverse), model.m);
        of_fluxes.iter_mut().zip(&space.capacities).for_each(|(factor, capacity)| *factor /= capacity);
        let is_viscous = method.shocks == Shocks::Viscosity && model.law.has_shocks();
        let mut residual = Self {
            method,
            ends: [0, 1].map(|side| End::new(&space, method, side)),
            viscosity: is_viscous.then(|| Viscosity::new(&space, method.degree)),
            faces,
            source,
            interior_goal,
            final_goal,
            goal_is_on: false,
            of_fluxes,
            of_forces: space
                .shape_slopes
                .iter()
                .zip(&space.capacities)
                .map(|(slope, capacity)| slope / capacity)
                .collect(),
            at_rest: vec![],
            fluxes: vec![0.0; space.size() + 2 * space.row],
            scratch: space.zeros(),
            at_nodes: vec![0.0; space.lengths.len()],
            space,
        };
        residual.at_rest = residual.rate_at_rest();
        residual
    }

    /// It does not depend on the level of the surface (Xing and Shu, 2006). So each cell takes a level just above its
    /// own bed, which keeps the rounding small.
    fn rate_at_rest(&mut self) -> Vec<f64> {
        let (Space { model, mesh, basis, shapes, .. }, lift) = (&self.space, self.space.lift());
        if lift == 0.0 {
            return vec![];
        }
        let mut rest = self.space.zeros();
        for cell in 0..mesh.cells() {
            let beds = || shapes[cell..].iter().step_by(mesh.cells()).map(|shape| lift * shape);
            let [low, high] =
                [beds().fold(f64::INFINITY, f64::min), beds().fold(f64::NEG_INFINITY, f64::max)];
            for (depth, bed) in rest[cell * model.m..].iter_mut().step_by(self.space.row).zip(beds()) {
                *depth = 3.0 * (high - low) + (high - bed);
            }
        }
        model.law.flux(&[&rest[..], &basis.to_faces.times(&rest)].concat(), &mut self.fluxes);
        let mut rate = self.space.zeros();
        self.differentiate(&mut rate);
        self.add_force(&rest, &mut rate);
        rate
    }

    /// Projects the data on a step.
    pub fn load(&mut self, step: Step) {
        let (model, degree) = (self.space.model, self.method.time_order / 2);
        self.ends.iter_mut().for_each(|end| end.load(model, step, degree));
        self.source.load(model.source_step(step), degree);
        self.interior_goal.load(model.source_step(step), degree);
        self.goal_is_on = !step.is_before_start() && !self.interior_goal.is_off();
    }

    /// Sets the point's rates from its state.
    pub fn evaluate(&mut self, point: &mut Point) {
        self.gather_volume_fluxes(point);
        self.gather_face_fluxes(point);
        if let Some(viscosity) = &mut self.viscosity {
            viscosity.add(&self.space, &point.u, &mut point.viscous, &mut self.fluxes);
        }
        self.differentiate(&mut point.rate);
        self.add_force(&point.u, &mut point.rate);
        self.add_source(point);
        point.goal_rate = self.goal_rate(point);
    }

    /// Evaluates a point as if the jumps that enter during the loaded step were wider by this share. False if there are none.
    pub fn evaluate_widened(&mut self, point: &mut Point, share: f64) -> bool {
        let is_on = self.ends.iter().any(|end| end.ramps.is_on());
        if is_on {
            let durations = self.ends.each_ref().map(|end| end.ramps.duration);
            self.ends.iter_mut().for_each(|end| end.ramps.duration *= 1.0 + share);
            self.evaluate(point);
            self.ends.iter_mut().zip(durations).for_each(|(end, duration)| end.ramps.duration = duration);
        }
        is_on
    }

    fn gather_volume_fluxes(&mut self, point: &Point) {
        let at_nodes = &mut self.fluxes[..point.u.len()];
        self.space.model.law.flux(&point.u, at_nodes);
        multiply(at_nodes, &self.space.capacities);
    }

    fn gather_face_fluxes(&mut self, point: &mut Point) {
        let Space { model, mesh, basis, row, sites, .. } = &self.space;
        let [before, after] = &mut point.on_faces;
        basis.to_faces.apply_row(0, &point.u, &mut after[..*row]);
        basis.to_faces.apply_row(1, &point.u, &mut before[model.m..]);
        for (end, outside) in self.ends.iter().zip(&mut point.outsides) {
            let state = &mut point.on_faces[end.side][end.face(&self.space)];
            end.find_outside(&self.space, &point.u, point.share, state, outside);
        }
        self.faces.evaluate(model, point.on_faces.each_ref().map(Vec::as_slice), sites, 0..mesh.cells() + 1);
        for end in self.ends.iter().filter(|end| point.outsides[end.side].is_closed) {
            self.faces.close(end.face(&self.space));
        }
        let (on_left, on_right) = self.fluxes[point.u.len()..].split_at_mut(*row);
        on_left.copy_from_slice(&self.faces.flux(1)[..*row]);
        on_right.copy_from_slice(&self.faces.flux(0)[model.m..]);
    }

    /// Sets `rate` to what the gathered fluxes make of it.
    pub(super) fn differentiate(&self, rate: &mut [f64]) {
        self.space.basis.derivative.apply(&self.fluxes, rate);
        multiply(rate, &self.of_fluxes);
    }

    fn add_force(&mut self, u: &[f64], rate: &mut [f64]) {
        if let Some(balance) = self.space.model.balance() {
            balance.force(u, &mut self.scratch, &mut []);
            add_products(rate, &self.scratch, &self.of_forces);
            rate.iter_mut().zip(&self.at_rest).for_each(|(rate, at_rest)| *rate -= at_rest);
        }
    }

    fn add_source(&mut self, point: &mut Point) {
        if !self.source.is_off() {
            self.source.set_states(&point.u);
            self.source.evaluate(Part::Value, point.share, &mut self.at_nodes);
            point.rate.iter_mut().zip(&self.at_nodes).for_each(|(rate, source)| *rate += source);
        }
    }

    fn goal_rate(&mut self, point: &Point) -> GoalValue {
        let mut goal = GoalValue::default();
        if self.goal_is_on {
            self.interior_goal.set_states(&point.u);
            self.interior_goal.evaluate(Part::Value, point.share, &mut self.at_nodes);
            [goal.value, goal.size] = dot_and_dot_abs(&self.at_nodes, &self.space.lengths);
        }
        for end in &self.ends {
            // What passes the boundary is the flux that the outside sees.
            for (weight, flux) in
                end.goal_weights.iter().zip(&self.faces.flux(end.side)[end.face(&self.space)])
            {
                let value = weight.at(point.share) * flux;
                goal.add(1.0, GoalValue { value, size: value.abs() });
            }
        }
        goal
    }

    /// Right after [`Self::evaluate`] or [`Self::final_goal`], that integrand at each node, if it has one.
    pub fn goal_densities(&self) -> &[f64] {
        if self.goal_is_on { &self.at_nodes } else { &[] }
    }

    pub fn final_goal(&mut self, u: &[f64]) -> GoalValue {
        self.goal_is_on = true;
        self.final_goal.set_states(u);
        self.final_goal.evaluate(Part::Value, 0.0, &mut self.at_nodes);
        let [value, size] = dot_and_dot_abs(&self.at_nodes, &self.space.lengths);
        GoalValue { value, size }
    }

    /// The derivative of [`Self::final_goal`] by the state.
    pub fn final_gradient(&mut self, u: &[f64]) -> Vec<f64> {
        let mut gradient = self.space.zeros();
        self.final_goal.set_states(u);
        add_gradient(&mut self.final_goal, &self.space, (1.0, 0.0), &mut self.at_nodes, &mut gradient);
        gradient
    }

    /// The fastest wave at an evaluated point.
    pub fn speed(&self, point: &Point) -> f64 {
        let [left, right] = self.ends.each_ref().map(|end| &point.on_faces[end.side][end.face(&self.space)]);
        self.space.model.law.max_speed(&[&point.u, left, right])
    }

    /// The size of each variable at an evaluated point, which sets its rounding. A momentum of zero has that of its flux.
    pub fn sizes(&mut self, point: &Point) -> Vec<f64> {
        let (m, speed) = (self.space.model.m, self.speed(point));
        let [mut sizes, mut others] = [vec![0.0; m], vec![0.0; m]];
        max_abs_of_each(&point.u, &mut sizes);
        self.space.model.law.flux(&point.u, &mut self.scratch);
        for (values, factor) in
            [(&self.scratch, speed.recip()), (&point.on_faces[0], 1.0), (&point.on_faces[1], 1.0)]
        {
            max_abs_of_each(values, &mut others);
            sizes
                .iter_mut()
                .zip(&others)
                .filter(|_| factor.is_finite())
                .for_each(|(size, other)| *size = size.max(factor * other));
        }
        sizes
    }

    /// Why an evaluated point has a rate or a speed that is not finite.
    pub fn refusal(&self, point: &Point) -> Refusal {
        let Space { model, mesh, .. } = self.space;
        let [before, after] = &point.on_faces;
        let unphysical = |states: &[f64]| model.law.admit(&mut states.to_vec());
        match [&point.u[..], &before[model.m..], &after[..self.space.row]].into_iter().find_map(unphysical) {
            Some((index, cause)) => Refusal::Unphysical(index % mesh.cells(), cause),
            None => Refusal::NotFinite(
                self.space.cell_of(point.rate.iter().position(|rate| !rate.is_finite()).unwrap_or(0)),
            ),
        }
    }

    /// The fastest rates at which the viscosity and the source change a disturbance of an evaluated point.
    pub fn stiffness(&mut self, point: &Point) -> [f64; 2] {
        let of_source = if self.source.is_off() { 0.0 } else { max_abs(self.source_slopes(point)) };
        [point.viscous.stiffness, of_source]
    }

    /// S_u at each node. An infinite slope, as of √u at 0, counts as none.
    pub(super) fn source_slopes(&mut self, point: &Point) -> &[f64] {
        self.source.set_states(&point.u);
        self.source.evaluate(Part::Slope(0), point.share, &mut self.at_nodes);
        self.at_nodes.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        &self.at_nodes
    }
}
