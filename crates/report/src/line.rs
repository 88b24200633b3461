//! The plots of one level on a line. Another program may have written its files, so whatever they lack is left out.

use crate::axis::{Axis, linear, log, time};
use crate::page::Figure;
use crate::plot::{Series, curves, heat_map};
use slackwater_error::Result;
use slackwater_grid::reduce::{EMPTY, hull};
use slackwater_grid::{Mesh, TimeGrid};
use slackwater_problem::Problem;
use slackwater_scheme::{Boundary, Model};
use slackwater_store::{Dataset, Format, Reader};
use std::sync::Arc;

/// The samples of a heat map in x and in t.
const SAMPLES: usize = 110;
/// A heat map can take 700 kB, so no more variables than this get one.
const MAX_VARIABLES: usize = 3;

fn shares() -> impl Iterator<Item = f64> {
    (0..SAMPLES).map(|i| (i as f64 + 0.5) / SAMPLES as f64)
}

/// For each time, the state at each sample in x.
type Sheet = Vec<Vec<f64>>;

fn inflow(model: &Model) -> Option<String> {
    let (inputs, mut all) = (model.law.inputs(), vec![]);
    for (side, boundary) in ["left", "right"].into_iter().zip(&model.boundaries) {
        let Boundary::State(data) = boundary else { continue };
        let is_given = |(place, _): &(usize, _)| data.relations.iter().all(|(related, _)| related != place);
        for (_, (&input, profile)) in data.given.iter().zip(&data.profiles).enumerate().filter(is_given) {
            let ends =
                [0.0, model.end_time].into_iter().zip(profile.range()).filter(|_| profile.spread() == 0.0);
            let points = profile.corners().into_iter().map(|[t, value]| (t, value)).chain(ends).collect();
            all.push((
                profile.spread() > 0.0,
                Series { name: format!("{side} {}", inputs[input].name), points, joined: true },
            ));
        }
    }
    // Constant data would only flatten those that vary.
    let any_varies = all.iter().any(|series| series.0);
    curves(
        [time(&model.clock, model.end_time), linear("boundary data")],
        all.into_iter().filter(|series| series.0 == any_varies).map(|series| series.1).collect(),
    )
}

pub struct Level<'a> {
    problem: &'a Problem,
    model: &'a Model,
    folder: &'a slackwater_folder::Level,
    estimate: &'a Reader,
    mesh: Arc<Mesh>,
    times: TimeGrid,
}

impl<'a> Level<'a> {
    pub fn new(
        problem: &'a Problem,
        model: &'a Model,
        folder: &'a slackwater_folder::Level,
        estimate: &'a Reader,
    ) -> Result<Self> {
        let times = estimate.times_for(problem)?;
        Ok(Self { problem, model, folder, estimate, mesh: estimate.meshes(model, &times)?.common, times })
    }

    /// A dataset at times before the end, interpolated between the saved ones.
    fn sheet(&self, (format, dataset): (Format, Dataset), times: &[f64]) -> Option<Sheet> {
        let (model, file) = (self.model, self.folder.open(format).ok()?);
        let saved: Vec<f64> = file.saved().ok()?.into_iter().map(|n| self.times.times()[n]).collect();
        let ([left, right], mut rows) =
            (model.domain, file.rows(dataset, self.problem, self.mesh.cells(), &self.times).ok()?);
        let cells = shares()
            .map(|share| self.mesh.faces().partition_point(|&x| x <= left + share * (right - left)) - 1);
        let entries: Vec<usize> = cells.flat_map(|cell| cell * model.m..(cell + 1) * model.m).collect();
        let mut sampled =
            |row: usize| rows.row(row).ok().map(|row| entries.iter().map(|&i| row[i]).collect::<Vec<_>>());
        let at = |&t: &f64| {
            let after = saved.partition_point(|&saved| saved <= t).min(saved.len() - 1);
            let weight = (t - saved[after - 1]) / (saved[after] - saved[after - 1]);
            let (before, after) = (sampled(after - 1)?, sampled(after)?);
            Some(before.iter().zip(after).map(|(before, after)| before + weight * (after - before)).collect())
        };
        times.iter().map(at).collect()
    }

    fn map(
        &self,
        sheet: Option<&Sheet>,
        (variable, name): (usize, &str),
        up: Axis,
        signed: bool,
    ) -> Option<String> {
        let model = self.model;
        let rows: Sheet =
            sheet?.iter().map(|row| row[variable..].iter().step_by(model.m).copied().collect()).collect();
        heat_map(name, model.domain, up, &rows, signed)
    }

    fn heat_maps(&self) -> Vec<Option<Figure>> {
        const SOLUTION: (Format, Dataset) = (Format::Forward, Dataset::U);
        let (model, steps) = (self.model, self.times.count() as f64);
        let (variables, in_time) = (model.law.variables(), time(&model.clock, model.end_time));
        let even: Vec<f64> = shares().map(|share| share * model.end_time).collect();
        let [solution, dual] = [SOLUTION, (Format::Dual, Dataset::W)].map(|source| self.sheet(source, &even));
        let of_variable = |(index, variable): (usize, &String)| {
            let name = if index == 0 { "solution".into() } else { format!("solution-{variable}") };
            Figure::new(
                &name,
                &format!("The solution {variable}"),
                self.map(solution.as_ref(), (index, variable), in_time, false),
            )
        };
        let mut figures: Vec<_> = variables.iter().enumerate().take(MAX_VARIABLES).map(of_variable).collect();
        // A short pulse is a thin line in t, but has many steps.
        let [shortest, longest] = self.times.steps().fold(EMPTY, |all, step| hull(all, [step.k(); 2]));
        if longest > 10.0 * shortest {
            let at = |share: f64| {
                let step = self.times.step((share * steps) as usize);
                step.start + (share * steps).fract() * step.k()
            };
            let change = self
                .sheet(SOLUTION, &[0.0].into_iter().chain(shares().map(at)).collect::<Vec<_>>())
                .map(|sheet| {
                    sheet[1..]
                        .iter()
                        .map(|row| row.iter().zip(&sheet[0]).map(|(now, first)| now - first).collect())
                        .collect()
                });
            let svg = self.map(
                change.as_ref(),
                (0, &format!("Δ{}", variables[0])),
                linear("step").over([0.0, steps]),
                true,
            );
            figures.push(Figure::new("change", "Its change since the start, step by step", svg));
        }
        let name = if model.m == 1 { "w".into() } else { format!("w of {}", variables[0]) };
        let svg = self.map(dual.as_ref(), (0, &name), in_time, true);
        figures.push(Figure::new("dual", "The dual gradient: where the goal feels an error", svg));
        figures
    }

    pub fn figures(&self) -> Vec<Figure> {
        let [cfl, density] = crate::steps::figures(
            self.model,
            (&*self.mesh, &self.times),
            self.estimate,
            self.model.top_speed(),
        );
        let widths =
            self.mesh.widths().iter().enumerate().map(|(j, &width)| (self.mesh.centre(j), width)).collect();
        let mesh = Series { name: format!("{} cells", self.mesh.cells()), points: widths, joined: false };
        let others = [
            Figure::new("inflow", "The inflow", inflow(self.model)),
            cfl,
            density,
            Figure::new(
                "mesh",
                "The mesh",
                curves([linear("x").over(self.model.domain), log("cell width")], vec![mesh]),
            ),
        ];
        self.heat_maps().into_iter().chain(others).flatten().collect()
    }
}
