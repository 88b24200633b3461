use clap::Parser;
use slackwater::{Changes, Common, keep_inputs};
use slackwater_error::plus_minus;
use std::path::PathBuf;
use std::process::ExitCode;

/// Estimate the error in the goal, split into time and space.
#[derive(Parser)]
#[command(name = "estimate", version, allow_negative_numbers = true)]
#[command(after_help = "Example:\n  estimate forward.h5 dual.h5 -o estimate.h5")]
struct Arguments {
    /// The solution file
    forward: PathBuf,
    /// Its dual file
    dual: PathBuf,
    /// The problem file, for a solution from another program
    #[arg(long)]
    problem: Option<PathBuf>,
    /// The estimate file to write
    #[arg(short, long)]
    output: PathBuf,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    let Arguments { forward, dual, problem, output, changes, common } = slackwater::arguments();
    let result = keep_inputs(&output, problem.iter().chain([&forward, &dual])).and_then(|()| {
        common.with_progress(|progress| {
            slackwater_estimate::run([&forward, &dual], problem.as_deref(), &changes.set, &output, progress)
        })
    });
    common.report(result, |level| {
        let figures = &level.first.estimate;
        let answer = plus_minus(figures.value, figures.error_bar);
        let warning = if figures.resolved { "" } else { "; the grid does not resolve the data" };
        format!(
            "estimate: {answer} (eta_bar_k {:.2e}, eta_bar_h {:.2e}){warning}",
            figures.eta_bar_k, figures.eta_bar_h
        )
    })
}
