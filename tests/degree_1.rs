//! Degree 1, the other dual methods, and graded meshes.

use crate::bench::{Bench, EXACT, EXACT_RESPONSE, RESPONSE, assert_covers, assert_near, number};
use std::f64::consts::PI;

#[test]
fn smooth_flow_is_of_second_order_in_h() {
    for stepping in ["explicit", "implicit"] {
        // The distance from u = 1 + sin(2π (x + 1.25)) on the cells' right faces.
        let error = |cells: usize| {
            let bench = Bench::with("advection");
            bench.forward(&format!(
                "scheme.degree=1;scheme.stepping={stepping};scheme.cfl=0.3;domain.cells={cells}"
            ));
            let [means, slopes] = ["u", "u_slope"].map(|name| {
                bench.read("forward.h5", name).split_off(bench.read("forward.h5", "t").len() * cells - cells)
            });
            let exact = |j: usize| 1.0 + (2.0 * PI * ((j + 1) as f64 / cells as f64 + 1.25)).sin();
            (0..cells).map(|j| (means[j] + slopes[j] - exact(j)).abs()).fold(0.0, f64::max)
        };
        assert_near((error(40) / error(80)).log2(), 2.0, 0.15);
    }
}

#[test]
fn implicit_steps_are_of_third_order_at_their_ends() {
    // u′ = 3 u (1 − u), from 0.2 to t = 1.
    let exact = 1.0 / (1.0 + 4.0 * (-3f64).exp());
    let error = |steps: usize| {
        let changes = format!(
            "initial.u=0.2;goal.interior=0;goal.final=u;scheme.degree=1;scheme.stepping=implicit;scheme.steps={steps}"
        );
        number(&Bench::with("logistic").forward(&changes), "goal") - exact
    };
    assert_near((error(80) / error(160)).log2(), 3.0, 0.1);
}

#[test]
fn on_smooth_flow_the_estimate_is_the_error_and_each_part_has_its_order() {
    for problem in ["ramp", "advection", "logistic", "density-wave", "simple-wave"] {
        for stepping in ["explicit", "implicit"] {
            let bench = Bench::with(problem);
            let figures =
                bench.estimate(&format!("scheme.degree=1;scheme.stepping={stepping};domain.cells=160"));
            assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 0.15);
        }
    }
    let run = |cells: u32, steps: u32| {
        Bench::with("logistic").estimate(&format!(
            "scheme.degree=1;scheme.stepping=implicit;domain.cells={cells};scheme.steps={steps}"
        ))
    };
    let base = run(40, 40);
    for (finer, orders) in [(run(40, 80), [3.0, 0.0]), (run(80, 40), [0.0, 3.0])] {
        for (key, order) in ["eta_bar_k", "eta_bar_h"].into_iter().zip(orders) {
            assert_near((number(&base, key) / number(&finer, key)).log2(), order, 0.1);
        }
    }
}

#[test]
fn explicit_steps_do_not_overshoot_and_beat_degree_0_on_riemann_problems() {
    // The range of the first variable.
    for (problem, m, low, high) in [
        ("moving-shock", 1, 0.0, 1.0),
        ("fan", 1, 0.25, 1.0),
        ("square-wave", 1, 0.0, 1.0),
        ("buckley-leverett", 1, 0.0, 1.0),
        ("sod", 3, 0.125, 1.0),
        ("dam-break", 2, 0.5, 2.0),
        ("dry-dam-break", 2, 0.0, 1.0),
    ] {
        let bench = Bench::with(problem);
        let error = |degree: u8| {
            (number(&bench.forward(&format!("scheme.degree={degree};domain.cells=100")), "goal")
                - bench.exact())
            .abs()
        };
        assert!(error(0) > error(1), "{problem}");
        let margin = 0.01 * (high - low);
        assert!(
            bench
                .read("forward.h5", "u")
                .iter()
                .step_by(m)
                .all(|u| (low - margin..=high + margin).contains(u)),
            "{problem}"
        );
    }
}

