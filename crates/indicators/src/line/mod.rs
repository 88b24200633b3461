//! The part of the error in space, on a line. The richer dual is reconstructed from the jumps of the sweep's own, unless a nonlinear
//! flow is smooth and the grid small.

mod entering;
mod fragile;
mod in_space;
mod localise;
mod next_mode;
mod overlap;
mod raise;
mod resolution;
mod tip;
mod weak_waves;

pub use resolution::cells_needed;

use crate::spatial::{Estimated, InSpace};
use slackwater_adjoint::Sweep;
use slackwater_grid::{Mesh, TimeGrid};
use slackwater_scheme::{Method, Model, Residual};

/// On few cells those jumps say little, and solving takes less time than the programs take to start. That holds up to so many cells
/// times steps, and so many implicit steps.
const MAX_CELL_STEPS: usize = 50_000;
const MAX_IMPLICIT: usize = 10;

impl Estimated for Model {
    const MEASURED_STEPS: usize = 200;

    fn in_space<'a>(
        &'a self,
        sweep: &mut Sweep<'a, Residual<'a>>,
        times: &TimeGrid,
    ) -> Box<dyn InSpace<'a, Residual<'a>> + 'a> {
        let (mut on_line, method) = (in_space::OnLine::new(sweep.residual()), sweep.residual().method);
        let is_small = times.implicit_count() <= MAX_IMPLICIT
            && sweep.residual().space.mesh.cells() * times.count() <= MAX_CELL_STEPS;
        // Under a linear law the jumps do as well as the next degree.
        if method.degree > 0 && !method.has_widths() && self.law.has_shocks() && is_small {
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
