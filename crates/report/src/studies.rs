//! Finding the studies below a folder.

use slackwater_error::{Error, Result};
use slackwater_folder::Folder;
use slackwater_problem::Document;
use slackwater_store::Outcome;
use std::collections::BTreeMap;
use std::path::Path;

pub struct Study {
    /// Its path below the folder that was searched.
    pub name: String,
    pub title: String,
    /// Each `section.key` of its problem, with the value as it is written.
    pub entries: BTreeMap<String, String>,
    /// Or why it has none.
    pub outcome: std::result::Result<Outcome, String>,
}

pub fn name_of(folder: &Path) -> String {
    folder
        .canonicalize()
        .ok()
        .and_then(|folder| Some(folder.file_name()?.to_string_lossy().into()))
        .unwrap_or_default()
}

/// A sweep leaves `sweep.log` in a case that could not even start.
pub fn is_study(folder: &Path) -> bool {
    ["result.json", "study.mk", "sweep.log"].iter().any(|name| folder.join(name).is_file())
}

impl Study {
    fn read(root: &Path, folder: &Path) -> Self {
        let text = |name: &str| std::fs::read_to_string(folder.join(name)).ok();
        let logged =
            || text("sweep.log")?.lines().find_map(|line| line.strip_prefix("error: ").map(String::from));
        // A sweep says so in a case whose result it does not stand behind.
        let result = match text("sweep.stale") {
            Some(reason) => Err(logged().unwrap_or(reason.trim().into())),
            None => Folder(folder.into()).result().map_err(|error| error.to_string()),
        };
        let result = result.and_then(|found| {
            found.ok_or_else(|| logged().unwrap_or("it failed, or has not finished".into()))
        });
        let document = match &result {
            Ok((_, problem)) => Some(problem.document.clone()),
            Err(_) => text("problem.toml").and_then(|text| Document::parse(&text, Default::default()).ok()),
        };
        Self {
            name: folder.strip_prefix(root).unwrap_or(folder).to_string_lossy().into(),
            title: document.as_ref().and_then(Document::title).map_or_else(|| name_of(folder), String::from),
            entries: document.as_ref().map(Document::entries).unwrap_or_default(),
            outcome: result.map(|(outcome, _)| outcome),
        }
    }
}

pub fn find(root: &Path) -> Result<Vec<Study>> {
    let (mut studies, mut entries) =
        (vec![], walkdir::WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter());
    while let Some(entry) = entries.next() {
        let entry = match entry {
            Err(cause) if cause.depth() == 0 => return Err(Error::input(format!("cannot be read: {cause}"))),
            Err(_) => continue,
            Ok(entry) => entry,
        };
        if entry.file_type().is_dir() && is_study(entry.path()) {
            studies.push(Study::read(root, entry.path()));
            entries.skip_current_dir();
        }
    }
    Ok(studies)
}
