use crate::{Clock, Moment, duration};

fn moment(text: &str) -> Moment {
    Moment::parse(text).unwrap()
}

#[test]
fn every_spelling_of_a_moment_means_the_same() {
    for text in [
        "2024-03-25T18:30:00Z",
        "2024-03-25 19:30+01:00",
        "2024/03/25 13:30:00.000 -0500",
        "25.03.2024 19:30 MEZ",
        "25.03.24 19:30 Europe/Berlin",
        "3/25/2024 2:30 PM EDT",
        "25-Mar-2024 6:30:00 p.m.",
        "Mar 25, 2024 18:30",
        "20240325T183000Z",
        "202403251830",
        "2024 03 25 18 30",
        "03/25/2024 18.5",
    ] {
        assert_eq!(moment("2024-03-25 UTC").seconds_until(&moment(text)), 66_600.0, "{text}");
        assert_eq!(moment(&moment(text).to_string()), moment(text));
    }
}

#[test]
fn midnight_and_noon_are_told_apart() {
    for (text, hours) in [("12:00 AM", 0.0), ("12:00 PM", 12.0), ("24:00", 24.0)] {
        assert_eq!(
            moment("2024-02-29").seconds_until(&moment(&format!("2024-02-29 {text}"))),
            3600.0 * hours
        );
    }
}

#[test]
fn an_impossible_or_ambiguous_date_is_refused() {
    for text in ["2023-02-29", "2024-03-01 25:00", "2024-03-01 13:00 PM", "2024-03-01 06:00 Mars/Base"] {
        assert!(Moment::parse(text).unwrap_err().contains("is not a date"), "{text}");
    }
    assert!(Moment::parse("01/02/2024").unwrap_err().contains("day or the month first"));
}

#[test]
fn the_day_on_which_summer_time_begins_has_23_hours() {
    let start = moment("2024-03-31 Europe/Berlin");
    assert_eq!(start.seconds_until(&moment("2024-04-01")), 23.0 * 3600.0);
    let clock = Clock { origin: 0.0, date: Some(start) };
    assert_eq!(clock.show(7200.0), "t = 7200 (2024-03-31 03:00 Europe/Berlin)");
}

#[test]
fn elapsed_times_may_exceed_a_day() {
    assert_eq!(["25:30", "1 days 01:30:00", "1 day, 1:30:00"].map(duration), [Some(91_800.0); 3]);
}

#[test]
fn ticks_fall_on_round_times() {
    let labels = |hours: f64| {
        let ticks = moment("2024-02-28 17:20").ticks(3600.0 * hours, 5);
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(labels(20.0), "18:00, 29 Feb, 06:00, 12:00");
    assert_eq!(labels(72.0), "29 Feb, 1 Mar, 2 Mar");
    assert_eq!(labels(9000.0), "Apr 2024, Jul 2024, Oct 2024, Jan 2025");
}
