use crate::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use slackwater_formula::{Expr, parse};
use slackwater_grid::{Mesh, Step, Stepping};
use std::f64::consts::PI;

const UNIT: [f64; 2] = [0.0, 1.0];
const BUMP_AREA: f64 = 0.443_993_816_168_079_4;

fn read(text: &str) -> Expr {
    let scope: Vec<_> =
        ["x", "t", "u"].iter().enumerate().map(|(i, n)| (n.to_string(), Expr::variable(i))).collect();
    parse(text, &scope).unwrap()
}

fn profile(text: &str) -> Result<Profile, DataError> {
    Profile::formula(&read(text), Axis::X, UNIT)
}

#[test]
fn means_match_closed_forms() {
    for (text, exact) in [
        ("sin(pi * x)", 2.0 / PI),
        ("sqrt(x)", 2.0 / 3.0),
        ("abs(x - 0.3)", 0.29),
        ("bump((x - 0.45) / 0.2)", 0.2 * BUMP_AREA),
        ("floor(100 * x)", 49.5),
        ("sin(1000 * x)^2", 0.5 - 2000f64.sin() / 4000.0),
        ("sin(x) / x", 0.946_083_070_367_183),
        ("if(x > 0.5, sqrt(x - 0.5), 0)", 0.5f64.powf(1.5) / 1.5),
        ("max(x, x) + sin(x)^2 + cos(x)^2", 1.5),
    ] {
        let mean = profile(text).unwrap().mean(0.0, 1.0);
        assert!((mean / exact - 1.0).abs() < 1e-11, "{text}: {mean} is not {exact}");
    }
}

#[test]
fn a_jump_on_a_face_leaves_both_means_exact() {
    let jump = profile("if(x < 0.3, 1, -1)").unwrap();
    assert_eq!([jump.mean(0.2, 0.1 + 0.2), jump.mean(0.1 + 0.2, 0.4)], [1.0, -1.0]);
}

#[test]
fn the_range_includes_a_peak_between_samples() {
    let [low, high] = profile("sin(7 * x)").unwrap().range();
    assert!((low + 1.0).abs() < 1e-12 && (high - 1.0).abs() < 1e-12);
}

#[test]
fn undefined_unbounded_and_endlessly_fast_formulas_are_refused() {
    for text in ["sqrt(x - 0.5)", "1 / (x - 0.3)", "1 / x", "1 / 0"] {
        assert!(matches!(profile(text), Err(DataError::NotFinite(..))), "{text}");
    }
    assert!(matches!(profile("sin(1e9 * x)"), Err(DataError::TooFast(_))));
}

#[test]
fn a_pulse_is_hidden_by_a_coarse_grid_but_a_jump_is_not() {
    let points = [0.0, 0.25, 0.5, 0.75, 1.0];
    assert_eq!(profile("bump((x - 0.6) / 0.001)").unwrap().hidden_by(&points), [2]);
    assert!(profile("x < 0.6").unwrap().hidden_by(&points).is_empty());
}

#[test]
fn tables_interpolate_as_asked() {
    let rows = vec![[0.0, 1.0], [0.25, 3.0], [1.0, 0.0]];
    let mean = |interpolation| Profile::table(Table::new(rows.clone(), interpolation), UNIT).mean(0.0, 1.0);
    assert!((mean(Interpolation::Step) - 2.5).abs() < 1e-14);
    assert!((mean(Interpolation::Linear) - 1.625).abs() < 1e-14);
    // The parabola 1 + 11 x − 12 x².
    assert!((mean(Interpolation::Cubic) - 2.5).abs() < 1e-14);
}

#[test]
fn fields_integrate_whether_or_not_they_separate() {
    let mesh = Mesh::new(vec![0.0, 0.1, 0.45, 1.0]).unwrap();
    let step = Step { start: 0.0, end: 1.0, stepping: Stepping::Implicit };
    for (text, value, slope, tolerance) in [
        ("u^2 * sin(pi * x) * t + 1", 4.0 / PI + 1.0, 4.0 / PI, 1e-12),
        ("if(t > 0.3 and x < 0.2, u, 0)", 0.28, 0.14, 1e-12),
        ("(u - x)^2", 7.0 / 3.0, 3.0, 1e-12),
        ("u * bump((x - 0.25 - t / 2) / 0.004)", 0.008 * BUMP_AREA, 0.004 * BUMP_AREA, 1e-7),
    ] {
        let field = Field::new(&read(text), 1, [UNIT; 2]).unwrap();
        let mut on_mesh = field.on(&mesh, 0);
        for (part, exact) in [(Part::Value, value), (Part::Slope(0), slope)] {
            let integral = slackwater_grid::reduce::dot(on_mesh.means(part, step, &[2.0; 3]), mesh.widths());
            assert!(
                (integral - exact).abs() < tolerance && field.is_resolved(),
                "{text}: {integral} is not {exact}"
            );
        }
    }
}

#[test]
fn a_speck_that_the_quadrature_cannot_find_is_flagged() {
    let speck = read("u * bump(((x - 0.5)^2 + (t - 0.5)^2) / 1e-6)");
    assert!(!Field::new(&speck, 1, [UNIT; 2]).unwrap().is_resolved());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 40, ..Default::default() })]

    #[test]
    fn a_short_pulse_is_found_wherever_it_lies(centre in 0.05..0.95, digits in 2.5..7.0f64) {
        let width = 10f64.powf(-digits);
        let y = format!("((x - {centre}) / {width})");
        for (pulse, area) in [
            (format!("bump({y})"), BUMP_AREA),
            (format!("exp(-{y}^2)"), PI.sqrt()),
            (format!("exp(-{y} * {y})"), PI.sqrt()),
            (format!("if(abs({y}) < 1, 1, 0)"), 2.0),
            (format!("tanh({y} + 1) - tanh({y} - 1)"), 4.0),
        ] {
            let mean = profile(&format!("x * (1 - x) + 0.1 * ({pulse})")).unwrap().mean(0.0, 1.0);
            prop_assert!((mean - 1.0 / 6.0 - 0.1 * area * width).abs() < 1e-4 * width, "{}", pulse);
        }
    }

    #[test]
    fn the_spline_reproduces_cubics_at_any_spacing(gaps in prop::collection::vec(0.05..1.0, 3..12), x in 0.0..0.15) {
        let cubic = |x: f64| 1.0 - 2.0 * x + 0.5 * x * x + 0.3 * x.powi(3);
        let knots = gaps.iter().scan(0.0, |x: &mut f64, gap: &f64| { *x += gap; Some(*x) });
        let rows: Vec<_> = [0.0].into_iter().chain(knots).map(|x| [x, cubic(x)]).collect();
        let end = rows[rows.len() - 1][0];
        let table = Table::new(rows, Interpolation::Cubic);
        prop_assert!((table.at(x) - cubic(x)).abs() < 1e-9 && (table.at(end - x) - cubic(end - x)).abs() < 1e-9);
    }
}
