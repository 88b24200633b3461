//! The indicators of degree 0: the jumps of the solution in time and space, weighted with φ less its mean.

use crate::analysis::{Analysis, Sizes, View};
use slackwater_adjoint::{Dual, Edges, State};
use slackwater_error::Result;
use slackwater_grid::reduce::{dot, max_abs};
use slackwater_grid::{Mesh, vectorised, with_size};
use slackwater_problem::{DualMethod, Problem};
use slackwater_scheme::Model;
use slackwater_store::{Dataset, Reader, RowReader, Slab, Solution};
use std::ops::Range;

pub struct Constant<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    dual: Box<dyn Dual<'a> + 'a>,
    /// The dual file's w with the indices of its times, and its edges if it has them.
    gradients: Option<(RowReader<'a>, Vec<usize>)>,
    stored: Vec<RowReader<'a>>,
    /// The file's w less the integrated one, at the last saved time; empty while they agree.
    departure: Vec<f64>,
    edges: Edges,
    u: Vec<f64>,
    sizes: Sizes,
    scratch: Vec<f64>,
    /// Empty for a scalar.
    shares: Vec<f64>,
}

#[inline(always)]
fn add_up(m: usize, shares: &[f64], sums: &mut [f64]) {
    for (sum, shares) in sums.iter_mut().zip(shares.chunks_exact(m)) {
        *sum = shares[1..].iter().fold(shares[0], |sum, share| sum + share);
    }
}

impl<'a> Constant<'a> {
    pub fn new(problem: &'a Problem, solution: &'a Solution, file: Option<&'a Reader>) -> Result<Self> {
        let stored = file
            .filter(|file| file.has(Dataset::PHI_JUMP))
            .into_iter()
            .flat_map(|file| Dataset::PHI_EDGES.map(|dataset| (file, dataset)));
        let stored = stored.map(|(file, dataset)| solution.rows(file, dataset)).collect::<Result<_>>()?;
        let (model, mesh, u) = (solution.model, solution.mesh(), solution.last()?);
        let gradients = file.map(|file| solution.given(file, Dataset::W)).transpose()?;
        let sizes = Sizes::new(u.len());
        let mut dual =
            slackwater_adjoint::at_end(model, mesh, &u, problem.settings.dual == DualMethod::Reconstruction);
        dual.state().goal.add_end(&u)?;
        let [scratch, jump, left, right] = std::array::from_fn(|_| u.clone());
        let mut analysis = Self {
            model,
            mesh,
            dual,
            gradients,
            stored,
            departure: vec![],
            edges: [jump, left, right],
            shares: vec![0.0; if model.m == 1 { 0 } else { u.len() }],
            u,
            sizes,
            scratch,
        };
        analysis.measure_cells(0..mesh.cells());
        Ok(analysis)
    }

    /// A jump on a face is no change within the cell, so the lesser of the two differences counts.
    fn measure_cells(&mut self, cells: Range<usize>) {
        let m = self.model.m;
        let around = cells.start.saturating_sub(1) * m..self.u.len().min((cells.end + 1) * m);
        let (u, sizes) = (&self.u[around.clone()], &mut self.sizes.u_in_cell[around]);
        let Some(inner) = u.len().checked_sub(2 * m) else { return };
        vectorised!(for (((size, before), own), after) in
            sizes[m..].iter_mut().zip(u).zip(&u[m..]).zip(&u[2 * m..])
        {
            let (before, after) = ((own - before).abs(), (after - own).abs());
            *size = if before < after { before } else { after };
        });
        (0..m).for_each(|i| {
            (sizes[i], sizes[inner + m + i]) =
                ((u[m + i] - u[i]).abs(), (u[inner + m + i] - u[inner + i]).abs())
        });
    }

    /// Moves the edges to the w of another program's file, by φ − φ_h = (x − x₀) w + (t − t₀) (ψ − āᵀ w − S_uᵀ φ).
    fn follow_file(&mut self, n: usize, slab: &Slab) -> Result<()> {
        let (own, m, later) = (&self.dual.state().w, self.model.m, self.departure.clone());
        if let Some((rows, saved)) = &mut self.gradients
            && let Ok(row) = saved.binary_search(&n)
        {
            let given = rows.row(row)?;
            if given != own || !later.is_empty() {
                self.departure = given.iter().zip(own).map(|(given, own)| given - own).collect();
            }
        }
        if self.departure.is_empty() {
            return Ok(());
        }
        let mut a = vec![0.0; own.len() * m];
        self.model.law.jacobian(slab.u(), &mut a);
        let (a, lead) = (slab.a.unwrap_or(&a), slab.step.k() * (0.5 - slab.step.stepping.theta()));
        let [jump, left, right] = &mut self.edges;
        for (i, &earlier) in self.departure.iter().enumerate() {
            let w = slab.step.stepping.pick(0.5 * (earlier + later.get(i).unwrap_or(&earlier)), earlier);
            left[i] -= 0.5 * self.mesh.widths()[i / m] * w;
            right[i] += 0.5 * self.mesh.widths()[i / m] * w;
            (0..m).for_each(|column| jump[i / m * m + column] -= lead * a[i * m + column] * w);
        }
        Ok(())
    }

