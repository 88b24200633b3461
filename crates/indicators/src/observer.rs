//! Follows the backward sweep, and adds up its indicators.

mod finish;
mod start;

use crate::gradient::{Gradient, Variation};
use crate::in_time::InTime;
use crate::meeting::Meeting;
use crate::samples::Run;
use crate::spans::{Spans, open_in_tallies};
use crate::spatial::{Estimated, InSpace, Unseen};
use crate::sums::Series;
use crate::tally::Tally;
use slackwater_adjoint::{Memo, Moment, Sweep};
use slackwater_error::Result;
use slackwater_grid::reduce::{EMPTY, hull};
use slackwater_grid::{Cells, Meshes, Step, Stepping, TimeGrid};
use slackwater_scheme::edges::{self, Instant};
use slackwater_scheme::{Semidiscrete, Transfer};

/// Of the explicit steps at least one in so many is measured, and the others take the last one's error.
const MAX_STRIDE: usize = 13;
/// In space a long run samples one in so many, in which a wave crosses no more than the width of a front.
const MAX_SAMPLED: usize = 3;
const FEWEST_SAMPLES: usize = 100;
/// A dual that only weights errors may be so many times less accurate than one that gives a gradient.
const WITHOUT_GRADIENT: f64 = 1e3;

pub struct Observer<'a, F: Estimated> {
    model: &'a F,
    meshes: &'a Meshes<F::Mesh>,
    variations: &'a [Variation<F>],
    /// That in which the sweep is.
    window: usize,
    spans: Spans,
    times: &'a TimeGrid,
    edges: edges::InTime,
    meeting: Meeting,
    in_space: Box<dyn InSpace<'a, F::Residual<'a>> + 'a>,
    in_time: InTime<F::Residual<'a>>,
    gradient: Gradient<'a, F::Residual<'a>>,
    /// For each goal.
    tallies: Vec<Tally>,
    at_start: Vec<Unseen>,
    /// The step whose error in time was measured last.
    measured: Option<Step>,
    stride: usize,
    /// One in so many explicit steps is sampled in space, within the run of them that the sweep is in.
    sampled: usize,
    run: Run,
    series: Series,
    cfl: [f64; 2],
    /// False once the indicators of a state could not be had.
    is_measurable: bool,
}

impl<'a, F: Estimated> Observer<'a, F> {
    /// The sweep is at the end time, where the φ of its first goals may be `given`.
    pub fn new(
        model: &'a F,
        sweep: &mut Sweep<'a, F::Residual<'a>>,
        (meshes, times): (&'a Meshes<F::Mesh>, &'a TimeGrid),
        variations: &'a [Variation<F>],
        given: &[Vec<f64>],
    ) -> Self {
        if !variations.is_empty() {
            sweep.keep_stages();
        }
        sweep.integrator.slack = if variations.is_empty() { WITHOUT_GRADIENT } else { 1.0 };
        let [density_k, density_h, speed, viscous_speed, stiffness] =
            [(); 5].map(|()| vec![0.0; times.count()]);
        let mut in_space = model.in_space(sweep, times);
        sweep.set_phi(given);
        let overlaps = in_space.add_end(sweep);
        let mut tallies = vec![Tally::new(times.count(), model.width_order()); sweep.duals.len()];
        for (goal, tally) in tallies.iter_mut().enumerate() {
            tally.add_goal(sweep.final_goals[goal]);
            tally.totals.overlap = overlaps[goal];
        }
        let gauges = sweep
            .gauges
            .iter()
            .flat_map(|gauges| gauges.all.iter().zip((0..).map(|probe| gauges.probes.cell(probe))));
        for (gauge, cell) in gauges {
            let (tally, reading) = (&mut tallies[gauge.goal], &gauge.reading);
            tally.add_goal(reading.goal);
            tally.totals.resolved &= reading.is_resolved;
            tally.totals.overlap += reading.doubt;
            times
                .steps()
                .zip(&reading.errors)
                .enumerate()
                .for_each(|(index, (step, error))| tally.add_unsigned(index, step.k(), *error));
            in_space.cells()[gauge.goal].of_width[cell] -= reading.by_width;
        }
        // In smooth flow the terms in space cancel too well to be sampled sparsely. A gauge gives the dual an impulse at every step, and
        // a jump with a width passes a boundary within a few.
        let method = sweep.residual().method();
        let is_rough = method.degree == 0 || method.has_widths() && !model.jump_enters();
        let finest =
            (0..meshes.count()).map(|window| meshes.of(window).min_width()).fold(f64::INFINITY, f64::min);
        let may_skip = is_rough && sweep.gauges.is_none();
        Self {
            model,
            meshes,
            variations,
            window: meshes.count() - 1,
            spans: Spans::default(),
            times,
            edges: edges::InTime::of(model),
            meeting: Meeting::new(sweep, finest),
            in_space,
            in_time: InTime::new(sweep.residual()),
            gradient: Gradient::new(sweep, variations),
            tallies,
            at_start: vec![],
            measured: None,
            stride: (times.count() / F::MEASURED_STEPS).clamp(1, MAX_STRIDE),
            sampled: if may_skip { (times.count() / FEWEST_SAMPLES).clamp(1, MAX_SAMPLED) } else { 1 },
            run: Run::default(),
            series: Series { density_k, density_h, speed, viscous_speed, stiffness, ..Series::default() },
            cfl: EMPTY,
            is_measurable: true,
        }
    }

