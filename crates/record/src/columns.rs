//! Which columns hold x or t, and which one holds the values.

use crate::cell::{Kind, number};
use crate::header::{Header, names_axis, starts_with_counter, words};
use crate::layout::Layout;
use crate::options::Options;
use slackwater_error::{Error, Result};

/// The first words of the names that programs give to a column that numbers the rows.
const INDEX: [&str; 9] = ["unnamed", "index", "idx", "id", "no", "nr", "lfd", "row", "record"];
/// Units that may stand in for the name of a column of x or t.
const UNITS: [&str; 16] = [
    "s", "sec", "secs", "seconds", "min", "minutes", "hr", "hour", "hours", "day", "days", "year", "tau",
    "km", "m", "station",
];

pub struct Columns {
    /// A date, a time, AM or PM and a zone may each have a column.
    pub along: Vec<usize>,
    pub value: usize,
    /// The columns that select the rows, each with its text.
    pub only: Vec<(usize, String)>,
}

struct Chooser<'a> {
    layout: &'a Layout<'a>,
    header: &'a Header,
    in_time: bool,
    rows: Vec<Vec<&'a str>>,
}

impl Columns {
    pub fn new(layout: &Layout, header: &Header, options: &Options) -> Result<Self> {
        let chooser = Chooser { layout, header, in_time: options.in_time, rows: layout.sampled_rows() };
        let find = |column| header.find(column, layout);
        let value = options.column.as_ref().map(find).transpose()?;
        let only = options.only.iter().map(|(column, text)| Ok((find(column)?, text.clone())));
        let only: Vec<_> = only.collect::<Result<_>>()?;
        let mut taken: Vec<usize> = only.iter().map(|(column, _)| *column).collect();
        let mut along = options.along.iter().map(find).collect::<Result<Vec<_>>>()?;
        if along.is_empty() {
            along.push(chooser.along(value, &taken)?);
        }
        chooser.complete_date(&mut along);
        taken.extend(&along);
        match value {
            Some(value) if along.contains(&value) => Err(Error::input(match value {
                0 => "the first column holds x or t; pick another, or name the one that does with `along`"
                    .into(),
                _ => format!("{} holds x or t; pick another column", header.describe(value)),
            })),
            Some(value) => Ok(Self { along, value, only }),
            None => Ok(Self { value: chooser.value(&taken)?, along, only }),
        }
    }
}

