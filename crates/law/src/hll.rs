//! The flux of Harten, Lax and van Leer (1983): one mean state between the slowest and the fastest wave.

use crate::real::Real;

/// How the two waves are bounded. Either way no expansion shock forms, and the mean state is physical.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Speeds {
    /// By the two states and by Roe's mean (Einfeldt, 1988), which keeps a standing shock sharp.
    Einfeldt,
    /// By the greatest magnitude (Rusanov, 1961).
    Rusanov,
}

impl Speeds {
    /// From [v, c] of the left state, of Roe's mean and of the right state.
    #[inline(always)]
    pub(crate) fn bounds<R: Real>(self, [left, mean, right]: [[R; 2]; 3]) -> [R; 2] {
        let [slow, fast] =
            [(left[0] - left[1]).lesser(mean[0] - mean[1]), (right[0] + right[1]).greater(mean[0] + mean[1])];
        let most = (-slow).greater(fast).greater(left[0] + left[1]).greater(right[1] - right[0]);
        [R::select(self == Self::Einfeldt, slow, -most), R::select(self == Self::Einfeldt, fast, most)]
    }
}

#[inline(always)]
pub fn flux_hll<R: Real, const M: usize>(
    [slow, fast]: [R; 2],
    [left, right]: [[R; M]; 2],
    [of_left, of_right]: [[R; M]; 2],
) -> [R; M] {
    let (slow, fast) = (slow.lesser(0.0), fast.greater(0.0));
    // Between two dry states no wave moves.
    let share = slow / (fast - slow).greater(1e-150);
    let mut flux = of_left;
    for i in 0..M {
        flux[i] = of_left[i] + share * (of_left[i] - of_right[i] + fast * (right[i] - left[i]));
    }
    flux
}
