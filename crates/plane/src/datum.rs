//! A quantity in x and y: a formula, a raster, or a formula in a raster.

use slackwater_formula::{Enclosure, Expr, Input, Program};
use slackwater_law::plane::{X, Y};
use slackwater_quads::Points;
use slackwater_raster::Raster;
use std::sync::Arc;

/// The number of the variable that stands for a raster's value.
pub const RASTER: usize = Y + 1;
/// From here on, three variables give the entries xx, xy and yy of a front's width.
const WIDTHS: usize = RASTER + 1;

#[derive(Clone)]
pub struct Datum {
    pub expr: Expr,
    pub raster: Option<Arc<Raster>>,
    program: Program,
}

impl Datum {
    pub fn new(expr: Expr, raster: Option<Arc<Raster>>) -> Self {
        Self { program: Program::new(&expr), raster: raster.filter(|_| expr.uses(RASTER)), expr }
    }

    pub fn number(value: f64) -> Self {
        Self::new(Expr::number(value), None)
    }

    pub fn on(&self, points: &Points) -> Vec<f64> {
        self.with_widths(points, [0.0; 3])
    }

    pub fn at(&self, [x, y]: [f64; 2]) -> f64 {
        let mut values = [0.0; WIDTHS];
        (values[X], values[Y]) = (x, y);
        values[RASTER] = self.raster.as_ref().map_or(0.0, |raster| raster.at([x, y]));
        self.expr.at(&values)
    }

    /// The values that it cannot leave within these ranges of x and y.
    pub fn bounds(&self, [x, y]: [[f64; 2]; 2]) -> [f64; 2] {
        let mut intervals = [Enclosure::new(f64::NEG_INFINITY, f64::INFINITY); WIDTHS];
        (intervals[X], intervals[Y]) = (Enclosure::new(x[0], x[1]), Enclosure::new(y[0], y[1]));
        let Enclosure { low, high, .. } = self.expr.enclose(&intervals);
        [low, high]
    }

    /// The values of one that has been [smoothed](Self::smoothed), where its fronts have these widths.
    pub fn with_widths(&self, [x, y]: &Points, widths: [f64; 3]) -> Vec<f64> {
        let of_raster: Vec<f64> =
            self.raster.iter().flat_map(|raster| x.iter().zip(y).map(|(&x, &y)| raster.at([x, y]))).collect();
        let (mut inputs, mut values) = ([Input::Same(0.0); WIDTHS + 3], vec![0.0; x.len()]);
        (inputs[X], inputs[Y], inputs[RASTER]) = (Input::Each(x), Input::Each(y), Input::Each(&of_raster));
        inputs[WIDTHS..].copy_from_slice(&widths.map(Input::Same));
        self.program.evaluate(&inputs, &mut values);
        values
    }

    /// Quantities that change their sign wherever this one may jump or have a kink.
    pub fn switches(&self) -> impl Iterator<Item = Self> {
        self.expr.switches().into_iter().map(|switch| Self::new(switch, self.raster.clone()))
    }

    /// With tanh(d / ℓ) for each jump, where d is the distance from it and ℓ the width across it.
    #[must_use]
    pub fn smoothed(&self) -> Self {
        let distance = |switch: Expr| {
            let ([x, y], [xx, xy, yy]) = (
                [X, Y].map(|axis| switch.derivative(axis)),
                [0, 1, 2].map(|entry| Expr::variable(WIDTHS + entry)),
            );
            let square = (xx * x.clone() + xy.clone() * y.clone()).pow(2.0) + (xy * x + yy * y).pow(2.0);
            switch / square.pow(0.5)
        };
        Self::new(self.expr.smoothed(&distance), self.raster.clone())
    }
}
