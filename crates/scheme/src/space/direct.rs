//! Solves the equations of an implicit step on a line, by one banded matrix for all its stages.

use super::layout::Space;
use super::linearised::Linearised;
use super::point::Point;
use super::residual::Residual;
use crate::interface::Attempt;
use crate::semidiscrete::{Semidiscrete, Solver, Stages};
use crate::time::Banded;
use slackwater_grid::reduce::{max_abs, max_abs_of_each};

pub struct Direct {
    matrix: Banded,
    /// For each entry of a state, its unknown in the first stage. A cell's unknowns of all stages lie together.
    unknowns: Vec<usize>,
    /// The unknowns of one cell in one stage.
    per_stage: usize,
    flat: Vec<f64>,
    key: Key,
    /// Room for a change of the state, and for one response to each unknown of a cell.
    change: Vec<f64>,
    responses: Vec<f64>,
}

/// Cells whose stencils of this reach do not overlap share a colour, so one tangent gives a column for each of them.
fn colour(cell: usize, cells: usize, reach: usize) -> usize {
    let whole = cells - cells % (2 * reach + 1);
    if cell < whole { cell % (2 * reach + 1) } else { 2 * reach + 1 + cell - whole }
}

/// Why a factorisation is what it is. Those of a linear problem depend on nothing else.
#[derive(Default, PartialEq)]
struct Key {
    k: f64,
    /// The unit of each variable: a power of 16 near its size.
    units: Vec<f64>,
}

impl Direct {
    /// Replaces the vectors with the solution.
    fn substitute(&mut self, vectors: &mut [Vec<f64>], transposed: bool) {
        let per_stage = self.per_stage;
        let [scales, inverses] = [transposed, !transposed].map(|times| {
            self.key.units.iter().map(|unit| if times { *unit } else { unit.recip() }).collect::<Vec<_>>()
        });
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
            for ((value, unknown), inverse) in
                vector.iter_mut().zip(&self.unknowns).zip(inverses.iter().cycle())
            {
                *value = self.flat[unknown + stage * per_stage] * inverse;
            }
        }
    }

    /// Sets the responses to a change of each unknown in the `chosen` cells.
    fn respond(
        &mut self,
        (residual, jacobians): (&mut Residual, &mut Linearised),
        point: &Point,
        chosen: &[usize],
    ) {
        let (row, m) = (residual.space.row, residual.space.model.m);
        for (local, response) in self.responses.chunks_exact_mut(self.change.len()).enumerate() {
            let first = local / m * row + local % m;
            chosen.iter().for_each(|cell| self.change[first + cell * m] = self.key.units[local % m]);
            residual.tangent(point, jacobians, &self.change, response);
            chosen.iter().for_each(|cell| self.change[first + cell * m] = 0.0);
        }
    }

    /// Adds the block of one stage by which the `other` cell responds to this one.
    fn add_block(&mut self, space: &Space, stage: usize, [other, cell]: [usize; 2]) {
        let (m, size, Key { k, units }) = (space.model.m, self.change.len(), &self.key);
        let [first_row, first_column] =
            [other, cell].map(|cell| self.unknowns[cell * m] + stage * self.per_stage);
        for node in 0..space.basis.nodes() {
            for (variable, unit) in units.iter().enumerate() {
                let responses =
                    self.responses[node * space.row + other * m + variable..].iter().step_by(size);
                self.matrix.add(first_row + node * m + variable, first_column, -k / unit, responses);
            }
        }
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
            key: Key::default(),
            change: space.zeros(),
            responses: vec![0.0; space.size() * space.basis.nodes() * m],
        }
    }

    fn factor(
        &mut self,
        residual: &mut Residual,
        jacobians: &mut Linearised,
        Stages { radau, points, k, sizes, .. }: Stages,
    ) {
        let (model, cells) = (residual.space.model, residual.space.mesh.cells());
        let key =
            Key { k, units: sizes.iter().map(|size| 16f64.powi(size.log(16.0).round() as i32)).collect() };
        if std::mem::replace(&mut self.key, key) == self.key && model.has_constant_jacobian() {
            return residual.linearise(&points[points.len() - 1], jacobians, true);
        }
        let (per_stage, block) = (self.per_stage, self.per_stage * points.len());
        let reach = if points.iter().any(|point| point.viscous_cells().next().is_some()) { 2 } else { 1 };
        self.matrix.reset(self.flat.len(), (reach * (1 + usize::from(model.is_periodic())) + 1) * block - 1);
        let mut by_colour = vec![vec![]; 4 * reach + 2];
        (0..cells).for_each(|cell| by_colour[colour(cell, cells, reach)].push(cell));
        for (stage, point) in points.iter().enumerate() {
            for (other, factor) in radau.inverse.row(stage).iter().enumerate() {
                for unknown in &self.unknowns {
                    self.matrix.add(
                        unknown + stage * per_stage,
                        unknown + other * per_stage,
                        *factor,
                        [1.0].iter(),
                    );
                }
            }
            residual.linearise(point, jacobians, true);
            for chosen in by_colour.iter().filter(|chosen| !chosen.is_empty()) {
                self.respond((residual, jacobians), point, chosen);
                for &cell in chosen {
                    // Beyond an end that is not periodic the response is zero, or belongs to another cell.
                    let around = (0..cells.min(2 * reach + 1))
                        .map(|offset| (cell + 2 * cells + offset - reach) % cells);
                    for other in around.filter(|other| model.is_periodic() || other.abs_diff(cell) <= reach) {
                        self.add_block(&residual.space, stage, [other, cell]);
                    }
                }
            }
        }
        self.matrix.factor();
    }

    fn solve(&mut self, _: &mut Residual, stages: Stages, vectors: &mut [Vec<f64>]) -> f64 {
        self.substitute(vectors, false);
        if !max_abs(&self.flat).is_finite() {
            return f64::NAN;
        }
        let mut greatest = stages.sizes.to_vec();
        max_abs_of_each(&self.flat, &mut greatest);
        greatest
            .iter_mut()
            .zip(self.key.units.iter().zip(stages.sizes))
            .for_each(|(own, (unit, size))| *own *= unit / size);
        max_abs(&greatest)
    }

    fn solve_transposed(
        &mut self,
        _: &mut Residual,
        _: Stages,
        vectors: &mut [Vec<f64>],
        _: &[f64],
    ) -> Attempt {
        self.substitute(vectors, true);
        Ok(())
    }
}
