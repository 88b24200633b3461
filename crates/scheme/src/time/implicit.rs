//! A step of Radau IIA by Newton's method, and its transpose.

use super::banded::Banded;
use super::tableau::Radau;
use crate::interface::Refusal;
use crate::space::{Linearised, Point, Residual, Space};
use slackwater_basis::{combine, lagrange};
use slackwater_grid::reduce::{max_abs, max_abs_of_each};

/// Newton's method has converged once the error that it leaves is this share of the state.
const ROUNDING: f64 = 1e-14;
/// A correction that no longer falls is the noise of a long step, if it is below the rounding times the CFL number. That
/// bound stays between these shares.
const NOISE: [f64; 2] = [1e-10, 1e-7];
/// The matrix is kept while each correction is at most this share of the one before.
const FAST: f64 = 0.05;
/// No correction changes a variable by more than this share of its size. A larger one diverges where a shock moves.
const MAX_CHANGE: f64 = 0.5;

/// A rough solution is off by this share of its distance from the guess, if the second derivatives are at most this large.
const ROUGH: f64 = 0.01;
const CURVATURE: f64 = 100.0;

/// Sets a state that is close to the solution after a share of the step.
pub type Guess<'g> = &'g dyn Fn(f64, &mut [f64]);

pub struct Implicit {
    pub radau: Radau,
    /// The stages of the last step.
    pub points: Vec<Point>,
    /// One vector for each stage: the misfits or corrections.
    vectors: Vec<Vec<f64>>,
    /// After the transposed step, the dual of each goal at each stage.
    pub duals: Vec<Vec<Vec<f64>>>,
    pub iterations: usize,
    /// Whether it is enough to know the distance from the guess to a few per cent.
    pub is_rough: bool,
    matrix: Banded,
    /// For each entry of a state, its unknown in the first stage. A cell's unknowns of all stages lie together.
    unknowns: Vec<usize>,
    /// The size of each variable. The unknowns are in these units, so that pivoting does not depend on the user's.
    sizes: Vec<f64>,
    /// The unknowns of one cell in one stage.
    per_stage: usize,
    flat: Vec<f64>,
}

/// Cells whose stencils of this reach do not overlap share a colour, so one tangent gives a column for each of them.
fn colour(cell: usize, cells: usize, reach: usize) -> usize {
    let whole = cells - cells % (2 * reach + 1);
    if cell < whole { cell % (2 * reach + 1) } else { 2 * reach + 1 + cell - whole }
}

impl Implicit {
    pub fn new(space: &Space, order: usize) -> Self {
        let (radau, cells, m) = (Radau::of_order(order), space.mesh.cells(), space.model.m);
        let at_its_time = |&share: &f64| {
            let mut point = Point::new(space);
            point.share = share;
            point
        };
        let points: Vec<Point> = radau.shares.iter().map(at_its_time).collect();
        // A ring of cells is folded flat, which keeps its matrix banded.
        let position = |cell: usize| {
            if space.model.is_periodic() { (2 * cell).min(2 * (cells - cell) - 1) } else { cell }
        };
        let block = points.len() * space.basis.nodes() * m;
        let unknown =
            |entry: usize| position(space.cell_of(entry)) * block + entry / space.row * m + entry % m;
        Self {
            vectors: vec![space.zeros(); points.len()],
            duals: vec![vec![]; points.len()],
            iterations: 0,
            is_rough: false,
            matrix: Banded::default(),
            unknowns: (0..space.size()).map(unknown).collect(),
            sizes: vec![0.0; m],
            per_stage: space.basis.nodes() * m,
            flat: vec![0.0; cells * block],
            radau,
            points,
        }
    }

