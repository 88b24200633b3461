//! Any law whose flux is given as formulas. Its numerical flux is HLL's.

use crate::character::Character;
use crate::eigen::find_waves;
use crate::formulas::{Formulas, Medium};
use crate::{Condition, Edge, Input, Law, Waves, junction};
use slackwater_data::{Places, Profile};
use slackwater_error::brief;
use slackwater_formula::Program;
use slackwater_grid::dense::{inverse, set_identity};
use slackwater_grid::reduce::{EMPTY, dot, hull, max_abs, range};
use slackwater_grid::{divide, with_size};
use std::cell::RefCell;
use std::rc::Rc;

/// A wall stops the second variable, which in acoustics is the velocity.
pub const WALL: Condition = Condition::Given(&[1], &[0.0]);
const NOT_HYPERBOLIC: &str = "the system loses hyperbolicity: its wave speeds turn complex";

/// For the states on one side of the faces: f, μ and σ², and the derivatives of those.
#[derive(Default)]
struct Side {
    fluxes: Vec<f64>,
    speeds: Vec<f64>,
    speed_slopes: Vec<f64>,
}

pub struct System {
    formulas: Rc<Formulas>,
    character: Character,
    m: usize,
    /// On the left and on the right of each place.
    media: [Medium; 2],
    /// The places at which the two differ.
    junctions: Vec<usize>,
    sides: RefCell<[Side; 2]>,
}

/// σ from μ and σ². It is NaN if the speeds are complex by more than rounding.
#[inline(always)]
fn half_spread(mean: f64, square: f64) -> f64 {
    if square < 0.0 && square > -1e-12 * mean * mean { 0.0 } else { square.sqrt() }
}

/// The speed of the slowest or the fastest wave on a face, and the side whose state has it.
#[derive(Clone, Copy)]
struct Bound {
    speed: f64,
    side: Option<usize>,
}

impl System {
    /// Fails if a linear system is not hyperbolic somewhere in the domain.
    pub fn checked(formulas: Formulas, [left, right]: [f64; 2]) -> Result<Self, String> {
        let (character, formulas) = (Character::unknown(&formulas), Rc::new(formulas));
        let at = |x: f64| Self::new(&formulas, &character, Places::Points(&[x]));
        for x in divide(left, right, 128).skip(1).step_by(2).filter(|_| formulas.is_linear) {
            let (law, cause) =
                (at(x), |cause| format!("the matrix is not hyperbolic at x = {}: {cause}", brief(x)));
            law.try_waves(&law.media[0], &vec![0.0; law.m], &mut Waves::default()).map_err(cause)?;
        }
        Ok(at(0.5 * (left + right)))
    }

    fn new(formulas: &Rc<Formulas>, character: &Character, places: Places) -> Self {
        let both: Vec<Vec<[f64; 2]>> =
            formulas.coefficients.iter().map(|profile| places.sides(profile)).collect();
        let on_side = |side: usize| {
            Medium(both.iter().map(|all| all.iter().map(|sides| sides[side]).collect()).collect())
        };
        let differs = |place: &usize| both.iter().any(|all| all[*place][0] != all[*place][1]);
        Self {
            formulas: formulas.clone(),
            character: character.clone(),
            m: formulas.names.len(),
            media: [0, 1].map(on_side),
            junctions: (0..both.first().map_or(0, Vec::len)).filter(differs).collect(),
            sides: RefCell::default(),
        }
    }

    /// The results of a program for one state in a medium of one place.
    fn of_one(&self, program: &Program, medium: &Medium, state: &[f64], count: usize) -> Vec<f64> {
        let mut values = vec![0.0; count];
        medium.evaluate(program, (self.m, 0), state, &mut values);
        values
    }

