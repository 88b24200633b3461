//! Flows in two dimensions, against closed forms.

use crate::bench::{Bench, assert_covers, assert_near, number, project, wait_until};
use serde_json::Value;

const SMOOTH: &str = "scheme.shocks=none";
const STEADY: &str = "scheme.stepping=implicit;scheme.steps=1";
/// A square whose lines are all bent, but whose opposite sides match.
const WAVY: &str = r#"map = { x = "xi + 0.06 * sin(2 * pi * eta)", y = "eta + 0.05 * sin(2 * pi * xi)" }"#;
const WALLS: &str = r#"boundary = { left = "wall", right = "wall", bottom = "wall", top = "wall" }"#;

fn holding(text: &str) -> Bench {
    let bench = Bench::with("bend");
    bench.write("problem.toml", text);
    bench
}

/// The error of J_h on a level, and the share of it that η finds.
fn error_and_effectivity(bench: &Bench, changes: &str) -> (f64, f64) {
    let level = bench.estimate(changes);
    let error = bench.exact() - number(&level, "goal");
    (error, number(&level, "eta") / error)
}

#[test]
fn a_smooth_goal_converges_at_order_2p_plus_1_and_eta_finds_its_error() {
    let bench = Bench::with("plane-wave");
    for (degree, cells) in [(1, 24), (2, 12), (3, 8), (4, 6)] {
        let [(coarse, _), (fine, effectivity)] = [cells, 2 * cells].map(|cells| {
            error_and_effectivity(
                &bench,
                &format!("scheme.degree={degree};{SMOOTH};domain.cells=[{cells}, {cells}]"),
            )
        });
        assert!((coarse / fine).log2() > f64::from(2 * degree) + 0.7, "{degree}: {coarse}, {fine}");
        assert_near(effectivity, 1.0, 0.05);
    }
}

#[test]
fn the_solution_converges_at_order_p_plus_1_on_a_bent_mesh() {
    let text = std::fs::read_to_string(project("data/plane-wave/problem.toml")).unwrap();
    let bench = holding(&text.replace("x = [0, 1]\ny = [0, 1]", WAVY));
    for degree in 1..=4 {
        let [coarse, fine] = [16, 32].map(|cells| {
            let goal = "goal.final=(u1 - sin(2 * pi * (x + 2 * y - sqrt(5) * 0.1)))^2;domain.end_time=0.1";
            number(
                &bench.forward(&format!(
                    "scheme.degree={degree};{SMOOTH};domain.cells=[{cells}, {cells}];{goal}"
                )),
                "goal",
            )
        });
        assert!(0.5 * (coarse / fine).log2() > f64::from(degree) + 0.7, "{degree}: {coarse}, {fine}");
    }
}

#[test]
fn eta_finds_the_error_of_the_force_on_a_curved_wall() {
    let bench = Bench::with("supersonic-vortex");
    for degree in 1..=3 {
        let changes = format!("scheme.degree={degree};{SMOOTH};{STEADY};domain.cells=[16, 4]");
        assert_near(error_and_effectivity(&bench, &changes).1, 1.0, 0.05);
    }
}

#[test]
fn eta_finds_most_of_the_error_behind_a_reflected_shock() {
    let changes = format!("scheme.degree=1;scheme.shocks=viscosity;{STEADY};domain.cells=[40, 10]");
    assert_near(error_and_effectivity(&Bench::with("shock-reflection"), &changes).1, 1.0, 0.25);
}

