//! The shallow-water equations in a plane. The force of the bed within a cell is the scheme's to add.

use super::fluid::{self, carried, turned, turned_back, value_of, vector_of};
use super::interface::{Border, Law};
use super::kernel::{Compiled, Formula, Kernel};
use crate::hydrostatic::{DRY, velocity};
use crate::interface::{Condition, Edge, Input, Law as _};
use crate::pointwise::Pointwise;
use crate::real::{Jet, Real};
use crate::shallow_water::{self as line, ShallowWater};
use slackwater_entry::Entry;
use slackwater_formula::{Expr, Pack};

/// The first two have the numbers that they have on a line.
const INPUTS: [&str; 8] = ["h", "surface", "vx", "vy", "vn", "qx", "qy", "qn"];
const VELOCITY: [usize; 3] = [2, 3, 4];
const DISCHARGE: [usize; 3] = [5, 6, 7];

pub fn read(equation: &Entry, flux: &Entry) -> slackwater_error::Result<Box<dyn Law>> {
    let line = ShallowWater::read(equation, flux)?;
    Ok(Box::new(Water {
        flux: Compiled(line.clone()),
        speeds: Compiled(line.clone()),
        divergence: Compiled(line.clone()),
        faces: (Compiled(Face(line.clone())), Compiled(Face(line.clone()))),
        line,
    }))
}

#[inline(always)]
fn velocities<R: Real>([h, qx, qy]: [R; 3]) -> [R; 2] {
    [velocity([h, qx]), velocity([h, qy])]
}

/// The flux.
impl Formula<3, 4, 6> for ShallowWater {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 3], [ax, ay, bx, by]: [f64; 4]) -> [R; 6] {
        let ([vx, vy], p) = (velocities(u), self.pressure(u[0]));
        let (a, b) = (u[0] * (vx * ax + vy * ay), u[0] * (vx * bx + vy * by));
        [a, a * vx + p * ax, a * vy + p * ay, b, b * vx + p * bx, b * vy + p * by]
    }
}

/// The speeds.
impl Formula<3, 4, 4> for ShallowWater {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 3], metric: [f64; 4]) -> [R; 4] {
        fluid::speeds(velocities(u), self.speed([u[0].value(), 0.0]).into(), metric)
    }
}

/// The divergence.
impl Formula<9, 0, 1> for ShallowWater {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 9], []: [f64; 0]) -> [R; 1] {
        let inverse = velocity([u[0], 1.0.into()]);
        [fluid::divergence(inverse, velocities([u[0], u[1], u[2]]), [u[3], u[4], u[5]], [u[6], u[7], u[8]])]
    }
}

/// The depth and the discharge along a normal, and the tangential velocity.
#[inline(always)]
fn along<R: Real>([h, qx, qy]: [R; 3], normal: [f64; 2]) -> ([R; 2], R) {
    let [q, tangential] = turned([qx, qy], normal);
    ([h, q], velocity([h, tangential]))
}

/// Whether it follows the depth is a constant, since a branch would cost the loop its vector instructions.
struct Face<const FOLLOWS_DEPTH: bool>(ShallowWater);

/// The beds are given.
impl<const FOLLOWS_DEPTH: bool> Formula<6, 6, 6> for Face<FOLLOWS_DEPTH> {
    #[inline(always)]
    fn at<R: Real>(&self, u: [R; 6], [nx, ny, length, of_first, bed, of_second]: [f64; 6]) -> [R; 6] {
        let (first, second) = (along([u[0], u[1], u[2]], [nx, ny]), along([u[3], u[4], u[5]], [nx, ny]));
        let law = ShallowWater { follows_depth: FOLLOWS_DEPTH, ..self.0 };
        let [[mass, own], [_, other]] = law.balanced_face(first.0, second.0, [of_first, bed, of_second]);
        let tangential = mass * carried(mass, [first.1, second.1]);
        let [ax, ay] = turned_back([own, tangential], [nx * length, ny * length]);
        let [bx, by] = turned_back([other, tangential], [-nx * length, -ny * length]);
        [mass * length, ax, ay, mass * -length, bx, by]
    }
}

struct Water {
    line: ShallowWater,
    flux: Compiled<ShallowWater, 3, 4, 6>,
    speeds: Compiled<ShallowWater, 3, 4, 4>,
    divergence: Compiled<ShallowWater, 9, 0, 1>,
    /// At degree 0, and above it.
    faces: (Compiled<Face<true>, 6, 6, 6>, Compiled<Face<false>, 6, 6, 6>),
}