    /// Takes the sweep to the window of the step that starts at `t`, if it is in a later one. `end` is the stored state at which it
    /// goes on there.
    pub fn enter(&mut self, sweep: &mut Sweep<'a, F::Residual<'a>>, t: f64, end: &[f64]) {
        let (window, method) = (self.meshes.window_at(t), sweep.residual().method());
        let Some(trees) = self.meshes.trees([window, self.window]).filter(|_| window != self.window) else {
            return;
        };
        let (mesh, transfer) = (self.meshes.of(window), Transfer::new(trees, method.degree));
        let residual = self.model.residual(mesh, method);
        let start = residual.nodal(end);
        let later = sweep.cross(&transfer, (residual, self.model.probes_of_goals(mesh, method)), start);
        self.in_space.cross([sweep, &later], trees);
        self.gradient.cross([sweep, &later], &transfer, self.variations, window);
        (self.window, self.in_time, self.measured) = (window, InTime::new(sweep.residual()), None);
        self.spans.close();
    }

    /// Takes the sweep back over the step between two stored states. The φ that is `given` for the first goals replaces their own.
    pub fn step_back(
        &mut self,
        sweep: &mut Sweep<'a, F::Residual<'a>>,
        step: Step,
        [start, end]: [&[f64]; 2],
        given: &[Vec<f64>],
    ) -> Result<()> {
        self.enter(sweep, step.start, end);
        self.in_space.accompany(step, start, &mut || sweep.step_back(step, start, given))
    }

    /// Saves or restores all that it has found so far.
    pub fn remember(&mut self, memo: &mut Memo) {
        memo.pass(&mut self.tallies).pass(&mut self.measured).pass(&mut self.series).pass(&mut self.meeting);
        memo.pass(&mut self.spans).pass(&mut self.cfl).pass(&mut self.is_measurable);
        self.in_space.remember(memo);
        self.gradient.remember(memo);
    }

    /// η_k and η_h of the first goal in the last step.
    pub fn indicators(&self) -> [&Vec<f64>; 2] {
        [&self.tallies[0].eta_k, &self.tallies[0].eta_h]
    }

    /// An implicit step is sampled at its stages. Explicit ones take the trapezoidal rule, and share their ends.
    fn add_in_space(&mut self, sweep: &Sweep<'a, F::Residual<'a>>, index: Option<usize>) {
        let (step, times) = (sweep.step, self.times);
        self.is_measurable &= self.in_space.follow(sweep);
        let mut add =
            |moment: Moment, duration: f64| self.is_measurable &= self.in_space.add(sweep, moment, duration);
        let Some(index) = index.filter(|_| step.stepping == Stepping::Explicit) else {
            let stages = sweep.integrator.stages().into_iter().enumerate();
            return stages.for_each(|(index, stage)| add(Moment::Stage(index), step.k() * stage.weight));
        };
        if let Some(duration) = self.run.at_end(times, index) {
            add(Moment::End, duration);
        }
        if let Some([before, after]) = self.run.at_start(times, index) {
            add(Moment::Start(after / (before + after)), before + after);
        }
    }

    /// Whether the sweep may be resumed from the start of this step: the one before it takes a sample of its own.
    pub fn may_pause(&self, index: usize) -> bool {
        index.is_multiple_of(self.sampled)
    }

    /// Each evaluation of a rate rounds every entry by a share of its variable's size, and the dual weights that.
    fn measure_rounding(&mut self, sweep: &Sweep<'a, F::Residual<'a>>, steps_per_time: f64) {
        // An implicit step rounds as often as waves cross each cell, and an explicit one once in all of them.
        let least = sweep.step.stepping.pick(1.0, (sweep.step.k() * steps_per_time).recip().min(1.0));
        let sizes = self.in_space.rounded_sizes(least);
        let weighted = |dual: &[f64]| {
            dual.iter().zip(sizes.iter().cycle()).map(|(dual, size)| dual.abs() * size).sum::<f64>()
        };
        for (goal, tally) in self.tallies.iter_mut().enumerate() {
            let felt = match sweep.step.stepping {
                Stepping::Explicit => weighted(&sweep.duals[goal]).max(weighted(&sweep.later_duals[goal])),
                Stepping::Implicit => sweep
                    .integrator
                    .stages()
                    .iter()
                    .map(|stage| stage.weight * weighted(&stage.duals[goal]))
                    .sum(),
            };
            tally.rounding_rate = 4.0 * f64::EPSILON * felt * steps_per_time.max(sweep.step.k().recip());
        }
    }