#[test]
fn a_uniform_stream_stays_uniform_on_curved_cells() {
    let state = "{ rho = 1.2, vx = 0.4, vy = -0.3, p = 0.9 }";
    for (shape, sides) in
        [(WAVY, "left right bottom top"), ("mesh = 'bend.msh'", "inflow outflow banks pier")]
    {
        let sides: String = sides.split(' ').map(|side| format!("boundary.{side} = {state}\n")).collect();
        let bench = holding(&format!(
            "equation.kind = 'euler'\ndomain = {{ {shape}, end_time = 0.3, cells = 30 }}\ninitial = {state}\n{sides}\
             goal.final = '(rho - 1.2)^2 + (vx - 0.4)^2 + (vy + 0.3)^2'"
        ));
        for degree in 0..=4 {
            assert_near(
                number(&bench.forward(&format!("scheme.degree={degree};scheme.shocks=viscosity")), "goal"),
                0.0,
                1e-23,
            );
        }
    }
}

/// A hill of this height on a slope, as an ESRI ASCII grid that covers the bent square.
fn hill(height: f64) -> String {
    let row = |row: u8| {
        let bed = |column: u8| {
            let [x, y] = [column, 28 - row].map(|pixels| 0.05 * f64::from(pixels) - 0.2);
            format!("{:.4} ", 0.1 * x + height * (-20.0 * ((x - 0.5).powi(2) + (y - 0.4).powi(2))).exp())
        };
        (0..29).map(bed).collect::<String>() + "\n"
    };
    "ncols 29\nnrows 29\nxllcenter -0.2\nyllcenter -0.2\ncellsize 0.05\nNODATA_value -9999\n".to_string()
        + &(0..29).map(row).collect::<String>()
}

fn lake() -> Bench {
    let bench = holding(&format!(
        "equation = {{ kind = 'shallow-water', bed.raster = 'bed.asc' }}\ndomain = {{ {WAVY}, end_time = 0.2, cells = [9, 7] }}\n\
         initial = {{ surface = 0.5, vx = 0, vy = 0 }}\n{WALLS}\ngoal.final = 'qx^2 + qy^2'"
    ));
    bench.write("bed.asc", hill(0.3));
    bench
}

#[test]
fn still_water_stays_still_over_a_raster_and_round_an_island() {
    let bench = lake();
    for degree in 0..=4 {
        assert_near(
            number(&bench.forward(&format!("scheme.degree={degree};scheme.shocks=viscosity")), "goal"),
            0.0,
            1e-26,
        );
    }
    bench.write("bed.asc", hill(0.8));
    assert_near(number(&bench.forward("scheme.degree=0"), "goal"), 0.0, 1e-26);
}

#[test]
fn water_that_runs_over_dry_land_keeps_its_mass_and_gains_the_rain() {
    let bench = lake();
    let dam = "scheme.degree=0;initial.surface=if(x < 0.3, 0.5, 0);equation.manning=0.03;goal.final=h";
    let [first, last] = ["domain.end_time=1e-12", "domain.end_time=2;equation.rain=0.01"]
        .map(|more| number(&bench.forward(&format!("{dam};{more}")), "goal"));
    assert_near(last - first, 0.02, 1e-9);
}

#[test]
fn a_slanting_channel_finds_its_normal_depth_and_the_gradient_of_that() {
    // It is 10 m wide, and runs in the direction (0.8, 0.6).
    let bench = holding(
        r#"
        constants = { n = 0.03, flow = 2 }
        equation = { kind = "shallow-water", bed = "-0.001 * (0.8 * x + 0.6 * y)", manning = "n" }
        domain = { map = { x = "80 * xi - 6 * eta", y = "60 * xi + 8 * eta" }, end_time = 10 }
        initial = { steady = true, h = 1, vx = 0, vy = 0 }
        boundary = { left = { qn = "-flow" }, right = "normal-depth", bottom = "wall", top = "wall" }
        goals.depth.gauge = { x = 37, y = 34, peak = "h" }
        goals.discharge.outflux.right.h = 0.1
        gradient.constants = ["n", "flow"]
        "#,
    );
    let goals = &bench.json("study problem.toml -o study --tolerance 1e-6", "")["goals"];
    let depth = (2.0 * 0.03 / 0.001f64.sqrt()).powf(0.6);
    assert_covers(&goals["depth"], depth);
    assert_covers(&goals["discharge"], 20.0);
    assert_near(number(&goals["depth"]["gradient"]["n"], "value"), 0.6 * depth / 0.03, 1e-3);
    assert_near(number(&goals["discharge"]["gradient"]["flow"], "value"), 10.0, 1e-4);
}

