//! The flow in a plane, as the stages see it.

use crate::factors::Blocks;
use crate::field::Field;
use crate::lines::in_both_directions;
use crate::model::{Demand, Model};
use crate::packs::packs;
use crate::probes::Probes;
use crate::quadrature::Quadrature;
use crate::residual::Residual;
use crate::space::Space;
use slackwater_basis::Basis;
use slackwater_clock::Clock;
use slackwater_data::Profile;
use slackwater_error::Result;
use slackwater_formula::LANES;
use slackwater_grid::{Cells, Mesh, Roots, Splits, Step, Tree, room};
use slackwater_quads::Quads;
use slackwater_scheme::{
    Flow, Galerkin, Gauge, Method, Place, Probing, Scheme, Semidiscrete, Setup, Watch, is_emptied,
    left_curve, while_waking,
};
use std::sync::Arc;

impl Model {
    /// The cells of each patch in ξ and η, for about so many in all. They keep the proportions of the first mesh.
    pub fn counts_for(&self, cells: usize) -> [usize; 2] {
        let first = self.survey.mesh.domain.patches() * self.counts[0] * self.counts[1];
        let factor = (cells as f64 / first as f64).sqrt();
        [0, 1].map(|direction| {
            ((self.counts[direction] as f64 * factor).round() as usize).max(self.pins[direction].len() + 1)
        })
    }

    /// The modes of the bed in each cell, as a scheme of this degree has it.
    pub fn bed_modes(&self, mesh: &Quads, degree: usize) -> Option<Vec<f64>> {
        let (bed, basis) = (self.bed.as_ref()?, Basis::new(degree));
        let (at_nodes, count) = (Quadrature::new(mesh, &basis, [bed]).of_datum(bed), basis.nodes().pow(2));
        let mut modes = at_nodes.clone();
        at_nodes
            .chunks(count)
            .zip(modes.chunks_mut(count))
            .for_each(|(nodes, modes)| in_both_directions(&basis.to_modes, 1, nodes, modes));
        Some(
            (0..mesh.cells() * count)
                .map(|own| modes[own / count / LANES * count + own % count][own / count % LANES])
                .collect(),
        )
    }

    /// About the bytes that `dual` needs, which is the most that a stage does.
    pub fn bytes(&self, cells: usize, method: Method, is_implicit: bool) -> f64 {
        /// The states that the sweep holds besides those of its stages and goals: if it keeps its room, and if it gives that back.
        const STATES: [usize; 2] = [60, 40];
        /// Those that GMRES holds for each stage.
        const OF_GMRES: usize = 60;
        /// Of J and of its incomplete factors, for each cell.
        const BLOCKS: usize = 10;
        let [own, richer] = [0, 1].map(|more| self.modes(method.degree + more) * self.m);
        let states = STATES[usize::from(cells.saturating_mul(own * size_of::<f64>()) >= room::LARGE)];
        let explicit = own
            * size_of::<f64>()
            * (states + (2 + self.goals.len()) * method.explicit_stages() + 12 * self.goals.len());
        let implicit = BLOCKS * (3 * Blocks::bytes(own) + Blocks::bytes(richer))
            + (3 * own + richer) * size_of::<f64>() * OF_GMRES * (method.time_order / 2 + 1);
        cells as f64 * (explicit + usize::from(is_implicit) * implicit) as f64
    }
}

impl Setup for Model {
    fn dimensions(&self) -> usize {
        2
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
        self.survey.diameter()
    }

    fn starts_steady(&self) -> bool {
        self.steady_start
    }

    fn goal_count(&self) -> usize {
        self.goals.len()
    }

    fn goal_gauges(&self) -> Vec<(usize, &Gauge)> {
        self.goals
            .iter()
            .enumerate()
            .filter_map(|(index, goal)| Some((index, goal.gauge.as_ref()?)))
            .collect()
    }

    fn data_in_time(&self) -> Vec<&Profile> {
        self.driving_fields().flat_map(Field::in_time).collect()
    }

    fn weights_in_time(&self) -> Vec<&Profile> {
        self.goal_fields().flat_map(Field::in_time).collect()
    }

    /// A source may wet a dry bed at any time.
    fn least_speed(&self) -> f64 {
        let may_wake = self.traits.top_speed == 0.0 || self.has_source();
        self.traits.top_speed.max(if may_wake { self.diameter() / self.end_time } else { 0.0 })
    }

    fn front_speed(&self) -> f64 {
        self.traits.speed_scale.max(self.traits.top_speed)
    }

    /// The waves of a linear law never change, and its fastest may lie far from the finest cells.
    fn rate_to_expect(&self, rate: f64, mesh: &dyn Cells) -> f64 {
        let is_known = !self.law.has_shocks() && self.least_speed() == self.traits.top_speed;
        if is_known { rate } else { while_waking(rate, self.least_speed() / mesh.min_length()) }
    }

