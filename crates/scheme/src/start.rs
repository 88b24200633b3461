//! The state at t = 0: the initial data, or the steady state that they lead to.

use crate::flow::Flow;
use crate::interface::Refusal;
use crate::steady::settle;
use crate::{Boundary, Method, Model, Scheme};
use slackwater_error::{Error, Result, brief};
use slackwater_grid::Mesh;
use slackwater_grid::reduce::max_abs;
use slackwater_law::Waves;

/// Up to this many cells, the steady state is sought without the help of a coarser mesh.
const COARSEST: usize = 48;

pub fn state(model: &Model, mesh: &Mesh, method: Method, scheme: &mut dyn Scheme) -> Result<Vec<f64>> {
    let (mut given, m, degree) = (scheme.initial(), model.m, method.degree);
    for (cell, state) in given.chunks_mut((degree + 1) * m).enumerate() {
        let (law, mut flux) = (model.law_at(mesh.centre(cell)), vec![0.0; m]);
        if let (Some((_, cause)), false) = (law.admit(&mut state[..m]), law.is_classical()) {
            return Err(Error::input(format!(
                "{cause} at {}, x = {}",
                model.clock.show(0.0),
                brief(mesh.centre(cell))
            ))
            .at("initial"));
        }
        law.flux(&state[..m], &mut flux);
        if !max_abs(&flux).is_finite() {
            return Err(Refusal::NotFinite(cell).failure(mesh, &scheme.initial(), &model.clock.show(0.0)));
        }
    }
    scheme.limit(&mut given);
    let start =
        if model.steady_start { steady(model, mesh, method, scheme, &given) } else { Ok(given.clone()) };
    check_boundaries(model, degree, start.as_ref().unwrap_or(&given))?;
    start
}

/// A partial state must give as many values as waves enter. But a steady flow may outrun a value, as a river below a
/// weir does its tailwater, and a relation may come to hold later.
fn check_boundaries(model: &Model, degree: usize, u: &[f64]) -> Result<()> {
    for (side, name) in ["left", "right"].into_iter().enumerate() {
        let (m, law) = (model.m, model.law_at(model.just_inside(side)));
        let Boundary::State(data) = &model.boundaries[side] else { continue };
        let within = &u[side * (u.len() - (degree + 1) * m)..][..m];
        let (beyond, given) = (model.outside_at(side, 0.0, within), data.given.len());
        if !max_abs(&beyond).is_finite() {
            let cause = match data.relations.is_empty() {
                true => "these variables do not fix the waves that enter here; give others",
                false => "its formula is not finite in the state at the start",
            };
            return Err(Error::input(cause).at(format!("boundary.{name}")));
        }
        // Without and with the waves that stand still.
        let entering = |state: &[f64]| {
            let mut waves = Waves::default();
            law.waves(state, &mut waves);
            let (margin, inwards) = (1e-6 * max_abs(&waves.speeds), 1.0 - 2.0 * side as f64);
            [margin, -margin]
                .map(|least| waves.speeds.iter().filter(|&speed| speed * inwards > least).count())
        };
        let (inside, outside) = (entering(within), entering(&beyond));
        let amount = match given {
            _ if given == m || inside[1] == 0 && (model.steady_start || !data.relations.is_empty()) => {
                continue;
            }
            _ if given < inside[0] && (given < outside[0] || inside[0] == m) => "few",
            _ if given > inside[1].max(outside[1]) => "many",
            _ => continue,
        };
        let cure = if inside[0] == 0 { "use \"outflow\"" } else { "give as many values" };
        let cause = format!(
            "too {amount} values for the flow: {} of the {m} waves enter here at t = 0; {cure}, or a full state",
            inside[0]
        );
        return Err(Error::input(cause).at(format!("boundary.{name}")));
    }
    Ok(())
}

/// `given`, changed by as much as settling changes it on half as many cells, or at degree 0 if there are few. Newton's
/// method moves a shock by only a cell at a time, so this saves most of the work.
fn guess(model: &Model, mesh: &Mesh, method: Method, given: &[f64]) -> Option<Vec<f64>> {
    let degree = method.degree;
    let (merged, coarser) = match mesh.cells() > COARSEST {
        true => (2, method),
        false => (1, Some(model.lowest_method()).filter(|_| degree > 0)?),
    };
    let lower = coarser.degree;
    let faces =
        mesh.faces().iter().step_by(merged).take(mesh.cells().div_ceil(merged)).chain(mesh.faces().last());
    let (coarse, m) = (Mesh::new(faces.copied().collect()).ok()?, model.m);
    let mut scheme = model.scheme(&coarse, coarser);
    let mut before = scheme.initial();
    scheme.limit(&mut before);
    let after = steady(model, &coarse, coarser, scheme.as_mut(), &before).ok()?;
    let mut guess = given.to_vec();
    for (cell, state) in guess.chunks_mut((degree + 1) * m).enumerate() {
        let (parent, own) = (cell / merged, state.to_vec());
        let change =
            |entry: usize| after[parent * (lower + 1) * m + entry] - before[parent * (lower + 1) * m + entry];
        let [xi, share] = [2.0 * (mesh.centre(cell) - coarse.centre(parent)), mesh.widths()[cell]]
            .map(|length| length / coarse.widths()[parent]);
        // At a shock the slopes may be too steep to hand down.
        let physical = (0..=lower.min(1)).rev().any(|with_slopes| {
            state.copy_from_slice(&own);
            (0..m).for_each(|i| state[i] += change(i));
            for i in 0..with_slopes * m {
                (state[i], state[m + i]) =
                    (state[i] + xi * change(m + i), state[m + i] + share * change(m + i));
            }
            model.law_at(mesh.centre(cell)).admit(&mut state[..m]).is_none()
        });
        physical.then_some(())?;
    }
    Some(guess)
}

fn steady(
    model: &Model,
    mesh: &Mesh,
    method: Method,
    scheme: &mut dyn Scheme,
    given: &[f64],
) -> Result<Vec<f64>> {
    let (u, law) = (guess(model, mesh, method, given).unwrap_or_else(|| given.into()), model.law_on(mesh));
    let speed = |u: &[f64]| law.max_speed(&[&crate::linear::means(u, model.m, method.degree)]);
    settle((model, mesh, mesh.cells()), scheme, u, speed)
}
