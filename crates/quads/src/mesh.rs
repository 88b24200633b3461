//! A domain cut into cells. They are numbered patch by patch, and in each patch row by row. The parts of a
//! cell that is split take its place in that order.

use crate::domain::{Domain, Points, Side};
use crate::frames::{Frame, Sampler};
use rayon::prelude::*;
use slackwater_basis::lagrange;
use slackwater_error::{Error, Result, digits};
use slackwater_grid::reduce::{EMPTY, hull, range};
use slackwater_grid::{Beyond, Cells, Joint, MAX_CELLS, MAX_DEPTH, Mesh, Part, Roots, Tree, threads};
use std::sync::Arc;

/// A cell's shape is checked at all pairs of these. At its corners its area may vanish.
const CHECKED: [f64; 5] = [-1.0, -GAUSS, 0.0, GAUSS, 1.0];
/// The inner ones are the nodes of Gauss's rule, with these weights.
const GAUSS: f64 = 0.774_596_669_241_483_4;
const WEIGHTS: [f64; 3] = [5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0];

#[derive(Clone)]
pub struct Quads {
    pub domain: Arc<Domain>,
    /// The cuts of each patch in ξ and in η, from 0 to 1.
    pub lines: [Mesh; 2],
    /// How the cells between those lines are split, if any is.
    pub tree: Option<Tree>,
    /// 1 if ξ and η turn counterclockwise, and else −1.
    pub orientation: f64,
    /// The middle of each cell.
    pub centres: Arc<[Frame]>,
    pub areas: Arc<[f64]>,
    /// The ranges of x and of y.
    pub bounds: [[f64; 2]; 2],
    min_width: f64,
    min_length: f64,
}

fn show([x, y]: [f64; 2]) -> String {
    format!("x = {}, y = {}", digits(x, 7), digits(y, 7))
}

impl Cells for Quads {
    fn cells(&self) -> usize {
        self.centres.len()
    }

    /// A wave may cross a cell in both directions at once, so this is half the width of a square.
    fn min_width(&self) -> f64 {
        self.min_width
    }

    fn min_length(&self) -> f64 {
        self.min_length
    }

    fn extent(&self, cell: usize) -> [f64; 3] {
        let [x, y] = self.centres[cell].place;
        [x, y, self.areas[cell]]
    }

    fn place(&self, cell: usize) -> String {
        show(self.centres[cell].place)
    }
}

impl Quads {
    /// Refuses an inverted cell.
    pub fn new(domain: Arc<Domain>, lines: [Mesh; 2]) -> Result<Self> {
        Self::with_tree(domain, lines, None)
    }

    /// The cells between its lines, split as the roots of a tree are.
    pub fn split(&self, tree: &Tree) -> Result<Self> {
        Self::with_tree(self.domain.clone(), self.lines.clone(), Some(tree.clone()))
    }

    /// Refuses an inverted cell too.
    pub fn with_tree(domain: Arc<Domain>, lines: [Mesh; 2], tree: Option<Tree>) -> Result<Self> {
        let unsplit = (domain.patches() * lines[0].cells()).saturating_mul(lines[1].cells());
        let cells = tree.as_ref().map_or(unsplit, |tree| tree.cells.len());
        if cells > MAX_CELLS {
            return Err(Error::input(format!("{cells} cells are more than the limit of {MAX_CELLS}")));
        }
        threads::share_work();
        let mut mesh = Self {
            domain,
            lines,
            tree,
            orientation: 1.0,
            centres: [].into(),
            areas: [].into(),
            bounds: [EMPTY; 2],
            min_width: 0.0,
            min_length: 0.0,
        };
        let sampler = Sampler::new(2, &CHECKED);
        let outlines: Vec<Outline> = (0..cells)
            .into_par_iter()
            .with_min_len(256)
            .map(|cell| Outline::new(&mesh.frames(&sampler, cell)))
            .collect();
        mesh.centres = outlines.iter().map(|outline| outline.centre).collect();
        mesh.orientation =
            mesh.centres.iter().map(|centre| centre.signed_area().signum()).sum::<f64>().signum();
        if let Some(cell) = outlines.iter().position(|outline| outline.orientation != mesh.orientation) {
            let [[xi, _], [eta, _]] = mesh.spans(cell);
            return Err(Error::input(match outlines[cell].centre.signed_area().is_finite() {
                true => format!("the cell at {} is inverted or has no area", mesh.place(cell)),
                false => format!(
                    "its formulas are not finite near xi = {}, eta = {}",
                    digits(xi, 4),
                    digits(eta, 4)
                ),
            }));
        }
        mesh.areas = outlines.iter().map(|outline| outline.area).collect();
        let length = |outline: &Outline| {
            outline.centre.tangents.map(|[x, y]| x.hypot(y)).into_iter().fold(0.0, f64::max)
        };
        mesh.min_length = 0.5 * outlines.iter().map(length).fold(f64::INFINITY, f64::min);
        mesh.min_width = outlines.iter().map(|outline| outline.min_width).fold(f64::INFINITY, f64::min);
        mesh.bounds =
            [0, 1].map(|axis| outlines.iter().map(|outline| outline.bounds[axis]).fold(EMPTY, hull));
        Ok(mesh)
    }