    fn has_switch(&self) -> bool {
        self.sources.iter().any(|(_, field)| field.has_threshold())
    }

    fn has_jumps(&self) -> bool {
        self.traits.starts_with_jump || self.traits.jump_enters
    }

    fn jump_enters(&self) -> bool {
        self.traits.jump_enters
    }

    fn has_shocks(&self) -> bool {
        self.law.has_shocks()
    }

    fn is_linear_but_for_flux(&self) -> bool {
        let gauges = self.goals.iter().flat_map(|goal| &goal.gauge);
        self.goal_fields().chain(self.driving_fields()).all(Field::is_linear)
            && gauges.into_iter().all(Gauge::is_linear)
    }

    fn smears_contacts(&self) -> bool {
        self.m > 1 && self.law.has_shocks() && !self.law.is_fluid()
    }

    fn has_rating_curve(&self) -> bool {
        self.boundary_values().any(|value| matches!(value.demand, Demand::Curve { .. }))
    }

    fn is_convex(&self) -> bool {
        self.traits.is_convex
    }

    fn beyond_classical(&self) -> Option<&'static str> {
        Some("two dimensions")
    }

    fn fixes_mesh(&self, method: Method) -> Option<&'static str> {
        (method.degree == 0 && self.bed.is_some()).then_some("a bed at degree 0")
    }

    fn obstacle(&self, method: Method) -> Option<&'static str> {
        self.obstacle(method)
    }
}

impl Flow for Model {
    type Mesh = Quads;
    type Residual<'a> = Residual<'a>;

    fn mesh(&self, cells: usize) -> Result<Quads> {
        let counts = self.counts_for(cells);
        // A multiple of the first mesh keeps its lines, so that the levels are nested.
        let lines = |direction: usize| match (counts[direction], self.counts[direction]) {
            (count, first) if count.is_multiple_of(first) => {
                Mesh::pinned([0.0, 1.0], first, &self.pins[direction])?.refined(count / first)
            }
            (count, _) => Mesh::pinned([0.0, 1.0], count, &self.pins[direction]),
        };
        Quads::new(self.survey.mesh.domain.clone(), [lines(0)?, lines(1)?])
            .map_err(|cause| cause.at("domain"))
    }

    fn roots(&self, mesh: &Quads) -> Roots {
        mesh.roots()
    }

    fn split(mesh: &Quads, tree: &Tree) -> Result<Quads> {
        mesh.split(tree)
    }

    fn finest_cells(&self, mesh: &Quads, _method: Method, _is_start: bool) -> Vec<usize> {
        self.goal_gauges()
            .iter()
            .flat_map(|(_, gauge)| mesh.locate(gauge.place))
            .map(|(cell, _)| cell)
            .collect()
    }

    /// The nodes of degree 2 come within a few percent of the speed at any higher one.
    fn speed_on(&self, mesh: &Quads) -> Option<f64> {
        (!self.law.has_shocks() && !self.coefficients.is_empty()).then(|| self.fastest_linear_wave(mesh, 2))
    }

    fn splits_to_show(&self, unsplit: &Quads, method: Method) -> Option<Splits> {
        self.splits_to_show(unsplit, method)
    }

    fn residual<'a>(&'a self, mesh: &'a Quads, method: Method) -> Residual<'a> {
        Residual::new(self, mesh, method, method.degree)
    }

    fn scheme<'a>(&'a self, mesh: &'a Quads, method: Method) -> Box<dyn Scheme + 'a> {
        Box::new(Galerkin::new(self.residual(mesh, method)))
    }

    fn probes<'a>(&'a self, mesh: &'a Quads, method: Method, places: &[Place]) -> Box<dyn Probing + 'a> {
        Box::new(Probes::new(Arc::new(Space::new(self, mesh, method.degree)), method, places))
    }

    fn start(&self, mesh: &Quads, method: Method, scheme: &mut dyn Scheme) -> Result<Vec<f64>> {
        crate::start::state(self, mesh, method, scheme)
    }

    fn has_front(&self, mesh: &Quads, u: &[f64]) -> bool {
        self.law.is_fluid() && is_emptied(u.iter().step_by(u.len() / mesh.cells()))
    }

    fn watch<'a>(&'a self, mesh: &'a Quads, method: Method) -> Option<Watch<'a>> {
        let mut residual = self.has_rating_curve().then(|| self.residual(mesh, method))?;
        Some(Box::new(move |stored, t, _| {
            residual.load(Step { end: self.end_time, ..Step::ANY });
            let u = residual.nodal(stored);
            let mut ends = residual.ends.iter().zip(&mesh.domain.names);
            ends.try_for_each(|(end, boundary)| {
                let mut found = end.on_curves(&residual.space, packs(&u));
                let left =
                    found.find_map(|(value, name, span)| left_curve(name, span, value, &self.clock.show(t)));
                left.map_or(Ok(()), |error| Err(error.at(format!("boundary.{boundary}"))))
            })
        }))
    }
}
