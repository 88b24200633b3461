//! Numbers that carry their derivatives, so that one formula gives a flux and its exact Jacobians.

use std::ops::{Add, Div, Mul, Neg, Sub};

pub trait Real:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn value(self) -> f64;

    /// Its slope at 0 counts as 0, so that a dry state has finite Jacobians.
    fn root(self) -> Self;

    fn power(self, exponent: f64) -> Self;

    /// An `if` without a branch.
    fn select(condition: bool, then: Self, otherwise: Self) -> Self;

    #[inline(always)]
    fn magnitude(self) -> Self {
        Self::select(self.value() < 0.0, -self, self)
    }

    /// Like [`Self::greater`], it keeps a NaN in `self`.
    #[inline(always)]
    fn lesser(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self::select(other.value() < self.value(), other, self)
    }

    #[inline(always)]
    fn greater(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self::select(other.value() > self.value(), other, self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }

    fn power(self, exponent: f64) -> Self {
        self.powf(exponent)
    }

    #[inline(always)]
    fn select(condition: bool, then: Self, otherwise: Self) -> Self {
        std::hint::select_unpredictable(condition, then, otherwise)
    }
}

/// Like the one in `std`, but always inlined, which a loop over faces needs to vectorise.
#[inline(always)]
fn from_fn<const N: usize>(entry: impl Fn(usize) -> f64) -> [f64; N] {
    let mut array = [0.0; N];
    for (i, value) in array.iter_mut().enumerate() {
        *value = entry(i);
    }
    array
}

/// A value with its derivatives by N variables.
#[derive(Debug, Clone, Copy)]
pub struct Jet<const N: usize> {
    pub value: f64,
    pub slopes: [f64; N],
}

impl<const N: usize> Jet<N> {
    /// A state whose variables are the jet's, from number `first` on.
    #[inline(always)]
    pub fn seed<const M: usize>(state: [f64; M], first: usize) -> [Self; M] {
        let mut jets = [Self::from(0.0); M];
        for (i, jet) in jets.iter_mut().enumerate() {
            (jet.value, jet.slopes[first + i]) = (state[i], 1.0);
        }
        jets
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slopes: from_fn(|i| slope * self.slopes[i]) }
    }
}

impl<const N: usize> From<f64> for Jet<N> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, slopes: [0.0; N] }
    }
}

impl<const N: usize> Real for Jet<N> {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn root(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, if root == 0.0 { 0.0 } else { 0.5 / root })
    }

    fn power(self, exponent: f64) -> Self {
        let power = self.value.powf(exponent);
        self.chain(power, exponent * power / self.value)
    }

    #[inline(always)]
    fn select(condition: bool, then: Self, otherwise: Self) -> Self {
        let slopes = from_fn(|i| f64::select(condition, then.slopes[i], otherwise.slopes[i]));
        Self { value: f64::select(condition, then.value, otherwise.value), slopes }
    }
}

impl<const N: usize> Neg for Jet<N> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.chain(-self.value, -1.0)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident ($a:ident, $b:ident: $other:ty) $value:expr, |$i:pat_param| $slope:expr;)*) => {$(
        #[allow(clippy::suspicious_arithmetic_impl, reason = "these are the product and the quotient rule")]
        impl<const N: usize> $name<$other> for Jet<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                Self { value: $value, slopes: from_fn(#[inline(always)] |$i| $slope) }
            }
        }
    )*};
}

operators! {
    Add add (a, b: Jet<N>) a.value + b.value, |i| a.slopes[i] + b.slopes[i];
    Sub sub (a, b: Jet<N>) a.value - b.value, |i| a.slopes[i] - b.slopes[i];
    Mul mul (a, b: Jet<N>) a.value * b.value, |i| a.slopes[i] * b.value + a.value * b.slopes[i];
    Div div (a, b: Jet<N>) a.value / b.value, |i| (a.slopes[i] - a.value / b.value * b.slopes[i]) * b.value.recip();
    Add add (a, b: f64) a.value + b, |i| a.slopes[i];
    Sub sub (a, b: f64) a.value - b, |i| a.slopes[i];
    Mul mul (a, b: f64) a.value * b, |i| a.slopes[i] * b;
}
