//! The minmod limiter of Cockburn and Shu (1989), in characteristic fields. It spares smooth extrema.

use super::Operator;
use slackwater_grid::reduce::max_abs_of_each;
use slackwater_grid::with_size;
use slackwater_law::Waves;

/// An extremum is smooth if the curvatures of three neighbouring cells agree within this factor.
const SMOOTH: f64 = 3.0;

pub struct Limiter {
    /// The share of the difference to a neighbour that a slope may take. Only the cautious half keeps a flux that is
    /// not convex on the entropy solution.
    reach: f64,
    /// Across each face, the change of the means. It is NaN on a boundary, which limits nothing.
    differences: Vec<f64>,
    waves: Waves,
    /// The cells whose slopes have changed since this was last cleared.
    pub changed: Vec<usize>,
}

/// A NaN bound is no bound.
#[inline(always)]
fn minmod(slope: f64, bounds: [f64; 2]) -> f64 {
    let mut least = slope.abs();
    for bound in bounds {
        let bound = if slope > 0.0 { bound } else { -bound };
        least = if bound < least { bound } else { least };
    }
    (if least > 0.0 { least } else { 0.0 }).copysign(slope)
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Limiter {
    pub fn new(convex: bool) -> Self {
        Self {
            reach: if convex { 1.0 } else { 0.5 },
            differences: vec![],
            waves: Waves::default(),
            changed: vec![],
        }
    }

    /// Over a bed it limits the surface, and not the depth.
    pub fn limit(&mut self, operator: &Operator, u: &mut [f64]) {
        let (m, cells, lift, shapes) =
            (operator.model.m, operator.mesh.cells(), operator.lift(), &operator.geometry.shapes);
        self.differences.resize((cells + 1) * m, f64::NAN);
        with_size!(m, |m| {
            let pairs = u.chunks_exact(2 * m).zip(u[2 * m..].chunks_exact(2 * m));
            for (difference, (left, right)) in self.differences[m..].chunks_exact_mut(m).zip(pairs) {
                for i in 0..m {
                    difference[i] = self.reach * (right[i] - left[i]);
                }
            }
        });
        for (difference, pair) in self.differences[m..].chunks_exact_mut(m).zip(shapes.windows(2)) {
            difference[0] += self.reach * lift * (pair[1][0] - pair[0][0]);
        }
        if operator.model.is_periodic() {
            let rise =
                shapes.first().zip(shapes.last()).map_or(0.0, |(first, last)| lift * (first[0] - last[0]));
            for i in 0..m {
                self.differences[i] =
                    self.reach * (u[i] - u[(cells - 1) * 2 * m + i] + if i == 0 { rise } else { 0.0 });
                self.differences[cells * m + i] = self.differences[i];
            }
        }
        let mut sizes = [0.0; slackwater_data::MAX_VARIABLES];
        max_abs_of_each(u, &mut sizes[..m]);
        with_size!(m, |m| {
            for (j, cell) in u.chunks_exact_mut(2 * m).enumerate() {
                let (rest, around) =
                    (shapes.get(j).map_or(0.0, |shape| lift * shape[1]), &self.differences[j * m..][..2 * m]);
                let exceeds = |i: usize| {
                    let slope = cell[m + i] + if i == 0 { rest } else { 0.0 };
                    (minmod(slope, [around[i], around[m + i]]) - slope).abs() > 1e-13 * sizes[i]
                };
                if (0..m).any(exceeds) {
                    cell[m] += rest;
                    self.limit_cell(operator, j, cell);
                    cell[m] -= rest;
                }
            }
        });
    }

    fn limit_cell(&mut self, operator: &Operator, j: usize, cell: &mut [f64]) {
        let (m, cells, h) = (operator.model.m, operator.mesh.cells() as isize, operator.mesh.widths());
        let (mean, slopes) = cell.split_at_mut(m);
        operator.model.law.waves(mean, &mut self.waves);
        let wrap = |index: isize| {
            (if (0..cells).contains(&index) { index } else { index.rem_euclid(cells) }) as usize
        };
        // Near a boundary, the curvatures come from the nearest cells that have one.
        let inner =
            |cell: isize| if operator.model.is_periodic() { cell } else { cell.min(cells - 2).max(1) };
        for (_, right, left) in self.waves.fields() {
            let across = |face: usize| dot(left, &self.differences[face * m..][..m]);
            let slope = dot(left, slopes);
            let change = minmod(slope, [across(j), across(j + 1)]) - slope;
            let curvature = |cell: isize| {
                let gradient = |face: isize| across(wrap(face)) / (h[wrap(face - 1)] + h[wrap(face)]);
                (gradient(cell + 1) - gradient(cell))
                    / (h[wrap(cell - 1)] + 2.0 * h[wrap(cell)] + h[wrap(cell + 1)])
            };
            let is_smooth = || {
                let at = |offset: isize| curvature(inner(j as isize + offset));
                let own = at(0);
                // A parabola of that curvature asks for no more of a change than this.
                let within = change.abs() * self.reach <= 12.0 * (own * h[j] * h[j]).abs();
                within
                    && [-1, 1].into_iter().all(|offset| (1.0 / SMOOTH..SMOOTH).contains(&(at(offset) / own)))
            };
            if change != 0.0 && !is_smooth() {
                // Where the capacity has a slope, the state's slope holds some of the mass.
                let [volume, tilt] = operator.mass(j);
                for ((mean, slope), right) in mean.iter_mut().zip(&mut *slopes).zip(right) {
                    (*mean, *slope) = (*mean - tilt / volume * change * right, *slope + change * right);
                }
                self.changed.push(j);
            }
        }
    }
}
