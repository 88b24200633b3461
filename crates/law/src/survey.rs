//! The cross-sections along a channel, as a problem file gives them.

use crate::kind::Reading;
use crate::section::Section;
use slackwater_data::{Places, Profile};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief, digits};

pub struct Station {
    place: f64,
    /// The elevation of its lowest point.
    bed: f64,
    section: Section,
}

pub enum Outline {
    Trapezoid {
        width: Profile,
        side_slope: Profile,
    },
    /// In rising x.
    Surveyed(Vec<Station>),
}

fn station(entry: &Entry, points: &[[f64; 3]]) -> Result<Station> {
    let place = points[0][0];
    let refuse = |cause: String| entry.error(format!("the section at station {} {cause}", digits(place, 12)));
    let bed = points.iter().map(|[.., elevation]| *elevation).fold(f64::INFINITY, f64::min);
    let mut outline: Vec<[f64; 2]> =
        points.iter().map(|&[_, offset, elevation]| [offset, elevation - bed]).collect();
    if outline[0][0] > outline[outline.len() - 1][0] {
        outline.reverse();
    }
    if let Some(pair) = outline.windows(2).find(|pair| pair[1][0] < pair[0][0]) {
        let [first, second] = [pair[0][0], pair[1][0]].map(brief);
        return Err(refuse(format!(
            "has the offsets {first} and {second} out of order; list its points from bank to bank"
        )));
    }
    if outline[0][0] == outline[outline.len() - 1][0] {
        return Err(refuse("has no width; it needs points at two offsets at least".into()));
    }
    Ok(Station { place, bed, section: Section::surveyed(&outline) })
}

fn stations(entry: &Entry, [left, right]: [f64; 2]) -> Result<Vec<Station>> {
    let point = |row: &Entry| {
        <[f64; 3]>::try_from(row.list(Entry::number)?)
            .map_err(|_| row.expected("[station, offset, elevation]"))
    };
    if !entry.value.is_some_and(toml::Value::is_array) {
        return Err(entry.expected("{ table = \"file.csv\" }, or a list of [station, offset, elevation]"));
    }
    let points = entry.list(point)?;
    let mut sections: Vec<&[[f64; 3]]> = points.chunk_by(|a, b| a[0] == b[0]).collect();
    let falls = sections.windows(2).filter(|pair| pair[1][0][0] < pair[0][0][0]).count();
    let is_falling = 2 * falls >= sections.len();
    if let Some(pair) = sections.windows(2).find(|pair| (pair[1][0][0] < pair[0][0][0]) != is_falling) {
        let [before, after] = [pair[0][0][0], pair[1][0][0]].map(|place| digits(place, 12));
        return Err(
            entry.error(format!("the sections are out of order: station {after} follows station {before}"))
        );
    }
    if is_falling {
        sections.reverse();
    }
    let stations = sections.into_iter().map(|points| station(entry, points)).collect::<Result<Vec<_>>>()?;
    let slack = 1e-12 * (right - left);
    match &stations[..] {
        [first, .., last] if first.place <= left + slack && last.place >= right - slack => Ok(stations),
        [first, .., last] => {
            let [from, to, left, right] =
                [first.place, last.place, left, right].map(|place| digits(place, 12));
            Err(entry.error(format!(
                "the stations run from {from} to {to}, but must cover x from {left} to {right}"
            )))
        }
        _ => Err(entry.error("a channel needs sections at two stations at least")),
    }
}

impl Outline {
    pub fn read(reading: &Reading) -> Result<Self> {
        let [sections, bed, width, side_slope] =
            ["sections", "bed", "width", "side_slope"].map(|key| reading.equation.get(key));
        if sections.value.is_some() {
            return match [bed, width, side_slope].iter().find(|entry| entry.value.is_some()) {
                Some(other) => Err(other.error("goes with a trapezoid, and `sections` has the whole shape")),
                None => stations(&sections, reading.domain).map(Self::Surveyed),
            };
        }
        if width.value.is_none() && side_slope.value.is_none() {
            return Err(
                width.error("is missing; give the `width` and `side_slope` of a trapezoid, or `sections`")
            );
        }
        let read = |entry: &Entry| match entry.optional(reading.quantity)?.unwrap_or(Profile::constant(0.0)) {
            profile if profile.range()[0] >= 0.0 => Ok(profile),
            profile => {
                Err(entry.error(format!("must not be negative, but falls to {}", brief(profile.range()[0]))))
            }
        };
        let (of_bottom, of_sides) = (read(&width)?, read(&side_slope)?);
        if of_bottom.range()[0] == 0.0 && of_sides.range()[0] == 0.0 {
            return Err(width.error("must be positive, unless `side_slope` is"));
        }
        Ok(Self::Trapezoid { width: of_bottom, side_slope: of_sides })
    }

    pub fn profiles(&self) -> Vec<&Profile> {
        match self {
            Self::Trapezoid { width, side_slope } => vec![width, side_slope],
            Self::Surveyed(_) => vec![],
        }
    }

    pub fn stations(&self) -> Vec<[f64; 2]> {
        match self {
            Self::Trapezoid { .. } => vec![],
            Self::Surveyed(stations) => stations.iter().map(|station| [station.place, station.bed]).collect(),
        }
    }

    pub fn sections(&self, places: Places) -> Vec<Section> {
        match self {
            Self::Trapezoid { width, side_slope } => {
                let both = places.sample(width).into_iter().zip(places.sample(side_slope));
                both.map(|(width, side_slope)| Section::trapezoid(width, side_slope)).collect()
            }
            Self::Surveyed(stations) => {
                let between = |x: f64| {
                    let next =
                        stations.partition_point(|station| station.place <= x).clamp(1, stations.len() - 1);
                    let (before, after) = (&stations[next - 1], &stations[next]);
                    before.section.towards(&after.section, (x - before.place) / (after.place - before.place))
                };
                places.positions().into_iter().map(between).collect()
            }
        }
    }
}
