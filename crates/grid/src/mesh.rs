use crate::tree::Tree;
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

    /// Nearly equal cells with faces on the rising `pins`, if there are cells enough. Twice as many halve each cell.
    pub fn pinned(domain: [f64; 2], cells: usize, pins: &[f64]) -> Result<Self> {
        /// A mesh of fewer cells would share them out too unevenly.
        const COARSEST: usize = 10;
        if pins.is_empty() || cells <= pins.len() || cells > MAX_CELLS {
            return Self::uniform(domain, cells);
        }
        if cells.is_multiple_of(2) && cells / 2 >= COARSEST.max(pins.len() + 1) {
            return Self::pinned(domain, cells / 2, pins)?.refined(2);
        }
        let ends = [&[domain[0]], pins, &[domain[1]]].concat();
        let lengths: Vec<f64> = ends.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let spare = (cells - lengths.len()) as f64 / (domain[1] - domain[0]);
        let mut counts: Vec<usize> =
            lengths.iter().map(|length| ((spare * length) as usize).max(1)).collect();
        for _ in counts.iter().sum()..cells {
            let width = |piece: &usize| lengths[*piece] / counts[*piece] as f64;
            let widest = (0..counts.len()).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
            counts[widest] += 1;
        }
        let inner =
            ends.windows(2).zip(counts).flat_map(|(pair, count)| divide(pair[0], pair[1], count).skip(1));
        Self::new([domain[0]].into_iter().chain(inner).collect())
    }

    /// The same with the nearest free face moved onto each of the rising `pins`.
    pub fn snapped(&self, pins: &[f64]) -> Result<Self> {
        let (mut faces, mut taken) = (self.faces.clone(), 0);
        for &pin in pins {
            let face = self.nearest_face(pin).max(taken + 1);
            if face < self.cells() && faces[face - 1] < pin && pin < faces[face + 1] {
                (faces[face], taken) = (pin, face);
            }
        }
        Self::new(faces)
    }

    pub fn nearest_face(&self, x: f64) -> usize {
        let cell = self.cell_at(x);
        cell + usize::from(x > self.centre(cell))
    }

    /// The face that lies on a place, up to rounding.
    pub fn face_at(&self, x: f64) -> Option<usize> {
        let slack = 1e-12 * self.faces[0].abs().max(self.faces[self.cells()].abs());
        Some(self.nearest_face(x)).filter(|&face| (self.faces[face] - x).abs() <= slack)
    }

    /// Each cell cut into `parts` equal ones.
    pub fn refined(&self, parts: usize) -> Result<Self> {
        let inner = self.faces.windows(2).flat_map(|cell| divide(cell[0], cell[1], parts).skip(1));
        Self::new([self.faces[0]].into_iter().chain(inner).collect())
    }

    /// With its cells split as the roots of a tree are.
    pub fn split(&self, tree: &Tree) -> Result<Self> {
        let starts = tree
            .cells
            .iter()
            .map(|part| self.faces[part.root as usize] + part.span(0)[0] * self.widths[part.root as usize]);
        Self::new(starts.chain([self.faces[self.cells()]]).collect())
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
