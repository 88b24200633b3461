//! Gives each shock a width, as on a line. Here ℓ is a matrix, κ / (p + 1) times the cell's width in each direction.
//!
//! With q = ℓ ∇u and the compression s = −ℓ : ∇v / c, the flux gains −c G(s − s₀) q. The gradient is the lifted one, with central
//! values on the faces, and the divergence is minus its transpose. Only the blocks in which G is not zero are worked on.

use crate::packs::{ZERO, each, gather, greater, plus, plus_product, product, times};
use crate::space::Space;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::{Cells, packed};
use slackwater_law::plane::{At, Kernel, METRIC, Operand};
use slackwater_scheme::widths::{self, ONSET};

/// The viscosity of one block in one state. It is empty where that does not act.
#[derive(Clone, Default)]
pub struct Viscous {
    /// At each node u, and q in x and in y.
    inputs: Vec<Pack>,
    coefficients: Vec<Pack>,
    /// At each node G, its slope, and s.
    ramps: Vec<[Pack; 3]>,
    /// The greatest s, which is also found where it does not act.
    pub compression: f64,
    /// The fastest rate at which it damps a disturbance.
    pub damping: f64,
}

impl Viscous {
    pub fn acts(&self) -> bool {
        !self.ramps.is_empty()
    }
}

pub struct Viscosity<'a> {
    divergence: &'a dyn Kernel,
    /// c.
    speed: f64,
    /// For each block, the entries xx, xy and yy of ℓ.
    widths: Vec<[Pack; 3]>,
}

/// The inputs of a block, with a factor at each node.
type Term<'t> = (&'t [Pack], &'t dyn Fn(usize) -> Pack);

/// The two rows of a matrix at one node.
type Pair = [[Pack; 2]; 2];

#[inline(always)]
fn transposed([[a, b], [c, d]]: Pair) -> Pair {
    [[a, c], [b, d]]
}

/// Applies a matrix to the two halves of a node's packs.
#[inline(always)]
fn mix(matrix: Pair, vectors: &[Pack], out: &mut [Pack]) {
    let m = vectors.len() / 2;
    for variable in 0..m {
        let (first, second) = (vectors[variable], vectors[m + variable]);
        for (half, [a, b]) in matrix.into_iter().enumerate() {
            out[half * m + variable] = plus_product(product(a, first), b, second);
        }
    }
}

/// The derivatives in ξ and η of a field in one block, with central values on the faces. `room` is for those.
pub fn lifted_derivative(
    space: &Space,
    block: usize,
    [field, traces]: [&[Pack]; 2],
    room: &mut [Pack],
    out: &mut [Pack],
) {
    let (m, count) = (space.model.m, 4 * space.basis.nodes());
    let own = traces[block * count * m..].chunks_exact(m);
    packed!(for ((central, facing), own) in
        room.chunks_exact_mut(m).zip(space.of_block(&space.faces.facing, block)).zip(own)
    {
        gather(traces, facing, central);
        for (central, own) in central.iter_mut().zip(own) {
            *central = times(0.5, plus(*central, 1.0, *own));
        }
    });
    space.lines.derivative(m, space.of_block(field, block), room, out);
}

impl<'a> Viscosity<'a> {
    /// `degree` is that of the scheme, which may be lower than that of the space. None if the law has no shocks.
    pub fn new(space: &Space<'a>, degree: usize) -> Option<Self> {
        let of_block = |block: usize| {
            let widths =
                |lane: usize| space.mesh.centres[(block * LANES + lane).min(space.mesh.cells() - 1)].widths();
            [0, 1, 2].map(|entry| each(|lane| widths::of_shock(degree, widths(lane)[entry])))
        };
        let divergence = space.model.law.divergence()?;
        Some(Self {
            divergence,
            speed: space.model.traits.speed_scale,
            widths: (0..space.blocks).map(of_block).collect(),
        })
    }

    /// The packs of room that its methods need.
    pub fn room(space: &Space) -> usize {
        10 * space.per_block + 4 * space.nodes
    }

    /// At a node, the matrix from a vector's x and y to its fluxes across the cell's directions, and the one from the
    /// derivatives in ξ and η to q.
    #[inline(always)]
    fn matrices(&self, space: &Space, block: usize, node: usize) -> [Pair; 2] {
        let ([xx, xy, yy], inverse) = (self.widths[block], space.inverse_areas[block * space.nodes + node]);
        let &[ax, ay, bx, by] = space.metric(block, node);
        let scaled = |first: Pack, second: Pack, x: Pack, y: Pack| {
            product(inverse, plus_product(product(first, x), second, y))
        };
        [
            [[ax, ay], [bx, by]],
            [
                [scaled(xx, xy, ax, ay), scaled(xx, xy, bx, by)],
                [scaled(xy, yy, ax, ay), scaled(xy, yy, bx, by)],
            ],
        ]
    }

