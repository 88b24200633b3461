//! Tables in the forms of their publishers. The numbers are made up.

use crate::{Column, DecimalMark, Gaps, Options, Record};
use slackwater_clock::{Moment, zone};

pub fn in_time() -> Options {
    Options { in_time: true, ..Options::default() }
}

pub fn named(column: &str) -> Options {
    Options { column: Some(Column::Name(column.into())), ..in_time() }
}

/// The rows for a run that needs them all. An empty `start` is a problem without a date.
pub fn read(text: &str, options: &Options, start: &str) -> Result<Vec<[f64; 2]>, String> {
    read_over(text, options, start, [-1e12, 1e12])
}

fn read_over(text: &str, options: &Options, start: &str, span: [f64; 2]) -> Result<Vec<[f64; 2]>, String> {
    let start = Moment::parse(start).ok();
    let rows = Record::parse(text, options, start.is_some()).and_then(|record| {
        let zone = start
            .as_ref()
            .filter(|start| start.zone.is_none())
            .map(|start| record.zone_for(start))
            .transpose()?;
        record.rows(start.map(|start| start.or_in(zone.flatten().as_ref())).as_ref(), span)
    });
    rows.map(|rows| rows.to_vec()).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_refused(text: &str, options: &Options, start: &str, cause: &str) {
    let result = read(text, options, start);
    assert!(result.as_ref().is_err_and(|message| message.contains(cause)), "{text}\n{result:?}");
}

#[test]
fn every_spelling_of_two_columns_gives_the_same_rows() {
    for text in [
        "0,1.5\n0.5,-2e-3",
        "Gauge A\n\nt;u\n0;1,5\n;\n0,5;-0,002\n",
        "t\tu\n0\t1,5\n0,5\t-2E-3",
        "# note\n  0   1.5\n 0.5  -2.0D-3 # peak, at noon",
        "\"t\",\"u\"\n\"0\",\"1,5\"\n\"0,5\",\"-0,002\"",
        "0, 1.5,\n0.5, -0.002,",
        "0,1.5,\n0.5,-0.002",
        "0,1.5 # first, of two\n0.5,-0.002,#last",
        "0 1,5\n0,5 −0,002",
        "t\t\tu\n0\t\t1.5\n0.5 \t-0.002",
        "0 1.5\n0.5\t-0.002",
        "Time, s,Flow, m3/s\n0,1.5\n0.5,-0.002",
        "Station,12345\n2024 survey\nt,u\n0,1.5\n0.5,-0.002\nMean,0.749",
        "t,u\n0.5,-0.002\n0,1.5",
        "t,u\n0,1.5\nt,u\n0.5,-0.002",
        "flow,time\n1.5,0\n-0.002,0.5",
        "t,u,flag\n0,1.5,A\n0.5,-0.002,",
        ",time,u\n0,0.0,1.5\n1,0.5,-0.002",
        ",u\n0.0,1.5\n0.5,-0.002",
        "\"\",\"secs\",\"u\"\n\"1\",0,1.5\n\"2\",0.5,-0.002",
        "\"t\" \"u\"\n\"1\" 0 1.5\n\"2\" 0.5 -0.002",
        "sep=;\n\"time\n(s)\";\"u\"\n0;1.5\n0.5;-0.002",
        "| t | u |\n|---|---|\n| 0 | 1.5 |\n| 0.5 | -0.002 |",
    ] {
        assert_eq!(read(text, &in_time(), ""), Ok(vec![[0.0, 1.5], [0.5, -0.002]]), "{text}");
    }
}

#[test]
fn neither_an_empty_cell_nor_a_long_name_nor_an_index_shifts_a_column() {
    for text in [
        "time\tstage\tflow\ttemp\n0\t1\t10\t7\n2\t\t30\t7",
        "Time (s)  Flow (m3/s)  Stage (m)\n0 10 1\n2 30 2",
        "Time [s] Stage [m above sea] Flow [m3/s]\n0 1 10\n2 2 30",
        "Elapsed time   Water level   Flow\n0 1 10\n2 2 30",
        ",time,flow\n0,0,10\n1,2,30",
        "Unnamed: 0,secs,flow\n7,0,10\n9,2,30",
        "sample,time,flow\n1,0,10\n2,2,30",
        "   time  flow\n0     0    10\n1     2    30",
        "# t stage flow\n0 1 10\n2 2 30",
        "t,gauge,flow\n0,\"Weir #3, left\",10\n2,Weir #3,30",
        "t,pipe,flow\n0,6\" steel,10\n2,8\" steel,30",
        "Gauges\ntime;Note;Flow;h;h\ns;;m3/s;m;m\n0;dry;10,0;7;8\n2;;30,0;7;8",
        "t,T,flow\n0,5,10\n2,6,30",
    ] {
        assert_eq!(read(text, &named("flow"), ""), Ok(vec![[0.0, 10.0], [2.0, 30.0]]), "{text}");
    }
}

#[test]
fn a_doubtful_table_is_refused_with_its_cause() {
    for (text, cause) in [
        ("0,1\n#N/A,2\n1,1", "line 2: `#N/A`"),
        ("0,1,5\n1,2,5", "but found 3"),
        ("t,q\n0,950\n1,1,470\n2,980", "line 3: expected 2 columns, but found 3"),
        ("t,q,flag\n0,950,\n1,1,470,\n2,980,A", "line 3: expected 3 columns, but found 4"),
        ("t,q\n0,950.5\n1,\"1,470\"", "line 3: `1,470` has a thousands separator among decimal points"),
        ("t;q\n0;950,5\n1;1.470", "`1.470` has a thousands separator among decimal commas"),
        ("t;q\n0;950\n1;1.470", "may have a thousands separator"),
        ("t\tq\n0\t950\n1\t1,470", "may have a thousands separator"),
        ("t;q\n0;950,5\n1;1.470,5\n2;3", "`1.470,5` has a thousands separator"),
        ("t,q\n0,10\n1,-9999\n2,10", "line 3: `-9999` looks like a code for no data"),
        ("t;q\n0;10\n1;-777\n2;10", "code for no data"),
        ("t,q\n0,10\n1,9.96921e36\n2,10", "code for no data"),
        ("t,q\n0,10\n1,\n2,10", "line 3: the value is missing"),
        ("t,q\n0,10\n1,Ice\n2,10", "`Ice` is not a finite number"),
        (",q\n0,10\n1,30", "numbers the rows"),
        ("t,q\n0,1\n0,7\n1,2\n1,8\n2,3\n2,9", "several series"),
        ("t,q\n0,1\n1,2\n1,3\n1,4\n2,4", "too often for jumps"),
        ("t,q\n0,1\n2,1\n1,1\n3,1", "line 4: the first column must be sorted"),
        ("t,q\n2024-03-01,1\n2024-03-02,1", "add start_time = \"2024-03-01 00:00\""),
        ("", "empty"),
    ] {
        assert_refused(text, &in_time(), "", cause);
    }
    for (text, cause) in [
        ("t,flow\n0,1,470\n1,2,300", "expected 2 columns, but found 3"),
        ("t stage flow\n0 1 10\n1  30\n2 1 10", "spaces cannot show an empty cell"),
        ("Time Water level Flow\n0 1 10\n1 2 30", "the header has 4 names, but the rows have 3 columns"),
        ("t,flw\n0,1\n1,2", "did you mean `flw`"),
        ("t,flow,flow\n0,1,2\n1,1,2", "several columns"),
        ("flow,h\n0,1\n1,2", "the first column holds x or t"),
        ("volume,time,flow\n0,0,1\n5,1,2", "could be x or t"),
    ] {
        assert_refused(text, &named("flow"), "", cause);
    }
}

#[test]
fn the_keys_settle_what_the_table_leaves_open() {
    let expected = Ok(vec![[0.0, 950.0], [2.0, 1470.0]]);
    let bridging =
        |code: &str| Options { missing: Some(vec![code.into()]), gaps: Gaps::Interpolate, ..in_time() };
    for (text, options) in [
        ("t\tq\n0\t950\n2\t1,470", Options { decimal: Some(DecimalMark::Point), ..in_time() }),
        ("t;q\n0;950,0\n2;1 470,0", Options { decimal: Some(DecimalMark::Comma), ..in_time() }),
        ("t,q\n0,950\n1,-9999.0\n1.5,NA\n2,1470", bridging("-9999")),
        ("t,q\n0,950\n1,ICE\n2,1470", bridging("Ice")),
        (",q\n0,950\n2,1470", Options { along: vec![Column::Number(1)], ..in_time() }),
        (
            "t,of,v\n0,q,950\n0,h,1\n2,q,1470\n2,h,2",
            Options { only: vec![(Column::Number(2), "q".into())], ..in_time() },
        ),
    ] {
        assert_eq!(read(text, &options, ""), expected, "{text}");
    }
    let no_codes = Options { missing: Some(vec![]), ..in_time() };
    assert_eq!(read("0,0\n1,-999", &no_codes, ""), Ok(vec![[0.0, 0.0], [1.0, -999.0]]));
    assert!(read("0,9950\n1,9999\n2,10050", &in_time(), "").is_ok());
}

#[test]
fn a_repeated_time_is_a_jump_in_either_order() {
    let rows = vec![[0.0, 1.0], [1.0, 1.0], [1.0, 3.0], [2.0, 3.0]];
    for text in ["0,1\n1,1\n1,3\n2,3", "2,3\n1,3\n1,1\n0,1", "0,0\n0,1\n1,1\n1,3\n1,3\n2,3\n2,0"] {
        assert_eq!(read(text, &in_time(), "").as_ref(), Ok(&rows), "{text}");
    }
}

#[test]
fn a_fault_far_from_the_run_does_no_harm() {
    let text = "0,1\n1,-9999\n2,5\n3,6\n4,7\n5,Eqp\n6,1";
    assert_eq!(read_over(text, &in_time(), "", [2.5, 4.0]), Ok(vec![[2.0, 5.0], [3.0, 6.0], [4.0, 7.0]]));
    assert!(read_over(text, &in_time(), "", [2.5, 4.1]).unwrap_err().contains("line 6"));
}

#[test]
fn records_are_read_as_their_publishers_write_them() {
    let rdb = "# USGS\n#\nagency_cd\tsite_no\tdatetime\ttz_cd\t123_00060\t123_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n\
        USGS\t00000001\t2024-03-25 00:00\tEDT\t1.5\tA\nUSGS\t00000001\t2024-03-25 13:30\tEDT\t2.5\tP:e\n";
    let buoy = "#YY  MM DD hh mm WVHT  DPD\n#yr  mo dy hr mn    m  sec\n2024 03 25 13 30  2.5 7.0\n2024 03 25 00 00  1.5 8.0";
    let in_columns = Options { along: (1..=5).map(Column::Number).collect(), ..named("WVHT") };
    let own_format = |format: &str| Options { date_format: Some(format.into()), ..in_time() };
    for (text, options) in [
        (rdb, named("00060")),
        (buoy, in_columns),
        (
            "Date Time, Water Level, Sigma, F, Quality \n2024-03-25 00:00,1.500,0.003,0,v\n2024-03-25 13:30,2.500,,0,v",
            named("water level"),
        ),
        (
            "\"Date\",\"Time (GMT)\",\"Predicted (m)\",\"Verified (m)\"\n\"2024/03/25\",\"00:00\",\"1.5\",\"-\"\n\"2024/03/25\",\"13:30\",\"2.5\",\"-\"",
            in_time(),
        ),
        (
            "dateTime,measure,value\n2024-03-25T13:30:00Z,E1-level-i-15_min-m,2.5\n2024-03-25T00:00:00Z,E1-level-i-15_min-m,1.5",
            in_time(),
        ),
        (
            "\"measure\",\"dateTime\",\"date\",\"value\",\"completeness\",\"quality\"\n\"m\",\"2024-03-25T00:00:00\",\"2024-03-25\",\"1.5\",\"\",\"Good\"\n\"m\",\"2024-03-25T13:30:00\",\"2024-03-25\",\"2.5\",\"\",\"Good\"",
            in_time(),
        ),
        (
            "Quelle:;Landesamt\nDatenbankabfrage:;\"26.03.2024 08:00\"\nMessstellen-Nr.:;10026\nOstwert:;693161;Nordwert:;5335716\nPegelnullpunktshöhe:;\"500,4 m\"\n\nDatum;\"Abfluss [m³/s]\";Prüfstatus\n\"25.03.2024 00:00\";1,5;Rohdaten\n\"25.03.2024 13:30\";2,5;Geprueft",
            named("abfluss"),
        ),
        ("Datum;Uhrzeit;Wert\n24.03.24;24:00;1,5\n25.03.24;13:30;2,5", in_time()),
        ("#ZRXPVERSION2209|*|\n#RINVAL-777|*|\n20240325000000 1.5\n20240325133000 2.5", in_time()),
        (";EPASWMM Time Series Data\n;inflow\n03/25/2024 00:00 1.5\n13:30 2.5", in_time()),
        ("TS1  3/25/2024  0:00  1.5 ;first\nTS1             13:30 2.5", in_time()),
        ("0:00 1.5\n13:30 2.5", in_time()),
        (",q\n2024-03-25 00:00:00+00:00,1.5\n2024-03-25 13:30:00+00:00,2.5", in_time()),
        ("elapsed,q\n0 days 00:00:00,1.5\n0 days 13:30:00,2.5", in_time()),
        ("\"\",\"when\",\"q\"\n\"1\",2024-03-25,1.5\n\"2\",2024-03-25 13:30:00,2.5", in_time()),
        ("when stage q\n3/25/2024 12:00 AM 7 1.5\n3/25/2024 1:30 PM 8 2.5", named("q")),
        ("25/03/2024,1.5\n25/03/2024 13:30:00,2.5", own_format("%d/%m/%Y %H:%M")),
        ("2024_085 00h00,1.5\n2024_085 13h30,2.5", own_format("%Y_%j %Hh%M")),
        ("1711324800,1.5\n1711373400,2.5", own_format("%s")),
    ] {
        assert_eq!(read(text, &options, "2024-03-25"), Ok(vec![[0.0, 1.5], [48_600.0, 2.5]]), "{text}");
    }
}

#[test]
fn day_and_month_are_settled_by_the_whole_file_or_not_at_all() {
    let days =
        |text: &str, options: &Options| read(text, options, "2024-01-01").map(|rows| rows[1][0] / 86_400.0);
    assert_eq!(days("01/01/2024,1\n02/01/2024,1\n13/01/2024,1", &in_time()), Ok(1.0));
    assert_eq!(days("01/01/2024,1\n02/01/2024,1\n02/13/2024,1", &in_time()), Ok(31.0));
    let open = "01/01/2024,1\n02/01/2024,1";
    assert!(days(open, &in_time()).unwrap_err().contains("date_format = \"%d/%m/%Y\" or \"%m/%d/%Y\""));
    assert_eq!(days(open, &Options { date_format: Some("%m/%d/%Y".into()), ..in_time() }), Ok(31.0));
    assert_refused(
        "13/01/2024,1\n01/14/2024,1",
        &in_time(),
        "2024-01-01",
        "line 2: `01/14/2024` is not a date like",
    );
}

#[test]
fn zones_and_summer_time_neither_lose_nor_add_an_hour() {
    let hours = |text: &str, options: &Options, start: &str| {
        read(text, options, start).map(|rows| rows.iter().map(|row| row[0] / 3600.0).collect::<Vec<_>>())
    };
    let berlin = Options { time_zone: zone("Europe/Berlin"), ..in_time() };
    let autumn = "27.10.2024 01:00;1\n27.10.2024 02:00;2\n27.10.2024 02:00;3\n27.10.2024 03:00;4";
    let spring = "31.03.2024 00:00;1\n31.03.2024 01:00;2\n31.03.2024 03:00;3\n31.03.2024 04:00;4";
    let american = "2024-11-03 00:00\tEDT\t1\n2024-11-03 01:00\tEDT\t2\n2024-11-03 01:00\tEST\t3\n2024-11-03 02:00\tEST\t4";
    let offsets = "2024-03-31T00:00+01:00,1\n2024-03-31T01:00+01:00,2\n2024-03-31T03:00+02:00,3\n2024-03-31T04:00+02:00,4";
    for (text, options, start) in [
        (autumn, &berlin, "2024-10-27 01:00"),
        (spring, &berlin, "2024-03-30 23:00 UTC"),
        (spring, &in_time(), "2024-03-31 Europe/Berlin"),
        (american, &in_time(), "2024-11-03"),
        (offsets, &in_time(), "2024-03-30T23:00Z"),
    ] {
        assert_eq!(hours(text, options, start), Ok(vec![0.0, 1.0, 2.0, 3.0]), "{text}");
    }
    for text in [autumn, spring] {
        assert_refused(text, &in_time(), "2024-03-31", "summer time");
    }
    assert_refused(offsets, &in_time(), "2024-03-31", "domain.start_time has none");
}

#[test]
fn a_line_without_end_is_refused() {
    assert_refused(&"0,1,".repeat(300_000), &in_time(), "", "line 1: is longer than the limit");
}
