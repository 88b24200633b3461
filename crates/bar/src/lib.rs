//! The error bar of a study, from the values of its successive levels. docs/error-bar.md gives the reasons.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod gradient;
mod limited;
mod rule;
mod verdict;

pub use gradient::of_derivative;
pub use rule::{DATA_ACCURACY, OF_ONE_LEVEL, OF_SMEARING};
pub use verdict::Bar;

use slackwater_store::EstimateFigures as Level;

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
    // At degree 0, η takes the error of first order out of the value only after a graded start.
    let last = &levels[levels.len() - 1];
    let is_graded = last.forward.grid.lead.is_some();
    let is_smooth = levels.iter().all(|level| level.eta_width.is_some() && (level.degree > 0 || is_graded));
    let bar = if is_smooth { rule::of(levels) } else { limited::of(levels) };
    // Only the finest cells are sure to have been split, so no difference need show the error of the others.
    let width = (bar.width + last.eta_bar_coarse.unwrap_or_default()).min(last.error_bar).max(bar.width);
    Bar { width, ..bar }
}
