//! Follows the backward sweep, and adds up its indicators.

use crate::gradient::{Gradient, Variation};
use crate::in_space::InSpace;
use crate::in_time::InTime;
use crate::localise::cancel_between_cells;
use crate::resolution::{is_resolved, obstacle};
use crate::sums::{Series, Sums, Totals};
use crate::tally::Tally;
use slackwater_adjoint::Sweep;
use slackwater_basis::combine;
use slackwater_error::Result;
use slackwater_grid::reduce::{EMPTY, dot, hull, max_abs};
use slackwater_grid::{Step, Stepping, TimeGrid};
use slackwater_scheme::{Gauge, Outlook, Shocks, Space, Statistic, longest_pseudo_step, pseudo_step};
use std::borrow::Cow;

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
    gradient: Gradient<'a>,
    /// For each goal.
    tallies: Vec<Tally>,
    /// The step whose error in time was measured last.
    measured: Option<Step>,
    outlook: Outlook,
    series: Series,
    cfl: [f64; 2],
    has_front: bool,
    /// False once the indicators of a state could not be had.
    is_measurable: bool,
}

impl<'a> Observer<'a> {
    /// The sweep is at the end time.
    pub fn new(sweep: &mut Sweep<'a>, times: &'a TimeGrid, variations: &'a [Variation]) -> Self {
        sweep.needs_stages = !variations.is_empty();
        let cells = sweep.space().mesh.cells();
        let [density_k, density_h, speed, viscous_speed, stiffness] =
            [(); 5].map(|()| vec![0.0; times.count()]);
        let mut in_space = InSpace::new(sweep.space(), sweep.integrator.residual.method);
        in_space.add_end(&sweep.start);
        let mut tallies = vec![Tally::new(cells, times.count()); sweep.duals.len()];
        for (goal, tally) in tallies.iter_mut().enumerate() {
            tally.add_goal(sweep.final_goals[goal]);
            tally.totals.overlap = crate::overlap::at_end(in_space.own().0, goal, &sweep.start);
        }
        for (gauge, (_, Gauge { x, statistic, .. })) in
            sweep.gauges.iter().flat_map(|gauges| &gauges.all).zip(sweep.space().model.gauges())
        {
            let (tally, reading) = (&mut tallies[gauge.goal], &gauge.reading);
            tally.add_goal(reading.goal);
            tally.totals.resolved &= reading.is_resolved;
            // This error depends on where a peak lies in its step, so it has no trend from level to level.
            tally.totals.overlap +=
                reading.errors.iter().sum::<f64>() * f64::from(*statistic == Statistic::Peak);
            times
                .steps()
                .zip(&reading.errors)
                .enumerate()
                .for_each(|(index, (step, error))| tally.add_unsigned(index, step.k(), *error));
            in_space.cells[gauge.goal].of_width[sweep.space().mesh.cell_at(*x)] -= reading.by_width;
        }
        Self {
            times,
            in_space,
            in_time: InTime::new(sweep),
            gradient: Gradient::new(sweep, variations),
            tallies,
            measured: None,
            outlook: Outlook::default(),
            series: Series {
                density_k,
                density_h,
                speed,
                viscous_speed,
                stiffness,
                cell_error: vec![0.0; cells],
            },
            cfl: EMPTY,
            has_front: false,
            is_measurable: true,
        }
    }

    /// η_k and η_h of the first goal in the last step.
    pub fn indicators(&self) -> [&Vec<f64>; 2] {
        [&self.tallies[0].eta_k, &self.tallies[0].eta_h]
    }

