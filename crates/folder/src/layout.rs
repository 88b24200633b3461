//! The names in a study's folder.

use crate::level::Level;
use std::path::{Path, PathBuf};

pub const MAKEFILE: &str = "Makefile";
pub const RULES: &str = "study.mk";
pub const PROBLEM: &str = "problem.toml";
pub const RESULT: &str = "result.json";
pub const REPORT: &str = "report.html";
pub const GAUGES: &str = "gauges.csv";
pub const STAMPS: &str = ".stamps";
/// Where the problem goes when the folder's own `problem.toml` is the input, and is changed for one run.
pub const ASIDE: &str = ".changed";
/// In that folder, the hash of the problem from which it was changed.
pub const ASIDE_SOURCE: &str = "source";

/// The folder of a page's SVG files.
pub fn plots_of(page: &Path) -> PathBuf {
    slackwater_store::with_ending(&page.with_extension(""), "-plots")
}

#[derive(Debug, Clone)]
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.join(name)
    }

    pub fn level(&self, number: usize) -> Level {
        Level::new(&self.0, number)
    }

    /// The levels that have a folder, in no particular order.
    pub fn levels(&self) -> Vec<Level> {
        let names = std::fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let numbers = names.filter_map(|name| name.to_str()?.strip_prefix("level-")?.parse().ok());
        numbers.map(|number| self.level(number)).filter(|level| level.path.exists()).collect()
    }
}
