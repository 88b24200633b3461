//! What the programs share: common flags, progress bars, printing and exit statuses.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

use clap_complete::Shell;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

/// The flags of the programs that read a problem.
#[derive(clap::Args)]
pub struct Changes {
    /// Change a key of the problem; may be repeated
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    pub set: Vec<String>,
}

#[derive(clap::Args)]
pub struct Common {
    /// Print one JSON object instead of the summary
    #[arg(long)]
    pub json: bool,
    /// Print no summary and no progress
    #[arg(short, long)]
    pub quiet: bool,
    /// Print the completions for a shell, and stop
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<Shell>,
}

/// Parses the command line, unless it only asks for completions.
pub fn arguments<A: clap::Parser>() -> A {
    let mut command = A::command();
    let matches = command.get_matches_mut();
    if let Some(&shell) = matches.get_one::<Shell>("completions") {
        let (name, mut script) = (command.get_name().to_owned(), vec![]);
        clap_complete::generate(shell, &mut command, name, &mut script);
        std::io::stdout().write_all(&script).ok();
        std::process::exit(0);
    }
    A::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
}

impl Common {
    /// Runs a stage under a progress bar, which shows on a terminal only.
    pub fn with_progress<T>(&self, stage: impl FnOnce(Progress) -> T) -> T {
        const TICKS: u64 = 1000;
        let bar = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(TICKS) };
        if let Ok(style) = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left") {
            bar.set_style(style);
        }
        let result = stage(&|done| {
            let ticks = (done * TICKS as f64) as u64;
            if ticks > bar.position() {
                bar.set_position(ticks);
            }
        });
        bar.finish_and_clear();
        result
    }

    /// Prints the figures, their summary or the error.
    pub fn report<T: Serialize>(&self, result: Result<T>, summary: impl FnOnce(&T) -> String) -> ExitCode {
        let figures = match result {
            Ok(figures) => figures,
            Err(error) => return fail(&error),
        };
        let text = match (self.json, self.quiet) {
            (true, _) => serde_json::to_string(&figures).map_err(Error::failed),
            (false, false) => Ok(summary(&figures)),
            (false, true) => return ExitCode::SUCCESS,
        };
        match text {
            Ok(text) => {
                // A closed pipe is no failure: the files are written.
                writeln!(std::io::stdout(), "{text}").ok();
                ExitCode::SUCCESS
            }
            Err(error) => fail(&error),
        }
    }
}

pub fn fail(error: &Error) -> ExitCode {
    eprintln!("error: {error}");
    ExitCode::from(error.exit_status())
}

/// Refuses an output that would replace one of the inputs.
pub fn keep_inputs<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a std::path::PathBuf>,
) -> Result<()> {
    let Ok(output) = output.canonicalize() else { return Ok(()) };
    match inputs.into_iter().find(|input| input.canonicalize().is_ok_and(|input| input == output)) {
        Some(input) => Err(Error::input("is both an input and the output").at(input.display())),
        None => Ok(()),
    }
}
