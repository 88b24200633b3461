//! An incomplete factorisation of σ − J, with one dense block for each cell and each of its neighbours.
//!
//! On quadrilaterals, ILU(0) changes only the blocks on the diagonal. It needs no more than single precision, which halves
//! the memory that each solve reads.

use slackwater_grid::{Cells, packed};
use slackwater_quads::Quads;

/// The numbers that one vector instruction can take.
const RUN: usize = 16;
type Run = [f32; RUN];

pub struct Ilu {
    /// The unknowns of a cell, and the runs that hold them.
    size: usize,
    runs: usize,
    /// For each cell, itself and then its neighbours, each with the index of its block in that cell's row.
    pub rows: Vec<Vec<(usize, usize)>>,
    /// The blocks of J, and the inverses of the diagonal ones of the factors. Each holds its columns one after the other.
    blocks: Vec<Run>,
    inverses: Vec<Run>,
}

/// Adds factor × column to a vector.
#[inline(always)]
fn add(out: &mut [Run], factor: f32, column: &[Run]) {
    for (out, column) in out.iter_mut().zip(column) {
        let (mut sum, column) = (*out, *column);
        for lane in 0..RUN {
            sum[lane] += factor * column[lane];
        }
        *out = sum;
    }
}

/// Adds a block times a vector, or its transpose.
#[inline(always)]
fn add_product<const TRANSPOSED: bool>(block: &[Run], vector: &[Run], out: &mut [Run]) {
    let runs = out.len();
    if TRANSPOSED {
        for (column, out) in block.chunks_exact(runs).zip(out.as_flattened_mut()) {
            let mut sums = [0.0; RUN];
            for (column, vector) in column.iter().zip(vector) {
                for lane in 0..RUN {
                    sums[lane] += column[lane] * vector[lane];
                }
            }
            for half in [8, 4, 2, 1] {
                for lane in 0..half {
                    sums[lane] += sums[lane + half];
                }
            }
            *out += sums[0];
        }
        return;
    }
    for (run, out) in out.iter_mut().enumerate() {
        let mut sums = [*out, [0.0; RUN]];
        for (pair, factors) in block.chunks(2 * runs).zip(vector.as_flattened().as_chunks::<2>().0) {
            let columns = [pair[run], pair.get(runs + run).copied().unwrap_or_default()];
            for lane in 0..RUN {
                sums[0][lane] += factors[0] * columns[0][lane];
                sums[1][lane] += factors[1] * columns[1][lane];
            }
        }
        for lane in 0..RUN {
            out[lane] = sums[0][lane] + sums[1][lane];
        }
    }
}

/// Replaces a matrix with its inverse, by Gauss and Jordan's method on its columns.
#[inline(always)]
fn invert(matrix: &mut [Run], size: usize, pivot: &mut [Run]) {
    let (runs, mut swaps) = (pivot.len(), Vec::with_capacity(size));
    for own in 0..size {
        let entry = |column: usize| matrix[column * runs + own / RUN][own % RUN];
        let best = (own..size)
            .fold(own, |best, column| if entry(column).abs() > entry(best).abs() { column } else { best });
        let inverse = entry(best).recip();
        (0..runs).for_each(|run| matrix.swap(own * runs + run, best * runs + run));
        swaps.push(best);
        matrix[own * runs + own / RUN][own % RUN] = 1.0;
        pivot.fill([0.0; RUN]);
        add(pivot, inverse, &matrix[own * runs..]);
        for column in matrix.chunks_exact_mut(runs) {
            let factor = std::mem::take(&mut column[own / RUN][own % RUN]);
            add(column, -factor, pivot);
        }
        matrix[own * runs..][..runs].copy_from_slice(pivot);
    }
    for column in matrix.chunks_exact_mut(runs) {
        swaps.iter().enumerate().rev().for_each(|(own, &other)| column.as_flattened_mut().swap(own, other));
    }
}

impl Ilu {
    pub fn new(mesh: &Quads, size: usize) -> Self {
        let (runs, mut count) = (size.div_ceil(RUN), 0..);
        let row = |cell: usize| {
            let mut others: Vec<usize> = mesh.neighbours(cell).filter(|&other| other != cell).collect();
            others.sort_unstable();
            others.dedup();
            [cell].into_iter().chain(others).zip(&mut count).collect()
        };
        let rows: Vec<Vec<_>> = (0..mesh.cells()).map(row).collect();
        let room = |blocks: usize| vec![[0.0; RUN]; blocks * size * runs];
        Self { size, runs, blocks: room(count.start), inverses: room(rows.len()), rows }
    }

