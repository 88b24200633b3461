//! A forward solution, read from its last step to its first.

use crate::{Dataset, Reader, RowReader};
use slackwater_error::Result;
use slackwater_grid::{Mesh, Step, TimeGrid};
use slackwater_problem::Problem;

#[derive(Clone, Copy)]
pub struct Slab<'a> {
    pub step: Step,
    pub start: &'a [f64],
    pub end: &'a [f64],
    /// U, the state that stands for the step.
    pub u: &'a [f64],
    /// ā, where the file has it.
    pub a: Option<&'a [f64]>,
}

impl<'a> Slab<'a> {
    pub fn steady(step: Step, u: &'a [f64]) -> Self {
        Self { step, start: u, end: u, u, a: None }
    }
}

pub struct Solution<'a> {
    pub mesh: Mesh,
    pub times: TimeGrid,
    file: &'a Reader,
    problem: &'a Problem,
}

impl<'a> Solution<'a> {
    pub fn new(file: &'a Reader, problem: &'a Problem) -> Result<Self> {
        file.grid_for(problem).map(|(mesh, times)| Self { mesh, times, file, problem })
    }

    /// Another dataset on the same grid.
    pub fn rows<'b>(&self, file: &'b Reader, dataset: Dataset) -> Result<RowReader<'b>> {
        file.rows(dataset, self.problem, &self.mesh, &self.times)
    }

    pub fn last(&self) -> Result<Vec<f64>> {
        Ok(self.rows(self.file, Dataset::U)?.row(self.times.count())?.to_vec())
    }

    /// Visits each step with its index, and returns the initial state.
    pub fn backwards(&self, mut visit: impl FnMut(usize, Slab) -> Result<()>) -> Result<Vec<f64>> {
        let mut states = self.rows(self.file, Dataset::U)?;
        let mut stored =
            self.file.has(Dataset::JACOBIAN).then(|| self.rows(self.file, Dataset::JACOBIAN)).transpose()?;
        let mut end = states.row(self.times.count())?.to_vec();
        for (n, step) in self.times.steps().enumerate().rev() {
            let start = states.row(n)?;
            let u = step.stepping.pick(start, &end);
            let a = stored.as_mut().map(|jacobians| jacobians.row(n)).transpose()?;
            visit(n, Slab { step, start, end: &end, u, a })?;
            end.copy_from_slice(start);
        }
        Ok(end)
    }
}
