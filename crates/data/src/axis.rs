//! The two coordinates.

/// The coordinates, numbered as variables of a field's formula.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    X = 0,
    T = 1,
}

/// The number of the first state variable in a field's formula.
pub const STATE: usize = 2;

impl Axis {
    pub fn name(self) -> &'static str {
        ["x", "t"][self as usize]
    }

    pub(crate) fn bit(self) -> u64 {
        1 << self as usize
    }
}
