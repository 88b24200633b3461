//! The ways in which people and programs write a date and a time.

use crate::zone::offset;
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

/// A date and time as it stands in a file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    pub civil: DateTime,
    pub offset: Option<Offset>,
}

/// How the day, the month and the year are written, in the codes of `strptime`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DateFormat<'a>(pub &'a str);

impl DateFormat<'static> {
    /// The formats that are recognised without help. Some texts fit two of them.
    pub const USUAL: [Self; 21] = [
        Self("%Y-%m-%d"),
        Self("%Y/%m/%d"),
        Self("%Y.%m.%d"),
        Self("%Y%m%d"),
        Self("%d.%m.%Y"),
        Self("%d.%m.%y"),
        Self("%d/%m/%Y"),
        Self("%m/%d/%Y"),
        Self("%d/%m/%y"),
        Self("%m/%d/%y"),
        Self("%d-%m-%Y"),
        Self("%m-%d-%Y"),
        Self("%d-%b-%Y"),
        Self("%d-%b-%y"),
        Self("%b-%d-%Y"),
        Self("%d %b %Y"),
        Self("%d %B %Y"),
        Self("%b %d %Y"),
        Self("%b %d, %Y"),
        Self("%B %d, %Y"),
        Self("%Y %m %d"),
    ];
}

impl DateFormat<'_> {
    pub fn date(self, text: &str) -> Option<Date> {
        // `%Y` and `%m` take fewer digits too, which would make a date of `01/03/24` or of the number 202431.
        let is_whole = self.0 != "%Y%m%d" || text.len() == 8;
        Date::strptime(self.0, text).ok().filter(|date| is_whole && date.year() >= 1000)
    }

    /// Reads a text that follows a user's format to the letter.
    pub fn stamp(self, text: &str) -> Option<Stamp> {
        let parsed = BrokenDownTime::parse(self.0, text).ok()?;
        let of_instant = || Some(Offset::UTC.to_datetime(parsed.to_timestamp().ok()?));
        match parsed.to_datetime() {
            Ok(civil) => Some(Stamp { civil, offset: parsed.offset() }).filter(|_| civil.year() >= 1000),
            Err(_) => of_instant().map(|civil| Stamp { civil, offset: Some(Offset::UTC) }),
        }
    }

    /// The part of a user's format before the hour. Spreadsheets leave out the seconds, or the time at midnight.
    #[must_use]
    pub fn without_time(self) -> Self {
        let hour = ["%H", "%I", "%T", "%R", "%k", "%l"].iter().filter_map(|code| self.0.find(code)).min();
        Self(self.0[..hour.unwrap_or(self.0.len())].trim_end_matches(BEFORE_TIME))
    }
}

/// What may stand between a date and its time.
const BEFORE_TIME: [char; 5] = [' ', 'T', ',', '_', '\u{a0}'];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meridiem {
    Am,
    Pm,
}

impl Meridiem {
    /// Reads `AM` or `p.m.` at the start of a text, and returns the rest too.
    pub fn split(text: &str) -> Option<(Self, &str)> {
        let names = [("a.m.", Self::Am), ("p.m.", Self::Pm), ("am", Self::Am), ("pm", Self::Pm)];
        names.into_iter().find_map(|(name, meridiem)| {
            let (start, rest) = text.split_at_checked(name.len())?;
            start.eq_ignore_ascii_case(name).then_some((meridiem, rest))
        })
    }

