//! From text to lines, and from a line to its cells.
//!
//! The csv crate knows neither runs of spaces as a separator nor comments after a row, so lines are cut here.

use slackwater_error::{Error, Result};
use std::fmt::Display;

const MAX_LINE_BYTES: usize = 1_000_000;
/// A cell in quotes may run over this many lines.
const MAX_LINES_IN_QUOTES: usize = 10;
/// A spreadsheet's error value, such as `#N/A`, is a broken cell and not a comment.
const ERROR_VALUES: [&str; 10] =
    ["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#WERT!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#####"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    Mark(char),
    /// Any run of white space. It cannot show an empty cell.
    Spaces,
}

#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    /// The first line has the number 1.
    pub number: usize,
    pub text: &'a str,
}

pub fn error_in(line: usize, cause: impl Display) -> Error {
    Error::input(format!("line {line}: {cause}"))
}

/// A cell's text for a message, in quotes and not too long.
pub fn shown(cell: &str) -> String {
    match cell.char_indices().nth(60) {
        Some((end, _)) => format!("`{}…`", &cell[..end]),
        None => format!("`{cell}`"),
    }
}

fn starts_comment(text: &str) -> bool {
    let is_error = |value: &&str| text.starts_with(value) && text.contains(|c: char| c.is_ascii_digit());
    text.starts_with('#') && !ERROR_VALUES.iter().any(|value| is_error(value) || text == *value)
}

/// The length of the line at the start of `text`, with the lines that a cell in quotes adds to it.
fn line_length(text: &str) -> usize {
    let end_after = |start: usize| text[start..].find('\n').map_or(text.len(), |length| start + length);
    let is_open = |end: usize| text[..end].matches('"').count() % 2 == 1;
    let first = end_after(0);
    // An inch mark stands after its number, and opens nothing.
    let opens_cell = |quote: usize| quote == 0 || text[..quote].ends_with([',', ';', '\t']);
    if first > MAX_LINE_BYTES || !text[..first].rfind('"').is_some_and(opens_cell) || !is_open(first) {
        return first;
    }
    let later = std::iter::successors(Some(first), |&end| (end < text.len()).then(|| end_after(end + 1)));
    later.take(MAX_LINES_IN_QUOTES).find(|&end| !is_open(end)).unwrap_or(first)
}

/// The lines that hold anything, comments among them.
pub fn lines(text: &str) -> Result<Vec<Line<'_>>> {
    let (mut lines, mut rest, mut number) = (vec![], text, 1);
    while !rest.is_empty() {
        let text = &rest[..line_length(rest)];
        if text.len() > MAX_LINE_BYTES {
            let cause = format!(
                "is longer than the limit of {MAX_LINE_BYTES} bytes; each row needs a line of its own"
            );
            return Err(error_in(number, cause));
        }
        if text.contains(|c: char| !c.is_whitespace() && !",;\"\u{1a}".contains(c)) {
            lines.push(Line { number, text: text.trim_matches(' ') });
        }
        number += 1 + text.bytes().filter(|&byte| byte == b'\n').count();
        rest = rest.get(text.len() + 1..).unwrap_or_default();
    }
    Ok(lines)
}

impl Separator {
    fn ends_cell(self, c: char) -> bool {
        match self {
            Self::Mark(mark) => c == mark,
            Self::Spaces => c.is_whitespace(),
        }
    }

    fn skip_padding(self, text: &str) -> &str {
        text.trim_start_matches(|c: char| c.is_whitespace() && self != Self::Mark(c))
    }

    /// A cell in quotes at the start of the text, and what follows it. Quotes within it are still doubled.
    fn quoted(self, text: &str) -> Option<(&str, &str)> {
        let inner = text.strip_prefix('"')?;
        let mut end = inner.find('"')?;
        while inner[end + 1..].starts_with('"') {
            end += 2 + inner[end + 2..].find('"')?;
        }
        let rest = &inner[end + 1..];
        let rest = if self == Self::Spaces { rest } else { self.skip_padding(rest) };
        rest.chars().next().is_none_or(|c| self.ends_cell(c) || c == '#').then_some((&inner[..end], rest))
    }
}

/// Where a comment starts in a cell without quotes: after a number, or at a `#` that stands alone. So `Weir #3` has none.
fn comment_in(cell: &str) -> Option<usize> {
    let (before, after) = cell.split_once('#')?;
    let follows_number = before.trim().replace(',', ".").parse::<f64>().is_ok();
    let stands_alone = (before.is_empty() || before.ends_with(' ')) && after.starts_with(' ');
    (follows_number || stands_alone).then_some(before.len())
}

impl<'a> Line<'a> {
    /// The text after the mark, if the whole line is a comment. SWMM marks its comments with a semicolon.
    pub fn comment(self, separator: Separator) -> Option<&'a str> {
        let text = self.text.trim_start();
        let is_marked = starts_comment(text) || text.starts_with(';') && separator != Separator::Mark(';');
        is_marked.then(|| text.trim_start_matches(['#', ';', ' ']))
    }

    /// Replaces `cells` with those of this line, without padding and quotes.
    pub fn cut(self, separator: Separator, cells: &mut Vec<&'a str>) {
        cells.clear();
        let mut rest = self.text;
        loop {
            rest = separator.skip_padding(rest);
            if separator == Separator::Spaces
                && (rest.is_empty() || starts_comment(rest) || rest.starts_with(';'))
            {
                return;
            }
            let unquoted = || {
                let end = rest.find(|c| separator.ends_cell(c)).unwrap_or(rest.len());
                rest.split_at(comment_in(&rest[..end]).unwrap_or(end))
            };
            let (cell, after) = separator.quoted(rest).unwrap_or_else(unquoted);
            cells.push(cell.trim());
            match after.strip_prefix(|c| separator.ends_cell(c)) {
                Some(next) => rest = next,
                None => return,
            }
        }
    }

    pub fn cells(self, separator: Separator) -> Vec<&'a str> {
        let mut cells = vec![];
        self.cut(separator, &mut cells);
        cells
    }
}

/// The number of cells up to the last one that is not empty.
pub fn filled_width(cells: &[&str]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}
