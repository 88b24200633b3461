//! The flow on a line, as the stages see it.

use crate::constant::Constant;
use crate::flow::{Flow, Place, Probing, Watch};
use crate::goal::{Gauge, Goal};
use crate::interface::Scheme;
use crate::linear::Linear;
use crate::method::{Method, Shocks};
use crate::model::{Boundary, Model};
use crate::setup::{Setup, while_waking};
use crate::space::{Probes, Residual};
use crate::time::Galerkin;
use crate::watch::Watcher;
use slackwater_clock::Clock;
use slackwater_data::{Axis, Field, Profile};
use slackwater_error::Result;
use slackwater_grid::{Cells, Mesh, Roots, Tree};

impl Setup for Model {
    fn dimensions(&self) -> usize {
        1
    }

    fn variables(&self) -> Vec<String> {
        self.law.variables()
    }

    fn m(&self) -> usize {
        self.m
    }

    fn end_time(&self) -> f64 {
        self.end_time
    }

    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn diameter(&self) -> f64 {
        self.domain[1] - self.domain[0]
    }

    fn starts_steady(&self) -> bool {
        self.steady_start
    }

    fn goal_count(&self) -> usize {
        self.goals.len()
    }

    fn goal_gauges(&self) -> Vec<(usize, &Gauge)> {
        self.gauges().collect()
    }

    fn data_in_time(&self) -> Vec<&Profile> {
        self.data(Axis::T)
    }

    fn weights_in_time(&self) -> Vec<&Profile> {
        self.goals.iter().flat_map(Goal::weights_in_time).collect()
    }

    fn least_speed(&self) -> f64 {
        self.least_speed()
    }

    fn front_speed(&self) -> f64 {
        self.speed_scale().max(self.top_speed())
    }

    /// A coarse mesh blunts the peaks of a scalar, so the speed of its data stays a floor.
    fn rate_to_expect(&self, rate: f64, mesh: &dyn Cells) -> f64 {
        while_waking(rate, self.least_speed() / mesh.min_width()).max(self.top_speed() / mesh.min_width())
    }

    fn has_switch(&self) -> bool {
        self.sources.iter().any(Field::may_jump)
    }

    fn has_jumps(&self) -> bool {
        self.has_jumps()
    }

    fn jump_enters(&self) -> bool {
        (0..2).any(|side| !self.data_jumps(side).is_empty() || self.corner_jump(side).is_some())
    }

    fn has_shocks(&self) -> bool {
        self.law.has_shocks()
    }

    fn is_linear_but_for_flux(&self) -> bool {
        let is_linear = |side: &Boundary| match side {
            Boundary::State(data) => data.relations.iter().all(|(_, relation)| relation.is_linear()),
            _ => true,
        };
        self.goals.iter().all(Goal::is_linear)
            && self.sources.iter().all(Field::is_linear)
            && self.boundaries.iter().all(is_linear)
    }

    fn smears_contacts(&self) -> bool {
        self.law.smears_contacts()
    }

    fn has_rating_curve(&self) -> bool {
        self.has_rating_curve()
    }

    fn is_convex(&self) -> bool {
        self.is_convex()
    }

    fn obstacle(&self, method: Method) -> Option<&'static str> {
        let has_step = |profile: &Profile| !profile.jumps().is_empty();
        let widths = self.law.coefficients().into_iter().filter(|_| self.law.sections().is_some());
        let is_high = method.degree > 0;
        let rings = is_high && method.shocks == Shocks::None && !self.is_linear() && self.has_jumps();
        let obstacles = [
            (
                self.shape.iter().chain(widths).any(has_step),
                "the law does not say what force a step in the bed or the cross-section exerts",
            ),
            (
                !self.fields().all(Field::is_resolved),
                "a formula has a moving feature that is too narrow for the quadrature",
            ),
            (is_high && self.fields().any(Field::may_jump), "its dual does not see a threshold"),
            (
                is_high && !self.is_convex(),
                "it may violate the entropy condition of a flux that is not convex",
            ),
            (rings, "a jump without a width rings, which only a linear problem forgives"),
        ];
        obstacles.into_iter().find_map(|(stands, cause)| stands.then_some(cause))
    }

    fn fixes_mesh(&self, method: Method) -> Option<&'static str> {
        let causes = [
            (!method.is_smooth(), "the paper's scheme or the limiter"),
            (self.law.sections().is_some(), "a channel"),
            (method.degree == 0 && self.is_water() && self.shape.is_some(), "a bed at degree 0"),
        ];
        causes.into_iter().find_map(|(holds, cause)| holds.then_some(cause))
    }

    /// Degree 0 smears a fan from its start on. Contacts need the width that they start with, and widths gain nothing by it.
    fn needs_graded_start(&self, method: Method) -> bool {
        method.degree == 0
            && self.law.has_shocks()
            && !self.law.has_contacts()
            && !self.steady_start
            && !self.initial_jumps().is_empty()
            && self.fixes_mesh(method).is_none()
    }

    fn beyond_classical(&self) -> Option<&'static str> {
        self.beyond_classical()
    }
}

impl Flow for Model {
    type Mesh = Mesh;
    type Residual<'a> = Residual<'a>;

    fn mesh(&self, cells: usize) -> Result<Mesh> {
        self.mesh(cells)
    }

    fn roots(&self, mesh: &Mesh) -> Roots {
        Roots::of_line(mesh.cells(), self.is_periodic())
    }

    fn split(mesh: &Mesh, tree: &Tree) -> Result<Mesh> {
        mesh.split(tree)
    }

    fn finest_cells(&self, mesh: &Mesh, method: Method, is_start: bool) -> Vec<usize> {
        let lets_in_jump = |&side: &usize| {
            method.has_widths() && (!self.data_jumps(side).is_empty() || self.corner_jump(side).is_some())
        };
        let places = self
            .gauges()
            .map(|(_, gauge)| gauge.place[0])
            .chain((0..2).filter(lets_in_jump).map(|side| self.domain[side]));
        let jumps = if is_start && (method.has_widths() || self.needs_graded_start(method)) {
            self.initial_jumps()
        } else {
            vec![]
        };
        places.chain(jumps).flat_map(|x| self.beside(x)).map(|x| mesh.cell_at(x)).collect()
    }

    fn residual<'a>(&'a self, mesh: &'a Mesh, method: Method) -> Residual<'a> {
        Residual::new(self, mesh, method, method.degree)
    }

    fn scheme<'a>(&'a self, mesh: &'a Mesh, method: Method) -> Box<dyn Scheme + 'a> {
        match method.degree {
            _ if method.is_smooth() => Box::new(Galerkin::new(self.residual(mesh, method))),
            0 => Box::new(Constant::new(self, mesh)),
            _ => Box::new(Linear::new(self, mesh)),
        }
    }

    fn probes<'a>(&'a self, mesh: &'a Mesh, method: Method, places: &[Place]) -> Box<dyn Probing + 'a> {
        Box::new(Probes::new(self, mesh, method, places.iter().map(|[x, _]| *x).collect()))
    }

    fn start(&self, mesh: &Mesh, method: Method, scheme: &mut dyn Scheme) -> Result<Vec<f64>> {
        crate::start::state(self, mesh, method, scheme)
    }

    fn watch<'a>(&'a self, mesh: &'a Mesh, method: Method) -> Option<Watch<'a>> {
        let mut watcher = Watcher::new(self, mesh, method)?;
        Some(Box::new(move |u, t, steps| watcher.check(u, t, steps)))
    }

    fn has_front(&self, mesh: &Mesh, u: &[f64]) -> bool {
        self.has_front(mesh, u)
    }
}