#[test]
fn a_gradient_by_the_shape_of_a_wall_matches_differences() {
    let bench = Bench::with("gaussian-bump");
    let with = |height: f64| {
        format!(
            "constants.height={height};domain.y=['height * exp(-4 * x^2)', 0.8];initial.steady=false;scheme.degree=2;{SMOOTH};\
             domain.cells=[12, 4];scheme.steps=90"
        )
    };
    let [ahead, behind] = [0.0601, 0.0599].map(|height| number(&bench.forward(&with(height)), "goal"));
    let level = bench.estimate(&format!("{};gradient.constants=['height']", with(0.06)));
    assert_near(number(&level["gradient"]["height"], "value") * 2e-4 / (ahead - behind), 1.0, 1e-5);
}

#[test]
fn water_from_formulas_agrees_with_the_law() {
    let rest = format!(
        "domain = {{ {WAVY}, end_time = 0.1 }}\n{WALLS}\ngoal.final = 'h^2 * x'\ninitial = {{ h = '1 + 0.05 * x * y', qx = 0, qy = 0 }}"
    );
    let system = r#"
        kind = "system"
        variables = ["h", "qx", "qy"]
        positive = ["h"]
        flux = { h = ["qx", "qy"], qx = ["qx^2 / h + 4.905 * h^2", "qx * qy / h"], qy = ["qx * qy / h", "qy^2 / h + 4.905 * h^2"] }"#;
    let [law, own] = ["kind = 'shallow-water'", system].map(|equation| {
        holding(&format!("{rest}\n[equation]\n{equation}"))
            .estimate(&format!("scheme.degree=2;{SMOOTH};domain.cells=[10, 10]"))
    });
    assert_near(number(&own, "value"), number(&law, "value"), 1e-7);
}

#[test]
fn implicit_steps_reach_cfl_numbers_in_the_hundreds() {
    // The stream carries the inflow through the square in one unit of time.
    let bench = holding(
        r#"
        equation = { kind = "scalar", flux = ["u", "0.3 * u"] }
        domain = { x = [0, 1], y = [0, 1], end_time = 300, cells = [12, 12] }
        initial.u = "sin(-x / 50)"
        boundary = { left.u = "sin(t / 50)", right = "outflow", bottom = "periodic", top = "periodic" }
        goal.outflux.right = "t / 300"
        "#,
    );
    let level = bench.estimate(&format!("scheme.degree=1;{SMOOTH};scheme.stepping=implicit;scheme.steps=15"));
    let exact = (2500.0 * (5.98f64.sin() + 0.02f64.sin()) - 15000.0 * 5.98f64.cos()) / 300.0;
    assert!(number(&level, "min_cfl") > 200.0);
    // Such long steps lose an order, so η finds 6/7 of their error.
    assert_near(number(&level, "eta") / (exact - number(&level, "goal")), 1.0, 0.2);
}

#[test]
fn thin_cells_do_not_shorten_the_steps_of_a_flow_along_them() {
    let bench = Bench::with("rotation");
    let steps = |width: f64| {
        bench.forward(&format!("equation.flux=['u', 0];domain.y=[0, {width}];domain.cells=[10, 10]"))["steps"]
            .clone()
    };
    assert_eq!(steps(0.01), steps(1.0));
}

#[test]
fn the_steps_of_a_linear_law_follow_the_waves_in_each_cell() {
    // A wave along x crosses ten cells, and one along the diagonal as many in each direction.
    let bench = Bench::with("rotation");
    let steps = |flux: &str| {
        number(
            &bench.forward(&format!("equation.flux={flux};scheme.degree=2;domain.cells=[10, 10]")),
            "steps",
        )
    };
    assert_near(steps("['u', 0]"), 0.5 * steps("['u', 'u']"), 1.0);
}

