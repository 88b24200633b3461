//! Quantities that vary along one axis: numbers, formulas and tables.

use crate::document::Document;
use crate::table::{self, Extent, Units};
use slackwater_data::{Profile, Table};
use slackwater_entry::Entry;
use slackwater_error::Result;
use slackwater_record::{Plain, Rows};
use std::cell::RefCell;

/// Reads the quantities of one problem.
pub struct Quantities<'a> {
    pub document: &'a Document,
    /// What each table has turned out to hold, by its name in the document.
    pub tables: RefCell<Vec<(String, String)>>,
}

impl Quantities<'_> {
    fn table_name<'a>(entry: &Entry<'a>) -> Option<&'a str> {
        entry.value?.get("table")?.as_str()
    }

    /// The same entry, whose errors name the user's file if it is a table.
    pub fn located<'a>(&self, entry: Entry<'a>) -> Entry<'a> {
        match Self::table_name(&entry) {
            Some(name) => entry.of_file(self.document.origins.get(name).map_or(name, |origin| &origin.file)),
            None => entry,
        }
    }

    pub fn read(&self, entry: &Entry, extent: &Extent) -> Result<Profile> {
        let &Extent { axis, span: [start, end], .. } = extent;
        if !entry.value.is_some_and(toml::Value::is_table) {
            let formula = entry.formula(&[axis.name()])?.shifted(0, extent.clock.origin);
            return Profile::formula(&formula, axis, extent.span)
                .map_err(|cause| entry.error(cause.seen_from(extent.clock.origin)));
        }
        let (entry, of) = (self.located(entry.clone()), entry.get("of"));
        if of.value.is_some() && of.text() != Ok(axis.name()) {
            return Err(of.error(format!("this quantity varies in {} alone", axis.name())));
        }
        let (rows, [first, last]) = self.rows(&entry, axis.name(), extent)?;
        let rounding = 1e-12 * (end - start) + 4.0 * f64::EPSILON * extent.clock.origin.abs();
        if first > start + rounding || last < end - rounding {
            let (found, needed) = (extent.show([first, last]), extent.show(extent.span));
            let cause = format!(
                "the table is too short: it has {} from {found}, but must cover {needed}",
                axis.name()
            );
            return Err(entry.error(cause));
        }
        Ok(Profile::table(Table::new(rows, table::interpolation(&entry)?), extent.span))
    }

    /// A table `of` some variable, and the span that it has of that.
    pub fn curve(&self, entry: &Entry, of: &str) -> Result<(Profile, [f64; 2])> {
        let (rows, span) = self.rows(entry, of, &Extent::endless())?;
        Ok((Profile::table(Table::new(rows, table::interpolation(entry)?), span), span))
    }

    /// A table's rows in the problem's units, with their first and last place along the axis of this name.
    fn rows(&self, entry: &Entry, axis: &str, extent: &Extent) -> Result<(Rows, [f64; 2])> {
        table::check_keys(entry)?;
        let stored = Self::table_name(entry).and_then(|name| self.document.tables.get_key_value(name));
        let (name, rows) = stored.ok_or_else(|| entry.get("table").expected("the name of a file"))?;
        let rows = Units::new(entry, extent)?.apply(rows);
        let [[first, _], .., [last, _]] = rows[..] else {
            return Err(entry.error("the table is too short: it needs at least two rows to cover its range"));
        };
        if !Plain::is_sorted(&rows) || !rows.as_flattened().iter().all(|number| number.is_finite()) {
            return Err(entry.error("in these units its numbers overflow, or its rows fall together"));
        }
        self.tables.borrow_mut().push((name.clone(), table::describe(&rows, axis, extent)));
        Ok((rows, [first, last]))
    }
}
