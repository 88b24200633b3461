//! Cuts a formula of one variable into panels on which the four-point Gauss rule is accurate.
//!
//! Samples alone can miss a short pulse, so interval arithmetic looks between them: it finds where a
//! condition switches, and where the formula can go beyond what the samples show.

use crate::panels::{GAUSS_4, Panels};
use crate::{Axis, DataError};
use slackwater_formula::{Enclosure, Expr};
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, hull};

/// Every profile that varies has at least this many panels, so that nonlinear functions of it integrate well.
pub const BASE_PANELS: usize = 32;
const MAX_PANELS: usize = 1_000_000;
const MAX_SWITCHES: usize = 100_000;
/// The error of a panel's mean, relative to the greatest value.
const TOLERANCE: f64 = 1e-12;
/// An error below this that halving does not cut is the formula's own rounding, as where large terms cancel.
const NOISE: f64 = 1e-9;
/// The height, relative to the greatest value, from which a possible pulse is searched for.
const PULSE: f64 = 1e-7;
/// Enclosures are too wide where the variable repeats, so a round follows only the strongest suspicions.
const SUSPECTS_PER_ROUND: usize = 48;

pub fn panels(expr: &Expr, axis: Axis, [a, b]: [f64; 2]) -> Result<Panels, DataError> {
    let mut parts = expr.parts_without_repeats();
    parts.retain(|part| part != expr && part.derivative(0).as_number().is_none());
    // A part may be undefined where a condition masks it.
    let inner: Vec<Panels> = parts.iter().filter_map(|part| panels(part, axis, [a, b]).ok()).collect();
    let own = Panels::new(divide(a, b, BASE_PANELS).chain(switches(expr, a, b)));
    let start = Panels::union(inner.iter().chain([&own]));
    refine(expr, axis, start.pieces(a, b).map(|panel| (panel, f64::INFINITY)).collect(), b - a)
}

/// The points where a condition in the formula changes.
fn switches(expr: &Expr, a: f64, b: f64) -> Vec<f64> {
    let undecided = |&[low, high]: &[f64; 2]| !expr.enclose(&[Enclosure::new(low, high)]).smooth;
    let finest = f64::EPSILON * a.abs().max(b.abs());
    let mut intervals = vec![[a, b]];
    intervals.retain(undecided);
    while intervals.first().is_some_and(|[low, high]| high - low > finest) && intervals.len() < MAX_SWITCHES {
        intervals = intervals.into_iter().flat_map(halves).filter(undecided).collect();
    }
    intervals.dedup_by(|next, cluster| {
        let touching = next[0] <= cluster[1];
        if touching {
            cluster[1] = next[1];
        }
        touching
    });
    let points = |[low, high]: [f64; 2]| {
        if high - low < 1e3 * finest { [roundest(low, high); 2] } else { [low, high] }
    };
    intervals.into_iter().flat_map(points).collect()
}

/// The number in [low, high] with the fewest digits: the one that the user wrote.
fn roundest(low: f64, high: f64) -> f64 {
    let middle = 0.5 * (low + high);
    let rounded = (0..16).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
    [0.0].into_iter().chain(rounded).find(|candidate| (low..=high).contains(candidate)).unwrap_or(middle)
}

fn halves([low, high]: [f64; 2]) -> [[f64; 2]; 2] {
    let middle = 0.5 * (low + high);
    [[low, middle], [middle, high]]
}

/// The ends of a piece, moved just far enough inwards to lie clear of a jump there.
pub fn inner_ends([low, high]: [f64; 2]) -> [f64; 2] {
    let nudge = (1e-13 * low.abs().max(high.abs())).min(0.25 * (high - low));
    [low + nudge, high - nudge]
}

/// What the samples say about one panel.
struct Probe {
    panel: [f64; 2],
    /// How far the rule on the panel is from the rule on its halves, in the mean and the first moment.
    error: f64,
    /// The same for the panel of which this is a half.
    outer_error: f64,
    magnitude: f64,
    /// How far the enclosure reaches beyond the samples.
    unseen: f64,
}