    /// Factors the Jacobian of the stages' equations at the evaluated points.
    fn factor(&mut self, residual: &mut Residual, jacobians: &mut Linearised, k: f64) {
        let Space { model, row, .. } = residual.space;
        let (cells, m) = (residual.space.mesh.cells(), model.m);
        let (per_stage, stages) = (self.per_stage, self.points.len());
        let reach =
            if self.points.iter().any(|point| point.viscous_cells().next().is_some()) { 2 } else { 1 };
        self.matrix.reset(
            self.flat.len(),
            (reach * (1 + usize::from(model.is_periodic())) + 1) * per_stage * stages,
        );
        let (mut change, mut response) = (residual.space.zeros(), residual.space.zeros());
        for (stage, point) in self.points.iter().enumerate() {
            for (unknown, (other, factor)) in self.unknowns.iter().flat_map(|unknown| {
                std::iter::repeat(unknown).zip(self.radau.inverse.row(stage).iter().enumerate())
            }) {
                self.matrix.add(unknown + stage * per_stage, unknown + other * per_stage, *factor);
            }
            residual.linearise(point, jacobians);
            for (shade, first) in (0..4 * reach + 2)
                .flat_map(|shade| (0..per_stage).map(move |local| (shade, local / m * row + local % m)))
            {
                let chosen = || (0..cells).filter(|&cell| colour(cell, cells, reach) == shade);
                if chosen().next().is_none() {
                    continue;
                }
                change.fill(0.0);
                chosen().for_each(|cell| change[first + cell * m] = self.sizes[first % m]);
                residual.tangent(point, jacobians, &change, &mut response);
                for cell in chosen() {
                    let column = self.unknowns[first + cell * m] + stage * per_stage;
                    // Beyond an end that is not periodic the response is zero, or belongs to another cell.
                    let around = (0..cells.min(2 * reach + 1))
                        .map(|offset| (cell + 2 * cells + offset - reach) % cells);
                    for other in around.filter(|other| model.is_periodic() || other.abs_diff(cell) <= reach) {
                        for (variable, size) in self.sizes.iter().enumerate() {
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

    /// Replaces the vectors with the solution. Returns its greatest entry, relative to the sizes unless transposed.
    fn solve(&mut self, transposed: bool) -> f64 {
        let per_stage = self.per_stage;
        let scales: Vec<f64> =
            self.sizes.iter().map(|size| if transposed { *size } else { size.recip() }).collect();
        for (stage, vector) in self.vectors.iter().enumerate() {
            for ((value, unknown), scale) in vector.iter().zip(&self.unknowns).zip(scales.iter().cycle()) {
                self.flat[unknown + stage * per_stage] = value * scale;
            }
        }
        if transposed {
            self.matrix.solve_transposed(&mut self.flat)
        } else {
            self.matrix.solve(&mut self.flat)
        }
        for (stage, vector) in self.vectors.iter_mut().enumerate() {
            for ((value, unknown), scale) in vector.iter_mut().zip(&self.unknowns).zip(scales.iter().cycle())
            {
                *value = self.flat[unknown + stage * per_stage] / scale;
            }
        }
        max_abs(&self.flat)
    }

    /// Evaluates the stages, and sets the vectors to what their equations lack. Returns the greatest misfit relative to
    /// the sizes, which is NaN if a stage is not physical.
    fn misfit(&mut self, residual: &mut Residual, k: f64, u: &[f64]) -> f64 {
        self.points.iter_mut().for_each(|point| residual.evaluate(point));
        let (mut greatest, mut of_variables) = (0.0f64, self.sizes.clone());
        for (stage, vector) in self.vectors.iter_mut().enumerate() {
            combine([(k, &self.points[stage].rate[..])], vector, false);
            for (factor, point) in self.radau.inverse.row(stage).iter().zip(&self.points) {
                vector
                    .iter_mut()
                    .zip(point.u.iter().zip(u))
                    .for_each(|(misfit, (own, start))| *misfit -= factor * (own - start));
            }
            if !max_abs(vector).is_finite() || residual.has_sunk(&self.points[stage]) {
                return f64::NAN;
            }
            max_abs_of_each(vector, &mut of_variables);
            greatest = of_variables
                .iter()
                .zip(&self.sizes)
                .map(|(misfit, size)| misfit / size)
                .fold(greatest, f64::max);
        }
        greatest
    }

    /// The sizes come from the state and from what the step is about to do, since a variable may start at zero.
    fn measure(&mut self, residual: &mut Residual, k: f64) {
        let last = self.points.len() - 1;
        residual.evaluate(&mut self.points[last]);
        let (point, mut rates) = (&self.points[last], self.sizes.clone());
        self.sizes = residual.sizes(point);
        max_abs_of_each(&point.rate, &mut rates);
        let felt = k.min(residual.space.mesh.min_width() / residual.speed(point));
        self.sizes.iter_mut().zip(rates).for_each(|(size, rate)| *size = size.max(felt * rate));
        // Rain on a dry bed moves nothing at first, but the discharge will soon have the size that goes with its depth.
        if residual.space.model.is_water() {
            let celerity = residual.space.law.max_speed(&[&[self.sizes[0], 0.0]]);
            self.sizes[1] = self.sizes[1].max(0.5 * celerity * self.sizes[0]);
        }
        let least = (1e-30 * max_abs(&self.sizes)).max(1e-150);
        self.sizes.iter_mut().for_each(|size| *size = size.max(least));
    }

    /// Solves for the stages, and leaves them evaluated. The last one is the state at the step's end.
    pub fn step(
        &mut self,
        residual: &mut Residual,
        jacobians: &mut Linearised,
        (k, u): (f64, &[f64]),
        guess: Option<Guess>,
        most_iterations: usize,
    ) -> Result<(), Refusal> {
        for point in &mut self.points {
            match guess {
                Some(guess) => guess(point.share, &mut point.u),
                None => point.u.copy_from_slice(u),
            }
        }
        self.measure(residual, k);
        let mut misfit = self.misfit(residual, k, u);
        if misfit.is_nan() {
            return Err(residual.refusal(&self.points[0]));
        }
        let (mut before, mut is_fast) = (f64::INFINITY, false);
        let cfl = k * residual.speed(&self.points[0]) / residual.space.mesh.min_width();
        let (noise, mut first) = ((f64::EPSILON * cfl).clamp(NOISE[0], NOISE[1]), None);
        for _ in 0..most_iterations {
            if misfit <= ROUNDING {
                return Ok(());
            }
            self.iterations += 1;
            if !is_fast {
                self.factor(residual, jacobians, k);
            }
            if jacobians.growth(residual.space.model.m).is_some_and(|growth| {
                crate::newton::grows_too_fast(
                    residual.space.model,
                    k,
                    growth,
                    residual.speed(&self.points[0]),
                )
            }) {
                break;
            }
            let correction = self.solve(false);
            let corrections = self.vectors.clone();
            let (mut taken, mut share) = (0.0, (MAX_CHANGE / correction).min(1.0));
            // A correction is halved until the stages stay physical.
            for _ in 0..6 {
                self.points
                    .iter_mut()
                    .zip(&corrections)
                    .for_each(|(point, change)| combine([(share - taken, &change[..])], &mut point.u, true));
                misfit = self.misfit(residual, k, u);
                (taken, share) = (share, 0.5 * share);
                if !misfit.is_nan() {
                    break;
                }
            }
            if (misfit + correction).is_nan() {
                break;
            }
            let contraction = if before.is_finite() { correction / before } else { 1.0 };
            // The first correction has a fresh matrix, and so leaves about its square.
            let left = correction * if before.is_finite() { contraction } else { CURVATURE * correction };
            let is_enough = self.is_rough && left <= ROUGH * *first.get_or_insert(correction);
            if taken == 1.0
                && (is_enough
                    || correction * contraction <= ROUNDING
                    || correction <= noise && contraction > 0.5)
            {
                return Ok(());
            }
            is_fast =
                taken == 1.0 && (contraction <= FAST || correction <= FAST * FAST && before.is_infinite());
            before = correction;
        }
        Err(Refusal::Diverges)
    }

    /// The collocation polynomial of the last step, which started at `u`, after a share of it.
    pub fn interpolate(&self, u: &[f64], share: f64, out: &mut [f64]) {
        let shares = [&self.radau.shares[..], &[0.0]].concat();
        let states = self.points.iter().map(|point| &point.u[..]).chain([u]);
        combine((0..shares.len()).map(|index| lagrange(&shares, index, share)).zip(states), out, false);
    }

    /// Turns each goal's derivative by the state after the last step into that by the state before it. All share one
    /// factorisation.
    pub fn transposed(
        &mut self,
        residual: &mut Residual,
        jacobians: &mut Linearised,
        k: f64,
        by_states: &mut [Vec<f64>],
    ) {
        let zeros = residual.space.zeros();
        for ((point, duals), weight) in self.points.iter().zip(&mut self.duals).zip(&self.radau.weights) {
            duals.resize(by_states.len(), zeros.clone());
            duals.iter_mut().for_each(|dual| dual.fill(0.0));
            if residual.goals.iter().any(|goal| goal.is_on()) {
                residual.linearise(point, jacobians);
                for (goal, dual) in duals.iter_mut().enumerate() {
                    residual.transposed(point, jacobians, (&zeros, Some((goal, k * weight))), dual);
                }
            }
        }
        self.factor(residual, jacobians, k);
        for (goal, by_state) in by_states.iter_mut().enumerate() {
            self.vectors
                .iter_mut()
                .zip(&mut self.duals)
                .for_each(|(vector, duals)| std::mem::swap(vector, &mut duals[goal]));
            combine([(1.0, &by_state[..])], &mut self.vectors[self.points.len() - 1], true);
            self.solve(true);
            let of_start =
                (0..self.points.len()).map(|stage| self.radau.inverse.row(stage).iter().sum::<f64>());
            combine(of_start.zip(self.vectors.iter().map(Vec::as_slice)), by_state, false);
            for ((vector, duals), weight) in self.vectors.iter().zip(&mut self.duals).zip(&self.radau.weights)
            {
                combine([(weight.recip(), &vector[..])], &mut duals[goal], false);
            }
        }
    }
}
