//! The axes of a plot: their spans, ticks and titles.

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use slackwater_clock::{Clock, Moment};
use slackwater_error::digits;
use slackwater_grid::reduce::{EMPTY, hull};
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Axis<'a> {
    pub label: &'a str,
    pub log: bool,
    is_whole: bool,
    /// Shown whole, also where it holds no point.
    pub range: Option<[f64; 2]>,
    /// Of an axis of elapsed time, whose ticks then show the user's t or dates.
    clock: Option<&'a Clock>,
}

pub fn linear(label: &str) -> Axis<'_> {
    Axis { label, log: false, is_whole: false, range: None, clock: None }
}

/// Of the whole numbers from 0 on, so many of them.
pub fn counted(label: &str, count: usize) -> Axis<'_> {
    Axis { is_whole: true, ..linear(label).over([-0.3, count as f64 - 0.7]) }
}

pub fn log(label: &str) -> Axis<'_> {
    Axis { log: true, ..linear(label) }
}

pub fn time(clock: &Clock, duration: f64) -> Axis<'_> {
    Axis { clock: Some(clock), ..linear("t").over([0.0, duration]) }
}

/// An axis as plotters draws it: a span, and a label for each tick.
#[derive(Clone)]
pub struct Scale {
    span: Range<f64>,
    ticks: Vec<(f64, String)>,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|(place, _)| *place).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.span.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks
            .iter()
            .find(|(place, _)| place == value)
            .map(|(_, label)| label.clone())
            .unwrap_or_default()
    }
}

impl Axis<'_> {
    /// With at most `most` ticks.
    pub fn scale(self, span: Range<f64>, most: usize) -> Scale {
        let origin = self.clock.map_or(0.0, |clock| clock.origin);
        let shown = span.start + origin..span.end + origin;
        // Long numbers need more room.
        let most = if origin.abs() > 1e3 * (span.end - span.start) { most.min(4) } else { most };
        let ticks = match self.first_date() {
            Some((t, date)) => {
                date.ticks(span.end - t, most).into_iter().map(|(place, label)| (t + place, label)).collect()
            }
            None => {
                let places = RangedCoordf64::from(shown.clone()).key_points(most);
                places.into_iter().map(|place| (place - origin, self.tick(place, &shown))).collect()
            }
        };
        Scale { span, ticks }
    }

    /// On an axis of dates, its first whole second and the date then.
    fn first_date(self) -> Option<(f64, Moment)> {
        let t = self.range?[0].ceil();
        Some((t, self.clock?.date.as_ref()?.after(t)?))
    }

    pub fn title(self) -> String {
        self.first_date().map_or(self.label.into(), |(_, date)| format!("time, from {date}"))
    }

    pub fn over(self, range: [f64; 2]) -> Self {
        Self { range: Some(range), ..self }
    }

    pub fn place(self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    /// With the digits that tell it from the other ticks of the span.
    fn tick(self, place: f64, span: &Range<f64>) -> String {
        let (length, whole) = (span.end - span.start, place.round());
        match self.log {
            true if (place - whole).abs() < 1e-9 && whole.abs() > 2.0 => format!("1e{whole}"),
            true if (place - whole).abs() < 1e-9 || length < 2.0 => digits(10f64.powf(place), 2),
            true => String::new(),
            false if self.is_whole && (place - whole).abs() > 1e-9 => String::new(),
            false if place.abs() < 1e-6 * length => "0".into(),
            false => digits(place, (4.0 + (place.abs() / length).log10()) as usize),
        }
    }

    pub fn span(self, places: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
        if let Some([low, high]) = self.range {
            return low..high;
        }
        let [low, high] = places.fold(EMPTY, |all, place| hull(all, [place; 2]));
        let pad =
            if high - low > 1e-9 * high.abs() { margin * (high - low) } else { 0.1 * high.abs() + 1e-9 };
        if self.log { (low + 1e-9).floor()..(high + 0.01).ceil() } else { low - pad..high + pad }
    }
}
