use crate::bench::{Bench, assert_covers, assert_near, number, program, project};

#[test]
fn the_same_input_gives_the_same_bytes() {
    let files = || {
        let bench = Bench::new();
        bench.estimate("");
        bench.json("adapt estimate.h5 -o grid.h5", "");
        ["forward.h5", "dual.h5", "estimate.h5", "grid.h5"].map(|name| bench.bytes(name))
    };
    let first = files();
    // HDF5's time stamps count seconds.
    std::thread::sleep(std::time::Duration::from_millis(1100));
    assert!(first == files());
}

#[test]
fn a_file_that_a_viewer_has_locked_is_read_and_replaced() {
    let bench = Bench::new();
    bench.forward("");
    let viewer = std::fs::File::open(bench.path("forward.h5")).unwrap();
    viewer.lock().unwrap();
    assert_eq!(bench.json("dual forward.h5 -o dual.h5", "")["cells"], 20);
    assert_eq!(bench.forward("domain.cells=10")["cells"], 10);
}

#[test]
fn a_bare_solution_from_another_program_is_estimated_with_its_defect() {
    let bench = Bench::new();
    let own = bench.estimate("");
    let [faces, t, theta, mut u] = ["x_faces", "t", "theta", "u"].map(|name| bench.read("forward.h5", name));
    u.iter_mut().skip(20 * 100).for_each(|u| *u += 1e-4);
    let datasets: [(&str, &[usize], &[f64]); 4] = [
        ("x_faces", &[21], &faces),
        ("t", &[1239], &t),
        ("theta", &[1238], &theta),
        ("u", &[1239, 20, 1], &u),
    ];
    bench.write_datasets("bare.h5", &datasets);
    bench.fails("dual bare.h5 -o dual.h5", "", 2, "--problem");
    bench.json("dual bare.h5 --problem problem.toml -o dual.h5", "");
    let foreign = bench.json("estimate bare.h5 dual.h5 -o estimate.h5", "");
    let shift = number(&foreign, "goal") - number(&own, "goal");
    assert!(shift > 3e-4);
    assert_near(number(&foreign, "value"), number(&own, "value"), 0.25 * shift);
}

#[test]
fn files_of_format_version_1_still_open() {
    let bench = Bench::new();
    for name in ["problem.toml", "inflow.csv", "forward.h5", "dual.h5", "estimate.h5", "grid.h5"] {
        std::fs::copy(project("tests/fixtures/version-1").join(name), bench.path(name)).unwrap();
    }
    // The fixture's flow is u = 1 throughout, and its goal is ∬ u x = 1/2.
    assert_eq!(bench.json("dual forward.h5 -o new.h5", "")["cells"], 4);
    assert_near(number(&bench.json("estimate forward.h5 dual.h5 -o new.h5", ""), "value"), 0.5, 1e-14);
    assert_eq!(bench.json("adapt estimate.h5 -o new.h5", "")["cells"], 8);
    assert_near(number(&bench.json("forward problem.toml --grid grid.h5 -o new.h5", ""), "goal"), 0.5, 1e-14);
}

#[test]
fn stored_checkpoints_above_degree_0_open_in_every_stage() {
    for (version, problem) in
        [(1, "sod"), (1, "simple-wave"), (1, "bowl"), (2, "dam-break"), (2, "simple-wave")]
    {
        let bench = Bench::with(problem);
        for stage in ["forward", "dual", "estimate"] {
            let fixture =
                project(&format!("tests/fixtures/version-{version}/checkpoints/{problem}-{stage}.h5"));
            std::fs::copy(fixture, bench.path(&format!("{stage}.h5"))).unwrap();
        }
        let stored = hdf5::File::open(bench.path("estimate.h5")).unwrap().attr("figures").unwrap();
        let stored: serde_json::Value =
            stored.read_scalar::<hdf5::types::VarLenUnicode>().unwrap().parse().unwrap();
        bench.json("dual forward.h5 -o new-dual.h5", "");
        for dual in ["dual.h5", "new-dual.h5"] {
            let figures = bench.json(&format!("estimate forward.h5 {dual} -o new.h5"), "");
            assert_near(number(&figures, "goal"), number(&stored, "goal"), 1e-12);
            assert_covers(&figures, bench.exact());
        }
        assert_eq!(bench.json("adapt estimate.h5 -o grid.h5", "")["cells"], 24);
    }
}

#[test]
fn files_of_format_version_2_still_open() {
    let bench = Bench::new();
    bench.shell(&format!("cp -r '{}'/* .", project("tests/fixtures/version-2").display()));
    // The goal is the integral of a record that jumps from 2 to 6 halfway through a minute.
    assert_eq!(bench.json("dual forward.h5 -o new.h5", "")["cells"], 4);
    assert_near(number(&bench.json("estimate forward.h5 dual.h5 -o new.h5", ""), "value"), 240.0, 1e-11);
    assert_eq!(bench.json("adapt estimate.h5 -o new.h5", "")["cells"], 8);
    assert_near(
        number(&bench.json("forward problem.toml --grid grid.h5 -o new.h5", ""), "goal"),
        240.0,
        1e-11,
    );
}

