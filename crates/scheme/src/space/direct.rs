//! Solves the equations of an implicit step on a line, by one banded matrix for all its stages.

use super::layout::Space;
use super::linearised::Linearised;
use super::residual::Residual;
use crate::interface::Attempt;
use crate::semidiscrete::{Semidiscrete, Solver, Stages};
use crate::time::Banded;
use slackwater_grid::reduce::max_abs;

pub struct Direct {
    matrix: Banded,
    /// For each entry of a state, its unknown in the first stage. A cell's unknowns of all stages lie together.
    unknowns: Vec<usize>,
    /// The unknowns of one cell in one stage.
    per_stage: usize,
    flat: Vec<f64>,
}

/// Cells whose stencils of this reach do not overlap share a colour, so one tangent gives a column for each of them.
fn colour(cell: usize, cells: usize, reach: usize) -> usize {
    let whole = cells - cells % (2 * reach + 1);
    if cell < whole { cell % (2 * reach + 1) } else { 2 * reach + 1 + cell - whole }
}

impl Direct {
    /// Replaces the vectors with the solution. Returns its greatest entry, relative to the sizes unless transposed.
    fn substitute(&mut self, sizes: &[f64], vectors: &mut [Vec<f64>], transposed: bool) -> f64 {
        let per_stage = self.per_stage;
        let scales: Vec<f64> =
            sizes.iter().map(|size| if transposed { *size } else { size.recip() }).collect();
        for (stage, vector) in vectors.iter().enumerate() {
            for ((value, unknown), scale) in vector.iter().zip(&self.unknowns).zip(scales.iter().cycle()) {
                self.flat[unknown + stage * per_stage] = value * scale;
            }
        }
        if transposed {
            self.matrix.solve_transposed(&mut self.flat)
        } else {
            self.matrix.solve(&mut self.flat)
        }
        for (stage, vector) in vectors.iter_mut().enumerate() {
            for ((value, unknown), scale) in vector.iter_mut().zip(&self.unknowns).zip(scales.iter().cycle())
            {
                *value = self.flat[unknown + stage * per_stage] / scale;
            }
        }
        max_abs(&self.flat)
    }
}

impl Solver<Residual<'_>> for Direct {
    const ACCURACY: f64 = 1e-14;

    fn new(Residual { space, .. }: &Residual, stages: usize) -> Self {
        let (cells, m) = (space.mesh.cells(), space.model.m);
        // A ring of cells is folded flat, which keeps its matrix banded.
        let position = |cell: usize| {
            if space.model.is_periodic() { (2 * cell).min(2 * (cells - cell) - 1) } else { cell }
        };
        let block = stages * space.basis.nodes() * m;
        let unknown =
            |entry: usize| position(space.cell_of(entry)) * block + entry / space.row * m + entry % m;
        Self {
            matrix: Banded::default(),
            unknowns: (0..space.size()).map(unknown).collect(),
            per_stage: space.basis.nodes() * m,
            flat: vec![0.0; cells * block],
        }
    }

    fn factor(
        &mut self,
        residual: &mut Residual,
        jacobians: &mut Linearised,
        Stages { radau, points, k, sizes, .. }: Stages,
    ) {
        let Space { model, row, .. } = residual.space;
        let (cells, m) = (residual.space.mesh.cells(), model.m);
        let (per_stage, stages) = (self.per_stage, points.len());
        let reach = if points.iter().any(|point| point.viscous_cells().next().is_some()) { 2 } else { 1 };
        self.matrix.reset(
            self.flat.len(),
            (reach * (1 + usize::from(model.is_periodic())) + 1) * per_stage * stages,
        );
        let (mut change, mut response) = (residual.space.zeros(), residual.space.zeros());
        for (stage, point) in points.iter().enumerate() {
            for (unknown, (other, factor)) in self.unknowns.iter().flat_map(|unknown| {
                std::iter::repeat(unknown).zip(radau.inverse.row(stage).iter().enumerate())
            }) {
                self.matrix.add(unknown + stage * per_stage, unknown + other * per_stage, *factor);
            }
            residual.linearise(point, jacobians, true);
            for (shade, first) in (0..4 * reach + 2)
                .flat_map(|shade| (0..per_stage).map(move |local| (shade, local / m * row + local % m)))
            {
                let chosen = || (0..cells).filter(|&cell| colour(cell, cells, reach) == shade);
                if chosen().next().is_none() {
                    continue;
                }
                change.fill(0.0);
                chosen().for_each(|cell| change[first + cell * m] = sizes[first % m]);
                residual.tangent(point, jacobians, &change, &mut response);
                for cell in chosen() {
                    let column = self.unknowns[first + cell * m] + stage * per_stage;
                    // Beyond an end that is not periodic the response is zero, or belongs to another cell.
                    let around = (0..cells.min(2 * reach + 1))
                        .map(|offset| (cell + 2 * cells + offset - reach) % cells);
                    for other in around.filter(|other| model.is_periodic() || other.abs_diff(cell) <= reach) {
                        for (variable, size) in sizes.iter().enumerate() {
                            for entry in (other * m + variable..response.len()).step_by(row) {
                                self.matrix.add(
                                    self.unknowns[entry] + stage * per_stage,
                                    column,
                                    -k / size * response[entry],
                                );
                            }
                        }
                    }
                }
            }
        }
        self.matrix.factor();
    }

    fn solve(&mut self, _: &mut Residual, stages: Stages, vectors: &mut [Vec<f64>]) -> f64 {
        self.substitute(stages.sizes, vectors, false)
    }

    fn solve_transposed(
        &mut self,
        _: &mut Residual,
        stages: Stages,
        vectors: &mut [Vec<f64>],
        _: &[f64],
    ) -> Attempt {
        self.substitute(stages.sizes, vectors, true);
        Ok(())
    }
}
