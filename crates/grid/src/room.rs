//! Room for work, which a large run gives back between its phases so that they need not all have theirs at once.

/// From so many bytes on the system maps each array by itself, and fresh pages cost little beside the work on them.
pub const LARGE: usize = 16 << 20;

pub fn is_large<T>(field: &[T]) -> bool {
    size_of_val(field) >= LARGE
}

/// Forgets the values of a large field. Zeros take no memory until they are written to.
pub fn release(field: &mut Vec<f64>) {
    if is_large(field) {
        *field = vec![0.0; field.len()];
    }
}
