//! The forward stage: solves the conservation law, and stores the solution and its Jacobians.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

use slackwater_error::{Error, Result, brief};

use slackwater_grid::{MAX_STEPS, Mesh, Progress, Step, TimeGrid, check_size, round_up};
use slackwater_problem::{Problem, StepSize, Storage, Strategy};
use slackwater_scheme::{MAX_CFL, Stepper, Taken, linear};
use slackwater_store::{
    Dataset, Format, ForwardFigures, GridFigures, Reader, RowWriter, StateWriter, Writer,
};
use std::path::Path;

/// `auto` stores every state up to this many values, and 4 times as many where recomputing needs Newton's method.
const SMALL: f64 = 8e6;
/// Once splitting has added this many steps, a run that heads beyond the limits is given up early.
const PATIENCE: usize = 200_000;

/// None where the speeds are not known beforehand, and each step follows the state before it.
fn uniform_times(problem: &Problem, mesh: &Mesh) -> Result<Option<TimeGrid>> {
    let Problem { model, settings, .. } = problem;
    let steps = match settings.step_size {
        StepSize::Count(steps) => steps,
        StepSize::Cfl(_) if model.m > 1 => return Ok(None),
        StepSize::Cfl(cfl) => {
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
    TimeGrid::uniform(model.end_time, steps, settings.stepping).map(Some)
}

/// The number of steps from `t` to the end, at the present speeds. A dry bed has none, but may yet be flooded.
fn steps_left(problem: &Problem, mesh: &Mesh, stepper: &mut Stepper, t: f64) -> usize {
    let (end_time, StepSize::Cfl(cfl)) = (problem.model.end_time, problem.settings.step_size) else {
        return 1;
    };
    let rate = Some(stepper.rate() * MAX_CFL[problem.settings.degree] / cfl).filter(|&rate| rate > 0.0);
    round_up((end_time - t) * rate.unwrap_or(mesh.cells() as f64 / end_time))
}

/// With a `grid`, `cells` replaces its mesh and keeps its steps.
pub fn run(
    problem: &Problem,
    cells: Option<usize>,
    grid: Option<&Path>,
    output: &Path,
    progress: Progress,
) -> Result<ForwardFigures> {
    let (model, degree) = (&problem.model, problem.settings.degree);
    let grid = grid.map(|path| Reader::open(path, Format::Grid)).transpose()?;
    let (given_mesh, given_times) = grid.as_ref().map(|file| file.grid_for(problem)).transpose()?.unzip();
    let mesh = match given_mesh.filter(|mesh| cells.is_none_or(|cells| cells == mesh.cells())) {
        Some(mesh) => mesh,
        None => Mesh::uniform(model.domain, cells.unwrap_or(problem.settings.cells))?,
    };
    let mut stepper = Stepper::new(model, &mesh, degree)?;
    stepper.may_go_explicit =
        degree == 1 && grid.is_some() && problem.settings.adapt.strategy == Strategy::ImplicitExplicit;
    let planned = given_times.map_or_else(|| uniform_times(problem, &mesh), |times| Ok(Some(times)))?;
    let expected =
        planned.as_ref().map_or_else(|| steps_left(problem, &mesh, &mut stepper, 0.0), TimeGrid::count);
    let implicit =
        planned.as_ref().map_or(problem.settings.stepping.pick(0, expected), TimeGrid::implicit_count);
    let stored = match problem.settings.storage {
        Storage::Auto => stepper.state().len() as f64 * (expected as f64 - 0.75 * implicit as f64) <= SMALL,
        storage => storage == Storage::Full,
    };
    check_size(mesh.cells(), expected, stored).map_err(Error::input)?;

    let mut file = Writer::create(output, Format::Forward, problem, &mesh)?;
    let stride = if stored { 1 } else { slackwater_scheme::stride(expected) };
    let mut states = StateWriter::new(&mut file, problem, expected / stride + 1)?;
    let mut jacobians = stored.then(|| file.rows(Dataset::JACOBIAN, expected)).transpose()?;
    states.push(&mut file, 0, stepper.state())?;
    let (mut times, mut goal) = (TimeGrid::default(), model.goal.on(&mesh, degree));
    let mut planned_steps = planned.iter().flat_map(TimeGrid::steps);
    while times.end_time() < model.end_time {
        let step = planned_steps.next().unwrap_or_else(|| {
            let rest =
                Step { start: times.end_time(), end: model.end_time, stepping: problem.settings.stepping };
            rest.split(steps_left(problem, &mesh, &mut stepper, rest.start)).next().unwrap_or(rest)
        });
        stepper.advance(step, &mut |Taken { step, start, end, scheme }| {
            if let Some(jacobians) = &mut jacobians {
                model.law.jacobian(
                    &linear::means(step.stepping.pick(start, end), model.m, degree),
                    jacobians.row(times.count())?,
                );
            }
            times.push(step.end, step.stepping);
            if times.count() % stride == 0 || step.end >= model.end_time {
                states.push(&mut file, times.count(), end)?;
            }
            scheme.add_goal(&mut goal, step, start, end)?;
            let impatient = times.count() > 4 * expected + PATIENCE;
            let ahead = if impatient { ((model.end_time - step.end) / step.k()) as usize } else { 0 };
            check_size(mesh.cells(), times.count() + ahead, stored).map_err(|cause| {
                Error::failed(format!(
                    "the steps shrink to {} at t = {}: {cause}",
                    brief(step.k()),
                    brief(step.end)
                ))
            })
        })?;
        progress(step.end / model.end_time);
    }
    stepper.add_end(&mut goal)?;
    states.finish().and(jacobians.map_or(Ok(()), RowWriter::finish))?;
    let newton_iterations = stepper.newton_iterations();
    let figures =
        ForwardFigures { grid: GridFigures::of(&mesh, &times), newton_iterations, goal: goal.value() };
    file.finish(&times, grid.as_ref().as_slice(), &figures).map(|()| figures)
}
