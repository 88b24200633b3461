//! Follows the backward sweep, and adds up its indicators.

use crate::in_space::{Cells, InSpace};
use crate::in_time::InTime;
use crate::localise::cancel_between_cells;
use crate::resolution::{is_resolved, is_within_reach};
use crate::sums::{Series, Sums, Totals};
use slackwater_adjoint::Sweep;
use slackwater_error::Result;
use slackwater_grid::reduce::{Total, dot, max_abs, sum, sum_and_sum_abs};
use slackwater_grid::{Step, Stepping, TimeGrid};
use slackwater_scheme::{GoalValue, Outlook, Shocks, longest_pseudo_step, pseudo_step};

/// An explicit step is far more accurate than it need be, and its error changes slowly. So in a long run only some
/// steps are measured, about this many and at least one in so many, and the others take the last one's error.
const MEASURED_STEPS: usize = 200;
const MAX_STRIDE: usize = 13;
/// The dual has left a steady flow after this many of the longest steps, if it ever does.
const MAX_STEPS_BEFORE_START: usize = 12;
/// A wave of this steepness has broken, and without viscosity it rings.
const BROKEN: f64 = 3.0;

pub struct Observer<'a> {
    times: &'a TimeGrid,
    in_space: InSpace<'a>,
    in_time: InTime<'a>,
    cells: Cells,
    /// The indicators of the last step.
    pub eta_k: Vec<f64>,
    pub eta_h: Vec<f64>,
    /// The step whose error in time was measured last, with the rate at which rounding grew in it.
    measured: Option<Step>,
    rounding_rate: f64,
    outlook: Outlook,
    goal: Total,
    totals: Totals,
    series: Series,
}

impl<'a> Observer<'a> {
    /// The sweep is at the end time.
    pub fn new(sweep: &Sweep<'a>, times: &'a TimeGrid) -> Self {
        let (in_cells, on_steps) = (|| vec![0.0; sweep.space().mesh.cells()], || vec![0.0; times.count()]);
        let [density_k, density_h, speed, viscous_speed, stiffness] = [(); 5].map(|()| on_steps());
        let mut observer = Self {
            times,
            in_space: InSpace::new(sweep.space(), sweep.integrator.residual.method),
            in_time: InTime::new(sweep),
            cells: Cells { of_degree: in_cells(), of_width: in_cells() },
            eta_k: in_cells(),
            eta_h: in_cells(),
            measured: None,
            rounding_rate: 0.0,
            outlook: Outlook::default(),
            goal: Total::default(),
            totals: Totals { min_cfl: f64::INFINITY, resolved: true, ..Totals::default() },
            series: Series { density_k, density_h, speed, viscous_speed, stiffness, cell_error: in_cells() },
        };
        observer.add_goal(sweep.final_goal);
        observer.in_space.add_end(&sweep.start, &mut observer.cells);
        observer.totals.overlap = crate::overlap::at_end(observer.in_space.own().0, &sweep.start);
        observer
    }

    fn add_goal(&mut self, part: GoalValue) {
        self.goal.add(part.value);
        self.totals.magnitude += part.size;
    }

    fn add_defect(&mut self, dual: &[f64], wanted: &[f64], stored: &[f64]) {
        let defect: f64 = dual
            .iter()
            .zip(wanted.iter().zip(stored))
            .map(|(dual, (wanted, stored))| dual * (wanted - stored))
            .sum();
        self.totals.defect += defect;
        self.totals.defect_size += defect.abs();
    }

    fn add_sample(&mut self, state: (&[f64], f64), dual: &[f64], duration: f64) {
        self.totals.resolved &= self.in_space.add(state, dual, duration, &mut self.cells);
    }

    /// An implicit step is sampled at its stages. Explicit ones take the trapezoidal rule, and share their ends.
    fn add_in_space(&mut self, sweep: &Sweep, index: Option<usize>) {
        let (step, times) = (sweep.step, self.times);
        self.in_space.load(step);
        let Some(index) = index.filter(|_| step.stepping == Stepping::Explicit) else {
            for stage in sweep.integrator.stages() {
                self.add_sample((&stage.point.u, stage.point.share), stage.dual, step.k() * stage.weight);
            }
            return;
        };
        let explicit = |index: usize| {
            (index < times.count())
                .then(|| times.step(index))
                .filter(|step| step.stepping == Stepping::Explicit)
        };
        if explicit(index + 1).is_none() {
            self.add_sample((&sweep.end, 1.0), &sweep.later_dual, 0.5 * step.k());
        }
        let before = index.checked_sub(1).and_then(explicit).map_or(0.0, Step::k);
        self.add_sample((&sweep.start, 0.0), &sweep.dual, 0.5 * (step.k() + before));
    }

    /// Each evaluation of a rate rounds every entry by a share of its variable's size, and the dual weights that.
    fn measure_rounding(&mut self, sweep: &Sweep, steps_per_time: f64) {
        let (residual, point) = self.in_space.own();
        let mut sizes = residual.sizes(point);
        sizes[0] += residual.space.lift().abs() * max_abs(&residual.space.shapes);
        let weighted = |dual: &[f64]| {
            dual.iter().zip(sizes.iter().cycle()).map(|(dual, size)| dual.abs() * size).sum::<f64>()
        };
        let within = sweep.integrator.stages().map(|stage| stage.weight * weighted(stage.dual)).sum();
        let felt = sweep.step.stepping.pick(weighted(&sweep.dual).max(weighted(&sweep.later_dual)), within);
        self.rounding_rate = 4.0 * f64::EPSILON * felt * steps_per_time.max(sweep.step.k().recip());
    }

