//! The numerical fluxes on a row of faces, with their Jacobians.

use crate::Model;
use slackwater_law::{Law, Site};
use std::ops::Range;

/// Fluxes and their Jacobians on a row of faces. Over a shape, the left cell (0) and the right cell (1) see different ones.
#[derive(Default)]
pub struct Table {
    pub(crate) fluxes: [Vec<f64>; 2],
    pub(crate) jacobians: [[Vec<f64>; 2]; 2],
    /// The index of what the right cell sees.
    pub(crate) second: usize,
    m: usize,
}

impl Table {
    pub(crate) fn resize(&mut self, model: &Model, faces: usize) {
        (self.second, self.m) = (usize::from(model.balance().is_some()), model.m);
        for seen_by in 0..=self.second {
            self.fluxes[seen_by].resize(faces * model.m, 0.0);
            self.jacobians[seen_by]
                .iter_mut()
                .for_each(|jacobians| jacobians.resize(faces * model.m * model.m, 0.0));
        }
    }

    /// Lets nothing pass a face, which is given by its entries.
    pub(crate) fn close(&mut self, entries: Range<usize>) {
        self.fluxes[..=self.second].iter_mut().for_each(|fluxes| fluxes[entries.clone()].fill(0.0));
    }

    pub fn flux(&self, seen_by: usize) -> &[f64] {
        &self.fluxes[seen_by.min(self.second)]
    }

    #[inline]
    pub fn jacobian(&self, seen_by: usize, by: usize) -> &[f64] {
        &self.jacobians[seen_by.min(self.second)][by]
    }

    pub(crate) fn evaluate(
        &mut self,
        law: &dyn Law,
        [left, right]: [&[f64]; 2],
        sites: &[Site],
        faces: Range<usize>,
    ) {
        let (entries, [first, second]) = (faces.start * self.m..faces.end * self.m, &mut self.fluxes);
        match law.balance().filter(|_| self.second == 1) {
            Some(balance) => balance.fluxes(
                [left, right],
                &sites[faces],
                [&mut first[entries.clone()], &mut second[entries]],
            ),
            None => law.numerical_flux(left, right, &mut first[entries]),
        }
    }

    pub(crate) fn linearise(
        &mut self,
        law: &dyn Law,
        [left, right]: [&[f64]; 2],
        sites: &[Site],
        faces: Range<usize>,
    ) {
        let (entries, [first, second]) =
            (faces.start * self.m * self.m..faces.end * self.m * self.m, &mut self.jacobians);
        let [by_left, by_right] = first.each_mut().map(|all| &mut all[entries.clone()]);
        match law.balance().filter(|_| self.second == 1) {
            Some(balance) => {
                let second = second.each_mut().map(|all| &mut all[entries.clone()]);
                balance.jacobians([left, right], &sites[faces], [[by_left, by_right], second]);
            }
            None => law.numerical_jacobians(left, right, by_left, by_right),
        }
    }
}
