//! Meshes whose cells are split and merged, and that change in time.

use crate::bench::{Bench, assert_covers, assert_near, number, project, wait_until};
use serde_json::Value;

const VISCOUS: &str = "scheme.degree=2;scheme.shocks=viscosity;scheme.time_order=3";
const BENT: &str = r#"domain = { map = { x = "xi + 0.06 * sin(2 * pi * eta)", y = "eta + 0.05 * sin(2 * pi * xi)" }, end_time = 0.06 }"#;

/// Writes a grid of 24 equal steps, in whose three windows some of the unsplit cells are split. Those lie in a row of 8, or in 4 × 4.
fn write_windows(bench: &Bench, span: Option<[f64; 2]>, end_time: f64) {
    let (roots, children) = if span.is_some() { (8, 2) } else { (16, 4) };
    let depths = |window: usize| -> Vec<f64> {
        (0..roots)
            .flat_map(|root| if (root + window).is_multiple_of(3) { vec![1.0; children] } else { vec![0.0] })
            .collect()
    };
    let (all, cells) = ([0, 1, 2].map(depths).concat(), [0, 1, 2].map(|window| depths(window).len() as f64));
    let even = |[from, to]: [f64; 2], count: u8| {
        (0..=count).map(|i| from + (to - from) * f64::from(i) / f64::from(count)).collect::<Vec<_>>()
    };
    let (times, faces) = (even([0.0, end_time], 24), span.map_or(even([0.0, 1.0], 4), |span| even(span, 8)));
    let names = if span.is_some() { &["unsplit_faces"][..] } else { &["xi_faces", "eta_faces"] };
    let lines = names.iter().map(|&name| (name, &faces[..]));
    let datasets = [
        ("t", &times[..]),
        ("theta", &[0.0; 24]),
        ("window_step", &[0.0, 7.0, 16.0]),
        ("window_cells", &cells),
        ("window_depth", &all),
    ];
    let datasets: Vec<_> =
        datasets.into_iter().chain(lines).map(|(name, values)| (name, [values.len()], values)).collect();
    bench.write_datasets(
        "grid.h5",
        &datasets.iter().map(|(name, shape, values)| (*name, &shape[..], *values)).collect::<Vec<_>>(),
    );
}

fn on_grid(bench: &Bench, changes: &str) -> Value {
    bench.json("forward problem.toml --grid grid.h5 -o forward.h5", changes)
}

fn estimate_on_grid(bench: &Bench, changes: &str) -> Value {
    on_grid(bench, changes);
    bench.json("dual forward.h5 -o dual.h5", "");
    bench.json("estimate forward.h5 dual.h5 -o estimate.h5", "")
}

fn study(bench: &Bench, tolerance: f64, changes: &str) -> (Value, Value) {
    let outcome = bench.json(&format!("study problem.toml --tolerance {tolerance} -o study"), changes);
    let last = outcome["levels"].as_array().unwrap().last().unwrap().clone();
    (outcome, last)
}

#[test]
fn fine_cells_travel_with_a_shock_and_give_the_value_of_a_uniform_mesh() {
    let bench = Bench::with("moving-shock");
    let (_, uniform) = study(&bench, 2e-6, "adapt.mesh=uniform;scheme.degree=2;scheme.time_order=3");
    let (outcome, last) = study(&bench, 2e-6, "");
    assert_covers(&outcome, bench.exact());
    assert!(
        last["uniform_cells"] == uniform["cells"] && 8.0 * number(&last, "cells") < number(&uniform, "cells"),
        "{last}"
    );
    assert_near(number(&last, "value"), number(&uniform, "value"), 2e-8);
    let read = |dataset: &str| {
        bench.read(
            &format!("study/level-{}/grid.h5", outcome["levels"].as_array().unwrap().len() - 1),
            dataset,
        )
    };
    let (times, places, sizes, mut first) = (read("t"), read("window_x"), read("window_size"), 0);
    for (step, cells) in read("window_step").into_iter().zip(read("window_cells")) {
        let (shock, own) = (0.25 + 0.5 * times[step as usize], first..first + cells as usize);
        let finest: Vec<f64> = own
            .clone()
            .filter(|&cell| sizes[cell] * number(&uniform, "cells") < 1.1)
            .map(|cell| places[cell])
            .collect();
        assert!(
            finest[0] < shock
                && shock < finest[finest.len() - 1]
                && finest.iter().all(|x| (x - shock).abs() < 0.05)
        );
        assert!(sizes[own.clone()].windows(2).all(|pair| (0.49..2.01).contains(&(pair[0] / pair[1]))));
        first = own.end;
    }
    assert!(bench.text("study/report.html").contains("The meshes of"));
}

