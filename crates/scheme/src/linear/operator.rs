//! The right-hand side of the degree 1 scheme in space, and its Jacobian.
//!
//! In each cell U = mean + slope ξ, with ξ from −1 to 1. Tested with 1 and with ξ, what leaves the cell is
//! F₊ − F₋ − ∫ S and F₊ + F₋ − ∫ f dξ − ∫ S ξ. The integrals take Gauss's two points.

use crate::{Faces, Geometry, MAX_CFL, Model, Tridiagonal};
use slackwater_data::{FieldMeans, NODES, Part};
use slackwater_grid::reduce::{dot, max_abs};
use slackwater_grid::{Mesh, Step, Stepping, with_size};
use slackwater_law::Balance;

/// The share of a cell's depth that the slope of its bed may use.
const SHALLOW: f64 = 0.45;

pub struct Operator<'a> {
    pub(super) model: &'a Model,
    pub(super) mesh: &'a Mesh,
    pub geometry: Geometry,
    pub faces: Faces<'a>,
    source: FieldMeans<'a>,
    step: Step,
    /// How fast tempered slopes decay: with the flow at the start of the step, so that rest stays rest.
    speed: f64,
    /// The geometry's, less steep where the water is shallow.
    shapes: Vec<[f64; 2]>,
    /// In each cell, the change of the state that makes up for a unit rise of the bed and keeps the velocity. Tempering
    /// counts slopes from there, so a film runs no faster on a face than in its cell. Empty without a bed.
    lifts: Vec<f64>,
    masses: Vec<[f64; 2]>,
    /// The last state with its slopes tempered, and what that took from them; empty where the law tempers none.
    tempered: Vec<f64>,
    excess: Vec<f64>,
    /// That state on each cell's left and right face, and on its nodes.
    pub traces: [Vec<f64>; 2],
    pub nodes: Vec<f64>,
    /// At the nodes: f times the capacity, the shape's force and S; and the derivatives of f and of the other two.
    values: [Vec<f64>; 3],
    pub(super) jacobians: [Vec<f64>; 3],
    tempering: Vec<f64>,
    /// Whether those derivatives take the share that tempering leaves of a slope for a constant. Beside dry land its own
    /// derivatives have no bound, and the dual of explicit steps would grow without one.
    is_frozen: bool,
}

