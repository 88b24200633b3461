//! The estimate stage: splits the error in the goal into a time part and a space part.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod damping;
mod unseen;

use slackwater_adjoint::Dual;
use slackwater_error::{Error, Result};
use slackwater_grid::reduce::{EMPTY, Total, hull, sum, sum_abs};
use slackwater_grid::{Mesh, Progress};
use slackwater_scheme::goal_on_step;
use slackwater_store::{
    Dataset, EstimateFigures, Format, ForwardFigures, GridFigures, Reader, Slab, Solution, Writer,
};
use std::path::Path;
use unseen::Unseen;

/// The factor between the sum of all error terms and the error bar.
const SAFETY: f64 = 2.0;

/// η_k = h k (½ − θ) (u^n − u^(n−1)) H, with H = ψ − ā w.
fn eta_k(mesh: &Mesh, slab: &Slab, psi: &[f64], w: &[f64], out: &mut [f64]) {
    let factor = slab.step.k() * (0.5 - slab.step.stepping.theta());
    for (j, out) in out.iter_mut().enumerate() {
        *out = factor * mesh.widths()[j] * (slab.end[j] - slab.start[j]) * (psi[j] - slab.a[j] * w[j]);
    }
}

/// η_h = k (h/2) w (F_(j+½) + F_(j−½) − 2 f(U)). `out` holds f(U) on entry.
fn eta_h(mesh: &Mesh, k: f64, faces: &[f64], w: &[f64], out: &mut [f64]) {
    for (j, out) in out.iter_mut().enumerate() {
        *out = 0.5 * k * mesh.widths()[j] * w[j] * (faces[j + 1] + faces[j] - 2.0 * *out);
    }
}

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

    let mut gradients = solution.rows(&dual_file, Dataset::W)?;
    let mut file = Writer::create(output, Format::Estimate, &problem, mesh)?;
    let mut indicators = [file.rows(Dataset::ETA_K, steps)?, file.rows(Dataset::ETA_H, steps)?];
    // The indicators take w from the file. The error bar needs φ too, which is cheaper to integrate than to store.
    let mut dual = Dual::new(model, mesh);
    let mut unseen = Unseen::new(model, mesh);
    let mut w = gradients.row(steps)?.to_vec();
    let mut densities = [vec![0.0; steps], vec![0.0; steps]];
    let (mut signed, mut absolute, mut goal) =
        ([Total::default(); 2], [Total::default(); 2], Total::default());
    let (mut goal_size, mut cfl, speed) = (0.0, EMPTY, model.top_speed());
    let initial = solution.backwards(|n, slab| {
        let (step, w_start) = (slab.step, gradients.row(n)?);
        dual.step_back(step, slab.u, slab.a);
        for (w, &start) in w.iter_mut().zip(w_start) {
            *w = step.stepping.pick(0.5 * (*w + start), start);
        }
        let [in_time, in_space] = &mut indicators;
        let (in_time, in_space) = (in_time.row(n)?, in_space.row(n)?);
        eta_k(mesh, &slab, &dual.psi, &w, in_time);
        model.law.flux(slab.u, in_space);
        eta_h(mesh, step.k(), &dual.fluxes.faces, &w, in_space);
        for (part, row) in [in_time, in_space].into_iter().enumerate() {
            let size = sum_abs(row);
            signed[part].add(sum(row));
            absolute[part].add(size);
            densities[part][n] = size / step.k();
        }
        let [value, size] = goal_on_step(&mut dual.goal, step, slab.u)?;
        goal.add(value);
        goal_size += size;
        unseen.add_step(&slab, &mut dual);
        cfl = hull(cfl, [step.k() * speed / mesh.min_width(); 2]);
        w.copy_from_slice(w_start);
        progress(1.0 - n as f64 / steps as f64);
        Ok(())
    })?;
    unseen.add_initial(&initial, &dual);

    let ([eta_k, eta_h], [eta_bar_k, eta_bar_h]) = (signed.map(Total::value), absolute.map(Total::value));
    let (eta, eta_bar) = (eta_k + eta_h + unseen.defect, eta_bar_k + eta_bar_h);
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
        error_bar: SAFETY * (eta_bar + unseen.size) + 1e-12 * goal_size,
        resolved: unseen.is_resolved(times),
        min_cfl: cfl[0],
        max_cfl: cfl[1],
    };
    if !figures.error_bar.is_finite() {
        return Err(Error::failed(
            "the estimate is not finite: the flux or the goal is undefined near this solution",
        ));
    }
    indicators.into_iter().try_for_each(|rows| rows.finish())?;
    file.write(Dataset::DENSITY_K, &densities[0])?;
    file.write(Dataset::DENSITY_H, &densities[1])?;
    file.finish(times, &[&forward, &dual_file], &figures).map(|()| figures)
}
