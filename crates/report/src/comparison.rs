//! The page and the CSV file that compare studies.

use crate::axis::{Axis, linear, log};
use crate::page::{Figure, Page, table};
use crate::plot::{Series, curves};
use crate::studies::Study;
use slackwater_error::{Error, Result, plus_minus};
use slackwater_store::{Answer, EstimateFigures, Outcome};
use std::collections::BTreeSet;

pub const CSV_START: &str = "study,title,value,error_bar,";

impl Study {
    fn answer(&self) -> Option<(&Outcome, &EstimateFigures)> {
        self.outcome.as_ref().ok().and_then(|outcome| Some((outcome, &outcome.levels.last()?.first.estimate)))
    }
}

/// The keys in which the problems differ, constants first.
fn varied(studies: &[Study]) -> Vec<&str> {
    let known = || studies.iter().map(|study| &study.entries).filter(|entries| !entries.is_empty());
    let keys: BTreeSet<&str> = known().flat_map(|entries| entries.keys()).map(String::as_str).collect();
    let differs = |key: &&str| known().map(|entries| entries.get(*key)).collect::<BTreeSet<_>>().len() > 1;
    let mut keys: Vec<&str> = keys.into_iter().filter(differs).collect();
    keys.sort_by_key(|key| !key.starts_with("constants."));
    keys
}

/// One row for each study, after the heading. `answer` gives the cells of the value and its bar.
fn rows(studies: &[Study], heading: &[&str], answer: impl Fn(Answer) -> Vec<String>) -> Vec<Vec<String>> {
    let keys = varied(studies);
    let mut names: Vec<String> = vec![];
    for (name, _) in studies.iter().filter_map(Study::answer).flat_map(|(outcome, _)| outcome.answers()) {
        names.extend(Some(name).filter(|name| !names.contains(name)));
    }
    let row = |study: &Study| {
        let mut row = vec![study.name.clone(), study.title.clone()];
        row.extend(
            study
                .answer()
                .map_or(vec![String::new(); heading.len()], |(&Outcome { value, error_bar, .. }, _)| {
                    answer(Answer { value, error_bar })
                }),
        );
        row.extend(study.answer().map_or(["false", "", ""].map(String::from), |(outcome, last)| {
            [
                outcome.converged.to_string(),
                last.forward.grid.cells.to_string(),
                last.forward.grid.steps.to_string(),
            ]
        }));
        let further = study.answer().map_or(vec![], |(outcome, _)| outcome.answers());
        for name in &names {
            let found = further.iter().find(|(own, _)| own == name);
            row.extend(found.map_or(vec![String::new(); heading.len()], |(_, found)| answer(*found)));
        }
        row.extend(keys.iter().map(|key| study.entries.get(*key).cloned().unwrap_or_default()));
        row.push(study.outcome.as_ref().map_or_else(String::clone, |outcome| outcome.reason.clone()));
        row
    };
    let further: Vec<String> =
        names.iter().flat_map(|name| heading.iter().map(move |part| format!("{name} {part}"))).collect();
    let further: Vec<&str> = further.iter().map(String::as_str).collect();
    let heading =
        [&["study", "title"], heading, &["converged", "cells", "steps"], &further, &keys, &["reason"]]
            .concat();
    [heading.into_iter().map(String::from).collect()].into_iter().chain(studies.iter().map(row)).collect()
}

pub fn csv(studies: &[Study]) -> Result<String> {
    // A spreadsheet would run text that starts like a formula.
    let as_text = |cell: String| {
        let risky =
            cell.trim_start().starts_with(['=', '+', '-', '@']) && !cell.parse().is_ok_and(f64::is_finite);
        if risky { format!("'{cell}") } else { cell }
    };
    let mut writer = csv::Writer::from_writer(vec![]);
    let answer = |Answer { value, error_bar }| vec![format!("{value:?}"), format!("{error_bar:?}")];
    for row in rows(studies, &["value", "error_bar"], answer) {
        writer.write_record(row.into_iter().map(as_text)).map_err(Error::system)?;
    }
    String::from_utf8(writer.into_inner().map_err(Error::system)?).map_err(Error::failed)
}

/// The place of each study across the plots: the first key that is a different number in each, or else its cells or its row.
fn places(studies: &[Study]) -> (Axis<'_>, Vec<f64>) {
    let numbers = |of: &dyn Fn(&Study) -> Option<f64>| {
        let values: Vec<f64> =
            studies.iter().map(|study| study.answer().and(of(study)).unwrap_or(f64::NAN)).collect();
        let mut sorted: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup();
        let [low, .., high] = sorted[..] else { return None };
        let is_geometric =
            low > 0.0 && sorted.len() > 2 && sorted[(sorted.len() - 1) / 2] < 0.6 * low + 0.4 * high;
        (sorted.len() == studies.iter().filter_map(Study::answer).count())
            .then_some((is_geometric && high >= 4.0 * low, values))
    };
    let by_key = varied(studies).into_iter().find_map(|key| {
        Some((key.trim_start_matches("constants."), numbers(&|study| study.entries.get(key)?.parse().ok())?))
    });
    match by_key
        .or_else(|| Some(("cells", numbers(&|study| Some(study.answer()?.1.forward.grid.cells as f64))?)))
    {
        Some((label, (geometric, values))) => (if geometric { log(label) } else { linear(label) }, values),
        None => (linear("row of the table"), (1..=studies.len()).map(|row| row as f64).collect()),
    }
}

pub fn page(title: String, studies: &[Study]) -> Page {
    let (across, places) = places(studies);
    let series = |name: &str, joined: bool, of: &dyn Fn(&Outcome, &EstimateFigures) -> f64| {
        let point = |(study, &place): (&Study, &f64)| {
            study.answer().map(|(outcome, last)| (place, of(outcome, last)))
        };
        let mut points: Vec<_> = studies.iter().zip(&places).filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series { name: name.into(), points, joined }
    };
    let only = |converged: bool| {
        move |outcome: &Outcome, _: &EstimateFigures| {
            if outcome.converged == converged { outcome.value } else { f64::NAN }
        }
    };
    let values = vec![series("converged", false, &only(true)), series("not converged", false, &only(false))];
    let errors = vec![
        series("η̄_k", true, &|_, last| last.eta_bar_k),
        series("η̄_h", true, &|_, last| last.eta_bar_h),
        series("error bar", true, &|outcome, _| outcome.error_bar),
    ];
    let figures = [
        Figure::new("values", "The answers", curves([across, linear("goal")], values)),
        Figure::new("errors", "Their errors", curves([across, log("error in the goal")], errors)),
    ];
    let converged = studies.iter().filter_map(Study::answer).filter(|answer| answer.0.converged).count();
    let compared =
        table(&rows(studies, &["answer"], |answer| vec![plus_minus(answer.value, answer.error_bar)]));
    Page {
        title,
        lead: format!("<p>{converged} of {} studies converged.</p>\n{compared}", studies.len()),
        figures: figures.into_iter().flatten().collect(),
        tail: String::new(),
    }
}
