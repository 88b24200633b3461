//! A forward solution, read from its last step to its first. Steps that the file leaves out are recomputed.

use crate::modes;
use crate::recomputer::Recomputer;
use crate::shape::Stored;
use crate::windows::{View, check_windows, records};
use crate::{Dataset, Reader, RowReader, RowWriter, Writer};
use slackwater_adjoint::{Gauges, Sweep};
use slackwater_error::Result;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Cells, Meshes, Step, TimeGrid};
use slackwater_problem::Problem;
use slackwater_scheme::{Integrator, MAX_DEGREE, Method, Model, Place, Probing, Semidiscrete, Stretch};
use std::ops::Range;

/// A recomputed state may miss its checkpoint by this share, which then counts as a defect. Beyond it the two are
/// different flows.
const MAX_MISS: f64 = 0.5;

pub struct StateWriter {
    modes: Vec<RowWriter>,
    /// Where the mesh moves, the records and how many of them there are.
    records: Option<(RowWriter, usize)>,
    /// The modes of one cell.
    size: usize,
    pub view: View,
}

impl StateWriter {
    pub fn new(file: &mut Writer, problem: &Problem, expected: usize) -> Result<Self> {
        let (model, degree) = (&problem.model, problem.settings.method.degree);
        let datasets = modes::datasets(model.dimensions(), degree);
        let records = file.meshes.moving().map(|local| expected * local.windows[0].tree.cells.len());
        Ok(Self {
            modes: datasets.iter().map(|&mode| file.rows(mode, expected)).collect::<Result<_>>()?,
            records: records
                .map(|count| file.rows(Dataset::WINDOW_U, count).map(|rows| (rows, 0)))
                .transpose()?,
            size: model.modes(degree) * model.m(),
            view: View::new(&file.meshes, degree),
        })
    }

    /// Appends the state at time number `n`, which lies on the mesh of this window.
    pub fn push(&mut self, file: &mut Writer, [n, window]: [usize; 2], state: &[f64]) -> Result<()> {
        let (mut first, shown) = (0, self.view.modes(window, state));
        for rows in &mut self.modes {
            first = modes::split(&shown, first, file.cells(), rows.row(file.saved.len())?);
        }
        if let Some((rows, count)) = &mut self.records {
            let first = std::mem::replace(count, *count + state.len() / self.size);
            rows.fill(first, first..*count, state)?;
        }
        file.saved.push(n);
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.modes.into_iter().chain(self.records.map(|(rows, _)| rows)).try_for_each(RowWriter::finish)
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
    pub meshes: Meshes<F::Mesh>,
    pub times: TimeGrid,
    /// That of degree 0 for a file without slopes, whatever its problem says.
    pub method: Method,
    /// The indices of the times whose states the file holds.
    pub saved: Vec<usize>,
    /// Those of each saved time, where the mesh moves.
    records: Vec<Range<usize>>,
    file: &'a Reader,
    pub problem: &'a Problem,
}

impl<'a, F: Stored> Solution<'a, F> {
    /// `model` is that of the problem.
    pub fn new(file: &'a Reader, problem: &'a Problem, model: &'a F) -> Result<Self> {
        let times = file.times_for(problem)?;
        let (meshes, saved) = (file.meshes(model, &times)?, file.saved()?);
        let changes = saved.iter().filter(|&&n| meshes.changes_at(times.times()[n])).count();
        if changes + 1 < meshes.count() {
            return Err(file.error("/t_saved must hold the start of each window"));
        }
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
        check_windows(model, &meshes, method).map_err(|cause| file.error(cause))?;
        let records = records(&meshes, &times, &saved);
        Ok(Self { model, meshes, times, method, saved, records, file, problem })
    }

    /// The only mesh, or else the one on which all windows are shown.
    pub fn mesh(&self) -> &F::Mesh {
        &self.meshes.common
    }

    pub fn is_full(&self) -> bool {
        self.saved.len() > self.times.count()
    }

