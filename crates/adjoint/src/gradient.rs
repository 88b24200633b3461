//! The conservative dual problem of a scalar law, for w = φ_x: w_t = H_x with H = φ_t = ψ − ā w − S_u φ.
//!
//! It runs backwards on the forward problem's algorithm: find the fluxes on the step, by a tridiagonal
//! solve if the step is implicit, then make the same conservative update.

use crate::{Dual, Edges, State};
use slackwater_grid::reduce::range;
use slackwater_grid::{Mesh, Step, Stepping, vectorised};
use slackwater_scheme::{Model, Tridiagonal, conservative_update};

/// The cells are taken in blocks of this many. In most of them the flow has one direction, and no face is special.
const BLOCK: usize = 256;

/// Where a face gets its H from, unless the flow passes it. Then that is the cell which the flow enters.
/// H is upwinded as a whole, which keeps the steady state ā w = ψ.
#[derive(Clone, Copy, PartialEq)]
enum Face {
    /// The cell that the forward flow enters.
    From(usize),
    /// The flow arrives from both sides, so H = ψ − S_u φ. Where it leaves the domain, φ is given, and H is 0.
    Given(f64),
    /// The flow leaves on both sides. φ jumps, and each cell keeps its own H.
    Expansion,
}

pub struct Gradient<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    now: State<'a>,
    /// H = drive − speed × w in each cell on the last step.
    drive: Vec<f64>,
    speeds: Vec<f64>,
    /// The boundaries and the faces where ā changes its sign, in rising order: on this step and on the one before.
    special: [Vec<(usize, Face)>; 2],
    /// The range of ā over each block and its two neighbours.
    ranges: Vec<[f64; 2]>,
    /// H on the faces of the blocks that are not plain. On an expansion it is that of the left cell.
    on_faces: Vec<f64>,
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
        match a {
            Some(a) => own.copy_from_slice(a),
            None => self.model.law.jacobian(u, &mut own),
        }
        self.march(step, u, &own);
        self.jacobians = own;
    }

    /// By Taylor's formula, φ − φ_h = (x − x₀) w + (t − t₀) H. w is taken at mid-step if that is explicit.
    fn edges(&self, step: Step, [jump, left, right]: &mut Edges) {
        let (lead, share) = (step.k() * (0.5 - step.stepping.theta()), step.stepping.pick(0.5, 0.0));
        let State { w, psi, fluxes, .. } = &self.now;
        let (drive, speeds) =
            if fluxes.slopes.is_empty() { (psi, &self.jacobians) } else { (&self.drive, &self.speeds) };
        let terms = w.iter().zip(&self.later).zip(drive.iter().zip(speeds)).zip(self.mesh.widths());
        vectorised!(for (((jump, left), right), (((w, later), (drive, speed)), h)) in
            jump.iter_mut().zip(left).zip(right).zip(terms)
        {
            let w = w + share * (later - w);
            (*jump, *left, *right) = (lead * (drive - speed * w), -0.5 * h * w, 0.5 * h * w);
        });
    }
}

impl<'a> Gradient<'a> {
    /// Interpolates the cell means of φ to the faces.
    pub fn new(model: &'a Model, mesh: &'a Mesh, now: State<'a>) -> Self {
        let (cells, means) = (mesh.cells(), now.phi.clone());
        let [drive, speeds, later, jacobians] = std::array::from_fn(|_| vec![0.0; cells]);
        let (special, on_faces, matrix) =
            (Default::default(), vec![0.0; cells + 1], Tridiagonal::new(cells, 1));
        let mut dual = Self {
            model,
            mesh,
            now,
            drive,
            speeds,
            special,
            ranges: vec![],
            on_faces,
            later,
            jacobians,
            matrix,
        };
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
        self.now.fluxes.faces.evaluate_boundaries([u, u]);
        self.now.fluxes.faces.linearise_boundaries([u, u]);
        let stiffness = self.now.fluxes.stiffness(u);
        self.ranges.clear();
        self.ranges.extend(
            (0..a.len())
                .step_by(BLOCK)
                .map(|first| range(&a[first.saturating_sub(1)..a.len().min(first + BLOCK + 1)])),
        );
        let speed = self.ranges.iter().fold(0.0, |speed, [low, high]| high.max(-low).max(speed));
        // Another program's explicit step may be too long for this scheme.
        let implicit =
            step.stepping == Stepping::Implicit || k * (speed / self.mesh.min_width() + stiffness) > 1.001;
        self.classify(u, a, if implicit { k } else { 0.0 });
        self.set_drive();
        let State { w, rates, psi, fluxes, .. } = &mut self.now;
        for ((speed, a), (slope, h)) in
            self.speeds.iter_mut().zip(a).zip(fluxes.slopes.iter().zip(self.mesh.widths()))
        {
            // Where decay outruns transport, this keeps φ from zigzagging.
            *speed = if *a == 0.0 { 0.0 } else { a.abs().max(-0.5 * h * slope).copysign(*a) };
        }
        let (drive, speeds) =
            if fluxes.slopes.is_empty() { (&*psi, a) } else { (&self.drive, &self.speeds[..]) };
        vectorised!(
            rates
                .iter_mut()
                .zip(drive.iter().zip(speeds))
                .zip(&*w)
                .for_each(|((rate, (drive, speed)), w)| *rate = drive - speed * w)
        );
        if implicit {
            self.solve_for_rates(k, a);
        }
        self.update(k, a);
        if implicit {
            self.set_drive();
        }
    }