impl<'a> Operator<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh) -> Self {
        let (geometry, length, m) = (Geometry::new(model, mesh, 1), mesh.cells() * model.m, model.m);
        let mut faces = Faces::new(model, mesh.cells(), 1);
        faces.set_sites(geometry.sites(&geometry.shapes));
        let present = [true, model.balance().is_some(), !model.source().is_zero()].map(usize::from);
        let tempers = usize::from(model.law.temper(&[], &mut [], &mut []));
        let mass = |(cell, h): (usize, &f64)| {
            let tilt = |(balance, [mean, slope]): (&dyn Balance, &[f64; 2])| {
                balance.capacity(mean + slope) - balance.capacity(*mean)
            };
            [
                geometry.volumes[cell * m],
                h / 3.0 * model.balance().zip(geometry.shapes.get(cell)).map_or(0.0, tilt),
            ]
        };
        Self {
            model,
            mesh,
            masses: mesh.widths().iter().enumerate().map(mass).collect(),
            shapes: geometry.shapes.clone(),
            lifts: vec![],
            geometry,
            faces,
            source: model.source().on_nodes(mesh),
            step: Step::ANY,
            speed: 0.0,
            tempered: vec![0.0; 2 * length * tempers],
            excess: vec![0.0; length * tempers],
            traces: [0, 1].map(|_| vec![0.0; length]),
            nodes: vec![0.0; 2 * length],
            values: present.map(|present| vec![0.0; 2 * length * present]),
            jacobians: present.map(|present| vec![0.0; 2 * length * m * present]),
            tempering: vec![0.0; 2 * length * m * tempers],
            is_frozen: false,
        }
    }

    pub(super) fn lift(&self) -> f64 {
        self.model.balance().map_or(0.0, |balance| balance.lift())
    }

    /// Samples the data of a step, and fixes what follows from its first state.
    pub fn load(&mut self, step: Step, start: &[f64]) {
        self.step = step;
        self.faces.load(step);
        self.start_from(start);
        if !self.tempered.is_empty() {
            let (law, means) = (&self.model.law, super::means(start, self.model.m, 1));
            self.speed = (2.0 * law.drift(&means)).min(law.max_speed(&[&means]));
            self.is_frozen = step.stepping == Stepping::Explicit && self.model.has_front(self.mesh, &means);
        }
    }

    /// Fits the lifts and the bed to a state whose means are physical.
    pub(super) fn start_from(&mut self, u: &[f64]) {
        let (m, lift) = (self.model.m, self.lift());
        self.lifts.resize(if lift == 0.0 { 0 } else { u.len() / 2 }, lift);
        for (lifts, cell) in self.lifts.chunks_exact_mut(m).zip(u.chunks_exact(2 * m)) {
            for i in 1..m {
                lifts[i] = if cell[0] > 0.0 { lift * cell[i] / cell[0] } else { 0.0 };
            }
        }
        self.flatten(u);
    }

    /// Lowers the slope of the bed where it would leave a face dry. Still water stays still on any bed.
    pub fn flatten(&mut self, u: &[f64]) {
        if self.lift() == 0.0 {
            return;
        }
        let flattened = |([mean, slope], cell): (&[f64; 2], &[f64])| {
            [*mean, slope.abs().min(SHALLOW * cell[0].max(0.0)).copysign(*slope)]
        };
        let shapes: Vec<[f64; 2]> =
            self.geometry.shapes.iter().zip(u.chunks(2 * self.model.m)).map(flattened).collect();
        if shapes != self.shapes {
            self.faces.set_sites(self.geometry.sites(&shapes));
            self.shapes = shapes;
        }
    }

    /// Fills `traces` and `nodes`, and with `linearised` the derivatives of the tempering.
    pub fn expand(&mut self, u: &[f64], linearised: bool) {
        let m = self.model.m;
        let lift = |u: &mut [f64], shapes: &[[f64; 2]], sign: f64| {
            for ((cell, lifts), shape) in
                u.chunks_exact_mut(2 * m).zip(self.lifts.chunks_exact(m)).zip(shapes)
            {
                cell[m..].iter_mut().zip(lifts).for_each(|(slope, lift)| *slope += sign * lift * shape[1]);
            }
        };
        if !self.tempered.is_empty() {
            self.tempered.copy_from_slice(u);
            lift(&mut self.tempered, &self.geometry.shapes, 1.0);
            self.model.law.temper(
                &self.tempered,
                &mut self.excess,
                if linearised && !self.is_frozen { &mut self.tempering } else { &mut [] },
            );
            if linearised && self.is_frozen {
                shares_left(m, [&self.tempered, &self.excess], &mut self.tempering);
            }
            with_size!(m, |m| for (kept, cell) in
                self.excess.chunks_exact_mut(m).zip(self.tempered.chunks_exact_mut(2 * m))
            {
                for i in 0..m {
                    (cell[m + i], kept[i]) = (kept[i], cell[m + i] - kept[i]);
                }
            });
            lift(&mut self.tempered, &self.shapes, -1.0);
        }
        let [left, right] = &mut self.traces;
        spread(m, if self.tempered.is_empty() { u } else { &self.tempered }, [left, right], &mut self.nodes);
    }

    /// The state that was expanded last, which is `u`, as the fluxes and the goal see it.
    pub fn seen<'u>(&'u self, u: &'u [f64]) -> &'u [f64] {
        if self.tempered.is_empty() { u } else { &self.tempered }
    }

    /// The capacity at a node, and the slope of the shape there.
    #[inline(always)]
    fn shape_at(&self, cell: usize, xi: f64) -> [f64; 2] {
        let ([volume, tilt], Some([_, slope])) = (self.masses[cell], self.shapes.get(cell)) else {
            return [1.0, 0.0];
        };
        [(volume + 3.0 * tilt * xi) * self.mesh.inverse_widths()[cell], *slope]
    }

    /// The cell's mass matrix is [[a, b], [b, a / 3]].
    #[inline(always)]
    pub fn mass(&self, cell: usize) -> [f64; 2] {
        self.masses[cell]
    }

    pub fn times_mass(&self, u: &mut [f64]) {
        with_size!(self.model.m, |m| {
            for (j, cell) in u.chunks_exact_mut(2 * m).enumerate() {
                let [a, b] = self.mass(j);
                for i in 0..m {
                    (cell[i], cell[m + i]) =
                        (a * cell[i] + b * cell[m + i], b * cell[i] + a * (1.0 / 3.0) * cell[m + i]);
                }
            }
        });
    }

    pub fn over_mass(&self, u: &mut [f64]) {
        with_size!(self.model.m, |m| {
            if self.geometry.shapes.is_empty() {
                for (cell, inverse) in u.chunks_exact_mut(2 * m).zip(self.mesh.inverse_widths()) {
                    for i in 0..m {
                        (cell[i], cell[m + i]) = (inverse * cell[i], 3.0 * inverse * cell[m + i]);
                    }
                }
                return;
            }
            for (j, cell) in u.chunks_exact_mut(2 * m).enumerate() {
                let [a, b] = self.mass(j);
                let inverse = (a * a - 3.0 * b * b).recip();
                for i in 0..m {
                    (cell[i], cell[m + i]) = (
                        inverse * (a * cell[i] - 3.0 * b * cell[m + i]),
                        3.0 * inverse * (a * cell[m + i] - b * cell[i]),
                    );
                }
            }
        });
    }

    /// Expands a state, and takes the data at the time ξ = lean / 3 of the step.
    fn approach(&mut self, u: &[f64], lean: f64, linearised: bool) {
        self.expand(u, linearised);
        self.faces.set_lean(lean);
        self.source.lean = lean;
        for (side, cell) in self.faces.sides.iter_mut().zip([0, self.mesh.cells() - 1]) {
            if let Some((mean, shape)) = &mut side.anchor {
                mean.copy_from_slice(&u[2 * cell * self.model.m..][..self.model.m]);
                *shape = self.shapes.get(cell).map_or(0.0, |shape| shape[0]);
            }
        }
    }

    /// What leaves each cell per unit of time.
    pub fn evaluate(&mut self, u: &[f64], lean: f64, out: &mut [f64]) {
        self.approach(u, lean, false);
        self.faces.evaluate([&self.traces[0], &self.traces[1]]);
        let [fluxes, forces, sources] = &mut self.values;
        self.model.law.flux(&self.nodes, fluxes);
        if let Some(balance) = self.model.balance() {
            balance.force(&self.nodes, forces, &mut []);
        }
        if !sources.is_empty() {
            sources.copy_from_slice(self.source.means(
                Part::Value,
                self.model.source_step(self.step),
                &self.nodes,
            ));
        }
        let (m, mut fluxes) = (self.model.m, std::mem::take(fluxes));
        with_size!(m, |m| for (j, fluxes) in
            fluxes.chunks_exact_mut(2 * m).take(self.shapes.len()).enumerate()
        {
            for (node, xi) in NODES.into_iter().enumerate() {
                let [capacity, _] = self.shape_at(j, xi);
                fluxes[node * m..][..m].iter_mut().for_each(|flux| *flux *= capacity);
            }
        });
        self.values[0] = fluxes;
        let [fluxes, forces, sources] = &self.values;
        gather(m, self.faces.around_cells(), fluxes, out);
        with_size!(m, |m| {
            for ((out, forces), [_, slope]) in
                out.chunks_exact_mut(2 * m).zip(forces.chunks_exact(2 * m)).zip(&self.shapes)
            {
                for (node, xi) in NODES.into_iter().enumerate() {
                    for i in 0..m {
                        out[i] -= slope * forces[node * m + i];
                        out[m + i] -= xi * slope * forces[node * m + i];
                    }
                }
            }
            for ((out, source), h) in
                out.chunks_exact_mut(2).zip(sources.chunks_exact(2)).zip(self.mesh.widths())
            {
                out[0] -= 0.5 * h * (source[0] + source[1]);
                out[1] -= 0.5 * h * NODES[1] * (source[1] - source[0]);
            }
            // What tempering takes from a slope decays, so that the slope cannot run away where it has no effect.
            for (j, (out, excess)) in out.chunks_exact_mut(2 * m).zip(self.excess.chunks_exact(m)).enumerate()
            {
                for (out, excess) in out[m..].iter_mut().zip(excess) {
                    *out += self.decay(j) * excess;
                }
            }
        });
    }

    /// That decay in the evaluated state, tested with the slopes of `phi` in one cell.
    pub fn decay_against(&self, cell: usize, phi: &[f64]) -> f64 {
        let m = self.model.m;
        self.excess
            .get(cell * m..(cell + 1) * m)
            .map_or(0.0, |excess| self.decay(cell) * dot(excess, &phi[(2 * cell + 1) * m..][..m]))
    }

    #[inline(always)]
    fn decay(&self, cell: usize) -> f64 {
        self.speed * self.masses[cell][0] * self.mesh.inverse_widths()[cell]
    }

    /// max |S| in the evaluated state.
    pub(super) fn gain(&self) -> f64 {
        max_abs(&self.values[2])
    }

    /// max |S_u| in the expanded state. An infinite slope, as of √u at 0, counts as none.
    pub fn stiffness(&mut self) -> f64 {
        if self.jacobians[2].is_empty() {
            return 0.0;
        }
        let means = self.source.means(Part::Slope(0), self.model.source_step(self.step), &self.nodes);
        for (slope, &mean) in self.jacobians[2].iter_mut().zip(means) {
            *slope = if mean.is_finite() { mean } else { 0.0 };
        }
        max_abs(&self.jacobians[2])
    }

    /// The least number of stable explicit steps per unit of time, in the expanded state.
    pub fn rate(&mut self) -> f64 {
        self.faces.max_speed(&self.nodes) / (MAX_CFL[1] * self.mesh.min_width()) + self.stiffness()
    }

    /// Linearises the boundaries of the evaluated state with the data of another time.
    pub fn lean_boundaries(&mut self, lean: f64) {
        self.faces.set_lean(lean);
        self.faces.linearise_boundaries([&self.traces[0], &self.traces[1]]);
    }

    /// The Jacobian of [`Self::evaluate`].
    pub fn linearise(&mut self, u: &[f64], lean: f64, matrix: &mut Tridiagonal) {
        self.approach(u, lean, true);
        self.faces.evaluate_boundaries([&self.traces[0], &self.traces[1]]);
        self.faces.linearise([&self.traces[0], &self.traces[1]]);
        self.model.law.jacobian(&self.nodes, &mut self.jacobians[0]);
        if let Some(balance) = self.model.balance() {
            balance.force(&self.nodes, &mut [], &mut self.jacobians[1]);
        }
        self.stiffness();
        with_size!(self.model.m, |m| self.fill(m, matrix));
    }

    #[inline(always)]
    fn fill(&self, m: usize, matrix: &mut Tridiagonal) {
        let (table, area, cells, periodic) =
            (&self.faces.table, m * m, self.mesh.cells(), self.model.is_periodic());
        let blocks = matrix.lower.chunks_exact_mut(4 * area).zip(matrix.diagonal.chunks_exact_mut(4 * area));
        for (j, ((lower, diagonal), upper)) in blocks.zip(matrix.upper.chunks_exact_mut(4 * area)).enumerate()
        {
            let (before, left) =
                (&table.jacobian(1, 0)[j * area..][..area], &table.jacobian(1, 1)[j * area..][..area]);
            let (right, after) = (
                &table.jacobian(0, 0)[(j + 1) * area..][..area],
                &table.jacobian(0, 1)[(j + 1) * area..][..area],
            );
            let (fluxes, shapes) = (
                &self.jacobians[0][2 * j * area..][..2 * area],
                [self.shape_at(j, NODES[0]), self.shape_at(j, NODES[1])],
            );
            let (forces, sources) = (
                self.jacobians[1].get(2 * j * area..2 * (j + 1) * area),
                self.jacobians[2].get(2 * j * area..2 * (j + 1) * area),
            );
            // On a boundary, the place of the missing neighbour holds the derivative by the cell's own mean.
            let (first, last) = (f64::from(j == 0 && !periodic), f64::from(j + 1 == cells && !periodic));
            for entry in 0..area {
                // The rows test with 1 and ξ, and the columns are the mean and the slope.
                let (sum, difference, a, b) =
                    (right[entry] + left[entry], right[entry] - left[entry], before[entry], after[entry]);
                let mut own =
                    [difference - first * a + last * b, sum, sum + first * a + last * b, difference];
                for node in 0..2 {
                    let (xi, [capacity, slope], at) = (NODES[node], shapes[node], node * area + entry);
                    let source = forces.map_or(0.0, |forces| slope * forces[at])
                        + sources.map_or(0.0, |sources| 0.5 * self.mesh.widths()[j] * sources[at]);
                    let tested = capacity * fluxes[at] + xi * source;
                    own = [own[0] - source, own[1] - xi * source, own[2] - tested, own[3] - xi * tested];
                }
                let (a, b, at) = ((1.0 - first) * a, (1.0 - last) * b, entry / m * 2 * m + entry % m);
                [lower[at], lower[at + m], lower[at + 2 * area], lower[at + 2 * area + m]] = [-a, -a, a, a];
                [diagonal[at], diagonal[at + m], diagonal[at + 2 * area], diagonal[at + 2 * area + m]] = own;
                [upper[at], upper[at + m], upper[at + 2 * area], upper[at + 2 * area + m]] = [b, -b, b, -b];
            }
            if self.tempering.is_empty() {
                continue;
            }
            for row in 0..2 * m {
                self.through_tempering(m, j, &mut diagonal[2 * m * row..]);
            }
            for row in 0..m {
                self.through_tempering(m, if j == 0 { cells - 1 } else { j - 1 }, &mut lower[2 * m * row..]);
                self.through_tempering(m, if j + 1 == cells { 0 } else { j + 1 }, &mut upper[2 * m * row..]);
            }
            for entry in 0..2 * area {
                (lower[2 * area + entry], upper[2 * area + entry]) = (-lower[entry], upper[entry]);
            }
            for (entry, slope) in self.tempering[2 * j * area..][..2 * area].iter().enumerate() {
                diagonal[2 * area + entry] +=
                    self.decay(j) * (f64::from(entry % (2 * m) == m + entry / (2 * m)) - slope);
            }
        }
    }

    /// Turns derivatives by a cell's tempered state into derivatives by its own, after [`Self::linearise`].
    #[inline(always)]
    pub fn through_tempering(&self, m: usize, cell: usize, row: &mut [f64]) {
        let Some(tempering) = self.tempering.get(2 * cell * m * m..2 * (cell + 1) * m * m) else { return };
        let (row, mut through) = (&mut row[..2 * m], [0.0; 2 * slackwater_data::MAX_VARIABLES]);
        through[..m].copy_from_slice(&row[..m]);
        for slope in 0..m {
            for column in 0..2 * m {
                through[column] += row[m + slope] * tempering[2 * m * slope + column];
            }
        }
        row.copy_from_slice(&through[..2 * m]);
    }
}

