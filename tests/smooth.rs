//! The smooth schemes of degree 1 to 4, with and without viscosity, and the studies that choose them.

use crate::bench::{Bench, assert_covers, assert_near, number};
use serde_json::Value;
use std::f64::consts::PI;

const MODES: [&str; 5] = ["u", "u_slope", "u_2", "u_3", "u_4"];

fn last_row(bench: &Bench, dataset: &str, length: usize) -> Vec<f64> {
    let values = bench.read("forward.h5", dataset);
    values[values.len() - length..].into()
}

fn last_level(outcome: &Value) -> &Value {
    outcome["levels"].as_array().unwrap().last().unwrap()
}

#[test]
fn the_solution_is_of_order_p_plus_1_and_the_goal_of_order_2_p_plus_1() {
    // The wave u = 1 + sin(2π (x + t)) is weighed with itself at t = 1.25.
    let goal = "goal.interior=0;goal.left_flux=0;goal.final=u * cos(2 * pi * x)";
    for (degree, coarse) in [(1, 60), (2, 16), (3, 10), (4, 6)] {
        for stepping in ["explicit", "implicit"] {
            let errors = |cells: usize| {
                let bench = Bench::with("advection");
                let figures = bench.forward(&format!(
                    "{goal};scheme.degree={degree};scheme.shocks=none;scheme.stepping={stepping};scheme.cfl=0.1;domain.cells={cells}"
                ));
                let modes: Vec<_> =
                    MODES[..=degree].iter().map(|mode| last_row(&bench, mode, cells)).collect();
                let on_right_face = |cell: usize| modes.iter().map(|mode| mode[cell]).sum::<f64>();
                let exact = |cell: usize| 1.0 + (2.0 * PI * (cell + 1) as f64 / cells as f64).cos();
                let squares = (0..cells).map(|cell| (on_right_face(cell) - exact(cell)).powi(2));
                [(squares.sum::<f64>() / cells as f64).sqrt(), (number(&figures, "goal") - 0.5).abs()]
            };
            let (before, after) = (errors(coarse), errors(2 * coarse));
            let [of_solution, of_goal] = [0, 1].map(|error| (before[error] / after[error]).log2());
            assert_near(of_solution, (degree + 1) as f64, 0.2);
            assert!(
                of_goal > (2 * degree + 1) as f64 - 0.2,
                "order {of_goal} at degree {degree}, {stepping}"
            );
        }
    }
}

#[test]
fn on_resolved_smooth_flow_the_estimate_is_the_error() {
    for problem in ["ramp", "logistic", "density-wave", "simple-wave"] {
        for stepping in ["explicit", "implicit"] {
            let bench = Bench::with(problem);
            let figures = bench.estimate(&format!(
                "scheme.degree=1;scheme.shocks=none;scheme.stepping={stepping};domain.cells=160"
            ));
            assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 0.05);
        }
    }
}

#[test]
fn the_estimate_sees_shocks_contacts_and_fans() {
    for problem in ["contact", "fan", "dam-break"] {
        let bench = Bench::with(problem);
        let figures = bench.estimate("scheme.degree=2;scheme.time_order=3;domain.cells=320");
        assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 0.1);
    }
}

#[test]
fn a_closed_tube_keeps_its_mass_and_energy() {
    for degree in 1..=4 {
        let bench = Bench::with("sod");
        bench.forward(&format!(
            "scheme.degree={degree};scheme.shocks=viscosity;boundary.left=wall;boundary.right=wall;domain.end_time=0.6"
        ));
        let (first, last) = (bench.read("forward.h5", "u"), last_row(&bench, "u", 60));
        for variable in [0, 2] {
            let total = |means: &[f64]| means[variable..60].iter().step_by(3).sum::<f64>();
            assert_near(total(&last), total(&first), 1e-12 * total(&first));
        }
    }
}

