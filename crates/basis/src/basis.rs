//! The polynomials of one degree on a cell, held as their values at Gauss's nodes.

use crate::matrix::Matrix;
use crate::polynomials::{Rule, lagrange, legendre};

/// The estimate of degree 4 works at degree 5.
pub const MAX_NODES: usize = 6;

#[derive(Debug, Clone)]
pub struct Basis {
    pub degree: usize,
    pub rule: Rule,
    /// From the factors of Legendre's polynomials to the values at the nodes, and back.
    pub to_nodes: Matrix,
    pub to_modes: Matrix,
    /// From the values at the nodes to those on the left and on the right face.
    pub to_faces: Matrix,
    /// The weak derivative on a cell of width 1. It takes the values at the nodes, and then those that the left and
    /// the right face are to have.
    pub derivative: Matrix,
}

impl Basis {
    pub fn new(degree: usize) -> Self {
        let (count, rule) = (degree + 1, Rule::gauss(degree + 1));
        let Rule { nodes, weights } = &rule;
        let to_nodes =
            Matrix::from_fn(count, count, |node, mode| legendre(nodes[node]).nth(mode).unwrap_or_default());
        let to_modes = Matrix::from_fn(count, count, |mode, node| {
            (2 * mode + 1) as f64 * weights[node] * to_nodes.row(node)[mode]
        });
        let to_faces = Matrix::from_fn(2, count, |face, node| lagrange(nodes, node, [-1.0, 1.0][face]));
        // The slope of Legendre's polynomial n is the sum of (2 k + 1) P_k over k = n − 1, n − 3, …
        let slope_of_mode = |mode: usize, node: usize| {
            (0..mode)
                .rev()
                .step_by(2)
                .map(|lower| (2 * lower + 1) as f64 * to_nodes.row(node)[lower])
                .sum::<f64>()
        };
        let slope = |of: usize, at: usize| {
            (0..count).map(|mode| to_modes.row(mode)[of] * slope_of_mode(mode, at)).sum::<f64>()
        };
        let tested = |node: usize, column: usize| match column.checked_sub(count) {
            None => -2.0 * weights[column] * slope(node, column),
            Some(face) => [-1.0, 1.0][face] * to_faces.row(face)[node],
        };
        let derivative =
            Matrix::from_fn(count, count + 2, |node, column| tested(node, column) / weights[node]);
        Self { degree, rule, to_nodes, to_modes, to_faces, derivative }
    }

    pub fn nodes(&self) -> usize {
        self.degree + 1
    }

    /// From the values at these nodes to the values of the same polynomial at those of another basis.
    pub fn to(&self, other: &Self) -> Matrix {
        Matrix::from_fn(other.nodes(), self.nodes(), |at, of| {
            lagrange(&self.rule.nodes, of, other.rule.nodes[at])
        })
    }

    /// The L² projection of a function on a cell is, at each node, its mean weighted with this function of ξ.
    pub fn projector(&self, xi: f64) -> impl Iterator<Item = f64> {
        (0..self.nodes()).map(move |node| lagrange(&self.rule.nodes, node, xi) / self.rule.weights[node])
    }
}
