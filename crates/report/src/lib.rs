//! One self-contained page for a study, or for a folder of studies, with its plots as SVG files too.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod comparison;
mod level;
mod page;
mod plot;
mod single;

use serde::Serialize;
use slackwater_error::{Error, Result};
use slackwater_problem::Document;
use slackwater_store::{Outcome, replace_if_changed};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Debug, Serialize)]
pub struct Written {
    pub studies: usize,
    pub report: PathBuf,
    pub plots: Vec<PathBuf>,
    pub csv: Option<PathBuf>,
}

struct Study {
    folder: PathBuf,
    /// Its path below the folder that was searched.
    name: String,
    title: String,
    /// Each `section.key` of its problem, with the value as it is written.
    entries: BTreeMap<String, String>,
    /// Or why it has none.
    outcome: std::result::Result<Outcome, String>,
}

fn name_of(folder: &Path) -> String {
    folder
        .canonicalize()
        .ok()
        .and_then(|folder| Some(folder.file_name()?.to_string_lossy().into()))
        .unwrap_or_default()
}

impl Study {
    fn read(root: &Path, folder: &Path) -> Self {
        let text = |name: &str| std::fs::read_to_string(folder.join(name)).ok();
        let document = text("problem.toml").and_then(|text| Document::parse(&text, Default::default()).ok());
        let logged =
            || text("sweep.log")?.lines().find_map(|line| line.strip_prefix("error: ").map(String::from));
        let outcome = text("result.json").and_then(|text| serde_json::from_str(&text).ok());
        Self {
            folder: folder.into(),
            name: folder.strip_prefix(root).unwrap_or(folder).to_string_lossy().into(),
            title: document.as_ref().and_then(Document::title).map_or_else(|| name_of(folder), String::from),
            entries: document.as_ref().map(Document::entries).unwrap_or_default(),
            outcome: outcome.ok_or_else(|| logged().unwrap_or("it failed, or has not finished".into())),
        }
    }
}

/// The studies in and below a folder. A sweep leaves `sweep.log` in a case that could not even start.
fn find(root: &Path) -> Result<Vec<Study>> {
    let (mut studies, mut entries) =
        (vec![], walkdir::WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter());
    while let Some(entry) = entries.next() {
        let entry = match entry {
            Err(cause) if cause.depth() == 0 => return Err(Error::input(format!("cannot be read: {cause}"))),
            Err(_) => continue,
            Ok(entry) => entry,
        };
        if entry.file_type().is_dir()
            && ["result.json", "study.mk", "sweep.log"].iter().any(|name| entry.path().join(name).is_file())
        {
            studies.push(Study::read(root, entry.path()));
            entries.skip_current_dir();
        }
    }
    Ok(studies)
}

/// The folder of a page's SVG files.
pub fn plots_of(page: &Path) -> PathBuf {
    let mut name = page.with_extension("").into_os_string();
    name.push("-plots");
    name.into()
}

/// A comparison's CSV file goes beside `output`.
pub fn run(folder: &Path, output: &Path) -> Result<Written> {
    if !output
        .extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("html") || end.eq_ignore_ascii_case("htm"))
    {
        return Err(Error::input("the report's name must end in .html").at(output.display()));
    }
    let refuse = |cause: &str| Error::input(cause).at(folder.display());
    let (studies, mut csv) = (find(folder).map_err(|error| error.at(folder.display()))?, None);
    let page = match &studies[..] {
        [] => return Err(refuse("holds no study")),
        [study] if study.name.is_empty() => single::page(
            study,
            study.outcome.as_ref().map_err(|_| refuse("has no result yet; run make in it"))?,
        )?,
        _ => {
            let path = csv.insert(output.with_extension("csv"));
            // A sweep's list of cases is likely to have the name of its report.
            if std::fs::read(&path).is_ok_and(|old| !old.starts_with(comparison::CSV_START.as_bytes())) {
                return Err(Error::input(
                    "is in the way, and no report wrote it; choose another name with -o",
                )
                .at(path.display()));
            }
            replace_if_changed(path, &comparison::csv(&studies)?)?;
            comparison::page(name_of(folder), &studies)
        }
    };

    let mut plots = vec![];
    for figure in &page.figures {
        plots.push(plots_of(output).join(format!("{}.svg", figure.name)));
        replace_if_changed(&plots[plots.len() - 1], &figure.svg)?;
    }
    replace_if_changed(output, &page.html()).map(|()| Written {
        studies: studies.len(),
        report: output.into(),
        plots,
        csv,
    })
}
