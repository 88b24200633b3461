//! The conservative dual problem for w = φ_x: w_t = H_x with H = φ_t = ψ − ā w − S_u φ.
//!
//! It runs backwards on the forward problem's algorithm: find the fluxes on the step, by a tridiagonal
//! solve if the step is implicit, then make the same conservative update.

use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_scheme::{Fluxes, GoalSum, Model, Tridiagonal, conservative_update};

/// Where a face gets its H from. H is upwinded as a whole, which keeps the steady state ā w = ψ.
#[derive(Clone, Copy, PartialEq)]
enum Face {
    /// The cell that the forward flow enters.
    From(usize),
    /// The flow arrives from both sides, so H = ψ − S_u φ.
    Shock(f64),
    /// The flow leaves on both sides. φ jumps, and each cell keeps its own H.
    Expansion,
    /// The flow leaves the domain, so φ is the weight of the goal on that flux.
    Outflow,
}

pub struct Dual<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    /// The forward fluxes of the last step.
    pub fluxes: Fluxes<'a>,
    pub goal: GoalSum<'a>,
    /// On the last step, like S_u in `slopes`.
    pub psi: Vec<f64>,
    pub slopes: Vec<f64>,
    /// H = drive − speed × w in each cell on the last step.
    pub drive: Vec<f64>,
    pub speeds: Vec<f64>,
    /// At the start of the last step, like `phi`, which holds cell means.
    pub w: Vec<f64>,
    pub phi: Vec<f64>,
    faces: Vec<Face>,
    /// H in each cell, and on its left and right face.
    pub rates: Vec<f64>,
    pub(crate) sides: [Vec<f64>; 2],
    next: Vec<f64>,
    matrix: Tridiagonal,
}

impl<'a> Dual<'a> {
    /// The dual at the end time, where the forward solution is `last`.
    pub fn new(model: &'a Model, mesh: &'a Mesh, last: &[f64]) -> Self {
        let cells = mesh.cells();
        let zeros = || vec![0.0; cells];
        let mut dual = Self {
            model,
            mesh,
            fluxes: Fluxes::new(model, mesh),
            goal: model.goal.on(mesh),
            psi: zeros(),
            slopes: vec![],
            drive: zeros(),
            speeds: zeros(),
            w: zeros(),
            phi: zeros(),
            faces: vec![Face::Expansion; cells + 1],
            rates: zeros(),
            sides: [zeros(), zeros()],
            next: zeros(),
            matrix: Tridiagonal::new(cells),
        };
        // φ = −∂g_T/∂u, interpolated to the faces.
        dual.goal.at_end.gradient(Step::ANY, last, &mut dual.psi);
        dual.phi.iter_mut().zip(&dual.psi).for_each(|(phi, psi)| *phi = 0.0 - psi);
        for face in 1..cells {
            let (h, jump) = (mesh.widths(), dual.psi[face - 1] - dual.psi[face]);
            let share = h[face - 1] / (h[face - 1] + h[face]);
            dual.shift_trace(face - 1, 1, share * jump);
            dual.shift_trace(face, 0, (share - 1.0) * jump);
        }
        dual
    }

    /// Goes from the end of a step to its start, given the forward solution U and ā on the step.
    pub fn step_back(&mut self, step: Step, u: &[f64], a: &[f64]) {
        let k = step.k();
        self.goal.interior.gradient(step, u, &mut self.psi);
        self.fluxes.load(step);
        self.fluxes.evaluate(u);
        self.fluxes.linearise_boundaries(u);
        self.fluxes.source_slopes(u, &mut self.slopes);
        self.speeds.copy_from_slice(a);
        for ((speed, slope), h) in self.speeds.iter_mut().zip(&self.slopes).zip(self.mesh.widths()) {
            // Where decay outruns transport, this keeps φ from zigzagging.
            *speed = if *speed == 0.0 { 0.0 } else { speed.abs().max(-0.5 * h * slope).copysign(*speed) };
        }
        // Another program's explicit step may be too long for this scheme.
        let limit = max_abs(a) / self.mesh.min_width() + max_abs(&self.slopes).max(0.0);
        let implicit = step.stepping == Stepping::Implicit || k * limit > 1.001;
        self.classify(u, a, if implicit { k } else { 0.0 });
        self.set_drive();
        for (((rate, drive), speed), w) in
            self.rates.iter_mut().zip(&self.drive).zip(&self.speeds).zip(&self.w)
        {
            *rate = drive - speed * w;
        }
        if implicit {
            self.solve_for_rates(k);
        }
        for (side, values) in self.sides.iter_mut().enumerate() {
            for (j, value) in values.iter_mut().enumerate() {
                *value = match self.faces[j + side] {
                    Face::From(cell) => self.rates[cell],
                    Face::Shock(rate) => rate,
                    Face::Expansion => self.rates[j],
                    Face::Outflow => 0.0,
                };
            }
        }
        let [left, right] = &self.sides;
        conservative_update(self.mesh, k, [left, right], &self.w, &mut self.next);
        std::mem::swap(&mut self.w, &mut self.next);
        for ((phi, left), right) in self.phi.iter_mut().zip(left).zip(right) {
            *phi -= 0.5 * k * (left + right);
        }
        if implicit {
            self.set_drive();
        }
    }

    fn set_drive(&mut self) {
        self.drive.copy_from_slice(&self.psi);
        for ((drive, slope), phi) in self.drive.iter_mut().zip(&self.slopes).zip(&self.phi) {
            *drive -= slope * phi;
        }
    }

