//! What a problem file says about how to read a table.

use jiff::tz::TimeZone;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Column {
    Name(String),
    /// The first column has the number 1.
    Number(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Gaps {
    #[default]
    Refuse,
    Interpolate,
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Whether the values vary in t, and not in x.
    pub in_time: bool,
    pub column: Option<Column>,
    /// The columns that hold x or t between them. Empty if they are to be found.
    pub along: Vec<Column>,
    /// Only the rows with these texts in these columns are read.
    pub only: Vec<(Column, String)>,
    pub date_format: Option<String>,
    pub time_zone: Option<TimeZone>,
    pub decimal: Option<DecimalMark>,
    /// The codes for no data. An empty list says that the table has none, whatever its numbers look like.
    pub missing: Option<Vec<String>>,
    pub gaps: Gaps,
}
