//! A forward solution, read from its last step to its first. Steps that the file leaves out are recomputed.

use crate::modes;
use crate::recomputer::Recomputer;
use crate::shape::Stored;
use crate::{Dataset, Reader, RowReader, RowWriter, Writer};
use slackwater_adjoint::{Gauges, Sweep};
use slackwater_error::Result;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Cells, Step, TimeGrid};
use slackwater_problem::Problem;
use slackwater_scheme::{Integrator, MAX_DEGREE, Method, Model, Probing, Semidiscrete, Stretch};

/// A recomputed state may miss its checkpoint by this share, which then counts as a defect. Beyond it the two are
/// different flows.
const MAX_MISS: f64 = 0.5;

pub struct StateWriter {
    modes: Vec<RowWriter>,
}

impl StateWriter {
    pub fn new(file: &mut Writer, problem: &Problem, expected: usize) -> Result<Self> {
        let datasets = modes::datasets(problem.model.dimensions(), problem.settings.method.degree);
        Ok(Self { modes: datasets.iter().map(|&mode| file.rows(mode, expected)).collect::<Result<_>>()? })
    }

    /// Appends the state at time number `n`.
    pub fn push(&mut self, file: &mut Writer, n: usize, state: &[f64]) -> Result<()> {
        let mut first = 0;
        for rows in &mut self.modes {
            first = modes::split(state, first, file.cells(), rows.row(file.saved.len())?);
        }
        file.saved.push(n);
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.modes.into_iter().try_for_each(RowWriter::finish)
    }
}

#[derive(Clone, Copy)]
pub struct Slab<'a> {
    pub step: Step,
    pub start: &'a [f64],
    pub end: &'a [f64],
    /// ā, where the file has it.
    pub a: Option<&'a [f64]>,
    /// Then it satisfies the scheme. The step that ends on a checkpoint need not, if the scheme has been corrected since.
    pub recomputed: bool,
}

impl<'a> Slab<'a> {
    /// U, the state that stands for the step at degree 0.
    pub fn u(&self) -> &'a [f64] {
        self.step.stepping.pick(self.start, self.end)
    }
}

pub struct Solution<'a, F: Stored = Model> {
    pub model: &'a F,
    pub mesh: F::Mesh,
    pub times: TimeGrid,
    /// That of degree 0 for a file without slopes, whatever its problem says.
    pub method: Method,
    /// The indices of the times whose states the file holds.
    pub saved: Vec<usize>,
    file: &'a Reader,
    pub problem: &'a Problem,
}

impl<'a, F: Stored> Solution<'a, F> {
    /// `model` is that of the problem.
    pub fn new(file: &'a Reader, problem: &'a Problem, model: &'a F) -> Result<Self> {
        let (mesh, times) = (model.read_mesh(file)?, file.times_for(problem)?);
        let higher =
            modes::datasets(model.dimensions(), MAX_DEGREE)[1..].iter().take_while(|&&mode| file.has(mode));
        let method = match higher.count() {
            // The shape of the dataset tells its degree, and is checked when it is read.
            1 if model.dimensions() > 1 && problem.settings.method.degree > 0 => problem.settings.method,
            degree if degree == problem.settings.method.degree => problem.settings.method,
            degree @ ..=1
                if problem.model.beyond_classical().is_none()
                    && problem.settings.gradient.constants.is_empty() =>
            {
                Method::limited(degree)
            }
            degree => {
                return Err(
                    file.error(format!("holds modes up to degree {degree}, but scheme.degree is another"))
                );
            }
        };
        Ok(Self { model, mesh, times, method, saved: file.saved()?, file, problem })
    }

    pub fn is_full(&self) -> bool {
        self.saved.len() > self.times.count()
    }

