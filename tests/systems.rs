//! Gas dynamics, shallow water and linear systems.

use crate::bench::{Bench, assert_covers, assert_near, number};

const FORWARD: &str = "forward problem.toml -o forward.h5";
const IMPLICIT: &str = "scheme.stepping=implicit;scheme.cfl=3";

/// The last state, cell by cell.
fn last(bench: &Bench, m: usize) -> Vec<Vec<f64>> {
    let (u, cells) = (bench.read("forward.h5", "u"), bench.read("forward.h5", "x").len());
    u[u.len() - cells * m..].chunks(m).map(Vec::from).collect()
}

#[test]
fn riemann_problems_reach_their_star_states_under_every_flux() {
    // The pressure and velocity of Toro's book, and a place between the outer waves.
    for (problem, x, p, v) in [
        ("sod", 0.6, 0.30313, 0.92745),
        ("near-vacuum", 0.5, 0.00189, 0.0),
        ("blast-right", 0.55, 460.894, 19.5975),
        ("blast-left", 0.45, 46.0950, -6.19633),
        ("collision", 0.6, 1691.64, 8.68975),
    ] {
        for scheme in ["scheme.flux=hllc", "scheme.flux=hll", "scheme.flux=rusanov", IMPLICIT] {
            let bench = Bench::with(problem);
            bench.forward(&format!("{scheme};domain.cells=500"));
            let [rho, momentum, energy] = last(&bench, 3)[(500.0 * x) as usize][..] else { unreachable!() };
            assert_near(0.4 * (energy - 0.5 * momentum * momentum / rho), p, 0.015 * p + 0.005);
            assert_near(momentum / rho, v, 0.015 * v.abs() + 0.02);
        }
    }
}

#[test]
fn still_water_and_gas_at_rest_stay_at_rest() {
    let walls =
        "initial.steady=false;boundary.left=wall;boundary.right=wall;domain.end_time=5;domain.cells=37";
    for (problem, m, rest) in [
        ("river-bump", 2, "equation.bed=0.1 * sin(x) + 0.1 * (x > 7);initial.surface=0.5"),
        // Islands, and a shore inside a cell.
        ("river-bump", 2, "equation.bed=sin(x);initial.surface=0.3"),
        ("river-bump", 2, "equation.bed=x / 100;boundary.left=outflow;boundary.right={ h = 0.08 }"),
        ("nozzle", 3, "equation.area=2 + sin(5 * x) + (x > 1);initial.rho=1 + x"),
        ("nozzle", 3, "boundary.left={ total_pressure = 1, total_density = 1 };boundary.right={ p = 1 }"),
    ] {
        for stepping in
            ["scheme.degree=0", IMPLICIT, "scheme.degree=1", &format!("scheme.degree=1;{IMPLICIT}")]
        {
            let bench = Bench::with(problem);
            bench.forward(&format!("{walls};{rest};{stepping}"));
            for (end, start) in last(&bench, m).concat().iter().zip(bench.read("forward.h5", "u")) {
                assert_near(*end, start, 1e-13);
            }
        }
    }
}

#[test]
fn the_units_of_a_duct_do_not_matter() {
    let (bench, steady) = (Bench::with("nozzle"), "scheme.degree=1;scheme.stepping=implicit;scheme.steps=1");
    let goal = |scale: f64| {
        number(&bench.forward(&format!("{steady};equation.area={scale} * (1 + 2.2 * (x - 1.5)^2)")), "goal")
    };
    assert_near(goal(1e-6), goal(1e6), 1e-9);
}

#[test]
fn a_steady_start_may_flood_a_dry_bed_and_outrun_its_tailwater() {
    // Over the crest the flow is critical, which fixes the depth upstream (SWASHES, transcritical without a jump).
    let weir = "boundary.left.q=1.53;goal.final=h * (x < 5) / 5;goal.interior=0;scheme.stepping=implicit;scheme.steps=1";
    for start in ["initial.surface=0.66;boundary.right.h=0.66", "initial.surface=-1;boundary.right=outflow"] {
        for degree in [0, 1] {
            let changes = format!("{weir};{start};scheme.degree={degree};domain.cells=200");
            assert_near(
                number(&Bench::with("river-bump").forward(&changes), "goal"),
                1.014447,
                [0.02, 1e-3][degree],
            );
        }
    }
}

