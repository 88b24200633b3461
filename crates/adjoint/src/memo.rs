//! Where a sweep stands, as bytes.

use bincode::config::legacy;
use bincode::serde::{decode_from_std_read, encode_into_std_write};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Whatever changes during a sweep passes it, so that one list of fields serves both directions.
pub enum Memo<'m> {
    Writing(&'m mut Vec<u8>),
    /// The bytes are those that the same program has written for the same sweep.
    Reading(&'m [u8]),
}

impl Memo<'_> {
    pub fn pass<T: Serialize + DeserializeOwned>(&mut self, value: &mut T) -> &mut Self {
        match self {
            Self::Writing(bytes) => drop(encode_into_std_write(&*value, bytes, legacy())),
            Self::Reading(bytes) => drop(decode_from_std_read(bytes, legacy()).map(|kept| *value = kept)),
        }
        self
    }
}
