//! The estimate of a smooth scheme, at any degree.

use crate::rows::IndicatorRows;
use slackwater_adjoint::Sweep;
use slackwater_error::Result;
use slackwater_grid::Progress;
use slackwater_indicators::{Observer, Sums, Totals};
use slackwater_store::{
    Dataset, EstimateFigures, ForwardFigures, GridFigures, PhiHash, Reader, Solution, Writer,
};

/// Weights the residual with the φ in the file, whoever wrote it. Between the times that it has, the sweep fills in.
fn weigh(solution: &Solution, dual: &Reader, file: &mut Writer, progress: Progress) -> Result<Sums> {
    let Solution { problem, mesh, times, method, .. } = solution;
    let (saved, mut phi) = (dual.saved()?, solution.rows(dual, Dataset::PHI)?);
    let mut sweep = Sweep::new(&problem.model, mesh, *method, &solution.last()?);
    sweep.set_phi(phi.row(saved.len() - 1)?);
    let mut observer = Observer::new(&sweep, times);
    let mut rows = IndicatorRows::new(solution, file)?;
    solution.backwards(|index, slab| {
        sweep.step_back(
            slab.step,
            slab.start,
            saved.binary_search(&index).ok().map(|row| phi.row(row)).transpose()?,
        )?;
        observer.add_step(&mut sweep, index, slab.start)?;
        progress(1.0 - index as f64 / times.count() as f64);
        rows.write(index, [&observer.eta_k, &observer.eta_h])
    })?;
    rows.finish().map(|()| observer.finish(&sweep))
}

/// Writes the datasets, and returns the figures but for Newton's iterations.
pub fn estimate(
    solution: &Solution,
    dual: &Reader,
    file: &mut Writer,
    progress: Progress,
) -> Result<EstimateFigures> {
    let Solution { mesh, times, method, .. } = solution;
    let phi_hash = || {
        let (mut rows, mut hash) = (solution.rows(dual, Dataset::PHI)?, PhiHash::default());
        (0..dual.saved()?.len())
            .rev()
            .try_for_each(|row| rows.row(row).map(|row| hash.add(row)))
            .map(|()| hash)
    };
    let sums = dual.sums(mesh, times, phi_hash)?.map_or_else(|| weigh(solution, dual, file, progress), Ok)?;
    file.write_series(&sums.series)?;
    let Totals {
        goal,
        magnitude,
        eta_k,
        eta_bar_k,
        eta_h,
        eta_bar_h,
        eta_width,
        defect,
        min_cfl,
        max_cfl,
        front,
        beyond_reach,
        resolved,
        overlap,
        ..
    } = sums.totals;
    let (eta, eta_bar) = (eta_k + eta_h + defect, eta_bar_k + eta_bar_h);
    let rounding = sums.totals.rounding + slackwater_bar::DATA_ACCURACY * magnitude;
    Ok(EstimateFigures {
        forward: ForwardFigures { grid: GridFigures::of(mesh, times), newton_iterations: 0, goal },
        eta_k,
        eta_h,
        eta,
        eta_bar_k,
        eta_bar_h,
        eta_bar,
        eta_width: Some(eta_width),
        value: goal + eta,
        error_bar: slackwater_bar::OF_ONE_LEVEL * (eta_bar + sums.totals.defect_size + sums.totals.path)
            + overlap
            + rounding,
        rounding,
        resolved,
        min_cfl,
        max_cfl,
        front,
        beyond_reach,
        unseen_h: overlap,
        degree: method.degree,
        magnitude,
        ..EstimateFigures::default()
    })
}
