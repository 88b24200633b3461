//! Euler's equations for an ideal gas in a plane.

use super::fluid::{self, carried, turned, turned_back, value_of, vector_of};
use super::interface::{Border, Law};
use super::kernel::{Compiled, Formula, Kernel};
use crate::euler::{self, Euler};
use crate::hll::Speeds;
use crate::interface::{Condition, Edge, Input, Law as _};
use crate::pointwise::Pointwise;
use crate::real::{Jet, Real};
use slackwater_entry::Entry;
use slackwater_formula::{Expr, Pack};

const INPUTS: [&str; 7] = ["rho", "vx", "vy", "vn", "p", "total_pressure", "total_density"];
const VELOCITY: [usize; 3] = [1, 2, 3];
/// The other inputs, each with its number on a line.
const SCALARS: [(usize, usize); 4] =
    [(0, euler::RHO), (4, euler::P), (5, euler::TOTAL_PRESSURE), (6, euler::TOTAL_DENSITY)];

pub fn read(equation: &Entry, flux: &Entry) -> slackwater_error::Result<Box<dyn Law>> {
    if equation.get("area").value.is_some() {
        return Err(equation
            .get("area")
            .error("belongs to a duct in one dimension; give the walls in [domain]"));
    }
    let (gamma, speeds) = euler::constants(equation, flux)?;
    let ideal = Ideal { gamma };
    let face: Box<dyn Kernel> = match speeds {
        None => Box::new(Compiled(Euler::<true> { gamma, speeds: Speeds::Einfeldt })),
        Some(speeds) => Box::new(Compiled(Euler::<false> { gamma, speeds })),
    };
    let line = Euler { gamma, speeds: Speeds::Einfeldt };
    Ok(Box::new(Gas {
        line,
        flux: Compiled(ideal),
        speeds: Compiled(ideal),
        divergence: Compiled(ideal),
        face,
    }))
}

#[derive(Clone, Copy)]
struct Ideal {
    gamma: f64,
}

impl Ideal {
    /// 1 / ρ, the velocity and the pressure.
    #[inline(always)]
    fn primitive<R: Real>(self, [rho, mx, my, energy]: [R; 4]) -> (R, [R; 2], R) {
        let volume = R::from(1.0) / rho;
        let [vx, vy] = [mx * volume, my * volume];
        (volume, [vx, vy], (energy - (mx * vx + my * vy) * 0.5) * (self.gamma - 1.0))
    }
}

/// The flux.
impl Formula<4, 4, 8> for Ideal {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 4], [ax, ay, bx, by]: [f64; 4]) -> [R; 8] {
        let (_, [vx, vy], p) = self.primitive(u);
        let (a, b, enthalpy) = (vx * ax + vy * ay, vx * bx + vy * by, u[3] + p);
        [
            u[1] * ax + u[2] * ay,
            u[1] * a + p * ax,
            u[2] * a + p * ay,
            enthalpy * a,
            u[1] * bx + u[2] * by,
            u[1] * b + p * bx,
            u[2] * b + p * by,
            enthalpy * b,
        ]
    }
}

/// The speeds.
impl Formula<4, 4, 4> for Ideal {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 4], metric: [f64; 4]) -> [R; 4] {
        let (volume, velocity, p) = self.primitive(u);
        fluid::speeds(velocity, (p * volume * self.gamma).root(), metric)
    }
}

/// The divergence.
impl Formula<12, 0, 1> for Ideal {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 12], []: [f64; 0]) -> [R; 1] {
        let (volume, velocity, _) = self.primitive([u[0], u[1], u[2], u[3]]);
        [fluid::divergence(volume, velocity, [u[4], u[5], u[6]], [u[8], u[9], u[10]])]
    }
}

/// The state along a normal, without the energy of the tangential velocity, and that velocity.
#[inline(always)]
fn along<R: Real>([rho, mx, my, energy]: [R; 4], normal: [f64; 2]) -> ([R; 3], R) {
    let [momentum, tangential] = turned([mx, my], normal);
    let velocity = tangential * (R::from(1.0) / rho);
    ([rho, momentum, energy - tangential * velocity * 0.5], velocity)
}

/// The inverse of [`along`], for a state or for a flux.
#[inline(always)]
fn in_plane<R: Real>([mass, momentum, energy]: [R; 3], velocity: R, normal: [f64; 2]) -> [R; 4] {
    let tangential = mass * velocity;
    let [mx, my] = turned_back([momentum, tangential], normal);
    [mass, mx, my, energy + tangential * velocity * 0.5]
}

/// The face.
impl<const CONTACT: bool> Formula<8, 3, 8> for Euler<CONTACT> {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 8], [nx, ny, length]: [f64; 3]) -> [R; 8] {
        let (first, second) =
            (along([u[0], u[1], u[2], u[3]], [nx, ny]), along([u[4], u[5], u[6], u[7]], [nx, ny]));
        let flux = self.face(first.0, second.0);
        let [a, b, c, d] = in_plane(flux, carried(flux[0], [first.1, second.1]), [nx, ny]);
        let [a, b, c, d] = [a * length, b * length, c * length, d * length];
        [a, b, c, d, -a, -b, -c, -d]
    }
}

