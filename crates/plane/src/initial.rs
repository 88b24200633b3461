//! The projection of the initial data. Under viscosity each jump in them first gets a width.

use crate::datum::Datum;
use crate::quadrature::Quadrature;
use crate::space::Space;
use slackwater_quads::Points;
use slackwater_scheme::{Method, widths};

/// The width of the widest front that a cell may hold, as a share of the cell's own. It is 0 for a scheme that gives them none.
pub fn front_share(Space { model, mesh, .. }: &Space, method: Method, cell: usize) -> f64 {
    let (traits, h) = (model.traits, mesh.centres[cell].signed_area().abs().sqrt());
    let speed = match model.law.has_shocks() {
        false => traits.top_speed,
        // The matter is slower than sound.
        true if model.m > 1 && !model.is_water() => 0.5 * traits.speed_scale,
        true => 0.0,
    };
    let path = f64::from(traits.starts_with_jump) * (speed * model.end_time).min(model.longest_path());
    f64::from(method.has_widths())
        * widths::of_shock(method.degree, 1.0).max(widths::of_contact(method, path, h) / h)
}

/// With jumps that are so many times as wide as usual.
pub fn initial_state(space: &Space, method: Method, widening: f64) -> Vec<f64> {
    let (Space { model, mesh, basis, .. }, m) = (space, space.model.m);
    let is_smoothed = |datum: &Datum| {
        method.has_widths() && model.traits.starts_with_jump && model.survey.jumps(datum).next().is_some()
    };
    let smoothed: Vec<Option<Datum>> =
        model.initial.values.iter().map(|datum| is_smoothed(datum).then(|| datum.smoothed())).collect();
    let data = || model.initial.values.iter().zip(&smoothed);
    let cutting = data().map(|(given, smoothed)| smoothed.as_ref().unwrap_or(given)).chain(&model.bed);
    let inputs = model.law.inputs();
    let has_surface = model.is_water() && inputs[model.initial.given[0]].name == "surface";
    // A given surface is projected itself, after the state, so that rest gives cells at rest.
    let rows = |cell: usize, places: &Points| {
        let widths =
            mesh.centres[cell].widths().map(|entry| widening * front_share(space, method, cell) * entry);
        let values_of = |(given, smoothed): (&Datum, &Option<Datum>)| {
            let mut values = smoothed.as_ref().unwrap_or(given).with_widths(places, widths);
            // One side's formula need not be defined on the other.
            for (point, value) in values.iter_mut().enumerate().filter(|(_, value)| !value.is_finite()) {
                *value = given.at([places[0][point], places[1][point]]);
            }
            values
        };
        let values: Vec<Vec<f64>> = data().map(values_of).collect();
        let states = model.initial_states(&values, &model.beds_on(places));
        match has_surface {
            true => states
                .chunks(m)
                .zip(&values[0])
                .flat_map(|(state, surface)| state.iter().chain([surface]))
                .copied()
                .collect(),
            false => states,
        }
    };
    let mut quadrature = Quadrature::new(mesh, basis, cutting);
    if model.has_smooth_dual() {
        quadrature.widest = model.survey.widest_tile();
    }
    let projected = quadrature.project(m + usize::from(has_surface), rows);
    if !has_surface {
        return projected.into_flattened();
    }
    let mut state = Vec::with_capacity(space.masses.len());
    for (node, [h, qx, qy, surface]) in projected.as_chunks().0.iter().enumerate() {
        let depth = crate::packs::each(|lane| {
            (surface[lane] - space.beds.get(node).map_or(0.0, |bed| bed[lane])).max(0.0)
        });
        // In a cell that holds a shore, the velocity stays as it is given.
        let kept = |q: &[f64; 8]| {
            crate::packs::each(
                |lane| if h[lane] > 0.0 { q[lane] * (depth[lane] / h[lane]).min(2.0) } else { 0.0 },
            )
        };
        state.extend([depth, kept(qx), kept(qy)].as_flattened());
    }
    state
}
