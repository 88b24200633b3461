//! The flux through one boundary, as a mean over the step.

use crate::table::Table;
use crate::{Boundary, Model};
use slackwater_data::Joint;
use slackwater_grid::{Step, with_size};
use slackwater_law::{Condition, Edge, Site, Waves};

pub struct Side<'a> {
    model: &'a Model,
    /// 0 on the left, 1 on the right.
    side: usize,
    site: Option<Site>,
    /// Of the data, followed by the goal's weights.
    rule: Joint<'a>,
    /// Whether `outside` holds the loaded step's states, and they do not depend on the inside.
    is_outside_known: bool,
    /// At the quadrature nodes of the step: ξ, the weights, those times the goal's, and the data.
    xi: Vec<f64>,
    weights: Vec<f64>,
    weighted_goal: Vec<f64>,
    values: Vec<f64>,
    /// At the nodes too: the states on the two sides, and ∂outside/∂inside.
    inside: Vec<f64>,
    pub outside: Vec<f64>,
    by_inside: Vec<f64>,
    sites: Vec<Site>,
    table: Table,
    /// At degree 1, "outflow" copies the cell's mean, with the shape under it. Copying the state on the face would let
    /// an entering wave drift along the cell's slope for ever.
    pub(crate) anchor: Option<(Vec<f64>, f64)>,
    keeps_depth: bool,
    /// False where nothing passes.
    open: bool,
    /// The mean of the goal's weight c on each variable's flux.
    pub goal_weights: Vec<f64>,
    /// Its moment, at degree 1.
    goal_moments: Vec<f64>,
    /// What varies in t enters as mean + lean × moment: its linear projection at ξ = lean / 3.
    pub(crate) lean: f64,
}

impl<'a> Side<'a> {
    pub(crate) fn new(model: &'a Model, side: usize, degree: usize) -> Self {
        let rule = Joint::new(match &model.boundaries[side] {
            Boundary::State(data) => data.profiles.iter().chain(&model.goal().fluxes[side]).collect(),
            _ => vec![],
        });
        let [xi, weights, weighted_goal, values, inside, outside, by_inside] = Default::default();
        let (table, goal_weights) = (Table::default(), vec![0.0; model.m]);
        Self {
            model,
            side,
            site: None,
            rule,
            is_outside_known: false,
            xi,
            goal_moments: vec![0.0; degree * model.m],
            lean: 0.0,
            weights,
            weighted_goal,
            values,
            inside,
            outside,
            by_inside,
            sites: vec![],
            table,
            anchor: (degree == 1 && matches!(model.boundaries[side], Boundary::Outflow))
                .then(|| (vec![0.0; model.m], 0.0)),
            keeps_depth: model.keeps_depth(side),
            open: true,
            goal_weights,
        }
    }

    pub(crate) fn set_site(&mut self, site: Site) {
        self.site = Some(site);
        self.sites.fill(site);
        self.is_outside_known = false;
    }

    /// The factor on a node's weight.
    #[inline(always)]
    fn tilt(&self, node: usize) -> f64 {
        1.0 + self.lean * self.xi[node]
    }

    pub fn goal_weight(&self, variable: usize) -> f64 {
        self.goal_weights[variable] + self.goal_moments.get(variable).map_or(0.0, |moment| self.lean * moment)
    }

    #[inline(always)]
    fn weighted_goal(&self, node: usize, variable: usize) -> f64 {
        if self.weights.len() == 1 {
            self.goal_weight(variable)
        } else {
            self.tilt(node) * self.weighted_goal[node * self.model.m + variable]
        }
    }

    pub fn edge(&self) -> Edge {
        let site = self.site.unwrap_or_default();
        Edge { inwards: 1.0 - 2.0 * self.side as f64, shape: [site[2 - 2 * self.side], site[1]] }
    }

