//! What the programs share: common flags, progress bars, printing and exit statuses.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod memory;

use clap_complete::Shell;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use slackwater_error::{Error, Result};
use slackwater_grid::Progress;
use slackwater_study::{BAD_INPUT, FAILURE_FILE};
use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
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

/// This variable would override how the files are opened, which is without HDF5's locks.
pub const HDF5_LOCKING: &str = "HDF5_USE_FILE_LOCKING";

/// Removes that variable from the environment, and returns its value. It must be called before any thread starts.
#[allow(unsafe_code)]
pub fn take_hdf5_locking() -> Option<OsString> {
    let value = std::env::var_os(HDF5_LOCKING)?;
    // SAFETY: each program calls this at its start, when it has one thread.
    unsafe { std::env::remove_var(HDF5_LOCKING) };
    Some(value)
}

/// A closed pipe is no failure, since the reader has what it wanted. A full disk is.
fn print(text: &[u8]) -> Result<()> {
    match std::io::stdout().write_all(text).and_then(|()| std::io::stdout().flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::system(format!("cannot print the result: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Starts a program: parses its command line, unless that only asks for completions.
pub fn arguments<A: clap::Parser>() -> A {
    memory::keep_freed_blocks();
    take_hdf5_locking();
    let mut command = A::command();
    let matches = command.get_matches_mut();
    if let Some(&shell) = matches.get_one::<Shell>("completions") {
        let (name, mut script) = (command.get_name().to_owned(), vec![]);
        clap_complete::generate(shell, &mut command, name, &mut script);
        std::process::exit(print(&script).map_or_else(|error| complain(&error).into(), |()| 0));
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

    /// Prints the figures, their summary or the error. A study sums up its stages itself.
    pub fn report<T: Serialize>(&self, result: Result<T>, summary: impl FnOnce(&T) -> String) -> ExitCode {
        let figures = match result {
            Ok(figures) => figures,
            Err(error) => return fail(&error),
        };
        let text = match (self.json, self.quiet || std::env::var_os(FAILURE_FILE).is_some()) {
            (true, _) => serde_json::to_string(&figures).map_err(Error::system),
            (false, false) => Ok(summary(&figures)),
            (false, true) => return ExitCode::SUCCESS,
        };
        text.and_then(|text| print(format!("{text}\n").as_bytes()))
            .map_or_else(|error| fail(&error), |()| ExitCode::SUCCESS)
    }
}

/// Prints an error, tells a study that runs this stage what was at fault, and gives the exit status.
fn complain(error: &Error) -> u8 {
    writeln!(std::io::stderr(), "error: {error}").ok();
    if let (Error::Failed(_) | Error::Input(_), Some(file)) = (error, std::env::var_os(FAILURE_FILE)) {
        let word = if let Error::Input(_) = error { BAD_INPUT } else { "" };
        std::fs::File::create_new(file).and_then(|mut file| file.write_all(word.as_bytes())).ok();
    }
    error.exit_status()
}

pub fn fail(error: &Error) -> ExitCode {
    ExitCode::from(complain(error))
}

/// Refuses an output that would replace one of the files on the command line.
pub fn keep_inputs<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    slackwater_store::keep_inputs(output, inputs.into_iter().map(PathBuf::as_path))
}

/// What a summary says of a problem's tables, as whole lines.
pub fn tables_read(problem: &slackwater_problem::Problem, with_copies: bool) -> String {
    problem.tables_read(with_copies).iter().map(|line| format!("Read {line}.\n")).collect()
}
