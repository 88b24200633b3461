//! The features of a profile that a grid must respect: pulses, jumps and waves.

use crate::profile::Profile;
use crate::resolve::inner_ends;
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, hull};

/// An excursion that the means do not show counts as hidden from this share of the profile's spread.
const HIDDEN: f64 = 0.25;
/// A jump counts from this share of the spread, so that a table of many small steps has none.
const JUMP: f64 = 0.1;
/// Among a million values of noise, none strays from the mean by this many standard deviations.
const BEYOND_NOISE: f64 = 6.0;

/// The stretch from a crest to the next trough, or back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Swing {
    pub start: f64,
    pub length: f64,
    pub range: [f64; 2],
}

impl Profile {
    /// The intervals between `points` that hide a pulse: in them the profile goes well beyond the means of
    /// the interval and its neighbours. A jump or a steep ramp is not hidden, and nor is noise.
    pub fn hidden_by(&self, points: &[f64]) -> Vec<usize> {
        let margin = (HIDDEN * self.spread()).max(BEYOND_NOISE * self.noise());
        if margin <= 1e-12 * self.range()[1].abs() {
            return vec![];
        }
        let (means, ranges): (Vec<f64>, Vec<_>) =
            points.windows(2).map(|pair| self.outline(pair[0], pair[1])).unzip();
        let hides = |&i: &usize| {
            let around = &means[i.saturating_sub(1)..means.len().min(i + 2)];
            let shown = around.iter().fold(EMPTY, |shown, &mean| hull(shown, [mean; 2]));
            ranges[i][0] < shown[0] - margin || ranges[i][1] > shown[1] + margin
        };
        (0..means.len()).filter(hides).collect()
    }

    /// The least number of equal intervals, `start` times a power of two, that hides no pulse.
    pub fn intervals_needed(&self, [a, b]: [f64; 2], start: usize, most: usize) -> Option<usize> {
        let counts = std::iter::successors(Some(start), |count| Some(2 * count));
        let resolves = |&count: &usize| self.hidden_by(&divide(a, b, count).collect::<Vec<_>>()).is_empty();
        counts.take_while(|&count| count <= most).find(resolves)
    }

    /// The values just inside the two ends of an interval.
    pub fn at_ends(&self, interval: [f64; 2]) -> [f64; 2] {
        inner_ends(interval).map(|end| self.at(end))
    }

    /// The places of the large jumps.
    pub fn jumps(&self) -> Vec<f64> {
        self.jumps_beyond(JUMP)
    }

    /// The places of the jumps that exceed this share of the spread.
    pub fn jumps_beyond(&self, share: f64) -> Vec<f64> {
        let least = (share * self.spread()).max(2.0 * BEYOND_NOISE * self.noise());
        let breaks = self.coarse_panels().breaks();
        if let (Some(table), &[first, .., last]) = (self.long_table(), breaks) {
            let jumps = table.jumps().filter(|&(place, size)| size > least && first < place && place < last);
            return jumps.map(|(place, _)| place).collect();
        }
        let jumps = |around: &&[f64]| {
            let [before, after] = [0, 1].map(|i| self.at_ends([around[i], around[i + 1]]));
            (after[0] - before[1]).abs() > least
        };
        breaks.windows(3).filter(jumps).map(|around| around[1]).collect()
    }

    /// Places and values between which the profile is monotone.
    pub fn corners(&self) -> Vec<[f64; 2]> {
        let [first, .., last] = *self.coarse_panels().breaks() else { return vec![] };
        let at = |x: f64| [x, self.at(x)];
        match self.long_table() {
            Some(table) => {
                let inner = table.intervals_touching([first, last]);
                [&[at(first)], &table.rows()[inner.start + 1..inner.end], &[at(last)]].concat()
            }
            None => self.panels().pieces(first, last).flat_map(inner_ends).map(at).collect(),
        }
    }

    /// The swings between the turning points. A profile that is `periodic` also swings across its ends. Those of
    /// its noise count only `with_noise`.
    pub fn swings(&self, periodic: bool, with_noise: bool) -> Vec<Swing> {
        let ([first, .., last], corners) = (self.coarse_panels().breaks(), self.corners()) else {
            return vec![];
        };
        let (first, last) = (*first, *last);
        let rounds = (0..=u8::from(periodic)).map(|round| f64::from(round) * (last - first));
        let samples = rounds.flat_map(|shift| corners.iter().map(move |&[x, value]| (x + shift, value)));
        let rounding = 1e-9 * self.spread();
        let least_turn = if with_noise { rounding } else { rounding.max(2.0 * BEYOND_NOISE * self.noise()) };
        let (mut turns, mut extreme, mut direction) = (vec![], None::<(f64, f64)>, 0.0);
        for sample in samples {
            let last = *extreme.get_or_insert(sample);
            let change = sample.1 - last.1;
            if change.abs() > if change * direction > 0.0 { rounding } else { least_turn } {
                if change * direction < 0.0 {
                    turns.push(last);
                }
                (extreme, direction) = (Some(sample), change);
            }
        }
        let own = turns.windows(2).filter(|pair| pair[0].0 < last);
        own.map(|pair| Swing {
            start: pair[0].0,
            length: pair[1].0 - pair[0].0,
            range: hull([pair[0].1; 2], [pair[1].1; 2]),
        })
        .collect()
    }
}
