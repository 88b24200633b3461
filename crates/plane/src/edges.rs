//! The error where a front lies along an edge of the goal's window.
//!
//! It is that of a line, summed along the edge: the mixed difference between the flow's change over one width, and the jump of the
//! weight. A front that crosses the edge adds only the square of its width.

use crate::field::Field;
use crate::initial::front_share;
use crate::model::Model;
use crate::probes::Probes;
use crate::residual::Residual;
use crate::survey::Piece;
use slackwater_quads::Quads;
use slackwater_scheme::widths::{FAR, at_edge};
use slackwater_scheme::{Method, Place, Probing};

/// The edges, and the boundaries, are each looked at in no more places than this.
const MAX_PIECES: usize = 200;
/// The distances from an edge at which the flow is taken, in widths.
const DISTANCES: [f64; 4] = [-FAR, -1.0, 1.0, FAR];

pub struct Edges<'a> {
    field: &'a Field,
    pieces: Vec<Piece>,
    placed: Option<Placed<'a>>,
}

/// The pieces on one mesh.
struct Placed<'a> {
    /// For each piece its cell, and the width of a front that lies along it.
    cells: Vec<(usize, f64)>,
    /// For each piece, one at each of the [`DISTANCES`].
    probes: Probes<'a>,
}

/// Every so many pieces make one, which has the length of them all.
fn thinned(pieces: impl Iterator<Item = Piece>) -> Vec<Piece> {
    let pieces: Vec<Piece> = pieces.filter(|piece| piece.length.is_finite()).collect();
    let merged = |some: &[Piece]| Piece {
        length: some.iter().map(|piece| piece.length).sum(),
        ..some[some.len() / 2]
    };
    pieces.chunks(pieces.len().div_ceil(MAX_PIECES).max(1)).map(merged).collect()
}

impl<'a> Placed<'a> {
    fn new(Residual { space, method, .. }: &Residual<'a>, pieces: &[Piece]) -> Self {
        let in_cell = |piece: &Piece| {
            let cell = space.mesh.locate_roughly(piece.place).first().map_or(0, |(cell, _)| *cell);
            let ([xx, xy, yy], [x, y]) = (space.mesh.centres[cell].widths(), piece.normal);
            (cell, front_share(space, *method, cell) * (xx * x + xy * y).hypot(xy * x + yy * y))
        };
        let cells: Vec<(usize, f64)> = pieces.iter().map(in_cell).collect();
        let around = |(piece, &(_, width)): (&Piece, &(usize, f64))| {
            DISTANCES
                .map(|distance| [0, 1].map(|axis| piece.place[axis] + distance * width * piece.normal[axis]))
        };
        let places: Vec<Place> = pieces.iter().zip(&cells).flat_map(around).collect();
        Self { cells, probes: Probes::found_by(Quads::locate_roughly, space.clone(), *method, &places) }
    }
}

impl<'a> Edges<'a> {
    /// Those of a goal's integrand. A scheme that gives fronts no width has none.
    pub fn new(model: &Model, method: Method, field: &'a Field) -> Self {
        let weights = field.in_plane().filter(|_| method.has_widths());
        let mut pieces: Vec<Piece> = vec![];
        for weight in weights {
            // The terms of a sum often have the same window.
            let own: Vec<Piece> = model
                .survey
                .jumps(weight)
                .filter(|own| pieces.iter().all(|known| known.place != own.place))
                .collect();
            pieces.extend(own);
        }
        Self { field, pieces: thinned(pieces.into_iter()), placed: None }
    }

    /// Those of an integrand at the end time, when a front may also just be meeting a boundary.
    pub fn at_end(model: &Model, method: Method, field: &'a Field) -> Self {
        let mut edges = Self::new(model, method, field);
        if method.has_widths() && !model.steady_start && !field.is_zero() {
            edges.pieces.extend(thinned(model.survey.outline()));
        }
        edges
    }

    pub fn change_mesh(&mut self) {
        self.placed = None;
    }

    /// Adds `factor` times the error in the state `u` at the time `t` to the `errors` of the cells, and returns the sum.
    pub fn add(
        &mut self,
        residual: &Residual<'a>,
        (u, t): (&[f64], f64),
        factor: f64,
        errors: &mut [f64],
    ) -> f64 {
        let Placed { cells, probes } = self.placed.get_or_insert_with(|| Placed::new(residual, &self.pieces));
        probes.take(u, t);
        let mut sum = 0.0;
        for (index, (piece, &(cell, width))) in self.pieces.iter().zip(&*cells).enumerate() {
            let bed = residual.space.model.bed_at(piece.place);
            let jump_at = |probe: usize| {
                let state = probes.state(index * DISTANCES.len() + probe);
                let at = |place: Place| self.field.at(place, t, bed, &state);
                piece.beyond.map_or(0.0, at) - at(piece.place)
            };
            let [far_before, before, after, far_after] = std::array::from_fn(jump_at);
            let term = factor * piece.length * at_edge(width, [after - before, far_after - far_before]);
            if term.is_finite() {
                errors[cell] += term;
                sum += term;
            }
        }
        sum
    }
}
