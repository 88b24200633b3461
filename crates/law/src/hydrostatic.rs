//! The depths and velocities with which water over a bed meets on a face.

use crate::interface::Site;
use crate::real::Real;

/// In a film thinner than this the velocity fades to 0, so that q / h stays finite.
pub const DRY: f64 = 1e-10;

/// In a film, speeds count as constants. Their slopes are unbounded there, and the dual would blow up at a dry front.
#[inline(always)]
pub fn frozen_in_film<R: Real>(h: R, speed: R) -> R {
    R::select(h.value().abs() < 100.0 * DRY, speed.value().into(), speed)
}

/// From a depth or an area, and its discharge.
#[inline(always)]
pub fn velocity<R: Real>([h, q]: [R; 2]) -> R {
    frozen_in_film(h, q * h / (h * h + DRY * DRY))
}

/// The depth through which a cell's discharge passes a face. It is that on the face while the two are close, and goes back
/// to the cell's own at half and at twice that. There the water is a film on a slope, and if it passed each face faster
/// or more slowly than it runs, some of it would speed up without bound.
#[inline(always)]
pub fn passage<R: Real>(own: R, on_face: R) -> R {
    on_face.lesser((own * 2.0 - on_face * 0.5).greater(own)).greater((own * 1.5 - on_face).lesser(own))
}

#[inline(always)]
pub fn passing<R: Real>(u: [R; 2], on_face: R) -> R {
    velocity([passage(u[0], on_face), u[1]])
}

/// The mean of v² / 2g in two states.
#[inline(always)]
pub fn velocity_head<R: Real>(states: [[R; 2]; 2], gravity: f64) -> R {
    let [left, right] = [velocity(states[0]), velocity(states[1])];
    (left * left + right * right) * (0.25 / gravity)
}

/// The water of one cell, brought to a face.
#[derive(Clone, Copy)]
pub struct OnFace<R> {
    pub depth: R,
    /// How far its surface has fallen on the way, which gives it a force.
    pub fall: R,
}

/// The hydrostatic reconstruction (Audusse and others, 2004) keeps each surface level, so that rest stays rest. The bed
/// on the face is raised where it would more than double a depth, so that a cell cannot lose water that it does not have.
///
/// A level surface would cut a film on a slope into puddles, and lose the bed's force. So where the bed drops by more
/// than the depth, only that share of the drop is kept level which the two depths make up for. Over the rest the
/// surface follows the bed.
///
/// Given the `velocity_head` v² / 2g, it does so at any depth, so that uniform flow stays uniform. Such a share takes
/// the damping from the depths, so a brisk flow follows the bed altogether, except at a shore.
#[inline(always)]
pub fn reconstruct<R: Real>(
    [left, right]: [R; 2],
    [of_left, bed, of_right]: Site,
    velocity_head: Option<R>,
) -> [OnFace<R>; 2] {
    /// The velocity head over the depth, at a Froude number of 0.1.
    const BRISK: f64 = 0.005;
    let within_0_and_1 = |share: R| share.greater(0.0).lesser(1.0);
    let drop = of_left - of_right;
    let inverse = if drop.abs() > 1e-60 { drop.recip() } else { 0.0 };
    let sloping = within_0_and_1((left - right) * inverse + f64::from(inverse != 0.0));
    // This takes the kink away from rest. A greater share would let a lake climb its shore.
    let sloping = sloping * sloping * (-sloping + 2.0);
    let share = match velocity_head {
        None => {
            sloping
                * within_0_and_1(
                    R::from(drop.abs()) / R::select(drop > 0.0, left, right).greater(1e-60) - 1.0,
                )
        }
        Some(head) => {
            let (mean, rounded) = (((left + right) * 0.5).greater(DRY), |share: R| share * (-share + 2.0));
            let (brisk, alike) =
                (within_0_and_1(head / (mean * BRISK)), within_0_and_1(left.lesser(right) / mean * 1.5));
            sloping + (-sloping + 1.0) * rounded(brisk) * rounded(alike)
        }
    };
    let [fall_l, fall_r] = [share * (of_left - bed), share * (of_right - bed)];
    let [gain_l, gain_r] = [-fall_l + (of_left - bed), -fall_r + (of_right - bed)];
    let raise = (gain_l - left).greater(gain_r - right).greater(0.0);
    [
        OnFace { depth: (left + gain_l - raise).greater(0.0), fall: fall_l },
        OnFace { depth: (right + gain_r - raise).greater(0.0), fall: fall_r },
    ]
}
