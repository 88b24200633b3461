//! A table's chosen columns, read but not yet fitted to a problem.

use crate::cell::{Kind, number};
use crate::columns::Columns;
use crate::header::Header;
use crate::layout::Layout;
use crate::lines::{Line, error_in, shown};
use crate::numbers::{Reading, check_marks, readings};
use crate::options::Options;
use crate::series::Series;
use crate::{Rows, dates};
use jiff::tz::{Offset, TimeZone};
use slackwater_clock::{DateFormat, Moment, Stamp, duration, offset};
use slackwater_error::{Error, Result, suggest};

enum Places {
    Numbers(Vec<f64>),
    /// Hours, minutes and seconds, as seconds.
    Durations(Vec<f64>),
    Dates(Vec<Stamp>),
}

/// Everything in it is in rising order of x or t.
pub struct Record<'a> {
    /// The columns that were read, as "`flow` along `time`".
    pub columns: String,
    options: &'a Options,
    rows: Vec<Line<'a>>,
    places: Places,
    values: Vec<&'a str>,
    readings: Vec<Reading>,
    /// For each row, a hash of its cells of text. Two rows of one time that differ in it may be of two series.
    labels: Vec<u64>,
    /// The column of x or t, for a message.
    along: String,
    /// Whether the dates themselves carry their offsets, and not a column beside them.
    has_inline_offsets: bool,
}

/// The cells of the chosen columns in the chosen rows.
#[derive(Default)]
struct Cells<'a> {
    rows: Vec<Line<'a>>,
    along: Vec<Vec<&'a str>>,
    values: Vec<&'a str>,
    labels: Vec<u64>,
}

impl<'a> Cells<'a> {
    fn new(layout: &Layout<'a>, header: &Header, columns: &Columns) -> Result<Self> {
        let mut chosen = Self { along: vec![vec![]; columns.along.len()], ..Self::default() };
        let (mut cells, named) = (vec![], header.named_width());
        for &row in &layout.rows {
            layout.cut(row, &mut cells);
            layout.check_width(row, &cells, named)?;
            cells.resize(layout.kinds.len(), "");
            if !columns.only.iter().all(|(column, text)| cells[*column].eq_ignore_ascii_case(text.trim())) {
                continue;
            }
            chosen.rows.push(row);
            chosen.values.push(cells[columns.value]);
            chosen.along.iter_mut().zip(&columns.along).for_each(|(part, &column)| part.push(cells[column]));
            let texts = cells.iter().zip(&layout.kinds).filter(|(_, kind)| **kind == Kind::Text);
            let bytes = texts.flat_map(|(cell, _)| cell.bytes());
            chosen
                .labels
                .push(bytes.fold(0, |hash: u64, byte| hash.wrapping_mul(31).wrapping_add(byte.into())));
        }
        match columns.only.first() {
            Some((column, text)) if chosen.rows.is_empty() => {
                let mut found: Vec<_> =
                    layout.sampled_rows().iter().filter_map(|row| row.get(*column).copied()).collect();
                found.sort_unstable();
                found.dedup();
                Err(Error::input(format!(
                    "no row has {} in {}; {}",
                    shown(text),
                    header.describe(*column),
                    suggest(text, &found)
                )))
            }
            _ => Ok(chosen),
        }
    }
}

/// The zone that a name such as `Time (GMT)` or `time_utc` states.
fn zone_in(name: &str) -> Option<TimeZone> {
    let mut words = name.split(['(', ')', '[', ']', ' ', '_']).skip(1).filter(|word| word.len() >= 3);
    words.find_map(offset).map(TimeZone::fixed)
}

