use crate::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn read(text: &str) -> Result<Expr, ParseError> {
    let scope: Vec<_> =
        ["u", "x", "t"].iter().enumerate().map(|(i, n)| (n.to_string(), Expr::variable(i))).collect();
    parse(text, &scope)
}

#[test]
fn a_formula_means_what_it_means_on_paper() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("1/2", 0.5),
        ("1e-3", 0.001),
        ("2^-1", 0.5),
        ("8/4/2", 1.0),
        ("1 - 2 - 3", -4.0),
        ("1 < x < 2", 0.0),
        ("2 < x <= 3", 1.0),
        ("x > 5 and x > 6 or x == 3", 1.0),
        ("not x > 5", 1.0),
        ("if(x < 0, sqrt(-x), 7)", 7.0),
        ("max(1, x, 2) − mod(-1, 4)", 0.0),
        ("bump(0) * exp(1) + bump(1)", 1.0),
        ("ceil(x / 2) + .5D1", 7.0),
    ] {
        assert_eq!(read(text).unwrap().at(&[0.0, 3.0, 0.0]), expected, "{text}");
    }
}

#[test]
fn an_error_gives_the_position_and_the_cure() {
    for (text, position, cause) in [
        ("1 + * 2", 5, "expected a value"),
        ("sin(x", 6, "`(` at position 4"),
        ("2x", 2, "needs `*`"),
        ("1 + sqr(x)", 5, "did you mean `sqrt`"),
        ("if(x, 1)", 1, "takes 3 arguments, not 2"),
        ("x = 1", 3, "=="),
        ("1.2.3", 1, "not a finite number"),
        ("", 1, "ends"),
    ] {
        let error = read(text).unwrap_err();
        assert_eq!(error.position, position, "{text}");
        assert!(error.cause.contains(cause), "{error}");
    }
}

#[test]
fn huge_formulas_are_refused_and_the_largest_allowed_one_works() {
    for text in ["(".repeat(100_000), "-".repeat(100_000), "x+".repeat(100_000), "x^".repeat(100_000)] {
        assert!(read(&(text + "x")).is_err());
    }
    let slope = read(&("x*".repeat(498) + "x")).unwrap().derivative(1);
    let mut value = [0.0];
    Program::new(&slope).evaluate(&[Input::Same(0.0), Input::Same(1.0)], &mut value);
    assert_eq!(value, [499.0]);
}

#[test]
fn no_operation_swallows_a_nan() {
    for text in ["max(x, 1)", "min(1, x)", "x < 1", "if(x > 0, 1, 2)", "bump(x)", "sign(x)", "1^x"] {
        assert!(read(text).unwrap().at(&[0.0, f64::NAN, 0.0]).is_nan(), "{text}");
    }
}

#[test]
fn a_root_times_zero_has_slope_zero() {
    for text in ["u * sqrt(abs(u))", "u * sqrt(u)", "u^1.5", "bump(u - 1)"] {
        assert_eq!(read(text).unwrap().derivative(0).at(&[0.0]), 0.0, "{text}");
    }
}

#[test]
fn every_function_has_the_slope_of_its_difference_quotient() {
    let functions = "sin cos tan asin acos atan sinh cosh tanh exp log log10 erf sqrt abs sign floor bump";
    let others = [
        "u^u",
        "2^u",
        "u^3",
        "1/u",
        "u/(1+u)",
        "min(u, u^2)",
        "max(u, u^2)",
        "if(u > 0, -u, 1)",
        "mod(u, 0.3)",
    ];
    for text in functions.split(' ').map(|name| format!("{name}(0.9 * u)")).chain(others.map(String::from)) {
        let expr = read(&text).unwrap();
        let quotient = (expr.at(&[0.4 + 1e-6]) - expr.at(&[0.4 - 1e-6])) / 2e-6;
        assert!((expr.derivative(0).at(&[0.4]) - quotient).abs() < 1e-8, "{text}");
    }
}

#[test]
fn windows_and_products_separate() {
    for text in ["u * bump(x) * sin(t)", "if(t > 1 and x < 2, u^2, 0)", "(u - 1) * x / (1 + t)"] {
        let (products, rest) = read(text).unwrap().separate([1, 2, 4]);
        assert_eq!((products.len(), rest.as_number()), (1, Some(0.0)), "{text}");
    }
}

fn formulas() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["u", "x", "t", "0", "0.3", "2"]).prop_map(String::from);
    leaf.prop_recursive(4, 24, 3, |inner| {
        let shapes = vec![
            "(A + B)",
            "(A - B)",
            "(A * B)",
            "(A / (2 + B^2))",
            "(-A)",
            "(A)^2",
            "(A)^3",
            "sin(A)",
            "cos(A)",
            "abs(A)",
            "tanh(A)",
            "bump(A)",
            "min(A, B)",
            "if(A < B, C, A)",
            "if(A < 0.1 or B > 0.2, C, 0)",
        ];
        (prop::sample::select(shapes), inner.clone(), inner.clone(), inner)
            .prop_map(|(shape, a, b, c)| shape.replace('A', &a).replace('B', &b).replace('C', &c))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 1000, ..Default::default() })]

    #[test]
    fn any_text_parses_or_gives_a_position_inside_it(text in "[-+*/^()<>=, .0-9extuinfsπ−é]{0,30}") {
        if let Err(error) = read(&text) {
            prop_assert!(error.position <= text.chars().count() + 1);
        }
    }

    #[test]
    fn program_separation_and_enclosure_agree_with_the_tree(
        text in formulas(), point in prop::array::uniform3(-1.0..1.0), reach in 0.0..0.5,
    ) {
        let expr = read(&text).unwrap();
        let value = expr.at(&point);
        let slack = 1e-9 * (1.0 + value.abs());

        let mut compiled = [0.0; 70];
        let inputs = [Input::Each(&[point[0]; 70]), Input::Same(point[1]), Input::Same(point[2])];
        Program::new(&expr).evaluate(&inputs, &mut compiled);
        prop_assert!(compiled.iter().all(|compiled| (compiled - value).abs() <= slack));

        let (products, rest) = expr.separate([1, 2, 4]);
        let sum: f64 = products.iter().map(|product| product.iter().map(|f| f.at(&point)).product::<f64>()).sum();
        prop_assert!((sum + rest.at(&point) - value).abs() <= slack);

        let bounds = expr.enclose(&point.map(|p| Enclosure::new(p - reach, p + reach / 2.0)));
        prop_assert!(bounds.low - slack <= value && value <= bounds.high + slack);
    }
}
