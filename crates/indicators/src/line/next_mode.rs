//! The mode of the dual that its degree leaves out.
//!
//! On each wave, the error of an upwind scheme in a cell is nearly a Radau polynomial: it vanishes on the face through
//! which the dual leaves, and is twice the missing mode on the other. So the dual's jump there gives that mode. Where a
//! wave stands still, a stiff source damps it or the face is a boundary, it comes from the slope of the highest mode instead.

use slackwater_adjoint::Memo;
use slackwater_data::MAX_VARIABLES;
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
    /// For each cell, or for all at once if they do not vary: the speed of the fastest wave, and the two matrices that pick
    /// the waves to the left and to the right.
    fastest: Vec<f64>,
    pickers: Vec<f64>,
    waves: Waves,
}

/// Mode p of a smooth function is (h/2)^p φ^(p) / (2p − 1)!!, so mode p + 1 follows from the slope of mode p / h^p.
fn stencil(space: &Space, cell: usize, around: [Option<usize>; 2]) -> [(usize, f64); 2] {
    let (widths, degree) = (space.mesh.widths(), space.basis.degree);
    let ([before, after], distance) = space.between(cell, around);
    let factor = if distance > 0.0 { 0.5 * widths[cell] / ((2 * degree + 1) as f64 * distance) } else { 0.0 };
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
        let count = if law.has_shocks() || !law.coefficients().is_empty() { space.mesh.cells() } else { 1 };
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
            fastest: vec![0.0; count],
            pickers: vec![0.0; 2 * count * space.model.m.pow(2)],
            waves: Waves::default(),
        }
    }

    /// Finds the waves of one cell's mean, and the matrices that pick them out of the dual.
    fn find_waves(&mut self, space: &Space, cell: usize) {
        let (m, middle) = (space.model.m, space.basis.nodes() / 2 * space.mesh.cells());
        space.law.waves_at(middle + cell, &self.means[0][cell * m..][..m], &mut self.waves);
        let Waves { speeds, right, left } = &self.waves;
        self.fastest[cell] = speeds[0].abs().max(speeds[m - 1].abs());
        let least = STILL * self.fastest[cell];
        with_size!(m, |m| {
            let pickers = &mut self.pickers[2 * cell * m * m..][..2 * m * m];
            pickers.fill(0.0);
            for wave in (0..m).filter(|&wave| speeds[wave].abs() > least) {
                let picker = &mut pickers[usize::from(speeds[wave] > 0.0) * m * m..][..m * m];
                // The dual is a sum of the left vectors, so the right ones take it apart.
                for (row, left) in picker.chunks_exact_mut(m).zip(&left[wave * m..][..m]) {
                    row.iter_mut()
                        .zip(&right[wave * m..][..m])
                        .for_each(|(entry, right)| *entry += left * right);
                }
            }
        });
    }

    /// Finds the waves of the solution, in the cells where it has changed enough.
    pub fn follow(&mut self, space: &Space, u: &[f64]) {
        let (is_first, m) = (self.waves.speeds.is_empty(), space.model.m);
        if !is_first && !space.model.law.has_shocks() {
            return;
        }
        space.basis.to_modes.apply_row(0, u, &mut self.means[1]);
        with_size!(m, |m| for cell in 0..self.fastest.len() {
            let [known, mean] = self.means.each_mut().map(|means| &mut means[cell * m..][..m]);
            let mut has_changed = is_first;
            for (known, now) in known.iter().zip(&*mean) {
                has_changed |= (now - known).abs() > SAME * known.abs();
            }
            if has_changed {
                known.copy_from_slice(mean);
                self.find_waves(space, cell);
            }
        });
    }

    /// The waves follow from the means at which they were found.
    pub fn remember(&mut self, space: &Space, memo: &mut Memo) {
        if let Memo::Reading(_) = memo.pass(&mut self.means[0]) {
            (0..self.fastest.len()).for_each(|cell| self.find_waves(space, cell));
        }
    }

    /// Fills one row of `modes`, from the dual at the nodes.
    pub fn find(&mut self, space: &Space, phi: &[f64], modes: &mut [f64], is_stiff: bool) {
        let (basis, m) = (&space.basis, space.model.m);
        basis.to_modes.apply_row(basis.degree, phi, &mut self.highest);
        basis.to_faces.apply(phi, &mut self.on_faces);
        let ((on_left, on_right), last) = (self.on_faces.split_at(space.row), self.fastest.len() - 1);
        let parity = if basis.degree.is_multiple_of(2) { 1.0 } else { -1.0 };
        with_size!(m, |m| for (cell, modes) in modes.chunks_exact_mut(m).enumerate() {
            let [(first, of_first), (second, of_second)] = self.stencils[cell];
            let mut of_slope = [0.0; MAX_VARIABLES];
            for (i, mode) in of_slope[..m].iter_mut().enumerate() {
                *mode = of_first * self.highest[first * m + i] + of_second * self.highest[second * m + i];
            }
            modes.copy_from_slice(&of_slope[..m]);
            let fastest = |cell: usize| self.fastest[cell.min(last)];
            if is_stiff || m > 1 && FILM * fastest(first).max(fastest(second)) > fastest(cell) {
                continue;
            }
            let pickers = self.pickers[2 * cell.min(last) * m * m..][..2 * m * m].chunks_exact(m * m);
            for (side, picker) in pickers.enumerate() {
                let Some(other) = self.neighbours[cell][side] else { continue };
                let (before, after, half) =
                    if side == 0 { (other, cell, 0.5 * parity) } else { (cell, other, 0.5) };
                let (before, after) = (&on_right[before * m..][..m], &on_left[after * m..][..m]);
                for (mode, row) in modes.iter_mut().zip(picker.chunks_exact(m)) {
                    for i in 0..m {
                        *mode += row[i] * (half * (after[i] - before[i]) - of_slope[i]);
                    }
                }
            }
        });
    }
}
