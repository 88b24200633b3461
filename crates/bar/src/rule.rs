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

/// The share of each difference of the values that the next one has.
fn shares(levels: &[Level]) -> impl DoubleEndedIterator<Item = f64> {
    levels.windows(3).map(|three| (three[2].value - three[1].value) / (three[1].value - three[0].value))
}

/// What differences that each keep this share of the one before will still add up to, in units of the last.
fn tail(share: f64) -> f64 {
    share / (1.0 - share)
}

/// What the last levels show of the error.
struct Trend<'a> {
    /// Those since the last one that was not resolved.
    levels: &'a [Level],
    before: &'a Level,
    last: &'a Level,
    /// Δ, and from three levels on Δ′, the difference before it.
    difference: f64,
    earlier: Option<f64>,
    /// A flow with a shock has a width also where the goal no longer feels it: its dual is singular at a sonic point.
    has_width: bool,
    /// Degree 0 smears the fronts as a width would.
    is_rough: bool,
    /// The greatest share of a difference that the next has kept, if the last four fall by one factor up to the [`SAFETY`]. Two errors
    /// of different orders would make it drift.
    steady_share: Option<f64>,
}

impl<'a> Trend<'a> {
    fn new(all: &'a [Level]) -> Option<Self> {
        let levels = &all[all.iter().rposition(|level| !level.resolved).map_or(0, |last| last + 1)..];
        let [older @ .., before, last] = levels else { return None };
        let has_width = levels.iter().any(|level| level.eta_width.is_some_and(|width| width != 0.0));
        let steady_share = levels.last_chunk::<5>().and_then(|five| {
            let [least, most] = range(&shares(five).collect::<Vec<_>>());
            (least > 0.0 && most <= SAFETY * least).then_some(most)
        });
        Some(Self {
            levels,
            before,
            last,
            difference: (last.value - before.value).abs(),
            earlier: older.last().map(|oldest| (before.value - oldest.value).abs()),
            has_width,
            is_rough: has_width || last.degree == 0,
            steady_share,
        })
    }

    /// Δ / Δ′, or 0 without a Δ′.
    fn shown(&self) -> f64 {
        self.earlier.filter(|&earlier| earlier > 0.0).map_or(0.0, |earlier| self.difference / earlier)
    }

    /// The share of η̄ that the last level has left, but no more than a value of second order leaves of its error.
    fn left(&self) -> f64 {
        (self.last.eta_bar / self.before.eta_bar).min(SECOND_ORDER)
    }

    fn has_shrunk(&self) -> bool {
        self.last.error_bar <= (SHRUNK * self.before.error_bar).max(NOISE * self.last.magnitude)
    }

    /// The coarser level's bar must have held, and the last one's must be smaller.
    fn is_confirmed(&self) -> bool {
        self.has_shrunk() && self.difference <= self.before.error_bar + self.last.error_bar
    }

    /// Three values have a single ratio of differences, which nothing checks.
    fn is_unchecked(&self) -> bool {
        self.has_width && self.levels.len() == 3
    }

    /// The last level's own bar. η̄ can dip by chance, which two levels cannot show. But Δ is the error of the level before, and
    /// the last one is sure to leave some of that.
    fn own_width(&self) -> f64 {
        let Level { error_bar, linear, sharp_window, degree, .. } = *self.last;
        let least = if self.earlier.is_none() || !self.is_confirmed() {
            SAFETY * self.difference
        } else if self.is_rough {
            // A width lets the error fall at second order only, and no faster than the differences have.
            (SAFETY * tail(self.shown().clamp(SECOND_ORDER, SHRUNK))).min(UNSURE) * self.difference
        } else {
            // In smooth flow η̄ owes half of its order to terms that cancel. A nonlinear problem has the square of the solution's
            // error besides, which η leaves out. That is sure to fall only at the order of the solution. So is the error in a cell
            // that holds the edge of a sharp window, where the jumps of the dual do not give its next mode.
            let of_solution =
                if linear && !sharp_window { 0.0 } else { 0.5f64.powi(degree as i32 + 1).min(SECOND_ORDER) };
            // Nor can it fall faster than at twice that order, so a smaller Δ is an accident.
            let expected = of_solution.powi(2) * self.earlier.unwrap_or_default();
            SAFETY * tail(self.left().max(of_solution)) * self.difference.max(expected)
        };
        error_bar.max(least)
    }

    fn falls(&self) -> bool {
        self.earlier.is_some_and(|earlier| self.difference <= REGULAR * earlier)
    }

    fn has_turned(&self) -> bool {
        shares(self.levels).rev().take(2).any(|share| share < 0.0)
    }

    /// Whether the differences give a bar.
    fn is_regular(&self) -> bool {
        // Below the floor the values only wander, and two differences in a row need not fall.
        let wanders = self.is_rough && self.levels.len() > 3 && self.difference <= FLOOR * self.last.eta_bar;
        // Until η̄ falls at first order, the fronts may even turn the values round. Three that have turned show no trend at all.
        let is_early =
            self.is_unchecked() && (self.last.eta_bar > REGULAR * self.before.eta_bar || self.has_turned());
        (self.falls() || wanders) && !is_early
    }

