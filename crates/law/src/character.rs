//! What the waves of a law from formulas are like, in the states of its flow.

use crate::formulas::{Differentiated, Formulas, Medium, sum};
use crate::{Law, Waves};
use slackwater_data::STATE;
use slackwater_formula::Expr;
use slackwater_grid::reduce::{EMPTY, dot, hull, max_abs};
use std::rc::Rc;

#[derive(Clone)]
pub struct Character {
    /// The velocity that falls across a shock.
    pub sensor: Rc<Differentiated>,
    pub has_contacts: bool,
    pub smears_contacts: bool,
    /// Whether it is a scalar whose fastest wave may lie between two states.
    pub bends_both_ways: bool,
}

impl Character {
    /// Before any state is known.
    pub fn unknown(formulas: &Formulas) -> Self {
        let sensor = Differentiated::new(std::slice::from_ref(&formulas.mean_speed), formulas.names.len());
        Self { sensor: Rc::new(sensor), has_contacts: true, smears_contacts: false, bends_both_ways: false }
    }

    pub fn of(law: &dyn Law, formulas: &Formulas, medium: &Medium, states: &[f64]) -> Self {
        let (m, mut character) = (formulas.names.len(), Self::unknown(formulas));
        let ranges: Vec<[f64; 2]> =
            (0..m).map(|i| states[i..].iter().step_by(m).fold(EMPTY, |all, &u| hull(all, [u; 2]))).collect();
        let middle: Vec<f64> = ranges.iter().map(|[low, high]| 0.5 * (low + high)).collect();
        let sizes: Vec<f64> = ranges
            .iter()
            .map(|range| Some(max_abs(range)).filter(|&size| size > 0.0).unwrap_or(1.0))
            .collect();
        let steepening = steepening(law, &middle, &sizes);
        let most = steepening.iter().map(|[own, _]| own.abs()).fold(0.0, f64::max);
        let is_contact = |[own, _]: &[f64; 2]| own.abs() <= 1e-4 * most;
        character.has_contacts = formulas.is_linear || m > 1 && steepening.iter().any(is_contact);
        let has_curved_contact = !formulas.is_linear
            && (0..m)
                .any(|wave| m > 1 && is_contact(&steepening[wave]) && is_curved(law, wave, &middle, &sizes));
        character.bends_both_ways = m == 1 && !law.is_convex(ranges[0]);
        let falls = |[own, of_sensor]: [f64; 2]| of_sensor / own >= 0.25;
        // The mean speed would take a contact for a weak shock, and the viscosity would smear it. Its own speed does not.
        let contact = (0..m).find(|&wave| {
            m == 2 && has_curved_contact && is_contact(&steepening[wave]) && {
                let [own, of_mean] = steepening[1 - wave];
                falls([own, 2.0 * of_mean - own])
            }
        });
        let sensor = match contact {
            Some(wave) => Some(
                formulas.mean_speed.clone()
                    + Expr::number([-1.0, 1.0][wave]) * formulas.spread.clone().pow(0.5),
            ),
            None if m > 1 && steepening.iter().any(|wave| !is_contact(wave) && !falls(*wave)) => {
                Some(sensor_of_spread(formulas, medium, &middle))
            }
            None => None,
        };
        character.smears_contacts = has_curved_contact && contact.is_none();
        if let Some(sensor) = sensor {
            character.sensor = Rc::new(Differentiated::new(&[sensor], m));
        }
        character
    }
}

/// The derivative of each wave's speed along that wave, and that of their mean. They are in units of the state's size.
fn steepening(law: &dyn Law, state: &[f64], sizes: &[f64]) -> Vec<[f64; 2]> {
    const SMALL: f64 = 1e-6;
    let (mut waves, mut moved) = (Waves::default(), Waves::default());
    law.waves(state, &mut waves);
    let of_wave = |(wave, (speed, right, _)): (usize, (f64, &[f64], &[f64]))| {
        let length = right.iter().zip(sizes).map(|(entry, size)| (entry / size).abs()).fold(0.0, f64::max);
        let near: Vec<f64> = state.iter().zip(right).map(|(u, entry)| u + SMALL * entry / length).collect();
        law.waves(&near, &mut moved);
        let of_mean =
            (moved.speeds.iter().sum::<f64>() - waves.speeds.iter().sum::<f64>()) / state.len() as f64;
        [moved.speeds[wave] - speed, of_mean].map(|change| change / SMALL)
    };
    waves.fields().enumerate().map(of_wave).collect()
}

/// Whether the states that a wave joins to this one leave the straight line.
fn is_curved(law: &dyn Law, wave: usize, state: &[f64], sizes: &[f64]) -> bool {
    const NEAR: f64 = 1e-3;
    let direction = |state: &[f64]| {
        let mut waves = Waves::default();
        law.waves(state, &mut waves);
        let right = waves.fields().nth(wave).map_or(&[][..], |(_, right, _)| right);
        let scaled: Vec<f64> = right.iter().zip(sizes).map(|(entry, size)| entry / size).collect();
        scaled.iter().map(|entry| entry / dot(&scaled, &scaled).sqrt()).collect::<Vec<_>>()
    };
    let own = direction(state);
    let near: Vec<f64> = (0..state.len()).map(|i| state[i] + NEAR * own[i] * sizes[i]).collect();
    1.0 - dot(&own, &direction(&near)).abs() > (0.01 * NEAR).powi(2)
}

/// The mean speed μ falls across the shocks of a fluid. Where it does not, as in a string, σ changes instead, and
/// (σ′/σ) · (f − μ u) falls. Its factors are taken at one state.
fn sensor_of_spread(formulas: &Formulas, medium: &Medium, state: &[f64]) -> Expr {
    let (mut own, mut slopes) = ([0.0; 2], vec![0.0; 2 * state.len()]);
    medium.evaluate(&formulas.speeds.values, (state.len(), 0), state, &mut own);
    medium.evaluate(&formulas.speeds.slopes, (state.len(), 0), state, &mut slopes);
    let term = |(i, flux): (usize, &Expr)| {
        Expr::number(0.5 * slopes[state.len() + i] / own[1])
            * (flux.clone() - Expr::number(own[0]) * Expr::variable(STATE + i))
    };
    formulas.mean_speed.clone() + sum(formulas.fluxes.iter().enumerate().map(term))
}
