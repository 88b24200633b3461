//! One quadrature rule for a nonlinear function of several profiles.

use crate::panels::{GAUSS_4, Panels};
use crate::profile::Profile;

pub struct Joint<'a> {
    profiles: Vec<&'a Profile>,
    /// A long table among them, which places the nodes within the panels of the others.
    leader: Option<usize>,
    panels: Panels,
}

impl<'a> Joint<'a> {
    pub fn new(profiles: Vec<&'a Profile>) -> Self {
        let leader = profiles.iter().position(|profile| profile.is_long());
        let panels = |(index, profile): (usize, &&'a Profile)| {
            if Some(index) == leader { profile.coarse_panels() } else { profile.panels() }
        };
        Self { panels: Panels::union(profiles.iter().enumerate().map(panels)), profiles, leader }
    }

    /// Visits each node of the mean over [a, b], with its place, its weight and the value of each profile.
    pub fn nodes(&self, [a, b]: [f64; 2], values: &mut Vec<f64>, mut visit: impl FnMut(f64, f64, &[f64])) {
        let mut node = |place: f64, weight: f64, leading: f64| {
            values.clear();
            let value = |(index, profile): (usize, &&Profile)| {
                if Some(index) == self.leader { leading } else { profile.at(place) }
            };
            values.extend(self.profiles.iter().enumerate().map(value));
            visit(place, weight, values);
        };
        let Some(leader) = self.leader else {
            return self.panels.rule(a, b, GAUSS_4).for_each(|(place, weight)| node(place, weight, 0.0));
        };
        let inverse = (b - a).recip();
        for piece in self.panels.pieces(a, b) {
            self.profiles[leader].smooth_blocks(piece, |block| {
                block
                    .nodes()
                    .into_iter()
                    .for_each(|(place, length, value)| node(place, length * inverse, value));
            });
        }
    }
}
