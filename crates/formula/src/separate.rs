//! Separation of variables. The mean of A(u)·X(x)·T(t) over a cell and a step is the product
//! of three means, which is far cheaper and more accurate than a two-dimensional quadrature.

use crate::expr::{Expr, Node, Variables};
use crate::operation::{Binary, Unary};

/// Multiplying out stops here; a longer sum stays whole.
const MAX_PRODUCTS: usize = 64;

/// One factor for each of three groups of variables.
pub type Product = [Expr; 3];

impl Expr {
    /// Splits the formula into products with one factor for each group, and a remainder that does not
    /// separate. Their sum is the formula.
    pub fn separate(&self, groups: [Variables; 3]) -> (Vec<Product>, Expr) {
        if let Some(products) = products(self, groups) {
            return (products, Expr::number(0.0));
        }
        let (a, b) = match self.node() {
            Node::Binary(Binary::Add, a, b) => (a.clone(), b.clone()),
            Node::Binary(Binary::Sub, a, b) => (a.clone(), -b.clone()),
            _ => return (vec![], self.clone()),
        };
        let ((first, first_rest), (second, second_rest)) = (a.separate(groups), b.separate(groups));
        ([first, second].concat(), first_rest + second_rest)
    }

    /// The largest parts of the formula that vary, and use none but the given variables.
    pub fn parts_in(&self, variables: Variables) -> Vec<Expr> {
        if self.variables() & variables == 0 {
            vec![]
        } else if self.variables() & !variables == 0 {
            vec![self.clone()]
        } else {
            self.operands().into_iter().flat_map(|operand| operand.parts_in(variables)).collect()
        }
    }

    /// The formula with its largest parts in some variables replaced by new variables, from number `first` on. Those
    /// parts are collected in `parts`. A condition among them becomes a factor, so that it may take any value from 0 to 1.
    #[must_use]
    pub fn naming_parts(&self, variables: Variables, first: usize, parts: &mut Vec<Expr>) -> Expr {
        if self.variables() & variables == 0 {
            return self.clone();
        }
        if self.variables() & !variables == 0 {
            let known = parts.iter().position(|part| part == self);
            parts.extend(known.is_none().then(|| self.clone()));
            // There are only so many variables. Whoever collects more parts than that refuses the formula.
            return Expr::variable(
                (first + known.unwrap_or(parts.len() - 1)).min(Variables::BITS as usize - 1),
            );
        }
        let mut named = |part: &Expr| part.naming_parts(variables, first, parts);
        match self.node() {
            Node::If(c, a, b) if c.variables() & !variables == 0 => {
                let share = named(&c.clone().select(Expr::number(1.0), Expr::number(0.0)));
                share.clone().binary(Binary::Chain, named(a))
                    + (Expr::number(1.0) - share).binary(Binary::Chain, named(b))
            }
            Node::If(c, a, b) => named(c).select(named(a), named(b)),
            Node::Unary(operation, a) => named(a).unary(*operation),
            Node::Binary(operation, a, b) => named(a).binary(*operation, named(b)),
            Node::Number(_) | Node::Variable(_) => self.clone(),
        }
    }

    /// Whether the formula is a sum of multiples of the given variables and of terms without them.
    pub fn is_affine_in(&self, variables: Variables) -> bool {
        let free = |expr: &Expr| expr.variables() & variables == 0;
        let affine = |expr: &Expr| expr.is_affine_in(variables);
        free(self)
            || match self.node() {
                Node::Variable(_) => true,
                Node::Unary(Unary::Neg, a) => affine(a),
                Node::Binary(Binary::Add | Binary::Sub, a, b) => affine(a) && affine(b),
                Node::Binary(Binary::Mul | Binary::Chain, a, b) => {
                    free(a) && affine(b) || free(b) && affine(a)
                }
                Node::Binary(Binary::Div, a, b) => affine(a) && free(b),
                Node::If(c, a, b) => free(c) && affine(a) && affine(b),
                _ => false,
            }
    }

