//! Moves the origin of a variable without losing digits.

use crate::expr::{Expr, Node};
use crate::operation::{Binary, Unary};
use std::f64::consts::TAU;

impl Expr {
    /// The formula with `variable` + `origin` in place of `variable`. Large numbers are combined beforehand, so
    /// that `sin(t)` or `t - 1.7e9` stays smooth in the new variable when the origin is a Unix time.
    #[must_use]
    pub fn shifted(&self, variable: usize, origin: f64) -> Self {
        if origin == 0.0 || !self.uses(variable) {
            return self.clone();
        }
        // The slope and the value at the origin, of a part that is a straight line in the variable.
        let line = |part: &Self| {
            let is_line = part.variables() == 1 << variable && part.is_affine_in(1 << variable);
            let slope = is_line.then(|| part.derivative(variable).as_number())??;
            Some((Self::number(slope) * Self::variable(variable), part.at(&vec![origin; variable + 1])))
        };
        if let Some((rising, start)) = line(self) {
            return rising + Self::number(start);
        }
        let shifted = |part: &Self| part.shifted(variable, origin);
        match self.node() {
            Node::Unary(operation @ (Unary::Sin | Unary::Cos), angle) => {
                let reduced = line(angle).map(|(rising, start)| rising + Self::number(start % TAU));
                reduced.unwrap_or_else(|| shifted(angle)).unary(*operation)
            }
            Node::Binary(operation @ (Binary::Less | Binary::LessEqual), a, b) => {
                match line(&(a.clone() - b.clone())) {
                    Some((rising, start)) => rising.binary(*operation, Self::number(-start)),
                    None => shifted(a).binary(*operation, shifted(b)),
                }
            }
            Node::Unary(operation, a) => shifted(a).unary(*operation),
            Node::Binary(operation, a, b) => shifted(a).binary(*operation, shifted(b)),
            Node::If(c, a, b) => shifted(c).select(shifted(a), shifted(b)),
            Node::Number(_) | Node::Variable(_) => self.clone(),
        }
    }
}
