//! From a system's formulas for one state or one face to the methods of [`Law`] and [`Balance`], which take arrays.

use crate::lanes::{across, along};
use crate::real::{Jet, Real};
use crate::{Condition, Edge, Site};
use slackwater_grid::packed;
use slackwater_grid::reduce::{hull, max_abs};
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

    /// The velocity of the matter.
    fn v<R: Real>(&self, u: [R; M]) -> R;

    /// The greatest |λ|; NaN if the state is not physical.
    fn speed(&self, u: [f64; M]) -> f64;
}

/// The derivatives by the C variables from `first` on, row by row. A is M × C.
#[inline(always)]
fn block<const M: usize, const N: usize, const A: usize>(jets: &[Jet<N>; M], first: usize) -> [f64; A] {
    let mut block = [0.0; A];
    for (entry, slope) in block.iter_mut().enumerate() {
        *slope = jets[entry / (A / M)].slopes[first + entry % (A / M)];
    }
    block
}

pub fn flux<const M: usize>(law: &impl Pointwise<M>, states: &[f64], fluxes: &mut [f64]) {
    packed!(along(
        states,
        fluxes,
        #[inline(always)]
        |u| law.f(u)
    ));
}

/// Here and below A is M², and N is 2 M.
pub fn jacobian<const M: usize, const A: usize>(
    law: &impl Pointwise<M>,
    states: &[f64],
    jacobians: &mut [f64],
) {
    packed!(across(
        [states],
        &[],
        [jacobians],
        #[inline(always)]
        |[u], _| [block::<M, M, A>(&law.f(Jet::seed(u, 0)), 0)]
    ));
}

/// The derivatives of `weights` · `jets` by the M variables from `first` on.
#[inline(always)]
fn weighted<const M: usize, const N: usize>(
    jets: &[Jet<N>; M],
    weights: &[f64; M],
    first: usize,
) -> [f64; M] {
    let mut sums = [0.0; M];
    for (jet, weight) in jets.iter().zip(weights) {
        for (variable, sum) in sums.iter_mut().enumerate() {
            *sum += weight * jet.slopes[first + variable];
        }
    }
    sums
}

pub fn add_of_flux<const M: usize>(
    law: &impl Pointwise<M>,
    states: &[f64],
    weights: &[f64],
    out: &mut [f64],
) {
    let given = states.as_chunks::<M>().0.iter().zip(weights.as_chunks::<M>().0);
    packed!(for (out, (u, weights)) in out.as_chunks_mut::<M>().0.iter_mut().zip(given) {
        let sums = weighted(&law.f(Jet::<M>::seed(*u, 0)), weights, 0);
        for (out, sum) in out.iter_mut().zip(sums) {
            *out += sum;
        }
    });
}

pub fn of_faces<const M: usize, const N: usize>(
    law: &impl Pointwise<M>,
    [left, right]: [&[f64]; 2],
    weights: &[f64],
    out: [&mut [f64]; 2],
) {
    packed!(across(
        [left, right, weights],
        &[],
        out,
        #[inline(always)]
        |[left, right, weights], _| {
            let flux = law.face(Jet::<N>::seed(left, 0), Jet::seed(right, M));
            [weighted(&flux, &weights, 0), weighted(&flux, &weights, M)]
        }
    ));
}

pub fn velocity<const M: usize>(
    law: &impl Pointwise<M>,
    states: &[f64],
    velocities: &mut [f64],
    gradients: &mut [f64],
) {
    packed!(along(
        states,
        velocities,
        #[inline(always)]
        |u| [law.v(u)]
    ));
    packed!(along(
        states,
        gradients,
        #[inline(always)]
        |u| law.v(Jet::<M>::seed(u, 0)).slopes
    ));
}

pub fn faces<const M: usize>(law: &impl Pointwise<M>, states: [&[f64]; 2], fluxes: &mut [f64]) {
    packed!(across(
        states,
        &[],
        [fluxes],
        #[inline(always)]
        |[left, right], _| [law.face(left, right)]
    ));
}

pub fn face_jacobians<const M: usize, const N: usize, const A: usize>(
    law: &impl Pointwise<M>,
    states: [&[f64]; 2],
    jacobians: [&mut [f64]; 2],
) {
    packed!(across(
        states,
        &[],
        jacobians,
        #[inline(always)]
        |[left, right], _| {
            let flux = law.face(Jet::seed(left, 0), Jet::seed(right, M));
            [block::<M, N, A>(&flux, 0), block(&flux, M)]
        }
    ));
}

pub fn balanced_faces<const M: usize>(
    law: &impl Pointwise<M>,
    states: [&[f64]; 2],
    sites: &[Site],
    fluxes: [&mut [f64]; 2],
) {
    packed!(across(
        states,
        sites,
        fluxes,
        #[inline(always)]
        |[left, right], site| law.balanced_face(left, right, site)
    ));
}

