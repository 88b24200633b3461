//! A folder under its lock, which is the only way to change it.

use crate::layout::{
    ASIDE, ASIDE_SOURCE, Folder, GAUGES, MAKEFILE, PROBLEM, REPORT, RESULT, RULES, STAMPS, plots_of,
};
use crate::ledger::{self, LEDGER};
use crate::level::remove;
use slackwater_error::{Error, Result};
use slackwater_problem::Problem;
use slackwater_store::{Format, is_same_file, keep_inputs, replace_if_changed, unwritable};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const LOCK: &str = ".study.lock";
/// The stages of a study that has just been killed may take a moment to end.
const PATIENCE: Duration = Duration::from_secs(1);
/// The first words of a study's Makefile, by which its folder is known.
const SIGNATURE: &str = "# Written by study";

pub struct Held {
    pub folder: Folder,
    lock: File,
}

/// A stage that has left a process behind must not keep the folder locked.
impl Drop for Held {
    fn drop(&mut self) {
        self.lock.unlock().ok();
    }
}

fn gauges(problem: &Problem) -> Option<&'static str> {
    (!problem.settings.gauges.is_empty()).then_some(GAUGES)
}

fn tell_of(copies: Vec<PathBuf>) {
    for copy in copies {
        eprintln!(
            "{} keeps a file that may have been edited, and that this study has replaced.",
            copy.display()
        );
    }
}

impl Held {
    /// Locks a study's folder that exists.
    pub fn take(path: &Path) -> Result<Self> {
        let name = path.join(LOCK);
        let lock = File::options().read(true).append(true).create(true).open(&name);
        let lock = lock.map_err(|cause| unwritable(&name, cause))?;
        let begun = Instant::now();
        // Some network file systems have no locks, which is no reason to stop.
        while let Err(TryLockError::WouldBlock) = lock.try_lock() {
            if begun.elapsed() > PATIENCE {
                let cause = "another study is running in this folder; wait for it, or choose another";
                return Err(Error::input(cause).at(path.display()));
            }
            std::thread::sleep(PATIENCE / 50);
        }
        Ok(Self { folder: Folder(path.into()), lock })
    }

    /// Locks a folder for this problem. It must be a study's already, or hold nothing that a study would replace.
    pub fn claim(path: &Path, problem: &Problem) -> Result<Self> {
        let folder = Folder(path.into());
        let is_ours = fs::read_to_string(folder.join(MAKEFILE)).is_ok_and(|text| text.starts_with(SIGNATURE));
        let names = [MAKEFILE, RULES, PROBLEM, RESULT, REPORT, STAMPS, ASIDE, LEDGER]
            .into_iter()
            .chain(gauges(problem));
        let names = names
            .chain(problem.document.tables.keys().chain(problem.document.files.keys()).map(String::as_str))
            .map(|name| folder.join(name));
        let mut needed = names
            .chain(folder.levels().into_iter().map(|level| level.path))
            .chain([plots_of(&folder.join(REPORT))]);
        let in_the_way = needed.find(|file| !is_ours && file.symlink_metadata().is_ok());
        if let Some(file) = in_the_way.or(path.is_file().then(|| path.into())) {
            let cause =
                format!("is not a study's folder, and {} is in the way; choose another", file.display());
            return Err(Error::input(cause).at(path.display()));
        }
        fs::create_dir_all(path).map_err(|cause| unwritable(path, cause))?;
        Self::take(path)
    }

    /// Another handle on the lock. The folder stays locked while a process that has it lives on after a kill.
    pub fn share_lock(&self) -> std::io::Result<File> {
        self.lock.try_clone()
    }

    /// Refuses a problem that reads a file which the study would remove or replace.
    pub fn keep_inputs(&self, problem: &Problem) -> Result<()> {
        let levels = self.folder.levels().into_iter().flat_map(|level| level.files_from(Format::Grid));
        let mut outputs = [RESULT, REPORT]
            .into_iter()
            .chain(gauges(problem))
            .map(|name| self.folder.join(name))
            .chain(levels);
        outputs.try_for_each(|output| keep_inputs(&output, problem.files()))
    }

    /// Writes the problem, its tables and the makefiles. Returns the problem's path within the folder.
    /// `makefile` follows the signature.
    pub fn furnish(&self, problem: &Problem, makefile: &str, rules: &str) -> Result<PathBuf> {
        let document = &problem.document;
        let mut files =
            vec![(MAKEFILE.into(), format!("{SIGNATURE}{makefile}")), (RULES.into(), rules.into())];
        let mut own: Vec<(String, String)> =
            document.table_files().map(|(name, text)| (name.into(), text)).collect();
        own.push((PROBLEM.into(), document.to_toml()));
        let is_input = |path: &Path| problem.files().any(|input| is_same_file(input, path));
        let mut used = PathBuf::from(PROBLEM);
        if is_input(&self.folder.join(PROBLEM)) {
            let source = Problem::load(&self.folder.join(PROBLEM), &[]).map(|source| source.document).ok();
            let source_hash = source.as_ref().map(|source| source.hash()).unwrap_or_default();
            if source_hash != document.hash()
                || source.is_some_and(|source| source.title() != document.title())
            {
                own.push((ASIDE_SOURCE.into(), source_hash));
                own.iter().try_for_each(|(name, text)| {
                    replace_if_changed(&self.folder.join(ASIDE).join(name), text)
                })?;
                used = Path::new(ASIDE).join(PROBLEM);
            }
        } else {
            files.append(&mut own);
        }
        for (name, text) in &files {
            let path = self.folder.join(name);
            if !fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
                keep_inputs(&path, problem.files())?;
            }
        }
        ledger::replace_all(&self.folder.0, &files, |path| is_input(path) || path.ends_with(GAUGES))
            .map(tell_of)
            .map(|()| used)
    }

    /// Writes the time series at the gauges.
    pub fn write_gauges(&self, text: String) -> Result<()> {
        ledger::replace_all(&self.folder.0, &[(GAUGES.into(), text)], |_| true).map(tell_of)
    }

    /// Removes the result and its report, so that they cannot pass for those of a changed problem.
    pub fn withdraw(&self) -> Result<()> {
        remove(&self.folder.join(RESULT))?;
        ledger::remove_unless_edited(&self.folder.0, GAUGES)?;
        let report = self.folder.join(REPORT);
        let (page, plots) = (fs::read_to_string(&report).unwrap_or_default(), plots_of(&report));
        // The page holds each of its plots whole, so any other file beside them is the user's.
        let is_plot = |path: &PathBuf| {
            fs::read_to_string(path).is_ok_and(|svg| svg.starts_with("<svg") && page.contains(&svg))
        };
        let files = fs::read_dir(&plots).into_iter().flatten().flatten().map(|entry| entry.path());
        files.filter(is_plot).try_for_each(|plot| remove(&plot))?;
        fs::remove_dir(plots).ok();
        remove(&report)
    }

    /// Removes the levels from this one on.
    pub fn discard_levels(&self, first: usize) -> Result<()> {
        let later = self.folder.levels().into_iter().filter(|level| level.number >= first);
        later.into_iter().try_for_each(|level| level.discard_from(Format::Grid))
    }

    /// Removes all that was computed.
    pub fn clean(&self) -> Result<()> {
        self.withdraw()?;
        self.discard_levels(0)?;
        for folder in
            [STAMPS, ASIDE].map(|name| self.folder.join(name)).iter().filter(|folder| folder.exists())
        {
            fs::remove_dir_all(folder).map_err(|cause| unwritable(folder, cause))?;
        }
        Ok(())
    }
}
