//! Two-column tables of numbers.

use crate::Rows;
use slackwater_error::{Error, Result};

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

pub fn parse(text: &str) -> Result<Rows> {
    let content = text.lines().map(|line| without_comment(line).trim_matches(' '));
    let filled = |line: &str| line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c));
    let lines: Vec<(usize, &str)> = (1..).zip(content).filter(|(_, line)| filled(line)).collect();
    let separator = [None, Some(b','), Some(b'\t'), Some(b';')]
        .into_iter()
        .max_by_key(|&separator| fit(&lines, separator))
        .flatten();

    let mut rows = Rows::new();
    for (line, content) in lines {
        let fail = |cause: String| Error::input(format!("line {line}: {cause}"));
        let cells = cells(content, separator);
        let starts_like_a_number =
            content.trim_start_matches(['"', '-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
        if rows.is_empty() && !starts_like_a_number && cells.iter().take(2).all(|cell| number(cell).is_none())
        {
            continue; // A title or the header.
        }
        let [x, y] = &cells[..] else {
            return Err(fail(format!("expected 2 columns, but found {}", cells.len())));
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

    #[test]
    fn a_broken_row_is_named_and_never_skipped() {
        for (text, cause) in [("0,1\n#N/A,2\n1,1", "line 2: `#N/A`"), ("0,1,a\n1,1,b", "but found 3")] {
            assert!(parse(text).unwrap_err().to_string().contains(cause), "{text}");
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
            assert_eq!(parse(text).unwrap(), [[0.0, 1.5], [0.5, -0.002]], "{text}");
        }
    }
}
