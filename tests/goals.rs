//! Several goals in one study, and gauges.

use crate::bench::{Bench, assert_covers, assert_near, number};
use std::f64::consts::PI;

const STUDY: &str = "study problem.toml -o study";

/// A pulse of height 1 and width 0.1 enters at t = 0.5, and runs at speed 1.
fn pulse(goals: &str) -> Bench {
    let bench = Bench::with("fan");
    let flow = r#"
        equation = { kind = "scalar", flux = "u", source = "-0.5 * u" }
        domain = { x = [0, 1], end_time = 2.5 }
        initial.u = 0
        boundary = { left = { u = "exp(-((t - 0.7) / 0.1)^2)" }, right = "outflow" }
    "#;
    bench.write("problem.toml", format!("{flow}{goals}"));
    bench
}

/// The table has the series of that pulse at two places.
fn assert_follows_pulse(table: &str, places: [f64; 2]) {
    assert_eq!(table.lines().next(), Some(&*format!("t,u at {},u at {}", places[0], places[1])));
    for row in table.lines().skip(1) {
        let row: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        for (x, u) in places.into_iter().zip(&row[1..]) {
            assert_near(*u, (-((row[0] - x - 0.7) / 0.1).powi(2) - 0.5 * x).exp(), 1e-2);
        }
    }
}

#[test]
fn each_of_several_goals_meets_its_own_tolerance() {
    let bench = pulse(
        r#"
        goals.volume = { right_flux = 1, tolerance = 1e-3 }
        goals.crest = { gauge = { x = 0.37, peak = "u" }, tolerance = 1e-6 }
        goals.energy = { gauge = { x = 0.8, integral = "u^2" }, tolerance = 1e-7 }
        "#,
    );
    let (outcome, mass) = (bench.json(STUDY, ""), 0.1 * PI.sqrt());
    for (name, exact, tolerance) in [
        ("volume", mass * (-0.5f64).exp(), 1e-3),
        ("crest", (-0.185f64).exp(), 1e-6),
        ("energy", mass / 2f64.sqrt() * (-0.8f64).exp(), 1e-7),
    ] {
        assert_covers(&outcome["goals"][name], exact);
        assert!(number(&outcome["goals"][name], "error_bar") <= tolerance, "{name}");
    }
    assert_eq!(outcome["value"], outcome["goals"]["volume"]["value"]);
}

#[test]
fn several_goals_work_at_degree_0_and_with_the_limiter() {
    for degree in [0, 1] {
        let bench = pulse("goals = { out = { right_flux = 1 }, held = { interior = 'u' } }");
        let outcome = bench.json(&format!("{STUDY} --tolerance 2e-3"), &format!("scheme.degree={degree}"));
        let (mass, left) = (0.1 * PI.sqrt(), (-0.5f64).exp());
        assert_covers(&outcome["goals"]["out"], mass * left);
        assert_covers(&outcome["goals"]["held"], 2.0 * mass * (1.0 - left));
    }
}

#[test]
fn the_series_at_a_gauge_follows_the_flow_where_no_goal_feels_it() {
    let bench = pulse("goal.final = 'u'\noutput.gauges = [0.25, 1]");
    bench.json(&format!("{STUDY} --tolerance 1e-4"), "");
    assert_follows_pulse(&bench.text("study/gauges.csv"), [0.25, 1.0]);
    assert!(bench.text("study/report.html").contains("u at the gauges"));
}

#[test]
fn the_peak_behind_a_valve_that_shuts_at_once_is_joukowskys() {
    let shut = "boundary.right={ speed = 't < 0.1' };goal.gauge={ x = 600, peak = 'head' }";
    let outcome = Bench::with("valve").json(&format!("{STUDY} --tolerance 0.1"), shut);
    assert_covers(&outcome, 100.0 + 1000.0 / 9.81);
}

#[test]
fn the_peak_on_the_plateau_behind_a_bore_converges() {
    let bore = "domain.x=[0, 2000];domain.end_time=56.71;initial.h=if(x < 912.3, 3.109, 9.25);\
                initial.v=if(x < 912.3, 1.015, 4.041);goal.interior=0;goal.gauge={ x = 663.1, peak = 'h' }";
    let outcome = Bench::with("dam-break").json(&format!("{STUDY} --tolerance 6e-4"), bore);
    assert_covers(&outcome, 4.655_898_063_8);
    assert!(outcome["levels"].as_array().unwrap().len() <= 8);
}

#[test]
fn a_file_that_leaves_out_steps_keeps_the_series_at_its_gauges() {
    let bench = pulse("goals = { all = { final = 'u' }, here = { gauge = { x = 0.5, integral = 'u^2' } } }");
    let figures = |storage: &str| {
        bench.estimate(&format!("scheme.degree=4;output.storage={storage}"))["goals"]["here"].clone()
    };
    let (full, kept) = (figures("full"), figures("checkpoints"));
    assert_near(number(&kept, "value"), number(&full, "value"), 1e-13);
    assert_eq!(bench.read("forward.h5", "gauge_x"), [0.5]);
    let (times, series) = (bench.read("forward.h5", "t"), bench.read("forward.h5", "u_gauge"));
    assert_eq!(series.len(), times.len());
    for (t, u) in times.into_iter().zip(series) {
        assert_near(u, (-0.25 - ((t - 1.2) / 0.1).powi(2)).exp(), 1e-4);
    }
}

#[test]
fn the_table_of_gauges_takes_the_kept_series_by_their_places() {
    let bench = pulse(
        "goals = { a = { gauge = { x = 0.8, integral = 'u' } }, b = { gauge = { x = 0.2, integral = 'u' } } }",
    );
    bench.json(&format!("{STUDY} --tolerance 1e-4"), "output.storage=checkpoints");
    assert_follows_pulse(&bench.text("study/gauges.csv"), [0.2, 0.8]);
}

#[test]
fn the_impulses_of_a_gauge_make_no_error_of_their_own() {
    // The integral of a pulse is that of its flux, which the scheme conserves but for the decay.
    let bench = pulse("goal.gauge = { x = 0.5, integral = 'u' }");
    let outcome = bench.json(STUDY, "scheme.degree=2;scheme.shocks=none;adapt.levels=[40]");
    let level = &outcome["levels"][0];
    assert_near(number(level, "value"), 0.1 * PI.sqrt() * (-0.25f64).exp(), 1e-9);
    assert!(number(level, "eta_bar_h") < 1e-6);
}

#[test]
fn a_bore_sheds_no_wave_at_the_face_of_a_gauge() {
    let bore = "domain.x=[0, 100];domain.end_time=12;initial.h=if(x < 40, 3, 1);goal.interior=0;goal.gauge={ x = 55, peak = 'h' }";
    let outcome = Bench::with("dam-break").json(&format!("{STUDY} --tolerance 1e-3"), bore);
    assert_covers(&outcome, 1.848_576_6);
}
