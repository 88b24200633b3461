//! The quick part of `make verify`.

use crate::bench::{program, project};
use std::process::Command;

#[test]
fn every_problem_of_the_suite_converges_with_the_truth_inside_the_bar() {
    let output = Command::new("python3")
        .arg(project("pipelines/verify.py"))
        .arg(program("study"))
        .arg("--quick")
        .output()
        .unwrap();
    let [table, message] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success() && table.lines().count() > 20, "{table}{message}");
}
