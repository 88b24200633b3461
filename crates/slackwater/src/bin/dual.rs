use clap::Parser;
use slackwater::{Changes, Common, keep_inputs};
use std::path::PathBuf;
use std::process::ExitCode;

/// Solve the dual problem along a stored solution.
#[derive(Parser)]
#[command(name = "dual", version, allow_negative_numbers = true)]
#[command(after_help = "Example:\n  dual forward.h5 -o dual.h5")]
struct Arguments {
    /// The solution file
    forward: PathBuf,
    /// The problem file, for a solution from another program
    #[arg(long)]
    problem: Option<PathBuf>,
    /// The dual file to write
    #[arg(short, long)]
    output: PathBuf,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    let Arguments { forward, problem, output, changes, common } = slackwater::arguments();
    let result = keep_inputs(&output, problem.iter().chain([&forward])).and_then(|()| {
        common.with_progress(|progress| {
            slackwater_dual::run(&forward, problem.as_deref(), &changes.set, &output, progress)
        })
    });
    common.report(result, |grid| format!("dual: {grid}"))
}
