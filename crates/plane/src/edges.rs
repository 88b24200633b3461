//! What [fronts at the edges of a goal's window](slackwater_scheme::edges) may hide in a plane.
//!
//! It is the error of a line, summed along each edge. A front that crosses an edge adds only the square of its width.

use crate::field::Field;
use crate::initial::front_share;
use crate::model::{Goal, Model, Outflux};
use crate::probes::Probes;
use crate::residual::Residual;
use crate::survey::Piece;
use slackwater_quads::Quads;
use slackwater_scheme::edges::{self, DISTANCES, Instant};
use slackwater_scheme::{Gauge, Method, Place, Probing, Statistic};

/// The edges, and each boundary, are looked at in no more places than this.
const MAX_PIECES: usize = 200;

/// Every so many pieces make one, which has the length of them all.
fn thinned(pieces: impl Iterator<Item = Piece>) -> Vec<Piece> {
    let pieces: Vec<Piece> = pieces.filter(|piece| piece.length.is_finite()).collect();
    let merged = |some: &[Piece]| Piece {
        length: some.iter().map(|piece| piece.length).sum(),
        ..some[some.len() / 2]
    };
    pieces.chunks(pieces.len().div_ceil(MAX_PIECES).max(1)).map(merged).collect()
}

/// Those of the curves on which an integrand's weight jumps.
fn pieces_of(model: &Model, field: &Field) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = vec![];
    for weight in field.in_plane() {
        // The terms of a sum often have the same window.
        let is_new = |own: &Piece| pieces.iter().all(|known| known.place != own.place);
        let own: Vec<Piece> = model.survey.jumps(weight).filter(is_new).collect();
        pieces.extend(own);
    }
    thinned(pieces.into_iter())
}

/// The jump of an integrand across a piece, for a state at the time `t`.
fn jump(model: &Model, (field, t): (&Field, f64), piece: &Piece, state: &[f64]) -> f64 {
    let bed = model.bed_at(piece.place);
    let at = |place: Place| field.at(place, t, bed, state);
    piece.beyond.map_or(0.0, at) - at(piece.place)
}

/// A piece on one mesh, with its cell and the width of a front that lies along it.
struct Site {
    piece: Piece,
    cell: usize,
    width: f64,
}

struct Placed<'a> {
    sites: Vec<Site>,
    /// For each site, one at each of the [`DISTANCES`].
    probes: Probes<'a>,
}

impl<'a> Placed<'a> {
    fn new(Residual { space, .. }: &Residual<'a>, widening: Method, pieces: &[Piece]) -> Self {
        let site = |&piece: &Piece| {
            let cell = space.mesh.locate_roughly(piece.place).first().map_or(0, |(cell, _)| *cell);
            let ([xx, xy, yy], [x, y]) = (space.mesh.centres[cell].widths(), piece.normal);
            let across = (xx * x + xy * y).hypot(xy * x + yy * y);
            Site { piece, cell, width: front_share(space, widening, cell) * across }
        };
        let sites: Vec<Site> = pieces.iter().map(site).collect();
        let around = |Site { piece, width, .. }: &Site| {
            DISTANCES
                .map(|distance| [0, 1].map(|axis| piece.place[axis] + distance * width * piece.normal[axis]))
        };
        let places: Vec<Place> = sites.iter().flat_map(around).collect();
        Self { sites, probes: Probes::found_by(Quads::locate_roughly, space.clone(), widening, &places) }
    }

    /// Adds an `error` for each site to the `errors` of the cells, and returns the sum. It is made of what a `quantity` makes of the
    /// states around the site.
    fn add(
        &mut self,
        u: &[f64],
        quantity: impl Fn(&Piece, &[f64]) -> f64,
        error: impl Fn(f64, [f64; 4]) -> f64,
        errors: &mut [f64],
    ) -> f64 {
        self.probes.take(u, 0.0);
        let mut sum = 0.0;
        for (index, Site { piece, cell, width }) in self.sites.iter().enumerate() {
            let state = |probe: usize| self.probes.state(index * DISTANCES.len() + probe);
            let term =
                piece.length * error(*width, std::array::from_fn(|probe| quantity(piece, &state(probe))));
            if term.is_finite() {
                errors[*cell] += term;
                sum += term;
            }
        }
        sum
    }
}

