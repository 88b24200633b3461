//! The points on the faces of a mesh, in packs, and the indices that lead from the cells to them and back.
//!
//! The traces of all blocks are followed by those that hanging faces derive from them, and by the states beyond the boundaries.
//! A face's results are the fluxes out of its first and of its second cell, and are followed by those that coarse sides derive.

use crate::mortar::{Link, Mortar};
use crate::packs::{Indices, ZERO};
use slackwater_basis::Basis;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::{Cells, Joint};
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
    /// On a hanging face the second cell is the coarse one, and all nodes of its side count.
    pub mortar: Option<Mortar>,
    /// False for one that only fills its pack.
    pub is_real: bool,
}

/// Two cells that share the whole of the first one's side.
pub struct Contact {
    pub cells: [u32; 2],
    pub side: u8,
    /// None if that is only half of the second one's.
    pub other_side: Option<u8>,
}

impl Contact {
    /// For one point of each face between cells.
    fn at(&Meeting { first, second, mortar, is_real }: &Meeting) -> Option<Self> {
        second.filter(|_| is_real && first.place == 0).map(|second| Self {
            cells: [first.cell, second.cell].map(|cell| cell as u32),
            side: first.side as u8,
            other_side: mortar.is_none().then_some(second.side as u8),
        })
    }
}

pub struct Faces {
    pub contacts: Vec<Contact>,
    /// For each pack of points, where the traces of its two sides are.
    pub sides: Vec<[Indices; 2]>,
    /// For each pack of traces, where its result is, and the trace that it faces. On a boundary that is itself.
    pub results: Vec<Indices>,
    pub facing: Vec<Indices>,
    /// The packs of each boundary. They follow those between cells.
    pub boundaries: Vec<Range<usize>>,
    /// The number of packs of traces in all blocks.
    pub traces: usize,
    /// The first pack of the states beyond the boundaries.
    pub outside: usize,
    /// What hanging faces derive: from traces, from outward fluxes, and from the faces' results.
    pub of_traces: Vec<Link>,
    pub of_outward: Vec<Link>,
    pub of_results: Vec<Link>,
    /// The number of packs of all results.
    pub result_packs: usize,
}

