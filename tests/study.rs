use crate::bench::{Bench, EXACT, assert_covers, number, program};
use std::os::unix::fs::PermissionsExt;

const STUDY: &str = "study problem.toml -o study";

#[test]
fn a_study_stops_below_its_tolerance_and_redoes_only_what_changed() {
    let bench = Bench::new();
    let age = |level: u32| {
        bench.path(&format!("study/level-{level}/estimate.h5")).metadata().unwrap().modified().unwrap()
    };
    let outcome = bench.json("study problem.toml --tolerance 0.02 -o study", "");
    assert!(outcome["converged"] == true && outcome["levels"].as_array().unwrap().len() == 2);
    assert_covers(&outcome, EXACT);
    let before = [age(0), age(1)];

    assert!(
        bench.run("make -C study FORWARD=false DUAL=false ESTIMATE=false ADAPT=false", "").status.success()
    );
    assert!(number(&bench.json(STUDY, "adapt.tolerance=0.005")["levels"][2], "eta_bar") < 0.005);
    assert_eq!([age(0), age(1)], before);

    bench.write("inflow.csv", "0,1\n48,1");
    bench.json(STUDY, "adapt.tolerance=0.02");
    assert!(age(0) > before[0] && !bench.path("study/level-2").exists());
}

#[test]
fn a_tolerance_out_of_reach_gives_status_3_and_the_best_answer() {
    let output =
        Bench::new().run("study problem.toml --tolerance 1e-9 -o study --json", "adapt.max_cells=50");
    let outcome: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(3) && outcome["converged"] == false);
    assert_covers(&outcome, EXACT);
}

#[test]
fn every_stage_can_be_swapped() {
    let bench = Bench::new();
    let mut line = STUDY.to_owned();
    for stage in ["forward", "dual", "estimate", "adapt"] {
        bench.write(
            stage,
            format!("#!/bin/sh\necho {stage} >> ../calls\nexec '{}' \"$@\"\n", program(stage).display()),
        );
        std::fs::set_permissions(bench.path(stage), PermissionsExt::from_mode(0o755)).unwrap();
        line += &format!(" {}=./{stage}", stage.to_uppercase());
    }
    bench.json(&line, "adapt.levels=[10,20]");
    assert_eq!(bench.bytes("calls"), b"forward\ndual\nestimate\nadapt\nforward\ndual\nestimate\n");
    bench.fails("study problem.toml -o other DUAL=false", "", 1, "a stage failed");
}

#[test]
fn a_study_does_not_overwrite_the_users_own_files() {
    Bench::new().fails("study problem.toml -o .", "", 2, "in the way");
}

#[test]
fn a_study_that_is_continued_ends_with_the_bytes_of_an_unbroken_one() {
    let bench = Bench::with("moving-shock");
    bench.json("study problem.toml --tolerance 1e-4 -o whole", "scheme.degree=0");
    bench.fails(
        "study problem.toml --tolerance 1e-4 -o broken ADAPT=false",
        "scheme.degree=0",
        1,
        "a stage failed",
    );
    bench.json("study problem.toml --tolerance 1e-4 -o broken", "scheme.degree=0");
    for file in ["result.json", "level-2/estimate.h5"] {
        assert!(bench.bytes(&format!("whole/{file}")) == bench.bytes(&format!("broken/{file}")));
    }
}

#[test]
fn a_pulse_a_thousandth_of_the_run_long_is_found_in_a_table_even_from_one_step() {
    // A triangle of area 0.02 about t = 27.3 arrives one unit of time later.
    let bench = Bench::with("short-pulse");
    bench.write("pulse.csv", "0,0\n27.28,0\n27.3,1\n27.32,0\n40,0");
    let changes =
        "boundary.left.u={ table = 'pulse.csv' };goal.right_flux=t;scheme.stepping=implicit;scheme.steps=1";
    let outcome = bench.json("study problem.toml --tolerance 1e-4 -o study", changes);
    assert_eq!(outcome["levels"][0]["resolved"], false);
    assert_covers(&outcome, 0.02 * 28.3);
}

#[test]
fn steps_end_on_the_jumps_of_the_data_and_on_the_end_time() {
    let bench = Bench::with("decay");
    bench.estimate("boundary.left.u=if(t < 0.777, 1, 2)");
    bench.json("adapt estimate.h5 -o grid.h5", "");
    let times = bench.read("grid.h5", "t");
    assert!([0.777, 1.3, 2.6].iter().all(|jump| times.contains(jump)) && times.last() == Some(&3.0));
}

#[test]
fn a_study_refines_only_the_part_that_has_an_error() {
    let last = |outcome: serde_json::Value| outcome["levels"].as_array().unwrap().last().unwrap().clone();
    let steady = last(
        Bench::with("standing-shock").json("study problem.toml --tolerance 1e-3 -o study", "scheme.degree=0"),
    );
    assert!(steady["steps"] == 1 && number(&steady, "cells") > 1000.0);
    let stiff = last(
        Bench::with("stiff-source").json("study problem.toml --tolerance 1e-6 -o study", "scheme.degree=0"),
    );
    assert!(number(&stiff, "cells") <= 40.0);
}

#[test]
fn a_trend_lets_a_study_jump_levels() {
    let bench = Bench::with("damped-shock");
    let outcome = bench.json("study problem.toml --tolerance 3e-6 -o study", "scheme.degree=0");
    let cells: Vec<f64> =
        outcome["levels"].as_array().unwrap().iter().map(|level| number(level, "cells")).collect();
    assert!(cells.windows(2).any(|pair| pair[1] >= 4.0 * pair[0]));
    assert_covers(&outcome, bench.exact());
}

#[test]
fn a_run_of_a_billion_crossing_times_is_answered() {
    // The inflow doubles at t = 5e8, and the mass in the reach follows with a mean delay of 1/2.
    let changes = "domain.end_time=1e9;boundary.left.u=1 + (t > 5e8);initial.u=1;goal.right_flux=0;goal.interior=u / 1e9";
    let outcome = Bench::with("short-pulse").json("study problem.toml --tolerance 1e-6 -o study", changes);
    assert_covers(&outcome, 1.5 - 0.5e-9);
}
