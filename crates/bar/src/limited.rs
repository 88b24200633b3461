//! The bar of degree 0 and of the limiter, whose η is blind at shocks.

use crate::Bar;
use crate::rule::SHRUNK;
use slackwater_store::EstimateFigures as Level;
use std::ops::RangeInclusive;

/// For each degree, the highest order in h that the error terms can have, and the highest that the bar assumes
/// without a trend.
const ORDERS: [[f64; 2]; 2] = [[1.0, 1.0], [4.0, 2.7]];
/// Orders of convergence that are no accident. They are in terms of the error terms' own decay.
const REGULAR: RangeInclusive<f64> = 0.75..=2.7;
/// Two orders this close make a trend, and the bar reckons with an order this much lower.
const ORDER_SLACK: f64 = 0.27;
/// The factors on the extrapolated error: with a trend, without one, and when the differences do not even fall.
const SAFETY: [f64; 3] = [2.5, 3.0, 5.0];
/// The weight of the third difference back, which only guards against two chance agreements in a row.
const OLDEST: f64 = 0.125;
/// At degree 1, the greatest share of η̄ that a doubling leaves in smooth flow.
const SMOOTH: f64 = 0.3;

/// From one level to the next.
struct Change {
    /// Of the value, and of J_h.
    difference: f64,
    of_goal: f64,
    /// The share of the error terms that is left, among the parts that were refined.
    contraction: f64,
    /// The same for an error of the lowest order that these levels allow.
    slowest: f64,
    /// Whether that order is the terms' own, so that a trend may be followed.
    plain: bool,
    /// Whether it was more than a doubling.
    is_jump: bool,
    /// The terms that did not shrink. The difference says nothing about them.
    stuck: f64,
}

impl Change {
    /// None unless both levels are resolved and the error terms fall.
    fn new(before: &Level, after: &Level) -> Option<Self> {
        let [mut weighted, mut new, mut stuck] = [0.0; 3];
        for (before, after) in before.parts().into_iter().zip(after.parts()) {
            if after < SHRUNK * before {
                (weighted, new) = (weighted + after * after / before, new + after);
            } else {
                stuck += after;
            }
        }
        // While η̄ grows, the grid is only beginning to see something.
        let falling = new + stuck < 0.9 * before.parts().iter().sum::<f64>()
            && after.eta_bar <= before.eta_bar.max(1e-3 * new);
        let h = Some(before.forward.grid.resolution() as f64 / after.forward.grid.resolution() as f64)
            .filter(|&h| h < 1.0);
        let [highest, assumed] = ORDERS[after.degree.min(1)];
        let (fastest, slow) = (h.unwrap_or(0.25).powf(highest), h.unwrap_or(0.5).powf(assumed));
        let contraction = (weighted / new).max(fastest);
        let (mut slowest, mut plain) = (contraction.max(slow), true);
        if let Some(h) = h {
            // Unseen terms of higher order may hide a constant, as from a shock that stands just off a face.
            let share = h.powf(1.5);
            stuck += ((after.unseen_h - share * before.unseen_h) / (1.0 - share)).clamp(0.0, after.unseen_h);
            // A nonlinear goal meets a jump. If that is a contact, a part of the error falls like √h.
            if after.chord_gap > h.powf(1.75) * before.chord_gap {
                (slowest, plain) = (slowest.max(h.sqrt()), false);
            }
        }
        let (difference, of_goal) = (after.value - before.value, after.forward.goal - before.forward.goal);
        let is_jump = h.map_or(contraction < fastest.sqrt() * 0.9, |h| h < 0.45);
        (falling && before.resolved && after.resolved).then_some(Self {
            difference,
            of_goal,
            contraction,
            slowest,
            plain,
            is_jump,
            stuck,
        })
    }

    /// The error that is left, if this change left the given share.
    fn remainder(&self, share: f64) -> f64 {
        self.difference.abs() * share / (1.0 - share)
    }

    /// The regular order that would give these two differences.
    fn order(&self, earlier: &Self) -> Option<f64> {
        let ratio = |order: f64| {
            let [earlier, later] = [earlier, self].map(|change| change.contraction.powf(order));
            earlier * (1.0 - later) / (1.0 - earlier)
        };
        let observed = self.difference / earlier.difference;
        let orders = (0..=300).map(|hundredths| f64::from(hundredths) / 100.0).skip(1);
        orders.take_while(|&order| ratio(order) >= observed).last().filter(|order| REGULAR.contains(order))
    }
}

