//! The datasets that the backward sweep of a smooth scheme fills row by row.

use crate::layout::Dataset;
use crate::reader::{Reader, RowReader};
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

    /// Takes η_k and η_h of one step.
    pub fn write(&mut self, step: usize, indicators: [&Vec<f64>; 2]) -> Result<()> {
        self.0
            .iter_mut()
            .zip(indicators)
            .try_for_each(|(rows, eta)| rows.row(step).map(|row| row.copy_from_slice(eta)))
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

/// The φ of the goals in a dual's file. Another program may have written only that of the first.
pub struct PhiRows<'a> {
    first: RowReader<'a>,
    others: Option<RowReader<'a>>,
}

impl<'a> PhiRows<'a> {
    pub fn new(solution: &Solution<impl Stored>, dual: &'a Reader) -> Result<Self> {
        let others =
            dual.has(Dataset::PHI_OTHERS).then(|| solution.rows(dual, Dataset::PHI_OTHERS)).transpose()?;
        Ok(Self { first: solution.rows(dual, Dataset::PHI)?, others })
    }

    /// For each goal that the file has.
    pub fn row(&mut self, row: usize) -> Result<Vec<Vec<f64>>> {
        let first = self.first.row(row)?;
        let others = self.others.as_mut().map_or(Ok(&[][..]), |others| others.row(row))?;
        Ok([first].into_iter().chain(others.chunks_exact(first.len())).map(<[f64]>::to_vec).collect())
    }
}
