//! The indicators' sums in a file. `dual` keeps them, so that `estimate` need not sweep again.

use crate::layout::Dataset;
use crate::reader::Reader;
use crate::writer::Writer;
use serde::{Deserialize, Serialize};
use slackwater_error::Result;
use slackwater_grid::TimeGrid;
use slackwater_indicators::{Derivative, Series, Sums, Totals};
use xxhash_rust::xxh3::Xxh3;

const ATTRIBUTE: &str = "indicators";

/// The hash of the rows of φ from the last to the first, which ties the sums to them.
#[derive(Default)]
pub struct PhiHash(Xxh3);

impl PhiHash {
    pub fn add(&mut self, row: &[f64]) {
        row.chunks(4096).for_each(|part| {
            self.0.update(part.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened())
        });
    }

    fn text(&self) -> String {
        format!("{:032x}", self.0.digest128())
    }
}

#[derive(Serialize, Deserialize)]
struct Kept {
    #[serde(flatten)]
    first: Totals,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    others: Vec<Totals>,
    #[serde(default)]
    gradients: Vec<Vec<Derivative>>,
    phi_hash: String,
}

impl Writer<'_> {
    pub fn write_series(&mut self, series: &Series) -> Result<()> {
        self.write(Dataset::DENSITY_K, &series.density_k)?;
        self.write(Dataset::DENSITY_H, &series.density_h)?;
        self.write(Dataset::SPEED, &series.speed)?;
        self.write(Dataset::VISCOUS_SPEED, &series.viscous_speed)?;
        self.write(Dataset::STIFFNESS, &series.stiffness)?;
        self.write(Dataset::CELL_ERROR, &series.cell_error)
    }

    pub fn keep_sums(&mut self, sums: &Sums, phi: &PhiHash) -> Result<()> {
        self.write_series(&sums.series)?;
        let (first, others, gradients) = (sums.totals[0], sums.totals[1..].into(), sums.gradients.clone());
        self.write_json(ATTRIBUTE, &Kept { first, others, gradients, phi_hash: phi.text() })
    }
}

impl Reader {
    /// The sums that this dual file keeps, unless its φ has changed since.
    pub fn sums(
        &self,
        cells: usize,
        times: &TimeGrid,
        phi: impl FnOnce() -> Result<PhiHash>,
    ) -> Result<Option<Sums>> {
        let Ok(Kept { first, others, gradients, phi_hash }) = self.json(ATTRIBUTE) else { return Ok(None) };
        if phi()?.text() != phi_hash {
            return Ok(None);
        }
        let series = Series {
            density_k: self.series(Dataset::DENSITY_K, times)?,
            density_h: self.series(Dataset::DENSITY_H, times)?,
            speed: self.series(Dataset::SPEED, times)?,
            viscous_speed: self.series(Dataset::VISCOUS_SPEED, times)?,
            stiffness: self.series(Dataset::STIFFNESS, times)?,
            cell_error: self.magnitudes(Dataset::CELL_ERROR, cells, "cell")?,
        };
        Ok(Some(Sums { totals: [vec![first], others].concat(), gradients, series }))
    }
}
