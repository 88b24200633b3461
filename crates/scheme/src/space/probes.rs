//! The state at single places, and its derivative by the state at the nodes.
//!
//! On a face each wave is taken from the side that it comes from. That value is as accurate as a goal, of order 2p + 1.

use super::initial::front_widths;
use super::layout::Space;
use super::point::{Point, add_blocks};
use super::residual::Residual;
use super::widths;
use crate::flow::Probing;
use crate::gauge::Reading;
use crate::goal::Gauge;
use crate::method::Method;
use crate::model::{Boundary, Model};
use crate::named::Named;
use crate::setup::Setup;
use slackwater_basis::lagrange;
use slackwater_formula::Expr;
use slackwater_grid::dense::set_identity;
use slackwater_grid::{Mesh, Step};
use slackwater_law::Waves;

pub struct Probes<'a> {
    residual: Residual<'a>,
    point: Point,
    places: Vec<f64>,
}

impl<'a> Probes<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh, method: Method, places: Vec<f64>) -> Self {
        Self::with(Residual::new(model, mesh, method, method.degree), places)
    }

    pub fn with(residual: Residual<'a>, places: Vec<f64>) -> Self {
        Self { point: Point::new(&residual.space), residual, places }
    }

    pub fn space(&self) -> &Space<'a> {
        &self.residual.space
    }

    /// The time over which a peak at one of the places is smoothed. It is 0 unless fronts have a width.
    fn smoothing(&self, probe: usize) -> f64 {
        let (space, of_fronts) = (self.space(), front_widths(self.space(), self.residual.method));
        let width = of_fronts.get(space.mesh.cell_at(self.places[probe]));
        width.map_or(0.0, |width| widths::SMOOTHING * width / space.model.front_speed())
    }

    /// The traces on a face, each brought to the bed there.
    fn traces(&self, face: usize) -> [Vec<f64>; 2] {
        let (space, m) = (self.space(), self.space().model.m);
        [0, 1].map(|side| {
            let mut state = self.point.on_faces[side][face * m..][..m].to_vec();
            if let Some(site) = space.sites.get(face).filter(|_| space.basis.degree > 0) {
                let width = self.point.surface.face_widths[side].get(face).unwrap_or(&1.0);
                state[0] += space.lift() * width * (site[2 * side] - site[1]);
            }
            state
        })
    }

    /// The matrices that pick the waves from the left and from the right trace.
    fn upwind(&self, face: usize, [left, right]: &[Vec<f64>; 2]) -> [Vec<f64>; 2] {
        let (Space { model, mesh, face_law, .. }, m) = (self.space(), left.len());
        let (mut from_left, mut from_right, mut waves) =
            (vec![0.0; m * m], vec![0.0; m * m], Waves::default());
        let mean: Vec<f64> = left.iter().zip(right).map(|(left, right)| 0.5 * (left + right)).collect();
        face_law.waves_at(face, &mean, &mut waves);
        // Only the inside counts where the boundary has no state of its own.
        let is_bare = |side: &usize| {
            face == side * mesh.cells()
                && (matches!(model.boundaries[*side], Boundary::Outflow)
                    || self.point.outsides[*side].is_closed)
        };
        let bare = (0..2).find(is_bare);
        for (speed, right, left) in waves.fields() {
            let share =
                bare.map_or(if speed == 0.0 { 0.5 } else { f64::from(speed > 0.0) }, |side| side as f64);
            from_left
                .iter_mut()
                .enumerate()
                .for_each(|(entry, sum)| *sum += share * right[entry / m] * left[entry % m]);
        }
        set_identity(&mut from_right);
        from_right.iter_mut().zip(&from_left).for_each(|(entry, other)| *entry -= other);
        [from_left, from_right]
    }

    /// The entry and the weight of each node of the cell that holds a place.
    fn within(&self, x: f64) -> impl Iterator<Item = (usize, f64)> {
        let Space { mesh, basis, .. } = self.space();
        let cell = mesh.cell_at(x);
        let xi = 2.0 * (x - mesh.centre(cell)) * mesh.inverse_widths()[cell];
        (0..basis.nodes())
            .map(move |node| (node * mesh.cells() + cell, lagrange(&basis.rule.nodes, node, xi)))
    }

    /// The state within a cell, and the width of its surface.
    fn state_within(&self, x: f64) -> (Vec<f64>, f64) {
        let (space, Point { u, surface, .. }) = (self.space(), &self.point);
        let (m, carried) = (space.model.m, if surface.depths.is_empty() { u } else { &surface.depths });
        let mut state: Vec<f64> = (0..m)
            .map(|i| self.within(x).map(|(node, weight)| weight * carried[node * m + i]).sum())
            .collect();
        if space.lift() != 0.0 && space.basis.degree > 0 {
            state[0] += self.within(x).map(|(node, weight)| weight * space.shapes[node]).sum::<f64>()
                - space.model.shape_at(x);
        }
        let [first, width] =
            space.model.law_at(x).sections().map_or([state[0], 1.0], |sections| sections.area(0, state[0]));
        state[0] = first;
        (state, width)
    }
}

