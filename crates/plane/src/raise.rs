//! The solution and the dual on the polynomials of the next degree.

use crate::packs::{ZERO, for_blocks, packs, packs_mut, plus, plus_product, product};
use crate::residual::Residual;
use crate::space::Space;
use slackwater_basis::{Matrix, legendre};
use slackwater_formula::Pack;
use slackwater_grid::packed;

pub struct Raise {
    matrix: Matrix,
    /// From the lifted derivative along a line of nodes to mode p + 1 at the richer ones. Mode p of that derivative comes from the jumps
    /// alone, and is 2 (2p + 1) times as large.
    next_mode: Matrix,
    /// What the richer bed takes from the raised depth, so that the surface stays. It is empty without a bed, and at
    /// degree 0, where a film would not have so much.
    bed_change: Vec<Pack>,
}

impl Raise {
    pub fn new([own, richer]: [&Space; 2]) -> Self {
        let (matrix, mut bed_change) = (own.basis.to(&richer.basis), vec![]);
        if !own.beds.is_empty() && own.basis.degree > 0 {
            bed_change = richer.beds.clone();
            own.transform(&matrix, &own.beds, &mut bed_change);
            bed_change
                .iter_mut()
                .zip(&richer.beds)
                .for_each(|(change, richer)| *change = plus(*change, -1.0, *richer));
        }
        let (n, degree) = (own.basis.nodes(), own.basis.degree);
        let next_mode = Matrix::from_fn(n + 1, n, |node, of| {
            let next = legendre(richer.basis.rule.nodes[node]).nth(n).unwrap_or_default();
            next * own.basis.to_modes.row(degree)[of] / (4 * degree + 2) as f64
        });
        Self { matrix, next_mode, bed_change }
    }

    pub fn state(&self, own: &Space, u: &[f64], raised: &mut [f64]) {
        self.change(own, u, raised);
        let depths = packs_mut(raised).iter_mut().step_by(own.model.m);
        self.bed_change.iter().zip(depths).for_each(|(change, depth)| *depth = plus(*depth, 1.0, *change));
    }

    /// What a small change of a state makes of its raised one.
    pub fn change(&self, own: &Space, change: &[f64], raised: &mut [f64]) {
        own.transform(&self.matrix, packs(change), packs_mut(raised));
    }

    /// Adds a dual of the own degree to one of the richer.
    pub fn add_dual(&self, [own, richer]: [&Space; 2], dual: &[f64], raised: &mut [f64]) {
        let (mut phi, mut added) = (own.zeros(), richer.zeros());
        for_blocks(packs_mut(&mut phi), own.per_block, 0, |block, phi, _| {
            own.per_mass(block, own.of_block(packs(dual), block), phi)
        });
        self.change(own, &phi, &mut added);
        raised
            .iter_mut()
            .zip(added.iter().zip(&richer.masses))
            .for_each(|(dual, (phi, mass))| *dual += phi * mass);
    }

    /// A dual of an even degree at the next one. In each direction, its jumps across the faces give the mode that it lacks.
    pub fn dual_from_jumps(&self, own: &mut Residual, richer: &Space, dual: &[f64]) -> Vec<f64> {
        let (n, m, mut raised) = (own.space.basis.nodes(), richer.model.m, richer.zeros());
        let (phi, slopes) = own.dual_slopes(dual);
        for_blocks(packs_mut(&mut raised), richer.per_block, 0, |block, raised, _| {
            let [phi, slopes, masses] =
                [phi, &slopes, packs(&richer.masses)].map(|field| richer.of_block(field, block));
            packed!(for (node, (raised, masses)) in
                raised.chunks_exact_mut(m).zip(masses.chunks_exact(m)).enumerate()
            {
                let [along, up] = [node % (n + 1), node / (n + 1)]
                    .map(|place| [&self.matrix, &self.next_mode].map(|matrix| matrix.row(place)));
                for (own, (phi, slopes)) in phi.chunks_exact(m).zip(slopes.chunks_exact(2 * m)).enumerate() {
                    let ([x, next_in_x], [y, next_in_y]) =
                        (along.map(|row| row[own % n]), up.map(|row| row[own / n]));
                    for (variable, sum) in raised.iter_mut().enumerate() {
                        *sum = plus(*sum, x * y, phi[variable]);
                        *sum = plus(
                            plus(*sum, next_in_x * y, slopes[variable]),
                            x * next_in_y,
                            slopes[m + variable],
                        );
                    }
                }
                raised.iter_mut().zip(masses).for_each(|(sum, mass)| *sum = product(*mass, *sum));
            });
        });
        raised
    }
}

impl Space<'_> {
    /// The product of two fields in each cell.
    pub fn cell_products(&self, a: &[f64], b: &[f64]) -> Vec<f64> {
        let of_block = |block: usize, _: &mut [Pack]| {
            let terms = self.of_block(packs(a), block).iter().zip(self.of_block(packs(b), block));
            terms.fold(ZERO, |sum, (a, b)| plus_product(sum, *a, *b))
        };
        crate::packs::of_blocks(self.blocks, self.per_block, 0, of_block).into_flattened()
    }

    /// For each cell, the sum of each variable over its nodes.
    pub fn cell_sums(&self, field: &[f64]) -> Vec<f64> {
        let (m, lanes) = (self.model.m, ZERO.len());
        let sum = |entry: usize| {
            self.of_block(packs(field), entry / m / lanes)[entry % m..]
                .iter()
                .step_by(m)
                .map(|pack| pack[entry / m % lanes])
                .sum()
        };
        (0..slackwater_grid::Cells::cells(self.mesh) * m).map(sum).collect()
    }

    /// Shares each cell's value with its neighbours a few times, which keeps their sum. Widening a jump moves mass from one
    /// side of it to the other, so the two sides nearly cancel.
    pub fn spread_out(&self, mut values: Vec<f64>) -> Vec<f64> {
        const ROUNDS: usize = 12;
        let cells = slackwater_grid::Cells::cells(self.mesh);
        let around: Vec<Vec<usize>> = (0..cells).map(|cell| self.mesh.neighbours(cell).collect()).collect();
        for _ in 0..ROUNDS {
            let gain = |cell: usize| {
                let share = |other: usize| 0.8 / around[cell].len().max(around[other].len()).max(4) as f64;
                around[cell].iter().map(|&other| share(other) * (values[other] - values[cell])).sum::<f64>()
            };
            values = (0..cells).map(|cell| values[cell] + gain(cell)).collect();
        }
        values
    }

    /// Whether water moves beside dry land that a dual of degree 0 feels. The tip of a computed front lags behind the true one,
    /// and no residual shows the water that is missing there.
    pub fn feels_dry_land(&self, u: &[f64], dual: &[f64]) -> bool {
        let (states, felt) = (self.cell_sums(u), self.cell_sums(dual));
        let deepest = states.iter().step_by(3).copied().fold(0.0, f64::max);
        let cells = || {
            states
                .as_chunks::<3>()
                .0
                .iter()
                .zip(felt.chunks(3))
                .map(|(state, felt)| (slackwater_scheme::is_emptied(&[state[0], deepest]), state, felt))
        };
        let celerity = (self.model.law.gravity().unwrap_or_default() * deepest).sqrt();
        cells().any(|(is_dry, [h, qx, qy], _)| !is_dry && qx.hypot(*qy) > 1e-6 * celerity * h)
            && cells().any(|(is_dry, _, felt)| is_dry && felt.iter().any(|&own| own != 0.0))
    }
}
