//! Where one cell meets two, the points of the face are those of the two fine sides. The coarse cell's trace is interpolated to
//! them, and it takes the L² projection of what is found there. So what one side loses the other gains.

use slackwater_basis::{Basis, lagrange};
use slackwater_formula::{LANES, Pack};
use slackwater_grid::{Hanging, with_size};

/// A point of such a face.
#[derive(Debug, Clone, Copy)]
pub struct Mortar {
    /// The fine cell, and the point's place among the nodes of its side.
    pub fine: usize,
    pub place: usize,
    /// Its coordinate along the coarse side, from −1 to 1.
    pub along: f64,
}

impl Mortar {
    pub fn all(face: Hanging, basis: &Basis) -> impl Iterator<Item = Self> {
        (0..2 * basis.nodes()).map(move |point| {
            let (half, own) = (point / basis.nodes(), point % basis.nodes());
            Self {
                fine: face.fine[half],
                place: if face.is_reversed { basis.degree - own } else { own },
                along: 0.5 * (basis.rule.nodes[own] + 2.0 * half as f64 - 1.0),
            }
        })
    }

    /// The weight of a node of the coarse side in the value here.
    pub fn interpolation(self, basis: &Basis, node: usize) -> f64 {
        lagrange(&basis.rule.nodes, node, self.along)
    }

    /// The weight of a flux here in that of a node of the coarse side. Each flux is per whole side, of which the coarse one is
    /// twice as long.
    pub fn projection(self, basis: &Basis, node: usize) -> f64 {
        self.interpolation(basis, node) * basis.rule.weights[self.place] / basis.rule.weights[node]
    }
}

/// One number of a field adds to another. Both are given by their index for the first variable.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub from: u32,
    pub to: u32,
    pub weight: f64,
}

/// Sets the packs from `first` to the end of a field of `m` variables, by links from those before.
pub fn follow(links: &[Link], m: usize, first: usize, field: &mut [Pack]) {
    let (known, found) = field.as_flattened_mut().split_at_mut(first * m * LANES);
    found.fill(0.0);
    with_size!(m, |m| for link in links {
        let span = (m - 1) * LANES + 1;
        let (from, to) = (&known[link.from as usize..][..span], &mut found[link.to as usize - known.len()..][..span]);
        for variable in 0..m {
            to[variable * LANES] += link.weight * from[variable * LANES];
        }
    }, 1 3 4);
}
