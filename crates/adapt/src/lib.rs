//! The adapt stage: plans the next grid from an estimate.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod cost;
mod density;
mod mesh;
mod optimal;
mod place;
mod target;

pub use cost::Costs;

use mesh::Grading;
use slackwater_data::{Axis, Profile};
use slackwater_error::{Error, Result};
use slackwater_grid::{Cells, Mesh, Step, TimeGrid};
use slackwater_problem::{AnyModel, Problem, Rule, Strategy};
use slackwater_quads::Quads;
use slackwater_scheme::{Flow, Method, Model};
use slackwater_store::{
    Dataset, EstimateFigures, Format, GridFigures, Output, Reader, Shape, Stored, Writer,
};
use std::path::Path;
use target::{Record, Target};

/// Plans grids from one estimate.
struct Planner<'a> {
    problem: &'a Problem,
    /// That of the estimate.
    method: Method,
    old_cells: usize,
    old_times: TimeGrid,
    /// On each old step: the density of the time error, its blurred form, the fastest wave and max |S_u|.
    series: [Vec<f64>; 4],
}

fn sorted_jumps<'a>(profiles: impl Iterator<Item = &'a Profile>) -> Vec<f64> {
    let mut jumps: Vec<f64> = profiles.flat_map(Profile::jumps).collect();
    jumps.sort_by(f64::total_cmp);
    jumps.dedup();
    jumps
}

impl<'a> Planner<'a> {
    fn new(estimate: &Reader, problem: &'a Problem, old_cells: usize) -> Result<Self> {
        let old_times = estimate.times_for(problem)?;
        let optional = |dataset: Dataset| match estimate.has(dataset) {
            true => estimate.series(dataset, &old_times),
            false => Ok(vec![0.0; old_times.count()]),
        };
        let mut densities = estimate.series(Dataset::DENSITY_K, &old_times)?;
        if problem.settings.adapt.rule == Rule::Optimal {
            densities
                .iter_mut()
                .zip(optional(Dataset::DENSITY_UNSEEN)?)
                .for_each(|(density, unseen)| *density += unseen);
        }
        let speeds = optional(Dataset::SPEED)?.into_iter().zip(optional(Dataset::VISCOUS_SPEED)?);
        let series = [
            densities,
            optional(Dataset::DENSITY_BLURRED)?,
            speeds.map(|(of_waves, of_viscosity)| of_waves + of_viscosity).collect(),
            optional(Dataset::STIFFNESS)?,
        ];
        let method = match estimate.figures() {
            Ok(EstimateFigures { degree, eta_width: None, .. }) => Method::limited(degree.min(1)),
            _ => problem.settings.method,
        };
        Ok(Self { problem, method, old_cells, old_times, series })
    }

    fn time_error(&self) -> f64 {
        self.old_times.steps().zip(&self.series[0]).map(|(step, density)| step.k() * density).sum()
    }

