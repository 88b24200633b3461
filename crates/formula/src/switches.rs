//! The places at which a formula jumps or has a kink, and the formula with a width for each jump.

use crate::expr::{Expr, Node};
use crate::operation::{Binary, Unary};
use std::f64::consts::PI;

impl Expr {
    /// Formulas that change their sign wherever this one may jump or have a kink.
    pub fn switches(&self) -> Vec<Expr> {
        let own = match self.node() {
            Node::Unary(Unary::Abs | Unary::Sign, a) => Some(a.clone()),
            Node::Unary(Unary::Floor, a) => Some((Self::number(PI) * a.clone()).unary(Unary::Sin)),
            Node::Binary(Binary::Less | Binary::LessEqual | Binary::Min | Binary::Max, a, b) => {
                Some(a.clone() - b.clone())
            }
            _ => None,
        };
        let mut all: Vec<Expr> = own.into_iter().collect();
        for switch in self.operands().into_iter().flat_map(Self::switches) {
            all.extend((!all.contains(&switch)).then_some(switch));
        }
        all
    }

    /// Whether its only values are 0 and 1.
    fn is_condition(&self) -> bool {
        match self.node() {
            Node::Number(value) => [0.0, 1.0].contains(value),
            Node::Binary(Binary::Less | Binary::LessEqual, ..) => true,
            Node::If(_, a, b) => a.is_condition() && b.is_condition(),
            _ => false,
        }
    }

    /// Each condition g > 0 becomes (1 + tanh d) / 2, where `distance` makes d of g, and blends the two sides.
    #[must_use]
    pub fn smoothed(&self, distance: &dyn Fn(Expr) -> Expr) -> Self {
        let smooth = |part: &Expr| part.smoothed(distance);
        let sign = |g: Expr| distance(g).unary(Unary::Tanh);
        match self.node() {
            Node::Number(_) | Node::Variable(_) => self.clone(),
            Node::Unary(Unary::Sign, a) => sign(a.clone()),
            Node::Binary(Binary::Less | Binary::LessEqual, a, b) => {
                Self::number(0.5) * (Self::number(1.0) + sign(b.clone() - a.clone()))
            }
            Node::If(c, a, b) if c.is_condition() => {
                let share = smooth(c);
                share.clone().binary(Binary::Chain, smooth(a))
                    + (Self::number(1.0) - share).binary(Binary::Chain, smooth(b))
            }
            Node::If(c, a, b) => c.clone().select(smooth(a), smooth(b)),
            Node::Unary(operation, a) => smooth(a).unary(*operation),
            Node::Binary(operation, a, b) => smooth(a).binary(*operation, smooth(b)),
        }
    }
}
