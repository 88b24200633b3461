//! Reads the tables that a problem names into its document.

use crate::constants::constants;
use crate::document::{Document, Origin};
use crate::period::Period;
use crate::table::{self, Extent, READING_KEYS, Units};
use slackwater_clock::Moment;
use slackwater_data::Axis;
use slackwater_entry::Entry;
use slackwater_error::{Error, Result};
use slackwater_law::LAWS;
use slackwater_record::{Column, Options, Plain, Record, Rows, read_text};
use std::collections::BTreeMap;
use std::path::Path;
use toml::Value;

/// A `{ table = "file" }` in the problem.
struct Mention {
    /// The keys that lead to it.
    keys: Vec<String>,
    file: String,
}

impl Mention {
    fn all(keys: Vec<String>, table: &toml::Table) -> Vec<Self> {
        if let Some(file) = table.get("table").and_then(Value::as_str).filter(|_| keys.len() > 1) {
            return vec![Self { keys, file: file.into() }];
        }
        let inner = table.iter().filter_map(|(key, value)| Some((key, value.as_table()?)));
        inner
            .flat_map(|(key, table)| Self::all([&keys[..], std::slice::from_ref(key)].concat(), table))
            .collect()
    }

    /// None for a curve.
    fn axis(&self, root: &Entry) -> Result<Option<Axis>> {
        let is_inflow = LAWS.iter().any(|(_, kind)| kind.inflow == Some(&self.keys[1]));
        let axis = match self.keys[0].as_str() {
            "boundary" if table::is_curve(&self.entry(root)) => None,
            "boundary" | "goal" | "goals" => Some(Axis::T),
            "equation" if is_inflow => Some(table::axis_of_inflow(&self.entry(root))?),
            _ => Some(Axis::X),
        };
        if axis == Some(Axis::X) && crate::plane::is_plane(root.get("domain").value) {
            return Err(self
                .entry(root)
                .error("in two dimensions a table runs along t; for x and y give a formula or a raster"));
        }
        Ok(axis)
    }

    fn entry<'a>(&self, root: &Entry<'a>) -> Entry<'a> {
        let entry = self.keys[1..].iter().fold(root.get(&self.keys[0]), |entry, key| entry.get(key));
        entry.of_file(&self.file)
    }

    fn blame(&self, error: Error) -> Error {
        error.at(format!("{}: table {}", self.keys.join("."), self.file))
    }
}

/// A table on its way into the document.
enum Content<'a> {
    Stored(Rows),
    Copy(Plain),
    Record(Record<'a>),
}

/// A start and an end without a zone are on the clock of the tables. This writes their zone into `[domain]`.
fn settle_zone(domain: &mut Value, period: &Period, tables: &[(&Mention, Content)]) -> Result<()> {
    let Some(start) = period.clock.date.as_ref().filter(|start| start.zone.is_none()) else { return Ok(()) };
    let mut settled: Option<Moment> = None;
    for (mention, content) in tables {
        let Content::Record(record) = content else { continue };
        let in_zone = |moment: &Moment| record.zone_for(moment).map(|zone| moment.or_in(zone.as_ref()));
        let own = in_zone(start).map_err(|error| mention.blame(error))?;
        match &settled {
            _ if own.zone.is_none() => {}
            Some(other) if other.offset() == own.offset() => {}
            Some(other) => {
                let cause = format!(
                    "its zone is not that of another table; add one to domain.start_time, as in \"{other}\" or \"{own}\""
                );
                return Err(mention.blame(Error::input(cause)));
            }
            None => {
                domain["start_time"] = own.to_string().into();
                if let Some(end) = &period.end {
                    domain["end_time"] = in_zone(end)?.to_string().into();
                }
                settled = Some(own);
            }
        }
    }
    Ok(())
}

/// A rating curve may have its columns in either order. So it runs along the one that is named like its variable, or
/// else along one that is named like a stage if that is what it is of.
fn of_curve(text: &str, table: &Entry, options: Options) -> Options {
    const STAGES: [&str; 6] = ["surface", "h", "stage", "level", "depth", "elevation"];
    const FLOWS: [&str; 3] = ["discharge", "q", "flow"];
    let used = slackwater_formula::names_in(table.get("of").text().unwrap_or_default());
    let kin =
        [&STAGES[..], &FLOWS].into_iter().filter(|kin| used.iter().any(|name| kin.contains(&name.as_str())));
    let names =
        used.iter().map(String::as_str).chain(kin.flatten().copied()).filter(|_| options.along.is_empty());
    let mut tries = names.map(|name| Options { along: vec![Column::Name(name.into())], ..options.clone() });
    tries.find(|options| Record::parse(text, options, false).is_ok()).unwrap_or_else(|| options.clone())
}

