//! The goals at gauges. They depend on the states at the ends of the steps, so the dual gets an impulse at each.

use slackwater_basis::combine;
use slackwater_scheme::{Probing, Reading, Setup, Stage};

pub struct Gauge {
    pub goal: usize,
    pub reading: Reading,
    /// The mean of the goal's dual over the last step, if that was explicit.
    pub(crate) mean_dual: Vec<f64>,
}

pub struct Gauges<'a, P: ?Sized = dyn Probing + 'a> {
    pub probes: Box<P>,
    pub times: &'a [f64],
    /// At each time, the state at each gauge.
    pub states: Vec<f64>,
    pub all: Vec<Gauge>,
    /// The index of the time of the last impulses.
    pub now: usize,
}

impl<'a, P: Probing + ?Sized> Gauges<'a, P> {
    pub fn new(model: &dyn Setup, probes: Box<P>, times: &'a [f64], states: Vec<f64>) -> Self {
        let read = |(probe, (goal, gauge))| Gauge {
            goal,
            reading: probes.read(probe, gauge, times, &states),
            mean_dual: vec![],
        };
        let all = model.goal_gauges().into_iter().enumerate().map(read).collect();
        Self { probes, times, states, all, now: times.len() }
    }

    /// The same on another mesh.
    pub(crate) fn with_probes(self, probes: Box<P>) -> Self {
        Self { probes, ..self }
    }

    /// The derivative of one gauge's reading by its state at the present time, unless that is zero.
    pub fn weights(&self, probe: usize) -> Option<&[f64]> {
        let m = self.states.len() / (self.times.len() * self.all.len());
        Some(&self.all[probe].reading.weights[self.now * m..][..m])
            .filter(|weights| weights.iter().any(|&weight| weight != 0.0))
    }

    /// Adds what the stages of an explicit step give to the means over a time of this `length`. The `first` such step starts them anew.
    pub(crate) fn add_to_means(&mut self, stages: &[Stage], length: f64, first: bool) {
        for Gauge { goal, mean_dual, .. } in &mut self.all {
            mean_dual.resize(stages[0].point.u.len(), 0.0);
            combine(stages.iter().map(|stage| (length.recip(), &stage.duals[*goal][..])), mean_dual, !first);
        }
    }

    /// Goes back to the time before, at which the state at the nodes is `u`. `impulse` is room for one.
    pub(crate) fn add_impulses(&mut self, u: &[f64], duals: &mut [Vec<f64>], impulse: &mut [f64]) {
        self.now -= 1;
        if (0..self.all.len()).any(|probe| self.weights(probe).is_some()) {
            self.probes.take(u, self.times[self.now]);
        }
        for probe in 0..self.all.len() {
            if let Some(weights) = self.weights(probe) {
                impulse.fill(0.0);
                self.probes.transposed(probe, weights, impulse);
                combine([(1.0, &*impulse)], &mut duals[self.all[probe].goal], true);
            }
        }
    }
}