    /// Samples the data of a step. Before t = 0 they are frozen, and the goal is off.
    pub(crate) fn load(&mut self, step: Step) {
        self.is_outside_known = false;
        let (goal, started) = (&self.model.goal().fluxes[self.side], step.end > 0.0);
        for (variable, weight) in goal.iter().enumerate() {
            let [mean, moment] = if started { weight.moments(step.start, step.end) } else { [0.0; 2] };
            self.goal_weights[variable] = mean;
            self.goal_moments.get_mut(variable).into_iter().for_each(|own| *own = moment);
        }
        [&mut self.xi, &mut self.weights, &mut self.weighted_goal, &mut self.values]
            .into_iter()
            .for_each(Vec::clear);
        if let Boundary::State(data) = &self.model.boundaries[self.side] {
            if started && data.profiles.iter().any(|profile| profile.spread() > 0.0) {
                self.rule.nodes([step.start, step.end], &mut self.inside, |t, weight, values| {
                    let (of_data, of_goal) = values.split_at(data.profiles.len());
                    self.xi.push((2.0 * t - step.start - step.end) / step.k());
                    self.weights.push(weight);
                    self.weighted_goal.extend(of_goal.iter().map(|goal| weight * goal));
                    self.values.extend(of_data.iter().copied());
                });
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
            self.xi.clear();
            self.xi.push(0.0);
        }
        let (m, nodes) = (self.model.m, self.weights.len());
        if !self.model.is_periodic() && self.outside.len() != nodes * m {
            self.outside.resize(nodes * m, 0.0);
            self.by_inside.resize(nodes * m * m, 0.0);
            self.sites = self.site.map_or(vec![], |site| vec![site; nodes]);
            self.table.resize(self.model, nodes);
        }
    }

    fn find_outside(&mut self, inside: &[f64]) {
        let (m, edge) = (self.model.m, self.edge());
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
            let (copied, shape) =
                self.anchor.as_ref().map_or((inside, edge.shape[0]), |(mean, shape)| (mean, *shape));
            let shape =
                if self.keeps_depth && condition == Condition::Outflow { edge.shape[1] } else { shape };
            self.open = self.model.law.outside(
                condition,
                Edge { shape: [shape, edge.shape[1]], ..edge },
                copied,
                state,
                jacobian,
            );
        }
        self.is_outside_known =
            matches!(&self.model.boundaries[self.side], Boundary::State(data) if data.given.len() == m);
    }

    /// The mean flux as the inside cell sees it. Returns the mean of c · F.
    pub(crate) fn evaluate(&mut self, inside: &[f64], mean: &mut [f64]) -> f64 {
        if !self.is_outside_known {
            self.find_outside(inside);
        }
        let m = self.model.m;
        self.inside.resize(self.outside.len(), 0.0);
        with_size!(m, |m| for state in self.inside.chunks_exact_mut(m) {
            state.copy_from_slice(&inside[..m]);
        });
        mean.fill(0.0);
        if !self.open {
            return 0.0;
        }
        let (states, nodes) = ([&self.outside[..], &self.inside], 0..self.weights.len());
        self.table.evaluate(
            self.model.law.as_ref(),
            [states[self.side], states[1 - self.side]],
            &self.sites,
            nodes,
        );
        let (mut goal, [seen, passing]) =
            (0.0, [1 - self.side, self.side].map(|seen_by| self.table.flux(seen_by)));
        for (variable, mean) in mean.iter_mut().enumerate() {
            let mut sum = 0.0;
            for (node, weight) in self.weights.iter().enumerate() {
                sum += weight * self.tilt(node) * seen[node * m + variable];
                goal += self.weighted_goal(node, variable) * passing[node * m + variable];
            }
            *mean = sum;
        }
        goal
    }

