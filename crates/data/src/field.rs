//! A formula in x, t and the state, such as a goal or a source, and its means over cells and steps.

use crate::coupled::{Coupled, CoupledRule};
use crate::panels::{GAUSS_2, GAUSS_3};
use crate::{DataError, Profile, Summary};
use slackwater_formula::{Expr, Input, Program};
use slackwater_grid::reduce::dot_abs;
use slackwater_grid::{Mesh, Step};

/// The coordinates, numbered as variables of a field's formula.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    X = 0,
    T = 1,
}

/// The number of the first state variable in a field's formula.
pub const STATE: usize = 2;

impl Axis {
    pub fn name(self) -> &'static str {
        ["x", "t"][self as usize]
    }

    pub(crate) fn bit(self) -> u64 {
        1 << self as usize
    }
}

/// The formula itself, or its derivative with respect to one state variable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Value,
    Slope(usize),
}

/// A formula and its derivatives, compiled.
#[derive(Debug, Clone)]
pub(crate) struct Parts(Vec<(Option<f64>, Program)>);

impl Parts {
    pub(crate) fn new(expr: &Expr, variables: usize) -> Self {
        let slopes = (0..variables).map(|variable| expr.derivative(STATE + variable));
        Self(
            [expr.clone()]
                .into_iter()
                .chain(slopes)
                .map(|expr| (expr.as_number(), Program::new(&expr)))
                .collect(),
        )
    }

    /// The part's value if it is constant, and its program.
    pub(crate) fn get(&self, part: Part) -> &(Option<f64>, Program) {
        &self.0[if let Part::Slope(variable) = part { variable + 1 } else { 0 }]
    }
}

/// A(u) X(x) T(t).
#[derive(Debug, Clone)]
struct Term {
    state: Parts,
    factors: [Profile; 2],
}

#[derive(Debug, Clone)]
pub struct Field {
    terms: Vec<Term>,
    coupled: Option<Coupled>,
    pub(crate) variables: usize,
    linear: bool,
    /// Whether a condition on the state can make the formula jump.
    pub(crate) may_jump: bool,
}

impl Field {
    /// `spans` holds the ranges of x and of t.
    pub fn new(expr: &Expr, variables: usize, spans: [[f64; 2]; 2]) -> Result<Self, DataError> {
        let state = !(Axis::X.bit() | Axis::T.bit());
        let (products, rest) = expr.separate([state, Axis::X.bit(), Axis::T.bit()]);
        let mut terms = Vec::new();
        for [of_state, of_x, of_t] in products {
            let factors =
                [Profile::formula(&of_x, Axis::X, spans[0])?, Profile::formula(&of_t, Axis::T, spans[1])?];
            terms.push(Term { state: Parts::new(&of_state, variables), factors });
        }
        let coupled = (rest.as_number() != Some(0.0)).then(|| Coupled::new(&rest, variables, spans));
        Ok(Self {
            terms,
            coupled,
            variables,
            linear: expr.is_affine_in(state),
            may_jump: expr.may_jump_in(state),
        })
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.coupled.is_none()
    }

    /// The factors that depend on this axis alone.
    pub fn profiles(&self, axis: Axis) -> impl Iterator<Item = &Profile> {
        self.terms.iter().map(move |term| &term.factors[axis as usize])
    }

    /// Whether the formula is affine in the state, without jumps or kinks.
    pub fn is_linear(&self) -> bool {
        self.linear
    }

    /// False if the formula has features that the quadrature may miss.
    pub fn is_resolved(&self) -> bool {
        self.coupled.as_ref().is_none_or(|coupled| coupled.resolved)
    }

    pub fn on<'a>(&'a self, mesh: &'a Mesh) -> FieldMeans<'a> {
        let on_cells = |term: &Term| {
            let summaries = mesh.faces().windows(2).map(|cell| term.factors[0].summary(cell[0], cell[1]));
            let (means, oscillations) = summaries.map(|summary| (summary.mean, summary.oscillation)).unzip();
            TermMeans { means, oscillations, in_step: (f64::NAN, f64::NAN, 0.0) }
        };
        FieldMeans {
            field: self,
            mesh,
            terms: self.terms.iter().map(on_cells).collect(),
            rule: self.coupled.as_ref().map(|coupled| CoupledRule::new(coupled, mesh, GAUSS_2)),
            finer_rule: None,
            columns: vec![],
            values: vec![0.0; mesh.cells()],
            means: vec![0.0; mesh.cells()],
        }
    }
}

struct TermMeans {
    means: Vec<f64>,
    oscillations: Vec<f64>,
    /// The start and end of the step asked for last, and the mean of T(t) on it.
    in_step: (f64, f64, f64),
}

