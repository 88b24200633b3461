//! The means of a field over cells and steps.

use crate::coupled::CoupledRule;
use crate::field::Term;
use crate::panels::{GAUSS_2, GAUSS_3};
use crate::{Field, Part, STATE, Summary};
use multiversion::multiversion;
use slackwater_formula::Input;
use slackwater_grid::reduce::{dot_abs, dot_and_dot_abs};
use slackwater_grid::{Mesh, Step, vectorised};
use std::ops::Range;

/// Gauss's two points on [−1, 1].
pub const NODES: [f64; 2] = [-0.577_350_269_189_625_8, 0.577_350_269_189_625_8];

impl Field {
    /// For states that are constant in each cell, and for oscillations about projections of the given degree.
    pub fn on<'a>(&'a self, mesh: &'a Mesh, degree: usize) -> FieldMeans<'a> {
        self.on_points(mesh, &[0.0], degree)
    }

    /// For states at the two [`NODES`] of each cell. What varies in x enters through its linear projection.
    pub fn on_nodes<'a>(&'a self, mesh: &'a Mesh) -> FieldMeans<'a> {
        self.on_points(mesh, &NODES, 1)
    }

    fn on_points<'a>(&'a self, mesh: &'a Mesh, points: &'static [f64], degree: usize) -> FieldMeans<'a> {
        let weights: Vec<f64> =
            mesh.widths().iter().flat_map(|h| points.iter().map(move |_| h / points.len() as f64)).collect();
        let on_cells = |term: &Term| {
            let (mut means, mut oscillations) = (vec![], vec![]);
            for cell in mesh.faces().windows(2) {
                let Summary { mean, oscillation, .. } = term.factors[0].summary(cell[0], cell[1], degree);
                let moment =
                    if points.len() == 1 { 0.0 } else { term.factors[0].moments(cell[0], cell[1])[1] };
                means.extend(points.iter().map(|point| mean + 3.0 * moment * point));
                oscillations.extend(points.iter().map(|_| oscillation));
            }
            let felt = |point: &usize| means[*point] != 0.0 || oscillations[*point] != 0.0;
            let support = (0..means.len()).find(felt).unwrap_or(0)
                ..(0..means.len()).rfind(felt).map_or(0, |last| last + 1);
            TermMeans {
                weighted: means.iter().zip(&weights).map(|(mean, weight)| mean * weight).collect(),
                means,
                oscillations,
                support,
                step: [f64::NAN; 2],
                in_step: [0.0; 2],
            }
        };
        FieldMeans {
            field: self,
            mesh,
            points,
            degree,
            lean: 0.0,
            terms: self.terms.iter().map(on_cells).collect(),
            rule: self.coupled.as_ref().map(|coupled| CoupledRule::new(coupled, mesh, points, GAUSS_2)),
            finer_rule: None,
            columns: vec![],
            values: vec![0.0; weights.len()],
            means: vec![0.0; weights.len()],
            weights,
        }
    }
}

struct TermMeans {
    means: Vec<f64>,
    /// Times the weights of the points.
    weighted: Vec<f64>,
    oscillations: Vec<f64>,
    /// Outside it X(x) is zero.
    support: Range<usize>,
    /// The ends of the step asked for last, and the mean and moment of T(t) on it.
    step: [f64; 2],
    in_step: [f64; 2],
}

impl TermMeans {
    fn in_time(&mut self, term: &Term, step: Step, lean: f64) -> f64 {
        if self.step != [step.start, step.end] {
            (self.step, self.in_step) =
                ([step.start, step.end], term.factors[1].moments(step.start, step.end));
        }
        self.in_step[0] + lean * self.in_step[1]
    }
}

