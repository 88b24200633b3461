//! Whether a grid shows enough of a problem for its indicators to mean anything.

use slackwater_data::{Axis, Profile};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, TimeGrid, divide};
use slackwater_scheme::{Boundary, Method, Model, Setup, slowest, trains};

/// The widest cells on which no train of waves in the data dies out.
fn width_for_waves(model: &Model, method: Method) -> f64 {
    let length = model.domain[1] - model.domain[0];
    let in_data = divide(model.domain[0], model.domain[1], 8).flat_map(|x| model.speeds_at(x));
    let speeds: Vec<f64> = in_data.chain([model.top_speed()]).collect();
    let fastest = max_abs(&speeds).max(model.least_speed());
    let slowest = slowest(speeds, fastest);
    let is_open = model.boundaries.iter().any(|side| matches!(side, Boundary::Outflow))
        || model.m == 1 && !model.is_periodic();
    let distance = (fastest * model.end_time).min(if is_open { length } else { f64::INFINITY });
    let shortest = |profile: &Profile| trains::shortest(profile, model.is_periodic(), model.is_linear());
    let in_space = model.initial.profiles.iter().filter(|_| !model.steady_start).map(shortest);
    // Friction damps the short waves of a river itself, so the grid need not carry them.
    let entering =
        model.boundary_data().filter(|_| model.friction.is_none()).map(|profile| slowest * shortest(profile));
    trains::width_for(method, in_space.chain(entering).fold(f64::INFINITY, f64::min), distance)
}

/// The widest cells that the data allow, but for their single pulses.
fn max_width(model: &Model, method: Method) -> f64 {
    let moving = model.fields().map(|field| field.pieces(Axis::X)).max().unwrap_or(1);
    width_for_waves(model, method).min((model.domain[1] - model.domain[0]) / moving as f64)
}

/// The least number of equal cells, `cells` times a power of two, that shows the data. None if no such mesh up to `most` does.
pub fn cells_needed(model: &Model, method: Method, cells: usize, most: usize) -> Option<usize> {
    let least = (model.domain[1] - model.domain[0]) / max_width(model, method);
    let counts = std::iter::successors(Some(cells), |count| Some(2 * count))
        .take_while(|&count| count <= most && model.obstacle(method).is_none());
    counts
        .filter(|&count| count as f64 >= least)
        .find(|&count| model.mesh(count).is_ok_and(|mesh| shows_pulses(model, method, &mesh)))
}

fn shows_pulses(model: &Model, method: Method, mesh: &Mesh) -> bool {
    let parts = mesh.refined(method.degree.div_ceil(2).max(1));
    model.required_faces().into_iter().all(|place| mesh.face_at(place).is_some())
        && mesh.cells() > model.stations().len()
        && parts.is_ok_and(|parts| {
            model.data(Axis::X).iter().all(|data| data.hidden_by(parts.faces()).is_empty())
        })
}

pub fn is_resolved(model: &Model, method: Method, mesh: &Mesh, times: &TimeGrid) -> bool {
    let (widest, longest) = (
        mesh.widths().iter().copied().fold(0.0, f64::max),
        times.steps().map(|step| step.k()).fold(0.0, f64::max),
    );
    widest <= (1.0 + 1e-9) * max_width(model, method)
        && shows_pulses(model, method, mesh)
        && model.fields().all(|field| longest * field.pieces(Axis::T) as f64 <= (1.0 + 1e-9) * model.end_time)
}
