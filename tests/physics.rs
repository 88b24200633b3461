//! Friction, sources, channels and laws from formulas.

use crate::bench::{Bench, assert_covers, assert_near, number};

const STUDY: &str = "study problem.toml -o study";
const FORWARD: &str = "forward problem.toml -o forward.h5";
const IMPLICIT: &str = "scheme.stepping=implicit;scheme.steps=6";

/// Each degree that takes such laws, with explicit and with implicit steps.
fn schemes() -> impl Iterator<Item = String> {
    let degrees = ["scheme.degree=0", "scheme.degree=1", "scheme.degree=2", "scheme.degree=4"];
    degrees.into_iter().flat_map(|degree| [degree.into(), format!("{degree};{IMPLICIT}")])
}

/// The greatest change of a cell's mean from the start to the end.
fn drift(bench: &Bench) -> f64 {
    let (u, size) = (bench.read("forward.h5", "u"), 2 * bench.read("forward.h5", "x").len());
    u[..size].iter().zip(&u[u.len() - size..]).map(|(start, end)| (end - start).abs()).fold(0.0, f64::max)
}

#[test]
fn rest_stays_rest_in_any_channel() {
    let rest = "initial.steady=false;boundary.left=wall;boundary.right=wall;domain.end_time=300";
    for (problem, level) in [
        ("side-inflow", "equation.lateral_inflow=0;initial={ surface = 0.3, discharge = 0 }"),
        ("flood-plain", "initial={ surface = 12.3, discharge = 0 }"),
    ] {
        let (bench, (changes, initial)) = (Bench::with(problem), level.split_once("initial=").unwrap());
        let text = bench.text("problem.toml");
        let (before, after) =
            (text.split("[initial]").next().unwrap(), text.split("[boundary]").nth(1).unwrap());
        bench.write("problem.toml", format!("initial = {initial}\n{before}[boundary]{after}"));
        for scheme in schemes() {
            bench.forward(&format!("{rest};{changes};{scheme}"));
            assert!(drift(&bench) <= 1e-10, "{problem}, {scheme}: {}", drift(&bench));
        }
    }
}

#[test]
fn uniform_flow_stays_uniform_with_each_friction_and_each_way_out() {
    // A trapezoid with an area of 28 and a wetted perimeter of 10 + 4 √5.
    let radius = 28.0 / (10.0 + 4.0 * 5f64.sqrt());
    for (friction, speed) in [
        ("manning = 0.03", radius.powf(2.0 / 3.0) * 1e-3f64.sqrt() / 0.03),
        ("chezy = 40", 40.0 * (radius * 1e-3).sqrt()),
        ("darcy = 0.05", (8.0 * 9.81 * radius * 1e-3 / 0.05).sqrt()),
    ] {
        let (bench, discharge) = (Bench::with("fan"), 28.0 * speed);
        let text = format!(
            r#"
            equation = {{ kind = "channel", bed = "100 - 0.001 * x", width = 10, side_slope = 2, {friction} }}
            domain = {{ x = [0, 5000], end_time = 900, cells = 10 }}
            initial = {{ h = 2, discharge = {discharge} }}
            boundary = {{ left = {{ discharge = {discharge} }}, right = "outflow" }}
            goal.final = "h"
            "#
        );
        bench.write("problem.toml", text);
        for (scheme, right) in schemes().zip(["outflow", "normal-depth", "{ h = 2 }"].into_iter().cycle()) {
            bench.forward(&format!("{scheme};boundary.right={right}"));
            assert!(drift(&bench) <= 1e-9, "{friction}, {scheme}, {right}: {}", drift(&bench));
        }
    }
}

#[test]
fn the_rain_that_has_fallen_has_left_or_is_still_there() {
    let budget = "goal.final=h;domain.end_time=300";
    for scheme in ["scheme.degree=0", IMPLICIT, "scheme.degree=2;initial.h=0.002;goal.final=h - 0.002"] {
        let goal = number(&Bench::with("hillside").forward(&format!("{budget};{scheme}")), "goal");
        assert_near(goal, 0.05 / 3600.0 * 300.0 * 100.0, 1e-10);
    }
}

#[test]
fn stations_that_fall_downstream_give_the_same_river() {
    let bench = Bench::with("flood-plain");
    let text =
        bench.text("problem.toml").replace("[0, ", "[4000, ").replace("x = [4000, 2000]", "x = [2000, 4000]");
    bench.write("problem.toml", text);
    let reversed = "boundary.left=normal-depth;boundary.right={ discharge = -80 };initial.discharge=-60;goal.gauge.x=3300";
    assert_covers(&bench.json(STUDY, reversed), bench.exact());
}

#[test]
fn a_river_far_above_its_datum_ends_at_once() {
    let high =
        "equation.bed=2500 - loss - depth - q0^2 / (2 * g * depth^2);domain.end_time=1;domain.cells=40";
    let bench = Bench::with("backwater");
    let outcome = bench.json(STUDY, &format!("{high};adapt.max_cells=160"));
    assert_covers(&outcome, bench.exact());
}

