//! The speeds of the waves, which limit an explicit step.

use crate::model::Model;
use crate::packs::{ZERO, each, greater, of_blocks, packs};
use crate::residual::Residual;
use crate::space::{Shape, Space, sampler};
use slackwater_basis::Basis;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::{Cells, packed};
use slackwater_law::plane::{At, Operand};
use slackwater_quads::Quads;

/// The greatest rate at which waves cross the cells of some nodes. It is NaN if a state is not physical.
fn crossing_rate(model: &Model, at: At, inverse_areas: &[Pack], room: &mut [Pack]) -> f64 {
    let (speeds, mut most) = (&mut room[..4 * inverse_areas.len()], ZERO);
    model.law.speeds().apply(at, Operand::None, speeds);
    packed!(for ([a, b, c, d], inverse) in speeds.as_chunks().0.iter().zip(inverse_areas) {
        most = each(|lane| {
            greater(most[lane], (a[lane].abs() + b[lane] + c[lane].abs() + d[lane]) * inverse[lane])
        });
    });
    most.into_iter().fold(0.0, greater)
}

impl Model {
    /// [`Space::fastest_wave`] for a linear law, without the faces.
    pub(crate) fn fastest_linear_wave(&self, mesh: &Quads, degree: usize) -> f64 {
        let (basis, nodes) = (Basis::new(degree), (degree + 1).pow(2));
        let (sampler, state) = (sampler(&basis), vec![ZERO; nodes * self.m]);
        let of_block = |block: usize, room: &mut [Pack]| {
            let Shape { given, areas, .. } = Shape::new(self, mesh, &sampler, basis.nodes(), block);
            let inverse_areas: Vec<Pack> = areas.iter().map(|area| area.map(f64::recip)).collect();
            crossing_rate(self, At { state: &state, given: &given }, &inverse_areas, room)
        };
        let rates = of_blocks(mesh.cells().div_ceil(LANES), 50 * nodes, 4 * nodes, of_block);
        mesh.min_width() * rates.into_iter().fold(0.0, greater)
    }
}

impl Space<'_> {
    /// The speed with which a wave would cross the narrowest cell as soon as any wave crosses its own.
    pub(crate) fn fastest_wave(&self, u: &[f64]) -> f64 {
        let of_block = |block: usize, room: &mut [Pack]| {
            crossing_rate(
                self.model,
                self.at(packs(u), block),
                self.of_block(&self.inverse_areas, block),
                room,
            )
        };
        let find = || {
            let rates = of_blocks(self.blocks, self.per_block, 4 * self.nodes, of_block);
            self.mesh.min_width() * rates.into_iter().fold(0.0, greater)
        };
        if self.model.law.has_shocks() { find() } else { *self.known_speed.get_or_init(find) }
    }
}

impl Residual<'_> {
    /// The fastest wave beyond the boundaries, in the state that it has evaluated last. Each point takes the shape of the nearest node.
    pub(crate) fn fastest_outside(&self) -> f64 {
        let space = &*self.space;
        let state = self.prepared.traces.get(space.faces.outside * space.model.m..).unwrap_or_default();
        let (given, inverse_areas) = &space.at_edges;
        let inverse_areas = &inverse_areas[..state.len() / space.model.m];
        if state.is_empty() {
            0.0
        } else {
            space.mesh.min_width()
                * crossing_rate(
                    space.model,
                    At { state, given },
                    inverse_areas,
                    &mut vec![ZERO; 4 * inverse_areas.len()],
                )
        }
    }
}