#[test]
fn mass_is_conserved_with_mixed_steps_on_an_uneven_mesh() {
    let bench = Bench::with("breaking-wave");
    let faces: Vec<f64> = (0..=30).map(|j| (f64::from(j) / 30.0).powf(1.2)).collect();
    bench.write_datasets(
        "grid.h5",
        &[
            ("x_faces", &[31], &faces),
            ("t", &[5], &[0.0, 0.1, 0.4, 0.5, 0.8]),
            ("theta", &[4], &[0.0, 1.0, 0.0, 1.0]),
        ],
    );
    bench.json("forward problem.toml --grid grid.h5 -o forward.h5", "scheme.degree=1");
    for state in bench.read("forward.h5", "u").chunks(30) {
        assert_near(state.iter().zip(faces.windows(2)).map(|(u, x)| u * (x[1] - x[0])).sum(), 0.3, 1e-13);
    }
}

#[test]
fn a_flux_with_a_kink_or_with_a_pole_or_no_value_beyond_the_data_gets_its_answer() {
    // A fan from x = 0 at time s has f′(u) = 1 / (t − s) at x = 1, where ∫ f dt = (t − s) f − u.
    let pulse = "initial.u=0;boundary.left.u=t < 1;domain.end_time=6;goal.right_flux=t < 3";
    let jam = "initial.u=if(x < 0.7, 0.8, 0.1);boundary.left=outflow";
    for (changes, exact) in [
        (format!("{pulse};equation.flux=u / (1 + 3 * u)"), (3f64.sqrt() - 1.0).powi(2) / 3.0),
        (format!("{pulse};equation.flux=u^1.5"), 1.0 - 1.0 / 27.0),
        (format!("{jam};equation.flux=min(u, 0.25 * (1 - u))"), 0.3 * 0.1 + 0.4 * 0.2),
    ] {
        assert_covers(
            &Bench::with("traffic").json("study problem.toml --tolerance 1e-4 -o study", &changes),
            exact,
        );
    }
}

#[test]
fn every_dual_method_estimates_the_error() {
    for method in ["higher-order", "reconstruction"] {
        let changes = format!("domain.cells=160;dual.method={method}");
        for problem in ["ramp", "density-wave"] {
            let bench = Bench::with(problem);
            let figures = bench.estimate(&changes);
            assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 0.1);
        }
        // At a shock ā = f′(U) is off, so only the bar can be asked to hold and to be of the error's size.
        let figures = Bench::new().estimate(&changes);
        assert_covers(&figures, EXACT);
        assert!(number(&figures, "error_bar") < 10.0 * (EXACT - number(&figures, "goal")));
    }
}

#[test]
fn a_graded_mesh_gathers_at_the_shock_and_refines_everywhere() {
    let bench = Bench::new();
    bench.estimate(&format!("{RESPONSE};adapt.mesh=graded;adapt.rule=optimal;adapt.strategy=implicit"));
    assert_eq!(bench.json("adapt estimate.h5 --cells 83 -o grid.h5", "")["cells"], 83);
    let faces = bench.read("grid.h5", "x_faces");
    let widths: Vec<f64> = faces.windows(2).map(|cell| cell[1] - cell[0]).collect();
    let shock = faces.iter().position(|&face| face == 0.5).unwrap();
    assert!(widths[shock] < 0.4 / 83.0 && widths.iter().all(|&width| width < 0.5 / 20.0));
    assert!(widths.windows(2).all(|pair| (0.6..1.67).contains(&(pair[0] / pair[1]))));
}

#[test]
fn by_default_the_response_reaches_eight_digits_on_a_small_grid() {
    let bench = Bench::with("response");
    std::fs::copy(Bench::new().path("inflow.csv"), bench.path("inflow.csv")).unwrap();
    let outcome =
        bench.json("study problem.toml --tolerance 1e-8 -o study", "boundary.left.u.table=inflow.csv");
    let last = outcome["levels"].as_array().unwrap().last().unwrap();
    assert!(number(last, "cells") * number(last, "steps") <= 2e6);
    assert_covers(&outcome, EXACT_RESPONSE);
}

#[test]
fn the_error_terms_fall_at_a_moving_shore_and_leave_out_dry_land() {
    let bench = Bench::with("bowl");
    for goal in ["q * (0.2 < x < 1.2)", "h^2 * exp(x)"] {
        let [coarse, fine] = [80, 320]
            .map(|cells| bench.estimate(&format!("scheme.degree=1;domain.cells={cells};goal.final={goal}")));
        assert!(number(&fine, "eta_bar") < 0.3 * number(&coarse, "eta_bar"), "{goal}");
        assert!(number(&fine, "chord_gap") < 0.3 * number(&fine, "eta_bar"), "{goal}");
    }
}
