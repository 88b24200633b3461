use crate::bench::{Bench, assert_near, number, program, project};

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
fn files_as_windows_saves_them_give_the_same_bytes() {
    let bench = Bench::new();
    bench.forward("");
    let clean = bench.bytes("forward.h5");
    let text = |name: &str| String::from_utf8(bench.bytes(name)).unwrap().replace('\n', "\r\n");
    let table = format!("\u{feff}{}", text("inflow.csv").replace(',', ";").replace('.', ","));
    bench.write("inflow.csv", table.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    bench.write("problem.toml", format!("\u{feff}{}", text("problem.toml")));
    bench.forward("");
    assert!(clean == bench.bytes("forward.h5"));
}

#[test]
fn a_killed_run_leaves_the_earlier_file_whole() {
    let bench = Bench::new();
    bench.forward("");
    let earlier = bench.bytes("forward.h5");
    let mut run = std::process::Command::new(program("forward"));
    let mut run = run
        .current_dir(bench.path(""))
        .args("problem.toml --cells 2000 -o forward.h5".split(' '))
        .spawn()
        .unwrap();
    let writing = || {
        std::fs::read_dir(bench.path(""))
            .unwrap()
            .flatten()
            .any(|file| file.path().extension().is_some_and(|end| end == "partial"))
    };
    while !writing() && run.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    run.kill().unwrap();
    assert!(!run.wait().unwrap().success() && earlier == bench.bytes("forward.h5"));
}