    /// Each cell cut into so many parts in each direction.
    pub fn refined(&self, parts: usize) -> Result<Self> {
        Self::new(self.domain.clone(), [self.lines[0].refined(parts)?, self.lines[1].refined(parts)?])
    }

    fn per_patch(&self) -> usize {
        self.lines[0].cells() * self.lines[1].cells()
    }

    fn part(&self, cell: usize) -> Part {
        self.tree.as_ref().map_or(Part { root: cell as u32, depth: 0, at: [0; 2] }, |tree| tree.cells[cell])
    }

    /// A cell's patch, and the column and the row of the lines between which it lies.
    pub fn position(&self, cell: usize) -> (usize, [usize; 2]) {
        self.root_position(self.part(cell).root as usize)
    }

    fn root_position(&self, root: usize) -> (usize, [usize; 2]) {
        let (own, columns) = (root % self.per_patch(), self.lines[0].cells());
        (root / self.per_patch(), [own % columns, own / columns])
    }

    fn root_at(&self, patch: usize, [column, row]: [usize; 2]) -> usize {
        patch * self.per_patch() + row * self.lines[0].cells() + column
    }

    /// The cell that holds a point of a patch.
    pub fn cell_at(&self, patch: usize, point: [f64; 2]) -> usize {
        let position = [0, 1].map(|direction| self.lines[direction].cell_at(point[direction]));
        let root = self.root_at(patch, position);
        let at = [0, 1].map(|direction| {
            let (lines, own) = (&self.lines[direction], position[direction]);
            let share = (point[direction] - lines.faces()[own]) / lines.widths()[own];
            ((share * f64::from(1 << MAX_DEPTH)) as u32).min((1 << MAX_DEPTH) - 1)
        });
        self.tree.as_ref().map_or(root, |tree| tree.find(Part { root: root as u32, depth: MAX_DEPTH, at }))
    }

    /// The ranges of ξ and η that a cell has of its patch.
    pub fn spans(&self, cell: usize) -> [[f64; 2]; 2] {
        let (part, (_, position)) = (self.part(cell), self.position(cell));
        [0, 1].map(|direction| {
            let ends = &self.lines[direction].faces()[position[direction]..];
            part.span(direction).map(|share| (1.0 - share) * ends[0] + share * ends[1])
        })
    }

    /// How the cells between its lines meet.
    pub fn roots(&self) -> Roots {
        let joint = |root: usize, side: usize| match self.beyond_root(root, side) {
            Side::Joined(joint) => Some(joint),
            _ => None,
        };
        let roots = 0..self.domain.patches() * self.per_patch();
        Roots {
            dimensions: 2,
            sides: roots.map(|root| std::array::from_fn(|side| joint(root, side))).collect(),
        }
    }

