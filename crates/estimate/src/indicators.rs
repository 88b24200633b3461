//! η_k and η_h: the jumps of the solution in time and space, weighted with φ less its mean.

use slackwater_adjoint::Dual;
use slackwater_error::Result;
use slackwater_grid::Mesh;
use slackwater_grid::reduce::dot_abs;
use slackwater_scheme::Model;
use slackwater_store::{Dataset, Reader, RowReader, Slab, Solution};

pub struct Indicators<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    gradients: RowReader<'a>,
    /// The edges, where the dual file has them.
    stored: Vec<RowReader<'a>>,
    /// w at the end of the step.
    later: Vec<f64>,
    /// φ − φ_h when U jumps, on the left face and on the right face.
    edges: [Vec<f64>; 3],
}

impl<'a> Indicators<'a> {
    pub fn new(model: &'a Model, solution: &'a Solution, dual: &'a Reader) -> Result<Self> {
        let mut gradients = solution.rows(dual, Dataset::W)?;
        let later = gradients.row(solution.times.count())?.to_vec();
        let stored = Dataset::PHI_EDGES.into_iter().filter(|_| dual.has(Dataset::PHI_JUMP));
        let stored = stored.map(|dataset| solution.rows(dual, dataset)).collect::<Result<_>>()?;
        let edges = std::array::from_fn(|_| later.clone());
        Ok(Self { model, mesh: &solution.mesh, gradients, stored, later, edges })
    }

    /// By Taylor's formula, φ − φ_h = (x − x₀) w + (t − t₀) H.
    fn edges_from_gradient(&mut self, n: usize, slab: &Slab, dual: &Dual) -> Result<()> {
        let (earlier, [jump, left, right]) = (self.gradients.row(n)?, &mut self.edges);
        let (lead, share) =
            (slab.step.k() * (0.5 - slab.step.stepping.theta()), slab.step.stepping.pick(0.5, 0.0));
        for (j, h) in self.mesh.widths().iter().enumerate() {
            let w = earlier[j] + share * (self.later[j] - earlier[j]);
            jump[j] = lead * (dual.drive[j] - dual.speeds[j] * w);
            (left[j], right[j]) = (-0.5 * h * w, 0.5 * h * w);
        }
        self.later.copy_from_slice(earlier);
        Ok(())
    }

    /// What Σ |η_k| of the last step would be if long steps had spread the changes of u and φ over the domain.
    pub fn blurred(&self, slab: &Slab) -> f64 {
        let h = self.mesh.widths();
        let change: f64 =
            slab.end.iter().zip(slab.start).zip(h).map(|((end, start), h)| h * (end - start).abs()).sum();
        change * dot_abs(&self.edges[0], h) / (self.model.domain[1] - self.model.domain[0])
    }

    /// `dual` has just taken this step.
    pub fn on_step(
        &mut self,
        n: usize,
        slab: &Slab,
        dual: &Dual,
        [eta_k, eta_h]: [&mut [f64]; 2],
    ) -> Result<()> {
        for (edge, rows) in self.edges.iter_mut().zip(&mut self.stored) {
            edge.copy_from_slice(rows.row(n)?);
        }
        if self.stored.is_empty() {
            self.edges_from_gradient(n, slab, dual)?;
        }
        let ([jump, left, right], faces, k) = (&self.edges, &dual.fluxes.faces, slab.step.k());
        self.model.law.flux(slab.u, eta_h);
        for (j, h) in self.mesh.widths().iter().enumerate() {
            let flux = eta_h[j];
            eta_k[j] = h * (slab.end[j] - slab.start[j]) * jump[j];
            eta_h[j] = k * ((faces[j + 1] - flux) * right[j] - (faces[j] - flux) * left[j]);
        }
        Ok(())
    }
}
