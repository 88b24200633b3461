//! The fluxes through all faces, from the states on their two sides.

use crate::Model;
use crate::side::Side;
use crate::table::Table;
use slackwater_grid::Step;
use slackwater_law::Site;

pub struct Faces<'a> {
    model: &'a Model,
    pub(crate) sites: Vec<Site>,
    cells: usize,
    pub sides: [Side<'a>; 2],
    pub table: Table,
    /// The mean of c · F on each side, and the derivative of their sum by the first and by the last state, and then by their anchors.
    pub goal: [f64; 2],
    pub goal_gradient: [Vec<f64>; 2],
}

impl<'a> Faces<'a> {
    pub(crate) fn new(model: &'a Model, cells: usize, degree: usize) -> Self {
        let (sides, mut table) = ([0, 1].map(|side| Side::new(model, side, degree)), Table::default());
        table.resize(model, cells + 1);
        Self {
            model,
            sites: vec![],
            cells,
            sides,
            table,
            goal: [0.0; 2],
            goal_gradient: [0, 1].map(|_| vec![0.0; 2 * model.m]),
        }
    }

    pub(crate) fn set_sites(&mut self, sites: Vec<Site>) {
        if let [first, .., last] = sites[..] {
            self.sides[0].set_site(first);
            self.sides[1].set_site(last);
        }
        self.sites = sites;
    }

    pub(crate) fn set_lean(&mut self, lean: f64) {
        self.sides.iter_mut().for_each(|side| side.lean = lean);
    }

    /// What a cell would see on its left or right face, if the state beyond were its own state there.
    pub fn without_jump(&self, side: usize, states: &[f64], fluxes: &mut [f64]) {
        let Some(balance) = self.model.balance() else { return self.model.law.flux(states, fluxes) };
        let own: Vec<Site> = self.sites[side..][..self.cells]
            .iter()
            .map(|site| [site[2 - 2 * side], site[1], site[2 - 2 * side]])
            .collect();
        balance.fluxes([states; 2], &own, [fluxes, &mut vec![0.0; states.len()]]);
    }

    pub(crate) fn load(&mut self, step: Step) {
        self.sides.iter_mut().for_each(|side| side.load(step));
    }

    /// What each cell sees on its left face, and on its right one.
    pub fn around_cells(&self) -> [&[f64]; 2] {
        [&self.table.flux(1)[..self.cells * self.model.m], &self.table.flux(0)[self.model.m..]]
    }

    /// The fastest wave among `states` and the evaluated outside ones.
    pub fn max_speed(&self, states: &[f64]) -> f64 {
        self.model.law.max_speed(&[states, &self.sides[0].outside, &self.sides[1].outside])
    }

    /// From each cell's states on its left face and on its right face.
    pub(crate) fn evaluate(&mut self, [on_left, on_right]: [&[f64]; 2]) {
        let (m, cells, last) = (self.model.m, self.cells, on_left.len() - self.model.m);
        self.table.evaluate(
            self.model.law.as_ref(),
            [&on_right[..last], &on_left[m..]],
            &self.sites,
            1..cells,
        );
        self.evaluate_boundaries([on_left, on_right]);
    }

    pub fn evaluate_boundaries(&mut self, [on_left, on_right]: [&[f64]; 2]) {
        let (m, cells, last) = (self.model.m, self.cells, on_left.len() - self.model.m);
        for (side, face, inside) in [(0, 0, &on_left[..m]), (1, cells, &on_right[last..])] {
            let seen_by = (1 - side).min(self.table.second);
            self.goal[side] = if self.model.is_periodic() {
                self.table.evaluate(
                    self.model.law.as_ref(),
                    [&on_right[last..], &on_left[..m]],
                    &self.sites,
                    face..face + 1,
                );
                (0..m)
                    .map(|i| self.table.fluxes[seen_by][face * m + i] * self.sides[side].goal_weight(i))
                    .sum()
            } else {
                self.sides[side].evaluate(inside, &mut self.table.fluxes[seen_by][face * m..][..m])
            };
        }
    }

    /// Fills the Jacobians, after [`Self::evaluate`] with the same states.
    pub(crate) fn linearise(&mut self, [on_left, on_right]: [&[f64]; 2]) {
        let (m, last) = (self.model.m, on_left.len() - self.model.m);
        self.table.linearise(
            self.model.law.as_ref(),
            [&on_right[..last], &on_left[m..]],
            &self.sites,
            1..self.cells,
        );
        self.linearise_boundaries([on_left, on_right]);
    }

    pub fn linearise_boundaries(&mut self, [on_left, on_right]: [&[f64]; 2]) {
        let (m, last) = (self.model.m, on_left.len() - self.model.m);
        self.goal_gradient.iter_mut().for_each(|gradient| gradient.fill(0.0));
        for (side, face) in [(0, 0), (1, self.cells)] {
            let (seen_by, block) = ((1 - side).min(self.table.second), face * m * m..(face + 1) * m * m);
            if !self.model.is_periodic() {
                // No cell lies beyond the face, so its place holds the derivative by the anchor.
                let mut jacobians =
                    self.table.jacobians[seen_by].each_mut().map(|all| &mut all[block.clone()]);
                jacobians.rotate_left(1 - side);
                self.sides[side].linearise(jacobians, &mut self.goal_gradient[side]);
                continue;
            }
            self.table.linearise(
                self.model.law.as_ref(),
                [&on_right[last..], &on_left[..m]],
                &self.sites,
                face..face + 1,
            );
            for (gradient, jacobians) in
                self.goal_gradient.iter_mut().rev().zip(&self.table.jacobians[seen_by])
            {
                for (entry, slope) in jacobians[block.clone()].iter().enumerate() {
                    gradient[entry % m] += self.sides[side].goal_weight(entry / m) * slope;
                }
            }
        }
    }
}
