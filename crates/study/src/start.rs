//! The first level of a study.

use slackwater_error::Result;
use slackwater_grid::Mesh;
use slackwater_problem::Problem;
use std::path::Path;

/// Beyond this many explicit steps, the first level takes `IMPLICIT_STEPS` instead.
const MAX_EXPLICIT_STEPS: f64 = 2e5;
const IMPLICIT_STEPS: usize = 10_000;

/// Loads a problem. A very long or stiff run starts with implicit steps, unless the user has chosen the steps.
pub fn load(path: &Path, changes: &[String]) -> Result<Problem> {
    let problem = Problem::load(path, changes)?;
    let Problem { model, settings, .. } = &problem;
    let mesh = Mesh::uniform(model.domain, settings.first_cells())?;
    let rate = model.initial_rate(&mesh);
    if !problem.default_steps || model.end_time * rate <= MAX_EXPLICIT_STEPS {
        return Ok(problem);
    }
    let implicit = ["scheme.stepping=implicit".into(), format!("scheme.steps={IMPLICIT_STEPS}")];
    Problem::load(path, &[changes, &implicit].concat())
}
