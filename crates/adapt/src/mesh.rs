//! Faces that follow the error. With an error c h^p per unit of length, cells of width h ∝ c^(−1/(p+1)) share it equally.

use crate::place::{self, Wish};
use slackwater_error::Result;
use slackwater_grid::{Mesh, Step};

/// This share of the cells keeps the old mesh's proportions. A doubling then refines every region, so that the
/// difference between two levels says something about all of them.
const KEPT: f64 = 0.6;
/// The greatest slope of h(x). Neighbours differ by e to this, and by a little more where a face moves onto a jump.
const GROWTH: f64 = 0.25;

pub struct Grading<'a> {
    pub old: &'a Mesh,
    /// In each old cell.
    pub errors: &'a [f64],
    pub order: f64,
    /// The sorted places at which the data jump. Faces go there.
    pub jumps: &'a [f64],
}

impl Grading<'_> {
    /// The cells per unit of length along the domain, which add up to `cells`, and are at most `densest` where they may be.
    fn wishes(&self, cells: usize, densest: f64) -> Vec<Wish> {
        let roots: Vec<f64> =
            self.errors.iter().map(|error| error.powf((self.order + 1.0).recip())).collect();
        let (total, kept) = (roots.iter().sum::<f64>(), KEPT * cells as f64 / roots.len() as f64);
        let uniform = cells as f64 / self.old.widths().iter().sum::<f64>();
        let at = |scale: f64| {
            let wish = |(faces, root): (&[f64], &f64)| {
                let (span, share) = (
                    Step { start: faces[0], end: faces[1], ..Step::ANY },
                    if total > 0.0 { root / total } else { 0.0 },
                );
                let floor = (kept * (1e3 * scale).min(1.0) / span.k()).max(1e-6 * uniform * scale);
                Wish { span, rate: floor.max((scale * cells as f64 * share / span.k()).min(densest)) }
            };
            place::graded(
                &self.old.faces().windows(2).zip(&roots).map(wish).collect::<Vec<_>>(),
                GROWTH,
                self.jumps,
            )
        };
        let narrow = |[low, high]: [f64; 2], _| {
            let middle = low.sqrt() * high.sqrt();
            if place::count(&at(middle)) < cells as f64 { [middle, high] } else { [low, middle] }
        };
        at((0..18).fold([1e-6, 1e6], narrow)[1])
    }

    pub fn mesh(&self, cells: usize, densest: f64) -> Result<Mesh> {
        let wishes = self.wishes(cells, densest);
        let scale = cells as f64 / place::count(&wishes);
        // The number of cells up to the end of each wish, and the faces that are pinned to one of those.
        let (mut counts, mut pins) = (vec![0.0], vec![(0, 0)]);
        for (index, wish) in wishes.iter().enumerate() {
            counts.push(counts[index] + scale * wish.rate * wish.span.k());
            let face = counts[index + 1].round() as usize;
            if self.jumps.contains(&wish.span.end) && face >= pins[pins.len() - 1].0 + 2 && face + 2 <= cells
            {
                pins.push((face, index + 1));
            }
        }
        pins.push((cells, wishes.len()));
        let mut faces = vec![wishes[0].span.start];
        for pair in pins.windows(2) {
            let [(first, from), (last, to)] = [pair[0], pair[1]];
            for face in first + 1..last {
                let count = counts[from]
                    + (counts[to] - counts[from]) * (face - first) as f64 / (last - first) as f64;
                let index = counts.partition_point(|&before| before <= count) - 1;
                faces.push(wishes[index].span.start + (count - counts[index]) / (scale * wishes[index].rate));
            }
            faces.push(wishes[to - 1].span.end);
        }
        Mesh::new(faces)
    }

    /// The error that the old cells predict for another mesh.
    pub fn error_on(&self, mesh: &Mesh) -> f64 {
        let (mut error, mut new) = (0.0, 0);
        for ((old, width), own) in self.old.faces().windows(2).zip(self.old.widths()).zip(self.errors) {
            let mut x = old[0];
            while x < old[1] {
                let end = old[1].min(mesh.faces()[new + 1]);
                error += own * (end - x) / width * (mesh.widths()[new] / width).powf(self.order);
                (x, new) = (end, new + usize::from(end == mesh.faces()[new + 1]));
            }
        }
        error
    }
}