/// At degree 1 the differences can fall so fast that a chance agreement passes for convergence. This is the least bar
/// after two or more `changes`, the latest first.
fn floor(levels: &[Level], changes: &[Change]) -> f64 {
    let [oldest, before, last] = [3, 2, 1].map(|back| &levels[levels.len() - back]);
    if last.front {
        // The error depends on where in its cell the shore lies, which no trend foretells.
        let of_terms = Level::SAFETY[0] * last.parts().iter().sum::<f64>();
        // η does not see the lag of the tip, which is of first order and shows in J_h.
        return of_terms.max(crate::rule::SAFETY * changes[0].of_goal.abs());
    }
    // Shocks and contacts leave errors of several low orders and of both signs, whose sum can stand still for a while.
    let is_rough = last.eta_bar > SMOOTH * SMOOTH * oldest.eta_bar;
    let of_eta_bar = 0.375 * (f64::from(changes.len() == 2) + f64::from(is_rough));
    // Large terms of high order can hide those. So each term on its own may carry the last difference at its own rate,
    // up to its own size.
    let shares = [last.eta_bar_k / before.eta_bar_k, last.eta_bar_h / before.eta_bar_h, 0.5];
    let terms = [last.eta_bar_k, last.eta_bar_h, last.chord_gap].into_iter().zip(shares);
    terms
        .map(|(term, share)| term.min(SAFETY[1] * changes[0].remainder(share.min(0.5))))
        .fold((of_eta_bar * last.eta_bar).max(1e-3 * last.eta.abs()), f64::max)
}

