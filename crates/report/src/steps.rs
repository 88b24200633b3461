//! The plots of a level's steps.

use crate::axis::{log, time};
use crate::page::Figure;
use crate::plot::{Series, curves};
use slackwater_grid::{Cells, Meshes, Step, Stepping, TimeGrid};
use slackwater_scheme::Setup;
use slackwater_store::{Dataset, Reader};

/// No wave is slower than `top_speed`.
pub fn figures(
    model: &dyn Setup,
    (meshes, times): (&Meshes<impl Cells>, &TimeGrid),
    estimate: &Reader,
    top_speed: f64,
) -> [Option<Figure>; 2] {
    let by_stepping = |label: &str, of: &dyn Fn(usize, Step) -> f64| {
        let series = |(name, stepping): (&str, Stepping)| {
            let steps = times.steps().enumerate().filter(|(_, step)| step.stepping == stepping);
            let points = steps.map(|(n, step)| (0.5 * (step.start + step.end), of(n, step))).collect();
            Series { name: name.into(), points, joined: false }
        };
        let all = [("explicit", Stepping::Explicit), ("implicit", Stepping::Implicit)].map(series);
        curves([time(model.clock(), times.end_time()), log(label)], all.into())
    };
    let [densities, speeds] = [Dataset::DENSITY_K, Dataset::SPEED]
        .map(|dataset| estimate.series(dataset, times).unwrap_or_default());
    let cfl = |n: usize, step: Step| {
        step.k() * speeds.get(n).map_or(top_speed, |speed| speed.max(top_speed))
            / meshes.at(step.start).min_width()
    };
    [
        Figure::new("cfl", "The steps", by_stepping("CFL number", &cfl)),
        Figure::new(
            "density",
            "The density of the time error",
            by_stepping("η̄_k per unit of time", &|n, _| densities.get(n).copied().unwrap_or(0.0)),
        ),
    ]
}
