//! A problem as data: its TOML and its tables.

use crate::table::UNIT_KEYS;
use slackwater_error::{Error, Result};
use slackwater_law::LAWS;
use slackwater_record::{Plain, Rows};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use toml::{Table, Value};
use xxhash_rust::xxh3::Xxh3;

/// The parser needs about a hundred times the memory of its text. Comment lines do not count.
const MAX_TOML_BYTES: usize = 5_000_000;

/// Where a table was read from.
#[derive(Debug, Clone)]
pub struct Origin {
    /// The file as the problem names it.
    pub file: String,
    pub path: PathBuf,
    /// The user's own file, and the columns that were read.
    pub text: String,
    /// Whether the file is a study's copy of that one.
    pub is_copy: bool,
}

#[derive(Debug, Clone)]
pub struct Document {
    pub(crate) toml: Table,
    /// Named after the key that uses them, as in `boundary.left.u.csv`.
    pub tables: BTreeMap<String, Rows>,
    /// The texts of its mesh and its rasters, which are named like that too.
    pub files: BTreeMap<String, Arc<str>>,
    /// Of the tables that were read from files, by the same names. They are no part of the problem's meaning.
    pub origins: BTreeMap<String, Origin>,
}

const DEFAULTS: &str = r#"
domain.cells = 20
scheme = { degree = 0, stepping = "explicit", cfl = 0.8 }
dual.method = "gradient"
adapt = { strategy = "implicit-explicit", rule = "optimal", stop = "error-bar" }
"#;

/// A table does not keep the order of its keys, so several goals get theirs as a key.
fn number_goals(toml: &mut Table, text: &str) {
    let Some(goals) = toml.get_mut("goals").and_then(Value::as_table_mut) else { return };
    if goals.len() < 2 || goals.values().any(|goal| goal.get("order").is_some()) {
        return;
    }
    let Ok(spanned) = toml::de::DeTable::parse(text) else { return };
    let written = spanned.get_ref().get("goals").and_then(|goals| goals.get_ref().as_table());
    let mut names: Vec<_> = written.into_iter().flat_map(|goals| goals.keys()).collect();
    names.sort_by_key(|name| name.span().start);
    for (name, order) in names.into_iter().zip(1..) {
        goals
            .get_mut(name.get_ref().as_ref())
            .and_then(Value::as_table_mut)
            .map(|goal| goal.insert("order".into(), order.into()));
    }
}

impl Document {
    pub fn parse(text: &str, tables: BTreeMap<String, Rows>) -> Result<Self> {
        if text.lines().filter(|line| !line.trim_start().starts_with('#')).map(str::len).sum::<usize>()
            > MAX_TOML_BYTES
        {
            return Err(Error::input(format!(
                "is larger than the limit of {MAX_TOML_BYTES} bytes; long data belong in a table, as {{ table = \"file.csv\" }}"
            )));
        }
        // Text pasted from a page has no-break spaces.
        let mut toml: Table = text
            .parse()
            .or_else(|cause| text.replace('\u{a0}', " ").parse().map_err(|_| Error::input(cause)))?;
        number_goals(&mut toml, &text.replace('\u{a0}', " "));
        Ok(Self { toml, tables, files: BTreeMap::new(), origins: BTreeMap::new() })
    }

    pub fn to_toml(&self) -> String {
        self.toml.to_string()
    }

    /// The name of each table, mesh and raster, with the text of a file that holds it.
    pub fn table_files(&self) -> impl Iterator<Item = (&str, String)> {
        let tables = self.tables.iter().map(|(name, rows)| {
            let origin = self.origins.get(name).map_or(name, |origin| &origin.text).clone();
            (name.as_str(), Plain { origin, rows: rows.clone() }.to_text())
        });
        tables.chain(self.files.iter().map(|(name, text)| (name.as_str(), text.to_string())))
    }

    /// XXH3-128 of the keys and the tables. The title does not count.
    pub fn hash(&self) -> String {
        let mut hasher = Xxh3::new();
        hasher.update(self.without(&["title"]).to_toml().as_bytes());
        for rows in self.tables.values() {
            hasher.update(&(rows.len() as u64).to_le_bytes());
            hasher.update(
                &rows.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>(),
            );
        }
        self.files.values().for_each(|text| hasher.update(text.as_bytes()));
        format!("{:032x}", hasher.digest128())
    }

    /// Whether the problem has a start, a table with units or a jump, a key of the smooth schemes, or a section that
    /// format version 1 lacks.
    pub fn needs_version_2(&self) -> bool {
        fn has_units(table: &Table) -> bool {
            let own = table.contains_key("table") && UNIT_KEYS.iter().any(|key| table.contains_key(*key));
            own || table.values().filter_map(Value::as_table).any(has_units)
        }
        let keys = [self.keys("domain"), self.keys("scheme")].concat();
        keys.iter()
            .any(|key| ["domain.start_time", "scheme.shocks", "scheme.time_order"].contains(&key.as_str()))
            || ["goals", "gradient", "definitions"].iter().any(|section| self.toml.contains_key(*section))
            || self.keys("output").contains(&"output.gauges".into())
            || self.keys("goal").contains(&"goal.outflux".into())
            || self.toml.get("adapt").and_then(|adapt| adapt.get("mesh")?.as_str()) == Some("local")
            || has_units(&self.toml)
            || self.tables.values().any(|rows| rows.windows(2).any(|pair| pair[0][0] == pair[1][0]))
    }

