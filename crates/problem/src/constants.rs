//! The section `[constants]`.

use slackwater_entry::Entry;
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
