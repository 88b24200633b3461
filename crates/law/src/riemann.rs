//! The waves into which a jump breaks up, for any law.

use crate::Law;
use crate::waves::Waves;
use slackwater_grid::dense::solve;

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

fn waves_at(law: &dyn Law, state: &[f64]) -> Waves {
    let mut waves = Waves::default();
    law.waves(state, &mut waves);
    waves
}

/// The state at this share of the way from the first to the second.
fn between(first: &[f64], second: &[f64], share: f64) -> Vec<f64> {
    first.iter().zip(second).map(|(first, second)| first + share * (second - first)).collect()
}

fn rise(left: &[f64], right: &[f64]) -> Vec<f64> {
    right.iter().zip(left).map(|(right, left)| right - left).collect()
}

/// The states move towards those with which each wave rises along its eigenvector in its middle. None if one is then unphysical.
fn improved(law: &dyn Law, states: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    let m = states.len() - 1;
    let direction = |(wave, sides): (usize, &[Vec<f64>])| {
        waves_at(law, &between(&sides[0], &sides[1], 0.5)).right[wave * m..][..m].to_vec()
    };
    let directions: Vec<Vec<f64>> = states.windows(2).enumerate().map(direction).collect();
    let mut matrix: Vec<f64> =
        (0..m).flat_map(|variable| directions.iter().map(move |direction| direction[variable])).collect();
    let mut strengths = rise(&states[0], &states[m]);
    solve(&mut matrix, &mut strengths);
    let (mut moved, mut reached) = (states.to_vec(), states[0].clone());
    for ((state, direction), strength) in moved[1..m].iter_mut().zip(&directions).zip(strengths) {
        reached.iter_mut().zip(direction).for_each(|(reached, direction)| *reached += strength * direction);
        *state = between(state, &reached, DAMPING);
        (strength.is_finite() && law.admit(&mut state.clone()).is_none()).then_some(())?;
        waves_at(law, state).speeds.iter().all(|speed| speed.is_finite()).then_some(())?;
    }
    Some(moved)
}

/// The waves between two states, from the slowest to the fastest. Their rises add up to the jump, and are right to second order in its size.
pub fn break_up(law: &dyn Law, [left, right]: [&[f64]; 2]) -> Vec<Wave> {
    let m = left.len();
    let mut states = vec![between(left, right, 0.5); m + 1];
    (states[0], states[m]) = (left.into(), right.into());
    let rounds = std::iter::successors(Some(states), |states| improved(law, states));
    let states = rounds.take(ROUNDS).last().unwrap_or_default();
    let wave = |(wave, sides): (usize, &[Vec<f64>])| {
        // The slope in the middle gives a contact no spread, even if its states lie on a curve.
        let [before, after] = [0.5 - SMALL, 0.5 + SMALL]
            .map(|share| waves_at(law, &between(&sides[0], &sides[1], share)).speeds[wave]);
        Wave {
            rise: rise(&sides[0], &sides[1]),
            speed: 0.5 * (before + after),
            spread: 0.5 * (after - before) / SMALL,
        }
    };
    states.windows(2).enumerate().map(wave).collect()
}
