//! Tables and dates, from the problem file to the answer. The record crate tests the forms of the files themselves.

use crate::bench::{Bench, assert_covers, assert_near, number};
use std::fmt::Write;

const FORWARD: &str = "forward problem.toml -o forward.h5";

#[track_caller]
fn assert_integral(bench: &Bench, changes: &str, expected: f64) {
    assert_near(number(&bench.forward(changes), "goal"), expected, 1e-11 * expected.abs());
}

#[test]
fn the_named_column_is_integrated_and_no_other() {
    for (text, keys, integral) in [
        ("time\tstage\tflow\ttemp\n0\t1\t10\t7\n1\t\t30\t7\n2\t1\t10\t7", "column = 'flow'", 40.0),
        ("Time (s)  Stage (m)  Flow (m3/s)\n0  1  10\n1  2  30\n2  1  10", "column = 'Stage'", 3.0),
        (",time,flow\n0,0.0,10\n1,0.5,30\n2,1.0,10\n3,2.0,10", "column = 'flow'", 30.0),
        ("t,gauge,flow\n0,\"Weir #3\",1\n2,\"Weir #3\",3", "column = 3", 4.0),
        ("t,q\n0,10\n1,-9999\n2,10", "missing = -9999, gaps = 'interpolate'", 20.0),
        ("t,q\n0,950.5\n1,\"1,470\"\n2,980.5", "decimal = '.'", 2435.5),
        ("q,ms\n1,0\n3,2000", "along = 'ms', along_scale = 1e-3, scale = '1 / 2', offset = 1", 4.0),
        ("0,1\n1,1\n1,5\n2,5", "interpolation = 'cubic'", 6.0),
        ("2,5\n1,5\n1,1\n0,1", "interpolation = 'linear'", 6.0),
    ] {
        let bench = Bench::gauged(text);
        assert_integral(&bench, &format!("boundary.left.u={{ table = 'gauge.csv', {keys} }}"), integral);
    }
}

#[test]
fn every_message_about_a_table_names_its_file() {
    for (text, changes, cause) in [
        ("t,q\n0,950\n1,1,470\n2,980", "boundary.left.u.column=q", "line 3: expected 2 columns"),
        ("t,q\n0,950.5\n1,\"1,470\"\n2,980.5", "", "thousands separator"),
        ("t,q\n0,10\n1,-9999\n2,10", "", "code for no data"),
        ("t,q\n0,10\n1,-9999\n2,10", "boundary.left.u.missing=-9999", "gaps = \"interpolate\""),
        ("0,1\n1,1", "", "must cover 0 to 2"),
        ("Date Time, Level\n2020-01-01 00:00,0.7\n2020-01-01 00:06,0.8", "", "add start_time"),
        ("2020-01-01,1\n2020-01-02,1", "domain.start_time=2020-01-02", "must cover 2020-01-02 00:00 to"),
        ("0,1\n2,1", "boundary.left.u.scal=2", "did you mean `scale`"),
        ("0,1\n2,1", "boundary.left.u.time_zone=Berlin", "Europe/Berlin"),
        ("0,1\n2,1", "boundary.left.u.since=2020-01-01", "a date as domain.start_time"),
    ] {
        let bench = Bench::gauged(text);
        bench.fails(FORWARD, changes, 2, "table gauge.csv: ");
        bench.fails(FORWARD, changes, 2, cause);
    }
    let river = Bench::with("dam-break");
    river.write("depth.csv", "-100,-1\n100,-2");
    river.fails(FORWARD, "initial.h={ table = 'depth.csv' }", 2, "table depth.csv: must not be negative");
}

#[test]
fn dated_records_give_their_integrals_in_seconds() {
    let rdb = "# made up\nagency_cd\tsite_no\tdatetime\tflow\tflow_cd\n5s\t15s\t20d\t14n\t10s\n\
        USGS\t00000001\t2020-01-01\t100\tA\nUSGS\t00000001\t2020-01-02\t300\tP\n";
    for (text, changes, integral) in [
        (rdb, "domain.end_time=2020-01-02;boundary.left.u.column=flow", 17_280_000.0),
        ("Date Time, Level\n2020-01-01 00:00,0.7\n2020-01-01 00:06,0.8", "domain.end_time=360", 270.0),
        (
            "dateTime,measure,value\n2020-01-01T00:00:00Z,stage,3.4\n2020-01-01T00:15:00Z,stage,3.6",
            "domain.end_time=2020-01-01 00:15",
            3150.0,
        ),
        ("unix,q\n1577836700,0\n1577836900,2", "domain.end_time=100;boundary.left.u.since=1970-01-01", 150.0),
    ] {
        assert_integral(
            &Bench::gauged(text),
            &format!("domain.start_time=2020-01-01;scheme.stepping=implicit;scheme.steps=3;{changes}"),
            integral,
        );
    }
}

#[test]
fn a_start_or_an_end_that_makes_no_sense_is_refused() {
    let bench = Bench::with("fan");
    for (changes, cause) in [
        ("domain.start_time=2024-02-30", "is not a date"),
        ("domain.start_time=01/02/2024", "day or the month first"),
        ("domain.end_time=2024-03-01", "domain.start_time must be one too"),
        ("domain.start_time=2024-03-02;domain.end_time=2024-03-01", "a time after domain.start_time"),
        ("domain.start_time=5", "a time after domain.start_time"),
    ] {
        bench.fails(FORWARD, changes, 2, cause);
    }
}

