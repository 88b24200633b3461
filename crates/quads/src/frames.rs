//! The local shape of a cell.

use crate::domain::Points;
use slackwater_basis::{Matrix, lagrange, lagrange_slope, lobatto_nodes};

/// A point of a cell, with the derivatives of its place along the cell's two directions. Those span 1 across the cell.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    pub place: [f64; 2],
    pub tangents: [[f64; 2]; 2],
}

impl Frame {
    /// Negative if the two directions turn clockwise.
    pub fn signed_area(&self) -> f64 {
        let [along, up] = self.tangents;
        along[0] * up[1] - along[1] * up[0]
    }

    /// For each direction, the normal of the lines that cross it, times their length. `orientation` is the sign of the area.
    pub fn normals(&self, orientation: f64) -> [[f64; 2]; 2] {
        let [along, up] = self.tangents.map(|tangent| tangent.map(|part| orientation * part));
        [[up[1], -up[0]], [-along[1], along[0]]]
    }

    /// The change of the cell's coordinates that leads to a place, to first order.
    pub(crate) fn towards(&self, place: [f64; 2]) -> [f64; 2] {
        let miss = [0, 1].map(|axis| place[axis] - self.place[axis]);
        self.normals(1.0).map(|normal| 2.0 * (normal[0] * miss[0] + normal[1] * miss[1]) / self.signed_area())
    }

    /// The entries xx, xy and yy of the symmetric matrix that gives the cell's width in each direction.
    pub fn widths(&self) -> [f64; 3] {
        let product =
            |a: usize, b: usize| self.tangents.iter().map(|tangent| tangent[a] * tangent[b]).sum::<f64>();
        let area = self.signed_area().abs();
        let norm = (product(0, 0) + product(1, 1) + 2.0 * area).sqrt();
        [product(0, 0) + area, product(0, 1), product(1, 1) + area].map(|entry| entry / norm)
    }
}

/// Takes a cell as the polynomial through its exact places at Lobatto's points, which its neighbours share.
pub struct Sampler {
    /// Those points, row by row, between −1 and 1.
    pub(crate) points: Points,
    values: Matrix,
    slopes: Matrix,
}

impl Sampler {
    /// For a scheme of this degree, at all pairs of the `targets`. Two degrees more than the scheme's are the most whose
    /// terms Gauss's rule still integrates exactly, which keeps a uniform stream uniform.
    pub fn new(degree: usize, targets: &[f64]) -> Self {
        let nodes = lobatto_nodes(degree + 3);
        let matrix = |entry: &dyn Fn(usize, f64) -> f64| {
            Matrix::from_fn(targets.len(), nodes.len(), |target, node| entry(node, targets[target]))
        };
        Self {
            points: [
                nodes.repeat(nodes.len()),
                nodes.iter().flat_map(|&node| vec![node; nodes.len()]).collect(),
            ],
            values: matrix(&|node, at| lagrange(&nodes, node, at)),
            slopes: matrix(&|node, at| 2.0 * lagrange_slope(&nodes, node, at)),
        }
    }

    /// The coordinates of its points in either direction.
    pub(crate) fn nodes(&self) -> &[f64] {
        &self.points[0][..self.values.row(0).len()]
    }

    /// Row by row, from the `places` of its points.
    pub(crate) fn frames(&self, places: &Points, origin: [f64; 2]) -> Vec<Frame> {
        let (count, nodes) = (self.values.rows(), self.values.row(0).len());
        let dot = |weights: &[f64], value: &dyn Fn(usize) -> f64| -> f64 {
            weights.iter().enumerate().map(|(node, weight)| weight * value(node)).sum()
        };
        let mut frames = vec![Frame { place: [0.0; 2], tangents: [[0.0; 2]; 2] }; count * count];
        for (axis, places) in places.iter().enumerate() {
            for column in 0..count {
                let [values, slopes] = [&self.values, &self.slopes].map(|matrix| {
                    let on_row =
                        |row: usize| dot(matrix.row(column), &|node| places[row * nodes + node] - places[0]);
                    (0..nodes).map(on_row).collect::<Vec<_>>()
                });
                for (row, frame) in frames[column..].iter_mut().step_by(count).enumerate() {
                    frame.place[axis] =
                        origin[axis] + places[0] + dot(self.values.row(row), &|node| values[node]);
                    frame.tangents[0][axis] = dot(self.values.row(row), &|node| slopes[node]);
                    frame.tangents[1][axis] = dot(self.slopes.row(row), &|node| values[node]);
                }
            }
        }
        frames
    }
}
