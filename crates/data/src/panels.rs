//! Composite Gauss rules.

/// Nodes and weights on [0, 1].
pub type Gauss = [(f64, f64)];

pub const GAUSS_1: &Gauss = &[(0.5, 1.0)];
pub const GAUSS_2: &Gauss = &[(0.211_324_865_405_187_13, 0.5), (0.788_675_134_594_812_9, 0.5)];
pub const GAUSS_3: &Gauss =
    &[(0.112_701_665_379_258_31, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];
pub const GAUSS_4: &Gauss = &[
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_92),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_05),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_05),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_92),
];

/// The points at which a quadrature must cut its interval.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Panels {
    breaks: Vec<f64>,
}

impl Panels {
    pub fn new(breaks: impl IntoIterator<Item = f64>) -> Self {
        let mut breaks: Vec<f64> = breaks.into_iter().collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        Self { breaks }
    }

    pub fn union<'a>(all: impl IntoIterator<Item = &'a Panels>) -> Self {
        Self::new(all.into_iter().flat_map(|panels| panels.breaks.iter().copied()))
    }

    pub fn breaks(&self) -> &[f64] {
        &self.breaks
    }

    /// The pieces of [a, b]. A break that misses an end by rounding alone cuts off no sliver.
    pub fn pieces(&self, a: f64, b: f64) -> impl Iterator<Item = [f64; 2]> {
        let rounding = 4.0 * f64::EPSILON * a.abs().max(b.abs());
        let first = self.breaks.partition_point(|&point| point <= a + rounding);
        let inner = self.breaks[first..].iter().copied().take_while(move |&point| point < b - rounding);
        inner.chain([b]).scan(a, |start, end| Some([std::mem::replace(start, end), end]))
    }

    /// The nodes and weights of the mean over [a, b].
    pub fn rule(&self, a: f64, b: f64, gauss: &'static Gauss) -> impl Iterator<Item = (f64, f64)> {
        self.pieces(a, b).flat_map(move |[start, end]| {
            let (length, share) = (end - start, (end - start) / (b - a));
            gauss.iter().map(move |(node, weight)| (start + node * length, weight * share))
        })
    }
}
