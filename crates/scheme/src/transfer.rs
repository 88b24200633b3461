//! Takes a stored state from one mesh to another whose cells are split or merged.
//!
//! The polynomials are projected in the coordinates of the cells. Over a bed it is the surface that is projected, so that rest
//! stays rest. Then each region gets back its mean, which curved cells or a duct's area would change a little.

use crate::semidiscrete::Semidiscrete;
use slackwater_basis::{Basis, Matrix, combine, legendre};
use slackwater_grid::{Part, Tree};
use std::collections::HashMap;
use std::ops::Range;

/// What the cells of a mesh stand on, as stored modes.
pub struct Ground {
    /// The mass of a whole cell that each point would give it.
    densities: Vec<f64>,
    /// What the first variable gains to be level at rest. It is empty without a bed.
    beds: Vec<f64>,
}

/// The modes of a field whose entries have been weighted with their shares of a cell.
fn unweighted(residual: &impl Semidiscrete, field: &[f64]) -> Vec<f64> {
    let of_entry = |(value, share): (&f64, f64)| if share > 0.0 { value / share } else { 0.0 };
    residual.modal(&field.iter().zip(residual.shares()).map(of_entry).collect::<Vec<_>>())
}

impl Ground {
    pub fn of(residual: &impl Semidiscrete) -> Self {
        Self {
            densities: unweighted(residual, residual.masses()),
            beds: residual.beds().map_or(vec![], |beds| residual.modal(&beds)),
        }
    }
}

/// A cell within a larger one.
struct Nested {
    /// For each direction, the index of its matrices.
    directions: [usize; 2],
    /// Its share of the larger one.
    share: f64,
}

/// The cells of both meshes that cover one region.
struct Group {
    cells: [Range<usize>; 2],
    /// For each cell of the finer side. It is empty if the two are the same cell.
    nested: Vec<Nested>,
}

pub struct Transfer {
    dimensions: usize,
    /// The modes along one direction.
    count: usize,
    cells: [usize; 2],
    groups: Vec<Group>,
    /// From the modes on an interval to those on a part of it, and back for a polynomial that is zero on the rest.
    matrices: Vec<[Matrix; 2]>,
    /// The mean square of each mode of a cell.
    norms: Vec<f64>,
}

fn matrices(basis: &Basis, [from, to]: [f64; 2]) -> [Matrix; 2] {
    let within = |node: &f64| {
        legendre(2.0 * (from + 0.5 * (1.0 + node) * (to - from)) - 1.0).take(basis.nodes()).collect()
    };
    let (values, count): (Vec<Vec<f64>>, _) = (basis.rule.nodes.iter().map(within).collect(), basis.nodes());
    let down = Matrix::from_fn(count, count, |fine, coarse| match (fine, coarse) {
        _ if fine > coarse => 0.0,
        (0, 0) => 1.0,
        _ => {
            basis.to_modes.row(fine).iter().zip(&values).map(|(weight, values)| weight * values[coarse]).sum()
        }
    });
    let up = Matrix::from_fn(count, count, |coarse, fine| {
        down.row(fine)[coarse] * (2 * coarse + 1) as f64 / (2 * fine + 1) as f64
    });
    [down, up]
}

impl Transfer {
    /// From the first tree to the second.
    pub fn new(trees: [&Tree; 2], degree: usize) -> Self {
        let (basis, dimensions) = (Basis::new(degree), trees[0].roots.dimensions);
        let (mut known, mut all) = (HashMap::new(), vec![]);
        let mut nest = |fine: Part, coarse: Part| {
            let depth = fine.depth - coarse.depth;
            let within = Part { root: 0, depth, at: fine.at.map(|at| at % (1 << depth)) };
            let directions = [0, 1].map(|direction| {
                *known.entry((depth, within.at[direction])).or_insert_with(|| {
                    all.push(matrices(&basis, within.span(direction)));
                    all.len() - 1
                })
            });
            Nested { directions, share: 0.5f64.powi((depth as usize * dimensions) as i32) }
        };
        let group = |cells: [Range<usize>; 2]| {
            let fine = usize::from(cells[1].len() > 1);
            let (parts, coarse) =
                (&trees[fine].cells[cells[fine].clone()], trees[1 - fine].cells[cells[1 - fine].start]);
            Group {
                nested: parts
                    .iter()
                    .filter(|&&part| part != coarse)
                    .map(|&part| nest(part, coarse))
                    .collect(),
                cells,
            }
        };
        let (groups, count) = (Tree::groups(trees).map(group).collect(), basis.nodes());
        let norms = (0..count.pow(dimensions as u32))
            .map(|mode| (((2 * (mode % count) + 1) * (2 * (mode / count) + 1)) as f64).recip());
        Self {
            dimensions,
            count,
            cells: trees.map(|tree| tree.cells.len()),
            groups,
            matrices: all,
            norms: norms.collect(),
        }
    }

