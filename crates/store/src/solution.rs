//! A forward solution, read from its last step to its first. Steps that the file leaves out are recomputed.

use crate::recomputer::Recomputer;
use crate::{Dataset, Reader, RowReader, RowWriter, Writer};
use slackwater_adjoint::{Gauges, Sweep};
use slackwater_error::Result;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step, TimeGrid, with_size};
use slackwater_problem::Problem;
use slackwater_scheme::{Method, Probes, Stretch};

/// A state holds the means of each cell, followed by its higher modes. A file holds them apart.
const MODES: [Dataset; 5] = [Dataset::U, Dataset::U_SLOPE, Dataset::U_2, Dataset::U_3, Dataset::U_4];

/// A recomputed state may miss its checkpoint by this share, which then counts as a defect. Beyond it the two are
/// different flows.
const MAX_MISS: f64 = 0.5;

pub struct StateWriter {
    modes: Vec<RowWriter>,
    m: usize,
}

impl StateWriter {
    pub fn new(file: &mut Writer, problem: &Problem, expected: usize) -> Result<Self> {
        let modes = MODES[..=problem.settings.method.degree].iter().map(|&mode| file.rows(mode, expected));
        Ok(Self { modes: modes.collect::<Result<_>>()?, m: problem.model.m })
    }

    /// Appends the state at time number `n`.
    pub fn push(&mut self, file: &mut Writer, n: usize, state: &[f64]) -> Result<()> {
        let (m, count) = (self.m, self.modes.len());
        for (mode, rows) in self.modes.iter_mut().enumerate() {
            let row = rows.row(file.saved.len())?;
            if count == 1 {
                row.copy_from_slice(state);
            } else {
                row.chunks_mut(m)
                    .zip(state.chunks(m).skip(mode).step_by(count))
                    .for_each(|(row, cell)| row.copy_from_slice(cell));
            }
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

pub struct Solution<'a> {
    pub mesh: Mesh,
    pub times: TimeGrid,
    /// That of degree 0 for a file without slopes, whatever its problem says.
    pub method: Method,
    /// The indices of the times whose states the file holds.
    pub saved: Vec<usize>,
    file: &'a Reader,
    pub problem: &'a Problem,
}

impl<'a> Solution<'a> {
    pub fn new(file: &'a Reader, problem: &'a Problem) -> Result<Self> {
        let (mesh, times) = file.grid_for(problem)?;
        let method = match MODES[1..].iter().take_while(|&&mode| file.has(mode)).count() {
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
        Ok(Self { mesh, times, method, saved: file.saved()?, file, problem })
    }

    pub fn is_full(&self) -> bool {
        self.saved.len() > self.times.count()
    }

    /// Another dataset on the same grid.
    pub fn rows<'b>(&self, file: &'b Reader, dataset: Dataset) -> Result<RowReader<'b>> {
        file.rows(dataset, self.problem, &self.mesh, &self.times)
    }

    /// The same with the indices of its times.
    pub fn given<'b>(&self, file: &'b Reader, dataset: Dataset) -> Result<(RowReader<'b>, Vec<usize>)> {
        Ok((self.rows(file, dataset)?, file.saved()?))
    }

    fn modes(&self) -> Result<Vec<RowReader<'a>>> {
        MODES[..=self.method.degree].iter().map(|&mode| self.rows(self.file, mode)).collect()
    }

    fn read(&self, modes: &mut [RowReader], row: usize, state: &mut Vec<f64>) -> Result<()> {
        let (m, count) = (self.problem.model.m, modes.len());
        state.resize(self.mesh.cells() * count * m, 0.0);
        for (mode, rows) in modes.iter_mut().enumerate() {
            let values = rows.row(row)?;
            if count == 1 {
                state.copy_from_slice(values);
                break;
            }
            with_size!(m, |m| for (cell, values) in
                state.chunks_exact_mut(count * m).zip(values.chunks_exact(m))
            {
                cell[mode * m..][..m].copy_from_slice(values);
            });
        }
        Ok(())
    }

    pub fn last(&self) -> Result<Vec<f64>> {
        let mut state = vec![];
        self.read(&mut self.modes()?, self.saved.len() - 1, &mut state).map(|()| state)
    }

    /// At each time, the state at each of the probes' places.
    pub fn series(&self, probes: &mut Probes) -> Result<Vec<f64>> {
        let mut rows = vec![probes.states(&self.last()?, self.times.end_time())];
        self.backwards(|_, slab| {
            rows.push(probes.states(slab.start, slab.step.start));
            Ok(())
        })?;
        Ok(rows.into_iter().rev().flatten().collect())
    }

    /// The sweep of a smooth scheme, at the end time.
    pub fn sweep(&self) -> Result<Sweep<'_>> {
        let gauges = match Probes::of_goals(&self.problem.model, &self.mesh, self.method) {
            Some(mut probes) => {
                Some(self.series(&mut probes).map(|states| Gauges::new(probes, self.times.times(), states))?)
            }
            None => None,
        };
        Ok(Sweep::new(&self.problem.model, &self.mesh, self.method, &self.last()?, gauges))
    }

    /// Visits each step with its index, and returns the initial state.
    pub fn backwards(&self, mut visit: impl FnMut(usize, Slab) -> Result<()>) -> Result<Vec<f64>> {
        let (mut modes, mut start, mut end) = (self.modes()?, vec![], self.last()?);
        let mut stored = (self.method.degree == 0 && self.file.has(Dataset::JACOBIAN))
            .then(|| self.rows(self.file, Dataset::JACOBIAN))
            .transpose()?;
        let spans = || self.saved.windows(2).map(|pair| pair[0]..pair[1]).enumerate().rev();
        let (mut gaps, mut stretch) = (spans().filter(|(_, steps)| steps.len() > 1), Stretch::default());
        let ahead = (!self.is_full())
            .then(|| Recomputer::start(self.problem, &self.mesh, self.method))
            .transpose()?;
        let mut order_next = |modes: &mut [RowReader], room: Stretch| {
            let (Some(ahead), Some((row, steps)), mut start) = (&ahead, gaps.next(), vec![]) else {
                return Ok(());
            };
            self.read(modes, row, &mut start)
                .map(|()| ahead.order(start, steps.map(|n| self.times.step(n)).collect(), room))
        };
        order_next(&mut modes, Stretch::default())?;
        for (row, steps) in spans() {
            self.read(&mut modes, row, &mut start)?;
            let mut is_met = false;
            if let Some(ahead) = ahead.as_ref().filter(|_| steps.len() > 1) {
                order_next(&mut modes, std::mem::take(&mut stretch))?;
                stretch = ahead.collect()?;
                let misses: Vec<f64> = stretch
                    .state(stretch.steps.len())
                    .iter()
                    .zip(&end)
                    .map(|(own, saved)| own - saved)
                    .collect();
                is_met = max_abs(&misses) == 0.0 && stretch.is_unsplit;
                if max_abs(&misses) > MAX_MISS * max_abs(&end) {
                    let when = self.problem.model.clock.show(self.times.times()[steps.end]);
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
