//! The shallow-water equations over a bed b(x): h_t + q_x = 0 and q_t + (q²/h + g h²/2)_x = −g h b′.

use crate::hll::{Speeds, flux_hll};
use crate::hydrostatic::{DRY, frozen_in_film, passage, passing, reconstruct, velocity, velocity_head};
use crate::kind::gravity;
use crate::pointwise::{self, Pointwise, balance_methods, law_methods, transpose_methods};
use crate::real::Real;
use crate::{Balance, Condition, Edge, Friction, Input, Kind, Law, Reading, Site, Transposes, Waves};
use slackwater_data::Places;
use slackwater_entry::Entry;
use slackwater_formula::Expr;

pub const KIND: Kind = Kind {
    name: "shallow-water",
    keys: &["gravity", "bed", "manning", "chezy", "darcy", "rain"],
    flux: "hll",
    shape: Some("bed"),
    inflow: Some("rain"),
    read,
};

fn read(reading: &Reading) -> slackwater_error::Result<Box<dyn Law>> {
    Ok(Box::new(ShallowWater::read(&reading.equation, &reading.flux)?))
}

#[derive(Clone)]
pub struct ShallowWater {
    pub gravity: f64,
    pub speeds: Speeds,
    /// Whether the bed has friction.
    pub is_rough: bool,
    /// Whether the faces follow the depth of a uniform flow in deep water too, and not only in a film.
    pub follows_depth: bool,
}

// The inputs.
pub const H: usize = 0;
pub const SURFACE: usize = 1;
pub const V: usize = 2;
pub const Q: usize = 3;

impl ShallowWater {
    pub fn new(gravity: f64, speeds: Speeds) -> Self {
        Self { gravity, speeds, is_rough: false, follows_depth: false }
    }

    pub fn read(equation: &Entry, flux: &Entry) -> slackwater_error::Result<Self> {
        let speeds = flux.choice(&[("hll", Speeds::Einfeldt), ("rusanov", Speeds::Rusanov)])?;
        Ok(Self { is_rough: Friction::is_given(equation), ..Self::new(gravity(equation)?, speeds) })
    }

    /// A depth or an area as the speeds take it. Friction keeps a film slow, so there one below zero does no harm, and
    /// flows as its mirror image would.
    #[inline(always)]
    pub fn size_of(&self, h: f64) -> f64 {
        if self.is_rough || h > -1e-6 * DRY { h.abs() } else { h }
    }

    #[inline(always)]
    fn celerity<R: Real>(&self, h: R) -> R {
        frozen_in_film(h, (h * self.gravity).greater(0.0).root())
    }

    #[inline(always)]
    pub fn pressure<R: Real>(&self, h: R) -> R {
        h * h.magnitude() * (0.5 * self.gravity)
    }

    #[inline(always)]
    fn between<R: Real>(&self, [h_l, v_l]: [R; 2], [h_r, v_r]: [R; 2]) -> [R; 2] {
        let (c_l, c_r) = (self.celerity(h_l), self.celerity(h_r));
        let mean = [(c_l * v_l + c_r * v_r) / (c_l + c_r).greater(1e-150), self.celerity((h_l + h_r) * 0.5)];
        let (q_l, q_r) = (h_l * v_l, h_r * v_r);
        let fluxes = [[q_l, q_l * v_l + self.pressure(h_l)], [q_r, q_r * v_r + self.pressure(h_r)]];
        flux_hll(self.speeds.bounds([[v_l, c_l], mean, [v_r, c_r]]), [[h_l, q_l], [h_r, q_r]], fluxes)
    }