    /// The bytes that it takes for each cell.
    pub fn bytes(size: usize) -> usize {
        6 * size * size.div_ceil(RUN) * size_of::<Run>()
    }

    /// The numbers that a vector has for each cell. Those beyond its unknowns are zero.
    pub fn stride(&self) -> usize {
        self.runs * RUN
    }

    /// Room for one column of a block of J.
    pub fn column(&mut self, block: usize, column: usize) -> &mut [f32] {
        &mut self.blocks[(block * self.size + column) * self.runs..][..self.runs].as_flattened_mut()
            [..self.size]
    }

    #[inline(always)]
    fn block<'b>(&self, blocks: &'b [Run], index: usize) -> &'b [Run] {
        &blocks[index * self.size * self.runs..][..self.size * self.runs]
    }

    /// The block by which `other` feels `cell`.
    #[inline(always)]
    fn mirrored(&self, cell: usize, other: usize) -> &[Run] {
        self.block(
            &self.blocks,
            self.rows[other].iter().find(|entry| entry.0 == cell).map_or(0, |entry| entry.1),
        )
    }

    pub fn factor(&mut self, shift: f64) {
        let (size, runs, mut inverses) = (self.size, self.runs, std::mem::take(&mut self.inverses));
        let mut through = vec![[0.0; RUN]; runs];
        packed!(for (cell, row) in self.rows.iter().enumerate() {
            let (earlier, own) = inverses[..(cell + 1) * size * runs].split_at_mut(cell * size * runs);
            own.copy_from_slice(self.block(&self.blocks, row[0].1));
            for &(other, index) in row.iter().filter(|entry| entry.0 < cell) {
                for (column, out) in
                    self.mirrored(cell, other).chunks_exact(runs).zip(own.chunks_exact_mut(runs))
                {
                    through.fill([0.0; RUN]);
                    add_product::<false>(self.block(earlier, other), column, &mut through);
                    add_product::<false>(self.block(&self.blocks, index), &through, out);
                }
            }
            for (index, column) in own.chunks_exact_mut(runs).enumerate() {
                column.as_flattened_mut().iter_mut().for_each(|entry| *entry = -*entry);
                column[index / RUN][index % RUN] += shift as f32;
            }
            invert(own, size, &mut through);
        });
        self.inverses = inverses;
    }

    /// Replaces a vector with the solution of the factors, or of their transpose. Each cell holds all stages, of which a
    /// later one feels the earlier ones by its row of `couplings`. So a block is read from memory once for them all.
    pub fn solve<const TRANSPOSED: bool>(&self, couplings: &[Vec<f32>], vector: &mut [f32]) {
        let (runs, stages, vector) = (self.runs, couplings.len(), vector.as_chunks_mut::<RUN>().0);
        let (mut sum, mut found) = (vec![[0.0; RUN]; runs], vec![[0.0; RUN]; stages * runs]);
        let cells = self.rows.len();
        packed!(for (cell, is_forward) in
            (0..2 * cells).map(|turn| (turn.min(2 * cells - 1 - turn), turn < cells))
        {
            found.fill([0.0; RUN]);
            for (stage, couplings) in couplings.iter().enumerate() {
                let of = |cell: usize| (cell * stages + stage) * runs..(cell * stages + stage + 1) * runs;
                sum.fill([0.0; RUN]);
                if is_forward {
                    sum.swap_with_slice(&mut vector[of(cell)]);
                }
                for (coupling, earlier) in couplings.iter().zip(found.chunks_exact(runs)) {
                    add(&mut sum, -coupling, earlier);
                }
                for &(other, index) in
                    self.rows[cell][1..].iter().filter(|entry| (entry.0 < cell) == is_forward)
                {
                    let block =
                        if TRANSPOSED { self.mirrored(cell, other) } else { self.block(&self.blocks, index) };
                    add_product::<TRANSPOSED>(block, &vector[of(other)], &mut sum);
                }
                let found = &mut found[stage * runs..][..runs];
                add_product::<TRANSPOSED>(self.block(&self.inverses, cell), &sum, found);
                add(&mut vector[of(cell)], 1.0, found);
            }
        });
    }
}
