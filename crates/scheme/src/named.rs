//! Formulas in the state at one place.
//!
//! Their variables are x, t and the conserved ones. The depth and the bed follow, which a channel or a table does not
//! have as formulas, and after those any that the formula's owner adds.

use slackwater_data::{MAX_VARIABLES, STATE};
use slackwater_formula::{Expr, Variables};
use slackwater_law::Sections;

/// The variables that follow the conserved ones.
#[derive(Debug, Clone, Copy)]
pub enum Further {
    Depth = 0,
    Bed = 1,
    /// The first of the owner's.
    Own = 2,
}

impl Further {
    pub fn index(self, m: usize) -> usize {
        STATE + m + self as usize
    }
}

/// The value of each variable at one place and time.
pub struct Named {
    pub values: [f64; Variables::BITS as usize],
    /// The derivative of the depth by the first variable.
    depth_slope: f64,
}

impl Named {
    /// A channel's `sections` are bound to the place. The owner's variables are `own`.
    pub fn new(sections: Option<&dyn Sections>, [x, t, bed]: [f64; 3], state: &[f64], own: &[f64]) -> Self {
        let (m, mut values) = (state.len(), [0.0; Variables::BITS as usize]);
        let wetted = sections.map(|sections| sections.wetted(0, state[0]));
        let (depth, width) = wetted.map_or((state[0], 1.0), |wetted| (wetted.depth, wetted.width));
        let all =
            [x, t].into_iter().chain(state.iter().copied()).chain([depth, bed]).chain(own.iter().copied());
        values.iter_mut().zip(all).for_each(|(value, given)| *value = given);
        debug_assert!(Further::Own.index(m) + own.len() <= values.len());
        Self { values, depth_slope: width.recip() }
    }
}

pub struct StateFormula {
    expr: Expr,
    /// By each conserved variable, and then by the depth.
    slopes: Vec<Expr>,
}

impl StateFormula {
    pub fn new(expr: Expr, m: usize) -> Self {
        Self {
            slopes: (STATE..=Further::Depth.index(m)).map(|variable| expr.derivative(variable)).collect(),
            expr,
        }
    }

    fn of_state(&self) -> Variables {
        ((1 << self.slopes.len()) - 1) << STATE
    }

    pub fn is_linear(&self) -> bool {
        self.expr.is_affine_in(self.of_state())
    }

    pub fn may_jump(&self) -> bool {
        self.expr.may_jump_in(self.of_state())
    }

    pub fn at(&self, named: &Named) -> f64 {
        self.expr.at(&named.values)
    }

    /// The derivatives by the conserved variables. An infinite one, as of √u at 0, counts as none.
    pub fn gradient(&self, named: &Named) -> [f64; MAX_VARIABLES] {
        let (m, mut gradient) = (self.slopes.len() - 1, [0.0; MAX_VARIABLES]);
        let slope = |index: usize| {
            Some(self.slopes[index].at(&named.values)).filter(|slope| slope.is_finite()).unwrap_or(0.0)
        };
        (0..m).for_each(|variable| gradient[variable] = slope(variable));
        gradient[0] += slope(m) * named.depth_slope;
        gradient
    }
}