    fn try_waves(&self, medium: &Medium, state: &[f64], waves: &mut Waves) -> Result<(), &'static str> {
        let found =
            find_waves(&self.of_one(&self.formulas.flux.slopes, medium, state, self.m * self.m), waves);
        if found.is_err() {
            let mut identity = vec![0.0; self.m * self.m];
            set_identity(&mut identity);
            let mean = self.of_one(&self.formulas.speeds.values, medium, state, 2)[0];
            *waves = Waves { speeds: vec![mean; self.m], right: identity.clone(), left: identity };
        }
        found
    }

    fn evaluate_sides(&self, states: [&[f64]; 2], sides: &mut [Side; 2]) {
        for ((side, states), medium) in sides.iter_mut().zip(states).zip(&self.media) {
            side.fluxes.resize(states.len(), 0.0);
            side.speeds.resize(2 * states.len() / self.m, 0.0);
            medium.evaluate(&self.formulas.flux.values, (self.m, 0), states, &mut side.fluxes);
            medium.evaluate(&self.formulas.speeds.values, (self.m, 0), states, &mut side.speeds);
            for [mean, square] in side.speeds.as_chunks_mut().0 {
                *square = half_spread(*mean, *square);
            }
        }
    }

    /// The slowest wave that runs left, and the fastest that runs right.
    #[inline(always)]
    fn bounds(&self, face: usize, states: [&[f64]; 2], sides: &[Side; 2]) -> [Bound; 2] {
        let mut bounds = [-1.0, 1.0].map(|sign| {
            let [left, right] =
                [0, 1].map(|side| sign * sides[side].speeds[2 * face] + sides[side].speeds[2 * face + 1]);
            let (speed, side) = if left > right || left.is_nan() { (left, 0) } else { (right, 1) };
            if speed < 0.0 {
                Bound { speed: 0.0, side: None }
            } else {
                Bound { speed: sign * speed, side: Some(side) }
            }
        });
        if self.character.bends_both_ways && states[0][face] != states[1][face] {
            let between: Vec<f64> = divide(states[0][face], states[1][face], 8).collect();
            let [slow, fast] =
                range(&self.of_one(&self.formulas.flux.slopes, &self.media[0].at(face), &between, 9));
            bounds = [slow.min(0.0), fast.max(0.0)].map(|speed| Bound { speed, side: None });
        }
        bounds
    }

    /// The flux on a junction, followed by its Jacobians by the left and by the right state.
    fn junction(&self, face: usize, states: [&[f64]; 2]) -> [Vec<f64>; 3] {
        let (Formulas { flux, speeds, .. }, m) = (self.formulas.as_ref(), self.m);
        let (media, states) =
            (self.media.each_ref().map(|all| all.at(face)), states.map(|all| &all[face * m..][..m]));
        if m == 1 {
            let taylor = |side: usize, u: f64| {
                [(&flux.values, 1), (&flux.slopes, 1), (&speeds.slopes, 2)]
                    .map(|(program, count)| self.of_one(program, &media[side], &[u], count)[0])
            };
            return junction::of_scalar(states.map(|state| state[0]), taylor).map(|value| vec![value]);
        }
        let [left, right] = [0, 1].map(|side| self.of_one(&flux.values, &media[side], states[side], m));
        let [a_l, a_r] = [0, 1].map(|side| self.of_one(&flux.slopes, &media[side], states[side], m * m));
        let share = junction::leftward_share(&[0, 1].map(|side| {
            let mut waves = Waves::default();
            self.try_waves(&media[side], states[side], &mut waves).ok();
            waves
        }));
        let row = |row: usize| &share[row * m..][..m];
        let times = |a: &[f64], entry: usize| {
            (0..m).map(|inner| row(entry / m)[inner] * a[inner * m + entry % m]).sum::<f64>()
        };
        [
            (0..m).map(|i| left[i] + dot(row(i), &right) - dot(row(i), &left)).collect(),
            (0..m * m).map(|entry| a_l[entry] - times(&a_l, entry)).collect(),
            (0..m * m).map(|entry| times(&a_r, entry)).collect(),
        ]
    }

    /// For each variable, how the waves that enter change it for a unit change of each given one.
    fn entering(&self, inside: &[f64], given: &[usize], inwards: f64) -> Vec<f64> {
        let (m, count, mut waves) = (self.m, given.len(), Waves::default());
        self.waves(inside, &mut waves);
        let vector = |wave: usize| &waves.right[(if inwards > 0.0 { m - 1 - wave } else { wave }) * m..][..m];
        let of_given = given.iter().flat_map(|&variable| (0..count).map(move |wave| vector(wave)[variable]));
        let amounts = inverse(&of_given.collect::<Vec<_>>());
        let entry = |row: usize, column: usize| {
            (0..count).map(|wave| vector(wave)[row] * amounts[wave * count + column]).sum()
        };
        (0..m).flat_map(|row| (0..count).map(move |column| entry(row, column))).collect()
    }

    fn is_positive(&self, state: &[f64]) -> bool {
        self.formulas.positive.iter().all(|&variable| state[variable] > 0.0)
    }
}

impl Law for System {
    fn bound_to(&self, places: Places) -> Option<Box<dyn Law>> {
        (!self.formulas.coefficients.is_empty())
            .then(|| Box::new(Self::new(&self.formulas, &self.character, places)) as Box<dyn Law>)
    }

    fn coefficients(&self) -> Vec<&Profile> {
        self.formulas.coefficients.iter().collect()
    }

    fn is_classical(&self) -> bool {
        false
    }

