//! The states on the two sides of each face, with their tangent and its transpose.
//!
//! In a channel it is the depth that is carried to a face, and the area there follows from the face's own section. So a
//! level surface is level on the faces too.

use super::layout::Space;
use super::point::{Point, Surface, add_blocks};
use super::residual::Residual;
use slackwater_basis::combine;
use slackwater_data::MAX_VARIABLES;

impl Residual<'_> {
    pub(super) fn find_traces(&self, point: &mut Point) {
        let (space @ Space { basis, row, .. }, m) = (&self.space, self.space.model.m);
        let Point { u, on_faces, surface, .. } = point;
        if space.law.sections().is_some() {
            surface.depths.clone_from(u);
            surface.widths = space.to_depths(&mut surface.depths);
        }
        let carried = if surface.depths.is_empty() { &*u } else { &surface.depths };
        basis.to_faces.apply_row(0, carried, &mut on_faces[1][..*row]);
        basis.to_faces.apply_row(1, carried, &mut on_faces[0][m..]);
        if let Some(sections) = space.face_law.sections() {
            for (states, widths) in on_faces.iter_mut().zip(&mut surface.face_widths) {
                widths.resize(states.len() / m, 0.0);
                for (face, (first, width)) in states.iter_mut().step_by(m).zip(widths).enumerate() {
                    [*first, *width] = sections.area(face, *first);
                }
            }
        }
        self.find_outsides(point);
    }

    pub(super) fn find_outsides(&self, Point { u, share, on_faces, outsides, surface, .. }: &mut Point) {
        let carried = if surface.depths.is_empty() { &*u } else { &surface.depths };
        for (end, outside) in self.ends.iter().zip(outsides) {
            end.find_outside(
                &self.space,
                carried,
                *share,
                &mut on_faces[end.side][end.face(&self.space)],
                outside,
            );
        }
    }

    /// Sets the changes of the traces. In a channel `change` has that of the depth.
    pub(super) fn trace_tangent(&self, point: &Point, change: &[f64], traces: &mut [Vec<f64>; 2]) {
        let (space @ Space { basis, row, .. }, m) = (&self.space, self.space.model.m);
        basis.to_faces.apply_row(0, change, &mut traces[1][..*row]);
        basis.to_faces.apply_row(1, change, &mut traces[0][m..]);
        traces
            .iter_mut()
            .zip(&point.surface.face_widths)
            .for_each(|(traces, widths)| space.scale_by_widths(traces, widths, 1));
        for (end, outside) in self.ends.iter().zip(&point.outsides) {
            let state = &mut traces[end.side][end.face(space)];
            state.fill(0.0);
            add_blocks::<false>(m, &outside.jacobian, &end.gather(space, change)[..m], state);
        }
    }

    /// Sets `out` to the transpose of that, from weights on the traces. It uses those up.
    pub(super) fn trace_transposed(&self, point: &Point, on_traces: &mut [Vec<f64>; 2], out: &mut [f64]) {
        let (space @ Space { basis, row, .. }, m) = (&self.space, self.space.model.m);
        let on_insides = [0, 1].map(|side| {
            let (mut on_inside, on_outside) =
                ([0.0; MAX_VARIABLES], &on_traces[side][self.ends[side].face(space)]);
            add_blocks::<true>(m, &point.outsides[side].jacobian, on_outside, &mut on_inside[..m]);
            on_inside
        });
        let Surface { face_widths, .. } = &point.surface;
        on_traces
            .iter_mut()
            .zip(face_widths)
            .for_each(|(weights, widths)| space.scale_by_widths(weights, widths, 1));
        for (node, out) in out.chunks_exact_mut(*row).enumerate() {
            let [of_left, of_right] = [0, 1].map(|face| basis.to_faces.row(face)[node]);
            combine([(of_left, &on_traces[1][..*row]), (of_right, &on_traces[0][m..])], out, false);
        }
        for (end, on_inside) in self.ends.iter().zip(on_insides) {
            let (weights, cell) = end.source(space);
            for (weight, out) in weights.iter().zip(out.chunks_exact_mut(*row)) {
                out[cell * m..][..m]
                    .iter_mut()
                    .zip(on_inside)
                    .for_each(|(out, amount)| *out += weight * amount);
            }
        }
    }
}
