//! Euler's equations for an ideal gas in a duct of area A(x): (A u)_t + (A f(u))_x = (0, p A′, 0).

use crate::hll::{Speeds, flux_hll};
use crate::pointwise::{self, Pointwise, balance_methods, law_methods, transpose_methods};
use crate::real::Real;
use crate::{Balance, Condition, Edge, Input, Kind, Law, Reading, Site, Transposes, Waves};
use slackwater_entry::Entry;
use slackwater_formula::Expr;
use slackwater_grid::vectorised;

pub const KIND: Kind =
    Kind { name: "euler", keys: &["gamma", "area"], flux: "hllc", shape: Some("area"), inflow: None, read };

/// γ, and the speeds of the HLL flux unless it is HLLC.
pub fn constants(equation: &Entry, flux: &Entry) -> slackwater_error::Result<(f64, Option<Speeds>)> {
    let ratio = equation.get("gamma");
    let gamma = Some(ratio.optional(Entry::number)?.unwrap_or(1.4)).filter(|&gamma| gamma > 1.0);
    let fluxes = [("hllc", None), ("hll", Some(Speeds::Einfeldt)), ("rusanov", Some(Speeds::Rusanov))];
    Ok((gamma.ok_or_else(|| ratio.expected("a number above 1"))?, flux.choice(&fluxes)?))
}

fn read(Reading { equation, flux, .. }: &Reading) -> slackwater_error::Result<Box<dyn Law>> {
    Ok(match constants(equation, flux)? {
        (gamma, None) => Box::new(Euler::<true> { gamma, speeds: Speeds::Einfeldt }),
        (gamma, Some(speeds)) => Box::new(Euler::<false> { gamma, speeds }),
    })
}

/// With `CONTACT` the flux is HLLC, which restores the contact to HLL (Toro, Spruce and Speares, 1994).
pub struct Euler<const CONTACT: bool> {
    pub gamma: f64,
    pub speeds: Speeds,
}

// The inputs.
pub const RHO: usize = 0;
pub const V: usize = 1;
pub const P: usize = 2;
pub const TOTAL_PRESSURE: usize = 3;
pub const TOTAL_DENSITY: usize = 4;

impl<const CONTACT: bool> Euler<CONTACT> {
    /// v, p and c.
    #[inline(always)]
    fn primitive<R: Real>(&self, [rho, momentum, energy]: [R; 3]) -> [R; 3] {
        let volume = R::from(1.0) / rho;
        let v = momentum * volume;
        let p = (energy - momentum * v * 0.5) * (self.gamma - 1.0);
        [v, p, (p * volume * self.gamma).root()]
    }

    fn conserved<R: Real>(&self, rho: R, v: R, p: R) -> [R; 3] {
        [rho, rho * v, p * (self.gamma - 1.0).recip() + rho * v * v * 0.5]
    }

    /// The subsonic inflow from a reservoir that meets the leaving wave, as (ρ, inward velocity, p). That wave gives the
    /// velocity as `invariant` + `gain` z, where z = c / c₀ on the boundary.
    fn inlet<R: Real>(&self, [p0, rho0]: [f64; 2], invariant: R, gain: R) -> [R; 3] {
        let beta = 2.0 / (self.gamma - 1.0);
        // The energy equation is velocity² = top (1 − z²).
        let (top, sonic) = (beta * self.gamma * p0 / rho0, (2.0 / (self.gamma + 1.0)).sqrt());
        let quadratic = gain * gain + top;
        let z =
            (((quadratic - invariant * invariant) * top).greater(0.0).root() - invariant * gain) / quadratic;
        let (z, velocity) = match (invariant + gain).value() {
            ..=0.0 => (1.0.into(), invariant + gain),
            _ if z.value() <= sonic => (sonic.into(), (top * (1.0 - sonic * sonic)).sqrt().into()),
            _ => (z, invariant + gain * z),
        };
        [z.power(beta) * rho0, velocity, z.power(beta * self.gamma) * p0]
    }
}

#[inline(always)]
fn flux_of<R: Real>([_, momentum, energy]: [R; 3], v: R, p: R) -> [R; 3] {
    [momentum, momentum * v + p, (energy + p) * v]
}

impl<const CONTACT: bool> Pointwise<3> for Euler<CONTACT> {
    #[inline(always)]
    fn f<R: Real>(&self, u: [R; 3]) -> [R; 3] {
        let [v, p, _] = self.primitive(u);
        flux_of(u, v, p)
    }

