//! The plots of one level on a line. Another program may have written its files, so whatever they lack is left out.

use crate::axis::{Axis, linear, log, time};
use crate::page::Figure;
use crate::plot::{Series, curves, heat_map};
use crate::zoom;
use slackwater_error::Result;
use slackwater_grid::reduce::{EMPTY, hull};
use slackwater_grid::{Mesh, Meshes, TimeGrid};
use slackwater_problem::Problem;
use slackwater_scheme::{Boundary, Model};
use slackwater_store::{Dataset, Format, Reader};

/// The samples of a heat map in x and in t.
const SAMPLES: usize = 200;
/// No more variables than this get a heat map.
const MAX_VARIABLES: usize = 3;
/// No more saved times than this are read.
const MAX_ROWS: usize = 4000;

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

struct Saved {
    times: Vec<f64>,
    rows: Sheet,
}

impl Saved {
    /// At some times before the end, interpolated between the saved ones.
    fn at(&self, times: impl Iterator<Item = f64>) -> Sheet {
        let at = |t: f64| {
            let after = self.times.partition_point(|&saved| saved <= t).min(self.times.len() - 1);
            let weight = (t - self.times[after - 1]) / (self.times[after] - self.times[after - 1]);
            self.rows[after - 1]
                .iter()
                .zip(&self.rows[after])
                .map(|(before, after)| before + weight * (after - before))
                .collect()
        };
        times.map(at).collect()
    }
}

fn within([from, to]: [f64; 2]) -> impl Iterator<Item = f64> {
    shares().map(move |share| from + share * (to - from))
}

pub struct Level<'a> {
    problem: &'a Problem,
    model: &'a Model,
    folder: &'a slackwater_folder::Level,
    estimate: &'a Reader,
    meshes: Meshes<Mesh>,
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
        Ok(Self { problem, model, folder, estimate, meshes: estimate.meshes(model, &times)?, times })
    }

    /// The samples of a dataset at each saved time.
    fn saved(&self, format: Format, dataset: Dataset) -> Option<Saved> {
        let (model, mesh, file) = (self.model, &self.meshes.common, self.folder.open(format).ok()?);
        let times: Vec<f64> = file.saved().ok()?.into_iter().map(|n| self.times.times()[n]).collect();
        let mut rows = file.rows(dataset, self.problem, mesh.cells(), &self.times).ok()?;
        let entries: Vec<usize> = self
            .places()
            .map(|x| mesh.cell_at(x))
            .flat_map(|cell| cell * model.m..(cell + 1) * model.m)
            .collect();
        let (stride, last) = (times.len().div_ceil(MAX_ROWS), times.len() - 1);
        let kept = (0..last).step_by(stride).chain([last]);
        let sampled = |row: usize| rows.row(row).ok().map(|row| entries.iter().map(|&i| row[i]).collect());
        Some(Saved {
            times: kept.clone().map(|row| times[row]).collect(),
            rows: kept.map(sampled).collect::<Option<_>>()?,
        })
    }

    fn places(&self) -> impl Iterator<Item = f64> {
        let [left, right] = self.model.domain;
        shares().map(move |share| left + share * (right - left))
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

    /// How the first variable has changed since the start.
    fn change(&self, solution: &Saved, times: impl Iterator<Item = f64>, up: Axis) -> Option<String> {
        let mut sheet = solution.at(times);
        sheet
            .iter_mut()
            .for_each(|row| row.iter_mut().zip(&solution.rows[0]).for_each(|(now, first)| *now -= first));
        self.map(Some(&sheet), (0, &format!("Δ{}", self.model.law.variables()[0])), up, true)
    }

    fn heat_maps(&self) -> Vec<Option<Figure>> {
        let (model, steps, run) = (self.model, self.times.count() as f64, [0.0, self.model.end_time]);
        let (variables, in_time) = (model.law.variables(), time(&model.clock, model.end_time));
        let (solution, dual) =
            (self.saved(Format::Forward, Dataset::U), self.saved(Format::Dual, Dataset::W));
        let [whole, dual] = [&solution, &dual].map(|saved| saved.as_ref().map(|saved| saved.at(within(run))));
        let of_variable = |(index, variable): (usize, &String)| {
            let name = if index == 0 { "solution".into() } else { format!("solution-{variable}") };
            Figure::new(
                &name,
                &format!("The solution {variable}"),
                self.map(whole.as_ref(), (index, variable), in_time, false),
            )
        };
        let mut figures: Vec<_> = variables.iter().enumerate().take(MAX_VARIABLES).map(of_variable).collect();
        if let Some(solution) = &solution {
            for (number, span) in zoom::of_rows(&solution.times, &solution.rows).into_iter().enumerate() {
                let svg = self.change(solution, within(span), in_time.over(span));
                figures.push(Figure::new(
                    &format!("zoom-{}", number + 1),
                    "Its change since the start, while something happens",
                    svg,
                ));
            }
            // A short pulse is a thin line in t, but has many steps.
            let [shortest, longest] = self.times.steps().fold(EMPTY, |all, step| hull(all, [step.k(); 2]));
            let at = |share: f64| {
                let step = self.times.step((share * steps) as usize);
                step.start + (share * steps).fract() * step.k()
            };
            let svg = (longest > 10.0 * shortest)
                .then(|| self.change(solution, shares().map(at), linear("step").over([0.0, steps])));
            figures.push(Figure::new("change", "Its change since the start, step by step", svg.flatten()));
        }
        let name = if model.m == 1 { "w".into() } else { format!("w of {}", variables[0]) };
        let svg = self.map(dual.as_ref(), (0, &name), in_time, true);
        figures.push(Figure::new("dual", "The dual gradient: where the goal feels an error", svg));
        figures
    }

    /// The widths of the cells, over time too if they change. A sample shows the finest cell that it touches.
    fn mesh(&self) -> Option<Figure> {
        let (model, [left, right]) = (self.model, self.model.domain);
        let Some(local) = self.meshes.moving() else {
            let mesh = &self.meshes.common;
            let points =
                mesh.widths().iter().enumerate().map(|(j, &width)| (mesh.centre(j), width)).collect();
            let widths = Series { name: format!("{} cells", mesh.cells()), points, joined: false };
            return Figure::new(
                "mesh",
                "The mesh",
                curves([linear("x").over(model.domain), log("cell width")], vec![widths]),
            );
        };
        let half = 0.5 * (right - left) / SAMPLES as f64;
        let at = |t: f64| {
            let window = &local.windows[self.meshes.window_at(t)];
            let touched =
                |x: f64| &window.tree.cells[window.mesh.cell_at(x - half)..=window.mesh.cell_at(x + half)];
            self.places()
                .map(|x| f64::from(touched(x).iter().map(|cell| cell.depth).max().unwrap_or_default()))
                .collect()
        };
        let rows: Sheet = within([0.0, model.end_time]).map(at).collect();
        let caption = format!(
            "The meshes of {} windows, from {} first cells",
            local.windows.len(),
            local.unsplit.cells()
        );
        Figure::new(
            "mesh",
            &caption,
            heat_map("halvings", model.domain, time(&model.clock, model.end_time), &rows, false),
        )
    }

    pub fn figures(&self) -> Vec<Figure> {
        let [cfl, density] = crate::steps::figures(
            self.model,
            (&self.meshes, &self.times),
            self.estimate,
            self.model.top_speed(),
        );
        let others = [Figure::new("inflow", "The inflow", inflow(self.model)), cfl, density, self.mesh()];
        self.heat_maps().into_iter().chain(others).flatten().collect()
    }
}
