//! The spans of steps over which the errors in each cell are summed, to guide the next local meshes.

use crate::fronts;
use crate::sums::Span;
use crate::tally::Tally;
use serde::{Deserialize, Serialize};
use slackwater_adjoint::Sweep;
use slackwater_scheme::Semidiscrete;

/// In a span the fastest wave crosses so many cells, as long as all spans together have no more than so many values.
const CELLS_CROSSED: f64 = 2.0;
const MAX_VALUES: f64 = 1e6;

#[derive(Default, Serialize, Deserialize)]
pub struct Spans {
    /// How many of the narrowest cells the fastest wave has crossed in the open span, if there is one.
    crossed: Option<f64>,
    /// For each span from the last on, the cells that must stay among the finest.
    fragile: Vec<Vec<usize>>,
}

impl Spans {
    pub fn is_closed(&self) -> bool {
        self.crossed.is_none()
    }

    pub fn close(&mut self) {
        self.crossed = None;
    }

    pub fn open(&mut self, fragile: Vec<usize>) {
        self.crossed = Some(0.0);
        self.fragile.push(fragile);
    }

    /// Adds a step of this CFL number, in a run of about so many cells times steps.
    pub fn advance(&mut self, cfl: f64, size: usize) {
        let crossed = self.crossed.map(|crossed| crossed + cfl.min(CELLS_CROSSED * MAX_VALUES / size as f64));
        self.crossed = crossed.filter(|&crossed| crossed < CELLS_CROSSED);
    }

    /// Gives each fragile cell the `whole` error, for which no budget of the coarser cells has room. The spans are in the order of time.
    pub fn mark_fragile(&self, whole: f64, spans: &mut [Span]) {
        for (span, cells) in spans.iter_mut().rev().zip(&self.fragile) {
            cells.iter().for_each(|&cell| span.errors[cell] += whole);
        }
    }
}

/// Opens a span for each goal, at the sweep's step of a run of so many. That has the stored state `start`. `finest` gives the width
/// of the finest cells as a share of each cell's own.
pub fn open_in_tallies<R: Semidiscrete>(
    tallies: &mut [Tally],
    (sweep, start): (&mut Sweep<R>, &[f64]),
    steps: usize,
    finest: impl Fn(usize) -> f64,
) {
    let (cells, method) = (sweep.residual().mesh().cells(), sweep.residual().method());
    tallies.iter_mut().for_each(|tally| tally.open_span(cells));
    if !method.has_widths() {
        return;
    }
    let viscosities =
        fronts::WIDENINGS.map(|widening| sweep.integrator.residual.viscosities(&sweep.start, widening));
    // A front is lost only once, so each step has an equal share of that.
    let (residual, share, k) = (sweep.residual(), fronts::LOSSES / steps as f64, sweep.step.k());
    for (tally, phi) in tallies.iter_mut().zip(sweep.phi()) {
        let felt = fronts::felt(residual.setup(), (residual.mesh(), method.degree), [start, &phi], &finest);
        let onsets = fronts::onsets(residual, &viscosities, [start, &phi]);
        tally.fronts.push(felt.iter().zip(onsets).map(|(felt, onset)| share * felt + k * onset).collect());
    }
}
