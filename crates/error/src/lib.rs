//! What can go wrong, sorted by who can put it right, and the ways in which numbers and names reach a person.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

use std::fmt::Display;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The user's files or arguments are at fault.
    #[error("{0}")]
    Input(String),
    /// The input was sound, but the computation failed.
    #[error("{0}")]
    Failed(String),
    /// The machine is at fault, as with a full disk. Another scheme would fare no better.
    #[error("{0}")]
    System(String),
}

impl Error {
    pub fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }

    pub fn failed(cause: impl Display) -> Self {
        Self::Failed(cause.to_string())
    }

    pub fn system(cause: impl Display) -> Self {
        Self::System(cause.to_string())
    }

    /// Puts the file or key that the error concerns in front of its message.
    #[must_use]
    pub fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{place}: {cause}")),
            Self::Failed(cause) => Self::Failed(format!("{place}: {cause}")),
            Self::System(cause) => Self::System(format!("{place}: {cause}")),
        }
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Failed(_) | Self::System(_) => 1,
            Self::Input(_) => 2,
        }
    }
}

/// The cure for a misspelt name: the nearest right one, or else all of them.
pub fn suggest(wrong: &str, names: &[impl AsRef<str>]) -> String {
    let wrong = wrong.to_lowercase();
    let distance = |name: &&str| strsim::damerau_levenshtein(&wrong, &name.to_lowercase());
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    match names.iter().copied().min_by_key(distance) {
        Some(name) if 2 * distance(&name) < name.len().max(wrong.len()) => format!("did you mean `{name}`?"),
        _ => format!("expected one of `{}`", names.join("`, `")),
    }
}

/// A number for a message: six digits, without the noise of rounding.
pub fn brief(number: f64) -> String {
    digits(number, 6)
}

/// A number with no more than this many digits.
pub fn digits(number: f64, count: usize) -> String {
    let rounded: f64 = format!("{number:.0$e}", count.max(1) - 1).parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// `value ± bar`, with the bar rounded up to two digits and the value to the same place. Both are plain numbers, unless
/// that would take too many zeros.
pub fn plus_minus(value: f64, bar: f64) -> String {
    if !bar.is_normal() {
        return format!("{value} ± {bar}");
    }
    let place = bar.log10().floor() - 1.0;
    let unit = 10f64.powf(place);
    let bar = (bar / unit).ceil() * unit;
    if (-15.0..=5.0).contains(&place) && value.abs() < 1e9 {
        // Adding 0 drops the sign of a value that is rounded to nothing.
        let (decimals, value) = (-place.min(0.0) as usize, (value / unit).round() * unit + 0.0);
        let bar = if place < -8.0 { format!("{bar:.1e}") } else { format!("{bar:.decimals$}") };
        return format!("{value:.decimals$} ± {bar}");
    }
    format!("{value:.0$e} ± {bar:.1e}", (value.abs().log10().floor() - place).clamp(0.0, 16.0) as usize)
}

/// A user's text for a place in HTML or XML.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_gets_one_name_and_a_far_one_gets_all() {
        assert_eq!(suggest("cels", &["x", "cells"]), "did you mean `cells`?");
        assert_eq!(suggest("banana", &["x", "cells"]), "expected one of `x`, `cells`");
    }

    #[test]
    fn an_answer_is_plain_and_its_bar_is_rounded_up() {
        assert_eq!(plus_minus(442.109_37, 0.062_1), "442.109 ± 0.063");
        assert_eq!(plus_minus(616_508.88, 612.0), "616510 ± 620");
        assert_eq!(plus_minus(-1e-9, 3.05e-6), "0.0000000 ± 0.0000031");
        assert_eq!(plus_minus(0.293_089_408_24, 4.71e-9), "0.2930894082 ± 4.8e-9");
        assert_eq!(plus_minus(3.123_4e12, 2.01e9), "3.1234e12 ± 2.1e9");
    }

    #[test]
    fn brief_numbers_drop_rounding_noise() {
        assert_eq!(brief(0.1 + 0.2), "0.3");
        assert_eq!(brief(1.234_567_89e-9), "1.23457e-9");
    }
}
