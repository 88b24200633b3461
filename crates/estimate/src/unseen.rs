//! The errors that η_k and η_h cannot see: what the means of the data hide, what the linearisation
//! leaves out, and a solution's defect.

use crate::damping::{self, Train};
use slackwater_adjoint::Dual;
use slackwater_data::{Axis, FieldMeans, Part};
use slackwater_grid::reduce::{dot, dot_abs, max_abs, range, sum_abs};
use slackwater_grid::{Mesh, Step, TimeGrid};
use slackwater_scheme::{Boundary, Model};
use slackwater_store::Slab;

pub struct Unseen<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    /// Defect × φ, which belongs in η, and the sum of its magnitudes.
    pub defect: f64,
    pub defect_size: f64,
    /// The terms that smaller cells reduce.
    pub in_space: f64,
    /// Those of them that come from a nonlinear goal or source.
    pub chord_gap: f64,
    /// A threshold that the solution never reaches gives ψ = 0, so its dual says nothing.
    goal_has_slope: bool,
    trains: Vec<Train>,
    /// On each side, how far the first cell's mean is from the initial data on the boundary.
    offsets: [f64; 2],
    oscillations: [Vec<f64>; 2],
    scratch: Vec<f64>,
}

impl<'a> Unseen<'a> {
    /// `dual` is at the end time, where the solution is `last`.
    pub fn new(model: &'a Model, mesh: &'a Mesh, times: &TimeGrid, last: &[f64], dual: &mut Dual) -> Self {
        let zeros = || vec![0.0; mesh.cells()];
        let offset = |side: usize| {
            let cell = [0, 1].map(|end| mesh.faces()[side * (mesh.cells() - 1) + end]);
            (model.initial.at_ends(cell)[side] - model.initial.mean(cell[0], cell[1])).abs()
        };
        let mut unseen = Self {
            model,
            mesh,
            defect: 0.0,
            defect_size: 0.0,
            in_space: 0.0,
            chord_gap: 0.0,
            goal_has_slope: sum_abs(&dual.psi) > 0.0,
            trains: damping::trains(model, mesh, times),
            offsets: [0, 1].map(offset),
            oscillations: [zeros(), zeros()],
            scratch: zeros(),
        };
        unseen.trains.iter_mut().for_each(|train| train.add_end(model.end_time, last, dual));
        let slab = Slab { step: Step::ANY, start: last, end: last, u: last, a: &[] };
        unseen.add_field(&mut dual.goal.at_end, &slab, mesh.widths());
        unseen
    }

    /// `scratch` holds what the state should be.
    fn add_defect(&mut self, state: &[f64], phi: &[f64]) {
        for ((wanted, state), h) in self.scratch.iter_mut().zip(state).zip(self.mesh.widths()) {
            *wanted = h * (state - *wanted);
        }
        let defect = dot(&self.scratch, phi);
        self.defect += defect;
        self.defect_size += defect.abs();
    }

    /// For a field that enters the goal as Σ weight × mean. Returns the time part, and leaves the
    /// oscillations of the field's slope in `oscillations`.
    fn add_field(&mut self, field: &mut FieldMeans, slab: &Slab, weights: &[f64]) -> f64 {
        let (Slab { step, start, end, u, .. }, last) = (*slab, slab.u.len() - 1);
        // The slope's oscillation meets the change of u across the cell and over the step.
        field.oscillations(Part::Slope(0), step, u, &mut self.oscillations);
        let [in_x, in_t] = &self.oscillations;
        let (mut in_space, mut in_time) = (field.quadrature_error(step, u, weights), 0.0);
        for (j, weight) in weights.iter().enumerate() {
            // A jump on a face is no change within the cell.
            let [before, after] =
                [j.max(1), last.min(j + 1)].map(|i| (u[i.min(last)] - u[i.saturating_sub(1)]).abs());
            in_space += 0.5 * weight.abs() * before.min(after) * in_x[j];
            in_time += 0.5 * weight.abs() * (end[j] - start[j]).abs() * in_t[j];
        }
        if !field.field().is_linear() {
            let gap = dot_abs(&field.chord_gaps(step, u), weights);
            self.chord_gap += step.k() * gap;
            in_space += gap;
            in_time += dot_abs(&field.gaps(step, [start, end], &vec![0.5; u.len()]), weights);
        }
        self.in_space += step.k() * in_space;
        step.k() * in_time
    }

