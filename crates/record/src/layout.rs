//! The separator of a table, and which of its lines are rows.

use crate::cell::{Kind, is_no_data};
use crate::lines::{Line, Separator, error_in, filled_width, lines};
use slackwater_error::{Error, Result};
use std::collections::BTreeMap;

/// The separator and the kinds of the columns are judged by about this many lines, from all over the file.
const SAMPLE: usize = 200;
/// These hardly ever stand within a cell, so a file that has one of them in its rows is separated by it.
const UNMISTAKABLE: [Separator; 3] = [Separator::Mark(';'), Separator::Mark('\t'), Separator::Mark('|')];

pub struct Layout<'a> {
    pub separator: Separator,
    /// The titles, headers and comments before the first row.
    pub preamble: Vec<Line<'a>>,
    pub rows: Vec<Line<'a>>,
    /// For each column, the kind that most of its data have.
    pub kinds: Vec<Kind>,
    /// The column of the date, where rows that are on the same day as the one before may leave it out, as in SWMM.
    omissible_date: Option<usize>,
}

fn sample<'a>(lines: &[Line<'a>]) -> impl Iterator<Item = Line<'a>> {
    let stride = lines.len() / SAMPLE + 1;
    lines.iter().rev().step_by(stride).rev().copied()
}

/// The most frequent item, and the first of them in a tie.
fn most_frequent<T: Ord + Copy>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    for (index, item) in items.enumerate() {
        counts.entry(item).or_insert((0, std::cmp::Reverse(index))).0 += 1;
    }
    counts.into_iter().max_by_key(|(_, count)| *count).map(|(item, _)| item)
}

fn kinds_of(cells: &[&str]) -> Vec<Kind> {
    cells.iter().map(|cell| Kind::of(cell)).collect()
}

/// Whether the cells hold a place and a value.
fn is_complete(kinds: &[Kind]) -> bool {
    kinds.contains(&Kind::Number) && kinds.iter().filter(|kind| kind.is_datum()).count() >= 2
}

fn choose_separator(lines: &[Line]) -> Separator {
    let rows = |separator: Separator| {
        let content = sample(lines).filter(move |line| line.comment(separator).is_none());
        content.map(move |line| kinds_of(&line.cells(separator)))
    };
    let complete = |separator: Separator| rows(separator).filter(|kinds| is_complete(kinds)).count();
    // A wrong separator leaves scraps that are neither numbers nor dates.
    let merit = |&separator: &Separator| {
        let scraps =
            rows(separator).filter(|kinds| is_complete(kinds)).flatten().filter(|&kind| kind == Kind::Text);
        (complete(separator), std::cmp::Reverse(scraps.count()))
    };
    let usual =
        [Separator::Spaces, Separator::Mark(',')].into_iter().max_by_key(merit).unwrap_or(Separator::Spaces);
    // Columns that were lined up by hand mix spaces and tabs. Two numbers in each row leave no doubt about them.
    let is_two_numbers =
        |kinds: Vec<Kind>| kinds == [Kind::Number; 2] || !kinds.iter().any(|kind| kind.is_datum());
    let is_ragged = |separator: Separator| {
        let with_data = sample(lines).filter(|line| is_complete(&kinds_of(&line.cells(Separator::Spaces))));
        let widths: Vec<usize> = with_data.map(|line| line.cells(separator).len()).collect();
        widths.windows(2).any(|pair| pair[0] != pair[1])
    };
    let has_wide_header =
        rows(UNMISTAKABLE[1]).any(|kinds| kinds.iter().filter(|&&kind| kind == Kind::Text).count() > 2);
    if usual == Separator::Spaces
        && rows(usual).all(is_two_numbers)
        && is_ragged(UNMISTAKABLE[1])
        && !has_wide_header
        && complete(usual) > 0
    {
        return usual;
    }
    let least = complete(usual).div_ceil(2).max(1);
    let marked = UNMISTAKABLE.into_iter().rev().max_by_key(|&separator| complete(separator));
    marked.filter(|&separator| complete(separator) >= least).unwrap_or(usual)
}