    /// After [`Self::evaluate`], the derivatives of both by the inside state and by the anchor, one after the other.
    pub(crate) fn linearise(&mut self, mut means: [&mut [f64]; 2], goal: &mut [f64]) {
        means.iter_mut().for_each(|mean| mean.fill(0.0));
        goal.fill(0.0);
        if !self.open {
            return;
        }
        let (m, side, states) = (self.model.m, self.side, [&self.outside[..], &self.inside]);
        self.table.linearise(
            self.model.law.as_ref(),
            [states[side], states[1 - side]],
            &self.sites,
            0..self.weights.len(),
        );
        let anchored = usize::from(self.anchor.is_some());
        let [seen, passing] =
            [1 - side, side].map(|seen_by| [side, 1 - side].map(|by| self.table.jacobian(seen_by, by)));
        with_size!(m, |m| for (node, by_inside) in self.by_inside.chunks_exact(m * m).enumerate() {
            for (entry, row, column) in (0..m * m).map(|entry| (entry, entry / m, entry % m)) {
                // Directly, and through the outside state.
                let ways = |[through, direct]: [&[f64]; 2]| {
                    let through = &through[(node * m + row) * m..][..m];
                    [
                        direct[node * m * m + entry],
                        (0..m).map(|inner| through[inner] * by_inside[inner * m + column]).sum::<f64>(),
                    ]
                };
                let (seen, passing) = (ways(seen), ways(passing));
                for (way, by) in [(0, 0), (1, anchored)] {
                    means[by][entry] += self.weights[node] * self.tilt(node) * seen[way];
                    goal[by * m + column] += self.weighted_goal(node, row) * passing[way];
                }
            }
        });
    }

    /// How far one variable's evaluated flux strays from its projection on the step.
    pub fn oscillation(&self, variable: usize) -> Oscillation {
        if self.weights.len() == 1 {
            return Oscillation::default();
        }
        let m = self.model.m;
        let nodes =
            || self.table.flux(1 - self.side)[variable..].iter().step_by(m).zip(&self.weights).zip(&self.xi);
        let mean: f64 = nodes().map(|((flux, weight), _)| flux * weight).sum();
        let moment: f64 = nodes().map(|((flux, weight), xi)| (flux - mean) * weight * xi).sum();
        // With these factors the two measures agree for the polynomial of the next degree.
        let (slope, of_integral) =
            if self.goal_moments.is_empty() { (0.0, 2.0) } else { (3.0 * moment, 4.0) };
        let (mut distance, mut integral, mut greatest) = (0.0, 0.0, 0.0f64);
        let [mut lowest, mut highest] = [(f64::INFINITY, 0), (f64::NEG_INFINITY, 0)];
        for (node, ((&flux, weight), xi)) in nodes().enumerate() {
            let rest = weight * (flux - mean - slope * xi);
            distance += rest.abs();
            integral += rest;
            greatest = greatest.max(integral.abs());
            lowest = if flux < lowest.0 { (flux, node) } else { lowest };
            highest = if flux > highest.0 { (flux, node) } else { highest };
        }
        let [low, high] = [lowest.1, highest.1].map(|node| {
            let mut waves = Waves::default();
            self.model.law.waves(&self.outside[node * m..][..m], &mut waves);
            waves.speeds
        });
        let change = |(low, high): (&f64, &f64)| (high - low).abs() / low.abs().max(high.abs());
        let of_speeds = low.iter().zip(&high).map(change).fold(0.0, f64::max);
        Oscillation {
            distance,
            uncancelled: distance.min(of_integral * greatest),
            of_speeds: if highest.0 > lowest.0 { of_speeds * distance / (highest.0 - lowest.0) } else { 0.0 },
        }
    }
}

/// The rest of a flux on a step, once its projection is taken away.
#[derive(Debug, Clone, Copy, Default)]
pub struct Oscillation {
    /// The mean of its magnitude.
    pub distance: f64,
    /// The same as a smooth weight feels it, from the greatest integral since the step's start. Noise has little.
    pub uncancelled: f64,
    /// The share by which it changes the speeds of the waves.
    pub of_speeds: f64,
}
