use clap::Parser;
use slackwater::{Changes, Common, HDF5_LOCKING, fail, tables_read};
use slackwater_error::{Error, Result, plus_minus, suggest};
use slackwater_folder::{GAUGES, Held, REPORT};
use slackwater_problem::Problem;
use slackwater_study::{Call, STAGES};
use std::path::PathBuf;
use std::process::ExitCode;

/// Run the stages on finer and finer levels, until the goal is accurate enough.
#[derive(Parser)]
#[command(name = "study", version, allow_negative_numbers = true)]
#[command(after_help = "Example:\n  study problem.toml --tolerance 1e-3 -o out/my-study")]
struct Arguments {
    /// The problem file
    #[arg(required_unless_present_any = ["example", "schema", "clean"])]
    problem: Option<PathBuf>,
    /// Swap FORWARD, DUAL, ESTIMATE or ADAPT for another program, on the levels still to be computed
    #[arg(value_name = "STAGE=COMMAND", value_parser = swap)]
    swaps: Vec<(String, String)>,
    /// Stop when the error bar is below this [default: adapt.tolerance]
    #[arg(long, value_name = "TOL")]
    tolerance: Option<f64>,
    /// Write a starter problem to NAME.toml, such as river, water-hammer or sod, and stop
    #[arg(long, value_name = "NAME", conflicts_with = "problem")]
    example: Option<String>,
    /// Print the problem file's JSON schema, and stop
    #[arg(long, exclusive = true)]
    schema: bool,
    /// For study.mk: go through the levels with this makefile
    #[arg(long, hide = true)]
    chain: Option<PathBuf>,
    /// For study.mk
    #[arg(long, hide = true)]
    clean: bool,
    /// For the study.mk of the first release
    #[arg(long, hide = true)]
    stamp: bool,
    /// For the study.mk of the first release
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
    let hdf5_locking = slackwater::take_hdf5_locking();
    let Arguments {
        problem,
        swaps,
        tolerance,
        example,
        schema,
        chain,
        clean,
        stamp,
        steer,
        output,
        mut changes,
        common,
    } = slackwater::arguments();
    let quietly = |done: Result<()>| done.map_or_else(|error| fail(&error), |()| ExitCode::SUCCESS);
    if let Some(name) = example {
        let written = slackwater_study::write_example(&name, output.as_deref())
            .map(|path| serde_json::json!({ "problem": path.to_string_lossy() }));
        return common
            .report(written, |figures| format!("Wrote {0}. Now run: study {0} -o DIR", figures["problem"]));
    }
    if let (true, Some(folder)) = (clean, &output) {
        return quietly(Held::take(folder).and_then(|held| held.clean()));
    }
    let (false, Some(path), Some(output)) = (schema, problem, output) else {
        return common.report(Ok(slackwater_problem::schema()), |schema| format!("{schema:#}"));
    };
    changes.set.extend(tolerance.map(|tolerance| format!("adapt.tolerance={tolerance:e}")));
    let problem = match Problem::load(&path, &changes.set) {
        Ok(problem) => problem,
        Err(error) => return fail(&error),
    };
    if stamp || steer.is_some() {
        return quietly(slackwater_study::serve_first_release(&problem, &output, steer));
    }

    let flags = if chain.is_some() { slackwater_study::inherited_flags() } else { String::new() };
    let mut inherited = slackwater_study::swaps_in_environment();
    // make also puts the variables of its command line into the environment.
    inherited.retain(|(stage, _)| !flags.contains(&format!(" {stage}=")));
    let call = Call {
        swaps: [inherited, swaps].concat(),
        flags,
        environment: hdf5_locking.map(|value| (HDF5_LOCKING, value)).into_iter().collect(),
        verbose: !common.quiet && !common.json,
    };
    let result = match &chain {
        Some(makefile) => slackwater_study::continue_here(&problem, &path, &call, makefile),
        None => slackwater_study::run(&problem, &call, &output),
    };
    let missed = result.as_ref().is_ok_and(|outcome| !outcome.converged);
    let status = common.report(result, |outcome| {
        let verdict = if missed { "Not converged" } else { "Done" };
        let named = outcome
            .answers()
            .into_iter()
            .map(|(name, answer)| format!("{name}: {}", plus_minus(answer.value, answer.error_bar)));
        let lines = outcome
            .goals
            .is_empty()
            .then(|| plus_minus(outcome.value, outcome.error_bar))
            .into_iter()
            .chain(named);
        let gauges = (!problem.settings.gauges.is_empty())
            .then(|| format!("Gauges: {}", output.join(GAUGES).display()));
        let (answer, report) = (lines.chain(gauges).collect::<Vec<_>>().join("\n"), output.join(REPORT));
        format!(
            "{}{verdict}: {}.\n{answer}\nReport: {}",
            tables_read(&problem, true),
            outcome.reason,
            report.display()
        )
    });
    // make has done its work once there is an answer.
    if missed && chain.is_none() && status == ExitCode::SUCCESS { ExitCode::from(3) } else { status }
}

fn swap(argument: &str) -> Result<(String, String)> {
    match argument.split_once('=').unwrap_or((argument, "")) {
        (stage, _) if !STAGES.contains(&stage) => Err(Error::input(suggest(stage, &STAGES))),
        (_, "") => Err(Error::input("the command is missing")),
        (stage, command) => Ok((stage.into(), command.into())),
    }
}
