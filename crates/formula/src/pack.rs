//! Arithmetic on numbers in packs of eight, which the compiler turns into vector instructions.

/// One number at each of eight points.
pub const LANES: usize = 8;
pub type Pack = [f64; LANES];

pub const ZERO: Pack = [0.0; LANES];

#[inline(always)]
pub fn each(lane: impl Fn(usize) -> f64) -> Pack {
    let mut pack = ZERO;
    for (index, value) in pack.iter_mut().enumerate() {
        *value = lane(index);
    }
    pack
}

/// a + b c.
#[inline(always)]
pub fn plus_product(a: Pack, b: Pack, c: Pack) -> Pack {
    each(
        #[inline(always)]
        |lane| a[lane] + b[lane] * c[lane],
    )
}

#[inline(always)]
pub fn product(a: Pack, b: Pack) -> Pack {
    each(
        #[inline(always)]
        |lane| a[lane] * b[lane],
    )
}

/// a + factor × b.
#[inline(always)]
pub fn plus(a: Pack, factor: f64, b: Pack) -> Pack {
    plus_product(a, [factor; LANES], b)
}

#[inline(always)]
pub fn times(factor: f64, a: Pack) -> Pack {
    product([factor; LANES], a)
}
