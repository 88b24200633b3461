//! The states beyond the boundaries.

use crate::field::{Placed, Sites};
use crate::model::{Boundary, Demand};
use crate::packs::{ZERO, each};
use crate::quadrature::Quadrature;
use crate::space::{Edge, Space};
use slackwater_data::MAX_VARIABLES;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::Step;
use slackwater_law::Condition;
use slackwater_law::plane::Border;
use slackwater_scheme::continued_curve;
use std::ops::Range;

/// One boundary of a mesh, with its data on the loaded step.
#[derive(Clone)]
pub struct End<'a> {
    index: usize,
    /// Its packs, counted from the first one of all boundaries.
    pub packs: Range<usize>,
    places: Vec<Pack>,
    beds: Vec<Pack>,
    /// The bed that the inside state stands on at each point.
    inner_beds: Vec<f64>,
    /// For the normal depth, the roughness and the fall of the bed at each point.
    outfalls: Vec<[f64; 2]>,
    values: Vec<Placed<'a>>,
}

/// Whether water comes to an open end with its depth, and not with the level of its surface. It does where it starts as a
/// sheet that follows the bed, so that this stays uniform, as a lake stays at rest.
fn keeps_depth(space: &Space, edge: &Edge) -> bool {
    let (model, centre) = (space.model, space.mesh.centres[edge.node.cell].place);
    let places = [0, 1].map(|axis| {
        [1e-6, 1e-2].map(|share| edge.place[axis] + share * (centre[axis] - edge.place[axis])).to_vec()
    });
    let (states, beds) = (model.initial_states_on(&places), model.beds_on(&places));
    let deepening = states[model.m] - states[0];
    (deepening + beds[1] - beds[0]).abs() > deepening.abs() && (model.friction.is_some() || states[0] > 0.0)
}

/// The roughness at a point of a boundary, and the slope by which the bed falls towards it across its cell.
fn outfall(space: &Space, Edge { node, place, normal, .. }: &Edge) -> [f64; 2] {
    let (model, width) = (space.model, space.mesh.centres[node.cell].signed_area().abs().sqrt());
    let near =
        model.bed.as_ref().and_then(|bed| bed.raster.as_ref()).map_or(1e-3 * width, |raster| raster.pixel[0]);
    let bed = |distance: f64| model.bed_at([0, 1].map(|axis| place[axis] - distance * normal[axis]));
    let roughness = model.friction.as_ref().map_or(0.0, |(_, roughness)| roughness.at(*place));
    [roughness, (4.0 * bed(near) - 3.0 * bed(0.0) - bed(2.0 * near)) / (2.0 * near)]
}

impl<'a> End<'a> {
    pub fn new(space: &Space<'a>, index: usize) -> Self {
        let (model, own, first) = (space.model, &space.faces.boundaries[index], space.faces.inner());
        let mut end = Self {
            index,
            packs: own.start - first..own.end - first,
            places: vec![],
            beds: vec![],
            inner_beds: vec![],
            outfalls: vec![],
            values: vec![],
        };
        let edges = end.edges(space);
        end.places = edges
            .chunks(LANES)
            .flat_map(|edges| [0, 1].map(|axis| each(|lane| edges[lane].place[axis])))
            .collect();
        end.beds = edges.chunks(LANES).map(|edges| each(|lane| edges[lane].beds[1])).collect();
        let may_keep_depth = model.bed.is_some()
            && match model.boundaries[index] {
                Boundary::Outflow => true,
                Boundary::State(_) => space.basis.degree == 0,
                _ => false,
            };
        end.inner_beds = edges
            .iter()
            .map(|edge| edge.beds[usize::from(may_keep_depth && keeps_depth(space, edge))])
            .collect();
        if let Boundary::State(data) = &model.boundaries[index] {
            end.values = data.values.iter().map(|value| end.place(space, &value.field)).collect();
            let is_needed = data.values.iter().any(|value| matches!(value.demand, Demand::NormalDepth));
            end.outfalls = edges.iter().filter(|_| is_needed).map(|edge| outfall(space, edge)).collect();
        }
        end
    }

