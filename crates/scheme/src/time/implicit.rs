//! A step of Radau IIA by Newton's method, and its transpose.

use super::tableau::Radau;
use crate::interface::{Attempt, Refusal};
use crate::semidiscrete::{Semidiscrete, Solver, Stages};
use crate::space::Point;
use slackwater_basis::{combine, lagrange};
use slackwater_grid::reduce::max_abs;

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

pub struct Implicit<R: Semidiscrete> {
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
    pub slack: f64,
    solver: R::Solver,
    /// The size of each variable.
    sizes: Vec<f64>,
}

impl<R: Semidiscrete> Implicit<R> {
    pub fn new(residual: &R, order: usize) -> Self {
        let radau = Radau::of_order(order);
        let at_its_time = |&share: &f64| {
            let mut point = residual.point();
            point.share = share;
            point
        };
        let points: Vec<Point> = radau.shares.iter().map(at_its_time).collect();
        Self {
            vectors: points.iter().map(|_| residual.zeros()).collect(),
            duals: vec![vec![]; points.len()],
            iterations: 0,
            is_rough: false,
            slack: 1.0,
            solver: R::Solver::new(residual, points.len()),
            sizes: vec![0.0; residual.setup().m()],
            radau,
            points,
        }
    }

    fn factor(&mut self, residual: &mut R, jacobians: &mut R::Jacobians, k: f64) {
        let stages =
            Stages { radau: &self.radau, points: &self.points, k, sizes: &self.sizes, slack: self.slack };
        self.solver.factor(residual, jacobians, stages);
    }

    /// Takes the stages as they are `given`, without solving for them.
    pub fn follow(&mut self, residual: &mut R, k: f64, given: Guess) {
        for point in &mut self.points {
            given(point.share, &mut point.u);
            residual.prepare(point);
        }
        self.measure(residual, k);
    }

    /// Evaluates the stages, and sets the vectors to what their equations lack. Returns the greatest misfit relative to
    /// the sizes, which is NaN if a stage is not physical.
    fn misfit(&mut self, residual: &mut R, k: f64, u: &[f64]) -> f64 {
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
            residual.greatest(vector, &mut of_variables);
            greatest = of_variables
                .iter()
                .zip(&self.sizes)
                .map(|(misfit, size)| misfit / size)
                .fold(greatest, f64::max);
        }
        greatest
    }

    /// The sizes come from the state and from what the step is about to do, since a variable may start at zero.
    fn measure(&mut self, residual: &mut R, k: f64) {
        let last = self.points.len() - 1;
        residual.evaluate(&mut self.points[last]);
        let (point, mut rates) = (&self.points[last], self.sizes.clone());
        self.sizes = residual.sizes(point);
        residual.greatest(&point.rate, &mut rates);
        let felt = k.min(residual.mesh().min_width() / residual.speed(point));
        self.sizes.iter_mut().zip(rates).for_each(|(size, rate)| *size = size.max(felt * rate));
        residual.foresee_sizes(&mut self.sizes);
        let least = (1e-30 * max_abs(&self.sizes)).max(1e-150);
        self.sizes.iter_mut().for_each(|size| *size = size.max(least));
    }

    /// Solves for the stages, and leaves them evaluated. The last one is the state at the step's end.
    pub fn step(
        &mut self,
        residual: &mut R,
        jacobians: &mut R::Jacobians,
        (k, u): (f64, &[f64]),
        guess: Option<Guess>,
        most_iterations: usize,
    ) -> Attempt {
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
        let cfl = k * residual.speed(&self.points[0]) / residual.mesh().min_width();
        let (noise, mut first) = ((f64::EPSILON * cfl).clamp(NOISE[0], NOISE[1]), None);
        for _ in 0..most_iterations {
            if misfit <= R::Solver::ACCURACY {
                return Ok(());
            }
            self.iterations += 1;
            if !is_fast {
                self.factor(residual, jacobians, k);
            }
            if residual.outgrows(&self.points[0], jacobians, k) {
                break;
            }
            let stages =
                Stages { radau: &self.radau, points: &self.points, k, sizes: &self.sizes, slack: self.slack };
            let correction = self.solver.solve(residual, stages, &mut self.vectors);
            if correction.is_nan() {
                break;
            }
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
                    || correction * contraction <= R::Solver::ACCURACY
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
        residual: &mut R,
        jacobians: &mut R::Jacobians,
        k: f64,
        by_states: &mut [Vec<f64>],
    ) -> Attempt {
        let zeros = residual.zeros();
        for ((point, duals), weight) in self.points.iter().zip(&mut self.duals).zip(&self.radau.weights) {
            duals.resize(by_states.len(), zeros.clone());
            duals.iter_mut().for_each(|dual| dual.fill(0.0));
            if residual.is_goal_on() {
                residual.linearise(point, jacobians, true);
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
            let stages =
                Stages { radau: &self.radau, points: &self.points, k, sizes: &self.sizes, slack: self.slack };
            self.solver.solve_transposed(residual, stages, &mut self.vectors, by_state)?;
            let of_start =
                (0..self.points.len()).map(|stage| self.radau.inverse.row(stage).iter().sum::<f64>());
            combine(of_start.zip(self.vectors.iter().map(Vec::as_slice)), by_state, false);
            for ((vector, duals), weight) in self.vectors.iter().zip(&mut self.duals).zip(&self.radau.weights)
            {
                combine([(weight.recip(), &vector[..])], &mut duals[goal], false);
            }
        }
        Ok(())
    }
}
