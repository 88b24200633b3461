//! Threads for large meshes. Each entry of a result is found by one of them, so their number changes no result.

use rayon::prelude::*;
use std::sync::OnceLock;

/// A thread takes at least so many numbers at a time. Fewer would not pay for waking it.
const LEAST: usize = 8192;

/// Formulas are walked recursively, so each thread needs a stack like the main one's.
const STACK: usize = 8 << 20;

static IS_SHARED: OnceLock<bool> = OnceLock::new();

/// Lets the calling thread share its work from now on. It is one of the workers itself, or it would sleep and be woken
/// all the time.
pub fn share_work() {
    IS_SHARED.get_or_init(|| {
        rayon::ThreadPoolBuilder::new().use_current_thread().stack_size(STACK).build_global().ok();
        rayon::current_num_threads() > 1
    });
}

/// Runs two pieces of work at once, if a thread is free. The first stays on this one.
pub fn side_by_side<T>(own: impl FnOnce() -> T, other: impl FnOnce() + Send) -> T {
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| other());
        own()
    })
}

/// Starts a thread that shares none of its passes. Otherwise it would hand them to the pool, whose only worker may be waiting for it.
pub fn start_alone(work: impl FnOnce() + Send + 'static) -> Result<(), rayon::ThreadPoolBuildError> {
    rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(STACK).build().map(|pool| pool.spawn(work))
}

/// The least number of tasks that a thread takes at a time, if each has so many numbers.
pub fn least_tasks(numbers: usize) -> usize {
    LEAST.div_ceil(numbers.max(1))
}

/// Whether a pass over so many numbers is worth sharing.
#[inline]
pub fn is_worth_sharing(numbers: usize) -> bool {
    numbers >= 4 * LEAST
}

/// The same, if there are threads to share it.
#[inline]
pub fn is_shared(numbers: usize) -> bool {
    is_worth_sharing(numbers) && IS_SHARED.get() == Some(&true)
}

/// Calls `work` with each piece of `values` and the index of its first entry.
pub fn in_pieces(values: &mut [f64], work: impl Fn(usize, &mut [f64]) + Sync) {
    values.par_chunks_mut(LEAST).enumerate().for_each(|(piece, values)| work(piece * LEAST, values));
}
