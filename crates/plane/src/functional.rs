//! One goal on a mesh: its integrands at the nodes, and its weights on the fluxes out of the boundaries.

use crate::boundary::End;
use crate::field::Placed;
use crate::model::Goal;
use crate::packs::{ZERO, each, of_blocks, plus, plus_product, product, times};
use crate::quadrature::Quadrature;
use crate::space::Space;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::Step;
use slackwater_grid::reduce::sum;
use slackwater_scheme::GoalValue;

/// The part of a goal that an integral over the domain makes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Integrand {
    Interior,
    Final,
}

#[derive(Clone)]
pub struct Functional<'a> {
    goal: &'a Goal,
    fields: [Placed<'a>; 2],
    weights: Vec<Placed<'a>>,
    /// Before the start the goal is off.
    has_started: bool,
    /// What each cell has added to the last value that it has found. It is empty if that is nothing.
    pub cells: Vec<Pack>,
}

impl<'a> Functional<'a> {
    pub fn new(goal: &'a Goal, space: &Space, ends: &[End<'a>]) -> Self {
        let project = |datum: &_| Quadrature::new(space.mesh, &space.basis, [datum]).of_datum(datum);
        let mut fields = [&goal.interior, &goal.at_end].map(|field| Placed::new(field, project));
        fields[Integrand::Final as usize].load(Step::ANY, 0);
        let weights =
            goal.outflux.iter().map(|part| ends[part.boundary].place(space, &part.weight)).collect();
        Self { goal, fields, weights, has_started: false, cells: vec![] }
    }

    pub fn load(&mut self, step: Step, degree: usize) {
        self.has_started = !step.is_before_start();
        let fields = self.weights.iter_mut().chain(&mut self.fields[..1]);
        fields.filter(|_| self.has_started).for_each(|field| field.load(step, degree));
    }

    /// Whether it grows during the loaded step.
    pub fn is_on(&self) -> bool {
        self.has_started && !self.weights.iter().chain(&self.fields[..1]).all(Placed::is_off)
    }

    fn field(&self, integrand: Integrand) -> Option<&Placed<'a>> {
        Some(&self.fields[integrand as usize])
            .filter(|field| (self.has_started || integrand == Integrand::Final) && !field.is_off())
    }

    pub fn integral(&mut self, integrand: Integrand, space: &Space, u: &[Pack], share: f64) -> GoalValue {
        self.cells.clear();
        let Some(field) = self.field(integrand) else { return GoalValue::default() };
        let of_block = |block: usize, room: &mut [Pack]| {
            let (values, room) = room.split_at_mut(space.nodes);
            field.values(space.sites(space.of_block(u, block), block), share, values, room);
            let terms = values
                .iter()
                .zip(space.of_block(&space.areas, block))
                .map(|(value, area)| product(*value, *area));
            terms.fold((ZERO, ZERO), |(sum, size), term| {
                (plus(sum, 1.0, term), each(|lane| size[lane] + term[lane].abs()))
            })
        };
        let (cells, sizes): (Vec<Pack>, Vec<Pack>) =
            of_blocks(space.blocks, space.per_block, 2 * space.nodes, of_block).into_iter().unzip();
        self.cells = cells;
        GoalValue { value: sum(self.cells.as_flattened()), size: sum(sizes.as_flattened()) }
    }

    /// Each weight on a flux with its end and its variable, while the goal is on.
    pub fn flux_weights<'s>(
        &'s self,
        ends: &'s [End],
        share: f64,
    ) -> impl Iterator<Item = (&'s End<'s>, usize, Vec<Pack>)> {
        let parts = self
            .goal
            .outflux
            .iter()
            .zip(&self.weights)
            .filter(|(_, weight)| self.has_started && !weight.is_off());
        parts.map(move |(part, weight)| {
            (&ends[part.boundary], part.variable, ends[part.boundary].values_of(weight, &[], share))
        })
    }

    /// The rate at which it grows, from the state and the `results` on the boundaries' faces.
    pub fn rate(
        &mut self,
        (space, ends): (&Space, &[End]),
        u: &[Pack],
        results: &[Pack],
        share: f64,
    ) -> GoalValue {
        let (m, mut rate) = (space.model.m, self.integral(Integrand::Interior, space, u, share));
        let mut cells = std::mem::take(&mut self.cells);
        for (end, variable, weights) in self.flux_weights(ends, share) {
            cells.resize(space.blocks, ZERO);
            for (point, edge) in end.edges(space).iter().enumerate() {
                // What passes the boundary is the flux that the outside sees.
                let entering =
                    results[(2 * (end.packs.start + point / LANES) + 1) * m + variable][point % LANES];
                let value = -entering
                    * weights[point / LANES][point % LANES]
                    * space.basis.rule.weights[edge.node.place];
                rate.add(1.0, GoalValue { value, size: value.abs() });
                cells[edge.node.cell / LANES][edge.node.lane()] += value;
            }
        }
        self.cells = cells;
        rate
    }

    /// Adds `weight` times the derivative of an integral by one block's state. The `room` holds two of those.
    pub fn add_gradient(
        &self,
        (integrand, weight): (Integrand, f64),
        (space, block): (&Space, usize),
        (u, share): (&[Pack], f64),
        out: &mut [Pack],
        room: &mut [Pack],
    ) {
        let Some(field) = self.field(integrand).filter(|_| weight != 0.0) else { return };
        let (slopes, room) = room.split_at_mut(space.per_block);
        field.slopes(space.sites(u, block), share, slopes, room);
        let nodes = out.chunks_exact_mut(space.model.m).zip(slopes.chunks_exact(space.model.m));
        for ((out, slopes), area) in nodes.zip(space.of_block(&space.areas, block)) {
            out.iter_mut()
                .zip(slopes)
                .for_each(|(out, slope)| *out = plus_product(*out, times(weight, *area), *slope));
        }
    }
}
