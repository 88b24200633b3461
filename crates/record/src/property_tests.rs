//! One table in many forms: each gives its rows or a message, and never other numbers.

use crate::tests::{in_time, named, read};
use crate::{Column, Options};
use jiff::ToSpan;
use jiff::civil::date;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{RngSeed, TestRunner};

const TIMES: [&str; 11] = [
    "",
    "",
    "",
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H:%M",
    "%-m/%-d/%Y %-I:%M %p",
    "%Y/%m/%d|%H:%M:%S",
    "%d-%b-%y|%H:%M",
    "%m/%d/%Y|%H:%M",
];
const NAMES: [[&str; 3]; 4] = [
    ["time", "stage", "flow"],
    ["Time (s)", "Stage (m)", "Flow (m3/s)"],
    ["Date Time", "Water level", "Flow"],
    ["when", "T", "FLOW [l / s]"],
];

#[derive(Debug, Clone)]
struct Form {
    separator: &'static str,
    decimal_comma: bool,
    thousands: bool,
    /// Whether all cells are in quotes, and not only those that need them.
    quotes: bool,
    /// Empty for seconds. `|` divides two columns.
    time: &'static str,
    names: [&'static str; 3],
    /// The name of a column that numbers the rows.
    index: Option<&'static str>,
    /// Whether the stage, a flag and a note are there too, each with empty cells.
    others: [bool; 3],
    flow_first: bool,
    falling: bool,
    title: &'static str,
    trailing_separator: bool,
}

fn forms() -> impl Strategy<Value = Form> {
    let choices = (
        select(&[",", ";", "\t", " ", "   ", ", "][..]),
        select(&TIMES[..]),
        select(&NAMES[..]),
        prop::option::of(select(&["", "index", "No.", "sample"][..])),
        select(&["", "", "Gauge 7, left bank\n\n", "# exported 2024-04-01\n", "Station;1234\n"][..]),
    );
    let rare = || prop::bool::weighted(0.2);
    (choices, any::<[bool; 3]>(), [rare(), rare(), rare(), rare(), rare(), rare()]).prop_map(
        |((separator, time, names, index, title), others, flags)| {
            let [decimal_comma, thousands, quotes, flow_first, falling, trailing_separator] = flags;
            Form {
                separator,
                decimal_comma,
                thousands,
                quotes,
                time,
                names,
                index,
                others,
                flow_first,
                falling,
                title,
                trailing_separator,
            }
        },
    )
}

impl Form {
    fn number(&self, value: f64) -> String {
        let mut text = value.to_string();
        let whole = text.find('.').unwrap_or(text.len());
        if self.thousands && value.abs() >= 1000.0 {
            text.insert(whole - 3, '_');
        }
        if self.decimal_comma { text.replace('.', ",").replace('_', ".") } else { text.replace('_', ",") }
    }

    fn line(&self, index: &str, time: &str, flow: &str, others: [&str; 3]) -> String {
        let others =
            others.into_iter().zip(self.others).filter_map(|(cell, is_there)| is_there.then_some(cell));
        let mut cells: Vec<&str> = time.split('|').chain(others).collect();
        cells.insert(if self.flow_first { 0 } else { cells.len() - usize::from(self.others[2]) }, flow);
        let quoted = |cell: &str| {
            let needs_quotes = self.separator.starts_with(',') && cell.contains(',');
            if self.quotes || needs_quotes { format!("\"{cell}\"") } else { cell.into() }
        };
        let cells: Vec<String> = self.index.map(|_| index).into_iter().chain(cells).map(quoted).collect();
        cells.join(self.separator) + if self.trailing_separator { self.separator } else { "" } + "\n"
    }

    fn text(&self, rows: &[[f64; 2]], first_day: i8) -> String {
        let [time, stage, flow] = self.names;
        let time = if self.time.contains('|') { "Date|Time" } else { time };
        let header = self.line(self.index.unwrap_or_default(), time, flow, [stage, "flag", "note"]);
        let mut rows = rows.to_vec();
        if self.falling {
            rows.reverse();
        }
        let line = |(row, &[t, flow]): (usize, &[f64; 2])| {
            let moment = date(2024, 5, first_day).at(0, 0, 0, 0) + (t as i64).seconds();
            let time =
                if self.time.is_empty() { self.number(t) } else { moment.strftime(self.time).to_string() };
            let stage = if row % 3 == 1 { String::new() } else { self.number(2.5 + (row % 2) as f64) };
            self.line(
                &row.to_string(),
                &time,
                &self.number(flow),
                [&stage, ["A", "", "P"][row % 3], ["", "Weir #3"][row % 2]],
            )
        };
        format!("{}{header}{}", self.title, rows.iter().enumerate().map(line).collect::<String>())
    }
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        cases,
        max_global_rejects: cases,
        failure_persistence: None,
        ..Default::default()
    }
}

#[test]
fn a_table_in_any_ordinary_form_gives_its_rows_or_a_message() {
    const CASES: u32 = 20_000;
    let read_rightly = std::cell::Cell::new(0);
    let flows = (prop::collection::vec(-500..30_000i32, 3..12), select(&[1.0, 10.0, 1000.0][..]));
    let tables = (forms(), flows, select(&[60.0, 900.0, 86_400.0][..]), 1..20i8, any::<bool>());
    let run = TestRunner::new(config(CASES)).run(
        &tables,
        |(form, (flows, divisor), interval, first_day, by_name)| {
            let rows: Vec<[f64; 2]> = (0..)
                .zip(flows)
                .map(|(row, flow)| [f64::from(row) * interval, f64::from(flow) / divisor])
                .collect();
            // Without any other sign in the file, its separator alone says which one is the decimal mark.
            prop_assume!(
                !form.thousands
                    || rows.iter().any(|[_, flow]| flow.fract() != 0.0 && flow.abs() < 1000.0)
                        && divisor < 1000.0
            );
            let text = form.text(&rows, first_day);
            let start = if form.time.is_empty() { String::new() } else { format!("2024-05-{first_day}") };
            if let Ok(found) = read(
                &text,
                &if by_name || form.others[0] || form.flow_first { named("flow") } else { in_time() },
                &start,
            ) {
                prop_assert_eq!(found, rows, "{}", text);
                read_rightly.set(read_rightly.get() + 1);
            }
            Ok(())
        },
    );
    run.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(2 * read_rightly.get() > CASES, "only {} forms were read", read_rightly.get());
}

proptest! {
    #![proptest_config(config(20_000))]

    #[test]
    fn any_text_gives_sorted_finite_rows_or_an_error(
        text in "([0-9]{1,4}|[,;.eD#\"\t\n é:/TZ-]|2024-03-01|\n){0,40}",
        column in prop::option::of(0..4usize),
        dated: bool,
    ) {
        let options = Options { column: column.map(Column::Number), ..in_time() };
        let rows = read(&text, &options, if dated { "2024-03-01" } else { "" }).unwrap_or_default();
        prop_assert!(crate::Plain::is_sorted(&rows) && rows.as_flattened().iter().all(|value| value.is_finite()));
    }
}