#[test]
fn fast_waves_in_coarse_cells_do_not_shorten_the_steps_of_a_local_mesh() {
    // The flow is fastest in the corners, which the goal does not feel.
    let near_centre =
        "initial.u=exp(-100 * ((x - 0.3)^2 + y^2));goal.final=u * exp(-100 * (x^2 + (y - 0.3)^2))";
    let outcome = Bench::with("rotation").json("study problem.toml --tolerance 1e-3 -o out", near_centre);
    let last = outcome["levels"].as_array().unwrap().last().unwrap();
    assert!(
        2.0 * number(last, "cells") < number(last, "uniform_cells") && number(last, "min_cfl") > 0.085,
        "{last}"
    );
    assert_covers(&outcome, std::f64::consts::PI / 200.0);
}

#[test]
fn a_mesh_that_damps_an_entering_train_away_is_not_resolved() {
    let bench = holding(
        r#"
        equation = { kind = "scalar", flux = ["u", 0] }
        domain = { x = [0, 1], y = [0, 0.1], end_time = 2 }
        initial.u = 0
        boundary = { left.u = "sin(16 * pi * t)^3", right = "outflow", bottom = "wall", top = "wall" }
        goal.final = "u^2 * (x > 0.5)"
        "#,
    );
    assert_eq!(bench.estimate(&format!("scheme.degree=1;{SMOOTH};domain.cells=[6, 2]"))["resolved"], false);
    assert_covers(&bench.json("study problem.toml -o study --tolerance 5e-3", ""), 0.05 * 5.0 / 16.0);
}

#[test]
fn a_single_thread_recomputes_a_mesh_of_middling_size() {
    let bench = Bench::with("vortex");
    bench.shell(
        "export RAYON_NUM_THREADS=1
         forward problem.toml -o f.h5 --set scheme.degree=2 --set scheme.shocks=none --set domain.cells=[28,28] \
           --set domain.end_time=0.3 --set output.storage=checkpoints
         timeout 60 dual f.h5 -o d.h5",
    );
    assert_eq!(bench.read("d.h5", "t_saved"), bench.read("f.h5", "t_saved"));
}

#[test]
fn neither_threads_nor_checkpoints_change_a_result() {
    let bench = Bench::with("vortex");
    let run = |threads: usize, storage: &str| -> (Vec<u8>, Value) {
        bench.shell(&format!(
            "export RAYON_NUM_THREADS={threads}
             forward problem.toml -o f.h5 --set scheme.degree=2 --set scheme.shocks=viscosity --set domain.cells=[45,45] \
               --set domain.end_time=0.3 --set output.storage={storage}
             dual f.h5 -o d.h5"
        ));
        (bench.bytes("d.h5"), bench.json("estimate f.h5 d.h5 -o e.h5", ""))
    };
    let (one, three, sparse) = (run(1, "full"), run(3, "full"), run(2, "checkpoints"));
    assert!(one.0 == three.0);
    assert_eq!(one.1["value"], sparse.1["value"]);
}

