//! A formula in x, t and the state, such as a goal or a source.

use crate::coupled::Coupled;
use crate::parts::Parts;
use crate::{Axis, DataError, Part, Profile};
use slackwater_formula::{Expr, Input};
use slackwater_grid::Step;

/// A(u) X(x) T(t).
#[derive(Debug, Clone)]
pub(crate) struct Term {
    pub state: Parts,
    pub factors: [Profile; 2],
    /// Whether A(u) is a sum of multiples of the variables.
    pub is_proportional: bool,
}

#[derive(Debug, Clone)]
pub struct Field {
    pub(crate) terms: Vec<Term>,
    pub(crate) coupled: Option<Coupled>,
    pub(crate) variables: usize,
    is_given: bool,
    linear: bool,
    may_jump: bool,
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
            let is_proportional = of_state.is_affine_in(state)
                && of_state.substitute(&|_| Expr::number(0.0)).as_number() == Some(0.0);
            terms.push(Term { is_proportional, state: Parts::new(&of_state, variables), factors });
        }
        let coupled = (rest.as_number() != Some(0.0)).then(|| Coupled::new(&rest, variables, spans));
        Ok(Self {
            terms,
            coupled,
            variables,
            is_given: expr.variables() & state == 0,
            linear: expr.is_affine_in(state),
            may_jump: expr.may_jump_in(state),
        })
    }

    /// Adds a function of one coordinate alone.
    pub fn add(&mut self, profile: Profile, axis: Axis) {
        let mut factors = [Profile::constant(1.0), Profile::constant(1.0)];
        factors[axis as usize] = profile;
        self.terms.push(Term {
            state: Parts::new(&Expr::number(1.0), self.variables),
            factors,
            is_proportional: false,
        });
    }

    /// The mean over a step, for a state at one place. A part that does not separate is taken in the middle of the step.
    pub fn at(&self, x: f64, step: Step, state: &[f64]) -> f64 {
        let place = [x, 0.5 * (step.start + step.end)];
        let inputs: Vec<Input> = place.iter().chain(state).map(|&value| Input::Same(value)).collect();
        let of_state = |parts: &Parts| {
            let mut value = [0.0];
            parts.get(Part::Value).1.evaluate(&inputs, &mut value);
            value[0]
        };
        let of_term = |Term { state, factors: [in_x, in_t], .. }: &Term| {
            let weight = in_x.at(x) * in_t.mean(step.start, step.end);
            if weight == 0.0 { 0.0 } else { weight * of_state(state) }
        };
        self.terms
            .iter()
            .map(of_term)
            .chain(self.coupled.as_ref().map(|coupled| of_state(&coupled.parts)))
            .sum()
    }

    /// The number of values in the state that it takes.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// Whether it does not depend on the state.
    pub fn is_given(&self) -> bool {
        self.is_given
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

    pub fn may_vary_in_time(&self) -> bool {
        self.coupled.is_some() || self.profiles(Axis::T).any(|factor| factor.spread() > 0.0)
    }

    /// Whether a condition on the state can make the formula jump.
    pub fn may_jump(&self) -> bool {
        self.may_jump
    }

    /// The number of equal pieces of an axis that show the moving features of a formula that does not separate.
    pub fn pieces(&self, axis: Axis) -> usize {
        self.coupled.as_ref().map_or(1, |coupled| coupled.pieces[axis as usize])
    }

    /// False if the formula has features that the quadrature may miss.
    pub fn is_resolved(&self) -> bool {
        self.coupled.as_ref().is_none_or(|coupled| coupled.resolved)
    }
}
