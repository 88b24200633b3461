//! What kind of flow a problem has, from short runs on coarse meshes.

use crate::method::{Method, Shocks};
use crate::model::{Boundary, Model};
use crate::space::Initial;
use crate::time::Integrator;
use slackwater_data::Axis;
use slackwater_grid::{Mesh, Step};

/// A run that needs more steps than this is not followed to its end.
const MAX_STEPS: usize = 3000;
/// The steepest compression of a smooth flow grows by less than this when the cells double. That of a shock doubles.
const SETTLED: f64 = 1.3;

/// What a run has met.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outlook {
    /// The greatest −v_x.
    compression: f64,
    /// Whether a shock has come to an open end, or the flow near a dry bed or a vacuum.
    pub is_troubled: bool,
}

impl Outlook {
    /// None if the run fails or is too long.
    pub fn of(model: &Model, method: Method, cells: usize) -> Option<Self> {
        let mesh = Mesh::uniform(model.domain, cells).ok()?;
        let mut integrator = Integrator::new(model, &mesh, Method { time_order: 3, ..method });
        let mut u = Initial::new(&integrator.residual.space, method).state;
        let (mut next, mut t, mut outlook) = (u.clone(), 0.0, Self::default());
        let least_rate =
            (model.top_speed() / (mesh.min_width() * method.max_cfl())).max(cells as f64 / model.end_time);
        let mut rate = least_rate.max(model.initial_rate(&mesh) / integrator.residual.method.max_cfl());
        for taken in 0..MAX_STEPS {
            if (model.end_time - t) * rate > (MAX_STEPS - taken) as f64 {
                return None;
            }
            let end = model.end_time.min(t + 0.85 / rate);
            integrator.begin(Step { start: t, end, ..Step::ANY }, &u);
            rate = Some(integrator.limits().rate).filter(|rate| rate.is_finite())?.max(least_rate);
            if (end - t) * rate > 1.0 {
                continue;
            }
            let (residual, point) = (&integrator.residual, integrator.point());
            outlook.is_troubled |= residual.has_front(point) || residual.has_shock_at_open_end(point);
            outlook.compression = outlook.compression.max(residual.compression(point));
            integrator.finish(&mut next).ok()?;
            (u, next, t) = (next, u, end);
            if t == model.end_time {
                return Some(outlook);
            }
        }
        None
    }
}

/// Whether a boundary's data do not continue the initial data, or jump later.
fn has_jumps_in_inflow(model: &Model) -> bool {
    let differs_at_corner = |(side, boundary): (usize, &Boundary)| {
        let Boundary::State(data) = boundary else { return false };
        data.given.iter().zip(&data.profiles).any(|(input, profile)| {
            let mut initial = model.initial.given.iter().zip(&model.initial.profiles);
            initial.any(|(other, start)| {
                let gap = start.at_ends(model.domain)[side] - profile.at_ends([0.0, model.end_time])[0];
                other == input && gap.abs() > 1e-3 * start.spread().max(profile.spread())
            })
        })
    };
    model.data(Axis::T).iter().any(|data| !data.jumps().is_empty())
        || !model.steady_start && model.boundaries.iter().enumerate().any(differs_at_corner)
}

/// No viscosity if the data have no jump and no wave breaks. The mesh of `cells` must show the data.
pub fn choose_shocks(model: &Model, cells: usize) -> Shocks {
    let compression = |cells: usize| {
        Outlook::of(model, Method::new(3, Shocks::None), cells).map(|outlook| outlook.compression)
    };
    let settles = || {
        // A wave that steepens by less than a tenth in the whole run is far from breaking.
        let is_settled = |fine: f64, coarse: f64| fine <= (SETTLED * coarse).max(0.1 / model.end_time);
        compression(cells)
            .is_some_and(|coarse| compression(2 * cells).is_some_and(|fine| is_settled(fine, coarse)))
    };
    let is_smooth = model.initial_jumps().is_empty()
        && (!model.law.has_shocks() || !model.steady_start && !has_jumps_in_inflow(model) && settles());
    if is_smooth { Shocks::None } else { Shocks::Viscosity }
}
