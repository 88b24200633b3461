//! Cells that are split in halves, again and again, on a line or in a plane.

use rustc_hash::FxHashSet;
use std::sync::Arc;

/// No cell is split more often than this.
pub const MAX_DEPTH: u32 = 24;

/// One side of a cell. The sides are numbered ξ = 0, ξ = 1, η = 0 and η = 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Joint<T = usize> {
    pub cell: T,
    pub side: usize,
    /// Whether it runs against the side from which it is seen.
    pub is_reversed: bool,
}

/// The cells before any is split.
#[derive(Debug, PartialEq)]
pub struct Roots {
    pub dimensions: usize,
    /// What each has beyond its sides. None is a boundary.
    pub sides: Vec<[Option<Joint>; 4]>,
}

/// A root, or a part of one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Part {
    pub root: u32,
    /// How often the root has been split to make it.
    pub depth: u32,
    /// Its column and its row among the root's parts of that depth.
    pub at: [u32; 2],
}

impl Part {
    /// The part of this depth that holds it. That is itself, unless it is deeper.
    #[must_use]
    pub fn ancestor(self, depth: u32) -> Self {
        let depth = depth.min(self.depth);
        Self { depth, at: self.at.map(|at| at >> (self.depth - depth)), ..self }
    }

    pub fn parent(self) -> Option<Self> {
        self.depth.checked_sub(1).map(|depth| self.ancestor(depth))
    }

    fn child(self, [column, row]: [u32; 2]) -> Self {
        Self { depth: self.depth + 1, at: [2 * self.at[0] + column, 2 * self.at[1] + row], ..self }
    }

    pub fn children(self, dimensions: usize) -> impl Iterator<Item = Self> {
        (0..1 << dimensions).map(move |child| self.child([child % 2, child / 2]))
    }

    /// The shares of its root at which it starts and ends in one direction.
    pub fn span(self, direction: usize) -> [f64; 2] {
        [0, 1].map(|end| f64::from(self.at[direction] + end) / f64::from(1 << self.depth))
    }

    /// Whether its first corner comes after that of another in the order of the cells.
    fn is_after(self, other: Self) -> bool {
        let [own, others] = [self, other].map(|part| part.at.map(|at| at << (MAX_DEPTH - part.depth)));
        // The first split that parts them decides, and within it the row.
        let [by_column, by_row] =
            [0, 1].map(|direction| (own[direction] ^ others[direction]).leading_zeros());
        let direction = usize::from(by_row <= by_column);
        (self.root, own[direction]) > (other.root, others[direction])
    }
}

impl Roots {
    /// So many in a row, which may close to a ring.
    pub fn of_line(cells: usize, is_ring: bool) -> Self {
        let joint = |cell: usize, side: usize| {
            let is_end = cell == side * (cells - 1);
            let cell = (cell + cells + 2 * side - 1) % cells;
            (side < 2 && (is_ring || !is_end)).then_some(Joint { cell, side: side ^ 1, is_reversed: false })
        };
        Self {
            dimensions: 1,
            sides: (0..cells).map(|cell| std::array::from_fn(|side| joint(cell, side))).collect(),
        }
    }

    fn parts(&self) -> impl Iterator<Item = Part> + use<> {
        (0..self.sides.len() as u32).map(|root| Part { root, depth: 0, at: [0; 2] })
    }

    /// The part of the same depth beyond a side.
    fn beyond(&self, mut part: Part, side: usize) -> Option<Joint<Part>> {
        let (direction, last) = (side / 2, (1 << part.depth) - 1);
        if part.at[direction] != side as u32 % 2 * last {
            part.at[direction] = part.at[direction] + 2 * (side as u32 % 2) - 1;
            return Some(Joint { cell: part, side: side ^ 1, is_reversed: false });
        }
        let (Joint { cell, side, is_reversed }, along) =
            (self.sides[part.root as usize][side]?, part.at[1 - direction]);
        part.at[side / 2] = side as u32 % 2 * last;
        part.at[1 - side / 2] = if is_reversed { last - along } else { along };
        Some(Joint { cell: Part { root: cell as u32, ..part }, side, is_reversed })
    }
}

/// The parts that are split. Whatever is added, neighbouring cells differ by one split at most.
#[derive(Debug, Clone)]
pub struct Splits {
    roots: Arc<Roots>,
    parts: FxHashSet<Part>,
    depth: u32,
}

impl Splits {
    pub fn new(roots: &Arc<Roots>) -> Self {
        Self { roots: roots.clone(), parts: FxHashSet::default(), depth: 0 }
    }

    /// Makes room for a tree of about so many cells.
    pub fn reserve(&mut self, cells: usize) {
        self.parts.reserve(cells);
    }

    pub fn split(&mut self, part: Part) {
        if self.parts.insert(part) {
            self.depth = self.depth.max(part.depth + 1);
            self.keep(part);
            for side in 0..2 * self.roots.dimensions {
                self.roots.beyond(part, side).into_iter().for_each(|joint| self.keep(joint.cell));
            }
        }
    }

