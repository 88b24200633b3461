//! Many points of a domain, at which its data are looked at before there is a mesh.

use crate::datum::Datum;
use slackwater_error::Result;
use slackwater_grid::reduce::{EMPTY, range};
use slackwater_grid::{Cells, Mesh, divide};
use slackwater_quads::{Domain, Points, Quads, Side};
use std::sync::Arc;

/// About so many points lie across the domain, and in a mapped square so many cells.
pub const ACROSS: usize = 160;
const CELLS: usize = 16;
/// A quantity jumps from this share of its spread on.
const NOTICEABLE: f64 = 1e-3;

pub struct Survey {
    pub mesh: Quads,
    /// Cell by cell, and in each row by row with its sides.
    pub points: Points,
    per_row: usize,
}

/// A short piece of a curve.
#[derive(Clone, Copy)]
pub struct Piece {
    /// A place just beside it, and one on its other side unless it is a boundary.
    pub place: [f64; 2],
    pub beyond: Option<[f64; 2]>,
    pub normal: [f64; 2],
    pub length: f64,
}

fn unit([x, y]: [f64; 2]) -> [f64; 2] {
    [x, y].map(|part| part / x.hypot(y))
}

/// All pairs of these coordinates, row by row.
pub fn pairs(along: &[f64]) -> Points {
    [along.repeat(along.len()), along.iter().flat_map(|&own| vec![own; along.len()]).collect()]
}

impl Survey {
    /// Cells end on the `pins` in ξ and η.
    pub fn new(domain: Arc<Domain>, pins: &[Vec<f64>; 2]) -> Result<Self> {
        let lines = |pins: &[f64]| {
            Mesh::pinned([0.0, 1.0], if domain.is_from_file() { 1 } else { CELLS + pins.len() }, pins)
        };
        let mesh = Quads::new(domain.clone(), [lines(&pins[0])?, lines(&pins[1])?])?;
        let per_row = (ACROSS / mesh.cells().isqrt()).max(3);
        // A place on the domain's very edge may lie outside a formula's own by rounding.
        let within = pairs(&divide(-1.0 + 1e-9, 1.0 - 1e-9, per_row - 1).collect::<Vec<_>>());
        let mut points = Points::default();
        for cell in 0..mesh.cells() {
            points.iter_mut().zip(mesh.places(cell, &within)).for_each(|(all, own)| all.extend(own));
        }
        Ok(Self { mesh, points, per_row })
    }

    pub fn place(&self, point: usize) -> [f64; 2] {
        self.points.each_ref().map(|values| values[point])
    }

    /// A rule of Gauss on tiles of this width sees all that the survey does.
    pub fn widest_tile(&self) -> f64 {
        2.0 * self.mesh.areas.iter().sum::<f64>().sqrt() / ACROSS as f64
    }

    /// The distance across the domain.
    pub fn diameter(&self) -> f64 {
        let [x, y] = self.mesh.bounds.map(|[from, to]| to - from);
        x.hypot(y)
    }

    /// Each cell along a boundary, with its side.
    fn sides_on(&self, boundary: usize) -> impl Iterator<Item = (usize, usize)> {
        let sides = (0..4 * self.mesh.cells()).map(|own| (own / 4, own % 4));
        sides.filter(move |&(cell, side)| self.mesh.beyond(cell, side) == Side::Boundary(boundary))
    }

    /// The outward normal of a boundary, roughly, on the side of a cell that lies nearest to a place.
    pub fn normal_near(&self, place: [f64; 2], boundary: usize) -> [f64; 2] {
        let distance = |&(cell, _): &(usize, usize)| {
            (0..2).map(|axis| (self.mesh.centres[cell].place[axis] - place[axis]).powi(2)).sum::<f64>()
        };
        self.sides_on(boundary)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .map_or([1.0, 0.0], |(cell, side)| unit(self.outward(cell, side)))
    }

    /// The outward normal of a cell's side times its length, roughly.
    fn outward(&self, cell: usize, side: usize) -> [f64; 2] {
        self.mesh.centres[cell].normals(self.mesh.orientation * (2.0 * (side % 2) as f64 - 1.0))[side / 2]
    }

    /// The pieces of a boundary.
    pub fn outline(&self, boundary: usize) -> impl Iterator<Item = Piece> {
        self.sides_on(boundary).map(|(cell, side)| {
            let (mut within, [x, y]) = ([vec![0.0], vec![0.0]], self.outward(cell, side));
            within[side / 2][0] = (1.0 - 1e-6) * (2.0 * (side % 2) as f64 - 1.0);
            let inside = self.mesh.places(cell, &within).map(|values| values[0]);
            Piece { place: inside, beyond: None, normal: unit([x, y]), length: x.hypot(y) }
        })
    }