    /// `dual` has just taken this step. Returns the terms that a shorter step would reduce.
    pub fn add_step(&mut self, slab: &Slab, dual: &mut Dual) -> f64 {
        let (step, k, h) = (slab.step, slab.step.k(), self.mesh.widths());
        dual.fluxes.update(slab.start, &mut self.scratch);
        self.add_defect(slab.end, &dual.phi);
        self.trains.iter_mut().for_each(|train| train.add_step(self.model.domain, step, slab.u, dual));
        self.goal_has_slope = self.goal_has_slope || sum_abs(&dual.psi) > 0.0;

        let mut in_time = self.add_field(&mut dual.goal.interior, slab, h);
        // How far the oscillation of the goal's weights takes φ from its mean on the step.
        let flux_weights =
            self.model.goal.fluxes.each_ref().map(|c| c.summary(step.start, step.end).oscillation);
        let wobble = k * max_abs(&self.oscillations[1]) + flux_weights[0] + flux_weights[1];
        for (side, oscillation) in flux_weights.into_iter().enumerate() {
            let cell = side * (h.len() - 1);
            in_time += 0.5 * k * oscillation * (slab.a[cell] * (slab.end[cell] - slab.start[cell])).abs();
            in_time += self.add_boundary(side, slab, dual, wobble);
        }
        if !self.model.source.is_zero() {
            // The source acts on the goal with the weight −φ, and its own oscillation meets that of φ.
            let weights: Vec<f64> = dual.phi.iter().zip(h).map(|(phi, h)| phi * h).collect();
            in_time += self.add_field(&mut dual.fluxes.source, slab, &weights);
            dual.fluxes.source.oscillations(Part::Value, step, slab.u, &mut self.oscillations);
            let [in_x, in_t] = &self.oscillations;
            for (j, h) in h.iter().enumerate() {
                self.in_space += k * h * in_x[j] * 0.5 * h * dual.w[j].abs();
                in_time += k * h * in_t[j] * (0.5 * k * dual.rates[j].abs() + wobble);
            }
        }
        in_time
    }

    fn add_boundary(&mut self, side: usize, slab: &Slab, dual: &Dual, wobble: f64) -> f64 {
        let (step, cell, inwards) = (slab.step, side * (slab.u.len() - 1), 1.0 - 2.0 * side as f64);
        let sensitivity = (dual.trace(cell, side) - inwards * dual.fluxes.goal_weights[side]).abs();
        match &self.model.boundaries[side] {
            // The inflow's oscillation meets that of φ.
            Boundary::State(data) if dual.fluxes.oscillation(side) > 0.0 => {
                // A nonlinear flux turns an oscillation into an error even where φ is steady.
                let share = data.summary(step.start, step.end).oscillation / data.spread();
                let weight = 0.5 * step.k() * dual.rates[cell].abs() + wobble + share * dual.phi[cell].abs();
                step.k() * dual.fluxes.oscillation(side) * weight
            }
            // Flow that enters here brings the first cell's mean, in place of the value on the boundary.
            Boundary::Outflow => {
                self.in_space +=
                    step.k() * (inwards * slab.a[cell]).max(0.0) * self.offsets[side] * sensitivity;
                0.0
            }
            _ => 0.0,
        }
    }

    /// `dual` has reached t = 0.
    pub fn add_initial(&mut self, initial: &[f64], dual: &Dual) {
        for (j, cell) in self.mesh.faces().windows(2).enumerate() {
            let (summary, h) = (self.model.initial.summary(cell[0], cell[1]), cell[1] - cell[0]);
            self.scratch[j] = summary.mean;
            if summary.oscillation > 0.0 {
                // From a jump inside the cell waves fan out, and its mean changes how the mass divides among them.
                let [low, high] = range(&dual.phi[j.saturating_sub(2)..dual.phi.len().min(j + 3)]);
                let share = (4.0 * summary.oscillation / self.model.initial.spread()).min(1.0);
                self.in_space +=
                    0.5 * h * summary.oscillation * (h * dual.w[j].abs()).max(share * (high - low));
            }
        }
        self.add_defect(initial, &dual.phi);
        self.in_space += self.trains.iter().map(Train::error).sum::<f64>();
    }

    pub fn is_resolved(&self, times: &TimeGrid) -> bool {
        let Model { goal, source, .. } = self.model;
        let shown = |axis: Axis, points: &[f64]| {
            self.model.data(axis).iter().all(|data| data.hidden_by(points).is_empty())
        };
        [&goal.interior, &goal.at_end, source].iter().all(|field| field.is_resolved())
            && (self.goal_has_slope || goal.is_linear())
            && shown(Axis::X, self.mesh.faces())
            && shown(Axis::T, times.times())
    }
}
