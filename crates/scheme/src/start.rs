//! The state at t = 0: the initial data, or the steady state that they lead to.

use crate::euler_step::EulerStep;
use crate::stepper::Refusal;
use crate::{Boundary, Model};
use slackwater_error::{Error, Result};
use slackwater_grid::reduce::{max_abs, max_abs_of_each};
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_law::Waves;

/// Up to this many cells, the steady state is sought without the help of a coarser mesh.
const COARSEST: usize = 48;

/// A step before t = 0, where the data are frozen and the goal is off.
pub fn pseudo_step(k: f64) -> Step {
    Step { start: -k, end: 0.0, stepping: Stepping::Implicit }
}

/// A thousand crossings of the domain. Longer steps would let rounding spoil the conserved totals.
pub fn longest_pseudo_step(model: &Model, speed: f64) -> f64 {
    1e3 * if speed > 0.0 { (model.domain[1] - model.domain[0]) / speed } else { model.end_time }
}

pub fn state(model: &Model, mesh: &Mesh, scheme: &mut EulerStep) -> Result<Vec<f64>> {
    let mut given = scheme.fluxes.geometry.initial.clone();
    model.law.admit(&mut given);
    let mut fluxes = given.clone();
    model.law.flux(&given, &mut fluxes);
    if let Some(entry) = fluxes.iter().position(|flux| !flux.is_finite()) {
        return Err(Refusal::NotFinite(entry / model.m).failure(mesh, &given, 0.0));
    }
    let start = if model.steady_start { steady(model, mesh, scheme, &given) } else { Ok(given.clone()) };
    check_boundaries(model, scheme, start.as_ref().unwrap_or(&given))?;
    start
}

/// A partial state must give as many values as waves enter.
fn check_boundaries(model: &Model, scheme: &mut EulerStep, u: &[f64]) -> Result<()> {
    scheme.fluxes.load(pseudo_step(1.0));
    scheme.fluxes.evaluate(u);
    for (side, name) in ["left", "right"].into_iter().enumerate() {
        let (m, boundary) = (model.m, &scheme.fluxes.faces.sides[side]);
        let Boundary::State(data) = &model.boundaries[side] else { continue };
        // Without and with the waves that stand still.
        let entering = |state: &[f64]| {
            let mut waves = Waves::default();
            model.law.waves(state, &mut waves);
            let margin = 1e-6 * max_abs(&waves.speeds);
            [margin, -margin].map(|least| {
                waves.speeds.iter().filter(|&speed| speed * boundary.edge().inwards > least).count()
            })
        };
        let (inside, outside, given) =
            (entering(&u[side * (u.len() - m)..][..m]), entering(&boundary.outside), data.given.len());
        let amount = match given {
            _ if given == m => continue,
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

/// `given`, changed by as much as settling changes it on half as many cells. Newton's method moves a shock by only
/// a cell at a time, so this saves most of the work.
fn guess(model: &Model, mesh: &Mesh, given: &[f64]) -> Option<Vec<f64>> {
    let faces = mesh.faces().iter().step_by(2).take(mesh.cells().div_ceil(2)).chain(mesh.faces().last());
    let coarse = Mesh::new(faces.copied().collect()).ok().filter(|_| mesh.cells() > COARSEST)?;
    let (mut scheme, m) = (EulerStep::new(model, &coarse), model.m);
    let before = scheme.fluxes.geometry.initial.clone();
    let after = steady(model, &coarse, &mut scheme, &before).ok()?;
    let changed = given.iter().enumerate().map(|(i, given)| (given, i / m / 2 * m + i % m));
    let mut guess: Vec<f64> = changed.map(|(given, i)| given + (after[i] - before[i])).collect();
    model.law.admit(&mut guess).is_none().then_some(guess)
}

/// Takes implicit steps of growing length, until the longest changes nothing.
fn steady(model: &Model, mesh: &Mesh, scheme: &mut EulerStep, given: &[f64]) -> Result<Vec<f64>> {
    let mut u = guess(model, mesh, given).unwrap_or_else(|| given.into());
    let (mut next, mut k) = (u.clone(), 0.0);
    for _ in 0..2000 {
        let longest = longest_pseudo_step(model, model.law.max_speed(&[&u]).max(model.top_speed()));
        let (shortest, iterations) = (1e-3 * longest / mesh.cells() as f64, scheme.newton_iterations);
        k = if k == 0.0 { shortest } else { longest.min(k) };
        if let Err(refusal) = scheme.implicit(pseudo_step(k), &u, &mut next, 12) {
            if k < 1e-6 * shortest || matches!(refusal, Refusal::NotFinite(_)) {
                return Err(refusal.failure(mesh, &u, 0.0).at("initial.steady"));
            }
            k *= 0.25;
            continue;
        }
        let changes: Vec<f64> = u.iter().zip(&next).map(|(u, next)| next - u).collect();
        let unchanged =
            max_abs_of_each(&changes, model.m).iter().all(|&change| change <= 1e-12 * max_abs(&u));
        std::mem::swap(&mut u, &mut next);
        if unchanged && k == longest {
            return Ok(u);
        }
        k *= if scheme.newton_iterations - iterations <= 5 { 2.5 } else { 1.2 };
    }
    Err(Error::failed("the flow does not settle under the boundary data at t = 0").at("initial.steady"))
}
