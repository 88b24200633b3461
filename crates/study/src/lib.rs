//! A study: the stages, chained across levels by make.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod chain;
mod choose;
mod make;
mod meshing;
mod plane;
mod start;
mod starters;
mod steer;
mod track;
mod work;

pub use make::{BAD_INPUT, Call, FAILURE_FILE, STAGES, inherited_flags, swaps_in_environment};
pub use starters::write_example;

use chain::{Budget, Chain};
use make::Make;
use slackwater_error::{Error, Result};
use slackwater_folder::{Held, MAKEFILE, PROBLEM};
use slackwater_problem::Problem;
use slackwater_store::Outcome;
use std::path::Path;

/// Runs a study of a problem in the folder `output`.
pub fn run(given: &Problem, call: &Call, output: &Path) -> Result<Outcome> {
    // Another program is more likely to know degree 0.
    let candidates = start::candidates(given, call.swaps.is_empty())?;
    let held = Held::claim(output, given)?;
    let attempt = |problem: &Problem, budget: Budget| {
        let programs = make::programs().replace('#', r"\#");
        let makefile = format!(
            ": where the programs are. The rules are in study.mk.\nSLACKWATER_BIN := {programs}\ninclude study.mk\n"
        );
        held.keep_inputs(problem)?;
        let path = held.furnish(problem, &makefile, include_str!("../study.mk"))?;
        Chain { held: &held, problem }.run(&Make::new(&held, call, Path::new(MAKEFILE), &path)?, budget)
    };
    let stored = Problem::load(&held.folder.join(PROBLEM), &[]).ok().map(|stored| stored.document.hash());
    choose::best(&candidates, stored.as_deref(), attempt)
}

/// For study.mk: repeats or continues the study of the problem at `path`, in the current folder.
pub fn continue_here(problem: &Problem, path: &Path, call: &Call, makefile: &Path) -> Result<Outcome> {
    let held = Held::take(Path::new("."))?;
    Chain { held: &held, problem }.run(&Make::new(&held, call, makefile, path)?, Budget::Unlimited)?.outcome()
}

/// For the study.mk of the first release, which goes from level to level itself: stamps the problem, or steers a level.
pub fn serve_first_release(problem: &Problem, folder: &Path, steer: Option<usize>) -> Result<()> {
    let held = Held::take(folder)?;
    let Some(number) = steer else { return held.stamp(problem) };
    let level = held.folder.level(number);
    if let Some(first) = level.first_stale(problem)? {
        held.withdraw()?;
        level.discard_from(first)?;
        return Err(Error::input("was out of date, though its times did not show it; run make again")
            .at(level.file(first).display()));
    }
    Chain { held: &held, problem }.steer(number).map(drop)
}
