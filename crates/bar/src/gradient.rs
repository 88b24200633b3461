//! The bar of a goal's derivative by a constant. No second dual weights its error, so only the levels show it.

use crate::rule::{DIFFERENCE_QUOTIENT, REGULAR, SAFETY, SECOND_ORDER, UNSURE};
use slackwater_store::{Answer, GoalFigures};

/// From the derivatives of the successive levels, which are at least one.
pub fn of_derivative(levels: &[&GoalFigures], constant: &str) -> Option<Answer> {
    let known =
        levels.iter().rev().enumerate().take_while(|(back, level)| *back == 0 || level.estimate.resolved);
    let values: Vec<f64> =
        known.map(|(_, level)| Some(level.gradient.get(constant)?.value)).collect::<Option<_>>()?;
    let (last, magnitude) = (&levels.last()?.estimate, levels.last()?.gradient.get(constant)?.magnitude);
    let differences: Vec<f64> = values.windows(2).map(|pair| pair[0] - pair[1]).collect();
    // Alone, a derivative is taken to be as far off as its goal may be, in proportion.
    let like_goal = magnitude * (last.error_bar / last.magnitude).min(1.0);
    let (value, error) = match differences[..] {
        [] => (values[0], magnitude),
        [latest] => (values[0], UNSURE * latest.abs() + like_goal),
        [latest, earlier, ..] if latest.abs() > REGULAR * earlier.abs() => (values[0], UNSURE * latest.abs()),
        // A width or degree 0 leaves an error of first order, which Richardson's rule removes.
        [latest, earlier, ..] if latest / earlier > 1.5 * SECOND_ORDER => {
            (values[0] + latest, SAFETY * (2.0 * latest - earlier).abs() + SECOND_ORDER * latest.abs())
        }
        [latest, earlier, ..] => {
            (values[0], SAFETY * latest.abs().max((SECOND_ORDER * earlier.abs()).min(UNSURE * like_goal)))
        }
    };
    Some(Answer { value, error_bar: error + DIFFERENCE_QUOTIENT * magnitude })
}
