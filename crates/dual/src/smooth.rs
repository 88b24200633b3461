//! The dual of a smooth scheme.

use serde::{Deserialize, Serialize};
use slackwater_adjoint::Memo;
use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_grid::reduce::max_abs;
use slackwater_indicators::Observer;
use slackwater_store::{Dataset, IndicatorRows, Journal, PhiHash, RowWriter, Solution, Stored, Writer};

/// What the sweep gives to the file.
#[derive(Serialize, Deserialize)]
enum Found {
    /// At a saved time, φ for each goal and on a line w.
    Dual {
        row: usize,
        phi: Vec<Vec<f64>>,
        w: Option<Vec<f64>>,
    },
    Indicators {
        step: usize,
        eta: [Vec<f64>; 2],
    },
}

#[derive(Default, Serialize, Deserialize)]
pub struct Entry {
    found: Vec<Found>,
    /// The saved state at which the sweep stands, and its [`Memo`].
    row: usize,
    memo: Vec<u8>,
}

struct Recorder {
    duals: Vec<RowWriter>,
    indicators: IndicatorRows,
    hash: PhiHash,
}

impl Recorder {
    fn new<F: Stored>(solution: &Solution<F>, file: &mut Writer) -> Result<Self> {
        let datasets = [Dataset::W, Dataset::PHI, Dataset::PHI_OTHERS]
            .into_iter()
            .take(solution.model.goal_count() + 1)
            .skip(usize::from(solution.model.dimensions() > 1));
        Ok(Self {
            duals: datasets.map(|dataset| file.rows(dataset, solution.saved.len())).collect::<Result<_>>()?,
            indicators: IndicatorRows::new(solution, file)?,
            hash: PhiHash::default(),
        })
    }

    fn add(&mut self, found: &Found) -> Result<()> {
        match found {
            Found::Indicators { step, eta } => self.indicators.write(*step, eta.each_ref()),
            Found::Dual { row, phi, w } => {
                phi.iter().for_each(|phi| self.hash.add(phi));
                let others = phi[1..].concat();
                let mut datasets = self.duals.iter_mut().zip(w.iter().chain([&phi[0], &others]));
                datasets.try_for_each(|(rows, values)| rows.row(*row).map(|row| row.copy_from_slice(values)))
            }
        }
    }
}

/// Writes φ, and on a line w, at the times at which the solution is saved. The indicators need the dual at each stage, which no file
/// holds, so they are summed here. Returns the sensitivity at the start.
pub fn solve<F: Stored>(
    solution: &Solution<F>,
    file: &mut Writer,
    journal: &mut Journal<Entry>,
    progress: Progress,
) -> Result<Vec<f64>> {
    let Solution { problem, model, mesh, times, saved, .. } = solution;
    let variations = problem.variations(*model, mesh)?;
    let (mut sweep, mut recorder) = (solution.sweep()?, Recorder::new(solution, file)?);
    let dual_at = |row: usize, sweep: &_| {
        let (w, phi) = (F::dual_gradient(sweep), sweep.phi());
        if !phi.iter().all(|phi| max_abs(phi).is_finite()) {
            let when = model.clock().show(times.times()[saved[row]]);
            return Err(Error::failed(format!("the dual solution stops being finite at {when}")));
        }
        progress(1.0 - saved[row] as f64 / times.count() as f64);
        Ok(Found::Dual { row, phi, w })
    };
    let mut last = saved.len() - 1;
    recorder.add(&dual_at(last, &sweep)?)?;
    let mut observer = Observer::new(*model, &mut sweep, times, &variations, &[]);
    while let Some(entry) = journal.read() {
        entry.found.iter().try_for_each(|found| recorder.add(found))?;
        let mut memo = Memo::Reading(&entry.memo);
        sweep.remember(&mut memo);
        observer.remember(&mut memo);
        last = entry.row;
    }
    solution.backwards_from(last, |step, slab| {
        sweep.step_back(slab.step, slab.start, &[])?;
        let row = saved.binary_search(&step).ok();
        let dual = row.map(|row| dual_at(row, &sweep)).transpose()?;
        observer.add_step(&mut sweep, step, slab.start)?;
        let indicators = solution
            .is_full()
            .then(|| Found::Indicators { step, eta: observer.indicators().map(Vec::clone) });
        for found in dual.into_iter().chain(indicators) {
            recorder.add(&found)?;
            journal.pending.found.extend(journal.active.then_some(found));
        }
        if let Some(row) = row.filter(|&row| row > 0 && journal.is_due()) {
            let mut memo = Memo::Writing(&mut journal.pending.memo);
            sweep.remember(&mut memo);
            observer.remember(&mut memo);
            journal.pending.row = row;
            journal.write();
        }
        Ok(())
    })?;
    recorder.duals.into_iter().try_for_each(RowWriter::finish).and(recorder.indicators.finish())?;
    file.keep_sums(&observer.finish(&sweep), &recorder.hash).map(|()| F::sensitivity(&sweep))
}
