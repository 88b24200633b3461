//! Blocks of a long table's rows, in sizes that double, so that an integral over many rows takes few nodes.
//!
//! A block holds the table's projection on cubics, as its values at Gauss's four nodes. Those give the exact mean and
//! moments. They also serve for a nonlinear function of the table where the rest is small, since the rest is orthogonal
//! to the cubics and so counts only with its square.

use crate::panels::GAUSS_4;
use crate::table::Table;
use slackwater_grid::reduce::EMPTY;
use slackwater_grid::vectorised;
use std::ops::Range;

/// The intervals between rows in a block of the least size.
const LEAF: usize = 16;

/// Legendre's polynomials of degree 0 to 3, on [0, 1].
#[inline(always)]
fn legendre(share: f64) -> [f64; 4] {
    let xi = 2.0 * share - 1.0;
    [1.0, xi, 1.5 * xi * xi - 0.5, (2.5 * xi * xi - 1.5) * xi]
}

/// `max` without its care for NaN, which costs more than the comparison.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// A table on an interval where it is, or counts as, a cubic.
#[derive(Debug, Clone, Copy)]
pub struct Block {
    pub span: [f64; 2],
    /// At Gauss's nodes.
    pub values: [f64; 4],
    pub range: [f64; 2],
    /// How far the table strays from the cubic.
    pub rest: f64,
}

impl Block {
    /// The place, the length and the value that each of Gauss's nodes stands for.
    #[inline(always)]
    pub fn nodes(self) -> [(f64, f64, f64); 4] {
        let [start, end] = self.span;
        std::array::from_fn(|i| {
            (start + GAUSS_4[i].0 * (end - start), GAUSS_4[i].1 * (end - start), self.values[i])
        })
    }

    /// A part of the interval after a row.
    #[inline(always)]
    fn within(table: &Table, row: usize, span: [f64; 2]) -> Self {
        let (piece, [start, end]) = (table.piece(row), span);
        let mut values = [0.0; 4];
        for (value, (share, _)) in values.iter_mut().zip(GAUSS_4) {
            *value = piece.at(start + share * (end - start));
        }
        let mut range = EMPTY;
        for value in [piece.at(start), values[0], values[1], values[2], values[3], piece.at(end)] {
            range = [-greater(-range[0], -value), greater(range[1], value)];
        }
        Self { span, values, range: if start < end { range } else { EMPTY }, rest: 0.0 }
    }

    /// The four nodes of a part are worked on side by side, so that they share vector instructions.
    #[inline(always)]
    fn joining(parts: &[Self]) -> Self {
        let span = [parts[0].span[0], parts[parts.len() - 1].span[1]];
        let (inverse, base) = ((span[1] - span[0]).max(f64::MIN_POSITIVE).recip(), parts[0].values[0]);
        let share_of = |part: &Self, node: usize| {
            (part.span[0] - span[0] + GAUSS_4[node].0 * (part.span[1] - part.span[0])) * inverse
        };
        // The changes from the first value are projected, so that a constant stays exactly that.
        let mut sums = [[0.0; 4]; 4];
        for part in parts {
            for (node, (_, weight)) in GAUSS_4.iter().enumerate() {
                let term = weight * (part.span[1] - part.span[0]) * (part.values[node] - base);
                for (sums, polynomial) in sums.iter_mut().zip(legendre(share_of(part, node))) {
                    sums[node] += term * polynomial;
                }
            }
        }
        let mode = |degree: usize| sums[degree].iter().sum::<f64>() * (2 * degree + 1) as f64 * inverse;
        let modes = [mode(0), mode(1), mode(2), mode(3)];
        let cubic = |share: f64| {
            let polynomials = legendre(share);
            base + (modes[0]
                + modes[1] * polynomials[1]
                + modes[2] * polynomials[2]
                + modes[3] * polynomials[3])
        };
        let (mut values, mut rests, mut range) = ([0.0; 4], [0.0; 4], EMPTY);
        for part in parts {
            for (node, rest) in rests.iter_mut().enumerate() {
                *rest = greater(*rest, part.rest + (part.values[node] - cubic(share_of(part, node))).abs());
            }
            range = [-greater(-range[0], -part.range[0]), greater(range[1], part.range[1])];
        }
        for (value, (share, _)) in values.iter_mut().zip(GAUSS_4) {
            *value = cubic(*share);
        }
        Self { span, values, range, rest: rests.into_iter().fold(0.0, greater) }
    }
}

#[derive(Debug, Clone)]
pub struct Pyramid {
    /// Block i of tier n covers the intervals from i × LEAF × 2ⁿ on.
    tiers: Vec<Vec<Block>>,
}

impl Pyramid {
    pub fn new(table: &Table) -> Self {
        let (rows, mut parts) = (table.rows(), Vec::with_capacity(LEAF));
        let mut leaves = Vec::with_capacity(rows.len() / LEAF + 1);
        vectorised!(for first in (0..rows.len() - 1).step_by(LEAF) {
            parts.clear();
            for row in first..(rows.len() - 1).min(first + LEAF) {
                parts.push(Block::within(table, row, [rows[row][0], rows[row + 1][0]]));
            }
            leaves.push(Block::joining(&parts));
        });
        let pairs =
            |tier: &Vec<Block>| (tier.len() > 1).then(|| tier.chunks(2).map(Block::joining).collect());
        Self { tiers: std::iter::successors(Some(leaves), pairs).collect() }
    }

    /// Covers [a, b] from left to right with the largest blocks that `suit`, and with single intervals where none does.
    pub fn cover(
        &self,
        table: &Table,
        [a, b]: [f64; 2],
        suits: impl Fn(&Block) -> bool,
        mut visit: impl FnMut(Block),
    ) {
        let (rows, Range { start: first, end }) = (table.rows(), table.intervals_touching([a, b]));
        let mut row = first;
        while row < end {
            let aligned = (0..self.tiers.len()).take_while(|tier| row % (LEAF << tier) == 0);
            let blocks = aligned.map(|tier| (LEAF << tier, &self.tiers[tier][row / (LEAF << tier)]));
            let inside =
                blocks.take_while(|(_, block)| a <= block.span[0] && block.span[1] <= b && suits(block));
            let (count, block) = inside.last().map(|(count, block)| (count, *block)).unwrap_or_else(|| {
                // The table may fall short of an end by rounding.
                let span = [
                    if row == first { a } else { rows[row][0] },
                    if row + 1 == end { b } else { rows[row + 1][0] },
                ];
                (1, Block::within(table, row, span))
            });
            if block.span[0] < block.span[1] {
                visit(block);
            }
            row += count;
        }
    }
}
