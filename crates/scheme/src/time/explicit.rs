//! An explicit Runge-Kutta step, and its transpose.

use super::tableau::Tableau;
use crate::space::{Linearised, Point, Residual, Space};
use slackwater_basis::combine;

pub struct Explicit {
    pub tableau: &'static Tableau,
    /// The stages of the last step.
    pub points: Vec<Point>,
    /// The goal's derivative by the state of each stage, and by the rate of one.
    by_states: Vec<Vec<f64>>,
    by_rate: Vec<f64>,
}

impl Explicit {
    pub fn new(space: &Space, order: usize) -> Self {
        let tableau = Tableau::explicit(order);
        let at_its_time = |weights: &&[f64]| {
            let mut point = Point::new(space);
            point.share = weights.iter().sum();
            point
        };
        Self {
            tableau,
            points: tableau.stages.iter().map(at_its_time).collect(),
            by_states: vec![],
            by_rate: vec![],
        }
    }

    /// Evaluates the first stage, from which the stable length of the step follows.
    pub fn begin(&mut self, residual: &mut Residual, u: &[f64]) {
        self.points[0].u.copy_from_slice(u);
        residual.evaluate(&mut self.points[0]);
    }

    pub fn finish(&mut self, residual: &mut Residual, k: f64, next: &mut [f64]) {
        fn advance(earlier: &[Point], k: f64, weights: &[f64], out: &mut [f64]) {
            let rates = weights.iter().zip(earlier).map(|(weight, point)| (k * weight, &point.rate[..]));
            // The state comes last, so that the small terms are added up before they are rounded to its size.
            combine(rates.chain([(1.0, &earlier[0].u[..])]), out, false);
        }
        for (stage, weights) in self.tableau.stages.iter().enumerate().skip(1) {
            let (earlier, later) = self.points.split_at_mut(stage);
            advance(earlier, k, weights, &mut later[0].u);
            residual.evaluate(&mut later[0]);
        }
        advance(&self.points, k, self.tableau.weights, next);
    }

    /// Turns the goal's derivative by the state after the last step into that by the state before it.
    pub fn transposed(
        &mut self,
        residual: &mut Residual,
        jacobians: &mut Linearised,
        k: f64,
        by_state: &mut [f64],
    ) {
        self.by_states.resize_with(self.points.len(), || residual.space.zeros());
        self.by_rate.resize(by_state.len(), 0.0);
        for (stage, point) in self.points.iter().enumerate().rev() {
            let weight = k * self.tableau.weights[stage];
            let later = self.tableau.stages.iter().zip(&self.by_states).skip(stage + 1);
            let through_later = later.map(|(weights, by_later)| (k * weights[stage], &by_later[..]));
            combine(through_later.chain([(weight, &*by_state)]), &mut self.by_rate, false);
            residual.linearise(point, jacobians);
            residual.transposed(point, jacobians, (&self.by_rate, weight), &mut self.by_states[stage]);
        }
        combine(self.by_states.iter().map(|by_stage| (1.0, &by_stage[..])), by_state, true);
    }
}
