//! The factors of σ − J in dense blocks, as far as a pattern has room for them.
//!
//! They need no more than single precision, which halves the memory that each solve reads.

use crate::pattern::Pattern;
use slackwater_grid::packed;
use std::ops::Range;

/// The numbers that one vector instruction can take.
const RUN: usize = 16;
type Run = [f32; RUN];

/// Each block holds its columns one after the other.
pub struct Blocks {
    /// The unknowns of a cell, and the runs that hold them.
    size: usize,
    runs: usize,
    entries: Vec<Run>,
}

/// Adds factor × column to a vector, for each of some columns.
#[inline(always)]
fn add<const COUNT: usize>(out: &mut [Run], factors: [f32; COUNT], columns: &[Run]) {
    let runs = out.len();
    let columns = &columns[..COUNT * runs];
    for (run, out) in out.iter_mut().enumerate() {
        let mut parts = [[0.0; RUN]; COUNT];
        for (own, part) in parts.iter_mut().enumerate() {
            *part = columns[own * runs + run];
        }
        let mut sum = *out;
        for (factor, part) in factors.iter().zip(&parts) {
            for lane in 0..RUN {
                sum[lane] += factor * part[lane];
            }
        }
        *out = sum;
        // This keeps the compiler from running the loop across the runs, which would take each of them apart.
        std::hint::black_box(());
    }
}

/// Adds a block times a vector. It reads the block in the order of its memory, which is what limits its speed.
#[inline(always)]
fn add_product(block: &[Run], vector: &[Run], out: &mut [Run]) {
    let (runs, factors) = (out.len(), &vector.as_flattened()[..block.len() / out.len()]);
    let (fours, rest) = factors.as_chunks::<4>();
    for (index, factors) in fours.iter().enumerate() {
        add(out, *factors, &block[4 * index * runs..]);
    }
    for (index, factor) in rest.iter().enumerate() {
        add(out, [*factor], &block[(4 * fours.len() + index) * runs..]);
    }
}

/// Adds the product of two blocks, whose columns have so many runs. The sums of four columns stay in registers.
#[inline(always)]
fn add_products(left: &[Run], right: &[Run], out: &mut [Run], runs: usize) {
    let size = left.len() / runs;
    let whole = size / 4 * 4 * runs;
    for (right, out) in right[..whole].chunks_exact(4 * runs).zip(out.chunks_exact_mut(4 * runs)) {
        let factors = [0, 1, 2, 3].map(|column| &right[column * runs..].as_flattened()[..size]);
        for run in 0..runs {
            let mut sums = [[0.0; RUN]; 4];
            for inner in 0..size {
                let part = left[inner * runs + run];
                for (sum, factors) in sums.iter_mut().zip(&factors) {
                    let (mut own, factor) = (*sum, factors[inner]);
                    for lane in 0..RUN {
                        own[lane] += factor * part[lane];
                    }
                    *sum = own;
                }
            }
            for (column, sum) in sums.iter().enumerate() {
                add(&mut out[column * runs + run..][..1], [1.0], std::slice::from_ref(sum));
            }
        }
    }
    for (right, out) in right[whole..].chunks_exact(runs).zip(out[whole..].chunks_exact_mut(runs)) {
        add_product(left, right, out);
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
        add(pivot, [inverse], &matrix[own * runs..]);
        for column in matrix.chunks_exact_mut(runs) {
            let factor = std::mem::take(&mut column[own / RUN][own % RUN]);
            add(column, [-factor], pivot);
        }
        matrix[own * runs..][..runs].copy_from_slice(pivot);
    }
    for column in matrix.chunks_exact_mut(runs) {
        swaps.iter().enumerate().rev().for_each(|(own, &other)| column.as_flattened_mut().swap(own, other));
    }
}

impl Blocks {
    pub fn new(size: usize, count: usize) -> Self {
        let runs = size.div_ceil(RUN);
        Self { size, runs, entries: vec![[0.0; RUN]; count * size * runs] }
    }

    /// The bytes of one block.
    pub fn bytes(size: usize) -> usize {
        size * size.div_ceil(RUN) * size_of::<Run>()
    }

    /// The numbers that a vector has for each cell. Those beyond its unknowns are zero.
    pub fn stride(&self) -> usize {
        self.runs * RUN
    }

    pub fn column(&mut self, block: usize, column: usize) -> &mut [f32] {
        &mut self.entries[(block * self.size + column) * self.runs..].as_flattened_mut()[..self.size]
    }

    #[inline(always)]
    fn place(&self, block: usize) -> Range<usize> {
        block * self.size * self.runs..(block + 1) * self.size * self.runs
    }

