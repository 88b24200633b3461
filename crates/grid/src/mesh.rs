use crate::{MAX_CELLS, check_increasing, divide};
use slackwater_error::{Error, Result};

/// Cells of any widths. Face j is the left face of cell j.
#[derive(Debug, Clone, PartialEq)]
pub struct Mesh {
    faces: Vec<f64>,
    widths: Vec<f64>,
    inverse_widths: Vec<f64>,
    min_width: f64,
}

impl Mesh {
    pub fn new(faces: Vec<f64>) -> Result<Self> {
        check_increasing(&faces, "the faces")?;
        let widths: Vec<f64> = faces.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let inverse_widths = widths.iter().map(|width| width.recip()).collect();
        let min_width = widths.iter().copied().fold(f64::INFINITY, f64::min);
        Ok(Self { faces, widths, inverse_widths, min_width })
    }

    pub fn uniform([left, right]: [f64; 2], cells: usize) -> Result<Self> {
        if !(1..=MAX_CELLS).contains(&cells) {
            return Err(Error::input(format!(
                "the number of cells must be from 1 to {MAX_CELLS}, not {cells}"
            )));
        }
        Self::new(divide(left, right, cells).collect())
    }

    /// Each cell cut into `parts` equal ones.
    pub fn refined(&self, parts: usize) -> Result<Self> {
        let inner = self.faces.windows(2).flat_map(|cell| divide(cell[0], cell[1], parts).skip(1));
        Self::new([self.faces[0]].into_iter().chain(inner).collect())
    }

    #[inline]
    pub fn cells(&self) -> usize {
        self.widths.len()
    }

    #[inline]
    pub fn faces(&self) -> &[f64] {
        &self.faces
    }

    #[inline]
    pub fn widths(&self) -> &[f64] {
        &self.widths
    }

    #[inline]
    pub fn inverse_widths(&self) -> &[f64] {
        &self.inverse_widths
    }

    pub fn min_width(&self) -> f64 {
        self.min_width
    }

    #[inline]
    pub fn centre(&self, cell: usize) -> f64 {
        0.5 * (self.faces[cell] + self.faces[cell + 1])
    }

    /// The cell that holds a place, or the nearest one.
    pub fn cell_at(&self, x: f64) -> usize {
        self.faces().partition_point(|&face| face <= x).clamp(1, self.cells()) - 1
    }
}
