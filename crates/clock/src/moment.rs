//! A date and time in a problem file.

use crate::spelling::Spelling;
use crate::zone;
use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use std::fmt::{self, Display};

#[derive(Debug, Clone, PartialEq)]
pub struct Moment {
    pub civil: DateTime,
    /// Without one, the moment is on the clock of whatever it is compared with.
    pub zone: Option<TimeZone>,
}

impl Moment {
    /// Reads a date, perhaps with a time and a zone, as `2024-03-01 06:00 Europe/Berlin`. The error is the cause.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let named = text.rsplit_once([' ', '[']).and_then(|(rest, name)| {
            let has_letters = name.starts_with(char::is_alphabetic);
            Some((rest.trim_end(), zone::zone(name.trim_end_matches(']')).filter(|_| has_letters)?))
        });
        let (rest, named) = named.map_or((text, None), |(rest, zone)| (rest, Some(zone)));
        let stamps: Vec<_> = Spelling::new(rest).iter().flat_map(Spelling::readings).collect();
        let (_, first) =
            stamps.first().ok_or(format!("`{text}` is not a date such as \"2024-03-01 06:00\""))?;
        if stamps.iter().any(|(_, other)| other != first) {
            return Err(format!("`{text}` may have the day or the month first; write it as year-month-day"));
        }
        Ok(Self { civil: first.civil, zone: named.or(first.offset.map(TimeZone::fixed)) })
    }

    /// The same reading of the clock, in `zone` if this moment has none of its own.
    #[must_use]
    pub fn or_in(&self, zone: Option<&TimeZone>) -> Self {
        Self { civil: self.civil, zone: self.zone.as_ref().or(zone).cloned() }
    }

    /// Of an hour that summer time repeats, the first is meant.
    pub fn offset(&self) -> Option<Offset> {
        let zone = self.zone.as_ref()?;
        Some(zone.to_offset(zone.to_timestamp(self.civil).ok()?))
    }

    /// The seconds from this moment to a reading of a clock. If either has no offset, they share the clock.
    pub fn seconds_to(&self, civil: DateTime, offset: Option<Offset>) -> f64 {
        let shift = offset.zip(self.offset()).map_or(0, |(other, own)| other.seconds() - own.seconds());
        civil.duration_since(self.civil).as_secs_f64() - f64::from(shift)
    }

    pub fn seconds_until(&self, later: &Self) -> f64 {
        let (earlier, later) = (self.or_in(later.zone.as_ref()), later.or_in(self.zone.as_ref()));
        earlier.seconds_to(later.civil, later.offset())
    }

    /// The moment so many seconds later, to the millisecond. None beyond the calendar.
    pub fn after(&self, seconds: f64) -> Option<Self> {
        let span = SignedDuration::from_millis((1e3 * seconds).round() as i64);
        let civil = match &self.zone {
            Some(zone) => zone.to_datetime(zone.to_timestamp(self.civil).ok()?.checked_add(span).ok()?),
            None => self.civil.checked_add(span).ok()?,
        };
        Some(Self { civil, zone: self.zone.clone() })
    }

    pub fn zone_name(&self) -> Option<String> {
        self.zone.as_ref().map(zone::name)
    }

    /// The `units` attribute of the CF conventions, by which xarray turns seconds into dates.
    pub fn as_units(&self) -> String {
        let offset = self.offset().map(|offset| zone::name(&TimeZone::fixed(offset)));
        let offset = offset.map_or(String::new(), |name| name.replace("UTC", "+00:00"));
        format!("seconds since {}{offset}", self.civil)
    }
}

/// [`Moment::parse`] reads this text back.
impl Display for Moment {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let is_whole_minute = self.civil.second() == 0 && self.civil.subsec_nanosecond() == 0;
        let format = if is_whole_minute { "%Y-%m-%d %H:%M" } else { "%Y-%m-%d %H:%M:%S%.f" };
        write!(out, "{}", self.civil.strftime(format))?;
        self.zone_name().map_or(Ok(()), |name| write!(out, " {name}"))
    }
}
