//! The rule for the smooth schemes. Every number in it is free of units, and stands here with its reason.

use crate::Bar;
use slackwater_grid::reduce::range;
use slackwater_store::EstimateFigures as Level;

/// The data are integrated to about this share of the goal's magnitude.
pub const DATA_ACCURACY: f64 = 1e-12;
/// One level's bar is this many times η̄. Where a grid damps a wave away, η is only half of a quadratic goal's error.
pub const OF_ONE_LEVEL: f64 = 2.0;
/// The factor on the error that the last difference predicts, at first order or at the lower one that the levels show.
pub const SAFETY: f64 = 1.25;
/// A difference is at least this share of the one before it where shocks have a width, since the value is then of
/// second order. A smaller one is an accident.
pub const SECOND_ORDER: f64 = 0.25;
/// Differences that fall less than this are irregular, and give no bar.
pub const REGULAR: f64 = 0.6;
/// A part of η̄ that a level leaves more of than this has not been refined, so no difference shows its error.
pub const SHRUNK: f64 = 0.8;
/// Error terms whose sum is at least this share of the sum of their sizes have mostly one sign.
const ONE_SIGN: f64 = 0.8;
/// A bar below this share of the goal's magnitude need not fall. The rounding of a bed far above its datum grows with the
/// cells, and can be that large.
const NOISE: f64 = 1e-8;
/// The share of η̄ that is always counted, for errors of both signs whose sum stands still for a while.
const FLOOR: f64 = 0.01;

/// The share of η_h that may be missing where a jump is smeared by the scheme rather than by a width. That error is of
/// an order below 1, so no difference bounds it.
pub const OF_SMEARING: f64 = 0.25;

/// The factor on a difference that shows no order.
pub const UNSURE: f64 = 3.0;
/// A derivative by a constant is a difference quotient, which is accurate to about this share.
pub const DIFFERENCE_QUOTIENT: f64 = 2e-6;

/// η takes the width's error for one of first order. If that falls more slowly, as at a contact, a part of it stays in the value and
/// falls as slowly, whatever the last difference was. This is the lesser of that part and of what the `earlier` difference predicts.
fn left_by_width(before: &Level, last: &Level, earlier: f64) -> f64 {
    let [then, now] = [before, last].map(|level| level.eta_width.unwrap_or_default().abs());
    if now <= 0.5 * then {
        return 0.0;
    }
    let share = (now / then).min(REGULAR);
    ((2.0 * share).log2() * now).min(earlier * share * share / (1.0 - share))
}

/// Whether the last four differences fall by one factor, up to the [`SAFETY`]. Two errors of different orders would make it drift.
fn shows_order(levels: &[Level]) -> bool {
    let Some(five) = levels.last_chunk::<5>() else { return false };
    let share = |three: &[Level]| (three[2].value - three[1].value) / (three[1].value - three[0].value);
    let [least, most] = range(&five.windows(3).map(share).collect::<Vec<_>>());
    least > 0.0 && most <= SAFETY * least
}

