//! The error from a train of waves in the data that the grid damps away.
//!
//! The indicators are products of the forward and the dual solution. If the first dies out forwards and
//! the second backwards, they never meet, and η̄ is tiny however large the error is. So the share of the goal
//! that such a train would have is taken from its wavelength and speed, and not from the solution.

use crate::analysis::View;
use slackwater_data::{FieldMeans, Swing};
use slackwater_grid::reduce::dot;
use slackwater_grid::{Mesh, Step, TimeGrid};
use slackwater_law::{Condition, Waves};
use slackwater_scheme::{Boundary, Data, Model};
use std::f64::consts::PI;

/// A swing that loses less than e^(−this) of its height is left to the indicators.
const MILD: f64 = 0.5;
/// Above this ratio of steepening to numerical diffusion, a wave decays in shocks, as it should.
const REYNOLDS: f64 = 40.0;
/// Fewer swings are a pulse. It keeps its mass, so the dual still meets it.
const TRAIN: usize = 4;

/// amplitude × sin(wavenumber (x − speed t) + any phase), in one characteristic field.
pub struct Train {
    amplitude: Vec<f64>,
    wavenumber: f64,
    speed: f64,
    /// From when until when the train is in the domain.
    present: [f64; 2],
    /// The amplitudes times the integrals of cos and sin (wavenumber x) over each cell.
    waves: [Vec<f64>; 2],
    /// What the linearised goal makes of the two phases, and what its curvature adds.
    response: [f64; 2],
    curvature: f64,
}

/// What the grid takes from one swing in one field.
struct Loss {
    /// The lost amplitude times the swing's share of the data's span.
    amplitude: Vec<f64>,
    length: f64,
    speed: f64,
    present: [f64; 2],
}

/// The integrals of cos and sin (rate x) from a to b.
fn integrals(rate: f64, a: f64, b: f64) -> [f64; 2] {
    let (half, middle) = (0.5 * rate * (b - a), 0.5 * rate * (a + b));
    let length = (b - a) * if half == 0.0 { 1.0 } else { half.sin() / half };
    [length * middle.cos(), length * middle.sin()]
}

/// The damped trains of the initial and the boundary data.
pub fn trains(
    model: &Model,
    (mesh, times, degree): (&Mesh, &TimeGrid, usize),
    view: &View,
    initial: &[f64],
) -> Vec<Train> {
    // Long steps in quiet times are the adaptation's own choice, so the least diffusive step counts.
    let lag = times.steps().map(|step| step.stepping.pick(-step.k(), step.k())).fold(f64::INFINITY, f64::min);
    let inflows = model.boundaries.iter().enumerate().filter_map(|(side, boundary)| match boundary {
        Boundary::State(data) => Some((data, Some(side))),
        _ => None,
    });
    let mut trains = vec![];
    for (data, side) in [(&model.initial, None)].into_iter().filter(|_| !model.steady_start).chain(inflows) {
        for (index, profile) in data.profiles.iter().enumerate() {
            // Noise has no one wavelength with which a linear goal could resonate, but a nonlinear one feels its variance.
            let swings = profile.swings(model.is_periodic(), !model.goal().is_linear());
            let ends: Vec<[Vec<f64>; 2]> = swings
                .iter()
                .map(|swing| crests(model, (view, initial), (data, index), side, swing))
                .collect();
            for field in 0..model.m {
                let losses = swings.iter().zip(&ends).filter_map(|(swing, ends)| {
                    Loss::new(model, (mesh, lag, degree), side, swing, ends, field)
                });
                trains.extend(Train::new(model, mesh, &losses.collect::<Vec<_>>()));
            }
        }
    }
    trains
}

/// The states at the trough and the crest of a swing in one of the data's profiles. `side` is None for the initial data.
fn crests(
    model: &Model,
    (view, initial): (&View, &[f64]),
    (data, index): (&Data, usize),
    side: Option<usize>,
    swing: &Swing,
) -> [Vec<f64>; 2] {
    let span = if side.is_some() { [0.0, model.end_time] } else { model.domain };
    let middle = span[0] + (swing.start + 0.5 * swing.length - span[0]) % (span[1] - span[0]);
    swing.range.map(|value| {
        let mut values: Vec<f64> = data.profiles.iter().map(|profile| profile.at(middle)).collect();
        values[index] = value;
        let Some(side) = side else {
            return model.initial_state(&values, middle, model.shape_at(middle));
        };
        let (m, mut state) = (model.m, vec![0.0; model.m]);
        let (edge, inside) = (view.faces.sides[side].edge(), &initial[side * (initial.len() - m)..][..m]);
        model.law.outside(
            Condition::Given(&data.given, &values),
            edge,
            inside,
            &mut state,
            &mut vec![0.0; m * m],
        );
        state
    })
}

