//! The order of the rows, their jumps and their gaps.

use crate::Rows;
use crate::lines::{Line, error_in, shown};
use crate::numbers::Reading;
use crate::options::Gaps;
use slackwater_error::{Error, Result};

/// One entry for each row, which should be in rising order of x or t.
pub struct Series<'a> {
    pub places: Vec<f64>,
    pub rows: Vec<Line<'a>>,
    pub values: Vec<&'a str>,
    pub readings: Vec<Reading>,
    pub labels: Vec<u64>,
    /// The column of x or t, for a message.
    pub along: String,
}

impl Series<'_> {
    /// Refuses the pair of a row and the next, by the one that comes later in the file.
    fn refuse_pair(&self, row: usize, cause: impl Fn(usize) -> String) -> Error {
        let (one, other) = (self.rows[row].number, self.rows[row + 1].number);
        error_in(one.max(other), cause(one.min(other)))
    }

    fn check_order(&self) -> Result<()> {
        let Self { places, readings, labels, along, .. } = self;
        if let Some(row) = places.windows(2).position(|pair| pair[0] > pair[1]) {
            return Err(self.refuse_pair(row, |other| {
                format!("{along} must be sorted in rising or falling order, but this row is out of order after line {other}")
            }));
        }
        let is_jump = |&row: &usize| places[row] == places[row + 1] && readings[row] != readings[row + 1];
        let jumps: Vec<usize> = (0..places.len() - 1).filter(is_jump).collect();
        // Two series that share their times look like a jump at every time. A staircase does too, but it is level between them.
        let is_level = |&row: &usize| readings.get(row + 2).is_none_or(|next| *next == readings[row + 1]);
        let is_everywhere = jumps.len() >= 2 && 4 * jumps.len() > places.len();
        let are_labelled = jumps.iter().all(|&row| labels[row] != labels[row + 1]);
        let is_interleaved = is_everywhere && (are_labelled || jumps[0] == 0 && !jumps.iter().all(is_level));
        let thrice = jumps.windows(2).find(|pair| places[pair[0]] == places[pair[1]]).map(|pair| pair[1]);
        match thrice.or(is_interleaved.then(|| jumps[0])) {
            Some(row) => Err(self.refuse_pair(row, |other| {
                format!("{along} repeats that of line {other}, and too often for jumps. If the table holds several series, pick one with `where`; if a column has the time of day, add it to `along`")
            })),
            None => Ok(()),
        }
    }

    fn refusal(&self, row: usize) -> Error {
        let (cell, bridge) = (self.values[row], "gaps = \"interpolate\"");
        let cause = match self.readings[row] {
            Reading::Gap if cell.is_empty() => {
                format!("the value is missing; add {bridge} to bridge the gap")
            }
            Reading::Gap => format!("{} marks a gap in the data; add {bridge} to bridge it", shown(cell)),
            Reading::Suspect => format!(
                "{} looks like a code for no data. If it is one, add missing = {} and {bridge}; if it is a value, add missing = []",
                shown(cell),
                cell.replace(',', ".")
            ),
            _ => format!(
                "{} is not a finite number; if it stands for no data, list it under `missing`",
                shown(cell)
            ),
        };
        error_in(self.rows[row].number, cause)
    }

    /// The longest stretch of sound rows around the span. A fault in a long record does no harm far from the run.
    pub fn fitted(self, [from, to]: [f64; 2], gaps: Gaps) -> Result<Rows> {
        self.check_order()?;
        let is_bridged = |row: usize| gaps == Gaps::Interpolate && self.readings[row] == Reading::Gap;
        let kept: Vec<usize> = (0..self.places.len()).filter(|&row| !is_bridged(row)).collect();
        let rounding = 1e-12 * (to - from);
        let first = kept.partition_point(|&row| self.places[row] <= from + rounding).saturating_sub(1);
        let end =
            kept.len().min(1 + kept.partition_point(|&row| self.places[row] < to - rounding)).max(first);
        let value = |&row: &usize| match self.readings[row] {
            Reading::Value(value) => Some([self.places[row], value]),
            _ => None,
        };
        if let Some(&row) = kept[first..end].iter().find(|row| value(row).is_none()) {
            return Err(self.refusal(row));
        }
        let start = kept[..first].iter().rposition(|row| value(row).is_none()).map_or(0, |fault| fault + 1);
        let mut rows: Vec<[f64; 2]> = kept[start..].iter().map_while(value).collect();
        rows.dedup();
        // The outer half of a jump on an end of the table is never seen.
        if matches!(rows[..], [[first, _], [second, _], ..] if first == second) {
            rows.remove(0);
        }
        if matches!(rows[..], [.., [before, _], [last, _]] if before == last) {
            rows.pop();
        }
        Ok(rows.into())
    }
}
