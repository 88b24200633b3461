//! The forward stage: solves the conservation law, and stores the solution and its Jacobians.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod journal;
mod memory;
mod plan;
mod recorder;

pub use plan::check_limits;

use journal::{Entry, Journal, replay};
use recorder::Recorder;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{Cells, Progress, Step, Stepping, TimeGrid, check_size};
use slackwater_problem::{Problem, Strategy, with_model};
use slackwater_scheme::{Method, Stepper, Taken};
use slackwater_store::{Format, ForwardFigures, Output, Reader, Stored};
use std::path::Path;

/// Once splitting has added this many steps, a run that heads beyond the limits is given up early.
const PATIENCE: usize = 200_000;

/// With a `grid`, `cells` replaces its mesh and keeps its steps.
pub fn run(
    problem: &Problem,
    cells: Option<usize>,
    grid: Option<&Path>,
    output: &Path,
    progress: Progress,
) -> Result<ForwardFigures> {
    with_model!(problem, |model| run_on(problem, model, cells, grid, output, progress))
}

fn run_on<F: Stored>(
    problem: &Problem,
    model: &F,
    cells: Option<usize>,
    grid: Option<&Path>,
    output: &Path,
    progress: Progress,
) -> Result<ForwardFigures> {
    let grid = grid.map(|path| Reader::open(path, Format::Grid)).transpose()?;
    let given_times = grid.as_ref().map(|file| file.times_for(problem)).transpose()?;
    let given_mesh = grid.as_ref().map(|file| model.read_mesh(file)).transpose()?;
    let given_mesh = given_mesh.filter(|mesh| cells.is_none_or(|cells| cells == mesh.cells()));
    let cells = given_mesh.as_ref().map_or(cells.unwrap_or(problem.settings.cells), Cells::cells);
    check_limits(problem, cells, given_times.as_ref())?;
    let mesh = given_mesh.map_or_else(|| model.mesh(cells), Ok)?;
    // Whoever holds the output holds its journal too.
    let reserved = Output::reserve(output, Format::Forward, problem)?;
    let grid_hash = grid.as_ref().map(Reader::hash).transpose()?;
    let document = &problem.document;
    let identity = format!("{}{:?}{}{grid_hash:?}", document.hash(), document.title(), mesh.cells());
    let mut journal = Journal::beside(output, &identity);
    let result = Run { problem, model, mesh: &mesh, grid: grid.as_ref(), progress }.solve(
        given_times,
        reserved,
        &mut journal,
    );
    journal.close(result)
}

struct Run<'a, F: Stored> {
    problem: &'a Problem,
    model: &'a F,
    mesh: &'a F::Mesh,
    grid: Option<&'a Reader>,
    progress: Progress<'a>,
}

