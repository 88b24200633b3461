//! When a run starts and ends.

use slackwater_clock::{Clock, Moment};
use slackwater_entry::Entry;
use slackwater_error::Result;
use toml::Value;

pub struct Period {
    pub clock: Clock,
    /// The elapsed time at the end.
    pub duration: f64,
    /// The end, if it is given as a date.
    pub end: Option<Moment>,
}

/// The date that an entry holds. None for a number or a formula.
pub fn date(entry: &Entry) -> Result<Option<Moment>> {
    let text = match entry.value {
        Some(Value::Datetime(date)) => date.to_string(),
        Some(Value::String(text)) => text.trim().to_owned(),
        _ => return Ok(None),
    };
    // `2024-02-30` and `01/02/2024` are formulas too, but nobody means them so.
    let is_like_a_date = |separator: char| {
        let parts = text.split([' ', 'T']).next().unwrap_or_default().split(separator);
        let digits = parts.map(|part| part.parse::<u16>().ok().map(|_| part.len()));
        matches!(digits.collect::<Option<Vec<_>>>().as_deref(), Some([4, 1..=2, 1..=2] | [1..=2, 1..=2, 4]))
    };
    if !['-', '/', '.'].into_iter().any(is_like_a_date) && !text.contains(':') && entry.formula(&[]).is_ok() {
        return Ok(None);
    }
    match Moment::parse(&text) {
        Ok(moment) => Ok(Some(moment)),
        Err(cause) if text.contains(':') || ['-', '/', '.'].into_iter().any(is_like_a_date) => {
            Err(entry.error(cause))
        }
        Err(_) => Ok(None),
    }
}

impl Period {
    pub fn new(domain: &Entry) -> Result<Self> {
        let (start_time, end_time) = (domain.get("start_time"), domain.get("end_time"));
        let too_early = || end_time.expected("a time after domain.start_time");
        match (date(&start_time)?, date(&end_time)?) {
            (Some(start), Some(end)) => {
                let duration = Some(start.seconds_until(&end)).filter(|&seconds| seconds > 0.0);
                let clock = Clock { origin: 0.0, date: Some(start.or_in(end.zone.as_ref())) };
                Ok(Self { clock, duration: duration.ok_or_else(too_early)?, end: Some(end) })
            }
            (None, Some(_)) => Err(end_time.error("is a date, so domain.start_time must be one too")),
            (None, None) if start_time.value.is_some() => {
                let origin = start_time.number()?;
                let duration =
                    Some(end_time.number()? - origin).filter(|span| span.is_finite() && *span > 0.0);
                Ok(Self {
                    clock: Clock { origin, date: None },
                    duration: duration.ok_or_else(too_early)?,
                    end: None,
                })
            }
            (date, None) => {
                Ok(Self { clock: Clock { origin: 0.0, date }, duration: end_time.positive()?, end: None })
            }
        }
    }
}