pub fn of(levels: &[Level]) -> Bar {
    let last = levels[levels.len() - 1];
    let pairs = levels.windows(2).rev().take(3);
    let mut changes: Vec<Change> = pairs.map_while(|pair| Change::new(&pair[0], &pair[1])).collect();
    // What η misses falls no faster than the error of J_h, and at degree 1 that can be slower than η̄.
    if let ([latest, earlier, ..], 1) = (&mut changes[..], last.degree)
        && !latest.is_jump
        && !earlier.is_jump
    {
        let share = (latest.of_goal / earlier.of_goal).abs().min(0.6);
        latest.plain &= share <= latest.slowest.max(1.3 * latest.contraction);
        latest.slowest = latest.slowest.max(share);
    }
    let Some(latest) = changes.first() else {
        let before = levels.len().checked_sub(2).map(|level| levels[level]).filter(|level| level.resolved);
        let moved = before.map_or(0.0, |before| (last.value - before.value).abs());
        let width = last.error_bar.max(moved);
        let exact = before.is_some() && last.resolved && width <= 1e-9 * last.magnitude.max(1e-20);
        return Bar { width, confirmed: exact, ..Bar::default() };
    };
    let wide = last.error_bar.max(SAFETY[1] * latest.remainder(latest.slowest));
    let orders: Option<Vec<f64>> = changes.windows(2).map(|pair| pair[0].order(&pair[1])).collect();
    let extrapolated = match orders.as_deref() {
        Some([]) => return Bar { width: wide, confirmed: true, ..Bar::default() },
        // A trend is followed over one doubling only.
        Some(&[a, b]) if (a - b).abs() < ORDER_SLACK && latest.plain && !latest.is_jump => {
            SAFETY[0]
                * latest.remainder(
                    latest.contraction.powf(a.min(b).min([2.0, 1.4][last.degree.min(1)]) - ORDER_SLACK),
                )
        }
        // The difference before the last one guards against two values that agree by chance.
        Some(_) => {
            let earlier = changes[1].remainder(changes[1].contraction) * latest.contraction.powi(2);
            SAFETY[1] * latest.remainder(latest.slowest).max(earlier)
        }
        None => {
            let (mut error, mut carried) = (latest.remainder(latest.slowest), latest.contraction);
            for (change, discount) in changes[1..].iter().zip([1.0, OLDEST]) {
                let share = if change.is_jump { change.slowest.powi(2) } else { change.slowest };
                error = error.max(discount * carried * change.remainder(share));
                carried *= change.contraction;
            }
            let stalls = latest.difference.abs() > 0.6 * changes[1].difference.abs();
            SAFETY[1 + usize::from(stalls)] * error
        }
    };
    // The defect, the fronts at edges, and rounding.
    let rest =
        (last.error_bar - Level::SAFETY[last.degree.min(1)] * last.parts().iter().sum::<f64>()).max(0.0);
    let floor = if last.degree == 0 { 0.0 } else { floor(levels, &changes) };
    let width = (extrapolated.max(floor) + Level::SAFETY[0] * latest.stuck + rest).min(wide);
    Bar { width, confirmed: true, regular: orders.is_some(), is_rounding: false }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Levels from 20 cells on, whose values miss 1 by `error(h)` and whose η̄ is `eta_bar(h)`.
    fn bar(count: u32, error: impl Fn(f64) -> f64, eta_bar: impl Fn(f64) -> [f64; 2]) -> (Bar, f64) {
        let level = |cells: usize| {
            let h = 1.0 / cells as f64;
            let [eta_bar_k, eta_bar_h] = eta_bar(h);
            let mut level =
                Level { value: 1.0 + error(h), eta_bar_k, eta_bar_h, resolved: true, ..Level::default() };
            level.forward.grid.cells = cells;
            Level { eta_bar: eta_bar_k + eta_bar_h, error_bar: 2.0 * (eta_bar_k + eta_bar_h), ..level }
        };
        let levels: Vec<Level> = (0..count).map(|doublings| level(20 << doublings)).collect();
        (of(&levels), (levels[levels.len() - 1].value - 1.0).abs())
    }

    #[test]
    fn a_trend_of_any_order_gives_a_bar_that_is_sharp_and_holds() {
        for (order, of_eta_bar) in [(0.5, 0.5), (1.0, 1.0), (1.5, 1.0), (2.0, 1.0)] {
            let (bar, error) = bar(5, |h| h.powf(order), |h| [10.0 * h.powf(of_eta_bar); 2]);
            assert!(bar.confirmed && bar.regular && (2.0..5.0).contains(&(bar.width / error)), "{order}");
        }
    }

    #[test]
    fn two_values_that_agree_by_chance_do_not_shrink_the_bar() {
        for crossing in 100..2000 {
            let (bar, error) = bar(5, |h| h - f64::from(crossing) / 10.0 * h * h, |h| [100.0 * h; 2]);
            assert!(bar.width >= error, "{crossing}");
        }
    }

    #[test]
    fn at_degree_1_a_slow_term_counts_though_fast_ones_hide_it() {
        let level = |doublings: i32| {
            let (h, cells) = (0.5f64.powi(doublings), 40 << doublings);
            let (value, eta_bar_k, unseen_k) = (2e-4 * h + 1e-3 * h.powi(4), 5e-4 * h, 0.1 * h.powi(4));
            let mut level =
                Level { value, eta_bar_k, unseen_k, degree: 1, resolved: true, ..Level::default() };
            (level.forward.grid.cells, level.forward.goal) = (cells, value);
            Level { eta_bar: eta_bar_k, error_bar: 4.0 * (eta_bar_k + unseen_k), ..level }
        };
        let levels = [0, 1, 2, 3].map(level);
        assert!((3..=4).all(|count| of(&levels[..count]).width >= levels[count - 1].value));
    }

    #[test]
    fn at_degree_1_an_error_that_stands_still_for_three_levels_is_covered() {
        // The load on a wall of Sod's tube up to t = 0.5, which is 0.19831.
        let levels = [
            (20, 0.199432, 0.198078, 2.27e-3),
            (40, 0.198482, 0.197995, 1.04e-3),
            (80, 0.198147, 0.198010, 4.66e-4),
        ]
        .map(|(cells, goal, value, eta_bar)| {
            let mut level = Level { value, eta_bar, degree: 1, resolved: true, ..Level::default() };
            (level.forward.grid.cells, level.forward.goal) = (cells, goal);
            Level { eta_bar_h: eta_bar, error_bar: 4.0 * eta_bar, ..level }
        });
        assert!(of(&levels).width >= 0.19831 - levels[2].value);
    }

    #[test]
    fn at_a_front_degree_1_follows_no_trend() {
        let level = |doublings: i32| {
            let eta_bar_h = 0.125f64.powi(doublings);
            let mut level = Level { eta_bar_h, degree: 1, resolved: true, front: true, ..Level::default() };
            (level.forward.grid.cells, level.forward.goal) = (20 << doublings, 0.01 * eta_bar_h);
            Level { value: level.forward.goal, eta_bar: eta_bar_h, error_bar: 4.0 * eta_bar_h, ..level }
        };
        let levels = [0, 1, 2, 3].map(level);
        assert!(of(&levels).width >= 2.0 * levels[3].eta_bar);
    }

    #[test]
    fn a_part_that_was_not_refined_counts_in_full() {
        let (bar, error) = bar(5, |h| 1e-4 + h * h, |h| [1e-4, 10.0 * h]);
        assert!(bar.confirmed && bar.width >= error);
    }

    #[test]
    fn one_level_or_a_growing_estimate_confirms_nothing() {
        assert!(!bar(1, |h| h, |h| [h; 2]).0.confirmed);
        assert!(!bar(4, |_| 0.5, |h| [1e-9 / h; 2]).0.confirmed);
    }

    #[test]
    fn at_a_front_the_change_of_the_goal_counts_although_the_values_agree() {
        // From a dam break onto a dry bed, with the exact value at 0.
        let level = |(cells, goal, value, eta_bar): (usize, f64, f64, f64)| {
            let mut level =
                Level { value, eta_bar, eta_bar_h: eta_bar, error_bar: 4.0 * eta_bar, ..Level::default() };
            (level.forward.grid.cells, level.forward.goal) = (cells, goal);
            Level { degree: 1, front: true, resolved: true, ..level }
        };
        let levels = [(160, 14.9, 29.5, 100.0), (320, 5.46, 3.51, 4.57), (640, 2.87, 2.835, 1.39)];
        assert!(of(&levels.map(level)).width >= 2.835);
    }
}
