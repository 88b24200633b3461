//! The conservative dual problem of a scalar law, for w = φ_x: w_t = H_x with H = φ_t = ψ − ā w − S_u φ.
//!
//! It runs backwards on the forward problem's algorithm: find the fluxes on the step, by a tridiagonal
//! solve if the step is implicit, then make the same conservative update.

use crate::{Dual, Edges, State};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_scheme::{Model, Tridiagonal, conservative_update};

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

pub struct Gradient<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    now: State<'a>,
    /// H = drive − speed × w in each cell on the last step.
    drive: Vec<f64>,
    speeds: Vec<f64>,
    faces: Vec<Face>,
    /// H on each cell's left and right face.
    sides: [Vec<f64>; 2],
    /// w at the end of the last step.
    later: Vec<f64>,
    jacobians: Vec<f64>,
    matrix: Tridiagonal,
}

impl<'a> Dual<'a> for Gradient<'a> {
    fn state(&mut self) -> &mut State<'a> {
        &mut self.now
    }

    fn step_back(&mut self, step: Step, u: &[f64], a: Option<&[f64]>) {
        let mut own = std::mem::take(&mut self.jacobians);
        if a.is_none() {
            self.model.law.jacobian(u, &mut own);
        }
        self.march(step, u, a.unwrap_or(&own));
        self.jacobians = own;
    }

    /// By Taylor's formula, φ − φ_h = (x − x₀) w + (t − t₀) H. w is taken at mid-step if that is explicit.
    fn edges(&self, step: Step, [jump, left, right]: &mut Edges) {
        let (lead, share) = (step.k() * (0.5 - step.stepping.theta()), step.stepping.pick(0.5, 0.0));
        let terms = self
            .now
            .w
            .iter()
            .zip(&self.later)
            .zip(self.drive.iter().zip(&self.speeds))
            .zip(self.mesh.widths());
        for (((jump, left), right), (((w, later), (drive, speed)), h)) in
            jump.iter_mut().zip(left).zip(right).zip(terms)
        {
            let w = w + share * (later - w);
            (*jump, *left, *right) = (lead * (drive - speed * w), -0.5 * h * w, 0.5 * h * w);
        }
    }
}

impl<'a> Gradient<'a> {
    /// Interpolates the cell means of φ to the faces.
    pub fn new(model: &'a Model, mesh: &'a Mesh, now: State<'a>) -> Self {
        let (cells, means) = (mesh.cells(), now.phi.clone());
        let [drive, speeds, left, right, later, jacobians] = std::array::from_fn(|_| vec![0.0; cells]);
        let (faces, matrix) = (vec![Face::Expansion; cells + 1], Tridiagonal::new(cells, 1));
        let mut dual =
            Self { model, mesh, now, drive, speeds, faces, sides: [left, right], later, jacobians, matrix };
        for face in 1..cells {
            let (h, jump) = (mesh.widths(), means[face] - means[face - 1]);
            let share = h[face - 1] / (h[face - 1] + h[face]);
            dual.shift_trace(face - 1, 1, share * jump);
            dual.shift_trace(face, 0, (share - 1.0) * jump);
        }
        dual
    }

    fn march(&mut self, step: Step, u: &[f64], a: &[f64]) {
        let k = step.k();
        self.now.load(step, u);
        self.now.fluxes.faces.linearise_boundaries([u, u]);
        let stiffness = self.now.fluxes.stiffness(u);
        self.speeds.copy_from_slice(a);
        for ((speed, slope), h) in self.speeds.iter_mut().zip(&self.now.fluxes.slopes).zip(self.mesh.widths())
        {
            // Where decay outruns transport, this keeps φ from zigzagging.
            *speed = if *speed == 0.0 { 0.0 } else { speed.abs().max(-0.5 * h * slope).copysign(*speed) };
        }
        // Another program's explicit step may be too long for this scheme.
        let implicit = step.stepping == Stepping::Implicit
            || k * (max_abs(a) / self.mesh.min_width() + stiffness) > 1.001;
        self.classify(u, a, if implicit { k } else { 0.0 });
        self.set_drive();
        for (((rate, drive), speed), w) in
            self.now.rates.iter_mut().zip(&self.drive).zip(&self.speeds).zip(&self.now.w)
        {
            *rate = drive - speed * w;
        }
        if implicit {
            self.solve_for_rates(k);
        }
        for (side, values) in self.sides.iter_mut().enumerate() {
            for (j, value) in values.iter_mut().enumerate() {
                *value = match self.faces[j + side] {
                    Face::From(cell) => self.now.rates[cell],
                    Face::Shock(rate) => rate,
                    Face::Expansion => self.now.rates[j],
                    Face::Outflow => 0.0,
                };
            }
        }
        let [left, right] = &self.sides;
        conservative_update(self.mesh.inverse_widths(), k, [left, right], &self.now.w, &mut self.later);
        std::mem::swap(&mut self.now.w, &mut self.later);
        for ((phi, left), right) in self.now.phi.iter_mut().zip(left).zip(right) {
            *phi -= 0.5 * k * (left + right);
        }
        if implicit {
            self.set_drive();
        }
    }

    fn goal_weights(&self) -> [f64; 2] {
        self.now.fluxes.faces.sides.each_ref().map(|side| side.goal_weights[0])
    }

    fn set_drive(&mut self) {
        self.drive.copy_from_slice(&self.now.psi);
        for ((drive, slope), phi) in self.drive.iter_mut().zip(&self.now.fluxes.slopes).zip(&self.now.phi) {
            *drive -= slope * phi;
        }
    }

    /// φ on the left (0) or right (1) face of a cell.
    fn trace(&self, cell: usize, side: usize) -> f64 {
        self.now.phi[cell] + (side as f64 - 0.5) * self.mesh.widths()[cell] * self.now.w[cell]
    }

    /// Changes φ on one face of a cell, and leaves the other.
    fn shift_trace(&mut self, cell: usize, side: usize, change: f64) {
        self.now.phi[cell] += 0.5 * change;
        self.now.w[cell] += (2.0 * side as f64 - 1.0) * change * self.mesh.inverse_widths()[cell];
    }

    /// `k` is the length of an implicit step, and 0 for an explicit one.
    fn classify(&mut self, u: &[f64], a: &[f64], k: f64) {
        let (cells, weights) = (a.len(), self.goal_weights());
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
            } else if self.now.fluxes.faces.table.jacobian(0, 1 - side)[face] == 0.0 {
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
            let wanted = if face == 0 { self.goal_weights().iter().sum() } else { 0.0 };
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
            let slope = self.now.fluxes.slopes.get(cell).copied().unwrap_or(0.0);
            rate += share * (self.now.psi[cell] - slope * self.trace(cell, side));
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
                let entry =
                    k * (sign * a * inverse_width - 0.5 * self.now.fluxes.slopes.get(j).unwrap_or(&0.0));
                match self.faces[j + side] {
                    Face::From(cell) if cell != j => neighbours[side] = entry,
                    Face::From(_) | Face::Expansion => diagonal += entry,
                    Face::Shock(rate) => self.now.rates[j] -= entry * rate,
                    Face::Outflow => {}
                }
            }
            (self.matrix.lower[j], self.matrix.diagonal[j], self.matrix.upper[j]) =
                (neighbours[0], diagonal, neighbours[1]);
        }
        self.matrix.solve(&mut self.now.rates);
    }
}
