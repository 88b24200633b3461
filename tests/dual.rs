use crate::bench::{Bench, assert_near, number};

const OPEN: &str = "boundary.left=outflow;boundary.right=outflow";
const PERIODIC: &str = "boundary.left=periodic;boundary.right=periodic";

#[test]
fn the_derivative_of_the_goal_by_the_initial_data_is_minus_phi() {
    const CELLS: usize = 400;
    let traffic = "equation.kind=scalar;equation.flux=u*(1-u);boundary.left=wall;boundary.right=wall";
    for (setting, initial) in [
        ("", "if(x < 0.5, 1, -1)"),
        (OPEN, "if(x < 0.5, -0.5, 1)"),
        (OPEN, "if(x < 0.25, 1, 0.2)"),
        (PERIODIC, "0.2 + sin(2 * pi * x)"),
        (traffic, "0.3 + 0.2 * x"),
    ] {
        for stepping in ["explicit", "implicit"] {
            let bench = Bench::new();
            let common = format!(
                "{setting};domain.cells={CELLS};domain.end_time=0.8;scheme.steps=500;scheme.stepping={stepping}"
            );
            let changes =
                |size: f64| format!("{common};initial.u={initial} + {size} * bump((x - 0.35) / 0.3)");
            let goal = |size: f64| number(&bench.forward(&changes(size)), "goal");
            let quotient = (goal(1e-5) - goal(-1e-5)) / 2e-5;

            bench.estimate(&changes(0.0));
            let bump = |y: f64| if y.abs() < 1.0 { (-1.0 / (1.0 - y * y)).exp() } else { 0.0 };
            let term = |(j, phi): (usize, &f64)| {
                -phi * bump(((j as f64 + 0.5) / CELLS as f64 - 0.35) / 0.3) / CELLS as f64
            };
            let predicted: f64 = bench.read("dual.h5", "phi_initial").iter().enumerate().map(term).sum();
            assert!(
                (predicted / quotient - 1.0).abs() < 0.025,
                "{common} {initial}: {predicted} is not {quotient}"
            );
        }
    }
}

#[test]
fn the_estimate_is_the_error_on_a_shock_a_transonic_fan_and_a_ramp() {
    let ramp = "boundary.left.u=1 / (1 + t);boundary.right=outflow";
    for (setting, initial, end_time, centre, radius, exact) in [
        (OPEN, "x < 0.25", 0.6, 0.55, 0.2, 0.005_939_820_271_036_877),
        (OPEN, "if(x < 0.5, -0.5, 1)", 0.4, 0.6, 0.2, 0.017_872_634_620_945_52),
        (ramp, "1 + x", 1.0, 0.5, 0.3, 0.138_488_877_838_329_92),
    ] {
        let goal = format!("goal.interior=u * bump((x - {centre}) / {radius})");
        let figures = Bench::new().estimate(&format!(
            "{setting};{goal};initial.u={initial};domain.end_time={end_time};domain.cells=640"
        ));
        assert_near(number(&figures, "eta") / (exact - number(&figures, "goal")), 1.0, 0.03);
        assert_near(number(&figures, "value"), exact, number(&figures, "error_bar"));
    }
}

#[test]
fn a_wave_that_the_grid_damps_away_is_flagged() {
    // u = sin(2π (x − t)) comes round 40 times, and the goal watches the last round: J = 1/2.
    let wave = "equation.kind=scalar;equation.flux=u;initial.u=sin(2 * pi * x);domain.end_time=40";
    let goal = "goal.interior=2 * u * sin(2 * pi * x) * cos(2 * pi * t) * (t > 39)";
    let run = |cells: u32| Bench::new().estimate(&format!("{PERIODIC};{wave};{goal};domain.cells={cells}"));
    let (coarse, fine) = (run(16), run(256));
    assert!(number(&coarse, "error_bar") < 0.1 && coarse["resolved"] == false);
    assert_eq!(fine["resolved"], true);
    assert_near(number(&fine, "value"), 0.5, number(&fine, "error_bar"));
}
