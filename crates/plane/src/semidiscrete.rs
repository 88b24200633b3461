//! The scheme in a plane, as the steps in time see it.

use crate::functional::Integrand;
use crate::initial::initial_state;
use crate::krylov::Krylov;
use crate::packs::{ZERO, each, for_blocks, greater, of_blocks, packs, packs_mut, times};
use crate::residual::{Fluxes, Prepared, Residual};
use crate::source::{Local, Source};
use rayon::prelude::*;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Cells, Step, packed, threads};
use slackwater_law::plane::Operand;
use slackwater_scheme::{GoalValue, Method, Point, Reach, Refusal, Semidiscrete, Setup, Stiffness, Weights};

impl Residual<'_> {
    /// The least and the greatest first variable of a state, at its nodes and on its faces.
    pub fn range_of_first(&self, u: &[f64]) -> [f64; 2] {
        let (space, m) = (&*self.space, self.space.model.m);
        let of_block = |block: usize, traces: &mut [Pack]| {
            space.lines.traces(m, space.of_block(packs(u), block), traces);
            let present = (space.mesh.cells() - block * LANES).min(LANES);
            let values = space
                .of_block(packs(u), block)
                .iter()
                .chain(&*traces)
                .step_by(m)
                .flat_map(|pack| &pack[..present]);
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], &own| {
                [least.min(own), most.max(own)]
            })
        };
        let ranges = of_blocks(space.blocks, space.per_block, 4 * space.basis.nodes() * m, of_block);
        ranges.into_iter().fold(slackwater_grid::reduce::EMPTY, slackwater_grid::reduce::hull)
    }
}

