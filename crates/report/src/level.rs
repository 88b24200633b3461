//! The plots of one level. Another program may have written its files, so whatever they lack is left out.

use crate::axis::{Axis, linear, log, time};
use crate::page::Figure;
use crate::plot::{Series, curves, heat_map};
use slackwater_error::Result;
use slackwater_grid::reduce::{EMPTY, hull};
use slackwater_grid::{Mesh, Step, Stepping, TimeGrid};
use slackwater_problem::Problem;
use slackwater_scheme::Boundary;
use slackwater_store::{Dataset, Format, Reader};

/// The samples of a heat map in x and in t.
const SAMPLES: usize = 110;
/// A heat map can take 700 kB, so no more variables than this get one.
const MAX_VARIABLES: usize = 3;

fn shares() -> impl Iterator<Item = f64> {
    (0..SAMPLES).map(|i| (i as f64 + 0.5) / SAMPLES as f64)
}

/// For each time, the state at each sample in x.
type Sheet = Vec<Vec<f64>>;

fn inflow(problem: &Problem) -> Option<String> {
    let (model, inputs, mut all) = (&problem.model, problem.model.law.inputs(), vec![]);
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
    folder: slackwater_folder::Level,
    estimate: Reader,
    mesh: Mesh,
    times: TimeGrid,
}

impl<'a> Level<'a> {
    pub fn open(problem: &'a Problem, folder: slackwater_folder::Level) -> Result<Self> {
        let estimate = folder.open(Format::Estimate)?;
        estimate.grid_for(problem).map(|(mesh, times)| Self { problem, folder, estimate, mesh, times })
    }

    /// A dataset at times before the end, interpolated between the saved ones.
    fn sheet(&self, (format, dataset): (Format, Dataset), times: &[f64]) -> Option<Sheet> {
        let (model, file) = (&self.problem.model, self.folder.open(format).ok()?);
        let saved: Vec<f64> = file.saved().ok()?.into_iter().map(|n| self.times.times()[n]).collect();
        let ([left, right], mut rows) =
            (model.domain, file.rows(dataset, self.problem, &self.mesh, &self.times).ok()?);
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
        let model = &self.problem.model;
        let rows: Sheet =
            sheet?.iter().map(|row| row[variable..].iter().step_by(model.m).copied().collect()).collect();
        heat_map(name, model.domain, up, &rows, signed)
    }

    fn heat_maps(&self) -> Vec<Option<Figure>> {
        const SOLUTION: (Format, Dataset) = (Format::Forward, Dataset::U);
        let (model, steps) = (&self.problem.model, self.times.count() as f64);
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

    fn by_stepping(&self, label: &str, of: impl Fn(usize, Step) -> f64) -> Option<String> {
        let series = |(name, stepping): (&str, Stepping)| {
            let steps = self.times.steps().enumerate().filter(|(_, step)| step.stepping == stepping);
            let points = steps.map(|(n, step)| (0.5 * (step.start + step.end), of(n, step))).collect();
            Series { name: name.into(), points, joined: false }
        };
        let all = [("explicit", Stepping::Explicit), ("implicit", Stepping::Implicit)].map(series);
        curves([time(&self.problem.model.clock, self.times.end_time()), log(label)], all.into())
    }

    pub fn figures(&self) -> Vec<Figure> {
        let (top_speed, domain) = (self.problem.model.top_speed(), self.problem.model.domain);
        let [densities, speeds] = [Dataset::DENSITY_K, Dataset::SPEED]
            .map(|dataset| self.estimate.series(dataset, &self.times).unwrap_or_default());
        let cfl = |n: usize, step: Step| {
            step.k() * speeds.get(n).map_or(top_speed, |speed| speed.max(top_speed)) / self.mesh.min_width()
        };
        let density = self.by_stepping("η̄_k^n", |n, _| densities.get(n).copied().unwrap_or(0.0));
        let widths =
            self.mesh.widths().iter().enumerate().map(|(j, &width)| (self.mesh.centre(j), width)).collect();
        let mesh = Series { name: format!("{} cells", self.mesh.cells()), points: widths, joined: false };
        let others = [
            Figure::new("inflow", "The inflow", inflow(self.problem)),
            Figure::new("cfl", "The steps", self.by_stepping("CFL number", cfl)),
            Figure::new("density", "The density of the time error", density),
            Figure::new(
                "mesh",
                "The mesh",
                curves([linear("x").over(domain), log("cell width")], vec![mesh]),
            ),
        ];
        self.heat_maps().into_iter().chain(others).flatten().collect()
    }
}
