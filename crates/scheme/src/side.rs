//! The flux through one boundary, as a mean over the step.

use crate::faces::Table;
use crate::{Boundary, Model};
use slackwater_data::{GAUSS_4, Panels};
use slackwater_grid::Step;
use slackwater_law::{Condition, Edge, Site};

pub struct Side<'a> {
    model: &'a Model,
    /// 0 on the left, 1 on the right.
    side: usize,
    site: Option<Site>,
    panels: Panels,
    /// At the quadrature nodes of the step: the weights, those times the goal's, and the data.
    weights: Vec<f64>,
    weighted_goal: Vec<f64>,
    values: Vec<f64>,
    /// At the nodes too: the states on the two sides, and ∂outside/∂inside.
    inside: Vec<f64>,
    pub outside: Vec<f64>,
    by_inside: Vec<f64>,
    sites: Vec<Site>,
    table: Table,
    /// False where nothing passes.
    open: bool,
    /// The mean of the goal's weight c on each variable's flux.
    pub goal_weights: Vec<f64>,
}

impl<'a> Side<'a> {
    pub(crate) fn new(model: &'a Model, side: usize, site: Option<Site>) -> Self {
        let panels = match &model.boundaries[side] {
            Boundary::State(data) => data.panels(&model.goal.fluxes[side]),
            _ => Panels::default(),
        };
        let [weights, weighted_goal, values, inside, outside, by_inside] = Default::default();
        let (table, goal_weights) = (Table::default(), vec![0.0; model.m]);
        Self {
            model,
            side,
            site,
            panels,
            weights,
            weighted_goal,
            values,
            inside,
            outside,
            by_inside,
            sites: vec![],
            table,
            open: true,
            goal_weights,
        }
    }

    pub fn edge(&self) -> Edge {
        let site = self.site.unwrap_or_default();
        Edge { inwards: 1.0 - 2.0 * self.side as f64, shape: [site[2 - 2 * self.side], site[1]] }
    }

    /// Samples the data of a step. Before t = 0 they are frozen, and the goal is off.
    pub(crate) fn load(&mut self, step: Step) {
        let (goal, started) = (&self.model.goal.fluxes[self.side], step.end > 0.0);
        for (mean, weight) in self.goal_weights.iter_mut().zip(goal) {
            *mean = if started { weight.mean(step.start, step.end) } else { 0.0 };
        }
        [&mut self.weights, &mut self.weighted_goal, &mut self.values].into_iter().for_each(Vec::clear);
        if let Boundary::State(data) = &self.model.boundaries[self.side] {
            if started && data.profiles.iter().any(|profile| profile.spread() > 0.0) {
                for (t, weight) in self.panels.rule(step.start, step.end, GAUSS_4) {
                    self.weights.push(weight);
                    self.weighted_goal.extend(goal.iter().map(|goal| weight * goal.at(t)));
                    self.values.extend(data.profiles.iter().map(|profile| profile.at(t)));
                }
            } else {
                self.values.extend(
                    data.profiles.iter().map(|profile| profile.at_ends([0.0, self.model.end_time * 1e-3])[0]),
                );
            }
            let count = data.given.len();
            if self.values.chunks(count).all(|node| *node == self.values[..count]) {
                self.values.truncate(count);
                self.weights.clear();
            }
        }
        // Steady data give exactly the same flux on every step.
        if self.weights.is_empty() {
            self.weights.push(1.0);
            self.weighted_goal.clone_from(&self.goal_weights);
        }
        let (m, nodes) = (self.model.m, self.weights.len());
        if !self.model.is_periodic() && self.outside.len() != nodes * m {
            self.outside.resize(nodes * m, 0.0);
            self.by_inside.resize(nodes * m * m, 0.0);
            self.sites = self.site.map_or(vec![], |site| vec![site; nodes]);
            self.table.resize(self.model, nodes);
        }
    }

    /// The mean flux as the inside cell sees it. Returns the mean of c · F.
    pub(crate) fn evaluate(&mut self, inside: &[f64], mean: &mut [f64]) -> f64 {
        let (m, edge) = (self.model.m, self.edge());
        self.inside.clear();
        for (node, (state, jacobian)) in
            self.outside.chunks_mut(m).zip(self.by_inside.chunks_mut(m * m)).enumerate()
        {
            let condition = match &self.model.boundaries[self.side] {
                Boundary::State(data) => {
                    Condition::Given(&data.given, &self.values[node * data.given.len()..][..data.given.len()])
                }
                Boundary::Wall => Condition::Wall,
                _ => Condition::Outflow,
            };
            self.open = self.model.law.outside(condition, edge, inside, state, jacobian);
            self.inside.extend_from_slice(inside);
        }
        mean.fill(0.0);
        if !self.open {
            return 0.0;
        }
        let (states, nodes) = ([&self.outside[..], &self.inside], 0..self.weights.len());
        self.table.evaluate(self.model, [states[self.side], states[1 - self.side]], &self.sites, nodes);
        for (flux, weight) in self.table.flux(1 - self.side).chunks(m).zip(&self.weights) {
            mean.iter_mut().zip(flux).for_each(|(mean, flux)| *mean += weight * flux);
        }
        self.table.flux(self.side).iter().zip(&self.weighted_goal).map(|(flux, weight)| flux * weight).sum()
    }

    /// The derivatives of both by the inside state, after [`Self::evaluate`].
    pub(crate) fn linearise(&mut self, mean: &mut [f64], goal: &mut [f64]) {
        mean.fill(0.0);
        goal.fill(0.0);
        if !self.open {
            return;
        }
        let (m, side, states) = (self.model.m, self.side, [&self.outside[..], &self.inside]);
        self.table.linearise(
            self.model,
            [states[side], states[1 - side]],
            &self.sites,
            0..self.weights.len(),
        );
        for (node, by_inside) in self.by_inside.chunks(m * m).enumerate() {
            let total = |seen_by: usize, row: usize, column: usize| {
                let [through, direct] =
                    [side, 1 - side].map(|by| &self.table.jacobian(seen_by, by)[(node * m + row) * m..][..m]);
                direct[column]
                    + (0..m).map(|inner| through[inner] * by_inside[inner * m + column]).sum::<f64>()
            };
            for (row, column) in (0..m * m).map(|entry| (entry / m, entry % m)) {
                mean[row * m + column] += self.weights[node] * total(1 - side, row, column);
                goal[column] += self.weighted_goal[node * m + row] * total(side, row, column);
            }
        }
    }

    /// The mean distance of one variable's evaluated flux from its mean over the step.
    pub fn oscillation(&self, variable: usize) -> f64 {
        if self.weights.len() == 1 {
            return 0.0;
        }
        let nodes =
            || self.table.flux(1 - self.side)[variable..].iter().step_by(self.model.m).zip(&self.weights);
        let mean: f64 = nodes().map(|(flux, weight)| flux * weight).sum();
        nodes().map(|(flux, weight)| weight * (flux - mean).abs()).sum()
    }
}
