//! The features of a profile that a grid must respect: pulses, jumps and waves.

use crate::resolve::inner_ends;
use crate::{Profile, Summary};
use slackwater_grid::divide;
use slackwater_grid::reduce::{EMPTY, hull};

/// An excursion that the means do not show counts as hidden from this share of the profile's spread.
const HIDDEN: f64 = 0.25;
/// A jump counts from this share of the spread, so that a table of many small steps has none.
const JUMP: f64 = 0.1;

/// The stretch from a crest to the next trough, or back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Swing {
    pub start: f64,
    pub length: f64,
    pub range: [f64; 2],
}

impl Profile {
    /// The intervals between `points` that hide a pulse: in them the profile goes well beyond the means of
    /// the interval and its neighbours. A jump or a steep ramp is not hidden.
    pub fn hidden_by(&self, points: &[f64]) -> Vec<usize> {
        let margin = HIDDEN * self.spread();
        if margin <= 1e-12 * self.range()[1].abs() {
            return vec![];
        }
        let all: Vec<Summary> = points.windows(2).map(|pair| self.summary(pair[0], pair[1], 0)).collect();
        let hides = |&i: &usize| {
            let around = &all[i.saturating_sub(1)..all.len().min(i + 2)];
            let shown = around.iter().fold(EMPTY, |shown, summary| hull(shown, [summary.mean; 2]));
            all[i].range[0] < shown[0] - margin || all[i].range[1] > shown[1] + margin
        };
        (0..all.len()).filter(hides).collect()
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
    pub fn jumps(&self) -> impl Iterator<Item = f64> {
        let jumps = |around: &&[f64]| {
            let [before, after] = [0, 1].map(|i| self.at_ends([around[i], around[i + 1]]));
            (after[0] - before[1]).abs() > JUMP * self.spread()
        };
        self.panels().breaks().windows(3).filter(jumps).map(|around| around[1])
    }

    /// The swings between the turning points. A profile that is `periodic` also swings across its ends.
    pub fn swings(&self, periodic: bool) -> Vec<Swing> {
        let [first, .., last] = *self.panels().breaks() else { return vec![] };
        let rounds = (0..=u8::from(periodic)).map(|round| f64::from(round) * (last - first));
        let samples = rounds.flat_map(|shift| {
            let places = self.panels().pieces(first, last).flat_map(inner_ends);
            places.map(move |x| (x + shift, self.at(x)))
        });
        let (mut turns, mut before, mut direction) = (vec![], None::<(f64, f64)>, 0.0);
        for sample in samples {
            let last = *before.get_or_insert(sample);
            let change = sample.1 - last.1;
            if change.abs() > 1e-9 * self.spread() {
                if change * direction < 0.0 {
                    turns.push(last);
                }
                (before, direction) = (Some(sample), change);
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
