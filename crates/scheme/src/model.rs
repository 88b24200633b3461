//! A problem as the numerics see it.

use crate::Goal;
use slackwater_clock::Clock;
use slackwater_data::{Axis, Field, Panels, Profile};
use slackwater_grid::reduce::{EMPTY, hull, range};
use slackwater_grid::{Mesh, Step, divide};
use slackwater_law::{Balance, Law, Waves};

/// Initial or boundary data.
pub struct Data {
    /// Rising indices into the law's inputs, each with a profile.
    pub given: Vec<usize>,
    pub profiles: Vec<Profile>,
}

impl Data {
    /// The panels of these data and of some `others`.
    pub(crate) fn panels<'a>(&'a self, others: impl IntoIterator<Item = &'a Profile>) -> Panels {
        Panels::union(self.profiles.iter().chain(others).map(Profile::panels))
    }
}

pub enum Boundary {
    /// The outside state equals the inside one.
    Outflow,
    Periodic,
    Wall,
    /// The outside state, or a part of it. It acts through the numerical flux, so only on waves that enter.
    State(Data),
}

pub struct Model {
    pub law: Box<dyn Law>,
    /// The number of conserved variables.
    pub m: usize,
    /// The bed or the area.
    pub shape: Option<Profile>,
    pub domain: [f64; 2],
    /// The elapsed time at the end. All times here count from 0, and `clock` relates them to the user's.
    pub end_time: f64,
    pub clock: Clock,
    pub initial: Data,
    /// Whether the run starts from the steady state that the initial data lead to.
    pub steady_start: bool,
    /// Left, then right.
    pub boundaries: [Boundary; 2],
    /// S(u, x, t), of a scalar law.
    pub source: Field,
    pub goal: Goal,
}

impl Model {
    pub fn boundary_data(&self) -> impl Iterator<Item = &Profile> {
        let data = self
            .boundaries
            .iter()
            .filter_map(|side| if let Boundary::State(data) = side { Some(data) } else { None });
        data.flat_map(|data| &data.profiles)
    }

    /// The data along one axis that drive the flow.
    pub fn data(&self, axis: Axis) -> Vec<&Profile> {
        let own: Vec<_> = match axis {
            Axis::X => self.initial.profiles.iter().chain(&self.shape).collect(),
            Axis::T => self.boundary_data().collect(),
        };
        own.into_iter().chain(self.source.profiles(axis)).collect()
    }

    /// None where there is no shape to balance.
    pub fn balance(&self) -> Option<&dyn Balance> {
        self.shape.as_ref().and(self.law.balance())
    }

    /// Whether the goal is a linear function of the data.
    pub fn is_linear(&self) -> bool {
        !self.law.has_shocks() && self.goal.is_linear() && self.source.is_linear()
    }

    /// The initial states just before and just after a place. The left end follows the right one.
    pub fn initial_states_beside(&self, place: f64) -> [Vec<f64>; 2] {
        let [left, right] = self.domain;
        let nudge = 1e-12 * left.abs().max(right.abs());
        [if place == left { right } else { place } - nudge, place + nudge].map(|x| self.initial_state_at(x))
    }

    /// Where the weight of the goal at the end time jumps. On a ring it may do so where the ends meet.
    pub fn final_edges(&self) -> Vec<f64> {
        let mut edges = vec![];
        for weight in self.goal.at_end.profiles(Axis::X) {
            let [first, last] = weight.at_ends(self.domain);
            edges.extend(weight.jumps());
            edges.extend(
                (self.is_periodic() && (first - last).abs() > 1e-6 * weight.spread())
                    .then_some(self.domain[0]),
            );
        }
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        edges
    }

    pub fn is_periodic(&self) -> bool {
        matches!(self.boundaries[0], Boundary::Periodic)
    }

    /// Whether the solution stays within the range of the data. A system, a wall or a source makes new states.
    pub fn has_maximum_principle(&self) -> bool {
        self.m == 1
            && self.source.is_zero()
            && !self.boundaries.iter().any(|side| matches!(side, Boundary::Wall))
    }

