//! A function of x alone or of t alone.

use crate::panels::{GAUSS_4, Panels};
use crate::pyramid::{Block, Pyramid};
use crate::resolve::{self, BASE_PANELS, inner_ends};
use crate::table::Table;
use crate::{Axis, DataError};
use slackwater_basis::legendre;
use slackwater_formula::{Expr, Input, Program};
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, hull};
use std::sync::OnceLock;

/// A table of this many rows is integrated block by block.
const LONG: usize = 4096;
/// A block stands for a table that strays from it by this share of the spread, whose square is the accuracy of all data.
const SMOOTH: f64 = 1e-6;
/// It must also span no more than this share, so that a nonlinear function of it is nearly a polynomial.
const NARROW: f64 = 0.125;

/// What a long table has besides its rows. Its `panels` do not know the rows.
#[derive(Debug, Clone)]
struct Long {
    pyramid: Pyramid,
    noise: f64,
    /// With a break at every row, for those who need that.
    all_panels: OnceLock<Panels>,
}

#[derive(Debug, Clone)]
enum Shape {
    Formula(Expr),
    Table(Table),
    Long(Table, Box<Long>),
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
        let panels = Panels::new(divide(a, b, BASE_PANELS));
        if table.rows().len() < LONG {
            return Self::new(with_rows(&panels, &table), Shape::Table(table), [a, b]);
        }
        let long = Long { pyramid: Pyramid::new(&table), noise: table.noise(), all_panels: OnceLock::new() };
        let mut profile = Self { shape: Shape::Long(table, Box::new(long)), panels, range: EMPTY };
        profile.range = profile.outline(a, b).1;
        if profile.spread() == 0.0 { Self::constant(profile.range[0]) } else { profile }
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
            Shape::Table(table) | Shape::Long(table, _) => table.at(x),
        }
    }

    /// The same at many places.
    pub fn at_all(&self, places: &[f64]) -> Vec<f64> {
        let Shape::Formula(expr) = &self.shape else { return places.iter().map(|&x| self.at(x)).collect() };
        let mut values = vec![0.0; places.len()];
        Program::new(expr).evaluate(&[Input::Each(places)], &mut values);
        values
    }

    /// Over the same span.
    #[must_use]
    pub fn negated(&self, span: [f64; 2]) -> Self {
        match &self.shape {
            Shape::Formula(expr) => Self {
                shape: Shape::Formula(-expr.clone()),
                panels: self.panels.clone(),
                range: [-self.range[1], -self.range[0]],
            },
            Shape::Table(table) | Shape::Long(table, _) => Self::table(table.negated(), span),
        }
    }

    /// The panels on which the profile is smooth.
    pub fn panels(&self) -> &Panels {
        match &self.shape {
            Shape::Long(table, long) => long.all_panels.get_or_init(|| with_rows(&self.panels, table)),
            _ => &self.panels,
        }
    }

    /// The same without the rows of a long table, whose blocks take their place.
    pub(crate) fn coarse_panels(&self) -> &Panels {
        &self.panels
    }

    pub(crate) fn is_long(&self) -> bool {
        self.long_table().is_some()
    }

    pub(crate) fn long_table(&self) -> Option<&Table> {
        if let Shape::Long(table, _) = &self.shape { Some(table) } else { None }
    }

    /// The standard deviation of the noise in a long table. Any other profile has none.
    pub fn noise(&self) -> f64 {
        if let Shape::Long(_, long) = &self.shape { long.noise } else { 0.0 }
    }

    fn blocks(&self, span: [f64; 2], suits: impl Fn(&Block) -> bool, visit: impl FnMut(Block)) {
        if let Shape::Long(table, long) = &self.shape {
            long.pyramid.cover(table, span, suits, visit);
        }
    }

    /// Covers a span of a long table with blocks that serve for a nonlinear function of it.
    pub(crate) fn smooth_blocks(&self, span: [f64; 2], visit: impl FnMut(Block)) {
        let suits = |block: &Block| {
            block.rest <= SMOOTH * self.spread() && block.range[1] - block.range[0] <= NARROW * self.spread()
        };
        self.blocks(span, suits, visit);
    }

    /// The mean and the range over [a, b].
    pub(crate) fn outline(&self, a: f64, b: f64) -> (f64, [f64; 2]) {
        if !self.is_long() {
            let Summary { mean, range, .. } = self.summary(a, b, 0);
            return (mean, range);
        }
        let (mut sum, mut range) = (0.0, EMPTY);
        self.blocks(
            [a, b],
            |_| true,
            |block| {
                sum += block.nodes().iter().map(|(_, length, value)| length * value).sum::<f64>();
                range = hull(range, block.range);
            },
        );
        (sum / (b - a), range)
    }

    /// The samples of a long table. Unless they must be `smooth`, they serve only for its moments.
    fn block_samples(&self, a: f64, b: f64, smooth: bool) -> Vec<Sample> {
        let (mut samples, inverse) = (vec![], (b - a).recip());
        let add = |block: Block| {
            let sample = |(x, length, value)| Sample {
                xi: (2.0 * x - a - b) * inverse,
                weight: length * inverse,
                value,
            };
            samples.extend(block.nodes().map(sample));
        };
        if smooth {
            self.smooth_blocks([a, b], add)
        } else {
            self.blocks([a, b], |_| true, add)
        }
        samples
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
        match self.shape {
            _ if self.spread() == 0.0 => [self.range[0], 0.0],
            Shape::Long(..) => moments(self.block_samples(a, b, false).into_iter()),
            _ => moments(self.samples(a, b)),
        }
    }

    /// Sets the factors of Legendre's polynomials in the projection on an interval, up to degree 3.
    pub(crate) fn project(&self, [a, b]: [f64; 2], modes: &mut [f64]) {
        let mut first = None;
        let mut add = |Sample { xi, weight, value }: Sample| {
            let change = weight * (value - *first.get_or_insert(value));
            for (degree, (mode, polynomial)) in modes.iter_mut().zip(legendre(xi)).enumerate() {
                *mode += (2 * degree + 1) as f64 * polynomial * change;
            }
        };
        match self.shape {
            _ if self.spread() == 0.0 => {}
            Shape::Long(..) => self.block_samples(a, b, false).into_iter().for_each(&mut add),
            _ => self.samples(a, b).for_each(&mut add),
        }
        modes[0] += first.unwrap_or(self.range[0]);
    }

    pub fn mean(&self, a: f64, b: f64) -> f64 {
        self.moments(a, b)[0]
    }

    /// With the oscillation about the projection of the given degree, 0 or 1.
    pub fn summary(&self, a: f64, b: f64, degree: usize) -> Summary {
        if self.spread() == 0.0 {
            return Summary { mean: self.range[0], oscillation: 0.0, range: self.range };
        }
        let samples =
            if self.is_long() { self.block_samples(a, b, true) } else { self.samples(a, b).collect() };
        let [mean, moment] = moments(samples.iter().copied());
        let mut summary = Summary { mean, oscillation: 0.0, range: [mean; 2] };
        for Sample { xi, weight, value } in samples {
            summary.oscillation += weight * (value - mean - degree as f64 * 3.0 * moment * xi).abs();
            summary.range = hull(summary.range, [value; 2]);
        }
        summary
    }
}

fn with_rows(panels: &Panels, table: &Table) -> Panels {
    let [first, .., last] = *panels.breaks() else { return Panels::default() };
    Panels::new(
        panels.breaks().iter().copied().chain(table.knots().filter(|knot| (first..last).contains(knot))),
    )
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
