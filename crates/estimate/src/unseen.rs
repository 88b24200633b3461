//! The errors that η_k and η_h cannot see: what the means of the data hide, what the linearisation
//! leaves out, and a solution's defect.

use crate::damping::{self, Train};
use slackwater_adjoint::State;
use slackwater_data::{Axis, FieldMeans, Part};
use slackwater_grid::reduce::{EMPTY, dot, dot_abs, hull, max_abs, sum_abs};
use slackwater_grid::{Mesh, Step, TimeGrid};
use slackwater_law::Waves;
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
    /// On each side, the first cell's mean less the initial data on the boundary.
    offsets: [Vec<f64>; 2],
    /// For each variable, how far the oscillation of the goal's weights takes φ from its mean on the step.
    wobbles: Vec<f64>,
    oscillations: [Vec<f64>; 2],
    scratch: Vec<f64>,
    waves: Waves,
}

impl<'a> Unseen<'a> {
    /// `dual` is at the end time, where the solution is `last`.
    pub fn new(model: &'a Model, mesh: &'a Mesh, times: &TimeGrid, last: &[f64], dual: &mut State) -> Self {
        let offset = |side: usize| {
            let cell = side * (mesh.cells() - 1);
            let ends = model
                .initial
                .profiles
                .iter()
                .map(|data| data.at_ends([mesh.faces()[cell], mesh.faces()[cell + 1]])[side]);
            let exact =
                model.initial_state(&ends.collect::<Vec<_>>(), dual.fluxes.faces.sides[side].edge().shape[0]);
            exact
                .iter()
                .zip(&dual.fluxes.geometry.initial[cell * model.m..])
                .map(|(exact, mean)| mean - exact)
                .collect()
        };
        let mut unseen = Self {
            model,
            mesh,
            defect: 0.0,
            defect_size: 0.0,
            in_space: 0.0,
            chord_gap: 0.0,
            goal_has_slope: sum_abs(&dual.psi) > 0.0,
            trains: damping::trains(model, mesh, times, dual),
            offsets: [0, 1].map(offset),
            wobbles: vec![0.0; model.m],
            oscillations: [0, 1].map(|_| vec![0.0; mesh.cells()]),
            scratch: last.into(),
            waves: Waves::default(),
        };
        unseen.trains.iter_mut().for_each(|train| train.add_end(model.end_time, last, dual));
        unseen.add_field(&mut dual.goal.at_end, &Slab::steady(Step::ANY, last), mesh.widths());
        unseen
    }

    /// `scratch` holds what the state should be.
    fn add_defect(&mut self, state: &[f64], dual: &State) {
        for ((wanted, state), volume) in self.scratch.iter_mut().zip(state).zip(&dual.fluxes.geometry.volumes)
        {
            *wanted = volume * (state - *wanted);
        }
        let defect = dot(&self.scratch, &dual.phi);
        self.defect += defect;
        self.defect_size += defect.abs();
    }

    /// For a field that enters the goal as Σ weight × mean. Returns the time part, and sets `wobbles`.
    fn add_field(&mut self, field: &mut FieldMeans, slab: &Slab, weights: &[f64]) -> f64 {
        let (Slab { step, start, end, u, .. }, m) = (*slab, self.model.m);
        let (mut in_space, mut in_time) = (field.quadrature_error(step, u, weights), 0.0);
        for variable in 0..m {
            // The slope's oscillation meets the change of u across the cell and over the step.
            field.oscillations(Part::Slope(variable), step, u, &mut self.oscillations);
            let [in_x, in_t] = &self.oscillations;
            for (j, weight) in weights.iter().enumerate() {
                let i = j * m + variable;
                let [before, after] = [i.checked_sub(m), Some(i + m)].map(|other| {
                    other.and_then(|other| u.get(other)).map_or(f64::NAN, |other| (other - u[i]).abs())
                });
                // A jump on a face is no change within the cell.
                in_space += 0.5 * weight.abs() * before.min(after).max(0.0) * in_x[j];
                in_time += 0.5 * weight.abs() * (end[i] - start[i]).abs() * in_t[j];
            }
            self.wobbles[variable] = step.k() * max_abs(in_t);
        }
        if !field.field().is_linear() {
            let gap = dot_abs(&field.chord_gaps(step, u), weights);
            self.chord_gap += step.k() * gap;
            in_space += gap;
            in_time += dot_abs(&field.gaps(step, [start, end], &vec![0.5; weights.len()]), weights);
        }
        self.in_space += step.k() * in_space;
        step.k() * in_time
    }