    /// √(g h) and the inward velocity with which the discharge `inflow` enters, given velocity − 2 √(g h).
    fn carry<R: Real>(&self, inflow: f64, invariant: R) -> [R; 2] {
        let critical = (self.gravity * inflow.abs()).cbrt();
        if inflow > 0.0 && invariant.value() >= -critical {
            return [critical.into(); 2];
        }
        if inflow <= 0.0 && invariant.value() >= -3.0 * critical {
            let c = (invariant * (-1.0 / 3.0)).greater(0.0);
            return [c, -c];
        }
        // Newton's method on 2 c³ + invariant c² = g inflow, which is convex and rising from the root on.
        let mut c = invariant * -0.5 + if inflow > 0.0 { critical } else { 0.0 };
        for _ in 0..60 {
            let change =
                (c * c * (c * 2.0 + invariant) - self.gravity * inflow) / (c * (c * 6.0 + invariant * 2.0));
            c = c - change;
            if change.value().abs() <= 1e-14 * c.value() {
                break;
            }
        }
        [c, R::from(self.gravity * inflow) / (c * c)]
    }
}

impl Pointwise<2> for ShallowWater {
    #[inline(always)]
    fn f<R: Real>(&self, u: [R; 2]) -> [R; 2] {
        let v = velocity(u);
        [u[0] * v, u[0] * v * v + self.pressure(u[0])]
    }

    #[inline(always)]
    fn face<R: Real>(&self, left: [R; 2], right: [R; 2]) -> [R; 2] {
        self.between([left[0], velocity(left)], [right[0], velocity(right)])
    }

    #[inline(always)]
    fn balanced_face<R: Real>(&self, left: [R; 2], right: [R; 2], site: Site) -> [[R; 2]; 2] {
        let head = if self.follows_depth { Some(velocity_head([left, right], self.gravity)) } else { None };
        let [on_left, on_right] = reconstruct([left[0], right[0]], site, head);
        let (h_l, h_r) = (on_left.depth, on_right.depth);
        let [mass, momentum] = self.between([h_l, passing(left, h_l)], [h_r, passing(right, h_r)]);
        [
            [
                mass,
                momentum - self.pressure(h_l) + self.pressure(left[0]) - h_l * on_left.fall * self.gravity,
            ],
            [
                mass,
                momentum - self.pressure(h_r) + self.pressure(right[0]) - h_r * on_right.fall * self.gravity,
            ],
        ]
    }

    fn boundary<R: Real>(
        &self,
        condition: Condition,
        Edge { inwards, shape: [own, bed] }: Edge,
        inside: [R; 2],
    ) -> [R; 2] {
        let h = (inside[0] + (own - bed)).greater(0.0);
        let v = passing(inside, h);
        let (given, values) = match condition {
            // The discharge that passes the face at the inside's velocity.
            Condition::Outflow | Condition::Wall => {
                let on_face = h.lesser(inside[0] * 2.0);
                let q = inside[1] * passage(h, on_face) / passage(inside[0], on_face).greater(1e-60);
                return [h, if condition == Condition::Wall { -q } else { q }];
            }
            Condition::Given(given, values) => (given, values),
        };
        let depth = if given[0] == SURFACE { (values[0] - bed).max(0.0) } else { values[0] };
        // The leaving wave keeps this. A partial state never drives an inflow beyond the critical one.
        let invariant = v * inwards - self.celerity(h.lesser(inside[0] * 2.0)) * 2.0;
        let [c, velocity] = match given {
            [H | SURFACE] => {
                let c = (self.gravity * depth).sqrt();
                [c.into(), (invariant + 2.0 * c).lesser(c)]
            }
            [V] => {
                let velocity = values[0] * inwards;
                [((-invariant + velocity) * 0.5).greater(velocity.max(0.0)), velocity.into()]
            }
            [Q] => self.carry(values[0] * inwards, invariant),
            [_, V] => return [depth.into(), (depth * values[1]).into()],
            _ => return [depth.into(), (if depth > 0.0 { values[1] } else { 0.0 }).into()],
        };
        let h = c * c * self.gravity.recip();
        [h, h * velocity * inwards]
    }

    #[inline(always)]
    fn push<R: Real>(&self, u: [R; 2]) -> [R; 2] {
        [0.0.into(), u[0] * -self.gravity]
    }

