//! The errors that η_k and η_h cannot see: what the means of the data hide, and a solution's defect.

use crate::damping::Damping;
use slackwater_adjoint::Dual;
use slackwater_data::Part;
use slackwater_grid::reduce::{dot, max_abs, sum_abs};
use slackwater_grid::{Mesh, TimeGrid};
use slackwater_scheme::{Boundary, Model, conservative_update};
use slackwater_store::Slab;

pub struct Unseen<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    /// Defect × φ, which belongs in η.
    pub defect: f64,
    /// The sum of the magnitudes of all these terms.
    pub size: f64,
    /// A goal that jumps in u has ψ = 0, so its dual says nothing.
    goal_has_slope: bool,
    damping: Damping,
    oscillations: [Vec<f64>; 2],
    scratch: Vec<f64>,
}

impl<'a> Unseen<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let zeros = || vec![0.0; mesh.cells()];
        Self {
            model,
            mesh,
            defect: 0.0,
            size: 0.0,
            goal_has_slope: false,
            damping: Damping::new(mesh.cells()),
            oscillations: [zeros(), zeros()],
            scratch: zeros(),
        }
    }

    /// `scratch` holds what the state should be.
    fn add_defect(&mut self, state: &[f64], phi: &[f64]) {
        for ((wanted, state), h) in self.scratch.iter_mut().zip(state).zip(self.mesh.widths()) {
            *wanted = h * (state - *wanted);
        }
        let defect = dot(&self.scratch, phi);
        self.defect += defect;
        self.size += defect.abs();
    }

    /// `dual` has just taken this step.
    pub fn add_step(&mut self, slab: &Slab, dual: &mut Dual) {
        let (k, h, u) = (slab.step.k(), self.mesh.widths(), slab.u);
        let (faces, last) = (&dual.fluxes.faces, u.len() - 1);
        conservative_update(self.mesh, k, [faces, &faces[1..]], slab.start, &mut self.scratch);
        self.add_defect(slab.end, &dual.phi);
        self.damping.add_step(self.mesh, slab, dual);
        self.goal_has_slope = self.goal_has_slope || sum_abs(&dual.psi) > 0.0;

        // The weight's oscillation meets the change of u across the cell and over the step.
        dual.goal.oscillations(Part::Slope(0), slab.step, u, &mut self.oscillations);
        let [in_x, in_t] = &self.oscillations;
        for (j, term) in self.scratch.iter_mut().enumerate() {
            let across = (u[last.min(j + 1)] - u[j.saturating_sub(1)]).abs();
            *term = 0.25 * across * in_x[j] + 0.5 * (slab.end[j] - slab.start[j]).abs() * in_t[j];
        }
        self.size += k * (dot(&self.scratch, h) + dual.goal.quadrature_error(slab.step, u, h));

        // The inflow's oscillation meets that of φ, which the weight's own oscillation adds to.
        for (side, cell) in [(0, 0), (1, last)] {
            let Boundary::State(data) = &self.model.boundaries[side] else { continue };
            if dual.fluxes.oscillation[side] > 0.0 {
                let rate = (dual.psi[cell] - slab.a[cell] * dual.w[cell]).abs();
                // A nonlinear flux turns an oscillation into an error even where φ is steady.
                let share = data.summary(slab.step.start, slab.step.end).oscillation / data.spread();
                let weight = k * (0.5 * rate + max_abs(in_t)) + share * dual.phi[cell].abs();
                self.size += k * dual.fluxes.oscillation[side] * weight;
            }
        }
    }

    /// `dual` has reached t = 0.
    pub fn add_initial(&mut self, initial: &[f64], dual: &Dual) {
        for (j, cell) in self.mesh.faces().windows(2).enumerate() {
            let (summary, h) = (self.model.initial.summary(cell[0], cell[1]), cell[1] - cell[0]);
            self.scratch[j] = summary.mean;
            self.size += 0.5 * h * h * summary.oscillation * dual.w[j].abs();
        }
        self.add_defect(initial, &dual.phi);
    }

    pub fn is_resolved(&self, times: &TimeGrid) -> bool {
        let Model { goal, initial, .. } = self.model;
        goal.is_resolved()
            && !self.damping.is_blind(initial.spread())
            && (self.goal_has_slope || goal.is_linear())
            && initial.hidden_by(self.mesh.faces()).is_empty()
            && self.model.boundary_data().all(|data| data.hidden_by(times.times()).is_empty())
    }
}