    /// Another dataset on the same grid.
    pub fn rows<'b>(&self, file: &'b Reader, dataset: Dataset) -> Result<RowReader<'b>> {
        file.rows(dataset, self.problem, self.mesh.cells(), &self.times)
    }

    /// The same with the indices of its times.
    pub fn given<'b>(&self, file: &'b Reader, dataset: Dataset) -> Result<(RowReader<'b>, Vec<usize>)> {
        Ok((self.rows(file, dataset)?, file.saved()?))
    }

    fn modes(&self) -> Result<Vec<RowReader<'a>>> {
        modes::datasets(self.model.dimensions(), self.method.degree)
            .iter()
            .map(|&mode| self.rows(self.file, mode))
            .collect()
    }

    fn read(&self, modes: &mut [RowReader], row: usize, state: &mut Vec<f64>) -> Result<()> {
        let (cells, mut first) = (self.mesh.cells(), 0);
        state.resize(cells * self.model.modes(self.method.degree) * self.model.m(), 0.0);
        for rows in modes {
            first = modes::merge(rows.row(row)?, first, cells, state);
        }
        Ok(())
    }

    /// The state at one of the saved times.
    pub fn state(&self, row: usize) -> Result<Vec<f64>> {
        let mut state = vec![];
        self.read(&mut self.modes()?, row, &mut state).map(|()| state)
    }

    pub fn last(&self) -> Result<Vec<f64>> {
        self.state(self.saved.len() - 1)
    }

    /// At each time, the state at each of the probes' places.
    pub fn series(&self, probes: &mut dyn Probing) -> Result<Vec<f64>> {
        let mut rows = vec![probes.states(&self.last()?, self.times.end_time())];
        self.backwards(|_, slab| {
            rows.push(probes.states(slab.start, slab.step.start));
            Ok(())
        })?;
        Ok(rows.into_iter().rev().flatten().collect())
    }

    /// The sweep of a smooth scheme, at the end time.
    pub fn sweep(&self) -> Result<Sweep<'_, F::Residual<'_>>> {
        let gauges = match self.model.probes_of_goals(&self.mesh, self.method) {
            Some(mut probes) => Some(
                self.series(&mut *probes)
                    .map(|states| Gauges::new(self.model, probes, self.times.times(), states))?,
            ),
            None => None,
        };
        let residual = self.model.residual(&self.mesh, self.method);
        let last = residual.nodal(&self.last()?);
        Ok(Sweep::new(Integrator::new(residual), last, gauges))
    }

    /// Visits each step with its index, and returns the initial state.
    pub fn backwards(&self, visit: impl FnMut(usize, Slab) -> Result<()>) -> Result<Vec<f64>> {
        self.backwards_from(self.saved.len() - 1, visit)
    }

    /// The same for the steps before the state that is saved in the row `last`.
    pub fn backwards_from(
        &self,
        last: usize,
        mut visit: impl FnMut(usize, Slab) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let (mut modes, mut start, mut end) = (self.modes()?, vec![], vec![]);
        self.read(&mut modes, last, &mut end)?;
        let mut stored = (self.method.degree == 0 && self.file.has(Dataset::JACOBIAN))
            .then(|| self.rows(self.file, Dataset::JACOBIAN))
            .transpose()?;
        let spans = || self.saved[..=last].windows(2).map(|pair| pair[0]..pair[1]).enumerate().rev();
        let (mut gaps, mut stretch) = (spans().filter(|(_, steps)| steps.len() > 1), Stretch::default());
        let start_ahead = || Recomputer::start(self.problem, self.model, &self.mesh, self.method);
        let mut ahead = (!self.is_full()).then(start_ahead).transpose()?;
        let mut order_next = |ahead: &mut Recomputer, modes: &mut [RowReader], spare: Stretch| {
            let order = gaps.next().map(|(row, steps)| {
                let mut start = vec![];
                self.read(modes, row, &mut start)
                    .map(|()| (start, steps.map(|n| self.times.step(n)).collect()))
            });
            order.transpose().map(|order| ahead.order(order, spare))
        };
        ahead.as_mut().map_or(Ok(()), |ahead| order_next(ahead, &mut modes, Stretch::default()))?;
        for (row, steps) in spans() {
            self.read(&mut modes, row, &mut start)?;
            let mut is_met = false;
            if let Some(ahead) = ahead.as_mut().filter(|_| steps.len() > 1) {
                order_next(ahead, &mut modes, std::mem::take(&mut stretch))?;
                stretch = ahead.collect()?;
                let misses: Vec<f64> = stretch
                    .state(stretch.steps.len())
                    .iter()
                    .zip(&end)
                    .map(|(own, saved)| own - saved)
                    .collect();
                is_met = max_abs(&misses) == 0.0 && stretch.is_unsplit;
                if max_abs(&misses) > MAX_MISS * max_abs(&end) {
                    let when = self.model.clock().show(self.times.times()[steps.end]);
                    return Err(self.file.error(format!(
                        "leaves out steps, and this scheme does not reproduce its state at {when}"
                    )));
                }
            }
            for n in steps.clone().rev() {
                let state = |n: usize| {
                    if n == steps.start {
                        &start
                    } else if n == steps.end {
                        &end
                    } else {
                        stretch.state(n - steps.start)
                    }
                };
                let a = stored.as_mut().map(|jacobians| jacobians.row(n)).transpose()?;
                visit(
                    n,
                    Slab {
                        step: self.times.step(n),
                        start: state(n),
                        end: state(n + 1),
                        a,
                        recomputed: is_met,
                    },
                )?;
            }
            std::mem::swap(&mut start, &mut end);
        }
        Ok(end)
    }
}
