//! From a system's formulas for one state or one face to the methods of [`Law`] and [`Balance`], which take arrays.

use crate::real::{Jet, Real};
use crate::{Condition, Edge, Site};
use multiversion::multiversion;
use std::array::from_fn;

/// A system of M laws, written once for plain numbers and for jets.
pub trait Pointwise<const M: usize> {
    fn f<R: Real>(&self, u: [R; M]) -> [R; M];

    fn face<R: Real>(&self, left: [R; M], right: [R; M]) -> [R; M];

    /// What the left and the right cell see.
    fn balanced_face<R: Real>(&self, left: [R; M], right: [R; M], site: Site) -> [[R; M]; 2];

    fn boundary<R: Real>(&self, condition: Condition, edge: Edge, inside: [R; M]) -> [R; M];

    /// The source per unit of the shape's slope.
    fn push<R: Real>(&self, u: [R; M]) -> [R; M];

    /// The square of a slope's size, where 1 is the most that keeps mean ± slope physical.
    fn strain<R: Real>(&self, mean: [R; M], slope: [R; M]) -> R;

    /// The greatest |λ|; NaN if the state is not physical.
    fn speed(&self, u: [f64; M]) -> f64;
}

fn states<const M: usize>(values: &[f64]) -> impl Iterator<Item = [f64; M]> {
    values.as_chunks().0.iter().copied()
}

fn blocks<const M: usize>(values: &mut [f64]) -> impl Iterator<Item = &mut [[f64; M]; M]> {
    values.as_chunks_mut::<M>().0.as_chunks_mut().0.iter_mut()
}

