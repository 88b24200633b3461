//! One goal on a mesh: its integrands at the nodes, and its weights on the fluxes through the ends.

use super::field::NodeField;
use super::layout::Space;
use crate::goal::{Goal, GoalValue};
use slackwater_basis::combine;
use slackwater_data::OnStep;
use slackwater_grid::Step;
use slackwater_grid::reduce::{dot, dot_and_dot_abs};

/// The part of a goal that an integral over x makes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Integrand {
    /// After this share of the loaded step.
    Interior,
    Final,
}

pub struct Functional<'a> {
    goal: &'a Goal,
    fields: [NodeField<'a>; 2],
    is_interior_on: bool,
    /// For each end, the weight on each variable's flux. They are empty while they are zero.
    flux_weights: [Vec<OnStep>; 2],
    /// The last integrand at each node, if there was one.
    densities: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Functional<'a> {
    pub fn new(goal: &'a Goal, space: &Space) -> Self {
        let mut fields = [&goal.interior, &goal.at_end].map(|field| NodeField::new(field, space));
        fields[Integrand::Final as usize].load(Step::ANY, 0);
        let scratch = vec![0.0; space.lengths.len()];
        Self {
            goal,
            fields,
            is_interior_on: false,
            flux_weights: Default::default(),
            densities: vec![],
            scratch,
        }
    }

    /// Before the start the goal is off.
    pub fn load(&mut self, step: Step, degree: usize) {
        let interior = &mut self.fields[Integrand::Interior as usize];
        self.is_interior_on = !step.is_before_start() && {
            interior.load(step, degree);
            !interior.is_off()
        };
        for (own, given) in self.flux_weights.iter_mut().zip(&self.goal.fluxes) {
            let is_on = !step.is_before_start() && given.iter().any(|weight| weight.range() != [0.0; 2]);
            own.clear();
            own.extend(given.iter().filter(|_| is_on).map(|weight| OnStep::new(weight, step, degree)));
        }
    }

    /// Whether it grows during the loaded step.
    pub fn is_on(&self) -> bool {
        self.is_interior_on || self.flux_weights.iter().any(|weights| !weights.is_empty())
    }

    pub fn densities(&self) -> &[f64] {
        &self.densities
    }

    pub fn flux_weights(&self, side: usize, share: f64) -> impl Iterator<Item = f64> {
        self.flux_weights[side].iter().map(move |weight| weight.at(share))
    }

    fn is_off(&self, integrand: Integrand) -> bool {
        integrand == Integrand::Interior && !self.is_interior_on
    }

    pub fn integral(&mut self, integrand: Integrand, space: &Space, u: &[f64], share: f64) -> GoalValue {
        if self.is_off(integrand) {
            self.densities.clear();
            return GoalValue::default();
        }
        let field = &mut self.fields[integrand as usize];
        self.densities.resize(space.lengths.len(), 0.0);
        field.set_states(space, u);
        field.values(share, &mut self.densities);
        let [value, size] = dot_and_dot_abs(&self.densities, &space.lengths);
        GoalValue { value, size }
    }

    /// The rate at which the fluxes that pass the two ends make it grow.
    pub fn of_fluxes(&self, passing: [&[f64]; 2], share: f64) -> GoalValue {
        let mut goal = GoalValue::default();
        for (side, fluxes) in passing.into_iter().enumerate() {
            for (weight, flux) in self.flux_weights(side, share).zip(fluxes) {
                goal.add(1.0, GoalValue { value: weight * flux, size: (weight * flux).abs() });
            }
        }
        goal
    }

    fn has_threshold(&self, integrand: Integrand) -> bool {
        [&self.goal.interior, &self.goal.at_end][integrand as usize].may_jump()
    }

    /// The change of an integrand over the half way to the neighbouring cells in one variable, and that way.
    fn across_cells(
        &mut self,
        integrand: Integrand,
        space: &Space,
        (u, share): (&[f64], f64),
        variable: usize,
    ) -> [Vec<f64>; 2] {
        let (m, cells, field) = (space.model.m, space.mesh.cells(), &mut self.fields[integrand as usize]);
        let way = |node: usize| {
            let value = |cell: usize| u[(node - node % cells + cell) * m + variable];
            let others = space.neighbours(node % cells).into_iter().flatten();
            others
                .map(|other| (value(other) - value(node % cells)).abs())
                .fold(1e-7 * value(node % cells).abs(), f64::max)
        };
        let ways: Vec<f64> = (0..space.lengths.len()).map(way).collect();
        let mut change = vec![0.0; ways.len()];
        for sign in [-1.0, 1.0] {
            let mut moved = u.to_vec();
            moved[variable..]
                .iter_mut()
                .step_by(m)
                .zip(&ways)
                .for_each(|(value, way)| *value += 0.5 * sign * way);
            field.set_states(space, &moved);
            field.values(share, &mut self.scratch);
            combine([(sign, &self.scratch[..])], &mut change, true);
        }
        change.iter_mut().filter(|change| !change.is_finite()).for_each(|change| *change = 0.0);
        [change, ways]
    }

    /// What the place of a threshold within its cell leaves open of an integral. It is zero without a threshold.
    pub fn doubt(&mut self, integrand: Integrand, space: &Space, u: &[f64], share: f64) -> f64 {
        let variables =
            if self.has_threshold(integrand) && !self.is_off(integrand) { space.model.m } else { 0 };
        let of_variable = |variable: usize| {
            let [change, _] = self.across_cells(integrand, space, (u, share), variable);
            dot(&change.into_iter().map(f64::abs).collect::<Vec<_>>(), &space.lengths)
        };
        0.5 * (0..variables).map(of_variable).sum::<f64>()
    }

    /// Adds `weight` times the derivative of an integral by the state. At a threshold that is the secant between the
    /// neighbouring cells.
    pub fn add_gradient(
        &mut self,
        integrand: Integrand,
        space: &Space,
        (u, share): (&[f64], f64),
        weight: f64,
        out: &mut [f64],
    ) {
        if self.is_off(integrand) || weight == 0.0 {
            return;
        }
        self.fields[integrand as usize].set_states(space, u);
        for variable in 0..space.model.m {
            if self.has_threshold(integrand) {
                let [change, ways] = self.across_cells(integrand, space, (u, share), variable);
                let secants =
                    change.iter().zip(ways).map(|(change, way)| if way > 0.0 { change / way } else { 0.0 });
                self.scratch.iter_mut().zip(secants).for_each(|(slope, secant)| *slope = secant);
            } else if !self.fields[integrand as usize].slopes(variable, share, &mut self.scratch) {
                continue;
            }
            let terms = self.scratch.iter().zip(&space.lengths);
            for (out, (slope, length)) in out[variable..].iter_mut().step_by(space.model.m).zip(terms) {
                *out += weight * slope * length;
            }
        }
    }
}
