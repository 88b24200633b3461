//! The keys of `{ table = "file" }`.

use crate::period::Period;
use slackwater_clock::{Clock, zone};
use slackwater_data::{Axis, Interpolation};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief, digits};
use slackwater_record::{Column, DecimalMark, Gaps, Options, Rows};
use toml::Value;

/// These keys say how to read the file. They go once it is read, since what is stored has two plain columns.
pub const READING_KEYS: [&str; 8] =
    ["column", "along", "where", "date_format", "time_zone", "decimal", "missing", "gaps"];
/// These stay, so that a change to a constant or to the start still acts on the stored rows.
pub const UNIT_KEYS: [&str; 4] = ["scale", "offset", "along_scale", "since"];

pub fn check_keys(table: &Entry) -> Result<()> {
    table.check_keys(&[&["table", "interpolation", "of"][..], &READING_KEYS, &UNIT_KEYS].concat())
}

/// Whether a boundary's table gives its values by the state, and not by t.
pub fn is_curve(table: &Entry) -> bool {
    table.get("of").value.is_some_and(|of| of.as_str() != Some("t"))
}

/// Rain and a lateral inflow vary in t, unless their table says otherwise.
pub fn axis_of_inflow(table: &Entry) -> Result<Axis> {
    Ok(table.get("of").optional(|of| of.choice(&[("t", Axis::T), ("x", Axis::X)]))?.unwrap_or(Axis::T))
}

pub fn interpolation(table: &Entry) -> Result<Interpolation> {
    let kinds =
        [("linear", Interpolation::Linear), ("step", Interpolation::Step), ("cubic", Interpolation::Cubic)];
    Ok(table.get("interpolation").optional(|entry| entry.choice(&kinds))?.unwrap_or(Interpolation::Linear))
}

pub fn column(entry: &Entry) -> Result<Column> {
    match entry.value {
        Some(Value::String(name)) => Ok(Column::Name(name.clone())),
        Some(&Value::Integer(number @ 1..)) => Ok(Column::Number(number as usize)),
        _ => Err(entry.expected("the name of a column, or its number from 1 on")),
    }
}

/// A number or a text, as it would stand in a cell.
fn cell(entry: &Entry) -> Result<String> {
    match entry.value {
        Some(Value::String(text)) => Ok(text.clone()),
        Some(number @ (Value::Integer(_) | Value::Float(_))) => Ok(number.to_string()),
        _ => Err(entry.expected("a number, or text in quotes")),
    }
}

fn selection(entry: &Entry) -> Result<Vec<(Column, String)>> {
    let columns = entry.value.and_then(Value::as_table);
    let columns =
        columns.ok_or_else(|| entry.expected("a column and its text, as { measure = \"flow\" }"))?;
    columns.keys().map(|name| Ok((Column::Name(name.clone()), cell(&entry.get(name))?))).collect()
}

pub fn options(table: &Entry, axis: Axis) -> Result<Options> {
    let time_zone = |entry: &Entry| {
        zone(entry.text()?.trim())
            .ok_or_else(|| entry.expected("a zone such as \"Europe/Berlin\", \"+01:00\" or \"UTC\""))
    };
    let marks = [(".", DecimalMark::Point), (",", DecimalMark::Comma)];
    let gaps = [("refuse", Gaps::Refuse), ("interpolate", Gaps::Interpolate)];
    Ok(Options {
        in_time: axis == Axis::T,
        column: table.get("column").optional(column)?,
        along: table.get("along").optional(|entry| entry.one_or_list(column))?.unwrap_or_default(),
        only: table.get("where").optional(selection)?.unwrap_or_default(),
        date_format: table.get("date_format").optional(|entry| entry.text().map(String::from))?,
        time_zone: table.get("time_zone").optional(time_zone)?,
        decimal: table.get("decimal").optional(|entry| entry.choice(&marks))?,
        missing: table.get("missing").optional(|entry| entry.one_or_list(cell))?,
        gaps: table.get("gaps").optional(|entry| entry.choice(&gaps))?.unwrap_or_default(),
    })
}

/// The two ends of `domain.x`.
pub fn span(x: &Entry) -> Result<[f64; 2]> {
    match x.list(Entry::number)?[..] {
        [left, right] if left < right && (right - left).is_finite() => Ok([left, right]),
        _ => Err(x.expected("[left, right] with left < right")),
    }
}

