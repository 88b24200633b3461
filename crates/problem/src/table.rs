//! Tables of numbers.

use crate::Rows;
use slackwater_error::{Error, Result, suggest};

fn cells(line: &str, separator: Option<u8>) -> Vec<String> {
    let tidy = |cell: &str| cell.trim().trim_matches('"').trim().to_owned();
    let mut cells: Vec<String> = match separator {
        None => line.split_whitespace().map(tidy).collect(),
        Some(separator) if !line.contains('"') => line.split(char::from(separator)).map(tidy).collect(),
        Some(separator) => {
            let mut reader = csv::ReaderBuilder::new()
                .has_headers(false)
                .delimiter(separator)
                .from_reader(line.as_bytes());
            reader.records().flatten().next().map_or(vec![], |record| record.iter().map(tidy).collect())
        }
    };
    while cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    cells
}

fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace(['D', 'd'], "e").replace('−', "-").parse().ok()
}

/// A spreadsheet's error value, such as `#N/A`, is a broken cell and not a comment.
fn without_comment(line: &str) -> &str {
    const ERRORS: [&str; 7] = ["N/A", "DIV/0!", "VALUE!", "REF!", "NUM!", "NAME?", "NULL!"];
    match line.split_once('#') {
        Some((content, comment)) if !ERRORS.iter().any(|error| comment.starts_with(error)) => content,
        _ => line,
    }
}

/// How many of the last lines a separator cuts into nothing but numbers and, to break a tie so that
/// an error counts the columns rightly, into at least two numbers.
fn fit(lines: &[(usize, &str)], separator: Option<u8>) -> (usize, usize) {
    let (mut clean, mut numeric) = (0, 0);
    for (_, line) in lines.iter().rev().take(20) {
        let cells = cells(line, separator);
        let numbers = cells.iter().filter(|cell| number(cell).is_some()).count();
        if numbers >= 2 {
            numeric += 1;
            clean += usize::from(numbers == cells.len());
        }
    }
    (clean, numeric)
}

/// The place of the column that has this name in the last header that has it, or else this number.
fn find_column(column: &str, headers: &[Vec<String>]) -> Result<usize> {
    let places = |header: &Vec<String>| {
        (0..header.len())
            .filter(|&i| header[i].to_lowercase() == column.trim().to_lowercase())
            .collect::<Vec<_>>()
    };
    match (
        headers.iter().rev().map(places).find(|places| !places.is_empty()).as_deref(),
        column.parse::<usize>(),
    ) {
        (Some([0]), _) | (None, Ok(..=1)) => Err(Error::input("the first column holds x or t; pick another")),
        (Some(&[place]), _) => Ok(place),
        (Some(_), _) => {
            Err(Error::input(format!("several columns are named `{column}`; pick one by its number")))
        }
        (None, Ok(number)) => Ok(number - 1),
        (None, Err(_)) => {
            let widest = headers.iter().rev().max_by_key(|header| header.len());
            let cure = widest.map_or("the table has no header, so pick one by its number".into(), |header| {
                suggest(column, header)
            });
            Err(Error::input(format!("no column is named `{column}`; {cure}")))
        }
    }
}

