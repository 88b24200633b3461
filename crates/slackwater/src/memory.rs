//! The allocator. It starts each long array on a cache line, so that no vector instruction reads across two. And it ends a
//! program with a message when memory runs out, where Rust would abort it.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

fn checked(block: *mut u8) -> *mut u8 {
    const MESSAGE: &str =
        "error: out of memory; use fewer cells or a lower degree, or allow the program more memory\n";
    if block.is_null() {
        // SAFETY: the pointer and the length are those of a static text. Neither call allocates, or runs a destructor.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(1);
        }
    }
    block
}

/// Keeps freed blocks of a middling size for the next ones. Fresh pages would take a fifth of a short run.
pub fn keep_freed_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only set limits of the system's allocator.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 16 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}

/// The bytes of a cache line, and those from which a block counts as long.
const LINE: usize = 64;
const LONG: usize = 512;
#[cfg(target_os = "linux")]
const PAGE: usize = 4096;
#[cfg(target_os = "linux")]
const HUGE_PAGE: usize = 2 << 20;

/// The layout with room for a shift to the next line, if the block is long.
fn padded(layout: Layout) -> Option<Layout> {
    let is_long = layout.size() >= LONG && layout.align() <= align_of::<f64>();
    is_long.then(|| Layout::from_size_align(layout.size().checked_add(LINE)?, layout.align()).ok())?
}

/// Takes a block from `allocate`. A long one is shifted by 1 to 64 bytes, and the byte before it keeps that number. The system's own
/// aligned blocks would have to be zeroed by hand, and so would take memory before they are used.
///
/// # Safety
/// `allocate` returns a block of the layout that it is given, or null.
unsafe fn shifted(layout: Layout, allocate: impl FnOnce(Layout) -> *mut u8) -> *mut u8 {
    let Some(padded) = padded(layout) else { return checked(allocate(layout)) };
    let block = checked(allocate(padded));
    #[cfg(target_os = "linux")]
    if layout.size() >= HUGE_PAGE {
        // SAFETY: this is only advice, on pages that hold the block. It spares a fault for every small one.
        unsafe {
            libc::madvise(block.map_addr(|at| at - at % PAGE).cast(), layout.size(), libc::MADV_HUGEPAGE)
        };
    }
    let shift = LINE - block.addr() % LINE;
    // SAFETY: the block is a line longer than was asked for.
    unsafe {
        block.add(shift - 1).write(shift as u8);
        block.add(shift)
    }
}

// SAFETY: each block goes back to the system's allocator with the address and the layout that it had from there.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { shifted(layout, |layout| System.alloc(layout)) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { shifted(layout, |layout| System.alloc_zeroed(layout)) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match padded(layout) {
            Some(padded) => unsafe { System.dealloc(block.sub(block.sub(1).read().into()), padded) },
            None => unsafe { System.dealloc(block, layout) },
        }
    }
}