/// One axis of a problem.
pub struct Extent {
    pub axis: Axis,
    /// The ends of the domain, or 0 and the run's duration.
    pub span: [f64; 2],
    /// The user's view of an elapsed time. For x it is the plain one.
    pub clock: Clock,
}

impl Extent {
    /// The extents in x and in t.
    pub fn both(domain: &Entry) -> Result<[Self; 2]> {
        // Nothing runs along x in a plane.
        let span = if crate::plane::is_plane(domain.value) { [0.0, 1.0] } else { span(&domain.get("x"))? };
        let Period { clock, duration, .. } = Period::new(domain)?;
        Ok([
            Self { axis: Axis::X, span, clock: Clock::default() },
            Self { axis: Axis::T, span: [0.0, duration], clock },
        ])
    }

    /// The axis of a curve, which has no ends and no clock.
    pub fn endless() -> Self {
        Self { axis: Axis::X, span: [f64::MIN, f64::MAX], clock: Clock::default() }
    }

    /// A stretch of the axis as the user knows it: "0 to 48", or two dates.
    pub fn show(&self, ends: [f64; 2]) -> String {
        let [from, to] =
            ends.map(|place| match self.clock.date.as_ref().and_then(|start| start.after(place)) {
                Some(date) => date.to_string(),
                None => digits(self.clock.origin + place, 13),
            });
        format!("{from} to {to}")
    }
}

/// The step from the numbers of a table to those of the problem.
#[derive(PartialEq)]
pub struct Units {
    scale: f64,
    offset: f64,
    along_scale: f64,
    along_offset: f64,
}

impl Units {
    const SAME: Self = Self { scale: 1.0, offset: 0.0, along_scale: 1.0, along_offset: 0.0 };

    pub fn new(table: &Entry, extent: &Extent) -> Result<Self> {
        let since = table.get("since");
        let along_offset = match (&extent.clock.date, crate::period::date(&since)?) {
            (Some(start), Some(date)) => start.seconds_until(&date),
            _ if since.value.is_none() => 0.0 - extent.clock.origin,
            (Some(_), None) => return Err(since.expected("a date")),
            (None, _) => return Err(since.error("needs a table in t, and a date as domain.start_time")),
        };
        Ok(Self {
            scale: table.get("scale").optional(Entry::number)?.unwrap_or(1.0),
            offset: table.get("offset").optional(Entry::number)?.unwrap_or(0.0),
            along_scale: table.get("along_scale").optional(Entry::positive)?.unwrap_or(1.0),
            along_offset,
        })
    }

    /// The table's own number for a place on the problem's axis.
    pub fn in_table(&self, place: f64) -> f64 {
        (place - self.along_offset) / self.along_scale
    }

    pub fn apply(&self, rows: &Rows) -> Rows {
        let convert = |&[place, value]: &[f64; 2]| {
            [place * self.along_scale + self.along_offset, value * self.scale + self.offset]
        };
        if *self == Self::SAME { rows.clone() } else { rows.iter().map(convert).collect() }
    }
}

/// The rows and the values of a table, in the problem's units, for a summary.
pub fn describe(rows: &Rows, name: &str, extent: &Extent) -> String {
    let [first, last] = [rows[0][0], rows[rows.len() - 1][0]];
    let values = || rows.iter().map(|[_, value]| *value);
    let [low, high] =
        [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)].map(brief);
    let mut text = format!(
        "{} rows, {name} from {}, values from {low} to {high}",
        rows.len(),
        extent.show([first, last])
    );
    // A gauge that was out of order often leaves no rows at all.
    let length = |[start, end]: [f64; 2]| end - start;
    let intervals = || rows.windows(2).map(|pair| [pair[0][0], pair[1][0]]);
    let usual = (last - first) / (rows.len() - 1) as f64;
    let longest = intervals()
        .filter(|&[start, end]| end > extent.span[0] && start < extent.span[1])
        .max_by(|&a, &b| length(a).total_cmp(&length(b)));
    if let Some(hole) = longest.filter(|&hole| extent.clock.date.is_some() && length(hole) > 3.0 * usual) {
        text += &format!("; no rows from {}", extent.show(hole));
    }
    text
}
