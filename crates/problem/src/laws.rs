//! The laws that `equation.kind` can name.

use crate::section::Entry;
use slackwater_data::MAX_VARIABLES;
use slackwater_error::Result;
use slackwater_law::{Burgers, Euler, Law, Linear, Scalar, ScalarFlux, ShallowWater, Speeds};

#[derive(Clone, Copy)]
pub struct Kind {
    /// The default of `scheme.flux`.
    pub flux: &'static str,
    /// The key of the quantity in x that the law is balanced over.
    pub shape: Option<&'static str>,
    /// From `[equation]` and `scheme.flux`.
    pub read: fn(&Entry, &Entry) -> Result<Box<dyn Law>>,
}

pub const LAWS: [(&str, Kind); 5] = [
    ("burgers", Kind { flux: "godunov", shape: None, read: burgers }),
    ("scalar", Kind { flux: "godunov", shape: None, read: scalar }),
    ("linear", Kind { flux: "godunov", shape: None, read: linear }),
    ("shallow-water", Kind { flux: "hll", shape: Some("bed"), read: shallow_water }),
    ("euler", Kind { flux: "hllc", shape: Some("area"), read: euler }),
];

const SCALAR_FLUXES: [(&str, ScalarFlux); 2] =
    [("engquist-osher", ScalarFlux::EngquistOsher), ("godunov", ScalarFlux::Godunov)];

fn burgers(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    equation.keys(["kind", "source"])?;
    Ok(Box::new(Burgers(flux.choice(&SCALAR_FLUXES)?)))
}

fn scalar(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    let [_, formula, _] = equation.keys(["kind", "flux", "source"])?;
    Ok(Box::new(Scalar::new(&formula.formula(&["u"])?, flux.choice(&SCALAR_FLUXES)?)))
}

fn linear(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    let [_, matrix] = equation.keys(["kind", "matrix"])?;
    // For a linear system these are all the same.
    flux.choice(&["godunov", "engquist-osher", "roe", "upwind"].map(|name| (name, ())))?;
    let rows = matrix.list(|row| row.list(Entry::number))?;
    if !(1..=MAX_VARIABLES).contains(&rows.len()) || rows.iter().any(|row| row.len() != rows.len()) {
        return Err(matrix.expected(&format!("a square matrix of up to {MAX_VARIABLES} rows")));
    }
    Ok(Box::new(Linear::new(&rows).map_err(|cause| matrix.error(cause))?))
}

fn shallow_water(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    let [_, gravity, _] = equation.keys(["kind", "gravity", "bed"])?;
    let speeds = flux.choice(&[("hll", Speeds::Einfeldt), ("rusanov", Speeds::Rusanov)])?;
    Ok(Box::new(ShallowWater { gravity: gravity.optional(Entry::positive)?.unwrap_or(9.81), speeds }))
}

fn euler(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    let [_, ratio, _] = equation.keys(["kind", "gamma", "area"])?;
    let gamma = Some(ratio.optional(Entry::number)?.unwrap_or(1.4)).filter(|&gamma| gamma > 1.0);
    let gamma = gamma.ok_or_else(|| ratio.expected("a number above 1"))?;
    Ok(
        match flux.choice(&[
            ("hllc", None),
            ("hll", Some(Speeds::Einfeldt)),
            ("rusanov", Some(Speeds::Rusanov)),
        ])? {
            None => Box::new(Euler::<true> { gamma, speeds: Speeds::Einfeldt }),
            Some(speeds) => Box::new(Euler::<false> { gamma, speeds }),
        },
    )
}
