//! The rate of change of a state, its tangent and the transpose of that.
//!
//! All three go through the same phases: the traces, the states beyond the boundaries, the viscous fluxes, the fluxes on the
//! faces, and then each block's own fluxes with one weak divergence of them all. Only the kernels are asked for other things.

use crate::boundary::End;
use crate::functional::{Functional, Integrand};
use crate::model::Model;
use crate::mortar::follow;
use crate::packs::{
    ZERO, for_blocks, gather, greater, of_blocks, packs, packs_mut, plus, plus_product, product, times,
};
use crate::source::{Local, Source};
use crate::space::Space;
use crate::viscosity::{Viscosity, Viscous};
use rayon::prelude::*;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::{packed, threads};
use slackwater_law::plane::{At, Operand};
use slackwater_quads::Quads;
use slackwater_scheme::{Method, Point};
use std::sync::Arc;

/// The packs of a face's points that one call of its kernel takes.
const FACE_PACKS: usize = 16;

/// What the phases before the fluxes have found in one state.
#[derive(Default)]
pub struct Prepared {
    pub(crate) traces: Vec<Pack>,
    pub(crate) viscous: Vec<Viscous>,
    /// For each point of the boundaries, the Jacobian of the outside state. It is empty unless the state is linearised.
    jacobians: Vec<f64>,
    pub(crate) with_source: bool,
}

/// What is asked of the phases.
#[derive(Clone, Copy)]
enum Task<'t> {
    Rate,
    /// With a change of the state, and its traces.
    Tangent([&'t [Pack]; 2]),
    /// With the dual per unit of mass, and its traces.
    Transposed([&'t [Pack]; 2]),
}

/// What the later phases leave for each other.
#[derive(Default)]
pub(crate) struct Fluxes {
    /// For each block the viscous fluxes, unless it has none, and their outward traces. Those are empty if no block has any.
    viscous: Vec<Vec<Pack>>,
    outward: Vec<Pack>,
    /// For each point of the faces, what leaves its two cells.
    results: Vec<Pack>,
}

pub struct Residual<'a> {
    pub space: Arc<Space<'a>>,
    pub method: Method,
    /// Whether its fluxes have the same Jacobian in every state and at every time.
    pub(crate) is_affine: bool,
    pub(crate) ends: Vec<End<'a>>,
    pub(crate) viscosity: Option<Arc<Viscosity<'a>>>,
    pub(crate) source: Option<Source<'a>>,
    pub(crate) goals: Vec<Functional<'a>>,
    /// So many of those are evaluated.
    pub(crate) kept_goals: usize,
    /// Of the state that it has evaluated last.
    pub(crate) prepared: Prepared,
    pub(crate) fluxes: Fluxes,
    /// Room for the dual per unit of mass, and for the traces of that or of a change.
    pub(crate) phi: Vec<Pack>,
    pub(crate) traces: Vec<Pack>,
}

impl Space<'_> {
    /// Sets the traces of all blocks, and returns the room for the states beyond the boundaries.
    pub(crate) fn find_traces<'t>(&self, field: &[Pack], traces: &'t mut Vec<Pack>) -> &'t mut [Pack] {
        let m = self.model.m;
        if traces.is_empty() {
            *traces = self.faces.trace_room(m);
        }
        let (inner, outside) = traces.split_at_mut(self.faces.outside * m);
        for_blocks(&mut inner[..self.faces.traces * m], 4 * self.basis.nodes() * m, 0, |block, out, _| {
            self.lines.traces(m, self.of_block(field, block), out)
        });
        follow(&self.faces.of_traces, m, self.faces.traces, inner);
        outside
    }
}

/// The part of a field that belongs to one end, if each of its packs of points has so many entries.
fn of_end<T>(field: &mut [T], end: &End, per_pack: usize) -> std::ops::Range<usize> {
    if field.is_empty() { 0..0 } else { end.packs.start * per_pack..end.packs.end * per_pack }
}

