//! The goal's derivatives by constants, against closed forms and finite differences.

use crate::bench::{Bench, assert_covers, assert_near, number};

const STUDY: &str = "study problem.toml -o study";

/// Compares each derivative with the difference of two studies at constants that are this share apart.
fn check(problem: &str, changes: &str, constants: &[(&str, f64)], [share, tolerance, accuracy]: [f64; 3]) {
    let given: String = constants.iter().map(|(name, value)| format!("constants.{name}={value};")).collect();
    let study = |more: String| {
        Bench::with(problem)
            .json(&format!("{STUDY} --tolerance {tolerance}"), &format!("{given}{changes};{more}"))
    };
    let names: Vec<&str> = constants.iter().map(|constant| constant.0).collect();
    let outcome = study(format!("gradient.constants={names:?};gradient.tolerance={}", accuracy.max(1e-4)));
    for (name, value) in constants {
        let at =
            |sign: f64| number(&study(format!("constants.{name}={}", value * (1.0 + sign * share))), "value");
        let quotient = (at(1.0) - at(-1.0)) / (2.0 * share * value);
        let found = number(&outcome["gradient"][name], "value");
        assert!((found / quotient - 1.0).abs() <= accuracy, "{problem}, {name}: {found} against {quotient}");
    }
}

#[test]
fn in_a_steady_channel_they_match_differences() {
    let changes = "equation.manning=n;equation.side_slope=s;equation.lateral_inflow=r;boundary.left={ discharge = 'Q' }";
    check("side-inflow", changes, &[("n", 0.03), ("s", 2.0), ("r", 0.01), ("Q", 15.0)], [1e-3, 1e-6, 1e-5]);
}

#[test]
fn in_a_pipe_they_match_differences_by_the_law_the_valve_and_the_goal() {
    let changes = "boundary.right={ speed = '0.1 * sqrt(head) * exp(-(t / T)^4)' };goal.gauge={ x = 500, integral = 'head^k * t' }";
    check("valve", changes, &[("a", 1000.0), ("T", 0.6), ("k", 1.0)], [3e-4, 1e-7, 1e-5]);
}

#[test]
fn with_a_shock_they_match_differences_to_a_hundredth() {
    let changes = "initial.h=if(x < dam, deep, 0.5);equation.gravity=g";
    check("dam-break", changes, &[("dam", 5.0), ("deep", 2.0), ("g", 9.81)], [1e-2, 1e-4, 1e-2]);
}

#[test]
fn the_bar_of_a_derivative_holds_the_exact_one() {
    // J = S g h T² / 2.
    let changes = "constants.S=0.1;constants.depth=0.001;equation.bed=-S * x;initial.h=depth;gradient.constants=['S', 'depth']";
    let outcome = Bench::with("thin-sheet").json(STUDY, changes);
    let exact = 0.110_362_5;
    assert_covers(&outcome["gradient"]["S"], exact / 0.1);
    assert_covers(&outcome["gradient"]["depth"], exact / 0.001);
    assert_near(number(&outcome["gradient"]["S"], "error_bar"), 0.0, 0.01 * exact / 0.1);
}