#[test]
fn a_killed_dual_continues_to_the_same_bytes() {
    let more = "constants.a=1;goal.gauge={ x = 0.1, y = 0.5, integral = 'a * u' };gradient.constants=['a']";
    for (problem, changes) in [
        ("rotation", format!("scheme.degree=2;{SMOOTH};domain.cells=[50, 50];{more}")),
        ("sod", "scheme.degree=2;scheme.shocks=viscosity;domain.cells=900;output.storage=full".into()),
    ] {
        let bench = Bench::with(problem);
        bench.forward(&changes);
        bench.json("dual forward.h5 -o whole.h5", "");
        let mut run = bench.command("dual forward.h5 -o dual.h5 --quiet").spawn().unwrap();
        let journal = bench.path("dual.h5.resume");
        let length = || journal.metadata().map_or(0, |journal| journal.len());
        wait_until(|| length() > 0);
        std::thread::sleep(std::time::Duration::from_millis(100));
        run.kill().unwrap();
        run.wait().unwrap();
        assert!(length() > 1000 && !bench.path("dual.h5").exists(), "{problem}");
        bench.json("dual forward.h5 -o dual.h5", "");
        assert!(bench.bytes("dual.h5") == bench.bytes("whole.h5") && !journal.exists(), "{problem}");
    }
}

#[test]
fn the_outflux_of_a_line_is_the_flux_at_its_right_end_less_that_at_its_left() {
    let bench = Bench::with("sod");
    let of = |goal: &str| number(&bench.forward(goal), "goal");
    assert_near(
        of("goal.outflux={ left = { momentum = 1 }, right = { momentum = 2 } }"),
        of("goal.left_flux={ momentum = -1 };goal.right_flux={ momentum = 2 }"),
        1e-14,
    );
}

#[test]
fn bad_shapes_rasters_and_sizes_are_refused() {
    const RUN: &str = "forward problem.toml -o f.h5";
    let bench = lake();
    bench.fails(RUN, "domain.map.x=xi + 0.3 * sin(2 * pi * xi)", 2, "inverted");
    bench.fails(RUN, "domain.map.x=2 * xi", 2, "does not cover the domain");
    bench.fails(
        RUN,
        "domain.cells=[3000, 3000];scheme.degree=4;scheme.stepping=implicit;scheme.steps=1",
        2,
        "memory",
    );
    bench.fails(RUN, "goal.gauge={ x = 2, y = 0, peak = 'h' }", 2, "outside the domain");
    bench.write("bed.asc", hill(0.3).replace("0.3500", "-9999"));
    bench.fails(RUN, "", 2, "hole within the domain, at x = 0.5, y = 0.4");
    let bench = Bench::with("bend");
    bench.fails(RUN, "boundary.peir=wall", 2, "pier");
    bench.write("problem.toml", bench.text("problem.toml").replace("pier = \"wall\"", ""));
    bench.fails(RUN, "", 2, "boundary.pier");
    let mesh = bench.text("bend.msh");
    bench.write("bend.msh", &mesh[..mesh.len() / 2]);
    bench.fails(RUN, "", 2, "cut short");
}

#[test]
fn stored_files_of_a_plane_still_open() {
    let bench = Bench::new();
    bench.shell(&format!("cp '{}'/* .", project("tests/fixtures/version-2/plane").display()));
    bench.json("dual forward.h5 -o new.h5", "");
    // A lake of the level 1 over the bed x / 4, on a unit square of two triangles.
    for dual in ["dual.h5", "new.h5"] {
        assert_near(
            number(&bench.json(&format!("estimate forward.h5 {dual} -o other.h5"), ""), "value"),
            0.875,
            1e-13,
        );
    }
    assert_eq!(bench.json("adapt estimate.h5 -o new.h5", "")["cells"], 24);
    assert_near(
        number(&bench.json("forward problem.toml --grid grid.h5 -o new.h5", ""), "goal"),
        0.875,
        1e-13,
    );
}

#[test]
fn a_sweep_that_gives_back_its_room_finds_the_same_value() {
    // Each state of the finer mesh takes over 16 MB.
    let [small, large] = [60, 146].map(|across| {
        let changes = format!("domain.cells=[{across}, {across}];domain.end_time=0.006;scheme.degree=4;scheme.shocks=none;scheme.time_order=3");
        Bench::with("vortex").estimate(&changes)
    });
    assert_covers(&small, number(&large, "value"));
    assert!(large["resolved"] == true && number(&large, "error_bar") < number(&small, "error_bar"));
}