/// The inputs along a normal with their values, and the tangential velocity and discharge where they are given.
fn on_line(given: (&[usize], &[f64]), normal: [f64; 2]) -> (Vec<usize>, Vec<f64>, [Option<f64>; 2]) {
    let vectors = [VELOCITY, DISCHARGE].map(|inputs| vector_of(inputs, given, normal));
    let levels = [line::H, line::SURFACE].map(|input| Some((input, value_of(input, given)?)));
    let flows = [line::V, line::Q].into_iter().zip(vectors).map(|(input, vector)| Some((input, vector?[0])));
    let (inputs, values) = levels.into_iter().chain(flows).flatten().unzip();
    (inputs, values, vectors.map(|vector| Some(vector?[1])))
}

impl Water {
    fn beyond<R: Real>(
        &self,
        condition: Condition,
        Border { normal, beds, .. }: Border,
        inside: [R; 3],
    ) -> [R; 3] {
        let ((inside, own), edge) =
            (along(inside, normal), Edge { inwards: -1.0, shape: [beds[0], beds[1]] });
        let ([h, q], tangential) = match condition {
            Condition::Given(given, values) => {
                let (given, values, tangential) = on_line((given, values), normal);
                (self.line.boundary(Condition::Given(&given, &values), edge, inside), tangential)
            }
            _ => (self.line.boundary(condition, edge, inside), [None; 2]),
        };
        let tangential = match tangential {
            [_, Some(discharge)] if h.value() > 0.0 => discharge.into(),
            [velocity, _] => h * velocity.map_or(own, R::from),
        };
        let [qx, qy] = turned_back([q, tangential], normal);
        [h, qx, qy]
    }
}

impl Law for Water {
    fn variables(&self) -> Vec<String> {
        ["h", "qx", "qy"].map(String::from).into()
    }

    fn derived(&self, conserved: &[Expr]) -> Vec<(String, Expr)> {
        let of = |q: &Expr| self.line.derived(&[conserved[0].clone(), q.clone()]).swap_remove(0).1;
        vec![("vx".into(), of(&conserved[1])), ("vy".into(), of(&conserved[2]))]
    }

    fn inputs(&self) -> Vec<Input> {
        INPUTS.map(|name| Input::new(name, if name == "h" { 0.0 } else { f64::MIN })).into()
    }

    fn check(&self, condition: Condition, is_boundary: bool) -> Result<(), String> {
        let Condition::Given(given, _) = condition else { return Ok(()) };
        fluid::check_vector(VELOCITY, "v", given, is_boundary)?;
        fluid::check_vector(DISCHARGE, "q", given, is_boundary)?;
        match on_line((given, &[]), [1.0, 0.0]).0[..] {
            [line::H | line::SURFACE, line::V | line::Q] => Ok(()),
            [_] if is_boundary => Ok(()),
            _ if is_boundary => Err("too many values: give one of `h` and `surface`, the velocity or the discharge, or one of each".into()),
            _ => Err("a full state takes one of `h` and `surface`, and either `vx` and `vy` or `qx` and `qy`".into()),
        }
    }

    fn flux(&self) -> &dyn Kernel {
        &self.flux
    }

    fn speeds(&self) -> &dyn Kernel {
        &self.speeds
    }

    fn face(&self, degree: usize) -> &dyn Kernel {
        if degree == 0 { &self.faces.0 } else { &self.faces.1 }
    }

    fn add_face_values(&self, border: Border, values: &mut Vec<f64>) {
        values.extend(border.beds);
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
        let inside = [inside[0], inside[1], inside[2]];
        match jacobian {
            [] => state.copy_from_slice(&self.beyond(condition, border, inside)),
            _ => fluid::with_jacobian(self.beyond(condition, border, Jet::seed(inside, 0)), state, jacobian),
        }
    }

    fn admit(&self, states: &mut [Pack]) -> Option<(usize, &'static str)> {
        fluid::admit_each(states, |state: &mut [f64; 3]| {
            let mut halves = [state[0], state[1], state[0], state[2]];
            let cause = (state[0] < DRY).then(|| self.line.admit(&mut halves)).flatten();
            *state = [halves[0], halves[1], halves[3]];
            cause.map(|(_, cause)| cause)
        })
    }

    fn is_fluid(&self) -> bool {
        true
    }

    fn gravity(&self) -> Option<f64> {
        Some(self.line.gravity)
    }
}
