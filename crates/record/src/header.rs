//! The names of the columns.

use crate::cell::{Kind, number};
use crate::layout::Layout;
use crate::lines::{Line, Separator, error_in, filled_width, shown};
use crate::options::Column;
use slackwater_error::{Error, Result, suggest};

/// A header stands among this many lines before the first row, with its units and the like.
const MAX_LINES: usize = 5;
/// The words that name a column of times or of places.
const TIME: [&str; 11] = [
    "t",
    "time",
    "times",
    "date",
    "datetime",
    "timestamp",
    "elapsed",
    "zeit",
    "datum",
    "zeitpunkt",
    "zeitstempel",
];
const TIME_OF_DAY: [&str; 7] = ["hour", "hr", "hh", "hhmm", "uhrzeit", "utc", "gmt"];
const PLACE: [&str; 6] = ["x", "distance", "chainage", "position", "abstand", "entfernung"];

pub struct Header {
    /// The lines whose cells match the columns, from the top down. A name may stand in any of them.
    lines: Vec<Vec<String>>,
    /// The line that names the columns best.
    main: Option<usize>,
    /// The last line before the rows, with its cells, if it looks like a header but does not match the columns.
    misfit: Option<(usize, Vec<String>)>,
}

/// A name without its unit, in lower case: `flow` of `Flow (m3/s)`.
fn bare(name: &str) -> String {
    name.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase()
}

/// The words of a name such as `elapsed_time [s]`.
pub fn words(name: &str) -> Vec<String> {
    bare(name)
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

/// Whether the name says that its column holds t, or else x.
pub fn names_axis(name: &str, in_time: bool) -> bool {
    let known: &[&str] = if in_time { &TIME } else { &PLACE };
    words(name)
        .iter()
        .take(2)
        .enumerate()
        .any(|(index, word)| known.contains(&&word[..]) && (index == 0 || word.len() > 1))
}

/// The ways to cut a header whose names may hold the spaces that also separate them, the most telling first.
fn cuts_at_spaces(line: Line) -> Vec<Vec<String>> {
    let owned = |cells: Vec<&str>| cells.into_iter().map(String::from).collect::<Vec<_>>();
    let wide = line.text.replace('\t', "  ");
    let at_wide_gaps = owned(
        wide.split("  ").map(|name| name.trim().trim_matches('"')).filter(|name| !name.is_empty()).collect(),
    );
    let mut with_units: Vec<String> = vec![];
    for word in line.cells(Separator::Spaces) {
        let is_open = |name: &str| name.matches(['(', '[']).count() > name.matches([')', ']']).count();
        match with_units.last_mut() {
            Some(name) if is_open(name) || word.starts_with(['(', '[']) && !name.ends_with([')', ']']) => {
                *name += &format!(" {word}");
            }
            _ => with_units.push(word.into()),
        }
    }
    vec![at_wide_gaps, with_units]
}

/// Whether the first column counts the rows.
pub fn starts_with_counter(layout: &Layout) -> bool {
    let first = |row: &Line| row.cells(layout.separator).first().and_then(|cell| cell.parse::<u64>().ok());
    let counts: Option<Vec<u64>> = layout.rows.iter().take(50).map(first).collect();
    counts.is_some_and(|counts| counts.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1))
}

