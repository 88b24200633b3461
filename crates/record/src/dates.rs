//! A column of dates: its format, its zone, and the seconds between its rows.

use crate::lines::{Line, error_in, shown};
use jiff::civil::{DateTime, Weekday};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use slackwater_clock::{DateFormat, Moment, Spelling, Stamp};
use slackwater_error::{Error, Result};

/// Reads every date in one format, or names the first row that does not fit it.
fn read_as(spellings: &[Option<Spelling>], format: DateFormat) -> std::result::Result<Vec<Stamp>, usize> {
    let mut latest = None;
    let mut read = |spelling: Spelling<'_>| {
        // Most rows are on the day of the row before, and SWMM leaves their date out.
        let known = latest
            .as_ref()
            .filter(|(text, _): &&(String, _)| spelling.date.is_empty() || text == spelling.date);
        if known.is_none() {
            latest = Some((spelling.date.to_owned(), format.date(spelling.date)?));
        }
        spelling.on(latest.as_ref()?.1)
    };
    spellings.iter().enumerate().map(|(row, spelling)| spelling.and_then(&mut read).ok_or(row)).collect()
}

/// Whether the days rise or fall throughout.
fn is_ordered(stamps: &[Stamp]) -> bool {
    stamps.is_sorted_by_key(|stamp| stamp.civil.date())
        || stamps.is_sorted_by(|a, b| a.civil.date() >= b.civil.date())
}

/// Reads the dates in the given format, or else in the only usual one that fits them all.
pub fn stamps(
    texts: &[&str],
    rows: &[Line],
    format: Option<DateFormat>,
    month_first: bool,
) -> Result<Vec<Stamp>> {
    if let Some(stamps) = format.and_then(|format| texts.iter().map(|text| format.stamp(text)).collect()) {
        return Ok(stamps);
    }
    let spellings: Vec<_> = texts.iter().map(|text| Spelling::new(text)).collect();
    if let Some(format) = format {
        return read_as(&spellings, format.without_time()).map_err(|row| {
            let row = row.max(texts.iter().position(|text| format.stamp(text).is_none()).unwrap_or(0));
            error_in(
                rows[row].number,
                format!("{} does not fit date_format = \"{}\"", shown(texts[row]), format.0),
            )
        });
    }
    let (mut fitting, mut furthest) = (vec![], 0);
    for format in DateFormat::USUAL {
        match read_as(&spellings, format) {
            Ok(stamps) => fitting.push((format, stamps)),
            Err(row) => furthest = furthest.max(row),
        }
    }
    fitting.dedup_by(|a, b| a.1 == b.1);
    if fitting.len() > 1 && fitting.iter().any(|(_, stamps)| is_ordered(stamps)) {
        fitting.retain(
            |(format, stamps)| if month_first { format.0.starts_with("%m") } else { is_ordered(stamps) },
        );
    }
    match &mut fitting[..] {
        [(_, stamps)] => Ok(std::mem::take(stamps)),
        [(one, _), (other, _), ..] => Err(Error::input(format!(
            "the dates, such as {}, may have the day or the month first; add date_format = \"{}\" or \"{}\"",
            shown(texts[0]),
            one.0,
            other.0
        ))),
        [] => {
            let cause = if furthest == 0 {
                "in a known format; describe it with `date_format`"
            } else {
                "like those before it"
            };
            Err(error_in(rows[furthest].number, format!("{} is not a date {cause}", shown(texts[furthest]))))
        }
    }
}

/// Gives the stamps without an offset that of `zone`. They must be in rising order, which tells apart the two passes
/// through the hour that the end of summer time repeats. Returns a row whose time the zone skips.
pub fn place_in(zone: &TimeZone, stamps: &mut [Stamp]) -> std::result::Result<(), usize> {
    let mut previous: Option<Stamp> = None;
    for (row, stamp) in stamps.iter_mut().enumerate().filter(|(_, stamp)| stamp.offset.is_none()) {
        stamp.offset = Some(match zone.to_ambiguous_timestamp(stamp.civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            AmbiguousOffset::Gap { .. } => return Err(row),
            AmbiguousOffset::Fold { before, after } => {
                let is_second_pass = |last: Stamp| {
                    last.civil >= stamp.civil
                        || last.offset == Some(after) && last.civil.date() == stamp.civil.date()
                };
                if previous.is_some_and(is_second_pass) { after } else { before }
            }
        });
        previous = Some(*stamp);
    }
    Ok(())
}

/// The offset that the table's clock has when it reads `civil`. The stamps are in rising order.
pub fn offset_at(stamps: &[Stamp], civil: DateTime) -> Option<Offset> {
    stamps.iter().take_while(|stamp| stamp.civil <= civil).last().or(stamps.first())?.offset
}

/// Whether a clock without a zone skips or repeats an hour after this row, on a night when summer time begins or ends.
pub fn seems_to_change_clock(stamps: &[Stamp], row: usize) -> bool {
    let Some([before, from, to]) = row.checked_sub(1).and_then(|first| stamps.get(first..)?.first_chunk())
    else {
        return false;
    };
    let (usual, found) = (from.civil.duration_since(before.civil), to.civil.duration_since(from.civil));
    to.offset.is_none()
        && (1..=3600).contains(&usual.as_secs())
        && (found - usual).as_secs().abs() == 3600
        && to.civil.weekday() == Weekday::Sunday
        && [3, 4, 9, 10, 11].contains(&to.civil.month())
        && (1..=4).contains(&to.civil.hour())
}

/// The seconds from `start` to each stamp.
pub fn seconds_since(start: &Moment, stamps: &[Stamp]) -> Vec<f64> {
    // A named zone is looked up once, and not for every row.
    let start = Moment { civil: start.civil, zone: start.offset().map(TimeZone::fixed) };
    stamps.iter().map(|stamp| start.seconds_to(stamp.civil, stamp.offset)).collect()
}
