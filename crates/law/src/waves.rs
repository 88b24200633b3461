//! The waves of a state.

/// The characteristic fields of a state. Row i of `right` and of `left` belongs to speed i, and left_i · right_i = 1.
#[derive(Debug, Clone, Default)]
pub struct Waves {
    pub speeds: Vec<f64>,
    pub right: Vec<f64>,
    pub left: Vec<f64>,
}

impl Waves {
    pub(crate) fn set<const M: usize>(
        &mut self,
        speeds: [f64; M],
        right: [[f64; M]; M],
        left: [[f64; M]; M],
    ) {
        for (own, given) in [
            (&mut self.speeds, &speeds[..]),
            (&mut self.right, right.as_flattened()),
            (&mut self.left, left.as_flattened()),
        ] {
            own.clear();
            own.extend_from_slice(given);
        }
    }

    /// For a depth or an area and its discharge, at the velocity `v` and the celerity `c`.
    pub(crate) fn set_of_water(&mut self, v: f64, c: f64) {
        let left = |c: f64| [0.5 - 0.5 * v / c, 0.5 / c];
        self.set([v - c, v + c], [[1.0, v - c], [1.0, v + c]], [left(-c), left(c)]);
    }

    /// Each field's speed, right vector and left vector.
    #[inline(always)]
    pub fn fields(&self) -> impl Iterator<Item = (f64, &[f64], &[f64])> {
        let m = self.speeds.len();
        self.speeds
            .iter()
            .zip(self.right.chunks(m).zip(self.left.chunks(m)))
            .map(|(&speed, (right, left))| (speed, right, left))
    }
}