impl<'a> Residual<'a> {
    /// The scheme of `method` on polynomials of `degree`. A higher one than its own keeps its shocks' width.
    pub fn new(model: &'a Model, mesh: &'a Quads, method: Method, degree: usize) -> Self {
        let space = Arc::new(Space::new(model, mesh, degree));
        let ends: Vec<End> = (0..model.boundaries.len()).map(|index| End::new(&space, index)).collect();
        Self {
            method,
            is_affine: !model.law.has_shocks() && model.boundary_values().all(|value| value.field.is_given()),
            viscosity: method
                .has_widths()
                .then(|| Viscosity::new(&space, method.degree))
                .flatten()
                .map(Arc::new),
            source: Source::new(&space),
            goals: model.goals.iter().map(|goal| Functional::new(goal, &space, &ends)).collect(),
            kept_goals: model.goals.len(),
            ends,
            space,
            prepared: Prepared::default(),
            fluxes: Fluxes::default(),
            phi: vec![],
            traces: vec![],
        }
    }

    /// The phases before the fluxes.
    pub(crate) fn prepare_at(&self, point: &Point, prepared: &mut Prepared, with_jacobians: bool) {
        let (space, m, u) = (&*self.space, self.space.model.m, packs(&point.u));
        let outside = space.find_traces(u, &mut prepared.traces);
        prepared.jacobians.resize(if with_jacobians { space.edges.len() * m * m } else { 0 }, 0.0);
        for end in &self.ends {
            let (own, jacobians) =
                (of_end(outside, end, m), of_end(&mut prepared.jacobians, end, LANES * m * m));
            end.find_outside(space, (u, point.share), &mut outside[own], &mut prepared.jacobians[jacobians]);
        }
        if let Some(viscosity) = &self.viscosity {
            sense(space, viscosity, [u, &prepared.traces], &mut prepared.viscous);
        }
    }

    /// The same in its own room, which also gives the point its damping.
    pub(crate) fn prepare_own(&mut self, point: &mut Point) {
        let mut prepared = std::mem::take(&mut self.prepared);
        self.prepare_at(point, &mut prepared, false);
        point.damping = prepared.viscous.iter().map(|viscous| viscous.damping).fold(0.0, greater);
        self.prepared = prepared;
    }

    /// Sets the point's rates from its state, but for the source.
    pub(crate) fn transport(&mut self, point: &mut Point) {
        self.prepare_own(point);
        let (space, u, mut fluxes) = (&*self.space, packs(&point.u), std::mem::take(&mut self.fluxes));
        self.find_fluxes(&self.prepared, Task::Rate, &mut fluxes);
        for_blocks(packs_mut(&mut point.rate), space.per_block, self.room(), |block, out, room| {
            self.add_up(block, (u, &fluxes), Operand::None, out, room);
        });
        let on_boundaries = &fluxes.results[2 * space.model.m * space.faces.inner()..];
        let rate = |goal: &mut Functional| goal.rate((space, &self.ends), u, on_boundaries, point.share);
        point.goal_rates = self.goals.iter_mut().take(self.kept_goals).map(rate).collect();
        self.fluxes = fluxes;
    }

    /// Sets `out` to the change of the rate that a small change of a prepared state makes.
    pub(crate) fn apply(&mut self, point: &Point, prepared: &Prepared, change: &[Pack], out: &mut [Pack]) {
        let (space, m, u, mut fluxes) =
            (&*self.space, self.space.model.m, packs(&point.u), std::mem::take(&mut self.fluxes));
        let outside = space.find_traces(change, &mut self.traces);
        for end in &self.ends {
            let own = of_end(outside, end, m);
            end.tangent(
                space,
                &prepared.jacobians[own.start * LANES * m..own.end * LANES * m],
                change,
                &mut outside[own],
            );
        }
        self.find_fluxes(prepared, Task::Tangent([change, &self.traces]), &mut fluxes);
        for_blocks(out, space.per_block, self.room(), |block, out, room| {
            let change = space.of_block(change, block);
            self.add_up(block, (u, &fluxes), Operand::Change(change), out, room);
            if let Some(source) = self.source.as_ref().filter(|_| prepared.with_source) {
                source.add_linearised(
                    Local { space, block, share: point.share },
                    [space.of_block(u, block), change],
                    false,
                    out,
                    room,
                );
            }
        });
        self.fluxes = fluxes;
    }

    /// The tangent, or its transpose without a goal.
    pub(crate) fn apply_either(
        &mut self,
        is_transposed: bool,
        (point, prepared): (&Point, &Prepared),
        vector: &[f64],
        out: &mut [f64],
    ) {
        match is_transposed {
            true => self.apply_transposed(point, prepared, (packs(vector), None), packs_mut(out)),
            false => self.apply(point, prepared, packs(vector), packs_mut(out)),
        }
    }

