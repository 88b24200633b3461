//! The dual of degree 1. An implicit step is the transpose of the forward one. An explicit step is the same
//! Runge-Kutta method on the transposed operator, linearised at mid-step; the limiter counts as a defect.
//!
//! φ is exact to a higher order on the face where a field enters a cell, and at the start of a step. Its jumps at the
//! other ends therefore give its quadratic part, which is the slope of w.

use slackwater_data::NODES;
use slackwater_grid::{Mesh, Step, Stepping, with_size};
use slackwater_scheme::linear::{INVERSE, KEPT, Operator, RADAU, RUNGE_KUTTA, Stages};
use slackwater_scheme::{GoalSum, Model, Tridiagonal};

pub struct LinearDual<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    operator: Operator<'a>,
    goal: GoalSum<'a>,
    /// At the start and at the end of the last step.
    pub phi: Vec<f64>,
    pub later: Vec<f64>,
    /// At Radau's stages, with the solution there. After an explicit step the second φ is that of the middle.
    pub at_stages: [Vec<f64>; 2],
    pub states: [Vec<f64>; 2],
    /// At the nodes.
    pub psi: Vec<f64>,
    gradient: Vec<f64>,
    stages: Option<Stages>,
    matrix: Option<Tridiagonal>,
}

impl<'a> LinearDual<'a> {
    /// At the end time, where the solution is `last`.
    pub fn new(model: &'a Model, mesh: &'a Mesh, last: &[f64]) -> Self {
        let [phi, later, a, b, c, d, psi, gradient] = std::array::from_fn(|_| vec![0.0; last.len()]);
        let (operator, goal) = (Operator::new(model, mesh), model.goal().on(mesh, 1));
        let mut dual = Self {
            model,
            mesh,
            operator,
            goal,
            phi,
            later,
            at_stages: [a, b],
            states: [c, d],
            psi,
            gradient,
            stages: None,
            matrix: None,
        };
        dual.operator.load(slackwater_scheme::pseudo_step(1.0), last);
        dual.operator.expand(last, true);
        dual.goal.at_end.gradient(Step::ANY, &dual.operator.nodes, &mut dual.psi);
        dual.gather_gradient(false);
        for (phi, slope) in dual.phi.iter_mut().zip(&dual.gradient) {
            *phi -= slope;
        }
        dual.operator.over_mass(&mut dual.phi);
        dual
    }

    /// The cell means of w, and of minus the goal's derivative by the state per unit of length.
    pub fn means(&self) -> [Vec<f64>; 2] {
        let (m, mut weighted) = (self.model.m, self.phi.clone());
        self.operator.times_mass(&mut weighted);
        [(&self.phi, 1, 2.0), (&weighted, 0, 1.0)].map(|(values, mode, factor)| {
            let cells = values.chunks(m).skip(mode).step_by(2).zip(self.mesh.inverse_widths());
            cells.flat_map(|(cell, inverse)| cell.iter().map(move |value| factor * value * inverse)).collect()
        })
    }

    /// The goal's derivative by the means and slopes, from ψ at the nodes and perhaps from the fluxes.
    fn gather_gradient(&mut self, with_fluxes: bool) {
        with_size!(self.model.m, |m| {
            for ((cell, psi), h) in self
                .gradient
                .chunks_exact_mut(2 * m)
                .zip(self.psi.chunks_exact(2 * m))
                .zip(self.mesh.widths())
            {
                for i in 0..m {
                    (cell[i], cell[m + i]) =
                        (0.5 * h * (psi[i] + psi[m + i]), 0.5 * h * NODES[1] * (psi[m + i] - psi[i]));
                }
            }
            let ends = [(0, -1.0), (self.gradient.len() - 2 * m, 1.0)]
                .into_iter()
                .zip(&self.operator.faces.goal_gradient);
            for ((first, xi), slopes) in ends.filter(|_| with_fluxes) {
                for i in 0..m {
                    self.gradient[first + i] += slopes[i] + slopes[m + i];
                    self.gradient[first + m + i] += xi * slopes[i];
                }
            }
            if m > 1 {
                for (j, cell) in self.gradient.chunks_exact_mut(2 * m).enumerate() {
                    self.operator.through_tempering(m, j, cell);
                }
            }
        });
    }

