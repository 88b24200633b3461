//! The errors that η_k and η_h cannot see: what the projections of the data hide, and what the linearisation leaves out.

use crate::analysis::{Sizes, View};
use crate::damping::{self, Train};
use slackwater_data::{Axis, FieldMeans, Part, Profile};
use slackwater_grid::reduce::{EMPTY, dot, dot_abs, hull, max_abs, sum_abs};
use slackwater_grid::{Mesh, Step, TimeGrid, with_size};
use slackwater_law::Waves;
use slackwater_scheme::{Boundary, Model, linear};

/// The terms that come from fields: the goal's two, and the source.
struct Tally {
    degree: usize,
    /// In each cell, the terms that smaller cells reduce.
    in_cells: Vec<f64>,
    /// The part of them that comes from a nonlinear goal or source.
    chord_gap: f64,
    /// For each variable, how far the oscillation of the goal's weights takes φ from its projection on the step.
    wobbles: Vec<f64>,
    oscillations: [Vec<f64>; 2],
    products: Vec<f64>,
}

impl Tally {
    /// For a field that enters the goal as `duration` × Σ weight × mean. Returns the time part, and sets `wobbles`.
    fn add(
        &mut self,
        field: &mut FieldMeans,
        (step, duration): (Step, f64),
        view: &View,
        weights: &[f64],
    ) -> f64 {
        let (View { u, sizes: Sizes { u_in_time, u_in_cell, .. }, .. }, m) = (view, self.wobbles.len());
        let (support, mut in_time) = (field.support(), 0.0);
        let spread = duration * field.quadrature_error(step, u, weights) / weights.len() as f64;
        if spread > 0.0 {
            self.in_cells.iter_mut().for_each(|sum| *sum += spread);
        }
        for variable in (0..m).filter(|_| !support.is_empty()) {
            // The slope's oscillation meets the change of u across the cell and over the step.
            let [(of_x, in_x), (of_t, in_t)] = match field.constant_oscillations(step) {
                Some(both) => both,
                None => {
                    field.oscillations(Part::Slope(variable), step, u, &mut self.oscillations);
                    self.oscillations.each_ref().map(|all| (1.0, &all[support.clone()]))
                }
            };
            let (weights, first) = (&weights[support.clone()], support.start * m);
            with_size!(m, |m| {
                let (variable, sums) = (variable.min(m - 1), self.in_cells[support.clone()].iter_mut());
                for ((sum, size), (weight, in_x)) in
                    sums.zip(u_in_cell[first..].chunks_exact(m)).zip(weights.iter().zip(in_x))
                {
                    *sum += 0.5 * duration * of_x * weight.abs() * in_x * size[variable];
                }
            });
            self.wobbles[variable] = 0.0;
            if of_t > 0.0 {
                with_size!(m, |m| for ((product, in_t), size) in
                    self.products.iter_mut().zip(in_t).zip(u_in_time[first..].chunks_exact(m))
                {
                    *product = in_t * size[variable.min(m - 1)];
                });
                in_time += 0.5 * of_t * dot_abs(&self.products[..in_t.len()], weights);
                self.wobbles[variable] = duration * of_t * max_abs(in_t);
            }
        }
        if !field.field().is_linear() {
            let mut around = |sizes: &[f64], share: f64| {
                let ends = [-share, share]
                    .map(|share| u.iter().zip(sizes).map(|(u, size)| u + share * size).collect::<Vec<_>>());
                field.gaps(step, [&ends[0], &ends[1]], &vec![0.5; weights.len()])
            };
            in_time += dot_abs(&around(u_in_time, 0.5), weights);
            let gaps = if self.degree == 1 { around(u_in_cell, 1.0) } else { vec![] };
            let gaps =
                if self.degree == 0 || field.field().may_jump() { field.chord_gaps(step, u) } else { gaps };
            self.chord_gap += duration * dot_abs(&gaps, weights);
            self.in_cells
                .iter_mut()
                .zip(gaps.iter().zip(weights))
                .for_each(|(sum, (gap, weight))| *sum += duration * gap * weight.abs());
        }
        duration * in_time
    }
}

pub struct Unseen<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    goal: FieldMeans<'a>,
    source: FieldMeans<'a>,
    tally: Tally,
    /// Like the tally's `wobbles`, for the weights on the fluxes.
    flux_wobbles: Vec<f64>,
    /// A threshold that the solution never reaches gives ψ = 0, so its dual says nothing.
    goal_has_slope: bool,
    trains: Vec<Train>,
    /// The initial cell means, and on each side the first of them less the data on the boundary.
    initial: Vec<f64>,
    offsets: [Vec<f64>; 2],
    waves: Waves,
}