    /// `dual` has just taken this step. Returns the terms that a shorter step would reduce.
    pub fn add_step(&mut self, slab: &Slab, dual: &mut State) -> f64 {
        let (step, k, h, m) = (slab.step, slab.step.k(), self.mesh.widths(), self.model.m);
        dual.fluxes.update(slab.start, &mut self.scratch);
        self.add_defect(slab.end, dual);
        let mut in_time = 0.0;
        if step.end > 0.0 {
            self.trains.iter_mut().for_each(|train| train.add_step(self.model.domain, step, slab.u, dual));
            self.goal_has_slope = self.goal_has_slope || sum_abs(&dual.psi) > 0.0;
            in_time += self.add_field(&mut dual.goal.interior, slab, h);
            for (side, weights) in self.model.goal.fluxes.iter().enumerate() {
                for (variable, weight) in
                    weights.iter().enumerate().filter(|(_, weight)| weight.spread() > 0.0)
                {
                    // The weight's oscillation meets the change of the flux over the step.
                    let (oscillation, mut fluxes) =
                        (weight.summary(step.start, step.end).oscillation, vec![0.0; 2 * m]);
                    self.model.law.flux(
                        &[slab.start, slab.end].map(|u| &u[side * (u.len() - m)..][..m]).concat(),
                        &mut fluxes,
                    );
                    let capacity =
                        dual.fluxes.geometry.volumes[side * (slab.u.len() - m)] / h[side * (h.len() - 1)];
                    in_time +=
                        0.5 * k * oscillation * capacity * (fluxes[m + variable] - fluxes[variable]).abs();
                    self.wobbles[variable] += oscillation;
                }
            }
            in_time += self.add_boundary(0, slab, dual) + self.add_boundary(1, slab, dual);
        }
        if !self.model.source.is_zero() {
            // The source acts on the goal with the weight −φ, and its own oscillation meets that of φ.
            let weights: Vec<f64> = dual.phi.iter().zip(h).map(|(phi, h)| phi * h).collect();
            let (wobble, taken) = (self.wobbles[0], dual.fluxes.source_step());
            in_time += self.add_field(&mut dual.fluxes.source, &Slab { step: taken, ..*slab }, &weights);
            dual.fluxes.source.oscillations(Part::Value, taken, slab.u, &mut self.oscillations);
            let [in_x, in_t] = &self.oscillations;
            for (j, h) in h.iter().enumerate() {
                self.in_space += k * h * in_x[j] * 0.5 * h * dual.w[j].abs();
                in_time += k * h * in_t[j] * (0.5 * k * dual.rates[j].abs() + wobble);
            }
        }
        in_time
    }

    fn add_boundary(&mut self, index: usize, slab: &Slab, dual: &State) -> f64 {
        let (step, m, side) = (slab.step, self.model.m, &dual.fluxes.faces.sides[index]);
        let (cell, inwards) =
            (index * (slab.u.len() - m)..index * (slab.u.len() - m) + m, side.edge().inwards);
        let (phi, rates) = (&dual.phi[cell.clone()], &dual.rates[cell.clone()]);
        match &self.model.boundaries[index] {
            // The inflow's oscillation meets that of φ.
            Boundary::State(data) if (0..m).any(|variable| side.oscillation(variable) > 0.0) => {
                // A nonlinear flux turns an oscillation into an error even where φ is steady.
                let shares = data
                    .profiles
                    .iter()
                    .map(|data| data.summary(step.start, step.end).oscillation / data.spread());
                let share = shares.fold(0.0, f64::max);
                let weight =
                    |i: usize| 0.5 * step.k() * rates[i].abs() + self.wobbles[i] + share * phi[i].abs();
                (0..m).map(|i| step.k() * side.oscillation(i) * weight(i)).sum()
            }
            // A wave that enters here brings the first cell's mean, in place of the value on the boundary.
            Boundary::Outflow if max_abs(&self.offsets[index]) > 0.0 => {
                self.model.law.waves(&slab.u[cell], &mut self.waves);
                for (speed, right, left) in self.waves.fields() {
                    let sensitivity = dot(right, phi) - inwards * dot(right, &side.goal_weights);
                    self.in_space += step.k()
                        * (inwards * speed).max(0.0)
                        * (dot(left, &self.offsets[index]) * sensitivity).abs();
                }
                0.0
            }
            _ => 0.0,
        }
    }

    /// `dual` has gone all the way back, to where the solution is `initial`.
    pub fn add_initial(&mut self, initial: &[f64], dual: &State) {
        let (m, geometry) = (self.model.m, &dual.fluxes.geometry);
        let spread = |values: &[f64], entries: std::ops::Range<usize>| {
            let [low, high] =
                values[entries].iter().step_by(m).fold(EMPTY, |all, &value| hull(all, [value; 2]));
            high - low
        };
        let spreads: Vec<f64> = (0..m).map(|i| spread(&geometry.initial, i..initial.len())).collect();
        for (i, (&oscillation, volume)) in geometry.oscillation.iter().zip(&geometry.volumes).enumerate() {
            // From a jump inside the cell waves fan out, and its mean changes how the mass divides among them.
            let nearby = spread(&dual.phi, i - m * (i / m).min(2)..initial.len().min(i + 2 * m + 1));
            let share = (4.0 * oscillation / spreads[i % m]).min(1.0);
            self.in_space += 0.5
                * volume
                * oscillation
                * (self.mesh.widths()[i / m] * dual.w[i].abs()).max(share * nearby);
        }
        self.in_space += self.trains.iter().map(Train::error).sum::<f64>();
        self.scratch.copy_from_slice(&geometry.initial);
        if !self.model.steady_start {
            return self.add_defect(initial, dual);
        }
        // A steady state keeps the totals of a closed domain. Whatever else φ still feels depends on the way there.
        for (i, (state, given)) in initial.iter().zip(&geometry.initial).enumerate() {
            self.defect_size +=
                geometry.volumes[i] * ((state - given) * (dual.phi[i] - dual.phi[i % m])).abs();
        }
    }

    pub fn is_resolved(&self, times: &TimeGrid) -> bool {
        let Model { goal, source, shape, .. } = self.model;
        let shown = |axis: Axis, points: &[f64]| {
            self.model.data(axis).iter().all(|data| data.hidden_by(points).is_empty())
        };
        [&goal.interior, &goal.at_end, source].iter().all(|field| field.is_resolved())
            && (self.goal_has_slope || goal.is_linear())
            // The law does not say what force a step in the bed or the area exerts.
            && shape.iter().all(|shape| shape.jumps().next().is_none())
            && shown(Axis::X, self.mesh.faces())
            && shown(Axis::T, times.times())
    }
}
