//! What a problem says of itself in any dimension, before there is a mesh.

use crate::goal::Gauge;
use crate::method::Method;
use slackwater_clock::Clock;
use slackwater_data::Profile;
use slackwater_grid::Cells;

/// A flow at rest takes the `least` rate of steps. That gives way as it wakes, and has gone once the flow's own `rate` is a quarter of it.
pub fn while_waking(rate: f64, least: f64) -> f64 {
    rate.max(least - 3.0 * rate)
}

pub trait Setup {
    /// 1 on a line, and 2 in a plane.
    fn dimensions(&self) -> usize;

    /// The names of the conserved variables.
    fn variables(&self) -> Vec<String>;

    /// Their number.
    fn m(&self) -> usize;

    /// The elapsed time at the end.
    fn end_time(&self) -> f64;

    fn clock(&self) -> &Clock;

    /// The distance across the domain.
    fn diameter(&self) -> f64;

    fn starts_steady(&self) -> bool;

    fn goal_count(&self) -> usize;

    /// The gauges of the goals, each with the index of its goal.
    fn goal_gauges(&self) -> Vec<(usize, &Gauge)>;

    fn gauge_places(&self) -> Vec<[f64; 2]> {
        self.goal_gauges().iter().map(|(_, gauge)| gauge.place).collect()
    }

    /// The data in time that drive the flow, and the goals' weights in time.
    fn data_in_time(&self) -> Vec<&Profile>;
    fn weights_in_time(&self) -> Vec<&Profile>;

    /// A speed that the run will see, even if nothing moves at first.
    fn least_speed(&self) -> f64;

    /// The speed that a front may have, in the states of the data.
    fn front_speed(&self) -> f64;

    /// The steps per unit of time to take at CFL 1, where the present waves ask for so many. Faster ones may be about to come.
    fn rate_to_expect(&self, rate: f64, mesh: &dyn Cells) -> f64;

    /// Whether a source jumps with the state. An implicit step may then have no solution.
    fn has_switch(&self) -> bool;

    /// Whether the initial or the boundary data jump.
    fn has_jumps(&self) -> bool;

    /// Whether a boundary sends a jump in.
    fn jump_enters(&self) -> bool;

    /// Whether the flux is nonlinear.
    fn has_shocks(&self) -> bool;

    /// Whether the sources, the boundary conditions and the goals are linear in the state.
    fn is_linear_but_for_flux(&self) -> bool;

    /// Whether the goals are linear functions of the data.
    fn is_linear(&self) -> bool {
        !self.has_shocks() && self.is_linear_but_for_flux()
    }

    /// The order in ℓ of the error that the widths make in the goals. A width moves as much to one side of a front as it takes from
    /// the other, which linear goals feel only at second order. That fails if the front sheds a wave, as the shock of a system does,
    /// or spreads into a fan.
    fn width_order(&self) -> f64 {
        let sheds_waves = self.has_shocks() && (self.m() > 1 || self.has_jumps());
        if self.is_linear_but_for_flux() && !sheds_waves { 2.0 } else { 1.0 }
    }

    /// Whether a smeared contact sheds other waves.
    fn smears_contacts(&self) -> bool;

    fn has_rating_curve(&self) -> bool;

    /// False for a scalar flux that bends both ways over the range of the data.
    fn is_convex(&self) -> bool;

    /// Why no grid would do for a smooth scheme, if the data show that.
    fn obstacle(&self, method: Method) -> Option<&'static str>;

    /// What keeps a run on one mesh, if anything does: no transfer would both conserve it and keep it at rest.
    fn fixes_mesh(&self, method: Method) -> Option<&'static str>;

    /// Whether local meshes should be the finer, the nearer they are to the start.
    fn needs_graded_start(&self, _method: Method) -> bool {
        false
    }

    /// What the paper's scheme and the limiter have no steps for, if the problem has any of it.
    fn beyond_classical(&self) -> Option<&'static str>;

    /// The number of modes in a cell, for each variable.
    fn modes(&self, degree: usize) -> usize {
        (degree + 1).pow(self.dimensions() as u32)
    }
}
