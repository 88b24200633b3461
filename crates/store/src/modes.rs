//! A state holds the means of each cell, followed by its higher modes. A file holds them apart.

use crate::layout::Dataset;
use slackwater_grid::with_size;

const ON_LINE: [Dataset; 5] = [Dataset::U, Dataset::U_SLOPE, Dataset::U_2, Dataset::U_3, Dataset::U_4];

/// The datasets of a state, in their order.
pub fn datasets(dimensions: usize, degree: usize) -> &'static [Dataset] {
    if dimensions == 1 { &ON_LINE[..=degree] } else { &[Dataset::U, Dataset::U_HIGHER][..=degree.min(1)] }
}

/// Copies one dataset's row into a state, from this entry of each cell on. Returns the entry after them.
pub fn merge(row: &[f64], first: usize, cells: usize, state: &mut [f64]) -> usize {
    let (width, per_cell) = (row.len() / cells, state.len() / cells);
    if width == per_cell {
        state.copy_from_slice(row);
        return width;
    }
    with_size!(width, |width| for (cell, values) in
        state.chunks_exact_mut(per_cell).zip(row.chunks_exact(width))
    {
        cell[first..][..width].copy_from_slice(values);
    });
    first + width
}

/// The inverse of [`merge`].
pub fn split(state: &[f64], first: usize, cells: usize, row: &mut [f64]) -> usize {
    let (width, per_cell) = (row.len() / cells, state.len() / cells);
    if width == per_cell {
        row.copy_from_slice(state);
        return width;
    }
    with_size!(width, |width| for (cell, values) in
        state.chunks_exact(per_cell).zip(row.chunks_exact_mut(width))
    {
        values.copy_from_slice(&cell[first..][..width]);
    });
    first + width
}
