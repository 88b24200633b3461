//! The state at single places. On a face or a corner it is the mean of the cells that meet there.

use crate::initial::front_share;
use crate::packs::{packs, packs_mut};
use crate::space::Space;
use slackwater_basis::lagrange;
use slackwater_formula::{Expr, LANES};
use slackwater_law::plane::Y;
use slackwater_quads::Quads;
use slackwater_scheme::{Gauge, Method, Named, Place, Probing, Reading, Setup, widths};
use std::sync::Arc;

struct Probe {
    place: Place,
    cell: usize,
    /// The index, the lane and the weight of each node that counts.
    nodes: Vec<(usize, usize, f64)>,
    /// What the depth gains, so that the surface is that of the polynomials.
    lift: f64,
    state: Vec<f64>,
}

pub struct Probes<'a> {
    space: Arc<Space<'a>>,
    method: Method,
    probes: Vec<Probe>,
}

impl<'a> Probes<'a> {
    /// The places lie in the domain.
    pub fn new(space: Arc<Space<'a>>, method: Method, places: &[Place]) -> Self {
        Self::found_by(Quads::locate, space, method, places)
    }

    /// `locate` gives the cells that hold a place, with its coordinates in each.
    pub(crate) fn found_by(
        locate: impl Fn(&Quads, Place) -> Vec<(usize, [f64; 2])>,
        space: Arc<Space<'a>>,
        method: Method,
        places: &[Place],
    ) -> Self {
        let probe = |&place: &Place| {
            let (held, points, mut nodes) = (locate(space.mesh, place), &space.basis.rule.nodes, vec![]);
            for &(cell, [xi, eta]) in &held {
                let weight = |node: usize| {
                    lagrange(points, node % points.len(), xi) * lagrange(points, node / points.len(), eta)
                };
                nodes.extend((0..space.nodes).map(|node| {
                    (cell / LANES * space.nodes + node, cell % LANES, weight(node) / held.len() as f64)
                }));
            }
            let bed = |&(index, lane, weight): &(usize, usize, f64)| {
                space.beds.get(index).map_or(0.0, |bed| weight * bed[lane])
            };
            let lift = if space.basis.degree > 0 {
                nodes.iter().map(bed).sum::<f64>() - space.model.bed_at(place)
            } else {
                0.0
            };
            Probe { place, cell: held.first().map_or(0, |held| held.0), nodes, lift, state: vec![] }
        };
        Self { probes: places.iter().map(probe).collect(), space, method }
    }

    /// The bed that the state at one of the places stands on. At degree 0 it is that of the cell, so that a level surface is read as that.
    fn bed(&self, probe: usize) -> f64 {
        let Probe { nodes, lift, .. } = &self.probes[probe];
        nodes
            .iter()
            .filter_map(|&(index, lane, weight)| Some(weight * self.space.beds.get(index)?[lane]))
            .sum::<f64>()
            - lift
    }
}

impl Probing for Probes<'_> {
    fn take(&mut self, u: &[f64], _t: f64) {
        let m = self.space.model.m;
        for Probe { nodes, lift, state, .. } in &mut self.probes {
            let value = |variable: usize| {
                nodes.iter().map(|&(index, lane, weight)| weight * packs(u)[index * m + variable][lane]).sum()
            };
            *state = (0..m).map(value).collect();
            state[0] += *lift;
        }
    }

    fn state(&self, probe: usize) -> Vec<f64> {
        self.probes[probe].state.clone()
    }

    fn states(&mut self, stored: &[f64], t: f64) -> Vec<f64> {
        let mut u = self.space.zeros();
        self.space.to_nodes(stored, &mut u);
        self.take(&u, t);
        self.probes.iter().flat_map(|probe| &probe.state).copied().collect()
    }

    fn read(&self, probe: usize, gauge: &Gauge, times: &[f64], states: &[f64]) -> Reading {
        let (Space { model, mesh, .. }, cell) = (&*self.space, self.probes[probe].cell);
        let own: Vec<f64> =
            states.chunks_exact(model.m).skip(probe).step_by(self.probes.len()).flatten().copied().collect();
        let width =
            front_share(&self.space, self.method, cell) * mesh.centres[cell].signed_area().abs().sqrt();
        gauge.read((None, self.bed(probe)), times, &own, widths::SMOOTHING * width / model.front_speed())
    }

    fn transposed(&self, probe: usize, weights: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for &(index, lane, share) in &self.probes[probe].nodes {
            packs_mut(out)[index * weights.len()..]
                .iter_mut()
                .zip(weights)
                .for_each(|(out, weight)| out[lane] += share * weight);
        }
    }

    fn cell(&self, probe: usize) -> usize {
        self.probes[probe].cell
    }

    fn value(&self, probe: usize, formula: &Expr, state: &[f64]) -> f64 {
        let [x, y] = self.probes[probe].place;
        let mut named = Named::new(None, [x, 0.0, self.bed(probe)], state, &[]);
        named.values[Y] = y;
        formula.at(&named.values)
    }
}