    fn steps(&self, mesh: &dyn Cells, tolerance: Option<f64>) -> Result<TimeGrid> {
        let (model, settings, costs) = (
            &self.problem.model,
            &self.problem.settings.adapt,
            Costs::of_method(self.method, &*self.problem.model),
        );
        let ([densities, blurred, speeds, stiffness], top_speed) =
            (&self.series, model.least_speed() * (mesh.min_width() / mesh.min_length()));
        let split_ratio = self.method.split_ratio();
        // A coarse mesh blunts the peaks, so the speed of the data stays a floor.
        let record = |(n, step): (usize, Step)| Record {
            step,
            rho: densities[n] / step.k().powi(costs.order as i32),
            blurred: blurred[n] / step.k().powi(costs.order as i32),
            explicit_rate: {
                let of_waves = speeds[n].max(top_speed) / mesh.min_width() / settings.explicit_cfl;
                (of_waves + stiffness[n] / 0.8)
                    .min(split_ratio.map_or(f64::INFINITY, |ratio| ratio * of_waves))
            },
        };
        let mut records: Vec<Record> = self.old_times.steps().enumerate().map(record).collect();
        let error = self.time_error();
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
        let across = (mesh.cells() as f64).powf((model.dimensions() as f64).recip());
        let target = Target {
            tolerance: tolerance.unwrap_or(settings.time_tolerance(
                error,
                self.old_cells,
                mesh.cells(),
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
            Rule::Density => density::steps(&records, &target)?,
            Rule::Optimal => optimal::steps(
                &records,
                &target,
                &sorted_jumps(data.iter().copied().chain(model.weights_in_time())),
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

    /// Small cells make explicit steps dear. So several limits on the least width are tried, and the grid wins that
    /// would have the least error at equal cost.
    fn graded(
        &self,
        (model, old): (&Model, &Mesh),
        estimate: &Reader,
        cells: usize,
        tolerance: Option<f64>,
    ) -> Result<(Mesh, TimeGrid)> {
        let costs = Costs::of_method(self.method, model);
        let mut errors = estimate.cell_errors(self.problem, old.cells(), &self.old_times)?;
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
        // Beside dry land η̄ is too rough to place very small cells by.
        let has_front = estimate.figures().is_ok_and(|figures: EstimateFigures| figures.front);
        let factors = [1.0, 2.0, 4.0, 16.0, 1e6].into_iter().take(if has_front { 4 } else { usize::MAX });
        for densest in factors.map(|factor| factor * uniform) {
            let mesh = grading.mesh(cells, densest)?.snapped(&model.required_faces())?;
            if mesh.min_width() > 0.8 * finest {
                continue;
            }
            finest = mesh.min_width();
            let times = match self.steps(&mesh, tolerance) {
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

/// The sum of an estimate's densities of the time error, of which the time tolerance is the next level's.
pub fn time_error(estimate: &Reader, problem: &Problem) -> Result<f64> {
    Planner::new(estimate, problem, 0).map(|planner| planner.time_error())
}

/// The mesh that follows a level.
pub enum Planned {
    Line(Mesh),
    Plane(Quads),
}

/// By default the cells are halved in each direction, and the time tolerance follows `adapt.time_tolerance_factor`.
pub fn plan(
    estimate: &Reader,
    problem: &Problem,
    cells: Option<usize>,
    tolerance: Option<f64>,
) -> Result<(Planned, TimeGrid)> {
    if let Some(bad) = tolerance.filter(|tolerance| !(tolerance.is_finite() && *tolerance > 0.0)) {
        return Err(Error::input(format!("the time tolerance must be a positive number, not {bad}")));
    }
    match &problem.model {
        AnyModel::Line(model) => {
            let old = model.read_mesh(estimate)?;
            let (planner, mesh) = (
                Planner::new(estimate, problem, old.cells())?,
                model.mesh(cells.unwrap_or(2 * old.cells()))?,
            );
            let (mesh, times) = match problem.settings.adapt.graded {
                true => planner.graded((model, &old), estimate, mesh.cells(), tolerance)?,
                false => planner.steps(&mesh, tolerance).map(|times| (mesh, times))?,
            };
            Ok((Planned::Line(mesh), times))
        }
        AnyModel::Plane(model) => {
            let old = model.read_mesh(estimate)?;
            let cells = cells.unwrap_or(4 * old.cells());
            // Cells that are cut evenly keep their lines, so that the levels are nested.
            let mesh = match (cells / old.cells()).isqrt() {
                parts if parts * parts * old.cells() == cells && parts > 0 => old.refined(parts)?,
                _ => model.mesh(cells)?,
            };
            Planner::new(estimate, problem, old.cells())?
                .steps(&mesh, tolerance)
                .map(|times| (Planned::Plane(mesh), times))
        }
    }
}

pub fn run(
    estimate: &Path,
    changes: &[String],
    cells: Option<usize>,
    tolerance: Option<f64>,
    output: &Path,
) -> Result<GridFigures> {
    let estimate = Reader::open(estimate, Format::Estimate)?;
    // The new grid may be meant for another scheme.
    let problem = estimate.problem(None, changes, &["scheme", "dual", "adapt", "output"])?;
    let (mesh, times) = plan(&estimate, &problem, cells, tolerance)?;
    let mesh = match &mesh {
        Planned::Line(mesh) => Shape::Line(mesh),
        Planned::Plane(mesh) => Shape::Plane(mesh),
    };
    let figures = GridFigures::new(mesh.cells(), &times);
    Writer::create(Output::reserve(output, Format::Grid, &problem)?, &problem, mesh)?
        .finish(&times, &[&estimate], &figures)
        .map(|()| figures)
}

#[cfg(test)]
mod tests;
