//! The error where a front lies at an edge of a goal's window, in space or in time.
//!
//! While the front is closer to the edge than its width, the goal differs from its limit by an amount that depends on their distance
//! and not on the width. Neither η nor the difference between levels shows it. It is at most about the mixed difference between the
//! flow's change over one width and the jump of the weight.

use crate::method::{Method, Shocks};
use crate::setup::Setup;
use slackwater_grid::Step;

/// At so many widths from its middle, a front has died away.
pub const FAR: f64 = 3.0;
/// The distances from an edge at which the flow is taken, in widths.
pub const DISTANCES: [f64; 4] = [-FAR, -1.0, 1.0, FAR];
/// At a boundary only one half of a front can be seen, and that is flatter by a third, since no viscous flux passes there.
pub const OF_BOUNDARY: f64 = 3.0;
/// A front that passes a gauge counts as no slower than this share of the fastest wave. Without that, steady flow would look like one.
const SLOWEST: f64 = 0.1;
/// A weight is taken this share of the run before and after an edge in time.
const NUDGE: f64 = 1e-7;

/// The method whose widths the fronts have, if there are any. A jump that gets no width rings about as far, or the limiter smears it so.
pub fn widening(setup: &dyn Setup, method: Method) -> Option<Method> {
    let may_break = method.shocks != Shocks::None && setup.has_shocks();
    (method.has_widths() || method.degree > 0 && (may_break || setup.has_jumps()))
        .then_some(Method { shocks: Shocks::Viscosity, ..method })
}

/// What a front of this width may hide at an edge, from the `jumps` of the integrand there for the states at the [`DISTANCES`]. A slope
/// that is the same further out is no front.
pub fn hidden(width: f64, [far_before, before, after, far_after]: [f64; 4]) -> f64 {
    0.5 * width * (after - before - (far_after - far_before) / FAR).abs()
}

/// The rising times at which a goal's weight may jump, with the start and the end.
pub struct InTime(Vec<f64>);

impl InTime {
    pub fn of(setup: &dyn Setup) -> Self {
        let of_weights = setup.weights_in_time().into_iter().flat_map(|weight| weight.jumps());
        let of_gauges = setup.goal_gauges().into_iter().flat_map(|(_, gauge)| gauge.edges.clone());
        let mut times: Vec<f64> = of_weights.chain(of_gauges).chain([0.0, setup.end_time()]).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        Self(times)
    }

    /// Those that belong to a step.
    pub fn within(&self, step: Step, is_last: bool) -> &[f64] {
        let [first, end] = [step.start, step.end].map(|time| self.0.partition_point(|&t| t < time));
        &self.0[first..if is_last { self.0.len() } else { end }]
    }
}

/// One of those times.
#[derive(Clone, Copy)]
pub struct Instant<'s> {
    pub setup: &'s dyn Setup,
    pub t: f64,
    /// The step that holds it, and the states at the nodes before and after that.
    pub step: Step,
    pub states: [&'s [f64]; 2],
}

impl Instant<'_> {
    pub fn is_start(&self) -> bool {
        self.t == 0.0
    }

    pub fn is_end(&self) -> bool {
        self.t == self.setup.end_time()
    }

    /// Whether a front may be passing a gauge or a boundary. Those of a flow that starts steady stay where they are.
    pub fn has_passing_fronts(&self) -> bool {
        match self.is_start() {
            true => self.setup.has_jumps() && !self.setup.starts_steady(),
            false => self.setup.jump_enters() || !self.setup.starts_steady(),
        }
    }

    /// The index of the nearer state.
    pub fn nearer(&self) -> usize {
        usize::from(self.t - self.step.start > self.step.end - self.t)
    }

    /// By how much a weight in time falls. It is zero before the start and after the end.
    pub fn fall(&self, weight: impl Fn(f64) -> f64) -> f64 {
        let end_time = self.setup.end_time();
        let within = |t: f64| if (0.0..end_time).contains(&t) { weight(t) } else { 0.0 };
        within(self.t - NUDGE * end_time) - within(self.t + NUDGE * end_time)
    }

    /// What a front of this width may hide of the integral at a gauge. `falls` are those of its integrand for the states at the
    /// [`DISTANCES`] from it, and `in_place` for its own before and after the step.
    pub fn hidden_at_gauge(&self, width: f64, falls: [f64; 4], in_place: [f64; 2]) -> f64 {
        let ([_, before, after, _], fastest) = (falls, self.setup.front_speed());
        let (slope, rate) = ((after - before) / (2.0 * width), (in_place[1] - in_place[0]) / self.step.k());
        hidden(width, falls) / (rate / slope).abs().max(SLOWEST * fastest).min(fastest)
    }
}
