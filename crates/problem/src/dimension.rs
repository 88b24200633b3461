//! A model on a line or in a plane, and the way from it to code that serves both.

use slackwater_error::Result;
use slackwater_grid::Mesh;
use slackwater_indicators::Estimated;
use slackwater_quads::Quads;
use slackwater_scheme::{Model, Reach, Setup};

pub enum AnyModel {
    Line(Box<Model>),
    Plane(Box<slackwater_plane::Model>),
}

/// Evaluates the body with the model of a problem, whichever its dimension.
#[macro_export]
macro_rules! with_model {
    ($problem:expr, |$model:ident| $body:expr) => {
        match &$problem.model {
            $crate::AnyModel::Line(model) => {
                let $model = &**model;
                $body
            }
            $crate::AnyModel::Plane(model) => {
                let $model = &**model;
                $body
            }
        }
    };
}

impl std::ops::Deref for AnyModel {
    type Target = dyn Setup;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Line(model) => &**model,
            Self::Plane(model) => &**model,
        }
    }
}

impl AnyModel {
    pub fn line(&self) -> Option<&Model> {
        if let Self::Line(model) = self { Some(model) } else { None }
    }

    pub fn plane(&self) -> Option<&slackwater_plane::Model> {
        if let Self::Plane(model) = self { Some(model) } else { None }
    }
}

pub trait Dimension: Estimated + 'static {
    /// None for a model of another dimension.
    fn of(model: AnyModel) -> Option<Self>;

    /// The mesh of a slightly `changed` model. Whatever else the change reaches is added to `reach`.
    fn follow(&self, mesh: &Self::Mesh, changed: &Self, reach: &mut Reach) -> Result<Self::Mesh>;
}

/// The faces keep their shares of the stretches between the ends and the pins, which move `from` some places `to` others.
fn moved(mesh: &Mesh, [from, to]: [Vec<f64>; 2]) -> Result<Mesh> {
    if from == to || from.len() != to.len() {
        return Ok(mesh.clone());
    }
    let place = |&x: &f64| {
        let next = from.partition_point(|&pin| pin < x).clamp(1, from.len() - 1);
        let share = (x - from[next - 1]) / (from[next] - from[next - 1]);
        x + (1.0 - share) * (to[next - 1] - from[next - 1]) + share * (to[next] - from[next])
    };
    Mesh::new(mesh.faces().iter().map(place).collect())
}

impl Dimension for Model {
    fn of(model: AnyModel) -> Option<Self> {
        if let AnyModel::Line(model) = model { Some(*model) } else { None }
    }

    fn follow(&self, mesh: &Mesh, changed: &Self, reach: &mut Reach) -> Result<Mesh> {
        let own = moved(
            mesh,
            [self, changed].map(|model| [&model.domain[..1], &model.pins(), &model.domain[1..]].concat()),
        )?;
        reach.ends |= self.roughness_at_normal_depths() != changed.roughness_at_normal_depths();
        reach.fluxes |= own != *mesh;
        Ok(own)
    }
}

impl Dimension for slackwater_plane::Model {
    fn of(model: AnyModel) -> Option<Self> {
        if let AnyModel::Plane(model) = model { Some(*model) } else { None }
    }

    fn follow(&self, mesh: &Quads, changed: &Self, reach: &mut Reach) -> Result<Quads> {
        let lines = |own: usize| {
            moved(
                &mesh.lines[own],
                [self, changed].map(|model| [&[0.0], &model.pins[own][..], &[1.0]].concat()),
            )
        };
        reach.ends |= reach.source && self.friction.is_some();
        reach.fluxes |= self.traits.speed_scale != changed.traits.speed_scale;
        Quads::with_tree(changed.survey.mesh.domain.clone(), [lines(0)?, lines(1)?], mesh.tree.clone())
    }
}
