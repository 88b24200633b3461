//! The adapt stage: plans the next grid from an estimate.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod density;

use density::Target;
use slackwater_error::{Error, Result};
use slackwater_grid::{Mesh, TimeGrid};
use slackwater_problem::{Problem, Strategy};
use slackwater_store::{Dataset, Format, GridFigures, Reader, Writer};
use std::path::Path;

/// By default the cells double, and the time tolerance follows `adapt.time_tolerance_factor`.
pub fn plan(
    estimate: &Reader,
    problem: &Problem,
    cells: Option<usize>,
    tolerance: Option<f64>,
) -> Result<(Mesh, TimeGrid)> {
    let (old_mesh, old_times) = estimate.grid_for(problem)?;
    let densities = estimate.series(Dataset::DENSITY_K, &old_times)?;
    if densities.iter().any(|&density| density < 0.0) {
        return Err(estimate.error("/density_k holds a negative value"));
    }
    if let Some(bad) = tolerance.filter(|tolerance| !(tolerance.is_finite() && *tolerance > 0.0)) {
        return Err(Error::input(format!("the time tolerance must be a positive number, not {bad}")));
    }
    let (model, settings) = (&problem.model, &problem.settings.adapt);
    let mesh = Mesh::uniform(model.domain, cells.unwrap_or(2 * old_mesh.cells()))?;
    let eta_bar_k = old_times.steps().zip(&densities).map(|(step, density)| step.k() * density).sum();
    let cells_per_time = model.top_speed() / mesh.min_width();
    let target = Target {
        tolerance: tolerance.unwrap_or(settings.time_tolerance(eta_bar_k, old_mesh.cells(), mesh.cells())),
        explicit_rate: cells_per_time / settings.explicit_cfl,
        switch_rate: match settings.strategy {
            Strategy::Explicit => f64::NEG_INFINITY,
            Strategy::Implicit => f64::INFINITY,
            Strategy::ImplicitExplicit => cells_per_time / settings.switch_cfl,
        },
    };
    density::steps(&old_times, &densities, &target).map(|times| (mesh, times))
}

pub fn run(
    estimate: &Path,
    changes: &[String],
    cells: Option<usize>,
    tolerance: Option<f64>,
    output: &Path,
) -> Result<GridFigures> {
    let estimate = Reader::open(estimate, Format::Estimate)?;
    // The new grid may be meant for another scheme.
    let problem = estimate.problem(None, changes, &["scheme", "dual", "adapt", "output"])?;
    let (mesh, times) = plan(&estimate, &problem, cells, tolerance)?;
    let figures = GridFigures::of(&mesh, &times);
    Writer::create(output, Format::Grid, &problem, &mesh)?
        .finish(&times, &[&estimate], &figures)
        .map(|()| figures)
}