    fn suited_to(&self, states: &[f64]) -> Option<Box<dyn Law>> {
        let (m, character) = (self.m, Character::of(self, &self.formulas, &self.media[0], states));
        let (formulas, media) = (self.formulas.clone(), self.media.clone());
        Some(Box::new(Self { formulas, character, m, media, junctions: vec![], sides: RefCell::default() }))
    }

    fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
        self.media[0].evaluate(&self.formulas.flux.values, (self.m, 0), states, fluxes);
    }

    fn jacobian(&self, states: &[f64], jacobians: &mut [f64]) {
        self.media[0].evaluate(&self.formulas.flux.slopes, (self.m, 0), states, jacobians);
    }

    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
        let sides = &mut *self.sides.borrow_mut();
        self.evaluate_sides([left, right], sides);
        with_size!(self.m, |m| for (face, flux) in fluxes.chunks_exact_mut(m).enumerate() {
            let [slow, fast] = self.bounds(face, [left, right], sides).map(|bound| bound.speed);
            let share = slow / (fast - slow).max(1e-150);
            for (i, flux) in (face * m..).zip(flux) {
                let [of_left, of_right] = [sides[0].fluxes[i], sides[1].fluxes[i]];
                *flux = of_left + share * (of_left - of_right + fast * (right[i] - left[i]));
            }
        });
        for &face in &self.junctions {
            fluxes[face * self.m..][..self.m].copy_from_slice(&self.junction(face, [left, right])[0]);
        }
    }

    fn numerical_jacobians(&self, left: &[f64], right: &[f64], by_left: &mut [f64], by_right: &mut [f64]) {
        let (sides, states, mut jacobians) =
            (&mut *self.sides.borrow_mut(), [left, right], [by_left, by_right]);
        self.evaluate_sides(states, sides);
        for (side, medium) in self.media.iter().enumerate() {
            let slopes = &mut sides[side].speed_slopes;
            slopes.resize(2 * left.len(), 0.0);
            medium.evaluate(&self.formulas.speeds.slopes, (self.m, 0), states[side], slopes);
            medium.evaluate(&self.formulas.flux.slopes, (self.m, 0), states[side], jacobians[side]);
        }
        with_size!(self.m, |m| for face in 0..left.len() / m {
            let bounds = self.bounds(face, states, sides);
            let (slow, fast) = (bounds[0].speed, bounds[1].speed);
            let inverse = (fast - slow).max(1e-150).recip();
            for (side, (of_flux, of_state)) in
                [(1.0 + slow * inverse, -1.0), (-slow * inverse, 1.0)].into_iter().enumerate()
            {
                let block = &mut jacobians[side][face * m * m..][..m * m];
                block.iter_mut().for_each(|entry| *entry *= of_flux);
                (0..m).for_each(|i| block[i * (m + 1)] += of_state * slow * fast * inverse);
            }
            // The flux also changes through the two speeds.
            for (bound, (sign, other)) in bounds.into_iter().zip([(-1.0, fast), (1.0, slow)]) {
                let Some(side) = bound.side else { continue };
                let (slopes, half) =
                    (&sides[side].speed_slopes[2 * face * m..][..2 * m], sides[side].speeds[2 * face + 1]);
                let of_square = if half > 0.0 { 0.5 * sign / half } else { 0.0 };
                for (row, i) in (face * m..(face + 1) * m).enumerate() {
                    let jump = sides[0].fluxes[i] - sides[1].fluxes[i] + other * (right[i] - left[i]);
                    let by_speed = -sign * other * inverse * inverse * jump;
                    for column in 0..m {
                        jacobians[side][(face * m + row) * m + column] +=
                            by_speed * (slopes[column] + of_square * slopes[m + column]);
                    }
                }
            }
        });
        for &face in &self.junctions {
            for (all, block) in jacobians.iter_mut().zip(&self.junction(face, states)[1..]) {
                all[face * block.len()..][..block.len()].copy_from_slice(block);
            }
        }
    }

    fn max_speed(&self, states: &[&[f64]]) -> f64 {
        let (speeds, mut fastest) = (&mut self.sides.borrow_mut()[0].speeds, [0.0; 2]);
        let [low, high] =
            if self.character.bends_both_ways { crate::scalar::range_of(states) } else { EMPTY };
        let between: Vec<Vec<f64>> =
            divide(low, high, 16).filter(|u| u.is_finite()).map(|u| vec![u; states[0].len()]).collect();
        for states in states.iter().copied().chain(between.iter().map(Vec::as_slice)) {
            speeds.resize(2 * states.len() / self.m, 0.0);
            self.media[0].evaluate(&self.formulas.speeds.values, (self.m, 0), states, speeds);
            for ([mean, square], state) in
                speeds.as_chunks_mut().0.iter_mut().zip(states.chunks_exact(self.m))
            {
                *mean =
                    if self.is_positive(state) { mean.abs() + half_spread(*mean, *square) } else { f64::NAN };
                *square = 0.0;
            }
            fastest = hull(fastest, [max_abs(speeds); 2]);
        }
        fastest[1]
    }

    fn has_shocks(&self) -> bool {
        !self.formulas.is_linear
    }

    fn smears_contacts(&self) -> bool {
        self.character.smears_contacts
    }

    fn has_contacts(&self) -> bool {
        self.character.has_contacts
    }

    fn velocity(&self, states: &[f64], velocities: &mut [f64], gradients: &mut [f64]) {
        self.media[0].evaluate(&self.character.sensor.values, (self.m, 0), states, velocities);
        self.media[0].evaluate(&self.character.sensor.slopes, (self.m, 0), states, gradients);
        if self.formulas.is_linear {
            velocities.fill(0.0);
        }
    }

    fn variables(&self) -> Vec<String> {
        self.formulas.names.clone()
    }

    fn inputs(&self) -> Vec<Input> {
        let least =
            |index: usize| if self.formulas.positive.contains(&index) { f64::MIN_POSITIVE } else { f64::MIN };
        self.formulas.names.iter().enumerate().map(|(index, name)| Input::new(name, least(index))).collect()
    }

    /// The waves that run inwards fastest make up what the given variables lack.
    fn outside(
        &self,
        condition: Condition,
        edge: Edge,
        inside: &[f64],
        state: &mut [f64],
        jacobian: &mut [f64],
    ) -> bool {
        let m = self.m;
        state.copy_from_slice(inside);
        set_identity(jacobian);
        let Condition::Given(given, values) =
            (if condition == Condition::Wall && m > 1 { WALL } else { condition })
        else {
            return condition != Condition::Wall;
        };
        if given.len() == m {
            state.copy_from_slice(values);
            jacobian.fill(0.0);
            return true;
        }
        let misfits: Vec<f64> =
            given.iter().zip(values).map(|(&variable, value)| value - inside[variable]).collect();
        let along = |entries: &[f64]| {
            entries.chunks_exact(given.len()).map(|row| dot(row, &misfits)).collect::<Vec<_>>()
        };
        let entries = self.entering(inside, given, edge.inwards);
        let change = along(&entries);
        for (row, entries) in entries.chunks_exact(given.len()).enumerate() {
            given.iter().zip(entries).for_each(|(variable, entry)| jacobian[row * m + variable] -= entry);
        }
        // The waves change with the state too, which counts only while the data are not met.
        const SMALL: f64 = 1e-7;
        let is_felt = (0..m).any(|i| change[i].abs() > SMALL * inside[i].abs()) && !self.formulas.is_linear;
        for column in (0..m).filter(|_| is_felt) {
            let (mut moved, small) = (inside.to_vec(), SMALL * (inside[column].abs() + change[column].abs()));
            moved[column] += small;
            for (row, own) in along(&self.entering(&moved, given, edge.inwards)).into_iter().enumerate() {
                jacobian[row * m + column] += if small > 0.0 { (own - change[row]) / small } else { 0.0 };
            }
        }
        // Far from the data, the straight line may lead beyond the physical states.
        for share in (0..8).map(|halvings| 0.5f64.powi(halvings)) {
            (0..m).for_each(|i| state[i] = inside[i] + share * change[i]);
            if self.max_speed(&[state]).is_finite() {
                break;
            }
        }
        true
    }

    fn waves(&self, state: &[f64], waves: &mut Waves) {
        self.try_waves(&self.media[0], state, waves).ok();
    }

    fn waves_at(&self, place: usize, state: &[f64], waves: &mut Waves) {
        self.try_waves(&self.media[0].at(place), state, waves).ok();
    }

    fn has_hidden_waves(&self) -> bool {
        self.m > 2
    }

    fn admit(&self, states: &mut [f64]) -> Option<(usize, &'static str)> {
        let fault = |(place, state): (usize, &[f64])| match self.try_waves(
            &self.media[0].at(place),
            state,
            &mut Waves::default(),
        ) {
            _ if !max_abs(state).is_finite() => None,
            _ if !self.is_positive(state) => Some((place, "a variable that must be positive turns negative")),
            Err(crate::eigen::COMPLEX) => Some((place, NOT_HYPERBOLIC)),
            _ => None,
        };
        states.chunks_exact(self.m).enumerate().find_map(fault)
    }

    fn is_convex(&self, range: [f64; 2]) -> bool {
        self.m > 1
            || crate::turning::is_convex(range, |states, slopes| {
                self.media[0].at(0).evaluate(&self.formulas.flux.slopes, (1, 0), states, slopes)
            })
    }
}
