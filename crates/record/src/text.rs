//! Text as editors and spreadsheets save it.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use slackwater_error::{Error, Result};
use std::io::Read;
use std::path::Path;

const MAX_BYTES: u64 = 200_000_000;

fn read_raw(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::input(format!("cannot be read: {cause}"));
    let file = std::fs::File::open(path).map_err(unreadable)?;
    // A pipe has no length, so the limit also applies while reading.
    let length = file.metadata().map_or(0, |file| file.len());
    let mut bytes = Vec::with_capacity(length.min(MAX_BYTES) as usize);
    if length > MAX_BYTES
        || file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MAX_BYTES
    {
        return Err(Error::input(format!("is larger than the limit of {MAX_BYTES} bytes")));
    }
    Ok(bytes)
}

/// For a file that may be binary. One that says that it is text comes as UTF-8.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let bytes = read_raw(path)?;
    Ok(Encoding::for_bom(&bytes)
        .map(|(encoding, _)| encoding.decode(&bytes).0.as_bytes().into())
        .unwrap_or(bytes))
}

/// Reads a file in UTF-8, UTF-16 or Windows-1252. Every line of the result ends in `\n` alone.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = read_raw(path)?;
    if bytes.starts_with(b"PK\x03\x04") {
        return Err(Error::input("is a workbook or an archive, and not a text file; save it as CSV"));
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let wide = match bytes[..] {
        [_, 0, ..] => Some(UTF_16LE),
        [0, ..] => Some(UTF_16BE),
        _ => None,
    };
    let text = match marked.or(wide) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => {
            String::from_utf8(bytes).unwrap_or_else(|old| WINDOWS_1252.decode(old.as_bytes()).0.into_owned())
        }
    };
    if text.contains('\0') {
        return Err(Error::input("is not a text file"));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}
