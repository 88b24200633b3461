//! After each level: stop, or say what the next one is.

use serde::Serialize;
use slackwater_error::{Result, brief};
use slackwater_problem::Problem;
use slackwater_store::{EstimateFigures, Reader};

/// A study does not choose a level larger than this, which takes 2 GB of disk.
const MAX_SPACE_TIME_CELLS: f64 = 5e7;
/// The tolerance where none is given, relative to the value.
const DEFAULT_TOLERANCE: f64 = 1e-3;
/// η̄ below the tolerance means little while the terms that it cannot see are this much larger.
const MAX_BAR_PER_TOLERANCE: f64 = 10.0;

#[derive(Debug, Serialize)]
pub struct Outcome {
    pub value: f64,
    pub error_bar: f64,
    pub converged: bool,
    /// Why the study stopped.
    pub reason: String,
    pub levels: Vec<EstimateFigures>,
}

pub enum Decision {
    Stop(Outcome),
    Next { cells: usize, time_tolerance: f64 },
}

/// `estimate` is the file of the last of the `levels`.
pub fn decide(problem: &Problem, levels: &[EstimateFigures], estimate: &Reader) -> Result<Decision> {
    let (settings, first, last) = (&problem.settings.adapt, levels[0], levels[levels.len() - 1]);
    let stop = |converged: bool, mut reason: String| {
        if !last.resolved {
            reason += "; the grid does not resolve the data, so the error bar may be too small";
        }
        let (value, error_bar, levels) = (last.value, last.error_bar, levels.to_vec());
        Ok(Decision::Stop(Outcome { value, error_bar, converged, reason, levels }))
    };
    let tolerance =
        settings.tolerance.or(settings.levels.is_none().then_some(DEFAULT_TOLERANCE * last.value.abs()));
    let met =
        |tolerance: &f64| last.eta_bar <= *tolerance && last.error_bar <= MAX_BAR_PER_TOLERANCE * tolerance;
    if let Some(tolerance) = tolerance.filter(met).filter(|_| last.resolved) {
        return stop(true, format!("eta_bar is below the tolerance of {}", brief(tolerance)));
    }
    let cells = match settings.levels.as_ref().map(|listed| listed.get(levels.len())) {
        Some(Some(&cells)) => cells,
        Some(None) => return stop(tolerance.is_none() && last.resolved, "the listed levels are done".into()),
        None => 2 * last.forward.grid.cells,
    };
    if cells > settings.max_cells {
        return stop(
            false,
            format!("the next level would have more than adapt.max_cells = {} cells", settings.max_cells),
        );
    }
    // Steady flow has no time error at all, but a tolerance must be positive.
    let time_tolerance = settings.time_tolerance(first.eta_bar_k, first.forward.grid.cells, cells);
    let time_tolerance = time_tolerance.max(1e-12 * first.error_bar).max(1e-100);
    let steps = slackwater_adapt::plan(estimate, problem, Some(cells), Some(time_tolerance))
        .map(|grid| grid.1.count());
    match steps {
        Ok(steps) if settings.levels.is_none() && cells as f64 * steps as f64 > MAX_SPACE_TIME_CELLS => stop(
            false,
            format!(
                "the next level, {cells} cells × {steps} steps, would pass the limit of {MAX_SPACE_TIME_CELLS:e}"
            ),
        ),
        Ok(_) => Ok(Decision::Next { cells, time_tolerance }),
        Err(cause) => stop(false, format!("the next level cannot be planned: {cause}")),
    }
}
