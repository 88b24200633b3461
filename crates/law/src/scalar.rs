//! Any scalar law, with a flux formula that may be convex, concave or neither.
//!
//! Both numerical fluxes need f only at the two states and at the turning points between them.

use crate::turning::TurningPoints;
use crate::{Kind, Law, Reading, system};
use slackwater_data::STATE;
use slackwater_formula::{Expr, Input, Program};
use slackwater_grid::reduce::{EMPTY, hull, range};
use slackwater_grid::vectorised;
use std::cell::{Ref, RefCell};

pub const KIND: Kind =
    Kind { name: "scalar", keys: &["flux"], flux: "godunov", shape: None, inflow: None, read };

pub const SCALAR_FLUXES: [(&str, ScalarFlux); 2] =
    [("engquist-osher", ScalarFlux::EngquistOsher), ("godunov", ScalarFlux::Godunov)];

fn read(reading: &Reading) -> slackwater_error::Result<Box<dyn Law>> {
    let (entry, kind) = (reading.equation.get("flux"), reading.flux.choice(&SCALAR_FLUXES)?);
    let flux = entry.formula(&["u", "x"])?;
    if flux.uses(1) {
        let renumbered = flux.substitute(&|variable| Expr::variable(if variable == 0 { STATE } else { 0 }));
        return system::of_formulas(reading, &entry, vec!["u".into()], &[renumbered], vec![]);
    }
    Ok(Box::new(Scalar::new(&flux, kind)))
}

/// The monotone fluxes of a scalar law.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ScalarFlux {
    /// F = f(l) + ∫ₗʳ min(f′, 0) du (Engquist and Osher, 1981).
    EngquistOsher,
    /// The least f on [l, r] if l ≤ r, else the greatest on [r, l] (Godunov, 1959).
    Godunov,
}

pub(crate) fn range_of(states: &[&[f64]]) -> [f64; 2] {
    states.iter().fold(EMPTY, |all, states| hull(all, range(states)))
}

pub struct Scalar {
    kind: ScalarFlux,
    formula: Expr,
    flux: Program,
    slope: Program,
    /// f″, unless the flux is linear.
    curvature: Option<Program>,
    points: RefCell<TurningPoints>,
    scratch: RefCell<Vec<f64>>,
}

impl Scalar {
    /// From a formula in variable 0.
    pub fn new(flux: &Expr, kind: ScalarFlux) -> Self {
        let slope = flux.derivative(0);
        let points = RefCell::new(TurningPoints::new(flux, &slope));
        Self {
            kind,
            formula: flux.clone(),
            flux: Program::new(flux),
            slope: Program::new(&slope),
            curvature: slope.as_number().is_none().then(|| Program::new(&slope.derivative(0))),
            points,
            scratch: RefCell::default(),
        }
    }

    fn points(&self, range: [f64; 2]) -> Ref<'_, TurningPoints> {
        self.points.borrow_mut().cover(range);
        self.points.borrow()
    }

    /// Calls `face` with the index of each face whose two states have turning points between them, and those points.
    fn for_sonic_faces(
        &self,
        [low, high]: [f64; 2],
        [left, right]: [&[f64]; 2],
        mut face: impl FnMut(usize, &[(f64, f64)]),
    ) {
        let points = self.points([low, high]);
        let turns = between(&points.turns, low, high);
        let (Some(first), Some(last)) = (turns.first(), turns.last()) else { return };
        for (index, (&left, &right)) in left.iter().zip(right).enumerate() {
            if (left <= first.0 && right <= first.0) || (left >= last.0 && right >= last.0) {
                continue;
            }
            match between(turns, left.min(right), left.max(right)) {
                [] => {}
                inner => face(index, inner),
            }
        }
    }

    fn flux_at(&self, states: [f64; 2]) -> [f64; 2] {
        let mut fluxes = [0.0; 2];
        self.flux(&states, &mut fluxes);
        fluxes
    }
}

fn between(turns: &[(f64, f64)], low: f64, high: f64) -> &[(f64, f64)] {
    let above = &turns[turns.partition_point(|turn| turn.0 <= low)..];
    &above[..above.partition_point(|turn| turn.0 < high)]
}

/// Godunov's choice between two values of f: the lesser if the states rise, else the greater. A NaN wins.
#[inline(always)]
fn extreme(rising: bool, a: f64, b: f64) -> f64 {
    if ((a < b) == rising) & !b.is_nan() | a.is_nan() { a } else { b }
}

fn flux_godunov(rising: bool, [left, right]: [f64; 2], turns: &[(f64, f64)]) -> f64 {
    turns.iter().fold(extreme(rising, left, right), |flux, turn| extreme(rising, flux, turn.1))
}