#[test]
fn files_with_a_channel_two_goals_and_a_gradient_still_open() {
    let bench = Bench::new();
    bench.shell(&format!("cp '{}'/* .", project("tests/fixtures/version-2/channel").display()));
    bench.json("dual forward.h5 -o new.h5", "");
    for dual in ["dual.h5", "new.h5"] {
        let figures = bench.json(&format!("estimate forward.h5 {dual} -o other.h5"), "");
        // Uniform flow of 2 m over 100 m, which carries Q for 10 s.
        assert_near(number(&figures["goals"]["stage"], "value"), 2.0, 1e-9);
        assert_near(number(&figures["goals"]["volume"]["gradient"]["Q"], "value"), 10.0, 1e-5);
    }
    assert_eq!(bench.json("adapt estimate.h5 -o new.h5", "")["cells"], 4);
}

#[test]
fn files_as_windows_saves_them_give_the_same_bytes() {
    let bench = Bench::new();
    bench.forward("");
    let clean = bench.bytes("forward.h5");
    let text = |name: &str| String::from_utf8(bench.bytes(name)).unwrap().replace('\n', "\r\n");
    let table = format!("\u{feff}{}", text("inflow.csv").replace(',', ";").replace('.', ","));
    bench.write("inflow.csv", table.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    bench.write("problem.toml", format!("\u{feff}{}", text("problem.toml").replace("kind =", "kind\u{a0}=")));
    bench.forward("");
    assert!(clean == bench.bytes("forward.h5"));
}

#[test]
fn a_killed_run_leaves_the_earlier_file_whole_and_continues_to_the_same_bytes() {
    // Uniform steps with checkpoints, and steps that follow the flow with every state stored.
    for (problem, cells) in
        [("perturbed-shock", "5000"), ("sod", "1000 --set scheme.degree=1 --set output.storage=full")]
    {
        let bench = Bench::with(problem);
        let arguments = format!("problem.toml --cells {cells} -o");
        bench.json(&format!("forward {arguments} whole.h5"), "");
        bench.write("forward.h5", "earlier");
        let mut run = std::process::Command::new(program("forward"));
        let mut run =
            run.current_dir(bench.path("")).args(arguments.split(' ')).arg("forward.h5").spawn().unwrap();
        while !bench.path("forward.h5.resume").metadata().is_ok_and(|journal| journal.len() > 1000)
            && run.try_wait().unwrap().is_none()
        {
            std::thread::yield_now();
        }
        run.kill().unwrap();
        assert!(!run.wait().unwrap().success() && bench.bytes("forward.h5") == b"earlier");
        bench.json(&format!("forward {arguments} forward.h5"), "");
        assert!(bench.bytes("forward.h5") == bench.bytes("whole.h5"));
        assert!(!bench.path("forward.h5.resume").exists() && !bench.path("forward.h5.partial").exists());
    }
}

#[test]
fn a_disk_that_takes_no_more_gives_an_error_and_harms_no_earlier_file() {
    let bench = Bench::new();
    bench.forward("");
    let earlier = bench.bytes("forward.h5");
    for blocks in [1, 300, 1500] {
        let line = format!(
            "trap '' XFSZ; ulimit -f {blocks}; exec '{}' problem.toml --cells 80 -o forward.h5",
            program("forward").display()
        );
        let output = std::process::Command::new("sh")
            .current_dir(bench.path(""))
            .args(["-c", &line])
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1)
                && message.contains("forward.h5: cannot be written: File too large"),
            "{:?} {message}",
            output.status
        );
        assert!(earlier == bench.bytes("forward.h5") && !bench.path("forward.h5.partial").exists());
    }
}

#[test]
fn checkpoints_give_the_figures_of_full_storage() {
    let implicit = "scheme.stepping=implicit;scheme.cfl=2";
    for (problem, changes) in [
        ("perturbed-shock", "domain.cells=40"),
        ("decay", implicit),
        ("sod", "scheme.degree=1"),
        ("simple-wave", "scheme.degree=1;scheme.stepping=implicit"),
        ("nozzle", "dual.method=refined"),
    ] {
        let bench = Bench::with(problem);
        let [full, few] = ["full", "checkpoints"]
            .map(|storage| bench.estimate(&format!("{changes};output.storage={storage}")));
        assert!(2 * bench.read("forward.h5", "t_saved").len() <= bench.read("forward.h5", "t").len() + 2);
        for key in ["goal", "eta_k", "eta_h", "eta_bar", "value", "error_bar"] {
            assert_near(number(&few, key), number(&full, key), 1e-12);
        }
        bench.json("adapt estimate.h5 -o grid.h5", "adapt.mesh=graded");
    }
}

#[test]
fn a_column_picked_by_name_gives_the_bytes_of_a_table_of_two() {
    let bench = Bench::with("fan");
    bench.write("two.csv", "0,1\n9,2");
    bench.write("wide.csv", "Gauges\nt;Note;Höhe\n0;dry;1,0\n9;;2,0");
    bench.forward("boundary.left={ u = { table = 'two.csv' } }");
    let clean = bench.bytes("forward.h5");
    bench.forward("boundary.left={ u = { table = 'wide.csv', column = 'höhe' } }");
    assert!(clean == bench.bytes("forward.h5"));
}
