//! The exact shape of a domain, and how its patches meet.

use slackwater_basis::lagrange;
use slackwater_formula::{Expr, Input, Program};
use slackwater_grid::{Hanging, Joint};

/// The sides of a square, in the order in which they are numbered: ξ = 0, ξ = 1, η = 0 and η = 1.
pub const SIDE_NAMES: [&str; 4] = ["left", "right", "bottom", "top"];

/// What lies beyond one side of a cell or a patch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Another one.
    Joined(Joint),
    /// A cell that is split once more or once less.
    Hanging(Hanging),
    /// By its index among the domain's names.
    Boundary(usize),
}

/// The first and the second coordinate of some points.
pub type Points = [Vec<f64>; 2];

/// The nine points of a biquadratic patch, row by row.
pub(crate) type Patch = [[f64; 2]; 9];

enum Shape {
    /// x and y as formulas in ξ and η.
    Mapped([Program; 2]),
    Patches(Vec<Patch>),
}

pub struct Domain {
    shape: Shape,
    /// Places are counted from here, so that small cells keep their digits on a map's large coordinates.
    pub origin: [f64; 2],
    pub(crate) sides: Vec<[Side; 4]>,
    /// Of the boundaries.
    pub names: Vec<String>,
}

impl Domain {
    /// The image of the unit square under two formulas in the variables 0 and 1. In each direction its two sides may be joined.
    pub fn mapped(map: &[Expr; 2], is_periodic: [bool; 2]) -> Self {
        let beyond = |side: usize| match is_periodic[side / 2] {
            true => Side::Joined(Joint { cell: 0, side: side ^ 1, is_reversed: false }),
            false => Side::Boundary(side),
        };
        Self {
            shape: Shape::Mapped(map.each_ref().map(Program::new)),
            origin: [0.0; 2],
            sides: vec![std::array::from_fn(beyond)],
            names: SIDE_NAMES.map(String::from).into(),
        }
    }

    pub(crate) fn of_patches(
        patches: Vec<Patch>,
        origin: [f64; 2],
        sides: Vec<[Side; 4]>,
        names: Vec<String>,
    ) -> Self {
        Self { shape: Shape::Patches(patches), origin, sides, names }
    }

    pub fn patches(&self) -> usize {
        self.sides.len()
    }

    /// Whether it comes from a mesh file. Its patches are then cut evenly, and alike in both directions.
    pub fn is_from_file(&self) -> bool {
        matches!(self.shape, Shape::Patches(_))
    }

    /// The places of points of one patch's unit square, counted from the origin.
    pub fn map(&self, patch: usize, [xi, eta]: &Points) -> Points {
        match &self.shape {
            Shape::Mapped(programs) => programs.each_ref().map(|program| {
                let mut values = vec![0.0; xi.len()];
                program.evaluate(&[Input::Each(xi), Input::Each(eta)], &mut values);
                values
            }),
            Shape::Patches(patches) => {
                let places = xi.iter().zip(eta).map(|(&xi, &eta)| on_patch(&patches[patch], [xi, eta]));
                let (x, y) = places.map(|[x, y]| (x, y)).unzip();
                [x, y]
            }
        }
    }
}

pub(crate) fn on_patch(patch: &Patch, at: [f64; 2]) -> [f64; 2] {
    let [across, up] = at.map(|at| [0, 1, 2].map(|node| lagrange(&[0.0, 0.5, 1.0], node, at)));
    [0, 1].map(|axis| (0..9).map(|point| across[point % 3] * up[point / 3] * patch[point][axis]).sum())
}
