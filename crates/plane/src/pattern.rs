//! Which blocks a matrix or its factors have, and in which order the cells are eliminated.

use slackwater_grid::Cells;
use slackwater_quads::Quads;
use std::collections::BTreeSet;
use std::ops::Range;

pub struct Pattern {
    /// The cells in the order of their elimination.
    pub order: Vec<usize>,
    /// For each cell, the blocks of its row, and the one on the diagonal among them.
    rows: Vec<(Range<usize>, usize)>,
    /// For each block, the cell that it acts on. Within a row they follow the order.
    pub cells: Vec<usize>,
    /// Whether it has room for the exact factors.
    pub is_complete: bool,
}

impl Pattern {
    /// Each cell is `joined` to some others, and they to it.
    fn new(order: Vec<usize>, joined: &[BTreeSet<usize>], is_complete: bool) -> Self {
        let (mut turns, mut cells) = (order.clone(), vec![]);
        order.iter().enumerate().for_each(|(turn, &cell)| turns[cell] = turn);
        let mut rows = vec![(0..0, 0); order.len()];
        for &cell in &order {
            let first = cells.len();
            cells.extend(joined[cell].iter().copied().chain([cell]));
            cells[first..].sort_unstable_by_key(|&other| turns[other]);
            rows[cell] = (
                first..cells.len(),
                first + cells[first..].partition_point(|&other| turns[other] < turns[cell]),
            );
        }
        Self { order, rows, cells, is_complete }
    }

    fn neighbours(mesh: &Quads) -> Vec<BTreeSet<usize>> {
        (0..mesh.cells()).map(|cell| mesh.neighbours(cell).filter(|&other| other != cell).collect()).collect()
    }

    /// One block for each cell and each of its neighbours.
    pub fn of(mesh: &Quads) -> Self {
        Self::new((0..mesh.cells()).collect(), &Self::neighbours(mesh), false)
    }

    /// With all that elimination fills in, in the order of minimum degree. None if that is more than `most` blocks.
    pub fn complete(mesh: &Quads, most: usize) -> Option<Self> {
        let mut left = Self::neighbours(mesh);
        let mut queue: BTreeSet<_> = left.iter().map(BTreeSet::len).zip(0..).collect();
        let (mut order, mut joined, mut blocks) = (vec![], left.clone(), left.len());
        while let Some((degree, cell)) = queue.pop_first() {
            blocks = Some(blocks + 2 * degree).filter(|&blocks| blocks <= most)?;
            let around = std::mem::take(&mut left[cell]);
            for &other in &around {
                queue.remove(&(left[other].len(), other));
                left[other].remove(&cell);
                left[other].extend(around.iter().filter(|&&own| own != other));
                queue.insert((left[other].len(), other));
                joined[other].insert(cell);
            }
            joined[cell].extend(around);
            order.push(cell);
        }
        Some(Self::new(order, &joined, true))
    }

    pub fn row(&self, cell: usize) -> Range<usize> {
        self.rows[cell].0.clone()
    }

    pub fn diagonal(&self, cell: usize) -> usize {
        self.rows[cell].1
    }

    /// The blocks of a row that act on earlier cells, and those that act on later ones.
    pub fn halves(&self, cell: usize) -> [Range<usize>; 2] {
        let (row, diagonal) = &self.rows[cell];
        [row.start..*diagonal, diagonal + 1..row.end]
    }

    /// The block by which the first cell feels the second.
    pub fn find(&self, [feeling, felt]: [usize; 2]) -> Option<usize> {
        self.row(feeling).find(|&block| self.cells[block] == felt)
    }

    /// The products of blocks that the exact factorisation takes.
    pub fn products(&self) -> usize {
        self.order.iter().map(|&cell| self.halves(cell)[1].len()).map(|later| later * (later + 1) + 1).sum()
    }
}
