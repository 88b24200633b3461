//! Puts the steps of a run into its file.

use slackwater_error::{Error, Result};
use slackwater_grid::{Cells, Meshes, Step, Stepping, TimeGrid, check_size};
use slackwater_law::Local;
use slackwater_problem::{Problem, Storage};
use slackwater_scheme::linear;
use slackwater_store::{
    Dataset, ForwardFigures, GridFigures, Output, Reader, RowWriter, Shape, StateWriter, Stored, Writer,
};

/// `auto` stores every state up to this many values, and 4 times as many where recomputing needs Newton's method.
const SMALL: f64 = 8e6;
/// The sweep of a smooth scheme repeats each explicit step anyway, so it gains no time from stored ones.
const SMALL_IF_SMOOTH: f64 = 1e5;
/// The states from one checkpoint to the next hold up to this many values, which is 320 MB.
const MAX_STRETCH: usize = 40_000_000;

pub struct Recorder<'a, F: Stored> {
    problem: &'a Problem,
    meshes: &'a Meshes<F::Mesh>,
    file: Writer<'a>,
    states: StateWriter,
    is_full: bool,
    /// Only where every state of a line is stored, like `previous`. It comes with the law at the centres of the cells.
    jacobians: Option<(RowWriter, Local<'a>)>,
    previous: Vec<f64>,
    stride: usize,
    pub times: TimeGrid,
}

impl<'a, F: Stored> Recorder<'a, F> {
    /// For a run of about `steps` steps, of which `implicit` are that.
    pub fn new(
        output: Output,
        problem: &'a Problem,
        meshes: &'a Meshes<F::Mesh>,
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
        check_size(meshes.common.cells(), steps, stored).map_err(Error::input)?;
        let (mut file, stride) = (
            Writer::create(output, problem, F::shapes(meshes)?)?,
            if stored {
                1
            } else {
                slackwater_scheme::stride(steps)
                    .min((MAX_STRETCH / (initial.len() / meshes.of(0).cells() * meshes.most_cells())).max(3))
            },
        );
        let mut states = StateWriter::new(&mut file, problem, steps / stride + 1)?;
        let jacobians = match (problem.model.line(), F::shape(&meshes.common)) {
            (Some(model), Shape::Line(mesh)) if stored => {
                Some((file.rows(Dataset::JACOBIAN, steps)?, model.law_on(mesh)))
            }
            _ => None,
        };
        states.push(&mut file, [0, 0], initial)?;
        Ok(Self {
            problem,
            meshes,
            is_full: stored,
            previous: jacobians.as_ref().map_or(vec![], |_| states.view.modes(0, initial).into()),
            file,
            states,
            jacobians,
            stride,
            times: TimeGrid::default(),
        })
    }

    pub fn is_full(&self) -> bool {
        self.is_full
    }

    /// Whether the state at the end of this step, which comes next, is saved.
    pub fn saves(&self, step: Step) -> bool {
        // Such a step in a plane costs far more than its state.
        let is_dear = step.stepping == Stepping::Implicit && self.problem.model.dimensions() > 1;
        let ends_window = step.end >= self.problem.model.end_time() || self.meshes.changes_at(step.end);
        (self.times.count() + 1).is_multiple_of(self.stride) || ends_window || is_dear
    }

    /// `end` is the state from which the next step starts. It may be empty unless it is saved.
    pub fn add(&mut self, step: Step, end: &[f64]) -> Result<()> {
        let (Problem { model, settings, .. }, n) = (self.problem, self.times.count());
        let window = self.meshes.window_at(step.end);
        if let Some((jacobians, law)) = &mut self.jacobians {
            let end = &*self.states.view.modes(window, end);
            law.jacobian(
                &linear::means(
                    step.stepping.pick(&self.previous[..], end),
                    model.m(),
                    settings.method.degree,
                ),
                jacobians.row(n)?,
            );
            self.previous.copy_from_slice(end);
        }
        if self.saves(step) {
            self.states.push(&mut self.file, [n + 1, window], end)?;
        }
        self.times.push(step.end, step.stepping);
        Ok(())
    }

    pub fn finish(
        mut self,
        grid: Option<&Reader>,
        at_gauges: &[f64],
        newton_iterations: usize,
        goal: f64,
    ) -> Result<ForwardFigures> {
        self.states.finish().and(self.jacobians.map_or(Ok(()), |(rows, _)| rows.finish()))?;
        self.file.write_gauges(at_gauges)?;
        let figures =
            ForwardFigures { grid: GridFigures::new(self.meshes, &self.times), newton_iterations, goal };
        self.file.finish(&self.times, grid.as_slice(), &figures).map(|()| figures)
    }
}