/// Adds the error of a front that is just passing a gauge. It may come from any direction, so both axes count.
fn at_gauge(
    residual: &Residual,
    widening: Method,
    gauge: &Gauge,
    instant: Instant,
    errors: &mut [f64],
) -> f64 {
    let (model, place) = (residual.space.model, gauge.place);
    // What starts at the gauge itself has an error in proportion to its width, which η shows.
    if instant.is_start() && model.initial.values.iter().any(|datum| model.survey.jumps_at(datum, place)) {
        return 0.0;
    }
    let bed = model.bed_at(place);
    let fall = |state: &[f64]| instant.fall(|t| gauge.formula.at(&gauge.named((None, bed), t, state)));
    let mut own = Probes::new(residual.space.clone(), widening, &[place]);
    let in_place = instant.states.map(|u| {
        own.take(u, instant.t);
        fall(&own.state(0))
    });
    let pieces = [[1.0, 0.0], [0.0, 1.0]].map(|normal| Piece { place, beyond: None, normal, length: 1.0 });
    Placed::new(residual, widening, &pieces).add(
        instant.states[instant.nearer()],
        |_, state| fall(state),
        |width, falls| instant.hidden_at_gauge(width, falls, in_place),
        errors,
    )
}

pub struct Edges<'a> {
    goal: &'a Goal,
    widening: Option<Method>,
    /// Those of its integrand over time, at which only a front with a width can linger.
    of_interior: Vec<Piece>,
    placed: Option<Placed<'a>>,
}

impl<'a> Edges<'a> {
    pub fn of(model: &Model, method: Method, goal: &'a Goal) -> Self {
        let widening = edges::widening(model, method);
        let of_interior = if method.has_widths() { pieces_of(model, &goal.interior) } else { vec![] };
        Self { goal, widening, of_interior, placed: None }
    }

    pub fn change_mesh(&mut self) {
        self.placed = None;
    }

    /// Adds to the `errors` of the cells, as if the state `u` at the time `t` had this `duration`. Returns the sum.
    pub fn during(
        &mut self,
        residual: &Residual<'a>,
        (u, t): (&[f64], f64),
        duration: f64,
        errors: &mut [f64],
    ) -> f64 {
        let Some(widening) = self.widening else { return 0.0 };
        let placed = self.placed.get_or_insert_with(|| Placed::new(residual, widening, &self.of_interior));
        let of_state = |piece: &Piece, state: &[f64]| {
            duration * jump(residual.space.model, (&self.goal.interior, t), piece, state)
        };
        placed.add(u, of_state, edges::hidden, errors)
    }

    /// The same at an edge in time.
    pub fn at(&self, residual: &Residual<'a>, instant: Instant, errors: &mut [f64]) -> f64 {
        let (Goal { at_end, outflux, gauge, .. }, model) = (self.goal, residual.space.model);
        let Some(widening) = self.widening else { return 0.0 };
        let mut add = |pieces: &[Piece], quantity: &dyn Fn(&Piece, &[f64]) -> f64| {
            Placed::new(residual, widening, pieces).add(
                instant.states[instant.nearer()],
                quantity,
                edges::hidden,
                errors,
            )
        };
        let has_final = instant.is_end() && !at_end.is_zero();
        let of_final = |piece: &Piece, state: &[f64]| {
            if has_final { jump(model, (at_end, instant.t), piece, state) } else { 0.0 }
        };
        let mut sum = if has_final { add(&pieces_of(model, at_end), &of_final) } else { 0.0 };
        if !instant.has_passing_fronts() {
            return sum;
        }
        for boundary in 0..model.boundaries.len() {
            let parts = || outflux.iter().filter(|part| part.boundary == boundary);
            // A goal's flux counts what has left, like a weight beyond the boundary.
            let of_state = |piece: &Piece, state: &[f64]| {
                let bed = model.bed_at(piece.place);
                let of_part = |Outflux { variable, weight, .. }: &Outflux| {
                    instant.fall(|t| weight.at(piece.place, t, bed, &[])) * state[*variable]
                };
                edges::OF_BOUNDARY * (of_final(piece, state) + parts().map(of_part).sum::<f64>())
            };
            if has_final || parts().next().is_some() {
                sum += add(&thinned(model.survey.outline(boundary)), &of_state);
            }
        }
        let gauge = gauge.as_ref().filter(|gauge| gauge.statistic == Statistic::Integral);
        sum + gauge.map_or(0.0, |gauge| at_gauge(residual, widening, gauge, instant, errors))
    }
}
