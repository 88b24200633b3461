//! The indicators, which the backward sweep fills row by row.

use crate::layout::Dataset;
use crate::reader::Reader;
use crate::shape::Stored;
use crate::solution::Solution;
use crate::writer::{RowWriter, Writer};
use slackwater_error::Result;

const INDICATORS: [Dataset; 2] = [Dataset::ETA_K, Dataset::ETA_H];

/// The indicators of each cell and step, which only full storage keeps.
pub struct IndicatorRows(Vec<RowWriter>);

impl IndicatorRows {
    pub fn new(solution: &Solution<impl Stored>, file: &mut Writer) -> Result<Self> {
        let datasets = INDICATORS.into_iter().filter(|_| solution.is_full());
        datasets.map(|dataset| file.rows(dataset, solution.times.count())).collect::<Result<_>>().map(Self)
    }

    /// Takes η_k and η_h of one step, on the mesh of its window.
    pub fn write(
        &mut self,
        solution: &Solution<impl Stored>,
        step: usize,
        indicators: [&Vec<f64>; 2],
    ) -> Result<()> {
        for (rows, eta) in self.0.iter_mut().zip(indicators) {
            let row = rows.row(step)?;
            row.fill(0.0);
            solution.meshes.add_to_common(solution.meshes.window_at(solution.times.times()[step]), eta, row);
        }
        Ok(())
    }

    /// Takes all rows from the dual's file.
    pub fn copy(mut self, solution: &Solution<impl Stored>, dual: &Reader) -> Result<()> {
        for (rows, dataset) in self.0.iter_mut().zip(INDICATORS) {
            let mut given = solution.rows(dual, dataset)?;
            (0..solution.times.count()).try_for_each(|step| {
                given.row(step).and_then(|given| rows.row(step).map(|row| row.copy_from_slice(given)))
            })?;
        }
        self.finish()
    }

    pub fn finish(self) -> Result<()> {
        self.0.into_iter().try_for_each(RowWriter::finish)
    }
}
