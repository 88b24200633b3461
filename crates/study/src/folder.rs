//! The study's folder: what goes into it, and running make there.

use crate::steer::{Decision, decide};
use slackwater_error::{Error, Result};
use slackwater_problem::{Document, Problem};
use slackwater_store::{Format, Outcome, Reader, replace_if_changed};
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

/// The make variables that name the stages.
pub const STAGES: [&str; 4] = ["FORWARD", "DUAL", "ESTIMATE", "ADAPT"];
pub const REPORT: &str = "report.html";
const RESULT: &str = "result.json";
const SIGNATURE: &str = "# Written by study";

pub struct Folder<'a> {
    pub path: &'a Path,
    pub problem: &'a Problem,
}

/// A path as one word of a recipe.
fn quoted(path: &Path) -> String {
    format!("'{}'", path.to_string_lossy().replace('\'', r"'\''").replace('$', "$$"))
}

/// make runs in the study's folder, so the paths in a user's command are made absolute.
fn anchored(command: &str) -> String {
    let absolute =
        |word: &str| std::path::absolute(word).ok().filter(|path| path.is_file()).map(|path| quoted(&path));
    let word = |word: &str| absolute(word).unwrap_or_else(|| word.into());
    absolute(command).unwrap_or_else(|| command.split(' ').map(word).collect::<Vec<_>>().join(" "))
}

fn tables(document: &Document) -> impl Iterator<Item = (&String, String)> {
    document
        .tables
        .iter()
        .map(|(name, rows)| (name, rows.iter().map(|[x, y]| format!("{x:?},{y:?}\n")).collect()))
}

impl Folder<'_> {
    fn write(&self, name: &str, text: &str) -> Result<()> {
        replace_if_changed(&self.path.join(name), text)
    }

    fn prepare(&self) -> Result<()> {
        let ours =
            fs::read_to_string(self.path.join("Makefile")).is_ok_and(|text| text.starts_with(SIGNATURE));
        let taken = ["Makefile", "problem.toml", "study.mk", RESULT, REPORT, "report-plots", "level-0"]
            .map(|name| self.path.join(name));
        if let Some(file) =
            taken.iter().find(|file| !ours && file.exists()).or(self.path.is_file().then_some(&taken[0]))
        {
            let cause =
                format!("is not a study's folder, and {} is in the way; choose another", file.display());
            return Err(Error::input(cause).at(self.path.display()));
        }
        let mut makefile = format!("{SIGNATURE}: where the programs are. The rules are in study.mk.\n");
        let own = std::env::current_exe().map_err(Error::failed)?;
        for variable in STAGES.into_iter().chain(["STUDY"]) {
            let program = own.with_file_name(variable.to_lowercase());
            if program.is_file() {
                makefile += &format!("{variable} ?= {}\n", quoted(&program).replace('#', r"\#"));
            }
        }
        self.write("Makefile", &(makefile + "include study.mk\n"))?;
        self.write("study.mk", include_str!("../study.mk"))?;
        tables(&self.problem.document).try_for_each(|(name, text)| self.write(name, &text))?;
        self.write("problem.toml", &self.problem.document.to_toml())
    }

    /// Runs the study, with the given stages swapped. make's output is shown if `verbose`.
    pub fn run(&self, swaps: &[(String, String)], verbose: bool) -> Result<Outcome> {
        self.prepare()?;
        let status_file = self.path.join(".stamps/status");
        fs::remove_file(&status_file).ok();
        let mut make = Command::new("make");
        make.current_dir(self.path).arg("--silent").env_remove("MAKEFLAGS").env_remove("MAKELEVEL");
        make.args(swaps.iter().map(|(stage, command)| format!("{stage}={}", anchored(command))));
        make.stdout(if verbose { Stdio::inherit() } else { Stdio::null() });
        if !make.status().map_err(|cause| Error::failed(format!("cannot run make: {cause}")))?.success() {
            let cause = format!("a stage failed; the finished levels are kept in {}", self.path.display());
            let bad_input = fs::read_to_string(status_file).is_ok_and(|status| status.trim() == "2");
            return Err(if bad_input { Error::Input(cause) } else { Error::Failed(cause) });
        }
        let goes_on = |level: &usize| {
            fs::metadata(self.path.join(format!("level-{level}/next"))).is_ok_and(|next| next.len() > 0)
        };
        match self.decision((0..).take_while(goes_on).count())? {
            Decision::Stop(outcome) if [RESULT, REPORT].iter().all(|name| self.path.join(name).exists()) => {
                Ok(outcome)
            }
            Decision::Stop(outcome) => self.publish(&outcome).map(|()| outcome),
            Decision::Next { .. } => {
                Err(Error::failed("make stopped before the last level; run `make clean` in the folder"))
            }
        }
    }

    fn publish(&self, outcome: &Outcome) -> Result<()> {
        self.write(RESULT, &(serde_json::to_string_pretty(outcome).map_err(Error::failed)? + "\n"))?;
        slackwater_report::run(self.path, &self.path.join(REPORT)).map(drop)
    }

    /// An earlier answer must not pass for that of a changed problem, should the new run fail.
    fn withdraw(&self) {
        [RESULT, REPORT].iter().for_each(|name| drop(fs::remove_file(self.path.join(name))));
        fs::remove_dir_all(slackwater_report::plots_of(&self.path.join(REPORT))).ok();
    }

    /// For study.mk: writes down the parts of the problem that each stage depends on.
    pub fn stamp(&self) -> Result<()> {
        self.withdraw();
        let Problem { document, settings, .. } = self.problem;
        let flow = tables(document)
            .fold(document.without(&["adapt", "dual", "title"]).to_toml(), |all, (_, table)| all + &table);
        self.write(".stamps/flow", &flow)?;
        self.write(".stamps/dual", &format!("{:?}", settings.dual))?;
        self.write(
            ".stamps/rule",
            &document.without(&["title", "adapt.tolerance", "adapt.levels", "adapt.max_cells"]).to_toml(),
        )?;
        self.write(".stamps/cells", &settings.first_cells().to_string())
    }

    fn decision(&self, level: usize) -> Result<Decision> {
        let open = |level: usize| {
            Reader::open(&self.path.join(format!("level-{level}/estimate.h5")), Format::Estimate)
        };
        let levels = (0..=level).map(|level| open(level)?.figures()).collect::<Result<Vec<_>>>()?;
        decide(self.problem, &levels, &open(level)?)
    }

    /// For study.mk: writes what follows `level`. After the last one it writes the result, and removes
    /// the later levels of an earlier run.
    pub fn steer(&self, level: usize) -> Result<()> {
        let next = format!("level-{level}/next");
        match self.decision(level)? {
            Decision::Next { cells, time_tolerance } => {
                self.withdraw();
                self.write(&next, &format!("--cells {cells} --time-tolerance {time_tolerance:e}\n"))
            }
            Decision::Stop(outcome) => {
                let later = (level + 1..).map(|level| self.path.join(format!("level-{level}")));
                later
                    .take_while(|folder| folder.is_dir())
                    .try_for_each(fs::remove_dir_all)
                    .map_err(Error::failed)?;
                self.publish(&outcome)?;
                self.write(&next, "")
            }
        }
    }
}