    /// At the state that the operator has linearised. Before t = 0 the goal is off.
    fn set_gradient(&mut self, step: Step, lean: f64) {
        self.goal.interior.lean = lean;
        self.psi.fill(0.0);
        if step.end > 0.0 {
            self.goal.interior.gradient(step, &self.operator.nodes, &mut self.psi);
        }
        self.gather_gradient(true);
    }

    pub fn step_back(&mut self, step: Step, start: &[f64], end: &[f64]) {
        self.operator.load(step, start);
        let [first, second] = &mut self.states;
        if step.stepping == Stepping::Explicit {
            for (middle, (start, end)) in first.iter_mut().zip(start.iter().zip(end)) {
                *middle = 0.5 * (start + end);
            }
            return self.explicit(step);
        }
        second.copy_from_slice(end);
        first.copy_from_slice(start);
        if start != end {
            // The second stage's equation gives the first stage, so that no file need hold it.
            self.operator.evaluate(end, RADAU[1].1, &mut self.gradient);
            self.operator.over_mass(&mut self.gradient);
            for ((first, end), leaving) in first.iter_mut().zip(end).zip(&self.gradient) {
                *first -= (INVERSE[1][1] * (end - *first) + step.k() * leaving) / INVERSE[1][0];
            }
        }
        self.implicit(step);
    }

    /// An implicit step along a solution that stays at `u`.
    pub(crate) fn step_along(&mut self, step: Step, u: &[f64]) {
        self.operator.load(step, u);
        for state in &mut self.states {
            state.copy_from_slice(u);
        }
        self.implicit(step);
    }

    fn implicit(&mut self, step: Step) {
        let mut stages = self.stages.take().unwrap_or_else(|| Stages::new(self.mesh.cells(), self.model.m));
        self.later.copy_from_slice(&self.phi);
        self.operator.times_mass(&mut self.phi);
        for (stage, (weight, lean)) in RADAU.into_iter().enumerate() {
            stages.linearise(&mut self.operator, stage, &self.states[stage], step.k());
            self.set_gradient(step, lean);
            for (slope, phi) in self.gradient.iter_mut().zip(&self.phi) {
                *slope = stage as f64 * phi - step.k() * weight * *slope;
            }
            stages.put(stage, &self.gradient);
        }

        stages.solve(true);
        for (stage, phi) in self.at_stages.iter_mut().enumerate() {
            stages.take(stage, phi);
            for phi in phi.iter_mut() {
                *phi /= RADAU[stage].0;
            }
        }
        let [first, second] = &self.at_stages;
        for (phi, (first, second)) in self.phi.iter_mut().zip(first.iter().zip(second)) {
            *phi = 1.5 * first - 0.5 * second;
        }
        self.stages = Some(stages);
    }

    fn explicit(&mut self, step: Step) {
        let mut matrix =
            self.matrix.take().unwrap_or_else(|| Tridiagonal::new(self.mesh.cells(), 2 * self.model.m));
        self.operator.linearise(&self.states[0], 0.0, &mut matrix);
        self.later.copy_from_slice(&self.phi);
        for (stage, ((_, lean), kept)) in RUNGE_KUTTA.into_iter().zip(KEPT).enumerate() {
            if self.model.goal().fluxes.iter().flatten().any(|weight| weight.spread() > 0.0) {
                self.operator.lean_boundaries(-lean);
            }
            self.set_gradient(step, -lean);
            let change = &mut self.at_stages[0];
            matrix.transposed_times(&self.phi, change);
            for (change, slope) in change.iter_mut().zip(&self.gradient) {
                *change += slope;
            }
            self.operator.over_mass(change);
            for ((phi, later), change) in self.phi.iter_mut().zip(&self.later).zip(&*change) {
                *phi = later + (1.0 - kept) * (*phi - later - step.k() * change);
            }
            if stage == 1 {
                self.at_stages[1].copy_from_slice(&self.phi);
            }
        }
        self.matrix = Some(matrix);
    }
}
