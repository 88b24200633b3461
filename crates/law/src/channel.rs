//! The Saint-Venant equations for the wetted area A and the discharge Q, where η is the level of the surface:
//! A_t + Q_x = 0 and Q_t + (Q²/A)_x + g A η_x = 0.

use crate::hll::flux_hll;
use crate::hydrostatic::{DRY, frozen_in_film, passing, reconstruct, velocity, velocity_head};
use crate::pointwise::Pointwise;
use crate::real::{Jet, Real};
use crate::section::{Filled, NARROWEST, Section, Wetted};
use crate::shallow_water::{H, Q, SURFACE, ShallowWater};
use crate::survey::Outline;
use crate::{Balance, Condition, Edge, Input, Kind, Law, Reading, Sections, Site, Waves};
use slackwater_data::{Places, Profile};
use slackwater_formula::Expr;
use slackwater_grid::reduce::hull;
use std::rc::Rc;

pub const KIND: Kind = Kind {
    name: "channel",
    keys: &[
        "gravity",
        "bed",
        "width",
        "side_slope",
        "sections",
        "manning",
        "chezy",
        "darcy",
        "lateral_inflow",
    ],
    flux: "hll",
    shape: Some("bed"),
    inflow: Some("lateral_inflow"),
    read,
};

fn read(reading: &Reading) -> slackwater_error::Result<Box<dyn Law>> {
    let (water, outline) =
        (Rc::new(ShallowWater::read(&reading.equation, &reading.flux)?), Rc::new(Outline::read(reading)?));
    let sections = outline.sections(Places::Points(&[0.5 * (reading.domain[0] + reading.domain[1])]));
    Ok(Box::new(Channel { water, outline, sections, follows_depth: false, has_ends: false }))
}

pub struct Channel {
    /// The same water in a rectangle, which has the gravity and the boundary states.
    water: Rc<ShallowWater>,
    outline: Rc<Outline>,
    /// One for each place.
    sections: Vec<Section>,
    follows_depth: bool,
    /// Whether the first and the last place are boundaries.
    has_ends: bool,
}

/// Sets each point's value and its Jacobian, unless that array is empty.
fn with_jacobians(
    states: &[f64],
    values: &mut [f64],
    jacobians: &mut [f64],
    of: impl Fn(usize, [Jet<2>; 2]) -> [Jet<2>; 2],
) {
    let jets = || states.as_chunks().0.iter().enumerate().map(|(place, &u)| of(place, Jet::seed(u, 0)));
    values.as_chunks_mut().0.iter_mut().zip(jets()).for_each(|(value, jets)| *value = jets.map(Real::value));
    let blocks = jacobians.as_chunks_mut::<2>().0.as_chunks_mut().0;
    blocks.iter_mut().zip(jets()).for_each(|(block, jets)| *block = jets.map(|jet| jet.slopes));
}

impl Channel {
    #[inline(always)]
    fn section(&self, place: usize) -> &Section {
        &self.sections[place.min(self.sections.len() - 1)]
    }

    #[inline(always)]
    fn celerity<R: Real>(&self, Filled { area, width, .. }: Filled<R>) -> R {
        frozen_in_film(area, (area * self.water.gravity / width.greater(NARROWEST)).root())
    }

    /// What the left and the right cell see. Beyond a boundary that is the whole flux.
    #[inline(always)]
    fn face<R: Real>(&self, place: usize, states: [[R; 2]; 2], site: Site) -> [[R; 2]; 2] {
        let (section, gravity) = (self.section(place), self.water.gravity);
        let head = self.follows_depth.then(|| velocity_head(states, gravity));
        // A dry V deepens without bound as it gains area, so its depth counts as a constant too.
        let depths = on_each_side(|side| frozen_in_film(states[side][0], section.depth(states[side][0])));
        let on_face = reconstruct(depths, site, head);
        let filled = on_each_side(|side| section.filled_to(on_face[side].depth));
        let [v_l, v_r] = on_each_side(|side| passing(states[side], filled[side].area));
        let [c_l, c_r] = on_each_side(|side| self.celerity(filled[side]));
        let mean =
            [(c_l * v_l + c_r * v_r) / (c_l + c_r).greater(1e-150), ((c_l * c_l + c_r * c_r) * 0.5).root()];
        let [(left, of_left), (right, of_right)] = on_each_side(|side| {
            let (Filled { area, moment, .. }, v) = (filled[side], [v_l, v_r][side]);
            ([area, area * v], [area * v, area * v * v + moment * gravity])
        });
        let bounds = self.water.speeds.bounds([[v_l, c_l], mean, [v_r, c_r]]);
        let [mass, momentum] = flux_hll(bounds, [left, right], [of_left, of_right]);
        on_each_side(|side| match self.has_ends && place == side * (self.sections.len() - 1) {
            true => [mass, momentum],
            false => {
                [mass, momentum - (filled[side].moment + filled[side].area * on_face[side].fall) * gravity]
            }
        })
    }

