//! The steps of a run that is given no grid.

use slackwater_error::{Error, Result, brief, digits};
use slackwater_grid::{Cells, MAX_STEPS, Mesh, Stepping, TimeGrid, check_size, round_up};
use slackwater_problem::{Problem, StepSize};
use slackwater_scheme::{Model, Stepper};

/// The cells times the square of the unknowns in each. Their matrices then take up to about 8 GB.
const MAX_ENTRIES: usize = 40_000_000;

/// Refuses a run that is too large, before any work on its mesh.
pub fn check_limits(problem: &Problem, cells: usize, given: Option<&TimeGrid>) -> Result<()> {
    let Problem { model, settings, .. } = problem;
    let (method, unknowns) = (settings.method, model.m() * (settings.method.degree + 1));
    let is_implicit = model.starts_steady()
        || given.map_or(settings.stepping == Stepping::Implicit, |times| times.implicit_count() > 0);
    let Some(model) = model.line() else { return check_memory(problem, cells, is_implicit) };
    // The stages of a smooth scheme's implicit step share one matrix.
    let most = MAX_ENTRIES
        / (unknowns * if method.is_smooth() && is_implicit { method.time_order / 2 + 1 } else { 1 }).pow(2);
    if cells > most {
        return Err(Error::input(format!(
            "{cells} cells are more than the limit of {most} for this law and degree"
        )));
    }
    let steps = match (given, settings.step_size) {
        (Some(times), _) => times.count(),
        (None, StepSize::Count(steps)) => steps,
        // A coarse mesh shows no faster waves than a fine one.
        (None, StepSize::Cfl(cfl)) if cells > 10_000 => {
            (model.end_time * model.initial_rate(&Mesh::uniform(model.domain, 100)?) * cells as f64
                / (100.0 * cfl)) as usize
        }
        _ => 1,
    };
    check_size(cells, steps, false).map_err(Error::input)
}

fn check_memory(Problem { model, settings, .. }: &Problem, cells: usize, is_implicit: bool) -> Result<()> {
    let needed = model.plane().map_or(0.0, |model| model.bytes(cells, settings.method, is_implicit));
    let Some(available) = crate::memory::available().filter(|&available| needed > available) else {
        return Ok(());
    };
    let [needed, available] = [needed, available].map(|bytes| digits(1e-9 * bytes, 2));
    let (degree, cure) =
        (settings.method.degree, if is_implicit { ", or explicit steps from a given start" } else { "" });
    Err(Error::input(format!(
        "{cells} cells of degree {degree} need about {needed} GB of memory, and there are {available} GB; take fewer cells or a lower degree{cure}"
    )))
}

/// None where the speeds are not known beforehand, and each step follows the state before it.
pub fn uniform_times(problem: &Problem, mesh: &dyn Cells) -> Result<Option<TimeGrid>> {
    let Problem { model, settings, .. } = problem;
    let follows_viscosity = |model: &Model| {
        (settings.method.has_widths() || !model.law.is_classical()) && settings.stepping == Stepping::Explicit
    };
    let steps =
        match (settings.step_size, model.line().filter(|model| model.m == 1 && !follows_viscosity(model))) {
            (StepSize::Count(steps), _) => steps,
            (StepSize::Cfl(_), None) => return Ok(None),
            (StepSize::Cfl(cfl), Some(model)) => {
                let steps = model.end_time * model.top_speed() / (cfl * mesh.min_width());
                if steps > MAX_STEPS as f64 {
                    let (speed, steps) = (brief(model.top_speed()), brief(steps));
                    return Err(Error::input(format!(
                        "a wave speed of {speed} needs {steps} steps; the limit is {MAX_STEPS}"
                    )));
                }
                // A wall or a source makes waves even where the data have none.
                round_up(steps).max(if model.has_maximum_principle() { 1 } else { mesh.cells() })
            }
        };
    TimeGrid::uniform(model.end_time(), steps, settings.stepping).map(Some)
}

/// The number of steps from `t` to the end, at the present speeds. A dry bed has none, but may yet be flooded.
pub fn steps_left(problem: &Problem, mesh: &dyn Cells, stepper: &mut Stepper, t: f64) -> usize {
    let (end_time, StepSize::Cfl(cfl)) = (problem.model.end_time(), problem.settings.step_size) else {
        return 1;
    };
    let at_cfl_1 = problem.model.rate_to_expect(stepper.rate(t) * problem.settings.method.max_cfl(), mesh);
    let rate = Some(at_cfl_1 / cfl).filter(|&rate| rate > 0.0);
    round_up((end_time - t) * rate.unwrap_or(mesh.cells() as f64 / end_time))
}