    /// Whether a condition on the given variables can make the formula jump.
    pub fn may_jump_in(&self, variables: Variables) -> bool {
        let decides = match self.node() {
            Node::Unary(Unary::Sign | Unary::Floor, _) => self.variables(),
            Node::Binary(Binary::Less | Binary::LessEqual | Binary::Equal, ..) => self.variables(),
            Node::If(c, ..) => c.variables(),
            _ => 0,
        };
        decides & variables != 0 || self.operands().into_iter().any(|operand| operand.may_jump_in(variables))
    }

    /// The largest parts in which a variable occurs just once. Their enclosures are tight.
    pub fn parts_without_repeats(&self) -> Vec<Expr> {
        fn occurrences(expr: &Expr) -> usize {
            let own = usize::from(matches!(expr.node(), Node::Variable(_)));
            own + expr.operands().into_iter().map(occurrences).sum::<usize>()
        }
        match occurrences(self) {
            0 => vec![],
            1 => vec![self.clone()],
            _ => self.operands().into_iter().flat_map(Self::parts_without_repeats).collect(),
        }
    }
}

fn products(expr: &Expr, groups: [Variables; 3]) -> Option<Vec<Product>> {
    let zero = || Expr::number(0.0);
    let group_of = |expr: &Expr| groups.iter().position(|group| expr.variables() & !group == 0);
    let of = |expr: &Expr| products(expr, groups);
    let single = |expr: &Expr| of(expr).and_then(|sum| <[Product; 1]>::try_from(sum).ok()).map(|[one]| one);
    if expr.as_number() == Some(0.0) {
        return Some(vec![]);
    }
    if let Some(group) = group_of(expr) {
        return Some(vec![std::array::from_fn(
            |i| if i == group { expr.clone() } else { Expr::number(1.0) },
        )]);
    }
    let sum = match expr.node() {
        Node::Unary(Unary::Neg, a) => of(a)?.into_iter().map(|[first, b, c]| [-first, b, c]).collect(),
        Node::Unary(Unary::Abs, a) => vec![single(a)?.map(|factor| factor.unary(Unary::Abs))],
        Node::Binary(Binary::Add, a, b) => [of(a)?, of(b)?].concat(),
        Node::Binary(Binary::Sub, a, b) => [of(a)?, of(&-b.clone())?].concat(),
        Node::Binary(Binary::Mul, a, b) => multiply(&of(a)?, &of(b)?),
        Node::Binary(Binary::Div, a, b) => {
            multiply(&of(a)?, &[single(b)?.map(|factor| Expr::number(1.0) / factor)])
        }
        Node::Binary(Binary::Pow, a, b) => {
            let exponent = b.as_number().filter(|exponent| exponent.fract() == 0.0)?;
            vec![single(a)?.map(|factor| factor.pow(exponent))]
        }
        // The condition moves into the factor of its own group, so that it still guards that factor.
        Node::If(c, a, b) => match (group_of(c), c.node()) {
            (Some(group), _) => {
                let (mut then, mut otherwise) = (of(a)?, of(b)?);
                for product in &mut then {
                    product[group] = c.clone().select(product[group].clone(), zero());
                }
                for product in &mut otherwise {
                    product[group] = c.clone().select(zero(), product[group].clone());
                }
                [then, otherwise].concat()
            }
            // `and`, `or` and `not` are conditions within a condition.
            (None, Node::If(first, then, otherwise)) if expr.size() <= 200 => {
                let branch = |condition: &Expr| condition.clone().select(a.clone(), b.clone());
                of(&first.clone().select(branch(then), branch(otherwise)))?
            }
            _ => return None,
        },
        _ => return None,
    };
    (sum.len() <= MAX_PRODUCTS).then_some(sum)
}

fn multiply(left: &[Product], right: &[Product]) -> Vec<Product> {
    let times = |a: &Product, b: &Product| std::array::from_fn(|i| a[i].clone() * b[i].clone());
    left.iter().flat_map(|a| right.iter().map(move |b| times(a, b))).collect()
}
