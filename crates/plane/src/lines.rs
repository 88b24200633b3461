//! What is done along the lines of nodes of a block, one direction after the other (sum factorisation).
//!
//! A field holds its nodes row by row, and a node holds `width` packs. One with directions holds first all packs of ξ at
//! each node, and then those of η. Traces hold the four sides, and each side its nodes.

use crate::packs::{ZERO, plus};
use slackwater_basis::{Basis, Matrix};
use slackwater_formula::Pack;
use slackwater_grid::packed;

/// Runs the body with the number of variables that it takes at once as a constant, so that their sums stay in registers. For the
/// usual degrees the nodes of a line are one too, so that its loop unrolls.
macro_rules! with_group {
    ($width:ident, $count:expr, |$group:ident, $n:ident| $body:expr) => {
        with_group!($width, $count, |$group, $n| $body, (4, 3) (4, 4) (4, 5) (4, 6) (3, 3) (3, 4) (3, 5) (3, 6))
    };
    ($width:ident, $count:expr, |$group:ident, $n:ident| $body:expr, $(($variables:literal, $nodes:literal))*) => {
        match ($width, $count) {
            $(($variables, $nodes) => packed!({ const $group: usize = $variables; let ($width, $n): (usize, usize) = ($variables, $nodes); $body }),)*
            (4, $n) => packed!({ const $group: usize = 4; $body }),
            (3, $n) => packed!({ const $group: usize = 3; $body }),
            (_, $n) => packed!({ const $group: usize = 1; $body }),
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
    fn only_if(self, counts: bool) -> Self {
        Self { weights: if counts { self.weights } else { &[] }, ..self }
    }

    #[inline(always)]
    fn add_to<const GROUP: usize>(self, variable: usize, sums: &mut [Pack; GROUP]) {
        let Some(last) = self.weights.len().checked_sub(1) else { return };
        let field = &self.field[self.first + variable..][..last * self.stride + GROUP];
        for (point, &weight) in self.weights.iter().enumerate() {
            for own in 0..GROUP {
                sums[own] = plus(sums[own], weight, field[point * self.stride + own]);
            }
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

/// One line of `n` nodes, each of which holds so many packs. Those that count start at `offset`.
#[inline(always)]
fn nodes<'l>(
    n: usize,
    field: &'l [Pack],
    [per_node, offset]: [usize; 2],
    [direction, line]: [usize; 2],
    weights: &'l [f64],
) -> Line<'l> {
    let [first, next] = [node_on(n, direction, line, 0), node_on(n, direction, 0, 1)];
    Line { field, first: first * per_node + offset, stride: next * per_node, weights: &weights[..n] }
}

/// The two points in which that line meets the faces.
#[inline(always)]
fn ends<'l>(
    n: usize,
    field: &'l [Pack],
    width: usize,
    [direction, line]: [usize; 2],
    weights: &'l [f64; 2],
) -> Line<'l> {
    Line { field, first: (2 * direction * n + line) * width, stride: n * width, weights }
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

    pub fn traces(&self, width: usize, field: &[Pack], out: &mut [Pack]) {
        self.on_sides::<0>(field, width, out);
    }

    /// The outward part of a field with directions.
    pub fn outward_traces(&self, width: usize, fluxes: &[Pack], out: &mut [Pack]) {
        self.on_sides::<1>(fluxes, width, out);
    }

    fn on_sides<const OUTWARD: usize>(&self, field: &[Pack], width: usize, out: &mut [Pack]) {
        with_group!(width, self.n, |GROUP, n| for line in 0..n {
            for (face, weights) in self.to_faces[OUTWARD].iter().enumerate() {
                sum_up!(
                    GROUP,
                    out[(face * n + line) * width..][..width],
                    nodes(n, field, [(1 + OUTWARD) * width, 0], [0, line], weights)
                );
                sum_up!(
                    GROUP,
                    out[((2 + face) * n + line) * width..][..width],
                    nodes(n, field, [(1 + OUTWARD) * width, OUTWARD * width], [1, line], weights)
                );
            }
        });
    }

    /// The derivatives in ξ and η of a field that is to have these values on the faces.
    pub fn derivative(&self, width: usize, field: &[Pack], faces: &[Pack], out: &mut [Pack]) {
        with_group!(width, self.n, |GROUP, n| for direction in 0..2 {
            for (place, (of_nodes, [of_faces, _])) in self.of_nodes.iter().zip(&self.of_faces).enumerate() {
                for line in 0..n {
                    sum_up!(
                        GROUP,
                        out[(2 * node_on(n, direction, line, place) + direction) * width..][..width],
                        nodes(n, field, [width, 0], [direction, line], of_nodes),
                        ends(n, faces, width, [direction, line], of_faces)
                    );
                }
            }
        });
    }

    /// The weak divergence of a field with directions, which is to have these `outward` parts. An empty field is zero.
    pub fn divergence(&self, width: usize, fluxes: &[Pack], outward: &[Pack], out: &mut [Pack]) {
        match fluxes.is_empty() {
            true => self.add_up::<false>(width, fluxes, outward, out),
            false => self.add_up::<true>(width, fluxes, outward, out),
        }
    }

    fn add_up<const WITH_NODES: bool>(
        &self,
        width: usize,
        fluxes: &[Pack],
        outward: &[Pack],
        out: &mut [Pack],
    ) {
        with_group!(width, self.n, |GROUP, n| for row in 0..n {
            for column in 0..n {
                sum_up!(
                    GROUP,
                    out[(row * n + column) * width..][..width],
                    nodes(n, fluxes, [2 * width, 0], [0, row], &self.of_nodes[column]).only_if(WITH_NODES),
                    ends(n, outward, width, [0, row], &self.of_faces[column][1]),
                    nodes(n, fluxes, [2 * width, width], [1, column], &self.of_nodes[row])
                        .only_if(WITH_NODES),
                    ends(n, outward, width, [1, column], &self.of_faces[row][1])
                );
            }
        });
    }
}

/// Applies a matrix in both directions. It may change the number of nodes.
pub fn in_both_directions(matrix: &Matrix, width: usize, field: &[Pack], out: &mut [Pack]) {
    let (count, n) = (matrix.rows(), matrix.row(0).len());
    let mut half = vec![ZERO; n * width];
    with_group!(width, n, |GROUP, n| for column in 0..count {
        for line in 0..n {
            let along =
                Line { field, first: line * n * width, stride: width, weights: &matrix.row(column)[..n] };
            sum_up!(GROUP, half[line * width..][..width], along);
        }
        for row in 0..count {
            let up = Line { field: &half, first: 0, stride: width, weights: &matrix.row(row)[..n] };
            sum_up!(GROUP, out[(row * count + column) * width..][..width], up);
        }
    });
}