    /// Finds the dual per unit of mass and its traces. Beyond a boundary it is a goal's weight on the flux.
    fn take_dual(&mut self, dual: &[Pack], on_goal: Option<(usize, f64)>, share: f64) {
        let (space, m) = (&*self.space, self.space.model.m);
        self.phi.resize(dual.len(), ZERO);
        for_blocks(&mut self.phi, space.per_block, 0, |block, phi, _| {
            space.per_mass(block, space.of_block(dual, block), phi)
        });
        let outside = space.find_traces(&self.phi, &mut self.traces);
        outside.fill(ZERO);
        let Some((goal, factor)) = on_goal else { return };
        for (end, variable, weights) in self.goals[goal].flux_weights(&self.ends, share) {
            for (own, weight) in
                outside[end.packs.start * m..].iter_mut().skip(variable).step_by(m).zip(weights)
            {
                *own = plus(*own, factor, weight);
            }
        }
    }

    /// Sets `out` to the derivative by a prepared state of `dual` · rate, and of one goal's rate with its weight.
    pub(crate) fn apply_transposed(
        &mut self,
        point: &Point,
        prepared: &Prepared,
        (dual, on_goal): (&[Pack], Option<(usize, f64)>),
        out: &mut [Pack],
    ) {
        self.take_dual(dual, on_goal, point.share);
        let (space, m, u, mut fluxes) =
            (&*self.space, self.space.model.m, packs(&point.u), std::mem::take(&mut self.fluxes));
        self.find_fluxes(prepared, Task::Transposed([&self.phi, &self.traces]), &mut fluxes);
        for_blocks(out, space.per_block, self.room(), |block, out, room| {
            let (state, dual) = (space.of_block(u, block), space.of_block(dual, block));
            self.add_up_transposed(block, (u, &fluxes), dual, out, room);
            if let Some(source) = self.source.as_ref().filter(|_| prepared.with_source) {
                source.add_linearised(
                    Local { space, block, share: point.share },
                    [state, dual],
                    true,
                    out,
                    room,
                );
            }
            if let Some((goal, weight)) = on_goal {
                self.goals[goal].add_gradient(
                    (Integrand::Interior, weight),
                    (space, block),
                    (state, point.share),
                    out,
                    room,
                );
            }
        });
        for end in &self.ends {
            let jacobians =
                &prepared.jacobians[end.packs.start * LANES * m * m..end.packs.end * LANES * m * m];
            end.add_transposed(
                space,
                jacobians,
                &fluxes.results[2 * m * (space.faces.inner() + end.packs.start)..],
                out,
            );
        }
        self.fluxes = fluxes;
    }

    /// For each cell, ℓ times the derivative by ℓ of `dual` · rate, in the state that it has evaluated last. It is empty
    /// if the viscosity does not act.
    pub fn by_width(&mut self, dual: &[f64]) -> Vec<Pack> {
        let Some(viscosity) =
            self.viscosity.clone().filter(|_| self.prepared.viscous.iter().any(Viscous::acts))
        else {
            return vec![];
        };
        self.take_dual(packs(dual), None, 0.0);
        let space = &*self.space;
        of_blocks(space.blocks, space.per_block, Viscosity::room(space), |block, room| {
            match &self.prepared.viscous[block] {
                viscous if viscous.acts() => {
                    viscosity.by_width(space, block, viscous, [&self.phi, &self.traces], room)
                }
                _ => ZERO,
            }
        })
    }

    /// The derivatives in ξ and η of a dual per unit of mass, with central values on the faces.
    pub fn dual_slopes(&mut self, dual: &[f64]) -> (&[Pack], Vec<Pack>) {
        self.take_dual(packs(dual), None, 0.0);
        let (space, mut slopes) = (&*self.space, vec![ZERO; 2 * self.phi.len()]);
        for_blocks(&mut slopes, 2 * space.per_block, 4 * space.per_block, |block, out, room| {
            crate::viscosity::lifted_derivative(space, block, [&self.phi, &self.traces], room, out);
        });
        (&self.phi, slopes)
    }

    /// What each cell has added to the value of a goal that it has found last. It is empty if that is nothing.
    pub fn goal_cells(&self, goal: usize) -> &[f64] {
        self.goals[goal].cells.as_flattened()
    }

    fn room(&self) -> usize {
        (7 * self.space.per_block + self.space.model.m)
            .max(self.source.as_ref().map_or(0, |_| Source::room(&self.space)))
    }

