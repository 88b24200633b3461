//! From the cells of a mesh file to the patches of a domain.

use crate::domain::{Domain, Patch, Side, on_patch};
use crate::gmsh::MeshFile;
use slackwater_error::{Error, Result, digits};
use slackwater_grid::Joint;
use std::collections::{HashMap, VecDeque};

/// A node of the file twice, the middle between two nodes, or the middle of a cell.
type Vertex = [i64; 2];

/// The corners of each side, among those of a patch row by row.
const ENDS: [[usize; 2]; 4] = [[0, 2], [1, 3], [0, 1], [2, 3]];

struct Piece {
    points: Patch,
    corners: [Vertex; 4],
}

fn between(a: i64, b: i64) -> Vertex {
    [a.min(b), a.max(b)]
}

fn sorted([a, b]: [Vertex; 2]) -> [Vertex; 2] {
    [a.min(b), a.max(b)]
}

fn mean(points: &[[f64; 2]]) -> [f64; 2] {
    [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}

impl Piece {
    /// The image of the quadrilateral with these corners, counterclockwise, under a map of degree 2.
    fn new(map: &dyn Fn([f64; 2]) -> [f64; 2], [a, b, c, d]: [([f64; 2], Vertex); 4]) -> Self {
        let rows = [[a.0, b.0], [mean(&[a.0, d.0]), mean(&[b.0, c.0])], [d.0, c.0]];
        let within = rows.map(|row| [row[0], mean(&row), row[1]]);
        let mut piece = Self {
            points: std::array::from_fn(|i| map(within[i / 3][i % 3])),
            corners: [a.1, b.1, d.1, c.1],
        };
        let [along, up] =
            [(5, 3), (7, 1)].map(|(to, from)| [0, 1].map(|i| piece.points[to][i] - piece.points[from][i]));
        // A surface may be meshed clockwise.
        if along[0] * up[1] < along[1] * up[0] {
            piece.points = std::array::from_fn(|i| piece.points[i % 3 * 3 + i / 3]);
            piece.corners.swap(1, 2);
        }
        piece
    }
}

type Map = Box<dyn Fn([f64; 2]) -> [f64; 2]>;

/// A cell's map from its own square or triangle, with the corners of that.
fn shape(given: &[[f64; 2]]) -> (Map, &'static [[f64; 2]]) {
    let corners = if [3, 6].contains(&given.len()) { 3 } else { 4 };
    let mut nodes = given.to_vec();
    if nodes.len() == corners {
        nodes.extend((0..corners).map(|i| mean(&[given[i], given[(i + 1) % corners]])));
    }
    if corners == 3 {
        let map = move |[b, c]: [f64; 2]| {
            let shares = [1.0 - b - c, b, c];
            let term = |i: usize, axis: usize| {
                shares[i]
                    * ((2.0 * shares[i] - 1.0) * nodes[i][axis]
                        + 4.0 * shares[(i + 1) % 3] * nodes[3 + i][axis])
            };
            [0, 1].map(|axis| (0..3).map(|i| term(i, axis)).sum())
        };
        return (Box::new(map), &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
    }
    // This is the middle that a cell of eight nodes has.
    nodes.push([0, 1].map(|axis| 2.0 * mean(&nodes[4..8])[axis] - mean(&nodes[..4])[axis]));
    let patch = [0, 4, 1, 7, 8, 5, 3, 6, 2].map(|node| nodes[node]);
    (Box::new(move |at| on_patch(&patch, at)), &[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
}

impl MeshFile {
    /// A triangle becomes three quadrilaterals. Where there is one, each quadrilateral becomes four, so that their sides meet.
    fn pieces(&self, origin: [f64; 2]) -> Vec<Piece> {
        let (has_triangles, mut pieces) =
            (self.cells.iter().any(|nodes| [3, 6].contains(&nodes.len())), vec![]);
        for (nodes, number) in self.cells.iter().zip(0..) {
            let places: Vec<_> =
                nodes.iter().map(|node| [0, 1].map(|axis| self.nodes[node][axis] - origin[axis])).collect();
            let (map, corners) = shape(&places);
            let middle = |i: usize, j: usize| {
                let [i, j] = [i, j].map(|corner| corner % corners.len());
                (mean(&[corners[i], corners[j]]), between(nodes[i], nodes[j]))
            };
            let centre = (mean(corners), [i64::MAX, number]);
            let part = |i: usize| [middle(i, i), middle(i, i + 1), centre, middle(i, i + corners.len() - 1)];
            match has_triangles {
                true => pieces.extend((0..corners.len()).map(|corner| Piece::new(&map, part(corner)))),
                false => pieces.push(Piece::new(&map, [0, 1, 2, 3].map(|corner| middle(corner, corner)))),
            }
        }
        pieces
    }

    /// For each line of a physical curve, and each of its halves, the indices of the names that it has.
    fn labels(&self, names: &[String]) -> HashMap<[Vertex; 2], Vec<usize>> {
        let mut labels: HashMap<_, Vec<usize>> = HashMap::new();
        for ([a, b], name) in &self.edges {
            let ([from, middle, to], label) =
                ([[*a; 2], between(*a, *b), [*b; 2]], names.partition_point(|other| other < name));
            for ends in [[from, to], [from, middle], [middle, to]] {
                let own = labels.entry(sorted(ends)).or_default();
                own.extend((!own.contains(&label)).then_some(label));
            }
        }
        labels
    }

    /// Refuses a boundary without a name, and cells that overlap.
    pub fn domain(&self) -> Result<Domain> {
        let (origin, names) = (self.nodes[&self.cells[0][0]], self.names());
        let (pieces, labels) = (self.pieces(origin), self.labels(&names));
        let ends = |piece: usize, side: usize| ENDS[side].map(|corner| pieces[piece].corners[corner]);
        let mut users: HashMap<_, Vec<(usize, usize)>> = HashMap::new();
        for (piece, side) in (0..pieces.len()).flat_map(|piece| (0..4).map(move |side| (piece, side))) {
            users.entry(sorted(ends(piece, side))).or_default().push((piece, side));
        }
        let beyond = |piece: usize, side: usize| {
            let own = ends(piece, side);
            let refuse = |cause: &str| {
                let [x, y] = [0, 1]
                    .map(|axis| digits(origin[axis] + pieces[piece].points[[3, 5, 1, 7][side]][axis], 7));
                Err(Error::input(format!("at x = {x}, y = {y} {cause}")))
            };
            let others: Vec<_> = users[&sorted(own)].iter().filter(|&&user| user != (piece, side)).collect();
            // Seen from inside its patch, the left side and the top run clockwise.
            let is_clockwise = |side: usize| [0, 3].contains(&side);
            match (&others[..], labels.get(&sorted(own)).map(Vec::as_slice)) {
                ([], Some(&[label])) => Ok(Side::Boundary(label)),
                ([], None) => {
                    refuse("the boundary has no name; put each of its curves into a physical curve")
                }
                ([], Some(several)) => refuse(&format!(
                    "the boundary has two names, `{}` and `{}`; a curve must have just one",
                    names[several[0]], names[several[1]]
                )),
                (&[&(cell, other)], _)
                    if (is_clockwise(side) == is_clockwise(other)) == (ends(cell, other) != own) =>
                {
                    Ok(Side::Joined(Joint { cell, side: other, is_reversed: ends(cell, other) != own }))
                }
                _ => refuse("a cell is inverted, and overlaps its neighbour"),
            }
        };
        let of_piece =
            |piece: usize| Ok([beyond(piece, 0)?, beyond(piece, 1)?, beyond(piece, 2)?, beyond(piece, 3)?]);
        let sides = (0..pieces.len()).map(of_piece).collect::<Result<Vec<_>>>()?;
        Ok(in_waves(&pieces, &sides, origin, &names))
    }
}

/// The domain with its patches in the order in which a wave from the leftmost one reaches them. Neighbours then lie close
/// in memory, and an incomplete factorisation follows the flow. A curve within the domain is no boundary.
fn in_waves(pieces: &[Piece], sides: &[[Side; 4]], origin: [f64; 2], names: &[String]) -> Domain {
    let mut starts: Vec<usize> = (0..pieces.len()).collect();
    starts.sort_by(|&a, &b| pieces[a].points[4][0].total_cmp(&pieces[b].points[4][0]));
    let (mut order, mut ranks) = (vec![], vec![usize::MAX; pieces.len()]);
    for start in starts {
        let mut front = VecDeque::from([start]);
        while let Some(piece) = front.pop_front() {
            if ranks[piece] == usize::MAX {
                ranks[piece] = order.len();
                order.push(piece);
                front.extend(sides[piece].iter().filter_map(|side| {
                    if let Side::Joined(Joint { cell, .. }) = side { Some(cell) } else { None }
                }));
            }
        }
    }
    let used: Vec<usize> =
        (0..names.len()).filter(|&label| sides.as_flattened().contains(&Side::Boundary(label))).collect();
    let renumbered = |side: Side| match side {
        Side::Joined(Joint { cell, side, is_reversed }) => {
            Side::Joined(Joint { cell: ranks[cell], side, is_reversed })
        }
        Side::Boundary(label) => Side::Boundary(used.partition_point(|&other| other < label)),
        Side::Hanging(_) => side,
    };
    Domain::of_patches(
        order.iter().map(|&piece| pieces[piece].points).collect(),
        origin,
        order.iter().map(|&piece| sides[piece].map(renumbered)).collect(),
        used.iter().map(|&label| names[label].clone()).collect(),
    )
}