#[test]
fn friction_does_not_shorten_the_steps_of_a_short_run() {
    // The waves cross under a third of the domain.
    let bench = Bench::with("dam-break");
    let steps = |friction: &str| {
        number(
            &bench.forward(&format!("scheme.degree=2;domain.cells=100;domain.end_time=0.6{friction}")),
            "steps",
        )
    };
    assert_near(steps(";equation.manning=0.01"), steps(""), 2.0);
}

#[test]
fn a_lake_over_a_bed_stays_at_rest() {
    let lake = "initial.steady=false;initial.surface=0.5;boundary.left=wall;boundary.right=wall";
    for degree in 1..=4 {
        let bench = Bench::with("river-bump");
        bench.forward(&format!("{lake};scheme.degree={degree};scheme.shocks=viscosity;domain.cells=23"));
        assert!(last_row(&bench, "u", 46).iter().skip(1).step_by(2).all(|discharge| discharge.abs() < 1e-13));
    }
}

#[test]
fn checkpoints_give_the_same_estimate() {
    for scheme in ["scheme.degree=2", "scheme.degree=3;scheme.stepping=implicit;scheme.steps=60"] {
        let [full, sparse] = ["full", "checkpoints"]
            .map(|storage| Bench::with("dam-break").estimate(&format!("{scheme};output.storage={storage}")));
        for key in ["goal", "eta_k", "eta_h", "error_bar"] {
            assert_near(number(&sparse, key), number(&full, key), 1e-9 * number(&full, key).abs());
        }
    }
}

#[test]
fn values_that_come_to_a_halt_too_fast_keep_the_truth_inside_the_bar() {
    // A weak fan ends near the edge of the goal's window.
    let changes = "initial.h=if(x < 4.213, 0.7451, 0.3003);initial.v=if(x < 4.213, 0.5211, -0.6621);\
                   domain.end_time=1.615;goal.interior=0;goal.final=q * (1.395 < x < 6.901)";
    let outcome = Bench::with("dam-break").json("study problem.toml --tolerance 4e-4 -o out", changes);
    assert_covers(&outcome, 3.307_610_699);
}

#[test]
fn a_study_chooses_by_the_flow() {
    for (problem, degree, is_smooth) in [
        ("density-wave", 4, true),
        ("dam-break", 2, true),
        ("nozzle", 2, true),
        ("dry-dam-break", 0, true),
        ("bowl", 1, false),
        ("buckley-leverett", 0, false),
    ] {
        let bench = Bench::with(problem);
        let outcome = bench.json("study problem.toml -o out", "");
        let last = last_level(&outcome);
        assert!(
            last["degree"] == degree && last.get("eta_width").is_some() == is_smooth,
            "{problem}: {last}"
        );
        assert_covers(&outcome, bench.exact());
    }
}

#[test]
fn a_costly_width_gives_way_to_the_limiter_and_a_second_run_keeps_its_levels() {
    let bench = Bench::with("moving-shock");
    let outcome = bench.json("study problem.toml --tolerance 1e-7 -o out", "adapt.mesh=uniform");
    assert_covers(&outcome, bench.exact());
    assert_eq!(last_level(&outcome)["degree"], 1);
    let written = || bench.path("out/level-0/forward.h5").metadata().unwrap().modified().unwrap();
    let before = written();
    assert_eq!(bench.json("study problem.toml --tolerance 1e-7 -o out", "adapt.mesh=uniform"), outcome);
    assert_eq!(written(), before);
}

#[test]
fn a_jump_without_a_width_gets_no_bar_unless_the_problem_is_linear() {
    let ringing = "scheme.degree=3;scheme.shocks=none;initial.u=abs(x - 0.5) < 0.2";
    assert_eq!(Bench::with("advection").estimate(ringing)["resolved"], true);
    let bench = Bench::with("advection");
    assert_eq!(
        bench.run("study problem.toml -o out", &format!("{ringing};goal.final=u^2")).status.code(),
        Some(3)
    );
    assert!(bench.text("out/result.json").contains("cannot vouch"));
}