#[inline(always)]
fn block<const M: usize, const N: usize>(jets: [Jet<N>; M], first: usize) -> [[f64; M]; M] {
    from_fn(|row| from_fn(|column| jets[row].slopes[first + column]))
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn flux<const M: usize, S: Pointwise<M>>(law: &S, values: &[f64], fluxes: &mut [f64]) {
    for (flux, u) in fluxes.as_chunks_mut().0.iter_mut().zip(states(values)) {
        *flux = law.f(u);
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn jacobian<const M: usize, S: Pointwise<M>>(law: &S, values: &[f64], jacobians: &mut [f64]) {
    for (jacobian, u) in blocks(jacobians).zip(states(values)) {
        *jacobian = block(law.f(Jet::<M>::seed(u, 0)), 0);
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn faces<const M: usize, S: Pointwise<M>>(law: &S, [left, right]: [&[f64]; 2], fluxes: &mut [f64]) {
    for ((flux, left), right) in fluxes.as_chunks_mut().0.iter_mut().zip(states(left)).zip(states(right)) {
        *flux = law.face(left, right);
    }
}

/// N is 2 M.
#[multiversion(targets("x86_64+avx+avx2"))]
pub fn face_jacobians<const M: usize, const N: usize, S: Pointwise<M>>(
    law: &S,
    [left, right]: [&[f64]; 2],
    [by_left, by_right]: [&mut [f64]; 2],
) {
    for ((by_left, by_right), (left, right)) in
        blocks(by_left).zip(blocks(by_right)).zip(states(left).zip(states(right)))
    {
        let flux = law.face(Jet::<N>::seed(left, 0), Jet::seed(right, M));
        (*by_left, *by_right) = (block(flux, 0), block(flux, M));
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn balanced_faces<const M: usize, S: Pointwise<M>>(
    law: &S,
    [left, right]: [&[f64]; 2],
    sites: &[Site],
    [for_left, for_right]: [&mut [f64]; 2],
) {
    let fluxes = for_left.as_chunks_mut().0.iter_mut().zip(for_right.as_chunks_mut().0);
    for (((for_left, for_right), site), (left, right)) in
        fluxes.zip(sites).zip(states(left).zip(states(right)))
    {
        [*for_left, *for_right] = law.balanced_face(left, right, *site);
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn balanced_jacobians<const M: usize, const N: usize, S: Pointwise<M>>(
    law: &S,
    [left, right]: [&[f64]; 2],
    sites: &[Site],
    [[a, b], [c, d]]: [[&mut [f64]; 2]; 2],
) {
    let jacobians = blocks(a).zip(blocks(b)).zip(blocks(c).zip(blocks(d)));
    for ((((a, b), (c, d)), site), (left, right)) in jacobians.zip(sites).zip(states(left).zip(states(right)))
    {
        let [for_left, for_right] = law.balanced_face(Jet::<N>::seed(left, 0), Jet::seed(right, M), *site);
        (*a, *b, *c, *d) = (block(for_left, 0), block(for_left, M), block(for_right, 0), block(for_right, M));
    }
}

pub fn force<const M: usize>(
    law: &impl Pointwise<M>,
    values: &[f64],
    forces: &mut [f64],
    jacobians: &mut [f64],
) {
    forces.as_chunks_mut().0.iter_mut().zip(states(values)).for_each(|(force, u)| *force = law.push(u));
    blocks(jacobians)
        .zip(states(values))
        .for_each(|(jacobian, u)| *jacobian = block(law.push(Jet::<M>::seed(u, 0)), 0));
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn temper<const M: usize, const N: usize, S: Pointwise<M>>(
    law: &S,
    cells: &mut [f64],
    jacobians: &mut [f64],
) {
    #[inline(always)]
    fn tempered<const M: usize, R: Real>(law: &impl Pointwise<M>, mean: [R; M], slope: [R; M]) -> [R; M] {
        let strain = law.strain(mean, slope);
        let share = R::from(1.0) / (strain * strain + 1.0).root().root();
        from_fn(|i| slope[i] * share)
    }
    let cells = cells.as_chunks_mut::<M>().0.as_chunks_mut::<2>().0;
    for (jacobian, &[mean, slope]) in
        jacobians.as_chunks_mut::<N>().0.as_chunks_mut::<M>().0.iter_mut().zip(&*cells)
    {
        *jacobian = tempered(law, Jet::<N>::seed(mean, 0), Jet::seed(slope, M)).map(|jet| jet.slopes);
    }
    cells.iter_mut().for_each(|[mean, slope]| *slope = tempered(law, *mean, *slope));
}

pub fn outside<const M: usize>(
    law: &impl Pointwise<M>,
    condition: Condition,
    edge: Edge,
    inside: &[f64],
    [state, jacobian]: [&mut [f64]; 2],
) {
    let jets = law.boundary(condition, edge, Jet::<M>::seed(from_fn(|i| inside[i]), 0));
    state.copy_from_slice(&jets.map(Real::value));
    jacobian.copy_from_slice(block(jets, 0).as_flattened());
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub fn max_speed<const M: usize, S: Pointwise<M>>(law: &S, values: &[&[f64]]) -> f64 {
    let (mut fastest, mut speeds) = ([0.0; 2], [0.0; 256]);
    for chunk in values.iter().flat_map(|values| values.chunks(M * 256)) {
        for (speed, u) in speeds.iter_mut().zip(states(chunk)) {
            *speed = law.speed(u);
        }
        fastest = slackwater_grid::reduce::hull(
            fastest,
            slackwater_grid::reduce::range(&speeds[..chunk.len() / M]),
        );
    }
    fastest[1]
}

/// The methods of `Law` that follow from `Pointwise<M>`.
macro_rules! law_methods {
    ($m:literal) => {
        fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
            pointwise::flux(self, states, fluxes);
        }

        fn jacobian(&self, states: &[f64], jacobians: &mut [f64]) {
            pointwise::jacobian(self, states, jacobians);
        }

        fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
            pointwise::faces(self, [left, right], fluxes);
        }

        fn numerical_jacobians(
            &self,
            left: &[f64],
            right: &[f64],
            by_left: &mut [f64],
            by_right: &mut [f64],
        ) {
            pointwise::face_jacobians::<$m, { 2 * $m }, _>(self, [left, right], [by_left, by_right]);
        }

        fn max_speed(&self, states: &[&[f64]]) -> f64 {
            pointwise::max_speed(self, states)
        }

        fn outside(
            &self,
            condition: Condition,
            edge: Edge,
            inside: &[f64],
            state: &mut [f64],
            jacobian: &mut [f64],
        ) -> bool {
            pointwise::outside(self, condition, edge, inside, [state, jacobian]);
            true
        }

        fn temper(&self, cells: &mut [f64], jacobians: &mut [f64]) -> bool {
            pointwise::temper::<$m, { 2 * $m }, _>(self, cells, jacobians);
            true
        }

        fn balance(&self) -> Option<&dyn Balance> {
            Some(self)
        }
    };
}

/// The same for `Balance`.
macro_rules! balance_methods {
    ($m:literal) => {
        fn force(&self, states: &[f64], forces: &mut [f64], jacobians: &mut [f64]) {
            pointwise::force(self, states, forces, jacobians);
        }

        fn fluxes(&self, states: [&[f64]; 2], sites: &[Site], fluxes: [&mut [f64]; 2]) {
            pointwise::balanced_faces(self, states, sites, fluxes);
        }

        fn jacobians(&self, states: [&[f64]; 2], sites: &[Site], jacobians: [[&mut [f64]; 2]; 2]) {
            pointwise::balanced_jacobians::<$m, { 2 * $m }, _>(self, states, sites, jacobians);
        }
    };
}

pub(crate) use {balance_methods, law_methods};
