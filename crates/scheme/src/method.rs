//! The choices that make a scheme.

use crate::time::Tableau;

pub const MAX_DEGREE: usize = 4;

/// How a scheme keeps a shock from ringing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shocks {
    /// The minmod limiter of degree 1. The paper's scheme of degree 0 counts as limited, since it is monotone.
    Limiter,
    /// A smooth viscosity gives each shock a width, whose effect the estimate removes.
    Viscosity,
    /// For smooth flow.
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Method {
    pub degree: usize,
    pub shocks: Shocks,
    /// The order of the steps is the least one from this on that is available.
    pub time_order: usize,
}

impl Method {
    /// With steps that match the order 2p + 1 of the goal in space.
    pub fn new(degree: usize, shocks: Shocks) -> Self {
        Self { degree, shocks, time_order: 2 * degree + 1 }
    }

    pub fn limited(degree: usize) -> Self {
        Self::new(degree, Shocks::Limiter)
    }

    /// Whether the scheme is a smooth function of the state, so that its dual is its exact transpose.
    pub fn is_smooth(self) -> bool {
        self.shocks != Shocks::Limiter
    }

    /// Whether it gives shocks and the jumps of the data a width.
    pub fn has_widths(self) -> bool {
        self.shocks == Shocks::Viscosity
    }

    /// The greatest eigenvalue of the scheme in space, in units of the wave speed over the cell's width.
    pub(crate) fn wave_radius(self) -> f64 {
        ((self.degree + 1) * (self.degree + 2)) as f64
    }

    /// The wave number k, times the width h of a cell, of a wave that keeps 1/e of its height over so many cells. By
    /// Ainsworth (J. Comput. Phys. 198, 2004) it decays in each by ½ (p! / (2p + 1)!)² (k h)^(2p + 2).
    pub fn damped_phase(self, cells: f64) -> f64 {
        let factor =
            0.5 * (self.degree + 1..=2 * self.degree + 1).map(|n| n as f64).product::<f64>().powi(-2);
        (factor * cells).powf(-0.5 / (self.degree + 1) as f64)
    }

    /// The greatest CFL number of a stable explicit step, where there is neither viscosity nor a source.
    pub fn max_cfl(self) -> f64 {
        if self.is_smooth() {
            Tableau::explicit(self.time_order).wave_limit / self.wave_radius()
        } else {
            crate::MAX_CFL[self.degree]
        }
    }

    pub fn explicit_stages(self) -> usize {
        Tableau::explicit(self.time_order).stages.len()
    }

    /// How many times as many explicit steps it takes if they treat a stiff source implicitly.
    pub fn split_ratio(self) -> Option<f64> {
        let [plain, split] = [Tableau::explicit, Tableau::split].map(|tableau| tableau(self.time_order));
        self.is_smooth()
            .then(|| (plain.wave_limit / split.wave_limit).max(plain.decay_limit / split.decay_limit))
    }

    /// The CFL number that explicit steps keep at most, which leaves them a margin.
    pub fn safe_cfl(self) -> f64 {
        match (self.shocks, self.degree) {
            (Shocks::Limiter, 0) => 1.0,
            (Shocks::Limiter, _) => 0.35,
            _ => 0.85 * self.max_cfl(),
        }
    }
}
