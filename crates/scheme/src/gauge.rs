//! What a gauge reads from the states at the ends of the steps, and the derivative of that by those states.
//!
//! The states at the ends are the most accurate ones. Between them a polynomial through the nearest eight stands for the
//! state, and its difference from that through six shows the error of doing so.

use crate::goal::{Gauge, GoalValue, Statistic};
use crate::named::Named;
use crate::plateau::{self, Plateau};
use slackwater_basis::lagrange;
use slackwater_data::{GAUSS_4, MAX_VARIABLES};
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, Total, hull, range};
use slackwater_law::Sections;

/// The states on each side of a step that the two polynomials pass through.
const REACH: [usize; 2] = [4, 3];
/// A state is passed over if it is closer to the last than this share of the step, since it would make them swing.
const CLOSEST: f64 = 0.3;
/// A crest within this share of the range below the highest one may turn out to be higher.
const RIVAL: f64 = 0.1;

pub struct Reading {
    pub goal: GoalValue,
    /// Its derivative by the state at each time.
    pub weights: Vec<f64>,
    /// For each step, the error of the interpolation.
    pub errors: Vec<f64>,
    /// The error of a peak that no difference between levels need show.
    pub doubt: f64,
    /// The width of the smoothing times the derivative by it.
    pub by_width: f64,
    /// False for a threshold that the series comes close to without crossing it, of which the derivative knows nothing.
    pub is_resolved: bool,
}

struct Series<'s> {
    gauge: &'s Gauge,
    sections: Option<&'s dyn Sections>,
    bed: f64,
    m: usize,
    times: &'s [f64],
    states: &'s [f64],
}

/// The indices of the states that a polynomial passes through, with their times.
struct Stencil {
    indices: Vec<usize>,
    times: Vec<f64>,
}

impl Stencil {
    fn weights(&self, t: f64) -> impl Iterator<Item = (usize, f64)> {
        self.indices.iter().enumerate().map(move |(place, &index)| (index, lagrange(&self.times, place, t)))
    }
}

