//! The problem with one constant changed a little, for the derivative by it.

use crate::Problem;
use slackwater_error::{Error, Result};
use slackwater_formula::names_in;
use slackwater_grid::Mesh;
use slackwater_indicators::Variation;
use slackwater_law::Friction;
use slackwater_scheme::{Model, Reach};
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

/// The faces keep their shares of the stretches between the ends and the pins.
fn moved(mesh: &Mesh, models: [&Model; 2]) -> Result<Mesh> {
    let [from, to] = models.map(|model| [&model.domain[..1], &model.pins(), &model.domain[1..]].concat());
    if from == to || from.len() != to.len() {
        return Ok(mesh.clone());
    }
    let place = |&x: &f64| {
        let next = from.partition_point(|&pin| pin < x).clamp(1, from.len() - 1);
        let share = (x - from[next - 1]) / (from[next] - from[next - 1]);
        x + (1.0 - share) * (to[next - 1] - from[next - 1]) + share * (to[next] - from[next])
    };
    Mesh::new(mesh.faces().iter().map(place).collect())
}

impl Problem {
    /// One for each constant of `[gradient]`.
    pub fn variations(&self, mesh: &Mesh) -> Result<Vec<Variation>> {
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
            let own = moved(mesh, [&self.model, &model])?;
            let everything = Reach { fluxes: true, ends: true, source: true, goals: true };
            let mut reach = reach(&self.document.toml, name);
            reach.ends |= self.model.roughness_at_normal_depths() != model.roughness_at_normal_depths();
            let reach = Some(reach).filter(|reach| !reach.fluxes && own == *mesh).unwrap_or(everything);
            Ok(Variation { model, mesh: own, change, reach })
        };
        self.settings.gradient.constants.iter().map(vary).collect()
    }
}
