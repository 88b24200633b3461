//! One run from its start, or from where its journal ends, to the end time.

use crate::journal::{Entry, Journal, replay};
use crate::plan;
use crate::recorder::Recorder;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{Cells, Meshes, Progress, Step, Stepping, TimeGrid, check_size};
use slackwater_problem::{Problem, Strategy};
use slackwater_scheme::{Gauge, Ground, Method, Probing, Stepper, Taken, Transfer, Watch};
use slackwater_store::{ForwardFigures, Output, Reader, Stored};

/// Once splitting has added this many steps, a run that heads beyond the limits is given up early.
const PATIENCE: usize = 200_000;

pub struct Run<'a, F: Stored> {
    pub problem: &'a Problem,
    pub model: &'a F,
    pub meshes: &'a Meshes<F::Mesh>,
    pub grid: Option<&'a Reader>,
    pub progress: Progress<'a>,
}

/// The stepper of the next window, and the way from the present one's states to its own.
struct Change<'a> {
    next: Stepper<'a>,
    transfer: Transfer,
    grounds: [Ground; 2],
}

/// What looks at each state on one mesh.
struct Onlookers<'a> {
    probes: Option<Box<dyn Probing + 'a>>,
    watch: Option<Watch<'a>>,
}

impl Onlookers<'_> {
    /// Returns the states at the gauges, at the time `t` after so many steps.
    fn look(&mut self, state: &[f64], t: f64, steps: usize) -> Result<Vec<f64>> {
        self.watch.as_mut().map_or(Ok(()), |watch| watch(state, t, steps))?;
        Ok(self.probes.as_mut().map_or(vec![], |probes| probes.states(state, t)))
    }
}