impl Series<'_> {
    fn steps(&self) -> usize {
        self.times.len() - 1
    }

    fn step_at(&self, t: f64) -> usize {
        self.times.partition_point(|&end| end <= t).clamp(1, self.steps()) - 1
    }

    fn stencil(&self, step: usize, reach: usize) -> Stencil {
        let least = CLOSEST * (self.times[step + 1] - self.times[step]);
        let apart = |from: usize, mut others: &mut dyn Iterator<Item = usize>| {
            let is_apart =
                |last: &usize, next: &usize| (self.times[*next] - self.times[*last]).abs() >= least;
            std::iter::successors(Some(from), |last| (&mut others).find(|next| is_apart(last, next)))
                .take(2 * reach - 1)
                .collect::<Vec<_>>()
        };
        let (mut before, mut after) =
            (apart(step, &mut (0..step).rev()), apart(step + 1, &mut (step + 2..self.times.len())));
        // At an end of the run the other side makes up the number.
        before.truncate(2 * reach - after.len().min(reach));
        after.truncate(2 * reach - before.len());
        let indices = [before, after].concat();
        Stencil { times: indices.iter().map(|&index| self.times[index]).collect(), indices }
    }

    /// With the state moved by `shift`.
    fn named(&self, stencil: &Stencil, t: f64, shift: &[f64]) -> Named {
        let (m, mut state) = (self.m, [0.0; MAX_VARIABLES]);
        let base = &self.states[stencil.indices[0] * m..][..m];
        for (index, weight) in stencil.weights(t) {
            (0..m).for_each(|i| state[i] += weight * (self.states[index * m + i] - base[i]));
        }
        (0..m).for_each(|i| state[i] += base[i] + shift.get(i).unwrap_or(&0.0));
        self.gauge.named((self.sections, self.bed), t, &state[..m])
    }

    fn value(&self, stencil: &Stencil, t: f64, shift: &[f64]) -> f64 {
        self.gauge.formula.at(&self.named(stencil, t, shift))
    }

    fn add_weights(&self, stencil: &Stencil, t: f64, gradient: impl Fn(usize) -> f64, weights: &mut [f64]) {
        for (index, weight) in stencil.weights(t) {
            (0..self.m).for_each(|i| weights[index * self.m + i] += weight * gradient(i));
        }
    }

    /// The times within a piece of a step at which a threshold is crossed, each with the jump of the formula.
    fn crossings(&self, stencil: &Stencil, [from, to]: [f64; 2], shift: &[f64]) -> Vec<[f64; 2]> {
        let value = |t: f64| self.value(stencil, t, shift);
        let halve = |[a, b]: [f64; 2], _| {
            let middle = 0.5 * (a + b);
            if (value(middle) - value(a)).abs() > (value(b) - value(middle)).abs() {
                [a, middle]
            } else {
                [middle, b]
            }
        };
        let samples: Vec<f64> = divide(from + 1e-9 * (to - from), to - 1e-9 * (to - from), 4).collect();
        let crossing = |pair: &[f64]| {
            let whole = value(pair[1]) - value(pair[0]);
            let [a, b] = (0..if whole == 0.0 { 0 } else { 45 }).fold([pair[0], pair[1]], halve);
            Some([a, value(b) - value(a)]).filter(|[_, jump]| jump.abs() > 1e-3 * whole.abs())
        };
        samples.windows(2).filter(|_| self.gauge.formula.may_jump()).filter_map(crossing).collect()
    }

    /// The integral over one step. Adds its derivative to the `weights`, unless they are empty.
    fn integral_over(&self, step: usize, reach: usize, shift: &[f64], weights: &mut [f64]) -> GoalValue {
        let (stencil, mut integral) = (self.stencil(step, reach), GoalValue::default());
        for piece in self.gauge.panels.pieces(self.times[step], self.times[step + 1]) {
            let crossings = self.crossings(&stencil, piece, shift);
            let ends: Vec<f64> =
                [piece[0]].into_iter().chain(crossings.iter().map(|[t, _]| *t)).chain([piece[1]]).collect();
            for (pair, (node, weight)) in
                ends.windows(2).flat_map(|pair| std::iter::repeat(pair).zip(GAUSS_4))
            {
                let (t, length) = (pair[0] + node * (pair[1] - pair[0]), weight * (pair[1] - pair[0]));
                let named = self.named(&stencil, t, shift);
                let value = self.gauge.formula.at(&named);
                integral.add(length, GoalValue { value, size: value.abs() });
                if !weights.is_empty() {
                    let gradient = self.gauge.formula.gradient(&named);
                    self.add_weights(&stencil, t, |i| length * gradient[i], weights);
                }
            }
            // A change of the state moves each crossing.
            for [t, jump] in crossings.into_iter().filter(|_| !weights.is_empty()).collect::<Vec<_>>() {
                let (spreads, length) = (self.spreads(), self.times[step + 1] - self.times[step]);
                let delay = |variable: usize| {
                    let moved: Vec<f64> =
                        (0..self.m).map(|i| f64::from(i == variable) * 1e-7 * spreads[i]).collect();
                    let later = self.crossings(&stencil, [t - 0.013 * length, t + 0.01 * length], &moved);
                    later
                        .first()
                        .filter(|_| moved[variable] > 0.0)
                        .map_or(0.0, |[moved_to, _]| (moved_to - t) / moved[variable])
                };
                self.add_weights(&stencil, t, |i| -jump * delay(i), weights);
            }
        }
        integral
    }

    fn spreads(&self) -> Vec<f64> {
        let ranges = (0..self.m)
            .map(|i| self.states[i..].iter().step_by(self.m).fold(EMPTY, |all, &u| hull(all, [u; 2])));
        ranges.map(|[low, high]| high - low).collect()
    }

    fn integral(&self, reading: &mut Reading) {
        let mut total = Total::default();
        for step in 0..self.steps() {
            let part = self.integral_over(step, REACH[0], &[], &mut reading.weights);
            reading.errors[step] =
                (part.value - self.integral_over(step, REACH[1], &[], &mut []).value).abs();
            total.add(part.value);
            reading.goal.size += part.size;
        }
        reading.goal.value = total.value();
        let is_crossed = |step: usize| {
            let stencil = self.stencil(step, REACH[0]);
            self.gauge
                .panels
                .pieces(self.times[step], self.times[step + 1])
                .any(|piece| !self.crossings(&stencil, piece, &[]).is_empty())
        };
        if self.gauge.formula.may_jump() && !(0..self.steps()).any(is_crossed) {
            let is_near = |sign: f64| {
                let shift: Vec<f64> = self.spreads().iter().map(|spread| sign * RIVAL * spread).collect();
                (0..self.steps()).any(|step| {
                    !self
                        .crossings(
                            &self.stencil(step, REACH[0]),
                            [self.times[step], self.times[step + 1]],
                            &shift,
                        )
                        .is_empty()
                })
            };
            reading.is_resolved = !is_near(1.0) && !is_near(-1.0);
        }
    }

    /// The times and weights of a Gaussian mean about `t`.
    fn smoothing(&self, t: f64, width: f64) -> Vec<(f64, f64)> {
        let reach = if width > 0.0 { 8 } else { 0 };
        let shape = |place: i32| (-0.125 * f64::from(place * place)).exp();
        let total: f64 = (-reach..=reach).map(shape).sum();
        let at =
            |place: i32| (t + 0.5 * f64::from(place) * width).clamp(self.times[0], self.times[self.steps()]);
        (-reach..=reach).map(|place| (at(place), shape(place) / total)).collect()
    }

    fn smoothed(&self, t: f64, width: f64, reach: usize) -> f64 {
        let term =
            |(t, weight): (f64, f64)| weight * self.value(&self.stencil(self.step_at(t), reach), t, &[]);
        self.smoothing(t, width).into_iter().map(term).sum()
    }

    /// The highest value between two times, and its time.
    fn crest(&self, span: [f64; 2], width: f64, reach: usize) -> [f64; 2] {
        let narrow = |([from, to], _): ([f64; 2], [f64; 2]), _| {
            let samples = divide(from, to, 8).map(|t| [self.smoothed(t, width, reach), t]);
            let best =
                samples.reduce(|best, next| if next[0] > best[0] { next } else { best }).unwrap_or_default();
            ([(best[1] - (to - from) / 8.0).max(from), (best[1] + (to - from) / 8.0).min(to)], best)
        };
        (0..14).fold((span, [0.0; 2]), narrow).1
    }

    fn peak(&self, width: f64, reading: &mut Reading) {
        /// Only so many crests are looked at, since a level series has one at every rounding error.
        const MAX_CRESTS: usize = 16;
        let mut times = self.times.to_vec();
        times.dedup_by(|next, last| *next - *last < 0.25 * width && *next < self.times[self.steps()]);
        let values: Vec<f64> = times.iter().map(|&t| self.smoothed(t, width, REACH[0])).collect();
        let ([low, high], around) =
            (range(&values), |index: usize| [index.saturating_sub(1), (index + 1).min(times.len() - 1)]);
        let is_crest = |&index: &usize| {
            values[index] >= high - RIVAL * (high - low)
                && around(index).iter().all(|&other| values[other] <= values[index])
        };
        let mut rivals: Vec<usize> = (0..times.len()).filter(is_crest).collect();
        rivals.sort_by(|a, b| values[*b].total_cmp(&values[*a]));
        let both =
            |&index: &usize| REACH.map(|reach| self.crest(around(index).map(|end| times[end]), width, reach));
        let crests: Vec<[[f64; 2]; 2]> = rivals.iter().take(MAX_CRESTS).map(both).collect();
        let Some(&[[peak, when], _]) = crests.iter().max_by(|a, b| a[0][0].total_cmp(&b[0][0])) else {
            reading.goal = GoalValue { value: f64::NAN, size: f64::NAN };
            return;
        };
        for [[own, t], [rougher, _]] in crests {
            let error = (own + (own - rougher).abs() - peak).max(0.0);
            let Stencil { indices, .. } = self.stencil(self.step_at(t), REACH[1]);
            let steps =
                indices.iter().min().copied().unwrap_or(0)..indices.iter().max().copied().unwrap_or(0);
            steps.clone().for_each(|step| reading.errors[step] += error / steps.len() as f64);
        }
        const WIDER: f64 = 1e-4;
        let (value, instants) = match plateau::find(&times, &values, width, peak) {
            Some(Plateau { weights, mean, doubt }) => {
                reading.doubt = doubt;
                (mean, weights.into_iter().map(|(index, weight)| (times[index], weight)).collect())
            }
            None => {
                reading.by_width = (self.smoothed(when, (1.0 + WIDER) * width, REACH[0]) - peak) / WIDER;
                (peak, vec![(when, 1.0)])
            }
        };
        reading.goal = GoalValue { value, size: value.abs() };
        // This error depends on where a peak lies in its step, so it has no trend from level to level.
        reading.doubt += reading.errors.iter().sum::<f64>();
        for (centre, share) in instants {
            for (t, weight) in self.smoothing(centre, width) {
                let stencil = self.stencil(self.step_at(t), REACH[0]);
                let gradient = self.gauge.formula.gradient(&self.named(&stencil, t, &[]));
                self.add_weights(&stencil, t, |i| share * weight * gradient[i], &mut reading.weights);
            }
        }
    }
}

impl Gauge {
    /// From the gauge's states at these times. A peak is that of the series smoothed over the time `width`, so that
    /// the ringing behind a shock does not pass for one.
    pub fn read(
        &self,
        (sections, bed): (Option<&dyn Sections>, f64),
        times: &[f64],
        states: &[f64],
        width: f64,
    ) -> Reading {
        let series = Series { gauge: self, sections, bed, m: states.len() / times.len(), times, states };
        let mut reading = Reading {
            goal: GoalValue::default(),
            weights: vec![0.0; states.len()],
            errors: vec![0.0; series.steps()],
            doubt: 0.0,
            by_width: 0.0,
            is_resolved: true,
        };
        match self.statistic {
            Statistic::Integral => series.integral(&mut reading),
            Statistic::Peak => series.peak(width, &mut reading),
        }
        reading
    }
}
