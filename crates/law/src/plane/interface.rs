//! What the scheme in a plane needs to know of a law.

use super::kernel::Kernel;
use crate::interface::{Condition, Input};
use slackwater_data::Axis;
use slackwater_formula::{Expr, Pack};

/// The numbers of x and y in a formula. They leave t and the state the numbers that those have on a line.
pub const X: usize = Axis::X as usize;
pub const Y: usize = 16;

/// At a node so many values are given before the coefficients: for each of the cell's directions, x and y of the normal
/// of the lines that cross it, times their length.
pub const METRIC: usize = 4;
/// On a face so many are given before the law's own: x and y of the unit normal, and the length.
pub const FACE: usize = 3;

/// A point of a face.
#[derive(Debug, Clone, Copy)]
pub struct Border<'a> {
    /// From the first cell to the second, or out of the domain.
    pub normal: [f64; 2],
    /// Under the first state, on the face, and under the second state.
    pub beds: [f64; 3],
    /// On its two sides.
    pub coefficients: [&'a [f64]; 2],
}

pub trait Law: Send + Sync {
    /// The names of the conserved variables.
    fn variables(&self) -> Vec<String>;

    /// The other variables that a formula may use, in terms of the conserved ones.
    fn derived(&self, _conserved: &[Expr]) -> Vec<(String, Expr)> {
        vec![]
    }

    fn inputs(&self) -> Vec<Input>;

    /// Refuses inputs that fix no state, on a boundary or else at the start.
    fn check(&self, condition: Condition, is_boundary: bool) -> Result<(), String>;

    /// The parts of the flux in x and y alone.
    fn coefficients(&self) -> &[Expr] {
        &[]
    }

    /// From a state to the flux across each of the cell's directions. The metric and the coefficients are given.
    fn flux(&self) -> &dyn Kernel;

    /// From the same, to the mean of the waves' speeds and their greatest distance from it, for each direction.
    fn speeds(&self) -> &dyn Kernel;

    /// From the states on a face's two sides, to the flux out of each of the two cells, times the length.
    fn face(&self, degree: usize) -> &dyn Kernel;

    /// Appends what that is given after the normal and the length.
    fn add_face_values(&self, _border: Border, _values: &mut Vec<f64>) {}

    /// From a state and its derivatives in x and in y, to the divergence of the velocity that falls across a shock. The
    /// coefficients are given. None for a law that has no such velocity.
    fn divergence(&self) -> Option<&dyn Kernel>;

    /// The state beyond a boundary, and its Jacobian by the inside state unless that is empty. What the condition leaves
    /// open comes from the waves that leave.
    fn outside(
        &self,
        condition: Condition,
        border: Border,
        inside: &[f64],
        state: &mut [f64],
        jacobian: &mut [f64],
    );

    /// Mends what rounding has made unphysical. Returns the first point that is beyond that, and what is wrong with it.
    fn admit(&self, _states: &mut [Pack]) -> Option<(usize, &'static str)> {
        None
    }

    /// Whether the waves' speeds depend on the state, so that they can break.
    fn has_shocks(&self) -> bool {
        true
    }

    /// Whether it is a fluid, whose first variable is a mass and whose next two are its momentum.
    fn is_fluid(&self) -> bool {
        false
    }

    /// That of water, whose first variable is a depth.
    fn gravity(&self) -> Option<f64> {
        None
    }
}
