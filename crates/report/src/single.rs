//! The page of one study.

use crate::axis::{counted, log};
use crate::gauges::Gauges;
use crate::page::{Figure, Page, table};
use crate::plot::{Series, curves};
use crate::studies::name_of;
use slackwater_error::{Result, digits, escape, plus_minus};
use slackwater_folder::{Folder, Level};
use slackwater_problem::{AnyModel, Problem};
use slackwater_store::{Answer, EstimateFigures, Format, Outcome};

fn levels(levels: &[EstimateFigures]) -> String {
    let heading = [
        "level",
        "cells",
        "steps",
        "implicit",
        "J_h",
        "η_k",
        "η_h",
        "η̄_k",
        "η̄_h",
        "value ± its own bar",
        "resolved",
    ];
    let row = |(index, level): (usize, &EstimateFigures)| {
        let (grid, parts) =
            (level.forward.grid, [level.eta_k, level.eta_h, level.eta_bar_k, level.eta_bar_h]);
        let mut counts = [index, grid.cells, grid.steps, grid.implicit_steps].map(|count| count.to_string());
        if let Some(uniform) = grid.uniform_cells {
            counts[1] += &format!("{} ({uniform})", grid.in_windows());
        }
        let answer =
            [plus_minus(level.value, level.error_bar), (if level.resolved { "yes" } else { "no" }).into()];
        [&counts[..], &[digits(level.forward.goal, 10)], &parts.map(|part| format!("{part:.1e}")), &answer]
            .concat()
    };
    table(
        &[heading.map(String::from).into()]
            .into_iter()
            .chain(levels.iter().enumerate().map(row))
            .collect::<Vec<_>>(),
    )
}

fn convergence(levels: &[EstimateFigures]) -> Option<String> {
    let series = |name: &str, of: &dyn Fn(usize) -> f64| Series {
        name: name.into(),
        points: (0..levels.len()).map(|level| (level as f64, of(level))).collect(),
        joined: true,
    };
    let all = vec![
        series("η̄_k", &|i| levels[i].eta_bar_k),
        series("η̄_h", &|i| levels[i].eta_bar_h),
        series("change of the value", &|i| (levels[i].value - levels[i.saturating_sub(1)].value).abs()),
        series("level's bar", &|i| levels[i].error_bar),
    ];
    curves([counted("level", levels.len()), log("error in the goal")], all)
}

/// What the table's headings and the plots' symbols mean.
fn symbols(is_local: bool) -> String {
    let all = [
        (
            "cells",
            if is_local {
                "The mean over the steps. Each window of time has a mesh of its own, whose finest cells are as fine as those of the uniform mesh in brackets."
            } else {
                ""
            },
        ),
        ("implicit", "The steps that solve equations, and so may be long."),
        ("J_h", "The goal as this level computes it."),
        (
            "η_k, η_h",
            "The estimates of the errors in J_h that the steps and the cells make. The value is J_h corrected by them.",
        ),
        ("η̄_k, η̄_h", "The same with nothing cancelling between cells and steps. They say where to refine."),
        (
            "its own bar",
            "What one level can vouch for. The answer's bar also compares the levels, and so can be narrower.",
        ),
        ("resolved", "Whether the grid shows all of the data. If not, its bar may be too small."),
        ("φ, w", "The dual solution and its gradient. An error in the flow counts where they are large."),
        ("CFL number", "How many of the narrowest cells the fastest wave crosses in a step."),
    ];
    let entry = |(symbol, meaning): &(&str, &str)| format!("<dt>{symbol}</dt><dd>{meaning}</dd>\n");
    format!(
        "<dl>\n{}</dl>\n",
        all.iter().filter(|(_, meaning)| !meaning.is_empty()).map(entry).collect::<String>()
    )
}

fn plots(problem: &Problem, level: &Level) -> Result<Vec<Figure>> {
    let estimate = level.open(Format::Estimate)?;
    match &problem.model {
        AnyModel::Line(model) => Ok(crate::line::Level::new(problem, model, level, &estimate)?.figures()),
        AnyModel::Plane(model) => {
            let times = estimate.times_for(problem)?;
            let meshes = estimate.meshes(&**model, &times)?;
            let of_steps =
                crate::steps::figures(&**model, (&meshes, &times), &estimate, 0.0).into_iter().flatten();
            Ok(crate::plane::figures(problem, model, level, &estimate)?.into_iter().chain(of_steps).collect())
        }
    }
}

/// A survey makes one very long line.
fn shortened(text: &str) -> String {
    const LONGEST: usize = 2000;
    let line = |line: &str| {
        line.char_indices()
            .nth(LONGEST)
            .map_or(format!("{line}\n"), |(end, _)| format!("{} …\n", &line[..end]))
    };
    text.lines().map(line).collect()
}

pub fn page(folder: &Folder, outcome: &Outcome, problem: &Problem, gauges: Option<&Gauges>) -> Page {
    let first: Vec<EstimateFigures> = outcome.levels.iter().map(|level| level.first.estimate).collect();
    let (mut figures, note) = match plots(problem, &folder.level(outcome.levels.len().saturating_sub(1))) {
        Ok(figures) => (figures, "The plots show the last level.".into()),
        Err(cause) => (vec![], format!("Most plots are left out. {}", escape(&cause.to_string()))),
    };
    figures.extend(Figure::new("convergence", "Convergence", convergence(&first)));
    figures.splice(0..0, gauges.into_iter().flat_map(Gauges::figures));
    let row = |(name, answer): (String, Answer)| vec![name, plus_minus(answer.value, answer.error_bar)];
    let rows: Vec<_> = [vec![String::new(), "value ± error bar".into()]]
        .into_iter()
        .chain(outcome.answers().into_iter().map(row))
        .collect();
    let mut answers = if rows.len() > 1 { table(&rows) } else { String::new() };
    if let Some((name, _)) = outcome.goals.first() {
        answers += &format!("<p>The headline, the levels and the dual are those of {}.</p>\n", escape(name));
    }
    let verdict = if outcome.converged { "<p>Converged" } else { "<p class=\"warning\">Not converged" };
    let (answer, reason) = (plus_minus(outcome.value, outcome.error_bar), escape(&outcome.reason));
    let tables: String =
        problem.tables_read(true).iter().map(|line| format!("<p>Read {}.</p>\n", escape(line))).collect();
    Page {
        title: problem.document.title().map_or_else(|| name_of(&folder.0), String::from),
        lead: format!(
            "<p class=\"answer\">{answer}</p>\n{verdict}: {reason}.</p>\n{answers}{tables}{}{}<p>{note}</p>\n",
            levels(&first),
            symbols(first.iter().any(|level| level.forward.grid.windows.is_some()))
        ),
        figures,
        tail: format!(
            "<h2>The problem</h2>\n<pre>{}</pre>\n",
            escape(&shortened(&problem.document.to_toml()))
        ),
    }
}
