//! The estimate stage: splits the error in the goal into a time part and a space part.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod analysis;
mod constant;
mod damping;
mod limited;
mod linear;
mod rows;
mod smooth;
mod sums;
mod unseen;

use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_store::{EstimateFigures, Format, ForwardFigures, Output, Reader, Solution, Writer};
use std::path::Path;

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
    let solution = Solution::new(&forward, &problem)?;
    let mut file =
        Writer::create(Output::reserve(output, Format::Estimate, &problem)?, &problem, &solution.mesh)?;
    let estimate = if solution.method.is_smooth() { smooth::estimate } else { limited::estimate };
    let mut figures = estimate(&solution, &dual_file, &mut file, progress)?;
    if !(figures.error_bar + figures.max_cfl).is_finite() {
        return Err(Error::failed(
            "the estimate is not finite: the flux or the goal is undefined near this solution",
        ));
    }
    figures.forward.newton_iterations =
        forward.figures().map_or(0, |figures: ForwardFigures| figures.newton_iterations);
    file.finish(&solution.times, &[&forward, &dual_file], &figures).map(|()| figures)
}
