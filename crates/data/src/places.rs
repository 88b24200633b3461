//! The places at which a scheme needs what varies in x.

use crate::profile::Profile;
use slackwater_basis::Basis;
use slackwater_grid::Mesh;

#[derive(Clone, Copy)]
pub enum Places<'a> {
    /// One row of cells for each node.
    Nodes(&'a Mesh, &'a Basis),
    /// The faces of a scheme of this degree. Each has a left and a right side.
    Faces {
        mesh: &'a Mesh,
        is_periodic: bool,
        degree: usize,
    },
    Points(&'a [f64]),
}

impl Places<'_> {
    pub fn positions(self) -> Vec<f64> {
        match self {
            Self::Nodes(mesh, basis) => {
                let on_cells = |xi: f64| {
                    (0..mesh.cells()).map(move |cell| mesh.centre(cell) + 0.5 * xi * mesh.widths()[cell])
                };
                basis.rule.nodes.iter().copied().flat_map(on_cells).collect()
            }
            Self::Faces { mesh, .. } => mesh.faces().into(),
            Self::Points(points) => points.into(),
        }
    }

    /// At nodes this is the projection, kept within the profile's range. On faces it is the value on the left side.
    pub fn sample(self, profile: &Profile) -> Vec<f64> {
        let [low, high] = profile.range();
        match self {
            Self::Nodes(mesh, basis) => {
                profile.at_nodes(mesh, basis).into_iter().map(|value| value.clamp(low, high)).collect()
            }
            Self::Faces { .. } => self.sides(profile).into_iter().map(|[left, _]| left).collect(),
            Self::Points(points) => points.iter().map(|&x| profile.at(x)).collect(),
        }
    }

    /// The values on the two sides of each place. They are equal unless the profile jumps on a face.
    pub fn sides(self, profile: &Profile) -> Vec<[f64; 2]> {
        /// A smaller difference, as a share of the spread, is that of a steep slope.
        const JUMP: f64 = 1e-5;
        let Self::Faces { mesh, is_periodic, .. } = self else {
            return self.sample(profile).into_iter().map(|value| [value; 2]).collect();
        };
        let (faces, last) = (mesh.faces(), mesh.cells());
        let nudge = 1e-11 * faces[0].abs().max(faces[last].abs());
        let around = |face: usize| {
            let [first_inside, last_inside] = [faces[0] + nudge, faces[last] - nudge];
            let [left, right] = match face {
                _ if is_periodic && face.is_multiple_of(last) => [last_inside, first_inside],
                _ => [faces[face] - nudge, faces[face] + nudge].map(|x| x.clamp(first_inside, last_inside)),
            }
            .map(|x| profile.at(x));
            if (left - right).abs() > JUMP * profile.spread() {
                [left, right]
            } else {
                [0.5 * (left + right); 2]
            }
        };
        (0..=last).map(around).collect()
    }
}
