//! The indicators of each cell and step, which only full storage keeps.

use slackwater_error::Result;
use slackwater_store::{Dataset, RowWriter, Solution, Writer};

pub struct IndicatorRows(Vec<RowWriter>);

impl IndicatorRows {
    pub fn new(solution: &Solution, file: &mut Writer) -> Result<Self> {
        let datasets = [Dataset::ETA_K, Dataset::ETA_H].into_iter().filter(|_| solution.is_full());
        datasets.map(|dataset| file.rows(dataset, solution.times.count())).collect::<Result<_>>().map(Self)
    }

    /// Takes η_k and η_h of one step.
    pub fn write(&mut self, step: usize, indicators: [&Vec<f64>; 2]) -> Result<()> {
        self.0
            .iter_mut()
            .zip(indicators)
            .try_for_each(|(rows, eta)| rows.row(step).map(|row| row.copy_from_slice(eta)))
    }

    pub fn finish(self) -> Result<()> {
        self.0.into_iter().try_for_each(RowWriter::finish)
    }
}
