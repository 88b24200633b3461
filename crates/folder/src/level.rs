//! The files of one level, and whether they still follow from each other and from the problem.

use slackwater_error::{Error, Result};
use slackwater_problem::{AFTER_FORWARD, Problem};
use slackwater_store::{Format, JOURNAL, PARTIAL, Reader, with_ending};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// The files in the order in which they are made.
const CHAIN: [Format; 4] = [Format::Grid, Format::Forward, Format::Dual, Format::Estimate];

pub struct Level {
    pub number: usize,
    pub path: PathBuf,
    root: PathBuf,
}

/// Removes a file, if it exists.
pub fn remove(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(cause) if ![ErrorKind::NotFound, ErrorKind::NotADirectory].contains(&cause.kind()) => {
            Err(Error::system(format!("cannot be removed: {cause}")).at(path.display()))
        }
        _ => Ok(()),
    }
}

impl Level {
    pub(crate) fn new(root: &Path, number: usize) -> Self {
        Self { number, path: root.join(format!("level-{number}")), root: root.into() }
    }

    pub fn file(&self, format: Format) -> PathBuf {
        self.path.join(match format {
            Format::Grid => "grid.h5",
            Format::Forward => "forward.h5",
            Format::Dual => "dual.h5",
            Format::Estimate => "estimate.h5",
        })
    }

    /// The file with the arguments of the `adapt` that follows. It is empty on the last level.
    pub fn next(&self) -> PathBuf {
        self.path.join("next")
    }

    pub fn open(&self, format: Format) -> Result<Reader> {
        Reader::open(&self.file(format), format)
    }

    /// All that a study writes here, from the file of one format on.
    pub(crate) fn files_from(&self, first: Format) -> Vec<PathBuf> {
        let mut files = vec![];
        for format in CHAIN.into_iter().skip_while(|&format| format != first) {
            let file = self.file(format);
            files.extend((format == Format::Forward).then(|| file.with_extension("xdmf")));
            files.extend([with_ending(&file, PARTIAL), with_ending(&file, JOURNAL), file]);
        }
        // The rules of the first release mark a finished level with `.steered`.
        files.extend(
            (first == Format::Grid).then(|| self.next()).into_iter().chain([self.path.join(".steered")]),
        );
        files
    }

    /// Removes the file of one format and those that follow from it, the last first. The user's own files stay.
    pub fn discard_from(&self, first: Format) -> Result<()> {
        self.files_from(first).iter().rev().try_for_each(|file| remove(file))?;
        std::fs::remove_dir(&self.path).ok();
        Ok(())
    }

    /// The first file that was computed from another problem, or from other files than those that are here now.
    /// A file that cannot be opened is left to the stage that reads it, which says what is wrong.
    pub fn first_stale(&self, problem: &Problem) -> Result<Option<Format>> {
        let [grid, forward, dual, estimate] = CHAIN.map(|format| self.open(format).ok());
        let earlier = self
            .number
            .checked_sub(1)
            .and_then(|number| Self::new(&self.root, number).open(Format::Estimate).ok());
        let follows = |file: &Option<Reader>, source: &Option<Reader>| match (file, source) {
            (Some(file), Some(source)) => file.is_made_from(source),
            _ => Ok(None),
        };
        let differs = |file: &Option<Reader>, free: &[&str]| {
            file.as_ref().map_or(Ok(false), |file| file.difference(problem, free).map(|part| part.is_some()))
        };
        let broken = Some(false);
        let [estimated_forward, estimated_dual] = [follows(&estimate, &forward)?, follows(&estimate, &dual)?];
        // Another program's dual does not name its solution, but the estimate names both.
        let dual_follows =
            follows(&dual, &forward)?.or(estimated_forward.filter(|_| estimated_dual == Some(true)));
        let stale = [
            follows(&grid, &earlier)? == broken,
            follows(&forward, &grid)? == broken || differs(&forward, &AFTER_FORWARD)?,
            dual_follows == broken || differs(&dual, &["adapt", "output"])?,
            estimated_forward == broken
                || estimated_dual == broken
                || differs(&estimate, &["adapt", "output"])?,
        ];
        Ok(CHAIN.into_iter().zip(stale).find_map(|(format, is_stale)| is_stale.then_some(format)))
    }
}
