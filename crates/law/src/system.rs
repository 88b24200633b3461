//! The keys of a hyperbolic system u_t + f(u, x)_x = 0 from formulas.

use crate::formula_law::System;
use crate::formulas::{Formulas, MAX_COEFFICIENTS};
use crate::{Kind, Law, Reading};
use slackwater_data::{Axis, MAX_VARIABLES, Profile, STATE};
use slackwater_entry::Entry;
use slackwater_error::Result;
use slackwater_formula::{Expr, is_reserved, names_in};

pub const KIND: Kind = Kind {
    name: "system",
    keys: &["variables", "flux", "positive"],
    flux: "hll",
    shape: None,
    inflow: None,
    read,
};

fn names(entry: &Entry) -> Result<Vec<String>> {
    let names = entry.list(|name| name.text().map(String::from))?;
    if !(1..=MAX_VARIABLES).contains(&names.len()) {
        return Err(entry.expected(&format!("from 1 to {MAX_VARIABLES} names")));
    }
    for (index, name) in names.iter().enumerate() {
        let cause = match name.as_str() {
            _ if names_in(name) != [name.clone()] => "is no name: use letters, digits and `_`",
            _ if names[..index].contains(name) => "stands twice",
            "x" | "t" | "steady" | "table" => "already has a meaning in a problem file",
            _ if is_reserved(name) => "already has a meaning in formulas",
            _ => continue,
        };
        return Err(entry.error(format!("`{name}` {cause}")));
    }
    Ok(names)
}

/// The names of the variables, and the indices of those that must be positive.
pub fn variables(equation: &Entry) -> Result<(Vec<String>, Vec<usize>)> {
    let names = names(&equation.get("variables"))?;
    let choices: Vec<(&str, usize)> = names.iter().map(String::as_str).zip(0..).collect();
    let index = |entry: &Entry| {
        let exact = choices.iter().find(|(name, _)| entry.text() == Ok(name));
        exact.map_or_else(|| entry.choice(&choices), |found| Ok(found.1))
    };
    let positive = equation.get("positive").optional(|entry| entry.one_or_list(index))?.unwrap_or_default();
    Ok((names, positive))
}

/// What `read` makes of each variable's flux.
pub fn fluxes<T>(equation: &Entry, names: &[String], read: impl Fn(&Entry) -> Result<T>) -> Result<Vec<T>> {
    let flux = equation.get("flux");
    flux.check_keys(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
    let of_variable = |name: &String| match flux.get(name) {
        entry if entry.value.is_none() => {
            Err(entry.error("is missing; each variable needs its flux, even if that is 0"))
        }
        entry => read(&entry),
    };
    names.iter().map(of_variable).collect()
}

fn read(reading: &Reading) -> Result<Box<dyn Law>> {
    reading.flux.choice(&[("hll", ())])?;
    let (names, positive) = variables(&reading.equation)?;
    let known: Vec<&str> = ["x", "t"].into_iter().chain(names.iter().map(String::as_str)).collect();
    let fluxes = fluxes(&reading.equation, &names, |entry| match entry.formula(&known)? {
        formula if formula.uses(Axis::T as usize) => Err(entry.error("a flux may depend on x, but not on t")),
        formula => Ok(formula),
    })?;
    of_formulas(reading, &reading.equation.get("flux"), names, &fluxes, positive)
}

/// The `fluxes` are formulas in x and in the state, and `entry` is where they come from.
pub fn of_formulas(
    reading: &Reading,
    entry: &Entry,
    names: Vec<String>,
    fluxes: &[Expr],
    positive: Vec<usize>,
) -> Result<Box<dyn Law>> {
    let (m, mut parts) = (names.len(), vec![]);
    let fluxes =
        fluxes.iter().map(|flux| flux.naming_parts(1 << Axis::X as usize, STATE + m, &mut parts)).collect();
    if parts.len() > MAX_COEFFICIENTS {
        return Err(
            entry.error(format!("has more than the limit of {MAX_COEFFICIENTS} parts that depend on x"))
        );
    }
    let profile =
        |part: &Expr| Profile::formula(part, Axis::X, reading.domain).map_err(|cause| entry.error(cause));
    let formulas = Formulas::new(names, fluxes, parts.iter().map(profile).collect::<Result<_>>()?, positive);
    let law = System::checked(formulas, reading.domain).map_err(|cause| entry.error(cause))?;
    Ok(Box::new(law))
}
