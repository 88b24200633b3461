//! The estimate stage: splits the error in the goal into a time part and a space part.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod analysis;
mod constant;
mod damping;
mod linear;
mod sums;
mod unseen;

use analysis::Analysis;
use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_grid::reduce::{Total, sum};
use slackwater_store::{
    Dataset, EstimateFigures, Format, ForwardFigures, GridFigures, Output, Reader, RowWriter, Solution,
    Writer,
};
use std::path::Path;
use sums::{SERIES, Sums};

pub fn run(
    [forward, dual]: [&Path; 2],
    problem: Option<&Path>,
    changes: &[String],
    output: &Path,
    progress: Progress,
) -> Result<EstimateFigures> {
    let (forward, dual_file) = (Reader::open(forward, Format::Forward)?, Reader::open(dual, Format::Dual)?);
    dual_file.check_made_from(&forward)?;
    let holder = if dual_file.has_problem() { &dual_file } else { &forward };
    let problem = holder.problem(problem, changes, &["adapt", "output"])?;
    let (model, solution) = (&problem.model, Solution::new(&forward, &problem)?);
    let Solution { mesh, times, degree, .. } = &solution;

    let analysis: Box<dyn Analysis> = match degree {
        0 => Box::new(constant::Constant::new(&problem, &solution, &dual_file)?),
        _ => Box::new(linear::Linear::new(model, mesh, &solution.last()?)?),
    };
    let mut sums = Sums::new(model, (mesh, times, *degree), analysis);
    let mut file = Writer::create(Output::reserve(output, Format::Estimate, &problem)?, &problem, mesh)?;
    let datasets = [Dataset::ETA_K, Dataset::ETA_H].into_iter().filter(|_| solution.is_full());
    let mut rows = datasets.map(|dataset| file.rows(dataset, times.count())).collect::<Result<Vec<_>>>()?;
    let initial = solution.backwards(|n, slab| {
        sums.add_step(n, &slab)?;
        progress(1.0 - n as f64 / times.count() as f64);
        rows.iter_mut()
            .zip(&sums.indicators)
            .try_for_each(|(rows, indicators)| rows.row(n).map(|row| row.copy_from_slice(indicators)))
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
    let newton_iterations = forward.figures().map_or(0, |figures: ForwardFigures| figures.newton_iterations);
    let figures = EstimateFigures {
        forward: ForwardFigures { grid: GridFigures::of(mesh, times), newton_iterations, goal: goal.value() },
        eta_k,
        eta_h,
        eta,
        eta_bar_k,
        eta_bar_h,
        eta_bar,
        value: goal.value() + eta,
        // The data are integrated to about twelve digits.
        error_bar: EstimateFigures::SAFETY[*degree]
            * (eta_bar + unseen_k + unseen_h + defect_size + doubt + damped)
            + 1e-12 * goal.magnitude,
        resolved: sums.unseen.is_resolved(times),
        min_cfl: sums.cfl[0],
        max_cfl: sums.cfl[1],
        unseen_k,
        unseen_h,
        chord_gap,
        front: sums.front,
        degree: *degree,
        magnitude: goal.magnitude,
    };
    if !(figures.error_bar + figures.max_cfl).is_finite() {
        return Err(Error::failed(
            "the estimate is not finite: the flux or the goal is undefined near this solution",
        ));
    }
    rows.into_iter().try_for_each(RowWriter::finish)?;
    SERIES.into_iter().zip(&sums.series).try_for_each(|(dataset, values)| file.write(dataset, values))?;
    in_cells
        .iter_mut()
        .zip(&sums.in_cells)
        .for_each(|(unseen, seen)| *unseen += seen + damped / mesh.cells() as f64);
    file.write(Dataset::CELL_ERROR, &in_cells)?;
    file.finish(times, &[&forward, &dual_file], &figures).map(|()| figures)
}
