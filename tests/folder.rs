//! A study's folder loses nothing, and gives no stale answer.

use crate::bench::{Bench, assert_covers, number, program, project, wait_until};
use std::fs::File;
use std::time::{Duration, SystemTime};

const STUDY: &str = "study problem.toml -o study";
const RAMP: &str = "0,0\n2,2";

#[test]
fn the_users_files_among_the_levels_and_the_plots_stay() {
    let bench = Bench::with("moving-shock");
    bench.shell("mkdir -p theirs/level-2 && echo mine > theirs/level-2/notes.txt");
    bench.fails("study problem.toml -o theirs", "", 2, "level-2 is in the way");

    bench.json(STUDY, "adapt.levels=[10,20,40]");
    let kept = ["study/level-2/notes.txt", "study/report-plots/mine.svg", "study/level-9.txt"];
    kept.iter().for_each(|name| bench.write(name, "<svg>mine</svg>"));
    bench.json(STUDY, "adapt.levels=[10]");
    assert!(!bench.path("study/level-2/forward.h5").exists() && !bench.path("study/level-1").exists());
    bench.shell("make -C study clean");
    assert!(
        kept.iter().all(|name| bench.path(name).exists())
            && !bench.path("study/report-plots/mesh.svg").exists()
    );
}

#[test]
fn an_edited_problem_is_neither_rewritten_nor_lost() {
    let bench = Bench::gauged(RAMP);
    bench.json(STUDY, "");
    let edited = bench.text("study/problem.toml") + "# my note\n";
    bench.write("study/problem.toml", &edited);
    assert_covers(&bench.json("study study/problem.toml -o study", "domain.end_time=1"), 0.5);
    bench.json("report study", "");
    assert_eq!(bench.text("study/problem.toml"), edited);
    bench.shell("make -C study");
    assert_covers(&bench.result("study"), 2.0);

    bench.json(STUDY, "");
    assert_eq!(bench.text("study/problem.toml.1.bak"), edited);
}

#[test]
fn no_output_replaces_a_table() {
    let bench = Bench::gauged(RAMP);
    bench.json(STUDY, "");
    bench.fails("forward problem.toml -o gauge.csv", "", 2, "both an input and the output");
    bench.fails(
        "dual study/level-0/forward.h5 --problem study/problem.toml -o study/boundary.left.u.csv",
        "",
        2,
        "both an input",
    );
    bench.write("study/boundary.left.u.csv", RAMP);
    bench.fails(STUDY, "boundary.left.u.table=study/boundary.left.u.csv", 2, "both an input");
    assert!(bench.text("gauge.csv") == RAMP && bench.text("study/boundary.left.u.csv") == RAMP);
}

#[test]
fn only_the_studys_own_makefile_and_programs_run() {
    let bench = Bench::gauged(RAMP);
    bench.write("parent.mk", "all:\n\tstudy problem.toml -o $(STUDY) -q\n\t$(MAKE) -C $(STUDY) clean all\n");
    bench.shell("ADAPT=yes ESTIMATE='touch ran' LEVEL=3 make -f parent.mk STUDY=flood");
    bench.shell("mkdir study; for name in makefile GNUmakefile; do printf 'all:\\n\\ttouch ran\\n' > study/$name; done");
    assert_covers(&bench.json(STUDY, ""), 2.0);
    assert!(!bench.path("flood/ran").exists() && !bench.path("study/ran").exists());

    // The path of a program is no accident.
    bench.shell("printf '#!/bin/sh\\ntouch ran; exec dual \"$@\"' > mine; chmod +x mine; DUAL=./mine study problem.toml -o other");
    assert!(bench.path("other/ran").exists());
}

#[test]
fn make_restores_a_deleted_result_and_cleans_before_it_builds() {
    let bench = Bench::gauged(RAMP);
    bench.json(STUDY, "");
    for line in ["rm study/result.json; make -C study", "make -j4 -C study clean all"] {
        bench.shell(line);
        assert_covers(&bench.result("study"), 2.0);
    }
}

