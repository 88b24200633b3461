//! The dual stage: solves for φ and w = φ_x backwards along a stored solution.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod limited;
mod smooth;

use slackwater_error::Result;
use slackwater_grid::Progress;
use slackwater_problem::{AFTER_FORWARD, AnyModel, DualMethod};
use slackwater_store::{Dataset, Format, GridFigures, Journal, Output, Reader, Solution, Stored, Writer};
use std::path::Path;

pub fn run(
    forward: &Path,
    problem: Option<&Path>,
    changes: &[String],
    output: &Path,
    progress: Progress,
) -> Result<GridFigures> {
    let forward = Reader::open(forward, Format::Forward)?;
    let problem = forward.problem(problem, changes, &AFTER_FORWARD)?;
    match &problem.model {
        AnyModel::Line(model) => match Solution::new(&forward, &problem, &**model)? {
            solution if solution.method.is_smooth() => write_smooth(&solution, &forward, output, progress),
            solution => write(&solution, &forward, output, |file| limited::solve(&solution, file, progress)),
        },
        AnyModel::Plane(model) => {
            write_smooth(&Solution::new(&forward, &problem, &**model)?, &forward, output, progress)
        }
    }
}

/// It continues where a killed run has stopped.
fn write_smooth<F: Stored>(
    solution: &Solution<F>,
    forward: &Reader,
    output: &Path,
    progress: Progress,
) -> Result<GridFigures> {
    let (identity, mut journal) = (format!("{}{}", forward.hash()?, solution.problem.document.hash()), None);
    // Whoever holds the output holds its journal too.
    let result = write(solution, forward, output, |file| {
        smooth::solve(solution, file, journal.insert(Journal::beside(output, &identity)), progress)
    });
    match journal {
        Some(journal) => journal.close(result),
        None => result,
    }
}

/// `solve` writes the dual, and returns the sensitivity at the start.
fn write<F: Stored>(
    solution: &Solution<F>,
    forward: &Reader,
    output: &Path,
    solve: impl FnOnce(&mut Writer) -> Result<Vec<f64>>,
) -> Result<GridFigures> {
    let Solution { problem, meshes, times, saved, method, .. } = solution;
    if method.degree > 0 && problem.settings.dual != DualMethod::Gradient {
        return Err(forward
            .error(format!("has degree {}, for which dual.method must be \"gradient\"", method.degree)));
    }
    let mut file =
        Writer::create(Output::reserve(output, Format::Dual, problem)?, problem, F::shapes(meshes)?)?;
    file.saved.clone_from(saved);
    let sensitivity = solve(&mut file)?;
    file.write(Dataset::PHI_INITIAL, &sensitivity)?;
    let figures = GridFigures::new(meshes, times);
    file.finish(times, &[forward], &figures).map(|()| figures)
}
