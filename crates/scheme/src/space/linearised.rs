//! The derivative of the rate by the state, applied to a vector, and its transpose. Each follows the phases of
//! the rate, the transpose in the opposite order.

use super::functional::Integrand;
use super::layout::Space;
use super::point::{Point, add_blocks, add_products, multiply};
use super::residual::Residual;
use crate::semidiscrete::Weights;
use slackwater_basis::{Matrix, combine};

/// The Jacobians at the nodes of one point. Those on the faces are in the residual's table.
pub struct Linearised {
    /// Whether the Jacobians of the fluxes have been left out, since the law applies their transposes itself.
    is_pending: bool,
    of_flux: Vec<f64>,
    of_force: Vec<f64>,
    /// It is empty if the source is left out.
    of_source: Vec<f64>,
    /// The force itself, and room for the change of the depth. Both are empty unless the law is a channel's.
    forces: Vec<f64>,
    depths: Vec<f64>,
    derivative_transposed: Matrix,
    /// Room for a row of faces: for the states on their two sides, and for the fluxes that those see.
    states: [Vec<f64>; 2],
    fluxes: [Vec<f64>; 2],
}

impl Linearised {
    pub fn new(space: &Space) -> Self {
        let (m, on_faces) = (space.model.m, || [0, 1].map(|_| vec![0.0; space.row + space.model.m]));
        let forces = if space.law.sections().is_some() { space.zeros() } else { vec![] };
        Self {
            is_pending: false,
            of_flux: vec![0.0; space.size() * m],
            of_force: vec![0.0; space.capacities.len() * m],
            of_source: vec![],
            depths: forces.clone(),
            forces,
            derivative_transposed: space.basis.derivative.transposed(),
            states: on_faces(),
            fluxes: on_faces(),
        }
    }

    /// The greatest derivative of a variable's source by that variable, if there is a source.
    pub fn growth(&self, m: usize) -> Option<f64> {
        self.of_source
            .chunks_exact(m * m)
            .flat_map(|block| block.iter().step_by(m + 1))
            .copied()
            .reduce(f64::max)
    }
}

