//! The explicit step. It works through the cells in blocks, so that each is read from memory once, and so that threads
//! can share a large mesh. No block depends on another, so the number of threads does not change a result.

use super::{Fluxes, conservative_update};
use crate::Model;
use crate::interface::Refusal;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use slackwater_grid::reduce::{hull, sum};
use slackwater_law::{Law, Site};

const BLOCK: usize = 512;
/// From this many cells × m² on, a step takes long enough to pay for waking the threads.
const SHARED: usize = 16_000;

/// Lets the calling thread share its steps with others, if the law allows it and the mesh is large. It is one of the
/// workers itself, or it would sleep and be woken in every step.
pub fn share_steps(model: &Model, cells: usize) -> Option<ThreadPool> {
    (model.law.shared().is_some() && cells * model.m * model.m >= SHARED)
        .then(|| ThreadPoolBuilder::new().use_current_thread().build().ok())?
}

/// The fluxes that a block's cells see on their right and on their left faces.
pub type Buffers = [Vec<f64>; 2];

/// What a step has found in the new states.
#[derive(Clone, Copy, Default)]
pub struct Findings {
    /// Not finite if one of them is not.
    pub total: f64,
    pub speed: f64,
    pub unphysical: Option<Refusal>,
}

impl Findings {
    fn and(self, later: Self) -> Self {
        let speed = hull([self.speed; 2], [later.speed; 2])[1];
        Self { total: self.total + later.total, speed, unphysical: self.unphysical.or(later.unphysical) }
    }
}

pub struct Sweep<'a> {
    k: f64,
    m: usize,
    u: &'a [f64],
    /// What the first cell sees on its left, and the last one on its right.
    boundaries: [&'a [f64]; 2],
    /// Empty without a shape, like `sources` without a source.
    sites: &'a [Site],
    inverse_volumes: &'a [f64],
    sources: &'a [f64],
    /// Whether the new states are known to be physical, and no faster than the step allows.
    bounded: bool,
}

impl<'a> Sweep<'a> {
    /// `fluxes` has evaluated the boundaries and the source.
    pub fn new(fluxes: &'a Fluxes, k: f64, u: &'a [f64], bounded: bool) -> Self {
        let (Fluxes { faces, geometry, sources, .. }, m) = (fluxes, fluxes.model.m);
        let [left, right] = faces.around_cells();
        let boundaries = [&left[..m], &right[u.len() - m..]];
        Self {
            k,
            m,
            u,
            boundaries,
            sites: &faces.sites,
            inverse_volumes: &geometry.inverse_volumes,
            sources,
            bounded,
        }
    }

    pub fn run(&self, law: &dyn Law, buffers: &mut Buffers, next: &mut [f64]) -> Findings {
        match law.shared().filter(|_| rayon::current_thread_index().is_some()) {
            Some(law) => next
                .par_chunks_mut(BLOCK * self.m)
                .enumerate()
                .with_min_len(2)
                .map_init(Buffers::default, |buffers, (index, next)| {
                    self.block(law, buffers, index * BLOCK, next)
                })
                .reduce(Findings::default, Findings::and),
            None => next
                .chunks_mut(BLOCK * self.m)
                .enumerate()
                .map(|(index, next)| self.block(law, buffers, index * BLOCK, next))
                .fold(Findings::default(), Findings::and),
        }
    }

    fn block(&self, law: &dyn Law, buffers: &mut Buffers, first: usize, next: &mut [f64]) -> Findings {
        let (&Self { k, m, u, .. }, length) = (self, next.len());
        let (own, balance) =
            (first * m..first * m + length, law.balance().filter(|_| !self.sites.is_empty()));
        let inner = own.start.max(m)..u.len().min(own.end + m);
        let (states, faces) = (
            [&u[inner.start - m..inner.end - m], &u[inner.clone()]],
            inner.start - own.start..inner.end - own.start,
        );
        let [right, left] = buffers;
        right.resize((BLOCK + 1) * m, 0.0);
        if let Some(balance) = balance {
            left.resize(right.len(), 0.0);
            balance.fluxes(
                states,
                &self.sites[inner.start / m..inner.end / m],
                [&mut right[faces.clone()], &mut left[faces]],
            );
        } else {
            law.numerical_flux(states[0], states[1], &mut right[faces]);
        }
        if own.end == u.len() {
            right[length..][..m].copy_from_slice(self.boundaries[1]);
        }
        if first == 0 {
            (if balance.is_some() { &mut *left } else { &mut *right })[..m]
                .copy_from_slice(self.boundaries[0]);
        }
        let fluxes = [&(if balance.is_some() { &*left } else { &*right })[..length], &right[m..][..length]];
        conservative_update(&self.inverse_volumes[own.clone()], k, fluxes, &u[own.clone()], next);
        for (next, source) in next.iter_mut().zip(self.sources.get(own).unwrap_or_default()) {
            *next += k * source;
        }
        let total = if self.bounded && law.is_always_finite() { 0.0 } else { sum(next) };
        if self.bounded {
            return Findings { total, ..Findings::default() };
        }
        let unphysical = law.admit(next).map(|(cell, cause)| Refusal::Unphysical(first + cell, cause));
        Findings { total, speed: law.max_speed(&[next]), unphysical }
    }
}