    /// What Δ should have been by the differences before it, since two values can agree by chance.
    fn expected(&self, earlier: f64) -> f64 {
        let (Self { before, last, levels, .. }, left) = (self, self.left());
        if !self.is_rough {
            return left * earlier;
        }
        // A ratio of differences is an order only if a single error is at work. There are several if the terms of η_h cancel, or if
        // the differences fall more slowly than η̄.
        let is_mixed =
            last.eta_h.abs() < ONE_SIGN * last.eta_bar_h || self.shown() * before.eta_bar > last.eta_bar;
        // Near a turning point, two differences in a row can be small.
        let oldest =
            levels.last_chunk::<4>().map_or(0.0, |[first, second, ..]| (second.value - first.value).abs());
        // Values that have lately turned round are near their greatest error.
        let share = if self.has_turned() || self.is_unchecked() && is_mixed { 1.0 } else { left };
        // An error that one level could not see, and that has gone on the next, is a part of their difference. It may have cancelled
        // the rest of Δ, or that of Δ′.
        let gone = levels.windows(2).rev().map(|pair| pair[0].unseen_h - pair[1].unseen_h);
        let cancelled =
            gone.zip([1.0, left]).map(|(gone, share)| share * gone).fold(0.0, f64::max).min(earlier);
        (share * earlier).max(left * left * oldest).max(cancelled).max(self.left_by_width(earlier))
    }

    /// If the width's error falls more slowly than at first order, as at a contact, a part of it stays in the value and falls as slowly,
    /// whatever Δ was. This is the lesser of that part and of what Δ′ predicts.
    fn left_by_width(&self, earlier: f64) -> f64 {
        let [then, now] = [self.before, self.last].map(|level| level.eta_width.unwrap_or_default().abs());
        if now <= 0.5 * then || self.shown() <= SECOND_ORDER || self.steady_share.is_some() {
            return 0.0;
        }
        let share = (now / then).min(REGULAR);
        ((2.0 * share).log2() * now).min(earlier * share * tail(share))
    }

    /// The error that the differences show.
    fn of_differences(&self, earlier: f64) -> f64 {
        match self.steady_share.map(|share| SAFETY * share.max(SECOND_ORDER)) {
            Some(share) if self.is_rough && share < 0.5 => SAFETY * tail(share) * self.difference,
            steady_share => {
                // That is Δ at first order. Differences that fall by less than half leave more.
                let factor = if self.falls() { tail(self.shown()).max(1.0) } else { UNSURE };
                // At degree 0 the order of the value lies between 1 and 2, and may drift for many levels.
                let safety = if self.last.degree == 0 && steady_share.is_none() { UNSURE } else { SAFETY };
                safety * (factor * self.difference).max(self.expected(earlier))
            }
        }
    }

    /// The error that no difference shows.
    fn hidden(&self) -> f64 {
        let Self { before, last, .. } = self;
        let of_level = last.error_bar - OF_ONE_LEVEL * last.eta_bar;
        let parts = [(last.eta_bar_k, before.eta_bar_k), (last.eta_bar_h, before.eta_bar_h)];
        let unrefined: f64 =
            parts.iter().filter(|(own, before)| *own > SHRUNK * before).map(|(own, _)| own).sum();
        let beside_width = last.eta_width.filter(|_| self.has_width).map_or(0.0, |width| {
            // The degree's own error depends on where a shock lies in its cell, and so has no trend.
            let of_degree = OF_ONE_LEVEL * (last.eta_h - width).abs();
            // At a front, the error of steps of order q goes like ℓ^(−q). So η_ℓ takes q times that error for one of the width. A
            // difference shows this only if it falls at first order.
            let is_slow = last.eta_bar_k > REGULAR * before.eta_bar_k;
            of_degree + if is_slow { last.time_order as f64 * last.eta_k.abs() } else { 0.0 }
        });
        FLOOR * last.eta_bar + of_level + unrefined + beside_width
    }
}

pub fn of(levels: &[Level]) -> Bar {
    let Some(trend) = Trend::new(levels) else {
        return Bar { width: levels[levels.len() - 1].error_bar, ..Bar::default() };
    };
    let own = Bar { width: trend.own_width(), confirmed: trend.is_confirmed(), ..Bar::default() };
    let Some(earlier) = trend.earlier else { return own };
    if !own.confirmed {
        // At a singular point η̄ stays a fraction of the error, but the values still show that they converge.
        return Bar { confirmed: trend.has_shrunk() && trend.difference <= SECOND_ORDER * earlier, ..own };
    }
    let width = trend.of_differences(earlier) + trend.hidden();
    if trend.is_regular() && width < own.width { Bar { width, regular: true, ..own } } else { own }
}

#[cfg(test)]
mod tests;
