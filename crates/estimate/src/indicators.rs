//! η_k and η_h: the jumps of the solution in time and space, weighted with φ less its mean.

use slackwater_adjoint::{Dual, Edges, State};
use slackwater_error::Result;
use slackwater_grid::{Mesh, with_size};
use slackwater_scheme::Model;
use slackwater_store::{Dataset, Reader, RowReader, Slab, Solution};

pub struct Indicators<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    gradients: RowReader<'a>,
    /// The edges, where the dual file has them.
    stored: Vec<RowReader<'a>>,
    /// The file's w less the integrated one, at the end of the step; empty while they agree.
    departure: Vec<f64>,
    edges: Edges,
    scratch: Vec<f64>,
}

impl<'a> Indicators<'a> {
    pub fn new(model: &'a Model, solution: &'a Solution, file: &'a Reader) -> Result<Self> {
        let stored = Dataset::PHI_EDGES.into_iter().filter(|_| file.has(Dataset::PHI_JUMP));
        let stored = stored.map(|dataset| solution.rows(file, dataset)).collect::<Result<_>>()?;
        let (gradients, mesh) = (solution.rows(file, Dataset::W)?, &solution.mesh);
        let [scratch, jump, left, right] = std::array::from_fn(|_| vec![0.0; mesh.cells() * model.m]);
        Ok(Self { model, mesh, gradients, stored, departure: vec![], edges: [jump, left, right], scratch })
    }

    /// Moves the edges to the w of another program's file, by φ − φ_h = (x − x₀) w + (t − t₀) (ψ − āᵀ w − S_uᵀ φ).
    fn follow_file(&mut self, n: usize, slab: &Slab, own: &[f64]) -> Result<()> {
        let (given, m) = (self.gradients.row(n)?, self.model.m);
        if given == own && self.departure.is_empty() {
            return Ok(());
        }
        let earlier: Vec<f64> = given.iter().zip(own).map(|(given, own)| given - own).collect();
        let later = std::mem::replace(&mut self.departure, earlier);
        let mut a = vec![0.0; own.len() * m];
        self.model.law.jacobian(slab.u, &mut a);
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

    /// `dual` has just taken this step. One before t = 0 has no index, and no row in the file.
    pub fn on_step(
        &mut self,
        n: Option<usize>,
        slab: &Slab,
        dual: &mut dyn Dual,
        [eta_k, eta_h]: [&mut [f64]; 2],
    ) -> Result<()> {
        dual.edges(slab.step, &mut self.edges);
        let State { fluxes, w, .. } = dual.state();
        match n {
            Some(n) if self.stored.is_empty() => self.follow_file(n, slab, w)?,
            Some(n) => self
                .edges
                .iter_mut()
                .zip(&mut self.stored)
                .try_for_each(|(edge, rows)| rows.row(n).map(|row| edge.copy_from_slice(row)))?,
            None => {}
        }
        let ([jump, left, right], [on_left, on_right]) = (&self.edges, fluxes.faces.around_cells());
        let (k, volumes) = (slab.step.k(), &fluxes.geometry.volumes);
        self.model.law.flux(slab.u, &mut self.scratch);
        with_size!(self.model.m, |m| {
            for (j, inverse_width) in self.mesh.inverse_widths().iter().enumerate() {
                let (mut in_time, mut in_space) = (0.0, 0.0);
                for i in j * m..(j + 1) * m {
                    let flux = volumes[i] * inverse_width * self.scratch[i];
                    in_time += volumes[i] * (slab.end[i] - slab.start[i]) * jump[i];
                    in_space += (on_right[i] - flux) * right[i] - (on_left[i] - flux) * left[i];
                }
                (eta_k[j], eta_h[j]) = (in_time, k * in_space);
            }
        });
        Ok(())
    }

    /// What Σ |η_k| of the last step would be if long steps had spread the changes of u and φ over the domain.
    pub fn blurred(&self, slab: &Slab, volumes: &[f64]) -> f64 {
        let of_variable = |variable: usize| {
            let entries = (variable..volumes.len()).step_by(self.model.m);
            let add = |[change, rate, volume]: [f64; 3], i: usize| {
                [
                    change + volumes[i] * (slab.end[i] - slab.start[i]).abs(),
                    rate + volumes[i] * self.edges[0][i].abs(),
                    volume + volumes[i],
                ]
            };
            let [change, rate, volume] = entries.fold([0.0; 3], add);
            change * rate / volume
        };
        (0..self.model.m).map(of_variable).sum()
    }
}
