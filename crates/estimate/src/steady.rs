//! The error of a steady start. That state is the end of a run through all earlier times, so the dual goes on
//! through them until it has left the domain, and η_h sums up as on any other step.

use crate::indicators::Indicators;
use crate::unseen::Unseen;
use slackwater_adjoint::Dual;
use slackwater_error::Result;
use slackwater_grid::reduce::max_abs;
use slackwater_scheme::{Model, longest_pseudo_step, pseudo_step};
use slackwater_store::Slab;

const MAX_STEPS: usize = 12;

/// Adds to `eta_h`. `dual` is at t = 0, where the solution is `u`.
pub fn add_error(
    model: &Model,
    u: &[f64],
    dual: &mut dyn Dual,
    (indicators, unseen): (&mut Indicators, &mut Unseen),
    eta_h: &mut [f64],
) -> Result<()> {
    let slab = Slab::steady(pseudo_step(longest_pseudo_step(model, model.law.max_speed(&[u]))), u);
    let (size, [mut in_time, mut in_space]) =
        (max_abs(&dual.state().phi), [0, 1].map(|_| vec![0.0; eta_h.len()]));
    for _ in 0..MAX_STEPS {
        dual.step_back(slab.step, u, None);
        indicators.on_step(None, &slab, dual, [&mut in_time, &mut in_space])?;
        unseen.add_step(&slab, dual.state());
        eta_h.iter_mut().zip(&in_space).for_each(|(eta, more)| *eta += more);
        if slab.step.k() * max_abs(&dual.state().rates) <= 1e-8 * size {
            break;
        }
    }
    Ok(())
}
