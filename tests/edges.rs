//! Fronts that lie close to an edge of the goal's window, in space or in time. The value then stands still for several levels.

use crate::bench::{Bench, assert_covers, number};

#[test]
fn a_contact_that_stays_at_the_edge_of_a_window_is_counted_as_unseen() {
    // The value stands still from 20 to 160 cells, at 4e-5 from the truth.
    let bench = Bench::new();
    bench.write(
        "problem.toml",
        r#"
        equation.kind = "euler"
        domain = { x = [0, 1], end_time = 0.08803 }
        initial = { rho = "if(x < 0.4726, 0.3754, 0.6602)", v = "if(x < 0.4726, -0.1934, 0.2103)", p = "if(x < 0.4726, 1.18, 1.533)" }
        boundary = { left = "outflow", right = "outflow" }
        goal.interior = "p / rho * (0.4662 < x < 0.886) * t / 0.08803"
        "#,
    );
    let (outcome, exact) = (bench.json("study problem.toml --tolerance 3e-4 -o out", ""), 0.042_021_900_3);
    assert_covers(&outcome, exact);
    for level in outcome["levels"].as_array().unwrap() {
        assert!(number(level, "unseen_h") > (number(level, "value") - exact).abs());
    }
}

#[test]
fn the_edge_of_a_window_within_a_cell_does_not_escape_the_bar_of_a_linear_flow() {
    // On 160 cells η̄ is a third of the error.
    let bench = Bench::new();
    bench.write(
        "problem.toml",
        r#"
        equation = { kind = "system", variables = ["strain", "momentum"], flux = { strain = "-v", momentum = "p" } }
        domain = { x = [0, 100], end_time = 0.1462 }
        initial = { strain = "-pulse / 115600", momentum = "pulse / 340" }
        boundary = { left = "wall", right = "outflow" }
        definitions.pulse = "exp(-((x - 25) / 2.842)^2)"
        definitions.v = "momentum / if(x < 61.43, 1, 0.9954)"
        definitions.p = "-strain * if(x < 61.43, 115600, 28665.618786)"
        goal.interior = "p * (54.28 < x < 79.76) * bump((t - 0.06408) / 0.02656)"
        "#,
    );
    assert_covers(&bench.json("study problem.toml --tolerance 1e-10 -o out", ""), 0.001_773_944_633_576_1);
}

#[test]
fn a_shock_that_ends_along_the_edge_of_a_window_is_counted_as_unseen() {
    // It stops 0.002 beyond the edge, and the value stands still for as long as it is wider than that.
    let flow = r#"
        equation = { kind = "scalar", flux = ["u^2 / 2", 0] }
        domain = { x = [-0.4, 0.4], y = [-0.1, 0.1], end_time = 0.125 }
        boundary = { left = "outflow", right = "outflow", bottom = "periodic", top = "periodic" }
        initial.u = "if(x < 0, 1.1, 0.5)"
        goal.final = "u * (0.01 < x < 0.098) * (-0.05 < y < 0.03)"
    "#;
    // The same for a shock that stands there throughout.
    let standing = flow.replace("1.1, 0.5", "1.1, -1.1").replace("0.01 < x < 0.098", "-0.09 < x < -0.002");
    for (problem, exact) in
        [(flow.into(), 1.1 * 0.088 * 0.08), (standing.replace("final", "interior"), 1.1 * 0.088 * 0.01)]
    {
        let bench = Bench::new();
        bench.write("problem.toml", problem);
        let level = bench.estimate("scheme.degree=2;scheme.shocks=viscosity;domain.cells=[32, 4]");
        let error = (number(&level, "value") - exact).abs();
        assert!((1.0..10.0).contains(&(number(&level, "unseen_h") / error)), "{level}");
    }
}

/// A step down at x = 0.2 that moves at speed 1, carried or as a shock: its flux, and the states behind and ahead of it.
const CARRIED: (&str, [f64; 2]) = ("u", [1.0, 0.0]);
const SHOCK: (&str, [f64; 2]) = ("u^2 / 2", [1.5, 0.5]);

