//! The numbers of a column: its decimal mark, and its codes for no data.

use crate::cell::{is_grouped, is_no_data, number};
use crate::lines::{Line, Separator, error_in, shown};
use crate::options::DecimalMark;
use slackwater_error::Result;

/// What may group the digits of a number, besides the one of point and comma that is not its decimal mark.
const GROUPING: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// What a cell of the column of values holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reading {
    Value(f64),
    /// No data, as the table or the problem says.
    Gap,
    /// A number that looks like a code for no data, but is not declared as one.
    Suspect,
    Unreadable,
}

impl DecimalMark {
    fn sign(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// Whether a number has this sign in a place where it cannot separate thousands.
    fn is_proved_by(self, cell: &str) -> bool {
        cell.contains(self.sign()) && !is_grouped(cell, self.sign()) && number(cell).is_some()
    }

    /// Reads a number with this mark, and perhaps with thousands separators.
    pub fn read(self, cell: &str) -> Option<f64> {
        let thousands = self.other().sign();
        match GROUPING.into_iter().chain([thousands]).find(|&sign| is_grouped(cell, sign)) {
            Some(sign) => number(&cell.replace(sign, "")),
            None => number(cell).filter(|_| !cell.contains(thousands)),
        }
    }
}

/// Refuses a column in which a point or a comma may separate thousands. `others` are cells of the table's other columns.
pub fn check_marks(cells: &[&str], rows: &[Line], others: &[&str], separator: Separator) -> Result<()> {
    let refuse = |row: usize, cause: &str| {
        let cure = "say which sign is the decimal mark with decimal = \".\" or decimal = \",\"";
        Err(error_in(rows[row].number, format!("{} {cause}; {cure}", shown(cells[row]))))
    };
    let is_surely_grouped = |cell: &&str| {
        number(cell).is_none() && GROUPING.into_iter().chain(['.', ',']).any(|sign| is_grouped(cell, sign))
    };
    if let Some(row) = cells.iter().position(is_surely_grouped) {
        return refuse(row, "has a thousands separator");
    }
    for mark in [DecimalMark::Comma, DecimalMark::Point] {
        let has_mark = |cell: &&str| cell.contains(mark.sign()) && number(cell).is_some();
        let Some(row) = cells.iter().position(has_mark) else { continue };
        let is_proved = |mark: DecimalMark, cells: &[&str]| cells.iter().any(|cell| mark.is_proved_by(cell));
        let rival = if mark == DecimalMark::Comma { "decimal points" } else { "decimal commas" };
        if is_proved(mark.other(), cells) {
            let sign = if is_grouped(cells[row], mark.sign()) {
                "a thousands separator"
            } else {
                "another decimal mark"
            };
            return refuse(row, &format!("has {sign} among {rival}"));
        }
        if is_proved(mark, cells) || is_proved(mark, others) {
            continue;
        }
        // Every such number has three digits after the sign. That is no accident beside whole numbers below a thousand.
        let has_hundreds = cells
            .iter()
            .any(|cell| cell.parse::<i16>().is_ok_and(|whole| (100..1000).contains(&whole.unsigned_abs())));
        let is_usual = match mark {
            DecimalMark::Comma => separator == Separator::Mark(';') && !has_hundreds,
            DecimalMark::Point => separator != Separator::Mark(';') || !has_hundreds,
        };
        if !is_usual || is_proved(mark.other(), others) {
            return refuse(row, "may have a thousands separator or a decimal mark");
        }
    }
    Ok(())
}

/// Whether agencies and loggers use this number for no data: a row of nines, and a few others.
fn is_like_a_code(value: f64) -> bool {
    let nines = |least: i32| {
        let is_nines = |fraction: &f64| {
            (least..10).any(|digits| (value.abs() + fraction - 10f64.powi(digits)).abs() < 1e-6)
        };
        [1.0, 0.1, 0.01, 0.001].iter().any(is_nines)
    };
    value.abs() >= 99.0
        && (nines(if value < 0.0 { 2 } else { 3 })
            || [-777.0, -888.0, -7777.0, -8888.0, -32767.0, -32768.0, -999.25].contains(&value)
            || value.abs() >= 1e20)
}

/// Marks the codes that lie far from the other values. A flow that passes through 9999 is no code.
fn mark_suspects(readings: &mut [Reading]) {
    let (mut low, mut high, mut any) = (f64::INFINITY, f64::NEG_INFINITY, false);
    for reading in readings.iter() {
        match *reading {
            Reading::Value(value) if is_like_a_code(value) => any = true,
            Reading::Value(value) => (low, high) = (low.min(value), high.max(value)),
            _ => {}
        }
    }
    let is_far = |value: f64| match low.abs().max(high.abs()) {
        _ if low > high => (-1e9..=-999.0).contains(&value),
        0.0 if value > 0.0 => (9999.0..1e9).contains(&value),
        size => value.abs() > 5.0 * size && size < 1e15 || value <= -777.0 && low >= 0.0,
    };
    for reading in readings.iter_mut().filter(|_| any) {
        if matches!(*reading, Reading::Value(value) if is_like_a_code(value) && is_far(value)) {
            *reading = Reading::Suspect;
        }
    }
}

/// `read` turns a cell into its number. `missing` lists the codes for no data, as numbers or as text.
pub fn readings(
    cells: &[&str],
    read: impl Fn(&str) -> Option<f64>,
    missing: Option<&[String]>,
) -> Vec<Reading> {
    let codes = missing.unwrap_or_default();
    let numeric: Vec<f64> = codes.iter().filter_map(|code| number(code)).collect();
    let reading = |cell: &&str| match read(cell) {
        Some(value) if numeric.contains(&value) => Reading::Gap,
        Some(value) => Reading::Value(value),
        None if is_no_data(cell) || codes.iter().any(|code| code.to_lowercase() == cell.to_lowercase()) => {
            Reading::Gap
        }
        None => Reading::Unreadable,
    };
    let mut readings: Vec<Reading> = cells.iter().map(reading).collect();
    if missing.is_none_or(|codes| !codes.is_empty()) {
        mark_suspects(&mut readings);
    }
    readings
}
