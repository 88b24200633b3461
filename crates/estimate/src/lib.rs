//! The estimate stage: splits the error in the goal into a time part and a space part.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod damping;
mod indicators;
mod steady;
mod unseen;

use indicators::Indicators;

use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_grid::reduce::{EMPTY, Total, hull, max_abs, sum, sum_abs};
use slackwater_store::{
    Dataset, EstimateFigures, Format, ForwardFigures, GridFigures, Reader, Solution, Writer,
};
use std::path::Path;
use unseen::Unseen;

/// The datasets with one value for each step.
const SERIES: [Dataset; 6] = [
    Dataset::DENSITY_K,
    Dataset::DENSITY_H,
    Dataset::DENSITY_UNSEEN,
    Dataset::SPEED,
    Dataset::STIFFNESS,
    Dataset::DENSITY_BLURRED,
];

pub fn run(
    [forward, dual]: [&Path; 2],
    problem: Option<&Path>,
    changes: &[String],
    output: &Path,
    progress: Progress,
) -> Result<EstimateFigures> {
    let (forward, dual_file) = (Reader::open(forward, Format::Forward)?, Reader::open(dual, Format::Dual)?);
    dual_file.check_made_from(&forward)?;
    let holder = if dual_file.has_problem() { &dual_file } else { &forward };
    let problem = holder.problem(problem, changes, &["adapt", "output"])?;
    let (model, solution) = (&problem.model, Solution::new(&forward, &problem)?);
    let Solution { mesh, times, .. } = &solution;
    let steps = times.count();

    let mut indicators = Indicators::new(model, &solution, &dual_file)?;
    let mut file = Writer::create(output, Format::Estimate, &problem, mesh)?;
    let mut rows = [file.rows(Dataset::ETA_K, steps)?, file.rows(Dataset::ETA_H, steps)?];
    // The indicators take w from the file. The error bar needs φ too, which is cheaper to integrate than to store.
    let last = solution.last()?;
    let mut dual = slackwater_adjoint::at_end(model, mesh, &last);
    dual.state().goal.add_end(&last)?;
    let mut unseen = Unseen::new(model, mesh, times, &last, dual.state());
    let mut series = SERIES.map(|_| vec![0.0; steps]);
    let (mut signed, mut absolute) = ([Total::default(); 2], [Total::default(); 3]);
    let (mut cfl, top_speed) = (EMPTY, model.top_speed());
    let initial = solution.backwards(|n, slab| {
        let k = slab.step.k();
        dual.step_back(slab.step, slab.u, slab.a);
        let [in_time, in_space] = &mut rows;
        let (in_time, in_space) = (in_time.row(n)?, in_space.row(n)?);
        indicators.on_step(Some(n), &slab, dual.as_mut(), [in_time, in_space])?;
        let state = dual.state();
        state.goal.add_step(slab.step, slab.u, &state.fluxes)?;
        let hidden = unseen.add_step(&slab, state);
        let speed = state.fluxes.faces.max_speed(slab.u);
        (series[3][n], series[4][n]) = (speed, max_abs(&state.fluxes.slopes).max(0.0));
        series[5][n] = indicators.blurred(&slab, &state.fluxes.geometry.volumes) / k;
        if n == 0 && model.steady_start {
            steady::add_error(model, slab.start, dual.as_mut(), (&mut indicators, &mut unseen), in_space)?;
        }
        signed[0].add(sum(in_time));
        signed[1].add(sum(in_space));
        for (part, size) in [sum_abs(in_time), sum_abs(in_space), hidden].into_iter().enumerate() {
            absolute[part].add(size);
            series[part][n] = size / k;
        }
        cfl = hull(cfl, [k * speed.max(top_speed) / mesh.min_width(); 2]);
        progress(1.0 - n as f64 / steps as f64);
        Ok(())
    })?;
    unseen.add_initial(&initial, dual.state());

    let ([eta_k, eta_h], [eta_bar_k, eta_bar_h, unseen_k]) =
        (signed.map(Total::value), absolute.map(Total::value));
    let (eta, eta_bar, goal) = (eta_k + eta_h + unseen.defect, eta_bar_k + eta_bar_h, &dual.state().goal);
    let newton_iterations = forward.figures().map_or(0, |figures: ForwardFigures| figures.newton_iterations);
    let figures = EstimateFigures {
        forward: ForwardFigures { grid: GridFigures::of(mesh, times), newton_iterations, goal: goal.value() },
        eta_k,
        eta_h,
        eta,
        eta_bar_k,
        eta_bar_h,
        eta_bar,
        value: goal.value() + eta,
        // The data are integrated to about twelve digits.
        error_bar: EstimateFigures::SAFETY * (eta_bar + unseen_k + unseen.in_space + unseen.defect_size)
            + 1e-12 * goal.magnitude,
        resolved: unseen.is_resolved(times),
        min_cfl: cfl[0],
        max_cfl: cfl[1],
        unseen_k,
        unseen_h: unseen.in_space,
        chord_gap: unseen.chord_gap,
        magnitude: goal.magnitude,
    };
    if !figures.error_bar.is_finite() {
        return Err(Error::failed(
            "the estimate is not finite: the flux or the goal is undefined near this solution",
        ));
    }
    rows.into_iter().try_for_each(|rows| rows.finish())?;
    SERIES.into_iter().zip(&series).try_for_each(|(dataset, values)| file.write(dataset, values))?;
    file.finish(times, &[&forward, &dual_file], &figures).map(|()| figures)
}
