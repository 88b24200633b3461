//! The flux of a system as compiled formulas, with what follows from it by differentiation.
//!
//! All wave speeds lie within μ ± σ, where μ is their mean and σ² is m − 1 times their variance (Wolkowicz and Styan,
//! 1980). Both come from the traces of A and of A², so they are formulas too. For two variables the bounds are exact.

use slackwater_data::{Profile, STATE};
use slackwater_formula::{Expr, Input, Program};

/// A formula has only so many variables.
pub const MAX_COEFFICIENTS: usize = 40;

/// Some formulas in the state and the coefficients, and their derivatives by the state, row by row.
pub struct Differentiated {
    pub values: Program,
    pub slopes: Program,
}

fn slopes(exprs: &[Expr], m: usize) -> Vec<Expr> {
    exprs.iter().flat_map(|expr| (0..m).map(|variable| expr.derivative(STATE + variable))).collect()
}

impl Differentiated {
    pub fn new(exprs: &[Expr], m: usize) -> Self {
        Self { values: Program::of_all(exprs), slopes: Program::of_all(&slopes(exprs, m)) }
    }
}

pub struct Formulas {
    pub names: Vec<String>,
    /// The variables that must be positive.
    pub positive: Vec<usize>,
    /// The parts of the flux in x alone. They follow the state as its variables.
    pub coefficients: Vec<Profile>,
    pub fluxes: Vec<Expr>,
    /// μ and σ².
    pub mean_speed: Expr,
    pub spread: Expr,
    pub flux: Differentiated,
    /// Both of those.
    pub speeds: Differentiated,
    pub is_linear: bool,
}

pub fn sum(terms: impl Iterator<Item = Expr>) -> Expr {
    terms.fold(Expr::number(0.0), |sum, term| sum + term)
}

/// μ and σ² of a Jacobian, which is given row by row.
pub fn mean_and_spread(jacobian: &[Expr]) -> [Expr; 2] {
    let m = jacobian.len().isqrt();
    let entry = |row: usize, column: usize| jacobian[row * m + column].clone();
    let mean = sum((0..m).map(|i| entry(i, i))) * Expr::number(1.0 / m as f64);
    let on_diagonal = sum((0..m).map(|i| (entry(i, i) - mean.clone()).pow(2.0)));
    let off_diagonal = sum((0..m).flat_map(|i| (0..i).map(move |j| entry(i, j) * entry(j, i))));
    [mean, (on_diagonal + Expr::number(2.0) * off_diagonal) * Expr::number(1.0 - 1.0 / m as f64)]
}

impl Formulas {
    pub fn new(
        names: Vec<String>,
        fluxes: Vec<Expr>,
        coefficients: Vec<Profile>,
        positive: Vec<usize>,
    ) -> Self {
        let m = names.len();
        let [mean_speed, spread] = mean_and_spread(&slopes(&fluxes, m));
        Self {
            is_linear: fluxes.iter().all(|flux| flux.is_affine_in(((1 << m) - 1) << STATE)),
            flux: Differentiated::new(&fluxes, m),
            speeds: Differentiated::new(&[mean_speed.clone(), spread.clone()], m),
            names,
            positive,
            coefficients,
            fluxes,
            mean_speed,
            spread,
        }
    }
}

/// The value of each coefficient at each place.
#[derive(Clone, Default)]
pub struct Medium(pub Vec<Vec<f64>>);

impl Medium {
    /// Evaluates a program on states of `m` variables, from the place `first` on.
    pub fn evaluate(&self, program: &Program, (m, first): (usize, usize), states: &[f64], out: &mut [f64]) {
        if states.is_empty() {
            return;
        }
        let mut inputs = [Input::Same(0.0); 64];
        for variable in 0..m {
            inputs[STATE + variable] =
                if m == 1 { Input::Each(states) } else { Input::Column(&states[variable..], m) };
        }
        for (input, values) in inputs[STATE + m..].iter_mut().zip(&self.0) {
            *input = if values.len() == 1 { Input::Same(values[0]) } else { Input::Each(&values[first..]) };
        }
        program.evaluate(&inputs, out);
    }

    /// The medium at one of its places.
    pub fn at(&self, place: usize) -> Self {
        Self(self.0.iter().map(|values| vec![values[place.min(values.len() - 1)]]).collect())
    }
}
