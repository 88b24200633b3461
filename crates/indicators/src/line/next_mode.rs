//! The mode of the dual that its degree leaves out.
//!
//! On each wave, the error of an upwind scheme in a cell is nearly a Radau polynomial: it vanishes on the face through
//! which the dual leaves, and is twice the missing mode on the other. So the dual's jump there gives that mode. Where a
//! wave stands still or the face is a boundary, it comes from the slope of the highest mode instead.

use slackwater_adjoint::Memo;
use slackwater_grid::with_size;
use slackwater_law::Waves;
use slackwater_scheme::Space;

/// A wave that is slower than this share of the fastest one stands still.
const STILL: f64 = 1e-3;
/// A cell whose waves are slower than this share of a neighbour's is nearly dry, and they cannot be told apart.
const FILM: f64 = 0.25;
/// A state keeps its waves until a variable has changed by this share.
const SAME: f64 = 1e-3;

pub struct NextMode {
    /// For each cell, the cells whose highest modes give its next one, with their weights.
    stencils: Vec<[(usize, f64); 2]>,
    neighbours: Vec<[Option<usize>; 2]>,
    highest: Vec<f64>,
    on_faces: Vec<f64>,
    /// The cell means whose waves it holds, and room for the next ones.
    means: [Vec<f64>; 2],
    /// For each cell, or for all at once if they do not vary.
    waves: Vec<Waves>,
}

/// Mode p of a smooth function is (h/2)^p φ^(p) / (2p − 1)!!, so mode p + 1 follows from the slope of mode p / h^p.
fn stencil(space: &Space, cell: usize, around: [Option<usize>; 2]) -> [(usize, f64); 2] {
    let (widths, degree) = (space.mesh.widths(), space.basis.degree);
    let distance: f64 = around.iter().flatten().map(|&other| 0.5 * (widths[cell] + widths[other])).sum();
    let factor = if distance > 0.0 { 0.5 * widths[cell] / ((2 * degree + 1) as f64 * distance) } else { 0.0 };
    let [before, after] = around.map(|other| other.unwrap_or(cell));
    [(before, -1.0), (after, 1.0)]
        .map(|(other, sign)| (other, sign * factor * (widths[cell] / widths[other]).powi(degree as i32)))
}

impl NextMode {
    pub fn new(space: &Space) -> Self {
        let mut neighbours: Vec<_> = (0..space.mesh.cells()).map(|cell| space.neighbours(cell)).collect();
        // A goal's flux makes the dual jump where the ends of a ring meet, so that jump says nothing of its modes.
        if space
            .model
            .goals
            .iter()
            .flat_map(|goal| goal.fluxes.iter().flatten())
            .any(|weight| weight.range() != [0.0; 2])
        {
            (neighbours[0][0], neighbours[space.mesh.cells() - 1][1]) = (None, None);
        }
        // So does a gauge on its face.
        for face in space.model.gauges().filter_map(|(_, gauge)| space.mesh.face_at(gauge.place[0])) {
            let cells = neighbours.len();
            (neighbours[face % cells][0], neighbours[(face + cells - 1) % cells][1]) = (None, None);
        }
        let law = &space.model.law;
        let varies = law.has_shocks() || !law.coefficients().is_empty();
        Self {
            stencils: neighbours
                .iter()
                .enumerate()
                .map(|(cell, around)| stencil(space, cell, *around))
                .collect(),
            neighbours,
            highest: vec![0.0; space.row],
            on_faces: vec![0.0; 2 * space.row],
            means: [vec![0.0; space.row], vec![0.0; space.row]],
            waves: vec![Waves::default(); if varies { space.mesh.cells() } else { 1 }],
        }
    }

    /// Finds the waves of the solution, in the cells where it has changed enough.
    pub fn follow(&mut self, space: &Space, u: &[f64]) {
        let ([known, means], m) = (&mut self.means, space.model.m);
        space.basis.to_modes.apply_row(0, u, means);
        let middle = space.basis.nodes() / 2 * space.mesh.cells();
        let states = known.chunks_exact_mut(m).zip(means.chunks_exact(m));
        for (cell, (waves, (known, mean))) in self.waves.iter_mut().zip(states).enumerate() {
            let has_changed =
                || known.iter().zip(mean).any(|(known, now)| (now - known).abs() > SAME * known.abs());
            if waves.speeds.is_empty() || space.model.law.has_shocks() && has_changed() {
                space.law.waves_at(middle + cell, mean, waves);
                known.copy_from_slice(mean);
            }
        }
    }

    /// The waves follow from the means at which they were found.
    pub fn remember(&mut self, space: &Space, memo: &mut Memo) {
        let (known, middle) = (&mut self.means[0], space.basis.nodes() / 2 * space.mesh.cells());
        if let Memo::Reading(_) = memo.pass(known) {
            for (cell, (waves, mean)) in
                self.waves.iter_mut().zip(known.chunks_exact(space.model.m)).enumerate()
            {
                space.law.waves_at(middle + cell, mean, waves);
            }
        }
    }

    /// Fills one row of `modes`, from the dual at the nodes.
    pub fn find(&mut self, space: &Space, phi: &[f64], modes: &mut [f64]) {
        let (basis, m) = (&space.basis, space.model.m);
        basis.to_modes.apply_row(basis.degree, phi, &mut self.highest);
        basis.to_faces.apply(phi, &mut self.on_faces);
        let (on_left, on_right) = self.on_faces.split_at(space.row);
        let parity = if basis.degree.is_multiple_of(2) { 1.0 } else { -1.0 };
        with_size!(m, |m| for (cell, modes) in modes.chunks_exact_mut(m).enumerate() {
            let waves_in = |cell: usize| &self.waves[cell.min(self.waves.len() - 1)];
            let fastest =
                |cell: usize| waves_in(cell).speeds[0].abs().max(waves_in(cell).speeds[m - 1].abs());
            let (waves, [before, after]) = (waves_in(cell), self.neighbours[cell]);
            let is_at_front = m > 1
                && [before, after].into_iter().flatten().any(|other| FILM * fastest(other) > fastest(cell));
            let least = if is_at_front { f64::INFINITY } else { STILL * fastest(cell) };
            modes.fill(0.0);
            for (speed, right, left) in waves.fields().take(m) {
                let (right, left) = (&right[..m], &left[..m]);
                // The dual is a sum of the left vectors, so the right ones take it apart.
                let part = |row: &[f64], cell: usize| {
                    right.iter().zip(&row[cell * m..]).map(|(right, phi)| right * phi).sum::<f64>()
                };
                let amount = match (before, after) {
                    (_, Some(after)) if speed > least => 0.5 * (part(on_left, after) - part(on_right, cell)),
                    (Some(before), _) if speed < -least => {
                        0.5 * parity * (part(on_left, cell) - part(on_right, before))
                    }
                    _ => self.stencils[cell]
                        .iter()
                        .map(|&(other, weight)| weight * part(&self.highest, other))
                        .sum(),
                };
                modes.iter_mut().zip(left).for_each(|(mode, left)| *mode += amount * left);
            }
        });
    }
}
