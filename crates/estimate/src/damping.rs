//! The error from a train of waves in the data that the grid damps away.
//!
//! The indicators are products of the forward and the dual solution. If the first dies out forwards and
//! the second backwards, they never meet, and η̄ is tiny however large the error is. So the share of the goal
//! that such a train would have is taken from its wavelength and speed, and not from the solution.

use slackwater_adjoint::Dual;
use slackwater_data::{FieldMeans, Profile, Swing};
use slackwater_grid::reduce::dot;
use slackwater_grid::{Mesh, Step, TimeGrid};
use slackwater_scheme::{Boundary, Model};
use std::f64::consts::PI;

/// A swing that loses less than e^(−this) of its height is left to the indicators.
const MILD: f64 = 0.5;
/// Above this ratio of steepening to numerical diffusion, a wave decays in shocks, as it should.
const REYNOLDS: f64 = 40.0;
/// Fewer swings are a pulse. It keeps its mass, so the dual still meets it.
const TRAIN: usize = 4;

/// amplitude × sin(wavenumber (x − speed t) + any phase).
pub struct Train {
    amplitude: f64,
    wavenumber: f64,
    speed: f64,
    /// From when until when the train is in the domain.
    present: [f64; 2],
    /// The integrals of cos and sin (wavenumber x) over each cell.
    waves: [Vec<f64>; 2],
    /// What the linearised goal makes of the two phases, and what its curvature adds.
    response: [f64; 2],
    curvature: f64,
}

/// The integrals of cos and sin (rate x) from a to b.
fn integrals(rate: f64, a: f64, b: f64) -> [f64; 2] {
    let (half, middle) = (0.5 * rate * (b - a), 0.5 * rate * (a + b));
    let length = (b - a) * if half == 0.0 { 1.0 } else { half.sin() / half };
    [length * middle.cos(), length * middle.sin()]
}

/// The damped trains of the initial and the boundary data.
pub fn trains(model: &Model, mesh: &Mesh, times: &TimeGrid) -> Vec<Train> {
    let inflows = model.boundaries.iter().zip([1.0, -1.0]).filter_map(|(side, inwards)| match side {
        Boundary::State(data) => Some((data, Some(inwards))),
        _ => None,
    });
    let data = [(&model.initial, None)].into_iter().chain(inflows);
    data.filter_map(|(data, inwards)| Train::new(model, mesh, times, data, inwards)).collect()
}

impl Train {
    /// `inwards` is the direction into the domain for boundary data, whose swings have durations for lengths.
    fn new(
        model: &Model,
        mesh: &Mesh,
        times: &TimeGrid,
        data: &Profile,
        inwards: Option<f64>,
    ) -> Option<Self> {
        let (width, periodic) = (model.domain[1] - model.domain[0], model.is_periodic());
        // Long steps in quiet times are the adaptation's own choice, so the least diffusive step counts.
        let lag =
            times.steps().map(|step| step.stepping.pick(-step.k(), step.k())).fold(f64::INFINITY, f64::min);
        let lost = |swing: &Swing| {
            let mut speeds = [0.0; 2];
            model.law.jacobian(&swing.range, &mut speeds);
            let speed = 0.5 * (speeds[0] + speeds[1]);
            let length = swing.length * inwards.map_or(1.0, |inwards| speed * inwards);
            let diffusion = 0.5 * speed.abs() * (width / mesh.cells() as f64 + speed.abs() * lag).max(0.0);
            let remaining = model.end_time - inwards.map_or(0.0, |_| swing.start);
            let travel = if periodic { remaining } else { remaining.min(width / speed.abs()) };
            let decay = diffusion * travel * (PI / length).powi(2);
            let numerical = (speeds[1] - speeds[0]).abs() * length < REYNOLDS * diffusion;
            // The indicators see decay × e^(−decay) of the loss.
            let amplitude = 0.5 * (swing.range[1] - swing.range[0]) * (1.0 - (1.0 + decay) * (-decay).exp());
            let [enters, entered] = inwards.map_or([0.0; 2], |_| [swing.start, swing.start + swing.length]);
            (length > 0.0 && decay > MILD && numerical).then_some([
                amplitude * swing.length,
                length,
                speed,
                enters,
                entered + travel,
            ])
        };
        let swings: Vec<[f64; 5]> = data.swings(periodic).iter().filter_map(lost).collect();
        if swings.len() < if periodic { 1 } else { TRAIN } {
            return None;
        }
        let sum = |i: usize| swings.iter().map(|swing| swing[i]).sum::<f64>();
        let wavenumber = PI * swings.len() as f64 / sum(1);
        let wave = |i: usize| {
            mesh.faces().windows(2).map(|cell| integrals(wavenumber, cell[0], cell[1])[i]).collect()
        };
        Some(Self {
            amplitude: sum(0) / inwards.map_or(width, |_| model.end_time),
            wavenumber,
            speed: sum(2) / swings.len() as f64,
            present: [swings[0][3], swings.iter().map(|swing| swing[4]).fold(0.0, f64::max)],
            waves: [0, 1].map(wave),
            response: [0.0; 2],
            curvature: 0.0,
        })
    }

    /// Adds (cos + i sin)(x) (cos − i sin)(t).
    fn respond(&mut self, in_x: [f64; 2], in_t: [f64; 2]) {
        self.response[0] += in_x[0] * in_t[0] + in_x[1] * in_t[1];
        self.response[1] += in_x[1] * in_t[0] - in_x[0] * in_t[1];
    }

    fn gap(&self, goal: &mut FieldMeans, step: Step, u: &[f64]) -> f64 {
        if goal.field().is_linear() {
            return 0.0;
        }
        let [below, above] =
            [-self.amplitude, self.amplitude].map(|shift| u.iter().map(|u| u + shift).collect::<Vec<_>>());
        dot(&goal.gaps(step, [&below, &above], &vec![0.5; u.len()]), goal.mesh().widths())
    }

    /// `dual` is at the end time.
    pub fn add_end(&mut self, end_time: f64, last: &[f64], dual: &mut Dual) {
        if end_time > self.present[1] {
            return;
        }
        let phase = self.wavenumber * self.speed * end_time;
        self.respond(self.waves.each_ref().map(|wave| dot(wave, &dual.psi)), [phase.cos(), phase.sin()]);
        self.curvature += self.gap(&mut dual.goal.at_end, Step::ANY, last);
    }

    /// `dual` has just taken this step.
    pub fn add_step(&mut self, domain: [f64; 2], step: Step, u: &[f64], dual: &mut Dual) {
        if step.end < self.present[0] || step.start > self.present[1] {
            return;
        }
        let in_t = integrals(self.wavenumber * self.speed, step.start, step.end);
        self.respond(self.waves.each_ref().map(|wave| dot(wave, &dual.psi)), in_t);
        for (x, weight) in domain.into_iter().zip(dual.fluxes.goal_weights) {
            let phase = self.wavenumber * x;
            self.respond([phase.cos(), phase.sin()].map(|wave| wave * weight * self.speed), in_t);
        }
        self.curvature += step.k() * self.gap(&mut dual.goal.interior, step, u);
    }

    pub fn error(&self) -> f64 {
        self.amplitude * self.response[0].hypot(self.response[1]) + self.curvature
    }
}