    /// No cell is to be larger than this part, where it lies.
    pub fn keep(&mut self, part: Part) {
        part.parent().into_iter().for_each(|parent| self.split(parent));
    }

    /// The cells within a part are to have at least this depth.
    pub fn fill(&mut self, part: Part, depth: u32) {
        if part.depth >= depth {
            return self.keep(part.ancestor(depth));
        }
        self.split(part);
        if part.depth + 1 < depth {
            part.children(self.roots.dimensions).for_each(|child| self.fill(child, depth));
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.parts.extend(&other.parts);
        self.depth = self.depth.max(other.depth);
    }

    /// Whether a tree has all of these splits.
    pub fn are_in(&self, tree: &Tree) -> bool {
        self.parts.iter().all(|&part| tree.cells[tree.find(part)].depth > part.depth)
    }

    /// The same with each cell merged once, as far as its neighbours allow.
    #[must_use]
    pub fn merged(&self) -> Self {
        let mut merged = Self::new(&self.roots);
        self.parts.iter().for_each(|&part| merged.keep(part));
        merged
    }

    /// The same without the cells beyond a depth.
    #[must_use]
    pub fn down_to(&self, depth: u32) -> Self {
        let parts = self.parts.iter().copied().filter(|part| part.depth < depth).collect();
        Self { roots: self.roots.clone(), parts, depth: self.depth.min(depth) }
    }

    /// That of the deepest cell.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    pub fn cells(&self) -> usize {
        self.cells_of(self.parts.len())
    }

    /// The number of cells if those of `other` were added.
    pub fn cells_with(&self, other: &Self) -> usize {
        self.cells_of(self.parts.len() + other.parts.difference(&self.parts).count())
    }

    fn cells_of(&self, splits: usize) -> usize {
        self.roots.sides.len() + splits * ((1 << self.roots.dimensions) - 1)
    }

    pub fn tree(&self) -> Tree {
        Tree::grown(&self.roots, |part, _| self.parts.contains(&part))
    }
}

/// Where one cell meets two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hanging {
    pub coarse: usize,
    pub coarse_side: usize,
    /// In the order along the coarse cell's side.
    pub fine: [usize; 2],
    pub fine_side: usize,
    pub is_reversed: bool,
}

/// What lies beyond one side of a cell.
pub enum Beyond {
    Boundary,
    Joined(Joint),
    Hanging(Hanging),
}

/// The cells of a mesh, root by root. The children of a split follow each other, first along ξ, each with all that it holds.
#[derive(Debug, Clone, PartialEq)]
pub struct Tree {
    pub roots: Arc<Roots>,
    pub cells: Arc<[Part]>,
}

impl Tree {
    /// `is_split` also gets the number of cells before the part.
    fn grown(roots: &Arc<Roots>, is_split: impl Fn(Part, usize) -> bool) -> Self {
        let (mut cells, mut open) = (vec![], roots.parts().collect::<Vec<_>>());
        open.reverse();
        while let Some(part) = open.pop() {
            if is_split(part, cells.len()) {
                let first = open.len();
                open.extend(part.children(roots.dimensions));
                open[first..].reverse();
            } else {
                cells.push(part);
            }
        }
        Self { roots: roots.clone(), cells: cells.into() }
    }

