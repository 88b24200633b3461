//! Recursive descent, from the loosest binding to the tightest:
//! `or`, `and`, `not`, comparisons, `+ -`, `* /`, signs, `^`.

use crate::Expr;
use crate::ParseError;
use crate::lexer::{Token, tokens};
use crate::operation::{Binary, Unary};
use slackwater_error::suggest;

/// Limits that keep the recursion over a formula, and over its derivative, within the stack.
const MAX_NESTING: usize = 100;
const MAX_DEPTH: usize = 500;
const MAX_SIZE: usize = 20_000;

/// The names that a formula may use, each with what it stands for.
pub type Scope = [(String, Expr)];

#[rustfmt::skip]
const UNARY: [(&str, Unary); 19] = [
    ("sin", Unary::Sin), ("cos", Unary::Cos), ("tan", Unary::Tan),
    ("asin", Unary::Asin), ("acos", Unary::Acos), ("atan", Unary::Atan),
    ("sinh", Unary::Sinh), ("cosh", Unary::Cosh), ("tanh", Unary::Tanh),
    ("exp", Unary::Exp), ("log", Unary::Log), ("ln", Unary::Log), ("log10", Unary::Log10),
    ("erf", Unary::Erf), ("sqrt", Unary::Sqrt), ("abs", Unary::Abs), ("sign", Unary::Sign),
    ("floor", Unary::Floor), ("bump", Unary::Bump),
];

/// The other functions, with their least and greatest number of arguments.
const OTHERS: [(&str, usize, usize); 6] = [
    ("if", 3, 3),
    ("min", 2, usize::MAX),
    ("max", 2, usize::MAX),
    ("pow", 2, 2),
    ("mod", 2, 2),
    ("ceil", 1, 1),
];

fn functions() -> impl Iterator<Item = (&'static str, usize, usize)> {
    UNARY.iter().map(|&(name, _)| (name, 1, 1)).chain(OTHERS)
}

/// Whether the formula language itself gives this name a meaning.
pub fn is_reserved(name: &str) -> bool {
    ["pi", "π", "and", "or", "not"].contains(&name) || functions().any(|function| function.0 == name)
}

/// The names that occur in a formula; none if it cannot be read.
pub fn names_in(text: &str) -> Vec<String> {
    let name = |(_, token)| if let Token::Name(name) = token { Some(name) } else { None };
    tokens(text).unwrap_or_default().into_iter().filter_map(name).collect()
}

pub fn parse(text: &str, scope: &Scope) -> Result<Expr, ParseError> {
    let mut parser = Parser { text, scope, tokens: tokens(text)?, next: 0, nesting: 0 };
    let expr = parser.disjunction()?;
    match parser.peek() {
        Token::End => Ok(expr),
        Token::Symbol(")") => Err(parser.error("this `)` closes nothing")),
        Token::Symbol(",") => Err(parser.error("unexpected `,`; decimals take a point")),
        _ => Err(parser.error("an operator is missing here; a product needs `*`")),
    }
}

struct Parser<'a> {
    text: &'a str,
    scope: &'a Scope,
    tokens: Vec<(usize, Token)>,
    next: usize,
    nesting: usize,
}

type Parsed = Result<Expr, ParseError>;

fn truth(value: Expr) -> Expr {
    value.select(Expr::number(1.0), Expr::number(0.0))
}

fn negation(value: Expr) -> Expr {
    value.select(Expr::number(0.0), Expr::number(1.0))
}

