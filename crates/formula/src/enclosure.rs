//! Interval arithmetic: what a formula can do between two samples.
//!
//! The bounds ignore rounding. They serve to find pulses and jumps, not to prove anything.

use crate::expr::{Expr, Node};
use crate::operation::{Binary, Unary};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Enclosure {
    pub low: f64,
    pub high: f64,
    /// False where a condition may change, so that the formula may have a jump or a kink.
    pub smooth: bool,
}

impl Enclosure {
    const ANYTHING: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high, smooth: true }
    }

    fn of<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ANYTHING;
        }
        Self::new(
            values.into_iter().fold(f64::INFINITY, f64::min),
            values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    fn smooth_if(self, smooth: bool) -> Self {
        Self { smooth: self.smooth && smooth, ..self }
    }

    fn is_point(self) -> bool {
        self.low == self.high
    }

    fn holds_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    /// Whether the interval holds `phase` plus some multiple of `period`.
    fn holds_phase(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= ((self.high - phase) / period).floor()
    }

    fn magnitude(self) -> Self {
        let ends = Self::of([self.low.abs(), self.high.abs()]);
        if self.holds_zero() { Self::new(0.0, ends.high) } else { ends }
    }

    fn unary(self, operation: Unary) -> Self {
        let monotone = |a: Self| Self::of([operation.apply(a.low), operation.apply(a.high)]);
        let within = |low: f64, high: f64| Self::new(self.low.clamp(low, high), self.high.clamp(low, high));
        match operation {
            Unary::Sin | Unary::Cos => {
                let crest = if operation == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                let ends = monotone(self);
                let low = if self.holds_phase(crest + PI, TAU) { -1.0 } else { ends.low };
                Self::new(low, if self.holds_phase(crest, TAU) { 1.0 } else { ends.high })
            }
            Unary::Tan if self.holds_phase(FRAC_PI_2, PI) => Self::ANYTHING,
            Unary::Asin | Unary::Acos => monotone(within(-1.0, 1.0)),
            Unary::Log | Unary::Log10 | Unary::Sqrt => monotone(within(0.0, f64::INFINITY)),
            Unary::Cosh | Unary::Bump => monotone(self.magnitude()),
            Unary::Abs => self.magnitude().smooth_if(self.is_point() || !self.holds_zero()),
            Unary::Sign | Unary::Floor => monotone(self).smooth_if(monotone(self).is_point()),
            _ => monotone(self),
        }
    }

    fn binary(self, operation: Binary, other: Self) -> Self {
        let corners = |operation: Binary, a: Self| {
            let ends = [(a.low, other.low), (a.low, other.high), (a.high, other.low), (a.high, other.high)];
            Self::of(ends.map(|(a, b)| operation.apply(a, b)))
        };
        let apart = self.high < other.low || other.high < self.low || self.is_point() && other.is_point();
        match operation {
            Binary::Mul => corners(Binary::Chain, self),
            Binary::Div if other.holds_zero() => Self::ANYTHING,
            Binary::Pow if other.is_point() && other.low % 2.0 == 0.0 => corners(operation, self.magnitude()),
            Binary::Pow if other.is_point() && other.low.fract() == 0.0 => {
                if other.low < 0.0 && self.holds_zero() { Self::ANYTHING } else { corners(operation, self) }
            }
            Binary::Pow => corners(operation, Self::new(self.low.max(0.0), self.high.max(0.0))),
            Binary::Min | Binary::Max => corners(operation, self).smooth_if(apart),
            Binary::Less | Binary::LessEqual => {
                corners(operation, self).smooth_if(corners(operation, self).is_point())
            }
            Binary::Equal if !apart => Self::new(0.0, 1.0).smooth_if(false),
            _ => corners(operation, self),
        }
    }
}

impl Expr {
    /// Bounds on the formula while each variable stays in its interval.
    pub fn enclose(&self, intervals: &[Enclosure]) -> Enclosure {
        let bounds = match self.node() {
            Node::Number(value) => Enclosure::of([*value]),
            Node::Variable(index) => intervals[*index],
            Node::Unary(operation, a) => {
                let a = a.enclose(intervals);
                a.unary(*operation).smooth_if(a.smooth)
            }
            Node::Binary(operation, a, b) => {
                let (a, b) = (a.enclose(intervals), b.enclose(intervals));
                a.binary(*operation, b).smooth_if(a.smooth && b.smooth)
            }
            Node::If(c, a, b) => match c.enclose(intervals) {
                c if !c.holds_zero() => a.enclose(intervals),
                c if c.is_point() => b.enclose(intervals),
                _ => {
                    let (a, b) = (a.enclose(intervals), b.enclose(intervals));
                    Enclosure::of([a.low, a.high, b.low, b.high]).smooth_if(false)
                }
            },
        };
        Enclosure { smooth: bounds.smooth || bounds.is_point(), ..bounds }
    }
}
