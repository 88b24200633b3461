//! The dual problem φ_t + āᵀ φ_x + S_uᵀ φ = ψ, solved backwards.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod constant;
mod gauges;
mod gradient;
mod higher_order;
mod linear;
mod memo;
mod refined;
mod sweep;
mod transposed;

pub use constant::{Detailed, Dual, Edges, State};
pub use gauges::Gauges;
pub use higher_order::HigherOrder;
pub use linear::LinearDual;
pub use memo::Memo;
pub use refined::Refined;
pub use sweep::{Moment, Sample, Sweep};

use slackwater_grid::{Mesh, Step};
use slackwater_scheme::{Fluxes, Model};

/// The dual of degree 0 at the end time, where the forward solution is `last`. Its ψ is then ∂g_T/∂u.
/// To `reconstruct` is to solve for φ, and to take w from its central differences.
pub fn at_end<'a>(
    model: &'a Model,
    mesh: &'a Mesh,
    last: &[f64],
    reconstruct: bool,
) -> Box<dyn Dual<'a> + 'a> {
    let [mut psi, mut phi, w, rates] = std::array::from_fn(|_| vec![0.0; last.len()]);
    let (fluxes, mut goal) = (Fluxes::new(model, mesh), model.goal().on(mesh, 0));
    goal.at_end.gradient(Step::ANY, last, &mut psi);
    for (i, phi) in phi.iter_mut().enumerate() {
        *phi -= psi[i] * (mesh.widths()[i / model.m] / fluxes.geometry.volumes[i]);
    }
    let state = State { fluxes, goal, psi, phi, w, rates, at_end: true };
    if model.m == 1 && !reconstruct {
        Box::new(gradient::Gradient::new(model, mesh, state))
    } else {
        Box::new(transposed::Transposed::new(model, mesh, state, reconstruct))
    }
}
