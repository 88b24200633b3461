//! The part of the error in space, on a line. The richer dual is reconstructed from the jumps of the sweep's own, unless the
//! flow is smooth, and either a source is stiff or the law is nonlinear and the grid small.

mod edges;
mod entering;
mod fragile;
mod in_space;
mod localise;
mod next_mode;
mod overlap;
mod raise;
mod reflection;
mod resolution;
mod tip;
mod weak_waves;

pub use edges::hidden_in_step;
pub use resolution::cells_needed;

use crate::spatial::{Estimated, InSpace};
use slackwater_adjoint::Sweep;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, TimeGrid};
use slackwater_scheme::{Limits, Method, Model, Residual, Space};

/// On few cells those jumps say little, and solving takes less time than the programs take to start. That holds up to so many cells
/// times steps, and so many implicit steps.
const MAX_CELL_STEPS: usize = 50_000;
const MAX_IMPLICIT: usize = 10;

/// Whether a source damps the waves of a system within a few cells, at the end time. They then only diffuse, and the dual hardly jumps.
fn is_stiff<'a>(Sweep { integrator, start, .. }: &mut Sweep<'a, Residual<'a>>, times: &TimeGrid) -> bool {
    const CELLS: f64 = 4.0;
    let Space { model, mesh, ref basis, .. } = integrator.residual.space;
    model.m > 1 && model.has_source() && basis.degree > 0 && {
        let Limits { speed, stiffness, .. } = integrator.foresee(times.step(times.count() - 1), start);
        stiffness * CELLS * max_abs(mesh.widths()) > speed
    }
}

impl Estimated for Model {
    const MEASURED_STEPS: usize = 200;

    fn in_space<'a>(
        &'a self,
        sweep: &mut Sweep<'a, Residual<'a>>,
        times: &TimeGrid,
    ) -> Box<dyn InSpace<'a, Residual<'a>> + 'a> {
        let is_stiff = is_stiff(sweep, times);
        let (mut on_line, method) =
            (in_space::OnLine::new(sweep.residual(), is_stiff), sweep.residual().method);
        let is_small = times.implicit_count() <= MAX_IMPLICIT
            && sweep.residual().space.mesh.cells() * times.count() <= MAX_CELL_STEPS;
        // Under a linear law, the dual that is reconstructed from its jumps is as good as one that is solved for.
        if method.degree > 0 && !method.has_widths() && (is_stiff || self.law.has_shocks() && is_small) {
            sweep.needs_own = true;
            on_line.solve_beside(sweep);
        }
        Box::new(on_line)
    }

    fn is_resolved(&self, method: Method, mesh: &Mesh, times: &TimeGrid) -> bool {
        resolution::is_resolved(self, method, mesh, times)
    }

    fn dual_gradient<'a>(sweep: &Sweep<'a, Residual<'a>>) -> Option<Vec<f64>> {
        Some(sweep.gradient())
    }

    fn sensitivity<'a>(sweep: &Sweep<'a, Residual<'a>>) -> Vec<f64> {
        let space = &sweep.residual().space;
        let of_entry = |entry: usize| sweep.duals[0][entry..].iter().step_by(space.row).sum::<f64>();
        (0..space.row)
            .map(|entry| -of_entry(entry) * space.mesh.inverse_widths()[space.cell_of(entry)])
            .collect()
    }
}
