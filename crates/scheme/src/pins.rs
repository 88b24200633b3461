//! The places at which a mesh should have faces.

use crate::model::Model;
use slackwater_error::Result;
use slackwater_grid::Mesh;

/// A coefficient jumps from this share of its spread on.
const JUMP: f64 = 1e-4;
/// A station gets no face if that would leave a cell of less than this share of the mean distance between stations.
const CROWDED: f64 = 0.1;

impl Model {
    fn inner(&self, mut places: Vec<f64>) -> Vec<f64> {
        let (slack, [left, right]) = (1e-9 * (self.domain[1] - self.domain[0]), self.domain);
        places.retain(|&place| left + slack < place && place < right - slack);
        places.sort_by(f64::total_cmp);
        places.dedup_by(|next, last| *next - *last <= slack);
        places
    }

    /// Where a coefficient jumps and the state with it, and where a gauge makes the dual jump. No mesh resolves the
    /// problem without faces there.
    pub fn required_faces(&self) -> Vec<f64> {
        let jumps =
            self.law.coefficients().into_iter().flat_map(|coefficient| coefficient.jumps_beyond(JUMP));
        self.inner(jumps.chain(self.gauges().map(|(_, gauge)| gauge.place[0])).collect())
    }

    /// The places of a channel's sections.
    pub fn stations(&self) -> Vec<f64> {
        self.inner(
            self.law
                .sections()
                .map_or(vec![], |sections| sections.stations().iter().map(|[x, _]| *x).collect()),
        )
    }

    /// The required faces, and those on which the flow has a kink: at stations, and where the roughness jumps.
    pub fn pins(&self) -> Vec<f64> {
        let of_friction = self.friction.iter().flat_map(|friction| friction.roughness.jumps_beyond(JUMP));
        let (mut pins, wanted) =
            (self.required_faces(), self.inner(of_friction.chain(self.stations()).collect()));
        let least = CROWDED * (self.domain[1] - self.domain[0]) / wanted.len().max(20) as f64;
        for place in wanted {
            if pins.iter().chain(&self.domain).all(|pin| (pin - place).abs() > least) {
                pins.push(place);
            }
        }
        self.inner(pins)
    }

    /// Cells that are as equal as the pins allow.
    pub fn mesh(&self, cells: usize) -> Result<Mesh> {
        let pins =
            Some(self.pins()).filter(|pins| pins.len() < cells).unwrap_or_else(|| self.required_faces());
        Mesh::pinned(self.domain, cells, &pins)
    }
}
