use crate::bench::{Bench, assert_covers, number};

#[test]
fn a_study_ends_by_naming_its_report_which_tells_the_two_kinds_of_step_apart() {
    let bench = Bench::new();
    let output = bench.run("study problem.toml -o study", "adapt.levels=[20,40]");
    assert!(String::from_utf8_lossy(&output.stdout).ends_with("Report: study/report.html\n"));
    let plot = bench.text("study/report-plots/cfl.svg");
    assert!(["explicit", "implicit", "<circle", "<polygon"].iter().all(|part| plot.contains(part)));
    assert!(bench.text("study/report.html").contains(&plot));

    // The same page comes from `report`, and again after it is deleted.
    bench.json("report study -o again.html", "");
    std::fs::remove_file(bench.path("study/report.html")).unwrap();
    bench.json("study problem.toml -o study", "adapt.levels=[20,40]");
    assert!(bench.bytes("again.html") == bench.bytes("study/report.html"));
}

#[test]
fn an_earlier_answer_does_not_outlive_a_change_to_the_problem() {
    let bench = Bench::with("fan");
    bench.json("study problem.toml -o study", "");
    bench.fails("study problem.toml -o study FORWARD=false", "domain.end_time=0.1", 1, "a stage failed");
    bench.fails("report study -o page.html", "", 2, "no result yet");
    assert!(!bench.path("study/report.html").exists());
}

#[test]
fn a_million_steps_give_a_page_under_five_megabytes() {
    let bench = Bench::with("advection");
    let changes = "adapt.levels=[16];scheme.steps=1000000;adapt.stop=eta-bar";
    assert_eq!(bench.json("study problem.toml -o study", changes)["levels"][0]["steps"], 1_000_000);
    let page = bench.text("study/report.html");
    assert!(page.len() < 5_000_000 && page.matches("<svg").count() >= 6);
}

#[test]
fn a_folder_of_studies_is_compared_and_its_titles_stay_text() {
    let bench = Bench::with("fan");
    let first = bench.json("study problem.toml -o all/a", "title==SUM(A1), \"x\";domain.end_time=0.2");
    bench.json("study problem.toml -o all/deeper/b", "title=<i>b</i>;domain.end_time=0.3");
    bench.run("study problem.toml -o all/c FORWARD=false", "");
    assert_eq!(bench.json("report all -o all.html", "")["studies"], 3);
    let (page, table) = (bench.text("all.html"), bench.text("all.csv"));
    assert!(
        page.contains("2 of 3 studies converged") && page.contains("&lt;i&gt;b") && !page.contains("<i>")
    );
    let [value, bar] = ["value", "error_bar"].map(|key| number(&first, key));
    assert!(table.contains(&format!("\na,\"'=SUM(A1), \"\"x\"\"\",{value:?},{bar:?},true,")), "{table}");
    assert!(table.contains("domain.end_time") && table.contains("\nc,c,,,false,"), "{table}");

    bench.write("cases.csv", "name,width\n");
    bench.fails("report all -o cases.html", "", 2, "cases.csv: is in the way");
    bench.fails("report all -o problem.toml", "", 2, "must end in .html");
    bench.fails("report all/a/level-0 -o page.html", "", 2, "holds no study");
}

#[test]
fn a_starter_runs_as_it_is_written_and_overwrites_nothing() {
    let bench = Bench::with("traffic-jam");
    assert_eq!(bench.json("study --example Traffic-Jam", "")["problem"], "traffic-jam.toml");
    assert_covers(&bench.json("study traffic-jam.toml -o study", ""), bench.exact());
    bench.fails("study --example sod -o problem.toml", "", 2, "exists already");
    bench.fails("study --example sob", "", 2, "did you mean `sod`");
    let names = String::from_utf8(bench.run("study --example ?", "").stderr).unwrap();
    for name in names.split('`').skip(3).step_by(2) {
        bench.json(&format!("study --example {name} -o starters/{name}"), "");
        // A plane has no mesh of just ten cells, and its long runs are cut short.
        let is_plane = ["vortex", "wedge", "transonic-bump", "bend"].contains(&name);
        let line = format!("forward starters/{name}/problem.toml --cells 10 -o u.h5");
        let cells = &bench.json(&line, if is_plane { "domain.end_time=1" } else { "" })["cells"];
        assert!(cells == 10 || is_plane, "{name}");
    }
    assert!(bench.path("starters/river-flood").is_dir());
}

#[test]
fn bash_completes_the_flags_of_every_program() {
    let bench = Bench::new();
    for name in ["forward", "dual", "estimate", "adapt", "study", "report"] {
        let script = String::from_utf8(bench.run(&format!("{name} --completions bash"), "").stdout).unwrap();
        let line = format!(
            "{script}\nCOMP_WORDS=({name} --ou); COMP_CWORD=1; _{name} {name} --ou {name}; echo ${{COMPREPLY[@]}}"
        );
        assert_eq!(
            std::process::Command::new("bash").args(["-c", &line]).output().unwrap().stdout,
            b"--output\n"
        );
    }
}
