//! The state that a boundary sets against the one inside.

use crate::model::{Boundary, Data, Model};
use crate::named::Named;
use crate::relation::{Relation, on_curve};
use slackwater_data::MAX_VARIABLES;
use slackwater_grid::dense::solve;
use slackwater_grid::reduce::{dot, dot_abs, max_abs};
use slackwater_law::{Condition, Edge, Law, Waves};

/// The most profiles that a boundary has: its inputs, and the parts of its relations in t.
pub const MAX_VALUES: usize = 40;
const MAX_ITERATIONS: usize = 30;

/// The inside state at one end.
pub struct Meeting<'m> {
    pub model: &'m Model,
    /// Bound to that end.
    pub law: &'m dyn Law,
    pub side: usize,
    /// The shape under the inside state, and on the boundary.
    pub shape: [f64; 2],
    pub inside: &'m [f64],
}

/// What a relation asks for, and its derivatives by the state.
type Demand = (f64, [f64; MAX_VARIABLES]);

impl Meeting<'_> {
    fn inwards(&self) -> f64 {
        1.0 - 2.0 * self.side as f64
    }

    fn apply(&self, condition: Condition, state: &mut [f64], jacobian: &mut [f64]) -> bool {
        self.law.outside(
            condition,
            Edge { inwards: self.inwards(), shape: self.shape },
            self.inside,
            state,
            jacobian,
        )
    }

    /// Sets the outside state and its Jacobian, from the `values` of the boundary's profiles. False if nothing passes.
    pub fn outside(&self, values: &mut [f64], state: &mut [f64], jacobian: &mut [f64]) -> bool {
        // Ahead of a front the depth falls through all powers of ten, and difference quotients in it would overflow.
        const VANISHING: f64 = 1e-30;
        if self.model.is_water() && self.inside[0] != 0.0 && self.inside[0].abs() < VANISHING {
            return Meeting { inside: &[0.0; 2], ..*self }.outside(values, state, jacobian);
        }
        match &self.model.boundaries[self.side] {
            Boundary::State(data) if data.relations.is_empty() => {
                self.apply(Condition::Given(&data.given, values), state, jacobian)
            }
            Boundary::State(data) if !self.outruns(data) => {
                self.relate(data, values, state, jacobian);
                true
            }
            Boundary::Wall => self.apply(Condition::Wall, state, jacobian),
            _ => self.apply(Condition::Outflow, state, jacobian),
        }
    }

    /// Supercritical flow does not feel the normal depth beyond the end.
    fn outruns(&self, data: &Data) -> bool {
        data.is_normal_depth() && {
            let mut waves = Waves::default();
            self.law.waves(self.inside, &mut waves);
            waves.speeds.iter().all(|speed| speed * self.inwards() < 0.0)
        }
    }

    pub fn named(&self, state: &[f64], parts: &[f64]) -> Named {
        Named::new(self.law.sections(), [self.model.domain[self.side], 0.0, self.shape[1]], state, parts)
    }

    fn demand(&self, relation: &Relation, state: &[f64], parts: &[f64]) -> Demand {
        let named = self.named(state, parts);
        match (relation, &self.model.friction) {
            (Relation::Formula(formula), _) => (formula.at(&named), formula.gradient(&named)),
            (Relation::Curve { of, table, span, .. }, _) => on_curve(of, table, *span, &named),
            (&Relation::NormalDepth { slope }, Some(friction)) => {
                let area = state[0].max(0.0);
                let radius =
                    self.law.sections().map_or([area, 1.0], |sections| sections.wetted(0, area).radius);
                let x = self.model.just_inside(self.side);
                let discharge = -self.inwards()
                    * friction.drag.normal_discharge(friction.roughness.at(x), slope, area, radius[0]);
                let mut gradient = [0.0; MAX_VARIABLES];
                gradient[0] =
                    0.5 * discharge * (area.max(1e-100).recip() - friction.drag.resistance(area, radius)[1]);
                (discharge, gradient)
            }
            (Relation::NormalDepth { .. }, None) => (f64::NAN, [0.0; MAX_VARIABLES]),
        }
    }

    /// The relations hold in the outside state itself, which Newton's method finds. Taken from the inside state they
    /// would make a steep one, such as that of an open valve, too stiff for explicit steps.
    fn relate(&self, data: &Data, values: &mut [f64], state: &mut [f64], jacobian: &mut [f64]) {
        let (m, count, (inputs, parts)) =
            (self.model.m, data.relations.len(), values.split_at_mut(data.given.len()));
        let demands = |state: &[f64]| -> Vec<Demand> {
            data.relations.iter().map(|(_, relation)| self.demand(relation, state, parts)).collect()
        };
        let mut set = |unknowns: &[f64], state: &mut [f64], jacobian: &mut [f64]| {
            data.relations.iter().zip(unknowns).for_each(|((place, _), value)| inputs[*place] = *value);
            self.apply(Condition::Given(&data.given, inputs), state, jacobian);
        };
        let first = demands(self.inside);
        let size = |(value, gradient): &Demand| {
            Some(value.abs() + dot_abs(&gradient[..m], self.inside)).filter(|&size| size > 0.0)
        };
        let sizes: Vec<f64> = first.iter().map(|demand| size(demand).unwrap_or(1.0)).collect();
        let mut unknowns: Vec<f64> = first.iter().map(|(value, _)| *value).collect();
        // For each unknown the derivative of the state by it, and the matrix of Newton's method.
        let (mut by_unknowns, mut matrix) = (vec![0.0; count * m], vec![0.0; count * count]);
        let (mut change, mut least, mut found) = (vec![0.0; count], f64::INFINITY, first);
        for _ in 0..MAX_ITERATIONS {
            let trial: Vec<f64> =
                unknowns.iter().zip(&change).map(|(unknown, change)| unknown + change).collect();
            set(&trial, state, jacobian);
            let asked = demands(state);
            let misfits: Vec<f64> =
                asked.iter().zip(&trial).map(|((value, _), unknown)| value - unknown).collect();
            let misfit =
                max_abs(&misfits.iter().zip(&sizes).map(|(misfit, size)| misfit / size).collect::<Vec<_>>());
            if misfit.is_nan() || misfit >= least {
                change.iter_mut().for_each(|change| *change *= 0.5);
                continue;
            }
            (unknowns, least, found) = (trial, misfit, asked);
            for (column, by_unknown) in by_unknowns.chunks_exact_mut(m).enumerate() {
                let (mut moved, small) = (unknowns.clone(), 1e-7 * sizes[column].max(unknowns[column].abs()));
                moved[column] += small;
                set(&moved, by_unknown, jacobian);
                by_unknown.iter_mut().zip(&*state).for_each(|(moved, own)| *moved = (*moved - own) / small);
                for (row, (_, gradient)) in found.iter().enumerate() {
                    matrix[row * count + column] = f64::from(row == column) - dot(&gradient[..m], by_unknown);
                }
            }
            change = misfits;
            solve(&mut matrix.clone(), &mut change);
            if misfit <= 1e-10 {
                unknowns.iter_mut().zip(&change).for_each(|(unknown, change)| *unknown += change);
                break;
            }
        }
        set(&unknowns, state, jacobian);
        for column in (0..m).filter(|_| least.is_finite()) {
            let through =
                |(_, gradient): &Demand| (0..m).map(|row| gradient[row] * jacobian[row * m + column]).sum();
            let mut response: Vec<f64> = found.iter().map(through).collect();
            solve(&mut matrix.clone(), &mut response);
            for (response, by_unknown) in
                response.iter().zip(by_unknowns.chunks_exact(m)).filter(|(response, _)| response.is_finite())
            {
                (0..m).for_each(|row| jacobian[row * m + column] += by_unknown[row] * response);
            }
        }
    }
}