impl Loss {
    /// `lag` is the step, negative if it is explicit.
    fn new(
        model: &Model,
        (mesh, lag, degree): (&Mesh, f64, usize),
        side: Option<usize>,
        swing: &Swing,
        ends: &[Vec<f64>; 2],
        field: usize,
    ) -> Option<Self> {
        let width = model.domain[1] - model.domain[0];
        let waves = ends.each_ref().map(|state| {
            let mut waves = Waves::default();
            model.law.waves(state, &mut waves);
            waves
        });
        let ((low, right, left), high) = (waves[0].fields().nth(field)?, waves[1].speeds[field]);
        let speed = 0.5 * (low + high);
        // The swings of boundary data have durations for lengths.
        let length = swing.length * side.map_or(1.0, |side| speed * (1.0 - 2.0 * side as f64));
        let [enters, entered] = side.map_or([0.0; 2], |_| [swing.start, swing.start + swing.length]);
        let stays = model.is_periodic()
            || model.m > 1 && model.boundaries.iter().all(|side| matches!(side, Boundary::Wall));
        let travel = (model.end_time - enters).min(if stays { f64::INFINITY } else { width / speed.abs() });
        let (h, reach) = (width / mesh.cells() as f64, speed.abs() * lag);
        // At degree 1 the damping is of the fourth derivative.
        let blur = if degree == 0 {
            0.5 * (h + reach).max(0.0)
        } else {
            (h.powi(3) + reach.abs().powi(3)) / 72.0 * (PI / length).powi(2)
        };
        let diffusion = speed.abs() * blur;
        let decay = diffusion * travel * (PI / length).powi(2);
        // The indicators see decay × e^(−decay) of the loss.
        let share = 0.5 * (1.0 - (1.0 + decay) * (-decay).exp()) * swing.length
            / side.map_or(width, |_| model.end_time);
        let amplitude =
            right.iter().map(|right| share * right * (dot(left, &ends[1]) - dot(left, &ends[0]))).collect();
        let counts = length > 0.0 && decay > MILD && (high - low).abs() * length < REYNOLDS * diffusion;
        counts.then_some(Self { amplitude, length, speed, present: [enters, entered + travel] })
    }
}

impl Train {
    fn new(model: &Model, mesh: &Mesh, losses: &[Loss]) -> Option<Self> {
        if losses.len() < if model.is_periodic() { 1 } else { TRAIN } {
            return None;
        }
        let sum = |term: &dyn Fn(&Loss) -> f64| losses.iter().map(term).sum::<f64>();
        let wavenumber = PI * losses.len() as f64 / sum(&|loss| loss.length);
        let amplitude: Vec<f64> = (0..model.m).map(|i| sum(&|loss| loss.amplitude[i])).collect();
        let wave = |phase: usize| {
            let cells = mesh.faces().windows(2).map(|cell| integrals(wavenumber, cell[0], cell[1])[phase]);
            cells.flat_map(|integral| amplitude.iter().map(move |amplitude| amplitude * integral)).collect()
        };
        Some(Self {
            waves: [0, 1].map(wave),
            amplitude,
            wavenumber,
            speed: sum(&|loss| loss.speed) / losses.len() as f64,
            present: [losses[0].present[0], losses.iter().map(|loss| loss.present[1]).fold(0.0, f64::max)],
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
        let [below, above] = [-1.0, 1.0].map(|sign| {
            u.iter().zip(self.amplitude.iter().cycle()).map(|(u, shift)| u + sign * shift).collect::<Vec<_>>()
        });
        dot(&goal.gaps(step, [&below, &above], &vec![0.5; goal.mesh().cells()]), goal.mesh().widths())
    }

    /// `view` is of the end time.
    pub fn add_end(&mut self, end_time: f64, view: &View, goal: &mut FieldMeans) {
        if end_time > self.present[1] {
            return;
        }
        let phase = self.wavenumber * self.speed * end_time;
        self.respond(self.waves.each_ref().map(|wave| dot(wave, view.psi)), [phase.cos(), phase.sin()]);
        self.curvature += self.gap(goal, Step::ANY, view.u);
    }

    pub fn add_step(&mut self, domain: [f64; 2], step: Step, view: &View, goal: &mut FieldMeans) {
        if step.end < self.present[0] || step.start > self.present[1] {
            return;
        }
        let in_t = integrals(self.wavenumber * self.speed, step.start, step.end);
        self.respond(self.waves.each_ref().map(|wave| dot(wave, view.psi)), in_t);
        for (x, side) in domain.into_iter().zip(&view.faces.sides) {
            let (phase, weight) = (self.wavenumber * x, dot(&side.goal_weights, &self.amplitude));
            self.respond([phase.cos(), phase.sin()].map(|wave| wave * weight * self.speed), in_t);
        }
        self.curvature += step.k() * self.gap(goal, step, view.u);
    }

    pub fn error(&self) -> f64 {
        self.response[0].hypot(self.response[1]) + self.curvature
    }
}
