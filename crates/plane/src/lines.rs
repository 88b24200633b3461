//! What is done along the lines of nodes of a block, one direction after the other (sum factorisation).
//!
//! A field holds its nodes row by row, and a node holds `width` packs. One with directions holds first all packs of ξ at
//! each node, and then those of η. Traces hold the four sides, and each side its nodes.

use crate::packs::{ZERO, plus, times};
use slackwater_basis::{Basis, MAX_NODES, Matrix};
use slackwater_formula::Pack;
use slackwater_grid::packed;

/// Runs the body with the number of nodes as a constant, so that its loops unroll.
macro_rules! with_nodes {
    ($count:expr, |$n:ident| $body:expr) => {
        with_nodes!($count, |$n| $body, 1 2 3 4 5)
    };
    ($count:expr, |$n:ident| $body:expr, $($usual:literal)*) => {
        match $count {
            $($usual => packed!({ let $n: usize = $usual; $body }),)*
            _ => packed!({ let $n: usize = MAX_NODES; $body }),
        }
    };
}

type Row = [f64; MAX_NODES];

pub struct Lines {
    n: usize,
    to_faces: [Row; 2],
    /// The weak derivative's part from the nodes, and from the values on the two faces.
    of_nodes: [Row; MAX_NODES],
    of_faces: [Row; 2],
}

/// The node that has this place on a line in one direction.
#[inline(always)]
pub fn node_on(n: usize, direction: usize, line: usize, place: usize) -> usize {
    if direction == 0 { line * n + place } else { place * n + line }
}

/// The values on one line. Those of two nodes lie `stride` packs apart.
#[inline(always)]
fn line_of(n: usize, field: &[Pack], (direction, line): (usize, usize), stride: usize) -> [Pack; MAX_NODES] {
    let mut values = [ZERO; MAX_NODES];
    for place in 0..n {
        values[place] = field[node_on(n, direction, line, place) * stride];
    }
    values
}

#[inline(always)]
fn weighted(n: usize, weights: &Row, values: &[Pack; MAX_NODES]) -> Pack {
    let mut sum = times(weights[0], values[0]);
    for place in 1..n {
        sum = plus(sum, weights[place], values[place]);
    }
    sum
}

fn row(entries: &[f64]) -> Row {
    std::array::from_fn(|place| entries.get(place).copied().unwrap_or_default())
}

impl Lines {
    pub fn new(basis: &Basis) -> Self {
        let (n, derivative) = (basis.nodes(), &basis.derivative);
        let of_faces = derivative.transposed();
        Self {
            n,
            to_faces: [0, 1].map(|face| row(basis.to_faces.row(face))),
            of_nodes: std::array::from_fn(|node| row(&derivative.row(node.min(n - 1))[..n])),
            of_faces: [0, 1].map(|face| row(of_faces.row(n + face))),
        }
    }

    pub fn traces(&self, width: usize, field: &[Pack], out: &mut [Pack]) {
        self.on_sides([field, field], [width, width], 1.0, out);
    }

    /// The outward part of a field with directions.
    pub fn outward_traces(&self, width: usize, fluxes: &[Pack], out: &mut [Pack]) {
        self.on_sides([fluxes, &fluxes[width..]], [width, 2 * width], -1.0, out);
    }

    fn on_sides(&self, fields: [&[Pack]; 2], [width, stride]: [usize; 2], first_sign: f64, out: &mut [Pack]) {
        let first = self.to_faces[0].map(|weight| first_sign * weight);
        with_nodes!(self.n, |n| for variable in 0..width {
            for direction in 0..2 {
                for line in 0..n {
                    let values = line_of(n, &fields[direction][variable..], (direction, line), stride);
                    out[(2 * direction * n + line) * width + variable] = weighted(n, &first, &values);
                    out[((2 * direction + 1) * n + line) * width + variable] =
                        weighted(n, &self.to_faces[1], &values);
                }
            }
        });
    }

    /// The derivatives in ξ and η of a field that is to have these values on the faces.
    pub fn derivative(&self, width: usize, field: &[Pack], faces: &[Pack], out: &mut [Pack]) {
        with_nodes!(self.n, |n| for variable in 0..width {
            for direction in 0..2 {
                for line in 0..n {
                    let values = line_of(n, &field[variable..], (direction, line), width);
                    let first = faces[(2 * direction * n + line) * width + variable];
                    let second = faces[((2 * direction + 1) * n + line) * width + variable];
                    for place in 0..n {
                        let sum =
                            plus(weighted(n, &self.of_nodes[place], &values), self.of_faces[0][place], first);
                        out[(2 * node_on(n, direction, line, place) + direction) * width + variable] =
                            plus(sum, self.of_faces[1][place], second);
                    }
                }
            }
        });
    }

    /// The weak divergence of a field with directions, which is to have these `outward` parts. An empty field is zero.
    pub fn divergence(&self, width: usize, fluxes: &[Pack], outward: &[Pack], out: &mut [Pack]) {
        with_nodes!(self.n, |n| for variable in 0..width {
            for direction in 0..2 {
                for line in 0..n {
                    let first = outward[(2 * direction * n + line) * width + variable];
                    let second = outward[((2 * direction + 1) * n + line) * width + variable];
                    let values = match fluxes {
                        [] => [ZERO; MAX_NODES],
                        _ => {
                            line_of(n, &fluxes[direction * width + variable..], (direction, line), 2 * width)
                        }
                    };
                    for place in 0..n {
                        let sum = plus(
                            weighted(n, &self.of_nodes[place], &values),
                            -self.of_faces[0][place],
                            first,
                        );
                        let sum = plus(sum, self.of_faces[1][place], second);
                        let out = &mut out[node_on(n, direction, line, place) * width + variable];
                        *out = if direction == 0 { sum } else { plus(*out, 1.0, sum) };
                    }
                }
            }
        });
    }
}

/// Applies a matrix in both directions. It may change the number of nodes.
pub fn in_both_directions(matrix: &Matrix, width: usize, field: &[Pack], out: &mut [Pack]) {
    let count = matrix.rows();
    let rows: [Row; MAX_NODES] = std::array::from_fn(|own| row(matrix.row(own.min(count - 1))));
    let mut half = [[ZERO; MAX_NODES]; MAX_NODES];
    with_nodes!(matrix.row(0).len(), |n| for variable in 0..width {
        for line in 0..n {
            let values = line_of(n, &field[variable..], (0, line), width);
            for column in 0..count {
                half[column][line] = weighted(n, &rows[column], &values);
            }
        }
        for column in 0..count {
            for own in 0..count {
                out[(own * count + column) * width + variable] = weighted(n, &rows[own], &half[column]);
            }
        }
    });
}
