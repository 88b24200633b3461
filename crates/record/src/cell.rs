//! What kind of thing a cell holds.

use slackwater_clock::{Meridiem, Spelling, duration, offset};

/// What R, pandas, spreadsheets and agencies write for no data, besides nothing at all.
const NO_DATA: [&str; 12] = ["", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "null", "none", "-", "--", "---"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    NoData,
    Text,
    /// `AM` or `PM`.
    Meridiem,
    Zone,
    Number,
    /// A time without a date, such as `6:30`.
    Clock,
    Date,
    DateAndTime,
}

pub fn is_no_data(cell: &str) -> bool {
    NO_DATA.iter().any(|code| code.eq_ignore_ascii_case(cell))
}

/// Reads a number with either decimal mark, and with Fortran's exponent or a typeset minus sign.
pub fn number(cell: &str) -> Option<f64> {
    let respelt = || cell.replace(',', ".").replace(['D', 'd'], "e").replace(['−', '–'], "-").parse().ok();
    let may_be_one = || cell.ends_with(|c: char| c.is_ascii_digit());
    cell.parse().ok().or_else(|| may_be_one().then(respelt)?).filter(|value: &f64| value.is_finite())
}

/// Whether this is a number whose digits `separator` groups in threes, such as `1,470` or `12,345.6`.
pub fn is_grouped(cell: &str, separator: char) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = cell.trim_start_matches(['-', '+', '−']);
    let (whole, fraction) =
        unsigned.split_once(|c| c != separator && ".,".contains(c)).unwrap_or((unsigned, ""));
    let Some((first, others)) = whole.split_once(separator) else { return false };
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && is_digits(first)
        && is_digits(fraction)
        && others.split(separator).all(|group| group.len() == 3 && is_digits(group))
}

impl Kind {
    pub fn of(cell: &str) -> Self {
        if is_no_data(cell) {
            return Self::NoData;
        }
        if number(cell).is_some() || is_grouped(cell, ',') || is_grouped(cell, '.') {
            return Self::Number;
        }
        if offset(cell).is_some() {
            return Self::Zone;
        }
        if Meridiem::split(cell).is_some_and(|(_, rest)| rest.is_empty()) {
            return Self::Meridiem;
        }
        match Spelling::new(cell).filter(|_| cell.contains(|c: char| c.is_ascii_digit())) {
            Some(Spelling { date: "", .. }) => Self::Clock,
            Some(spelling) if is_like_a_date(spelling) => {
                if spelling.time.is_some() {
                    Self::DateAndTime
                } else {
                    Self::Date
                }
            }
            _ if duration(cell).is_some() => Self::Clock,
            _ => Self::Text,
        }
    }

    /// Whether the cell could be an x, a t or a value.
    pub fn is_datum(self) -> bool {
        self >= Self::Number
    }

    pub fn is_dated(self) -> bool {
        self >= Self::Date
    }
}

/// An impossible date counts too, so that its row is refused and not passed over.
fn is_like_a_date(spelling: Spelling) -> bool {
    let is_three_numbers = |separator: char| {
        let is_part = |part: &str| (1..=4).contains(&part.len()) && part.parse::<u16>().is_ok();
        spelling.date.split(separator).count() == 3 && spelling.date.split(separator).all(is_part)
    };
    ['-', '/', '.'].into_iter().any(is_three_numbers) || spelling.readings().next().is_some()
}
