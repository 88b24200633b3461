//! What an estimate is worth beside dry land.

use slackwater_store::EstimateFigures;

/// A goal that feels the tip of a front is resolved once η̄ is below this share of its magnitude, and what η does not see is
/// below the whole. Until then most of it may lie in the water that the computed front has not brought.
const OF_TIP: f64 = 0.5;

pub fn judged(mut figures: EstimateFigures, feels_tip: bool) -> EstimateFigures {
    let is_small = figures.eta_bar < OF_TIP * figures.magnitude && figures.unseen_h < figures.magnitude;
    figures.resolved &= !feels_tip || is_small;
    // A formula such as q / h has no bounded slope at a front, and then η corrects nothing.
    if feels_tip && figures.eta.abs() > figures.magnitude {
        figures.value = figures.forward.goal;
    }
    figures
}