    fn apply(self, seconds: f64) -> Option<f64> {
        const NOON: f64 = 43_200.0;
        (seconds < NOON + 3600.0).then(|| seconds % NOON + if self == Self::Pm { NOON } else { 0.0 })
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn seconds_of(hours: &str, minutes: &str, seconds: &str) -> Option<f64> {
    let (hours, minutes) = (hours.parse::<u32>().ok()?, minutes.parse::<u8>().ok()?);
    let seconds: f64 = seconds.parse().or_else(|_| seconds.replace(',', ".").parse()).ok()?;
    (minutes < 60 && (0.0..=60.0).contains(&seconds))
        .then(|| 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds)
}

/// The seconds of `h:mm` or `h:mm:ss.f`, with any number of hours, and perhaps days in front as in `2 days 06:00:00`.
pub fn duration(text: &str) -> Option<f64> {
    if let Some((days, rest)) = text.split_once(" day") {
        let rest = rest.trim_start_matches(['s', ',', ' ']);
        let within_day = if rest.is_empty() { 0.0 } else { duration(rest)? };
        return Some(86_400.0 * f64::from(days.parse::<u32>().ok()?) + within_day);
    }
    let (hours, rest) = text.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    seconds_of(hours, minutes, seconds)
}

/// The seconds of `hh`, `hhmm` or `hhmmss`.
fn compact_time(text: &str) -> Option<f64> {
    match text.len() {
        2 => seconds_of(text, "0", "0"),
        4 | 6 => seconds_of(
            text.get(..2)?,
            text.get(2..4)?,
            text.get(4..).filter(|s| !s.is_empty()).unwrap_or("0"),
        ),
        _ => None,
    }
}

/// A date and time whose time is read, and whose date awaits a format. That is settled once for a whole file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spelling<'a> {
    /// Empty where only a time is given.
    pub date: &'a str,
    /// The seconds since midnight, which may be a whole day as in `24:00`.
    pub time: Option<f64>,
    pub offset: Option<Offset>,
}

impl<'a> Spelling<'a> {
    pub fn new(text: &'a str) -> Option<Self> {
        let Some(colon) = text.find(':') else { return Some(Self::without_colon(text)) };
        let start = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let rest = text[colon..].trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
        let mut time = duration(&text[start..text.len() - rest.len()])?;
        let mut rest = rest.trim_start();
        if let Some((meridiem, after)) = Meridiem::split(rest) {
            (time, rest) = (meridiem.apply(time)?, after.trim_start());
        }
        let offset = if rest.is_empty() { None } else { Some(offset(rest)?) };
        Some(Self { date: text[..start].trim_end_matches(BEFORE_TIME), time: Some(time), offset })
    }

    /// A date alone, `20240301T0600Z`, `202403010600`, `2024 03 01 06 00`, or a date with decimal hours as SWMM has them.
    fn without_colon(text: &'a str) -> Self {
        let compact = || {
            let (date, time) = text.split_at_checked(8).filter(|(date, _)| is_digits(date))?;
            let digits = time.trim_start_matches(BEFORE_TIME).trim_end_matches('Z');
            Some((date, compact_time(digits)?))
        };
        let in_columns = || {
            let (end, _) = text.match_indices(' ').nth(2).filter(|_| text.split(' ').all(is_digits))?;
            let mut parts = text[end + 1..].split(' ');
            let mut next = || parts.next().unwrap_or("0");
            Some((&text[..end], seconds_of(next(), next(), next())?))
        };
        let with_hours = || {
            let (date, hours) = text.split_once(' ').filter(|(date, _)| date.contains(['/', '-', '.']))?;
            let is_compact = hours.len() == 4 && is_digits(hours);
            let decimal =
                || hours.parse::<f64>().ok().filter(|hours| *hours >= 0.0).map(|hours| 3600.0 * hours);
            Some((date, if is_compact { compact_time(hours)? } else { decimal()? }))
        };
        match compact().or_else(in_columns).or_else(with_hours) {
            Some((date, time)) => {
                Self { date, time: Some(time), offset: text.ends_with('Z').then_some(Offset::UTC) }
            }
            None => Self { date: text, time: None, offset: None },
        }
    }

    /// Completes the stamp, given what its date means.
    pub fn on(&self, date: Date) -> Option<Stamp> {
        let time = self.time.unwrap_or(0.0);
        let since_midnight = SignedDuration::try_from_secs_f64(time).ok().filter(|_| time <= 86_400.0)?;
        Some(Stamp { civil: DateTime::from(date).checked_add(since_midnight).ok()?, offset: self.offset })
    }

    /// The usual formats that the date fits, each with its reading.
    pub fn readings(&self) -> impl Iterator<Item = (DateFormat<'static>, Stamp)> {
        DateFormat::USUAL.into_iter().filter_map(|format| Some((format, self.on(format.date(self.date)?)?)))
    }
}