    /// `scratch` holds what the state should be.
    fn defect(&mut self, state: &[f64]) -> f64 {
        let State { fluxes, phi, .. } = self.dual.state();
        for ((wanted, state), volume) in self.scratch.iter_mut().zip(state).zip(&fluxes.geometry.volumes) {
            *wanted = volume * (state - *wanted);
        }
        dot(&self.scratch, phi)
    }
}

impl<'a> Analysis<'a> for Constant<'a> {
    fn step(&mut self, n: Option<usize>, slab: &Slab, [eta_k, eta_h]: [&mut [f64]; 2]) -> Result<f64> {
        self.u.copy_from_slice(slab.u());
        self.dual.step_back(slab.step, &self.u, slab.a);
        self.dual.edges(slab.step, &mut self.edges);
        match n {
            Some(n) if self.stored.is_empty() => self.follow_file(n, slab)?,
            Some(n) => self
                .edges
                .iter_mut()
                .zip(&mut self.stored)
                .try_for_each(|(edge, rows)| rows.row(n).map(|row| edge.copy_from_slice(row)))?,
            None => {}
        }
        let felt = if self.model.source().is_zero() {
            self.dual.state().goal.interior.support()
        } else {
            0..self.mesh.cells()
        };
        self.measure_cells(felt);
        let State { fluxes, goal, .. } = self.dual.state();
        fluxes.evaluate(&self.u);
        if n.is_some() {
            goal.add(slab.step, (1.0, 0.0), &self.u, fluxes.faces.goal)?;
        }
        let ([jump, left, right], [on_left, on_right]) = (&self.edges, fluxes.faces.around_cells());
        let (k, volumes, Sizes { u_in_time, phi_in_time, phi_in_cell, .. }) =
            (slab.step.k(), &fluxes.geometry.volumes, &mut self.sizes);
        self.model.law.flux(&self.u, &mut self.scratch);
        let (own, inverse_widths) = (&mut self.scratch, self.mesh.inverse_widths());
        with_size!(self.model.m, |m| {
            if !fluxes.geometry.shapes.is_empty() {
                for ((own, volumes), inverse) in
                    own.chunks_exact_mut(m).zip(volumes.chunks_exact(m)).zip(inverse_widths)
                {
                    own.iter_mut().for_each(|flux| *flux *= volumes[0] * inverse);
                }
            }
            // Each variable's share of an indicator. A scalar's is the indicator itself.
            let shares = if m == 1 { &mut *eta_h } else { &mut self.shares[..] };
            for ((share, own), ((on_left, on_right), (left, right))) in
                shares.iter_mut().zip(&*own).zip(on_left.iter().zip(on_right).zip(left.iter().zip(right)))
            {
                *share = k * ((on_right - own) * right - (on_left - own) * left);
            }
            add_up(m, &self.shares, eta_h);
            let shares = if m == 1 { &mut *eta_k } else { &mut self.shares[..] };
            let sizes = shares.iter_mut().zip(u_in_time.iter_mut().zip(phi_in_time));
            for ((share, (of_u, of_phi)), ((end, start), (volume, jump))) in
                sizes.zip(slab.end.iter().zip(slab.start).zip(volumes.iter().zip(jump)))
            {
                (*share, *of_u, *of_phi) = (volume * (end - start) * jump, (end - start).abs(), jump.abs());
            }
            add_up(m, &self.shares, eta_k);
        });
        // Only a source and the initial data meet this.
        if n.is_none_or(|n| n == 0) || !fluxes.sources.is_empty() {
            phi_in_cell
                .iter_mut()
                .zip(right.iter().zip(left))
                .for_each(|(size, (right, left))| *size = 0.5 * (right - left).abs());
        }
        if slab.recomputed {
            return Ok(0.0);
        }
        fluxes.update(slab.start, &mut self.scratch);
        Ok(self.defect(slab.end))
    }

    fn view(&mut self) -> View<'_, 'a> {
        let State { fluxes, goal, psi, phi, .. } = &*self.dual.state();
        let stiffness = max_abs(&fluxes.slopes);
        View {
            u: &self.u,
            psi,
            phi,
            sizes: &self.sizes,
            faces: &fluxes.faces,
            geometry: &fluxes.geometry,
            goal,
            stiffness,
        }
    }

    fn initial_defect(&mut self, initial: &[f64]) -> f64 {
        self.scratch.copy_from_slice(&self.dual.state().fluxes.geometry.initial);
        self.defect(initial)
    }
}