    #[inline(always)]
    fn face<R: Real>(&self, left: [R; 3], right: [R; 3]) -> [R; 3] {
        let ([v_l, p_l, c_l], [v_r, p_r, c_r]) = (self.primitive(left), self.primitive(right));
        let share = left[0] / (left[0] + (left[0] * right[0]).root());
        let (rest, jump) = (-share + 1.0, v_r - v_l);
        let square =
            share * c_l * c_l + rest * c_r * c_r + share * rest * jump * jump * (0.5 * (self.gamma - 1.0));
        let waves = [[v_l, c_l], [v_l + rest * jump, square.root()], [v_r, c_r]];
        if !CONTACT {
            return flux_hll(
                self.speeds.bounds(waves),
                [left, right],
                [flux_of(left, v_l, p_l), flux_of(right, v_r, p_r)],
            );
        }
        let [slow, fast] = Speeds::Einfeldt.bounds(waves);
        let (mass_l, mass_r) = (left[0] * (slow - v_l), right[0] * (fast - v_r));
        let contact = (p_r - p_l + mass_l * v_l - mass_r * v_r) / (mass_l - mass_r);
        macro_rules! upwind {
            ($left:expr, $right:expr) => {
                R::select(contact.value() >= 0.0, $left, $right)
            };
        }
        let u = [upwind!(left[0], right[0]), upwind!(left[1], right[1]), upwind!(left[2], right[2])];
        let (v, p, wave, mass) =
            (upwind!(v_l, v_r), upwind!(p_l, p_r), upwind!(slow, fast), upwind!(mass_l, mass_r));
        // The jump across the outer wave, times its speed if it has passed the face.
        let strength = upwind!(slow.lesser(0.0), fast.greater(0.0)) * (contact - v) / (wave - contact);
        let f = flux_of(u, v, p);
        [f[0] + strength * u[0], f[1] + strength * u[0] * wave, f[2] + strength * (u[2] + p + mass * contact)]
    }

    #[inline(always)]
    fn balanced_face<R: Real>(
        &self,
        left: [R; 3],
        right: [R; 3],
        [of_left, area, of_right]: Site,
    ) -> [[R; 3]; 2] {
        let [mass, momentum, energy] = self.face(left, right);
        let [mass, momentum, energy] = [mass * area, momentum * area, energy * area];
        let (p_l, p_r) = (self.primitive(left)[1], self.primitive(right)[1]);
        [
            [mass, momentum + p_l * (of_left - area), energy],
            [mass, momentum + p_r * (of_right - area), energy],
        ]
    }

    fn boundary<R: Real>(&self, condition: Condition, Edge { inwards, .. }: Edge, inside: [R; 3]) -> [R; 3] {
        let (given, values) = match condition {
            Condition::Outflow => return inside,
            Condition::Wall => return [inside[0], -inside[1], inside[2]],
            Condition::Given(given, values) => (given, values),
        };
        // The leaving sound wave keeps the inward velocity − β c on the inside's isentrope.
        let ([v, p, c], gamma, beta) = (self.primitive(inside), self.gamma, 2.0 / (self.gamma - 1.0));
        let invariant = v * inwards - c * beta;
        let gain = |pressure: R| c * (pressure / p).power((beta * gamma).recip()) * beta;
        let velocity = |pressure: R| (invariant + gain(pressure)) * inwards;
        let pressure =
            |v: f64| p * ((-invariant + v * inwards) / (c * beta)).greater(0.01).power(beta * gamma);
        let density = |pressure: R| inside[0] * (pressure / p).power(gamma.recip());
        let value = |i: usize| R::from(values[i]);
        match given {
            [P] => self.conserved(density(value(0)), velocity(value(0)), value(0)),
            [V] => self.conserved(density(pressure(values[0])), value(0), pressure(values[0])),
            [RHO] => {
                let pressure = p * (value(0) / inside[0]).power(gamma);
                self.conserved(value(0), velocity(pressure), pressure)
            }
            [RHO, V] => self.conserved(value(0), value(1), pressure(values[1])),
            [RHO, P] => self.conserved(value(0), velocity(value(1)), value(1)),
            [TOTAL_PRESSURE, TOTAL_DENSITY] => {
                let [rho, velocity, p] = self.inlet([values[0], values[1]], invariant, gain(value(0)));
                self.conserved(rho, velocity * inwards, p)
            }
            _ => self.conserved(value(0), value(1), value(2)),
        }
    }

    #[inline(always)]
    fn push<R: Real>(&self, u: [R; 3]) -> [R; 3] {
        [0.0.into(), self.primitive(u)[1], 0.0.into()]
    }

