//! The right-hand side of the degree 0 scheme on one step: the fluxes, the source, and their Jacobian.

use crate::faces::Faces;
use crate::{Geometry, Model, Tridiagonal};
use multiversion::multiversion;
use slackwater_data::{FieldMeans, Part};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step, vectorised, with_size};

/// new_j = old_j − (k/h_j) (right_j − left_j): the one update of both the forward and the dual problem.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn conservative_update(
    inverse_widths: &[f64],
    k: f64,
    [left, right]: [&[f64]; 2],
    old: &[f64],
    new: &mut [f64],
) {
    let fluxes = left.iter().zip(right).zip(inverse_widths);
    for ((new, old), ((left, right), inverse_width)) in new.iter_mut().zip(old).zip(fluxes) {
        *new = old - k * inverse_width * (right - left);
    }
}

pub struct Fluxes<'a> {
    pub(super) model: &'a Model,
    pub geometry: Geometry,
    step: Step,
    pub faces: Faces<'a>,
    source: FieldMeans<'a>,
    /// S and S_u in each cell; empty without a source.
    pub sources: Vec<f64>,
    pub slopes: Vec<f64>,
}

impl<'a> Fluxes<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let (geometry, sources) = (
            Geometry::new(model, mesh, 0),
            vec![0.0; if model.source().is_zero() { 0 } else { mesh.cells() }],
        );
        let mut faces = Faces::new(model, mesh.cells(), 0);
        faces.set_sites(geometry.sites(&geometry.shapes));
        Self {
            model,
            geometry,
            step: Step::ANY,
            faces,
            source: model.source().on(mesh, 0),
            slopes: sources.clone(),
            sources,
        }
    }

    pub fn load(&mut self, step: Step) {
        self.step = step;
        self.faces.load(step);
    }

    pub fn evaluate(&mut self, u: &[f64]) {
        self.faces.evaluate([u, u]);
        self.evaluate_source(u);
    }

    pub(crate) fn evaluate_source(&mut self, u: &[f64]) {
        if !self.sources.is_empty() {
            let step = self.model.source_step(self.step);
            self.sources.copy_from_slice(self.source.means(Part::Value, step, u));
        }
    }

    /// What the evaluated fluxes and sources make of `old` over the step.
    pub fn update(&self, old: &[f64], new: &mut [f64]) {
        conservative_update(
            &self.geometry.inverse_volumes,
            self.step.k(),
            self.faces.around_cells(),
            old,
            new,
        );
        for (new, source) in new.iter_mut().zip(&self.sources) {
            *new += self.step.k() * source;
        }
    }

    /// Fills `slopes`, and returns max |S_u|. An infinite slope, as of √u at 0, counts as none.
    pub fn stiffness(&mut self, u: &[f64]) -> f64 {
        if self.slopes.is_empty() {
            return 0.0;
        }
        let step = self.model.source_step(self.step);
        for (slope, &mean) in self.slopes.iter_mut().zip(self.source.means(Part::Slope(0), step, u)) {
            *slope = if mean.is_finite() { mean } else { 0.0 };
        }
        max_abs(&self.slopes)
    }

    /// Volume + k × the Jacobian of what leaves each cell, once the boundaries are evaluated with the same state.
    pub fn assemble(&mut self, u: &[f64], k: f64, matrix: &mut Tridiagonal) {
        self.faces.linearise([u, u]);
        self.stiffness(u);
        let (table, area) = (&self.faces.table, self.model.m * self.model.m);
        vectorised!({
            for (entry, slope) in matrix.lower.iter_mut().zip(table.jacobian(1, 0)) {
                *entry = -k * slope;
            }
            for (entry, slope) in matrix.upper.iter_mut().zip(&table.jacobian(0, 1)[area..]) {
                *entry = k * slope;
            }
            let both = table.jacobian(0, 0)[area..].iter().zip(table.jacobian(1, 1));
            for (entry, (right, left)) in matrix.diagonal.iter_mut().zip(both) {
                *entry = k * (right - left);
            }
        });
        with_size!(self.model.m, |m| {
            for (block, volumes) in
                matrix.diagonal.chunks_exact_mut(m * m).zip(self.geometry.volumes.chunks_exact(m))
            {
                for i in 0..m {
                    block[i * (m + 1)] += volumes[0];
                }
            }
        });
        for ((entry, slope), volume) in
            matrix.diagonal.iter_mut().zip(&self.slopes).zip(&self.geometry.volumes)
        {
            *entry -= k * volume * slope;
        }
    }
}
