//! The friction of a bed. With the wetted area A and the hydraulic radius R, the discharge Q loses c Q |Q| / (A R^e) per
//! unit of time. In shallow water A and R are both the depth.

use crate::hydrostatic::DRY;
use crate::kind::{Reading, gravity};
use slackwater_data::Profile;
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Formula {
    /// c = g n², and e = 4/3.
    Manning,
    /// c = g / C², and e = 1.
    Chezy,
    /// c = f / 8, and e = 1.
    Darcy,
}

const FORMULAS: [(&str, Formula); 3] =
    [("manning", Formula::Manning), ("chezy", Formula::Chezy), ("darcy", Formula::Darcy)];

/// A law of friction, for any roughness.
#[derive(Debug, Clone, Copy)]
pub struct Drag {
    formula: Formula,
    gravity: f64,
}

#[derive(Debug, Clone)]
pub struct Friction {
    pub drag: Drag,
    /// n, C or f.
    pub roughness: Profile,
}

impl Friction {
    pub const KEYS: [&str; 3] = [FORMULAS[0].0, FORMULAS[1].0, FORMULAS[2].0];

    pub(crate) fn is_given(equation: &Entry) -> bool {
        Self::KEYS
            .map(|key| equation.get(key))
            .iter()
            .any(|entry| entry.value.is_some() && entry.number() != Ok(0.0))
    }

    pub fn read(reading: &Reading) -> Result<Option<Self>> {
        let found =
            Drag::read(&reading.equation, |entry| (reading.quantity)(entry).map(|own| (own.range(), own)))?;
        Ok(found.map(|(drag, roughness)| Self { drag, roughness }))
    }
}

impl Drag {
    /// With the roughness, which `quantity` reads and gives the range of. None if the bed is smooth.
    pub fn read<Q>(
        equation: &Entry,
        quantity: impl Fn(&Entry) -> Result<([f64; 2], Q)>,
    ) -> Result<Option<(Self, Q)>> {
        let gravity = gravity(equation)?;
        let mut given = FORMULAS.into_iter().map(|(key, formula)| (equation.get(key), formula));
        let is_given = |(entry, _): &(Entry, Formula)| entry.value.is_some();
        let Some((entry, formula)) = given.find(is_given) else { return Ok(None) };
        if let Some((second, _)) = given.find(is_given) {
            return Err(second.error("give only one of `manning`, `chezy` and `darcy`"));
        }
        let ([least, most], roughness) = quantity(&entry)?;
        if least < 0.0 || least == 0.0 && formula == Formula::Chezy {
            let demand = if formula == Formula::Chezy { "must be positive" } else { "must not be negative" };
            return Err(entry.error(format!("the roughness {demand}, but falls to {}", brief(least))));
        }
        Ok((most > 0.0).then_some((Self { formula, gravity }, roughness)))
    }

    /// The discharge at which friction balances a slope.
    pub fn normal_discharge(&self, roughness: f64, slope: f64, area: f64, radius: f64) -> f64 {
        let drag = self.factor(roughness) * self.resistance(area, [radius, 0.0])[0];
        (self.gravity * area.max(0.0) * slope / drag).sqrt()
    }

    /// c.
    pub fn factor(&self, roughness: f64) -> f64 {
        match self.formula {
            Formula::Manning => self.gravity * roughness * roughness,
            Formula::Chezy => self.gravity / (roughness * roughness),
            Formula::Darcy => 0.125 * roughness,
        }
    }

    /// 1 / (A R^e), and the derivative of its logarithm by A, from A, R and dR/dA. It stays finite on a dry bed.
    #[inline(always)]
    pub fn resistance(&self, area: f64, [radius, by_area]: [f64; 2]) -> [f64; 2] {
        let [of_area, of_radius] = [area.abs().max(DRY).recip(), radius.abs().max(DRY).recip()];
        let (power, exponent) = match self.formula {
            Formula::Manning => (of_radius * inverse_cube_root(radius.abs().max(DRY)), 4.0 / 3.0),
            _ => (of_radius, 1.0),
        };
        let slope = if area.abs() > DRY { of_area + exponent * of_radius * by_area } else { 0.0 };
        [of_area * power, -area.signum() * slope]
    }
}

/// Of a positive number. The library's roots took a third of a river's time, and no loop over them has vector instructions.
#[inline(always)]
fn inverse_cube_root(x: f64) -> f64 {
    // A third of the exponent is right to 4%, and each step of Newton's method squares that.
    let mut root = f64::from_bits(u64::from(0x553E_F0FF - (x.to_bits() >> 32) as u32 / 3) << 32);
    for _ in 0..4 {
        root += root * (1.0 - x * root * root * root) * (1.0 / 3.0);
    }
    root
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_inverse_cube_root_is_right_to_rounding() {
        for x in (-3000..3000).map(|power| 1.0123f64.powi(power)) {
            assert!((super::inverse_cube_root(x) * x.cbrt() - 1.0).abs() <= 3.0 * f64::EPSILON, "{x}");
        }
    }
}