    /// The phases of the viscous fluxes and of the faces.
    fn find_fluxes(&self, prepared: &Prepared, task: Task, fluxes: &mut Fluxes) {
        let (space, m) = (&*self.space, self.space.model.m);
        match self.viscosity.as_ref().filter(|_| prepared.viscous.iter().any(Viscous::acts)) {
            Some(viscosity) => find_viscous_fluxes(space, viscosity, &prepared.viscous, task, fluxes),
            None => fluxes.outward.clear(),
        }
        let (kernel, count) =
            (space.model.law.face(space.basis.degree), space.face_values.len() / space.faces.sides.len());
        fluxes.results.resize(m * space.faces.result_packs, ZERO);
        for_blocks(
            &mut fluxes.results[..2 * m * space.faces.sides.len()],
            2 * m * FACE_PACKS,
            4 * m * FACE_PACKS,
            |chunk, out, room| {
                let sides = &space.faces.sides[chunk * FACE_PACKS..][..out.len() / (2 * m)];
                let fetch = |traces: &[Pack], out: &mut [Pack]| {
                    packed!(for (indices, out) in sides.as_flattened().iter().zip(out.chunks_exact_mut(m)) {
                        gather(traces, indices, out);
                    });
                };
                let (state, operand) = room[..2 * out.len()].split_at_mut(out.len());
                if !self.is_affine || matches!(task, Task::Rate) {
                    fetch(&prepared.traces, state);
                }
                let operand = match task {
                    Task::Rate => Operand::None,
                    Task::Tangent([_, traces]) => {
                        fetch(traces, operand);
                        Operand::Change(operand)
                    }
                    Task::Transposed([_, traces]) => {
                        fetch(traces, operand);
                        // What leaves a cell lowers its rate.
                        operand.iter_mut().for_each(|weight| *weight = times(-1.0, *weight));
                        Operand::Weights(operand)
                    }
                };
                kernel.apply(
                    At { state, given: &space.face_values[chunk * FACE_PACKS * count..] },
                    operand,
                    out,
                );
            },
        );
        follow(&space.faces.of_results, m, 2 * space.faces.sides.len(), &mut fluxes.results);
    }

