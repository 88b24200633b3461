//! The dual stage: solves for w = φ_x backwards along a stored solution.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

use slackwater_adjoint::Dual;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::Progress;
use slackwater_store::{Dataset, Format, GridFigures, Reader, Solution, Writer};
use std::path::Path;

/// The solution does not depend on these, so one solution can serve many goals.
const FREE: [&str; 4] = ["goal", "dual", "adapt", "output"];

pub fn run(
    forward: &Path,
    problem: Option<&Path>,
    changes: &[String],
    output: &Path,
    progress: Progress,
) -> Result<GridFigures> {
    let forward = Reader::open(forward, Format::Forward)?;
    let problem = forward.problem(problem, changes, &FREE)?;
    let solution = Solution::new(&forward, &problem)?;
    let Solution { mesh, times, .. } = &solution;

    let mut file = Writer::create(output, Format::Dual, &problem, mesh)?;
    let mut gradients = file.rows(Dataset::W, times.count() + 1)?;
    let mut dual = Dual::new(&problem.model, mesh);
    gradients.row(times.count())?.copy_from_slice(&dual.w);
    solution.backwards(|n, slab| {
        dual.step_back(slab.step, slab.u, slab.a);
        if let Some(cell) = dual.w.iter().position(|w| !w.is_finite()) {
            let [t, x] = [slab.step.start, mesh.centre(cell)].map(brief);
            return Err(Error::failed(format!("the dual solution stops being finite at t = {t}, x = {x}")));
        }
        progress(1.0 - n as f64 / times.count() as f64);
        gradients.row(n).map(|row| row.copy_from_slice(&dual.w))
    })?;
    gradients.finish()?;
    file.write(Dataset::PHI_INITIAL, &dual.phi)?;
    let figures = GridFigures::of(mesh, times);
    file.finish(times, &[&forward], &figures).map(|()| figures)
}