    /// From the depth of each cell. The error says why these make no mesh.
    pub fn of_depths(roots: &Arc<Roots>, depths: &[u32]) -> Result<Self, &'static str> {
        let is_split = |part: Part, index: usize| {
            depths.get(index).is_some_and(|&depth| part.depth < depth.min(MAX_DEPTH))
        };
        let tree = Self::grown(roots, is_split);
        if !tree.depths().eq(depths.iter().copied()) {
            return Err("cells of these depths do not fill the unsplit mesh");
        }
        if tree.splits().cells() > depths.len() {
            return Err("the depths of neighbouring cells may differ by 1 at most");
        }
        Ok(tree)
    }

    pub fn depths(&self) -> impl Iterator<Item = u32> {
        self.cells.iter().map(|cell| cell.depth)
    }

    /// That of the deepest cell.
    pub fn depth(&self) -> u32 {
        self.depths().max().unwrap_or_default()
    }

    pub fn splits(&self) -> Splits {
        let mut splits = Splits::new(&self.roots);
        self.cells.iter().for_each(|&cell| splits.keep(cell));
        splits
    }

    /// The cell that holds the first corner of a part.
    pub fn find(&self, part: Part) -> usize {
        self.cells.partition_point(|cell| !cell.is_after(part)) - 1
    }

    pub fn beyond(&self, cell: usize, own_side: usize) -> Beyond {
        let own = self.cells[cell];
        let Some(Joint { cell: part, side, is_reversed }) = self.roots.beyond(own, own_side) else {
            return Beyond::Boundary;
        };
        let halves = |part: Part, side: usize| {
            [false, true].map(|is_second| {
                let mut at = [side as u32 % 2, u32::from(is_second != is_reversed)];
                at.rotate_left(side / 2);
                self.find(part.child(at))
            })
        };
        let other = self.find(part);
        let ([coarse, coarse_side, fine_side], split) = match self.cells[other].depth {
            depth if depth == own.depth => return Beyond::Joined(Joint { cell: other, side, is_reversed }),
            depth if depth > own.depth => ([cell, own_side, side], part),
            depth => ([other, side, own_side], own.ancestor(depth)),
        };
        Beyond::Hanging(Hanging {
            coarse,
            coarse_side,
            fine: halves(split, fine_side),
            fine_side,
            is_reversed,
        })
    }

    /// The cells of two trees of the same roots, in groups that cover the same region. One side of each group is a single cell.
    pub fn groups<'t>(trees: [&'t Self; 2]) -> impl Iterator<Item = [std::ops::Range<usize>; 2]> + 't {
        let mut next = [0, 0];
        std::iter::from_fn(move || {
            let first = [*trees[0].cells.get(next[0])?, trees[1].cells[next[1]]];
            let region = first[0].ancestor(first[1].depth);
            Some([0, 1].map(|own| {
                let start = next[own];
                next[own] += trees[own].cells[start..]
                    .iter()
                    .take_while(|cell| cell.ancestor(region.depth) == region)
                    .count();
                start..next[own]
            }))
        })
    }

    /// The share of its root that a cell has.
    pub fn share(&self, cell: usize) -> f64 {
        ((1u64 << (self.cells[cell].depth * self.roots.dimensions as u32)) as f64).recip()
    }

    /// Adds an amount in each of its cells to those of another tree. A cell that is split there shares its amount evenly.
    pub fn hand_over(&self, amounts: &[f64], other: &Self, sums: &mut [f64]) {
        for [own, others] in Self::groups([self, other]) {
            let (amount, whole) =
                (amounts[own.clone()].iter().sum::<f64>(), own.map(|cell| self.share(cell)).sum::<f64>());
            others.for_each(|cell| sums[cell] += amount * other.share(cell) / whole);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Two squares side by side, whose outer sides are joined with a twist.
    fn band() -> Arc<Roots> {
        let joint = |cell, side, is_reversed| Some(Joint { cell, side, is_reversed });
        let sides = vec![
            [joint(1, 1, true), joint(1, 0, false), None, None],
            [joint(0, 1, false), joint(0, 0, true), None, None],
        ];
        Arc::new(Roots { dimensions: 2, sides })
    }

    fn tree(roots: &Arc<Roots>, points: &[(u32, u32, u32)]) -> Tree {
        let mut splits = Splits::new(roots);
        for &(depth, x, y) in points {
            let at = [x % 64, y % 64 * (roots.dimensions as u32 - 1)];
            splits.keep(Part { root: x / 64, depth: 6, at }.ancestor(depth));
        }
        assert_eq!(splits.cells(), splits.tree().cells.len());
        splits.tree()
    }

    fn points() -> impl Strategy<Value = Vec<(u32, u32, u32)>> {
        prop::collection::vec((0..7u32, 0..128u32, 0..64u32), 0..6)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]
        #[test]
        fn both_cells_of_a_face_see_each_other(points in points()) {
            let tree = tree(&band(), &points);
            for (cell, side) in (0..tree.cells.len()).flat_map(|cell| (0..4).map(move |side| (cell, side))) {
                match tree.beyond(cell, side) {
                    Beyond::Boundary => prop_assert!(side >= 2),
                    Beyond::Joined(joint) => {
                        prop_assert!(matches!(tree.beyond(joint.cell, joint.side), Beyond::Joined(back) if back.cell == cell));
                    }
                    Beyond::Hanging(face) => {
                        prop_assert!(face.fine.iter().all(|&fine| tree.cells[fine].depth == tree.cells[face.coarse].depth + 1));
                        for (cell, side) in face.fine.map(|fine| (fine, face.fine_side)).into_iter().chain([(face.coarse, face.coarse_side)]) {
                            prop_assert!(matches!(tree.beyond(cell, side), Beyond::Hanging(same) if same == face));
                        }
                    }
                }
            }
        }

        #[test]
        fn the_depths_give_the_tree_back_and_amounts_keep_their_sum(first in points(), second in points()) {
            for roots in [band(), Arc::new(Roots::of_line(2, true))] {
                let [first, second] = [&first, &second].map(|points| tree(&roots, points));
                prop_assert_eq!(Tree::of_depths(&roots, &first.depths().collect::<Vec<_>>()), Ok(first.clone()));
                let mut shares = vec![0.0; second.cells.len()];
                first.hand_over(&(0..first.cells.len()).map(|cell| first.share(cell)).collect::<Vec<_>>(), &second, &mut shares);
                prop_assert!(shares.iter().enumerate().all(|(cell, &share)| share == second.share(cell)));
            }
        }
    }

    #[test]
    fn depths_that_make_no_mesh_are_refused() {
        let roots = Arc::new(Roots::of_line(2, false));
        for depths in [&[0][..], &[1, 0, 0], &[0, 0, 0], &[0, 2, 2, 1], &[99, 0]] {
            assert!(Tree::of_depths(&roots, depths).is_err(), "{depths:?}");
        }
        assert!(Tree::of_depths(&roots, &[0, 1, 2, 2]).is_ok());
    }
}
