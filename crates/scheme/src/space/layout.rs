//! The nodes of a mesh, with their masses and the shape under them.

use crate::geometry::sills;
use crate::model::{Boundary, Model};
use slackwater_basis::Basis;
use slackwater_data::Places;
use slackwater_grid::{Mesh, with_size};
use slackwater_law::{Local, Site};

pub struct Space<'a> {
    pub model: &'a Model,
    pub mesh: &'a Mesh,
    pub basis: Basis,
    /// The law at the nodes, and on the faces.
    pub law: Local<'a>,
    pub face_law: Local<'a>,
    /// For each face, whether a coefficient of the flux jumps on it. It is empty if none does.
    junctions: Vec<bool>,
    /// The length of a row: the cells times the variables.
    pub row: usize,
    /// The length that each node stands for.
    pub lengths: Vec<f64>,
    /// For each entry of a state, that length times the capacity.
    pub masses: Vec<f64>,
    /// The bed or the area at each node. It is empty without one, like all that follows.
    pub shapes: Vec<f64>,
    /// For each entry of a state.
    pub(crate) capacities: Vec<f64>,
    pub(crate) shape_slopes: Vec<f64>,
    pub(crate) sites: Vec<Site>,
}

/// Each value `times` times in a row.
pub(crate) fn repeated(values: impl IntoIterator<Item = f64>, times: usize) -> Vec<f64> {
    values.into_iter().flat_map(|value| std::iter::repeat_n(value, times)).collect()
}