impl TermMeans {
    fn time_mean(&mut self, term: &Term, step: Step) -> f64 {
        if (self.in_step.0, self.in_step.1) != (step.start, step.end) {
            self.in_step = (step.start, step.end, term.factors[1].mean(step.start, step.end));
        }
        self.in_step.2
    }
}

/// A field on a mesh. States are cell means, cell by cell, and are constant on the step.
pub struct FieldMeans<'a> {
    field: &'a Field,
    mesh: &'a Mesh,
    terms: Vec<TermMeans>,
    rule: Option<CoupledRule<'a>>,
    finer_rule: Option<CoupledRule<'a>>,
    columns: Vec<f64>,
    values: Vec<f64>,
    means: Vec<f64>,
}

impl<'a> FieldMeans<'a> {
    pub fn mesh(&self) -> &'a Mesh {
        self.mesh
    }

    pub fn field(&self) -> &'a Field {
        self.field
    }

    /// Evaluates the state factor of one term into `self.values`.
    fn state_factor(&mut self, term: &Term, part: Part, states: &[f64]) {
        let (m, unused) = (self.field.variables, Input::Same(0.0));
        match term.state.get(part) {
            (Some(value), _) => self.values.fill(*value),
            (None, program) if m == 1 => {
                program.evaluate(&[unused, unused, Input::Each(states)], &mut self.values)
            }
            (None, program) => {
                self.columns.clear();
                self.columns.extend((0..m).flat_map(|variable| states[variable..].iter().step_by(m)));
                let columns = self.columns.chunks(self.values.len()).map(Input::Each);
                program.evaluate(
                    &[unused; STATE].into_iter().chain(columns).collect::<Vec<_>>(),
                    &mut self.values,
                );
            }
        }
    }

    /// The mean over the step and each cell.
    pub fn means(&mut self, part: Part, step: Step, states: &[f64]) -> &[f64] {
        match &mut self.rule {
            Some(rule) => self.means.copy_from_slice(&rule.evaluate(part, step, states).means),
            None => self.means.fill(0.0),
        }
        for (index, term) in self.field.terms.iter().enumerate() {
            let in_time = self.terms[index].time_mean(term, step);
            if in_time == 0.0 {
                continue;
            }
            self.state_factor(term, part, states);
            for ((out, &of_state), &of_x) in
                self.means.iter_mut().zip(&self.values).zip(&self.terms[index].means)
            {
                // Outside its window, the formula need not be defined for the state.
                *out += if of_x == 0.0 { 0.0 } else { of_state * of_x * in_time };
            }
        }
        &self.means
    }

    /// How far the field strays from its mean within each cell and the step: along x, and along t.
    pub fn oscillations(&mut self, part: Part, step: Step, states: &[f64], out: &mut [Vec<f64>; 2]) {
        match &mut self.rule {
            Some(rule) => out.clone_from(&rule.evaluate(part, step, states).oscillations),
            None => out.iter_mut().for_each(|out| out.fill(0.0)),
        }
        let [in_x, in_t] = out;
        for (index, term) in self.field.terms.iter().enumerate() {
            let Summary { mean, oscillation, .. } = term.factors[1].summary(step.start, step.end);
            self.state_factor(term, part, states);
            let of_x = self.terms[index].means.iter().zip(&self.terms[index].oscillations);
            for (((in_x, in_t), of_state), (x_mean, x_oscillation)) in
                in_x.iter_mut().zip(&mut *in_t).zip(&self.values).zip(of_x)
            {
                let size = if of_state.is_finite() { of_state.abs() } else { 0.0 };
                *in_x += size * x_oscillation * (mean.abs() + oscillation);
                *in_t += size * x_mean.abs() * oscillation;
            }
        }
    }

    /// An estimate of the quadrature error in Σ weight × mean. Only a formula that does not separate has one.
    pub fn quadrature_error(&mut self, step: Step, states: &[f64], weights: &[f64]) -> f64 {
        let (Some(coupled), Some(rule)) = (&self.field.coupled, &mut self.rule) else { return 0.0 };
        let finer = self.finer_rule.get_or_insert_with(|| CoupledRule::new(coupled, self.mesh, GAUSS_3));
        let pairs = rule
            .evaluate(Part::Value, step, states)
            .means
            .iter()
            .zip(&finer.evaluate(Part::Value, step, states).means);
        for (difference, (coarse, fine)) in self.values.iter_mut().zip(pairs) {
            *difference = coarse - fine;
        }
        dot_abs(&self.values, weights)
    }
}
