//! The estimate stage: splits the error in the goal into a time part and a space part.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod analysis;
mod constant;
mod damping;
mod front;
mod limited;
mod linear;
mod smooth;
mod sums;
mod unseen;

use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_problem::AnyModel;
use slackwater_store::{
    Format, ForwardFigures, GoalFigures, LevelFigures, Output, Reader, Solution, Stored, Writer,
};
use std::path::Path;

pub fn run(
    [forward, dual]: [&Path; 2],
    problem: Option<&Path>,
    changes: &[String],
    output: &Path,
    progress: Progress,
) -> Result<LevelFigures> {
    let (forward, dual_file) = (Reader::open(forward, Format::Forward)?, Reader::open(dual, Format::Dual)?);
    dual_file.check_made_from(&forward)?;
    let holder = if dual_file.has_problem() { &dual_file } else { &forward };
    let problem = holder.problem(problem, changes, &["adapt", "output"])?;
    let inputs = [&forward, &dual_file];
    match &problem.model {
        AnyModel::Line(model) => {
            let solution = Solution::new(&forward, &problem, &**model)?;
            write(&solution, inputs, output, |file| match solution.method.is_smooth() {
                true => smooth::estimate(&solution, &dual_file, file, progress),
                false => limited::estimate(&solution, inputs, file, progress),
            })
        }
        AnyModel::Plane(model) => {
            let solution = Solution::new(&forward, &problem, &**model)?;
            write(&solution, inputs, output, |file| smooth::estimate(&solution, &dual_file, file, progress))
        }
    }
}

/// `estimate` writes the datasets, and returns each goal's figures but for Newton's iterations.
fn write<F: Stored>(
    Solution { problem, meshes, times, .. }: &Solution<F>,
    inputs @ [forward, _]: [&Reader; 2],
    output: &Path,
    estimate: impl FnOnce(&mut Writer) -> Result<Vec<GoalFigures>>,
) -> Result<LevelFigures> {
    let mut file =
        Writer::create(Output::reserve(output, Format::Estimate, problem)?, problem, F::shapes(meshes)?)?;
    let mut goals = estimate(&mut file)?;
    let newton_iterations = forward.figures().map_or(0, |figures: ForwardFigures| figures.newton_iterations);
    for GoalFigures { estimate, gradient } in &mut goals {
        if !(estimate.error_bar + estimate.max_cfl + gradient.values().map(|slope| slope.value).sum::<f64>())
            .is_finite()
        {
            return Err(Error::failed(
                "the estimate is not finite: the flux or the goal is undefined near this solution",
            ));
        }
        estimate.forward.newton_iterations = newton_iterations;
    }
    let (first, names) =
        (goals[0].clone(), problem.settings.goals.iter().filter_map(|goal| goal.name.clone()));
    let figures = LevelFigures { first, goals: names.zip(goals).collect() };
    file.finish(times, &inputs, &figures).map(|()| figures)
}