    /// Close to the inside state, the channel is a rectangle with the width of its surface.
    fn boundary<R: Real>(&self, condition: Condition, edge: Edge, inside: [R; 2]) -> [R; 2] {
        let (section, [own, bed]) = (self.section(0), edge.shape);
        let on_face = section.filled_to((section.depth(inside[0]) + (own - bed)).greater(0.0));
        let discharge = on_face.area * passing(inside, on_face.area);
        let Condition::Given(given, values) = condition else {
            return [on_face.area, if condition == Condition::Wall { -discharge } else { discharge }];
        };
        // Water that floods a dry V takes its width from the data.
        let depth = match given[0] {
            H => values[0].max(0.0),
            SURFACE => (values[0] - bed).max(0.0),
            Q => 0.1 * (values[0] * values[0] / self.water.gravity).powf(0.2),
            _ => 0.0,
        };
        let wanted = section.filled_to(depth);
        let in_rectangle = |width: f64| {
            let (mut inputs, mut scaled) = ([0; 2], [0.0; 2]);
            for (index, (&input, &value)) in given.iter().zip(values).enumerate() {
                (inputs[index], scaled[index]) = match input {
                    H | SURFACE => (H, wanted.area / width),
                    Q => (Q, value / width),
                    _ => (input, value),
                };
            }
            let condition = Condition::Given(&inputs[..given.len()], &scaled[..given.len()]);
            let inside = [on_face.area, discharge].map(|value| value * width.recip());
            self.water
                .boundary(condition, Edge { shape: [0.0; 2], ..edge }, inside)
                .map(|value| value * width)
        };
        // A condition holds plain numbers, so the width's share of the derivative is a difference quotient.
        const SMALL: f64 = 1e-6;
        let width = on_face.width.greater(0.5 * wanted.width).greater(NARROWEST);
        let [own, wider] = [1.0, 1.0 + SMALL].map(|factor| in_rectangle(factor * width.value()));
        let change = (width - width.value()) * (SMALL * width.value()).recip();
        [0, 1].map(|i| own[i] + change * (wider[i].value() - own[i].value()))
    }

    fn whole_flux<R: Real>(&self, place: usize, u: [R; 2]) -> [R; 2] {
        let (section, v) = (self.section(place), velocity(u));
        [
            u[0] * v,
            u[0] * v * v + section.filled_to(section.depth(u[0].magnitude())).moment * self.water.gravity,
        ]
    }

    fn speeds(&self, place: usize, u: [f64; 2]) -> [f64; 2] {
        let width = self.section(place).wetted(u[0]).width;
        [velocity(u), (self.water.gravity * self.water.size_of(u[0]) / width).sqrt()]
    }

    fn on_level_faces<R: Real>(&self, place: usize, states: [[R; 2]; 2]) -> [R; 2] {
        let (section, [[mass, momentum], _]) = (self.section(place), self.face(place, states, [0.0; 3]));
        [
            mass,
            momentum
                + section.filled_to(section.depth(states[0][0].greater(0.0))).moment * self.water.gravity,
        ]
    }
}

/// Unlike an array's `map`, this is inlined.
#[inline(always)]
fn on_each_side<T>(of_side: impl Fn(usize) -> T) -> [T; 2] {
    [of_side(0), of_side(1)]
}

fn pairs<'s>([left, right]: [&'s [f64]; 2]) -> impl Iterator<Item = (usize, [[f64; 2]; 2])> + 's {
    left.as_chunks().0.iter().zip(right.as_chunks().0).map(|(&left, &right)| [left, right]).enumerate()
}

fn seeded([left, right]: [[f64; 2]; 2]) -> [[Jet<4>; 2]; 2] {
    [Jet::seed(left, 0), Jet::seed(right, 2)]
}

/// Writes a face's Jacobians by its left and by its right state.
fn write_blocks(place: usize, flux: [Jet<4>; 2], blocks: &mut [&mut [f64]; 2]) {
    for (by, block) in blocks.iter_mut().enumerate() {
        let rows = flux.map(|jet| [jet.slopes[2 * by], jet.slopes[2 * by + 1]]);
        block[4 * place..][..4].copy_from_slice(rows.as_flattened());
    }
}

impl Law for Channel {
    fn bound_to(&self, places: Places) -> Option<Box<dyn Law>> {
        Some(Box::new(Self {
            water: self.water.clone(),
            outline: self.outline.clone(),
            sections: self.outline.sections(places),
            follows_depth: matches!(places, Places::Faces { degree: 0, .. }),
            has_ends: matches!(places, Places::Faces { is_periodic: false, .. }),
        }))
    }

    fn coefficients(&self) -> Vec<&Profile> {
        self.outline.profiles()
    }

    fn is_classical(&self) -> bool {
        false
    }

    fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
        with_jacobians(states, fluxes, &mut [], |place, u| self.whole_flux(place, u));
    }

    fn jacobian(&self, states: &[f64], jacobians: &mut [f64]) {
        with_jacobians(states, &mut [], jacobians, |place, u| self.whole_flux(place, u));
    }

    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
        for ((place, states), flux) in pairs([left, right]).zip(fluxes.as_chunks_mut().0) {
            *flux = self.on_level_faces(place, states);
        }
    }

    fn numerical_jacobians(&self, left: &[f64], right: &[f64], by_left: &mut [f64], by_right: &mut [f64]) {
        for (place, states) in pairs([left, right]) {
            write_blocks(place, self.on_level_faces(place, seeded(states)), &mut [by_left, by_right]);
        }
    }

    fn max_speed(&self, states: &[&[f64]]) -> f64 {
        let all = states.iter().flat_map(|states| states.as_chunks().0.iter().enumerate());
        let speeds = all.map(|(place, &u)| self.speeds(place, u)).map(|[v, c]| v.abs() + c);
        speeds.fold([0.0; 2], |all, speed| hull(all, [speed; 2]))[1]
    }

    fn velocity(&self, states: &[f64], velocities: &mut [f64], gradients: &mut [f64]) {
        Law::velocity(self.water.as_ref(), states, velocities, gradients);
    }

    fn variables(&self) -> Vec<String> {
        vec!["area".into(), "discharge".into()]
    }

    fn derived(&self, conserved: &[Expr]) -> Vec<(String, Expr)> {
        self.water.derived(conserved)
    }

    fn inputs(&self) -> Vec<Input> {
        let mut inputs = self.water.inputs();
        inputs[Q].name = "discharge".into();
        inputs
    }

    fn check(&self, condition: Condition, inwards: f64) -> Result<(), String> {
        self.water.check(condition, inwards).map_err(|cause| cause.replace("`q`", "`discharge`"))
    }

    fn outside(
        &self,
        condition: Condition,
        edge: Edge,
        inside: &[f64],
        state: &mut [f64],
        jacobian: &mut [f64],
    ) -> bool {
        with_jacobians(inside, state, jacobian, |_, u| self.boundary(condition, edge, u));
        true
    }

    fn waves(&self, state: &[f64], waves: &mut Waves) {
        self.waves_at(0, state, waves);
    }

    fn waves_at(&self, place: usize, state: &[f64], waves: &mut Waves) {
        let [v, c] = self.speeds(place, [state[0].abs().max(DRY), state[1]]);
        waves.set_of_water(v, c);
    }

    fn admit(&self, states: &mut [f64]) -> Option<(usize, &'static str)> {
        self.water.admit(states)
    }

    fn balance(&self) -> Option<&dyn Balance> {
        Some(self)
    }

    fn sections(&self) -> Option<&dyn Sections> {
        Some(self)
    }
}

impl Balance for Channel {
    fn capacity(&self, _bed: f64) -> f64 {
        1.0
    }

    fn lift(&self) -> f64 {
        1.0
    }

    fn sill(&self, beds: [f64; 2]) -> f64 {
        self.water.sill(beds)
    }

    fn fluxes(&self, states: [&[f64]; 2], sites: &[Site], [for_left, for_right]: [&mut [f64]; 2]) {
        let seen = for_left.as_chunks_mut().0.iter_mut().zip(for_right.as_chunks_mut().0);
        for ((place, states), (for_left, for_right)) in pairs(states).zip(seen) {
            [*for_left, *for_right] = self.face(place, states, sites[place]);
        }
    }

    fn jacobians(&self, states: [&[f64]; 2], sites: &[Site], mut jacobians: [[&mut [f64]; 2]; 2]) {
        for (place, states) in pairs(states) {
            let seen = self.face(place, seeded(states), sites[place]);
            seen.into_iter().zip(&mut jacobians).for_each(|(flux, blocks)| write_blocks(place, flux, blocks));
        }
    }

    fn force(&self, states: &[f64], forces: &mut [f64], jacobians: &mut [f64]) {
        self.water.force(states, forces, jacobians);
    }
}

impl Sections for Channel {
    fn wetted(&self, place: usize, area: f64) -> Wetted {
        self.section(place).wetted(area)
    }

    fn area(&self, place: usize, depth: f64) -> [f64; 2] {
        let Filled { area, width, .. } = self.section(place).filled_to(depth.abs());
        [area.copysign(depth), width.max(NARROWEST)]
    }

    fn carried(&self, states: &[f64], fluxes: &mut [f64], jacobians: &mut [f64]) {
        with_jacobians(states, fluxes, jacobians, |_, u| {
            let v = velocity(u);
            [u[0] * v, u[0] * v * v]
        });
    }

    fn stations(&self) -> Vec<[f64; 2]> {
        self.outline.stations()
    }
}
