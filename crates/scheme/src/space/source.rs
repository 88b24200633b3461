//! The source at the nodes: the user's formulas, and friction.

use super::field::NodeField;
use super::layout::Space;
use super::point::Point;
use crate::semidiscrete::Stiffness;
use slackwater_data::{MAX_VARIABLES, Places};
use slackwater_grid::dense::solve;
use slackwater_grid::reduce::{max_abs, max_abs_of_each};
use slackwater_grid::{Step, vectorised, with_size};

const MAX_ITERATIONS: usize = 30;

/// The friction without its factor, and the areas or depths that it belongs to.
#[derive(Default)]
struct Resistances {
    areas: Vec<f64>,
    values: Vec<[f64; 2]>,
}

pub struct Source<'a> {
    /// Each formula that is not zero, with its variable.
    fields: Vec<(usize, NodeField<'a>)>,
    /// The factor of the friction at each node. It is empty without friction.
    factors: Vec<f64>,
    resistances: Resistances,
    scratch: Vec<f64>,
    /// S_u at each node.
    blocks: Vec<f64>,
}

impl<'a> Source<'a> {
    /// None if the model has none.
    pub fn new(space: &Space<'a>) -> Option<Self> {
        let (model, nodes) = (space.model, Places::Nodes(space.mesh, &space.basis));
        let fields = model.sources.iter().enumerate().filter(|(_, field)| !field.is_zero());
        let factors = model.friction.iter().flat_map(|friction| {
            nodes.sample(&friction.roughness).into_iter().map(|own| friction.drag.factor(own))
        });
        model.has_source().then(|| Self {
            fields: fields.map(|(variable, field)| (variable, NodeField::new(field, space))).collect(),
            factors: factors.collect(),
            resistances: Resistances::default(),
            scratch: vec![0.0; space.lengths.len()],
            blocks: vec![],
        })
    }

    pub fn load(&mut self, step: Step, degree: usize) {
        self.fields.iter_mut().for_each(|(_, field)| field.load(step, degree));
    }

    /// Finds the resistances, unless it has those of this water already.
    fn find_resistances(&mut self, space: &Space, u: &[f64]) {
        let (Some(friction), Resistances { areas, values }) = (&space.model.friction, &mut self.resistances)
        else {
            return;
        };
        if areas.iter().eq(u.iter().step_by(2)) {
            return;
        }
        areas.clear();
        areas.extend(u.iter().step_by(2));
        values.clear();
        match space.law.sections() {
            Some(sections) => values
                .extend(areas.iter().enumerate().map(|(node, &area)| sections.wetted(node, area).radius)),
            None => values.extend(areas.iter().map(|&depth| [depth, 1.0])),
        }
        vectorised!(for (value, &area) in values.iter_mut().zip(&*areas) {
            *value = friction.drag.resistance(area, *value);
        });
    }

    /// Takes over those of a source with the same cross-sections.
    pub fn adopt_resistances(&mut self, other: &Self) {
        self.resistances.areas.clone_from(&other.resistances.areas);
        self.resistances.values.clone_from(&other.resistances.values);
    }

    /// At each node, C in the friction −C q |q| and the derivative of its logarithm by the first variable.
    fn drags(&mut self, space: &Space, u: &[f64]) -> impl Iterator<Item = [f64; 2]> + use<'_, 'a> {
        self.find_resistances(space, u);
        let resistances = self.resistances.values.iter();
        self.factors
            .iter()
            .zip(resistances)
            .map(|(factor, &[resistance, slope])| [factor * resistance, slope])
    }

    fn evaluate_formulas(&mut self, space: &Space, u: &[f64], share: f64, out: &mut [f64]) {
        out.fill(0.0);
        for (variable, field) in self.fields.iter_mut().filter(|(_, field)| !field.is_off()) {
            field.set_states(space, u);
            field.values(share, &mut self.scratch);
            out[*variable..]
                .iter_mut()
                .step_by(space.model.m)
                .zip(&self.scratch)
                .for_each(|(out, value)| *out = *value);
        }
    }

    pub fn evaluate(&mut self, space: &Space, u: &[f64], share: f64, out: &mut [f64]) {
        self.evaluate_formulas(space, u, share, out);
        for (([_, out], [_, q]), [drag, _]) in
            out.as_chunks_mut().0.iter_mut().zip(u.as_chunks().0).zip(self.drags(space, u))
        {
            *out -= drag * q * q.abs();
        }
    }

