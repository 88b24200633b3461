//! From the document to the model.

use crate::section::Entry;
use crate::{Document, Settings, settings};
use slackwater_data::{Axis, Field, Interpolation, Profile, Table};
use slackwater_error::Result;
use slackwater_formula::{Expr, is_reserved, names_in};
use slackwater_law::{Burgers, Law, Scalar, ScalarFlux};
use slackwater_scheme::{Boundary, Goal, Model};
use toml::Value;

type ReadLaw = fn(&Entry, ScalarFlux) -> Result<Box<dyn Law>>;

/// Each `equation.kind`, and how to make its law from the `[equation]` section.
const LAWS: [(&str, ReadLaw); 2] = [
    ("burgers", |section, flux| section.keys(["kind", "source"]).map(|_| Box::new(Burgers(flux)) as _)),
    ("scalar", |section, flux| {
        Ok(Box::new(Scalar::new(&section.keys(["kind", "flux", "source"])?[1].formula(&["u"])?, flux)))
    }),
];

type MakeSide = fn() -> Boundary;

const SIDES: [(&str, MakeSide); 3] =
    [("outflow", || Boundary::Outflow), ("periodic", || Boundary::Periodic), ("wall", || Boundary::Wall)];

pub fn build(document: &Document) -> Result<(Model, Settings)> {
    let toml = Value::Table(document.toml.clone());
    let constants = constants(&toml)?;
    let root = Entry::root(&toml, &constants);
    let [equation, domain, initial, boundary, goal, ..] = root.keys([
        "equation",
        "domain",
        "initial",
        "boundary",
        "goal",
        "constants",
        "scheme",
        "dual",
        "adapt",
        "output",
    ])?;
    let [x, end_time, _] = domain.keys(["x", "end_time", "cells"])?;
    let settings = settings::read(&root)?;
    equation.keys(["kind", "flux", "source"])?;
    let law = equation.get("kind").choice(&LAWS)?(&equation, settings.flux)?;
    let space = match x.list(Entry::number)?[..] {
        [left, right] if left < right && (right - left).is_finite() => [left, right],
        _ => return Err(x.expected("[left, right] with left < right")),
    };
    let time = [0.0, end_time.positive()?];

    let side = |entry: &Entry| match entry.value {
        Some(Value::Table(_)) => {
            quantity(document, &entry.keys(["u"])?[0], Axis::T, time).map(Boundary::State)
        }
        Some(Value::String(_)) => entry.choice(&SIDES).map(|kind| kind()),
        _ => Err(entry.expected("\"outflow\", \"periodic\", \"wall\" or a state such as { u = 1 }")),
    };
    let [left, right] = boundary.keys(["left", "right"])?;
    let boundaries = [side(&left)?, side(&right)?];
    if matches!(boundaries[0], Boundary::Periodic) != matches!(boundaries[1], Boundary::Periodic) {
        return Err(boundary.error("if one side is periodic, the other must be too"));
    }
    let field = |entry: &Entry, t: Expr| {
        let formula = entry.optional(|entry| entry.formula(&["x", "t", "u"]))?.unwrap_or(Expr::number(0.0));
        let formula =
            formula.substitute(&|v| if v == Axis::T as usize { t.clone() } else { Expr::variable(v) });
        Field::new(&formula, 1, [space, time]).map_err(|cause| entry.error(cause))
    };
    let weight = |entry: &Entry| {
        Ok(entry
            .optional(|entry| quantity(document, entry, Axis::T, time))?
            .unwrap_or(Profile::constant(0.0)))
    };
    let parts = goal.keys(["interior", "final", "left_flux", "right_flux"])?;
    if parts.iter().all(|part| part.value.is_none()) {
        return Err(goal.error("is missing; give `interior`, `final`, `left_flux` or `right_flux`"));
    }
    let ([interior, at_end, left_flux, right_flux], t) = (parts, Expr::variable(Axis::T as usize));
    let model = Model {
        law,
        domain: space,
        end_time: time[1],
        initial: quantity(document, &initial.keys(["u"])?[0], Axis::X, space)?,
        boundaries,
        source: field(&equation.get("source"), t.clone())?,
        goal: Goal {
            interior: field(&interior, t)?,
            at_end: field(&at_end, Expr::number(time[1]))?,
            fluxes: [weight(&left_flux)?, weight(&right_flux)?],
        },
    };
    if !model.top_speed().is_finite() {
        return Err(equation.error("the wave speed f′(u) is not finite over the range of the data"));
    }
    Ok((model, settings))
}

/// The constants, each evaluated after those that it uses.
fn constants(toml: &Value) -> Result<Vec<(String, Expr)>> {
    let mut known = Vec::new();
    let Some(section) = toml.get("constants") else { return Ok(known) };
    let not_a_table = || Entry::root(toml, &[]).get("constants").expected("a table");
    let mut open: Vec<_> = section.as_table().ok_or_else(not_a_table)?.iter().collect();
    while !open.is_empty() {
        let waits = |value: &Value| {
            names_in(value.as_str().unwrap_or("")).iter().any(|name| open.iter().any(|o| o.0 == name))
        };
        let ready = open.iter().position(|(_, value)| !waits(value));
        let name = open.remove(ready.unwrap_or(0)).0;
        let entry = Entry::root(toml, &known).get("constants").get(name);
        if ready.is_none() {
            return Err(entry.error("the constants that it uses form a circle"));
        }
        if is_reserved(name) || ["x", "t", "u"].contains(&name.as_str()) {
            return Err(entry.error("this name already has a meaning in formulas"));
        }
        let value = entry.number()?;
        known.push((name.clone(), Expr::number(value)));
    }
    Ok(known)
}

/// A number, a formula or a table.
fn quantity(document: &Document, entry: &Entry, axis: Axis, [a, b]: [f64; 2]) -> Result<Profile> {
    if !entry.value.is_some_and(Value::is_table) {
        return Profile::formula(&entry.formula(&[axis.name()])?, axis, [a, b])
            .map_err(|cause| entry.error(cause));
    }
    let [name, interpolation] = entry.keys(["table", "interpolation"])?;
    let kinds =
        [("linear", Interpolation::Linear), ("step", Interpolation::Step), ("cubic", Interpolation::Cubic)];
    let interpolation =
        interpolation.optional(|entry| entry.choice(&kinds))?.unwrap_or(Interpolation::Linear);
    let rows = name.value.and_then(Value::as_str).and_then(|name| document.tables.get(name));
    let rows = rows.ok_or_else(|| name.expected("the name of a file"))?;
    let [[first, _], .., [last, _]] = rows[..] else {
        return Err(entry.error("the table is too short: it needs at least two rows to cover its range"));
    };
    let (rounding, name) = (1e-12 * (b - a), axis.name());
    if first > a + rounding || last < b - rounding {
        let cause = format!(
            "the table is too short: it has {name} from {first} to {last}, but must cover {a} to {b}"
        );
        return Err(entry.error(cause));
    }
    Ok(Profile::table(Table::new(rows.clone(), interpolation), [a, b]))
}
