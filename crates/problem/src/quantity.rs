//! Constants, and quantities that vary along one axis.

use crate::Document;
use crate::section::Entry;
use slackwater_data::{Axis, Interpolation, Profile, Table};
use slackwater_error::{Error, Result};
use slackwater_formula::{Expr, is_reserved, names_in};
use std::collections::BTreeMap;
use toml::Value;

const MAX_CONSTANTS: usize = 1000;

/// The constants, each evaluated after those that it uses.
pub fn constants(toml: &Value) -> Result<Vec<(String, Expr)>> {
    let mut known = Vec::new();
    let Some(section) = toml.get("constants") else { return Ok(known) };
    let not_a_table = || Entry::root(toml, &[]).get("constants").expected("a table");
    let section = section.as_table().ok_or_else(not_a_table)?;
    if section.len() > MAX_CONSTANTS {
        return Err(Error::input(format!("constants: there are more than the limit of {MAX_CONSTANTS}")));
    }
    let mut open: BTreeMap<_, _> =
        section.iter().map(|(name, value)| (name.as_str(), names_in(value.as_str().unwrap_or("")))).collect();
    while let Some(&first) = open.keys().next() {
        let ready = open
            .iter()
            .find(|(_, uses)| !uses.iter().any(|name| open.contains_key(&name[..])))
            .map(|(&name, _)| name);
        let name = ready.unwrap_or(first);
        open.remove(name);
        let entry = Entry::root(toml, &known).get("constants").get(name);
        if ready.is_none() {
            return Err(entry.error("the constants that it uses form a circle"));
        }
        if is_reserved(name) || ["x", "t", "u"].contains(&name) {
            return Err(entry.error("this name already has a meaning in formulas"));
        }
        let value = entry.number()?;
        known.push((name.into(), Expr::number(value)));
    }
    Ok(known)
}

/// A number, a formula or a table.
pub fn quantity(document: &Document, entry: &Entry, axis: Axis, [a, b]: [f64; 2]) -> Result<Profile> {
    if !entry.value.is_some_and(Value::is_table) {
        return Profile::formula(&entry.formula(&[axis.name()])?, axis, [a, b])
            .map_err(|cause| entry.error(cause));
    }
    let [name, interpolation, column] = entry.keys(["table", "interpolation", "column"])?;
    if column.value.is_some() {
        return Err(column.error("goes with a table that is read from a file"));
    }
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
