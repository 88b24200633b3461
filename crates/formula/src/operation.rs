//! The operations of a formula and their values. None of them swallows a NaN.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Log10,
    Erf,
    Sqrt,
    Abs,
    Sign,
    Floor,
    Bump,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    /// The product in the chain rule, where 0 × ∞ = 0: `u * sqrt(u)` has slope 0 at 0.
    Chain,
    Div,
    Pow,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Neg => -a,
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Erf => libm::erf(a),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Floor => a.floor(),
            Self::Bump if a.abs() >= 1.0 => 0.0,
            Self::Bump => (-1.0 / (1.0 - a * a)).exp(),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let checked = |value: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { value };
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Chain if a == 0.0 || b == 0.0 => 0.0,
            Self::Chain => a * b,
            Self::Div => a / b,
            Self::Pow => checked(a.powf(b)),
            Self::Min => checked(if a < b { a } else { b }),
            Self::Max => checked(if a > b { a } else { b }),
            Self::Less => checked(f64::from(a < b)),
            Self::LessEqual => checked(f64::from(a <= b)),
            Self::Equal => checked(f64::from(a == b)),
        }
    }
}

#[inline(always)]
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition.is_nan() {
        f64::NAN
    } else if condition != 0.0 {
        then
    } else {
        otherwise
    }
}
