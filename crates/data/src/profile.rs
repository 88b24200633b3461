//! A function of x alone or of t alone.

use crate::panels::{GAUSS_4, Panels};
use crate::resolve::{self, BASE_PANELS, inner_ends};
use crate::{Axis, DataError, Table};
use slackwater_formula::Expr;
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, hull};

#[derive(Debug, Clone)]
enum Shape {
    Formula(Expr),
    Table(Table),
}

#[derive(Debug, Clone)]
pub struct Profile {
    shape: Shape,
    panels: Panels,
    range: [f64; 2],
}

/// A profile over one cell or step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Summary {
    pub mean: f64,
    /// The mean distance from the projection.
    pub oscillation: f64,
    pub range: [f64; 2],
}

impl Profile {
    pub fn constant(value: f64) -> Self {
        Self { shape: Shape::Formula(Expr::number(value)), panels: Panels::default(), range: [value; 2] }
    }

    /// From a formula in just one variable, of any index.
    pub fn formula(expr: &Expr, axis: Axis, span: [f64; 2]) -> Result<Self, DataError> {
        let expr = expr.substitute(&|_| Expr::variable(0));
        match expr.as_number() {
            Some(value) if value.is_finite() => Ok(Self::constant(value)),
            Some(_) => Err(DataError::NotFinite(axis, span[0])),
            None => Ok(Self::new(resolve::panels(&expr, axis, span)?, Shape::Formula(expr), span)),
        }
    }

    pub fn table(table: Table, [a, b]: [f64; 2]) -> Self {
        let panels =
            Panels::new(divide(a, b, BASE_PANELS).chain(table.knots().filter(|knot| (a..b).contains(knot))));
        Self::new(panels, Shape::Table(table), [a, b])
    }

    fn new(panels: Panels, shape: Shape, [a, b]: [f64; 2]) -> Self {
        let mut profile = Self { shape, panels, range: EMPTY };
        let pieces: Vec<[f64; 2]> = profile.panels.pieces(a, b).map(inner_ends).collect();
        profile.range = [-profile.greatest(&pieces, -1.0), profile.greatest(&pieces, 1.0)];
        if profile.spread() == 0.0 {
            return Self::constant(profile.range[0]);
        }
        profile
    }

    /// The greatest value of sign × profile: the best of some samples, then of ever closer ones around it.
    fn greatest(&self, pieces: &[[f64; 2]], sign: f64) -> f64 {
        let best_in = |[low, high]: [f64; 2]| {
            let reach = (high - low) / 4.0;
            let around = move |x: f64| (sign * self.at(x), [(x - reach).max(low), (x + reach).min(high)]);
            divide(low, high, 4).map(around)
        };
        let higher =
            |best: (f64, [f64; 2]), next: (f64, [f64; 2])| if next.0 >= best.0 { next } else { best };
        let best = pieces.iter().copied().flat_map(best_in).fold((f64::NEG_INFINITY, pieces[0]), higher);
        (0..30).fold(best, |best, _| best_in(best.1).fold(best, higher)).0
    }

    pub fn at(&self, x: f64) -> f64 {
        match &self.shape {
            Shape::Formula(expr) => expr.at(&[x]),
            Shape::Table(table) => table.at(x),
        }
    }

    pub fn panels(&self) -> &Panels {
        &self.panels
    }

    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    pub fn spread(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    fn samples(&self, a: f64, b: f64) -> impl Iterator<Item = Sample> {
        self.panels.rule(a, b, GAUSS_4).map(move |(x, weight)| Sample {
            xi: (2.0 * x - a - b) / (b - a),
            weight,
            value: self.at(x),
        })
    }

    /// The mean over [a, b], and the mean of the profile times ξ, which runs from −1 to 1. The linear projection is
    /// mean + 3 moment ξ.
    pub fn moments(&self, a: f64, b: f64) -> [f64; 2] {
        if self.spread() == 0.0 { [self.range[0], 0.0] } else { moments(self.samples(a, b)) }
    }

    pub fn mean(&self, a: f64, b: f64) -> f64 {
        self.moments(a, b)[0]
    }

    /// With the oscillation about the projection of the given degree, 0 or 1.
    pub fn summary(&self, a: f64, b: f64, degree: usize) -> Summary {
        if self.spread() == 0.0 {
            return Summary { mean: self.range[0], oscillation: 0.0, range: self.range };
        }
        let samples: Vec<Sample> = self.samples(a, b).collect();
        let [mean, moment] = moments(samples.iter().copied());
        let mut summary = Summary { mean, oscillation: 0.0, range: [mean; 2] };
        for Sample { xi, weight, value } in samples {
            summary.oscillation += weight * (value - mean - degree as f64 * 3.0 * moment * xi).abs();
            summary.range = hull(summary.range, [value; 2]);
        }
        summary
    }
}

#[derive(Clone, Copy)]
struct Sample {
    xi: f64,
    weight: f64,
    value: f64,
}

/// They are exact where the profile is constant, so steady data stay steady.
fn moments(samples: impl Iterator<Item = Sample>) -> [f64; 2] {
    let mut first = None;
    let [excess, moment] = samples.fold([0.0; 2], |[excess, moment], Sample { xi, weight, value }| {
        let term = weight * (value - *first.get_or_insert(value));
        [excess + term, moment + term * xi]
    });
    [first.unwrap_or_default() + excess, moment]
}