    /// The surface may use half the depth, which leaves the other half to the bed.
    #[inline(always)]
    fn strain<R: Real>(&self, mean: [R; 2], slope: [R; 2]) -> R {
        let (h, of_q) = (mean[0].greater(1e-60), slope[1] - velocity(mean) * slope[0]);
        frozen_in_film(
            h,
            ((slope[0] * slope[0] + of_q * of_q / (h * self.gravity)) * 4.0 / (h * h)).lesser(1e100),
        )
    }

    #[inline(always)]
    fn v<R: Real>(&self, u: [R; 2]) -> R {
        velocity(u)
    }

    #[inline(always)]
    fn speed(&self, u: [f64; 2]) -> f64 {
        velocity(u).abs() + (self.gravity * (self.size_of(u[0]) + 1e-50)).sqrt()
    }
}

impl Law for ShallowWater {
    law_methods!(2);

    fn gravity(&self) -> Option<f64> {
        Some(self.gravity)
    }

    fn bound_to(&self, places: Places) -> Option<Box<dyn Law>> {
        matches!(places, Places::Faces { degree: 0, .. })
            .then(|| Box::new(Self { follows_depth: true, ..self.clone() }) as Box<dyn Law>)
    }

    fn variables(&self) -> Vec<String> {
        vec!["h".into(), "q".into()]
    }

    fn derived(&self, conserved: &[Expr]) -> Vec<(String, Expr)> {
        let [h, q] = [0, 1].map(|i| conserved[i].clone());
        vec![("v".into(), q * h.clone() / (h.clone() * h + Expr::number(DRY * DRY)))]
    }

    fn inputs(&self) -> Vec<Input> {
        ["h", "surface", "v", "q"]
            .map(|name| Input::new(name, if name == "h" { 0.0 } else { f64::MIN }))
            .into()
    }

    fn check(&self, condition: Condition, _inwards: f64) -> Result<(), String> {
        match condition {
            Condition::Given([_] | [H | SURFACE, V | Q], _) | Condition::Outflow | Condition::Wall => Ok(()),
            Condition::Given(..) => {
                Err("too many values: give one of `h` and `surface`, one of `v` and `q`, or one of each"
                    .into())
            }
        }
    }

    fn waves(&self, state: &[f64], waves: &mut Waves) {
        let (v, c) = (velocity([state[0], state[1]]), (self.gravity * state[0].abs().max(DRY)).sqrt());
        waves.set_of_water(v, c);
    }

    fn drift(&self, states: &[f64]) -> f64 {
        states.as_chunks().0.iter().map(|&u| velocity::<f64>(u).abs()).fold(0.0, f64::max)
    }

    fn admit(&self, states: &mut [f64]) -> Option<(usize, &'static str)> {
        for (cell, state) in states.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            match state[0] {
                DRY.. => {}
                h if h > -1e-6 * DRY => *state = [h.max(0.0), h.max(0.0) * velocity(*state)],
                _ if self.is_rough => {}
                _ => return Some((cell, "the depth turns negative")),
            }
        }
        None
    }
}

impl Transposes for ShallowWater {
    transpose_methods!(2);
}

impl Balance for ShallowWater {
    balance_methods!(2);

    fn capacity(&self, _bed: f64) -> f64 {
        1.0
    }

    fn lift(&self) -> f64 {
        1.0
    }

    fn sill(&self, [left, right]: [f64; 2]) -> f64 {
        left.max(right)
    }

    /// In a cell that holds a shore, the bed is cut off at the surface. Then mean depth + mean bed is the surface.
    fn shape_under(&self, shape: &mut [f64], states: &[f64]) {
        let wet = shape.iter().zip(states.chunks(2)).filter(|(_, state)| state[0] > 0.0);
        let surface = wet.map(|(bed, state)| bed + state[0]).reduce(f64::max).unwrap_or(f64::INFINITY);
        shape.iter_mut().for_each(|bed| *bed = bed.min(surface));
    }
}
