//! Puts the steps of a run into its file.

use slackwater_error::{Error, Result};
use slackwater_grid::{Mesh, Step, TimeGrid, check_size};
use slackwater_law::Local;
use slackwater_problem::{Problem, Storage};
use slackwater_scheme::linear;
use slackwater_store::{
    Dataset, ForwardFigures, GridFigures, Output, Reader, RowWriter, StateWriter, Writer,
};

/// `auto` stores every state up to this many values, and 4 times as many where recomputing needs Newton's method.
const SMALL: f64 = 8e6;
/// The sweep of a smooth scheme repeats each explicit step anyway, so it gains no time from stored ones.
const SMALL_IF_SMOOTH: f64 = 1e5;

pub struct Recorder<'a> {
    problem: &'a Problem,
    mesh: &'a Mesh,
    file: Writer<'a>,
    states: StateWriter,
    /// Only where every state is stored, like `previous`.
    jacobians: Option<RowWriter>,
    previous: Vec<f64>,
    /// At the centres of the cells.
    law: Local<'a>,
    stride: usize,
    pub times: TimeGrid,
}

impl<'a> Recorder<'a> {
    /// For a run of about `steps` steps, of which `implicit` are that.
    pub fn new(
        output: Output,
        problem: &'a Problem,
        mesh: &'a Mesh,
        [steps, implicit]: [usize; 2],
        initial: &[f64],
    ) -> Result<Self> {
        let stored = match problem.settings.storage {
            Storage::Auto if problem.settings.method.is_smooth() && implicit == 0 => {
                (initial.len() * steps) as f64 <= SMALL_IF_SMOOTH
            }
            Storage::Auto => initial.len() as f64 * (steps as f64 - 0.75 * implicit as f64) <= SMALL,
            storage => storage == Storage::Full,
        };
        check_size(mesh.cells(), steps, stored).map_err(Error::input)?;
        let (mut file, stride) = (
            Writer::create(output, problem, mesh)?,
            if stored { 1 } else { slackwater_scheme::stride(steps) },
        );
        let mut states = StateWriter::new(&mut file, problem, steps / stride + 1)?;
        let jacobians = stored.then(|| file.rows(Dataset::JACOBIAN, steps)).transpose()?;
        states.push(&mut file, 0, initial)?;
        Ok(Self {
            problem,
            mesh,
            file,
            states,
            jacobians,
            previous: initial.into(),
            law: problem.model.law_on(mesh),
            stride,
            times: TimeGrid::default(),
        })
    }

    pub fn is_full(&self) -> bool {
        self.jacobians.is_some()
    }

    /// Whether the state at the end of this step, which comes next, is saved.
    pub fn saves(&self, step: Step) -> bool {
        (self.times.count() + 1).is_multiple_of(self.stride) || step.end >= self.problem.model.end_time
    }

    /// `end` may be empty unless it is saved.
    pub fn add(&mut self, step: Step, end: &[f64]) -> Result<()> {
        let (Problem { model, settings, .. }, n) = (self.problem, self.times.count());
        if let Some(jacobians) = &mut self.jacobians {
            self.law.jacobian(
                &linear::means(step.stepping.pick(&self.previous[..], end), model.m, settings.method.degree),
                jacobians.row(n)?,
            );
            self.previous.copy_from_slice(end);
        }
        if self.saves(step) {
            self.states.push(&mut self.file, n + 1, end)?;
        }
        self.times.push(step.end, step.stepping);
        Ok(())
    }

    pub fn finish(
        self,
        grid: Option<&Reader>,
        newton_iterations: usize,
        goal: f64,
    ) -> Result<ForwardFigures> {
        self.states.finish().and(self.jacobians.map_or(Ok(()), RowWriter::finish))?;
        let figures =
            ForwardFigures { grid: GridFigures::of(self.mesh, &self.times), newton_iterations, goal };
        self.file.finish(&self.times, grid.as_slice(), &figures).map(|()| figures)
    }
}
