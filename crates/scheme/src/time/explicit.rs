//! An explicit Runge-Kutta step, and its transpose. One that is split takes the source implicitly, node by node.

use super::tableau::Tableau;
use crate::space::{Linearised, Point, Residual, Space};
use slackwater_basis::combine;

/// One vector for each stage and each goal.
type ByStage = Vec<Vec<Vec<f64>>>;

pub struct Explicit {
    pub tableau: &'static Tableau,
    /// The stages of the last step.
    pub points: Vec<Point>,
    /// After the transposed step, the goals' derivatives by each stage's state, by its rate, and if the step is split
    /// by its source.
    by_states: ByStage,
    pub by_rates: ByStage,
    pub by_sources: ByStage,
}

impl Explicit {
    pub fn new(space: &Space, tableau: &'static Tableau) -> Self {
        let at_its_time = |weights: &&[f64]| {
            let mut point = Point::new(space);
            point.share = weights.iter().sum();
            point
        };
        let [by_states, by_rates, by_sources] = [(); 3].map(|()| vec![vec![]; tableau.stages.len()]);
        Self {
            tableau,
            points: tableau.stages.iter().map(at_its_time).collect(),
            by_states,
            by_rates,
            by_sources,
        }
    }

    pub fn is_split(&self) -> bool {
        !self.tableau.of_sources.is_empty()
    }

    /// Takes a step whose first stage has been evaluated but for its source. False if a source cannot be solved for.
    pub fn finish(&mut self, residual: &mut Residual, k: f64, next: &mut [f64]) -> bool {
        fn advance(earlier: &[Point], k: f64, [weights, of_sources]: [&[f64]; 2], out: &mut [f64]) {
            let rates = weights.iter().zip(earlier).map(|(weight, point)| (k * weight, &point.rate[..]));
            let sources =
                of_sources.iter().zip(earlier).map(|(weight, point)| (k * weight, &point.source[..]));
            // The state comes last, so that the small terms are added up before they are rounded to its size.
            combine(rates.chain(sources).chain([(1.0, &earlier[0].u[..])]), out, false);
        }
        let (Tableau { stages, weights, of_sources, .. }, is_split) = (self.tableau, self.is_split());
        if !is_split {
            residual.add_source(&mut self.points[0]);
        }
        for (stage, weights) in stages.iter().enumerate().skip(1) {
            let ((earlier, later), of_sources) =
                (self.points.split_at_mut(stage), of_sources.get(stage).copied().unwrap_or_default());
            advance(earlier, k, [weights, of_sources], &mut later[0].u);
            let (Some(source), Some(own)) = (&mut residual.source, of_sources.last()) else {
                residual.evaluate(&mut later[0]);
                continue;
            };
            if !source.relax(&residual.space, k * own, &mut later[0]) {
                return false;
            }
            if stage + 1 == stages.len() {
                next.copy_from_slice(&later[0].u);
            } else {
                residual.evaluate_transport(&mut later[0]);
            }
        }
        if !is_split {
            advance(&self.points, k, [weights, &[]], next);
        }
        true
    }

    /// Turns each goal's derivative by the state after the last step into that by the state before it.
    pub fn transposed(
        &mut self,
        residual: &mut Residual,
        jacobians: &mut Linearised,
        k: f64,
        duals: &mut [Vec<f64>],
    ) {
        let (tableau, is_split) = (self.tableau, self.is_split());
        let sources = self.by_sources.iter_mut().filter(|_| is_split);
        for vectors in self.by_states.iter_mut().chain(&mut self.by_rates).chain(sources) {
            vectors.resize_with(duals.len(), || residual.space.zeros());
        }
        for (stage, point) in self.points.iter().enumerate().rev() {
            let (own, later) = self.by_states[stage..].split_at_mut(1);
            let (weight, is_result) = (k * tableau.weights[stage], is_split && later.is_empty());
            match (is_split, is_result) {
                (false, _) => residual.linearise(point, jacobians),
                (true, false) => residual.linearise_transport(point, jacobians),
                (true, true) => {}
            }
            for (goal, (dual, by_state)) in duals.iter().zip(&mut own[0]).enumerate() {
                let through = |rows: &'static [&'static [f64]]| {
                    rows.iter()
                        .skip(stage + 1)
                        .zip(&*later)
                        .map(move |(row, by_later)| (k * row[stage], &by_later[goal][..]))
                };
                let (by_rate, directly) =
                    (&mut self.by_rates[stage][goal], if is_split { 0.0 } else { weight });
                combine(through(tableau.stages).chain([(directly, &dual[..])]), by_rate, false);
                if is_result {
                    by_state.copy_from_slice(dual);
                } else {
                    residual.transposed(point, jacobians, (by_rate, Some((goal, weight))), by_state);
                }
                if is_split {
                    combine(through(tableau.of_sources), &mut self.by_sources[stage][goal], false);
                }
            }
            if is_split && stage > 0 {
                let goals = own[0].iter_mut().zip(&mut self.by_sources[stage]);
                residual.relax_transposed(point, k * tableau.of_sources[stage][stage], goals);
            }
        }
        for (goal, dual) in duals.iter_mut().enumerate() {
            combine(self.by_states.iter().map(|by_stage| (1.0, &by_stage[goal][..])), dual, !is_split);
        }
    }
}
