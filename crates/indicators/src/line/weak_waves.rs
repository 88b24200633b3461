//! The error of a weak wave from a jump in the initial data.
//!
//! A wave spreads or steepens by the distance W = |Δλ| T, where Δλ is the jump in its own speed. While W is less than
//! the width ℓ that it was given, the goal differs from its limit by an amount that depends on W and not on ℓ. Neither
//! η nor the difference between levels shows that. It is at most about W / ℓ times the wave's own part of ℓ dJ/dℓ.
//!
//! Beside a contact the jump starts wider than a shock. A stronger wave then takes the time ℓ / |Δλ| to take its shape, and meanwhile
//! sheds a trail behind the weak one. That has the same effect as a width of its length, until the weak wave has swallowed it. The trail's part
//! of ℓ dJ/dℓ lies in the terms of the stronger wave and cannot be told from them, so all of η̄_h stands for it.

use crate::spatial::Unseen;
use slackwater_grid::reduce::dot;
use slackwater_law::{Wave, break_up};
use slackwater_scheme::{Model, Residual, Space, front_widths, widths};

/// A trail is swallowed from one side only, and so lasts this many times as long as a width.
const LASTING: f64 = 2.0;

/// The share of its part of ℓ dJ/dℓ that a wave may hide, at this W / ℓ. From 2 on the levels begin to show it.
fn hidden_share(ratio: f64) -> f64 {
    0.5 * ratio / (1.0 + (0.5 * ratio).powi(4))
}

/// The share of η̄_h that the trail of the `strong` wave may hide, if the `weak` one spreads for this time per unit of width.
fn of_trail(weak: &Wave, strong: &Wave, time_per_width: f64) -> f64 {
    let length = 1.0 + ((strong.speed - weak.speed) / strong.spread).abs();
    let weakness = 1.0 - (weak.spread / strong.spread).abs();
    if weakness > 0.0 {
        weakness * hidden_share(weak.spread.abs() * time_per_width / (LASTING * length))
    } else {
        0.0
    }
}

struct Jump {
    place: f64,
    rise: Vec<f64>,
    waves: Vec<Wave>,
    /// Each wave's part of ℓ dJ/dℓ.
    parts: Vec<f64>,
}

impl Jump {
    fn at(model: &Model, place: f64) -> Self {
        let [before, after] = model.beside(place).map(|x| model.initial_state_at(x));
        Self {
            place,
            rise: after.iter().zip(&before).map(|(after, before)| after - before).collect(),
            waves: break_up(&*model.law_at(place), [&before, &after]),
            parts: vec![0.0; model.m],
        }
    }

    fn add_node(&mut self, dual: &[f64], by_width: &[f64]) {
        let widening = dot(by_width, &self.rise) / dot(&self.rise, &self.rise);
        for (part, wave) in self.parts.iter_mut().zip(&self.waves) {
            *part += widening * dot(dual, &wave.rise);
        }
    }

    /// `fronts` has the width that a jump gets in each cell.
    fn add_to(&self, unseen: &mut Unseen, residual: &Residual, fronts: &[f64]) {
        let Space { model, mesh, .. } = residual.space;
        let cell = mesh.cell_at(self.place);
        let time_per_width = model.end_time / fronts[cell];
        let surplus = 1.0 - widths::of_shock(residual.method.degree, mesh.widths()[cell]) / fronts[cell];
        for (wave, part) in self.waves.iter().zip(&self.parts) {
            let error = hidden_share(wave.spread.abs() * time_per_width) * part.abs();
            unseen.error += if error.is_finite() { error } else { 0.0 };
            let shares = self.waves.iter().map(|strong| surplus * of_trail(wave, strong, time_per_width));
            unseen.share = shares.fold(unseen.share, f64::max);
        }
    }
}

/// `dual` is the goal's derivative by the initial state, and `by_width` is ℓ times that state's derivative by ℓ.
pub fn hidden(residual: &Residual, dual: &[f64], by_width: &[f64]) -> Unseen {
    let (model, mesh, m) = (residual.space.model, residual.space.mesh, residual.space.model.m);
    let (places, fronts) = (model.initial_jumps(), front_widths(&residual.space, residual.method));
    if places.is_empty() || fronts.is_empty() || !model.law.has_shocks() {
        return Unseen::default();
    }
    let period = if model.is_periodic() { model.domain[1] - model.domain[0] } else { f64::INFINITY };
    let nearest_to = |cell: usize| {
        let distance = |jump: &usize| {
            (places[*jump] - mesh.centre(cell)).abs().min(period - (places[*jump] - mesh.centre(cell)).abs())
        };
        (0..places.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    };
    let nearest: Vec<usize> = (0..mesh.cells()).map(nearest_to).collect();
    let mut jumps: Vec<Jump> = places.iter().map(|&place| Jump::at(model, place)).collect();
    for ((dual, by_width), &jump) in
        dual.chunks_exact(m).zip(by_width.chunks_exact(m)).zip(nearest.iter().cycle())
    {
        jumps[jump].add_node(dual, by_width);
    }
    let mut unseen = Unseen::default();
    jumps.iter().for_each(|jump| jump.add_to(&mut unseen, residual, &fronts));
    unseen
}