/// The derivatives of the `kept` slopes by the means and slopes of the `cells`, if each cell kept a constant share.
fn shares_left(m: usize, [cells, kept]: [&[f64]; 2], jacobians: &mut [f64]) {
    jacobians.fill(0.0);
    with_size!(m, |m| for (block, (cell, kept)) in
        jacobians.chunks_exact_mut(2 * m * m).zip(cells.chunks_exact(2 * m).zip(kept.chunks_exact(m)))
    {
        let share = cell[m..]
            .iter()
            .zip(kept)
            .find(|(slope, _)| **slope != 0.0)
            .map_or(1.0, |(slope, kept)| kept / slope);
        block[m..].iter_mut().step_by(2 * m + 1).for_each(|entry| *entry = share);
    });
}

fn spread(m: usize, u: &[f64], [left, right]: [&mut [f64]; 2], nodes: &mut [f64]) {
    with_size!(m, |m| {
        let traces = left.chunks_exact_mut(m).zip(right.chunks_exact_mut(m));
        for ((cell, nodes), (left, right)) in
            u.chunks_exact(2 * m).zip(nodes.chunks_exact_mut(2 * m)).zip(traces)
        {
            for i in 0..m {
                let (mean, slope) = (cell[i], cell[m + i]);
                (left[i], right[i], nodes[i], nodes[m + i]) =
                    (mean - slope, mean + slope, mean + NODES[0] * slope, mean + NODES[1] * slope);
            }
        }
    });
}

fn gather(m: usize, [left, right]: [&[f64]; 2], fluxes: &[f64], out: &mut [f64]) {
    with_size!(m, |m| {
        let faces = left.chunks_exact(m).zip(right.chunks_exact(m));
        for ((out, fluxes), (left, right)) in
            out.chunks_exact_mut(2 * m).zip(fluxes.chunks_exact(2 * m)).zip(faces)
        {
            for i in 0..m {
                (out[i], out[m + i]) =
                    (right[i] - left[i], (right[i] - fluxes[m + i]) + (left[i] - fluxes[i]));
            }
        }
    });
}