    /// Another dataset on the same grid.
    pub fn rows<'b>(&self, file: &'b Reader, dataset: Dataset) -> Result<RowReader<'b>> {
        file.rows(dataset, self.problem, self.mesh().cells(), &self.times)
    }

    /// The same with the indices of its times.
    pub fn given<'b>(&self, file: &'b Reader, dataset: Dataset) -> Result<(RowReader<'b>, Vec<usize>)> {
        Ok((self.rows(file, dataset)?, file.saved()?))
    }

    fn modes(&self) -> Result<Vec<RowReader<'a>>> {
        if let Some(last) = self.records.last() {
            return Ok(vec![self.file.records(Dataset::WINDOW_U, self.problem, last.end)?]);
        }
        modes::datasets(self.model.dimensions(), self.method.degree)
            .iter()
            .map(|&mode| self.rows(self.file, mode))
            .collect()
    }

    fn read(&self, modes: &mut [RowReader], row: usize, state: &mut Vec<f64>) -> Result<()> {
        if let Some(records) = self.records.get(row) {
            return modes[0].gather(records.clone(), state);
        }
        let (cells, mut first) = (self.mesh().cells(), 0);
        state.resize(cells * self.model.modes(self.method.degree) * self.model.m(), 0.0);
        for rows in modes {
            first = modes::merge(rows.row(row)?, first, cells, state);
        }
        Ok(())
    }

    /// The state at one of the saved times, on the mesh of that time.
    pub fn state(&self, row: usize) -> Result<Vec<f64>> {
        let mut state = vec![];
        self.read(&mut self.modes()?, row, &mut state).map(|()| state)
    }

    pub fn last(&self) -> Result<Vec<f64>> {
        self.state(self.saved.len() - 1)
    }

    /// At each time, the state at each of some places. It comes after their probes on the last mesh.
    pub fn series(&self, method: Method, places: &[Place]) -> Result<(Box<dyn Probing + '_>, Vec<f64>)> {
        let on = |window: usize| self.model.probes(self.meshes.of(window), method, places);
        let (mut window, mut earlier) = (self.meshes.count() - 1, None);
        let mut last = on(window);
        let mut rows = vec![last.states(&self.last()?, self.times.end_time())];
        // Where the file has every state, those count, since another program may have changed them.
        let kept = (!self.is_full()).then(|| self.file.gauges(places, self.times.count() + 1, &rows[0]));
        if let Some(states) = kept.flatten() {
            return Ok((last, states));
        }
        self.backwards(|_, slab| {
            if std::mem::replace(&mut window, self.meshes.window_at(slab.step.start)) != window {
                earlier = Some(on(window));
            }
            rows.push(earlier.as_mut().unwrap_or(&mut last).states(slab.start, slab.step.start));
            Ok(())
        })?;
        Ok((last, rows.into_iter().rev().flatten().collect()))
    }

    /// The sweep of a smooth scheme, at the end time.
    pub fn sweep(&self) -> Result<Sweep<'_, F::Residual<'_>>> {
        let places = self.model.gauge_places();
        let series = (!places.is_empty()).then(|| self.series(self.method, &places)).transpose()?;
        let gauges =
            series.map(|(probes, states)| Gauges::new(self.model, probes, self.times.times(), states));
        let residual = self.model.residual(self.meshes.at(self.times.end_time()), self.method);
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
        let mut stored =
            (self.method.degree == 0 && self.records.is_empty() && self.file.has(Dataset::JACOBIAN))
                .then(|| self.rows(self.file, Dataset::JACOBIAN))
                .transpose()?;
        let spans = || self.saved[..=last].windows(2).map(|pair| pair[0]..pair[1]).enumerate().rev();
        // The state at the end of a window is in no file.
        let ends_window = |steps: &Range<usize>| self.meshes.changes_at(self.times.times()[steps.end]);
        let is_gap = |steps: &Range<usize>| steps.len() > 1 || ends_window(steps);
        let (mut gaps, mut stretch) = (spans().filter(|(_, steps)| is_gap(steps)), Stretch::default());
        let start_ahead = || Recomputer::start(self.problem, self.model, &self.meshes, self.method);
        let mut ahead = (!self.is_full() || self.meshes.count() > 1).then(start_ahead).transpose()?;
        let mut order_next = |ahead: &mut Recomputer<F>, modes: &mut [RowReader], spare: Stretch| {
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
            if let Some(ahead) = ahead.as_mut().filter(|_| is_gap(&steps)) {
                order_next(ahead, &mut modes, std::mem::take(&mut stretch))?;
                stretch = ahead.collect()?;
                if ends_window(&steps) {
                    end = stretch.state(stretch.steps.len()).into();
                }
                let misses = stretch
                    .state(stretch.steps.len())
                    .iter()
                    .zip(&end)
                    .map(|(own, saved)| (own - saved).abs());
                let miss = misses.fold(0.0, f64::max);
                is_met = miss == 0.0 && stretch.is_unsplit;
                if miss > MAX_MISS * max_abs(&end) {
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