#[test]
fn a_busy_folder_is_refused_and_a_signal_ends_the_stage() {
    for signal in ["TERM", "KILL"] {
        let bench = Bench::gauged(RAMP);
        bench.shell("printf '#!/bin/sh\\nexec 9> ../alive; flock 9; echo > ../started; exec sleep 60' > slow; chmod +x slow");
        let mut study = bench.command("study problem.toml -o study DUAL=./slow").spawn().unwrap();
        wait_until(|| bench.path("started").exists());
        bench.fails(STUDY, "", 2, "another study is running");
        bench.fails("make -C study clean", "", 2, "another study is running");
        bench.shell(&format!("kill -{signal} {}", study.id()));
        assert!(!study.wait().unwrap().success());
        wait_until(|| File::open(bench.path("alive")).unwrap().try_lock().is_ok());
        assert_covers(&bench.json(STUDY, ""), 2.0);
    }
}

#[test]
fn a_failure_to_write_is_not_taken_for_a_failed_scheme() {
    let bench = Bench::with("moving-shock");
    let output =
        bench.try_shell("trap '' XFSZ; ulimit -f 1000; study problem.toml -o study --tolerance 1e-7");
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1)
            && message.contains("File too large")
            && !message.contains("has failed"),
        "{message}"
    );
    assert!(
        !bench.text("study/problem.toml").contains("degree = 0")
            && bench.path("study/level-0/estimate.h5").exists()
    );
}

#[test]
fn a_change_counts_whatever_the_times_of_the_files_say() {
    let bench = Bench::gauged(RAMP);
    let date_ahead = || bench.shell("find study -exec touch -d tomorrow {} +");
    bench.json(STUDY, "");
    date_ahead();
    assert_covers(&bench.json(STUDY, "domain.end_time=1"), 0.5);

    // The folder's problem now names a table outside it, which changes under an old date.
    bench.shell("sed -i s,boundary.left.u.csv,../gauge.csv, study/problem.toml; make -C study");
    date_ahead();
    bench.write("gauge.csv", "0,3\n2,3");
    bench.fails("report study", "", 2, "out of date");
    bench.json("report . -o all.html", "");
    assert!(bench.text("all.csv").contains(",,,false,") && bench.text("all.csv").contains("out of date"));
    bench.shell("make -C study");
    assert_covers(&bench.result("study"), 3.0);
}

#[test]
fn a_file_from_another_study_is_noticed_by_its_hash() {
    let bench = Bench::with("moving-shock");
    let outcome = bench.json(STUDY, "adapt.levels=[10,20]");
    bench.json("study problem.toml -o other", "adapt.levels=[10,20];domain.end_time=0.5");
    for file in ["level-1/forward.h5", "level-1/estimate.h5", "level-0/dual.h5"] {
        bench.shell(&format!("cp other/{file} study/{file}; find study -exec touch -d yesterday {{}} +"));
        if file.starts_with("level-1") {
            bench.fails("report study", "", 2, "out of date");
        }
        bench.shell("make -C study");
        assert_eq!(bench.result("study"), outcome);
        bench.json("report study", "");
    }
}

#[test]
fn a_folder_of_the_first_release_continues_and_keeps_its_levels() {
    let bench = Bench::new();
    let (fixture, programs) =
        (project("tests/fixtures/version-1/study"), program("study").with_file_name(""));
    bench.shell(&format!(
        "cp -r '{}' study; sed -i 's,/opt/slackwater/,{},' study/Makefile",
        fixture.display(),
        programs.display()
    ));
    // git keeps no times, and that release's rules go by them.
    bench.shell("find study -exec touch -d yesterday {} +");
    let age = || bench.path("study/level-1/estimate.h5").metadata().unwrap().modified().unwrap();
    bench.json("report study", "");
    bench.write(
        "study/problem.toml",
        bench.text("study/problem.toml").replace("tolerance = 0.3", "tolerance = 1e-7"),
    );
    bench.shell("make -C study");
    let outcome = bench.result("study");
    assert!(outcome["converged"] == true && number(&outcome, "error_bar") <= 1e-7);
    assert_covers(&outcome, 2.0);
    assert_eq!(bench.json("study study/problem.toml -o study", ""), outcome);
    assert!(age() < SystemTime::now() - Duration::from_secs(3600));
}