    fn update(&mut self, k: f64, a: &[f64]) {
        let (State { w, phi, rates, .. }, mut special) = (&mut self.now, &self.special[0][..]);
        for (first, &[low, high]) in (0..).step_by(BLOCK).zip(&self.ranges) {
            let end = a.len().min(first + BLOCK);
            special = &special[special.partition_point(|special| special.0 < first)..];
            let on_faces = if first > 0 && end < a.len() && (low > 0.0 || high < 0.0) {
                &rates[first - usize::from(high < 0.0)..]
            } else {
                let inner = first.max(1)..a.len().min(end + 1);
                let around =
                    rates[inner.start - 1..].iter().zip(&rates[inner.start..]).zip(&a[inner.start - 1..]);
                vectorised!(
                    for (face, ((&left, &right), &a)) in self.on_faces[inner].iter_mut().zip(around) {
                        *face =
                            0.5 * (if a > 0.0 { right } else { left } + if a < 0.0 { left } else { right });
                    }
                );
                for &(face, kind) in special.iter().take_while(|special| special.0 <= end) {
                    self.on_faces[face] = match kind {
                        Face::From(cell) => rates[cell],
                        Face::Given(rate) => rate,
                        Face::Expansion => rates[face.max(1) - 1],
                    };
                }
                &self.on_faces[first..]
            };
            let (sides, cells) = ([on_faces, &on_faces[1..]], first..end);
            conservative_update(
                &self.mesh.inverse_widths()[cells.clone()],
                k,
                sides,
                &w[cells.clone()],
                &mut self.later[cells.clone()],
            );
            vectorised!(
                for (phi, (left, right)) in phi[cells].iter_mut().zip(sides[0].iter().zip(sides[1])) {
                    *phi -= 0.5 * k * (left + right);
                }
            );
        }
        std::mem::swap(w, &mut self.later);
        for index in 0..self.special[0].len() {
            if let (face, Face::Expansion) = self.special[0][index]
                && face < a.len()
            {
                self.shift_trace(face, 0, k * (self.on_faces[face] - self.now.rates[face]));
            }
        }
    }

    fn goal_weights(&self) -> [f64; 2] {
        self.now.fluxes.faces.sides.each_ref().map(|side| side.goal_weights[0])
    }

