//! The cells of a mesh that hide a pulse of the data.

use crate::datum::Datum;
use crate::packs::of_blocks;
use crate::survey::{ACROSS, pairs};
use slackwater_grid::Cells;
use slackwater_grid::reduce::{EMPTY, hull, range};
use slackwater_quads::{Points, Quads};

/// A pulse is hidden from this share of the spread on.
const HIDDEN: f64 = 0.25;
/// A first look takes so many points across each part of a cell. It is enough where a formula cannot vary by more than this share of
/// the spread.
const FIRST_LOOK: usize = 3;
const FLAT: f64 = 0.03;

/// The ranges of a quantity in one cell, and of its means on the cell's parts.
#[derive(Clone, Copy)]
struct Outline {
    values: [f64; 2],
    means: [f64; 2],
}

/// Evenly spread points, in a cell that is cut into so many `parts` in each direction.
struct Lattice {
    parts: usize,
    per_part: usize,
    within: Points,
}

impl Lattice {
    fn new(parts: usize, per_part: usize) -> Self {
        let count = parts * per_part;
        let along: Vec<f64> = (0..count).map(|own| (2 * own + 1) as f64 / count as f64 - 1.0).collect();
        Self { parts, per_part, within: pairs(&along) }
    }

    fn outline(&self, values: &[f64]) -> Outline {
        let (&Self { parts, per_part, .. }, mut means) = (self, vec![0.0; self.parts.pow(2)]);
        for (row, values) in values.chunks(parts * per_part).enumerate() {
            for (mean, values) in means[row / per_part * parts..].iter_mut().zip(values.chunks(per_part)) {
                *mean += values.iter().sum::<f64>() / per_part.pow(2) as f64;
            }
        }
        Outline { values: range(values), means: range(&means) }
    }
}

fn spread(outlines: impl Iterator<Item = Outline>) -> f64 {
    let [low, high] = outlines.map(|outline| outline.values).fold(EMPTY, hull);
    (high - low).max(4e-12 * high.abs())
}

fn outlines(mesh: &Quads, degree: usize, datum: &Datum) -> Vec<Outline> {
    let parts = degree.div_ceil(2).max(1);
    let per_part = (3 * ACROSS).div_ceil(parts * mesh.cells().isqrt()).max(2);
    let [sparse, dense] = [per_part.min(FIRST_LOOK), per_part].map(|count| Lattice::new(parts, count));
    let first_look = |cell: usize, _: &mut [_]| {
        let places = mesh.places(cell, &sparse.within);
        // The points stay half their distance away from the sides.
        let widened = |[from, to]: [f64; 2]| {
            let margin = (to - from) / (parts * sparse.per_part - 1) as f64;
            [from - margin, to + margin]
        };
        let [low, high] = datum.bounds(places.each_ref().map(|values| widened(range(values))));
        (sparse.outline(&datum.on(&places)), high - low)
    };
    let rough = of_blocks(mesh.cells(), sparse.within[0].len(), 0, first_look);
    let flat = FLAT * spread(rough.iter().map(|(outline, _)| *outline));
    of_blocks(mesh.cells(), dense.within[0].len(), 0, |cell, _| match rough[cell] {
        (outline, variation) if variation <= flat || sparse.per_part == per_part => outline,
        _ => dense.outline(&datum.on(&mesh.places(cell, &dense.within))),
    })
}

/// In each the quantity goes well beyond the means of the cell's quarters and of its neighbours' own. A jump or a steep ramp is not
/// hidden, and nor is the roughness of a raster.
pub fn hiding_cells(mesh: &Quads, degree: usize, datum: &Datum) -> Vec<usize> {
    if datum.expr.as_number().is_some() || datum.raster.is_some() {
        return vec![];
    }
    let outlines = outlines(mesh, degree, datum);
    let margin = HIDDEN * spread(outlines.iter().copied());
    let hides = |&cell: &usize| {
        let [least, most] = outlines[cell].values;
        let exceeds = |[low, high]: [f64; 2]| least < low - margin || most > high + margin;
        let around = mesh.neighbours(cell).flat_map(|next| mesh.neighbours(next).chain([next]));
        exceeds(outlines[cell].means)
            && exceeds(around.map(|other| outlines[other].means).fold(outlines[cell].means, hull))
    };
    (0..mesh.cells()).filter(hides).collect()
}
