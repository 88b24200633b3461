//! The goals at gauges. They depend on the states at the ends of the steps, so the dual gets an impulse at each.

use slackwater_basis::combine;
use slackwater_scheme::{Probing, Reading, Setup};

pub struct Gauge {
    pub goal: usize,
    pub reading: Reading,
    /// What the dual has gained at the present time. It is empty if that is nothing.
    pub impulse: Vec<f64>,
}

pub struct Gauges<'a> {
    pub probes: Box<dyn Probing + 'a>,
    pub times: &'a [f64],
    /// At each time, the state at each gauge.
    pub states: Vec<f64>,
    pub all: Vec<Gauge>,
    /// The index of the time of the last impulses.
    pub now: usize,
}

impl<'a> Gauges<'a> {
    pub fn new(model: &dyn Setup, probes: Box<dyn Probing + 'a>, times: &'a [f64], states: Vec<f64>) -> Self {
        let read = |(probe, (goal, gauge))| Gauge {
            goal,
            reading: probes.read(probe, gauge, times, &states),
            impulse: vec![],
        };
        let all = model.goal_gauges().into_iter().enumerate().map(read).collect();
        Self { probes, times, states, all, now: times.len() }
    }

    /// The same on another mesh.
    pub(crate) fn with_probes(mut self, probes: Box<dyn Probing + 'a>) -> Self {
        self.all.iter_mut().for_each(|gauge| gauge.impulse.clear());
        Self { probes, ..self }
    }

    /// The derivative of one gauge's reading by its state at the present time, unless that is zero.
    pub fn weights(&self, probe: usize) -> Option<&[f64]> {
        let m = self.states.len() / (self.times.len() * self.all.len());
        Some(&self.all[probe].reading.weights[self.now * m..][..m])
            .filter(|weights| weights.iter().any(|&weight| weight != 0.0))
    }

    /// Goes back to the time before, at which the state at the nodes is `u`.
    pub(crate) fn add_impulses(&mut self, u: &[f64], duals: &mut [Vec<f64>]) {
        self.now -= 1;
        if (0..self.all.len()).any(|probe| self.weights(probe).is_some()) {
            self.probes.take(u, self.times[self.now]);
        }
        for probe in 0..self.all.len() {
            let mut impulse = std::mem::take(&mut self.all[probe].impulse);
            impulse.clear();
            if let Some(weights) = self.weights(probe) {
                impulse.resize(u.len(), 0.0);
                self.probes.transposed(probe, weights, &mut impulse);
                combine([(1.0, &impulse[..])], &mut duals[self.all[probe].goal], true);
            }
            self.all[probe].impulse = impulse;
        }
    }
}
