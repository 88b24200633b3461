use crate::bench::{Bench, assert_covers, assert_near, number};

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
        (&format!("{OPEN};equation.source=(x - u) * (1 + u^2) * cos(t)"), "0.5 + 0.2 * x"),
        ("equation.source=-2 * u;goal.interior=exp(u) * (x < 0.4)", "if(x < 0.5, 1, -1)"),
        (&format!("{OPEN};goal.interior=0;goal.final=u^3 * x"), "0.1 + 0.4 * x"),
        (
            &format!("{OPEN};goal.interior=0;goal.left_flux=0.2 < t < 0.6;goal.right_flux=2 + t"),
            "if(x < 0.4, -0.8, 1)",
        ),
        (
            &format!("{PERIODIC};goal.interior=0;goal.left_flux=t;goal.right_flux=1"),
            "-0.6 + 0.1 * sin(2 * pi * x)",
        ),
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
        assert_covers(&figures, exact);
    }
}

#[test]
fn a_wave_that_the_grid_damps_away_stays_inside_the_bar() {
    // u = sin(2π (x − t)) comes round 40 times, and the goal watches the last round: J = 1/2.
    let wave = "equation.kind=scalar;equation.flux=u;initial.u=sin(2 * pi * x);domain.end_time=40";
    for goal in ["2 * u * sin(2 * pi * x) * cos(2 * pi * t)", "u^2"] {
        for cells in [16, 256] {
            let changes = format!("{PERIODIC};{wave};goal.interior={goal} * (t > 39);domain.cells={cells}");
            assert_covers(&Bench::new().estimate(&changes), 0.5);
        }
    }
}

#[test]
fn the_refined_dual_serves_every_kind_of_goal() {
    for problem in ["advection", "decay", "damped-shock", "moving-shock"] {
        for stepping in ["explicit", "implicit"] {
            let bench = Bench::with(problem);
            let figures = bench.estimate(&format!(
                "domain.cells=160;scheme.stepping={stepping};dual.method=refined;dual.refinement=4"
            ));
            assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 0.1);
        }
    }
}