#[test]
fn a_moving_shore_keeps_the_order_of_either_degree_and_makes_no_fast_film() {
    let bench = Bench::with("bowl");
    for (degree, cfl, order) in [(0, 0.8, 0.75), (1, 0.35, 1.75)] {
        let error = |cells: u32| {
            let figures = bench.estimate(&format!("scheme.degree={degree};domain.cells={cells}"));
            assert_covers(&figures, bench.exact());
            assert!(figures["front"] == true && number(&figures, "error_bar") * f64::from(cells) < 40.0);
            // No true wave is faster than 3.8.
            assert!(
                number(&figures, "steps") < 2.0 * 1.3 * 3.8 * f64::from(cells) / (4.0 * cfl),
                "{figures}"
            );
            (number(&figures, "goal") - bench.exact()).abs()
        };
        assert!(error(80) / error(320) > 4f64.powf(order), "{degree}");
    }
}

#[test]
fn implicit_steps_give_way_to_explicit_ones_where_a_front_defeats_them() {
    for degree in [0, 1] {
        let bench = Bench::with("dry-dam-break");
        let steps = "scheme.stepping=implicit;scheme.steps=30;domain.cells=160";
        assert_covers(&bench.estimate(&format!("{steps};scheme.degree={degree}")), bench.exact());
    }
}

#[test]
fn a_flood_over_a_dry_bed_keeps_its_water_and_a_depth_that_is_not_negative() {
    let dry = "initial.steady=false;initial.surface=-1;boundary.right=wall;boundary.left.q=0.3 * (t > 2);domain.end_time=30";
    let bench = Bench::with("river-bump");
    let inflow = number(&bench.estimate(&format!("{dry};goal.interior=0;goal.left_flux.h=1")), "goal");
    assert!(bench.read("forward.h5", "u").iter().step_by(2).all(|&h| h >= 0.0));
    assert_near(last(&bench, 2).iter().map(|cell| 0.5 * cell[0]).sum(), inflow, 1e-11);
    assert_near(inflow, 0.3 * 28.0, 0.1);
}

#[test]
fn the_steady_start_is_the_steady_flow_and_stays() {
    let (nozzle, river) = (Bench::with("nozzle"), Bench::with("river-bump"));
    let steady = "domain.cells=600;scheme.stepping=implicit;scheme.steps=2";
    let flow = nozzle.estimate(&format!("{steady};goal.interior=0;goal.right_flux.rho=1"));
    assert_near(number(&flow, "value"), 0.684_731_5, 2e-5);
    let shock = last(&nozzle, 3).windows(2).position(|cells| cells[1][0] > 1.2 * cells[0][0]).unwrap();
    assert_near(shock as f64 / 200.0, 2.099_330_6, 0.015);
    let depth = river.estimate(&format!("{steady};goal.interior=h * (x < 5) / 5"));
    assert_near(number(&depth, "value"), 0.413_735_7, 3e-5);
    assert_covers(&depth, 0.413_735_7);
    let u = river.read("forward.h5", "u");
    assert!(u[..1200].iter().zip(&u[2400..]).all(|(start, end)| (start - end).abs() < 1e-12));
}

#[test]
fn newton_converges_at_cfl_numbers_in_the_hundreds() {
    let pulse =
        "boundary.right.p=0.6784 * (1 + 0.02 * bump((t - 50) / 40));domain.end_time=100;domain.cells=200";
    let figures = Bench::with("nozzle").forward(&format!("{pulse};scheme.stepping=implicit;scheme.cfl=300"));
    assert!(number(&figures, "steps") < 60.0);
}