impl<'a> Layout<'a> {
    /// `own_dates` says that the table has dates in a format of its own, which pass for text here.
    pub fn new(text: &'a str, own_dates: impl Fn(&str) -> bool) -> Result<Self> {
        let all = lines(text)?;
        let kind = |cell: &str| if own_dates(cell) { Kind::DateAndTime } else { Kind::of(cell) };
        let finds_own_dates = |separator: &Separator| {
            sample(&all).any(|line| {
                let cells = line.cells(*separator);
                cells.iter().any(|cell| own_dates(cell))
                    && cells.iter().any(|cell| Kind::of(cell) == Kind::Number)
            })
        };
        let separator = UNMISTAKABLE.into_iter().chain([Separator::Mark(',')]).find(finds_own_dates);
        let separator = separator.unwrap_or_else(|| choose_separator(&all));
        let content: Vec<Line> =
            all.iter().copied().filter(|line| line.comment(separator).is_none()).collect();
        let date_before_clock = |line: &Line| {
            kinds_of(&line.cells(separator)).windows(2).position(|pair| pair == [Kind::Date, Kind::Clock])
        };
        let omissible_date = content.iter().take(SAMPLE).filter_map(date_before_clock).next_back();
        let mut layout = Self { separator, preamble: vec![], rows: vec![], kinds: vec![], omissible_date };

        let kinds = |line: &Line<'a>| layout.cells(*line).into_iter().map(kind).collect::<Vec<_>>();
        let has_data = |kinds: &[Kind]| kinds.iter().filter(|kind| kind.is_datum()).count() >= 2;
        let first_datum = |kinds: &Vec<Kind>| kinds.iter().position(|kind| kind.is_datum());
        let complete: Vec<_> =
            sample(&content).map(|line| kinds(&line)).filter(|kinds| has_data(kinds)).collect();
        let complete =
            if complete.is_empty() { sample(&content).map(|line| kinds(&line)).collect() } else { complete };
        // A row has a datum in the column where most rows have their first. A title, a header or a footer has none.
        let key = most_frequent(complete.iter().filter_map(first_datum)).ok_or_else(|| no_rows(&content))?;
        let key = omissible_date.filter(|&date| date + 1 == key).unwrap_or(key);
        let width = most_frequent(complete.iter().map(Vec::len)).unwrap_or(0);
        let has_key = |line: &Line<'a>| {
            let kinds = kinds(line);
            let key = key + usize::from(omissible_date == Some(key) && kinds.get(key) == Some(&Kind::NoData));
            kinds.get(key).is_some_and(|kind| kind.is_datum())
        };
        // A title may start with a year or a station's number, and a header may name a column by a number.
        let is_first_row = |line: &Line<'a>| {
            let kinds = kinds(line);
            let is_gap = kinds.len() == width && kinds.iter().skip(key + 1).all(|&kind| kind == Kind::NoData);
            let as_in_rows =
                |column: usize| complete.iter().any(|row| row.get(column) == Some(&kinds[column]));
            let is_named = |column: usize| kinds[column] == Kind::Text && !as_in_rows(column);
            has_key(line) && (has_data(&kinds) || is_gap) && !(0..key).any(is_named)
        };
        let first = content.iter().position(is_first_row).or(content.iter().position(has_key));
        let first = first.ok_or_else(|| no_rows(&content))?;
        let last = content.iter().rposition(has_key).unwrap_or(first);

        let preamble: Vec<Line> =
            all.iter().copied().take_while(|line| line.number < content[first].number).collect();
        // Exports that were pasted together repeat their header.
        let is_repeated = |line: &Line| preamble.iter().rev().take(3).any(|header| header.text == line.text);
        let rows: Vec<Line> =
            content[first..=last].iter().copied().filter(|line| !is_repeated(line)).collect();
        let sampled: Vec<Vec<Kind>> = sample(&rows).chain([rows[0]]).map(|line| kinds(&line)).collect();
        let of_column = |column: usize| {
            let kinds = || sampled.iter().filter_map(|row| row.get(column).copied());
            // A spreadsheet leaves out the time at midnight.
            let timed = kinds().find(|&kind| kind == Kind::DateAndTime);
            let datum = most_frequent(kinds().filter(|kind| kind.is_datum()));
            let datum = datum.map(|kind| timed.filter(|_| kind == Kind::Date).unwrap_or(kind));
            datum.or(kinds().filter(|&kind| kind != Kind::NoData).min()).unwrap_or(Kind::NoData)
        };
        layout.kinds = (0..width).map(of_column).collect();
        (layout.preamble, layout.rows) = (preamble, rows);
        Ok(layout)
    }

    /// Replaces `cells` with those of a row. A date that is left out becomes an empty cell.
    pub fn cut(&self, row: Line<'a>, cells: &mut Vec<&'a str>) {
        row.cut(self.separator, cells);
        let is_left_out = |date: &usize| {
            cells.get(*date).is_some_and(|cell| cell.contains(':') && Kind::of(cell) == Kind::Clock)
        };
        if let Some(date) = self.omissible_date.filter(is_left_out) {
            cells.insert(date, "");
        }
    }

    pub fn cells(&self, row: Line<'a>) -> Vec<&'a str> {
        let mut cells = vec![];
        self.cut(row, &mut cells);
        cells
    }

    /// The cells of some rows from all over the table.
    pub fn sampled_rows(&self) -> Vec<Vec<&'a str>> {
        sample(&self.rows).map(|row| self.cells(row)).collect()
    }

    /// The number of cells in a row, without the empty columns at its end.
    pub fn filled_width(&self) -> usize {
        self.kinds.iter().rposition(|&kind| kind != Kind::NoData).map_or(0, |last| last + 1)
    }

    /// Refuses a row whose cells may have shifted. `named` is the number of columns that the header names.
    pub fn check_width(&self, row: Line, cells: &[&str], named: usize) -> Result<()> {
        let (width, filled) = (self.kinds.len(), self.filled_width());
        let comment = cells.iter().skip(filled).position(|cell| cell.starts_with('#'));
        let cells = &cells[..comment.map_or(cells.len(), |index| filled + index)];
        // Separators at the end of a row are harmless, unless a cell could have moved into an empty column.
        let is_sound = match filled_width(cells) {
            found if named > filled || found > filled => cells.len() == width && found <= named.max(filled),
            found => cells.len() == width || found == filled && (filled == 2 || width > filled),
        };
        // Between spaces, a flag or a note at the end of a row can make up for an empty cell before it.
        let is_displaced = |(cell, kind): (&&str, &Kind)| {
            *kind == Kind::Number && cell.starts_with(char::is_alphabetic) && !is_no_data(cell)
        };
        let last = filled.saturating_sub(1);
        if is_sound
            && self.separator == Separator::Spaces
            && filled > 2
            && cells.iter().zip(&self.kinds).skip(last).any(is_displaced)
        {
            return Err(self.wrong_width(row, width, last));
        }
        if is_sound {
            return Ok(());
        }
        let expected = if cells.len() == width { named.max(filled) } else { width };
        Err(self.wrong_width(row, expected, cells.len()))
    }

    pub fn wrong_width(&self, row: Line, expected: usize, found: usize) -> Error {
        let cure = match self.separator {
            Separator::Mark(',') if found > expected => {
                "; a decimal comma or a thousands separator splits a number"
            }
            Separator::Spaces if found < expected => "; spaces cannot show an empty cell, so write NaN in it",
            _ => "",
        };
        error_in(row.number, format!("expected {expected} columns, but found {found}{cure}"))
    }
}

fn no_rows(content: &[Line]) -> Error {
    match content.last() {
        Some(line) => error_in(line.number, "expected rows with x or t and a value, but the table has none"),
        None => Error::input("the table is empty; it needs at least two rows"),
    }
}