impl Model {
    /// The state that a boundary sets against `inside` at the time `t`.
    pub fn outside_at(&self, side: usize, t: f64, inside: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = match &self.boundaries[side] {
            Boundary::State(data) => {
                data.profiles.iter().map(|profile| profile.at(t.max(1e-12 * self.end_time))).collect()
            }
            Boundary::Wall => vec![],
            Boundary::Outflow | Boundary::Periodic => return inside.into(),
        };
        let (x, mut outside) = (self.just_inside(side), inside.to_vec());
        let meeting =
            Meeting { model: self, law: &*self.law_at(x), side, shape: [self.shape_at(x); 2], inside };
        meeting.outside(&mut values, &mut outside, &mut vec![0.0; self.m * self.m]);
        outside
    }

    /// The normal depth at an end follows from the roughness there.
    pub fn roughness_at_normal_depths(&self) -> [Option<f64>; 2] {
        [0, 1].map(|side| match (&self.boundaries[side], &self.friction) {
            (Boundary::State(data), Some(friction)) if data.is_normal_depth() => {
                Some(friction.roughness.at(self.just_inside(side)))
            }
            _ => None,
        })
    }

    /// Whether water comes to an end with its depth, and not with the level of its surface. It does where it starts as
    /// a sheet that follows the bed, so that this stays uniform, as a lake stays at rest.
    pub fn keeps_depth(&self, side: usize) -> bool {
        let Some(bed) = self.shape.as_ref().filter(|_| self.is_water()) else { return false };
        let end = self.just_inside(side);
        let places = [end, end + 1e-3 * (self.domain[1 - side] - self.domain[side])];
        let ([depth, further], rise) =
            (places.map(|x| self.initial_depths_at(x)[0]), bed.at(places[1]) - bed.at(end));
        let is_level = (further - depth + rise).abs() <= (further - depth).abs();
        !is_level && (self.friction.is_some() || depth > 0.0)
    }
}
