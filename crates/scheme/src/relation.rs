//! A boundary value that depends on the state there.

use crate::named::{Named, StateFormula};
use slackwater_data::{MAX_VARIABLES, Profile};
use slackwater_error::{Error, brief};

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

/// A curve's value and its slope. On the way to a solution it is continued by its last chords.
pub fn continued_curve(table: &Profile, [first, last]: [f64; 2], argument: f64) -> [f64; 2] {
    let small = 1e-7 * (last - first);
    let within = argument.clamp(first + small, last - small);
    let slope = (table.at(within + small) - table.at(within - small)) / (2.0 * small);
    [table.at(within) + slope * (argument - within), slope]
}

/// The failure of a flow in which `name` has this value at the time `when`, if that lies outside a curve's span.
pub fn left_curve(name: &str, [first, last]: [f64; 2], value: f64, when: &str) -> Option<Error> {
    /// As a share of the span, since a coarse level overshoots a little.
    const SLACK: f64 = 0.01;
    let slack = SLACK * (last - first);
    (value < first - slack || value > last + slack).then(|| {
        let [value, first, last] = [value, first, last].map(brief);
        Error::failed(format!(
            "the flow leaves the rating curve at {when}: `{name}` is {value}, and the table runs from {first} to {last}; extend it"
        ))
    })
}

/// A curve's value, and its derivatives by the state.
pub fn on_curve(
    of: &StateFormula,
    table: &Profile,
    span: [f64; 2],
    named: &Named,
) -> (f64, [f64; MAX_VARIABLES]) {
    let [value, slope] = continued_curve(table, span, of.at(named));
    (value, of.gradient(named).map(|inner| slope * inner))
}
