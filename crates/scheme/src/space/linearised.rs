//! The derivative of the rate by the state, applied to a vector, and its transpose. Each follows the phases of
//! [`Residual::evaluate`], the transpose in the opposite order.

use super::layout::Space;
use super::residual::{Point, Residual, add_gradient, add_products, multiply};
use super::viscosity::Viscosity;
use slackwater_basis::{Matrix, combine};
use slackwater_grid::with_size;

/// Adds block × vector for each point, or its transpose × vector.
fn add_blocks<const TRANSPOSED: bool>(m: usize, blocks: &[f64], vectors: &[f64], out: &mut [f64]) {
    with_size!(m, |m| for ((block, vector), out) in
        blocks.chunks_exact(m * m).zip(vectors.chunks_exact(m)).zip(out.chunks_exact_mut(m))
    {
        for (i, out) in out.iter_mut().enumerate() {
            let mut sum = *out;
            for (j, value) in vector.iter().enumerate() {
                sum += value * block[if TRANSPOSED { j * m + i } else { i * m + j }];
            }
            *out = sum;
        }
    });
}

/// The Jacobians at the nodes of one point. Those on the faces are in the residual's table.
pub struct Linearised {
    of_flux: Vec<f64>,
    of_force: Vec<f64>,
    of_source: Vec<f64>,
    derivative_transposed: Matrix,
    /// Room for a row of faces: for the states on their two sides, and for the fluxes that those see.
    states: [Vec<f64>; 2],
    fluxes: [Vec<f64>; 2],
}

impl Linearised {
    pub fn new(space: &Space) -> Self {
        let (m, on_faces) = (space.model.m, || [0, 1].map(|_| vec![0.0; space.row + space.model.m]));
        Self {
            of_flux: vec![0.0; space.size() * m],
            of_force: vec![0.0; space.capacities.len() * m],
            of_source: vec![],
            derivative_transposed: space.basis.derivative.transposed(),
            states: on_faces(),
            fluxes: on_faces(),
        }
    }

    /// The greatest S_u, if there is a source.
    pub fn growth(&self) -> Option<f64> {
        self.of_source.iter().copied().reduce(f64::max)
    }
}

