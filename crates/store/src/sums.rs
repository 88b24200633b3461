//! The indicators' sums in a file. `dual` keeps them, so that `estimate` need not sweep again.

use crate::layout::Dataset;
use crate::phi::PhiHash;
use crate::reader::Reader;
use crate::windows::in_a_row;
use crate::writer::Writer;
use serde::{Deserialize, Serialize};
use slackwater_error::Result;
use slackwater_grid::{Cells, Meshes, TimeGrid};
use slackwater_indicators::{Derivative, Series, Span, Sums, Totals};

const ATTRIBUTE: &str = "indicators";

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
        if !series.spans.is_empty() {
            self.write(
                Dataset::SPAN_STEP,
                &series.spans.iter().map(|span| span.first_step as i64).collect::<Vec<_>>(),
            )?;
            self.write(
                Dataset::SPAN_ERROR,
                &series.spans.iter().flat_map(|span| &span.errors).copied().collect::<Vec<_>>(),
            )?;
        }
        self.write(Dataset::CELL_ERROR, &series.cell_error)
    }

    pub fn keep_sums(&mut self, sums: &Sums, phi: &PhiHash) -> Result<()> {
        self.write_series(&sums.series)?;
        let (first, others, gradients) = (sums.totals[0], sums.totals[1..].into(), sums.gradients.clone());
        self.write_json(ATTRIBUTE, &Kept { first, others, gradients, phi_hash: phi.text() })
    }
}

impl Reader {
    /// The errors in space, span by span. There are none if the file has only their sum.
    pub fn spans(&self, meshes: &Meshes<impl Cells>, times: &TimeGrid) -> Result<Vec<Span>> {
        if !self.has(Dataset::SPAN_STEP) {
            return Ok(vec![]);
        }
        let firsts = self.first_steps(Dataset::SPAN_STEP, times)?;
        let cells = || firsts.iter().map(|&first| meshes.at(times.times()[first]).cells());
        let errors = self.magnitudes(Dataset::SPAN_ERROR, cells().sum(), "cell of each span")?;
        Ok(firsts
            .iter()
            .zip(in_a_row(cells()))
            .map(|(&first_step, own)| Span { first_step, errors: errors[own].into() })
            .collect())
    }

    /// The sums that this dual file keeps, unless its φ has changed since.
    pub fn sums(
        &self,
        meshes: &Meshes<impl Cells>,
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
            cell_error: self.magnitudes(Dataset::CELL_ERROR, meshes.common.cells(), "cell")?,
            spans: self.spans(meshes, times)?,
        };
        Ok(Some(Sums { totals: [vec![first], others].concat(), gradients, series }))
    }
}
