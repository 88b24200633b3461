//! The text files that a study has written into its folder, so that it can tell them from a user's edits.

use crate::level::remove;
use slackwater_error::Result;
use slackwater_store::{replace_if_changed, unwritable, with_ending};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_128;

pub const LEDGER: &str = ".written";

fn hash(bytes: &[u8]) -> String {
    format!("{:032x}", xxh3_128(bytes))
}

/// Removes a file if it is as the study has written it.
pub fn remove_unless_edited(folder: &Path, name: &str) -> Result<()> {
    let (ledger, path) =
        (std::fs::read_to_string(folder.join(LEDGER)).unwrap_or_default(), folder.join(name));
    let is_ours = |bytes: Vec<u8>| ledger.lines().any(|line| line == format!("{} {name}", hash(&bytes)));
    if ledger.contains(name) && std::fs::read(&path).is_ok_and(is_ours) { remove(&path) } else { Ok(()) }
}

/// Makes `files` the study's text files in `folder`, in their order. One that the user has edited, or that is theirs,
/// is first moved to a free name; those names are returned. Files of an earlier problem go, unless `is_kept`.
pub fn replace_all(
    folder: &Path,
    files: &[(String, String)],
    is_kept: impl Fn(&Path) -> bool,
) -> Result<Vec<PathBuf>> {
    let ledger = std::fs::read_to_string(folder.join(LEDGER)).unwrap_or_default();
    let entries = ledger.lines().filter_map(|line| line.split_once(' '));
    let mut written: BTreeMap<&str, String> = entries.map(|(hash, name)| (name, hash.into())).collect();
    let mut saved = vec![];
    for (name, text) in files {
        let path = folder.join(name);
        let is_users = |old: Vec<u8>| old != text.as_bytes() && written.get(&name[..]) != Some(&hash(&old));
        if std::fs::read(&path).is_ok_and(is_users) {
            let free =
                (1..).map(|number| with_ending(&path, &format!(".{number}.bak"))).find(|copy| !copy.exists());
            let copy = free.unwrap_or_default();
            std::fs::hard_link(&path, &copy)
                .or_else(|_| std::fs::copy(&path, &copy).map(drop))
                .map_err(|cause| unwritable(&copy, cause))?;
            saved.push(copy);
        }
        replace_if_changed(&path, text)?;
        written.insert(name, hash(text.as_bytes()));
    }
    let mut lines = String::new();
    for (name, own) in written {
        let path = folder.join(name);
        let is_spent_table =
            name.ends_with(".csv") && !name.contains('/') && files.iter().all(|(wanted, _)| wanted != name);
        if is_spent_table && !is_kept(&path) && std::fs::read(&path).is_ok_and(|bytes| hash(&bytes) == own) {
            remove(&path)?;
        } else {
            lines += &format!("{own} {name}\n");
        }
    }
    replace_if_changed(&folder.join(LEDGER), &lines).map(|()| saved)
}