    /// The piece of the curve on which a switch vanishes, between two `sides` on a segment that starts at a point. It stands for the
    /// length from one such crossing to the next.
    fn piece(&self, switch: &Datum, [start, end]: [usize; 2], sides: [[f64; 2]; 2]) -> Piece {
        let n = self.per_row;
        let (step, row) = if end == start + 1 { (n, start / n % n) } else { (1, start % n) };
        let beside = if row + 1 < n { start + step } else { start - step };
        let [along, across] =
            [end, beside].map(|point| [0, 1].map(|axis| self.place(point)[axis] - self.place(start)[axis]));
        let nudge = 1e-3 * along[0].hypot(along[1]);
        let normal = unit(
            [[nudge, 0.0], [0.0, nudge]]
                .map(|[x, y]| switch.at([sides[0][0] + x, sides[0][1] + y]) - switch.at(sides[0])),
        );
        let area = (along[0] * across[1] - along[1] * across[0]).abs();
        let crossed: f64 = [along, across].iter().map(|[x, y]| (x * normal[0] + y * normal[1]).abs()).sum();
        // Two cells share the rows on their sides.
        let share = if row == 0 || row + 1 == n { 0.5 } else { 1.0 };
        Piece { place: sides[0], beyond: Some(sides[1]), normal, length: share * area / crossed }
    }

    /// About so many places, spread over the domain or over one of its boundaries.
    pub fn some(&self, count: usize, boundary: Option<usize>) -> Points {
        let (n, last) = (self.per_row, self.per_row - 1);
        let of_cell = |cell: usize| {
            let on_boundary =
                [0, 1, 2, 3].map(|side| Some(self.mesh.beyond(cell, side)) == boundary.map(Side::Boundary));
            let is_taken = move |point: &usize| {
                let is_on =
                    |side: usize| on_boundary[side] && [point % n, point / n][side / 2] == side % 2 * last;
                boundary.is_none() || (0..4).any(is_on)
            };
            let count = if boundary.is_none() || on_boundary.contains(&true) { n * n } else { 0 };
            (0..count).filter(is_taken).map(move |point| cell * n * n + point)
        };
        let all: Vec<usize> = (0..self.mesh.cells()).flat_map(of_cell).collect();
        let stride = (all.len() / count) | 1;
        self.points
            .each_ref()
            .map(|values| all.iter().skip(stride / 2).step_by(stride).map(|&point| values[point]).collect())
    }

    /// The least and the greatest value, or else a place where there is none.
    pub fn range(&self, datum: &Datum) -> std::result::Result<[f64; 2], [f64; 2]> {
        if let Some(value) = datum.expr.as_number().filter(|value| value.is_finite()) {
            return Ok([value; 2]);
        }
        let values = datum.on(&self.points);
        values
            .iter()
            .position(|value| !value.is_finite())
            .map_or(Ok(range(&values)), |point| Err(self.place(point)))
    }

    /// Whether a quantity jumps at a place.
    pub fn jumps_at(&self, datum: &Datum, [x, y]: [f64; 2]) -> bool {
        let nudge = 1e-7 * self.diameter();
        let around = [[nudge, 0.0], [-nudge, 0.0], [0.0, nudge], [0.0, -nudge]];
        let [low, high] = range(&around.map(|[dx, dy]| datum.at([x + dx, y + dy])));
        high > low && self.range(datum).is_ok_and(|[least, most]| high - low > NOTICEABLE * (most - least))
    }

    /// The pieces of the curves on which a quantity jumps.
    pub fn jumps<'s>(&'s self, datum: &'s Datum) -> impl Iterator<Item = Piece> + 's {
        datum.switches().flat_map(move |switch| {
            let [low, high] = self.range(datum).unwrap_or(EMPTY);
            let (signs, n) = (switch.on(&self.points), self.per_row);
            // Each point is compared with the next one in its row and in its column. A switch may vanish on a cell's side.
            let segments = (0..signs.len()).flat_map(move |point| {
                [(1, point % n), (n, point / n % n)]
                    .into_iter()
                    .filter(move |(_, own)| own + 1 < n)
                    .map(move |(step, _)| [point, point + step])
            });
            let crossed = segments.filter(move |&[a, b]| {
                signs[a].min(signs[b]) <= 1e-6 * (signs[a] - signs[b]).abs()
                    && signs[a].max(signs[b]) >= -1e-6 * (signs[a] - signs[b]).abs()
                    && signs[a] != signs[b]
            });
            crossed.filter_map(move |ends| {
                let [from, to] = ends.map(|point| self.place(point));
                let at = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
                let root = crate::quadrature::root(|share| switch.at(at(share)), [-1e-5, 1.0 + 1e-5]);
                let sides = [root - 1e-7, root + 1e-7].map(at);
                ((datum.at(sides[0]) - datum.at(sides[1])).abs() > NOTICEABLE * (high - low))
                    .then(|| self.piece(&switch, ends, sides))
                    .filter(|_| high > low)
            })
        })
    }
}