#[test]
fn fine_cells_leave_a_shock_that_the_goal_no_longer_feels() {
    let bench = Bench::with("moving-shock");
    let (_, last) = study(&bench, 1e-6, "goal.interior=u * bump((x - 0.3) / 0.1) * bump((t - 0.1) / 0.1)");
    let depths = bench.read(
        &format!("study/level-{}/grid.h5", (number(&last, "uniform_cells") / 20.0).log2()),
        "window_depth",
    );
    assert!(
        depths.contains(&3.0) && depths[depths.len() - 20..].iter().all(|&depth| depth <= 1.0),
        "{depths:?}"
    );
}

#[test]
fn a_front_that_enters_keeps_its_width_on_its_way_to_a_quadratic_goal() {
    // A jump of height 2 enters at t = 0.1 and speed 1, so ∬ u² = 4 × 0.7² / 2.
    let bench = Bench::gauged("0,0\n2,0");
    let changes = "boundary.left.u=2 * (t > 0.1);goal.left_flux=0;goal.interior=u^2;domain.end_time=0.8";
    let (outcome, last) = study(&bench, 1e-4, changes);
    assert!(number(&last, "windows") > 2.0);
    assert_covers(&outcome, 0.98);
}

#[test]
fn a_jump_that_the_goal_does_not_feel_is_not_smeared_into_one_that_it_does() {
    // The fan has u = (x − 520) / 170 from x = 860 on, and the shock ahead of it has left the goal's window.
    let bench = Bench::with("fan");
    let problem = r#"equation.kind = "burgers"
        domain = { x = [0, 3000], end_time = 170 }
        initial.u = "2 + 18 * (520 < x < 860)"
        boundary = { left = { u = 2 }, right = "outflow" }
        goal.final = "u^2 * (490 < x < 1370)""#;
    bench.write("problem.toml", problem);
    assert_covers(&study(&bench, 2.0, "").0, 4.0 * 370.0 + 170.0 * (125.0 - 8.0) / 3.0);
}

#[test]
fn a_study_keeps_its_degree_if_local_meshes_carry_a_shock_to_an_open_end() {
    let bench = Bench::with("fan");
    let problem = r#"equation = { kind = "system", variables = ["h", "q"], flux = { h = "q", q = "q^2 / h + 4.905 * h^2" } }
        domain = { x = [0, 2000], end_time = 75.11 }
        initial = { h = "if(x < 1204, 7.224, 2.934)", q = "if(x < 1204, -2.6736024, 7.1883)" }
        boundary = { left = "outflow", right = "outflow" }
        goal.interior = "q * (946.8 < x < 1445.2)""#;
    bench.write("problem.toml", problem);
    let (outcome, last) = study(&bench, 136.0, "");
    assert!(last["degree"] == 2);
    assert_covers(&outcome, 461_055.53);
}

