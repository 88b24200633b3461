//! Symbolic derivatives. A jump counts as slope 0, and a kink takes one of its two slopes.

use crate::expr::{Expr, Node, Variables};
use crate::operation::{Binary, Unary};
use std::collections::HashMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

fn chain(outer: Expr, inner: Expr) -> Expr {
    let operation = match outer.as_number().or(inner.as_number()) {
        Some(factor) if factor.is_finite() => Binary::Mul,
        _ => Binary::Chain,
    };
    outer.binary(operation, inner)
}

impl Expr {
    /// A formula in variable 0 within a range, and its tangents beyond.
    pub fn continued(&self, [low, high]: [f64; 2]) -> Expr {
        let (u, slope) = (Expr::variable(0), self.derivative(0));
        if self.derivative(0).as_number().is_some() {
            return self.clone();
        }
        let tangent = |end: f64| {
            Expr::number(self.at(&[end])) + Expr::number(slope.at(&[end])) * (u.clone() - Expr::number(end))
        };
        let (below, above) = (
            u.clone().binary(Binary::Less, Expr::number(low)),
            Expr::number(high).binary(Binary::Less, u.clone()),
        );
        below.select(tangent(low), above.select(tangent(high), self.clone()))
    }

    pub fn derivative(&self, variable: usize) -> Expr {
        self.along(1 << variable, &|_| Expr::number(1.0), &mut HashMap::new())
    }

    /// The change of each formula, if each of the `variables` changes by what `change` gives for its index.
    pub fn changes(exprs: &[Expr], variables: Variables, change: &dyn Fn(usize) -> Expr) -> Vec<Expr> {
        let mut known = HashMap::new();
        exprs.iter().map(|expr| expr.along(variables, change, &mut known)).collect()
    }

    /// A part that occurs several times is differentiated once.
    fn along(
        &self,
        variables: Variables,
        change: &dyn Fn(usize) -> Expr,
        known: &mut HashMap<usize, Expr>,
    ) -> Expr {
        if self.variables() & variables == 0 {
            return Expr::number(0.0);
        }
        if let Some(found) = known.get(&self.identity()) {
            return found.clone();
        }
        let mut d = |operand: &Expr| operand.along(variables, change, known);
        let found = match self.node() {
            Node::Number(_) => Expr::number(0.0),
            Node::Variable(index) => change(*index),
            Node::Unary(operation, a) => chain(slope(*operation, a.clone(), self.clone()), d(a)),
            Node::If(c, a, b) => c.clone().select(d(a), d(b)),
            Node::Binary(operation, a, b) => {
                let (a, b, da, db) = (a.clone(), b.clone(), d(a), d(b));
                match operation {
                    Binary::Add => da + db,
                    Binary::Sub => da - db,
                    Binary::Mul | Binary::Chain => chain(b, da) + chain(a, db),
                    Binary::Div => (da - chain(self.clone(), db)) / b,
                    Binary::Pow => {
                        let by_base = b.clone() * a.clone().binary(Binary::Pow, b - Expr::number(1.0));
                        chain(by_base, da) + chain(chain(self.clone(), a.unary(Unary::Log)), db)
                    }
                    Binary::Min => a.binary(Binary::LessEqual, b).select(da, db),
                    Binary::Max => b.binary(Binary::LessEqual, a).select(da, db),
                    Binary::Less | Binary::LessEqual | Binary::Equal => Expr::number(0.0),
                }
            }
        };
        known.insert(self.identity(), found.clone());
        found
    }
}

/// The derivative of `value = operation(a)` with respect to `a`.
fn slope(operation: Unary, a: Expr, value: Expr) -> Expr {
    let number = Expr::number;
    match operation {
        Unary::Neg => number(-1.0),
        Unary::Sin => a.unary(Unary::Cos),
        Unary::Cos => -a.unary(Unary::Sin),
        Unary::Tan => number(1.0) + value.pow(2.0),
        Unary::Asin => (number(1.0) - a.pow(2.0)).pow(-0.5),
        Unary::Acos => -(number(1.0) - a.pow(2.0)).pow(-0.5),
        Unary::Atan => number(1.0) / (number(1.0) + a.pow(2.0)),
        Unary::Sinh => a.unary(Unary::Cosh),
        Unary::Cosh => a.unary(Unary::Sinh),
        Unary::Tanh => number(1.0) - value.pow(2.0),
        Unary::Exp => value,
        Unary::Log => number(1.0) / a,
        Unary::Log10 => number(LOG10_E) / a,
        Unary::Erf => number(FRAC_2_SQRT_PI) * (-a.pow(2.0)).unary(Unary::Exp),
        Unary::Sqrt => number(0.5) / value,
        Unary::Abs => a.unary(Unary::Sign),
        Unary::Sign | Unary::Floor => number(0.0),
        Unary::Bump => chain(value, number(-2.0) * a.clone() / (number(1.0) - a.pow(2.0)).pow(2.0)),
    }
}