    /// Adds `factor` times the modes of one cell to those of another, by the first or the second of the matrices.
    fn add(&self, (nested, way): (&Nested, usize), factor: f64, modes: &[f64], out: &mut [f64]) {
        let (count, m) = (self.count, modes.len() / self.norms.len());
        let [along, up] = nested.directions.map(|index| &self.matrices[index][way]);
        for (mode, out) in out.chunks_exact_mut(m).enumerate() {
            for (row, modes) in modes.chunks_exact(count * m).enumerate() {
                let factor = factor * if self.dimensions > 1 { up.row(mode / count)[row] } else { 1.0 };
                for (weight, values) in along.row(mode % count).iter().zip(modes.chunks_exact(m)) {
                    out.iter_mut().zip(values).for_each(|(out, value)| *out += factor * weight * value);
                }
            }
        }
    }

    /// Projects modes from the first mesh or the second onto the other. `Amounts` are in proportion to the size of their cells.
    fn projected(&self, from: usize, modes: &[f64], are_amounts: bool) -> Vec<f64> {
        let size = modes.len() / self.cells[from];
        let mut out = vec![0.0; size * self.cells[1 - from]];
        for Group { cells, nested } in &self.groups {
            let [own, other] = [from, 1 - from].map(|side| cells[side].start * size..cells[side].end * size);
            let (own, out) = (&modes[own], &mut out[other]);
            if nested.is_empty() {
                out.copy_from_slice(own);
            } else if own.len() == size {
                for (nested, out) in nested.iter().zip(out.chunks_exact_mut(size)) {
                    self.add((nested, 0), if are_amounts { nested.share } else { 1.0 }, own, out);
                }
            } else {
                for (nested, own) in nested.iter().zip(own.chunks_exact(size)) {
                    self.add((nested, 1), if are_amounts { 1.0 } else { nested.share }, own, out);
                }
            }
        }
        out
    }

    /// The plain projection of any field.
    pub fn forth(&self, modes: &[f64]) -> Vec<f64> {
        self.projected(0, modes, false)
    }

    /// The same from the second mesh to the first.
    pub fn back(&self, modes: &[f64]) -> Vec<f64> {
        self.projected(1, modes, false)
    }

    /// For each variable in each region whose cells change: its entries of the cells' means, on both meshes.
    fn means(&self, m: usize) -> impl Iterator<Item = [impl Iterator<Item = usize> + Clone; 2]> {
        let size = self.norms.len() * m;
        self.groups.iter().filter(|group| !group.nested.is_empty()).flat_map(move |group| {
            (0..m).map(move |variable| {
                group.cells.clone().map(|cells| cells.map(move |cell| cell * size + variable))
            })
        })
    }

    pub fn state(&self, [old, new]: [&Ground; 2], stored: &[f64]) -> Vec<f64> {
        let (m, mut level) = (stored.len() / (self.cells[0] * self.norms.len()), stored.to_vec());
        if !old.beds.is_empty() {
            combine([(1.0, &old.beds[..])], &mut level, true);
        }
        let mut moved = self.forth(&level);
        for [before, after] in self.means(m) {
            let mean = |Ground { densities, .. }: &Ground,
                        modes: &[f64],
                        firsts: &mut dyn Iterator<Item = usize>| {
                let (amount, mass) = firsts.fold((0.0, 0.0), |(amount, mass), first| {
                    let terms = self
                        .norms
                        .iter()
                        .zip((first..).step_by(m))
                        .map(|(norm, i)| norm * densities[i] * modes[i]);
                    (amount + terms.sum::<f64>(), mass + densities[first])
                });
                amount / mass
            };
            let missing = mean(old, &level, &mut before.clone()) - mean(new, &moved, &mut after.clone());
            after.for_each(|first| moved[first] += missing);
        }
        if !new.beds.is_empty() {
            combine([(-1.0, &new.beds[..])], &mut moved, true);
        }
        moved
    }

    /// Turns a derivative by the new state at the nodes into that by the old one. Each scheme comes with its ground.
    pub fn transposed<R: Semidiscrete>(&self, [old, new]: [(&R, &Ground); 2], dual: &[f64]) -> Vec<f64> {
        let (m, mut modes, mut totals) = (old.0.setup().m(), unweighted(new.0, dual), vec![]);
        let spread =
            |total: f64, Ground { densities, .. }: &Ground, firsts: Vec<usize>, modes: &mut [f64]| {
                let factor = total / firsts.iter().map(|&first| densities[first]).sum::<f64>();
                let entries =
                    firsts.into_iter().flat_map(|first| (first..).step_by(m).take(self.norms.len()));
                entries.for_each(|i| modes[i] += factor * densities[i]);
            };
        for [_, after] in self.means(m) {
            let total: f64 = after.clone().map(|first| modes[first]).sum();
            spread(-total, new.1, after.collect(), &mut modes);
            totals.push(total);
        }
        let mut earlier = self.projected(1, &modes, true);
        for ([before, _], total) in self.means(m).zip(totals) {
            spread(total, old.1, before.collect(), &mut earlier);
        }
        old.0.nodal(&earlier).into_iter().zip(old.0.shares()).map(|(value, share)| value * share).collect()
    }
}