    /// Sets what leaves a block through its sides, and returns its viscous fluxes. None of those passes a boundary.
    pub(crate) fn collect<'f>(
        &self,
        block: usize,
        fluxes: &'f Fluxes,
        outward: &mut [Pack],
        room: &mut [Pack],
    ) -> &'f [Pack] {
        let (space, m) = (&*self.space, self.space.model.m);
        packed!(for (indices, out) in
            space.of_block(&space.faces.results, block).iter().zip(outward.chunks_exact_mut(m))
        {
            gather(&fluxes.results, indices, out);
        });
        if fluxes.outward.is_empty() {
            return &[];
        }
        let own = space.of_block(&fluxes.outward[..space.faces.traces * m], block).chunks_exact(m);
        packed!(for ((indices, own), out) in
            space.of_block(&space.faces.facing, block).iter().zip(own).zip(outward.chunks_exact_mut(m))
        {
            gather(&fluxes.outward, indices, &mut room[..m]);
            for ((out, own), facing) in out.iter_mut().zip(own).zip(&*room) {
                *out = plus(*out, 0.5, plus(*own, -1.0, *facing));
            }
        });
        &fluxes.viscous[block]
    }

    /// The last phase of the rate or of its tangent, in one block.
    fn add_up(
        &self,
        block: usize,
        (u, fluxes): (&[Pack], &Fluxes),
        operand: Operand,
        out: &mut [Pack],
        room: &mut [Pack],
    ) {
        let (space, m) = (&*self.space, self.space.model.m);
        let (own, room) = room.split_at_mut(2 * space.per_block);
        let (outward, room) = room.split_at_mut(4 * space.basis.nodes() * m);
        let viscous = self.collect(block, fluxes, outward, room);
        // A constant has no slope for the flux within the cell to meet.
        let own = if space.nodes > 1 { own } else { &mut [] };
        space.model.law.flux().apply(space.at(u, block), operand, own);
        packed!(for (own, viscous) in own.iter_mut().zip(viscous) {
            *own = plus(*own, 1.0, *viscous);
        });
        space.lines.divergence(m, own, outward, out);
        packed!(
            for (out, inverse) in out.chunks_exact_mut(m).zip(space.of_block(&space.inverse_areas, block)) {
                for out in out {
                    *out = product(times(-1.0, *inverse), *out);
                }
            }
        );
        let (depths, at_rest) = if let Operand::Change(change) = operand {
            (change, 0.0)
        } else {
            (space.of_block(u, block), -1.0)
        };
        packed!(for ((out, depth), force) in
            out.chunks_exact_mut(m).zip(depths.iter().step_by(m)).zip(space.of_block(&space.forces, block))
        {
            for axis in 0..2 {
                out[1 + axis] =
                    plus(plus_product(out[1 + axis], *depth, force[axis]), at_rest, force[2 + axis]);
            }
        });
    }

    /// The transpose of that.
    fn add_up_transposed(
        &self,
        block: usize,
        (u, fluxes): (&[Pack], &Fluxes),
        dual: &[Pack],
        out: &mut [Pack],
        room: &mut [Pack],
    ) {
        let (space, m, count) =
            (&*self.space, self.space.model.m, 4 * self.space.basis.nodes() * self.space.model.m);
        let (slopes, room) = room.split_at_mut(2 * space.per_block);
        let (at_nodes, room) = room.split_at_mut(space.per_block);
        let (outward, room) = room.split_at_mut(count);
        let viscous = self.collect(block, fluxes, outward, room);
        let (viscous, of_sensor) = viscous.split_at(viscous.len() / 3 * 2);
        space.lines.derivative(m, space.of_block(&self.phi, block), &self.traces[block * count..], slopes);
        space.model.law.flux().apply(space.at(u, block), Operand::Weights(slopes), at_nodes);
        at_nodes.iter_mut().zip(of_sensor).for_each(|(own, other)| *own = plus(*own, 1.0, *other));
        space.lines.divergence(m, viscous, outward, out);
        let presence = space.presence(block);
        packed!(for ((out, own), weight) in
            out.chunks_exact_mut(m).zip(at_nodes.chunks_exact(m)).zip(&space.weights)
        {
            for (out, own) in out.iter_mut().zip(own) {
                *out = product(times(*weight, presence), plus(*out, 1.0, *own));
            }
        });
        packed!(for ((out, dual), force) in
            out.iter_mut().step_by(m).zip(dual.chunks_exact(m)).zip(space.of_block(&space.forces, block))
        {
            *out = plus_product(plus_product(*out, dual[1], force[0]), dual[2], force[1]);
        });
    }
}

/// Finds the viscosity of each block, in a state that comes with its traces.
pub(crate) fn sense(space: &Space, viscosity: &Viscosity, u: [&[Pack]; 2], viscous: &mut Vec<Viscous>) {
    viscous.resize_with(space.blocks, Viscous::default);
    let blocks =
        viscous.par_iter_mut().enumerate().with_min_len(threads::least_tasks(space.per_block * LANES));
    blocks.for_each_init(
        || vec![ZERO; Viscosity::room(space)],
        |room, (block, own)| viscosity.sense(space, block, u, room, own),
    );
}

fn find_viscous_fluxes(
    space: &Space,
    viscosity: &Viscosity,
    viscous: &[Viscous],
    task: Task,
    fluxes: &mut Fluxes,
) {
    let (m, per_block) = (space.model.m, space.per_block);
    fluxes.viscous.resize_with(space.blocks, Vec::new);
    fluxes.outward.resize(space.faces.outside * m, ZERO);
    let blocks = fluxes
        .viscous
        .par_iter_mut()
        .zip(fluxes.outward.par_chunks_mut(4 * space.basis.nodes() * m))
        .enumerate();
    blocks.with_min_len(threads::least_tasks(per_block * LANES)).for_each_init(
        || vec![ZERO; Viscosity::room(space)],
        |room, (block, (own, outward))| {
            let viscous = &viscous[block];
            if !viscous.acts() {
                *own = vec![];
                return outward.fill(ZERO);
            }
            own.resize(per_block * if let Task::Transposed(_) = task { 3 } else { 2 }, ZERO);
            match task {
                Task::Rate => viscosity.fluxes(space, block, viscous, own),
                Task::Tangent(change) => viscosity.tangent(space, block, viscous, change, room, own),
                Task::Transposed(phi) => viscosity.transposed(space, block, viscous, phi, room, own),
            }
            space.lines.outward_traces(m, own, outward);
        },
    );
    follow(&space.faces.of_outward, m, space.faces.traces, &mut fluxes.outward);
}
