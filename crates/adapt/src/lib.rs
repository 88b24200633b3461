//! The adapt stage: plans the next grid from an estimate.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod cost;
mod density;
mod optimal;
mod place;

use slackwater_data::{Axis, Profile};
use slackwater_error::{Error, Result};
use slackwater_grid::{Mesh, Step, Stepping, TimeGrid};
use slackwater_problem::{Problem, Rule, Strategy};
use slackwater_store::{Dataset, Format, GridFigures, Reader, Writer};
use std::path::Path;

/// What the last level found on one of its steps.
struct Record {
    step: Step,
    /// The time error per unit of time and of step length.
    rho: f64,
    /// The same for steps so long that they blur the flow.
    blurred: f64,
    /// The explicit steps per unit of time that the new mesh needs there.
    explicit_rate: f64,
}

struct Target {
    tolerance: f64,
    /// An implicit step must be this many times as long as an explicit one.
    switch: f64,
    /// Whether the cost model has the last word on that.
    may_switch: bool,
    /// The greatest slope of k(t), under the optimal rule.
    growth: f64,
    /// Neither the flow nor its data change in time.
    steady: bool,
}

impl Target {
    /// For the rate of implicit steps that a rule asks for.
    fn stepping(&self, rate: f64, record: &Record) -> Stepping {
        let explicit = self.switch == f64::INFINITY || rate * self.switch > record.explicit_rate;
        if explicit { Stepping::Explicit } else { Stepping::Implicit }
    }
}

fn records(estimate: &Reader, problem: &Problem, old: &TimeGrid, mesh: &Mesh) -> Result<Vec<Record>> {
    let (settings, top_speed) = (&problem.settings.adapt, problem.model.top_speed());
    let series = |dataset: Dataset, default: f64| match estimate.has(dataset) {
        true => estimate.series(dataset, old),
        false => Ok(vec![default; old.count()]),
    };
    let (densities, unseen) =
        (estimate.series(Dataset::DENSITY_K, old)?, series(Dataset::DENSITY_UNSEEN, 0.0)?);
    let (speeds, stiffness) = (series(Dataset::SPEED, top_speed)?, series(Dataset::STIFFNESS, 0.0)?);
    let blurred = series(Dataset::DENSITY_BLURRED, 0.0)?;
    // A coarse mesh blunts the peaks, so the speed of the data stays a floor.
    let record = |(n, step): (usize, Step)| Record {
        step,
        rho: (densities[n] + if settings.rule == Rule::Optimal { unseen[n] } else { 0.0 }) / step.k(),
        blurred: blurred[n] / step.k(),
        explicit_rate: (speeds[n].max(top_speed) / mesh.min_width() + stiffness[n]) / settings.explicit_cfl,
    };
    Ok(old.steps().enumerate().map(record).collect())
}

/// By default the cells double, and the time tolerance follows `adapt.time_tolerance_factor`.
pub fn plan(
    estimate: &Reader,
    problem: &Problem,
    cells: Option<usize>,
    tolerance: Option<f64>,
) -> Result<(Mesh, TimeGrid)> {
    if let Some(bad) = tolerance.filter(|tolerance| !(tolerance.is_finite() && *tolerance > 0.0)) {
        return Err(Error::input(format!("the time tolerance must be a positive number, not {bad}")));
    }
    let (old_mesh, old_times) = estimate.grid_for(problem)?;
    let (model, settings) = (&problem.model, &problem.settings.adapt);
    let mesh = Mesh::uniform(model.domain, cells.unwrap_or(2 * old_mesh.cells()))?;
    let records = records(estimate, problem, &old_times, &mesh)?;
    let error: f64 = records.iter().map(|record| record.step.k().powi(2) * record.rho).sum();
    let switch_cfl = settings.switch_cfl.or((settings.rule == Rule::Density).then_some(density::SWITCH_CFL));
    let data = model.data(Axis::T);
    let target = Target {
        steady: (error == 0.0 || model.steady_start) && data.iter().all(|data| data.spread() == 0.0),
        tolerance: tolerance.unwrap_or(settings.time_tolerance(error, old_mesh.cells(), mesh.cells())),
        switch: match settings.strategy {
            Strategy::Explicit => f64::INFINITY,
            Strategy::Implicit => 0.0,
            Strategy::ImplicitExplicit => {
                switch_cfl.map_or(cost::break_even(), |cfl| cfl / settings.explicit_cfl)
            }
        },
        may_switch: settings.strategy == Strategy::ImplicitExplicit && switch_cfl.is_none(),
        // Steps that grow with the distance from active flow smear a share e^(−1/growth) of a wave into it,
        // however fine the mesh. So the growth falls with the cells, and leaves room for rounding to whole steps.
        growth: settings.max_step_ratio.ln() * (3.0 / (mesh.cells() as f64).sqrt()).min(0.5),
    };

    let times = match settings.rule {
        Rule::Density => density::steps(&records, &target)?,
        Rule::Optimal => {
            let profiles = data.iter().copied().chain(model.goal.weights_in_time());
            let mut jumps: Vec<f64> = profiles.flat_map(Profile::jumps).collect();
            jumps.sort_by(f64::total_cmp);
            optimal::steps(&records, &target, &jumps)?
        }
    };
    let times =
        data.iter().fold(times, |times, data| place::halve(times, |times| data.hidden_by(times.times())));
    let ratio = if settings.rule == Rule::Optimal { settings.max_step_ratio } else { f64::INFINITY };
    Ok((mesh, place::halve(times, |times| place::too_long(times, ratio))))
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
    let figures = GridFigures::of(&mesh, &times);
    Writer::create(output, Format::Grid, &problem, &mesh)?
        .finish(&times, &[&estimate], &figures)
        .map(|()| figures)
}

#[cfg(test)]
mod tests;