impl Residual<'_> {
    /// Takes the Jacobians at an evaluated point.
    pub fn linearise(&mut self, point: &Point, jacobians: &mut Linearised) {
        let Space { model, mesh, sites, .. } = &self.space;
        model.law.jacobian(&point.u, &mut jacobians.of_flux);
        self.faces.linearise(model, point.on_faces.each_ref().map(Vec::as_slice), sites, 0..mesh.cells() + 1);
        if let Some(viscosity) = &mut self.viscosity {
            viscosity.linearise(&self.space, &point.u, &point.viscous);
        }
        if let Some(balance) = model.balance() {
            balance.force(&point.u, &mut [], &mut jacobians.of_force);
        }
        jacobians.of_source.clear();
        if !self.source.is_off() {
            jacobians.of_source.extend_from_slice(self.source_slopes(point));
        }
    }

    /// Sets `out` to the change of the rate that a small change of the linearised state makes.
    pub fn tangent(&mut self, point: &Point, jacobians: &mut Linearised, change: &[f64], out: &mut [f64]) {
        let (space @ Space { basis, row, .. }, m) = (&self.space, self.space.model.m);
        let Linearised { of_flux, of_force, of_source, states, fluxes, .. } = jacobians;
        let (at_nodes, on_faces) = self.fluxes.split_at_mut(change.len());
        at_nodes.fill(0.0);
        add_blocks::<false>(m, of_flux, change, at_nodes);
        multiply(at_nodes, &space.capacities);

        basis.to_faces.apply_row(0, change, &mut states[1][..*row]);
        basis.to_faces.apply_row(1, change, &mut states[0][m..]);
        for (end, outside) in self.ends.iter().zip(&point.outsides) {
            let state = &mut states[end.side][end.face(space)];
            state.fill(0.0);
            add_blocks::<false>(m, &outside.jacobian, &end.gather(space, change)[..m], state);
        }
        for (seen_by, fluxes) in fluxes.iter_mut().enumerate() {
            fluxes.fill(0.0);
            states.iter().enumerate().for_each(|(by, states)| {
                add_blocks::<false>(m, self.faces.jacobian(seen_by, by), states, fluxes)
            });
            self.ends
                .iter()
                .filter(|end| point.outsides[end.side].is_closed)
                .for_each(|end| fluxes[end.face(space)].fill(0.0));
        }
        on_faces[..*row].copy_from_slice(&fluxes[1][..*row]);
        on_faces[*row..].copy_from_slice(&fluxes[0][m..]);

        if let Some(viscosity) = &self.viscosity {
            viscosity.add_tangent(space, &point.viscous, change, &mut self.fluxes);
        }
        self.differentiate(out);
        if !of_force.is_empty() {
            self.scratch.fill(0.0);
            add_blocks::<false>(m, of_force, change, &mut self.scratch);
            add_products(out, &self.scratch, &self.of_forces);
        }
        add_products(out, of_source, change);
    }

    /// The transpose of [`Self::differentiate`]: turns weights on the rate into weights on the gathered fluxes.
    fn weigh_fluxes(&mut self, jacobians: &Linearised, on_rate: &[f64]) {
        self.scratch.copy_from_slice(on_rate);
        multiply(&mut self.scratch, &self.of_fluxes);
        jacobians.derivative_transposed.apply(&self.scratch, &mut self.fluxes);
    }

    /// Sets `out` to the derivative of `on_rate` · rate + `on_goal` × the goal's rate by the linearised state.
    pub fn transposed(
        &mut self,
        point: &Point,
        jacobians: &mut Linearised,
        (on_rate, on_goal): (&[f64], f64),
        out: &mut [f64],
    ) {
        self.weigh_fluxes(jacobians, on_rate);
        let (space @ Space { basis, row, .. }, m) = (&self.space, self.space.model.m);
        let Linearised { of_flux, of_force, of_source, states, fluxes, .. } = jacobians;
        let (on_left, on_right) = self.fluxes[out.len()..].split_at(*row);
        fluxes[1][..*row].copy_from_slice(on_left);
        fluxes[0][m..].copy_from_slice(on_right);
        for end in &self.ends {
            let on_passing = fluxes[end.side][end.face(space)].iter_mut();
            on_passing
                .zip(&end.goal_weights)
                .for_each(|(on_flux, weight)| *on_flux = on_goal * weight.at(point.share));
            if point.outsides[end.side].is_closed {
                fluxes.iter_mut().for_each(|fluxes| fluxes[end.face(space)].fill(0.0));
            }
        }
        // Without a shape both cells see the same flux.
        let views = if space.sites.is_empty() { 1 } else { 2 };
        if let (1, [first, second]) = (views, &mut *fluxes) {
            combine([(1.0, &second[..])], first, true);
        }
        for (by, states) in states.iter_mut().enumerate() {
            states.fill(0.0);
            (0..views).for_each(|seen_by| {
                add_blocks::<true>(m, self.faces.jacobian(seen_by, by), &fluxes[seen_by], states)
            });
        }
        for (node, out) in out.chunks_exact_mut(*row).enumerate() {
            let [of_left, of_right] = [0, 1].map(|face| basis.to_faces.row(face)[node]);
            combine([(of_left, &states[1][..*row]), (of_right, &states[0][m..])], out, false);
        }
        for (end, outside) in self.ends.iter().zip(&point.outsides) {
            let (mut on_inside, (weights, cell)) = ([0.0; slackwater_data::MAX_VARIABLES], end.source(space));
            add_blocks::<true>(m, &outside.jacobian, &states[end.side][end.face(space)], &mut on_inside[..m]);
            for (weight, out) in weights.iter().zip(out.chunks_exact_mut(*row)) {
                out[cell * m..][..m]
                    .iter_mut()
                    .zip(on_inside)
                    .for_each(|(out, amount)| *out += weight * amount);
            }
        }

        if let Some(viscosity) = &self.viscosity {
            viscosity.add_transposed(space, &point.viscous, &self.fluxes, out);
        }
        multiply(&mut self.fluxes, &space.capacities);
        add_blocks::<true>(m, of_flux, &self.fluxes, out);
        if !of_force.is_empty() {
            self.scratch.copy_from_slice(on_rate);
            multiply(&mut self.scratch, &self.of_forces);
            add_blocks::<true>(m, of_force, &self.scratch, out);
        }
        add_products(out, of_source, on_rate);
        if self.goal_is_on && on_goal != 0.0 {
            self.interior_goal.set_states(&point.u);
            add_gradient(&mut self.interior_goal, space, (on_goal, point.share), &mut self.at_nodes, out);
        }
    }

    /// Calls `add` with each viscous cell of an evaluated point, and ℓ times the derivative of `on_rate` · rate by its ℓ.
    pub fn by_width(
        &mut self,
        point: &Point,
        jacobians: &Linearised,
        on_rate: &[f64],
        add: impl FnMut(usize, f64),
    ) {
        if point.viscous_cells().next().is_some() {
            self.weigh_fluxes(jacobians, on_rate);
            Viscosity::by_width(&self.space, &point.viscous, &self.fluxes, add);
        }
    }
}
