//! The dual of a smooth scheme.

use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_grid::reduce::max_abs;
use slackwater_indicators::Observer;
use slackwater_store::{Dataset, IndicatorRows, PhiHash, RowWriter, Solution, Stored, Writer};

/// Writes φ, and on a line w, at the times at which the solution is saved. The indicators need the dual at each stage, which no file
/// holds, so they are summed here. Returns the sensitivity at the start.
pub fn solve<F: Stored>(solution: &Solution<F>, file: &mut Writer, progress: Progress) -> Result<Vec<f64>> {
    let Solution { problem, model, mesh, times, saved, .. } = solution;
    let variations = problem.variations(*model, mesh)?;
    let (mut sweep, mut hash) = (solution.sweep()?, PhiHash::default());
    let has_w = model.dimensions() == 1;
    let datasets = [Dataset::W, Dataset::PHI, Dataset::PHI_OTHERS]
        .into_iter()
        .take(sweep.duals.len() + 1)
        .skip(usize::from(!has_w));
    let mut rows = datasets.map(|dataset| file.rows(dataset, saved.len())).collect::<Result<Vec<_>>>()?;
    let mut keep = |phi: Vec<Vec<f64>>, w: Option<Vec<f64>>, time: usize, row: usize| {
        if !phi.iter().all(|phi| max_abs(phi).is_finite()) {
            let when = model.clock().show(times.times()[time]);
            return Err(Error::failed(format!("the dual solution stops being finite at {when}")));
        }
        progress(1.0 - time as f64 / times.count() as f64);
        phi.iter().for_each(|phi| hash.add(phi));
        let values = w.into_iter().chain([phi[0].clone(), phi[1..].concat()]);
        rows.iter_mut()
            .zip(values)
            .try_for_each(|(rows, values)| rows.row(row).map(|row| row.copy_from_slice(&values)))
    };
    keep(sweep.phi(), F::dual_gradient(&sweep), times.count(), saved.len() - 1)?;
    let (mut observer, mut indicators) =
        (Observer::new(*model, &mut sweep, times, &variations, &[]), IndicatorRows::new(solution, file)?);
    solution.backwards(|index, slab| {
        sweep.step_back(slab.step, slab.start, &[])?;
        if let Ok(row) = saved.binary_search(&index) {
            keep(sweep.phi(), F::dual_gradient(&sweep), index, row)?;
        }
        observer.add_step(&mut sweep, index, slab.start)?;
        indicators.write(index, observer.indicators())
    })?;
    rows.into_iter().try_for_each(RowWriter::finish).and(indicators.finish())?;
    file.keep_sums(&observer.finish(&sweep), &hash).map(|()| F::sensitivity(&sweep))
}