    /// Sets a field and its q at each node of a block.
    fn find_inputs(
        &self,
        space: &Space,
        block: usize,
        field: [&[Pack]; 2],
        room: &mut [Pack],
        inputs: &mut [Pack],
    ) {
        let (m, (slopes, room)) = (space.model.m, room.split_at_mut(2 * space.per_block));
        lifted_derivative(space, block, field, room, slopes);
        let rows = space.of_block(field[0], block).chunks_exact(m).zip(slopes.chunks_exact(2 * m));
        packed!(
            for (node, ((own, slopes), inputs)) in rows.zip(inputs.chunks_exact_mut(3 * m)).enumerate() {
                for (input, own) in inputs.iter_mut().zip(own) {
                    *input = *own;
                }
                mix(self.matrices(space, block, node)[1], slopes, &mut inputs[m..]);
            }
        );
    }

    /// Finds the viscosity of a state, which comes with its traces.
    pub fn sense(
        &self,
        space: &Space,
        block: usize,
        u: [&[Pack]; 2],
        room: &mut [Pack],
        viscous: &mut Viscous,
    ) {
        let (inputs, room) = room.split_at_mut(3 * space.per_block);
        self.find_inputs(space, block, u, room, inputs);
        let given = space.at(u[0], block).given;
        if viscous.coefficients.is_empty() && given.len() > METRIC * space.nodes {
            viscous
                .coefficients
                .extend(given.chunks(given.len() / space.nodes).flat_map(|row| &row[METRIC..]));
        }
        let divergences = &mut room[..space.nodes];
        self.divergence.apply(At { state: inputs, given: &viscous.coefficients }, Operand::None, divergences);
        let mut least = ZERO;
        packed!(for divergence in &*divergences {
            least = each(|lane| if divergence[lane] < least[lane] { divergence[lane] } else { least[lane] });
        });
        (viscous.compression, viscous.damping) = (least.into_iter().fold(0.0, f64::min) / -self.speed, 0.0);
        viscous.ramps.clear();
        if viscous.compression <= ONSET {
            viscous.inputs = vec![];
            return;
        }
        viscous.inputs.clear();
        viscous.inputs.extend_from_slice(inputs);
        let mut peak = ZERO;
        packed!(for (node, divergence) in divergences.iter().enumerate() {
            let compression = times(-self.speed.recip(), *divergence);
            let [ramp, rise] = [
                each(|lane| widths::ramp(compression[lane])[0]),
                each(|lane| widths::ramp(compression[lane])[1]),
            ];
            viscous.ramps.push([ramp, rise, compression]);
            let [[[ax, ay], [bx, by]], [[xa, xb], [ya, yb]]] = self.matrices(space, block, node);
            let across = plus_product(plus_product(plus_product(product(ax, xa), ay, ya), bx, xb), by, yb);
            let own = product(
                product(plus_product(ramp, compression, rise), across),
                space.inverse_areas[block * space.nodes + node],
            );
            peak = each(|lane| greater(peak[lane], own[lane]));
        });
        viscous.damping =
            widths::damping(space.basis.degree, self.speed * peak.into_iter().fold(0.0, greater));
    }

    /// Sets the viscous flux across the directions at each node of a block where it acts.
    pub fn fluxes(&self, space: &Space, block: usize, viscous: &Viscous, out: &mut [Pack]) {
        self.to_fluxes(space, block, [(&viscous.inputs, &|node| viscous.ramps[node][0])], out);
    }

    /// The fluxes of −c Σ factor × q.
    #[inline(always)]
    fn to_fluxes<const N: usize>(&self, space: &Space, block: usize, terms: [Term; N], out: &mut [Pack]) {
        let (m, mut sums) = (space.model.m, [ZERO; 2 * slackwater_data::MAX_VARIABLES]);
        packed!(for (node, out) in out.chunks_exact_mut(2 * m).enumerate() {
            for (term, (inputs, factor)) in terms.into_iter().enumerate() {
                let factor = times(-self.speed, factor(node));
                for (sum, q) in sums.iter_mut().zip(&inputs[(3 * node + 1) * m..][..2 * m]) {
                    *sum = plus_product(if term == 0 { ZERO } else { *sum }, factor, *q);
                }
            }
            mix(self.matrices(space, block, node)[0], &sums[..2 * m], out);
        });
    }

