//! Chooses the steps and the meshes that follow from one estimate.

use crate::local::{Bounds, Splitting, Stretch, grade_start};
use crate::mesh::Grading;
use crate::target::{Record, Target};
use crate::{Aims, Costs, density, optimal, place};
use slackwater_data::{Axis, Profile};
use slackwater_error::{Error, Result};
use slackwater_grid::{Cells, MAX_DEPTH, Mesh, Meshes, Splits, Step, TimeGrid};
use slackwater_indicators::Span;
use slackwater_problem::{Meshing, Problem, Rule, Strategy};
use slackwater_scheme::{Method, Model};
use slackwater_store::{Dataset, EstimateFigures, Reader, Stored};
use std::sync::Arc;

/// The coarser cells of a local mesh get this share of a goal's tolerance, and no more than it of the last level's error.
pub const OF_COARSE: f64 = 0.1;

pub struct Planner<'a> {
    estimate: &'a Reader,
    problem: &'a Problem,
    /// That of the estimate.
    method: Method,
    /// Of a uniform mesh that is as fine as the last one.
    old_cells: usize,
    old_times: TimeGrid,
    /// On each old step: the density of the time error, its blurred form, the fastest wave and max |S_u|.
    series: [Vec<f64>; 4],
}

/// The mesh from one time on, with the speed that limits its steps if that is known.
struct Ahead<'m> {
    start: f64,
    mesh: &'m dyn Cells,
    speed: Option<f64>,
}

fn sorted_jumps<'a>(profiles: impl Iterator<Item = &'a Profile>) -> Vec<f64> {
    let mut jumps: Vec<f64> = profiles.flat_map(Profile::jumps).collect();
    jumps.sort_by(f64::total_cmp);
    jumps.dedup();
    jumps
}

fn series_or_zeros(estimate: &Reader, dataset: Dataset, times: &TimeGrid) -> Result<Vec<f64>> {
    if estimate.has(dataset) { estimate.series(dataset, times) } else { Ok(vec![0.0; times.count()]) }
}

/// On each step of an estimate, the density of the time error that the problem's rule goes by.
pub fn time_densities(estimate: &Reader, problem: &Problem, times: &TimeGrid) -> Result<Vec<f64>> {
    let mut densities = estimate.series(Dataset::DENSITY_K, times)?;
    if problem.settings.adapt.rule == Rule::Optimal {
        let unseen = series_or_zeros(estimate, Dataset::DENSITY_UNSEEN, times)?;
        densities.iter_mut().zip(unseen).for_each(|(density, unseen)| *density += unseen);
    }
    Ok(densities)
}

pub fn integral(times: &TimeGrid, densities: &[f64]) -> f64 {
    times.steps().zip(densities).map(|(step, density)| step.k() * density).sum()
}

impl<'a> Planner<'a> {
    pub fn new(
        estimate: &'a Reader,
        problem: &'a Problem,
        old_times: TimeGrid,
        old_cells: usize,
    ) -> Result<Self> {
        let optional = |dataset: Dataset| series_or_zeros(estimate, dataset, &old_times);
        let speeds = optional(Dataset::SPEED)?.into_iter().zip(optional(Dataset::VISCOUS_SPEED)?);
        let series = [
            time_densities(estimate, problem, &old_times)?,
            optional(Dataset::DENSITY_BLURRED)?,
            speeds.map(|(of_waves, of_viscosity)| of_waves + of_viscosity).collect(),
            optional(Dataset::STIFFNESS)?,
        ];
        let method = match estimate.figures() {
            Ok(EstimateFigures { degree, eta_width: None, .. }) => Method::limited(degree.min(1)),
            _ => problem.settings.method,
        };
        Ok(Self { estimate, problem, method, old_cells, old_times, series })
    }

    pub fn steps_on(&self, mesh: &dyn Cells, tolerance: Option<f64>) -> Result<TimeGrid> {
        self.steps(&[Ahead { start: 0.0, mesh, speed: None }], mesh.cells(), tolerance)
    }