    fn set_drive(&mut self) {
        let State { psi, phi, fluxes, .. } = &self.now;
        for ((drive, slope), (psi, phi)) in self.drive.iter_mut().zip(&fluxes.slopes).zip(psi.iter().zip(phi))
        {
            *drive = psi - slope * phi;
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
        let (cells, weights, periodic) = (a.len(), self.goal_weights(), self.model.is_periodic());
        self.special.swap(0, 1);
        // When an expansion ends, its jump in φ travels on as part of w. So does the change of the jump that the goal's
        // weights ask for on a periodic face.
        let mut earlier = std::mem::take(&mut self.special[1]);
        earlier.retain(|&(face, kind)| kind == Face::Expansion && face % cells != 0);
        for face in earlier.iter().map(|special| special.0).chain(periodic.then_some(0)) {
            let (left, wanted) =
                ((face + cells - 1) % cells, if face == 0 { weights[0] + weights[1] } else { 0.0 });
            let share = match (a[left], a[face]) {
                (left, right) if left > 0.0 && right > 0.0 => 1.0,
                (left, right) if left < 0.0 && right < 0.0 => 0.0,
                (left, right) if left >= 0.0 && right <= 0.0 => 0.5,
                _ => continue,
            };
            let jump = self.trace(face, 0) - self.trace(left, 1) - wanted;
            self.shift_trace(left, 1, share * jump);
            self.shift_trace(face, 0, (share - 1.0) * jump);
        }
        let mut special = earlier;
        special.clear();
        special
            .push((0, if periodic { self.between([cells - 1, 0], u, a, k) } else { self.boundary(0, a, k) }));
        // Still water is too common to list, where `update` can see to it.
        let plain = k == 0.0 && self.now.fluxes.slopes.is_empty();
        for (first, &[low, high]) in (0..).step_by(BLOCK).zip(&self.ranges) {
            if low > 0.0 || high < 0.0 || plain && low == high {
                continue;
            }
            for face in first.max(1)..cells.min(first + BLOCK) {
                let (left, right) = (a[face - 1], a[face]);
                if !(left > 0.0 && right > 0.0 || left < 0.0 && right < 0.0 || plain && left == right) {
                    special.push((face, self.between([face - 1, face], u, a, k)));
                }
            }
        }
        special.push((cells, if periodic { special[0].1 } else { self.boundary(1, a, k) }));
        self.special[0] = special;
    }

    fn boundary(&mut self, side: usize, a: &[f64], k: f64) -> Face {
        let (cell, inwards) = (side * (a.len() - 1), 1.0 - 2.0 * side as f64);
        if a[cell] * inwards > 0.0 {
            Face::From(cell)
        } else if self.now.fluxes.faces.table.jacobian(0, 1 - side)[cell + side] == 0.0 {
            // The flux does not feel the inside: a wall, or a shock on the boundary.
            self.shock([(cell, side, 1.0)], k)
        } else {
            self.shift_trace(cell, side, inwards * self.goal_weights()[side] - self.trace(cell, side));
            Face::Given(0.0)
        }
    }

    fn between(&self, [left, right]: [usize; 2], u: &[f64], a: &[f64], k: f64) -> Face {
        if a[left] > 0.0 && a[right] > 0.0 {
            Face::From(right)
        } else if a[left] < 0.0 && a[right] < 0.0 {
            Face::From(left)
        } else if a[left] >= 0.0 && a[right] <= 0.0 {
            let near = self.share_of_shock([left, right], u, a);
            self.shock([(left, 1, near), (right, 0, 1.0 - near)], k)
        } else {
            Face::Expansion
        }
    }

    /// How much of a shock between two cells lies in the left one.
    fn share_of_shock(&self, [left, right]: [usize; 2], u: &[f64], a: &[f64]) -> f64 {
        let (mut by_left, mut by_right, h) = ([0.0], [0.0], self.mesh.widths());
        if a[left] * a[right] != 0.0 {
            self.model.law.numerical_jacobians(&[u[left]], &[u[right]], &mut by_left, &mut by_right);
        }
        // A flux that ignores one cell, as Godunov's does, holds the shock in the slower cell and not on the face.
        // And where ψ jumps with u, only this share keeps w = (ψ − H) / ā bounded in a slow cell.
        let on_face = by_left[0] * by_right[0] != 0.0 && self.model.goal().interior.is_linear();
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
        Face::Given(rate / (1.0 - growth.min(0.5)))
    }

    /// Turns H of the old w and φ into H of the new ones:
    /// H_j − (k ā_j/h_j) (H_(j+½) − H_(j−½)) − (k S_u/2) (H_(j+½) + H_(j−½)) = ψ_j − ā_j w_j − S_u φ_j.
    fn solve_for_rates(&mut self, k: f64, a: &[f64]) {
        let (slopes, mut special) = (&self.now.fluxes.slopes, self.special[0].iter().peekable());
        let mut kind = |face: usize| {
            special
                .next_if(|special| special.0 == face)
                .map_or_else(|| Face::From(face - usize::from(a[face] < 0.0)), |special| special.1)
        };
        let mut faces = [kind(0); 2];
        for (j, (speed, inverse_width)) in if slopes.is_empty() { a } else { &self.speeds }
            .iter()
            .zip(self.mesh.inverse_widths())
            .enumerate()
        {
            let (mut diagonal, mut neighbours) = (1.0, [0.0; 2]);
            faces = [faces[1], kind(j + 1)];
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                let entry = k * (sign * speed * inverse_width - 0.5 * slopes.get(j).unwrap_or(&0.0));
                match faces[side] {
                    Face::From(cell) if cell != j => neighbours[side] = entry,
                    Face::From(_) | Face::Expansion => diagonal += entry,
                    Face::Given(rate) => self.now.rates[j] -= entry * rate,
                }
            }
            (self.matrix.lower[j], self.matrix.diagonal[j], self.matrix.upper[j]) =
                (neighbours[0], diagonal, neighbours[1]);
        }

        self.matrix.solve(&mut self.now.rates, false);
    }
}
