use clap::Parser;
use slackwater::{Changes, Common, keep_inputs, tables_read};
use slackwater_problem::Problem;
use std::path::PathBuf;
use std::process::ExitCode;

/// Solve a conservation law, and print the goal.
#[derive(Parser)]
#[command(name = "forward", version, allow_negative_numbers = true)]
#[command(after_help = "Example:\n  forward problem.toml --cells 80 -o forward.h5")]
struct Arguments {
    /// The problem file
    problem: PathBuf,
    /// The number of equal cells [default: the grid's, or domain.cells]
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
    /// Take the mesh and the steps from this file
    #[arg(long)]
    grid: Option<PathBuf>,
    /// The solution file to write
    #[arg(short, long)]
    output: PathBuf,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    let Arguments { problem, cells, grid, output, changes, common } = slackwater::arguments();
    let mut tables = String::new();
    let result = keep_inputs(&output, grid.iter().chain([&problem])).and_then(|()| {
        let problem = Problem::load(&problem, &changes.set)?;
        tables = tables_read(&problem, false);
        common.with_progress(|progress| {
            slackwater_forward::run(&problem, cells, grid.as_deref(), &output, progress)
        })
    });
    common.report(result, |figures| format!("{tables}forward: {}, goal {:.10}", figures.grid, figures.goal))
}
