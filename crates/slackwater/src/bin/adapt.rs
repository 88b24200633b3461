use clap::Parser;
use slackwater::{Changes, Common, keep_inputs};
use slackwater_adapt::Aims;
use std::path::PathBuf;
use std::process::ExitCode;

/// Plan the next grid from an estimate.
#[derive(Parser)]
#[command(name = "adapt", version, allow_negative_numbers = true)]
#[command(after_help = "Example:\n  adapt estimate.h5 --cells 320 --time-tolerance 1e-4 -o grid.h5")]
struct Arguments {
    /// The estimate file
    estimate: PathBuf,
    /// The number of cells; for a local mesh, that of a uniform one as fine [default: each halved]
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
    /// The eta_bar_k to aim for [default: half as much for each doubling of the cells]
    #[arg(long, value_name = "TOL")]
    time_tolerance: Option<f64>,
    /// The error to leave in the coarser cells of a local mesh [default: a tenth of adapt.tolerance]
    #[arg(long, value_name = "TOL")]
    space_tolerance: Option<f64>,
    /// The grid file to write
    #[arg(short, long)]
    output: PathBuf,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    let Arguments { estimate, cells, time_tolerance, space_tolerance, output, changes, common } =
        slackwater::arguments();
    let result = keep_inputs(&output, [&estimate]).and_then(|()| {
        slackwater_adapt::run(
            &estimate,
            &changes.set,
            Aims { cells, time_tolerance, space_tolerance },
            &output,
        )
    });
    common.report(result, |grid| format!("adapt: {grid}"))
}
