//! The problem with one constant changed a little, for the derivative by it.

use crate::Problem;
use crate::dimension::Dimension;
use slackwater_error::{Error, Result};
use slackwater_formula::names_in;
use slackwater_grid::Meshes;
use slackwater_indicators::Variation;
use slackwater_law::Friction;
use slackwater_scheme::Reach;
use std::path::Path;
use toml::Value;

/// The relative change. The difference quotient is off by about as much, and by the rounding over as much.
const CHANGE: f64 = 2e-7;

fn mentions(value: &Value, names: &[String]) -> bool {
    match value {
        Value::String(text) => names_in(text).iter().any(|name| names.contains(name)),
        Value::Array(items) => items.iter().any(|item| mentions(item, names)),
        Value::Table(table) => table.values().any(|item| mentions(item, names)),
        _ => false,
    }
}

fn reach(toml: &toml::Table, constant: &str) -> Reach {
    let entries = |section: &str| toml.get(section).and_then(Value::as_table).into_iter().flatten();
    let mut names = vec![constant.to_owned()];
    let formulas = || entries("constants").chain(entries("definitions"));
    while let Some((name, _)) =
        formulas().find(|(name, value)| !names.contains(name) && mentions(value, &names))
    {
        names.push(name.clone());
    }
    let reaches = |section: &str| entries(section).any(|(_, value)| mentions(value, &names));
    let is_source =
        |key: &str| Friction::KEYS.contains(&key) || ["source", "rain", "lateral_inflow"].contains(&key);
    let keys: Vec<&str> = entries("equation")
        .filter(|(_, value)| mentions(value, &names))
        .map(|(key, _)| key.as_str())
        .collect();
    let fluxes = reaches("domain") || !keys.iter().all(|key| is_source(key));
    Reach {
        fluxes,
        ends: reaches("boundary"),
        source: fluxes || !keys.is_empty(),
        goals: reaches("goal") || reaches("goals"),
    }
}

impl Problem {
    /// One for each constant of `[gradient]`.
    pub fn variations<F: Dimension>(&self, own: &F, meshes: &Meshes<F::Mesh>) -> Result<Vec<Variation<F>>> {
        let vary = |&(ref name, value): &(String, f64)| {
            let changed_by = |change: f64| {
                let mut document = self.document.clone();
                document.toml["constants"][name] = (value + change).into();
                Self::new(document, &[], Path::new(""))
                    .map(|problem| (problem.model, (value + change) - value))
            };
            // A constant may stand at the limit of what is allowed.
            let change = CHANGE * if value == 0.0 { 1.0 } else { value };
            let (model, change) = changed_by(change).or_else(|_| changed_by(-change)).map_err(|cause| {
                Error::input(format!("gradient.constants: `{name}` cannot be changed a little: {cause}"))
            })?;
            let model = F::of(model).ok_or_else(|| Error::input("a constant has changed the dimension"))?;
            let mut reach = reach(&self.document.toml, name);
            let meshes = meshes.map(|mesh| own.follow(mesh, &model, &mut reach))?;
            let everything = Reach { fluxes: true, ends: true, source: true, goals: true };
            Ok(Variation { model, meshes, change, reach: if reach.fluxes { everything } else { reach } })
        };
        self.settings.gradient.constants.iter().map(vary).collect()
    }
}