fn probe(expr: &Expr, axis: Axis, (panel, outer_error): ([f64; 2], f64)) -> Result<Probe, DataError> {
    let [low, high] = panel;
    let sample = |x: f64| Some(expr.at(&[x])).filter(|v| v.is_finite()).ok_or(DataError::NotFinite(axis, x));
    let (mut mean, mut moment, mut inside) = (0.0, 0.0, EMPTY);
    for (offset, length, share) in [(0.0, 1.0, -1.0), (0.0, 0.5, 0.5), (0.5, 0.5, 0.5)] {
        for (node, weight) in GAUSS_4 {
            let s = offset + length * node;
            let value = sample(low + s * (high - low))?;
            inside = hull(inside, [value; 2]);
            mean += share * weight * value;
            moment += share * weight * value * (s - 0.5);
        }
    }
    let ends = inner_ends(panel);
    let seen = hull(hull(inside, [sample(ends[0])?; 2]), [sample(ends[1])?; 2]);
    let beyond = |inner: [f64; 2], outer: [f64; 2]| (inner[0] - outer[0]).max(outer[1] - inner[1]);
    // A steep layer between the last node and an end shows in the end's value alone.
    let layer = (beyond(inside, seen) - 0.25 * (inside[1] - inside[0])).max(0.0);
    let reach = |[low, high]: [f64; 2]| {
        let bounds = expr.enclose(&[Enclosure::new(low, high)]);
        beyond(seen, [bounds.low, bounds.high])
    };
    // A jump on an end is no part of the panel, but a pole there is.
    let unseen = if reach(panel).is_infinite() { f64::INFINITY } else { reach(ends) };
    Ok(Probe {
        panel,
        error: mean.abs() + moment.abs() + layer,
        outer_error,
        magnitude: seen[1].max(-seen[0]),
        unseen,
    })
}

/// `open` holds panels, each with its outer error.
fn refine(expr: &Expr, axis: Axis, mut open: Vec<([f64; 2], f64)>, length: f64) -> Result<Panels, DataError> {
    let mut breaks = vec![open[0].0[0]];
    let mut scale: f64 = 0.0;
    let mut typical = None;
    while !open.is_empty() {
        let mut probes =
            open.drain(..).map(|panel| probe(expr, axis, panel)).collect::<Result<Vec<_>, _>>()?;
        scale = probes.iter().fold(scale, |scale, probe| scale.max(probe.magnitude));
        probes.sort_by(|a, b| b.unseen.total_cmp(&a.unseen));
        let bounded = probes.iter().filter(|probe| probe.unseen.is_finite());
        let typical =
            *typical.get_or_insert_with(|| bounded.fold(0.0, |most, probe| probe.magnitude.max(most)));
        for (rank, probe) in probes.iter().enumerate() {
            let [low, high] = probe.panel;
            let divisible = high - low > 1e-13 * length.max(low.abs());
            if !divisible && probe.unseen.is_infinite() && probe.magnitude > 1e4 * typical {
                return Err(DataError::NotFinite(axis, roundest(2.0 * low - high, 2.0 * high - low)));
            }
            // A very narrow panel adds little to any mean, which ends the search at a root or in rounding noise.
            let inaccurate = probe.error > TOLERANCE * scale * (1e-4 * length / (high - low)).max(1.0);
            let is_noise = probe.error <= NOISE * scale && probe.error > 0.1 * probe.outer_error;
            let suspect = rank < SUSPECTS_PER_ROUND && probe.unseen > PULSE * scale;
            if divisible && (inaccurate && !is_noise || suspect) {
                open.extend(halves(probe.panel).map(|half| (half, probe.error)));
            } else {
                breaks.push(high);
            }
        }
        if breaks.len() + open.len() > MAX_PANELS {
            return Err(DataError::TooFast(axis));
        }
    }
    Ok(Panels::new(breaks))
}