impl<'a> Record<'a> {
    /// `is_dated` says that the problem starts at a date, so that a number such as 20240301 may be one too.
    pub fn parse(text: &'a str, options: &'a Options, is_dated: bool) -> Result<Self> {
        let format = options.date_format.as_deref().map(DateFormat);
        let is_own_date = |cell: &str| {
            format.is_some_and(|format| format.stamp(cell).is_some()) && !Kind::of(cell).is_datum()
        };
        let layout = Layout::new(text, is_own_date)?;
        let header = Header::new(&layout, options.in_time);
        header.check_fit(&layout, options.in_time)?;
        // A shifted row can make a column look like another, and is then the better cause to give.
        let shifted = || {
            layout
                .rows
                .iter()
                .find_map(|&row| layout.check_width(row, &layout.cells(row), header.named_width()).err())
        };
        let columns = Columns::new(&layout, &header, options).map_err(|error| shifted().unwrap_or(error))?;
        let Cells { rows, along, values, labels } = Cells::new(&layout, &header, &columns)?;

        let sampled = layout.sampled_rows().concat();
        let read = |cell: &str| options.decimal.map_or_else(|| number(cell), |mark| mark.read(cell));
        let check = |cells: &[&str]| match options.decimal {
            Some(_) => Ok(()),
            None => check_marks(cells, &rows, &sampled, layout.separator),
        };
        check(&values)?;
        let joined: Vec<String> = (0..rows.len())
            .filter(|_| along.len() > 1)
            .map(|row| along.iter().map(|part| part[row]).collect::<Vec<_>>().join(" "))
            .collect();
        let texts: Vec<&str> =
            if along.len() > 1 { joined.iter().map(|text| text.trim()).collect() } else { along[0].clone() };
        let each = |read: &dyn Fn(&str) -> Option<f64>, what: &str| {
            let place = |(text, row): (&&str, &Line)| {
                read(text).ok_or_else(|| error_in(row.number, format!("{} is not {what}", shown(text))))
            };
            texts.iter().zip(&rows).map(place).collect::<Result<Vec<_>>>()
        };
        let as_dates = || {
            let is_swmm = layout.preamble.iter().any(|line| line.text.contains("SWMM"));
            dates::stamps(&texts, &rows, format, is_swmm).map(Places::Dates)
        };
        let places = match layout.kinds[columns.along[0]] {
            Kind::Clock if along.len() == 1 => Places::Durations(each(&duration, "a time such as 6:30")?),
            Kind::Number if along.len() == 1 && format.is_none() => {
                let is_compact = is_dated
                    && [8, 10, 12, 14].contains(&texts[0].len())
                    && ["19", "20"].iter().any(|century| texts[0].starts_with(century));
                match is_compact.then(as_dates) {
                    Some(Ok(dates)) => dates,
                    _ => Places::Numbers(check(&texts).and_then(|()| each(&read, "a finite number"))?),
                }
            }
            _ => as_dates()?,
        };
        if !options.in_time && !matches!(places, Places::Numbers(_)) {
            return Err(error_in(
                rows[0].number,
                format!("{} is a time, but this quantity varies in x", shown(texts[0])),
            ));
        }

        let named = columns
            .along
            .iter()
            .filter(|&&column| column == columns.along[0] || !header.name(column).is_empty());
        let along_names = named.map(|&column| header.describe(column)).collect::<Vec<_>>().join(" and ");
        let selection = columns
            .only
            .iter()
            .map(|(column, text)| format!(" where {} is {}", header.describe(*column), shown(text)));
        let mut record = Self {
            columns: format!(
                "{} along {along_names}{}",
                header.describe(columns.value),
                selection.collect::<String>()
            ),
            along: if columns.along == [0] { "the first column".into() } else { along_names },
            has_inline_offsets: columns.along.iter().all(|&column| layout.kinds[column] != Kind::Zone)
                && matches!(&places, Places::Dates(stamps) if stamps.iter().any(|stamp| stamp.offset.is_some_and(|offset| offset != Offset::UTC))),
            readings: readings(&values, read, options.missing.as_deref()),
            options,
            rows,
            places,
            values,
            labels,
        };
        record.put_in_rising_order();
        let stated = || {
            columns.along.iter().filter(|_| header.exists()).find_map(|&column| zone_in(header.name(column)))
        };
        options.time_zone.clone().or_else(stated).map_or(Ok(()), |zone| record.place_in(&zone))?;
        Ok(record)
    }

