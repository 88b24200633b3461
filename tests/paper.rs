//! The paper's problem, against its exact goal and the values of a separate implementation.

use crate::bench::{Bench, EXACT, EXACT_RESPONSE, RESPONSE, assert_covers, assert_near, number, project};

#[test]
fn uniform_explicit_runs_match_the_reference() {
    for (cells, steps, goal, eta_bar_k, eta_bar_h) in [
        (20, 1238, 1.692_760_56, 1.18e-3, 4.34e-2),
        (40, 2476, 1.719_597_72, 5.26e-4, 1.08e-2),
        (80, 4951, 1.726_109_10, 2.47e-4, 3.17e-3),
        (160, 9902, 1.727_716_91, 1.19e-4, 7.56e-4),
        (320, 19804, 1.728_119_03, 5.86e-5, 2.07e-4),
    ] {
        let figures = Bench::new().estimate(&format!("domain.cells={cells}"));
        assert_eq!(figures["steps"], steps);
        assert_near(number(&figures, "goal"), goal, 1e-8);
        assert_near(number(&figures, "eta_bar_k") / eta_bar_k, 1.0, 0.05);
        assert_near(number(&figures, "eta_bar_h") / eta_bar_h, 1.0, 0.05);
        assert_near(number(&figures, "eta") / (EXACT - goal), 1.15, 0.35);
        assert_covers(&figures, EXACT);
    }
}

#[test]
fn the_time_part_is_first_order_in_k_and_the_space_part_second_order_in_h() {
    let run =
        |cells: u32, steps: u32| Bench::new().estimate(&format!("domain.cells={cells};scheme.steps={steps}"));
    let base = run(20, 4000);
    for (finer, orders) in [(run(20, 8000), [1.0, 0.0]), (run(40, 4000), [0.0, 2.0])] {
        for (key, order) in ["eta_bar_k", "eta_bar_h"].into_iter().zip(orders) {
            assert_near((number(&base, key) / number(&finer, key)).log2(), order, 0.1);
        }
    }
}

#[test]
fn the_examples_take_the_reference_numbers_of_steps() {
    for (changes, steps) in [
        ("adapt.levels=[20,40];adapt.time_tolerance_factor=1;adapt.strategy=implicit", 1238.0),
        ("adapt.levels=[20,40];adapt.time_tolerance_factor=1", 469.0),
        ("adapt.levels=[20,320]", 4051.0),
        ("adapt.levels=[20,320];adapt.time_tolerance_factor=1", 1709.0),
    ] {
        let last = &Bench::new().json("study problem.toml -o study", changes)["levels"][1];
        assert_near(number(last, "steps") / steps, 1.0, 0.02);
        assert!(number(last, "max_cfl") > 400.0);
        assert_covers(last, EXACT);
    }
}

#[test]
fn the_inflow_table_is_what_its_program_prints() {
    let printed = std::process::Command::new("python3")
        .arg(project("data/perturbed-shock/inflow.py"))
        .output()
        .unwrap();
    let numbers =
        |text: Vec<u8>| String::from_utf8(text).unwrap().split([',', '\n']).flat_map(str::parse).collect();
    let [fresh, stored]: [Vec<f64>; 2] = [printed.stdout, Bench::new().bytes("inflow.csv")].map(numbers);
    assert_eq!(fresh.len(), stored.len());
    fresh.iter().zip(&stored).for_each(|(fresh, stored)| assert_near(*fresh, *stored, 1e-14));
    assert!(stored.chunks(2).any(|row| row[0] == 14.5 && (row[1] - 1.031_389_477_5).abs() < 1e-10));
}

#[test]
fn steps_that_hide_the_pulses_are_flagged() {
    for steps in [1, 16] {
        let figures = Bench::new()
            .estimate(&format!("{RESPONSE};domain.cells=320;scheme.stepping=implicit;scheme.steps={steps}"));
        assert_eq!(figures["resolved"], false);
        assert_covers(&figures, EXACT_RESPONSE);
    }
}

#[test]
fn a_dual_four_times_as_fine_brings_the_effectivity_to_one() {
    for cells in [20, 40, 80] {
        let figures =
            Bench::new().estimate(&format!("domain.cells={cells};dual.method=refined;dual.refinement=4"));
        assert_near(number(&figures, "eta") / (EXACT - number(&figures, "goal")), 1.0, 0.03);
    }
}

#[test]
fn the_optimal_rule_takes_a_fifth_of_the_steps_for_no_more_error() {
    let [density, optimal] = ["density", "optimal"].map(|rule| {
        let bench = Bench::new();
        let changes = format!("adapt.levels=[20,320];adapt.strategy=implicit;adapt.rule={rule}");
        (
            bench.json("study problem.toml -o study", &changes)["levels"][1].clone(),
            bench.read("study/level-1/grid.h5", "t"),
        )
    });
    assert!(5.0 * number(&optimal.0, "steps") <= number(&density.0, "steps"));
    assert!(number(&optimal.0, "eta_bar_k") <= number(&density.0, "eta_bar_k"));
    assert!(optimal.1.windows(3).all(|t| (0.499..2.001).contains(&((t[2] - t[1]) / (t[1] - t[0])))));
}