    pub fn title(&self) -> Option<&str> {
        self.toml.get("title")?.as_str()
    }

    /// Each `section.key` with its value as it is written.
    pub fn entries(&self) -> BTreeMap<String, String> {
        let written = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let sections = self.toml.iter().filter_map(|(name, section)| Some((name, section.as_table()?)));
        sections
            .flat_map(|(name, section)| {
                section.iter().map(move |(key, value)| (format!("{name}.{key}"), written(value)))
            })
            .collect()
    }

    /// The `section.key`s of one section.
    pub fn keys(&self, section: &str) -> Vec<String> {
        let table = self.toml.get(section).and_then(Value::as_table);
        table.into_iter().flat_map(Table::keys).map(|key| format!("{section}.{key}")).collect()
    }

    /// The problem without the given sections and `section.key`s.
    #[must_use]
    pub fn without(&self, names: &[&str]) -> Self {
        let mut rest = self.clone();
        for name in names {
            match name.split_once('.') {
                Some((section, key)) => {
                    rest.toml.get_mut(section).and_then(Value::as_table_mut).and_then(|s| s.remove(key))
                }
                None => {
                    rest.tables.retain(|table, _| table.split('.').next() != Some(name));
                    rest.files.retain(|file, _| file.split('.').next() != Some(name));
                    rest.toml.remove(*name)
                }
            };
        }
        rest
    }

    /// The problem without the goals' own tolerances and the places of its time series. A finished level
    /// serves whatever those are.
    #[must_use]
    pub fn without_aims(&self) -> Self {
        let mut rest = self.without(&["gradient.tolerance", "goal.tolerance", "output.gauges"]);
        let goals = rest.toml.get_mut("goals").and_then(Value::as_table_mut).into_iter().flatten();
        goals.filter_map(|(_, goal)| goal.as_table_mut()).for_each(|goal| drop(goal.remove("tolerance")));
        if !self.keys("output").is_empty() && rest.keys("output").is_empty() {
            rest.toml.remove("output");
        }
        rest
    }

    /// The first section or table, apart from the `free` ones, in which the two problems differ.
    pub fn difference(&self, other: &Self, free: &[&str]) -> Option<String> {
        let [a, b] = [self, other].map(|document| document.without(free).without_aims().without(&["title"]));
        let section = a.toml.keys().chain(b.toml.keys()).find(|key| a.toml.get(*key) != b.toml.get(*key));
        let file = a.files.keys().find(|key| a.files.get(*key) != b.files.get(*key));
        section.or(file).or(a.tables.keys().find(|key| a.tables.get(*key) != b.tables.get(*key))).cloned()
    }

    /// Applies `section.key=value`. A value that is not TOML counts as text.
    pub(crate) fn set(&mut self, change: &str) -> Result<()> {
        let malformed = || Error::input(format!("--set {change}: expected section.key=value"));
        let (path, text) = change.split_once('=').ok_or_else(malformed)?;
        if path.trim() == "title" {
            self.toml.insert("title".into(), text.into());
            return Ok(());
        }
        let (sections, key) = path.trim().rsplit_once('.').ok_or_else(malformed)?;
        let mut table = &mut self.toml;
        for name in sections.split('.') {
            let entry = table.entry(name).or_insert(Value::Boolean(false));
            if !entry.is_table() {
                *entry = Table::new().into();
            }
            table = entry.as_table_mut().ok_or_else(malformed)?;
        }
        if sections == "scheme" && ["cfl", "steps"].contains(&key) {
            table.retain(|key, _| !["cfl", "steps"].contains(&key));
        }
        table.insert(key.into(), text.trim().parse().unwrap_or_else(|_| Value::from(text.trim())));
        Ok(())
    }

    pub fn fill_defaults(&mut self) {
        // The cells of a plane follow from its shape.
        let has_cells = crate::plane::is_plane(self.toml.get("domain"));
        for (name, defaults) in DEFAULTS.parse::<Table>().into_iter().flatten() {
            let Some(section) = self.toml.entry(name).or_insert(Table::new().into()).as_table_mut() else {
                continue;
            };
            for (key, value) in defaults.as_table().into_iter().flatten() {
                if !(key == "cfl" && section.contains_key("steps") || key == "cells" && has_cells) {
                    section.entry(key).or_insert(value.clone());
                }
            }
        }
        let name =
            self.toml.get("equation").and_then(|equation| equation.get("kind")?.as_str()).unwrap_or("");
        let kind = LAWS.iter().find(|law| law.0.eq_ignore_ascii_case(name.trim()));
        if let (Some((_, kind)), Some(Value::Table(scheme))) = (kind, self.toml.get_mut("scheme")) {
            scheme.entry("flux").or_insert(kind.flux.into());
        }
    }
}
