//! The waves into which a jump breaks up, for any law.

use crate::Law;
use crate::waves::Waves;
use nalgebra::{DMatrix, DVector};

/// Each round moves the states between the waves this share of the way, which keeps a strong jump from emptying one.
const DAMPING: f64 = 0.5;
const ROUNDS: usize = 60;
const SMALL: f64 = 1e-5;

#[derive(Debug, Clone)]
pub struct Wave {
    /// The state on its right less that on its left.
    pub rise: Vec<f64>,
    /// Its own speed in its middle, and by how much that grows from left to right. A fan has a positive spread, a shock a
    /// negative one, and a contact none.
    pub speed: f64,
    pub spread: f64,
}

fn waves_at(law: &dyn Law, state: &DVector<f64>) -> Waves {
    let mut waves = Waves::default();
    law.waves(state.as_slice(), &mut waves);
    waves
}

/// The states move towards those with which each wave rises along its eigenvector in its middle. None if one is then unphysical.
fn improved(law: &dyn Law, states: &[DVector<f64>]) -> Option<Vec<DVector<f64>>> {
    let m = states.len() - 1;
    let middles: Vec<Waves> =
        states.windows(2).map(|sides| waves_at(law, &(0.5 * (&sides[0] + &sides[1])))).collect();
    let directions = DMatrix::from_fn(m, m, |variable, wave| middles[wave].right[wave * m + variable]);
    let strengths = directions.clone().lu().solve(&(&states[m] - &states[0]))?;
    let (mut moved, mut reached) = (states.to_vec(), states[0].clone());
    for (wave, state) in moved[1..m].iter_mut().enumerate() {
        reached += strengths[wave] * directions.column(wave);
        *state = state.lerp(&reached, DAMPING);
        law.admit(state.clone().as_mut_slice()).is_none().then_some(())?;
        waves_at(law, state).speeds.iter().all(|speed| speed.is_finite()).then_some(())?;
    }
    Some(moved)
}

/// The waves between two states, from the slowest to the fastest. Their rises add up to the jump, and are right to second order in its size.
pub fn break_up(law: &dyn Law, [left, right]: [&[f64]; 2]) -> Vec<Wave> {
    let (m, [left, right]) = (left.len(), [left, right].map(DVector::from_column_slice));
    let mut states = vec![left.lerp(&right, 0.5); m + 1];
    (states[0], states[m]) = (left, right);
    let rounds = std::iter::successors(Some(states), |states| improved(law, states));
    let states = rounds.take(ROUNDS).last().unwrap_or_default();
    let wave = |(wave, sides): (usize, &[DVector<f64>])| {
        // The slope in the middle gives a contact no spread, even if its states lie on a curve.
        let [before, after] = [0.5 - SMALL, 0.5 + SMALL]
            .map(|share| waves_at(law, &sides[0].lerp(&sides[1], share)).speeds[wave]);
        Wave {
            rise: (&sides[1] - &sides[0]).data.into(),
            speed: 0.5 * (before + after),
            spread: 0.5 * (after - before) / SMALL,
        }
    };
    states.windows(2).enumerate().map(wave).collect()
}
