//! The estimate of a smooth scheme, at any degree.

use slackwater_error::Result;
use slackwater_grid::Progress;
use slackwater_indicators::{Observer, Sums, Totals};
use slackwater_scheme::{Goal, Model};
use slackwater_store::{
    EstimateFigures, ForwardFigures, GoalFigures, GridFigures, IndicatorRows, PhiReader, Reader, Solution,
    Stored, Writer,
};

/// Weights the residual with the φ in the file, whoever wrote it. Between the times that it has, the sweep fills in.
fn weigh<F: Stored>(
    solution: &Solution<F>,
    dual: &Reader,
    mut rows: IndicatorRows,
    progress: Progress,
) -> Result<Sums> {
    let Solution { problem, model, meshes, times, .. } = solution;
    let (saved, mut phi, variations) =
        (dual.saved()?, PhiReader::new(solution, dual)?, problem.variations(*model, meshes)?);
    let mut sweep = solution.sweep()?;
    let mut observer =
        Observer::new(*model, &mut sweep, (meshes, times), &variations, &phi.row(saved.len() - 1)?);
    solution.backwards(|index, slab| {
        let given = saved.binary_search(&index).map_or(Ok(vec![]), |row| phi.row(row))?;
        observer.step_back(&mut sweep, slab.step, [slab.start, slab.end], &given)?;
        observer.add_step(&mut sweep, index, slab.start)?;
        progress(1.0 - index as f64 / times.count() as f64);
        rows.write(solution, index, observer.indicators())
    })?;
    rows.finish().map(|()| observer.finish(&sweep))
}

/// Writes the datasets, and returns each goal's figures but for Newton's iterations. The sums that `dual` has kept
/// serve only if they belong to the φ in its file.
pub fn estimate(
    solution: &Solution<impl Stored>,
    dual: &Reader,
    file: &mut Writer,
    progress: Progress,
) -> Result<Vec<GoalFigures>> {
    let rows = IndicatorRows::new(solution, file)?;
    let sums =
        match dual.sums(&solution.meshes, &solution.times, || PhiReader::new(solution, dual)?.hash())? {
            Some(sums) => rows.copy(solution, dual).map(|()| sums)?,
            None => weigh(solution, dual, rows, progress)?,
        };
    file.write_series(&sums.series)?;
    let of_goal = |(goal, totals): (usize, &Totals)| {
        let derivatives = sums.gradients.get(goal).into_iter().flatten().copied();
        let gradient = solution
            .problem
            .settings
            .gradient
            .constants
            .iter()
            .map(|(name, _)| name.clone())
            .zip(derivatives)
            .collect();
        GoalFigures { estimate: figures(solution, goal, totals), gradient }
    };
    Ok(sums.totals.iter().enumerate().map(of_goal).collect())
}

fn has_sharp_window(model: &Model, goal: usize) -> bool {
    let Goal { interior, at_end, .. } = &model.goals[goal];
    [interior, at_end].into_iter().any(|integrand| !model.edges_of(integrand).is_empty())
}

fn figures(
    Solution { problem, meshes, times, method, .. }: &Solution<impl Stored>,
    index: usize,
    totals: &Totals,
) -> EstimateFigures {
    let Totals {
        goal,
        magnitude,
        eta_k,
        eta_bar_k,
        eta_h,
        eta_bar_h,
        eta_width,
        defect,
        min_cfl,
        max_cfl,
        front,
        beyond_reach,
        resolved,
        ..
    } = *totals;
    let smeared = match method.degree {
        0 if problem.model.has_jumps() && meshes.first_lead() == 0 => eta_h,
        _ if problem.model.smears_contacts() => eta_width,
        _ => 0.0,
    };
    let overlap = totals.overlap + slackwater_bar::OF_SMEARING * smeared.abs();
    let (eta, eta_bar) = (eta_k + eta_h + defect, eta_bar_k + eta_bar_h);
    let rounding = totals.rounding + slackwater_bar::DATA_ACCURACY * magnitude;
    let figures = EstimateFigures {
        forward: ForwardFigures { grid: GridFigures::new(meshes, times), newton_iterations: 0, goal },
        eta_k,
        eta_h,
        eta,
        eta_bar_k,
        eta_bar_h,
        eta_bar,
        eta_width: Some(eta_width),
        eta_bar_coarse: meshes.local.as_ref().map(|_| totals.eta_bar_coarse),
        value: goal + eta,
        error_bar: slackwater_bar::OF_ONE_LEVEL * (eta_bar + totals.defect_size + totals.path)
            + overlap
            + rounding,
        rounding,
        resolved,
        min_cfl,
        max_cfl,
        front,
        beyond_reach,
        linear: problem.model.is_linear(),
        sharp_window: problem.model.line().is_some_and(|model| has_sharp_window(model, index)),
        unseen_h: overlap,
        degree: method.degree,
        time_order: method.time_order,
        magnitude,
        ..EstimateFigures::default()
    };
    crate::front::judged(figures, totals.feels_tip)
}
