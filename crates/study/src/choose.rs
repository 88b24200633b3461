//! Which of the methods that suit a problem gives its answer.

use crate::chain::{Budget, End};
use crate::meshing::Candidate;
use crate::work::{CHEAP, max_work, work};
use slackwater_error::{Error, Result};
use slackwater_grid::Stepping;
use slackwater_problem::Problem;
use slackwater_scheme::{Method, Shocks};
use slackwater_store::Outcome;

/// The limiter may take levels of up to this share of the work that it would save.
const STAKE: f64 = 0.3;
/// A study needs a second level, which takes four times the work of the first.
const OF_TWO_LEVELS: f64 = 5.0;

/// The candidate that may be faster than the first. The limiter gives a shock no width, so where the goal feels
/// only its place it converges at a higher order. Its estimate is too poor for that at the jumps of a system, and at a
/// steady shock.
fn rival(candidates: &[Candidate]) -> Option<&Problem> {
    let Problem { model, settings, .. } = &candidates.first()?.problem;
    let (model, other) = (model.line()?, &candidates.get(1)?.problem);
    (settings.method.is_smooth()
        && other.settings.method.degree == 1
        && !model.steady_start
        && (model.m == 1 || !model.has_jumps()))
    .then_some(other)
}

/// The least work that a study with explicit steps can take.
fn least_work(problem: &Problem) -> Result<f64> {
    let (Problem { model, settings, .. }, cells) = (problem, problem.settings.first_cells());
    let Some(model) = model.line() else { return Ok(0.0) };
    let steps = model.end_time * model.initial_rate(&model.mesh(cells)?) / settings.method.safe_cfl();
    Ok(OF_TWO_LEVELS
        * work(problem, cells, if settings.stepping == Stepping::Explicit { steps } else { 0.0 }))
}

/// Runs the smooth scheme while it looks cheap. Otherwise the limiter gets its chance, and None means that it has lost.
fn race(
    [smooth, limited]: [&Problem; 2],
    stored: Option<&str>,
    attempt: impl Fn(&Problem, Budget) -> Result<End>,
) -> Result<Option<Outcome>> {
    let [has_smooth, has_limited] = [smooth, limited].map(|problem| stored == Some(&problem.document.hash()));
    let least = least_work(smooth)?;
    let budget = if has_limited {
        Budget::Unlimited
    } else if least > CHEAP && !has_smooth {
        Budget::EachLevel(STAKE * least)
    } else {
        // Without shocks the bar falls so fast that its trend is no guide.
        let is_viscous = smooth.settings.method.shocks == Shocks::Viscosity;
        match attempt(smooth, if is_viscous { Budget::LastLevel(CHEAP) } else { Budget::Unlimited })? {
            End::Published(outcome) => return Ok(Some(*outcome)),
            End::TooDear(work) => Budget::EachLevel((STAKE * work).min(max_work(limited))),
        }
    };
    if !has_limited {
        eprintln!("Degree {} looks costly, so the study tries the limiter.", smooth.settings.method.degree);
    }
    match attempt(limited, budget) {
        Ok(End::Published(outcome)) if outcome.converged => Ok(Some(*outcome)),
        Err(error) if !matches!(error, Error::Failed(_)) => Err(error),
        _ => {
            eprintln!(
                "The limiter does no better, so the study takes degree {}.",
                smooth.settings.method.degree
            );
            Ok(None)
        }
    }
}

/// What a user is told when one method has failed and another follows.
fn restart([failed, safer]: [Method; 2]) -> String {
    let gains_viscosity = safer.shocks == Shocks::Viscosity && failed.shocks == Shocks::None;
    let how = if gains_viscosity { " with viscosity" } else { "" };
    format!("Degree {} has failed, so the study starts again at degree {}{how}.", failed.degree, safer.degree)
}

/// Whether a method has failed on a problem, or cannot vouch for it.
fn has_failed(result: &Result<Outcome>) -> bool {
    let is_beyond_reach =
        |outcome: &Outcome| outcome.levels.last().is_some_and(|last| last.first.estimate.beyond_reach);
    result.as_ref().map_or_else(|error| matches!(error, Error::Failed(_)), is_beyond_reach)
}

/// Local meshes whose cells have all been split have already shown what uniform ones do.
fn is_uniform(outcome: &Outcome) -> bool {
    let mut grids = outcome.levels.iter().map(|level| level.first.estimate.forward.grid);
    grids.all(|grid| grid.cells == grid.resolution())
}

/// `stored` is the hash of the problem that the folder holds from an earlier run.
pub fn best(
    candidates: &[Candidate],
    stored: Option<&str>,
    attempt: impl Fn(&Problem, Budget) -> Result<End>,
) -> Result<Outcome> {
    let (first, to_the_end) =
        (&candidates[0].problem, |problem: &Problem| attempt(problem, Budget::Unlimited)?.outcome());
    let raced = rival(candidates).map_or(Ok(None), |rival| race([first, rival], stored, &attempt));
    let mut result = raced.transpose().unwrap_or_else(|| to_the_end(first));
    for (index, Candidate { problem, on_uniform }) in candidates.iter().enumerate() {
        if let Some(uniform) =
            on_uniform.as_ref().filter(|_| has_failed(&result) && !result.as_ref().is_ok_and(is_uniform))
        {
            eprintln!("The local meshes have failed, so the study starts again on uniform ones.");
            result = to_the_end(uniform);
        }
        let Some(next) = candidates.get(index + 1).filter(|_| has_failed(&result)) else { break };
        eprintln!("{}", restart([problem, &next.problem].map(|own| own.settings.method)));
        result = to_the_end(&next.problem);
    }
    result
}