    pub fn data_range(&self) -> [f64; 2] {
        self.boundary_data().chain(&self.initial.profiles).map(Profile::range).fold(EMPTY, hull)
    }

    /// False for a scalar flux that bends both ways over the range of the data. Waves of second order can then
    /// settle on a solution that violates the entropy condition.
    pub fn is_convex(&self) -> bool {
        self.law.is_convex(self.data_range())
    }

    /// The step over which the source is taken. Before t = 0 it is frozen.
    pub fn source_step(&self, step: Step) -> Step {
        if step.is_before_start() { Step { start: 0.0, end: 1e-15 * self.end_time, ..step } } else { step }
    }

    /// max |f′| over the range of all data, so that a late inflow counts from the start. It is 0 for a system, whose
    /// speeds are not known beforehand.
    pub fn top_speed(&self) -> f64 {
        if self.m == 1 { self.law.max_speed(&[&self.data_range()]) } else { 0.0 }
    }

    /// The scale of the differences between wave speeds: the speed of sound, or for a scalar the spread of f′ over the data.
    pub fn speed_scale(&self) -> f64 {
        let mut waves = Waves::default();
        let mut speeds = |state: &[f64]| {
            self.law.waves(state, &mut waves);
            range(&waves.speeds)
        };
        let scale = if self.m == 1 {
            let [low, high] = self.data_range();
            let [slow, fast] = divide(low, high, 16).map(|u| speeds(&[u])).fold(EMPTY, hull);
            fast - slow
        } else {
            let states =
                divide(self.domain[0], self.domain[1], 64).map(|x| speeds(&self.initial_state_at(x)));
            states.map(|[slow, fast]| 0.5 * (fast - slow)).fold(0.0, f64::max)
        };
        if scale > 0.0 {
            scale
        } else {
            self.top_speed().max((self.domain[1] - self.domain[0]) / self.end_time)
        }
    }

    /// About how far a jump may travel that neither steepens nor spreads.
    pub fn contact_path(&self) -> f64 {
        let speed = match (self.law.has_shocks(), self.law.has_contacts()) {
            (false, _) => self.law.max_speed(&[&self.initial_state_at(self.domain[0])]),
            // The matter is slower than sound.
            (true, true) => 0.5 * self.speed_scale(),
            (true, false) => 0.0,
        };
        let is_open = self.boundaries.iter().any(|side| matches!(side, Boundary::Outflow));
        (speed * self.end_time).min(if is_open { self.domain[1] - self.domain[0] } else { f64::INFINITY })
    }

    pub fn initial_state_at(&self, x: f64) -> Vec<f64> {
        let values: Vec<f64> = self.initial.profiles.iter().map(|profile| profile.at(x)).collect();
        self.initial_state(&values, self.shape.as_ref().map_or(0.0, |shape| shape.at(x)))
    }

    /// The places at which the initial data jump, in rising order. A jump across periodic ends is on the left one.
    pub fn initial_jumps(&self) -> Vec<f64> {
        const NOTICEABLE: f64 = 1e-3;
        let of_profile = |profile: &Profile| {
            let [first, last] = profile.at_ends(self.domain);
            let jumps_at_ends = self.is_periodic() && (last - first).abs() > NOTICEABLE * profile.spread();
            profile.jumps_beyond(NOTICEABLE).into_iter().chain(jumps_at_ends.then_some(self.domain[0]))
        };
        let mut places: Vec<f64> = self.initial.profiles.iter().flat_map(of_profile).collect();
        places.sort_by(f64::total_cmp);
        places.dedup_by(|next, last| *next - *last <= 1e-12 * (self.domain[1] - self.domain[0]));
        places
    }

    /// Whether a state of any degree borders on a dry bed or a vacuum.
    pub fn has_front(&self, mesh: &Mesh, u: &[f64]) -> bool {
        const EMPTIED: f64 = 1e-3;
        self.law.balance().is_some() && {
            let masses = u.iter().step_by(u.len() / mesh.cells());
            let [least, most] = masses.fold(EMPTY, |all, &mass| hull(all, [mass; 2]));
            least <= EMPTIED * most
        }
    }
}