    /// An implicit step is sampled at its stages. Explicit ones take the trapezoidal rule, and share their ends.
    fn add_in_space(&mut self, sweep: &Sweep, index: Option<usize>) {
        let (step, times) = (sweep.step, self.times);
        self.in_space.load(step);
        let mut add = |state: (&[f64], f64), duals: &[Vec<f64>], duration: f64| {
            self.is_measurable &= self.in_space.add(state, duals, duration);
        };
        let Some(index) = index.filter(|_| step.stepping == Stepping::Explicit) else {
            for stage in sweep.integrator.stages() {
                add((&stage.point.u, stage.point.share), stage.duals, step.k() * stage.weight);
            }
            return;
        };
        let explicit = |index: usize| {
            (index < times.count())
                .then(|| times.step(index))
                .filter(|step| step.stepping == Stepping::Explicit)
        };
        if explicit(index + 1).is_none() {
            add((&sweep.end, 1.0), &sweep.later_duals, 0.5 * step.k());
        }
        let before = index.checked_sub(1).and_then(explicit).map_or(0.0, Step::k);
        // The impulse of a gauge acts only on the step before.
        let mut duals = Cow::from(&sweep.duals);
        for gauge in
            sweep.gauges.iter().flat_map(|gauges| &gauges.all).filter(|gauge| !gauge.impulse.is_empty())
        {
            combine(
                [(-step.k() / (step.k() + before), &gauge.impulse[..])],
                &mut duals.to_mut()[gauge.goal],
                true,
            );
        }
        add((&sweep.start, 0.0), &duals, 0.5 * (step.k() + before));
    }

    /// Each evaluation of a rate rounds every entry by a share of its variable's size, and the dual weights that.
    fn measure_rounding(&mut self, sweep: &Sweep, steps_per_time: f64) {
        let (residual, point) = self.in_space.own();
        let mut sizes = residual.sizes(point);
        sizes[0] += residual.space.lift().abs()
            * max_abs(&residual.space.shapes)
            * max_abs(&residual.space.to_depths(&mut point.u.clone())).max(1.0);
        // An implicit step rounds as often as waves cross each cell, and an explicit one once in all of them.
        let (space, is_explicit) = (&residual.space, sweep.step.stepping == Stepping::Explicit);
        let least = (sweep.step.k() * steps_per_time).recip().min(1.0);
        let share = |width: &f64| if is_explicit { 1.0 } else { (space.mesh.min_width() / width).max(least) };
        let sizes: Vec<f64> = space
            .mesh
            .widths()
            .iter()
            .flat_map(|width| sizes.iter().map(|size| size * share(width)))
            .collect();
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

    fn add_in_time(&mut self, sweep: &Sweep, index: usize, steps_per_time: f64) {
        let (step, stride) = (sweep.step, (self.times.count() / MEASURED_STEPS).clamp(1, MAX_STRIDE));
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
            self.in_time.weigh(sweep, goal, eta_k);
            // Euler's step is no more accurate than the scheme in space.
            if step.stepping == Stepping::Explicit && sweep.space().basis.degree > 0 {
                cancel_between_cells(eta_k);
            }
        }
        self.measured = Some(step);
        self.measure_rounding(sweep, steps_per_time);
        let (residual, point) = self.in_space.own();
        self.has_front |= residual.has_front(point);
        self.outlook.observe(residual, point);
        self.look_for_tips(sweep);
    }

    /// Only degree 0 takes a front.
    fn look_for_tips(&mut self, sweep: &Sweep) {
        let Space { model, mesh, basis, .. } = sweep.space();
        for (Tally { totals, .. }, dual) in self.tallies.iter_mut().zip(&sweep.later_duals) {
            totals.feels_tip = totals.feels_tip
                || basis.degree == 0 && model.feels_tip(mesh, &sweep.end, dual, sweep.step.end);
        }
    }

    fn add_defects(&mut self, sweep: &Sweep) {
        for (tally, dual) in self.tallies.iter_mut().zip(&sweep.later_duals) {
            tally.add_defect(dual, &sweep.own_end, &sweep.end);
        }
    }

