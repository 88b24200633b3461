//! Where a study takes local meshes by itself.

use slackwater_error::Result;
use slackwater_problem::{Meshing, Problem};
use slackwater_scheme::Method;

pub const MESH: &str = "adapt.mesh";

/// The change to local meshes, if they pay. They do where fronts have a width, and in a plane, where a goal feels only a part of most flows.
/// But a derivative has no indicators to guide them,
/// and a series at a gauge needs the flow also where no goal feels it.
pub fn local_mesh(Problem { model, settings, given, .. }: &Problem, method: Method) -> Option<String> {
    let is_free = !given.keys("adapt").contains(&MESH.into()) && settings.adapt.levels.is_none();
    let is_guided =
        settings.gradient.constants.is_empty() && !given.keys("output").contains(&"output.gauges".into());
    (is_free
        && is_guided
        && (method.has_widths()
            || model.needs_graded_start(method)
            || model.dimensions() > 1 && method.degree > 0)
        && model.fixes_mesh(method).is_none())
    .then(|| format!("{MESH}=local"))
}

/// The problem with a method that suits it.
pub struct Candidate {
    pub problem: Problem,
    /// The same on uniform meshes, if the study has chosen local ones. Coarse cells may fail on a shock that the goal does not feel,
    /// or carry it to an open end.
    pub on_uniform: Option<Problem>,
}

impl Candidate {
    /// `for_uniform` is what else changes on uniform meshes.
    pub fn new(given: &Problem, problem: Problem, for_uniform: Option<String>) -> Result<Self> {
        let is_chosen =
            problem.settings.adapt.mesh == Meshing::Local && given.settings.adapt.mesh != Meshing::Local;
        let changes: Vec<String> = for_uniform.into_iter().chain([format!("{MESH}=uniform")]).collect();
        let on_uniform = is_chosen.then(|| problem.changed(&changes));
        Ok(Self { on_uniform: on_uniform.transpose()?, problem })
    }
}
