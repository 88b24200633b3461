//! A study: the stages, chained across levels by make.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod bar;
mod folder;
mod start;
mod starters;
mod steer;

pub use folder::{Folder, REPORT, STAGES};

pub use starters::write_example;

use slackwater_error::{Error, Result};
use slackwater_store::Outcome;
use std::path::Path;

/// Runs a study in the folder `output`, with some stages swapped. make's output is shown if `verbose`.
pub fn run(
    path: &Path,
    changes: &[String],
    swaps: &[(String, String)],
    output: &Path,
    verbose: bool,
) -> Result<Outcome> {
    // Another program is more likely to know degree 0.
    let problem = start::load(path, changes, swaps.is_empty())?;
    let result = Folder { path: output, problem: &problem }.run(swaps, verbose);
    let Err(Error::Failed(_)) = result else { return result };
    let plain = start::load(path, changes, false)?;
    if plain.settings.degree == problem.settings.degree {
        return result;
    }
    eprintln!("Degree 1 has failed, so the study starts again at degree 0.");
    Folder { path: output, problem: &plain }.run(swaps, verbose)
}
