//! The projection of the initial data. Under viscosity each jump in them first becomes tanh((x − x₀) / ℓ), so that a
//! contact or a fan has a width from the start, like a shock. In a channel it is the depth that is projected, like the bed.

use super::layout::Space;
use super::viscosity::width_at;
use super::widths::of_contact;
use crate::method::Method;
use crate::model::Model;
use slackwater_data::projection_rule;
use slackwater_grid::Mesh;

/// Beyond this many widths, the tanh is the jump itself to rounding.
pub const REACH: f64 = 18.0;

pub struct Initial {
    pub state: Vec<f64>,
    /// ℓ times its derivative by ℓ.
    pub by_width: Vec<f64>,
}

struct Jump {
    place: f64,
    width: f64,
    /// The state on the right less that on the left.
    rise: Vec<f64>,
}

/// The width of the widest front that each cell may hold. It is empty for a scheme that gives them none.
pub fn front_widths(Space { model, mesh, .. }: &Space, method: Method) -> Vec<f64> {
    if !method.has_widths() {
        return vec![];
    }
    let path = if model.has_jumps() { model.contact_path() } else { 0.0 };
    let width = |(cell, &h): (usize, &f64)| {
        width_at(model, mesh, method.degree, cell, 0.0).max(of_contact(method, path, h))
    };
    mesh.widths().iter().enumerate().map(width).collect()
}

fn jumps(model: &Model, mesh: &Mesh, method: Method) -> Vec<Jump> {
    let [left, right] = model.domain;
    let (mut jumps, path) = (vec![], model.contact_path());
    for place in model.initial_jumps().into_iter().filter(|_| method.has_widths()) {
        let cell = mesh.cell_at(place);
        let xi = 2.0 * (place - mesh.centre(cell)) / mesh.widths()[cell];
        let width =
            width_at(model, mesh, method.degree, cell, xi).max(of_contact(method, path, mesh.widths()[cell]));
        let [before, after] = model.beside(place).map(|x| model.initial_depths_at(x));
        let rise: Vec<f64> = after.iter().zip(before).map(|(after, before)| after - before).collect();
        let images = if model.is_periodic() { (REACH * width / (right - left)).ceil() as i32 } else { 0 };
        jumps.extend((-images..=images).map(|image| Jump {
            place: place + f64::from(image) * (right - left),
            width,
            rise: rise.clone(),
        }));
    }
    jumps
}

impl Initial {
    pub fn new(space: &Space, method: Method) -> Self {
        let (Space { model, mesh, basis, .. }, m) = (space, space.model.m);
        let (panels, rule, jumps) =
            (model.initial_panels(), projection_rule(basis), jumps(model, mesh, method));
        let capacity_at = |x: f64| {
            model.balance().zip(model.shape.as_ref()).map_or(1.0, |(law, shape)| law.capacity(shape.at(x)))
        };
        let (mut state, mut by_width) = (space.zeros(), space.zeros());
        for (cell, ends) in mesh.faces().windows(2).enumerate() {
            // The changes from one state are projected, so that a constant stays exactly that.
            let base = model.initial_depths_at(mesh.centre(cell));
            let entry = |node: usize, variable: usize| node * space.row + cell * m + variable;
            for (x, weight) in panels.pieces(ends[0], ends[1]).flat_map(|piece| rule.on(piece)) {
                let (mut own, mut widening) = (model.initial_depths_at(x), vec![0.0; m]);
                for jump in jumps.iter().filter(|jump| (x - jump.place).abs() < REACH * jump.width) {
                    let distance = (x - jump.place) / jump.width;
                    let smooth = distance.tanh();
                    for (variable, rise) in jump.rise.iter().enumerate() {
                        own[variable] += 0.5 * rise * (smooth - distance.signum());
                        widening[variable] -= 0.5 * rise * distance * (1.0 - smooth * smooth);
                    }
                }
                let (xi, mass) =
                    (2.0 * (x - mesh.centre(cell)) * mesh.inverse_widths()[cell], weight * capacity_at(x));
                for (node, share) in basis.projector(xi).enumerate() {
                    let factor = mass * share * basis.rule.weights[node] / space.masses[entry(node, 0)];
                    for variable in 0..m {
                        state[entry(node, variable)] += factor * (own[variable] - base[variable]);
                        by_width[entry(node, variable)] += factor * widening[variable];
                    }
                }
            }
            (0..basis.nodes() * m).for_each(|index| state[entry(index / m, index % m)] += base[index % m]);
        }
        let widths = space.to_areas(&mut state);
        space.scale_by_widths(&mut by_width, &widths, 1);
        Self { state, by_width }
    }
}
