//! The jumps that enter through a boundary: those of its data, and the one between them and the initial data.

use crate::{Boundary, Model, Setup};
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, hull, max_abs};

/// A jump counts from this share of the range of the data.
const LEAST: f64 = 1e-3;
/// Many small steps of a table are no jumps.
const LEAST_IN_DATA: f64 = 0.03;
const SAMPLES: usize = 32;

/// A jump of one of a boundary's data.
pub struct DataJump {
    pub time: f64,
    pub input: usize,
    pub rise: f64,
}

impl Model {
    /// In the order of time.
    pub fn data_jumps(&self, side: usize) -> Vec<DataJump> {
        let Boundary::State(data) = &self.boundaries[side] else { return vec![] };
        let (mut jumps, nudge) = (vec![], 1e-12 * self.end_time);
        for (input, profile) in data.profiles.iter().enumerate() {
            let at = |time: f64| DataJump {
                time,
                input,
                rise: profile.at(time + nudge) - profile.at(time - nudge),
            };
            jumps.extend(profile.jumps_beyond(LEAST_IN_DATA).into_iter().map(at));
        }
        jumps.sort_by(|a, b| a.time.total_cmp(&b.time));
        jumps
    }

    /// The initial state at one end, and the state that the boundary sets against it at the time `t`.
    pub(crate) fn at_corner(&self, side: usize, t: f64) -> [Vec<f64>; 2] {
        let inside = self.initial_state_at(self.just_inside(side));
        [inside.clone(), self.outside_at(side, t, &inside)]
    }

    /// The state outside one end at the start, less that inside. None unless that sends a jump into the domain.
    pub fn corner_jump(&self, side: usize) -> Option<Vec<f64>> {
        let (m, [inside, outside]) = (self.m, self.at_corner(side, 0.0));
        if self.steady_start || inside == outside {
            return None;
        }
        let within = divide(self.domain[0], self.domain[1], SAMPLES).map(|x| self.initial_state_at(x));
        let entering = divide(0.0, self.end_time, SAMPLES)
            .flat_map(|t| [0, 1].map(|side| self.at_corner(side, t)[1].clone()));
        let states: Vec<f64> = inside.iter().copied().chain(within.chain(entering).flatten()).collect();
        let (mut fluxes, mut on_face) = (states.clone(), vec![0.0; m]);
        let law = self.law_at(self.just_inside(side));
        law.flux(&states, &mut fluxes);
        let [left, right] = if side == 0 { [&outside, &inside] } else { [&inside, &outside] };
        law.numerical_flux(left, right, &mut on_face);
        let speed = self.speed_scale();
        let jumps = |variable: usize| {
            let [of_states, of_fluxes] = [&states, &fluxes].map(|values| {
                values[variable..].iter().step_by(m).fold(EMPTY, |range, &value| hull(range, [value; 2]))
            });
            let spread = (speed * (of_states[1] - of_states[0])).max(of_fluxes[1] - of_fluxes[0]);
            let rounding = 1e-9 * (speed * max_abs(&of_states)).max(max_abs(&of_fluxes));
            (on_face[variable] - fluxes[variable]).abs() > (LEAST * spread).max(rounding)
        };
        (0..m)
            .any(jumps)
            .then(|| outside.iter().zip(inside).map(|(outside, inside)| outside - inside).collect())
    }

    /// Whether the flow starts with a jump, or a boundary sends one in.
    pub fn has_jumps(&self) -> bool {
        !self.initial_jumps().is_empty() || self.jump_enters()
    }
}
