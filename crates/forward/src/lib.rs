//! The forward stage: solves the conservation law, and stores the solution and its Jacobians.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod journal;
mod plan;
mod recorder;

pub use plan::check_limits;

use journal::{Entry, Journal};
use recorder::Recorder;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{Mesh, Progress, Step, Stepping, TimeGrid, check_size};
use slackwater_problem::{Problem, Strategy};
use slackwater_scheme::{Method, Probes, Stepper, Taken, Watch};
use slackwater_store::{Format, ForwardFigures, Output, Reader};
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
    let grid = grid.map(|path| Reader::open(path, Format::Grid)).transpose()?;
    let (given_mesh, given_times) = grid.as_ref().map(|file| file.grid_for(problem)).transpose()?.unzip();
    let mesh = match given_mesh.filter(|mesh| cells.is_none_or(|cells| cells == mesh.cells())) {
        Some(mesh) => mesh,
        None => problem.model.mesh(cells.unwrap_or(problem.settings.cells))?,
    };
    check_limits(problem, mesh.cells(), given_times.as_ref())?;
    // Whoever holds the output holds its journal too.
    let reserved = Output::reserve(output, Format::Forward, problem)?;
    let grid_hash = grid.as_ref().map(Reader::hash).transpose()?;
    let document = &problem.document;
    let identity = format!("{}{:?}{}{grid_hash:?}", document.hash(), document.title(), mesh.cells());
    let mut journal = Journal::beside(output, &identity);
    let result = Run { problem, mesh: &mesh, grid: grid.as_ref(), progress }.solve(
        given_times,
        reserved,
        &mut journal,
    );
    // Once the disk has room again, the run can continue.
    if !matches!(result, Err(Error::System(_))) {
        journal.discard();
    }
    result
}

struct Run<'a> {
    problem: &'a Problem,
    mesh: &'a Mesh,
    grid: Option<&'a Reader>,
    progress: Progress<'a>,
}

/// Puts an earlier run's steps into the file again, and its states at the gauges into `gauged`. Returns its last entry.
fn replay(
    first: Entry,
    journal: &mut Journal,
    recorder: &mut Recorder,
    gauged: &mut Vec<f64>,
) -> Result<Entry> {
    let (length, mut entry) = (first.state.len(), first);
    // The first entry starts with the initial state.
    entry.saved.drain(..length);
    loop {
        let mut saved = entry.saved.chunks(length);
        for &(end, implicit) in &entry.steps {
            let step = Step {
                start: recorder.times.end_time(),
                end,
                stepping: if implicit { Stepping::Implicit } else { Stepping::Explicit },
            };
            recorder.add(step, if recorder.saves(step) { saved.next().unwrap_or_default() } else { &[] })?;
        }
        gauged.append(&mut entry.gauged);
        let Some(next) = journal.read() else { return Ok(entry) };
        entry = next;
    }
}

impl Run<'_> {
    fn solve(
        &self,
        given: Option<TimeGrid>,
        output: Output,
        journal: &mut Journal,
    ) -> Result<ForwardFigures> {
        let (problem, mesh, earlier) = (self.problem, self.mesh, journal.read());
        let Problem { model, settings, .. } = problem;
        let _threads = (settings.method == Method::limited(0))
            .then(|| slackwater_scheme::share_steps(model, mesh.cells()));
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
        let mut recorder = Recorder::new(output, problem, mesh, [expected, implicit], stepper.state())?;

        let (mut goal, mut next_end, mut iterations) =
            (model.goal().on(mesh, settings.method.degree), None, 0);
        let mut probes =
            Probes::of_goals(model, mesh, settings.method).filter(|_| model.goal().gauge.is_some());
        let mut gauged = probes.as_mut().map_or(vec![], |probes| probes.states(stepper.state(), 0.0));
        let mut watch = Watch::new(model, mesh, settings.method);
        watch.as_mut().map_or(Ok(()), |watch| watch.check(stepper.state(), 0.0, 0))?;
        if let Some(first) = earlier {
            let last = replay(first, journal, &mut recorder, &mut gauged)?;
            stepper.restore(&last.state);
            goal.restore(last.goal);
            (next_end, iterations) = (Some(last.next_end), last.newton_iterations);
        } else {
            journal.pending.saved = stepper.state().into();
        }
        let reached = recorder.times.end_time();
        let mut planned_steps =
            planned.iter().flat_map(TimeGrid::steps).skip_while(|step| step.start < reached);
        while recorder.times.end_time() < model.end_time {
            let step = planned_steps.next().unwrap_or_else(|| {
                let rest = Step {
                    start: recorder.times.end_time(),
                    end: model.end_time,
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
                    goal: goal.parts(),
                    newton_iterations,
                    ..std::mem::take(&mut journal.pending)
                };
                journal.write();
            }
            stepper.advance(step, &mut |Taken { step, start, end, scheme }| {
                watch
                    .as_mut()
                    .map_or(Ok(()), |watch| watch.check(end, step.end, recorder.times.count() + 1))?;
                let at_gauges = probes.as_mut().map_or(vec![], |probes| probes.states(end, step.end));
                gauged.extend(&at_gauges);
                if journal.active {
                    journal.pending.gauged.extend(at_gauges);
                    journal.pending.steps.push((step.end, step.stepping == Stepping::Implicit));
                    journal.pending.saved.extend_from_slice(if recorder.saves(step) { end } else { &[] });
                }
                recorder.add(step, end)?;
                scheme.add_goal(&mut goal, step, start, end)?;
                (self.progress)(step.end / model.end_time);
                let taken = recorder.times.count();
                let ahead = if taken > 4 * expected + PATIENCE {
                    ((model.end_time - step.end) / step.k()) as usize
                } else {
                    0
                };
                check_size(mesh.cells(), taken + ahead, recorder.is_full()).map_err(|cause| {
                    Error::failed(format!(
                        "the steps shrink to {} at {}: {cause}",
                        brief(step.k()),
                        model.clock.show(step.end)
                    ))
                })
            })?;
        }
        stepper.add_end(&mut goal)?;
        if let (Some(probes), Some(gauge)) = (&probes, &model.goal().gauge) {
            goal.add_value(probes.read(0, gauge, recorder.times.times(), &gauged).goal, model.end_time)?;
        }
        recorder.finish(self.grid, iterations + stepper.newton_iterations(), goal.value())
    }
}
