//! The rule for the smooth schemes. Every number in it is free of units, and stands here with its reason.

use crate::Bar;
use slackwater_store::EstimateFigures as Level;

/// The data are integrated to about this share of the goal's magnitude.
pub const DATA_ACCURACY: f64 = 1e-12;
/// One level's bar is this many times η̄. Where a grid damps a wave away, η is only half of a quadratic goal's error.
pub const OF_ONE_LEVEL: f64 = 2.0;
/// The factor on the last difference. It covers an error of any order from 0.85 on, and contacts have at least 1.
const SAFETY: f64 = 1.25;
/// A difference is at least this share of the one before it where shocks have a width, since the value is then of
/// second order. A smaller one is an accident.
const SECOND_ORDER: f64 = 0.25;
/// Differences that fall less than this are irregular, and give no bar.
const REGULAR: f64 = 0.6;
/// A part of η̄ that a level leaves more of than this has not been refined, so no difference shows its error.
const SHRUNK: f64 = 0.8;
/// The share of η̄ that is always counted, for errors of both signs whose sum stands still for a while.
const FLOOR: f64 = 0.02;

pub fn of(levels: &[Level]) -> Bar {
    let last = &levels[levels.len() - 1];
    let resolved = &levels[levels.iter().rposition(|level| !level.resolved).map_or(0, |last| last + 1)..];
    let [.., before, _] = resolved else {
        return Bar { width: last.error_bar, confirmed: false, ..Bar::default() };
    };
    let difference = (last.value - before.value).abs();
    // The coarser level's bar must have held, and this one's must be smaller.
    let confirmed =
        difference <= before.error_bar + last.error_bar && last.error_bar <= SHRUNK * before.error_bar;
    let own = Bar {
        width: last.error_bar.max(if confirmed { 0.0 } else { difference }),
        confirmed,
        ..Bar::default()
    };
    let ([.., oldest, _, _], true) = (resolved, confirmed) else { return own };

    let earlier = (before.value - oldest.value).abs();
    let expected = (last.eta_bar / before.eta_bar).min(SECOND_ORDER) * earlier;
    let unrefined = [(last.eta_bar_k, before.eta_bar_k), (last.eta_bar_h, before.eta_bar_h)]
        .into_iter()
        .filter(|(own, before)| *own > SHRUNK * before);
    // Neither rounding, nor a defect, nor what the levels cannot see shows in a difference.
    let constant = last.error_bar - OF_ONE_LEVEL * last.eta_bar + unrefined.map(|(own, _)| own).sum::<f64>();
    let width = SAFETY * difference.max(expected) + FLOOR * last.eta_bar + constant;
    let regular = difference <= REGULAR * earlier;
    if regular && width < own.width { Bar { width, confirmed, regular, is_rounding: false } } else { own }
}