/// The mean of the two fluxes, less half the variation of f from the left state to the right one.
fn flux_engquist_osher(rising: bool, [left, right]: [f64; 2], turns: &[(f64, f64)]) -> f64 {
    let (first, last) = if rising { (left, right) } else { (right, left) };
    let path = turns.iter().map(|turn| turn.1).chain([last]);
    let variation = path.fold((first, 0.0), |(before, sum), next| (next, sum + (next - before).abs())).1;
    0.5 * (left + right + if rising { -variation } else { variation })
}

impl Law for Scalar {
    fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
        self.flux.evaluate(&[Input::Each(states)], fluxes);
    }

    fn jacobian(&self, states: &[f64], jacobians: &mut [f64]) {
        self.slope.evaluate(&[Input::Each(states)], jacobians);
    }

    fn has_shocks(&self) -> bool {
        self.curvature.is_some()
    }

    fn velocity(&self, states: &[f64], velocities: &mut [f64], gradients: &mut [f64]) {
        self.jacobian(states, velocities);
        match &self.curvature {
            Some(curvature) => curvature.evaluate(&[Input::Each(states)], gradients),
            None => gradients.fill(0.0),
        }
    }

    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
        let (mut values, count) = (self.scratch.borrow_mut(), fluxes.len());
        // At degree 0 each right state is the next left one, and f need be evaluated only once.
        let shared = count > 0 && std::ptr::eq(&left[1..], &right[..count - 1]);
        let offset = if shared { 1 } else { count };
        values.resize(count + offset, 0.0);
        self.flux(&left[..offset], &mut values[..offset]);
        self.flux(right, &mut values[offset..]);
        // Where f is monotone between the states, both fluxes are the upwind one.
        let faces = fluxes.iter_mut().zip(values.iter().zip(&values[offset..])).zip(left.iter().zip(right));
        vectorised!(
            faces.for_each(|((flux, (of_left, of_right)), (left, right))| *flux =
                extreme(left < right, *of_left, *of_right))
        );
        let formula = match self.kind {
            ScalarFlux::EngquistOsher => flux_engquist_osher,
            ScalarFlux::Godunov => flux_godunov,
        };
        self.for_sonic_faces(range_of(&[&left[..offset], right]), [left, right], |i, turns| {
            fluxes[i] = formula(left[i] < right[i], [values[i], values[i + offset]], turns);
        });
    }

    fn numerical_jacobians(&self, left: &[f64], right: &[f64], by_left: &mut [f64], by_right: &mut [f64]) {
        self.jacobian(left, by_left);
        self.jacobian(right, by_right);
        for (by_left, by_right) in by_left.iter_mut().zip(&mut *by_right) {
            (*by_left, *by_right) =
                (by_left.clamp(0.0, f64::INFINITY), by_right.clamp(f64::NEG_INFINITY, 0.0));
        }
        if self.kind == ScalarFlux::Godunov {
            self.for_sonic_faces(range_of(&[left, right]), [left, right], |i, turns| {
                let ends = self.flux_at([left[i], right[i]]);
                let flux = flux_godunov(left[i] < right[i], ends, turns);
                by_left[i] *= f64::from(flux == ends[0]);
                by_right[i] *= f64::from(flux == ends[1] && by_left[i] == 0.0);
            });
        }
    }

    /// The formula holds on as far as its waves stay slow. Further out it may have a pole, or no value at all.
    fn confined(&self, range: [f64; 2]) -> Option<Box<dyn Law>> {
        let (spread, most) = (range[1] - range[0], 4.0 * self.max_speed(&[&range]));
        let reach = |end: f64, outwards: f64| {
            let mut trials = (0..7).map(|halvings| end + outwards * spread * 0.5f64.powi(halvings));
            trials
                .find(|&far| self.max_speed(&[&[end, far]]) <= most && self.formula.at(&[far]).is_finite())
                .unwrap_or(end)
        };
        let formula = self.formula.continued([reach(range[0], -1.0), reach(range[1], 1.0)]);
        Some(Box::new(Self::new(&formula, self.kind)))
    }

    fn floored(&self, floor: f64) -> Option<Box<dyn Law>> {
        let is_edge = self.formula.at(&[floor - 1e-9 * floor.abs().max(1e-100)]).is_nan();
        is_edge.then(|| {
            Box::new(Self::new(&self.formula.continued([floor, f64::INFINITY]), self.kind)) as Box<dyn Law>
        })
    }

    fn is_convex(&self, range: [f64; 2]) -> bool {
        crate::turning::is_convex(range, |states, slopes| self.jacobian(states, slopes))
    }

    fn max_speed(&self, states: &[&[f64]]) -> f64 {
        let [low, high] = range_of(states);
        let mut at_ends = [0.0; 2];
        self.jacobian(&[low, high], &mut at_ends);
        if !(low + high + at_ends[0] + at_ends[1]).is_finite() {
            return f64::NAN;
        }
        let points = self.points([low, high]);
        let inside = points.peaks.iter().filter(|peak| (low..=high).contains(&peak.0));
        inside.fold(at_ends[0].abs().max(at_ends[1].abs()), |speed, peak| speed.max(peak.1))
    }
}
