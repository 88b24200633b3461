//! Tensor quadrature for the part of a field that does not separate, such as `u * bump(x - t)`.

use crate::panels::{GAUSS_1, Gauss, Panels};
use crate::parts::Parts;
use crate::{Axis, Part, Profile};
use slackwater_formula::{Enclosure, Expr, Input};
use slackwater_grid::{Mesh, Step, divide};

/// The number of lines along each axis on which the formula is examined.
const SLICES: usize = 16;
/// A moving feature narrower than one part in this many of an axis is beyond the quadrature.
const MAX_INTERVALS: usize = 8192;

#[derive(Debug, Clone)]
pub struct Coupled {
    pub parts: Parts,
    variables: usize,
    /// For each axis that the formula uses.
    panels: [Option<Panels>; 2],
    /// For each axis, the number of equal pieces that hides no moving feature.
    pub pieces: [usize; 2],
    end_time: f64,
    pub resolved: bool,
}

impl Coupled {
    pub fn new(expr: &Expr, variables: usize, spans: [[f64; 2]; 2]) -> Self {
        let both = Axis::X.bit() | Axis::T.bit();
        let mut moving = expr.parts_in(both);
        moving.retain(|part| part.variables() == both);
        let slices = [Axis::X, Axis::T]
            .map(|axis| moving.iter().map(|part| slices(part, axis, spans)).collect::<Vec<_>>());
        let flat = |part: &Expr| {
            let bounds = part.enclose(&spans.map(|[a, b]| Enclosure::new(a, b)));
            bounds.low == bounds.high
        };
        let seen = |i: usize| slices.iter().any(|slices| !slices[i].is_empty()) || flat(&moving[i]);
        let mut resolved = (0..moving.len()).all(seen);

        let profiles = slices.map(|slices| slices.concat());
        let mut pieces = [1; 2];
        let panels = [Axis::X, Axis::T].map(|axis| {
            let (span, profiles) = (spans[axis as usize], &profiles[axis as usize]);
            // A moving feature can be anywhere, so its width sets the pieces everywhere.
            let needed = profiles
                .iter()
                .try_fold(1, |count, slice| slice.intervals_needed(span, count, MAX_INTERVALS));
            resolved &= needed.is_some();
            pieces[axis as usize] = needed.unwrap_or(1);
            let even = Panels::new(divide(span[0], span[1], 4 * needed.unwrap_or(1)));
            // A part may be undefined where a condition masks it.
            let mut fixed = expr.parts_in(axis.bit());
            fixed.retain(|part| part.derivative(axis as usize).as_number().is_none_or(|slope| slope == 0.0));
            let fixed: Vec<_> =
                fixed.iter().filter_map(|part| Profile::formula(part, axis, span).ok()).collect();
            let panels = Panels::union(fixed.iter().map(Profile::panels).chain([&even]));
            expr.uses(axis as usize).then_some(panels)
        });
        Self {
            parts: Parts::new(expr, variables),
            variables,
            panels,
            pieces,
            end_time: spans[1][1],
            resolved,
        }
    }
}

/// The profiles of a formula in x and t along one axis, without those that only graze its features.
fn slices(expr: &Expr, axis: Axis, spans: [[f64; 2]; 2]) -> Vec<Profile> {
    let [a, b] = spans[1 - axis as usize];
    let slice = |i: usize| {
        let place = a + (b - a) * (i as f64 + 0.5) / SLICES as f64;
        let line =
            expr.substitute(&|v| if v == axis as usize { Expr::variable(v) } else { Expr::number(place) });
        Profile::formula(&line, axis, spans[axis as usize]).ok()
    };
    let mut slices: Vec<Profile> = (0..SLICES).filter_map(slice).collect();
    let greatest = slices.iter().map(Profile::spread).fold(0.0, f64::max);
    slices.retain(|slice| slice.spread() > 0.5 * greatest);
    slices
}

/// The means at each point, and the root mean square distance from the projection along x and along t.
pub struct Moments {
    pub means: Vec<f64>,
    pub oscillations: [Vec<f64>; 2],
}

