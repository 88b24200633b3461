//! Round dates and times for the axis of a plot.

use crate::Moment;
use jiff::civil::DateTime;
use jiff::{Span, ToSpan};

const DAY: i32 = 86_400;
const MONTH: i32 = 2_629_800;
/// The usual distances between ticks, in seconds.
const DISTANCES: [i32; 19] = [
    1,
    2,
    5,
    15,
    30,
    60,
    120,
    300,
    900,
    1800,
    3600,
    7200,
    10_800,
    21_600,
    43_200,
    DAY,
    2 * DAY,
    4 * DAY,
    7 * DAY,
];
const MONTHS: [i32; 9] = [1, 2, 3, 6, 12, 24, 60, 120, 600];

impl Moment {
    /// At most `most` ticks within so many seconds after this moment, each with its seconds and its label.
    pub fn ticks(&self, seconds: f64, most: usize) -> Vec<(f64, String)> {
        let suits = |distance: i32| seconds < f64::from(distance) * most as f64;
        let fixed = DISTANCES.into_iter().chain([14 * DAY]).find(|&distance| suits(distance));
        let (first, distance, format): (DateTime, Span, _) = match fixed {
            Some(distance @ ..60) => (self.civil.start_of_day(), distance.seconds(), "%H:%M:%S"),
            Some(distance @ ..DAY) => (self.civil.start_of_day(), distance.seconds(), "%H:%M"),
            Some(distance) => (self.civil.start_of_day(), distance.seconds(), "%-d %b"),
            None => {
                let months = MONTHS.into_iter().find(|&months| suits(months * MONTH)).unwrap_or(24_000);
                let format = if months < 12 { "%b %Y" } else { "%Y" };
                (self.civil.first_of_year().start_of_day(), months.months(), format)
            }
        };
        let tick = |civil: DateTime| {
            // Among hours, midnight shows which day begins.
            let format =
                if format.starts_with("%H") && civil == civil.start_of_day() { "%-d %b" } else { format };
            (self.seconds_until(&Self { civil, zone: None }), civil.strftime(format).to_string())
        };
        let all = first.series(distance).skip_while(|civil| *civil < self.civil).map(tick);
        all.take_while(|(place, _)| *place <= seconds).collect()
    }
}
