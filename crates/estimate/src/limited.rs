//! The estimate of degree 0, which the paper has, and that of the limiter.

use crate::analysis::Analysis;
use crate::rows::IndicatorRows;
use crate::sums::{SERIES, Sums};
use crate::{constant, linear};
use slackwater_error::Result;
use slackwater_grid::Progress;
use slackwater_grid::reduce::{Total, sum};
use slackwater_store::{Dataset, EstimateFigures, ForwardFigures, GridFigures, Reader, Solution, Writer};

/// Writes the datasets, and returns the figures but for Newton's iterations.
pub fn estimate(
    solution: &Solution,
    dual: &Reader,
    file: &mut Writer,
    progress: Progress,
) -> Result<EstimateFigures> {
    let Solution { problem, mesh, times, method, .. } = solution;
    let (model, degree) = (&problem.model, method.degree);
    let analysis: Box<dyn Analysis> = match degree {
        0 => Box::new(constant::Constant::new(problem, solution, dual)?),
        _ => Box::new(linear::Linear::new(solution, dual)?),
    };
    let mut sums = Sums::new(model, (mesh, times, degree), analysis);
    let mut rows = IndicatorRows::new(solution, file)?;
    let initial = solution.backwards(|n, slab| {
        sums.add_step(n, &slab)?;
        progress(1.0 - n as f64 / times.count() as f64);
        rows.write(n, sums.indicators.each_ref())
    })?;
    let initial_defect = if model.steady_start { 0.0 } else { sums.analysis.initial_defect(&initial) };
    sums.signed[2].add(initial_defect);

    let view = sums.analysis.view();
    let (mut in_cells, chord_gap) = sums.unseen.finish(&view);
    let doubt = if model.steady_start { sums.unseen.doubt_of_steady_state(&view) } else { 0.0 };
    let damped = sums.unseen.damped();
    let ([eta_k, eta_h, defect], [eta_bar_k, eta_bar_h, defect_size, unseen_k]) =
        (sums.signed.map(Total::value), sums.absolute.map(Total::value));
    // At degree 1 the initial defect is the limiter's, which smaller cells reduce.
    let unseen_h = sum(&in_cells) + initial_defect.abs();
    let (eta, eta_bar, goal) = (eta_k + eta_h + defect, eta_bar_k + eta_bar_h, view.goal);
    let figures = EstimateFigures {
        forward: ForwardFigures {
            grid: GridFigures::of(mesh, times),
            newton_iterations: 0,
            goal: goal.value(),
        },
        eta_k,
        eta_h,
        eta,
        eta_bar_k,
        eta_bar_h,
        eta_bar,
        eta_width: None,
        beyond_reach: false,
        rounding: sums.rounding + slackwater_bar::DATA_ACCURACY * goal.magnitude,
        value: goal.value() + eta,
        error_bar: EstimateFigures::SAFETY[degree]
            * (eta_bar + unseen_k + unseen_h + defect_size + doubt + damped)
            + slackwater_bar::DATA_ACCURACY * goal.magnitude,
        resolved: sums.unseen.is_resolved(times),
        min_cfl: sums.cfl[0],
        max_cfl: sums.cfl[1],
        unseen_k,
        unseen_h,
        chord_gap,
        front: sums.front,
        degree,
        magnitude: goal.magnitude,
    };
    rows.finish()?;
    SERIES.into_iter().zip(&sums.series).try_for_each(|(dataset, values)| file.write(dataset, values))?;
    in_cells
        .iter_mut()
        .zip(&sums.in_cells)
        .for_each(|(unseen, seen)| *unseen += seen + damped / mesh.cells() as f64);
    file.write(Dataset::CELL_ERROR, &in_cells)?;
    Ok(figures)
}
