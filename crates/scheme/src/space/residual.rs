//! The rate of change of a state, and the rates at which the goals grow.
//!
//! With the capacity a and the shape b, a u_t = −(a f(u) − ε a u_x)_x + force(u) b_x + a S(u). The flux is gathered at
//! the nodes and on each cell's two faces, in rows one after the other, and one weak derivative acts on them all. In a
//! channel the flux lacks the pressure, and the force meets the slope of the surface.

use super::boundary::End;
use super::functional::{Functional, Integrand};
use super::layout::{Space, repeated};
use super::point::{Point, add_products, multiply};
use super::source::Source;
use super::viscosity::Viscosity;
use crate::method::Method;
use crate::model::Model;
use crate::semidiscrete::{Reach, Semidiscrete};
use crate::table::Table;
use slackwater_basis::{Matrix, combine};
use slackwater_grid::Mesh;
use slackwater_grid::reduce::max_abs;

pub struct Residual<'a> {
    pub space: Space<'a>,
    pub method: Method,
    pub goals: Vec<Functional<'a>>,
    pub(super) ends: [End<'a>; 2],
    pub(super) viscosity: Option<Viscosity>,
    pub(super) faces: Table,
    pub(super) source: Option<Source<'a>>,
    /// For each entry of a state, −1 / (h a), and b_x / a where there is a shape.
    pub(super) of_fluxes: Vec<f64>,
    pub(super) of_forces: Vec<f64>,
    /// The derivative of a cell's own polynomial, on a cell of width −1.
    pub(super) inner_derivative: Matrix,
    /// The rate that the quadrature would give water at rest. It is taken away, so that rest stays rest at any degree.
    at_rest: Vec<f64>,
    /// The rows of the fluxes: at the nodes, on the left faces, on the right faces.
    pub(super) fluxes: Vec<f64>,
    /// Room for a state.
    pub(super) scratch: Vec<f64>,
}

impl<'a> Residual<'a> {
    /// The scheme of `method` on polynomials of `degree`. A higher one than its own keeps its shocks' width.
    pub fn new(model: &'a Model, mesh: &'a Mesh, method: Method, degree: usize) -> Self {
        let space = Space::new(model, mesh, degree);
        let mut faces = Table::default();
        faces.resize(model, mesh.cells() + 1);
        let inverse_widths = mesh.inverse_widths().iter().cycle().take(space.lengths.len());
        let mut of_fluxes = repeated(inverse_widths.map(|inverse| -inverse), model.m);
        of_fluxes.iter_mut().zip(&space.capacities).for_each(|(factor, capacity)| *factor /= capacity);
        let (basis, nodes) = (&space.basis, space.basis.nodes());
        let inner_derivative = Matrix::from_fn(nodes, nodes, |at, of| {
            let row = basis.derivative.row(at);
            -row[of] - (0..2).map(|face| row[nodes + face] * basis.to_faces.row(face)[of]).sum::<f64>()
        });
        let is_viscous = method.has_widths() && model.law.has_shocks();
        let mut residual = Self {
            method,
            goals: model.goals.iter().map(|goal| Functional::new(goal, &space)).collect(),
            ends: [0, 1].map(|side| End::new(&space, method, side)),
            viscosity: is_viscous.then(|| Viscosity::new(&space, method.degree)),
            faces,
            source: Source::new(&space),
            of_fluxes,
            of_forces: space
                .shape_slopes
                .iter()
                .zip(&space.capacities)
                .map(|(slope, capacity)| slope / capacity)
                .collect(),
            inner_derivative,
            at_rest: vec![],
            fluxes: vec![0.0; space.size() + 2 * space.row],
            scratch: space.zeros(),
            space,
        };
        residual.at_rest = residual.rate_at_rest();
        residual
    }

    /// It does not depend on the level of the surface (Xing and Shu, 2006). So each cell takes a level just above its
    /// own bed, which keeps the rounding small.
    fn rate_at_rest(&mut self) -> Vec<f64> {
        let (Space { model, mesh, basis, shapes, law, .. }, lift) = (&self.space, self.space.lift());
        if lift == 0.0 || law.sections().is_some() {
            return vec![];
        }
        let mut rest = Point::new(&self.space);
        for cell in 0..mesh.cells() {
            let beds = || shapes[cell..].iter().step_by(mesh.cells()).map(|shape| lift * shape);
            let [low, high] =
                [beds().fold(f64::INFINITY, f64::min), beds().fold(f64::NEG_INFINITY, f64::max)];
            for (depth, bed) in rest.u[cell * model.m..].iter_mut().step_by(self.space.row).zip(beds()) {
                *depth = 3.0 * (high - low) + (high - bed);
            }
        }
        law.flux(&[&rest.u[..], &basis.to_faces.times(&rest.u)].concat(), &mut self.fluxes);
        self.differentiate(&mut rest.rate);
        self.add_force(&mut rest);
        rest.rate
    }

