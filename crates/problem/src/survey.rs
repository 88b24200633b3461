//! Reads the file of a channel's sections into the document, where they stand as a list of points.

use crate::constants::constants;
use crate::document::{Document, Origin};
use crate::table;
use slackwater_data::Axis;
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_grid::reduce::range;
use slackwater_record::{Survey, read_text};
use slackwater_scheme::Model;
use std::path::Path;
use toml::Value;

const KEY: &str = "equation.sections";
/// More points would not fit into the problem file that a study writes.
const MAX_POINTS: usize = 60_000;

pub fn gather(document: &mut Document, folder: &Path) -> Result<()> {
    if !document
        .toml
        .get("equation")
        .and_then(|equation| equation.get("sections"))
        .is_some_and(Value::is_table)
    {
        return Ok(());
    }
    let toml = Value::Table(document.toml.clone());
    let constants = constants(&toml)?;
    let entry = Entry::root(&toml, &constants).get("equation").get("sections");
    let [file, columns, scale, along_scale, mirror, ..] =
        entry.keys(["table", "columns", "scale", "along_scale", "mirror", "decimal", "missing"])?;
    let (file, named) = (file.text()?, columns.optional(|entry| entry.list(table::column))?);
    if named.as_ref().is_some_and(|named| named.len() != 3) {
        return Err(columns.expected("three columns: the station, the offset and the elevation"));
    }
    let (options, path, entry) =
        (table::options(&entry, Axis::X)?, folder.join(file), entry.clone().of_file(file));
    let survey = read_text(&path).and_then(|text| Survey::parse(&text, &named.unwrap_or_default(), &options));
    let Survey { columns, points } = survey.map_err(|cause| entry.error(cause))?;
    if points.len() > MAX_POINTS {
        return Err(entry.error(format!("has more than the limit of {MAX_POINTS} points")));
    }
    let [scale, along_scale] = [scale, along_scale]
        .map(|factor| factor.optional(Entry::positive).map(|factor| factor.unwrap_or(1.0)));
    let (scale, along_scale, is_mirrored) = (scale?, along_scale?, mirror.flag()?);
    let [first, last] = range(&points.iter().map(|[station, ..]| *station).collect::<Vec<_>>());
    let point = |&[station, offset, elevation]: &[f64; 3]| {
        let place = if is_mirrored { last - station + first } else { station };
        Value::from(vec![along_scale * place, scale * offset, scale * elevation])
    };
    document.toml["equation"]["sections"] = Value::Array(points.iter().map(point).collect());
    document.origins.insert(
        KEY.into(),
        Origin { file: file.into(), path, text: format!("{file}: {columns}"), is_copy: false },
    );
    Ok(())
}

/// The key of the sections, and what they hold, for a summary.
pub fn describe(model: &Model) -> Option<(String, String)> {
    let stations = model.law.sections()?.stations();
    let ([first, high], [last, low]) = (stations.first()?.map(brief), stations.last()?.map(brief));
    Some((
        KEY.into(),
        format!(
            "{} sections from x = {first} to {last}, with the bed at {high} and at {low}",
            stations.len()
        ),
    ))
}
