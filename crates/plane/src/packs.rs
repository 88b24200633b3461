//! Numbers in packs of eight. Eight cells make a block, and each has one lane of the block's packs. So every operation
//! within a cell is a vector instruction across cells, and a block stays in the cache while it is worked on.

use rayon::prelude::*;
pub use slackwater_formula::pack::{ZERO, each, plus, plus_product, product, times};
use slackwater_formula::{LANES, Pack};
use slackwater_grid::threads;

/// For each lane, the index of a number in a field.
pub type Indices = [u32; LANES];

pub fn packs(values: &[f64]) -> &[Pack] {
    values.as_chunks().0
}

pub fn packs_mut(values: &mut [f64]) -> &mut [Pack] {
    values.as_chunks_mut().0
}

/// The greater of the two, or a NaN in either.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

/// Sets `out` to the packs that follow each other in `field` from the given numbers on.
#[inline(always)]
pub fn gather(field: &[Pack], indices: &Indices, out: &mut [Pack]) {
    let first = indices[0] as usize;
    let field = field.as_flattened();
    if (0..LANES).all(|lane| indices[lane] as usize == first + lane) && first.is_multiple_of(LANES) {
        for (out, pack) in out.iter_mut().zip(packs(&field[first..])) {
            *out = *pack;
        }
        return;
    }
    let mut rows = [&[][..]; LANES];
    for (row, &index) in rows.iter_mut().zip(indices) {
        *row = &field[index as usize..][..(out.len() - 1) * LANES + 1];
    }
    for (index, out) in out.iter_mut().enumerate() {
        *out = each(
            #[inline(always)]
            |lane| rows[lane][index * LANES],
        );
    }
}

/// Calls `work` with each block's index, its part of `field`, and room that it may use. Threads share the blocks.
pub fn for_blocks(
    field: &mut [Pack],
    per_block: usize,
    room: usize,
    work: impl Fn(usize, &mut [Pack], &mut [Pack]) + Sync,
) {
    let blocks =
        field.par_chunks_mut(per_block).enumerate().with_min_len(threads::least_tasks(per_block * LANES));
    blocks.for_each_init(|| vec![ZERO; room], |room, (block, own)| work(block, own, room));
}

/// What `find` makes of each block, which has so many packs.
pub fn of_blocks<T: Send>(
    blocks: usize,
    per_block: usize,
    room: usize,
    find: impl Fn(usize, &mut [Pack]) -> T + Sync,
) -> Vec<T> {
    let blocks = (0..blocks).into_par_iter().with_min_len(threads::least_tasks(per_block * LANES));
    blocks.map_init(|| vec![ZERO; room], |room, block| find(block, room)).collect()
}