#[test]
fn with_a_number_as_its_start_t_runs_from_there_in_formulas_tables_and_files() {
    for start in [-7.5, 1.7e9] {
        // The inflow is t − start, and the weight is 1 for its last half and cos(t − start) throughout.
        let bench = Bench::gauged(&format!("{start},0\n{},2", start + 2.0));
        let changes = format!(
            "constants.s={start};domain.start_time=s;domain.end_time=s + 2;goal.left_flux=(t > s + 1) + cos(t - s);adapt.tolerance=1e-6"
        );
        let outcome = bench.json("study problem.toml -o study", &changes);
        assert_covers(&outcome, 1.5 + 2.0 * 2f64.sin() + 2f64.cos() - 1.0);
        let times = bench.read("study/level-1/forward.h5", "t");
        assert_eq!([times[0], times[times.len() - 1]], [start, start + 2.0]);
    }
}

#[test]
fn the_summary_and_the_report_say_what_was_read_and_a_new_start_moves_along_the_record() {
    let bench =
        Bench::gauged("Datum;Wasserstand;Abfluss <b>\n01.03.2024 00:00;7;1,0\n01.03.2024 00:02;8;3,0");
    let changes = "domain.start_time=2024-03-01;domain.end_time=60;boundary.left.u.column=3";
    let read = "boundary.left.u from gauge.csv: `Abfluss <b>` along `Datum`; 2 rows, t from 2024-03-01 00:00 to 2024-03-01 00:02, values from 1 to 3";
    for line in [FORWARD, "study problem.toml -o study"] {
        assert!(String::from_utf8_lossy(&bench.run(line, changes).stdout).contains(read));
    }
    bench.json("report study", "");
    assert!(bench.text("study/report.html").contains(&read.replace("<b>", "&lt;b&gt;")));
    assert!(
        ["00:00:30", "time, from 2024-03-01 00:00"]
            .iter()
            .all(|label| bench.text("study/report-plots/inflow.svg").contains(label))
    );
    assert_covers(&bench.result("study"), 90.0);

    bench.write(
        "study/problem.toml",
        bench
            .text("study/problem.toml")
            .replace("start_time = 2024-03-01", "start_time = 2024-03-01T00:01:00"),
    );
    assert!(bench.run("make -C study", "").status.success());
    assert_covers(&bench.result("study"), 150.0);
}

#[test]
fn noise_that_cancels_in_the_goal_does_not_hold_the_bar_up() {
    // The inflow arrives one unit of time later, so the goal is ∫ u(t) sin²(π (t + 1) / 10) dt up to t = 9.
    const ROWS: usize = 100_000;
    let mut state = 1u64;
    let mut noise = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64 - 0.5
    };
    let rows: Vec<[f64; 2]> =
        (0..=ROWS).map(|row| [10.0 * row as f64 / ROWS as f64, 0.5 * noise()]).collect();
    let weight = |t: f64| (std::f64::consts::PI * (t + 1.0) / 10.0).sin().powi(2);
    let simpson = |pair: &[[f64; 2]]| {
        let ([a, first], [b, last]) = (pair[0], pair[1]);
        (b - a) / 6.0 * (first * weight(a) + 2.0 * (first + last) * weight(0.5 * (a + b)) + last * weight(b))
    };
    let exact: f64 = rows[..=ROWS * 9 / 10].windows(2).map(simpson).sum();
    let mut text = String::new();
    rows.iter().for_each(|[t, u]| writeln!(text, "{t},{u}").unwrap());
    let changes = "domain.end_time=10;goal.left_flux=0;goal.right_flux=sin(pi * t / 10)^2";
    let outcome = Bench::gauged(&text).json("study problem.toml --tolerance 1e-5 -o study", changes);
    assert_covers(&outcome, exact);
    let last = outcome["levels"].as_array().unwrap().last().unwrap();
    assert!(number(last, "steps") < ROWS as f64 / 20.0, "{last}");
}

#[test]
fn a_long_smooth_record_gives_the_goal_of_its_formula() {
    let mut text = String::new();
    for t in (0..=60_000).map(|row| f64::from(row) / 30_000.0) {
        writeln!(text, "{t},{}", 2.0 + (9.0 * t).sin()).unwrap();
    }
    let bench = Bench::gauged(&text);
    let shared =
        "equation.flux=u^3;goal.left_flux=t > 0.77;scheme.degree=1;scheme.stepping=implicit;scheme.steps=7";
    let of_formula = number(&bench.forward(&format!("{shared};boundary.left.u=2 + sin(9 * t)")), "goal");
    assert_integral(&bench, &format!("{shared};boundary.left.u.interpolation=cubic"), of_formula);
}

#[test]
fn an_enormous_array_or_line_is_refused() {
    let bench = Bench::gauged(&"0,1,".repeat(2_000_000));
    bench.fails(FORWARD, "", 2, "gauge.csv: line 1: is longer than the limit");
    bench.write("problem.toml", format!("domain.x = [{}]", "0,".repeat(4_000_000)));
    bench.fails(FORWARD, "", 2, "long data belong in a table");
}