#[test]
fn two_fronts_that_nearly_meet_at_the_end_stay_within_the_bar() {
    // Half of the pulse runs either way. After 0.15 the two halves overlap by `gap`.
    for gap in [1e-4, 3e-3] {
        let bench = Bench::with("fan");
        bench.write(
            "problem.toml",
            format!(
                r#"
                equation = {{ kind = "linear", matrix = [[0, 1], [1, 0]] }}
                domain = {{ x = [0, 1], end_time = 0.15 }}
                initial = {{ u1 = "0.3 < x < 0.6 + {gap}", u2 = 0 }}
                boundary = {{ left = "periodic", right = "periodic" }}
                goal.final = "u1^2"
                "#
            ),
        );
        assert_covers(&bench.json("study problem.toml --tolerance 1e-3 -o out", ""), 0.15 + gap);
    }
}

#[test]
fn a_fan_that_is_narrower_than_its_width_stays_within_the_bar() {
    // The fan from u = 1 to 1.02 lies between x = 0.6 and 0.606 at the end, and the goal counts a third of that.
    let bench = Bench::with("fan");
    bench.write(
        "problem.toml",
        r#"
        equation.kind = "burgers"
        domain = { x = [0, 1], end_time = 0.3 }
        initial.u = "1 + 0.02 * (x > 0.3)"
        boundary = { left = { u = 1 }, right = "outflow" }
        goal.final = "((u - 1) / 0.02)^2"
        "#,
    );
    for tolerance in ["1e-2", "2e-3"] {
        let outcome = bench.json(&format!("study problem.toml --tolerance {tolerance} -o out"), "");
        assert_covers(&outcome, 0.394 + 0.006 / 3.0);
    }
}

#[test]
fn a_weak_shock_with_the_trail_of_a_strong_one_stays_within_the_bar() {
    // The value stands still from 160 to 1,280 cells, at 2e-5 from the truth.
    let bench = Bench::with("fan");
    bench.write(
        "problem.toml",
        r#"
        equation.kind = "euler"
        domain = { x = [0, 10], end_time = 0.00953 }
        initial = { rho = "if(x < 3.766, 2.056, 0.9668)", v = "if(x < 3.766, 98.04, -10.85)", p = "if(x < 3.766, 25280, 58970)" }
        boundary = { left = "outflow", right = "outflow" }
        goal.interior = "v * bump((x - 5.184) / 1.116)"
        "#,
    );
    assert_covers(&bench.json("study problem.toml --tolerance 1e-4 -o out", ""), -0.015_649_467_85);
}

#[test]
fn jumps_that_enter_through_a_boundary_get_a_width_too() {
    let carried = r#"
        equation = { kind = "scalar", flux = "u" }
        domain = { x = [0, 1], end_time = 0.8 }
        initial.u = 0
        boundary = { left = { u = "0.1 < t < 0.4" }, right = "outflow" }
        goal.final = "u^2"
        "#;
    // A valve shuts on a flow of 1 m/s. In each of the two periods of 1.35 s, half of the pipe is under ± ρ c v.
    let hammer = r#"
        equation = { kind = "linear", matrix = [[0, 2.2e9], [1e-3, 0]] }
        domain = { x = [0, 1000], end_time = "4000 / sqrt(2.2e6)" }
        initial = { u1 = 0, u2 = 1 }
        boundary = { left = { u1 = 0 }, right = "wall" }
        goal.interior = "u1^2 / 2.2e12"
        "#;
    for (problem, exact) in [(carried, 0.3), (hammer, 2e6 / 2.2e6f64.sqrt())] {
        let bench = Bench::new();
        bench.write("problem.toml", problem);
        let outcome = bench.json("study problem.toml -o out", "");
        assert_covers(&outcome, exact);
        let last = last_level(&outcome);
        assert_near(number(last, "eta") / (exact - number(last, "goal")), 1.0, 0.05);
    }
}

#[test]
fn a_wave_that_breaks_gets_viscosity_and_without_it_no_bar() {
    let (bench, damped) = (
        Bench::with("breaking-wave"),
        "equation.source=-u^3 + 0.3 * sin(6 * x);initial.u=sin(2 * pi * x);domain.end_time=1.5",
    );
    bench.json("study problem.toml --tolerance 1e-2 -o out", damped);
    assert!(bench.text("out/problem.toml").contains("viscosity"));
    assert_eq!(bench.estimate(&format!("{damped};scheme.degree=4;scheme.shocks=none"))["beyond_reach"], true);
}