    pub fn edges<'s>(&self, space: &'s Space) -> &'s [Edge] {
        &space.edges[self.packs.start * LANES..self.packs.end * LANES]
    }

    /// A field on its points.
    pub fn place(&self, space: &Space, field: &'a crate::field::Field) -> Placed<'a> {
        Placed::new(field, |datum| {
            let quadrature = Quadrature::new(space.mesh, &space.basis, [datum]);
            let value =
                |Edge { node, .. }: &Edge| quadrature.on_side(datum, node.cell, node.side)[node.place];
            self.edges(space).chunks(LANES).map(|edges| each(|lane| value(&edges[lane]))).collect()
        })
    }

    /// One pack of a field's values for each of its own, where the state inside is this.
    pub fn values_of(&self, field: &Placed, state: &[Pack], share: f64) -> Vec<Pack> {
        let mut values = vec![ZERO; self.packs.len()];
        if !values.is_empty() {
            field.values(self.sites(state), share, &mut values, &mut vec![ZERO; self.packs.len()]);
        }
        values
    }

    fn sites<'s>(&'s self, state: &'s [Pack]) -> Sites<'s> {
        Sites { first: 0, places: &self.places, beds: &self.beds, state }
    }

    pub fn load(&mut self, step: Step, degree: usize) {
        self.values.iter_mut().for_each(|value| value.load(step, degree));
    }

    /// What a field has inside each point. The outside state is made of that.
    pub fn inside(&self, space: &Space, field: &[Pack]) -> Vec<Pack> {
        let (m, mut inside) = (space.model.m, vec![ZERO; self.packs.len() * space.model.m]);
        for (point, Edge { node, .. }) in self.edges(space).iter().enumerate() {
            let own = &mut inside[point / LANES * m..][..m];
            for (index, weight) in space.line_to(*node).zip(space.inside_weights(self.index, node.side)) {
                for (own, value) in own.iter_mut().zip(&field[index * m..]) {
                    own[point % LANES] += weight * value[node.lane()];
                }
            }
        }
        inside
    }

    /// What a demand makes of its field's value at a point, and the derivative of that.
    fn demanded(&self, space: &Space, demand: &Demand, point: usize, value: f64) -> [f64; 2] {
        match (demand, &space.model.friction) {
            (Demand::Curve { table, span, .. }, _) => continued_curve(table, *span, value),
            (Demand::NormalDepth, Some((drag, _))) => {
                let ([roughness, slope], depth) = (self.outfalls[point], value.max(1e-100));
                let discharge = drag.normal_discharge(roughness, slope.max(0.0), depth, depth);
                [discharge, 0.5 * discharge * (depth.recip() - drag.resistance(depth, [depth, 1.0])[1])]
            }
            _ => [value, 1.0],
        }
    }

    /// Sets the `outside` states from the state `u` after this share of the step, and for each point their Jacobian by the inside
    /// one unless that is not wanted.
    pub fn find_outside(
        &self,
        space: &Space,
        (u, share): (&[Pack], f64),
        outside: &mut [Pack],
        jacobians: &mut [f64],
    ) {
        let (model, m, inside) = (space.model, space.model.m, self.inside(space, u));
        let fields: Vec<Vec<Pack>> =
            self.values.iter().map(|field| self.values_of(field, &inside, share)).collect();
        let slopes_of = |field: &Placed| {
            let mut slopes =
                vec![ZERO; if jacobians.is_empty() || field.field.is_given() { 0 } else { inside.len() }];
            if !slopes.is_empty() {
                field.slopes(self.sites(&inside), share, &mut slopes, &mut inside.clone());
            }
            slopes
        };
        let slopes: Vec<Vec<Pack>> = self.values.iter().map(slopes_of).collect();
        let (mut jacobians, boundary) = (jacobians.chunks_exact_mut(m * m), &model.boundaries[self.index]);
        let demands = if let Boundary::State(data) = boundary { &data.values[..] } else { &[] };
        for (point, edge) in self.edges(space).iter().enumerate() {
            let (pack, lane, jacobian) = (point / LANES, point % LANES, jacobians.next().unwrap_or_default());
            let [mut own, mut state, mut values, mut gains] = [[0.0; MAX_VARIABLES]; 4];
            (0..m).for_each(|variable| own[variable] = inside[pack * m + variable][lane]);
            for (input, (value, field)) in demands.iter().zip(&fields).enumerate() {
                [values[input], gains[input]] = self.demanded(space, &value.demand, point, field[pack][lane]);
            }
            let beds = [self.inner_beds[point], edge.beds[1], edge.beds[1]];
            let border = Border { normal: edge.normal, beds, coefficients: [&edge.coefficients; 2] };
            let apply = |values: &[f64], state: &mut [f64], jacobian: &mut [f64]| {
                let condition = match boundary {
                    Boundary::State(data) if !self.outruns(space, edge, &own) => {
                        Condition::Given(&data.given, &values[..demands.len()])
                    }
                    Boundary::Wall => Condition::Wall,
                    _ => Condition::Outflow,
                };
                model.law.outside(condition, border, &own[..m], &mut state[..m], jacobian);
            };
            apply(&values, &mut state, jacobian);
            (0..m).for_each(|variable| outside[pack * m + variable][lane] = state[variable]);
            // The law's boundary states are not differentiated by their values, so a difference quotient does that.
            for (input, slopes) in slopes.iter().enumerate().filter(|(_, slopes)| !slopes.is_empty()) {
                let slope = |column: usize| gains[input] * slopes[pack * m + column][lane];
                let small = 1e-6
                    * (0..m)
                        .map(|column| (slope(column) * own[column]).abs())
                        .fold(values[input].abs().max(1e-30), f64::max);
                let [ahead, behind] = [small, -small].map(|change| {
                    let (mut moved, mut state) = (values, state);
                    moved[input] += change;
                    apply(&moved, &mut state, &mut []);
                    state
                });
                for (entry, sum) in jacobian.iter_mut().enumerate() {
                    *sum += (ahead[entry / m] - behind[entry / m]) / (2.0 * small) * slope(entry % m);
                }
            }
        }
    }

    /// Supercritical flow does not feel the normal depth beyond the boundary.
    fn outruns(
        &self,
        space: &Space,
        Edge { normal, .. }: &Edge,
        &[h, qx, qy, ..]: &[f64; MAX_VARIABLES],
    ) -> bool {
        !self.outfalls.is_empty()
            && qx * normal[0] + qy * normal[1]
                > h * (space.model.law.gravity().unwrap_or_default() * h).sqrt()
    }

    /// Each value at which it reads a rating curve, with that curve's name and span.
    pub fn on_curves(&self, space: &Space<'a>, u: &[Pack]) -> impl Iterator<Item = (f64, &'a str, [f64; 2])> {
        let demands = if let Boundary::State(data) = &space.model.boundaries[self.index] {
            &data.values[..]
        } else {
            &[]
        };
        let curves = demands.iter().zip(&self.values).filter_map(move |(value, field)| match &value.demand {
            Demand::Curve { name, span, .. } => {
                Some((self.values_of(field, &self.inside(space, u), 0.0), name.as_str(), *span))
            }
            _ => None,
        });
        curves.flat_map(|(values, name, span)| {
            values.into_iter().flatten().map(move |value| (value, name, span))
        })
    }

    /// Sets the change of the outside states that a change of the state makes.
    pub fn tangent(&self, space: &Space, jacobians: &[f64], change: &[Pack], outside: &mut [Pack]) {
        let (m, inside) = (space.model.m, self.inside(space, change));
        for (point, jacobian) in jacobians.chunks_exact(m * m).enumerate() {
            let (first, lane) = (point / LANES * m, point % LANES);
            for (out, row) in outside[first..].iter_mut().zip(jacobian.chunks_exact(m)) {
                out[lane] =
                    row.iter().zip(&inside[first..]).map(|(entry, change)| entry * change[lane]).sum();
            }
        }
    }

    /// Adds the transpose of that to `out`. The weights are the second halves of its faces' `results`, per share of the face.
    pub fn add_transposed(&self, space: &Space, jacobians: &[f64], results: &[Pack], out: &mut [Pack]) {
        let m = space.model.m;
        for (point, (jacobian, Edge { node, is_real, .. })) in
            jacobians.chunks_exact(m * m).zip(self.edges(space)).enumerate()
        {
            let weights = &results[(2 * (point / LANES) + 1) * m..][..m];
            for column in (0..m).filter(|_| *is_real) {
                let sum: f64 = weights
                    .iter()
                    .enumerate()
                    .map(|(row, weight)| weight[point % LANES] * jacobian[row * m + column])
                    .sum();
                for (index, share) in space.line_to(*node).zip(space.inside_weights(self.index, node.side)) {
                    out[index * m + column][node.lane()] +=
                        space.basis.rule.weights[node.place] * share * sum;
                }
            }
        }
    }
}
