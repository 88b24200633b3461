//! What gas and water share: a mass and its momentum, turned into the frame of a face.

use crate::real::{Jet, Real};
use slackwater_formula::{LANES, Pack};

/// A vector's parts along a unit normal, and along the tangent to its left.
#[inline(always)]
pub fn turned<R: Real>([x, y]: [R; 2], [nx, ny]: [f64; 2]) -> [R; 2] {
    [x * nx + y * ny, y * nx - x * ny]
}

/// The inverse of [`turned`].
#[inline(always)]
pub fn turned_back<R: Real>(vector: [R; 2], [nx, ny]: [f64; 2]) -> [R; 2] {
    turned(vector, [nx, -ny])
}

/// The tangential velocity that a flux of mass carries across a face.
#[inline(always)]
pub fn carried<R: Real>(mass: R, [first, second]: [R; 2]) -> R {
    R::select(mass.value() >= 0.0, first, second)
}

/// The divergence of the velocity, from the inverse of the mass, the velocity, and the slopes of the first three variables.
#[inline(always)]
pub fn divergence<R: Real>(inverse: R, [vx, vy]: [R; 2], in_x: [R; 3], in_y: [R; 3]) -> R {
    (in_x[1] + in_y[2] - vx * in_x[0] - vy * in_y[0]) * inverse
}

/// The speeds across both of a cell's directions, from the velocity and the celerity.
#[inline(always)]
pub fn speeds<R: Real>([vx, vy]: [R; 2], c: R, [ax, ay, bx, by]: [f64; 4]) -> [R; 4] {
    [vx * ax + vy * ay, c * (ax * ax + ay * ay).sqrt(), vx * bx + vy * by, c * (bx * bx + by * by).sqrt()]
}

/// The value of one input, if it is given.
pub fn value_of(input: usize, (given, values): (&[usize], &[f64])) -> Option<f64> {
    given.iter().position(|&own| own == input).map(|place| values.get(place).copied().unwrap_or_default())
}

/// A vector that three inputs may give, along the normal and the tangent. Those are its x, its y and its outward part.
/// One that is left out is zero.
pub fn vector_of(inputs: [usize; 3], given: (&[usize], &[f64]), normal: [f64; 2]) -> Option<[f64; 2]> {
    match inputs.map(|input| value_of(input, given)) {
        [None, None, outward] => outward.map(|outward| [outward, 0.0]),
        [x, y, _] => Some(turned([x, y].map(Option::unwrap_or_default), normal)),
    }
}

/// Refuses an outward part beside another, or anywhere but on a boundary.
pub fn check_vector(
    inputs: [usize; 3],
    name: &str,
    given: &[usize],
    is_boundary: bool,
) -> Result<(), String> {
    match inputs.map(|input| given.contains(&input)) {
        [.., true] if !is_boundary => {
            Err(format!("`{name}n` is the outward part on a boundary; give `{name}x` and `{name}y`"))
        }
        [true, _, true] | [_, true, true] => {
            Err(format!("too many values: give `{name}n`, or `{name}x` and `{name}y`"))
        }
        _ => Ok(()),
    }
}

/// Sets a state and its Jacobian from a formula of jets.
pub fn with_jacobian<const M: usize>(jets: [Jet<M>; M], state: &mut [f64], jacobian: &mut [f64]) {
    state.copy_from_slice(&jets.map(Real::value));
    jacobian.copy_from_slice(jets.map(|jet| jet.slopes).as_flattened());
}

/// Calls `admit` with the state at each point, until it names a cause.
pub fn admit_each<const M: usize>(
    states: &mut [Pack],
    admit: impl Fn(&mut [f64; M]) -> Option<&'static str>,
) -> Option<(usize, &'static str)> {
    for (index, row) in states.as_chunks_mut::<M>().0.iter_mut().enumerate() {
        for lane in 0..LANES {
            let mut state = row.each_ref().map(|pack| pack[lane]);
            if let Some(cause) = admit(&mut state) {
                return Some((index * LANES + lane, cause));
            }
            row.iter_mut().zip(state).for_each(|(pack, value)| pack[lane] = value);
        }
    }
    None
}