    /// Adds the step that the sweep has just gone back over. After the first one, it also takes the sweep through
    /// what precedes the start, for which it needs the stored state there.
    pub fn add_step(&mut self, sweep: &mut Sweep, index: usize, start: &[f64]) -> Result<()> {
        let (step, limits) = (sweep.step, sweep.integrator.limits());
        self.tallies.iter_mut().zip(&sweep.integrator.goals).for_each(|(tally, part)| tally.add_goal(*part));
        self.add_defects(sweep);
        self.add_in_space(sweep, Some(index));
        self.add_in_time(sweep, index, limits.rate);
        self.gradient.add_step(sweep);
        self.series.speed[index] = limits.speed;
        self.series.viscous_speed[index] = limits.viscous_speed;
        self.series.stiffness[index] = limits.stiffness;
        self.cfl = hull(self.cfl, [step.k() * limits.speed / sweep.space().mesh.min_width(); 2]);
        if index == 0 {
            self.add_start(sweep, start, limits.speed)?;
        }
        self.tallies
            .iter_mut()
            .zip(&mut self.in_space.cells)
            .for_each(|(tally, cells)| tally.add_step(index, step.k(), cells));
        Ok(())
    }

    /// A steady state is the end of a run through all earlier times. So the dual goes on through them until it has left
    /// the domain. It keeps the totals of a closed one, and whatever else it still feels depends on the way.
    fn add_start(&mut self, sweep: &mut Sweep, start: &[f64], speed: f64) -> Result<()> {
        let (model, kept) = (sweep.space().model, sweep.duals.clone());
        for _ in (0..MAX_STEPS_BEFORE_START).filter(|_| model.steady_start) {
            sweep.step_back(pseudo_step(longest_pseudo_step(model, speed)), start, &[])?;
            self.add_in_space(sweep, None);
            self.add_defects(sweep);
            self.gradient.add_step(sweep);
            let has_settled = |goal: usize| {
                let changes =
                    sweep.duals[goal].iter().zip(&sweep.later_duals[goal]).map(|(dual, later)| dual - later);
                max_abs(&changes.collect::<Vec<_>>()) <= 1e-8 * max_abs(&kept[goal])
            };
            if (0..kept.len()).all(has_settled) {
                break;
            }
        }
        let (projected, hidden) = self.in_space.add_start(&sweep.duals);
        self.gradient.add_start(sweep, &projected);
        let moved: Vec<f64> =
            projected.iter().zip(&sweep.start).map(|(given, steady)| (given - steady).abs()).collect();
        for ((tally, dual), hidden) in self.tallies.iter_mut().zip(&sweep.duals).zip(hidden) {
            tally.totals.overlap += hidden;
            if model.steady_start {
                let masses = &sweep.space().masses;
                let beyond_totals =
                    |i: usize| (dual[i] - masses[i] * dual[i % model.m] / masses[i % model.m]).abs();
                tally.totals.path = dot(&(0..masses.len()).map(beyond_totals).collect::<Vec<_>>(), &moved);
            } else {
                tally.add_defect(dual, &projected, &sweep.start);
            }
        }
        sweep.duals = kept;
        Ok(())
    }

    pub fn finish(mut self, sweep: &Sweep) -> Sums {
        let (space, method) = (sweep.space(), sweep.integrator.residual.method);
        let rings = method.shocks == Shocks::None && self.outlook.steepness() > BROKEN;
        let is_troubled = method.degree > 0 && (rings || self.outlook.is_too_dry) || self.outlook.is_troubled;
        let beyond_reach = is_troubled || obstacle(space.model, method).is_some();
        let resolved =
            self.is_measurable && !beyond_reach && is_resolved(space.model, method, space.mesh, self.times);
        let ([min_cfl, max_cfl], front) = (self.cfl, self.has_front);
        self.tallies
            .iter()
            .for_each(|tally| tally.add_to(self.tallies[0].scale() / tally.scale(), &mut self.series));
        let totals = |&Tally { totals, .. }: &Tally| Totals {
            min_cfl,
            max_cfl,
            front,
            beyond_reach,
            resolved: resolved && totals.resolved,
            ..totals
        };
        Sums {
            totals: self.tallies.iter().map(totals).collect(),
            gradients: self.gradient.finish(sweep),
            series: self.series,
        }
    }
}