/// Gives each column its name, if the names match the columns.
fn fit(layout: &Layout, mut names: Vec<String>) -> Option<Vec<String>> {
    let (width, filled) = (layout.kinds.len(), layout.filled_width());
    let named = filled_width(&names.iter().map(String::as_str).collect::<Vec<_>>());
    if names.len() == width || (filled..=width).contains(&named) {
        names.resize(width, String::new());
        return Some(names).filter(|names| names_its_times(layout, names));
    }
    let lacking = filled.checked_sub(named)?;
    // Spaces cut a date from its time, while one name may stand for both.
    let continues = |&column: &usize| {
        matches!(layout.kinds[column], Kind::Clock | Kind::Meridiem | Kind::Zone)
            && layout.kinds[column - 1] > Kind::Text
            && layout.kinds[column - 1] != Kind::Number
    };
    let parts: Vec<usize> =
        (1..filled).filter(continues).filter(|_| layout.separator == Separator::Spaces).collect();
    let leaving_out = |row_names: bool| {
        let last_parts = &parts[(parts.len() + usize::from(row_names)).checked_sub(lacking)?..];
        let mut names = names.clone();
        for &column in [0].iter().filter(|_| row_names).chain(last_parts) {
            names.insert(column.min(names.len()), String::new());
        }
        names.resize(width, String::new());
        Some(names).filter(|names| names_its_times(layout, names))
    };
    // R and pandas print the names of the rows without a name of their own.
    let may_have_row_names = (layout.separator != Separator::Mark(',')
        || layout.rows[0].text.starts_with('"'))
        && lacking > 0
        && named >= 2
        && starts_with_counter(layout);
    match (may_have_row_names.then(|| leaving_out(true)).flatten(), leaving_out(false)) {
        (Some(one), Some(other)) => {
            let date = layout.kinds.iter().position(|kind| kind.is_dated())?;
            [one, other].into_iter().find(|names| names_axis(&names[date], true))
        }
        (one, other) => one.or(other),
    }
}

/// Under spaces the count of the names may be right by chance. Then a date or its time gets the name of something else.
fn names_its_times(layout: &Layout, names: &[String]) -> bool {
    let is_of_a_time = |name: &String| {
        name.is_empty()
            || names_axis(name, true)
            || words(name).iter().any(|word| TIME_OF_DAY.contains(&word.as_str()))
    };
    let mut pairs = layout.kinds.windows(2).zip(&names[1..]);
    let date = layout.kinds.iter().position(|kind| kind.is_dated());
    let is_any_of_a_time = names.iter().any(|name| names_axis(name, true));
    layout.separator != Separator::Spaces
        || pairs.all(|(kinds, name)| kinds != [Kind::Date, Kind::Clock] || is_of_a_time(name))
            && date.is_none_or(|date| !is_any_of_a_time || is_of_a_time(&names[date]))
}

impl Header {
    pub fn new(layout: &Layout, in_time: bool) -> Self {
        let separator = layout.separator;
        let cuts = |line: Line| match separator {
            Separator::Spaces => cuts_at_spaces(line),
            Separator::Mark(_) => vec![
                line.cells(separator)
                    .iter()
                    .map(|name| name.replace("\"\"", "\"").replace('\n', " "))
                    .collect(),
            ],
        };
        let fitted = |line: Line| cuts(line).into_iter().find_map(|names| fit(layout, names));
        let recent = || layout.preamble.iter().rev();
        let plain: Vec<Line> =
            recent().copied().filter(|line| line.comment(separator).is_none()).take(MAX_LINES).collect();
        let mut lines: Vec<_> = plain.iter().rev().filter_map(|&line| fitted(line)).collect();
        if lines.is_empty() {
            // NumPy and NOAA's buoys write their headers as comments.
            let comments =
                recent().take(2).filter_map(|line| Some(Line { text: line.comment(separator)?, ..*line }));
            lines = comments.filter_map(fitted).collect();
            lines.reverse();
        }
        let merit = |&index: &usize| {
            let names: &Vec<String> = &lines[index];
            let texts = names.iter().filter(|name| Kind::of(name) == Kind::Text).count();
            (texts, names.iter().any(|name| names_axis(name, in_time)), index + 2 >= lines.len())
        };
        let main = (0..lines.len()).rev().max_by_key(merit);
        let misfit = plain
            .iter()
            .filter(|_| lines.is_empty())
            .find_map(|&line| Some((line.number, cuts(line).pop().filter(|names| names.len() > 1)?)));
        Self { lines, main, misfit }
    }