/// A field on a mesh. States are given point by point, and are constant on the step.
pub struct FieldMeans<'a> {
    field: &'a Field,
    mesh: &'a Mesh,
    points: &'static [f64],
    degree: usize,
    /// What varies in t enters as mean + lean × moment: its linear projection at ξ = lean / 3.
    pub lean: f64,
    /// Of each point, in an integral over x.
    weights: Vec<f64>,
    terms: Vec<TermMeans>,
    rule: Option<CoupledRule<'a>>,
    finer_rule: Option<CoupledRule<'a>>,
    columns: Vec<f64>,
    values: Vec<f64>,
    means: Vec<f64>,
}

/// out += factor × a × b. Outside its window b, a formula a need not be defined for the state.
#[multiversion(targets("x86_64+avx+avx2"))]
fn add_product(out: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out += if b == 0.0 { 0.0 } else { a * b * factor };
    }
}

impl<'a> FieldMeans<'a> {
    pub fn mesh(&self) -> &'a Mesh {
        self.mesh
    }

    pub fn field(&self) -> &'a Field {
        self.field
    }

    /// Evaluates the state factor of one term into `self.values`, on the term's support. False if it is zero.
    fn state_factor(&mut self, index: usize, part: Part, states: &[f64]) -> bool {
        let (m, support) = (self.field.variables, self.terms[index].support.clone());
        let (states, values) = (&states[support.start * m..support.end * m], &mut self.values[support]);
        let mut inputs = [Input::Same(0.0); STATE + crate::MAX_VARIABLES];
        match self.field.terms[index].state.get(part) {
            (Some(0.0), _) => return false,
            (Some(value), _) => values.fill(*value),
            (None, program) if m == 1 => {
                program.evaluate(&[inputs[0], inputs[1], Input::Each(states)], values)
            }
            (None, program) => {
                self.columns.resize(states.len(), 0.0);
                for (variable, column) in self.columns.chunks_mut(values.len().max(1)).enumerate() {
                    column
                        .iter_mut()
                        .zip(states.chunks_exact(m))
                        .for_each(|(value, state)| *value = state[variable]);
                }
                inputs[STATE..]
                    .iter_mut()
                    .zip(self.columns.chunks(values.len().max(1)))
                    .for_each(|(input, column)| *input = Input::Each(column));
                program.evaluate(&inputs, values);
            }
        }
        true
    }

    /// The mean over the step, at each point.
    pub fn means(&mut self, part: Part, step: Step, states: &[f64]) -> &[f64] {
        match &mut self.rule {
            Some(rule) => {
                self.means.copy_from_slice(&rule.evaluate(part, (step, self.lean), states, 0).means)
            }
            None => self.terms.iter().for_each(|term| self.means[term.support.clone()].fill(0.0)),
        }
        for (index, term) in self.field.terms.iter().enumerate() {
            let in_time = self.terms[index].in_time(term, step, self.lean);
            if in_time != 0.0 && self.state_factor(index, part, states) {
                let TermMeans { means, support, .. } = &self.terms[index];
                add_product(
                    &mut self.means[support.clone()],
                    in_time,
                    &self.values[support.clone()],
                    &means[support.clone()],
                );
            }
        }
        &self.means
    }

    /// The usual goal of a scalar law is c u X(x) T(t). For that, c T on the step, and X.
    fn proportional(&mut self, step: Step) -> Option<(f64, &TermMeans)> {
        let ([term], [own], None, 1) =
            (&self.field.terms[..], &mut self.terms[..], &self.rule, self.field.variables)
        else {
            return None;
        };
        let slope = term.state.get(Part::Slope(0)).0.filter(|_| term.is_proportional)?;
        Some((slope * own.in_time(term, step, self.lean), own))
    }

    /// Writes the slopes on the support in one pass, if they do not depend on the state.
    pub(crate) fn constant_slopes(&mut self, step: Step, out: &mut [f64]) -> bool {
        let Some((factor, TermMeans { means, support, .. })) = self.proportional(step) else { return false };
        vectorised!(for (slope, mean) in out[support.clone()].iter_mut().zip(&means[support.clone()]) {
            *slope = factor * mean;
        });
        true
    }

    /// ∫ field dx and ∫ |field| dx, as means over the step.
    pub fn integrals(&mut self, step: Step, states: &[f64]) -> [f64; 2] {
        let support = self.support();
        if let Some((factor, own)) = self.proportional(step) {
            let [value, size] = dot_and_dot_abs(&states[support.clone()], &own.weighted[support]);
            return [factor * value, factor.abs() * size];
        }
        self.means(Part::Value, step, states);
        dot_and_dot_abs(&self.means[support.clone()], &self.weights[support])
    }

    /// The points outside which the field is zero.
    pub fn support(&self) -> Range<usize> {
        let supports = self
            .terms
            .iter()
            .map(|term| term.support.clone())
            .chain(self.rule.as_ref().map(|_| 0..self.means.len()));
        supports.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
    }

    /// For a field c u X(x) T(t), the oscillations of its slope along x and along t, each as a factor and its values on the support.
    pub fn constant_oscillations(&mut self, step: Step) -> Option<[(f64, &[f64]); 2]> {
        self.proportional(step)?;
        let (term, TermMeans { means, oscillations, support, .. }) = (&self.field.terms[0], &self.terms[0]);
        let (slope, in_time) = (
            term.state.get(Part::Slope(0)).0?.abs(),
            term.factors[1].summary(step.start, step.end, self.degree),
        );
        Some([
            (slope * (in_time.mean.abs() + in_time.oscillation), &oscillations[support.clone()]),
            (slope * in_time.oscillation, &means[support.clone()]),
        ])
    }

    /// How far the field strays from its projection within each cell and the step: along x, and along t.
    /// Only the support is written.
    pub fn oscillations(&mut self, part: Part, step: Step, states: &[f64], out: &mut [Vec<f64>; 2]) {
        let support = self.support();
        match &mut self.rule {
            Some(rule) => out.clone_from(&rule.evaluate(part, (step, 0.0), states, self.degree).oscillations),
            None => out.iter_mut().for_each(|out| out[support.clone()].fill(0.0)),
        }
        let [in_x, in_t] = out;
        for (index, term) in self.field.terms.iter().enumerate() {
            if !self.state_factor(index, part, states) {
                continue;
            }
            let Summary { mean, oscillation, .. } =
                term.factors[1].summary(step.start, step.end, self.degree);
            let TermMeans { means, oscillations, support, .. } = &self.terms[index];
            let (outs, of_x) = (
                in_x[support.clone()].iter_mut().zip(&mut in_t[support.clone()]),
                means[support.clone()].iter().zip(&oscillations[support.clone()]),
            );
            vectorised!(for (((in_x, in_t), of_state), (x_mean, x_oscillation)) in
                outs.zip(&self.values[support.clone()]).zip(of_x)
            {
                let size = if of_state.abs() < f64::INFINITY { of_state.abs() } else { 0.0 };
                *in_x += size * x_oscillation * (mean.abs() + oscillation);
                *in_t += size * x_mean.abs() * oscillation;
            });
        }
    }

    /// An estimate of the quadrature error in Σ weight × mean. Only a formula that does not separate has one.
    pub fn quadrature_error(&mut self, step: Step, states: &[f64], weights: &[f64]) -> f64 {
        let (Some(coupled), Some(rule)) = (&self.field.coupled, &mut self.rule) else { return 0.0 };
        let finer =
            self.finer_rule.get_or_insert_with(|| CoupledRule::new(coupled, self.mesh, self.points, GAUSS_3));
        let [coarse, fine] =
            [rule, finer].map(|rule| &rule.evaluate(Part::Value, (step, 0.0), states, 0).means);
        self.values
            .iter_mut()
            .zip(coarse.iter().zip(fine))
            .for_each(|(difference, (coarse, fine))| *difference = coarse - fine);
        dot_abs(&self.values, weights)
    }
}
