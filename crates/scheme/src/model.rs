//! A problem as the numerics see it.

use crate::{Geometry, Goal};
use slackwater_clock::Clock;
use slackwater_data::{Axis, Field, Panels, Part, Profile};
use slackwater_grid::reduce::{EMPTY, hull, max_abs};
use slackwater_grid::{Mesh, Step};
use slackwater_law::{Balance, Law};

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
        if step.end > 0.0 { step } else { Step { start: 0.0, end: 1e-15 * self.end_time, ..step } }
    }

    /// max |f′| over the range of all data, so that a late inflow counts from the start. It is 0 for a system, whose
    /// speeds are not known beforehand.
    pub fn top_speed(&self) -> f64 {
        if self.m == 1 { self.law.max_speed(&[&self.data_range()]) } else { 0.0 }
    }

    /// Whether a state of either degree borders on a dry bed or a vacuum.
    pub fn has_front(&self, mesh: &Mesh, u: &[f64]) -> bool {
        const EMPTIED: f64 = 1e-3;
        self.law.balance().is_some() && {
            let masses = u.iter().step_by(u.len() / mesh.cells());
            let [least, most] = masses.fold(EMPTY, |all, &mass| hull(all, [mass; 2]));
            least <= EMPTIED * most
        }
    }

    /// The explicit steps per unit of time that the data ask for, at CFL 1.
    pub fn initial_rate(&self, mesh: &Mesh) -> f64 {
        let (run, initial) = (Step { end: self.end_time, ..Step::ANY }, Geometry::new(self, mesh, 0).initial);
        let stiffness = max_abs(self.source.on(mesh, 0).means(Part::Slope(0), run, &initial)).max(0.0);
        self.top_speed().max(self.law.max_speed(&[&initial])) / mesh.min_width() + stiffness
    }
}
