//! The cross-section of a channel, as functions of the depth above its lowest point.

use crate::real::Real;

/// A flat bank would make the wetted perimeter jump. So it counts as rising by this share of the section's height.
const LEAST_RISE: f64 = 2e-3;

/// From its own depth up to that of the next band, the width and the perimeter grow linearly.
#[derive(Debug, Clone, Copy, Default)]
struct Band {
    depth: f64,
    area: f64,
    /// ∫ area d(depth), which is the pressure force over gravity.
    moment: f64,
    width: f64,
    widening: f64,
    perimeter: f64,
    lengthening: f64,
}

impl Band {
    fn continued_to(self, depth: f64) -> Self {
        let rise = depth - self.depth;
        let Filled { area, width, moment } = self.filled(rise);
        Self { depth, area, moment, width, perimeter: self.perimeter + self.lengthening * rise, ..self }
    }

    #[inline(always)]
    fn filled<R: Real>(self, rise: R) -> Filled<R> {
        Filled {
            area: (rise * (0.5 * self.widening) + self.width) * rise + self.area,
            width: rise * self.widening + self.width,
            moment: ((rise * (self.widening / 6.0) + 0.5 * self.width) * rise + self.area) * rise
                + self.moment,
        }
    }
}

/// A section with water up to some depth.
#[derive(Clone, Copy)]
pub struct Filled<R> {
    pub area: R,
    /// That of the surface.
    pub width: R,
    pub moment: R,
}

/// A section that holds some area of water.
#[derive(Debug, Clone, Copy)]
pub struct Wetted {
    pub depth: f64,
    /// That of the surface. It is never zero.
    pub width: f64,
    /// The hydraulic radius, and its derivative by the area.
    pub radius: [f64; 2],
}

/// The least width of a surface, so that a dry V has finite derivatives.
pub const NARROWEST: f64 = 1e-8;

#[derive(Debug, Clone)]
pub struct Section(Vec<Band>);

impl Section {
    /// Each side runs `side_slope` across for each unit of height.
    pub fn trapezoid(width: f64, side_slope: f64) -> Self {
        let (widening, lengthening) = (2.0 * side_slope, 2.0 * side_slope.hypot(1.0));
        Self(vec![Band { width, widening, perimeter: width, lengthening, ..Band::default() }])
    }

    /// From the offsets and heights of its points, from one bank to the other. Walls rise from the two ends.
    pub fn surveyed(points: &[[f64; 2]]) -> Self {
        let least_rise = LEAST_RISE * points.iter().map(|[_, height]| *height).fold(0.0, f64::max);
        // Each piece of the outline has its lowest and its highest depth, its run across and its length.
        let piece = |pair: &[[f64; 2]]| {
            let (run, low, high) =
                (pair[1][0] - pair[0][0], pair[0][1].min(pair[1][1]), pair[0][1].max(pair[1][1]));
            let spread = (0.5 * (least_rise - (high - low))).clamp(0.0, low);
            [low - spread, high + spread, run, run.hypot(high - low)]
        };
        let pieces: Vec<[f64; 4]> = points.windows(2).map(piece).collect();
        let walls = [points[0][1], points[points.len() - 1][1]];
        let mut depths: Vec<f64> =
            pieces.iter().flat_map(|&[low, high, ..]| [low, high]).chain(walls).collect();
        depths.sort_by(f64::total_cmp);
        depths.dedup();
        let mut bands: Vec<Band> = vec![];
        for depth in depths {
            let Band { area, moment, .. } =
                bands.last().map_or(Band::default(), |below| below.continued_to(depth));
            let mut band = Band { depth, area, moment, ..Band::default() };
            for &[low, high, run, length] in pieces.iter().filter(|[low, ..]| *low <= depth) {
                let (share, growth) = if depth < high {
                    ((depth - low) / (high - low), (high - low).recip())
                } else {
                    (1.0, 0.0)
                };
                band.width += share * run;
                band.widening += growth * run;
                band.perimeter += share * length;
                band.lengthening += growth * length;
            }
            for foot in walls.into_iter().filter(|&foot| foot <= depth) {
                band.perimeter += depth - foot;
                band.lengthening += 1.0;
            }
            bands.push(band);
        }
        Self(bands)
    }

    /// The section after this share of the way to another one. At each depth its width and perimeter change linearly.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let mut depths: Vec<f64> = self.0.iter().chain(&other.0).map(|band| band.depth).collect();
        depths.sort_by(f64::total_cmp);
        depths.dedup();
        let band = |depth: f64| {
            let [from, to] = [self, other].map(|section| section.band_at(depth).continued_to(depth));
            let mix = |of: fn(&Band) -> f64| of(&from) + share * (of(&to) - of(&from));
            Band {
                depth,
                area: mix(|band| band.area),
                moment: mix(|band| band.moment),
                width: mix(|band| band.width),
                widening: mix(|band| band.widening),
                perimeter: mix(|band| band.perimeter),
                lengthening: mix(|band| band.lengthening),
            }
        };
        Self(depths.into_iter().map(band).collect())
    }

    #[inline(always)]
    fn band_at(&self, depth: f64) -> Band {
        self.0[self.0.partition_point(|band| band.depth <= depth).max(1) - 1]
    }

    /// At a depth that is not negative.
    #[inline(always)]
    pub fn filled_to<R: Real>(&self, depth: R) -> Filled<R> {
        let band = self.band_at(depth.value());
        band.filled(depth - band.depth)
    }

    /// The band that holds the surface of an area, and the height of that surface in it.
    #[inline(always)]
    fn rise<R: Real>(&self, area: R) -> (Band, R) {
        let band = self.0[self.0.partition_point(|band| band.area <= area.value()).max(1) - 1];
        let more = area - band.area;
        let width = (more * (2.0 * band.widening) + band.width * band.width).greater(0.0).root();
        (band, more * 2.0 / (width + band.width).greater(NARROWEST))
    }

    /// An area below zero has the depth of its mirror image.
    #[inline(always)]
    pub fn depth<R: Real>(&self, area: R) -> R {
        let (band, rise) = self.rise(area.magnitude());
        (rise + band.depth) * area.value().signum()
    }

    #[inline]
    pub fn wetted(&self, area: f64) -> Wetted {
        let (band, rise) = self.rise(area.abs());
        let width = (band.width + band.widening * rise).max(NARROWEST);
        let inverse = (band.perimeter + band.lengthening * rise).max(NARROWEST).recip();
        let radius = area.abs() * inverse;
        Wetted {
            depth: (rise + band.depth).copysign(area),
            width,
            radius: [radius, inverse * (1.0 - radius * band.lengthening / width)],
        }
    }
}
