//! A function at many points, with its tangent and the transpose of that.

use crate::real::{Jet, Real};
use slackwater_formula::{LANES, Pack};
use slackwater_grid::packed;

/// The inputs of a kernel. Like its outputs, they hold one row of packs for each eight points.
#[derive(Clone, Copy)]
pub struct At<'a> {
    /// What it is differentiated by.
    pub state: &'a [Pack],
    /// The values that stay fixed.
    pub given: &'a [Pack],
}

/// What a kernel is asked for.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    /// Its outputs.
    None,
    /// Their change, for this change of the state.
    Change(&'a [Pack]),
    /// The derivative by the state of their sum with these weights.
    Weights(&'a [Pack]),
}

pub trait Kernel: Send + Sync {
    fn apply(&self, at: At, operand: Operand, out: &mut [Pack]);
}

/// O outputs from I variables and G given values, written once for plain numbers and for jets.
pub trait Formula<const I: usize, const G: usize, const O: usize>: Send + Sync {
    fn at<R: Real>(&self, state: [R; I], given: [f64; G]) -> [R; O];
}

/// The kernel of such a formula.
pub struct Compiled<F, const I: usize, const G: usize, const O: usize>(pub F);

#[inline(always)]
fn lane_of<const N: usize>(row: &[Pack; N], lane: usize) -> [f64; N] {
    let mut values = [0.0; N];
    for i in 0..N {
        values[i] = row[i][lane];
    }
    values
}

#[inline(always)]
fn set_lane<const N: usize>(row: &mut [Pack; N], lane: usize, values: [f64; N]) {
    for i in 0..N {
        row[i][lane] = values[i];
    }
}

/// Calls `point` with the state, the given values and the A entries of the operand at each point, and stores its B results.
#[inline(always)]
fn each_point<const I: usize, const G: usize, const A: usize, const B: usize>(
    at: At,
    operand: &[Pack],
    out: &mut [Pack],
    point: impl Fn([f64; I], [f64; G], [f64; A]) -> [f64; B],
) {
    #[inline(always)]
    fn row_of<const N: usize>(packs: &[Pack], index: usize) -> [Pack; N] {
        let mut row = [[0.0; LANES]; N];
        row.copy_from_slice(&packs[index * N..][..N]);
        row
    }
    packed!(for (index, out) in out.as_chunks_mut::<B>().0.iter_mut().enumerate() {
        // Local copies cannot overlap, which lets the loop over the lanes become vector instructions.
        let (state, given, operand) =
            (row_of(at.state, index), row_of(at.given, index), row_of(operand, index));
        let mut results = [[0.0; LANES]; B];
        for lane in 0..LANES {
            let found = point(lane_of(&state, lane), lane_of(&given, lane), lane_of(&operand, lane));
            set_lane(&mut results, lane, found);
        }
        *out = results;
    });
}

impl<F: Formula<I, G, O>, const I: usize, const G: usize, const O: usize> Kernel for Compiled<F, I, G, O> {
    fn apply(&self, at: At, operand: Operand, out: &mut [Pack]) {
        match operand {
            Operand::None => each_point(
                at,
                &[],
                out,
                #[inline(always)]
                |state, given, []| self.0.at(state, given),
            ),
            Operand::Change(changes) => each_point(
                at,
                changes,
                out,
                #[inline(always)]
                |state: [f64; I], given, change: [f64; I]| {
                    let (mut jets, mut slopes) = ([Jet::<1>::from(0.0); I], [0.0; O]);
                    for i in 0..I {
                        jets[i] = Jet { value: state[i], slopes: [change[i]] };
                    }
                    let found = self.0.at(jets, given);
                    for o in 0..O {
                        slopes[o] = found[o].slopes[0];
                    }
                    slopes
                },
            ),
            Operand::Weights(weights) => each_point(
                at,
                weights,
                out,
                #[inline(always)]
                |state: [f64; I], given, weights: [f64; O]| {
                    let found = self.0.at(Jet::<I>::seed(state, 0), given);
                    let mut sum = found[0] * weights[0];
                    for o in 1..O {
                        sum = sum + found[o] * weights[o];
                    }
                    sum.slopes
                },
            ),
        }
    }
}