    pub fn beyond(&self, cell: usize, side: usize) -> Side {
        match self.tree.as_ref().map(|tree| tree.beyond(cell, side)) {
            Some(Beyond::Joined(joint)) => Side::Joined(joint),
            Some(Beyond::Hanging(face)) => Side::Hanging(face),
            Some(Beyond::Boundary) | None => self.beyond_root(self.part(cell).root as usize, side),
        }
    }

    fn beyond_root(&self, root: usize, side: usize) -> Side {
        let ((patch, mut position), direction) = (self.root_position(root), side / 2);
        let last = |direction: usize| self.lines[direction].cells() - 1;
        if position[direction] != side % 2 * last(direction) {
            position[direction] = position[direction] + 2 * (side % 2) - 1;
            return Side::Joined(Joint {
                cell: self.root_at(patch, position),
                side: side ^ 1,
                is_reversed: false,
            });
        }
        match self.domain.sides[patch][side] {
            Side::Joined(Joint { cell: patch, side, is_reversed }) => {
                let along = position[1 - direction];
                position[side / 2] = side % 2 * last(side / 2);
                position[1 - side / 2] = if is_reversed { last(1 - side / 2) - along } else { along };
                Side::Joined(Joint { cell: self.root_at(patch, position), side, is_reversed })
            }
            boundary => boundary,
        }
    }

    /// The cells that share a side with one, or a part of it.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        let across = move |side: usize| match self.beyond(cell, side) {
            Side::Joined(Joint { cell, .. }) => [Some(cell), None],
            Side::Hanging(face) if face.coarse == cell => face.fine.map(Some),
            Side::Hanging(face) => [Some(face.coarse), None],
            Side::Boundary(_) => [None; 2],
        };
        (0..4).flat_map(across).flatten()
    }

    fn offsets(&self, cell: usize, within: &Points) -> Points {
        let spans = self.spans(cell);
        let on_patch = [0, 1].map(|direction| {
            let [from, to] = spans[direction];
            within[direction].iter().map(|at| 0.5 * ((1.0 - at) * from + (1.0 + at) * to)).collect()
        });
        self.domain.map(self.position(cell).0, &on_patch)
    }

    /// The exact places of points within a cell, whose coordinates run from −1 to 1.
    pub fn places(&self, cell: usize, within: &Points) -> Points {
        let mut places = self.offsets(cell, within);
        for (values, origin) in places.iter_mut().zip(self.domain.origin) {
            values.iter_mut().for_each(|value| *value += origin);
        }
        places
    }

    /// At the sampler's targets, row by row.
    pub fn frames(&self, sampler: &Sampler, cell: usize) -> Vec<Frame> {
        let mut offsets = self.offsets(cell, &sampler.points);
        // The sides of a mesh file are polynomials anyway.
        for side in (0..4).filter(|_| self.part(cell).depth > 0 && !self.domain.is_from_file()) {
            if matches!(self.beyond(cell, side), Side::Hanging(face) if face.coarse != cell) {
                self.join_coarser(sampler, cell, side, &mut offsets);
            }
        }
        sampler.frames(&offsets, self.domain.origin)
    }

    /// Moves the points on a side onto the polynomial that the coarser cell beyond it has there. Otherwise a gap would open
    /// between them, and a uniform stream would not stay uniform.
    fn join_coarser(&self, sampler: &Sampler, cell: usize, side: usize, offsets: &mut Points) {
        let (nodes, across, along) = (sampler.nodes(), side / 2, 1 - side / 2);
        let half = f64::from(self.part(cell).at[along] % 2);
        let mut within = [
            vec![2.0 * (side % 2) as f64 - 1.0; nodes.len()],
            nodes.iter().map(|node| 2.0 * (node - half) + 1.0).collect(),
        ];
        within.rotate_left(across);
        for (whole, offsets) in self.offsets(cell, &within).iter().zip(offsets) {
            for (place, node) in nodes.iter().enumerate() {
                let weights = (0..nodes.len()).map(|own| lagrange(nodes, own, 0.5 * (node - 1.0) + half));
                let mut at = [side % 2 * (nodes.len() - 1), place];
                at.rotate_left(across);
                offsets[at[1] * nodes.len() + at[0]] =
                    whole[0] + weights.zip(whole).map(|(weight, own)| weight * (own - whole[0])).sum::<f64>();
            }
        }
    }

    /// Each cell that holds a place or touches it, with the place's coordinates there.
    pub fn locate(&self, place: [f64; 2]) -> Vec<(usize, [f64; 2])> {
        /// A place may lie outside a cell by this share of it. So one on a wall may be given to a few digits.
        const SLACKS: [f64; 2] = [1e-9, 1e-3];
        let found: Vec<_> =
            (0..self.cells()).filter_map(|cell| Some((cell, self.invert(cell, place)?))).collect();
        let within = |slack: f64| {
            let held = found.iter().filter(|(_, at)| at.iter().all(|at| at.abs() <= 1.0 + slack));
            Some(held.copied().collect::<Vec<_>>()).filter(|held| !held.is_empty())
        };
        SLACKS.into_iter().find_map(within).unwrap_or_default()
    }

    /// The same at far less cost, as if each cell were a parallelogram. A place outside the domain is moved into the nearest one.
    pub fn locate_roughly(&self, place: [f64; 2]) -> Vec<(usize, [f64; 2])> {
        let beyond = |frame: &Frame| {
            let excess = frame.towards(place).map(|at| (at.abs() - 1.0).max(0.0));
            let [along, up] = frame.tangents;
            (0..2).map(|axis| (excess[0] * along[axis]).powi(2) + (excess[1] * up[axis]).powi(2)).sum::<f64>()
        };
        let nearest = self.centres.iter().map(beyond).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let within =
            |(cell, _): (usize, f64)| (cell, self.centres[cell].towards(place).map(|at| at.clamp(-1.0, 1.0)));
        nearest.map(within).into_iter().collect()
    }

    /// The coordinates of a place near a cell, by Newton's method.
    fn invert(&self, cell: usize, place: [f64; 2]) -> Option<[f64; 2]> {
        let mut at =
            Some(self.centres[cell].towards(place)).filter(|at| at.iter().all(|at| at.abs() < 3.0))?;
        for _ in 0..30 {
            at = at.map(|at| at.clamp(-1.0, 1.0));
            let mut frame = self.frames(&Sampler::new(2, &at), cell)[2];
            frame.place = self.places(cell, &at.map(|at| vec![at])).map(|values| values[0]);
            let change = frame.towards(place);
            at = [at[0] + change[0], at[1] + change[1]];
            if change.iter().all(|change| change.abs() < 1e-13) {
                break;
            }
        }
        Some(at)
    }
}