/// Reads each table from `folder`, unless the document holds it, and renames it after its key.
pub fn tables(document: &mut Document, folder: &Path) -> Result<()> {
    crate::survey::gather(document, folder)?;
    let stored = std::mem::take(&mut document.tables);
    let mentions = Mention::all(vec![], &document.toml);
    if mentions.is_empty() {
        return Ok(());
    }
    let mut toml = Value::Table(document.toml.clone());
    let constants = constants(&toml)?;
    let root = Entry::root(&toml, &constants);
    crate::outline::check_outline(&root)?;
    let period = Period::new(&root.get("domain"))?;

    let read = |mention: &Mention| -> Result<(String, Options)> {
        let entry = mention.entry(&root);
        table::check_keys(&entry)?;
        let options = table::options(&entry, mention.axis(&root)?.unwrap_or(Axis::X))?;
        if stored.contains_key(&mention.file) {
            return Ok((String::new(), options));
        }
        let text = read_text(&folder.join(&mention.file)).map_err(|error| mention.blame(error))?;
        let options = if mention.axis(&root)?.is_none() { of_curve(&text, &entry, options) } else { options };
        Ok((text, options))
    };
    let texts = mentions.iter().map(read).collect::<Result<Vec<_>>>()?;
    let mut contents = vec![];
    for (mention, (text, options)) in mentions.iter().zip(&texts) {
        let entry = mention.entry(&root);
        let reading_key = READING_KEYS.iter().map(|key| entry.get(key)).find(|key| key.value.is_some());
        let content = match (stored.get(&mention.file), reading_key) {
            (Some(_), Some(key)) => return Err(key.error("goes with a table that is read from a file")),
            (Some(rows), None) => Content::Stored(rows.clone()),
            (None, key) => match key.map_or_else(|| Plain::parse(text), |_| None) {
                Some(copy) => Content::Copy(copy),
                None => {
                    let is_dated =
                        period.clock.date.is_some() && options.in_time && entry.get("since").value.is_none();
                    Content::Record(
                        Record::parse(text, options, is_dated).map_err(|error| mention.blame(error))?,
                    )
                }
            },
        };
        contents.push((mention, content));
    }

    settle_zone(&mut toml["domain"], &period, &contents)?;
    document.toml.insert("domain".into(), toml["domain"].clone());
    let root = Entry::root(&toml, &constants);
    let extents = Extent::both(&root.get("domain"))?;
    let (mut origins, endless) = (BTreeMap::new(), Extent::endless());
    for (mention, content) in contents {
        let name = format!("{}.csv", mention.keys.join("."));
        let extent = mention.axis(&root)?.map_or(&endless, |axis| &extents[axis as usize]);
        let entry = mention.entry(&root);
        let origin = |text: String, is_copy: bool| Origin {
            file: mention.file.clone(),
            path: folder.join(&mention.file),
            text,
            is_copy,
        };
        let own =
            mention.keys.iter().try_fold(&mut document.toml, |table, key| table.get_mut(key)?.as_table_mut());
        let Some(own) = own else { continue };
        let rows = match content {
            Content::Stored(rows) => rows,
            Content::Copy(copy) => {
                origins.insert(name.clone(), origin(copy.origin, true));
                copy.rows
            }
            Content::Record(record) => {
                origins.insert(name.clone(), origin(format!("{}: {}", mention.file, record.columns), false));
                let span = if record.has_plain_places() {
                    let units = Units::new(&entry, extent)?;
                    extent.span.map(|end| units.in_table(end))
                } else if entry.get("along_scale").value.is_some() {
                    return Err(entry
                        .get("along_scale")
                        .error("goes with plain numbers, and this table has times"));
                } else {
                    extent.span.map(|end| end + extent.clock.origin)
                };
                // The stored rows count seconds from today's start, and must not move with a later change to it.
                if let Some(start) = extent.clock.date.as_ref().filter(|_| record.first_date().is_some()) {
                    own.insert("since".into(), start.to_string().into());
                }
                record.rows(extent.clock.date.as_ref(), span).map_err(|error| mention.blame(error))?
            }
        };
        own.retain(|key, _| !READING_KEYS.contains(&key));
        own.insert("table".into(), name.clone().into());
        document.tables.insert(name, rows);
    }
    document.origins.extend(origins);
    Ok(())
}
