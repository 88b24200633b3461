use crate::bench::Bench;

const FORWARD: &str = "forward problem.toml -o forward.h5";

#[test]
fn a_bad_problem_is_refused_with_its_cause_and_the_earlier_output_stays() {
    let bench = Bench::new();
    bench.forward("");
    let earlier = bench.bytes("forward.h5");
    for (change, cause) in [
        ("domain.end_tme=3", "did you mean `end_time`"),
        ("shceme.cfl=0.5", "did you mean `scheme`"),
        ("scheme.flux=godunow", "did you mean `godunov`"),
        ("initial.u=1 + * x", "initial.u: at position 5"),
        ("initial.u=sqrt(x - 0.5)", "not finite"),
        ("domain.cells=0", "domain.cells"),
        ("domain.x=[1, 0]", "left < right"),
        ("domain.end_time=nan", "positive"),
        ("boundary.left=periodic", "the other must be too"),
        ("scheme.cfl=2", "unstable"),
        ("scheme.degree=5", "scheme.degree"),
        ("scheme.degree=2;scheme.shocks=limiter", "the limiter needs scheme.degree = 1"),
        ("scheme.degree=1;dual.method=refined", "need scheme.degree = 0"),
        ("constants.a=b;constants.b=a", "circle"),
        ("domain.cells=1000000", "limit"),
        ("cells", "section.key=value"),
        ("equation.source=u * y", "equation.source"),
        ("goal.left_flux=x", "goal.left_flux"),
        ("dual.method=refined;dual.refinement=0", "dual.refinement"),
        ("adapt.max_step_ratio=1", "2 or more"),
    ] {
        bench.fails(FORWARD, change, 2, cause);
    }
    bench.fails("forward problem.toml --cells 0 -o forward.h5", "", 2, "cells");
    bench.fails("forward problem.toml -o problem.toml", "", 2, "both an input and the output");
    for (table, cause) in [
        ("0,1\n30,1\n20,1\n48,1", "line 3: the first column must be sorted"),
        ("0,1\n40,1", "must cover 0 to 48"),
        ("t,u\n0,1", "at least two rows"),
        ("0,1\n20,NaN\n48,1", "line 2: `NaN`"),
        ("0,1\n20\n48,1", "line 2: expected 2 columns"),
    ] {
        bench.write("inflow.csv", table);
        bench.fails(FORWARD, "", 2, cause);
    }
    assert!(earlier == bench.bytes("forward.h5"));
}

#[test]
fn damaged_and_mismatched_files_are_refused() {
    let bench = Bench::new();
    bench.estimate("");
    let (mut forward, earlier) = (bench.bytes("forward.h5"), bench.bytes("dual.h5"));
    let middle = forward.len() / 2;
    bench.write("cut.h5", &forward[..middle]);
    bench.fails("dual cut.h5 -o dual.h5", "", 2, "truncated");
    forward[middle / 2] ^= 1;
    bench.write("flipped.h5", forward);
    bench.fails("dual flipped.h5 -o dual.h5", "", 2, "damaged");
    bench.fails("dual estimate.h5 -o dual.h5", "", 2, "slackwater-forward file is needed");
    bench.fails("dual forward.h5 -o dual.h5", "initial.u=0", 2, "different `initial`");
    bench.fails("adapt estimate.h5 --time-tolerance -1 -o grid.h5", "", 2, "positive");
    bench.fails(
        "forward problem.toml --grid dual.h5 -o other.h5",
        "domain.end_time=5",
        2,
        "/t runs from 0 to 48",
    );
    bench.forward("boundary.right.u=-0.9");
    bench.fails("estimate forward.h5 dual.h5 -o estimate.h5", "", 2, "does not belong");
    assert!(earlier == bench.bytes("dual.h5"));
    let names = std::fs::read_dir(bench.path("")).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(
        names.filter(|name| name.extension().is_some_and(|extension| extension == "partial")).count(),
        0
    );
}

#[test]
fn input_beyond_a_limit_is_refused_before_it_is_worked_on() {
    let bench = Bench::with("sod");
    let constants: String = (0..1001).map(|i| format!("constants.c{i}=1;")).collect();
    let (deep, long) =
        (format!("initial.v={}x", "(".repeat(20_000)), format!("initial.v={}x", "x+".repeat(20_000)));
    for (changes, cause) in [
        ("domain.cells=4000000", "more than the limit of 1e12"),
        ("domain.cells=2000000;scheme.degree=1;scheme.steps=1", "limit of 1111111 for this law"),
        ("scheme.steps=1e11", "from 1 to 50000000"),
        (&constants, "limit of 1000"),
        (&deep, "initial.v"),
        (&long, "initial.v"),
    ] {
        bench.fails(FORWARD, changes, 2, cause);
    }
}