fn conjoin(a: Expr, b: Expr) -> Expr {
    a.select(truth(b), Expr::number(0.0))
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].1
    }

    fn error_at(&self, token: usize, cause: impl Into<String>) -> ParseError {
        ParseError::new(self.text, self.tokens[token].0, cause.into())
    }

    fn error(&self, cause: impl Into<String>) -> ParseError {
        self.error_at(self.next, cause)
    }

    /// Consumes the next token if it is one of these symbols or words.
    fn take(&mut self, options: &[&'static str]) -> Option<&'static str> {
        let spelling = match self.peek() {
            Token::Symbol(symbol) => *symbol,
            Token::Name(name) => name,
            _ => return None,
        };
        let found = *options.iter().find(|option| **option == spelling)?;
        self.next += 1;
        Some(found)
    }

    fn bounded(&self, expr: Expr) -> Parsed {
        if expr.depth() > MAX_DEPTH || expr.size() > MAX_SIZE {
            let limit = format!("{MAX_DEPTH} operations in a row and {MAX_SIZE} in all");
            return Err(self.error(format!("the formula is too long; the limit is {limit}")));
        }
        Ok(expr)
    }

    fn nested(&mut self, inner: fn(&mut Self) -> Parsed) -> Parsed {
        if self.nesting == MAX_NESTING {
            return Err(self.error(format!("the formula is nested more than {MAX_NESTING} deep")));
        }
        self.nesting += 1;
        let expr = inner(self)?;
        self.nesting -= 1;
        self.bounded(expr)
    }

    fn left_to_right(&mut self, operators: &[&'static str], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some(operator) = self.take(operators) {
            let right = operand(self)?;
            left = self.bounded(match operator {
                "or" => left.select(Expr::number(1.0), truth(right)),
                "and" => conjoin(left, right),
                "+" => left + right,
                "-" => left - right,
                "*" => left * right,
                _ => left / right,
            })?;
        }
        Ok(left)
    }

    fn disjunction(&mut self) -> Parsed {
        self.left_to_right(&["or"], |parser| parser.left_to_right(&["and"], Self::negated))
    }

    fn negated(&mut self) -> Parsed {
        if self.take(&["not"]).is_some() {
            self.nested(Self::negated).map(negation)
        } else {
            self.comparison()
        }
    }

    /// `a < b < c` means `a < b and b < c`, as on paper.
    fn comparison(&mut self) -> Parsed {
        let mut left = self.sum()?;
        let mut all: Option<Expr> = None;
        while let Some(operator) = self.take(&["<", "<=", ">", ">=", "==", "!="]) {
            let right = self.sum()?;
            let (a, b) = (left, right.clone());
            let holds = match operator {
                "<" => a.binary(Binary::Less, b),
                "<=" => a.binary(Binary::LessEqual, b),
                ">" => b.binary(Binary::Less, a),
                ">=" => b.binary(Binary::LessEqual, a),
                "==" => a.binary(Binary::Equal, b),
                _ => negation(a.binary(Binary::Equal, b)),
            };
            all = Some(self.bounded(all.map_or(holds.clone(), |earlier| conjoin(earlier, holds)))?);
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Parsed {
        self.left_to_right(&["+", "-"], |parser| parser.left_to_right(&["*", "/"], Self::signed))
    }

    fn signed(&mut self) -> Parsed {
        match self.take(&["+", "-"]) {
            Some("-") => Ok(-self.nested(Self::signed)?),
            Some(_) => self.nested(Self::signed),
            None => {
                let base = self.atom()?;
                if self.take(&["^"]).is_none() {
                    return Ok(base);
                }
                Ok(base.binary(Binary::Pow, self.nested(Self::signed)?))
            }
        }
    }

    fn atom(&mut self) -> Parsed {
        let at = self.next;
        let token = self.peek().clone();
        self.next += 1;
        match token {
            Token::Number(value) => Ok(Expr::number(value)),
            Token::Symbol("(") => {
                let inner = self.nested(Self::disjunction)?;
                self.close(at).map(|()| inner)
            }
            Token::Name(name) => self.named(&name, at),
            Token::Symbol(symbol) => {
                Err(self.error_at(at, format!("expected a value, but found `{symbol}`")))
            }
            Token::End => Err(self.error_at(at, "expected a value, but the formula ends")),
        }
    }

    fn close(&mut self, opening: usize) -> Result<(), ParseError> {
        let position = self.tokens[opening].0 + 1;
        let closed = self.take(&[")"]).map(drop);
        closed.ok_or_else(|| {
            self.error(format!("expected an operator, or `)` to close the `(` at position {position}"))
        })
    }

    fn named(&mut self, name: &str, at: usize) -> Parsed {
        if let Some((_, meaning)) = self.scope.iter().find(|(known, _)| known == name) {
            return Ok(meaning.clone());
        }
        if name == "pi" || name == "π" {
            return Ok(Expr::number(std::f64::consts::PI));
        }
        let called = self.take(&["("]).is_some();
        match (functions().find(|function| function.0 == name), called) {
            (Some(function), true) => self.call(function, at),
            (Some(_), false) => Err(self.error_at(at, format!("`{name}` is a function; write `{name}(…)`"))),
            (None, true) => {
                let names: Vec<_> = functions().map(|function| function.0).collect();
                Err(self.error_at(at, format!("unknown function `{name}`; {}", suggest(name, &names))))
            }
            (None, false) => {
                let names: Vec<_> =
                    self.scope.iter().map(|(known, _)| known.as_str()).chain(["pi"]).collect();
                Err(self.error_at(at, format!("unknown name `{name}`; {}", suggest(name, &names))))
            }
        }
    }

    fn call(&mut self, (name, least, most): (&str, usize, usize), at: usize) -> Parsed {
        let mut arguments = vec![self.nested(Self::disjunction)?];
        while self.take(&[","]).is_some() {
            arguments.push(self.nested(Self::disjunction)?);
        }
        self.close(at + 1)?;
        if !(least..=most).contains(&arguments.len()) {
            let wanted = match (least, most) {
                (1, _) => "1 argument".to_owned(),
                _ if least == most => format!("{least} arguments"),
                _ => format!("at least {least} arguments"),
            };
            return Err(self.error_at(at, format!("`{name}` takes {wanted}, not {}", arguments.len())));
        }
        let argument = |index: usize| arguments[index].clone();
        if let Some(&(_, operation)) = UNARY.iter().find(|(known, _)| *known == name) {
            return Ok(argument(0).unary(operation));
        }
        match name {
            "if" => Ok(argument(0).select(argument(1), argument(2))),
            "pow" => Ok(argument(0).binary(Binary::Pow, argument(1))),
            "mod" => Ok(argument(0) - argument(1) * (argument(0) / argument(1)).unary(Unary::Floor)),
            "ceil" => Ok(-(-argument(0)).unary(Unary::Floor)),
            _ => {
                let operation = if name == "min" { Binary::Min } else { Binary::Max };
                (1..arguments.len())
                    .try_fold(argument(0), |all, next| self.bounded(all.binary(operation, argument(next))))
            }
        }
    }
}