#[test]
fn the_dual_gives_the_goals_derivative_for_each_system_and_boundary() {
    const CELLS: usize = 60;
    // The perturbed input, which variable it moves, and the conserved change per unit of it.
    let gas = (
        "density-wave",
        "equation.area=1 + 0.3 * sin(2 * pi * x);initial.rho=1;initial.v=0.3",
        "p",
        2,
        2.5,
        "p * v * x",
        "rho",
    );
    let water = (
        "dam-break",
        "domain.x=[0, 1];equation.gravity=1;equation.bed=0.1 * sin(2 * pi * x)",
        "h",
        0,
        1.0,
        "v^2 + h * x",
        "q",
    );
    let sound = ("acoustics", "initial.u2=0.1", "u1", 0, 1.0, "u1 * u2 * x", "u2");
    let shared = [["wall"; 2], ["outflow"; 2], ["periodic"; 2]];
    for ((problem, setting, input, variable, gain, goal, flux), own) in [
        (
            gas,
            &[
                ["{ rho = 1, v = 0.3, p = '1 + t / 9' }", "{ p = 0.9 }"],
                ["{ total_pressure = 1.1, total_density = 1.1 }", "{ v = 0.25 }"],
                ["{ rho = 1, v = 0.4 }", "{ rho = 0.95 }"],
                ["{ rho = 1.1, p = 1.1 }", "outflow"],
            ][..],
        ),
        (
            water,
            &[
                ["{ q = '0.3 + t / 9' }", "{ h = 0.9 }"],
                ["{ v = 0.2 }", "{ q = 0.1 }"],
                ["{ h = 1.1, v = 0.2 }", "{ surface = 1 }"],
            ],
        ),
        (sound, &[["{ u1 = 'sin(t)' }", "{ u1 = 1, u2 = 0 }"]]),
    ] {
        for ([left, right], stepping) in shared.iter().chain(own).flat_map(|sides| {
            ["explicit", "implicit", "implicit;scheme.degree=1;scheme.steps=20"].map(|steps| (sides, steps))
        }) {
            let bench = Bench::with(problem);
            if input == "h" {
                bench.write(
                    "problem.toml",
                    String::from_utf8(bench.bytes("problem.toml")).unwrap().replace("v = 0", "q = 0.2"),
                );
            }
            let common = format!(
                "{setting};boundary.left={left};boundary.right={right};goal.interior={goal};goal.final={goal};goal.left_flux.{flux}=t;\
                 goal.right_flux.{flux}=2;domain.cells={CELLS};domain.end_time=0.8;scheme.steps=160;scheme.stepping={stepping}"
            );
            let changes = |size: f64| format!("{common};initial.{input}=1 + {size} * (0.2 < x < 0.45)");
            let goal = |size: f64| number(&bench.forward(&changes(size)), "goal");
            let quotient = (goal(1e-6) - goal(-1e-6)) / 2e-6;
            bench.estimate(&changes(0.0));
            let phi = bench.read("dual.h5", "phi_initial");
            let sum: f64 = phi.chunks(phi.len() / CELLS).skip(12).take(15).map(|phi| phi[variable]).sum();
            assert!(
                (-gain * sum / CELLS as f64 - quotient).abs() < 1e-5,
                "{common}: {sum} against {quotient}"
            );
        }
    }
}

#[test]
fn on_smooth_flow_the_estimate_is_the_error() {
    let schemes = ["scheme.cfl=0.8", "dual.method=refined", "scheme.stepping=implicit"];
    // Implicit steps smear a narrow hump nine times as much, so those need more cells to get there.
    for (problem, schemes) in
        [("density-wave", &schemes[..]), ("simple-wave", &schemes[..2]), ("acoustics", &schemes[..2])]
    {
        for scheme in schemes {
            let bench = Bench::with(problem);
            let figures = bench.estimate(&format!("{scheme};domain.cells=320"));
            assert_near(number(&figures, "eta") / (bench.exact() - number(&figures, "goal")), 1.0, 0.1);
        }
    }
}

#[test]
fn unphysical_input_is_refused_with_its_cause() {
    for (problem, change, cause) in [
        ("sod", "initial.p=0.5 - x", "initial.p: must be positive"),
        ("sod", "initial.rho=0", "initial.rho: must be positive"),
        ("sod", "equation.gamma=1", "above 1"),
        ("sod", "equation.area=x", "equation.area: must be positive"),
        ("sod", "equation.bed=0", "equation.bed: unknown key"),
        ("sod", "scheme.flux=godunov", "hllc"),
        ("sod", "constants.p=1", "no constant may have that name"),
        ("sod", "goal.left_flux=1", "`rho`, `momentum`, `energy`"),
        ("sod", "boundary.left={ p = '1 - 10 * t' }", "boundary.left.p: must be positive"),
        ("sod", "boundary.left={ total_pressure = 1 }", "too few values"),
        ("sod", "initial.v=0.5;boundary.left={ p = 1 }", "too few values for the flow: 2 of the 3"),
        (
            "sod",
            "initial.v=0.5;boundary.right={ rho = 1, p = 0.1 }",
            "too many values for the flow: 1 of the 3",
        ),
        ("sod", "initial.v=5;boundary.right={ p = 0.1 }", "use \"outflow\""),
        ("dam-break", "initial.h=x - 1", "initial.h: must not be negative"),
        ("dam-break", "initial.q=0", "too many values"),
        ("dam-break", "initial.v=9;boundary.left={ q = 18 }", "too few values for the flow"),
        ("acoustics", "equation.matrix=[[0, 1], [-1, 0]]", "not hyperbolic"),
        ("acoustics", "equation.matrix=[[0, 1], [1]]", "square"),
        ("acoustics", "equation.matrix=[[1, 0], [0, 2]]", "too few values"),
        ("acoustics", "equation.matrix=[[1, 0], [0, -2]]", "do not fix the waves"),
    ] {
        Bench::with(problem).fails(FORWARD, change, 2, cause);
    }
    Bench::with("river-bump").fails(FORWARD, "boundary.right=wall;domain.cells=10", 1, "does not settle");
}

