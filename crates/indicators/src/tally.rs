//! The sums of one goal.

use crate::spatial::Cells;
use crate::sums::{Series, Span, Totals};
use serde::{Deserialize, Serialize};
use slackwater_basis::combine;
use slackwater_grid::reduce::{Total, sum_and_sum_abs};
use slackwater_scheme::GoalValue;

#[derive(Clone, Serialize, Deserialize)]
pub struct Tally {
    /// The indicators of the last step.
    pub eta_k: Vec<f64>,
    pub eta_h: Vec<f64>,
    /// The rate at which rounding grew in the step that was measured last.
    pub rounding_rate: f64,
    pub totals: Totals,
    /// The share of −ℓ dJ/dℓ that is the error of the widths.
    by_width: f64,
    goal: Total,
    /// For each step.
    density_k: Vec<f64>,
    density_h: Vec<f64>,
    /// From the last to the first.
    pub spans: Vec<Span>,
    /// For each of those, how much the goal depends on the fronts in each cell, for one step. It is empty without widths.
    pub fronts: Vec<Vec<f64>>,
}

impl Tally {
    pub fn new(steps: usize, width_order: f64) -> Self {
        Self {
            eta_k: vec![],
            eta_h: vec![],
            rounding_rate: 0.0,
            totals: Totals { resolved: true, ..Totals::default() },
            by_width: width_order.recip(),
            goal: Total::default(),
            density_k: vec![0.0; steps],
            density_h: vec![0.0; steps],
            spans: vec![],
            fronts: vec![],
        }
    }

    /// Starts a span on a mesh of so many cells.
    pub fn open_span(&mut self, cells: usize) {
        self.spans.push(Span { first_step: 0, errors: vec![0.0; cells] });
        self.eta_k.resize(cells, 0.0);
        self.eta_h.resize(cells, 0.0);
    }

    pub fn add_goal(&mut self, part: GoalValue) {
        self.goal.add(part.value);
        self.totals.goal = self.goal.value();
        self.totals.magnitude += part.size;
    }

    pub fn add_defect(&mut self, dual: &[f64], wanted: &[f64], stored: &[f64]) {
        let defect: f64 = dual
            .iter()
            .zip(wanted.iter().zip(stored))
            .map(|(dual, (wanted, stored))| dual * (wanted - stored))
            .sum();
        self.totals.defect += defect;
        self.totals.defect_size += defect.abs();
    }

    /// Adds an error in time that has no sign to a step of length `k`.
    pub fn add_unsigned(&mut self, index: usize, k: f64, error: f64) {
        self.totals.eta_bar_k += error;
        self.density_k[index] += error / k;
    }

    /// Adds a step of length `k`, whose η_k it holds. It takes this `share` of the indicators in space out of the cells.
    pub fn add_step(
        &mut self,
        index: usize,
        k: f64,
        (Cells { of_degree, of_width, doubt, hidden }, share): (&mut Cells, f64),
    ) {
        let [signed, size] = sum_and_sum_abs(&self.eta_k);
        self.totals.eta_k += signed;
        self.add_unsigned(index, k, size);
        self.totals.rounding += k * self.rounding_rate;

        combine([(share, &of_degree[..]), (share * self.by_width, &of_width[..])], &mut self.eta_h, false);
        if let Some(Span { first_step, errors }) = self.spans.last_mut() {
            *first_step = index;
            for (sum, (eta, hidden)) in errors.iter_mut().zip(self.eta_h.iter().zip(hidden)) {
                *sum += eta.abs() + std::mem::take(hidden);
            }
        }
        let [signed, size] = sum_and_sum_abs(&self.eta_h);
        self.totals.eta_h += signed;
        let [of_widths, size_of_widths] = sum_and_sum_abs(of_width).map(|sum| share * sum);
        // An error of second order is one of first order while a front is near an edge, so η̄ keeps the whole.
        self.totals.eta_bar_h += size + (1.0 - self.by_width) * size_of_widths + std::mem::take(doubt);
        self.totals.eta_width += self.by_width * of_widths;
        self.density_h[index] = size / k;
        for left in [of_degree, of_width] {
            if share == 1.0 { left.fill(0.0) } else { left.iter_mut().for_each(|eta| *eta *= 1.0 - share) }
        }
    }

    /// The scale of its error, which is never zero.
    pub fn scale(&self) -> f64 {
        let Totals { eta_bar_k, eta_bar_h, rounding, magnitude, .. } = self.totals;
        // The indicators of a goal that is exact are noise, which should not steer the grid.
        (eta_bar_k + eta_bar_h).max(1e3 * (rounding + f64::EPSILON * magnitude)).max(1e-100)
    }

    /// The fronts only guide the next mesh.
    pub fn add_fronts_to(&self, weight: f64, series: &mut Series) {
        let mut end = self.density_h.len();
        for (span, fronts) in series.spans.iter_mut().rev().zip(&self.fronts) {
            let steps = std::mem::replace(&mut end, span.first_step) - span.first_step;
            combine([(weight * steps as f64, &fronts[..])], &mut span.errors, true);
        }
    }

    pub fn add_to(&self, weight: f64, series: &mut Series) {
        combine([(weight, &self.density_k[..])], &mut series.density_k, true);
        combine([(weight, &self.density_h[..])], &mut series.density_h, true);
        for (index, own) in self.spans.iter().rev().enumerate() {
            if index == series.spans.len() {
                series.spans.push(Span { errors: vec![0.0; own.errors.len()], ..*own });
            }
            combine([(weight, &own.errors[..])], &mut series.spans[index].errors, true);
        }
    }
}
