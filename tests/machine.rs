//! The programs on a machine that is short of something, or set up oddly.

use crate::bench::{Bench, wait_until};

#[test]
fn hdf5s_locking_variable_does_no_harm() {
    let bench = Bench::with("fan");
    for value in ["FALSE", "TRUE", "BEST_EFFORT"] {
        bench.shell(&format!("HDF5_USE_FILE_LOCKING={value} study problem.toml -o {value}"));
        assert!(bench.result(value)["converged"] == true);
    }
}

#[test]
fn a_result_that_cannot_be_printed_and_a_lack_of_memory_are_failures_with_a_message() {
    let bench = Bench::with("sod");
    let large = "--cells 1000000 --set scheme.degree=1 --set scheme.stepping=implicit --set scheme.steps=1";
    for (line, cause) in [
        ("forward problem.toml -o forward.h5 --json > /dev/full".into(), "No space left"),
        (format!("ulimit -v 600000; forward problem.toml -o forward.h5 {large}"), "out of memory"),
    ] {
        let output = bench.try_shell(&line);
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
    bench.fails("study problem.toml -o study", "domain.cells=9000000", 2, "more than the limit");
    assert!(!bench.path("study").exists());
}

#[test]
fn a_refused_second_run_leaves_the_journal_of_the_first() {
    let bench = Bench::with("sod");
    let line = "forward problem.toml --cells 20000 --set scheme.degree=1 -o forward.h5";
    let mut first = bench.command(line).spawn().unwrap();
    wait_until(|| bench.path("forward.h5.resume").exists());
    let second = bench.run(line, "");
    let is_kept = bench.path("forward.h5.resume").exists();
    first.kill().and(first.wait()).unwrap();
    assert!(is_kept && String::from_utf8_lossy(&second.stderr).contains("another run is writing it"));
}