#[test]
fn a_goal_of_zero_ends_as_soon_as_two_levels_show_it() {
    let lake = "initial.steady=false;equation.bed=400 + 0.02 * x;initial.surface=405;boundary.left=wall;boundary.right=wall;goal.interior=0;goal.final=q";
    let outcome = Bench::with("river-bump").json("study problem.toml -o out", lake);
    assert_covers(&outcome, 0.0);
    assert_eq!(outcome["levels"].as_array().unwrap().len(), 2);
}

#[test]
fn a_formula_in_which_large_terms_cancel_is_not_refined_for_its_rounding() {
    let noisy = "initial.u=1e6 * ((1e6 + exp(-((x - 0.5) / 0.1)^2)) / 1e6 - 1);goal.interior=0;goal.left_flux=0;goal.final=u";
    let goal = number(&Bench::with("advection").forward(noisy), "goal");
    assert_near(goal, 0.1 * PI.sqrt(), 1e-9);
}

#[test]
fn eta_is_the_error_of_smooth_flow_on_few_cells() {
    // The characteristics give the goal. A dual that is only reconstructed finds a twelfth of the error.
    let bench = Bench::new();
    bench.write(
        "problem.toml",
        r#"equation.kind = "burgers"
           domain = { x = [0, 1], end_time = 0.1306, cells = 20 }
           initial.u = "0.8925 + 0.5913 * sin(2 * pi * x)"
           boundary = { left = "periodic", right = "periodic" }
           goal.interior = "u * (0.4144 < x < 0.7434) * exp(2 * sin(2 * pi * t / 0.1306 + 4.776))""#,
    );
    let figures = bench.estimate("scheme.degree=4;scheme.shocks=none");
    assert_near(number(&figures, "eta") / (0.080_335_071_793_061 - number(&figures, "goal")), 1.0, 0.05);
}

#[test]
fn the_two_sides_of_a_jump_that_enters_cancel_in_eta_bar() {
    // The front has come to x = 0.7 at the end. A width changes a linear goal only at second order.
    let bench = Bench::new();
    bench.write(
        "problem.toml",
        r#"equation = { kind = "scalar", flux = "u" }
           domain = { x = [0, 1], end_time = 1, cells = 80 }
           initial.u = 0
           boundary = { left = { u = "t > 0.3" }, right = "outflow" }
           goal.final = "u * exp(x)""#,
    );
    let figures = bench.estimate("scheme.degree=4;scheme.shocks=viscosity");
    let error = 0.7f64.exp() - 1.0 - number(&figures, "goal");
    assert_near(number(&figures, "eta") / error, 1.0, 0.05);
    assert_near(number(&figures, "eta_bar") / error.abs(), 2.0, 0.5);
}

#[test]
fn eta_is_the_error_of_second_order_in_a_linear_goal_of_a_breaking_wave() {
    let bench = Bench::with("breaking-wave");
    let figures = bench.estimate("scheme.degree=2;scheme.time_order=3;domain.cells=160");
    assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 0.02);
}

#[test]
fn a_long_run_samples_the_start_of_a_dam_break_at_every_step() {
    let bench = Bench::with("dam-break");
    let figures = bench.estimate("scheme.degree=2;scheme.time_order=3;domain.cells=1280");
    assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 2e-3);
}

#[test]
fn the_dual_gradient_of_degree_0_is_that_of_the_final_weight_at_the_end() {
    let bench = Bench::with("dry-dam-break");
    bench.estimate("scheme.shocks=none;domain.cells=20;goal.right_flux={};goal.final=3 * h * x");
    let w = bench.read("dual.h5", "w");
    w[w.len() - 40..].iter().step_by(2).for_each(|&slope| assert_near(slope, -3.0, 1e-9));
}