#[test]
fn a_thin_sheet_feels_the_whole_slope_on_coarse_levels_too() {
    let mean_velocity = "domain.x=[0, 100];domain.end_time=5;boundary.left=outflow;goal.right_flux={};goal.final=v * (50 < x < 60) / 10";
    let outcome = Bench::with("thin-sheet").json(STUDY, &format!("{mean_velocity};adapt.levels=[20, 40]"));
    assert_covers(&outcome, 9.81 * 0.1 * 5.0);
    assert!(number(&outcome, "error_bar") < 1e-2);
}

#[test]
fn the_limiter_does_not_vouch_for_a_thin_sheet() {
    let figures = Bench::with("thin-sheet").estimate("scheme.degree=1;scheme.steps=400");
    assert_eq!(figures["resolved"], false);
}

#[test]
fn a_velocity_beside_dry_land_gets_no_confident_answer() {
    let bench = Bench::with("dry-dam-break");
    let output = bench.run(
        &format!("{STUDY} --tolerance 0.1"),
        "domain.x=[0, 12];goal.right_flux={};goal.final=v;adapt.max_cells=160",
    );
    assert_eq!(output.status.code(), Some(3));
    assert!(bench.result("study")["reason"].as_str().unwrap().contains("dry front"));
}

#[test]
fn shallow_water_from_formulas_agrees_with_the_law() {
    let [own, built_in] = ["water-system", "dam-break"].map(|problem| Bench::with(problem).json(STUDY, ""));
    let bars = number(&own, "error_bar") + number(&built_in, "error_bar");
    assert_near(number(&own, "value"), number(&built_in, "value"), bars);
}

#[test]
fn bad_physics_is_refused_with_its_cause() {
    for (problem, change, status, cause) in [
        ("backwater", "equation.manning=-0.03", 2, "equation.manning: the roughness must not be negative"),
        ("backwater", "equation.chezy=40", 2, "only one of"),
        ("backwater", "scheme.degree=1;scheme.shocks=limiter", 2, "friction"),
        ("backwater", "equation.source={ momentum = 1 }", 2, "equation.source"),
        ("side-inflow", "equation.width=-1", 2, "equation.width"),
        ("flood-plain", "boundary.left=normal-depth", 2, "falls towards this end"),
        ("flood-plain", "domain.x=[0, 2500]", 2, "equation.sections"),
        ("flood-plain", "goal.gauge.x=-5", 2, "outside the domain"),
        ("water-system", "equation.flux={ h = 'q' }", 2, "equation.flux.q"),
        ("water-system", "equation.flux.q=q^2 / h + gg * h^2", 2, "`gg`"),
        ("water-system", "equation.flux.q=-h", 2, "hyperbolic"),
        (
            "water-system",
            "equation.flux.q=h^2 / 2 - h;initial.h=2;equation.source={ h = -2 };equation.positive=[]",
            1,
            "hyperbolic",
        ),
        ("aw-rascle", "definitions.p=30 * v", 2, "circle"),
        ("backwater", "gradient.constants=['nn']", 2, "there is no constant `nn`"),
    ] {
        Bench::with(problem).fails(FORWARD, change, status, cause);
    }
}

#[test]
fn a_survey_out_of_order_and_a_short_rating_curve_are_named() {
    let bench = Bench::with("river");
    let rating = bench.text("river-rating.csv");
    bench.write("river-rating.csv", rating.lines().take(7).collect::<Vec<_>>().join("\n"));
    bench.fails(STUDY, "", 1, "the flow leaves the rating curve at t = ");
    bench.write("river-rating.csv", rating);
    bench.write("river-sections.csv", bench.text("river-sections.csv").replace("\n3000,", "\n9500,"));
    bench.fails(STUDY, "", 2, "out of order: station 4000 follows station 9500");
}

#[test]
fn each_new_starter_converges_as_it_is_written() {
    let bench = Bench::new();
    for name in ["river", "water-hammer", "hillside", "aw-rascle", "two-media"] {
        bench.shell(&format!("study --example {name} && study {name}.toml -o {name}"));
    }
    // The method of characteristics gives 283.69 m on 4,000 reaches.
    assert_near(number(&bench.result("water-hammer"), "value"), 283.69, 0.05);
}

#[test]
fn no_water_passes_a_wall_on_a_slope() {
    let bench = Bench::with("dam-break");
    let basin = "equation.bed=x / 30;equation.manning=0.03;boundary.left=wall;boundary.right=wall;domain.cells=9;domain.end_time=20";
    for scheme in schemes().filter(|scheme| !scheme.contains("implicit")) {
        bench.forward(&format!("{basin};{scheme}"));
        let depths: Vec<f64> = bench.read("forward.h5", "u").into_iter().step_by(2).collect();
        assert_near(depths[depths.len() - 9..].iter().sum(), depths[..9].iter().sum(), 1e-10);
    }
}
