//! The shape and the initial data on a mesh. They share one quadrature, so that data at rest give cells at rest.

use crate::Model;
use slackwater_data::GAUSS_4;
use slackwater_grid::Mesh;
use slackwater_law::{Condition, Edge, Site};

pub struct Geometry {
    /// The cell means of the conserved variables at t = 0.
    pub initial: Vec<f64>,
    /// Their mean distance from the data.
    pub oscillation: Vec<f64>,
    /// h times the mean capacity, repeated for each variable.
    pub volumes: Vec<f64>,
    pub inverse_volumes: Vec<f64>,
    /// One for each face; empty without a shape.
    pub sites: Vec<Site>,
}

/// The mean of `values`, which is exact if they are equal.
fn mean(weights: &[f64], mut values: impl Iterator<Item = f64>) -> f64 {
    let first = values.next().unwrap_or_default();
    first + weights[1..].iter().zip(values).map(|(weight, value)| weight * (value - first)).sum::<f64>()
}

impl Model {
    /// The conserved variables that these values of the initial data stand for.
    pub fn initial_state(&self, values: &[f64], shape: f64) -> Vec<f64> {
        let (mut state, edge) = (vec![0.0; self.m], Edge { inwards: 1.0, shape: [shape; 2] });
        let condition = Condition::Given(&self.initial.given, values);
        self.law.outside(condition, edge, &vec![0.0; self.m], &mut state, &mut vec![0.0; self.m * self.m]);
        state
    }
}

impl Geometry {
    pub fn new(model: &Model, mesh: &Mesh) -> Self {
        let (m, panels, balance) = (model.m, model.initial.panels(&model.shape), model.balance());
        let (mut initial, mut oscillation, mut volumes, mut shapes) = (vec![], vec![], vec![], vec![]);
        for cell in mesh.faces().windows(2) {
            let (places, mut weights): (Vec<f64>, Vec<f64>) = panels.rule(cell[0], cell[1], GAUSS_4).unzip();
            let mut shape: Vec<f64> =
                places.iter().map(|&x| model.shape.as_ref().map_or(0.0, |shape| shape.at(x))).collect();
            let values = |x: f64| model.initial.profiles.iter().map(|data| data.at(x)).collect::<Vec<_>>();
            let states: Vec<f64> = places
                .iter()
                .zip(&shape)
                .flat_map(|(&x, &shape)| model.initial_state(&values(x), shape))
                .collect();
            let mut capacity = 1.0;
            if let Some(balance) = balance {
                balance.shape_under(&mut shape, &states);
                shapes.push(mean(&weights, shape.iter().copied()));
                capacity = balance.capacity(shapes[shapes.len() - 1]);
                weights
                    .iter_mut()
                    .zip(&shape)
                    .for_each(|(weight, &shape)| *weight *= balance.capacity(shape) / capacity);
            }
            for variable in 0..m {
                let values = || states[variable..].iter().step_by(m).copied();
                let middle = mean(&weights, values());
                initial.push(middle);
                oscillation.push(mean(&weights, values().map(|value| (value - middle).abs())));
                volumes.push((cell[1] - cell[0]) * capacity);
            }
        }
        let inverse_volumes = volumes.iter().map(|volume| volume.recip()).collect();
        Self { initial, oscillation, volumes, inverse_volumes, sites: sites(model, mesh, &shapes) }
    }
}

fn sites(model: &Model, mesh: &Mesh, shapes: &[f64]) -> Vec<Site> {
    let (Some(shape), Some(balance), cells) = (&model.shape, model.balance(), mesh.cells()) else {
        return vec![];
    };
    let ends: Vec<[f64; 2]> = mesh.faces().windows(2).map(|cell| shape.at_ends([cell[0], cell[1]])).collect();
    let between = |left: usize, right: usize| {
        [shapes[left], balance.sill([ends[left][1], ends[right][0]]), shapes[right]]
    };
    let site = |face: usize| match face {
        _ if face % cells != 0 => between(face - 1, face),
        _ if model.is_periodic() => between(cells - 1, 0),
        // The outside state stands on the boundary itself.
        0 => [ends[0][0], ends[0][0], shapes[0]],
        _ => [shapes[cells - 1], ends[cells - 1][1], ends[cells - 1][1]],
    };
    (0..=cells).map(site).collect()
}
