//! The conservative dual problem for w = φ_x: w_t = H_x with H = φ_t = ψ − ā w.
//!
//! It runs backwards on the forward problem's algorithm: find the fluxes on the step, by a tridiagonal
//! solve if the step is implicit, then make the same conservative update.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

use slackwater_data::{FieldMeans, Part};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_scheme::{Boundary, Fluxes, Model, Tridiagonal, conservative_update};

/// Where a face gets its H from. H is upwinded as a whole, which keeps the steady state ā w = ψ.
#[derive(Clone, Copy, PartialEq)]
enum Face {
    /// The cell that the forward flow enters.
    From(usize),
    /// The flow arrives from both sides, so H = ψ.
    Shock(f64),
    /// The flow leaves on both sides. φ jumps, and each cell keeps its own H.
    Expansion,
    /// The flow leaves the domain, so φ = 0.
    Outflow,
}

pub struct Dual<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    /// The forward fluxes of the last step.
    pub fluxes: Fluxes<'a>,
    pub goal: FieldMeans<'a>,
    /// On the last step.
    pub psi: Vec<f64>,
    /// At the start of the last step, like `phi`, which holds cell means.
    pub w: Vec<f64>,
    pub phi: Vec<f64>,
    faces: Vec<Face>,
    /// H in each cell, and on its left and right face.
    rates: Vec<f64>,
    sides: [Vec<f64>; 2],
    next: Vec<f64>,
    matrix: Tridiagonal,
}

impl<'a> Dual<'a> {
    /// The dual at the end time.
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let cells = mesh.cells();
        let zeros = || vec![0.0; cells];
        Self {
            model,
            mesh,
            fluxes: Fluxes::new(model, cells),
            goal: model.goal.on(mesh),
            psi: zeros(),
            w: zeros(),
            phi: zeros(),
            faces: vec![Face::Expansion; cells + 1],
            rates: zeros(),
            sides: [zeros(), zeros()],
            next: zeros(),
            matrix: Tridiagonal::new(cells),
        }
    }

    /// Goes from the end of a step to its start, given the forward solution U and ā on the step.
    pub fn step_back(&mut self, step: Step, u: &[f64], a: &[f64]) {
        let k = step.k();
        self.psi.copy_from_slice(self.goal.means(Part::Slope(0), step, u));
        self.fluxes.load(step);
        self.fluxes.evaluate(u);
        self.fluxes.linearise(u);
        self.classify(a);
        for (((rate, psi), a), w) in self.rates.iter_mut().zip(&self.psi).zip(a).zip(&self.w) {
            *rate = psi - a * w;
        }
        // Another program's explicit step may be too long for this scheme.
        if step.stepping == Stepping::Implicit || k * max_abs(a) > 1.001 * self.mesh.min_width() {
            self.solve_for_rates(k, a);
        }
        for (side, values) in self.sides.iter_mut().enumerate() {
            for (j, value) in values.iter_mut().enumerate() {
                *value = match self.faces[j + side] {
                    Face::From(cell) => self.rates[cell],
                    Face::Shock(psi) => psi,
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
    }

    /// φ on the left (0) or right (1) face of a cell.
    fn trace(&self, cell: usize, side: usize) -> f64 {
        self.phi[cell] + (side as f64 - 0.5) * self.mesh.widths()[cell] * self.w[cell]
    }

    /// Changes φ on one face of a cell, and leaves the other.
    fn shift_trace(&mut self, cell: usize, side: usize, change: f64) {
        self.phi[cell] += 0.5 * change;
        self.w[cell] += (2.0 * side as f64 - 1.0) * change * self.mesh.inverse_widths()[cell];
    }

    fn classify(&mut self, a: &[f64]) {
        let cells = a.len();
        (1..cells).for_each(|face| self.classify_inner(face, [face - 1, face], a));
        if matches!(self.model.boundaries[0], Boundary::Periodic) {
            self.classify_inner(0, [cells - 1, 0], a);
            self.faces[cells] = self.faces[0];
            return;
        }
        for (side, face, cell, inwards) in [(0, 0, 0, 1.0), (1, cells, cells - 1, -1.0)] {
            self.faces[face] = if a[cell] * inwards > 0.0 {
                Face::From(cell)
            } else if self.fluxes.jacobians[1 - side][face] == 0.0 {
                // The flux does not feel the inside: a wall, or a shock on the boundary.
                Face::Shock(self.psi[cell])
            } else {
                self.shift_trace(cell, side, -self.trace(cell, side));
                Face::Outflow
            };
        }
    }

    fn classify_inner(&mut self, face: usize, [left, right]: [usize; 2], a: &[f64]) {
        let (kind, share) = if a[left] > 0.0 && a[right] > 0.0 {
            (Face::From(right), 1.0)
        } else if a[left] < 0.0 && a[right] < 0.0 {
            (Face::From(left), 0.0)
        } else if a[left] >= 0.0 && a[right] <= 0.0 {
            let h = self.mesh.widths();
            (Face::Shock((h[right] * self.psi[left] + h[left] * self.psi[right]) / (h[left] + h[right])), 0.5)
        } else {
            (Face::Expansion, 0.0)
        };
        // When an expansion ends, its jump in φ travels on as part of w.
        if std::mem::replace(&mut self.faces[face], kind) == Face::Expansion && kind != Face::Expansion {
            let jump = self.trace(right, 0) - self.trace(left, 1);
            self.shift_trace(left, 1, share * jump);
            self.shift_trace(right, 0, (share - 1.0) * jump);
        }
    }

    /// Turns H of the old w into H of the new one: H_j − (k ā_j/h_j) (H_(j+½) − H_(j−½)) = ψ_j − ā_j w_j.
    fn solve_for_rates(&mut self, k: f64, a: &[f64]) {
        for (j, (a, inverse_width)) in a.iter().zip(self.mesh.inverse_widths()).enumerate() {
            let (mut diagonal, mut neighbours) = (1.0, [0.0; 2]);
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                let entry = sign * k * a * inverse_width;
                match self.faces[j + side] {
                    Face::From(cell) if cell != j => neighbours[side] = entry,
                    Face::From(_) | Face::Expansion => diagonal += entry,
                    Face::Shock(psi) => self.rates[j] -= entry * psi,
                    Face::Outflow => {}
                }
            }
            (self.matrix.lower[j], self.matrix.diagonal[j], self.matrix.upper[j]) =
                (neighbours[0], diagonal, neighbours[1]);
        }
        self.matrix.solve(&mut self.rates);
    }
}