#[test]
fn a_front_that_passes_at_an_edge_in_time_does_not_escape_the_bar() {
    let (plain, limited) = ("scheme.degree=4;scheme.shocks=none", "scheme.degree=1");
    // The front reaches x = 0.6 at t = 0.4. Each case has its right end, its end time, its goal and its tolerance.
    let cases = [
        (CARRIED, [1.0, 0.4], "gauge = { x = 0.6013, integral = 'u^2' }", 3e-4, "", 0.0),
        (CARRIED, [1.0, 0.4], "gauge = { x = 0.199, integral = 'u^2' }", 1e-3, "", 0.4),
        (SHOCK, [0.5995, 0.5], "outflux.right.u = 't < 0.4'", 5e-4, "", 0.0505),
        (CARRIED, [0.6045, 0.4], "final = 'u'", 7e-4, plain, 0.6),
        (SHOCK, [0.6025, 0.4], "final = 'u'", 2e-3, limited, 0.90125),
    ];
    for ((flux, [behind, ahead]), [right, end_time], goal, tolerance, changes, exact) in cases {
        let bench = Bench::new();
        let problem = format!(
            "equation = {{ kind = 'scalar', flux = '{flux}' }}
             domain = {{ x = [0, {right}], end_time = {end_time} }}
             initial.u = 'if(x < 0.2, {behind}, {ahead})'
             boundary = {{ left.u = {behind}, right = 'outflow' }}
             goal.{goal}"
        );
        bench.write("problem.toml", problem);
        assert_covers(
            &bench.json(&format!("study problem.toml --tolerance {tolerance} -o out"), changes),
            exact,
        );
    }
}

#[test]
fn nor_does_that_of_a_system() {
    // The wave from a valve that shuts passes the gauge twice, and is about to pass it again.
    let bench = Bench::new();
    bench.write(
        "problem.toml",
        r#"
        equation = { kind = "linear", matrix = [[0, 1], [1, 0]] }
        domain = { x = [0, 1], end_time = 2.597 }
        initial = { u1 = 2, u2 = 1 }
        boundary = { left.u1 = 2, right.u2 = "t < 0.1" }
        goal.gauge = { x = 0.5, integral = "u1 * u2" }
        "#,
    );
    assert_covers(&bench.json("study problem.toml --tolerance 0.01 -o out", ""), 2.0 * (0.6 - 0.997));
}

#[test]
fn nor_does_a_front_that_meets_another_or_a_new_medium_at_the_end_time() {
    // Two shocks of speed 1.5 and 0.5 are still 0.003 apart. The step has run for 0.0015 at half the speed and twice the height.
    let cases = [
        ("u^2 / 2", "(x < 0.2) + (x < 0.603)", 2, 5e-3, 3.203),
        ("u * if(x < 0.5985, 1, 0.5)", "x < 0.2", 1, 2e-3, 0.6015),
    ];
    for (flux, initial, entering, tolerance, exact) in cases {
        let bench = Bench::new();
        let problem = format!(
            "equation = {{ kind = 'scalar', flux = '{flux}' }}
             domain = {{ x = [0, 1.5], end_time = 0.4 }}
             initial.u = '{initial}'
             boundary = {{ left.u = {entering}, right = 'outflow' }}
             goal.final = 'u^2'"
        );
        bench.write("problem.toml", problem);
        assert_covers(&bench.json(&format!("study problem.toml --tolerance {tolerance} -o out"), ""), exact);
    }
}

#[test]
fn a_jump_without_a_width_that_only_crosses_an_edge_hides_nothing() {
    let bench = Bench::new();
    bench.write(
        "problem.toml",
        r#"
        equation = { kind = "scalar", flux = "u" }
        domain = { x = [0, 1], end_time = 0.6 }
        initial.u = "x < 0.2"
        boundary = { left.u = 1, right = "outflow" }
        goal.interior = "u * (0.33 < x < 0.53)"
        "#,
    );
    let level = bench.estimate("scheme.degree=4;scheme.shocks=none");
    assert_covers(&level, 0.2 * 0.37);
    assert_eq!(number(&level, "unseen_h"), 0.0);
}

#[test]
fn in_a_plane_such_a_front_is_counted_as_unseen() {
    let cases = [
        (SHOCK, [0.8, 0.4], "gauge = { x = 0.597, y = 0.01, integral = 'u' }", 0.203),
        (CARRIED, [0.8, 0.4], "gauge = { x = 0.196, y = 0.01, integral = 'u' }", 0.4),
        (SHOCK, [0.597, 0.4], "outflux.right.u = 10", 0.053),
        (CARRIED, [0.595, 0.5], "outflux.right.u = '10 * (t < 0.4)'", 0.005),
    ];
    for ((flux, [behind, ahead]), [right, end_time], goal, exact) in cases {
        let bench = Bench::new();
        let problem = format!(
            "equation = {{ kind = 'scalar', flux = ['{flux}', 0] }}
             domain = {{ x = [0, {right}], y = [0, 0.1], end_time = {end_time} }}
             initial.u = 'if(x < 0.2, {behind}, {ahead})'
             boundary = {{ left.u = {behind}, right = 'outflow', bottom = 'periodic', top = 'periodic' }}
             goal.{goal}"
        );
        bench.write("problem.toml", problem);
        let level = bench.estimate("scheme.degree=2;scheme.shocks=viscosity;domain.cells=[32, 2]");
        let error = (number(&level, "value") - exact).abs();
        assert!((1.0..10.0).contains(&(number(&level, "unseen_h") / error)), "{goal}: {level}");
    }
}