    /// Makes these the factors (D − L) D⁻¹ (D − U) of σ − J, with the inverse of D on the diagonal.
    pub fn factor(&mut self, pattern: &Pattern, shift: f64, (of_j, j): (&Pattern, &Self)) {
        let (size, runs, length) = (self.size, self.runs, self.size * self.runs);
        self.entries.resize(pattern.cells.len() * length, [0.0; RUN]);
        let (mut through, mut in_row) = (vec![[0.0; RUN]; length], vec![None; pattern.order.len()]);
        packed!(for &cell in &pattern.order {
            let row = pattern.row(cell);
            let (earlier, own) = self.entries[..row.end * length].split_at_mut(row.start * length);
            own.fill([0.0; RUN]);
            pattern.cells[row.clone()]
                .iter()
                .enumerate()
                .for_each(|(index, &other)| in_row[other] = Some(index * length));
            for block in of_j.row(cell) {
                own[in_row[of_j.cells[block]].unwrap_or_default()..][..length]
                    .copy_from_slice(&j.entries[j.place(block)]);
            }
            let [before, _] = pattern.halves(cell);
            for (index, &other) in pattern.cells[before.clone()].iter().enumerate() {
                through.fill([0.0; RUN]);
                add_products(
                    &own[index * length..][..length],
                    &earlier[j.place(pattern.diagonal(other))],
                    &mut through,
                    runs,
                );
                let [_, after] = pattern.halves(other);
                for block in after {
                    if let Some(first) = in_row[pattern.cells[block]] {
                        add_products(&through, &earlier[j.place(block)], &mut own[first..][..length], runs);
                    }
                }
            }
            pattern.cells[row].iter().for_each(|&other| in_row[other] = None);
            let diagonal = &mut own[before.len() * length..][..length];
            for (index, column) in diagonal.chunks_exact_mut(runs).enumerate() {
                column.as_flattened_mut().iter_mut().for_each(|entry| *entry = -*entry);
                column[index / RUN][index % RUN] += shift as f32;
            }
            invert(diagonal, size, &mut through[..runs]);
        });
    }

    /// Replaces a vector with the solution of the factors. Each cell holds all stages, of which a later one feels the earlier
    /// ones by its row of `couplings`. Incomplete factors take that cell by cell, and so read each block from memory once.
    pub fn solve(&self, pattern: &Pattern, couplings: &[Vec<f32>], vector: &mut [f32]) {
        let (runs, vector) = (self.runs, vector.as_chunks_mut::<RUN>().0);
        if !pattern.is_complete {
            return self.sweep(pattern, couplings, 0..couplings.len(), vector);
        }
        for (stage, own) in couplings.iter().enumerate() {
            for stages in vector.chunks_exact_mut(couplings.len() * runs) {
                let (earlier, later) = stages.split_at_mut(stage * runs);
                own.iter()
                    .zip(earlier.chunks_exact(runs))
                    .for_each(|(coupling, earlier)| add(&mut later[..runs], [-coupling], earlier));
            }
            self.sweep(pattern, couplings, stage..stage + 1, vector);
        }
    }

    fn sweep(&self, pattern: &Pattern, couplings: &[Vec<f32>], stages: Range<usize>, vector: &mut [Run]) {
        let (runs, count, cells) = (self.runs, couplings.len(), pattern.order.len());
        let (mut sum, mut found) = (vec![[0.0; RUN]; runs], vec![[0.0; RUN]; count * runs]);
        packed!(for turn in 0..2 * cells {
            let (cell, half) = (pattern.order[turn.min(2 * cells - 1 - turn)], turn / cells);
            found.fill([0.0; RUN]);
            for stage in stages.clone() {
                let of = |cell: usize| (cell * count + stage) * runs..(cell * count + stage + 1) * runs;
                sum.fill([0.0; RUN]);
                if half == 0 {
                    sum.swap_with_slice(&mut vector[of(cell)]);
                }
                for (coupling, earlier) in couplings[stage].iter().zip(found.chunks_exact(runs)) {
                    add(&mut sum, [-coupling], earlier);
                }
                for block in pattern.halves(cell)[half].clone() {
                    add_product(
                        &self.entries[self.place(block)],
                        &vector[of(pattern.cells[block])],
                        &mut sum,
                    );
                }
                let found = &mut found[stage * runs..][..runs];
                add_product(&self.entries[self.place(pattern.diagonal(cell))], &sum, found);
                add(&mut vector[of(cell)], [1.0], found);
            }
        });
    }
}