impl<F: Stored> Run<'_, F> {
    fn solve(
        &self,
        given: Option<TimeGrid>,
        output: Output,
        journal: &mut Journal,
    ) -> Result<ForwardFigures> {
        let (problem, mesh, earlier) = (self.problem, self.mesh, journal.read());
        let (model, settings) = (self.model, &problem.settings);
        let on_line = problem.model.line().filter(|_| settings.method == Method::limited(0));
        let _threads = on_line.map(|model| slackwater_scheme::share_steps(model, mesh.cells()));
        let mut stepper = match &earlier {
            Some(entry) => Stepper::at(model, mesh, settings.method, &entry.saved[..entry.state.len()]),
            None => Stepper::new(model, mesh, settings.method)?,
        };
        stepper.may_go_explicit = (settings.method.degree > 0 || model.has_switch())
            && given.is_some()
            && settings.adapt.strategy == Strategy::ImplicitExplicit;
        let planned = given.map_or_else(|| plan::uniform_times(problem, mesh), |times| Ok(Some(times)))?;
        let expected = earlier.as_ref().map(|entry| entry.expected).or(planned.as_ref().map(TimeGrid::count));
        let expected = expected.unwrap_or_else(|| plan::steps_left(problem, mesh, &mut stepper, 0.0));
        let implicit = planned.as_ref().map_or(settings.stepping.pick(0, expected), TimeGrid::implicit_count);
        let mut recorder =
            Recorder::new(output, problem, F::shape(mesh), [expected, implicit], stepper.state())?;

        let (mut next_end, mut iterations) = (None, 0);
        let gauge = model.goal_gauges().first().filter(|(goal, _)| *goal == 0).map(|(_, gauge)| *gauge);
        let mut probes = gauge.and_then(|_| model.probes_of_goals(mesh, settings.method));
        let mut gauged = probes.as_mut().map_or(vec![], |probes| probes.states(stepper.state(), 0.0));
        let mut watch = model.watch(mesh, settings.method);
        watch.as_mut().map_or(Ok(()), |watch| watch(stepper.state(), 0.0, 0))?;
        if let Some(first) = earlier {
            let last = replay(first, journal, &mut recorder, &mut gauged)?;
            stepper.restore(&last.state);
            stepper.goal().restore(last.goal);
            (next_end, iterations) = (Some(last.next_end), last.newton_iterations);
        } else {
            journal.pending.saved = stepper.state().into();
        }
        let reached = recorder.times.end_time();
        let mut planned_steps =
            planned.iter().flat_map(TimeGrid::steps).skip_while(|step| step.start < reached);
        while recorder.times.end_time() < model.end_time() {
            let step = planned_steps.next().unwrap_or_else(|| {
                let rest = Step {
                    start: recorder.times.end_time(),
                    end: model.end_time(),
                    stepping: settings.stepping,
                };
                let first = |parts: usize| rest.split(parts).next().unwrap_or(rest);
                next_end.take().map_or_else(
                    || first(plan::steps_left(problem, mesh, &mut stepper, rest.start)),
                    |end| Step { end, ..rest },
                )
            });
            if journal.is_due() {
                let (state, newton_iterations) =
                    (stepper.state().into(), iterations + stepper.newton_iterations());
                journal.pending = Entry {
                    expected,
                    state,
                    next_end: step.end,
                    goal: stepper.goal().parts(),
                    newton_iterations,
                    ..std::mem::take(&mut journal.pending)
                };
                journal.write();
            }
            stepper.advance(step, &mut |Taken { step, start, end, scheme }| {
                watch.as_mut().map_or(Ok(()), |watch| watch(end, step.end, recorder.times.count() + 1))?;
                let at_gauges = probes.as_mut().map_or(vec![], |probes| probes.states(end, step.end));
                gauged.extend(&at_gauges);
                if journal.active {
                    journal.pending.gauged.extend(at_gauges);
                    journal.pending.steps.push((step.end, step.stepping == Stepping::Implicit));
                    journal.pending.saved.extend_from_slice(if recorder.saves(step) { end } else { &[] });
                }
                recorder.add(step, end)?;
                scheme.add_goal(step, start, end)?;
                (self.progress)(step.end / model.end_time());
                let taken = recorder.times.count();
                let ahead = if taken > 4 * expected + PATIENCE {
                    ((model.end_time() - step.end) / step.k()) as usize
                } else {
                    0
                };
                check_size(mesh.cells(), taken + ahead, recorder.is_full()).map_err(|cause| {
                    Error::failed(format!(
                        "the steps shrink to {} at {}: {cause}",
                        brief(step.k()),
                        model.clock().show(step.end)
                    ))
                })
            })?;
        }
        stepper.add_end()?;
        if let (Some(probes), Some(gauge)) = (&probes, gauge) {
            stepper
                .goal()
                .add_value(probes.read(0, gauge, recorder.times.times(), &gauged).goal, model.end_time())?;
        }
        recorder.finish(self.grid, iterations + stepper.newton_iterations(), stepper.goal().value())
    }
}
