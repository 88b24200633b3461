//! An explicit Runge-Kutta step, and its transpose. One that is split takes the source implicitly, node by node.

use super::tableau::Tableau;
use crate::semidiscrete::Semidiscrete;
use crate::space::Point;
use slackwater_basis::combine;
use slackwater_grid::room;

/// One vector for each stage and each goal.
type ByStage = Vec<Vec<Vec<f64>>>;

pub struct Explicit {
    pub tableau: &'static Tableau,
    /// The stages of the last step.
    pub points: Vec<Point>,
    /// After the transposed step, the goals' derivatives by each stage's state, by its rate, and if the step is split
    /// by its source. Those by the rates are kept only on request.
    by_states: ByStage,
    pub by_rates: ByStage,
    pub by_sources: ByStage,
}

impl Explicit {
    pub fn new(residual: &impl Semidiscrete, tableau: &'static Tableau) -> Self {
        let at_its_time = |weights: &&[f64]| {
            let mut point = residual.point();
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
    /// Unless it `keeps_states`, all later stages use the room of the second for theirs.
    pub fn finish(
        &mut self,
        residual: &mut impl Semidiscrete,
        k: f64,
        next: &mut [f64],
        keeps_states: bool,
    ) -> bool {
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
            let borrows = !keeps_states && !is_split && stage > 1;
            if borrows {
                std::mem::swap(&mut earlier[1].u, &mut later[0].u);
            }
            advance(earlier, k, [weights, of_sources], &mut later[0].u);
            let Some(own) = of_sources.last() else {
                residual.evaluate(&mut later[0]);
                if borrows {
                    std::mem::swap(&mut earlier[1].u, &mut later[0].u);
                }
                continue;
            };
            if !residual.relax(k * own, &mut later[0]) {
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

    /// Turns each goal's derivative by the state after the last step into that by the state before it. It uses up the rates
    /// of the stages, whose room serves for the first goal.
    pub fn transposed<R: Semidiscrete>(
        &mut self,
        (residual, jacobians): (&mut R, &mut R::Jacobians),
        k: f64,
        duals: &mut [Vec<f64>],
        keeps_rates: bool,
    ) {
        let (tableau, is_split) = (self.tableau, self.is_split());
        let sources = self.by_sources.iter_mut().filter(|_| is_split);
        let rates = self.by_rates.iter_mut().take(if keeps_rates { usize::MAX } else { 1 });
        for vectors in self.by_states.iter_mut().chain(rates).chain(sources) {
            vectors.resize_with(duals.len(), || residual.zeros());
        }
        self.swap_rooms();
        for (stage, point) in self.points.iter().enumerate().rev() {
            let (own, later) = self.by_states[stage..].split_at_mut(1);
            let (weight, is_result) = (k * tableau.weights[stage], is_split && later.is_empty());
            if !is_result {
                residual.linearise(point, jacobians, !is_split);
            }
            for (goal, (dual, by_state)) in duals.iter().zip(&mut own[0]).enumerate() {
                let through = |rows: &'static [&'static [f64]]| {
                    let rows = rows.iter().skip(stage + 1).zip(&*later);
                    rows.map(move |(row, by_later)| (k * row[stage], &by_later[goal][..]))
                };
                let by_rate = &mut self.by_rates[if keeps_rates { stage } else { 0 }][goal];
                let directly = if is_split { 0.0 } else { weight };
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
                let own_k = k * tableau.of_sources[stage][stage];
                relax_back(residual, point, own_k, [&mut own[0], &mut self.by_sources[stage]]);
            }
        }
        for (goal, dual) in duals.iter_mut().enumerate() {
            combine(self.by_states.iter().map(|by_stage| (1.0, &by_stage[goal][..])), dual, !is_split);
        }
        self.swap_rooms();
    }

    /// Forgets the stages, if they are large.
    pub fn release(&mut self) {
        let of_points =
            self.points.iter_mut().flat_map(|point| [&mut point.u, &mut point.rate, &mut point.source]);
        let of_goals =
            [&mut self.by_states, &mut self.by_rates, &mut self.by_sources].into_iter().flatten().flatten();
        of_points.chain(of_goals).for_each(room::release);
    }

    /// A vector of zeros takes no memory until it is written to, and so the stand-ins for the rates take none.
    fn swap_rooms(&mut self) {
        for (point, by_states) in self.points.iter_mut().zip(&mut self.by_states) {
            std::mem::swap(&mut point.rate, &mut by_states[0]);
        }
    }
}

/// Goes back over y = u + k S(y) at a point, for several goals. Each comes with its derivative by y and by S(y). The
/// first becomes that by u, and the second gains what passes through y.
fn relax_back(
    residual: &mut impl Semidiscrete,
    point: &Point,
    k: f64,
    [by_states, by_sources]: [&mut Vec<Vec<f64>>; 2],
) {
    // With v = by_state + by_source / k, the result is (I − k S_u)⁻ᵀ v − by_source / k.
    for (by_state, by_source) in by_states.iter_mut().zip(&*by_sources) {
        combine([(k.recip(), &by_source[..])], by_state, true);
    }
    residual.relax_transposed(point, k, by_states);
    for (by_state, by_source) in by_states.iter_mut().flatten().zip(by_sources.iter_mut().flatten()) {
        (*by_state, *by_source) = (*by_state - k.recip() * *by_source, k * *by_state);
    }
}
