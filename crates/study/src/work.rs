//! What a level costs, in explicit steps of one scalar cell at degree 0. It is a count and not a time, so that runs repeat.

use slackwater_problem::{DualMethod, Problem};

/// Below this, about a second, another method could save less than trying it costs.
pub const CHEAP: f64 = 3e7;

/// A study chooses no level of more work than this, which takes about a minute. A unit takes longest with the paper's scheme, and at
/// degree 0 in a plane.
pub fn max_work(problem: &Problem) -> f64 {
    let method = problem.settings.method;
    let is_slow = method.degree == 0 && (!method.is_smooth() || problem.model.dimensions() > 1);
    if is_slow { 1.5e9 } else { 4.5e9 }
}

/// `steps` counts an implicit step as so many explicit ones as it costs.
pub fn work(problem: &Problem, cells: usize, steps: f64) -> f64 {
    let (method, m) = (problem.settings.method, problem.model.m() as f64);
    let of_dual = match problem.settings.dual {
        DualMethod::Refined(parts) => (parts * parts) as f64,
        DualMethod::HigherOrder => 30.0,
        _ => 1.0,
    };
    let of_scheme = if problem.model.dimensions() > 1 {
        (method.explicit_stages() * problem.model.modes(method.degree)).max(4) as f64 * m
    } else if method.is_smooth() {
        1.5 * ((method.time_order * (method.degree + 1)) as f64).max(4.0) * m
    } else {
        [1.0, 20.0][method.degree] * if problem.model.m() == 1 { 1.0 } else { 1.5 * m * m }
    };
    cells as f64 * steps * of_scheme * of_dual
}
