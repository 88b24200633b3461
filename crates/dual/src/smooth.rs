//! The dual of a smooth scheme.

use serde::{Deserialize, Serialize};
use slackwater_adjoint::Memo;
use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_grid::reduce::max_abs;
use slackwater_indicators::Observer;
use slackwater_store::{IndicatorRows, Journal, PhiWriter, Solution, Stored, View, Writer};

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

/// Writes φ, and on a line w, at the times at which the solution is saved. The indicators need the dual at each stage, which no file
/// holds, so they are summed here. Returns the sensitivity at the start.
pub fn solve<F: Stored>(
    solution: &Solution<F>,
    file: &mut Writer,
    journal: &mut Journal<Entry>,
    progress: Progress,
) -> Result<Vec<f64>> {
    let Solution { problem, model, meshes, times, saved, .. } = solution;
    let variations = problem.variations(*model, meshes)?;
    let (mut sweep, mut duals) = (solution.sweep()?, PhiWriter::new(solution, file)?);
    let mut indicators = IndicatorRows::new(solution, file)?;
    let mut record = |found: &Found| match found {
        Found::Indicators { step, eta } => indicators.write(solution, *step, eta.each_ref()),
        Found::Dual { row, phi, w } => duals.write(*row, phi, w.as_deref()),
    };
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
    record(&dual_at(last, &sweep)?)?;
    let mut observer = Observer::new(*model, &mut sweep, (meshes, times), &variations, &[]);
    while let Some(entry) = journal.read() {
        entry.found.iter().try_for_each(&mut record)?;
        observer.enter(&mut sweep, times.times()[saved[entry.row]], &solution.state(entry.row)?);
        let mut memo = Memo::Reading(&entry.memo);
        sweep.remember(&mut memo);
        observer.remember(&mut memo);
        last = entry.row;
    }
    solution.backwards_from(last, |step, slab| {
        observer.step_back(&mut sweep, slab.step, [slab.start, slab.end], &[])?;
        let row = saved.binary_search(&step).ok();
        let dual = row.map(|row| dual_at(row, &sweep)).transpose()?;
        observer.add_step(&mut sweep, step, slab.start)?;
        let indicators = solution
            .is_full()
            .then(|| Found::Indicators { step, eta: observer.indicators().map(Vec::clone) });
        for found in dual.into_iter().chain(indicators) {
            record(&found)?;
            journal.pending.found.extend(journal.active.then_some(found));
        }
        if let Some(row) = row.filter(|&row| row > 0 && observer.may_pause(step) && journal.is_due()) {
            let mut memo = Memo::Writing(&mut journal.pending.memo);
            sweep.remember(&mut memo);
            observer.remember(&mut memo);
            journal.pending.row = row;
            journal.write();
        }
        Ok(())
    })?;
    let hash = indicators.finish().and(duals.finish())?;
    file.keep_sums(&observer.finish(&sweep), &hash)?;
    Ok(View::new(meshes, 0).modes(0, &F::sensitivity(&sweep)).into())
}
