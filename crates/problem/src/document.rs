//! A problem as data: its TOML and its tables.

use crate::laws::LAWS;
use crate::{table, text};
use slackwater_error::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;
use toml::{Table, Value};

pub type Rows = Vec<[f64; 2]>;

#[derive(Debug, Clone, PartialEq)]
pub struct Document {
    pub(crate) toml: Table,
    /// Named after the key that uses them, as in `boundary.left.u.csv`.
    pub tables: BTreeMap<String, Rows>,
}

const DEFAULTS: &str = r#"
domain.cells = 20
scheme = { degree = 0, stepping = "explicit", cfl = 0.8 }
dual.method = "gradient"
adapt = { strategy = "implicit-explicit", rule = "optimal", stop = "error-bar" }
"#;

impl Document {
    pub fn parse(text: &str, tables: BTreeMap<String, Rows>) -> Result<Self> {
        // Text pasted from a page has no-break spaces.
        let toml = text
            .parse()
            .or_else(|cause| text.replace('\u{a0}', " ").parse().map_err(|_| Error::input(cause)))?;
        Ok(Self { toml, tables })
    }

    pub fn to_toml(&self) -> String {
        self.toml.to_string()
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
                    rest.toml.remove(*name)
                }
            };
        }
        rest
    }

    /// The first section or table, apart from the `free` ones, in which the two problems differ.
    pub fn difference(&self, other: &Self, free: &[&str]) -> Option<String> {
        let (a, b) = (self.without(free).without(&["title"]), other.without(free).without(&["title"]));
        let section = a.toml.keys().chain(b.toml.keys()).find(|key| a.toml.get(*key) != b.toml.get(*key));
        section.or(a.tables.keys().find(|key| a.tables.get(*key) != b.tables.get(*key))).cloned()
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
        for (name, defaults) in DEFAULTS.parse::<Table>().into_iter().flatten() {
            let Some(section) = self.toml.entry(name).or_insert(Table::new().into()).as_table_mut() else {
                continue;
            };
            for (key, value) in defaults.as_table().into_iter().flatten() {
                if key != "cfl" || !section.contains_key("steps") {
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

    /// Reads each `{ table = "file" }`, and renames it after its key.
    pub(crate) fn gather_tables(&mut self, folder: &Path) -> Result<()> {
        let known = std::mem::take(&mut self.tables);
        let mut open: Vec<_> = self.toml.iter_mut().map(|(key, value)| (key.clone(), value)).collect();
        while let Some((path, value)) = open.pop() {
            let Value::Table(entries) = value else { continue };
            // What is stored has two columns, so the choice goes once it is made.
            let is_new =
                entries.get("table").and_then(Value::as_str).is_some_and(|name| !known.contains_key(name));
            let column = is_new.then(|| entries.remove("column")).flatten();
            let column =
                column.map(|column| column.as_str().map_or_else(|| column.to_string(), String::from));
            if let Some(Value::String(name)) = entries.get_mut("table").filter(|_| path.contains('.')) {
                let rows = match known.get(name) {
                    Some(rows) => Ok(rows.clone()),
                    None => text::read(&folder.join(&*name))
                        .and_then(|text| table::parse(&text, column.as_deref())),
                };
                let rows = rows.map_err(|error| error.at(format!("{path}: table {name}")))?;
                *name = format!("{path}.csv");
                self.tables.insert(name.clone(), rows);
            }
            open.extend(entries.iter_mut().map(|(key, value)| (format!("{path}.{key}"), value)));
        }
        Ok(())
    }
}
