//! What kind of flow a problem has, from short runs on coarse meshes.

use crate::method::{Method, Shocks};
use crate::model::Model;
use crate::space::{Initial, Point, Residual};
use crate::time::Integrator;
use serde::{Deserialize, Serialize};
use slackwater_grid::Step;
use slackwater_grid::reduce::range;

/// A run that needs more steps than this is not followed to its end.
const MAX_STEPS: usize = 3000;
/// The steepest compression of a smooth flow grows by less than this when the cells double. That of a shock doubles.
const SETTLED: f64 = 1.3;

/// What a run has met.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Outlook {
    /// The greatest −v_x, the same times the width of its cell, and the greatest range of v at one time.
    compression: f64,
    across_cell: f64,
    spread: f64,
    /// Whether a wave has turned round where the medium jumps.
    pub is_troubled: bool,
    /// Whether the flow has come near a dry bed or a vacuum.
    pub is_too_dry: bool,
}

impl Outlook {
    /// Takes note of an evaluated point.
    pub fn observe(&mut self, residual: &Residual, point: &Point) {
        let space = &residual.space;
        self.is_too_dry |= residual.is_too_dry(point);
        self.is_troubled |= residual.is_sonic_at_junction(point);
        let mut velocities = vec![0.0; space.lengths.len()];
        space.law.velocity(&point.u, &mut velocities, &mut []);
        for (slope, width) in space.slopes(&velocities).iter().zip(space.mesh.widths().iter().cycle()) {
            self.compression = self.compression.max(-slope);
            self.across_cell = self.across_cell.max(-slope * width);
        }
        let [least, most] = range(&velocities);
        // Less than this is the rounding of a flow at rest.
        self.spread = self.spread.max(most - least).max(1e-6 * residual.fastest_wave(point));
    }

    /// How many times the whole range of v its steepest slope would cover across one cell. A shock makes it several.
    pub fn steepness(&self) -> f64 {
        self.across_cell / self.spread.max(f64::MIN_POSITIVE)
    }

    /// None if the run fails or is too long.
    pub fn of(model: &Model, method: Method, cells: usize) -> Option<Self> {
        let mesh = model.mesh(cells).ok()?;
        let mut integrator =
            Integrator::new(Residual::new(model, &mesh, Method { time_order: 3, ..method }, method.degree));
        integrator.residual.goals.clear();
        let mut u = Initial::new(&integrator.residual.space, method).state;
        let (mut next, mut t, mut outlook) = (u.clone(), 0.0, Self::default());
        let least_rate =
            (model.top_speed() / (mesh.min_width() * method.max_cfl())).max(cells as f64 / model.end_time);
        let mut rate = least_rate.max(model.wave_rate(&mesh) / integrator.residual.method.max_cfl());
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
            outlook.observe(&integrator.residual, integrator.point());
            integrator.finish(&mut next).ok()?;
            (u, next, t) = (next, u, end);
            if t == model.end_time {
                return Some(outlook);
            }
        }
        None
    }
}

/// No viscosity if the data have no jump and no wave breaks. The mesh of `cells` must show the data.
pub fn choose_shocks(model: &Model, cells: usize) -> Shocks {
    let outlook = |cells: usize| Outlook::of(model, Method::new(3, Shocks::None), cells);
    let is_settled = |coarse: Outlook, fine: Outlook| {
        // A wave that steepens by less than a tenth in the whole run is far from breaking.
        fine.compression <= 0.1 / model.end_time
            || fine.compression <= SETTLED * coarse.compression && fine.steepness() <= 1.0
    };
    let settles = || {
        outlook(cells).is_some_and(|coarse| outlook(2 * cells).is_some_and(|fine| is_settled(coarse, fine)))
    };
    let is_smooth = !model.has_jumps() && (!model.law.has_shocks() || !model.steady_start && settles());
    if is_smooth { Shocks::None } else { Shocks::Viscosity }
}
