//! What an evaluated point shows of the flows that a smooth scheme cannot vouch for.

use super::layout::Space;
use super::residual::{Point, Residual};
use crate::model::Boundary;
use slackwater_grid::reduce::max_abs;
use slackwater_law::Waves;

impl Residual<'_> {
    /// Whether the flow borders on a dry bed or a vacuum.
    pub fn has_front(&self, point: &Point) -> bool {
        point.u.chunks_exact(self.space.row).any(|row| self.space.model.has_front(self.space.mesh, row))
    }

    /// Whether a shock is passing an "outflow" at which another wave enters. It leaves a reflection there that no finer
    /// mesh reduces, and that the indicators cannot see.
    pub fn has_shock_at_open_end(&self, point: &Point) -> bool {
        /// A wave that is this much steeper than its cell is no longer just the foot of a shock.
        const STEEP: f64 = 0.02;
        let (space @ Space { model, .. }, mut waves) = (&self.space, Waves::default());
        self.ends
            .iter()
            .filter(|end| model.m > 1 && matches!(model.boundaries[end.side], Boundary::Outflow))
            .any(|end| {
                let (cell, outside) = (end.source(space).1, &point.on_faces[end.side][end.face(space)]);
                let mut velocities = [0.0; 2];
                let on_face = &point.on_faces[1 - end.side][end.face(space)];
                model.law.velocity(&[outside, on_face].concat(), &mut velocities, &mut []);
                model.law.waves(outside, &mut waves);
                let inwards = 1.0 - 2.0 * end.side as f64;
                point.viscous_cells().any(|viscous| viscous == cell)
                    && waves.speeds.iter().any(|speed| speed * inwards > 0.0)
                    && (velocities[0] - velocities[1]).abs() > STEEP * max_abs(&waves.speeds)
            })
    }
}
