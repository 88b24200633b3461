//! The part of the error in space, on a line. The richer dual is reconstructed from the jumps of the sweep's own.

mod in_space;
mod localise;
mod next_mode;
mod overlap;
mod raise;
mod resolution;
mod weak_waves;

pub use resolution::cells_needed;

use crate::spatial::{Estimated, InSpace};
use slackwater_adjoint::Sweep;
use slackwater_grid::{Mesh, TimeGrid};
use slackwater_scheme::{Method, Model, Residual};

impl Estimated for Model {
    const MEASURED_STEPS: usize = 200;

    fn in_space<'a>(
        &'a self,
        sweep: &mut Sweep<'a, Residual<'a>>,
    ) -> Box<dyn InSpace<'a, Residual<'a>> + 'a> {
        Box::new(in_space::OnLine::new(sweep.residual()))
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
