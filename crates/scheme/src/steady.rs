//! The way to a steady state: implicit steps of growing length, with the data frozen at t = 0.

use crate::flow::Flow;
use crate::interface::{Refusal, Scheme};
use crate::setup::Setup;
use slackwater_error::{Error, Result};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Cells, Step, Stepping};

/// How often explicit steps may move a front, each time by up to the length of the domain.
const MAX_FLOODS: usize = 100;

/// A step before t = 0, where the data are frozen and the goal is off.
pub fn pseudo_step(k: f64) -> Step {
    Step { start: -k, end: 0.0, stepping: Stepping::Implicit }
}

/// A thousand crossings of the domain. Longer steps would let rounding spoil the conserved totals.
pub fn longest_pseudo_step(model: &dyn Setup, speed: f64) -> f64 {
    1e3 * if speed > 0.0 { model.diameter() / speed } else { model.end_time() }
}

/// Moves a front, which Newton's method cannot, by so many explicit steps of at most `k`.
pub fn flood(scheme: &mut dyn Scheme, steps: usize, mut k: f64, [u, next]: [&mut Vec<f64>; 2]) {
    for _ in 0..steps {
        match scheme.explicit(Step { stepping: Stepping::Explicit, ..pseudo_step(k) }, u, next, false) {
            Ok(()) => std::mem::swap(u, next),
            Err(Refusal::TooLong(share)) => k *= 0.8 / share,
            Err(_) => k *= 0.5,
        }
    }
}

/// Goes from the stored state `u` until the longest step changes nothing. So many cells lie `across` the domain, and
/// `speed` finds the fastest wave of a stored state.
pub fn settle<F: Flow>(
    (model, mesh, across): (&F, &F::Mesh, usize),
    scheme: &mut dyn Scheme,
    mut u: Vec<f64>,
    mut speed: impl FnMut(&[f64]) -> f64,
) -> Result<Vec<f64>> {
    let (mut next, mut k, mut floods, mut before) = (u.clone(), 0.0, 0..MAX_FLOODS, f64::INFINITY);
    for _ in 0..2000 {
        let longest = longest_pseudo_step(model, speed(&u).max(model.least_speed()));
        let (shortest, iterations) = (1e-3 * longest / across as f64, scheme.newton_iterations());
        k = if k == 0.0 { shortest } else { longest.min(k) };
        if let Err(refusal) = scheme.implicit(pseudo_step(k), &u, &mut next, 12) {
            if k < shortest && model.has_front(mesh, &u) && floods.next().is_some() {
                flood(scheme, across, shortest, [&mut u, &mut next]);
                continue;
            }
            if k < 1e-6 * shortest || matches!(refusal, Refusal::NotFinite(_)) {
                let mesh: &dyn Cells = mesh;
                return Err(refusal.failure(mesh, &u, &model.clock().show(0.0)).at("initial.steady"));
            }
            k *= 0.25;
            continue;
        }
        let changes: Vec<f64> = u.iter().zip(&next).map(|(u, next)| next - u).collect();
        let (change, size) = (max_abs(&changes), max_abs(&u));
        // On very uneven cells the change ends as noise, above its rounding.
        let unchanged = change <= 1e-12 * size || change <= 1e-7 * size && change > 0.5 * before;
        before = if k == longest { change } else { f64::INFINITY };
        std::mem::swap(&mut u, &mut next);
        if unchanged && k == longest {
            return Ok(u);
        }
        k *= if scheme.newton_iterations() - iterations <= 5 { 2.5 } else { 1.2 };
    }
    Err(Error::failed("the flow does not settle under the boundary data at the start").at("initial.steady"))
}