    /// For meshes that are as fine as one of so many cells.
    fn steps(&self, meshes: &[Ahead], cells: usize, tolerance: Option<f64>) -> Result<TimeGrid> {
        let (model, settings, costs) = (
            &self.problem.model,
            &self.problem.settings.adapt,
            Costs::of_method(self.method, &*self.problem.model),
        );
        let [densities, blurred, speeds, stiffness] = &self.series;
        let starts: Vec<f64> = meshes[1..].iter().map(|ahead| ahead.start).collect();
        let split_ratio = self.method.split_ratio();
        let record = |(n, step): (usize, Step)| Record {
            step,
            rho: densities[n] / step.k().powi(costs.order as i32),
            blurred: blurred[n] / step.k().powi(costs.order as i32),
            explicit_rate: {
                let Ahead { mesh, speed, .. } = meshes[starts.partition_point(|&start| start <= step.start)];
                let of_waves = model.rate_to_expect(speed.unwrap_or(speeds[n]) / mesh.min_width(), mesh)
                    / settings.explicit_cfl;
                (of_waves + stiffness[n] / 0.8)
                    .min(split_ratio.map_or(f64::INFINITY, |ratio| ratio * of_waves))
            },
        };
        let mut records: Vec<Record> = self.old_times.steps().enumerate().map(record).collect();
        let error = integral(&self.old_times, densities);
        let (data, switch_cfl) = (
            model.data_in_time(),
            settings.switch_cfl.or((settings.rule == Rule::Density).then_some(density::SWITCH_CFL)),
        );
        // Implicit steps of degree 1 have no limiter to keep them on the entropy solution.
        let needs_limiter = self.problem.settings.method.degree > 0 && !model.is_convex();
        let strategy = if needs_limiter && settings.strategy != Strategy::Implicit {
            Strategy::Explicit
        } else {
            settings.strategy
        };
        let across = (cells as f64).powf((model.dimensions() as f64).recip());
        let target = Target {
            tolerance: tolerance.unwrap_or(settings.time_tolerance(
                error,
                self.old_cells,
                cells,
                self.method.degree,
            )),
            costs,
            switch: match strategy {
                Strategy::Explicit => f64::INFINITY,
                Strategy::Implicit => 0.0,
                Strategy::ImplicitExplicit => {
                    switch_cfl.map_or(costs.break_even(), |cfl| cfl / settings.explicit_cfl)
                }
            },
            may_switch: strategy == Strategy::ImplicitExplicit && switch_cfl.is_none(),
            // Steps that grow with the distance from active flow smear a share e^(−1/growth) of a wave into it,
            // however fine the mesh. So the growth falls with the cells, and leaves room for rounding to whole steps.
            growth: settings.max_step_ratio.ln() * (3.0 / across.sqrt()).min(0.5),
            steady: (error == 0.0 || model.starts_steady()) && data.iter().all(|data| data.spread() == 0.0),
        };
        // What changes in such a flow is rounding, or the limiter of explicit steps.
        records
            .iter_mut()
            .filter(|_| target.steady)
            .for_each(|record| (record.rho, record.blurred) = (0.0, 0.0));
        let times = match settings.rule {
            Rule::Density => density::steps(&records, &target, &starts)?,
            Rule::Optimal => optimal::steps(
                &records,
                &target,
                &sorted_jumps(data.iter().copied().chain(model.weights_in_time())),
                &starts,
            )?,
        };
        let times =
            data.iter().fold(times, |times, data| place::halve(times, |times| data.hidden_by(times.times())));
        // A series at a gauge, and the check of a rating curve, need the flow also at times that no goal feels.
        let is_watched = !self.problem.settings.gauges.is_empty() || model.has_rating_curve();
        let watched = data.iter().filter(|_| is_watched);
        let times = watched.fold(times, |times, data| place::halve(times, |times| place::bent(times, data)));
        let ratio = if settings.rule == Rule::Optimal { settings.max_step_ratio } else { f64::INFINITY };
        Ok(place::halve(times, |times| place::too_long(times, ratio)))
    }

    /// How often the cells of the unsplit mesh are to be split for this many, and the splits that every window needs. None if the next
    /// mesh is not to be local: cells that hide some of the data cannot know their errors, so unless it is known which those are, all
    /// are refined alike until the mesh shows it.
    pub fn bounds_for<F: Stored>(&self, model: &F, old: &Meshes<F::Mesh>, cells: usize) -> Option<Bounds> {
        let (settings, unsplit) = (&self.problem.settings, old.unsplit());
        let of_depth =
            |depth: u32| unsplit.cells().saturating_mul(1 << (depth as usize * model.dimensions()));
        let depth = (0..=MAX_DEPTH)
            .find(|&depth| settings.adapt.mesh == Meshing::Local && of_depth(depth) == cells)?;
        let is_resolved = self.estimate.figures().map_or(true, |figures: EstimateFigures| figures.resolved);
        // A goal at the tip of a dry front leaves many levels unresolved, although their cells hide nothing.
        let is_resolved = is_resolved
            || model.needs_graded_start(settings.method)
                && model.is_resolved(settings.method, unsplit, &self.old_times);
        let least = (!is_resolved || old.local.is_some())
            .then(|| model.splits_to_show(unsplit, settings.method))
            .flatten();
        (is_resolved || old.local.is_some() || least.is_some())
            .then(|| Bounds { depth, least: least.map(|least| least.down_to(depth)) })
    }

    /// The errors of the last level, each with the step before which it ends.
    fn spans(&self, old: &Meshes<impl Cells>) -> Result<Vec<(Span, usize)>> {
        let mut spans = self.estimate.spans(old, &self.old_times)?;
        if spans.is_empty() {
            let errors = self.estimate.cell_errors(self.problem, old.common.cells(), &self.old_times)?;
            spans.push(Span { first_step: 0, errors });
        }
        let ends: Vec<usize> =
            spans[1..].iter().map(|span| span.first_step).chain([self.old_times.count()]).collect();
        Ok(spans.into_iter().zip(ends).collect())
    }