impl Semidiscrete for Residual<'_> {
    type Jacobians = Prepared;
    type Solver = Krylov;

    fn method(&self) -> Method {
        self.method
    }

    fn degree(&self) -> usize {
        self.space.basis.degree
    }

    fn setup(&self) -> &dyn Setup {
        self.space.model
    }

    fn mesh(&self) -> &dyn Cells {
        self.space.mesh
    }

    fn twin(&self) -> Self {
        Self {
            space: self.space.clone(),
            ends: self.ends.clone(),
            viscosity: self.viscosity.clone(),
            source: self.source.clone(),
            goals: self.goals.clone(),
            kept_goals: self.goals.len(),
            prepared: Prepared::default(),
            fluxes: Fluxes::default(),
            phi: vec![],
            traces: vec![],
            ..*self
        }
    }

    fn keep_goals(&mut self, count: usize) {
        self.kept_goals = count;
    }

    fn masses(&self) -> &[f64] {
        &self.space.masses
    }

    fn shares(&self) -> Vec<f64> {
        let space = &*self.space;
        let of_node =
            |node: usize| times(space.weights[node % space.nodes], space.presence(node / space.nodes));
        (0..space.areas.len())
            .flat_map(|node| std::iter::repeat_n(of_node(node), space.model.m))
            .flatten()
            .collect()
    }

    fn beds(&self) -> Option<Vec<f64>> {
        let mut state = (!self.space.beds.is_empty()).then(|| self.zeros())?;
        packs_mut(&mut state)
            .iter_mut()
            .step_by(self.space.model.m)
            .zip(&self.space.beds)
            .for_each(|(first, bed)| *first = *bed);
        Some(state)
    }

    fn has_source(&self) -> bool {
        self.source.is_some()
    }

    fn point(&self) -> Point {
        Point::of_size(self.space.masses.len(), self.has_source())
    }

    fn jacobians(&self) -> Prepared {
        Prepared::default()
    }

    fn initial(&self) -> Vec<f64> {
        initial_state(&self.space, self.method, 1.0)
    }

    fn to_nodes(&self, stored: &[f64], state: &mut [f64], _scratch: &mut [f64]) {
        self.space.to_nodes(stored, state);
    }

    fn to_modes(&self, state: &[f64], stored: &mut [f64], _scratch: &mut [f64]) {
        self.space.to_modes(state, stored);
    }

    fn greatest(&self, field: &[f64], of_variables: &mut [f64]) {
        let mut lanes = vec![ZERO; of_variables.len()];
        packed!(for row in packs(field).chunks_exact(lanes.len()) {
            for (most, own) in lanes.iter_mut().zip(row) {
                *most = each(|lane| greater(most[lane], own[lane].abs()));
            }
        });
        of_variables
            .iter_mut()
            .zip(lanes)
            .for_each(|(most, lanes)| *most = lanes.into_iter().fold(0.0, greater));
    }

    fn load(&mut self, step: Step) {
        let (frozen, degree) = (self.space.model.data_step(step), self.method.time_order / 2);
        let of_data = if step.is_before_start() { 0 } else { degree };
        self.ends.iter_mut().for_each(|end| end.load(frozen, of_data));
        self.source.iter_mut().for_each(|source| source.load(frozen, of_data));
        self.goals.iter_mut().take(self.kept_goals).for_each(|goal| goal.load(step, degree));
    }

    fn evaluate_transport(&mut self, point: &mut Point) {
        self.transport(point);
    }

    fn add_source(&mut self, Point { u, share, rate, source: values, .. }: &mut Point) {
        let (Some(source), space) = (&self.source, &*self.space) else { return };
        for_blocks(packs_mut(values), space.per_block, Source::room(space), |block, out, room| {
            source.values(Local { space, block, share: *share }, space.of_block(packs(u), block), out, room);
        });
        slackwater_basis::combine([(1.0, &values[..])], rate, true);
    }

    fn evaluate_within(&mut self, reach: Reach, evaluated: &Point, point: &mut Point) {
        point.u.copy_from_slice(&evaluated.u);
        point.share = evaluated.share;
        if reach.source {
            self.add_source(point);
        }
        if reach.fluxes || reach.ends || reach.goals {
            self.transport(point);
        }
    }

    fn relax(&mut self, k: f64, Point { u, share, source: values, .. }: &mut Point) -> bool {
        let (Some(source), space) = (&self.source, &*self.space) else { return true };
        let blocks = packs_mut(u)
            .par_chunks_mut(space.per_block)
            .zip(packs_mut(values).par_chunks_mut(space.per_block));
        let relax = |room: &mut Vec<Pack>, (block, (u, values))| {
            source.relax(Local { space, block, share: *share }, k, [u, values], room)
        };
        let blocks = blocks.enumerate().with_min_len(threads::least_tasks(space.per_block * LANES));
        blocks.map_init(|| vec![ZERO; Source::room(space)], relax).reduce(|| true, |a, b| a && b)
            && max_abs(u).is_finite()
    }

    fn is_goal_on(&self) -> bool {
        self.goals.iter().any(|goal| goal.is_on())
    }

    fn final_goal(&mut self, goal: usize, u: &[f64]) -> GoalValue {
        self.goals[goal].integral(Integrand::Final, &self.space, packs(u), 0.0)
    }

    fn final_gradient(&mut self, goal: usize, u: &[f64]) -> Vec<f64> {
        let (space, mut gradient) = (&*self.space, self.zeros());
        for_blocks(packs_mut(&mut gradient), space.per_block, 2 * space.per_block, |block, out, room| {
            self.goals[goal].add_gradient(
                (Integrand::Final, 1.0),
                (space, block),
                (space.of_block(packs(u), block), 0.0),
                out,
                room,
            );
        });
        gradient
    }

    fn linearise(&mut self, point: &Point, jacobians: &mut Prepared, with_source: bool) {
        if !self.is_affine || jacobians.traces.is_empty() {
            self.prepare_at(point, jacobians, true);
        }
        jacobians.with_source = with_source;
    }

    fn tangent(&mut self, point: &Point, jacobians: &mut Prepared, change: &[f64], out: &mut [f64]) {
        self.apply(point, jacobians, packs(change), packs_mut(out));
    }

    fn transposed(
        &mut self,
        point: &Point,
        jacobians: &mut Prepared,
        (on_rate, on_goal): Weights,
        out: &mut [f64],
    ) {
        self.apply_transposed(point, jacobians, (packs(on_rate), on_goal), packs_mut(out));
    }

    fn relax_transposed(&mut self, point: &Point, k: f64, vectors: &mut [Vec<f64>]) {
        let (Some(source), space) = (&self.source, &*self.space) else { return };
        for vector in vectors {
            for_blocks(packs_mut(vector), space.per_block, Source::room(space), |block, vector, room| {
                source.solve_linearised(
                    Local { space, block, share: point.share },
                    (space.of_block(packs(&point.u), block), k),
                    true,
                    vector,
                    room,
                );
            });
        }
    }

    fn speed(&mut self, point: &Point) -> f64 {
        greater(self.space.fastest_wave(&point.u), self.fastest_outside())
    }

    fn stiffness(&mut self, point: &Point) -> (f64, Stiffness) {
        let (Some(source), space) = (&self.source, &*self.space) else {
            return (point.damping, Stiffness::default());
        };
        let of_block = |block: usize, room: &mut [Pack]| {
            source.stiffness(
                Local { space, block, share: point.share },
                [&point.u, &point.rate].map(|field| space.of_block(packs(field), block)),
                room,
            )
        };
        let all = of_blocks(space.blocks, space.per_block, Source::room(space), of_block);
        (point.damping, all.into_iter().fold(Stiffness::default(), Stiffness::and))
    }

    fn sizes(&mut self, point: &Point) -> Vec<f64> {
        let (space, m) = (&*self.space, self.space.model.m);
        let (per_flux, mut mixed) =
            (space.mesh.min_width() / self.space.fastest_wave(&point.u), vec![ZERO; space.blocks * m]);
        for_blocks(&mut mixed, m, 2 * space.per_block, |block, most, fluxes| {
            let at = space.at(packs(&point.u), block);
            space.model.law.flux().apply(at, Operand::None, fluxes);
            for ((state, fluxes), inverse) in
                at.state.chunks(m).zip(fluxes.chunks(2 * m)).zip(space.of_block(&space.inverse_areas, block))
            {
                for (own, most) in most.iter_mut().enumerate() {
                    let of_flux = |lane: usize| {
                        per_flux * inverse[lane] * (fluxes[own][lane].abs() + fluxes[m + own][lane].abs())
                    };
                    *most =
                        each(|lane| most[lane].max(state[own][lane].abs()).max(of_flux(lane).min(f64::MAX)));
                }
            }
        });
        mixed.extend(self.prepared.traces.iter().skip(space.faces.outside * m));
        let mut sizes = vec![0.0; m];
        self.greatest(mixed.as_flattened(), &mut sizes);
        sizes
    }

    /// The two parts of a momentum share a size. Rain on a dry bed moves nothing at first, but the discharge will soon have the
    /// size that goes with its depth.
    fn foresee_sizes(&self, sizes: &mut [f64]) {
        if self.space.model.law.is_fluid() {
            let celerity = self.space.model.law.gravity().map_or(0.0, |gravity| (gravity * sizes[0]).sqrt());
            sizes[1] = sizes[1].max(sizes[2]).max(0.5 * celerity * sizes[0]);
            sizes[2] = sizes[1];
        }
    }

    fn outgrows(&mut self, point: &Point, _jacobians: &Prepared, k: f64) -> bool {
        let leaving = 2.0 * self.space.model.traits.top_speed / self.space.model.longest_path();
        self.stiffness(point).1.growth > 0.5 / k + leaving
    }

    fn has_sunk(&self, point: &Point) -> bool {
        /// Under rain a film may dip by this share of the greatest depth.
        const DIP: f64 = 0.05;
        self.space.model.is_water() && self.degree() > 0 && {
            let [least, most] = self.range_of_first(&point.u);
            least < if self.space.model.is_rained_on() { -DIP * most } else { 0.0 }
        }
    }

    fn refusal(&self, point: &Point) -> Refusal {
        let (space, m, law) = (&*self.space, self.space.model.m, &self.space.model.law);
        let (mut traces, mut u) = (vec![], point.u.clone());
        space.find_traces(packs(&u), &mut traces);
        traces.truncate(space.faces.traces * m);
        let in_cell = |field: &mut [Pack]| {
            let per_block = field.len() / m / space.blocks * LANES;
            law.admit(field).map(|(at, cause)| {
                (space.cell_of(at / per_block * space.per_block * LANES + at % LANES), cause)
            })
        };
        let outside = self.prepared.traces.get(space.faces.outside * m..).unwrap_or_default().as_flattened();
        let on_boundary = || {
            let entry = outside
                .iter()
                .position(|value| !value.is_finite())
                .filter(|_| max_abs(&point.u).is_finite())?;
            Some((
                space.edges[entry / (m * LANES) * LANES + entry % LANES].node.cell,
                "the boundary has no finite state",
            ))
        };
        match in_cell(packs_mut(&mut u)).or_else(|| in_cell(&mut traces)).or_else(on_boundary) {
            Some((cell, cause)) => Refusal::Unphysical(cell, cause),
            None => Refusal::NotFinite(
                space.cell_of(point.rate.iter().position(|rate| !rate.is_finite()).unwrap_or(0)),
            ),
        }
    }

    fn admit(&mut self, next: &mut [f64]) -> Result<Option<f64>, Refusal> {
        let space = &*self.space;
        if space.nodes == 1 {
            let blocks = packs_mut(next)
                .par_chunks_mut(space.per_block)
                .enumerate()
                .with_min_len(threads::least_tasks(space.per_block * LANES));
            let found = blocks.filter_map(|(block, states)| {
                space.model.law.admit(states).map(|(lane, cause)| (block * LANES + lane, cause))
            });
            if let Some((cell, cause)) = found.min() {
                return Err(Refusal::Unphysical(cell.min(space.mesh.cells() - 1), cause));
            }
        }
        let may_speed_up =
            space.nodes == 1 || space.model.m > 1 && (self.source.is_some() || !space.beds.is_empty());
        Ok(may_speed_up.then(|| self.space.fastest_wave(next)))
    }

    /// The stiffness of friction depends on the rate.
    fn sense(&mut self, point: &mut Point) {
        if self.has_source() { self.transport(point) } else { self.prepare_own(point) }
    }

    fn release(&mut self) {
        (self.prepared, self.fluxes, self.phi, self.traces) = Default::default();
    }

    /// It keeps nothing in a point.
    fn prepare(&mut self, _point: &mut Point) {}
}
