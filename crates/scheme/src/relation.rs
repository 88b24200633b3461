//! A boundary value that depends on the state there.

use crate::named::{Named, StateFormula};
use slackwater_data::{MAX_VARIABLES, Profile};

pub enum Relation {
    /// A weir or a valve. Its parts in t are its own variables.
    Formula(StateFormula),
    /// A rating curve: a table `of` some variable, which has this `name`.
    Curve { of: StateFormula, name: String, table: Profile, span: [f64; 2] },
    /// The discharge at which friction balances this fall of the bed.
    NormalDepth { slope: f64 },
}

impl Relation {
    pub fn is_linear(&self) -> bool {
        matches!(self, Self::Formula(formula) if formula.is_linear())
    }
}

/// A curve's value and its derivatives. On the way to a solution it is continued by its last chords.
pub fn on_curve(
    of: &StateFormula,
    table: &Profile,
    [first, last]: [f64; 2],
    named: &Named,
) -> (f64, [f64; MAX_VARIABLES]) {
    let (argument, small) = (of.at(named), 1e-7 * (last - first));
    let within = argument.clamp(first + small, last - small);
    let slope = (table.at(within + small) - table.at(within - small)) / (2.0 * small);
    (table.at(within) + slope * (argument - within), of.gradient(named).map(|inner| slope * inner))
}
