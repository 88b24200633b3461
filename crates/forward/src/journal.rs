//! The file from which a killed run continues. It is disposable: whatever is wrong with it, the run starts afresh.
//!
//! A half-written HDF5 file cannot be reopened. So the journal holds all that has gone into it, and a run that
//! continues writes the same things in the same order, which gives the same bytes.

use serde::{Deserialize, Serialize};
use slackwater_store::{JOURNAL, with_ending};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// An entry is written after this long, so a short run writes none.
const INTERVAL: Duration = Duration::from_millis(250);

/// What has happened since the entry before, and where the run stands.
#[derive(Default, Serialize, Deserialize)]
pub struct Entry {
    /// The number of steps that the run was expected to take.
    pub expected: usize,
    /// The end of each step taken and whether it was implicit, and the saved states in a row.
    pub steps: Vec<(f64, bool)>,
    pub saved: Vec<f64>,
    /// The states at the gauges after each of those steps.
    pub gauged: Vec<f64>,
    pub state: Vec<f64>,
    /// The end of the step that comes next.
    pub next_end: f64,
    pub goal: [f64; 3],
    pub newton_iterations: usize,
}

pub struct Journal {
    path: PathBuf,
    /// Of the problem, the grid and the program. Each entry's checksum starts from it.
    fingerprint: u64,
    file: Option<File>,
    written: Instant,
    /// False once a write has failed.
    pub active: bool,
    pub pending: Entry,
}

impl Journal {
    pub fn beside(output: &Path, identity: &str) -> Self {
        let path = with_ending(output, JOURNAL);
        let file = File::options().read(true).write(true).open(&path).ok();
        let built =
            std::env::current_exe().and_then(std::fs::metadata).and_then(|program| program.modified()).ok();
        let fingerprint = xxh3_64_with_seed(format!("{identity}{built:?}").as_bytes(), 0);
        Self { path, fingerprint, file, written: Instant::now(), active: true, pending: Entry::default() }
    }

    /// The next entry of an earlier run. After the last sound one, the file is cut there.
    pub fn read(&mut self) -> Option<Entry> {
        let (file, mut head) = (self.file.as_mut()?, [[0; 8]; 2]);
        let position = file.stream_position().ok()?;
        let entry = file.read_exact(head.as_flattened_mut()).ok().and_then(|()| {
            let ([length, checksum], mut bytes) = (head.map(u64::from_le_bytes), vec![]);
            Read::take(&*file, length)
                .read_to_end(&mut bytes)
                .ok()
                .filter(|_| xxh3_64_with_seed(&bytes, self.fingerprint) == checksum)?;
            bincode::serde::decode_from_slice(&bytes, bincode::config::legacy()).ok()
        });
        if entry.is_none()
            && file.set_len(position).and_then(|()| file.seek(SeekFrom::Start(position))).is_err()
        {
            self.discard();
        }
        entry.map(|(entry, _)| entry)
    }

    pub fn is_due(&self) -> bool {
        self.active && self.written.elapsed() > INTERVAL
    }

    /// Writes `pending`. If that fails, as on a full disk, the run goes on without a journal.
    pub fn write(&mut self) {
        let bytes =
            bincode::serde::encode_to_vec(std::mem::take(&mut self.pending), bincode::config::legacy())
                .unwrap_or_default();
        let head = [bytes.len() as u64, xxh3_64_with_seed(&bytes, self.fingerprint)].map(u64::to_le_bytes);
        let file = self.file.take().map_or_else(|| File::create(&self.path), Ok);
        self.file = file
            .and_then(|mut file| {
                file.write_all(head.as_flattened()).and(file.write_all(&bytes)).map(|()| file)
            })
            .ok();
        self.written = Instant::now();
        if self.file.is_none() {
            self.active = false;
            self.discard();
        }
    }

    pub fn discard(&mut self) {
        self.file = None;
        std::fs::remove_file(&self.path).ok();
    }
}
