//! A table of surveyed points, each with its station, its offset and its elevation.

use crate::cell::{Kind, number};
use crate::header::{Header, words};
use crate::layout::Layout;
use crate::lines::{error_in, shown};
use crate::numbers::{Reading, check_marks, readings};
use crate::options::{Column, Options};
use slackwater_error::{Error, Result};

/// The words in the names of the three columns. Some programs call the offset a station too.
const NAMES: [&[&str]; 3] = [
    &["station", "chainage", "rs", "km", "x"],
    &["offset", "distance", "station", "y"],
    &["elevation", "elev", "level", "height", "bed", "z"],
];

pub struct Survey {
    /// The columns that were read.
    pub columns: String,
    pub points: Vec<[f64; 3]>,
}

/// By their names, or else in their order if there are just three.
fn find_columns(layout: &Layout, header: &Header) -> Result<Vec<usize>> {
    let numeric: Vec<usize> =
        (0..layout.kinds.len()).filter(|&column| layout.kinds[column] == Kind::Number).collect();
    let mut found: Vec<Option<usize>> = vec![];
    for names in NAMES {
        let is_named = |column: &usize, name: &str| {
            !found.contains(&Some(*column)) && words(header.name(*column)).iter().any(|word| word == name)
        };
        found.push(
            names.iter().find_map(|name| numeric.iter().copied().find(|column| is_named(column, name))),
        );
    }
    let is_in_order = numeric.len() == 3
        && found.iter().zip(&numeric).all(|(found, own)| found.is_none_or(|found| found == *own));
    found.into_iter().collect::<Option<_>>().or(is_in_order.then_some(numeric)).ok_or_else(|| {
        Error::input("expected the three columns station, offset and elevation; name them in that order with `columns`")
    })
}

impl Survey {
    /// `columns` names the three, unless it is empty. Of the options, those on numbers count.
    pub fn parse(text: &str, columns: &[Column], options: &Options) -> Result<Self> {
        let layout = Layout::new(text, |_| false)?;
        let header = Header::new(&layout, false);
        let rows: Vec<Vec<&str>> = layout.rows.iter().map(|&row| layout.cells(row)).collect();
        layout
            .rows
            .iter()
            .zip(&rows)
            .try_for_each(|(&row, cells)| layout.check_width(row, cells, header.named_width()))?;
        let chosen = match columns {
            [] => find_columns(&layout, &header)?,
            _ => columns.iter().map(|column| header.find(column, &layout)).collect::<Result<_>>()?,
        };
        let (mut points, sampled) = (vec![[0.0; 3]; rows.len()], layout.sampled_rows().concat());
        let read = |cell: &str| options.decimal.map_or_else(|| number(cell), |mark| mark.read(cell));
        for (role, &column) in chosen.iter().enumerate() {
            let cells: Vec<&str> = rows.iter().map(|row| row.get(column).copied().unwrap_or("")).collect();
            if options.decimal.is_none() {
                check_marks(&cells, &layout.rows, &sampled, layout.separator)?;
            }
            // Only an elevation can be a code for no data.
            let missing = if role == 2 { options.missing.as_deref() } else { Some(&[][..]) };
            for (row, reading) in readings(&cells, read, missing).into_iter().enumerate() {
                let Reading::Value(value) = reading else {
                    let cause = format!(
                        "{} in {} is no measured number; mend or remove this point",
                        shown(cells[row]),
                        header.describe(column)
                    );
                    return Err(error_in(layout.rows[row].number, cause));
                };
                points[row][role] = value;
            }
        }
        Ok(Self {
            columns: chosen.iter().map(|&column| header.describe(column)).collect::<Vec<_>>().join(", "),
            points,
        })
    }
}