pub fn balanced_jacobians<const M: usize, const N: usize, const A: usize>(
    law: &impl Pointwise<M>,
    states: [&[f64]; 2],
    sites: &[Site],
    [[a, b], [c, d]]: [[&mut [f64]; 2]; 2],
) {
    packed!(across(
        states,
        sites,
        [a, b, c, d],
        #[inline(always)]
        |[left, right], site| {
            let [for_left, for_right] = law.balanced_face(Jet::seed(left, 0), Jet::seed(right, M), site);
            [block::<M, N, A>(&for_left, 0), block(&for_left, M), block(&for_right, 0), block(&for_right, M)]
        }
    ));
}

pub fn force<const M: usize, const A: usize>(
    law: &impl Pointwise<M>,
    states: &[f64],
    forces: &mut [f64],
    jacobians: &mut [f64],
) {
    packed!(along(
        states,
        forces,
        #[inline(always)]
        |u| law.push(u)
    ));
    packed!(across(
        [states],
        &[],
        [jacobians],
        #[inline(always)]
        |[u], _| [block::<M, M, A>(&law.push(Jet::seed(u, 0)), 0)]
    ));
}

/// B is 2 M².
pub fn temper<const M: usize, const N: usize, const B: usize>(
    law: &impl Pointwise<M>,
    cells: &[f64],
    slopes: &mut [f64],
    jacobians: &mut [f64],
) {
    #[inline(always)]
    fn tempered<const M: usize, const N: usize, R: Real>(law: &impl Pointwise<M>, cell: [R; N]) -> [R; M] {
        let (mut mean, mut slope) = ([cell[0]; M], [cell[0]; M]);
        for i in 0..M {
            (mean[i], slope[i]) = (cell[i], cell[M + i]);
        }
        let strain = law.strain(mean, slope);
        let share = R::from(1.0) / (strain * strain + 1.0).root().root();
        for slope in &mut slope {
            *slope = *slope * share;
        }
        slope
    }
    packed!(across(
        [cells],
        &[],
        [slopes],
        #[inline(always)]
        |[cell], _| [tempered::<M, N, _>(law, cell)]
    ));
    packed!(across(
        [cells],
        &[],
        [jacobians],
        #[inline(always)]
        |[cell], _| [block::<M, N, B>(&tempered::<M, N, _>(law, Jet::seed(cell, 0)), 0)]
    ));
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
    jacobian.copy_from_slice(jets.map(|jet| jet.slopes).as_flattened());
}

pub fn max_speed<const M: usize>(law: &impl Pointwise<M>, states: &[&[f64]]) -> f64 {
    let (mut fastest, mut speeds) = ([0.0; 2], [0.0; 256]);
    for chunk in states.iter().flat_map(|states| states.chunks(M * 256)) {
        let speeds = &mut speeds[..chunk.len() / M];
        packed!(along(
            chunk,
            &mut *speeds,
            #[inline(always)]
            |u| [law.speed(u)]
        ));
        fastest = hull(fastest, [max_abs(speeds); 2]);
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
            pointwise::jacobian::<$m, { $m * $m }>(self, states, jacobians);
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
            pointwise::face_jacobians::<$m, { 2 * $m }, { $m * $m }>(
                self,
                [left, right],
                [by_left, by_right],
            );
        }

        fn velocity(&self, states: &[f64], velocities: &mut [f64], gradients: &mut [f64]) {
            pointwise::velocity(self, states, velocities, gradients);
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

        fn temper(&self, cells: &[f64], slopes: &mut [f64], jacobians: &mut [f64]) -> bool {
            pointwise::temper::<$m, { 2 * $m }, { 2 * $m * $m }>(self, cells, slopes, jacobians);
            true
        }

        fn shared(&self) -> Option<&(dyn Law + Sync)> {
            Some(self)
        }

        fn transposes(&self) -> Option<&dyn Transposes> {
            Some(self)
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
            pointwise::force::<$m, { $m * $m }>(self, states, forces, jacobians);
        }

        fn fluxes(&self, states: [&[f64]; 2], sites: &[Site], fluxes: [&mut [f64]; 2]) {
            pointwise::balanced_faces(self, states, sites, fluxes);
        }

        fn jacobians(&self, states: [&[f64]; 2], sites: &[Site], jacobians: [[&mut [f64]; 2]; 2]) {
            pointwise::balanced_jacobians::<$m, { 2 * $m }, { $m * $m }>(self, states, sites, jacobians);
        }
    };
}

/// The same for `Transposes`.
macro_rules! transpose_methods {
    ($m:literal) => {
        fn add_of_flux(&self, states: &[f64], weights: &[f64], out: &mut [f64]) {
            pointwise::add_of_flux(self, states, weights, out);
        }

        fn of_faces(&self, states: [&[f64]; 2], weights: &[f64], out: [&mut [f64]; 2]) {
            pointwise::of_faces::<$m, { 2 * $m }>(self, states, weights, out);
        }
    };
}

pub(crate) use {balance_methods, law_methods, transpose_methods};
