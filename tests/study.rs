use crate::bench::{Bench, EXACT, assert_near, number, program};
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
    assert_near(number(&outcome, "value"), EXACT, number(&outcome, "error_bar"));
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
    assert_near(number(&outcome, "value"), EXACT, number(&outcome, "error_bar"));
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