/// Without a `column`, the table must have just two.
pub fn parse(text: &str, column: Option<&str>) -> Result<Rows> {
    let content = text.lines().map(|line| without_comment(line).trim_matches(' '));
    let filled = |line: &str| line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c));
    let lines: Vec<(usize, &str)> = (1..).zip(content).filter(|(_, line)| filled(line)).collect();
    let separator = [None, Some(b','), Some(b'\t'), Some(b';')]
        .into_iter()
        .max_by_key(|&separator| fit(&lines, separator))
        .flatten();

    let (mut rows, mut headers, mut place) = (Rows::new(), vec![], None);
    for (line, content) in lines {
        let fail = |cause: String| Error::input(format!("line {line}: {cause}"));
        let cells = cells(content, separator);
        let starts_like_a_number =
            content.trim_start_matches(['"', '-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
        if rows.is_empty() && !starts_like_a_number && cells.iter().take(2).all(|cell| number(cell).is_none())
        {
            headers.push(cells); // Or a title.
            continue;
        }
        if rows.is_empty() {
            place = column.map(|column| find_column(column, &headers)).transpose()?;
        }
        let (x, y) = match (&cells[..], place) {
            ([x, y], None) => (x, y),
            ([x, ..], Some(place)) if place < cells.len() => (x, &cells[place]),
            (_, Some(place)) => return Err(fail(format!("column {} is missing", place + 1))),
            _ => {
                let cure = if cells.len() > 2 {
                    "; pick one with `column`, or check the decimal commas"
                } else {
                    ""
                };
                return Err(fail(format!("expected 2 columns, but found {}{cure}", cells.len())));
            }
        };
        let value = |cell: &str| {
            number(cell)
                .filter(|value| value.is_finite())
                .ok_or_else(|| fail(format!("`{cell}` is not a finite number")))
        };
        let row = [value(x)?, value(y)?];
        if let Some([before, _]) = rows.last().filter(|before| before[0] >= row[0]) {
            return Err(fail(format!(
                "the first column must be sorted in increasing order, but {x} follows {before}"
            )));
        }
        rows.push(row);
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::parse;
    use proptest::prelude::*;

    #[test]
    fn a_broken_row_is_named_and_never_skipped() {
        for (text, cause) in [("0,1\n#N/A,2\n1,1", "line 2: `#N/A`"), ("0,1,a\n1,1,b", "but found 3")] {
            assert!(parse(text, None).unwrap_err().to_string().contains(cause), "{text}");
        }
    }

    #[test]
    fn every_spelling_of_a_table_gives_the_same_rows() {
        for text in [
            "0,1.5\n0.5,-2e-3",
            "Gauge A\n\nt;u\n0;1,5\n;\n0,5;-0,002\n",
            "t\tu\n0\t1,5\n0,5\t-2E-3",
            "# note\n  0   1.5\n 0.5  -2.0D-3 # peak",
            "\"t\",\"u\"\n\"0\",\"1,5\"\n\"0,5\",\"-0,002\"",
            "0, 1.5,\n0.5, -0.002,",
        ] {
            assert_eq!(parse(text, None).unwrap(), [[0.0, 1.5], [0.5, -0.002]], "{text}");
        }
    }

    #[test]
    fn a_column_is_picked_by_its_name_or_number() {
        let text = "Gauges\ntime;Note;Flow;h;h\ns;;m3/s;m;m\n0;dry;1,5;7;8\n1;;2,5;7;8";
        for column in ["flow", "3"] {
            assert_eq!(parse(text, Some(column)).unwrap(), [[0.0, 1.5], [1.0, 2.5]]);
        }
        for (column, cause) in [
            ("flw", "did you mean `Flow`"),
            ("h", "several"),
            ("time", "first column"),
            ("9", "line 4: column 9"),
        ] {
            assert!(parse(text, Some(column)).unwrap_err().to_string().contains(cause), "{column}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_numbers_survive_any_spelling(values in prop::collection::vec(-1e6..1e6f64, 2..30), style in 0..5usize, header: bool) {
            let rows: Vec<[f64; 2]> = values.iter().enumerate().map(|(i, &value)| [i as f64 - 2.5, value]).collect();
            let (separator, point) = [(",", "."), (";", ","), ("\t", ","), ("  ", "."), (", ", ".")][style];
            let lines = rows.iter().map(|[x, y]| format!("{x}{separator}{y:e}\r\n").replace('.', point));
            let text = format!("t{separator}u\n").repeat(usize::from(header)) + &lines.collect::<String>();
            prop_assert_eq!(parse(&text, None).unwrap(), rows);
        }

        #[test]
        fn any_text_gives_sorted_finite_rows_or_an_error(text in "[0-9,;.eD#\"\t\n é-]{0,60}", column in prop::option::of("[0-9e]")) {
            let rows = parse(&text, column.as_deref()).unwrap_or_default();
            prop_assert!(rows.is_sorted_by(|a, b| a[0] < b[0]) && rows.as_flattened().iter().all(|value| value.is_finite()));
        }
    }
}
