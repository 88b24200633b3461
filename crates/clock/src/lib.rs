//! Dates, time zones, and the clock that relates a run's elapsed time to the user's t.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod moment;
mod spelling;
mod ticks;
mod zone;

pub use moment::Moment;
pub use spelling::{DateFormat, Meridiem, Spelling, Stamp, duration};
pub use zone::{offset, zone};

use slackwater_error::{brief, digits};

/// The numerics count time from 0, which keeps short steps exact however large the user's t is.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Clock {
    /// The user's t at the start of the run.
    pub origin: f64,
    /// The date at the start of the run. The origin is then 0, and t counts seconds.
    pub date: Option<Moment>,
}

impl Clock {
    /// An elapsed time as the user knows it, for a message: `t = 3600 (2024-03-01 01:00)`.
    pub fn show(&self, elapsed: f64) -> String {
        match self.date.as_ref().and_then(|start| start.after(elapsed)) {
            Some(date) => format!("t = {} ({date})", brief(elapsed)),
            None if self.origin == 0.0 => format!("t = {}", brief(elapsed)),
            None => format!("t = {}", digits(self.origin + elapsed, 13)),
        }
    }
}

#[cfg(test)]
mod tests;
