//! Time zones by offset, abbreviation or name.

use jiff::tz::{Offset, TimeZone};

/// The abbreviations that gauge records use, with their hours east of Greenwich. CST and PST are the American ones.
const ABBREVIATIONS: [(&str, i8); 22] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("BST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("MEZ", 1),
    ("MESZ", 2),
    ("AST", -4),
    ("ADT", -3),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("AKST", -9),
    ("AKDT", -8),
    ("HST", -10),
    ("HDT", -9),
];

/// Reads `Z`, `EST`, `+01:00`, `-0500`, `+01` or `UTC+1`.
pub fn offset(text: &str) -> Option<Offset> {
    if let Some((_, hours)) = ABBREVIATIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
        return Offset::from_hours(*hours).ok();
    }
    let signed = text.strip_prefix("UTC").or(text.strip_prefix("GMT")).unwrap_or(text);
    let unsigned = signed.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match unsigned.split_once(':') {
        Some(parts) => parts,
        None if unsigned.len() == 4 => unsigned.split_at_checked(2)?,
        None => (unsigned, "0"),
    };
    let hours = hours.parse::<u8>().ok().filter(|&hours| hours <= 14)?;
    let minutes = minutes.parse::<u8>().ok().filter(|&minutes| minutes < 60)?;
    let seconds = 3600 * i32::from(hours) + 60 * i32::from(minutes);
    Offset::from_seconds(if signed.starts_with('-') { -seconds } else { seconds }).ok()
}

/// Reads an [`offset`], or a name such as `Europe/Berlin`, whose offset changes with summer time.
pub fn zone(text: &str) -> Option<TimeZone> {
    offset(text).map(TimeZone::fixed).or_else(|| TimeZone::get(text).ok().filter(|_| text.contains('/')))
}

/// The text from which [`zone`] gives this zone again.
pub(crate) fn name(zone: &TimeZone) -> String {
    match zone.to_fixed_offset().map(Offset::seconds) {
        Ok(0) => "UTC".into(),
        Ok(seconds) => {
            let sign = if seconds < 0 { '-' } else { '+' };
            format!("{sign}{:02}:{:02}", seconds.abs() / 3600, seconds.abs() % 3600 / 60)
        }
        Err(_) => zone.iana_name().unwrap_or("UTC").into(),
    }
}
