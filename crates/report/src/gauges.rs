//! The time series at the gauges, as a table and as plots.

use crate::axis::{Axis, linear, time};
use crate::page::Figure;
use crate::plot::{Series, curves};
use crate::zoom;
use slackwater_data::STATE;
use slackwater_error::{Error, Result, digits};
use slackwater_folder::Folder;
use slackwater_problem::{Problem, with_model};
use slackwater_scheme::{Method, Place, Shocks};
use slackwater_store::{Format, Outcome, Reader, Solution, Stored};

/// A plot tells only so many curves apart, and a page has room for only so many.
const MAX_CURVES: usize = 4;
const MAX_PLOTS: usize = 5;

pub struct Gauges<'a> {
    problem: &'a Problem,
    /// The ends of the steps.
    times: Vec<f64>,
    /// For each name of the state, and each gauge, its values at those times.
    series: Vec<(&'a str, Vec<Vec<f64>>)>,
}

impl<'a> Gauges<'a> {
    /// None if the problem has no gauge.
    pub fn of_last_level(folder: &Folder, outcome: &Outcome, problem: &'a Problem) -> Result<Option<Self>> {
        if problem.settings.gauges.is_empty() {
            return Ok(None);
        }
        let file = folder.level(outcome.levels.len().saturating_sub(1)).open(Format::Forward)?;
        with_model!(problem, |model| Self::read(&file, problem, model)).map(Some)
    }

    fn read(file: &Reader, problem: &'a Problem, model: &impl Stored) -> Result<Self> {
        let (solution, places) = (Solution::new(file, problem, model)?, &problem.settings.gauges);
        let method = Some(solution.method)
            .filter(|method| method.is_smooth())
            .unwrap_or(Method::new(solution.method.degree, Shocks::None));
        let (probes, states) = solution.series(method, places)?;
        let times = solution.times.times().to_vec();
        let names =
            problem.names.iter().filter(|(name, formula)| formula.variables() >> STATE != 0 && name != "bed");
        let mut series: Vec<_> = names.clone().map(|(name, _)| (name.as_str(), vec![])).collect();
        for gauge in 0..places.len() {
            let own = states.chunks_exact(model.m()).skip(gauge).step_by(places.len());
            for ((_, formula), (_, series)) in names.clone().zip(&mut series) {
                series.push(own.clone().map(|state| probes.value(gauge, formula, state)).collect());
            }
        }
        Ok(Self { problem, times, series })
    }

    fn show(&self, place: Place, count: usize) -> String {
        let [x, y] = place.map(|own| digits(own, count));
        if self.problem.model.dimensions() == 1 { x } else { format!("({x}, {y})") }
    }

    pub fn csv(&self) -> Result<String> {
        let (clock, places) = (self.problem.model.clock(), &self.problem.settings.gauges);
        let columns = || {
            (0..places.len())
                .flat_map(|gauge| self.series.iter().map(move |(name, series)| (name, gauge, &series[gauge])))
        };
        let mut writer = csv::Writer::from_writer(vec![]);
        let of_time = ["t".to_owned()].into_iter().chain(clock.date.as_ref().map(|_| "date".into()));
        let heading = of_time
            .chain(columns().map(|(name, gauge, _)| format!("{name} at {}", self.show(places[gauge], 12))));
        writer.write_record(heading).map_err(Error::system)?;
        for (row, &t) in self.times.iter().enumerate() {
            let date = clock
                .date
                .as_ref()
                .map(|start| start.after(t.round()).map_or(String::new(), |date| date.to_string()));
            let cells = [format!("{:?}", clock.origin + t)].into_iter().chain(date);
            writer
                .write_record(cells.chain(columns().map(|(.., values)| format!("{:?}", values[row]))))
                .map_err(Error::system)?;
        }
        String::from_utf8(writer.into_inner().map_err(Error::system)?).map_err(Error::failed)
    }

    pub(crate) fn figures(&self) -> Vec<Figure> {
        let Problem { model, settings, .. } = self.problem;
        let in_time = time(model.clock(), model.end_time());
        let plot = |(name, series): &(&str, Vec<Vec<f64>>), across: Axis| {
            let curve = |(place, values): (&Place, &Vec<f64>)| Series {
                name: format!(
                    "{}{}",
                    if model.dimensions() == 1 { "x = " } else { "" },
                    self.show(*place, 6)
                ),
                points: self.times.iter().copied().zip(values.iter().copied()).collect(),
                joined: true,
            };
            let shown = settings
                .gauges
                .iter()
                .zip(series)
                .step_by(series.len().div_ceil(MAX_CURVES))
                .map(curve)
                .collect();
            curves([across, linear(name)], shown)
        };
        let whole = |own: &(&str, _)| {
            Figure::new(&format!("gauges-{}", own.0), &format!("{} at the gauges", own.0), plot(own, in_time))
        };
        let zooms = |own @ (name, series): &(&str, Vec<Vec<f64>>)| {
            let rows: Vec<Vec<f64>> =
                (0..self.times.len()).map(|row| series.iter().map(|values| values[row]).collect()).collect();
            let figure = |(number, span): (usize, [f64; 2])| {
                let caption = format!("{name} at the gauges, while something happens");
                Figure::new(&format!("gauges-zoom-{}", number + 1), &caption, plot(own, in_time.over(span)))
            };
            zoom::of_rows(&self.times, &rows).into_iter().enumerate().filter_map(figure).collect::<Vec<_>>()
        };
        // A water level says more than an area.
        let ranked = |is_first: bool| {
            self.series.iter().filter(move |(name, _)| ["surface", "discharge"].contains(name) == is_first)
        };
        let all = || ranked(true).chain(ranked(false));
        all().take(MAX_PLOTS).filter_map(whole).chain(all().take(1).flat_map(zooms)).collect()
    }
}
