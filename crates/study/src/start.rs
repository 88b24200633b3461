//! The choices that a study makes where the user has made none. docs/commands.md gives the measurements.

use slackwater_error::Result;
use slackwater_grid::Mesh;
use slackwater_law::Waves;
use slackwater_problem::Problem;
use slackwater_scheme::{Geometry, Model};

/// These say how far to go, and not how.
const NEUTRAL: [&str; 3] = ["adapt.tolerance", "adapt.max_cells", "adapt.levels"];
/// For each degree: beyond this many explicit steps at CFL 1, the first level takes that many implicit ones.
const LONG_RUN: [(f64, usize); 2] = [(2e5, 10_000), (200.0, 100)];
/// A finer first mesh is judged by one of this many cells.
const MAX_CELLS_LOOKED_AT: usize = 10_000;

/// Whether no wave speed changes from one cell to the next by more than twice the speed of sound there.
fn is_gentle(model: &Model, mesh: &Mesh) -> bool {
    let speeds = |state: &[f64]| {
        let mut waves = Waves::default();
        model.law.waves(state, &mut waves);
        [waves.speeds[0], waves.speeds[model.m - 1]]
    };
    let cells: Vec<[f64; 2]> = Geometry::new(model, mesh, 0).initial.chunks(model.m).map(speeds).collect();
    let gentle = |pair: &[[f64; 2]]| {
        (0..2).all(|i| (0..2).all(|wave| (pair[0][wave] - pair[1][wave]).abs() <= pair[i][1] - pair[i][0]))
    };
    // Only a dry bed has so little sound.
    model.law.balance().is_none()
        || cells.windows(2).all(gentle) && cells.iter().all(|[slow, fast]| fast - slow > 1e-4)
}

/// Degree 1 gains nothing on a threshold, and needs a convex flux. With a source, that must be defined a little beyond the data.
/// A gas's violent jumps cost it more than they gain. So does a shore in a long run, where its steps cannot be implicit.
fn suits_degree_1(model: &Model, mesh: &Mesh, steps: f64) -> bool {
    let [low, high] = model.data_range();
    let margin = (0.1 * (high - low)).max(1e-9);
    let (beyond, is_water) =
        ([low - margin, high + margin], model.law.balance().is_some_and(|law| law.lift() > 0.0));
    let thresholds =
        [&model.goal.interior, &model.goal.at_end, &model.source].iter().any(|field| field.may_jump());
    !thresholds
        && if model.m > 1 {
            is_water && steps <= LONG_RUN[1].0 || is_gentle(model, mesh)
        } else {
            model.is_convex()
                && (model.has_maximum_principle() || model.law.max_speed(&[&beyond]).is_finite())
        }
}

/// The problem gets degree 1 and graded meshes if that is `allowed`, suits it, and the user has chosen no method.
pub fn choose(problem: &Problem, allowed: bool) -> Result<Problem> {
    let Problem { model, settings, given, .. } = problem;
    let cells = settings.first_cells();
    slackwater_forward::check_limits(problem, cells, None)?;
    let mut chosen = ["scheme", "dual", "adapt"].map(|section| given.keys(section)).concat();
    chosen.retain(|key| !NEUTRAL.contains(&key.as_str()));
    let mut choices = vec![];
    let mesh = Mesh::uniform(model.domain, cells.min(MAX_CELLS_LOOKED_AT))?;
    let explicit_steps = model.end_time * model.initial_rate(&mesh) * (cells as f64 / mesh.cells() as f64);
    let upgraded = allowed && chosen.is_empty() && suits_degree_1(model, &mesh, explicit_steps);
    if upgraded {
        choices.extend(["scheme.degree=1".into(), "adapt.mesh=graded".into()]);
    }
    let degree = settings.degree.max(usize::from(upgraded));
    let (most, steps) = LONG_RUN[degree];
    // The limiter of explicit steps would disturb a steady state.
    let at_rest = degree == 1 && model.steady_start;
    let long = explicit_steps > most;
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
    problem.changed(&choices)
}