impl Residual<'_> {
    fn take_those_of_fluxes(&mut self, point: &Point, jacobians: &mut Linearised) {
        let Space { mesh, sites, law, face_law, .. } = &self.space;
        match law.sections() {
            Some(sections) => sections.carried(&point.u, &mut [], &mut jacobians.of_flux),
            None => law.jacobian(&point.u, &mut jacobians.of_flux),
        }
        self.faces.linearise(
            &**face_law,
            point.on_faces.each_ref().map(Vec::as_slice),
            sites,
            0..mesh.cells() + 1,
        );
        jacobians.is_pending = false;
    }

    pub(super) fn take_jacobians(&mut self, point: &Point, jacobians: &mut Linearised, with_source: bool) {
        let Space { model, ref law, .. } = self.space;
        // Several goals share stored Jacobians.
        jacobians.is_pending =
            law.transposes().is_some() && self.space.sites.is_empty() && self.goals.len() == 1;
        if !jacobians.is_pending {
            self.take_those_of_fluxes(point, jacobians);
        }
        if let Some(viscosity) = &mut self.viscosity {
            viscosity.linearise(&self.space, &point.u, &point.viscous);
        }
        if let Some(balance) = model.balance() {
            balance.force(&point.u, &mut jacobians.forces, &mut jacobians.of_force);
        }
        jacobians.of_source.clear();
        if let Some(source) = self.source.as_mut().filter(|_| with_source) {
            jacobians.of_source.extend_from_slice(source.linearise(&self.space, &point.u, point.share));
        }
    }

    /// Sets `out` to the change of the rate that a small change of the linearised state makes.
    pub(super) fn apply(
        &mut self,
        point: &Point,
        jacobians: &mut Linearised,
        change: &[f64],
        out: &mut [f64],
    ) {
        if jacobians.is_pending {
            self.take_those_of_fluxes(point, jacobians);
        }
        let (space @ Space { row, .. }, m) = (&self.space, self.space.model.m);
        let Linearised { of_flux, of_force, of_source, forces, depths, states, fluxes, .. } = jacobians;
        if !depths.is_empty() {
            depths.copy_from_slice(change);
            space.scale_by_widths(depths, &point.surface.widths, -1);
        }
        self.trace_tangent(point, if depths.is_empty() { change } else { depths }, states);
        for (seen_by, fluxes) in fluxes.iter_mut().enumerate() {
            fluxes.fill(0.0);
            for (by, states) in states.iter().enumerate() {
                add_blocks::<false>(m, self.faces.jacobian(seen_by, by), states, fluxes);
            }
            for end in self.ends.iter().filter(|end| point.outsides[end.side].is_closed) {
                fluxes[end.face(space)].fill(0.0);
            }
        }
        let (at_nodes, on_faces) = self.fluxes.split_at_mut(change.len());
        at_nodes.fill(0.0);
        add_blocks::<false>(m, of_flux, change, at_nodes);
        multiply(at_nodes, &space.capacities);
        on_faces[..*row].copy_from_slice(&fluxes[1][..*row]);
        on_faces[*row..].copy_from_slice(&fluxes[0][m..]);

        if let Some(viscosity) = &self.viscosity {
            viscosity.add_tangent(space, &point.viscous, change, &mut self.fluxes);
        }
        self.differentiate(out);
        let mut scratch = std::mem::take(&mut self.scratch);
        if !of_force.is_empty() {
            scratch.fill(0.0);
            add_blocks::<false>(m, of_force, change, &mut scratch);
            add_products(out, &scratch, Self::force_factors(&self.of_forces, point));
        }
        if !depths.is_empty() {
            self.slopes_of_depth(depths, &mut scratch);
            add_products(out, &scratch, forces);
        }
        self.scratch = scratch;
        add_blocks::<false>(m, of_source, change, out);
    }

    /// The transpose of [`Self::differentiate`]: turns weights on the rate into weights on the gathered fluxes.
    fn weigh_fluxes(&mut self, jacobians: &Linearised, on_rate: &[f64]) {
        self.scratch.copy_from_slice(on_rate);
        multiply(&mut self.scratch, &self.of_fluxes);
        jacobians.derivative_transposed.apply(&self.scratch, &mut self.fluxes);
    }

    /// Sets `out` to the derivative of `on_rate` · rate by the linearised state. `on_goal` adds that of one goal's rate,
    /// with its weight.
    pub(super) fn apply_transposed(
        &mut self,
        point: &Point,
        jacobians: &mut Linearised,
        (on_rate, on_goal): Weights,
        out: &mut [f64],
    ) {
        self.weigh_fluxes(jacobians, on_rate);
        let transposes = self.space.law.transposes().filter(|_| jacobians.is_pending);
        let (space @ Space { row, .. }, m) = (&self.space, self.space.model.m);
        let Linearised { of_flux, of_force, of_source, forces, depths, states, fluxes, .. } = jacobians;
        let (on_left, on_right) = self.fluxes[out.len()..].split_at(*row);
        fluxes[1][..*row].copy_from_slice(on_left);
        fluxes[0][m..].copy_from_slice(on_right);
        for end in &self.ends {
            let on_passing = &mut fluxes[end.side][end.face(space)];
            on_passing.fill(0.0);
            if let Some((goal, weight)) = on_goal {
                let weights = self.goals[goal].flux_weights(end.side, point.share);
                on_passing.iter_mut().zip(weights).for_each(|(on_flux, own)| *on_flux = weight * own);
            }
            if point.outsides[end.side].is_closed {
                fluxes.iter_mut().for_each(|fluxes| fluxes[end.face(space)].fill(0.0));
            }
        }
        // Without a shape both cells see the same flux.
        let views = if space.sites.is_empty() { 1 } else { 2 };
        if let (1, [first, second]) = (views, &mut *fluxes) {
            combine([(1.0, &second[..])], first, true);
        }
        match transposes {
            Some(law) => law.of_faces(
                point.on_faces.each_ref().map(Vec::as_slice),
                &fluxes[0],
                states.each_mut().map(Vec::as_mut_slice),
            ),
            None => {
                for (by, states) in states.iter_mut().enumerate() {
                    states.fill(0.0);
                    (0..views).for_each(|seen_by| {
                        add_blocks::<true>(m, self.faces.jacobian(seen_by, by), &fluxes[seen_by], states)
                    });
                }
            }
        }
        self.trace_transposed(point, states, out);
        if !depths.is_empty() {
            // The scratch still holds the weights on the rate over the cells' widths.
            for (on_slope, force) in self.scratch.as_chunks_mut().0.iter_mut().zip(forces.as_chunks::<2>().0)
            {
                *on_slope = [on_slope[0] * force[0] + on_slope[1] * force[1], 0.0];
            }
            self.inner_derivative.transposed().apply(&self.scratch, depths);
            combine([(1.0, &depths[..])], out, true);
            space.scale_by_widths(out, &point.surface.widths, -1);
        }

        if let Some(viscosity) = &self.viscosity {
            viscosity.add_transposed(space, &point.viscous, &self.fluxes, out);
        }
        multiply(&mut self.fluxes, &space.capacities);
        match transposes {
            Some(law) => law.add_of_flux(&point.u, &self.fluxes, out),
            None => add_blocks::<true>(m, of_flux, &self.fluxes, out),
        }
        if !of_force.is_empty() {
            self.scratch.copy_from_slice(on_rate);
            multiply(&mut self.scratch, Self::force_factors(&self.of_forces, point));
            add_blocks::<true>(m, of_force, &self.scratch, out);
        }
        add_blocks::<true>(m, of_source, on_rate, out);
        if let Some((goal, weight)) = on_goal {
            self.goals[goal].add_gradient(Integrand::Interior, space, (&point.u, point.share), weight, out);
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
            if let Some(viscosity) = &self.viscosity {
                viscosity.by_width(&self.space, &point.viscous, &self.fluxes, add);
            }
        }
    }
}
