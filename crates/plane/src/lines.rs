//! What is done along the lines of nodes of a block, one direction after the other (sum factorisation).
//!
//! A field holds its nodes row by row, and a node holds `width` packs. One with directions holds first all packs of ξ at
//! each node, and then those of η. Traces hold the four sides, and each side its nodes.

use crate::packs::{ZERO, plus};
use slackwater_basis::{Basis, Matrix};
use slackwater_formula::Pack;
use slackwater_grid::packed;

/// Runs the body with the number of variables that it takes at once, as a constant. Their sums then stay in registers.
macro_rules! with_group {
    ($width:expr, |$group:ident| $body:expr) => {
        with_group!($width, |$group| $body, 4 3)
    };
    ($width:expr, |$group:ident| $body:expr, $($usual:literal)*) => {
        match $width {
            $($usual => packed!({ const $group: usize = $usual; $body }),)*
            _ => packed!({ const $group: usize = 1; $body }),
        }
    };
}

/// Points that lie `stride` packs apart in a field from the `first` on, each with its weight.
#[derive(Clone, Copy)]
struct Line<'l> {
    field: &'l [Pack],
    first: usize,
    stride: usize,
    weights: &'l [f64],
}

impl Line<'_> {
    #[inline(always)]
    fn add_to<const GROUP: usize>(self, variable: usize, sums: &mut [Pack; GROUP]) {
        let mut first = self.first + variable;
        for &weight in self.weights {
            let packs = &self.field[first..first + GROUP];
            for own in 0..GROUP {
                sums[own] = plus(sums[own], weight, packs[own]);
            }
            first += self.stride;
        }
    }
}

/// Sets the packs of one point to the weighted sum over some lines.
macro_rules! sum_up {
    ($group:ident, $out:expr, $($line:expr),+) => {
        for (index, out) in $out.as_chunks_mut::<$group>().0.iter_mut().enumerate() {
            let mut sums = [ZERO; $group];
            $($line.add_to(index * $group, &mut sums);)+
            *out = sums;
        }
    };
}

/// The node that has this place on a line in one direction.
#[inline(always)]
pub fn node_on(n: usize, direction: usize, line: usize, place: usize) -> usize {
    if direction == 0 { line * n + place } else { place * n + line }
}

pub struct Lines {
    n: usize,
    /// The weights for the values on the two faces, and for their outward parts.
    to_faces: [[Vec<f64>; 2]; 2],
    /// For each node, the weak derivative's part from the nodes.
    of_nodes: Vec<Vec<f64>>,
    /// For each node, its part from the values on the two faces, and from their outward parts.
    of_faces: Vec<[[f64; 2]; 2]>,
}

impl Lines {
    pub fn new(basis: &Basis) -> Self {
        let (n, derivative) = (basis.nodes(), &basis.derivative);
        let to_face =
            |face: usize, sign: f64| basis.to_faces.row(face).iter().map(|own| sign * own).collect();
        let of_faces = |node: usize| {
            [1.0, -1.0].map(|sign| [sign * derivative.row(node)[n], derivative.row(node)[n + 1]])
        };
        Self {
            n,
            to_faces: [1.0, -1.0].map(|sign| [to_face(0, sign), to_face(1, 1.0)]),
            of_nodes: (0..n).map(|node| derivative.row(node)[..n].into()).collect(),
            of_faces: (0..n).map(of_faces).collect(),
        }
    }

    /// One line of nodes, each of which holds so many packs. Those that count start at `offset`.
    #[inline(always)]
    fn nodes<'l>(
        &self,
        field: &'l [Pack],
        [per_node, offset]: [usize; 2],
        [direction, line]: [usize; 2],
        weights: &'l [f64],
    ) -> Line<'l> {
        let [first, next] = [node_on(self.n, direction, line, 0), node_on(self.n, direction, 0, 1)];
        Line { field, first: first * per_node + offset, stride: next * per_node, weights }
    }

    /// The two points in which that line meets the faces.
    #[inline(always)]
    fn ends<'l>(
        &self,
        field: &'l [Pack],
        width: usize,
        [direction, line]: [usize; 2],
        weights: &'l [f64],
    ) -> Line<'l> {
        Line { field, first: (2 * direction * self.n + line) * width, stride: self.n * width, weights }
    }

    pub fn traces(&self, width: usize, field: &[Pack], out: &mut [Pack]) {
        self.on_sides(field, width, false, out);
    }

    /// The outward part of a field with directions.
    pub fn outward_traces(&self, width: usize, fluxes: &[Pack], out: &mut [Pack]) {
        self.on_sides(fluxes, width, true, out);
    }

    fn on_sides(&self, field: &[Pack], width: usize, is_outward: bool, out: &mut [Pack]) {
        let (n, outward) = (self.n, usize::from(is_outward));
        with_group!(width, |GROUP| for side in 0..4 {
            let (direction, weights) = (side / 2, &self.to_faces[outward][side % 2]);
            let layout = [(1 + outward) * width, outward * direction * width];
            for line in 0..n {
                sum_up!(
                    GROUP,
                    out[(side * n + line) * width..][..width],
                    self.nodes(field, layout, [direction, line], weights)
                );
            }
        });
    }

    /// The derivatives in ξ and η of a field that is to have these values on the faces.
    pub fn derivative(&self, width: usize, field: &[Pack], faces: &[Pack], out: &mut [Pack]) {
        let n = self.n;
        with_group!(width, |GROUP| for direction in 0..2 {
            for (place, (of_nodes, [of_faces, _])) in self.of_nodes.iter().zip(&self.of_faces).enumerate() {
                for line in 0..n {
                    sum_up!(
                        GROUP,
                        out[(2 * node_on(n, direction, line, place) + direction) * width..][..width],
                        self.nodes(field, [width, 0], [direction, line], of_nodes),
                        self.ends(faces, width, [direction, line], of_faces)
                    );
                }
            }
        });
    }

    /// The weak divergence of a field with directions, which is to have these `outward` parts. An empty field is zero.
    pub fn divergence(&self, width: usize, fluxes: &[Pack], outward: &[Pack], out: &mut [Pack]) {
        let (n, count) = (self.n, if fluxes.is_empty() { 0 } else { self.n });
        with_group!(width, |GROUP| for row in 0..n {
            for column in 0..n {
                sum_up!(
                    GROUP,
                    out[(row * n + column) * width..][..width],
                    self.nodes(fluxes, [2 * width, 0], [0, row], &self.of_nodes[column][..count]),
                    self.ends(outward, width, [0, row], &self.of_faces[column][1]),
                    self.nodes(fluxes, [2 * width, width], [1, column], &self.of_nodes[row][..count]),
                    self.ends(outward, width, [1, column], &self.of_faces[row][1])
                );
            }
        });
    }
}

/// Applies a matrix in both directions. It may change the number of nodes.
pub fn in_both_directions(matrix: &Matrix, width: usize, field: &[Pack], out: &mut [Pack]) {
    let (count, n) = (matrix.rows(), matrix.row(0).len());
    let mut half = vec![ZERO; n * width];
    with_group!(width, |GROUP| for column in 0..count {
        for line in 0..n {
            let along = Line { field, first: line * n * width, stride: width, weights: matrix.row(column) };
            sum_up!(GROUP, half[line * width..][..width], along);
        }
        for row in 0..count {
            let up = Line { field: &half, first: 0, stride: width, weights: matrix.row(row) };
            sum_up!(GROUP, out[(row * count + column) * width..][..width], up);
        }
    });
}
