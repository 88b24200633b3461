//! The dual of a smooth scheme.

use slackwater_adjoint::Sweep;
use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_grid::reduce::max_abs;
use slackwater_indicators::Observer;
use slackwater_store::{Dataset, PhiHash, Solution, Writer};

/// Writes φ and w at the times at which the solution is saved. Where that is not at every step, `estimate` could not
/// weight the residual with them, so the indicators are summed here. Returns the sensitivity at the start.
pub fn solve(solution: &Solution, file: &mut Writer, progress: Progress) -> Result<Vec<f64>> {
    let Solution { problem, mesh, times, saved, method, .. } = solution;
    let mut sweep = Sweep::new(&problem.model, mesh, *method, &solution.last()?);
    let (mut phi_rows, mut gradient_rows) =
        (file.rows(Dataset::PHI, saved.len())?, file.rows(Dataset::W, saved.len())?);
    let mut hash = PhiHash::default();
    let mut keep = |sweep: &Sweep, time: usize| {
        let Ok(row) = saved.binary_search(&time) else { return Ok(()) };
        let phi = sweep.phi();
        if !max_abs(&phi).is_finite() {
            let when = problem.model.clock.show(times.times()[time]);
            return Err(Error::failed(format!("the dual solution stops being finite at {when}")));
        }
        progress(1.0 - time as f64 / times.count() as f64);
        hash.add(&phi);
        phi_rows.row(row)?.copy_from_slice(&phi);
        gradient_rows.row(row).map(|row| row.copy_from_slice(&sweep.gradient()))
    };
    keep(&sweep, times.count())?;
    let mut observer = (!solution.is_full()).then(|| Observer::new(&sweep, times));
    solution.backwards(|index, slab| {
        sweep.step_back(slab.step, slab.start, None)?;
        keep(&sweep, index)?;
        observer.as_mut().map_or(Ok(()), |observer| observer.add_step(&mut sweep, index, slab.start))
    })?;
    phi_rows.finish().and(gradient_rows.finish())?;
    observer.map_or(Ok(()), |observer| file.keep_sums(&observer.finish(&sweep), &hash))?;
    Ok(sweep.sensitivity())
}
