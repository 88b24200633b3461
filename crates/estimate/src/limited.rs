//! The estimate of degree 0, which the paper has, and that of the limiter.

use crate::analysis::Analysis;
use crate::sums::{SERIES, Sums};
use crate::{constant, linear};
use slackwater_basis::combine;
use slackwater_error::Result;
use slackwater_grid::Progress;
use slackwater_grid::reduce::{Total, sum};
use slackwater_indicators::hidden_in_step;
use slackwater_scheme::edges;
use slackwater_store::{
    Dataset, EstimateFigures, ForwardFigures, GoalFigures, GridFigures, IndicatorRows, Reader, Solution,
    Writer,
};

/// Writes the datasets, and returns each goal's figures but for Newton's iterations. The dual's file has only the first
/// goal, so the others take a sweep each. Their errors join its series, scaled to its own.
pub fn estimate(
    solution: &Solution,
    [forward, dual]: [&Reader; 2],
    file: &mut Writer,
    progress: Progress,
) -> Result<Vec<GoalFigures>> {
    let mut rows = IndicatorRows::new(solution, file)?;
    let (first, mut series) = of_goal(solution, Some((dual, &mut rows)), progress)?;
    rows.finish()?;
    let (scale, mut all) = (
        |goal: &EstimateFigures| goal.parts().iter().sum::<f64>().max(1e3 * goal.rounding).max(1e-100),
        vec![first],
    );
    for index in 1..solution.model.goals.len() {
        let problem = solution.problem.with_only_goal(index)?;
        let model = problem.model.line().unwrap_or(solution.model);
        let (figures, own) = of_goal(&Solution::new(forward, &problem, model)?, None, progress)?;
        for (sums, own) in series.iter_mut().zip(own).take(ERRORS) {
            combine([(scale(&first) / scale(&figures), &own[..])], sums, true);
        }
        all.push(figures);
    }
    [Dataset::CELL_ERROR]
        .into_iter()
        .chain(SERIES)
        .zip(&series)
        .try_for_each(|(dataset, values)| file.write(dataset, values))?;
    Ok(all.into_iter().map(|estimate| GoalFigures { estimate, ..GoalFigures::default() }).collect())
}

/// So many of a goal's series are errors. The others belong to the flow.
const ERRORS: usize = 5;

/// Returns the figures, and the error in each cell followed by the series. `first` is the file of the first goal's dual,
/// and the place for its indicators.
fn of_goal(
    solution: &Solution,
    first: Option<(&Reader, &mut IndicatorRows)>,
    progress: Progress,
) -> Result<(EstimateFigures, Vec<Vec<f64>>)> {
    let (dual, mut rows) = first.unzip();
    let (Solution { problem, meshes, times, method, .. }, mesh) = (solution, solution.mesh());
    let (model, degree) = (solution.model, method.degree);
    let analysis: Box<dyn Analysis> = match degree {
        0 => Box::new(constant::Constant::new(problem, solution, dual)?),
        _ => Box::new(linear::Linear::new(solution, dual)?),
    };
    let mut sums = Sums::new(model, (mesh, times, degree), analysis);
    let (edges, mut at_edges) = (edges::InTime::of(model), vec![0.0; mesh.cells()]);
    let initial = solution.backwards(|n, slab| {
        let within = edges.within(slab.step, n + 1 == times.count());
        hidden_in_step((model, mesh, *method), (slab.step, within), [slab.start, slab.end], &mut at_edges);
        sums.add_step(n, &slab)?;
        progress(1.0 - n as f64 / times.count() as f64);
        rows.as_mut().map_or(Ok(()), |rows| rows.write(solution, n, sums.indicators.each_ref()))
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
    // A bed can look like a front, but leaves no residual. A shore has its own rule.
    let hidden = if sums.front { 0.0 } else { sum(&at_edges).min(slackwater_bar::OF_ONE_LEVEL * eta_bar) };
    let mut figures = EstimateFigures {
        forward: ForwardFigures {
            grid: GridFigures::new(meshes, times),
            newton_iterations: 0,
            goal: goal.total.value(),
        },
        eta_k,
        eta_h,
        eta,
        eta_bar_k,
        eta_bar_h,
        eta_bar,
        eta_width: None,
        eta_bar_coarse: None,
        beyond_reach: sums.is_sheet && degree > 0,
        linear: false,
        sharp_window: false,
        rounding: sums.rounding + slackwater_bar::DATA_ACCURACY * goal.total.magnitude,
        value: goal.total.value() + eta,
        error_bar: EstimateFigures::SAFETY[degree]
            * (eta_bar + unseen_k + unseen_h + defect_size + doubt + damped)
            + hidden
            + slackwater_bar::DATA_ACCURACY * goal.total.magnitude,
        resolved: sums.unseen.is_resolved(times) && !sums.is_sheet,
        min_cfl: sums.cfl[0],
        max_cfl: sums.cfl[1],
        unseen_k,
        unseen_h,
        chord_gap,
        front: sums.front,
        degree,
        time_order: method.time_order,
        magnitude: goal.total.magnitude,
    };
    in_cells
        .iter_mut()
        .zip(&sums.in_cells)
        .for_each(|(unseen, seen)| *unseen += seen + damped / mesh.cells() as f64);
    combine([(hidden / sum(&at_edges).max(f64::MIN_POSITIVE), &at_edges[..])], &mut in_cells, true);
    figures.eta_bar_coarse = meshes.local.as_ref().map(|_| meshes.in_coarse_cells(0, &in_cells));
    Ok((crate::front::judged(figures, sums.feels_tip), [in_cells].into_iter().chain(sums.series).collect()))
}
