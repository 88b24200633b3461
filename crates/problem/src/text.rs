//! Text as editors and spreadsheets save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use slackwater_error::{Error, Result};
use std::io::Read;
use std::path::Path;

const MAX_BYTES: u64 = 200_000_000;

pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::input(format!("cannot be read: {cause}")))? as u64 > MAX_BYTES {
        return Err(Error::input(format!("is larger than the limit of {MAX_BYTES} bytes")));
    }
    let unmarked: &'static Encoding = match bytes[..] {
        [_, 0, ..] => UTF_16LE,
        [0, ..] => UTF_16BE,
        _ if std::str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let text = unmarked.decode(&bytes).0;
    if text.contains('\0') {
        return Err(Error::input("is not a text file"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