    fn put_in_rising_order(&mut self) {
        fn reverse_if_falling<T, K: PartialOrd>(items: &mut [T], key: impl Fn(&T) -> K) -> bool {
            let falls = items.windows(2).filter(|pair| key(&pair[0]) > key(&pair[1])).count();
            let is_falling = falls > items.windows(2).filter(|pair| key(&pair[0]) < key(&pair[1])).count();
            if is_falling {
                items.reverse();
            }
            is_falling
        }
        let was_falling = match &mut self.places {
            Places::Numbers(places) | Places::Durations(places) => reverse_if_falling(places, |place| *place),
            Places::Dates(stamps) => reverse_if_falling(stamps, |stamp| stamp.civil),
        };
        if was_falling {
            self.rows.reverse();
            self.values.reverse();
            self.readings.reverse();
            self.labels.reverse();
        }
    }

    fn place_in(&mut self, zone: &TimeZone) -> Result<()> {
        let Places::Dates(stamps) = &mut self.places else { return Ok(()) };
        dates::place_in(zone, stamps).map_err(|row| {
            let cause = "this time does not exist in the zone, since summer time skips it; for a record in standard time, give `time_zone` as an offset such as \"+01:00\"";
            error_in(self.rows[row].number, cause)
        })
    }

    /// The first date, if the table has dates.
    pub fn first_date(&self) -> Option<Moment> {
        let Places::Dates(stamps) = &self.places else { return None };
        Some(Moment { civil: stamps[0].civil, zone: stamps[0].offset.map(TimeZone::fixed) })
    }

    /// Whether x or t is a plain number, whose unit the table does not tell.
    pub fn has_plain_places(&self) -> bool {
        matches!(self.places, Places::Numbers(_))
    }

    /// The zone in which this table's clock shows `moment`, which has none of its own. None if the table has none either.
    pub fn zone_for(&self, moment: &Moment) -> Result<Option<TimeZone>> {
        let Places::Dates(stamps) = &self.places else { return Ok(None) };
        let zone = dates::offset_at(stamps, moment.civil).map(TimeZone::fixed);
        if self.has_inline_offsets {
            let example = moment.or_in(zone.as_ref());
            return Err(Error::input(format!(
                "its dates have a zone, but domain.start_time has none; add one, as in \"{example}\" or \"{moment} UTC\""
            )));
        }
        Ok(self.options.time_zone.clone().or(zone))
    }

    /// The rows that serve a run over `span`. Dates become the seconds since `start`.
    pub fn rows(mut self, start: Option<&Moment>, span: [f64; 2]) -> Result<Rows> {
        // Under a fixed offset the table shares the start's clock as it is.
        if let Some(zone) =
            start.and_then(|start| start.zone.as_ref()).filter(|zone| zone.to_fixed_offset().is_err())
        {
            self.place_in(zone)?;
        }
        let first_date = self.first_date();
        let places = match (self.places, start) {
            (Places::Dates(stamps), Some(start)) => {
                let seconds = dates::seconds_since(start, &stamps);
                let matters = |row: &usize| (span[0]..span[1]).contains(&seconds[*row]);
                if let Some(row) =
                    (0..stamps.len()).filter(matters).find(|&row| dates::seems_to_change_clock(&stamps, row))
                {
                    let cause = "the clock seems to change for summer time; give the table a `time_zone`, such as \"Europe/Berlin\", or \"UTC\" for a clock that does not";
                    return Err(error_in(self.rows[row + 1].number, cause));
                }
                seconds
            }
            (Places::Dates(_), None) => {
                let example = first_date.map(|date| date.to_string()).unwrap_or_default();
                return Err(Error::input(format!(
                    "it has dates, so the problem needs one too: add start_time = \"{example}\" to [domain]. t is then the elapsed time since that date, in seconds"
                )));
            }
            (Places::Durations(_), Some(start)) if start.civil != start.civil.start_of_day() => {
                return Err(Error::input(
                    "its times have no dates, and may be times of day or elapsed times; add the dates, or give seconds",
                ));
            }
            (Places::Numbers(places) | Places::Durations(places), _) => places,
        };
        let Self { rows, values, readings, labels, along, options, .. } = self;
        Series { places, rows, values, readings, labels, along }.fitted(span, options.gaps)
    }
}
