//! What a rule makes of the levels.

#[derive(Debug, Clone, Copy, Default)]
pub struct Bar {
    pub width: f64,
    /// False while the levels give no reason to believe it.
    pub confirmed: bool,
    /// Whether the last levels converge regularly.
    pub regular: bool,
    /// Whether what is left of the error is rounding, which no finer level reduces.
    pub is_rounding: bool,
}
