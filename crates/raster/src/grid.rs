//! Values at the centres of equal pixels, and between them.

use slackwater_error::{Error, Result, digits};

/// Its text then has about 200 MB, in each file of a study.
const MAX_PIXELS: usize = 16_000_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Raster {
    /// The centre of the pixel with the least x and y.
    pub first: [f64; 2],
    /// The width and the height of a pixel.
    pub pixel: [f64; 2],
    /// Of its columns and of its rows.
    pub counts: [usize; 2],
    /// Row by row from the south. A hole is NaN.
    pub values: Vec<f64>,
}

impl Raster {
    /// From its rows as files have them, the northern one first.
    pub(crate) fn from_north(
        first: [f64; 2],
        pixel: [f64; 2],
        counts: [usize; 2],
        values: &[f64],
    ) -> Result<Self> {
        if !(0..2).all(|axis| first[axis].is_finite() && pixel[axis].is_finite() && pixel[axis] > 0.0) {
            return Err(Error::input("its corner must be finite, and the size of its pixels positive"));
        }
        if values.is_empty() || Some(values.len()) != counts[0].checked_mul(counts[1]) {
            let ([columns, rows], found) = (counts, values.len());
            return Err(Error::input(format!(
                "it should have {rows} rows of {columns} values, but has {found} values"
            )));
        }
        Ok(Self { first, pixel, counts, values: values.chunks(counts[0]).rev().flatten().copied().collect() })
    }

    /// The range that its pixels cover along an axis.
    pub fn extent(&self, axis: usize) -> [f64; 2] {
        [-0.5, self.counts[axis] as f64 - 0.5].map(|pixels| self.first[axis] + pixels * self.pixel[axis])
    }

    /// The part that these ranges of x and y need, with a margin. It must cover them.
    pub fn cropped(&self, bounds: [[f64; 2]; 2]) -> Result<Self> {
        const MARGIN: f64 = 2.0;
        let covers = |axis: usize| {
            let ([from, to], slack) = (self.extent(axis), 1e-6 * self.pixel[axis]);
            from - slack <= bounds[axis][0] && bounds[axis][1] <= to + slack
        };
        if !(0..2).all(covers) {
            let show = |ranges: [[f64; 2]; 2]| {
                let [[left, right], [bottom, top]] = ranges.map(|range| range.map(|end| digits(end, 9)));
                format!("x from {left} to {right} and y from {bottom} to {top}")
            };
            let (own, needed) = (show([self.extent(0), self.extent(1)]), show(bounds));
            return Err(Error::input(format!(
                "it does not cover the domain: it has {own}, and the domain {needed}"
            )));
        }
        let [columns, rows] = [0, 1].map(|axis| {
            let [from, to] = bounds[axis].map(|end| (end - self.first[axis]) / self.pixel[axis]);
            (from - MARGIN) as usize..self.counts[axis].min((to + MARGIN) as usize + 2)
        });
        if columns.len() * rows.len() > MAX_PIXELS {
            return Err(Error::input(format!(
                "it has more than the limit of {MAX_PIXELS} pixels under the domain; resample it"
            )));
        }
        Ok(Self {
            first: [(0, columns.start), (1, rows.start)]
                .map(|(axis, start)| self.first[axis] + start as f64 * self.pixel[axis]),
            pixel: self.pixel,
            counts: [columns.len(), rows.len()],
            values: self
                .values
                .chunks(self.counts[0])
                .skip(rows.start)
                .take(rows.len())
                .flat_map(|row| &row[columns.clone()])
                .copied()
                .collect(),
        })
    }

    /// The centre of the pixel with this index among the values.
    pub fn centre(&self, index: usize) -> [f64; 2] {
        let position = [index % self.counts[0], index / self.counts[0]];
        [0, 1].map(|axis| self.first[axis] + position[axis] as f64 * self.pixel[axis])
    }

    /// Bilinear between the centres, and continued so over the outer half pixels. Beside a hole only the other pixels count,
    /// so a raster that was cut out along a wall serves up to it.
    pub fn at(&self, place: [f64; 2]) -> f64 {
        let [columns, rows] = [0, 1].map(|axis| {
            let (at, last) = ((place[axis] - self.first[axis]) / self.pixel[axis], self.counts[axis] - 1);
            let before = (at as usize).min(last.saturating_sub(1));
            let share = at - before as f64;
            [(before, 1.0 - share), (last.min(before + 1), share)]
        });
        let (mut sum, mut total) = (0.0, 0.0);
        for ((column, across), (row, up)) in
            rows.into_iter().flat_map(|row| columns.map(|column| (column, row)))
        {
            let value = self.values[row * self.counts[0] + column];
            if !value.is_nan() {
                (sum, total) = (sum + across * up * value, total + across * up);
            }
        }
        sum / total
    }
}
