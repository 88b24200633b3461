//! The choices that a study makes where the user has made none. docs/commands.md gives the measurements.

use slackwater_error::Result;
use slackwater_grid::Mesh;
use slackwater_problem::Problem;
use slackwater_scheme::Model;
use std::path::Path;

/// These say how far to go, and not how.
const NEUTRAL: [&str; 3] = ["adapt.tolerance", "adapt.max_cells", "adapt.levels"];
/// For each degree: beyond this many explicit steps at CFL 1, the first level takes that many implicit ones.
const LONG_RUN: [(f64, usize); 2] = [(2e5, 10_000), (200.0, 100)];

/// Degree 1 gains nothing on a threshold, and needs a convex flux that is defined a little beyond the data.
fn suits_degree_1(model: &Model) -> bool {
    let [low, high] = model.data_range();
    let beyond = [low - 0.1 * (high - low), high + 0.1 * (high - low)];
    let thresholds =
        [&model.goal.interior, &model.goal.at_end, &model.source].iter().any(|field| field.may_jump());
    !thresholds && (model.m > 1 || model.is_convex() && model.law.max_speed(&[&beyond]).is_finite())
}

/// Loads a problem. It gets degree 1 and graded meshes if that is `allowed`, suits it, and the user has chosen no method.
pub fn load(path: &Path, changes: &[String], allowed: bool) -> Result<Problem> {
    let problem = Problem::load(path, changes)?;
    let Problem { model, settings, given, .. } = &problem;
    let mut chosen = ["scheme", "dual", "adapt"].map(|section| given.keys(section)).concat();
    chosen.retain(|key| !NEUTRAL.contains(&key.as_str()));
    let mut choices = vec![];
    let upgraded = allowed && chosen.is_empty() && suits_degree_1(model);
    if upgraded {
        choices.extend(["scheme.degree=1".into(), "adapt.mesh=graded".into()]);
    }
    let degree = settings.degree.max(usize::from(upgraded));
    let (most, steps) = LONG_RUN[degree];
    // The limiter of explicit steps would disturb a steady state.
    let at_rest = degree == 1 && model.steady_start;
    let long =
        model.end_time * model.initial_rate(&Mesh::uniform(model.domain, settings.first_cells())?) > most;
    let has = |keys: &[&str]| chosen.iter().any(|key| keys.contains(&key.as_str()));
    if (at_rest || long && (degree == 0 || model.is_convex()))
        && !has(&["scheme.stepping", "scheme.cfl", "scheme.steps"])
    {
        choices.extend([
            "scheme.stepping=implicit".into(),
            format!("scheme.steps={}", if long { steps } else { 10 }),
        ]);
    }
    if at_rest && !has(&["adapt.strategy"]) {
        choices.push("adapt.strategy=implicit".into());
    }
    if choices.is_empty() { Ok(problem) } else { Problem::load(path, &[changes, &choices].concat()) }
}
