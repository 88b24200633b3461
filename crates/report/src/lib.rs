//! One self-contained page for a study, or for a folder of studies, with its plots as SVG files too.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod axis;
mod canvas;
mod comparison;
mod gauges;
mod line;
mod page;
mod plane;
mod plot;
mod shades;
mod single;
mod steps;
mod studies;
mod zoom;

pub use gauges::Gauges;

use page::Page;
use serde::Serialize;
use slackwater_error::{Error, Result};
use slackwater_folder::{Folder, plots_of};
use slackwater_problem::Problem;
use slackwater_store::{Outcome, keep_inputs, replace_if_changed};
use std::path::{Path, PathBuf};
use studies::{Study, name_of};

#[derive(Debug, Serialize)]
pub struct Written {
    pub studies: usize,
    pub report: PathBuf,
    pub plots: Vec<PathBuf>,
    pub csv: Option<PathBuf>,
}

fn write(page: &Page, output: &Path) -> Result<Vec<PathBuf>> {
    let mut plots = vec![];
    for figure in &page.figures {
        let path = plots_of(output).join(format!("{}.svg", figure.name));
        replace_if_changed(&path, &figure.svg)?;
        plots.push(path);
    }
    replace_if_changed(output, &page.html()).map(|()| plots)
}

/// Writes the page of a result that is known to be up to date.
pub fn of_study(
    folder: &Folder,
    outcome: &Outcome,
    problem: &Problem,
    gauges: Option<&Gauges>,
    output: &Path,
) -> Result<Written> {
    keep_inputs(output, problem.files())?;
    let plots = write(&single::page(folder, outcome, problem, gauges), output)?;
    Ok(Written { studies: 1, report: output.into(), plots, csv: None })
}

/// The CSV file goes beside `output`.
fn compare(folder: &Path, studies: &[Study], output: &Path) -> Result<Written> {
    let csv = output.with_extension("csv");
    // A sweep's list of cases is likely to have the name of its report.
    if std::fs::read(&csv).is_ok_and(|old| !old.starts_with(comparison::CSV_START.as_bytes())) {
        return Err(Error::input("is in the way, and no report wrote it; choose another name with -o")
            .at(csv.display()));
    }
    replace_if_changed(&csv, &comparison::csv(studies)?)?;
    let plots = write(&comparison::page(name_of(folder), studies), output)?;
    Ok(Written { studies: studies.len(), report: output.into(), plots, csv: Some(csv) })
}

/// Writes the page of a study, or compares the studies below a folder.
pub fn run(folder: &Path, output: &Path) -> Result<Written> {
    if !output
        .extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("html") || end.eq_ignore_ascii_case("htm"))
    {
        return Err(Error::input("the report's name must end in .html").at(output.display()));
    }
    let here = |error: Error| error.at(folder.display());
    if studies::is_study(folder) {
        let folder = Folder(folder.into());
        let result =
            folder.result().and_then(|found| found.ok_or(Error::input("has no result yet; run make in it")));
        let (outcome, problem) = result.map_err(here)?;
        // The levels may have been removed.
        let gauges = Gauges::of_last_level(&folder, &outcome, &problem).ok().flatten();
        return of_study(&folder, &outcome, &problem, gauges.as_ref(), output);
    }
    match &studies::find(folder).map_err(here)?[..] {
        [] => Err(here(Error::input("holds no study"))),
        studies => compare(folder, studies, output),
    }
}