impl<'a> Unseen<'a> {
    /// `view` is of the end time.
    pub fn new(model: &'a Model, mesh: &'a Mesh, times: &TimeGrid, degree: usize, view: &View) -> Self {
        let initial = linear::means(&view.geometry.initial, model.m, degree).to_vec();
        let offset = |side: usize| {
            let cell = side * (mesh.cells() - 1);
            let ends = model
                .initial
                .profiles
                .iter()
                .map(|data| data.at_ends([mesh.faces()[cell], mesh.faces()[cell + 1]])[side]);
            let exact = model.initial_state(
                &ends.collect::<Vec<_>>(),
                model.domain[side],
                view.geometry.shapes.get(cell).map_or(0.0, |shape| shape[0]),
            );
            exact.iter().zip(&initial[cell * model.m..]).map(|(exact, mean)| mean - exact).collect()
        };
        let zeros = || vec![0.0; mesh.cells()];
        let mut tally = Tally {
            degree,
            in_cells: zeros(),
            chord_gap: 0.0,
            wobbles: vec![0.0; model.m],
            oscillations: [zeros(), zeros()],
            products: zeros(),
        };
        let mut trains = damping::trains(model, (mesh, times, degree), view, &initial);
        let [goal, source, mut at_end] = [&model.goal().interior, model.source(), &model.goal().at_end]
            .map(|field| field.on(mesh, degree));
        trains.iter_mut().for_each(|train| train.add_end(model.end_time, view, &mut at_end));
        tally.add(&mut at_end, (Step::ANY, 1.0), view, mesh.widths());
        let (goal_has_slope, offsets) = (sum_abs(view.psi) > 0.0, [0, 1].map(offset));
        Self {
            model,
            mesh,
            goal,
            source,
            tally,
            flux_wobbles: vec![0.0; model.m],
            goal_has_slope,
            trains,
            initial,
            offsets,
            waves: Waves::default(),
        }
    }

    /// Returns the terms that a shorter step would reduce.
    pub fn add_step(&mut self, step: Step, view: &View) -> f64 {
        let (k, h, mut in_time) = (step.k(), self.mesh.widths(), 0.0);
        self.tally.wobbles.fill(0.0);
        self.flux_wobbles.fill(0.0);
        if step.end > 0.0 {
            self.trains
                .iter_mut()
                .for_each(|train| train.add_step(self.model.domain, step, view, &mut self.goal));
            self.goal_has_slope = self.goal_has_slope || sum_abs(view.psi) > 0.0;
            in_time += self.tally.add(&mut self.goal, (step, k), view, h);
            in_time += self.add_flux_weights(0, step, view) + self.add_flux_weights(1, step, view);
            in_time += self.add_boundary(0, step, view) + self.add_boundary(1, step, view);
        }
        if !self.model.source().is_zero() {
            // The source acts on the goal with the weight −φ, and its own oscillation meets that of φ.
            let weights: Vec<f64> = view.phi.iter().zip(h).map(|(phi, h)| phi * h).collect();
            let (wobble, taken) =
                (self.tally.wobbles[0] + self.flux_wobbles[0], self.model.source_step(step));
            in_time += self.tally.add(&mut self.source, (taken, k), view, &weights);
            let Tally { oscillations, in_cells, .. } = &mut self.tally;
            self.source.oscillations(Part::Value, taken, view.u, oscillations);
            for j in self.source.support() {
                in_cells[j] += k * h[j] * oscillations[0][j] * view.sizes.phi_in_cell[j];
                in_time += k * h[j] * oscillations[1][j] * (view.sizes.phi_in_time[j] + wobble);
            }
        }
        in_time
    }

    /// The oscillation of the weights on one side's fluxes meets the change of those over the step.
    fn add_flux_weights(&mut self, side: usize, step: Step, view: &View) -> f64 {
        let (m, cell, mut in_time) = (self.model.m, side * (self.mesh.cells() - 1), 0.0);
        for (variable, weight) in
            self.model.goal().fluxes[side].iter().enumerate().filter(|(_, weight)| weight.spread() > 0.0)
        {
            let (oscillation, mut jacobian) =
                (weight.summary(step.start, step.end, self.tally.degree).oscillation, vec![0.0; m * m]);
            self.model.law.jacobian(&view.u[cell * m..][..m], &mut jacobian);
            let change = dot_abs(&jacobian[variable * m..][..m], &view.sizes.u_in_time[cell * m..][..m]);
            in_time += 0.5 * step.k() * oscillation * change * view.geometry.volumes[cell * m]
                / self.mesh.widths()[cell];
            self.flux_wobbles[variable] += oscillation;
        }
        in_time
    }