/// The index of a number in a field of `m` variables.
fn index(pack: usize, m: usize, lane: usize) -> u32 {
    (pack * m * LANES + lane) as u32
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
    /// For `m` variables. Also returns the points, pack by pack.
    pub fn new(mesh: &Quads, basis: &Basis, m: usize) -> (Self, Vec<Meeting>) {
        let n = basis.nodes();
        let (cells, mut inner, mut outer) = (mesh.cells(), vec![], vec![vec![]; mesh.domain.names.len()]);
        // In this order the points of a pack mostly have the lanes of their cells, and are fetched at once.
        let in_block = |block: usize| {
            (0..4 * n * LANES).map(move |own| Node {
                cell: block * LANES + own % LANES,
                side: own / LANES / n,
                place: own / LANES % n,
            })
        };
        let (mut loose, mut hanging) = (vec![], vec![]);
        let mut beyond = [Side::Boundary(0); LANES];
        for nodes in (0..cells.div_ceil(LANES)).flat_map(in_block).collect::<Vec<_>>().chunks(LANES) {
            let before = inner.len();
            for &first in nodes.iter().filter(|node| node.cell < cells) {
                if first.place == 0 {
                    beyond[first.lane()] = mesh.beyond(first.cell, first.side);
                }
                match beyond[first.lane()] {
                    Side::Boundary(index) => {
                        outer[index].push(Meeting { first, second: None, mortar: None, is_real: true })
                    }
                    Side::Joined(Joint { cell, side, is_reversed })
                        if (first.side % 2, cell, side) > (side % 2, first.cell, first.side) =>
                    {
                        let place = if is_reversed { n - 1 - first.place } else { first.place };
                        inner.push(Meeting {
                            first,
                            second: Some(Node { cell, side, place }),
                            mortar: None,
                            is_real: true,
                        });
                    }
                    Side::Hanging(face) if face.coarse == first.cell && first.place == 0 => {
                        hanging.extend(Mortar::all(face, basis).map(|mortar| Meeting {
                            first: Node { cell: mortar.fine, side: face.fine_side, place: mortar.place },
                            second: Some(first),
                            mortar: Some(mortar),
                            is_real: true,
                        }));
                    }
                    Side::Joined(_) | Side::Hanging(_) => {}
                }
            }
            if inner.len() - before < LANES {
                loose.extend(inner.drain(before..));
            }
        }
        let (first_hanging, coarse_nodes) = (inner.len() + loose.len(), hanging.len() / 2);
        let (mut meetings, mut boundaries) = (inner, vec![]);
        loose.append(&mut hanging);
        for group in [loose].into_iter().chain(outer) {
            let start = meetings.len() / LANES;
            meetings.extend(group);
            while let Some(&last) = meetings.last().filter(|_| !meetings.len().is_multiple_of(LANES)) {
                meetings.push(Meeting { is_real: false, ..last });
            }
            boundaries.push(start..meetings.len() / LANES);
        }
        let (first_outer, traces) = (boundaries.remove(0).end, cells.div_ceil(LANES) * 4 * n);
        let outside = traces + (3 * coarse_nodes).div_ceil(LANES);
        let mut faces = Self {
            contacts: meetings.iter().filter_map(Contact::at).collect(),
            sides: vec![[[0; LANES]; 2]; meetings.len() / LANES],
            results: vec![[0; LANES]; traces],
            facing: (0..traces).map(|pack| std::array::from_fn(|lane| index(pack, m, lane))).collect(),
            boundaries,
            traces,
            outside,
            of_traces: vec![],
            of_outward: vec![],
            of_results: vec![],
            result_packs: 2 * meetings.len() / LANES + coarse_nodes.div_ceil(LANES),
        };
        for (point, &Meeting { first, second, is_real, .. }) in meetings.iter().enumerate() {
            let (pack, lane, of) =
                (point / LANES, point % LANES, |node: Node| index(node.pack(n), m, node.lane()));
            let ends = [of(first), second.map_or_else(|| index(outside + pack - first_outer, m, lane), of)];
            for (side, node) in [Some(first), second].into_iter().enumerate() {
                faces.sides[pack][side][lane] = ends[side];
                if let Some(node) = node.filter(|_| is_real) {
                    faces.results[node.pack(n)][node.lane()] = index(2 * pack + side, m, lane);
                    faces.facing[node.pack(n)][node.lane()] =
                        ends[if second.is_some() { 1 - side } else { 0 }];
                }
            }
        }
        for (number, meeting) in meetings[first_hanging..][..2 * coarse_nodes].iter().enumerate() {
            faces.hang(basis, m, meeting, [first_hanging + number, number]);
        }
        // The last pack is filled with copies of its last point.
        if let Some(last) = (first_hanging + 2 * coarse_nodes).checked_sub(1).filter(|_| coarse_nodes > 0) {
            let [_, second] = &mut faces.sides[last / LANES];
            let derived = second[last % LANES];
            second[last % LANES..].fill(derived);
        }
        (faces, meetings)
    }

    /// Leads a point of a hanging face through derived traces and results. It has a `number` among all such points.
    fn hang(&mut self, basis: &Basis, m: usize, meeting: &Meeting, [point, number]: [usize; 2]) {
        let Meeting { first, second: Some(coarse), mortar: Some(mortar), .. } = *meeting else { return };
        let (n, face) = (basis.nodes(), number / (2 * basis.nodes()));
        let derived = |first: usize, own: usize| index(first + own / LANES, m, own % LANES);
        let (of, at_point) =
            (|node: Node| index(node.pack(n), m, node.lane()), derived(self.traces, face * n + number));
        self.sides[point / LANES][1][point % LANES] = at_point;
        self.facing[first.pack(n)][first.lane()] = at_point;
        for node in (0..n).map(|place| Node { place, ..coarse }) {
            let at_node = derived(self.traces, (3 * face + 2) * n + node.place);
            let result = derived(2 * self.sides.len(), face * n + node.place);
            (self.facing[node.pack(n)][node.lane()], self.results[node.pack(n)][node.lane()]) =
                (at_node, result);
            let (down, up) = (mortar.interpolation(basis, node.place), mortar.projection(basis, node.place));
            for (links, [down, up]) in
                [(&mut self.of_traces, [down, 0.5 * up]), (&mut self.of_outward, [0.5 * down, up])]
            {
                links.push(Link { from: of(node), to: at_point, weight: down });
                links.push(Link { from: of(first), to: at_node, weight: up });
            }
            self.of_results.push(Link {
                from: index(2 * (point / LANES) + 1, m, point % LANES),
                to: result,
                weight: up,
            });
        }
    }

    /// The number of packs between cells.
    pub fn inner(&self) -> usize {
        self.boundaries.first().map_or(self.sides.len(), |first| first.start)
    }

    /// Room for the traces and the outside states.
    pub fn trace_room(&self, m: usize) -> Vec<Pack> {
        vec![ZERO; (self.outside + self.sides.len() - self.inner()) * m]
    }
}