    /// S_u at each node. An infinite slope, as of √u at 0, counts as none.
    pub fn linearise(&mut self, space: &Space, u: &[f64], share: f64) -> &[f64] {
        let (m, mut blocks) = (space.model.m, std::mem::take(&mut self.blocks));
        blocks.clear();
        blocks.resize(u.len() * m, 0.0);
        for (row, field) in self.fields.iter_mut().filter(|(_, field)| !field.is_off()) {
            field.set_states(space, u);
            for column in 0..m {
                if field.slopes(column, share, &mut self.scratch) {
                    let entries = blocks[*row * m + column..].iter_mut().step_by(m * m);
                    entries
                        .zip(&self.scratch)
                        .for_each(|(entry, &slope)| *entry = if slope.is_finite() { slope } else { 0.0 });
                }
            }
        }
        for ((block, [_, q]), [drag, slope]) in
            blocks.as_chunks_mut::<4>().0.iter_mut().zip(u.as_chunks().0).zip(self.drags(space, u))
        {
            block[2] -= drag * slope * q * q.abs();
            block[3] -= 2.0 * drag * q.abs();
        }
        self.blocks = blocks;
        &self.blocks
    }

    pub fn stiffness(&mut self, space: &Space, point: &Point) -> Stiffness {
        let (m, mut stiffness) = (space.model.m, Stiffness::default());
        with_size!(m, |m| for block in self.linearise(space, &point.u, point.share).chunks_exact(m * m) {
            stiffness = stiffness.and(Stiffness::of(m, block));
        });
        // Water at rest has no friction yet, but soon has that of the discharge which balances its forces.
        for ([drag, _], [_, force]) in self.drags(space, &point.u).zip(point.rate.as_chunks().0) {
            stiffness.any = stiffness.any.max(2.0 * (drag * force.abs()).sqrt());
        }
        stiffness
    }

    /// Solves (I − k S_u) x = vector or its transpose at each node, with the S_u that was found last.
    pub fn solve_linearised(&self, m: usize, k: f64, vectors: &mut [f64], is_transposed: bool) {
        with_size!(m, |m| {
            let mut matrix = [0.0; MAX_VARIABLES * MAX_VARIABLES];
            for (block, vector) in self.blocks.chunks_exact(m * m).zip(vectors.chunks_exact_mut(m)) {
                for (index, entry) in matrix[..m * m].iter_mut().enumerate() {
                    let own = if is_transposed { index % m * m + index / m } else { index };
                    *entry = f64::from(index % (m + 1) == 0) - k * block[own];
                }
                solve(&mut matrix[..m * m], vector);
            }
        });
    }

    /// Replaces the point's state u with the solution of y = u + k S(y), and sets its source. False if there is none.
    pub fn relax(&mut self, space: &Space, k: f64, point: &mut Point) -> bool {
        let (m, given, Point { u, source, share, .. }) = (space.model.m, point.u.clone(), point);
        // Friction has a closed form, which is the answer unless a formula depends on the state too.
        if !self.factors.is_empty() {
            self.evaluate_formulas(space, &given, *share, source);
            slackwater_basis::combine([(k, &source[..])], u, true);
            let drags: Vec<f64> = self.drags(space, u).map(|[drag, _]| drag).collect();
            for ([_, q], drag) in u.as_chunks_mut().0.iter_mut().zip(drags) {
                *q *= 2.0 / (1.0 + (1.0 + 4.0 * k * drag * q.abs()).sqrt());
            }
        }
        let mut is_solved =
            !self.factors.is_empty() && space.model.sources.iter().all(|field| field.is_given());
        let (mut sizes, mut changes) = (vec![0.0; m], vec![0.0; m]);
        for _ in 0..MAX_ITERATIONS {
            if is_solved {
                break;
            }
            self.evaluate(space, u, *share, source);
            source
                .iter_mut()
                .zip(given.iter().zip(&*u))
                .for_each(|(misfit, (given, own))| *misfit = given - own + k * *misfit);
            self.linearise(space, u, *share);
            self.solve_linearised(m, k, source, false);
            slackwater_basis::combine([(1.0, &source[..])], u, true);
            max_abs_of_each(u, &mut sizes);
            max_abs_of_each(source, &mut changes);
            is_solved = changes.iter().zip(&sizes).all(|(change, size)| *change <= 1e-9 * size)
                || self.factors.is_empty() && space.model.sources.iter().all(|field| field.is_linear());
        }
        // The equation itself gives a stiff source without the rounding that its formula would magnify.
        source
            .iter_mut()
            .zip(u.iter().zip(&given))
            .for_each(|(source, (own, given))| *source = (own - given) / k);
        is_solved && max_abs(u).is_finite()
    }
}
