//! The file from which a killed run continues. It is disposable: whatever is wrong with it, the run starts afresh.
//!
//! A half-written HDF5 file cannot be reopened. So the journal holds all that has gone into it, and a run that
//! continues writes the same things in the same order, which gives the same bytes.

use crate::pending::{JOURNAL, with_ending};
use serde::Serialize;
use serde::de::DeserializeOwned;
use slackwater_error::{Error, Result};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// An entry is written after this long, so a short run writes none.
const INTERVAL: Duration = Duration::from_millis(250);
/// Each entry holds a whole state. So the wait is also so many times as long as the last write, and this share of the run so far.
const OF_WRITING: u32 = 30;
const OF_RUN: f64 = 0.1;

/// Each entry says what has happened since the one before, and where the run stands.
pub struct Journal<Entry> {
    path: PathBuf,
    /// Of the problem, the grid and the program. Each entry's checksum starts from it.
    fingerprint: u64,
    file: Option<File>,
    started: Instant,
    due: Instant,
    /// False once a write has failed.
    pub active: bool,
    pub pending: Entry,
}

impl<Entry: Default + Serialize + DeserializeOwned> Journal<Entry> {
    pub fn beside(output: &Path, identity: &str) -> Self {
        let path = with_ending(output, JOURNAL);
        let file = File::options().read(true).write(true).open(&path).ok();
        let built =
            std::env::current_exe().and_then(std::fs::metadata).and_then(|program| program.modified()).ok();
        let fingerprint = xxh3_64_with_seed(format!("{identity}{built:?}").as_bytes(), 0);
        let started = Instant::now();
        Self {
            path,
            fingerprint,
            file,
            started,
            due: started + INTERVAL,
            active: true,
            pending: Entry::default(),
        }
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
        self.active && Instant::now() > self.due
    }

    /// Writes `pending`. If that fails, as on a full disk, the run goes on without a journal.
    pub fn write(&mut self) {
        let begun = Instant::now();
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
        self.due = Instant::now()
            + INTERVAL.max(OF_WRITING * begun.elapsed()).max(self.started.elapsed().mul_f64(OF_RUN));
        if self.file.is_none() {
            self.active = false;
            self.discard();
        }
    }

    /// Ends with the run. Only if the system has failed that, as on a full disk, can it continue later.
    pub fn close<T>(mut self, result: Result<T>) -> Result<T> {
        if !matches!(result, Err(Error::System(_))) {
            self.discard();
        }
        result
    }

    pub fn discard(&mut self) {
        self.file = None;
        std::fs::remove_file(&self.path).ok();
    }
}