    fn add_in_time(&mut self, sweep: &mut Sweep<'a, F::Residual<'a>>, index: usize, steps_per_time: f64) {
        let (step, stride) = (sweep.step, self.stride);
        let is_alike =
            |other: &Step| other.stepping == Stepping::Explicit && (other.k() / step.k() - 1.0).abs() < 0.1;
        // A run's first steps differ from all later ones, since its data do not yet suit the scheme.
        let is_due = step.stepping == Stepping::Implicit || index.is_multiple_of(stride) || index < stride;
        if !is_due && self.measured.as_ref().is_some_and(is_alike) {
            return;
        }
        let is_measured = self.in_time.measure(sweep);
        self.is_measurable &= is_measured;
        for (goal, Tally { eta_k, .. }) in self.tallies.iter_mut().enumerate().filter(|_| is_measured) {
            self.in_time.weigh((sweep, &*self.in_space), goal, eta_k);
        }
        let until = self.measured.replace(step).map_or(step.end, |later| later.start);
        self.measure_rounding(sweep, steps_per_time);
        for (tally, glimpse) in self.tallies.iter_mut().zip(self.in_space.look(sweep, until)) {
            tally.totals.feels_tip |= glimpse.feels_tip;
            tally.totals.overlap += glimpse.hidden;
        }
    }

    fn add_edges(&mut self, sweep: &Sweep<'a, F::Residual<'a>>, index: usize) {
        for &t in self.edges.within(sweep.step, index + 1 == self.times.count()) {
            let instant =
                Instant { setup: self.model, t, step: sweep.step, states: [&sweep.start, &sweep.end] };
            for (tally, hidden) in self.tallies.iter_mut().zip(self.in_space.add_instant(instant)) {
                tally.totals.overlap += hidden;
            }
        }
    }

    fn add_defects(&mut self, sweep: &Sweep<'a, F::Residual<'a>>) {
        for (tally, dual) in self.tallies.iter_mut().zip(&sweep.later_duals) {
            tally.add_defect(dual, &sweep.own_end, &sweep.end);
        }
    }

    /// Adds the step that the sweep has just gone back over. After the first one, it also takes the sweep through
    /// what precedes the start, for which it needs the stored state there.
    pub fn add_step(
        &mut self,
        sweep: &mut Sweep<'a, F::Residual<'a>>,
        index: usize,
        start: &[f64],
    ) -> Result<()> {
        let (step, limits) = (sweep.step, sweep.integrator.limits());
        let cfl = step.k() * limits.speed / sweep.residual().mesh().min_width();
        self.tallies.iter_mut().zip(&sweep.integrator.goals).for_each(|(tally, part)| tally.add_goal(*part));
        self.add_defects(sweep);
        if !self.run.holds(index) && step.stepping == Stepping::Explicit {
            self.run =
                Run::around(self.times, index, |t| self.meshes.window_at(t) == self.window, self.sampled);
        }
        self.add_in_space(sweep, Some(index));
        self.add_edges(sweep, index);
        if self.spans.is_closed() {
            let finest: Vec<f64> =
                self.meshes.shortfalls(self.window).map(|splits| 0.5f64.powi(splits as i32)).collect();
            let finest = |cell: usize| finest.get(cell).copied().unwrap_or(1.0);
            self.spans.open(self.in_space.fragile_cells((sweep, start), &finest));
            open_in_tallies(&mut self.tallies, (sweep, start), self.times.count(), finest);
        }
        self.spans.advance(cfl, sweep.residual().mesh().cells() * self.times.count());
        self.gradient.add_step(sweep);
        self.add_in_time(sweep, index, limits.rate);
        self.meeting.look(sweep);
        self.series.speed[index] = limits.speed;
        self.series.viscous_speed[index] = limits.viscous_speed;
        self.series.stiffness[index] = limits.stiffness;
        self.cfl = hull(self.cfl, [cfl; 2]);
        if index == 0 {
            self.add_start(sweep, start, limits.speed)?;
        }
        let share = if self.run.holds(index) { self.run.share(index) } else { 1.0 };
        self.tallies
            .iter_mut()
            .zip(self.in_space.cells())
            .for_each(|(tally, cells)| tally.add_step(index, step.k(), (cells, share)));
        Ok(())
    }
}
