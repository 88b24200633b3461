//! The shape and the initial data on a mesh. They share one quadrature, so that data at rest give cells at rest.

use crate::Model;
use slackwater_data::{GAUSS_4, Panels, Profile};
use slackwater_grid::Mesh;
use slackwater_law::{Condition, Edge, Local, Site};

pub struct Geometry {
    /// The state at t = 0. Each cell has its means, then at degree 1 its slopes: the factors of ξ, from −1 to 1.
    pub initial: Vec<f64>,
    /// Its mean distance from the data, in each cell and variable.
    pub oscillation: Vec<f64>,
    /// h times the mean capacity, repeated for each variable.
    pub volumes: Vec<f64>,
    pub inverse_volumes: Vec<f64>,
    /// The mean and the slope of the shape in each cell, and the shape on each face. Both are empty without one.
    pub shapes: Vec<[f64; 2]>,
    sills: Vec<f64>,
    periodic: bool,
}

/// The mean of `values`, which is exact if they are equal.
fn mean(weights: &[f64], mut values: impl Iterator<Item = f64>) -> f64 {
    let first = values.next().unwrap_or_default();
    first + weights[1..].iter().zip(values).map(|(weight, value)| weight * (value - first)).sum::<f64>()
}

impl Model {
    /// The panels on which the initial state is smooth. They break at each shore, where a given surface meets the bed.
    pub fn initial_panels(&self) -> Panels {
        let panels = Panels::union(self.initial.profiles.iter().chain(&self.shape).map(Profile::panels));
        let Some(bed) =
            self.shape.as_ref().filter(|_| self.law.inputs()[self.initial.given[0]].name == "surface")
        else {
            return panels;
        };
        let is_wet = |x: f64| self.initial.profiles[0].at(x) > bed.at(x);
        let halve = |[from, to]: [f64; 2], _| {
            let middle = 0.5 * (from + to);
            if is_wet(middle) == is_wet(from) { [middle, to] } else { [from, middle] }
        };
        let pieces = panels.pieces(self.domain[0], self.domain[1]);
        let samples: Vec<f64> = pieces.flat_map(|[from, to]| slackwater_grid::divide(from, to, 8)).collect();
        let around = samples.windows(2).filter(|pair| is_wet(pair[0]) != is_wet(pair[1]));
        let shores = around.map(|pair| (0..60).fold([pair[0], pair[1]], halve)[0]);
        Panels::new(panels.breaks().iter().copied().chain(shores))
    }

    /// The conserved variables that these values of the initial data stand for.
    pub fn initial_state(&self, values: &[f64], x: f64, shape: f64) -> Vec<f64> {
        let (mut state, edge) = (vec![0.0; self.m], Edge { inwards: 1.0, shape: [shape; 2] });
        let condition = Condition::Given(&self.initial.given, values);
        // Only a cross-section makes the state depend on the place.
        let law =
            if self.law.sections().is_some() { self.law_at(x) } else { Local::Everywhere(self.law.as_ref()) };
        law.outside(condition, edge, &vec![0.0; self.m], &mut state, &mut vec![0.0; self.m * self.m]);
        state
    }
}

impl Geometry {
    pub fn new(model: &Model, mesh: &Mesh, degree: usize) -> Self {
        let (m, panels, balance) = (model.m, model.initial_panels(), model.balance());
        let (mut initial, mut oscillation, mut volumes, mut shapes) = (vec![], vec![], vec![], vec![]);
        for cell in mesh.faces().windows(2) {
            let (places, weights): (Vec<f64>, Vec<f64>) = panels.rule(cell[0], cell[1], GAUSS_4).unzip();
            let xi: Vec<f64> = places
                .iter()
                .map(|x| degree as f64 * (2.0 * x - cell[0] - cell[1]) / (cell[1] - cell[0]))
                .collect();
            let project = |values: &[f64]| {
                let middle = mean(&weights, values.iter().copied());
                [
                    middle,
                    3.0 * values
                        .iter()
                        .zip(&xi)
                        .zip(&weights)
                        .map(|((value, xi), weight)| (value - middle) * xi * weight)
                        .sum::<f64>(),
                ]
            };
            let mut shape: Vec<f64> =
                places.iter().map(|&x| model.shape.as_ref().map_or(0.0, |shape| shape.at(x))).collect();
            let values = |x: f64| model.initial.profiles.iter().map(|data| data.at(x)).collect::<Vec<_>>();
            let states: Vec<f64> = places
                .iter()
                .zip(&shape)
                .flat_map(|(&x, &shape)| model.initial_state(&values(x), x, shape))
                .collect();
            if let Some(balance) = balance {
                balance.shape_under(&mut shape, &states);
                shapes.push(project(&shape));
            }
            let capacities: Vec<f64> =
                shape.iter().map(|&shape| balance.map_or(1.0, |balance| balance.capacity(shape))).collect();
            let ([capacity, tilt], mut slopes) = (project(&capacities), vec![]);
            for variable in 0..m {
                // The projection weighted with the capacity, of the change from the first node.
                let changes = || states[variable..].iter().step_by(m).map(|value| value - states[variable]);
                let [a, b] = project(
                    &changes()
                        .zip(&capacities)
                        .map(|(change, own)| change * own / capacity)
                        .collect::<Vec<_>>(),
                );
                let slope = (b - tilt / capacity * a) / (1.0 - (tilt / capacity).powi(2) / 3.0);
                let middle = a - tilt / capacity * slope / 3.0;
                initial.push(states[variable] + middle);
                slopes.push(slope);
                oscillation.push(mean(
                    &weights,
                    changes().zip(&xi).map(|(change, xi)| (change - middle - slope * xi).abs()),
                ));
                volumes.push((cell[1] - cell[0]) * capacity);
            }
            initial.extend(&slopes[..degree * m]);
        }
        let inverse_volumes = volumes.iter().map(|volume| volume.recip()).collect();
        Self {
            initial,
            oscillation,
            volumes,
            inverse_volumes,
            shapes,
            sills: sills(model, mesh),
            periodic: model.is_periodic(),
        }
    }

    /// One for each face, where the cells have these means and slopes of the shape.
    pub fn sites(&self, shapes: &[[f64; 2]]) -> Vec<Site> {
        let cells = shapes.len();
        let site = |(face, &sill): (usize, &f64)| {
            let [left, rise] = shapes[face.checked_sub(1).unwrap_or(cells - 1)];
            let [right, fall] = shapes[if face == cells { 0 } else { face }];
            // An outside state stands on the boundary itself.
            let inner =
                |boundary: usize, shape: f64| if face == boundary && !self.periodic { sill } else { shape };
            [inner(0, left + rise), sill, inner(cells, right - fall)]
        };
        self.sills.iter().enumerate().map(site).collect()
    }
}

/// The shape on each face.
pub(crate) fn sills(model: &Model, mesh: &Mesh) -> Vec<f64> {
    let (Some(shape), Some(balance), cells) = (&model.shape, model.balance(), mesh.cells()) else {
        return vec![];
    };
    let ends: Vec<[f64; 2]> = mesh.faces().windows(2).map(|cell| shape.at_ends([cell[0], cell[1]])).collect();
    let sill = |face: usize| match [ends[(face + cells - 1) % cells][1], ends[face % cells][0]] {
        both if !face.is_multiple_of(cells) || model.is_periodic() => balance.sill(both),
        [last, first] => {
            if face == 0 {
                first
            } else {
                last
            }
        }
    };
    (0..=cells).map(sill).collect()
}