pub fn of(levels: &[Level]) -> Bar {
    let last = &levels[levels.len() - 1];
    let resolved = &levels[levels.iter().rposition(|level| !level.resolved).map_or(0, |last| last + 1)..];
    let [.., before, _] = resolved else {
        return Bar { width: last.error_bar, confirmed: false, ..Bar::default() };
    };
    let difference = (last.value - before.value).abs();
    // The coarser level's bar must have held, and this one's must be smaller.
    let has_shrunk = last.error_bar <= (SHRUNK * before.error_bar).max(NOISE * last.magnitude);
    let confirmed = has_shrunk && difference <= before.error_bar + last.error_bar;
    // A flow with a shock is rough also where the goal no longer feels the width: its dual is singular at a sonic point.
    let has_width = resolved.iter().any(|level| level.eta_width.is_some_and(|width| width != 0.0));
    // Degree 0 smears the fronts as a width would.
    let is_rough = has_width || last.degree == 0;
    let left = (last.eta_bar / before.eta_bar).min(SECOND_ORDER);
    // η̄ can dip by chance, which two levels cannot show. The difference is the error of the level before, and of that
    // this one leaves as much as it does of η̄. A width lets it fall at second order only, and no faster than the
    // differences have.
    let earlier = resolved.iter().rev().nth(2).map(|oldest| (before.value - oldest.value).abs());
    let shown = earlier.filter(|&earlier| earlier > 0.0).map_or(0.0, |earlier| difference / earlier);
    // In smooth flow η̄ owes half of its order to terms that cancel. A nonlinear problem has the square of the solution's
    // error besides, which η leaves out. That is sure to fall only at the order of the solution.
    let of_solution = if last.linear { 0.0 } else { 0.5f64.powi(last.degree as i32 + 1).min(SECOND_ORDER) };
    let share = if is_rough { shown.clamp(SECOND_ORDER, REGULAR) } else { left.max(of_solution) };
    let least =
        SAFETY * difference * if confirmed && resolved.len() > 2 { share / (1.0 - share) } else { 1.0 };
    let own = Bar { width: last.error_bar.max(least), confirmed, ..Bar::default() };
    let Some(earlier) = earlier else { return own };
    if !confirmed {
        // At a singular point η̄ stays a fraction of the error, but the values still show that they converge.
        return Bar { confirmed: has_shrunk && difference <= SECOND_ORDER * earlier, ..own };
    }

    // Values that have lately turned round are near their greatest error, where two of them agree by chance.
    let turn = |three: &[Level]| (three[2].value - three[1].value) * (three[1].value - three[0].value) < 0.0;
    let has_turned = is_rough && resolved.windows(3).rev().take(2).any(turn);
    // Three values have a single ratio of differences, which is an order only if a single error is at work. There are several if the
    // terms of η_h cancel, or if the differences fall more slowly than η̄.
    let is_unchecked = has_width && resolved.len() == 3;
    let is_mixed = last.eta_h.abs() < ONE_SIGN * last.eta_bar_h || shown * before.eta_bar > last.eta_bar;
    // With a width, two differences in a row can be small by accident, as the values near a turning point.
    let oldest = resolved
        .windows(2)
        .rev()
        .nth(2)
        .filter(|_| is_rough)
        .map_or(0.0, |pair| (pair[1].value - pair[0].value).abs());
    let expected = (if has_turned || is_unchecked && is_mixed { earlier } else { left * earlier })
        .max(left * left * oldest);
    let expected = expected.max(if shown > SECOND_ORDER && !shows_order(resolved) {
        left_by_width(before, last, earlier)
    } else {
        0.0
    });
    let unrefined = [(last.eta_bar_k, before.eta_bar_k), (last.eta_bar_h, before.eta_bar_h)]
        .into_iter()
        .filter(|(own, before)| *own > SHRUNK * before);
    // Neither rounding, nor a defect, nor what the levels cannot see shows in a difference.
    let constant = last.error_bar - OF_ONE_LEVEL * last.eta_bar + unrefined.map(|(own, _)| own).sum::<f64>();
    // Beside a width, the degree's own error depends on where a shock lies in its cell, and so has no trend.
    let of_degree = last.eta_width.filter(|_| has_width).map_or(0.0, |width| (last.eta_h - width).abs());
    // Differences that fall by less than half leave more than the last one.
    let falls = difference <= REGULAR * earlier;
    let remainder = difference * if falls { (difference / (earlier - difference)).max(1.0) } else { UNSURE };
    // At degree 0 the order of the value lies between 1 and 2, and may drift for many levels.
    let safety = if last.degree == 0 && !shows_order(resolved) { UNSURE } else { SAFETY };
    let width = safety * remainder.max(expected) + FLOOR * last.eta_bar + OF_ONE_LEVEL * of_degree + constant;
    // Below the floor the values only wander, and two differences in a row need not fall.
    let regular = falls || is_rough && resolved.len() > 3 && difference <= FLOOR * last.eta_bar;
    // Until η̄ falls at first order, the fronts may even turn those values round.
    let is_early = is_unchecked && last.eta_bar > REGULAR * before.eta_bar;
    if regular && !is_early && width < own.width {
        Bar { width, confirmed, regular, is_rounding: false }
    } else {
        own
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bar and the error of the last of so many levels, whose values miss 1 by `error(h)`, with η̄_h = 10 h.
    fn bar(count: i32, error: impl Fn(f64) -> f64, eta_bar_k: f64) -> (Bar, f64) {
        let level = |doublings: i32| {
            let h = 0.05 * 0.5f64.powi(doublings);
            let (eta_bar_h, eta_bar) = (10.0 * h, 10.0 * h + eta_bar_k);
            let (value, error_bar) = (1.0 + error(h), OF_ONE_LEVEL * eta_bar);
            Level {
                value,
                eta_bar_k,
                eta_bar_h,
                eta_bar,
                error_bar,
                resolved: true,
                degree: 2,
                ..Level::default()
            }
        };
        let levels: Vec<Level> = (0..count).map(level).collect();
        (of(&levels), (levels[levels.len() - 1].value - 1.0).abs())
    }

    /// A level whose η is all that of the shocks' width.
    fn with_width((value, eta_bar): (f64, f64)) -> Level {
        let level =
            Level { value, eta_bar, eta_bar_h: eta_bar, resolved: true, degree: 2, ..Level::default() };
        Level { eta_h: eta_bar, eta_width: Some(eta_bar), error_bar: OF_ONE_LEVEL * eta_bar, ..level }
    }

    #[test]
    fn an_error_of_any_regular_order_is_covered_and_one_of_second_order_sharply() {
        for order in [0.75, 1.0, 1.3, 1.7, 2.0, 3.0] {
            let (bar, error) = bar(4, |h| 0.2 * (20.0 * h).powf(order), 0.0);
            assert!(bar.confirmed && bar.regular && bar.width >= error, "{order}");
            assert!(order != 2.0 || bar.width < 5.0 * error);
        }
    }

    #[test]
    fn two_values_that_agree_by_chance_do_not_shrink_the_bar() {
        for crossing in 1..400 {
            let (bar, error) = bar(4, |h| 40.0 * h * h * (1.0 - f64::from(crossing) * h), 0.0);
            assert!(bar.width >= error, "{crossing}");
        }
    }

    #[test]
    fn values_that_turn_round_at_their_greatest_error_keep_a_wide_bar() {
        // From a shock tube, with the exact value at 0.
        let levels = [(0.149, 28.0), (-0.849, 16.0), (-0.744, 8.1)].map(with_width);
        assert!(of(&levels).width >= 0.744);
    }

    #[test]
    fn three_values_show_no_order_where_the_error_terms_cancel() {
        // From a shock tube and from a contact in traffic, with the exact values at 0.
        let cases = [
            ([(1.77, 97.4), (1.13, 47.7), (0.933, 19.4)], 8.65),
            ([(15.5, 23.0), (5.62, 5.99), (3.43, 2.56)], 1.58),
        ];
        for (figures, eta_h) in cases {
            let mut levels = figures.map(with_width);
            (levels[2].eta_h, levels[2].eta_width) = (eta_h, Some(eta_h));
            assert!(of(&levels).width >= levels[2].value);
        }
    }

    #[test]
    fn three_values_show_no_order_where_they_converge_more_slowly_than_eta_bar() {
        // From a shock with a source, with the exact value at 0.
        let levels = [(2.52, 5.01), (1.52, 1.98), (1.0, 0.723)].map(with_width);
        assert!(of(&levels).width >= 1.0);
    }

    #[test]
    fn three_values_whose_eta_bar_hardly_falls_keep_a_wide_bar() {
        // From a gauge in a shock tube, with the exact value at 0.
        let levels = [(2.86, 18.4), (-1.39, 9.11), (-2.45, 6.07)].map(with_width);
        assert!(of(&levels).width >= 2.45);
    }

    #[test]
    fn a_flow_whose_goal_has_felt_a_width_is_not_taken_for_smooth() {
        // The mass flow through the throat of a nozzle with a shock, with the exact value at 0.
        let figures =
            [(-1.94, 2.7, -2.56), (1.45e-3, 5.7e-4, 0.0), (7.27e-7, 3.9e-7, 0.0), (4.57e-8, 1.9e-9, 0.0)];
        let levels = figures.map(|(value, eta_bar, width)| {
            let level =
                Level { value, eta_bar, eta_bar_h: eta_bar, resolved: true, degree: 2, ..Level::default() };
            Level { eta_width: Some(width), error_bar: OF_ONE_LEVEL * eta_bar, ..level }
        });
        assert!(of(&levels).width >= 4.57e-8);
    }

    #[test]
    fn values_that_converge_fast_confirm_a_bar_although_eta_bar_is_too_small() {
        // The depth upstream of a free overfall, with the exact value at 0.
        let levels =
            [(1.16e-4, 1.6e-5), (2.18e-5, 3.1e-6), (2.05e-6, 2.9e-7)].map(|(value, eta_bar)| Level {
                value,
                eta_bar,
                eta_bar_h: eta_bar,
                error_bar: OF_ONE_LEVEL * eta_bar,
                resolved: true,
                degree: 2,
                ..Level::default()
            });
        assert!(!of(&levels[..2]).confirmed && of(&levels).confirmed && of(&levels).width >= 2.05e-6);
    }

    #[test]
    fn a_smooth_value_is_not_trusted_to_converge_faster_than_the_solution() {
        // From a wave that is about to break, with a quadratic goal whose exact value is 0.
        let level = |(value, eta_bar): (f64, f64)| Level {
            degree: 4,
            eta_width: None,
            ..with_width((value, eta_bar))
        };
        let levels = [(-39_606.0, 14_253.0), (-38.26, 83.9), (-1.016, 0.285)].map(level);
        assert!(of(&levels).confirmed && of(&levels).width >= 1.016);
    }

    #[test]
    fn an_estimate_that_passes_through_zero_does_not_outrun_the_differences() {
        // From a fan and a contact in traffic, with the exact value at 0.
        let levels = [(8.42, 15.0), (3.46, 4.5), (1.51, 0.98), (0.693, 0.21)].map(with_width);
        assert!(of(&levels).width >= 0.693);
    }

    #[test]
    fn a_width_whose_error_falls_below_first_order_leaves_a_part_in_the_value() {
        // From a shock tube whose goal sees the contact, with the exact value at 0.
        let levels = [(9.61, 180.0), (4.03, 97.2), (2.287, 53.3), (1.666, 29.4)].map(with_width);
        assert!(of(&levels).width >= 1.666);
    }

    #[test]
    fn values_that_wander_far_below_eta_bar_keep_a_narrow_bar() {
        // From a shock tube, with the exact value at 0.
        let levels = [(0.0234, 70.0), (-0.0149, 37.0), (-0.0187, 19.0), (-0.0119, 10.0)].map(with_width);
        assert!((0.0119..0.2).contains(&of(&levels).width));
    }

    #[test]
    fn values_of_degree_0_whose_differences_fall_faster_than_their_errors_are_covered() {
        // From a dam break on dry land with a graded start, with the exact value at 0.
        let levels = [(0.28, 2.8), (0.13, 1.7), (0.11, 1.0)].map(|(value, eta_bar)| Level {
            degree: 0,
            eta_width: Some(0.0),
            ..with_width((value, eta_bar))
        });
        assert!(of(&levels).width >= 0.11);
    }

    #[test]
    fn a_slow_error_beneath_a_fast_one_is_covered_on_every_level() {
        for (count, size) in
            (5..10).flat_map(|count| (-40..40).map(move |size| (count, f64::from(size) / 400.0)))
        {
            let level = |doublings: i32| {
                let share = 0.56f64.powi(doublings);
                with_width((share * share + size * share, 3.0 * share))
            };
            let levels: Vec<Level> = (0..count).map(level).collect();
            assert!(of(&levels).width >= levels[levels.len() - 1].value.abs(), "{count} {size}");
        }
    }

    #[test]
    fn a_part_that_was_not_refined_counts_in_full() {
        let (bar, error) = bar(4, |h| 5e-3 + h * h, 5e-3);
        assert!(bar.confirmed && bar.width >= error);
    }

    #[test]
    fn one_level_or_a_value_that_leaves_its_bar_confirms_nothing() {
        assert!(!bar(1, |h| h, 0.0).0.confirmed);
        assert!(!bar(3, |h| 0.1 / h, 0.0).0.confirmed);
    }
}