#[test]
fn on_the_showcases_the_adapted_grid_takes_a_tenth_of_the_steps_for_a_like_error() {
    for problem in ["nozzle-pulses", "river-flood"] {
        let bench = Bench::with(problem);
        let adapted =
            &bench.json("study problem.toml -o study", "scheme.degree=0;adapt.levels=[25,100]")["levels"][1];
        let uniform = bench.forward("domain.cells=100");
        let reference = number(&serde_json::from_slice(&bench.bytes("reference.json")).unwrap(), "computed");
        let error = |figures: &serde_json::Value| (number(figures, "goal") - reference).abs();
        assert!(
            10.0 * number(adapted, "steps") <= number(&uniform, "steps")
                && error(adapted) <= 1.5 * error(&uniform),
            "{problem}"
        );
    }
}

#[test]
fn the_number_of_threads_does_not_change_a_byte() {
    let bench = Bench::with("sod");
    let run = |threads: &str| {
        let mut forward = std::process::Command::new(crate::bench::program("forward"));
        forward.current_dir(bench.path("")).env("RAYON_NUM_THREADS", threads);
        let arguments =
            "problem.toml --cells 6000 --set domain.end_time=0.02 --set equation.area=1+x -q -o forward.h5";
        assert!(forward.args(arguments.split(' ')).status().unwrap().success());
        bench.bytes("forward.h5")
    };
    assert!(run("1") == run("3"));
}

#[test]
fn long_implicit_steps_through_a_flood_end_in_the_steady_flow_again() {
    for degree in [0, 1] {
        let bench = Bench::with("river-flood");
        let changes =
            format!("scheme.degree={degree};domain.cells=200;scheme.stepping=implicit;scheme.steps=90");
        bench.forward(&changes);
        let u = bench.read("forward.h5", "u");
        assert!(u.iter().all(|value| value.abs() < 1.0));
        assert_near(u[u.len() - 400], 0.413_735_7, 5e-3);
    }
}

#[test]
fn eta_sees_the_error_of_waves_that_only_diffuse() {
    let level =
        &Bench::with("relaxation").json("study problem.toml -o study", "adapt.levels=[20]")["levels"][0];
    assert_near(number(level, "eta") / (0.336_920_776_453_5 - number(level, "goal")), 1.0, 0.03);
}

#[test]
fn no_viscosity_smears_a_contact_whose_states_lie_on_a_curve() {
    let changes = "definitions.p=rho;domain.x=[0, 1];initial.rho=if(x < 0.4598, 0.3727, 0.5488);initial.y=if(x < 0.4598, 0.2172841, 0.47844384);\
                   domain.end_time=0.9383;goal.final=rho * v * x";
    let outcome = Bench::with("aw-rascle").json("study problem.toml --tolerance 8e-6 -o study", changes);
    assert_covers(&outcome, 0.061_183_785);
    let last = outcome["levels"].as_array().unwrap().last().unwrap();
    assert_near(number(last, "eta") / (0.061_183_785 - number(last, "goal")), 1.0, 0.03);
}

#[test]
fn a_shock_that_leaves_an_open_end_counts_only_if_the_goal_feels_its_reflection() {
    let study = |changes: &str| {
        let changes = format!("domain.end_time=0.45;{changes}");
        Bench::with("sod").json("study problem.toml --tolerance 2e-4 -o study", &changes)
    };
    let upstream = "goal.final=rho * bump((x - 0.4) / 0.2)";
    let [short, long] = [upstream, &format!("{upstream};domain.x=[0, 2]")].map(study);
    assert_covers(&short, number(&long, "value"));
    assert_eq!(short["levels"][0]["degree"], 2);
    // By the end time the reflection has come back as far as x = 0.94.
    assert_eq!(study("goal.final=p * bump((x - 0.85) / 0.15)")["levels"][0]["degree"], 1);
}