    /// The same for a change of the state, which comes with its traces.
    pub fn tangent(
        &self,
        space: &Space,
        block: usize,
        viscous: &Viscous,
        change: [&[Pack]; 2],
        room: &mut [Pack],
        out: &mut [Pack],
    ) {
        let (changes, room) = room.split_at_mut(3 * space.per_block);
        self.find_inputs(space, block, change, room, changes);
        let divergences = &mut room[..space.nodes];
        self.divergence.apply(
            At { state: &viscous.inputs, given: &viscous.coefficients },
            Operand::Change(changes),
            divergences,
        );
        let of_sensor =
            |node: usize| times(-self.speed.recip(), product(viscous.ramps[node][1], divergences[node]));
        self.to_fluxes(
            space,
            block,
            [(changes, &|node| viscous.ramps[node][0]), (&viscous.inputs, &of_sensor)],
            out,
        );
    }

    /// From the dual per unit of mass and its traces. Sets the weights on the viscous flux in x and y, and at each node their
    /// product with q.
    fn weigh(
        &self,
        space: &Space,
        block: usize,
        viscous: &Viscous,
        phi: [&[Pack]; 2],
        room: &mut [Pack],
        [weights, products]: [&mut [Pack]; 2],
    ) {
        let (m, (slopes, room)) = (space.model.m, room.split_at_mut(2 * space.per_block));
        lifted_derivative(space, block, phi, room, slopes);
        packed!(for (node, (slopes, weights)) in
            slopes.chunks_exact(2 * m).zip(weights.chunks_exact_mut(2 * m)).enumerate()
        {
            mix(transposed(self.matrices(space, block, node)[0]), slopes, weights);
            products[node] = ZERO;
            for (weight, q) in weights.iter().zip(&viscous.inputs[(3 * node + 1) * m..]) {
                products[node] = plus_product(products[node], *weight, *q);
            }
        });
    }

    /// The transpose of the tangent. It sets a field with directions whose divergence is to be taken, followed by the part at the
    /// nodes themselves. Both are per share of the cell.
    pub fn transposed(
        &self,
        space: &Space,
        block: usize,
        viscous: &Viscous,
        phi: [&[Pack]; 2],
        room: &mut [Pack],
        out: &mut [Pack],
    ) {
        let (m, (weights, room)) = (space.model.m, room.split_at_mut(2 * space.per_block));
        let (products, room) = room.split_at_mut(space.nodes);
        self.weigh(space, block, viscous, phi, room, [weights, products]);
        products.iter_mut().zip(&viscous.ramps).for_each(|(own, [_, rise, _])| *own = product(*own, *rise));
        let (on_inputs, (fluxes, at_nodes)) =
            (&mut room[..3 * space.per_block], out.split_at_mut(2 * space.per_block));
        self.divergence.apply(
            At { state: &viscous.inputs, given: &viscous.coefficients },
            Operand::Weights(products),
            on_inputs,
        );
        packed!(for (node, (on_inputs, weights)) in
            on_inputs.chunks_exact(3 * m).zip(weights.chunks_exact_mut(2 * m)).enumerate()
        {
            let factor = times(self.speed, viscous.ramps[node][0]);
            for (weight, on_q) in weights.iter_mut().zip(&on_inputs[m..]) {
                *weight = plus(product(factor, *weight), -1.0, *on_q);
            }
            mix(
                transposed(self.matrices(space, block, node)[1]),
                weights,
                &mut fluxes[2 * m * node..][..2 * m],
            );
            at_nodes[m * node..][..m].copy_from_slice(&on_inputs[..m]);
        });
    }

    /// For each cell of a block, ℓ times the derivative by ℓ of the rate that the dual weights.
    pub fn by_width(
        &self,
        space: &Space,
        block: usize,
        viscous: &Viscous,
        phi: [&[Pack]; 2],
        room: &mut [Pack],
    ) -> Pack {
        let (weights, room) = room.split_at_mut(2 * space.per_block);
        let (products, room) = room.split_at_mut(space.nodes);
        self.weigh(space, block, viscous, phi, room, [weights, products]);
        let terms = products.iter().zip(&viscous.ramps).zip(&space.weights);
        terms.fold(ZERO, |sum, ((&own, &[ramp, rise, compression]), weight)| {
            plus(sum, -self.speed * weight, product(own, plus_product(ramp, compression, rise)))
        })
    }
}
