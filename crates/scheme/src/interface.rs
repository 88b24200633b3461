//! What a run asks of a scheme, and how that may refuse a step.

use crate::goal::GoalTotal;
use crate::transfer::Ground;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{Cells, Step};

pub const MAX_NEWTON_ITERATIONS: usize = 40;

/// Why a step was not taken.
#[derive(Debug, Clone, Copy)]
pub enum Refusal {
    /// By this factor.
    TooLong(f64),
    Diverges,
    /// In this cell.
    Unphysical(usize, &'static str),
    NotFinite(usize),
}

impl Refusal {
    pub(crate) fn check_length(share: f64) -> std::result::Result<(), Self> {
        if share <= 1.0 + 1e-9 { Ok(()) } else { Err(Self::TooLong(share)) }
    }

    /// The failure of a run that cannot get past this refusal, with the state `u` at the time `when`.
    pub fn failure(self, mesh: &dyn Cells, u: &[f64], when: &str) -> Error {
        let largest = (0..u.len()).max_by(|&i, &j| u[i].abs().total_cmp(&u[j].abs())).unwrap_or(0);
        let (cell, cause) = match self {
            Self::NotFinite(cell) => (cell, "the solution, its flux or its source stops being finite".into()),
            Self::Unphysical(cell, cause) => (cell, format!("{cause}, however short the step,")),
            _ => (
                largest * mesh.cells() / u.len(),
                format!("the steps become too small or too many (u = {})", brief(u[largest])),
            ),
        };
        Error::failed(format!("{cause} at {when}, {}", mesh.place(cell)))
    }
}

pub type Attempt = std::result::Result<(), Refusal>;

/// The steps of one degree. A state holds the means of each cell, followed by its higher modes.
pub trait Scheme {
    /// The projection of the initial data.
    fn initial(&self) -> Vec<f64>;

    fn newton_iterations(&self) -> usize;

    /// The least number of stable explicit steps per unit of time, at the time `t`. Here and below, `follows` says that `u` is the result
    /// of the last step.
    fn rate(&mut self, u: &[f64], t: f64, follows: bool) -> f64;

    fn explicit(&mut self, step: Step, u: &[f64], next: &mut [f64], follows: bool) -> Attempt;

    fn implicit(&mut self, step: Step, u: &[f64], next: &mut [f64], most_iterations: usize) -> Attempt;

    /// The sum of the first goal.
    fn goal(&mut self) -> &mut GoalTotal;

    /// Adds the step that it has just taken to that.
    fn add_goal(&mut self, step: Step, start: &[f64], end: &[f64]) -> Result<()>;

    fn add_end(&mut self, u: &[f64]) -> Result<()>;

    /// None for a scheme whose mesh cannot change.
    fn ground(&self) -> Option<Ground> {
        None
    }
    /// Takes the overshoots out of the initial state.
    fn limit(&mut self, _u: &mut [f64]) {}
}
