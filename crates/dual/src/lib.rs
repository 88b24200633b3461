//! The dual stage: solves for w = φ_x backwards along a stored solution.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

use slackwater_adjoint::Refined;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{Progress, check_size};
use slackwater_problem::DualMethod;
use slackwater_store::{Dataset, Format, GridFigures, Reader, RowWriter, Solution, Writer};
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
    let mut keep = |n: usize, w: &[f64]| {
        if let Some(cell) = w.iter().position(|w| !w.is_finite()) {
            let [t, x] = [times.times()[n], mesh.centre(cell / problem.model.m)].map(brief);
            return Err(Error::failed(format!("the dual solution stops being finite at t = {t}, x = {x}")));
        }
        progress(1.0 - n as f64 / times.count() as f64);
        gradients.row(n).map(|row| row.copy_from_slice(w))
    };
    let phi = match problem.settings.dual {
        DualMethod::Gradient => {
            let mut dual = slackwater_adjoint::at_end(&problem.model, mesh, &solution.last()?);
            keep(times.count(), &dual.state().w)?;
            solution.backwards(|n, slab| {
                dual.step_back(slab.step, slab.u, slab.a);
                keep(n, &dual.state().w)
            })?;
            dual.state().sensitivity()
        }
        DualMethod::Refined(parts) => {
            check_size(mesh.cells() * parts, times.count() * parts)
                .map_err(|cause| Error::input(cause).at("dual.refinement"))?;
            let fine = mesh.refined(parts)?;
            let mut dual = Refined::new(&problem.model, &fine, times, &solution.last()?)?;
            let edges = Dataset::PHI_EDGES.into_iter().map(|dataset| file.rows(dataset, times.count()));
            let mut edges = edges.collect::<Result<Vec<_>>>()?;
            keep(times.count(), &dual.means()[0])?;
            solution.backwards(|n, slab| {
                for (rows, values) in edges.iter_mut().zip(dual.step_back(slab.step, slab.u)?) {
                    rows.row(n)?.copy_from_slice(&values);
                }
                keep(n, &dual.means()[0])
            })?;
            edges.into_iter().try_for_each(RowWriter::finish)?;
            dual.means()[1].clone()
        }
    };
    gradients.finish()?;
    file.write(Dataset::PHI_INITIAL, &phi)?;
    let figures = GridFigures::of(mesh, times);
    file.finish(times, &[&forward], &figures).map(|()| figures)
}