    #[inline(always)]
    fn strain<R: Real>(&self, mean: [R; 3], slope: [R; 3]) -> R {
        let ([v, p, _], gamma) = (self.primitive(mean), self.gamma);
        let (of_rho, of_momentum) = (slope[0] / mean[0], slope[1] - v * slope[0]);
        let of_p = (slope[2] - v * (slope[1] - v * slope[0] * 0.5)) * (gamma - 1.0) / p;
        (of_rho * of_rho + of_p * of_p + of_momentum * of_momentum * (2.0 * (gamma - 1.0)) / (mean[0] * p))
            * 2.0
    }

    #[inline(always)]
    fn v<R: Real>(&self, [rho, momentum, _]: [R; 3]) -> R {
        momentum / rho
    }

    #[inline(always)]
    fn speed(&self, u: [f64; 3]) -> f64 {
        let [v, _, c] = self.primitive(u);
        v.abs() + c
    }
}

impl<const CONTACT: bool> Law for Euler<CONTACT> {
    law_methods!(3);

    fn has_contacts(&self) -> bool {
        true
    }

    fn variables(&self) -> Vec<String> {
        ["rho", "momentum", "energy"].map(String::from).into()
    }

    fn derived(&self, conserved: &[Expr]) -> Vec<(String, Expr)> {
        let [rho, momentum, energy] = [0, 1, 2].map(|i| conserved[i].clone());
        let v = momentum.clone() / rho;
        let p = Expr::number(self.gamma - 1.0) * (energy - Expr::number(0.5) * momentum * v.clone());
        vec![("v".into(), v), ("p".into(), p)]
    }

    fn inputs(&self) -> Vec<Input> {
        let least = |name: &str| if name == "v" { f64::MIN } else { f64::MIN_POSITIVE };
        ["rho", "v", "p", "total_pressure", "total_density"].map(|name| Input::new(name, least(name))).into()
    }

    fn check(&self, condition: Condition, _inwards: f64) -> Result<(), String> {
        match condition {
            Condition::Given([V, P], _) => Err("too few or too many values: an inflow needs `rho` too, and an outflow only one of `v` and `p`".into()),
            Condition::Given([RHO | V | P] | [RHO, V | P] | [RHO, V, P] | [TOTAL_PRESSURE, TOTAL_DENSITY], _) => Ok(()),
            Condition::Given([_], _) => Err("too few values: `total_pressure` and `total_density` go together".into()),
            Condition::Given(..) => Err("too many values: `total_pressure` and `total_density` go together, and with nothing else".into()),
            _ => Ok(()),
        }
    }

    fn waves(&self, state: &[f64], waves: &mut Waves) {
        let [v, p, c] = self.primitive([state[0], state[1], state[2]]);
        let (enthalpy, b) = ((state[2] + p) / state[0], (self.gamma - 1.0) / (c * c));
        let sound = |c: f64| [0.5 * (0.5 * b * v * v - v / c), 0.5 * (c.recip() - b * v), 0.5 * b];
        waves.set(
            [v - c, v, v + c],
            [[1.0, v - c, enthalpy - v * c], [1.0, v, 0.5 * v * v], [1.0, v + c, enthalpy + v * c]],
            [sound(-c), [1.0 - 0.5 * b * v * v, b * v, -b], sound(c)],
        );
    }

    fn drift(&self, states: &[f64]) -> f64 {
        states.chunks_exact(3).map(|u| (u[1] / u[0]).abs()).fold(0.0, f64::max)
    }

    fn admit(&self, states: &mut [f64]) -> Option<(usize, &'static str)> {
        let physical =
            |&[rho, momentum, energy]: &[f64; 3]| (rho > 0.0) & (2.0 * rho * energy > momentum * momentum);
        let states = states.as_chunks().0;
        let cell = (!vectorised!(states.iter().fold(true, |all, state| all & physical(state))))
            .then(|| states.iter().position(|state| !physical(state)))??;
        Some((
            cell,
            if states[cell][0] > 0.0 { "the pressure turns negative" } else { "the density turns negative" },
        ))
    }
}

impl<const CONTACT: bool> Transposes for Euler<CONTACT> {
    transpose_methods!(3);
}

impl<const CONTACT: bool> Balance for Euler<CONTACT> {
    balance_methods!(3);

    fn capacity(&self, area: f64) -> f64 {
        area
    }

    fn sill(&self, [left, right]: [f64; 2]) -> f64 {
        left.min(right)
    }
}
