//! The tree of a formula. Its constructors fold constants and drop neutral terms.

use crate::operation::{Binary, Unary, select};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

/// A set of variables: bit i stands for variable i.
pub type Variables = u64;

#[derive(Debug, Clone, PartialEq)]
pub struct Expr(Arc<Tree>);

#[derive(Debug, PartialEq)]
struct Tree {
    node: Node,
    variables: Variables,
    depth: usize,
    size: usize,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Node {
    Number(f64),
    Variable(usize),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    If(Expr, Expr, Expr),
}

impl Node {
    fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Number(_) | Self::Variable(_) => vec![],
            Self::Unary(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::If(c, a, b) => vec![c, a, b],
        }
    }
}

impl Expr {
    fn new(node: Node) -> Self {
        let own = if let Node::Variable(index) = node { 1 << index } else { 0 };
        let operands = node.operands();
        let variables = operands.iter().fold(own, |all, operand| all | operand.variables());
        let depth = 1 + operands.iter().map(|operand| operand.depth()).max().unwrap_or(0);
        let size = operands.iter().fold(1usize, |size, operand| size.saturating_add(operand.size()));
        Self(Arc::new(Tree { node, variables, depth, size }))
    }

    pub fn number(value: f64) -> Self {
        Self::new(Node::Number(value))
    }

    pub fn variable(index: usize) -> Self {
        Self::new(Node::Variable(index))
    }

    pub(crate) fn unary(self, operation: Unary) -> Self {
        match self.as_number() {
            Some(value) => Self::number(operation.apply(value)),
            None => Self::new(Node::Unary(operation, self)),
        }
    }

    pub(crate) fn binary(self, operation: Binary, other: Self) -> Self {
        use Binary::{Add, Chain, Div, Mul, Pow, Sub};
        match (operation, self.as_number(), other.as_number()) {
            (_, Some(a), Some(b)) => Self::number(operation.apply(a, b)),
            (Add, Some(0.0), _) | (Mul | Chain, Some(1.0), _) => other,
            (Add | Sub, _, Some(0.0)) | (Mul | Chain | Div | Pow, _, Some(1.0)) => self,
            (Mul | Chain, Some(0.0), _) | (Mul | Chain, _, Some(0.0)) => Self::number(0.0),
            _ => Self::new(Node::Binary(operation, self, other)),
        }
    }

    pub(crate) fn select(self, then: Self, otherwise: Self) -> Self {
        match self.as_number() {
            Some(condition) if condition.is_nan() => self,
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then.as_number() == Some(0.0) && otherwise.as_number() == Some(0.0) => then,
            None => Self::new(Node::If(self, then, otherwise)),
        }
    }

    #[must_use]
    pub fn pow(self, exponent: f64) -> Self {
        self.binary(Binary::Pow, Self::number(exponent))
    }

    #[must_use]
    pub fn min(self, other: Self) -> Self {
        self.binary(Binary::Min, other)
    }

    #[must_use]
    pub fn max(self, other: Self) -> Self {
        self.binary(Binary::Max, other)
    }

    pub(crate) fn node(&self) -> &Node {
        &self.0.node
    }

    pub(crate) fn operands(&self) -> Vec<&Expr> {
        self.node().operands()
    }

    /// Equal for clones of one tree, so that a walk can visit shared parts once.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub(crate) fn depth(&self) -> usize {
        self.0.depth
    }

    pub(crate) fn size(&self) -> usize {
        self.0.size
    }

    pub fn variables(&self) -> Variables {
        self.0.variables
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.variables() & (1 << variable) != 0
    }

    pub fn as_number(&self) -> Option<f64> {
        if let Node::Number(value) = self.node() { Some(*value) } else { None }
    }

    /// The value at one point. [`crate::Program`] is faster for many points.
    pub fn at(&self, values: &[f64]) -> f64 {
        match self.node() {
            Node::Number(value) => *value,
            Node::Variable(index) => values[*index],
            Node::Unary(operation, a) => operation.apply(a.at(values)),
            Node::Binary(Binary::Pow, a, b) if b.as_number() == Some(2.0) => a.at(values).powi(2),
            Node::Binary(operation, a, b) => operation.apply(a.at(values), b.at(values)),
            Node::If(c, a, b) => select(c.at(values), a.at(values), b.at(values)),
        }
    }

    /// The formula with each variable replaced by what `replacement` gives for its index.
    pub fn substitute(&self, replacement: &dyn Fn(usize) -> Expr) -> Self {
        let new = |operand: &Expr| operand.substitute(replacement);
        match self.node() {
            Node::Number(_) => self.clone(),
            Node::Variable(index) => replacement(*index),
            Node::Unary(operation, a) => new(a).unary(*operation),
            Node::Binary(operation, a, b) => new(a).binary(*operation, new(b)),
            Node::If(c, a, b) => new(c).select(new(a), new(b)),
        }
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for Expr {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.binary(Binary::$name, other)
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl Neg for Expr {
    type Output = Self;
    fn neg(self) -> Self {
        self.unary(Unary::Neg)
    }
}
