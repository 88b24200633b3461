//! A state at one time, with what its evaluation leaves for its linearisation.

use super::boundary::Outside;
use super::layout::Space;
use super::viscosity::Viscous;
use crate::goal::GoalValue;

#[derive(Debug, Clone)]
pub struct Point {
    pub u: Vec<f64>,
    /// The share of the loaded step that has passed.
    pub share: f64,
    /// u_t, and the source's part of it. That is empty without a source.
    pub rate: Vec<f64>,
    pub source: Vec<f64>,
    /// The rate at which each goal grows.
    pub goal_rates: Vec<GoalValue>,
    /// The fastest rate at which the viscosity damps a disturbance.
    pub damping: f64,
    /// The states on the left and on the right of each face. Only a line keeps these, and what follows.
    pub(super) on_faces: [Vec<f64>; 2],
    pub(super) outsides: [Outside; 2],
    pub(super) viscous: Viscous,
    pub(super) surface: Surface,
}

/// The water of a channel. All of it is empty for another law.
#[derive(Debug, Clone, Default)]
pub(super) struct Surface {
    /// The state with the depth in place of the area.
    pub depths: Vec<f64>,
    /// The width of the surface at each node, and on the two sides of each face.
    pub widths: Vec<f64>,
    pub face_widths: [Vec<f64>; 2],
    /// Its slope, for each entry of a state.
    pub slopes: Vec<f64>,
}

impl Point {
    /// With a state of so many entries.
    pub fn of_size(size: usize, has_source: bool) -> Self {
        Self {
            u: vec![0.0; size],
            share: 0.0,
            rate: vec![0.0; size],
            source: vec![0.0; if has_source { size } else { 0 }],
            goal_rates: vec![],
            damping: 0.0,
            on_faces: Default::default(),
            outsides: Default::default(),
            viscous: Viscous::default(),
            surface: Surface::default(),
        }
    }

    pub fn new(space: &Space) -> Self {
        let on_faces = [0, 1].map(|_| vec![0.0; space.row + space.model.m]);
        Self { on_faces, ..Self::of_size(space.size(), space.model.has_source()) }
    }

    /// The cells in which the viscosity acts.
    pub fn viscous_cells(&self) -> impl Iterator<Item = usize> {
        self.viscous.cells()
    }
}

/// Multiplies entry by entry. No factors leave the values as they are.
pub(super) fn multiply(values: &mut [f64], factors: &[f64]) {
    slackwater_grid::vectorised!(for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    });
}

pub(super) fn add_products(out: &mut [f64], a: &[f64], b: &[f64]) {
    slackwater_grid::vectorised!(for (out, (a, b)) in out.iter_mut().zip(a.iter().zip(b)) {
        *out += a * b;
    });
}

/// Adds block × vector for each point, or its transpose × vector.
pub(super) fn add_blocks<const TRANSPOSED: bool>(m: usize, blocks: &[f64], vectors: &[f64], out: &mut [f64]) {
    slackwater_grid::with_size!(m, |m| for ((block, vector), out) in
        blocks.chunks_exact(m * m).zip(vectors.chunks_exact(m)).zip(out.chunks_exact_mut(m))
    {
        for (i, out) in out.iter_mut().enumerate() {
            let mut sum = *out;
            for (j, value) in vector.iter().enumerate() {
                sum += value * block[if TRANSPOSED { j * m + i } else { i * m + j }];
            }
            *out = sum;
        }
    });
}
