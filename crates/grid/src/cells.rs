//! What a mesh of any dimension can say of itself.

use crate::Mesh;
use slackwater_error::brief;

pub trait Cells {
    fn cells(&self) -> usize;

    /// The length that limits an explicit step: the width of the narrowest cell.
    fn min_width(&self) -> f64;

    /// The same for a wave that runs along the cells, where those are long and thin.
    fn min_length(&self) -> f64 {
        self.min_width()
    }

    /// x and y of a cell's middle, and its length or area.
    fn extent(&self, cell: usize) -> [f64; 3];
    /// The centre of a cell, as a message names it.
    fn place(&self, cell: usize) -> String;

    /// The mesh itself, if it is one of a line.
    fn as_line(&self) -> Option<&Mesh> {
        None
    }
}

impl Cells for Mesh {
    fn cells(&self) -> usize {
        self.cells()
    }

    fn min_width(&self) -> f64 {
        self.min_width()
    }

    fn extent(&self, cell: usize) -> [f64; 3] {
        [self.centre(cell), 0.0, self.widths()[cell]]
    }

    fn place(&self, cell: usize) -> String {
        format!("x = {}", brief(self.centre(cell)))
    }

    fn as_line(&self) -> Option<&Mesh> {
        Some(self)
    }
}
