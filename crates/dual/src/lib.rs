//! The dual stage: solves for φ and w = φ_x backwards along a stored solution.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod limited;
mod smooth;

use slackwater_error::Result;
use slackwater_grid::Progress;
use slackwater_problem::{AFTER_FORWARD, DualMethod};
use slackwater_store::{Dataset, Format, GridFigures, Output, Reader, Solution, Writer};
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
    let solution = Solution::new(&forward, &problem)?;
    let Solution { mesh, times, saved, method, .. } = &solution;
    if method.degree > 0 && problem.settings.dual != DualMethod::Gradient {
        return Err(forward
            .error(format!("has degree {}, for which dual.method must be \"gradient\"", method.degree)));
    }
    let mut file = Writer::create(Output::reserve(output, Format::Dual, &problem)?, &problem, mesh)?;
    file.saved.clone_from(saved);
    let solve = if method.is_smooth() { smooth::solve } else { limited::solve };
    let sensitivity = solve(&solution, &mut file, progress)?;
    file.write(Dataset::PHI_INITIAL, &sensitivity)?;
    let figures = GridFigures::of(mesh, times);
    file.finish(times, &[&forward], &figures).map(|()| figures)
}
