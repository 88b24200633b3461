//! The flux through a face on which a coefficient jumps. It is continuous there, and the state is not.

use crate::waves::Waves;
use slackwater_grid::dense::inverse;

/// The matrix Q in F = f_L + Q (f_R − f_L). It takes the jump in the flux apart into the waves that leave to the left,
/// and those that leave to the right, each in its own medium (Bale, LeVeque, Mitran and Rossmanith, 2002).
pub fn leftward_share([left, right]: &[Waves; 2]) -> Vec<f64> {
    let m = left.speeds.len();
    let still = 1e-9 * slackwater_grid::reduce::max_abs(&left.speeds);
    let leftward = left.speeds.iter().filter(|&&speed| speed < -still).count();
    let vector = |wave: usize| &(if wave < leftward { left } else { right }).right[wave * m..][..m];
    let amounts = inverse(&(0..m * m).map(|entry| vector(entry % m)[entry / m]).collect::<Vec<_>>());
    let entry = |entry: usize| {
        (0..leftward).map(|wave| vector(wave)[entry / m] * amounts[wave * m + entry % m]).sum()
    };
    (0..m * m).map(entry).collect()
}

/// f, f′ and f″ of a scalar.
pub type Taylor = [f64; 3];

/// The greatest value of a concave flux, by Newton's method on f′. It is infinite if there is none.
fn capacity(mut u: f64, taylor: impl Fn(f64) -> Taylor) -> f64 {
    for _ in 0..60 {
        let [flux, slope, curvature] = taylor(u);
        let mut change = -slope / curvature;
        if curvature >= 0.0 || !change.is_finite() {
            break;
        }
        if (slope * change).abs() <= 1e-15 * flux.abs() {
            return flux;
        }
        while !taylor(u + change)[0].is_finite() && u + change != u {
            change *= 0.5;
        }
        u += change;
    }
    f64::INFINITY
}

/// The flux of a scalar, and its derivatives by the two states. For a concave flux it is the lesser of what the left
/// side can send and the right side can take (Adimurthi, Jaffré and Veerappa Gowda, 2004). A convex one is its mirror image.
pub fn of_scalar(states: [f64; 2], taylor: impl Fn(usize, f64) -> Taylor) -> [f64; 3] {
    let [left, right] = [0, 1].map(|side| taylor(side, states[side]));
    let is_rightward = left[1] + right[1] >= 0.0;
    if left[2] + right[2] == 0.0 {
        return if is_rightward { [left[0], left[1], 0.0] } else { [right[0], 0.0, right[1]] };
    }
    let sign = if left[2] + right[2] < 0.0 { 1.0 } else { -1.0 };
    let mirrored = |side: usize, u: f64| {
        let [flux, slope, curvature] = taylor(side, sign * u);
        [sign * flux, slope, sign * curvature]
    };
    let most = |side: usize| capacity(sign * states[side], |u| mirrored(side, u));
    let demand = if left[1] >= 0.0 { [sign * left[0], left[1], 0.0] } else { [most(0), 0.0, 0.0] };
    let supply = if right[1] < 0.0 { [sign * right[0], 0.0, right[1]] } else { [most(1), 0.0, 0.0] };
    let [flux, by_left, by_right] = if demand[0] <= supply[0] { demand } else { supply };
    [sign * flux, by_left, by_right]
}
