//! A problem as the numerics see it.

use crate::Goal;
use slackwater_data::{Axis, Field, Part, Profile};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step};
use slackwater_law::Law;

pub enum Boundary {
    /// The outside state equals the inside one.
    Outflow,
    Periodic,
    /// Nothing passes: F = 0.
    Wall,
    /// The outside state. It acts through the numerical flux, so only on waves that enter.
    State(Profile),
}

pub struct Model {
    pub law: Box<dyn Law>,
    pub domain: [f64; 2],
    pub end_time: f64,
    pub initial: Profile,
    /// Left, then right.
    pub boundaries: [Boundary; 2],
    /// S(u, x, t).
    pub source: Field,
    pub goal: Goal,
}

impl Model {
    pub fn boundary_data(&self) -> impl Iterator<Item = &Profile> {
        self.boundaries
            .iter()
            .filter_map(|side| if let Boundary::State(data) = side { Some(data) } else { None })
    }

    /// The data along one axis that drive the flow.
    pub fn data(&self, axis: Axis) -> Vec<&Profile> {
        let own: Vec<_> = if axis == Axis::X { vec![&self.initial] } else { self.boundary_data().collect() };
        own.into_iter().chain(self.source.profiles(axis)).collect()
    }

    pub fn is_periodic(&self) -> bool {
        matches!(self.boundaries[0], Boundary::Periodic)
    }

    /// Whether the solution stays within the range of the data. A wall or a source makes new states.
    pub fn has_maximum_principle(&self) -> bool {
        self.source.is_zero() && !self.boundaries.iter().any(|side| matches!(side, Boundary::Wall))
    }

    /// max |f′| over the range of all data, so that a late inflow counts from the start.
    pub fn top_speed(&self) -> f64 {
        let ranges: Vec<f64> = self.boundary_data().chain([&self.initial]).flat_map(Profile::range).collect();
        self.law.max_speed(&[&ranges])
    }

    /// max |S_u| in the initial state, as a mean over the run.
    pub fn initial_stiffness(&self, mesh: &Mesh) -> f64 {
        let run = Step { end: self.end_time, ..Step::ANY };
        max_abs(self.source.on(mesh).means(Part::Slope(0), run, &self.initial_means(mesh))).max(0.0)
    }

    pub fn initial_means(&self, mesh: &Mesh) -> Vec<f64> {
        mesh.faces().windows(2).map(|cell| self.initial.mean(cell[0], cell[1])).collect()
    }
}