    pub fn exists(&self) -> bool {
        self.main.is_some()
    }

    /// Empty for a column that has none.
    pub fn name(&self, column: usize) -> &str {
        self.main.map_or("", |main| &self.lines[main][column])
    }

    /// The number of columns up to the last one with a name.
    pub fn named_width(&self) -> usize {
        let last = self.lines.iter().filter_map(|names| names.iter().rposition(|name| !name.is_empty()));
        last.max().map_or(0, |last| last + 1)
    }

    /// A column for a message or a summary.
    pub fn describe(&self, column: usize) -> String {
        match self.name(column) {
            "" => format!("column {}", column + 1),
            name => shown(name),
        }
    }

    /// Refuses a table of more than two columns whose header has another number, since a cell may have been split.
    pub fn check_fit(&self, layout: &Layout, in_time: bool) -> Result<()> {
        match &self.misfit {
            Some((_, names))
                if layout.separator != Separator::Spaces
                    && layout.filled_width() > 2
                    && names.iter().any(|name| names_axis(name, in_time)) =>
            {
                Err(layout.wrong_width(layout.rows[0], names.len(), layout.filled_width()))
            }
            _ => Ok(()),
        }
    }

    /// The index of a column. A name may be in any letter case, and without its unit or the number of a USGS series.
    pub fn find(&self, column: &Column, layout: &Layout) -> Result<usize> {
        let width = layout.kinds.len();
        let numbered = |number: usize| {
            let missing =
                || error_in(layout.rows[0].number, format!("column {number} is missing; there are {width}"));
            number.checked_sub(1).filter(|&index| index < width).ok_or_else(missing)
        };
        let wanted = match column {
            Column::Number(number) => return numbered(*number),
            Column::Name(name) => name.trim().to_lowercase(),
        };
        let spellings: [fn(&str) -> String; 3] = [str::to_lowercase, bare, |name| {
            name.split_once('_')
                .filter(|(series, _)| number(series).is_some())
                .map_or("", |(_, code)| code)
                .into()
        }];
        let matches = |spelling: fn(&str) -> String, names: &[String]| {
            (0..width)
                .filter(|&index| !wanted.is_empty() && spelling(&names[index]) == wanted)
                .collect::<Vec<_>>()
        };
        let main_first = || self.main.iter().map(|&main| &self.lines[main]).chain(self.lines.iter().rev());
        let mut found = spellings
            .into_iter()
            .flat_map(|spelling| main_first().map(move |names| matches(spelling, names)));
        match (found.find(|indices| !indices.is_empty()).as_deref(), wanted.parse()) {
            (Some(&[index]), _) => Ok(index),
            (Some(indices), _) => {
                // `t` and `T` are different things.
                let exact = indices.iter().filter(|&&index| Column::Name(self.name(index).into()) == *column);
                let several = format!("several columns are named `{wanted}`; pick one by its number");
                <[_; 1]>::try_from(exact.collect::<Vec<_>>())
                    .map(|[&index]| index)
                    .map_err(|_| Error::input(several))
            }
            (None, Ok(number)) => numbered(number),
            (None, Err(_)) => Err(self.unknown(&wanted, layout)),
        }
    }

    fn unknown(&self, wanted: &str, layout: &Layout) -> Error {
        let cure = match (self.main, &self.misfit) {
            (Some(main), _) => {
                suggest(wanted, &self.lines[main].iter().filter(|name| !name.is_empty()).collect::<Vec<_>>())
            }
            (None, Some((line, names))) => {
                let (names, width) = (names.len(), layout.filled_width());
                let cause = format!(
                    "the header has {names} names, but the rows have {width} columns; mend it, or pick the column by its number"
                );
                return error_in(*line, cause);
            }
            (None, None) => "the table has no header, so pick one by its number".into(),
        };
        Error::input(format!("no column is named `{wanted}`; {cure}"))
    }
}
