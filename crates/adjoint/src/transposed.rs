//! The dual of a system: the transpose of the linearised scheme.
//!
//! The scheme upwinds by characteristic fields, so its transpose upwinds H against each of them, and its boundary
//! conditions are the adjoints of the forward ones. A field's φ_j then stands on the face where that field enters cell j.

use crate::{Dual, Edges, State};
use slackwater_grid::{Mesh, Step, Stepping, with_size};
use slackwater_scheme::{Model, Tridiagonal};

pub struct Transposed<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    now: State<'a>,
    /// φ at the end of the last step.
    later: Vec<f64>,
    central: bool,
    scratch: Vec<f64>,
    matrix: Tridiagonal,
}

impl<'a> Transposed<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh, now: State<'a>, central: bool) -> Self {
        let (later, matrix) = (now.phi.clone(), Tridiagonal::new(mesh.cells(), model.m));
        let mut dual = Self { model, mesh, now, later, central, scratch: vec![], matrix };
        dual.set_gradient();
        dual
    }

    /// The cells before and after cell j. On a boundary that is the cell itself.
    fn neighbours(&self, j: usize) -> [usize; 2] {
        let (last, wraps) = (self.mesh.cells() - 1, self.model.is_periodic());
        [
            if j > 0 { j - 1 } else { usize::from(wraps) * last },
            if j < last { j + 1 } else { usize::from(!wraps) * last },
        ]
    }

    fn set_gradient(&mut self) {
        with_size!(self.model.m, |m| {
            for j in 0..self.mesh.cells() {
                let [before, after] = [j.saturating_sub(1), (j + 1).min(self.mesh.cells() - 1)];
                let scale = if before == after {
                    0.0
                } else {
                    (self.mesh.centre(after) - self.mesh.centre(before)).recip()
                };
                for i in 0..m {
                    self.now.w[j * m + i] =
                        scale * (self.now.phi[after * m + i] - self.now.phi[before * m + i]);
                }
            }
        });
    }

    /// Adds k (ā − f′(U)) to the scheme's Jacobian, by central differences.
    fn add_departure(&mut self, k: f64, u: &[f64], a: &[f64]) {
        let (m, area) = (self.model.m, self.model.m * self.model.m);
        self.scratch.resize(a.len(), 0.0);
        self.model.law.jacobian(u, &mut self.scratch);
        if self.scratch == a {
            return;
        }
        for (entry, (given, own)) in a.iter().zip(&self.scratch).enumerate() {
            let (j, within) = (entry / area, entry % area);
            let share =
                0.5 * k * (given - own) * self.now.fluxes.geometry.volumes[j * m] / self.mesh.widths()[j];
            let [before, after] = self.neighbours(j);
            *if before == j {
                &mut self.matrix.diagonal[entry]
            } else {
                &mut self.matrix.upper[before * area + within]
            } += share;
            *if after == j {
                &mut self.matrix.diagonal[entry]
            } else {
                &mut self.matrix.lower[after * area + within]
            } -= share;
        }
    }
}

impl<'a> Dual<'a> for Transposed<'a> {
    fn state(&mut self) -> &mut State<'a> {
        &mut self.now
    }

    fn step_back(&mut self, step: Step, u: &[f64], a: Option<&[f64]>) {
        let (k, m) = (step.k(), self.model.m);
        self.now.load(step, u);
        self.now.fluxes.faces.evaluate_boundaries([u, u]);
        // Another program's explicit step may be too long for this scheme.
        let implicit = step.stepping == Stepping::Implicit
            || k * (self.model.law.max_speed(&[u]) / self.mesh.min_width() + self.now.fluxes.stiffness(u))
                > 1.001;
        let signed = if implicit { k } else { -k };
        self.now.fluxes.assemble(u, signed, &mut self.matrix);
        if let Some(a) = a {
            self.add_departure(signed, u, a);
        }
        std::mem::swap(&mut self.now.phi, &mut self.later);
        let State { fluxes, psi, phi, rates, .. } = &mut self.now;
        if implicit {
            for ((phi, later), volume) in phi.iter_mut().zip(&self.later).zip(&fluxes.geometry.volumes) {
                *phi = volume * later;
            }
        } else {
            self.matrix.transposed_times(&self.later, phi);
        }
        with_size!(m, |m| {
            for ((phi, psi), h) in phi.chunks_exact_mut(m).zip(psi.chunks_exact(m)).zip(self.mesh.widths()) {
                for (phi, psi) in phi.iter_mut().zip(psi) {
                    *phi -= k * h * psi;
                }
            }
        });
        for (first, gradient) in [0, u.len() - m].into_iter().zip(&fluxes.faces.goal_gradient) {
            for (phi, slope) in phi[first..].iter_mut().zip(&gradient[..m]) {
                *phi -= k * slope;
            }
        }
        if implicit {
            self.matrix.solve(phi, true);
        } else {
            for (phi, inverse) in phi.iter_mut().zip(&fluxes.geometry.inverse_volumes) {
                *phi *= inverse;
            }
        }
        for ((rate, phi), later) in rates.iter_mut().zip(&*phi).zip(&self.later) {
            *rate = (later - phi) * k.recip();
        }
        self.set_gradient();
    }

    /// Only the fields that enter a cell through a face jump there. So that face takes the change of φ across the cell
    /// from the neighbour on the other side.
    fn edges(&self, step: Step, [jump, left, right]: &mut Edges) {
        let (lead, lag) = (step.k() * (0.5 - step.stepping.theta()), step.stepping.pick(0.5 * step.k(), 0.0));
        let (State { phi, rates, fluxes, .. }, m, last) =
            (&self.now, self.model.m, jump.len() - self.model.m);
        for (jump, rate) in jump.iter_mut().zip(rates) {
            *jump = lead * rate;
        }
        let middle = |i: usize| phi[i] + lag * rates[i];
        for (i, left) in left[..last].iter_mut().enumerate() {
            *left = 0.5 * (middle(i) - middle(i + m));
        }
        for (right, left) in right[m..].iter_mut().zip(&*left) {
            *right = -left;
        }
        for i in 0..m {
            // The goal's weights on the fluxes make φ jump across a periodic face.
            let weights: f64 = fluxes.faces.sides.iter().map(|side| side.goal_weights[i]).sum();
            let across = 0.5 * (middle(i) - middle(last + i) - weights);
            (left[last + i], right[i]) = match last {
                _ if self.model.is_periodic() => (-across, across),
                0 => (0.0, 0.0),
                _ => (left[last - m + i], right[m + i]),
            };
        }
        for (left, right) in left.iter_mut().zip(right).filter(|_| self.central) {
            *right = 0.5 * (*right - *left);
            *left = -*right;
        }
    }
}