impl Probing for Probes<'_> {
    fn take(&mut self, u: &[f64], t: f64) {
        let model = self.space().model;
        let start = t.min((1.0 - 1e-9) * model.end_time);
        let instant = Step { start, end: start + 1e-9 * model.end_time, ..Step::ANY };
        self.residual.ends.iter_mut().for_each(|end| end.load(model, instant, 0));
        self.point.u.copy_from_slice(u);
        self.residual.find_traces(&mut self.point);
    }

    fn state(&self, probe: usize) -> Vec<f64> {
        let Some(face) = self.space().mesh.face_at(self.places[probe]) else {
            return self.state_within(self.places[probe]).0;
        };
        let traces = self.traces(face);
        let (m, [from_left, _], [left, mut state]) = (traces[0].len(), self.upwind(face, &traces), traces);
        let jump: Vec<f64> = left.iter().zip(&state).map(|(left, right)| left - right).collect();
        add_blocks::<false>(m, &from_left, &jump, &mut state);
        state
    }

    fn states(&mut self, stored: &[f64], t: f64) -> Vec<f64> {
        self.take(&self.space().nodal(stored), t);
        (0..self.places.len()).flat_map(|probe| self.state(probe)).collect()
    }

    fn read(&self, probe: usize, gauge: &Gauge, times: &[f64], states: &[f64]) -> Reading {
        let (model, x) = (self.space().model, self.places[probe]);
        let own = states.chunks_exact(model.m).skip(probe).step_by(self.places.len());
        let (law, own): (_, Vec<f64>) = (model.law_at(x), own.flatten().copied().collect());
        gauge.read((law.sections(), model.shape_at(x)), times, &own, self.smoothing(probe))
    }

    fn transposed(&self, probe: usize, weights: &[f64], out: &mut [f64]) {
        let (space, m, x) = (self.space(), weights.len(), self.places[probe]);
        if let Some(face) = space.mesh.face_at(x) {
            let mut on_traces = [0, 1].map(|_| vec![0.0; space.row + m]);
            for (picked, on_traces) in self.upwind(face, &self.traces(face)).iter().zip(&mut on_traces) {
                add_blocks::<true>(m, picked, weights, &mut on_traces[face * m..][..m]);
            }
            self.residual.trace_transposed(&self.point, &mut on_traces, out);
        } else {
            let width = self.state_within(x).1;
            out.fill(0.0);
            for ((node, weight), i) in self.within(x).flat_map(|node| std::iter::repeat(node).zip(0..m)) {
                out[node * m + i] = weight * weights[i] * if i == 0 { width } else { 1.0 };
            }
        }
        space.scale_by_widths(out, &self.point.surface.widths, -1);
    }

    fn cell(&self, probe: usize) -> usize {
        self.space().mesh.cell_at(self.places[probe])
    }

    fn value(&self, probe: usize, formula: &Expr, state: &[f64]) -> f64 {
        let (model, x) = (self.space().model, self.places[probe]);
        formula.at(&Named::new(model.law_at(x).sections(), [x, 0.0, model.shape_at(x)], state, &[]).values)
    }
}