    /// Sets the point's rates from its state, but for the source.
    pub(super) fn transport(&mut self, point: &mut Point) {
        self.gather_volume_fluxes(point);
        self.find_traces(point);
        self.gather_face_fluxes(point);
        if let Some(viscosity) = &mut self.viscosity {
            point.damping = viscosity.add(&self.space, &point.u, &mut point.viscous, &mut self.fluxes);
        }
        self.differentiate(&mut point.rate);
        self.add_force(point);
        self.find_goal_rates(point, true);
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

    /// Evaluates only some phases in the state of an `evaluated` point. The rate leaves out the source, and whatever is
    /// beyond the reach is zero.
    pub(super) fn evaluate_phases(&mut self, reach: Reach, evaluated: &Point, point: &mut Point) {
        point.u.copy_from_slice(&evaluated.u);
        point.share = evaluated.share;
        // The ends alone are taken as single places, which is the same only for plain faces.
        let has_plain_ends =
            self.space.law.sections().is_none() && self.method.degree > 0 && !self.space.model.is_periodic();
        if reach.fluxes || (reach.ends || reach.goals) && !has_plain_ends {
            self.evaluate_transport(point);
        } else if reach.ends || reach.goals {
            self.evaluate_ends(evaluated, point);
            self.find_goal_rates(point, reach.goals);
        }
        if let Some(source) = self.source.as_mut().filter(|_| reach.source) {
            source.evaluate(&self.space, &point.u, point.share, &mut point.source);
        }
    }

    /// Sets the rate in the first and the last cell to what the two boundary faces make of it.
    fn evaluate_ends(&mut self, evaluated: &Point, point: &mut Point) {
        let (Space { mesh, basis, sites, .. }, m) = (&self.space, self.space.model.m);
        self.find_outsides(point);
        let entries = |side: usize| self.space.entries_at_end(side);
        (0..2).flat_map(entries).for_each(|entry| point.rate[entry] = 0.0);
        for end in &self.ends {
            let (side, face) = (end.side, end.side * mesh.cells());
            let mut states = [
                &point.on_faces[side][end.face(&self.space)],
                &evaluated.on_faces[1 - side][end.face(&self.space)],
            ];
            states.rotate_left(side);
            self.faces.evaluate(&*end.law, states, sites, face..face + 1);
            if point.outsides[side].is_closed {
                self.faces.close(end.face(&self.space));
            }
            let seen = &self.faces.flux(1 - side)[end.face(&self.space)];
            for (local, entry) in entries(side).enumerate() {
                point.rate[entry] += basis.derivative.row(local / m)[basis.nodes() + side]
                    * seen[local % m]
                    * self.of_fluxes[entry];
            }
        }
    }

    fn gather_volume_fluxes(&mut self, point: &Point) {
        let at_nodes = &mut self.fluxes[..point.u.len()];
        match self.space.law.sections() {
            Some(sections) => sections.carried(&point.u, at_nodes, &mut []),
            None => self.space.law.flux(&point.u, at_nodes),
        }
        multiply(at_nodes, &self.space.capacities);
    }

    fn gather_face_fluxes(&mut self, point: &Point) {
        let Space { model, mesh, row, sites, face_law, .. } = &self.space;
        self.faces.evaluate(
            &**face_law,
            point.on_faces.each_ref().map(Vec::as_slice),
            sites,
            0..mesh.cells() + 1,
        );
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

    /// Sets both entries of each node of a channel to the slope of the first variable of `field`.
    pub(super) fn slopes_of_depth(&self, field: &[f64], slopes: &mut [f64]) {
        self.inner_derivative.apply(field, slopes);
        for ([first, second], [factor, _]) in
            slopes.as_chunks_mut().0.iter_mut().zip(self.of_fluxes.as_chunks().0)
        {
            *first *= factor;
            *second = *first;
        }
    }

    /// What the force is multiplied with at an evaluated point.
    pub(super) fn force_factors<'p>(of_forces: &'p [f64], point: &'p Point) -> &'p [f64] {
        if point.surface.slopes.is_empty() { of_forces } else { &point.surface.slopes }
    }

    fn add_force(&mut self, point: &mut Point) {
        let Some(balance) = self.space.model.balance() else { return };
        if !point.surface.depths.is_empty() {
            point.surface.slopes.resize(point.u.len(), 0.0);
            self.slopes_of_depth(&point.surface.depths, &mut point.surface.slopes);
            combine([(1.0, &self.of_forces[..])], &mut point.surface.slopes, true);
        }
        balance.force(&point.u, &mut self.scratch, &mut []);
        let mut rate = std::mem::take(&mut point.rate);
        add_products(&mut rate, &self.scratch, Self::force_factors(&self.of_forces, point));
        rate.iter_mut().zip(&self.at_rest).for_each(|(rate, at_rest)| *rate -= at_rest);
        point.rate = rate;
    }

    fn find_goal_rates(&mut self, point: &mut Point, with_interior: bool) {
        // What passes the boundary is the flux that the outside sees.
        let passing = self.ends.each_ref().map(|end| &self.faces.flux(end.side)[end.face(&self.space)]);
        point.goal_rates.clear();
        for goal in &mut self.goals {
            let mut rate = goal.of_fluxes(passing, point.share);
            if with_interior {
                rate.add(1.0, goal.integral(Integrand::Interior, &self.space, &point.u, point.share));
            }
            point.goal_rates.push(rate);
        }
    }

    /// What thresholds leave open of a goal's rate after a share of the loaded step, or else of its part at the end.
    pub fn doubt(&mut self, goal: usize, u: &[f64], share: Option<f64>) -> f64 {
        self.goals[goal].doubt(
            share.map_or(Integrand::Final, |_| Integrand::Interior),
            &self.space,
            u,
            share.unwrap_or(0.0),
        )
    }

    /// The fastest wave at an evaluated point.
    pub fn fastest_wave(&self, point: &Point) -> f64 {
        let of_end = |end: &End| {
            end.law.max_speed(&[
                &point.u[end.side * (point.u.len() - self.space.model.m)..][..self.space.model.m],
                &point.on_faces[end.side][end.face(&self.space)],
            ])
        };
        max_abs(&[self.space.law.max_speed(&[&point.u]), of_end(&self.ends[0]), of_end(&self.ends[1])])
    }
}
