//! A problem as the numerics see it.

use slackwater_data::{Field, Profile};
use slackwater_grid::Mesh;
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
    /// g(u, x, t) in J = ∬ g.
    pub goal: Field,
}

impl Model {
    pub fn boundary_data(&self) -> impl Iterator<Item = &Profile> {
        self.boundaries.iter().filter_map(|side| if let Boundary::State(data) = side { Some(data) } else { None })
    }

    pub fn has_wall(&self) -> bool {
        self.boundaries.iter().any(|side| matches!(side, Boundary::Wall))
    }

    /// max |f′| over the range of all data, so that a late inflow counts from the start.
    pub fn top_speed(&self) -> f64 {
        let ranges: Vec<f64> = self.boundary_data().chain([&self.initial]).flat_map(Profile::range).collect();
        self.law.max_speed(&[&ranges])
    }

    pub fn initial_means(&self, mesh: &Mesh) -> Vec<f64> {
        mesh.faces().windows(2).map(|cell| self.initial.mean(cell[0], cell[1])).collect()
    }
}