impl<'a, F: Stored> Run<'a, F> {
    /// That of the first goal.
    fn gauge(&self) -> Option<&'a Gauge> {
        self.model.goal_gauges().first().filter(|(goal, _)| *goal == 0).map(|(_, gauge)| *gauge)
    }

    fn onlookers(&self, t: f64) -> Onlookers<'a> {
        let (mesh, method) = (self.meshes.at(t), self.problem.settings.method);
        Onlookers { probes: self.model.probes_of_goals(mesh, method), watch: self.model.watch(mesh, method) }
    }

    /// On the mesh of the time `t`, from a given state or else from the start.
    fn stepper(&self, t: f64, state: Option<&[f64]>) -> Result<Stepper<'a>> {
        let (model, mesh, settings) = (self.model, self.meshes.at(t), &self.problem.settings);
        let mut stepper = match state {
            Some(state) => Stepper::at(model, mesh, settings.method, state),
            None => Stepper::new(model, mesh, settings.method)?,
        };
        stepper.may_go_explicit = (settings.method.degree > 0 || model.has_switch())
            && self.grid.is_some()
            && settings.adapt.strategy == Strategy::ImplicitExplicit;
        Ok(stepper)
    }

    /// The step from `start` on, where no plan gives one. A journal may know its `end`.
    fn free_step(&self, stepper: &mut Stepper, start: f64, end: Option<f64>) -> Step {
        let rest = Step { start, end: self.model.end_time(), stepping: self.problem.settings.stepping };
        let first = |parts: usize| rest.split(parts).next().unwrap_or(rest);
        end.map_or_else(
            || first(plan::steps_left(self.problem, self.meshes.of(0), stepper, start)),
            |end| Step { end, ..rest },
        )
    }

    /// Fails if steps as short as the last one would exceed the limits.
    fn check_pace(&self, recorder: &Recorder<F>, step: Step, expected: usize) -> Result<()> {
        let (taken, left) = (recorder.times.count(), self.model.end_time() - step.end);
        let ahead = if taken > 4 * expected + PATIENCE { (left / step.k()) as usize } else { 0 };
        check_size(self.meshes.common.cells(), taken + ahead, recorder.is_full()).map_err(|cause| {
            let when = self.model.clock().show(step.end);
            Error::failed(format!("the steps shrink to {} at {when}: {cause}", brief(step.k())))
        })
    }

    /// None unless a window starts after the step.
    fn change(&self, step: Step, stepper: &Stepper) -> Result<Option<Change<'a>>> {
        let windows = self
            .meshes
            .changes_at(step.end)
            .then(|| [step.start, step.end].map(|t| self.meshes.window_at(t)));
        let Some(trees) = windows.and_then(|windows| self.meshes.trees(windows)) else { return Ok(None) };
        let (next, transfer) =
            (self.stepper(step.end, Some(&[]))?, Transfer::new(trees, self.problem.settings.method.degree));
        Ok(stepper.ground().zip(next.ground()).map(|grounds| Change {
            next,
            transfer,
            grounds: grounds.into(),
        }))
    }

    pub fn solve(
        &self,
        given: Option<TimeGrid>,
        output: Output,
        journal: &mut Journal,
    ) -> Result<ForwardFigures> {
        let (&Self { problem, model, meshes, .. }, earlier) = (self, journal.read());
        let (settings, mesh) = (&problem.settings, meshes.of(0));
        let on_line = problem.model.line().filter(|_| settings.method == Method::limited(0));
        let _threads = on_line.map(|model| slackwater_scheme::share_steps(model, mesh.cells()));
        let mut stepper = self.stepper(0.0, earlier.as_ref().map(|entry| &entry.saved[0][..]))?;
        let planned = given.map_or_else(|| plan::uniform_times(problem, mesh), |times| Ok(Some(times)))?;
        let expected = earlier.as_ref().map(|entry| entry.expected).or(planned.as_ref().map(TimeGrid::count));
        let expected = expected.unwrap_or_else(|| plan::steps_left(problem, mesh, &mut stepper, 0.0));
        let implicit = planned.as_ref().map_or(settings.stepping.pick(0, expected), TimeGrid::implicit_count);
        let mut recorder =
            Recorder::<F>::new(output, problem, meshes, [expected, implicit], stepper.state())?;

        let (mut next_end, mut iterations, mut onlookers) = (None, 0, self.onlookers(0.0));
        let mut gauged = onlookers.look(stepper.state(), 0.0, 0)?;
        if let Some(first) = earlier {
            let (last, reached) =
                (replay(first, journal, &mut recorder, &mut gauged)?, recorder.times.end_time());
            (stepper, onlookers) = (self.stepper(reached, Some(&last.state))?, self.onlookers(reached));
            stepper.goal().restore(last.goal);
            (next_end, iterations) = (Some(last.next_end), last.newton_iterations);
        } else {
            journal.pending.saved = vec![stepper.state().into()];
        }
        let reached = recorder.times.end_time();
        let mut planned_steps =
            planned.iter().flat_map(TimeGrid::steps).skip_while(|step| step.start < reached);
        while recorder.times.end_time() < model.end_time() {
            let whole = planned_steps
                .next()
                .unwrap_or_else(|| self.free_step(&mut stepper, recorder.times.end_time(), next_end.take()));
            if journal.is_due() {
                journal.pending = Entry {
                    expected,
                    state: stepper.state().into(),
                    next_end: whole.end,
                    goal: stepper.goal().parts(),
                    newton_iterations: iterations + stepper.newton_iterations(),
                    ..std::mem::take(&mut journal.pending)
                };
                journal.write();
            }
            let mut change = self.change(whole, &stepper)?;
            stepper.advance(whole, &mut |Taken { step, start, end, scheme }| {
                let mut state = end;
                if let Some(Change { next, transfer, grounds }) =
                    change.as_mut().filter(|_| step.end == whole.end)
                {
                    next.restore(&transfer.state(grounds.each_ref(), end));
                    (state, onlookers) = (next.state(), self.onlookers(step.end));
                }
                let at_gauges = onlookers.look(state, step.end, recorder.times.count() + 1)?;
                gauged.extend(&at_gauges);
                if journal.active {
                    journal.pending.gauged.extend(at_gauges);
                    journal.pending.steps.push((step.end, step.stepping == Stepping::Implicit));
                    journal.pending.saved.extend(recorder.saves(step).then(|| state.into()));
                }
                recorder.add(step, state)?;
                scheme.add_goal(step, start, end)?;
                (self.progress)(step.end / model.end_time());
                self.check_pace(&recorder, step, expected)
            })?;
            if let Some(Change { mut next, .. }) = change {
                next.goal().restore(stepper.goal().parts());
                iterations += std::mem::replace(&mut stepper, next).newton_iterations();
            }
        }
        stepper.add_end()?;
        if let Some((probes, gauge)) = onlookers.probes.zip(self.gauge()) {
            stepper
                .goal()
                .add_value(probes.read(0, gauge, recorder.times.times(), &gauged).goal, model.end_time())?;
        }
        recorder.finish(self.grid, &gauged, iterations + stepper.newton_iterations(), stepper.goal().value())
    }
}