    /// φ on the left (0) or right (1) face of a cell.
    pub fn trace(&self, cell: usize, side: usize) -> f64 {
        self.phi[cell] + (side as f64 - 0.5) * self.mesh.widths()[cell] * self.w[cell]
    }

    /// Changes φ on one face of a cell, and leaves the other.
    fn shift_trace(&mut self, cell: usize, side: usize, change: f64) {
        self.phi[cell] += 0.5 * change;
        self.w[cell] += (2.0 * side as f64 - 1.0) * change * self.mesh.inverse_widths()[cell];
    }

    /// `k` is the length of an implicit step, and 0 for an explicit one.
    fn classify(&mut self, u: &[f64], a: &[f64], k: f64) {
        let (cells, weights) = (a.len(), self.fluxes.goal_weights);
        for face in 1..cells {
            self.classify_inner(face, [face - 1, face], u, a, k);
        }
        if self.model.is_periodic() {
            // The jump that the goal's weights ask for on this face changes from step to step.
            self.faces[0] = Face::Expansion;
            self.classify_inner(0, [cells - 1, 0], u, a, k);
            self.faces[cells] = self.faces[0];
            return;
        }
        for (side, face, cell, inwards) in [(0, 0, 0, 1.0), (1, cells, cells - 1, -1.0)] {
            self.faces[face] = if a[cell] * inwards > 0.0 {
                Face::From(cell)
            } else if self.fluxes.jacobians[1 - side][face] == 0.0 {
                // The flux does not feel the inside: a wall, or a shock on the boundary.
                self.shock([(cell, side, 1.0)], k)
            } else {
                self.shift_trace(cell, side, inwards * weights[side] - self.trace(cell, side));
                Face::Outflow
            };
        }
    }

    #[inline(always)]
    fn classify_inner(&mut self, face: usize, [left, right]: [usize; 2], u: &[f64], a: &[f64], k: f64) {
        let (mut kind, share) = if a[left] > 0.0 && a[right] > 0.0 {
            (Face::From(right), 1.0)
        } else if a[left] < 0.0 && a[right] < 0.0 {
            (Face::From(left), 0.0)
        } else if a[left] >= 0.0 && a[right] <= 0.0 {
            (Face::Shock(0.0), 0.5)
        } else {
            (Face::Expansion, 0.0)
        };
        // When an expansion ends, its jump in φ travels on as part of w.
        if self.faces[face] == Face::Expansion && kind != Face::Expansion {
            let wanted = if face == 0 { self.fluxes.goal_weights.iter().sum() } else { 0.0 };
            let jump = self.trace(right, 0) - self.trace(left, 1) - wanted;
            self.shift_trace(left, 1, share * jump);
            self.shift_trace(right, 0, (share - 1.0) * jump);
        }
        if let Face::Shock(_) = kind {
            let near = self.share_of_shock([left, right], u, a);
            kind = self.shock([(left, 1, near), (right, 0, 1.0 - near)], k);
        }
        self.faces[face] = kind;
    }

    /// How much of a shock between two cells lies in the left one.
    fn share_of_shock(&self, [left, right]: [usize; 2], u: &[f64], a: &[f64]) -> f64 {
        let (mut by_left, mut by_right, h) = ([0.0], [0.0], self.mesh.widths());
        self.model.law.numerical_jacobians(&[u[left]], &[u[right]], &mut by_left, &mut by_right);
        // A flux that ignores one cell, as Godunov's does, holds the shock in the slower cell and not on the face.
        // And where ψ jumps with u, only this share keeps w = (ψ − H) / ā bounded in a slow cell.
        let on_face = by_left[0] * by_right[0] != 0.0 && self.model.goal.interior.is_linear();
        if on_face || a[left] == a[right] {
            h[right] / (h[left] + h[right])
        } else {
            a[right] / (a[right] - a[left])
        }
    }

    /// A shock on the face that these (cell, side, share) meet at.
    fn shock<const N: usize>(&self, around: [(usize, usize, f64); N], k: f64) -> Face {
        let (mut rate, mut growth) = (0.0, 0.0);
        for (cell, side, share) in around {
            let slope = self.slopes.get(cell).copied().unwrap_or(0.0);
            rate += share * (self.psi[cell] - slope * self.trace(cell, side));
            growth += share * k * slope;
        }
        Face::Shock(rate / (1.0 - growth.min(0.5)))
    }

    /// Turns H of the old w and φ into H of the new ones:
    /// H_j − (k ā_j/h_j) (H_(j+½) − H_(j−½)) − (k S_u/2) (H_(j+½) + H_(j−½)) = ψ_j − ā_j w_j − S_u φ_j.
    fn solve_for_rates(&mut self, k: f64) {
        for (j, (a, inverse_width)) in self.speeds.iter().zip(self.mesh.inverse_widths()).enumerate() {
            let (mut diagonal, mut neighbours) = (1.0, [0.0; 2]);
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                let entry = k * (sign * a * inverse_width - 0.5 * self.slopes.get(j).unwrap_or(&0.0));
                match self.faces[j + side] {
                    Face::From(cell) if cell != j => neighbours[side] = entry,
                    Face::From(_) | Face::Expansion => diagonal += entry,
                    Face::Shock(rate) => self.rates[j] -= entry * rate,
                    Face::Outflow => {}
                }
            }
            (self.matrix.lower[j], self.matrix.diagonal[j], self.matrix.upper[j]) =
                (neighbours[0], diagonal, neighbours[1]);
        }
        self.matrix.solve(&mut self.rates);
    }
}