pub struct CoupledRule<'a> {
    coupled: &'a Coupled,
    gauss: &'static Gauss,
    time_panels: Panels,
    /// For each node in x: the point that it serves, its weight, and its ξ in the cell.
    nodes: Vec<(usize, f64, f64)>,
    places: Vec<f64>,
    states: Vec<Vec<f64>>,
    values: Vec<f64>,
    /// At each node: the first value in the step, and the mean, moment and mean square of the changes from it.
    history: Vec<[f64; 4]>,
    moments: Moments,
}

impl<'a> CoupledRule<'a> {
    /// `points` are the ξ at which each cell's projection is wanted.
    pub fn new(coupled: &'a Coupled, mesh: &Mesh, points: &[f64], gauss: &'static Gauss) -> Self {
        let none = Panels::default();
        let (in_x, x_gauss) = coupled.panels[0].as_ref().map_or((&none, GAUSS_1), |panels| (panels, gauss));
        let (mut nodes, mut places) = (vec![], vec![]);
        for (index, (cell, point)) in
            mesh.faces().windows(2).flat_map(|cell| points.iter().map(move |point| (cell, point))).enumerate()
        {
            for (place, weight) in in_x.rule(cell[0], cell[1], x_gauss) {
                let xi = (2.0 * place - cell[0] - cell[1]) / (cell[1] - cell[0]);
                nodes.push((index, weight * (1.0 + 3.0 * xi * point), xi));
                places.push(place);
            }
        }
        // Tied to the mesh, so that the error falls from level to level even where steps stay long.
        let even = Panels::new(divide(0.0, coupled.end_time, mesh.cells()));
        let (time_panels, gauss) = coupled.panels[1]
            .as_ref()
            .map_or((none, GAUSS_1), |panels| (Panels::union([panels, &even]), gauss));
        let (on_nodes, on_points) = (vec![0.0; nodes.len()], vec![0.0; mesh.cells() * points.len()]);
        Self {
            coupled,
            gauss,
            time_panels,
            history: vec![[0.0; 4]; nodes.len()],
            nodes,
            places,
            states: vec![on_nodes.clone(); coupled.variables],
            values: on_nodes,
            moments: Moments { means: on_points.clone(), oscillations: [on_points.clone(), on_points] },
        }
    }

    pub fn evaluate(
        &mut self,
        part: Part,
        (step, lean): (Step, f64),
        states: &[f64],
        degree: usize,
    ) -> &Moments {
        for (variable, column) in self.states.iter_mut().enumerate() {
            for (state, node) in column.iter_mut().zip(&self.nodes) {
                *state = states[node.0 * self.coupled.variables + variable];
            }
        }
        let mut inputs = vec![Input::Each(&self.places), Input::Same(0.0)];
        inputs.extend(self.states.iter().map(|column| Input::Each(column)));
        for (index, (t, weight)) in self.time_panels.rule(step.start, step.end, self.gauss).enumerate() {
            inputs[Axis::T as usize] = Input::Same(t);
            self.coupled.parts.get(part).1.evaluate(&inputs, &mut self.values);
            let xi = (2.0 * t - step.start - step.end) / step.k();
            for (history, &value) in self.history.iter_mut().zip(&self.values) {
                let [first, mean, moment, square] =
                    if index == 0 { [value, 0.0, 0.0, 0.0] } else { *history };
                let change = weight * (value - first);
                *history = [first, mean + change, moment + xi * change, square + change * (value - first)];
            }
        }

        let (Moments { means, oscillations: [in_x, in_t] }, linear) =
            (&mut self.moments, 3.0 * degree as f64);
        [&mut *means, in_x, in_t].into_iter().for_each(|sums| sums.fill(0.0));
        let (nodes, mut slopes) = (|| self.nodes.iter().zip(&self.history), vec![0.0; means.len()]);
        for (&(point, weight, xi), [first, mean, moment, square]) in nodes() {
            means[point] += weight * (first + mean + lean * moment);
            slopes[point] += linear * weight * xi * (first + mean);
            in_t[point] += weight * (square - mean * mean - linear * moment * moment).abs();
        }
        for (&(point, weight, xi), [first, mean, ..]) in nodes() {
            in_x[point] += weight * (first + mean - means[point] - slopes[point] * xi).powi(2);
        }
        in_x.iter_mut().chain(in_t).for_each(|variance| *variance = variance.sqrt());
        &self.moments
    }
}
