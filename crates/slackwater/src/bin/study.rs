use clap::Parser;
use slackwater::{Changes, Common, fail};
use slackwater_error::{Error, Result, plus_minus, suggest};
use slackwater_problem::Problem;
use slackwater_study::{Folder, REPORT, STAGES};
use std::path::PathBuf;
use std::process::ExitCode;

/// Run the stages on finer and finer levels, until the goal is accurate enough.
#[derive(Parser)]
#[command(name = "study", version, allow_negative_numbers = true)]
#[command(after_help = "Example:\n  study problem.toml --tolerance 1e-3 -o out/my-study")]
struct Arguments {
    /// The problem file
    #[arg(required_unless_present_any = ["example", "schema"])]
    problem: Option<PathBuf>,
    /// Swap FORWARD, DUAL, ESTIMATE or ADAPT for another program, on the levels still to be computed
    #[arg(value_name = "STAGE=COMMAND", value_parser = swap)]
    swaps: Vec<(String, String)>,
    /// Stop when the error bar is below this [default: adapt.tolerance]
    #[arg(long, value_name = "TOL")]
    tolerance: Option<f64>,
    /// Write a starter problem to NAME.toml, such as moving-shock, sod or river-flood, and stop
    #[arg(long, value_name = "NAME", conflicts_with = "problem")]
    example: Option<String>,
    /// Print the problem file's JSON schema, and stop
    #[arg(long, exclusive = true)]
    schema: bool,
    /// For study.mk
    #[arg(long, hide = true)]
    stamp: bool,
    /// For study.mk
    #[arg(long, hide = true)]
    steer: Option<usize>,
    /// The study's folder
    #[arg(short, long, required_unless_present_any = ["example", "schema"])]
    output: Option<PathBuf>,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    let Arguments { problem, swaps, tolerance, example, schema, stamp, steer, output, mut changes, common } =
        slackwater::arguments();
    if let Some(name) = example {
        let written = slackwater_study::write_example(&name, output.as_deref())
            .map(|path| serde_json::json!({ "problem": path.to_string_lossy() }));
        return common
            .report(written, |figures| format!("Wrote {0}. Now run: study {0} -o DIR", figures["problem"]));
    }
    let (false, Some(problem), Some(output)) = (schema, problem, output) else {
        return common.report(Ok(()), |()| slackwater_problem::SCHEMA.trim_end().into());
    };
    changes.set.extend(tolerance.map(|tolerance| format!("adapt.tolerance={tolerance:e}")));
    if stamp || steer.is_some() {
        let done = Problem::load(&problem, &changes.set).and_then(|problem| {
            let folder = Folder { path: &output, problem: &problem };
            steer.map_or_else(|| folder.stamp(), |level| folder.steer(level))
        });
        return done.map_or_else(|error| fail(&error), |()| ExitCode::SUCCESS);
    }
    let inherited = STAGES.iter().filter_map(|stage| Some((stage.to_string(), std::env::var(stage).ok()?)));
    let (swaps, verbose) = (inherited.chain(swaps).collect::<Vec<_>>(), !common.quiet && !common.json);
    let result = slackwater_study::run(&problem, &changes.set, &swaps, &output, verbose);
    let missed = result.as_ref().is_ok_and(|outcome| !outcome.converged);
    let status = common.report(result, |outcome| {
        let verdict = if missed { "Not converged" } else { "Done" };
        let (answer, report) = (plus_minus(outcome.value, outcome.error_bar), output.join(REPORT));
        format!("{verdict}: {}.\n{answer}\nReport: {}", outcome.reason, report.display())
    });
    if missed { ExitCode::from(3) } else { status }
}

fn swap(argument: &str) -> Result<(String, String)> {
    match argument.split_once('=').unwrap_or((argument, "")) {
        (stage, _) if !STAGES.contains(&stage) => Err(Error::input(suggest(stage, &STAGES))),
        (_, "") => Err(Error::input("the command is missing")),
        (stage, command) => Ok((stage.into(), command.into())),
    }
}
