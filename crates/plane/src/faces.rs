//! The points on the faces of a mesh, in packs, and the indices that lead from the cells to them and back.
//!
//! The traces of all blocks are followed by the states beyond the boundaries. A face's results are the fluxes out of its
//! first and of its second cell.

use crate::packs::{Indices, ZERO};
use slackwater_formula::{LANES, Pack};
use slackwater_grid::Cells;
use slackwater_quads::{Quads, Side};
use std::ops::Range;

/// One node of one side of a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node {
    pub cell: usize,
    pub side: usize,
    pub place: usize,
}

/// A point of a face.
#[derive(Debug, Clone, Copy)]
pub struct Meeting {
    pub first: Node,
    /// None on a boundary.
    pub second: Option<Node>,
    /// False for one that only fills its pack.
    pub is_real: bool,
}

pub struct Faces {
    /// For each pack of points, where the traces of its two sides are.
    pub sides: Vec<[Indices; 2]>,
    /// For each pack of traces, where its result is, and the trace that it faces. On a boundary that is itself.
    pub results: Vec<Indices>,
    pub facing: Vec<Indices>,
    /// The packs of each boundary. They follow those between cells.
    pub boundaries: Vec<Range<usize>>,
    /// The number of packs of traces in all blocks.
    pub traces: usize,
}

impl Node {
    /// The index of its pack among the traces, for a field of width 1.
    pub fn pack(self, n: usize) -> usize {
        (self.cell / LANES * 4 + self.side) * n + self.place
    }

    pub fn lane(self) -> usize {
        self.cell % LANES
    }
}

impl Faces {
    /// For `n` nodes on a side and `m` variables. Also returns the points, pack by pack.
    pub fn new(mesh: &Quads, n: usize, m: usize) -> (Self, Vec<Meeting>) {
        let (cells, mut inner, mut outer) = (mesh.cells(), vec![], vec![vec![]; mesh.domain.names.len()]);
        // In this order the points of a pack mostly have the lanes of their cells, and are fetched at once.
        let in_block = |block: usize| {
            (0..4 * n * LANES).map(move |own| Node {
                cell: block * LANES + own % LANES,
                side: own / LANES / n,
                place: own / LANES % n,
            })
        };
        let mut loose = vec![];
        for nodes in (0..cells.div_ceil(LANES)).flat_map(in_block).collect::<Vec<_>>().chunks(LANES) {
            let before = inner.len();
            for &first in nodes.iter().filter(|node| node.cell < cells) {
                match mesh.beyond(first.cell, first.side) {
                    Side::Boundary(index) => {
                        outer[index].push(Meeting { first, second: None, is_real: true })
                    }
                    Side::Joined { cell, side, is_reversed }
                        if (first.side % 2, cell, side) > (side % 2, first.cell, first.side) =>
                    {
                        let place = if is_reversed { n - 1 - first.place } else { first.place };
                        inner.push(Meeting {
                            first,
                            second: Some(Node { cell, side, place }),
                            is_real: true,
                        });
                    }
                    Side::Joined { .. } => {}
                }
            }
            if inner.len() - before < LANES {
                loose.extend(inner.drain(before..));
            }
        }
        let (mut meetings, mut boundaries) = (inner, vec![]);
        for group in [loose].into_iter().chain(outer) {
            let start = meetings.len() / LANES;
            meetings.extend(group);
            while let Some(&last) = meetings.last().filter(|_| !meetings.len().is_multiple_of(LANES)) {
                meetings.push(Meeting { is_real: false, ..last });
            }
            boundaries.push(start..meetings.len() / LANES);
        }
        let (first_outer, traces) = (boundaries.remove(0).end, cells.div_ceil(LANES) * 4 * n);
        let index = |pack: usize, width: usize, lane: usize| (pack * width * LANES + lane) as u32;
        let mut faces = Self {
            sides: vec![[[0; LANES]; 2]; meetings.len() / LANES],
            results: vec![[0; LANES]; traces],
            facing: (0..traces).map(|pack| std::array::from_fn(|lane| index(pack, m, lane))).collect(),
            boundaries,
            traces,
        };
        for (point, &Meeting { first, second, is_real }) in meetings.iter().enumerate() {
            let (pack, lane, of) =
                (point / LANES, point % LANES, |node: Node| index(node.pack(n), m, node.lane()));
            let ends = [of(first), second.map_or_else(|| index(traces + pack - first_outer, m, lane), of)];
            for (side, node) in [Some(first), second].into_iter().enumerate() {
                faces.sides[pack][side][lane] = ends[side];
                if let Some(node) = node.filter(|_| is_real) {
                    faces.results[node.pack(n)][node.lane()] = index(2 * pack + side, m, lane);
                    faces.facing[node.pack(n)][node.lane()] =
                        ends[if second.is_some() { 1 - side } else { 0 }];
                }
            }
        }
        (faces, meetings)
    }

    /// The number of packs between cells.
    pub fn inner(&self) -> usize {
        self.boundaries.first().map_or(self.sides.len(), |first| first.start)
    }

    /// Room for the traces and the outside states.
    pub fn trace_room(&self, m: usize) -> Vec<Pack> {
        vec![ZERO; (self.traces + self.sides.len() - self.inner()) * m]
    }
}
