//! The duals of degree 0, which the paper has, and that of the limiter.

use slackwater_adjoint::{Detailed, HigherOrder, LinearDual, Refined};
use slackwater_error::{Error, Result, brief};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Progress, check_size};
use slackwater_problem::DualMethod;
use slackwater_store::{Dataset, RowWriter, Solution, Writer};

/// Writes w at the times at which the solution is saved.
struct Gradients<'a> {
    solution: &'a Solution<'a>,
    rows: RowWriter,
    progress: Progress<'a>,
}

impl Gradients<'_> {
    fn keep(&mut self, n: usize, w: impl FnOnce() -> Vec<f64>) -> Result<()> {
        let (Solution { times, saved, model, .. }, mesh) = (self.solution, self.solution.mesh());
        let Ok(row) = saved.binary_search(&n) else { return Ok(()) };
        let w = w();
        if !max_abs(&w).is_finite() {
            let cell = w.iter().position(|w| !w.is_finite()).unwrap_or(0) * mesh.cells() / w.len();
            let (when, x) = (model.clock.show(times.times()[n]), brief(mesh.centre(cell)));
            return Err(Error::failed(format!("the dual solution stops being finite at {when}, x = {x}")));
        }
        (self.progress)(1.0 - n as f64 / times.count() as f64);
        self.rows.row(row).map(|row| row.copy_from_slice(&w))
    }

    /// Also writes the edges of every step. Returns the sensitivity at t = 0.
    fn follow(&mut self, dual: &mut dyn Detailed, file: &mut Writer) -> Result<Vec<f64>> {
        let (times, mesh) = (&self.solution.times, self.solution.mesh());
        check_size(mesh.cells(), times.count(), true)
            .map_err(|cause| Error::input(cause).at("dual.method"))?;
        let edges = Dataset::PHI_EDGES.into_iter().map(|dataset| file.rows(dataset, times.count()));
        let mut edges = edges.collect::<Result<Vec<_>>>()?;
        self.keep(times.count(), || first(dual.means()))?;
        self.solution.backwards(|n, slab| {
            for (rows, values) in edges.iter_mut().zip(dual.step_back(slab.step, slab.u())?) {
                rows.row(n)?.copy_from_slice(&values);
            }
            self.keep(n, || first(dual.means()))
        })?;
        let [_, sensitivity] = dual.means();
        edges.into_iter().try_for_each(RowWriter::finish).map(|()| sensitivity)
    }
}

fn first([w, _]: [Vec<f64>; 2]) -> Vec<f64> {
    w
}

/// Returns the sensitivity at the start.
pub fn solve(solution: &Solution, file: &mut Writer, progress: Progress) -> Result<Vec<f64>> {
    let (Solution { problem, model, times, saved, .. }, mesh, last) =
        (solution, solution.mesh(), solution.last()?);
    let mut gradients = Gradients { solution, rows: file.rows(Dataset::W, saved.len())?, progress };
    let sensitivity = match problem.settings.dual {
        _ if solution.method.degree == 1 => {
            let (mut dual, mut phi_rows) =
                (LinearDual::new(model, mesh, &last), file.rows(Dataset::PHI, saved.len())?);
            let mut keep = |dual: &LinearDual, n: usize| {
                gradients.keep(n, || first(dual.means()))?;
                saved
                    .binary_search(&n)
                    .map_or(Ok(()), |row| phi_rows.row(row).map(|row| row.copy_from_slice(&dual.phi)))
            };
            keep(&dual, times.count())?;
            solution.backwards(|n, slab| {
                dual.step_back(slab.step, slab.start, slab.end);
                keep(&dual, n)
            })?;
            phi_rows.finish()?;
            dual.means()[1].clone()
        }
        method @ (DualMethod::Gradient | DualMethod::Reconstruction) => {
            let mut dual =
                slackwater_adjoint::at_end(model, mesh, &last, method == DualMethod::Reconstruction);
            gradients.keep(times.count(), || dual.state().w.clone())?;
            solution.backwards(|n, slab| {
                dual.step_back(slab.step, slab.u(), slab.a);
                gradients.keep(n, || dual.state().w.clone())
            })?;
            dual.state().sensitivity()
        }
        DualMethod::HigherOrder => gradients.follow(&mut HigherOrder::new(model, mesh, &last), file)?,
        DualMethod::Refined(parts) => {
            check_size(mesh.cells() * parts, times.count() * parts, false)
                .map_err(|cause| Error::input(cause).at("dual.refinement"))?;
            gradients.follow(&mut Refined::new(model, &mesh.refined(parts)?, times, &last)?, file)?
        }
    };
    gradients.rows.finish().map(|()| sensitivity)
}
