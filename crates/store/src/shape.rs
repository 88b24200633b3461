//! The mesh of either dimension in a file.

use crate::layout::Dataset;
use crate::reader::Reader;
use slackwater_error::Result;
use slackwater_grid::{Cells, Mesh, Meshes};
use slackwater_problem::Dimension;
use slackwater_quads::Quads;
use slackwater_scheme::Model;

#[derive(Clone, Copy)]
pub enum Shape<'a> {
    Line(&'a Mesh),
    Plane(&'a Quads),
}

impl<'a> Shape<'a> {
    pub fn mesh(self) -> &'a dyn Cells {
        match self {
            Self::Line(mesh) => mesh,
            Self::Plane(mesh) => mesh,
        }
    }
}

pub trait Stored: Dimension {
    fn shape(mesh: &Self::Mesh) -> Shape<'_>;

    /// The mesh of a file whose cells are not split. It must span the domain.
    fn read_mesh(&self, file: &Reader) -> Result<Self::Mesh>;

    /// The mesh whose cells are split in another file.
    fn read_unsplit(&self, file: &Reader) -> Result<Self::Mesh> {
        self.read_mesh(file)
    }

    fn shapes(meshes: &Meshes<Self::Mesh>) -> Result<Meshes<Shape<'_>>> {
        meshes.map(|mesh| Ok(Self::shape(mesh)))
    }
}

impl Stored for Model {
    fn shape(mesh: &Mesh) -> Shape<'_> {
        Shape::Line(mesh)
    }

    fn read_mesh(&self, file: &Reader) -> Result<Mesh> {
        file.lines(Dataset::X_FACES, self.domain)
    }

    fn read_unsplit(&self, file: &Reader) -> Result<Mesh> {
        file.lines(Dataset::UNSPLIT_FACES, self.domain)
    }
}

impl Stored for slackwater_plane::Model {
    fn shape(mesh: &Quads) -> Shape<'_> {
        Shape::Plane(mesh)
    }

    fn read_mesh(&self, file: &Reader) -> Result<Quads> {
        let (lines, domain) = (
            [file.lines(Dataset::XI_FACES, [0.0, 1.0])?, file.lines(Dataset::ETA_FACES, [0.0, 1.0])?],
            &self.survey.mesh.domain,
        );
        let is_even =
            |own: &Mesh| own.cells() == lines[0].cells() && own.min_width() * own.cells() as f64 > 1.0 - 1e-9;
        if domain.is_from_file() && !lines.iter().all(is_even) {
            return Err(file.error(
                "the cells of a mesh file must be cut evenly, and alike in /xi_faces and /eta_faces",
            ));
        }
        Quads::new(domain.clone(), lines).map_err(|cause| file.error(cause))
    }
}