#[test]
fn water_stays_at_rest_and_keeps_its_volume_while_the_mesh_changes() {
    let line = (
        "domain = { x = [0, 1], end_time = 0.06 }",
        r#"left = "wall", right = "wall""#,
        "q",
        "0.2 * sin(5 * x)",
    );
    let plane = (
        BENT,
        r#"left = "wall", right = "wall", bottom = "wall", top = "wall""#,
        "qx",
        "0.2 * sin(5 * x) * cos(3 * y)",
    );
    for (domain, walls, discharge, bed) in [line, plane] {
        let at_rest = if discharge == "q" { "q = 0" } else { "qx = 0, qy = 0" };
        let bench = Bench::with("fan");
        let equation = format!(r#"equation = {{ kind = "shallow-water", bed = "{bed}" }}"#);
        bench.write("problem.toml", format!("{domain}\n{equation}\ninitial = {{ surface = 1, {at_rest} }}\nboundary = {{ {walls} }}\ngoal.final = 'h'"));
        write_windows(&bench, (discharge == "q").then_some([0.0, 1.0]), 0.06);
        for degree in 1..=4 {
            let goal = |changes: &str| {
                number(
                    &on_grid(&bench, &format!("scheme.degree={degree};scheme.shocks=viscosity;{changes}")),
                    "goal",
                )
            };
            assert_near(goal(&format!("goal.final=abs({discharge})")), 0.0, 1e-12);
            let slack = if discharge == "q" { 1e-12 } else { 1e-4 / 10f64.powi(degree) };
            assert_near(
                goal("initial.surface=1 + 0.2 * cos(pi * x)"),
                goal(
                    "initial.surface=1 + 0.2 * cos(pi * x);goal.final=0;goal.interior=h * (t < 0.0025) / 0.0025",
                ),
                slack,
            );
        }
    }
}

#[test]
fn hanging_nodes_keep_a_uniform_stream_on_a_bent_mesh_and_conserve_on_a_straight_one() {
    let bench = Bench::with("fan");
    let rest = r#"equation.kind = "euler"
        initial = { rho = 1, vx = 0.5, vy = -0.3, p = 1 }
        boundary = { left = "periodic", right = "periodic", bottom = "periodic", top = "periodic" }
        goal.final = "abs(rho - 1) + abs(vy + 0.3)""#;
    write_windows(&bench, None, 0.06);
    for degree in 0..=4 {
        let goal =
            |changes: &str| number(&on_grid(&bench, &format!("scheme.degree={degree};{changes}")), "goal");
        bench.write("problem.toml", format!("{BENT}\n{rest}"));
        assert_near(goal(""), 0.0, 1e-13);
        bench
            .write("problem.toml", format!("domain = {{ x = [0, 1], y = [0, 1], end_time = 0.06 }}\n{rest}"));
        assert_near(
            goal("initial.rho=1 + x * y / 2;initial.vx=x * (1 - x) * 4;goal.final=rho"),
            1.125,
            1e-13,
        );
    }
}

#[test]
fn the_gradient_passes_the_changes_of_the_mesh() {
    let bench = Bench::with("river-bump");
    write_windows(&bench, Some([0.0, 25.0]), 2.0);
    let changes = |a: f64| {
        let flow =
            "initial.steady=false;initial.surface=0.6 + 0.1 * sin(x / 3);initial.q=0.2;domain.end_time=2";
        format!(
            "{VISCOUS};{flow};constants.a={a};equation.bed=a * sin(x);goal.final=h^3 * x;gradient.constants=['a']"
        )
    };
    let [ahead, behind] = [0.100_01, 0.099_99].map(|a| number(&on_grid(&bench, &changes(a)), "goal"));
    let found = number(&estimate_on_grid(&bench, &changes(0.1))["gradient"]["a"], "value");
    assert_near(found / ((ahead - behind) / 2e-5), 1.0, 1e-5);
}

#[test]
fn eta_counts_what_merged_cells_lose() {
    // Nothing moves, so the transfers make all of the error beyond that of the projection.
    let bench = Bench::with("fan");
    let rest = r#"equation = { kind = "scalar", flux = ["0", "0"] }
        domain = { x = [0, 1], y = [0, 1], end_time = 1 }
        initial.u = "x^2 + y^2"
        boundary = { left = "wall", right = "wall", bottom = "wall", top = "wall" }
        goal.final = "u * x^2""#;
    bench.write("problem.toml", rest);
    write_windows(&bench, None, 1.0);
    let level = estimate_on_grid(&bench, "scheme.degree=1;scheme.shocks=none");
    assert_near(number(&level, "eta") / (1.0 / 5.0 + 1.0 / 9.0 - number(&level, "goal")), 1.0, 1e-8);
}

#[test]
fn a_changed_dual_changes_eta_and_an_unchanged_one_does_not() {
    let bench = Bench::with("sod");
    write_windows(&bench, Some([0.0, 1.0]), 0.1);
    let own = estimate_on_grid(&bench, &format!("{VISCOUS};domain.end_time=0.1;output.storage=full"));
    assert_near(bench.read("estimate.h5", "eta_h").iter().sum(), number(&own, "eta_h"), 1e-14);
    let eta_with = |factor: f64| {
        bench.write("other.h5", bench.bytes("dual.h5"));
        let file = hdf5::File::open_rw(bench.path("other.h5")).unwrap();
        let phi = file.dataset("phi").unwrap();
        phi.write_raw(&phi.read_raw::<f64>().unwrap().iter().map(|phi| factor * phi).collect::<Vec<_>>())
            .unwrap();
        drop((phi, file));
        number(&bench.json("estimate forward.h5 other.h5 -o estimate.h5", ""), "eta_width")
            / number(&own, "eta_width")
    };
    assert_near(eta_with(1.0 + 1e-12), 1.0, 1e-9);
    assert_near(eta_with(2.0), 2.0, 0.02);
}

#[test]
fn killed_stages_continue_to_the_same_bytes() {
    let bench = Bench::with("sod");
    let (outcome, _) = study(&bench, 3e-7, "");
    let grid = format!("study/level-{}/grid.h5", outcome["levels"].as_array().unwrap().len() - 1);
    for (stage, arguments) in
        [("forward", format!("study/problem.toml --grid {grid}")), ("dual", "forward.h5".into())]
    {
        let (line, journal) =
            (format!("{stage} {arguments} -o {stage}.h5"), bench.path(&format!("{stage}.h5.resume")));
        bench.json(&format!("{stage} {arguments} -o whole.h5"), "");
        let mut run = bench.command(&format!("{line} --quiet")).spawn().unwrap();
        wait_until(|| journal.metadata().is_ok_and(|journal| journal.len() > 0));
        std::thread::sleep(std::time::Duration::from_millis(10));
        run.kill().unwrap();
        run.wait().unwrap();
        bench.json(&line, "");
        assert!(bench.bytes(&format!("{stage}.h5")) == bench.bytes("whole.h5"), "{stage}");
    }
}

#[test]
fn every_method_takes_local_meshes() {
    for (problem, tolerance, changes) in [
        ("traffic-jam", 3e-3, "scheme.degree=0"),
        ("moving-shock", 1e-5, "scheme.degree=1"),
        ("side-inflow", 1e-4, ""),
        ("nozzle", 1e-3, ""),
        ("two-media", 1e-6, ""),
        ("rotation", 1e-9, ""),
        ("wedge", 3e-4, ""),
    ] {
        let bench = Bench::with(problem);
        let (outcome, last) = study(&bench, tolerance, &format!("adapt.mesh=local;{changes}"));
        assert_covers(&outcome, bench.exact());
        assert!(number(&last, "cells") <= number(&last, "uniform_cells"), "{problem}");
    }
}

#[test]
fn windows_that_cannot_be_used_are_refused_with_their_cause() {
    let bench = Bench::with("sod");
    let line = "forward problem.toml --grid grid.h5 -o forward.h5";
    write_windows(&bench, Some([0.0, 1.0]), 0.2);
    bench.fails(line, "", 2, "with the paper's scheme or the limiter the mesh cannot change");
    for (dataset, first, cause) in [
        ("window_depth", 2.0, "do not fill the unsplit mesh"),
        ("window_depth", 0.5, "must hold whole numbers"),
        ("window_cells", 3.0, "their sum is the length of /window_depth"),
        ("window_step", 9.0, "rising indices of steps"),
    ] {
        write_windows(&bench, Some([0.0, 1.0]), 0.2);
        let values = [&[first], &bench.read("grid.h5", dataset)[1..]].concat();
        hdf5::File::open_rw(bench.path("grid.h5"))
            .unwrap()
            .dataset(dataset)
            .unwrap()
            .write_raw(&values)
            .unwrap();
        bench.fails(line, VISCOUS, 2, cause);
    }
    write_windows(&bench, Some([0.0, 1.0]), 0.2);
    let file = hdf5::File::open_rw(bench.path("grid.h5")).unwrap();
    file.new_dataset_builder().with_data(&[1.0, 0.0]).create("window_lead").unwrap();
    drop(file);
    bench.fails(line, VISCOUS, 2, "/window_lead needs one number");
}

#[test]
fn stored_files_with_windows_open_in_every_stage() {
    let (bench, folder) = (Bench::with("fan"), project("tests/fixtures/version-2/windows"));
    for (name, windows) in [("line", 3.0), ("plane", 3.0), ("graded", 2.0)] {
        for stage in ["forward", "dual"] {
            std::fs::copy(folder.join(format!("{name}-{stage}.h5")), bench.path(&format!("{stage}.h5")))
                .unwrap();
        }
        let stored = bench.json("estimate forward.h5 dual.h5 -o estimate.h5", "");
        bench.json("dual forward.h5 -o own.h5", "");
        let own = bench.json("estimate forward.h5 own.h5 -o again.h5", "");
        assert!(number(&stored, "windows") == windows);
        assert_near(number(&own, "value"), number(&stored, "value"), 1e-10);
        assert!(
            bench.json("adapt estimate.h5 -o grid.h5", "adapt.mesh=local")["uniform_cells"].as_u64()
                > stored["uniform_cells"].as_u64()
        );
    }
}

#[test]
fn cells_are_not_merged_where_that_would_give_a_smooth_compression_a_viscosity() {
    let bench = Bench::with("moving-shock");
    let problem = r#"
        equation.kind = "burgers"
        initial.u = "-4.076 + 19.61 * sin(2 * pi * x / 5000)"
        boundary = { left = "periodic", right = "periodic" }
        domain = { x = [0, 5000], end_time = 152.0 }
        goal.interior = "u^2 * exp(-((x - 2716.0) / 732.7)^2)"
    "#;
    bench.write("problem.toml", problem);
    let (outcome, _) = study(&bench, 2e4, "");
    assert_covers(&outcome, 55_794_595.46);
    for level in &outcome["levels"].as_array().unwrap()[1..] {
        assert!(number(level, "eta_bar_coarse") < 2e3, "{level}");
    }
}

#[test]
fn a_graded_start_takes_the_error_of_first_order_out_of_a_dam_break() {
    // Ritter's solution gives the goal.
    let changes = "domain.x=[0, 10];initial.h=if(x < 3.746, 0.006115, 0);initial.v=if(x < 3.746, 0.09751, 0);\
                   domain.end_time=7.61;goal.right_flux.h=0;goal.final=q * (2.633 < x < 6.895)";
    let (bench, exact) = (Bench::with("dry-dam-break"), 0.002_426_689_584);
    let (outcome, last) = study(&bench, 3e-7, changes);
    assert_covers(&outcome, exact);
    let level = outcome["levels"].as_array().unwrap().len() - 1;
    let leads = bench.read(&format!("study/level-{level}/forward.h5"), "window_lead");
    assert!(leads[0] == level as f64 && leads[leads.len() - 1] == 0.0);
    assert!(leads.windows(2).all(|pair| (0.0..=1.0).contains(&(pair[0] - pair[1]))));

    let cells = format!("domain.cells={}", last["uniform_cells"]);
    let uniform = bench.estimate(&format!("{changes};scheme.shocks=none;{cells}"));
    assert!((number(&last, "value") - exact).abs() < 0.1 * (number(&uniform, "value") - exact).abs());
    assert!(number(&last, "steps") < 2.0 * number(&uniform, "steps"));
}

#[test]
fn a_front_is_not_smeared_where_its_dual_is_constant() {
    let changes = "equation.manning=0.03;domain.x=[0, 2000];initial.h=if(x < 1000, 6, 0);domain.end_time=60;\
                   goal.right_flux.h=0;goal.final=h * (1200 < x < 1500)";
    let (outcome, _) = study(&Bench::with("dry-dam-break"), 1.0, changes);
    for level in &outcome["levels"].as_array().unwrap()[1..] {
        assert!(number(level, "eta_bar_coarse") < 0.02 * number(level, "eta_bar"), "{level}");
    }
}

#[test]
fn a_strong_contact_that_the_goal_no_longer_feels_keeps_its_cells() {
    let changes = "domain.x=[0, 0.5];domain.end_time=5.479e-5;initial.rho=if(x < 0.2483, 10.29, 1.698);\
                   initial.v=if(x < 0.2483, 44.32, -75.19);initial.p=if(x < 0.2483, 789100, 4912000);goal.final=0;\
                   goal.interior=p * exp(2 * sin(4 * pi * x + 2.56)) * (2.6125e-5 < t < 3.8555e-5)";
    let (outcome, last) = study(&Bench::with("sod"), 7e-3, changes);
    assert_covers(&outcome, 61.996_742_19);
    assert!(number(&last, "cells") < 0.2 * number(&last, "uniform_cells"));
}

#[test]
fn a_narrow_weight_in_a_wide_plane_gets_fine_cells_only_on_its_way() {
    let bench = Bench::new();
    bench.write(
        "problem.toml",
        r#"equation = { kind = "scalar", flux = ["u", "0.5 * u"] }
           domain = { x = [0, 20], y = [0, 20], end_time = 1 }
           initial.u = "exp(-((x - 6)^2 + (y - 7)^2) / 4)"
           boundary = { left = { u = 0 }, bottom = { u = 0 }, right = "outflow", top = "outflow" }
           goal.final = "u * exp(-((x - 7)^2 + (y - 7.5)^2) / 0.04)""#,
    );
    let (outcome, last) = study(&bench, 1e-6, "");
    // The two bells end up on each other.
    assert_covers(&outcome, std::f64::consts::PI / (0.25 + 25.0));
    assert!(outcome["levels"][0]["resolved"] == false && number(&outcome["levels"][0], "cells") < 50.0);
    assert!(number(&last, "cells") < 0.1 * number(&last, "uniform_cells"));
}

#[test]
fn the_lag_of_a_tip_counts_where_the_goal_ends_just_behind_it() {
    // The values stand still for three levels, until the computed tip has passed the edge. Ritter's solution gives the goal.
    let changes = "domain.x=[0, 2000];initial.h=if(x < 602.3, 12.31, 0);initial.v=if(x < 602.3, 0.8131, 0);\
                   domain.end_time=44.55;goal.right_flux.h=0;goal.final=h * (661.6 < x < 1514.4)";
    assert_covers(&study(&Bench::with("dry-dam-break"), 0.8, changes).0, 1_660.251_113);
}

#[test]
fn what_fronts_hide_at_the_end_falls_although_a_contact_is_strong() {
    let changes = "domain.x=[0, 0.5];domain.end_time=1.314e-4;initial.rho=if(x < 0.2794, 1.798, 9.65);\
                   initial.v=if(x < 0.2794, 66.26, 297.8);initial.p=if(x < 0.2794, 3555000, 422900);\
                   goal.final=p * exp(2 * sin(4 * pi * x + 4.233))";
    assert_covers(&study(&Bench::with("sod"), 250.0, changes).0, 2_362_267.419);
}