impl Chooser<'_> {
    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| row.get(column).copied())
    }

    fn list(&self, columns: &[usize]) -> String {
        columns.iter().map(|&column| self.header.describe(column)).collect::<Vec<_>>().join(", ")
    }

    fn is_index(&self, column: usize) -> bool {
        // A first column without any name in a header is an index too.
        let is_so_named = match words(self.header.name(column)).first() {
            Some(word) => INDEX.contains(&word.as_str()) || column == 0 && number(word).is_some(),
            None => column == 0 && self.header.named_width() > 1,
        };
        is_so_named && self.cells(column).all(|cell| cell.parse::<u64>().is_ok())
    }

    fn starts_with_unit(&self, column: usize) -> bool {
        words(self.header.name(column)).first().is_some_and(|word| UNITS.contains(&word.as_str()))
    }

    /// Whether the first column counts the rows, under a name that does not say what it holds.
    fn may_be_index(&self) -> bool {
        self.header.exists() && !self.starts_with_unit(0) && starts_with_counter(self.layout)
    }

    fn is_sorted(&self, column: usize) -> bool {
        let values: Vec<f64> = self.cells(column).filter_map(number).collect();
        let varies = values.first() != values.last() || self.layout.kinds[column] != Kind::Number;
        varies && (values.is_sorted() || values.is_sorted_by(|a, b| a >= b))
    }

    /// A column that a date in it or its name marks as the one of x or t.
    fn marked(&self, candidates: &[usize], value: Option<usize>) -> Option<usize> {
        let of_kind =
            |kind: &Kind| candidates.iter().copied().find(|&column| self.layout.kinds[column] == *kind);
        let dated =
            [Kind::DateAndTime, Kind::Date, Kind::Clock].iter().filter(|_| self.in_time).find_map(of_kind);
        let is_named = |&column: &usize| {
            let name = self.header.name(column);
            let is_temperature = name.split([' ', '(', '[']).next() == Some("T") && !self.is_sorted(column);
            names_axis(name, self.in_time) && Some(column) != value && !is_temperature
        };
        dated.or(candidates.iter().copied().find(is_named))
    }

    /// The first column with data that is no index, unless another is marked and the first is clearly something else.
    fn along(&self, value: Option<usize>, taken: &[usize]) -> Result<usize> {
        let kinds = &self.layout.kinds;
        let ask =
            |cause: String| Err(Error::input(format!("{cause}; name the column of x or t with `along`")));
        let with_data =
            (0..kinds.len()).filter(|column| kinds[*column].is_datum() && !taken.contains(column));
        let (indices, candidates): (Vec<usize>, Vec<usize>) =
            with_data.partition(|&column| self.is_index(column));
        let (first, marked) = match (&candidates[..], self.marked(&candidates, value)) {
            (&[first, ..], Some(marked)) => (first, marked),
            ([] | [_], None) if !indices.is_empty() => {
                return ask(format!("{} numbers the rows, and is not taken for x or t", self.list(&indices)));
            }
            (&[first, ref others @ ..], None) => {
                let is_rival =
                    |&&column: &&usize| others.len() > 1 && Some(column) != value && self.is_sorted(column);
                return match others.iter().find(is_rival).filter(|_| first == 0 && self.may_be_index()) {
                    Some(&rival) => ask(format!(
                        "{} may number the rows, and {} be x or t",
                        self.list(&[0]),
                        self.list(&[rival])
                    )),
                    None => Ok(first),
                };
            }
            ([], _) => return ask("no column holds numbers or dates".into()),
        };
        let is_counter = first == 0 && starts_with_counter(self.layout);
        let either = |other: usize| ask(format!("each of {} could be x or t", self.list(&[first, other])));
        let rival = self.marked(&candidates[1..], value).filter(|&other| self.is_sorted(other));
        if let Some(other) = rival.filter(|_| marked == first && is_counter && candidates.len() > 2) {
            return either(other);
        }
        if marked == first || kinds[first] != Kind::Number || Some(first) == value || !self.is_sorted(first) {
            return Ok(marked);
        }
        let is_dated = kinds[marked] != Kind::Number;
        if names_axis(self.header.name(first), self.in_time) && !(is_dated && is_counter)
            || self.starts_with_unit(first) && !is_dated
        {
            return Ok(first);
        }
        // Of two columns, the one that is not marked must hold the values.
        if is_counter || is_dated || candidates.len() == 2 {
            return Ok(marked);
        }
        either(marked)
    }

    /// Adds the columns after a date that hold its time, AM or PM, and its zone.
    fn complete_date(&self, along: &mut Vec<usize>) {
        let kinds = &self.layout.kinds;
        while let Some(&last) = along.last() {
            let has_date = kinds[along[0]].is_dated();
            match (kinds[last], kinds.get(last + 1)) {
                (Kind::Date, Some(Kind::Clock)) | (Kind::Clock | Kind::DateAndTime, Some(Kind::Meridiem)) => {
                }
                (Kind::Clock | Kind::DateAndTime | Kind::Meridiem, Some(Kind::Zone)) if has_date => {}
                _ => return,
            }
            along.push(last + 1);
        }
    }

    /// The only other column with numbers. Flags and notes do not count.
    fn value(&self, taken: &[usize]) -> Result<usize> {
        let kinds = &self.layout.kinds;
        let others: Vec<usize> =
            (0..kinds.len()).filter(|column| !taken.contains(column) && !self.is_index(*column)).collect();
        // A column whose numbers have flags or units attached may well be the one that is meant.
        let starts_like_a_number = |cell: &str| {
            cell.trim_start_matches(['-', '+', '.', '<', '>']).starts_with(|c: char| c.is_ascii_digit())
        };
        let has_numbers = |&column: &usize| {
            kinds[column] == Kind::Number
                || kinds[column] == Kind::Text && self.cells(column).any(starts_like_a_number)
        };
        match (&others.iter().copied().filter(has_numbers).collect::<Vec<_>>()[..], &others[..]) {
            (&[only], _) | ([], &[only, ..]) => Ok(only),
            ([], []) => Err(self.layout.wrong_width(self.layout.rows[0], kinds.len() + 1, kinds.len())),
            (several, _) => Err(Error::input(format!(
                "expected 2 columns, but found {}; pick one of {} with `column`, or check the decimal commas",
                self.layout.filled_width(),
                self.list(several)
            ))),
        }
    }
}
