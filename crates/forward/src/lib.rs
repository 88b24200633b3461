//! The forward stage: solves the conservation law, and stores the solution and its Jacobians.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod journal;
mod memory;
mod plan;
mod recorder;
mod run;

pub use plan::check_limits;

use journal::Journal;
use run::Run;
use slackwater_error::Result;
use slackwater_grid::{Cells, Meshes, Progress};
use slackwater_problem::{Problem, with_model};
use slackwater_store::{Format, ForwardFigures, Output, Reader, Stored, check_windows};
use std::path::Path;

/// With a `grid`, `cells` replaces its mesh and keeps its steps.
pub fn run(
    problem: &Problem,
    cells: Option<usize>,
    grid: Option<&Path>,
    output: &Path,
    progress: Progress,
) -> Result<ForwardFigures> {
    with_model!(problem, |model| run_on(problem, model, cells, grid, output, progress))
}

fn run_on<F: Stored>(
    problem: &Problem,
    model: &F,
    cells: Option<usize>,
    grid: Option<&Path>,
    output: &Path,
    progress: Progress,
) -> Result<ForwardFigures> {
    let grid = grid.map(|path| Reader::open(path, Format::Grid)).transpose()?;
    let given_times = grid.as_ref().map(|file| file.times_for(problem)).transpose()?;
    let read = |(file, times): (&Reader, _)| {
        let meshes = Some(file.meshes(model, times)?)
            .filter(|meshes| cells.is_none_or(|cells| cells == meshes.common.cells()));
        let checked =
            meshes.iter().try_for_each(|meshes| check_windows(model, meshes, problem.settings.method));
        checked.map(|()| meshes).map_err(|cause| file.error(cause))
    };
    let given = grid.as_ref().zip(given_times.as_ref()).map(read).transpose()?.flatten();
    let cells = given.as_ref().map_or(cells.unwrap_or(problem.settings.cells), Meshes::most_cells);
    check_limits(problem, cells, given_times.as_ref())?;
    let meshes = given.map_or_else(|| model.mesh(cells).map(Meshes::single), Ok)?;
    // Whoever holds the output holds its journal too.
    let reserved = Output::reserve(output, Format::Forward, problem)?;
    let grid_hash = grid.as_ref().map(Reader::hash).transpose()?;
    let document = &problem.document;
    let identity = format!("{}{:?}{cells}{grid_hash:?}", document.hash(), document.title());
    let mut journal = Journal::beside(output, &identity);
    let result = Run { problem, model, meshes: &meshes, grid: grid.as_ref(), progress }.solve(
        given_times,
        reserved,
        &mut journal,
    );
    journal.close(result)
}
