//! The error bar of a study, from the values of its successive levels. docs/error-bar.md gives the reasons.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod limited;
mod rule;

pub use rule::{DATA_ACCURACY, OF_ONE_LEVEL};

use slackwater_store::EstimateFigures as Level;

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

pub fn of(levels: &[Level]) -> Bar {
    if let [.., before, last] = levels {
        let difference = (last.value - before.value).abs();
        if before.resolved
            && last.resolved
            && last.parts().iter().sum::<f64>().max(difference) <= last.rounding
        {
            return Bar {
                width: last.error_bar.max(difference),
                confirmed: true,
                regular: false,
                is_rounding: true,
            };
        }
    }
    if levels.iter().all(|level| level.eta_width.is_some()) { rule::of(levels) } else { limited::of(levels) }
}
