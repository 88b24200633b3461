//! Helps loops vectorise. Nothing here changes a result.

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
pub fn dispatch<R, F: FnOnce() -> R>(body: F) -> R {
    body()
}

/// Compiles the body for AVX2 and for the baseline, and chooses at run time.
#[macro_export]
macro_rules! vectorised {
    ($body:expr) => {
        $crate::vector::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}

#[multiversion::multiversion(targets(
    "x86_64+avx+avx2+avx512f+avx512dq+avx512vl+avx512bw",
    "x86_64+avx+avx2"
))]
pub fn dispatch_wide<R, F: FnOnce() -> R>(body: F) -> R {
    body()
}

/// The same with AVX-512 too, for a body whose loops run over whole packs of eight numbers.
#[macro_export]
macro_rules! packed {
    ($body:expr) => {
        $crate::vector::dispatch_wide(
            #[inline(always)]
            || $body,
        )
    };
}

/// The same as [`vectorised`] with the size as a constant, for the usual sizes of a state, so that loops over one unroll.
#[macro_export]
macro_rules! with_size {
    ($size:expr, |$name:ident| $body:expr) => {
        $crate::with_size!($size, |$name| $body, 1 2 3)
    };
    ($size:expr, |$name:ident| $body:expr, $($usual:literal)*) => {
        match $size {
            $($usual => $crate::vectorised!({
                let $name: usize = $usual;
                $body
            }),)*
            $name => $body,
        }
    };
}
