//! A problem as the numerics see it.

use slackwater_data::{Field, FieldMeans, Part, Profile};
use slackwater_error::{Error, Result, brief};
use slackwater_grid::reduce::{dot, dot_abs};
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
    /// g(u, x, t) in J = ∬ g.
    pub goal: Field,
}

impl Model {
    pub fn boundary_data(&self) -> impl Iterator<Item = &Profile> {
        self.boundaries
            .iter()
            .filter_map(|side| if let Boundary::State(data) = side { Some(data) } else { None })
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

/// ∬ g and ∬ |g| over one step.
pub fn goal_on_step(goal: &mut FieldMeans, step: Step, u: &[f64]) -> Result<[f64; 2]> {
    let mesh = goal.mesh();
    let means = goal.means(Part::Value, step, u);
    let size = dot_abs(means, mesh.widths());
    if !size.is_finite() {
        let cell = means.iter().position(|mean| !mean.is_finite()).unwrap_or(0);
        let [t, x, u] = [step.start, mesh.centre(cell), u[cell]].map(brief);
        return Err(Error::failed(format!("the goal is not finite at t = {t}, x = {x}, where u = {u}")));
    }
    Ok([dot(means, mesh.widths()), size].map(|integral| step.k() * integral))
}