/// What the frames of one cell show.
struct Outline {
    centre: Frame,
    /// 0 if its area changes sign.
    orientation: f64,
    area: f64,
    min_width: f64,
    bounds: [[f64; 2]; 2],
}

impl Outline {
    fn new(frames: &[Frame]) -> Self {
        let (centre, count) = (frames[frames.len() / 2], CHECKED.len());
        let is_inner =
            |index: &usize| [index % count, index / count].iter().all(|at| (1..count - 1).contains(at));
        let width = |frame: &Frame| {
            frame.signed_area().abs() / frame.tangents.iter().map(|[x, y]| x.hypot(*y)).sum::<f64>()
        };
        let inner = || (0..frames.len()).filter(is_inner).map(|index| &frames[index]);
        let share = |frame: &Frame| frame.signed_area() / centre.signed_area();
        // A wall with an infinite slope, as the nose of an ellipse has, makes the polynomial swing a little.
        let is_sound =
            frames.iter().all(|frame| share(frame) > -0.02) && inner().all(|frame| share(frame) > 0.0);
        Self {
            centre,
            orientation: if is_sound { centre.signed_area().signum() } else { 0.0 },
            area: inner()
                .enumerate()
                .map(|(node, frame)| WEIGHTS[node % 3] * WEIGHTS[node / 3] * frame.signed_area().abs())
                .sum(),
            min_width: inner().map(width).fold(f64::INFINITY, f64::min),
            bounds: [0, 1]
                .map(|axis| range(&frames.iter().map(|frame| frame.place[axis]).collect::<Vec<_>>())),
        }
    }
}