impl<'a> Space<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh, degree: usize) -> Self {
        let (basis, m) = (Basis::new(degree), model.m);
        let lengths: Vec<f64> = basis
            .rule
            .weights
            .iter()
            .flat_map(|weight| mesh.widths().iter().map(move |h| weight * h))
            .collect();
        let masses = repeated(lengths.iter().copied(), m);
        let [shapes, capacities, shape_slopes] = Default::default();
        let faces = Places::Faces { mesh, is_periodic: model.is_periodic(), degree };
        let mut junctions = vec![];
        for sides in model.law.coefficients().into_iter().map(|coefficient| faces.sides(coefficient)) {
            for (face, _) in sides.iter().enumerate().filter(|(_, [left, right])| left != right) {
                junctions.resize(sides.len(), false);
                junctions[face] = true;
            }
        }
        let mut space = Self {
            law: Local::new(model.law.as_ref(), Places::Nodes(mesh, &basis)),
            face_law: Local::new(model.law.as_ref(), faces),
            junctions,
            model,
            mesh,
            basis,
            row: mesh.cells() * m,
            lengths,
            masses,
            shapes,
            capacities,
            shape_slopes,
            sites: vec![],
        };
        let (Some(shape), Some(balance)) = (&model.shape, model.balance()) else { return space };
        space.shapes = shape.at_nodes(mesh, &space.basis);
        space.capacities = repeated(space.shapes.iter().map(|&shape| balance.capacity(shape)), m);
        space.masses.iter_mut().zip(&space.capacities).for_each(|(mass, capacity)| *mass *= capacity);
        space.shape_slopes = repeated(space.slopes(&space.shapes), m);
        let (on_faces, cells) = (space.basis.to_faces.times(&space.shapes), mesh.cells());
        let (on_left, on_right) = on_faces.split_at(cells);
        let site = |(face, sill): (usize, f64)| {
            // Beyond a wall lies the cell's mirror image. Over any other bed, water that follows it would leak.
            let is_mirrored = |side: usize| {
                face == side * cells
                    && degree == 0
                    && space.lift() != 0.0
                    && matches!(model.boundaries[side], Boundary::Wall)
            };
            if let Some(side) = (0..2).find(|&side| is_mirrored(side)) {
                return [[on_left[0], on_right[cells - 1]][side]; 3];
            }
            // An outside state stands on the boundary itself.
            let inner = |boundary: usize, shape: f64| {
                if face == boundary && !model.is_periodic() { sill } else { shape }
            };
            [inner(0, on_right[(face + cells - 1) % cells]), sill, inner(cells, on_left[face % cells])]
        };
        space.sites = sills(model, mesh).into_iter().enumerate().map(site).collect();
        space
    }

    /// The number of entries in a state.
    pub fn size(&self) -> usize {
        self.basis.nodes() * self.row
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.size()]
    }

    /// At rest, the first variable plus this many times the shape is constant.
    pub fn lift(&self) -> f64 {
        self.model.balance().map_or(0.0, |balance| balance.lift())
    }

    /// The derivative in x of a field's polynomials, cell by cell.
    pub fn slopes(&self, field: &[f64]) -> Vec<f64> {
        self.derivative(&[field, &self.basis.to_faces.times(field)].concat())
    }

    /// The weak derivative in x, from the rows at the nodes followed by those on the left and on the right faces.
    pub(crate) fn derivative(&self, extended: &[f64]) -> Vec<f64> {
        let mut slopes = self.basis.derivative.times(extended);
        let variables = slopes.len() / self.lengths.len();
        let cells = slopes.chunks_exact_mut(variables).zip(self.mesh.inverse_widths().iter().cycle());
        cells.for_each(|(cell, inverse)| cell.iter_mut().for_each(|slope| *slope *= inverse));
        slopes
    }

    /// From a stored state, in which each cell has its modes one after the other. `scratch` has the size of a state.
    pub fn from_modes(&self, stored: &[f64], state: &mut [f64], scratch: &mut [f64]) {
        let count = self.basis.nodes();
        with_size!(self.model.m, |m| for (mode, row) in scratch.chunks_exact_mut(self.row).enumerate() {
            for (entry, cell) in row.chunks_exact_mut(m).zip(stored.chunks_exact(count * m)) {
                entry.copy_from_slice(&cell[mode * m..][..m]);
            }
        });
        self.basis.to_nodes.apply(scratch, state);
    }

    /// The inverse of [`Self::from_modes`].
    pub fn to_modes(&self, state: &[f64], stored: &mut [f64], scratch: &mut [f64]) {
        let count = self.basis.nodes();
        self.basis.to_modes.apply(state, scratch);
        with_size!(self.model.m, |m| for (mode, row) in scratch.chunks_exact(self.row).enumerate() {
            for (entry, cell) in row.chunks_exact(m).zip(stored.chunks_exact_mut(count * m)) {
                cell[mode * m..][..m].copy_from_slice(entry);
            }
        });
    }

    pub fn nodal(&self, stored: &[f64]) -> Vec<f64> {
        let mut state = self.zeros();
        self.from_modes(stored, &mut state, &mut self.zeros());
        state
    }

    pub fn modal(&self, state: &[f64]) -> Vec<f64> {
        let mut stored = self.zeros();
        self.to_modes(state, &mut stored, &mut self.zeros());
        stored
    }

    /// The cells on the left and on the right of one, where it has them and the medium is continuous.
    #[inline(always)]
    pub fn neighbours(&self, cell: usize) -> [Option<usize>; 2] {
        let (last, is_periodic) = (self.mesh.cells() - 1, self.model.is_periodic());
        [
            cell.checked_sub(1).or(is_periodic.then_some(last)).filter(|_| !self.is_junction(cell)),
            (cell < last)
                .then_some(cell + 1)
                .or(is_periodic.then_some(0))
                .filter(|_| !self.is_junction(cell + 1)),
        ]
    }

    /// The cells on either side of one, and the distance between their centres. It stands in itself for a neighbour that is missing.
    pub fn between(&self, cell: usize, neighbours: [Option<usize>; 2]) -> ([usize; 2], f64) {
        let distances = neighbours
            .iter()
            .flatten()
            .map(|&other| 0.5 * (self.mesh.widths()[cell] + self.mesh.widths()[other]));
        (neighbours.map(|other| other.unwrap_or(cell)), distances.sum())
    }

    /// The entries of a state in the first or in the last cell, node by node.
    pub fn entries_at_end(&self, side: usize) -> impl Iterator<Item = usize> + use<> {
        let (row, m) = (self.row, self.model.m);
        (0..self.basis.nodes() * m).map(move |local| local / m * row + side * (row - m) + local % m)
    }

    #[inline(always)]
    pub fn is_junction(&self, face: usize) -> bool {
        self.junctions.get(face) == Some(&true)
    }

    /// Turns the areas of a channel's state into depths. Returns the width of the surface at each node, and nothing for
    /// another law.
    pub fn to_depths(&self, state: &mut [f64]) -> Vec<f64> {
        let Some(sections) = self.law.sections() else { return vec![] };
        let convert = |(node, value): (usize, &mut f64)| {
            let wetted = sections.wetted(node, *value);
            *value = wetted.depth;
            wetted.width
        };
        state.iter_mut().step_by(self.model.m).enumerate().map(convert).collect()
    }

    /// The inverse of [`Self::to_depths`].
    pub fn to_areas(&self, state: &mut [f64]) -> Vec<f64> {
        let Some(sections) = self.law.sections() else { return vec![] };
        let convert = |(node, value): (usize, &mut f64)| {
            let [area, width] = sections.area(node, *value);
            *value = area;
            width
        };
        state.iter_mut().step_by(self.model.m).enumerate().map(convert).collect()
    }

    /// Multiplies the first variable at each node by this power of its width, if there are any.
    pub fn scale_by_widths(&self, field: &mut [f64], widths: &[f64], power: i32) {
        field
            .iter_mut()
            .step_by(self.model.m)
            .zip(widths)
            .for_each(|(value, width)| *value *= width.powi(power));
    }

    /// The cell of an entry of a state.
    pub fn cell_of(&self, entry: usize) -> usize {
        entry % self.row / self.model.m
    }
}