    fn add_in_time(&mut self, sweep: &Sweep, index: usize, steps_per_time: f64) {
        let (step, stride) = (sweep.step, (self.times.count() / MEASURED_STEPS).clamp(1, MAX_STRIDE));
        let is_alike =
            |other: &Step| other.stepping == Stepping::Explicit && (other.k() / step.k() - 1.0).abs() < 0.1;
        // A run's first steps differ from all later ones, since its data do not yet suit the scheme.
        let is_due = step.stepping == Stepping::Implicit || index.is_multiple_of(stride) || index < stride;
        if is_due || !self.measured.as_ref().is_some_and(is_alike) {
            self.totals.resolved &= self.in_time.measure(sweep, &mut self.eta_k);
            if step.stepping == Stepping::Explicit {
                cancel_between_cells(&mut self.eta_k);
            }
            self.measured = Some(step);
            self.measure_rounding(sweep, steps_per_time);
            let (residual, point) = self.in_space.own();
            self.totals.front |= residual.has_front(point);
            self.outlook.observe(residual, point);
        }
        let [signed, size] = sum_and_sum_abs(&self.eta_k);
        self.totals.eta_k += signed;
        self.totals.eta_bar_k += size;
        self.totals.rounding += step.k() * self.rounding_rate;
        self.series.density_k[index] = size / step.k();
    }

    /// Adds the step that the sweep has just gone back over. After the first one, it also takes the sweep through
    /// what precedes the start, for which it needs the stored state there.
    pub fn add_step(&mut self, sweep: &mut Sweep, index: usize, start: &[f64]) -> Result<()> {
        let (step, limits) = (sweep.step, sweep.integrator.limits());
        self.add_goal(sweep.integrator.goal);
        self.add_defect(&sweep.later_dual, &sweep.own_end, &sweep.end);
        self.add_in_space(sweep, Some(index));
        self.add_in_time(sweep, index, limits.rate);
        self.series.speed[index] = limits.speed;
        self.series.viscous_speed[index] = limits.viscous_speed;
        self.series.stiffness[index] = limits.stiffness;
        let cfl = step.k() * limits.speed / sweep.space().mesh.min_width();
        (self.totals.min_cfl, self.totals.max_cfl) =
            (self.totals.min_cfl.min(cfl), self.totals.max_cfl.max(cfl));
        if index == 0 {
            self.add_start(sweep, start, limits.speed)?;
        }

        let Cells { of_degree, of_width } = &mut self.cells;
        self.totals.eta_width += sum(of_width);
        let mut size = 0.0;
        for ((eta, in_cell), parts) in
            self.eta_h.iter_mut().zip(&mut self.series.cell_error).zip(of_degree.iter_mut().zip(of_width))
        {
            let [of_degree, of_width] = [parts.0, parts.1].map(std::mem::take);
            *eta = of_degree + of_width;
            *in_cell += eta.abs();
            size += eta.abs();
        }
        self.totals.eta_h += sum(&self.eta_h);
        self.totals.eta_bar_h += size;
        self.series.density_h[index] = size / step.k();
        Ok(())
    }

    /// A steady state is the end of a run through all earlier times. So the dual goes on through them until it has left
    /// the domain. It keeps the totals of a closed one, and whatever else it still feels depends on the way.
    fn add_start(&mut self, sweep: &mut Sweep, start: &[f64], speed: f64) -> Result<()> {
        let (model, kept) = (sweep.space().model, sweep.dual.clone());
        for _ in (0..MAX_STEPS_BEFORE_START).filter(|_| model.steady_start) {
            sweep.step_back(pseudo_step(longest_pseudo_step(model, speed)), start, None)?;
            self.add_in_space(sweep, None);
            self.add_defect(&sweep.later_dual, &sweep.own_end, &sweep.end);
            let changes: Vec<f64> =
                sweep.dual.iter().zip(&sweep.later_dual).map(|(dual, later)| dual - later).collect();
            if max_abs(&changes) <= 1e-8 * max_abs(&kept) {
                break;
            }
        }
        let (projected, hidden) = self.in_space.add_start(&sweep.dual, &mut self.cells);
        self.totals.overlap += hidden;
        if model.steady_start {
            let masses = &sweep.space().masses;
            let beyond_totals =
                |i: usize| (sweep.dual[i] - masses[i] * sweep.dual[i % model.m] / masses[i % model.m]).abs();
            let moved: Vec<f64> =
                projected.iter().zip(&sweep.start).map(|(given, steady)| (given - steady).abs()).collect();
            self.totals.path = dot(&(0..masses.len()).map(beyond_totals).collect::<Vec<_>>(), &moved);
        } else {
            self.add_defect(&sweep.dual, &projected, &sweep.start);
        }
        sweep.dual = kept;
        Ok(())
    }

    pub fn finish(mut self, sweep: &Sweep) -> Sums {
        let space = sweep.space();
        self.totals.goal = self.goal.value();
        let rings =
            sweep.integrator.residual.method.shocks == Shocks::None && self.outlook.steepness() > BROKEN;
        self.totals.beyond_reach = rings || self.outlook.is_troubled;
        self.totals.beyond_reach |= !is_within_reach(space.model, sweep.integrator.residual.method);
        self.totals.resolved &= !self.totals.beyond_reach
            && is_resolved(space.model, sweep.integrator.residual.method, space.mesh, self.times);
        Sums { totals: self.totals, series: self.series }
    }
}
