//! What an evaluated point shows of the flows that a smooth scheme cannot vouch for.

use super::layout::Space;
use super::point::Point;
use super::residual::Residual;
use crate::model::Boundary;
use slackwater_grid::reduce::{EMPTY, hull, max_abs};
use slackwater_law::Waves;

impl Residual<'_> {
    /// Whether the flow borders on a dry bed or a vacuum.
    pub fn has_front(&self, point: &Point) -> bool {
        point.u.chunks_exact(self.space.row).any(|row| self.space.model.has_front(self.space.mesh, row))
    }

    /// Whether it does so in a way that polynomials cannot follow. Rain on a rough slope wets all of it at once, and
    /// leaves no shore.
    pub fn is_too_dry(&self, point: &Point) -> bool {
        self.is_below_bed(point) || !self.space.model.is_rained_on() && self.has_front(point)
    }

    /// Whether polynomials have taken water below its bed, at a node or on a face. The formulas go on there, and may
    /// have roots that no flow has. Only under rain may a film dip a little.
    pub(super) fn is_below_bed(&self, point: &Point) -> bool {
        /// As a share of the greatest depth.
        const DIP: f64 = 0.05;
        let Space { model, basis, .. } = &self.space;
        model.is_water() && basis.degree > 0 && {
            let depths = point.on_faces.iter().chain([&point.u]).flat_map(|states| states.iter().step_by(2));
            let [least, most] = depths.fold(EMPTY, |all, &depth| hull(all, [depth; 2]));
            least < if model.is_rained_on() { -DIP * most } else { 0.0 }
        }
    }

    /// Whether a wave of a system turns round where the medium jumps. The flux there does not provide for that.
    pub fn is_sonic_at_junction(&self, point: &Point) -> bool {
        let (Space { model, mesh, law, .. }, mut waves) = (&self.space, Waves::default());
        (1..mesh.cells()).filter(|&face| model.m > 1 && self.space.is_junction(face)).any(|face| {
            let [left, right] = [face - 1, face].map(|cell| {
                law.waves_at(cell, &point.u[cell * model.m..][..model.m], &mut waves);
                let still = 1e-6 * max_abs(&waves.speeds);
                waves.speeds.iter().filter(|&&speed| speed < -still).count()
            });
            left != right
        })
    }

    /// Whether a shock is passing an "outflow" on this side, at which another wave enters.
    pub fn has_shock_at_open_end(&self, point: &Point, side: usize) -> bool {
        /// A wave that is this much steeper than its cell is no longer just the foot of a shock.
        const STEEP: f64 = 0.02;
        let (space @ Space { model, .. }, end) = (&self.space, &self.ends[side]);
        let is_open = model.m > 1 && matches!(model.boundaries[side], Boundary::Outflow);
        if !is_open || !point.viscous_cells().any(|viscous| viscous == end.source(space).1) {
            return false;
        }
        let [outside, on_face] = [side, 1 - side].map(|own| &point.on_faces[own][end.face(space)]);
        let (mut velocities, mut waves, inwards) = ([0.0; 2], Waves::default(), 1.0 - 2.0 * side as f64);
        end.law.velocity(&[outside, on_face].concat(), &mut velocities, &mut []);
        end.law.waves(outside, &mut waves);
        waves.speeds.iter().any(|speed| speed * inwards > 0.0)
            && (velocities[0] - velocities[1]).abs() > STEEP * max_abs(&waves.speeds)
    }
}
