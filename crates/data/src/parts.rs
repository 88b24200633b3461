//! A formula in the state, with its derivatives.

use crate::STATE;
use slackwater_formula::{Expr, Program};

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