    fn add_boundary(&mut self, index: usize, step: Step, view: &View) -> f64 {
        let (m, side, cell) = (self.model.m, &view.faces.sides[index], index * (self.mesh.cells() - 1));
        let [u, phi, phi_in_time] =
            [view.u, view.phi, &view.sizes.phi_in_time].map(|values| &values[cell * m..][..m]);
        match &self.model.boundaries[index] {
            // The inflow's oscillation meets that of φ.
            Boundary::State(data) => {
                // Only noise cancels. A jump within a step does not, where it meets a kink of φ.
                let is_noise = data.profiles.iter().any(|data| data.noise() > 0.0);
                let term = |i: usize| {
                    let oscillation = side.oscillation(i);
                    if oscillation.distance == 0.0 {
                        return 0.0;
                    }
                    // A nonlinear law or goal turns an oscillation into an error even where φ is steady.
                    let share =
                        if is_noise && self.model.goal().is_linear() && self.model.source().is_linear() {
                            oscillation.of_speeds
                        } else {
                            let of_data = |data: &Profile| {
                                data.summary(step.start, step.end, self.tally.degree).oscillation
                                    / data.spread()
                            };
                            data.profiles.iter().map(of_data).fold(oscillation.of_speeds, f64::max)
                        };
                    // An interior weight reaches φ through an integral over time. A weight on a flux does so at once.
                    let felt = if is_noise { oscillation.uncancelled } else { oscillation.distance };
                    felt * (phi_in_time[i] + self.tally.wobbles[i])
                        + oscillation.distance * (self.flux_wobbles[i] + share * phi[i].abs())
                };
                step.k() * (0..m).map(term).sum::<f64>()
            }
            // A wave that enters here brings the first cell's mean, in place of the value on the boundary.
            Boundary::Outflow if max_abs(&self.offsets[index]) > 0.0 => {
                self.model.law.waves(u, &mut self.waves);
                for (speed, right, left) in self.waves.fields() {
                    let inwards = side.edge().inwards;
                    let sensitivity = dot(right, phi) - inwards * dot(right, &side.goal_weights);
                    self.tally.in_cells[cell] += step.k()
                        * (inwards * speed).max(0.0)
                        * (dot(left, &self.offsets[index]) * sensitivity).abs();
                }
                0.0
            }
            _ => 0.0,
        }
    }

    /// The error from waves that the grid damps away. No difference between levels shows it.
    pub fn damped(&self) -> f64 {
        self.trains.iter().map(Train::error).sum()
    }

    /// `view` is of the earliest step. Returns the other terms in each cell that smaller cells reduce, and the chord gap.
    pub fn finish(&mut self, view: &View) -> (Vec<f64>, f64) {
        let (m, geometry, length) = (self.model.m, view.geometry, self.initial.len());
        let spread = |values: &[f64], entries: std::ops::Range<usize>| {
            let [low, high] =
                values[entries].iter().step_by(m).fold(EMPTY, |all, &value| hull(all, [value; 2]));
            high - low
        };
        let spreads: Vec<f64> = (0..m).map(|i| spread(&self.initial, i..length)).collect();

        for (i, (&oscillation, volume)) in geometry.oscillation.iter().zip(&geometry.volumes).enumerate() {
            // From a jump inside the cell waves fan out, and its projection changes how the mass divides among them.
            let nearby = spread(view.phi, i - m * (i / m).min(2)..length.min(i + 2 * m + 1));
            let share = (4.0 * oscillation / spreads[i % m]).min(1.0);
            self.tally.in_cells[i / m] +=
                volume * oscillation * view.sizes.phi_in_cell[i].max(0.5 * share * nearby);
        }
        (std::mem::take(&mut self.tally.in_cells), self.tally.chord_gap)
    }

    /// A steady state keeps the totals of a closed domain. Whatever else φ still feels before it depends on the way there.
    pub fn doubt_of_steady_state(&self, view: &View) -> f64 {
        let term = |(i, given): (usize, &f64)| {
            view.geometry.volumes[i]
                * ((view.u[i] - given) * (view.phi[i] - view.phi[i % self.model.m])).abs()
        };
        self.initial.iter().enumerate().map(term).sum()
    }

    pub fn is_resolved(&self, times: &TimeGrid) -> bool {
        let (goal, source, shape) = (self.model.goal(), self.model.source(), &self.model.shape);
        let shown = |axis: Axis, points: &[f64]| {
            self.model.data(axis).iter().all(|data| data.hidden_by(points).is_empty())
        };
        [&goal.interior, &goal.at_end, source].iter().all(|field| field.is_resolved())
            && (self.goal_has_slope || goal.is_linear())
            // The law does not say what force a step in the bed or the area exerts.
            && shape.iter().all(|shape| shape.jumps().is_empty())
            // Implicit steps have no limiter to keep them on the entropy solution.
            && (self.tally.degree == 0 || times.implicit_count() == 0 || self.model.is_convex())
            && shown(Axis::X, self.mesh.faces())
            && shown(Axis::T, times.times())
    }
}
