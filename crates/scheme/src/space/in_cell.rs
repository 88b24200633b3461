//! The lifted gradient within single cells, and a flux that enters from their nodes. The viscosity acts in only a few of them.

use super::layout::Space;
use slackwater_basis::{Basis, MAX_NODES};
use std::array::from_fn;

pub type AtNodes = [f64; MAX_NODES];

#[inline(always)]
pub fn products(a: &AtNodes, b: &AtNodes) -> AtNodes {
    let mut products = *a;
    for (product, factor) in products.iter_mut().zip(b) {
        *product *= factor;
    }
    products
}

/// The matrices of a basis, in arrays that the loops over the nodes of one cell can unroll.
pub struct Operators {
    to_faces: [AtNodes; 2],
    /// The weak derivative: for each node and then for each face, what it adds at the nodes.
    derivative: [AtNodes; MAX_NODES + 2],
}

/// Those with the number of nodes, which is a constant wherever the compiler can make it one.
#[derive(Clone, Copy)]
pub struct InCell<'c> {
    space: &'c Space<'c>,
    operators: &'c Operators,
    count: usize,
    cell: usize,
    neighbours: [Option<usize>; 2],
}

impl Operators {
    pub fn new(basis: &Basis) -> Self {
        let entry = |row: &[f64], column: usize| row.get(column).copied().unwrap_or_default();
        Self {
            to_faces: [0, 1].map(|face| from_fn(|node| entry(basis.to_faces.row(face), node))),
            derivative: from_fn(|column| {
                from_fn(
                    |node| if node < basis.nodes() { entry(basis.derivative.row(node), column) } else { 0.0 },
                )
            }),
        }
    }

    #[inline(always)]
    pub fn in_cell<'c>(&'c self, space: &'c Space, count: usize, cell: usize) -> InCell<'c> {
        InCell { space, operators: self, count, cell, neighbours: space.neighbours(cell) }
    }
}

impl InCell<'_> {
    #[inline(always)]
    fn on_face(self, face: usize, values: &AtNodes) -> f64 {
        let mut sum = 0.0;
        for (weight, value) in self.operators.to_faces[face][..self.count].iter().zip(values) {
            sum += weight * value;
        }
        sum
    }

    /// The lifted gradient of a quantity that is given by its node and cell.
    #[inline(always)]
    pub fn gradient(self, value: impl Fn(usize, usize) -> f64) -> AtNodes {
        let mut values = [[0.0; MAX_NODES]; 3];
        for (values, cell) in values.iter_mut().zip([self.neighbours[0], self.neighbours[1], Some(self.cell)])
        {
            for (node, own) in values[..self.count].iter_mut().enumerate() {
                *own = value(node, cell.unwrap_or(self.cell));
            }
        }
        let mut gradient = [0.0; MAX_NODES];
        for (column, entries) in self.operators.derivative[..self.count + 2].iter().enumerate() {
            let given = match column.checked_sub(self.count) {
                None => values[2][column],
                Some(face) if self.neighbours[face].is_none() => self.on_face(face, &values[2]),
                Some(face) => 0.5 * (self.on_face(face, &values[2]) + self.on_face(1 - face, &values[face])),
            };
            for (slope, entry) in gradient[..self.count].iter_mut().zip(entries) {
                *slope += entry * given;
            }
        }
        for slope in &mut gradient[..self.count] {
            *slope *= self.space.mesh.inverse_widths()[self.cell];
        }
        gradient
    }

    /// The transpose of that. It calls `add` with a node, a cell and an amount.
    #[inline(always)]
    pub fn gradient_transposed(self, weights: &AtNodes, mut add: impl FnMut(usize, usize, f64)) {
        let mut extended = [0.0; MAX_NODES + 2];
        for (sum, entries) in extended[..self.count + 2].iter_mut().zip(&self.operators.derivative) {
            for (entry, weight) in entries[..self.count].iter().zip(weights) {
                *sum += entry * weight;
            }
            *sum *= self.space.mesh.inverse_widths()[self.cell];
        }
        for (face, neighbour) in self.neighbours.into_iter().enumerate() {
            let amount = extended[self.count + face] * if neighbour.is_some() { 0.5 } else { 1.0 };
            for (node, own) in extended[..self.count].iter_mut().enumerate() {
                *own += amount * self.operators.to_faces[face][node];
                if let Some(other) = neighbour {
                    add(node, other, amount * self.operators.to_faces[1 - face][node]);
                }
            }
        }
        for (node, amount) in extended[..self.count].iter().enumerate() {
            add(node, self.cell, *amount);
        }
    }

    /// The entry of one variable in a row of the extended fluxes.
    #[inline(always)]
    pub fn entry(self, row: usize, cell: usize, variable: usize) -> usize {
        row * self.space.row + cell * self.space.model.m + variable
    }

    /// Takes ε u_x at the nodes from the extended fluxes. None passes a boundary.
    #[inline(always)]
    pub fn subtract(self, variable: usize, viscous: &AtNodes, fluxes: &mut [f64]) {
        for (node, flux) in viscous[..self.count].iter().enumerate() {
            fluxes[self.entry(node, self.cell, variable)] -= flux;
        }
        for (face, neighbour) in self.neighbours.into_iter().enumerate() {
            if let Some(other) = neighbour {
                let half = 0.5 * self.on_face(face, viscous);
                fluxes[self.entry(self.count + face, self.cell, variable)] -= half;
                fluxes[self.entry(self.count + 1 - face, other, variable)] -= half;
            }
        }
    }

    /// The transpose of that: what the weights on the extended fluxes make of ε u_x at each node.
    #[inline(always)]
    pub fn weights_on_flux(self, variable: usize, on_fluxes: &[f64]) -> AtNodes {
        let mut weights = [0.0; MAX_NODES];
        for (node, weight) in weights[..self.count].iter_mut().enumerate() {
            *weight = -on_fluxes[self.entry(node, self.cell, variable)];
        }
        for (face, neighbour) in self.neighbours.into_iter().enumerate() {
            if let Some(other) = neighbour {
                let both = on_fluxes[self.entry(self.count + face, self.cell, variable)]
                    + on_fluxes[self.entry(self.count + 1 - face, other, variable)];
                for (weight, share) in weights[..self.count].iter_mut().zip(&self.operators.to_faces[face]) {
                    *weight -= 0.5 * both * share;
                }
            }
        }
        weights
    }
}