    /// Meshes within these bounds, with their windows and steps.
    pub fn local<F: Stored>(
        &self,
        model: &F,
        old: &Meshes<F::Mesh>,
        bounds: Bounds,
        aims: Aims,
    ) -> Result<(Meshes<F::Mesh>, TimeGrid)> {
        let (settings, times, costs) =
            (&self.problem.settings, &self.old_times, Costs::of_method(self.method, model));
        let common = old.local.as_ref().map_or_else(
            || Splits::new(&Arc::new(model.roots(&old.common))).tree(),
            |local| local.tree.clone(),
        );
        // An estimate without spans has its errors on the common mesh.
        let windows =
            old.moving().filter(|_| self.estimate.has(Dataset::SPAN_STEP)).map(|local| &local.windows);
        let meshes: Vec<_> = windows.map_or(vec![(&common, &old.common)], |all| {
            all.iter().map(|own| (&own.tree, &own.mesh)).collect()
        });
        let finest: Vec<_> =
            meshes.iter().map(|(_, mesh)| model.finest_cells(mesh, settings.method, false)).collect();
        let at_start = model.finest_cells(meshes[0].1, settings.method, true);
        let stretch = |span: (Span, usize)| {
            let window = old.window_at(times.times()[span.0.first_step]);
            let finest = if span.0.first_step == 0 { &at_start } else { &finest[window] };
            Stretch::new(span, (meshes[window].0, finest), times, costs)
        };
        let mut stretches: Vec<_> = self.spans(old)?.into_iter().map(stretch).collect();
        if model.needs_graded_start(settings.method) {
            grade_start(&mut stretches, bounds.depth, old.first_lead(), model.end_time());
        }
        let error: f64 = stretches.iter().flat_map(|stretch| &stretch.span.errors).sum();
        let budget = aims
            .space_tolerance
            .unwrap_or(OF_COARSE * settings.goals[0].tolerance.unwrap_or(0.01 * error).min(error));
        // On another mesh a steady flow would have to settle anew.
        let is_steady = model.starts_steady() && model.data_in_time().iter().all(|data| data.spread() == 0.0);
        let splitting =
            Splitting { roots: &common.roots, stretches: &stretches, method: self.method, costs, bounds };
        let windows =
            splitting.windows(budget.max(1e-100), !is_steady && model.fixes_mesh(settings.method).is_none());
        let meshes = Meshes::split(old.unsplit().clone(), windows, None, F::split)?;
        let starts = meshes.local.iter().flat_map(|local| &local.windows).map(|own| Ahead {
            start: own.start,
            mesh: &*own.mesh,
            speed: model.speed_on(&own.mesh),
        });
        let times = self.steps(
            &starts.collect::<Vec<_>>(),
            meshes.uniform_cells().unwrap_or_default(),
            aims.time_tolerance,
        )?;
        Ok((meshes, times))
    }

    /// Small cells make explicit steps dear. So several limits on the least width are tried, and the grid wins that
    /// would have the least error at equal cost.
    pub fn graded(
        &self,
        (model, old): (&Model, &Mesh),
        cells: usize,
        tolerance: Option<f64>,
    ) -> Result<(Mesh, TimeGrid)> {
        let costs = Costs::of_method(self.method, model);
        let mut errors = self.estimate.cell_errors(self.problem, old.cells(), &self.old_times)?;
        // A cell that hides a feature of the data cannot know its error.
        let most = errors.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        model
            .data(Axis::X)
            .iter()
            .flat_map(|data| data.hidden_by(old.faces()))
            .for_each(|cell| errors[cell] = 16.0 * most);
        let mut jumps = sorted_jumps(
            model.data(Axis::X).into_iter().chain(model.fields().flat_map(|field| field.profiles(Axis::X))),
        );
        jumps.extend(model.pins());
        jumps.sort_by(f64::total_cmp);
        jumps.dedup();
        let (grading, uniform) = (
            Grading { old, errors: &errors, order: costs.order, jumps: &jumps },
            cells as f64 / (model.domain[1] - model.domain[0]),
        );
        let (mut best, mut finest) = (None::<(f64, Mesh, TimeGrid)>, f64::INFINITY);
        // Beside dry land η̄ is too rough to place small cells by, and falls too slowly to pay for their short steps.
        let has_front = self.estimate.figures().is_ok_and(|figures: EstimateFigures| figures.front);
        let factors = [1.0, 2.0, 4.0, 16.0, 1e6].into_iter().take(if has_front { 2 } else { usize::MAX });
        for densest in factors.map(|factor| factor * uniform) {
            let mesh = grading.mesh(cells, densest)?.snapped(&model.required_faces())?;
            if mesh.min_width() > 0.8 * finest {
                continue;
            }
            finest = mesh.min_width();
            let times = match self.steps_on(&mesh, tolerance) {
                Err(_) if best.is_some() => break,
                times => times?,
            };
            // The work grows with the square of the resolution.
            let merit = grading.error_on(&mesh) * costs.of(&times).powf(0.5 * costs.order);
            best = best.filter(|best| best.0 <= merit).or(Some((merit, mesh, times)));
        }
        best.map(|(_, mesh, times)| (mesh, times)).ok_or_else(|| Error::failed("no mesh was found"))
    }
}