struct Gas {
    line: Euler<true>,
    flux: Compiled<Ideal, 4, 4, 8>,
    speeds: Compiled<Ideal, 4, 4, 4>,
    divergence: Compiled<Ideal, 12, 0, 1>,
    face: Box<dyn Kernel>,
}

/// The inputs along a normal with their values, and the tangential velocity if they fix it. A reservoir feeds along the normal.
fn on_line(given: (&[usize], &[f64]), normal: [f64; 2]) -> (Vec<usize>, Vec<f64>, Option<f64>) {
    let velocity = vector_of(VELOCITY, given, normal);
    let scalars = SCALARS.into_iter().filter_map(|(own, on_line)| Some((on_line, value_of(own, given)?)));
    let mut all: Vec<(usize, f64)> =
        scalars.chain(velocity.map(|[outward, _]| (euler::V, outward))).collect();
    all.sort_by_key(|(input, _)| *input);
    let (inputs, values): (Vec<usize>, _) = all.into_iter().unzip();
    let of_reservoir = inputs.contains(&euler::TOTAL_PRESSURE).then_some(0.0);
    (inputs, values, velocity.map(|[_, tangential]| tangential).or(of_reservoir))
}

impl Gas {
    fn beyond<R: Real>(&self, condition: Condition, normal: [f64; 2], inside: [R; 4]) -> [R; 4] {
        let ((inside, own), edge) = (along(inside, normal), Edge { inwards: -1.0, shape: [1.0; 2] });
        let Condition::Given(given, values) = condition else {
            return in_plane(self.line.boundary(condition, edge, inside), own, normal);
        };
        let (given, values, tangential) = on_line((given, values), normal);
        let state = self.line.boundary(Condition::Given(&given, &values), edge, inside);
        in_plane(state, tangential.map_or(own, R::from), normal)
    }
}

impl Law for Gas {
    fn variables(&self) -> Vec<String> {
        ["rho", "momentum_x", "momentum_y", "energy"].map(String::from).into()
    }

    fn derived(&self, conserved: &[Expr]) -> Vec<(String, Expr)> {
        let [rho, mx, my, energy] = [0, 1, 2, 3].map(|i| conserved[i].clone());
        let [vx, vy] = [&mx, &my].map(|momentum| momentum.clone() / rho.clone());
        let kinetic = Expr::number(0.5) * (mx * vx.clone() + my * vy.clone());
        vec![
            ("vx".into(), vx),
            ("vy".into(), vy),
            ("p".into(), Expr::number(self.line.gamma - 1.0) * (energy - kinetic)),
        ]
    }

    fn inputs(&self) -> Vec<Input> {
        INPUTS
            .map(|name| Input::new(name, if name.starts_with('v') { f64::MIN } else { f64::MIN_POSITIVE }))
            .into()
    }

    fn check(&self, condition: Condition, is_boundary: bool) -> Result<(), String> {
        let Condition::Given(given, _) = condition else { return Ok(()) };
        fluid::check_vector(VELOCITY, "v", given, is_boundary)?;
        let (on_line, ..) = on_line((given, &[]), [1.0, 0.0]);
        if !is_boundary && on_line != [euler::RHO, euler::V, euler::P] {
            return Err("a full state takes `rho`, `vx`, `vy` and `p`".into());
        }
        self.line
            .check(Condition::Given(&on_line, &[]), -1.0)
            .map_err(|cause| cause.replace("`v`", "the velocity"))
    }

    fn flux(&self) -> &dyn Kernel {
        &self.flux
    }

    fn speeds(&self) -> &dyn Kernel {
        &self.speeds
    }

    fn face(&self, _degree: usize) -> &dyn Kernel {
        &*self.face
    }

    fn divergence(&self) -> Option<&dyn Kernel> {
        Some(&self.divergence)
    }

    fn outside(
        &self,
        condition: Condition,
        border: Border,
        inside: &[f64],
        state: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let inside = [inside[0], inside[1], inside[2], inside[3]];
        match jacobian {
            [] => state.copy_from_slice(&self.beyond(condition, border.normal, inside)),
            _ => fluid::with_jacobian(
                self.beyond(condition, border.normal, Jet::seed(inside, 0)),
                state,
                jacobian,
            ),
        }
    }

    fn admit(&self, states: &mut [Pack]) -> Option<(usize, &'static str)> {
        fluid::admit_each(states, |state| {
            self.line.admit(&mut along(*state, [1.0, 0.0]).0).map(|(_, cause)| cause)
        })
    }

    fn is_fluid(&self) -> bool {
        true
    }
}
