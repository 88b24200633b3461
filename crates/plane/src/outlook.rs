//! What kind of flow a problem has, from short runs on coarse meshes.

use crate::model::Model;
use crate::packs::{ZERO, greater, of_blocks, packs};
use crate::residual::{Residual, sense};
use crate::viscosity::Viscosity;
use serde::{Deserialize, Serialize};
use slackwater_formula::{LANES, Pack};
use slackwater_grid::reduce::{EMPTY, hull, range};
use slackwater_grid::{Cells, Step, divide};
use slackwater_law::plane::{At, METRIC, Operand};
use slackwater_scheme::{Flow, Integrator, Method, Semidiscrete, Setup, Shocks, widths};

/// Whether a flow has shocks is judged on about this many cells, and on four times as many.
const CELLS: usize = 64;
/// A run is followed until the fastest wave has crossed the domain so often.
const CROSSINGS: f64 = 3.0;
/// It ends after so many steps of one unknown, which take about a second.
const MAX_WORK: usize = 20_000_000;
/// Across a cell, the velocity of a smooth flow falls by less than this share once the cells are halved. At a shock it falls as much as before.
const SETTLED: f64 = 0.7;
/// A steady flow has no shock below a Mach or Froude number of 1. A coarse mesh may show so much less.
const CRITICAL: f64 = 0.85;

/// What a run has met.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Outlook {
    /// The greatest fall of the velocity across a cell, and its greatest range at one time.
    across_cell: f64,
    spread: f64,
    /// Whether the flow has anywhere been nearly as fast as its waves.
    is_critical: bool,
}

impl Outlook {
    /// Takes note of the state that a residual has evaluated last.
    pub fn observe(&mut self, residual: &Residual, u: &[f64]) {
        let (space, degree, mut viscous) = (&*residual.space, residual.method.degree, vec![]);
        let Some(viscosity) = Viscosity::new(space, degree) else { return };
        sense(space, &viscosity, [packs(u), &residual.prepared.traces], &mut viscous);
        let (compression, traits) =
            (viscous.iter().map(|own| own.compression).fold(0.0, greater), space.model.traits);
        self.across_cell =
            self.across_cell.max(compression * traits.speed_scale / widths::of_shock(degree, 1.0));
        let of_block = |block: usize, speeds: &mut [Pack]| {
            let At { state, given } = space.at(packs(u), block);
            let mut upright = given.to_vec();
            for row in upright.chunks_mut(given.len() / space.nodes) {
                row[..METRIC].copy_from_slice(&[[1.0; LANES], ZERO, ZERO, [1.0; LANES]]);
            }
            space.model.law.speeds().apply(At { state, given: &upright }, Operand::None, speeds);
            let is_critical = speeds.as_chunks().0.iter().any(|[along, sound, up, _]| {
                (0..LANES).any(|lane| along[lane].hypot(up[lane]) >= CRITICAL * sound[lane])
            });
            let ranges =
                [0, 2].map(|axis| speeds[axis..].iter().step_by(4).map(|pack| range(pack)).fold(EMPTY, hull));
            (ranges, is_critical)
        };
        let ranges = of_blocks(space.blocks, space.per_block, 4 * space.nodes, of_block);
        let [x, y] = [0, 1]
            .map(|axis| ranges.iter().map(|own| own.0[axis]).fold(EMPTY, hull))
            .map(|[least, most]| most - least);
        self.is_critical |= ranges.iter().any(|own| own.1);
        // Less than this is the rounding of a flow at rest.
        self.spread = self.spread.max(x.hypot(y)).max(1e-6 * traits.top_speed);
    }

    /// How many times the whole range of the velocity its steepest slope would cover across one cell. A shock makes it several.
    pub fn steepness(&self) -> f64 {
        self.across_cell / self.spread.max(f64::MIN_POSITIVE)
    }

    /// None if the run fails, or would take too long.
    fn of(model: &Model, cells: usize) -> Option<Self> {
        // A steady state with a shock has to have the viscosity.
        let (degree, shocks) = if model.steady_start { (1, Shocks::Viscosity) } else { (3, Shocks::None) };
        let (mesh, method) =
            (model.mesh(cells).ok()?, Method { time_order: 3, ..Method::new(degree, shocks) });
        let start = model.start(&mesh, method, model.scheme(&mesh, method).as_mut()).ok()?;
        let mut integrator = Integrator::new(model.residual(&mesh, method));
        integrator.residual.keep_goals(0);
        let (mut u, mut outlook, mut t) = (integrator.residual.nodal(&start), Self::default(), 0.0);
        let (mut next, crossing) = (u.clone(), model.diameter() / model.least_speed());
        let end_time = if model.is_steady() { 0.0 } else { model.end_time.min(CROSSINGS * crossing) };
        let least_rate = model.least_speed() / (mesh.min_width() * method.max_cfl());
        let mut rate = least_rate;
        for taken in 0..MAX_WORK / u.len() + 1 {
            let k = 0.85 / rate;
            integrator.begin(Step { start: t, end: t + k, ..Step::ANY }, &u);
            rate = Some(integrator.limits().rate)
                .filter(|&rate| rate < 100.0 * least_rate)?
                .max(0.1 * least_rate);
            if taken % 4 == 0 || t + k >= end_time {
                outlook.observe(&integrator.residual, &u);
            }
            if t + k >= end_time {
                return Some(outlook);
            }
            if k * rate <= 1.0 {
                integrator.finish(&mut next).ok()?;
                (u, next, t) = (next, u, t + k);
            }
        }
        // Of a flow from a steady start, that says the most.
        model.steady_start.then_some(outlook)
    }
}

/// Whether no data change by a quarter of their range while a wave crosses the domain. Their waves then leave before they break.
fn is_slow(model: &Model) -> bool {
    let (crossing, samples) = (
        model.diameter() / model.least_speed(),
        (model.end_time * model.least_speed() / model.diameter()).min(1e5),
    );
    let times: Vec<f64> = divide(0.0, model.end_time, 4 * samples as usize + 4).collect();
    let most = 0.25 * times[1] / crossing;
    model.data_in_time().iter().all(|data| {
        times.windows(2).all(|pair| (data.at(pair[1]) - data.at(pair[0])).abs() <= most * data.spread())
    })
}

/// No viscosity if the data have no jump and no wave breaks.
pub fn choose_shocks(model: &Model) -> Shocks {
    let settles = || {
        let Some(coarse) = Outlook::of(model, CELLS) else { return false };
        // Viscosity would not act on so gentle a flow, on any mesh that shows it.
        let is_gentle = |outlook: Outlook| {
            outlook.steepness() <= 0.5 && outlook.across_cell <= widths::ONSET * model.traits.speed_scale
        };
        is_gentle(coarse)
            || model.steady_start && is_slow(model) && model.law.is_fluid() && !coarse.is_critical
            || Outlook::of(model, 4 * model.mesh(CELLS).map_or(CELLS, |mesh| mesh.cells())).is_some_and(
                |fine| {
                    is_gentle(fine)
                        || fine.across_cell <= SETTLED * coarse.across_cell && fine.steepness() <= 1.0
                },
            )
    };
    let is_smooth = !model.has_jumps() && (!model.law.has_shocks() || settles());
    if is_smooth { Shocks::None } else { Shocks::Viscosity }
}
