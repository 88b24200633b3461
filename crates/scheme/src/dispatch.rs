//! The scheme of a method.

use crate::constant::Constant;
use crate::linear::Linear;
use crate::time::Galerkin;
use crate::{Method, Model, Scheme};
use slackwater_grid::Mesh;

pub fn scheme<'a>(model: &'a Model, mesh: &'a Mesh, method: Method) -> Box<dyn Scheme<'a> + 'a> {
    match method.degree {
        _ if method.is_smooth() => Box::new(Galerkin::new(model, mesh, method)),
        0 => Box::new(Constant::new(model, mesh)),
        _ => Box::new(Linear::new(model, mesh)),
    }
}
