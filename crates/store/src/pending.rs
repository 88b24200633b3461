//! A file on its way to its name. It grows under a temporary one, and is synced and renamed when complete.

use slackwater_error::{Error, Result};
use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// The endings of a file that is being written, and of the journal from which a killed stage continues.
pub const PARTIAL: &str = ".partial";
pub const JOURNAL: &str = ".resume";

pub fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

pub fn unwritable(path: &Path, cause: impl Display) -> Error {
    // HDF5 buries the system's message, such as "No space left on device", among addresses and offsets.
    let cause = cause.to_string();
    let cause =
        cause.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next()).unwrap_or(&cause);
    Error::system(format!("cannot be written: {cause}")).at(path.display())
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// Refuses an output that would replace one of the inputs.
pub fn keep_inputs<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    let outputs = [output.into(), with_ending(output, PARTIAL), with_ending(output, JOURNAL)];
    match inputs.into_iter().find(|input| outputs.iter().any(|output| is_same_file(input, output))) {
        Some(input) => Err(Error::input("is both an input and the output").at(input.display())),
        None => Ok(()),
    }
}

/// While it exists, no other run can write the same file. Dropping it removes what has been written.
pub struct Pending {
    pub(crate) temporary: TempPath,
    /// The open temporary file, which holds the lock.
    file: File,
    pub(crate) path: PathBuf,
}

impl Pending {
    /// Takes over what a killed run has left under the temporary name.
    pub fn new(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_file() {
            return Err(Error::input("the output exists and is not a regular file").at(path.display()));
        }
        let failed = |cause| unwritable(path, cause);
        let name = with_ending(&std::path::absolute(path).map_err(failed)?, PARTIAL);
        std::fs::create_dir_all(name.parent().unwrap_or(Path::new("."))).map_err(failed)?;
        let file = File::options().append(true).create(true).open(&name).map_err(failed)?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(unwritable(path, "another run is writing it"));
        }
        Ok(Self { temporary: TempPath::try_from_path(name).map_err(failed)?, file, path: path.into() })
    }

    /// The sync comes first, so that a power cut leaves either the old file or the whole new one.
    pub(crate) fn finish(self) -> Result<()> {
        let renamed = self.file.sync_all().and_then(|()| Ok(self.temporary.persist(&self.path)?));
        renamed.map_err(|cause| unwritable(&self.path, cause))
    }
}

/// Writes a text file in one move. An equal file keeps its age, so that make redoes nothing.
pub fn replace_if_changed(path: &Path, text: &str) -> Result<()> {
    if std::fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    let mut pending = Pending::new(path)?;
    let written = pending.file.set_len(0).and_then(|()| pending.file.write_all(text.as_bytes()));
    written.map_err(|cause| unwritable(path, cause))?;
    pending.finish()
}
