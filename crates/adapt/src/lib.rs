//! The adapt stage: plans the next grid from an estimate.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod aims;
mod cost;
mod density;
mod local;
mod mesh;
mod optimal;
mod place;
mod planner;
mod target;

pub use aims::Aims;
pub use cost::Costs;
pub use planner::OF_COARSE;

use planner::{Planner, integral, time_densities};
use slackwater_error::{Error, Result};
use slackwater_grid::{Cells, Meshes, TimeGrid};
use slackwater_problem::{AnyModel, Meshing, Problem, with_model};
use slackwater_scheme::Flow;
use slackwater_store::{Format, GridFigures, Output, Reader, Stored, Writer};
use std::path::Path;

/// The sum of an estimate's densities of the time error, of which the time tolerance is the next level's.
pub fn time_error(estimate: &Reader, problem: &Problem) -> Result<f64> {
    let times = estimate.times_for(problem)?;
    Ok(integral(&times, &time_densities(estimate, problem, &times)?))
}

/// The same of its errors in the cells, of which the space tolerance is a part.
pub fn space_error(estimate: &Reader, problem: &Problem) -> Result<f64> {
    let times = estimate.times_for(problem)?;
    let cells = with_model!(problem, |model| estimate.meshes(model, &times)?.common.cells());
    Ok(estimate.cell_errors(problem, cells, &times)?.iter().sum())
}

/// The size of a grid that has been planned.
pub struct Planned {
    pub figures: GridFigures,
    pub most_cells: usize,
    pub times: TimeGrid,
}

/// `whole` makes a mesh of so many cells, none of them split, and its steps.
fn plan_on<F: Stored>(
    estimate: &Reader,
    (problem, model): (&Problem, &F),
    aims: Aims,
    output: Option<&Path>,
    whole: impl FnOnce(&Planner, &Meshes<F::Mesh>, usize) -> Result<(F::Mesh, TimeGrid)>,
) -> Result<Planned> {
    let old_times = estimate.times_for(problem)?;
    let old = estimate.meshes(model, &old_times)?;
    let old_cells = old.uniform_cells().unwrap_or(old.common.cells());
    let planner = &Planner::new(estimate, problem, old_times, old_cells)?;
    let cells = aims.cells.unwrap_or(old_cells.saturating_mul(1 << model.dimensions()));
    let (meshes, times) = match planner.bounds_for(model, &old, cells) {
        Some(bounds) => planner.local(model, &old, bounds, aims)?,
        None => whole(planner, &old, cells).map(|(mesh, times)| (Meshes::single(mesh), times))?,
    };
    let figures = GridFigures::new(&meshes, &times);
    if let Some(output) = output {
        let file =
            Writer::create(Output::reserve(output, Format::Grid, problem)?, problem, F::shapes(&meshes)?)?;
        file.finish(&times, &[estimate], &figures)?;
    }
    Ok(Planned { figures, most_cells: meshes.most_cells(), times })
}

/// Also writes the grid, if there is an `output`.
pub fn plan(estimate: &Reader, problem: &Problem, aims: Aims, output: Option<&Path>) -> Result<Planned> {
    for (name, tolerance) in [("time", aims.time_tolerance), ("space", aims.space_tolerance)] {
        if let Some(bad) = tolerance.filter(|tolerance| !(tolerance.is_finite() && *tolerance > 0.0)) {
            return Err(Error::input(format!("the {name} tolerance must be a positive number, not {bad}")));
        }
    }
    let tolerance = aims.time_tolerance;
    match &problem.model {
        AnyModel::Line(model) => {
            plan_on(estimate, (problem, &**model), aims, output, |planner, old, cells| {
                let mesh = model.mesh(cells)?;
                match problem.settings.adapt.mesh {
                    Meshing::Graded => planner.graded((model, &old.common), mesh.cells(), tolerance),
                    _ => planner.steps_on(&mesh, tolerance).map(|times| (mesh, times)),
                }
            })
        }
        AnyModel::Plane(model) => {
            plan_on(estimate, (problem, &**model), aims, output, |planner, old, cells| {
                // Cells that are cut evenly keep their lines, so that the levels are nested.
                let mesh = match (cells / old.unsplit().cells()).isqrt() {
                    parts if parts * parts * old.unsplit().cells() == cells && parts > 0 => {
                        old.unsplit().refined(parts)?
                    }
                    _ => model.mesh(cells)?,
                };
                planner.steps_on(&mesh, tolerance).map(|times| (mesh, times))
            })
        }
    }
}

pub fn run(estimate: &Path, changes: &[String], aims: Aims, output: &Path) -> Result<GridFigures> {
    let estimate = Reader::open(estimate, Format::Estimate)?;
    // The new grid may be meant for another scheme.
    let problem = estimate.problem(None, changes, &["scheme", "dual", "adapt", "output"])?;
    plan(&estimate, &problem, aims, Some(output)).map(|planned| planned.figures)
}

#[cfg(test)]
mod tests;
