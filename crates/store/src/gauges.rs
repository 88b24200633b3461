//! The states at the goals' gauges after every step. Without them, a file that leaves out steps has to be recomputed for its series.

use crate::{Dataset, Reader, Writer};
use slackwater_error::Result;
use slackwater_scheme::Place;

const PLACES: [Dataset; 2] = [Dataset::GAUGE_X, Dataset::GAUGE_Y];

fn coordinates(places: &[Place], axis: usize) -> Vec<f64> {
    places.iter().map(|place| place[axis]).collect()
}

impl Writer<'_> {
    /// At each time, the `states` have that at each of the gauges.
    pub fn write_gauges(&mut self, states: &[f64]) -> Result<()> {
        let places = self.problem.model.gauge_places();
        if places.is_empty() {
            return Ok(());
        }
        (0..).zip(PLACES).try_for_each(|(axis, dataset)| self.write(dataset, &coordinates(&places, axis)))?;
        let of_times = states.chunks_exact(places.len() * self.problem.model.m());
        let mut rows = self.rows(Dataset::U_GAUGE, of_times.len())?;
        for (index, states) in of_times.enumerate() {
            rows.row(index)?.copy_from_slice(states);
        }
        rows.finish()
    }
}

impl Reader {
    /// Those at some of the places. None unless the file has them for each of these and so many times, and they end with the `last` ones that its solution shows.
    pub(crate) fn gauges(&self, places: &[Place], times: usize, last: &[f64]) -> Option<Vec<f64>> {
        let read = |dataset: Dataset| self.has(dataset).then(|| self.numbers(dataset.name).ok())?;
        let ([all_x, all_y], all) = (PLACES.map(read), read(Dataset::U_GAUGE)?);
        let kept: Vec<Place> = all_x?.into_iter().zip(all_y?).map(Place::from).collect();
        let gauges = places.iter().map(|place| kept.iter().position(|own| own == place));
        let (gauges, m) = (gauges.collect::<Option<Vec<_>>>()?, last.len().checked_div(places.len())?);
        (all.len() == times * kept.len() * m).then_some(())?;
        let of_times = all.chunks_exact(kept.len() * m);
        let states =
            of_times.flat_map(|states| gauges.iter().flat_map(move |gauge| &states[gauge * m..][..m]));
        Some(states.copied().collect::<Vec<_>>()).filter(|states| states.ends_with(last))
    }
}
