//! Solves the equations of an implicit step in a plane, by GMRES on the exact tangent.
//!
//! The preconditioner has the same incomplete factorisation for each stage. That serves for many
//! steps, until the iterations show that the flow has left it behind.

use crate::gmres::{Gmres, System};
use crate::ilu::Ilu;
use crate::packs::{packs, packs_mut, times};
use crate::residual::{Prepared, Residual};
use crate::space::Space;
use slackwater_basis::combine;
use slackwater_formula::LANES;
use slackwater_grid::reduce::max_abs;
use slackwater_scheme::{Attempt, Refusal, Solver, Stages};

/// What is left of the residual: for a correction of Newton's method, and for a dual.
const OF_CORRECTION: f64 = 1e-3;
const OF_DUAL: f64 = 1e-8;
/// The iterations for a correction. A step that needs more is better halved, but a dual has no such choice.
const MAX_ITERATIONS: [usize; 2] = [320, 8000];
/// Finding the blocks of J takes about as long as this many iterations, for each unknown of a cell.
const COST_OF_BLOCKS: f64 = 1.5;

pub struct Krylov {
    /// Made for the first solve.
    ilu: Option<Ilu>,
    /// The cells of each colour. No two of them share a neighbour, so one tangent gives a column for each.
    colours: Vec<Vec<usize>>,
    /// The sizes of the variables in the blocks, and σ in their factors.
    sizes: Vec<f64>,
    shift: f64,
    /// The least iterations for a tenfold fall since the blocks were found, and how many more than that the solves have taken.
    best: f64,
    excess: f64,
    /// For each stage.
    prepared: Vec<Prepared>,
    gmres: Gmres,
}

fn colours(rows: &[Vec<(usize, usize)>]) -> Vec<Vec<usize>> {
    let (mut of_cells, mut colours) = (vec![usize::MAX; rows.len()], Vec::<Vec<usize>>::new());
    for (cell, row) in rows.iter().enumerate() {
        let is_free = |colour: &usize| {
            row.iter().flat_map(|(next, _)| &rows[*next]).all(|(other, _)| of_cells[*other] != *colour)
        };
        of_cells[cell] = (0..).find(is_free).unwrap_or_default();
        colours.resize(colours.len().max(of_cells[cell] + 1), vec![]);
        colours[of_cells[cell]].push(cell);
    }
    colours
}

/// Multiplies each variable of some states by its factor.
fn scale(field: &mut [f64], factors: &[f64]) {
    packs_mut(field)
        .iter_mut()
        .zip(factors.iter().cycle())
        .for_each(|(pack, factor)| *pack = times(*factor, *pack));
}

/// The equations of all stages, or their transpose, with the unknowns in units of the sizes.
struct Equations<'e, 'a> {
    residual: &'e mut Residual<'a>,
    stages: Stages<'e>,
    prepared: &'e [Prepared],
    ilu: &'e Ilu,
    is_transposed: bool,
    /// From those units to the user's, and back.
    factors: [Vec<f64>; 2],
    /// A triangular matrix near the inverse of Radau's, row by row. Its diagonal has one value.
    triangle: Vec<f64>,
    state: Vec<f64>,
    by_cells: Vec<f32>,
}

/// The lower factor of Crout's decomposition, with the geometric mean of its diagonal on that.
fn triangle(stages: Stages) -> Vec<f64> {
    let count = stages.points.len();
    let mut matrix: Vec<f64> = (0..count).flat_map(|row| stages.radau.inverse.row(row)).copied().collect();
    for (own, column) in (0..count).flat_map(|own| (own + 1..count).map(move |column| (own, column))) {
        let factor = matrix[own * count + column] / matrix[own * (count + 1)];
        (own..count).for_each(|row| matrix[row * count + column] -= factor * matrix[row * count + own]);
    }
    let mean = matrix.iter().step_by(count + 1).product::<f64>().powf((count as f64).recip());
    matrix.iter_mut().step_by(count + 1).for_each(|entry| *entry = mean);
    matrix
}

impl System for Equations<'_, '_> {
    fn apply(&mut self, vector: &[f64], out: &mut [f64]) {
        let (size, inverse) = (self.state.len(), &self.stages.radau.inverse);
        for (stage, (point, out)) in self.stages.points.iter().zip(out.chunks_exact_mut(size)).enumerate() {
            self.state.copy_from_slice(&vector[stage * size..][..size]);
            scale(&mut self.state, &self.factors[0]);
            match self.is_transposed {
                true => self.residual.apply_transposed(
                    point,
                    &self.prepared[stage],
                    (packs(&self.state), None),
                    packs_mut(out),
                ),
                false => {
                    self.residual.apply(point, &self.prepared[stage], packs(&self.state), packs_mut(out))
                }
            }
            scale(out, &self.factors[1].iter().map(|factor| -self.stages.k * factor).collect::<Vec<_>>());
            let factor = |other: usize| {
                if self.is_transposed { inverse.row(other)[stage] } else { inverse.row(stage)[other] }
            };
            combine((0..).map(factor).take(inverse.rows()).zip(vector.chunks_exact(size)), out, true);
        }
    }

    fn precondition(&mut self, vector: &[f64], out: &mut [f64]) {
        let (size, count, space) = (self.state.len(), self.stages.points.len(), &*self.residual.space);
        let order = |turn: usize| if self.is_transposed { count - 1 - turn } else { turn };
        let coupling =
            |one: usize, other: usize| self.triangle[one.max(other) * count + one.min(other)] / self.stages.k;
        let couplings: Vec<Vec<f32>> = (0..count)
            .map(|turn| (0..turn).map(|earlier| coupling(order(turn), order(earlier)) as f32).collect())
            .collect();
        let (stride, unit) = (self.ilu.stride(), max_abs(vector).max(f64::MIN_POSITIVE));
        // Where a cell's unknowns of one stage start in the packs, and their lane.
        let place = |part: usize| {
            let (cell, turn) = (part / count, part % count);
            (order(turn) * size / LANES + cell / LANES * space.per_block, cell % LANES)
        };
        for (part, own) in self.by_cells.chunks_exact_mut(stride).enumerate() {
            let (first, lane) = place(part);
            let given = &packs(vector)[first..][..space.per_block];
            own.iter_mut().zip(given).for_each(|(own, pack)| *own = (pack[lane] * unit.recip()) as f32);
        }
        if self.is_transposed {
            self.ilu.solve::<true>(&couplings, &mut self.by_cells)
        } else {
            self.ilu.solve::<false>(&couplings, &mut self.by_cells)
        }
        // The lanes without a cell have no J.
        combine([(self.triangle[0].recip(), vector)], out, false);
        for (part, own) in self.by_cells.chunks_exact(stride).enumerate() {
            let (first, lane) = place(part);
            let found = &mut packs_mut(out)[first..][..space.per_block];
            found
                .iter_mut()
                .zip(own)
                .for_each(|(pack, own)| pack[lane] = f64::from(*own) * (unit / self.stages.k));
        }
    }
}

impl Krylov {
    /// Finds the blocks of J at the last stage, by tangents.
    fn find_blocks(&mut self, residual: &mut Residual, stages: Stages) {
        let space = residual.space.clone();
        let (Space { mesh, per_block, model, .. }, last) = (&*space, stages.points.len() - 1);
        let ilu = self.ilu.get_or_insert_with(|| Ilu::new(mesh, *per_block));
        if self.colours.is_empty() {
            self.colours = colours(&ilu.rows);
        }
        let (mut change, mut response) = (space.zeros(), space.zeros());
        let inverse_sizes: Vec<f64> =
            (0..*per_block).map(|row| stages.sizes[row % model.m].recip()).collect();
        for (cells, column) in
            self.colours.iter().flat_map(|cells| std::iter::repeat(cells).zip(0..*per_block))
        {
            let entry = |cell: usize| (cell / LANES * per_block + column) * LANES + cell % LANES;
            cells.iter().for_each(|&cell| change[entry(cell)] = stages.sizes[column % model.m]);
            residual.apply(
                &stages.points[last],
                &self.prepared[last],
                packs(&change),
                packs_mut(&mut response),
            );
            for &cell in cells {
                change[entry(cell)] = 0.0;
                for index in 0..ilu.rows[cell].len() {
                    let other = ilu.rows[cell][index].0;
                    let block =
                        ilu.rows[other].iter().find(|entry| entry.0 == cell).map_or(0, |entry| entry.1);
                    let found = space.of_block(packs(&response), other / LANES).iter().zip(&inverse_sizes);
                    ilu.column(block, column)
                        .iter_mut()
                        .zip(found)
                        .for_each(|(entry, (pack, inverse))| *entry = (pack[other % LANES] * inverse) as f32);
                }
            }
        }
        (self.sizes, self.shift, self.best, self.excess) =
            (stages.sizes.into(), f64::NAN, f64::INFINITY, 0.0);
    }

    /// Replaces the vectors with the solution, whose greatest entry in units of the sizes it returns. None if there is none.
    /// The equations are transposed if there is a dual at the step's end, which serves as a guess.
    fn iterate(
        &mut self,
        residual: &mut Residual,
        stages: Stages,
        vectors: &mut [Vec<f64>],
        share: f64,
        later_dual: Option<&[f64]>,
    ) -> Option<f64> {
        let is_transposed = later_dual.is_some();
        for (point, prepared) in stages.points.iter().zip(&mut self.prepared) {
            residual.prepare_at(point, prepared, true);
            prepared.with_source = true;
        }
        let (patience, triangle) =
            (COST_OF_BLOCKS * residual.space.per_block as f64 / vectors.len() as f64, triangle(stages));
        let is_alike = |own: f64, other: f64, factor: f64| own <= factor * other && other <= factor * own;
        let has_units = !self.sizes.is_empty()
            && self.sizes.iter().zip(stages.sizes).all(|(&own, &other)| is_alike(own, other, 10.0));
        let mut is_fresh = !has_units || self.excess > patience;
        loop {
            if is_fresh {
                self.find_blocks(residual, stages);
            }
            let (ilu, shift) = (self.ilu.as_mut()?, triangle[0] / stages.k);
            if !is_alike(shift, self.shift, 1.5) {
                ilu.factor(shift);
                // Longer steps take more iterations, whatever the blocks.
                (self.best, self.shift) = (self.best * (self.shift / shift).powf(0.3), shift);
            }
            let mut factors = [self.sizes.clone(), self.sizes.iter().map(|size| size.recip()).collect()];
            factors.rotate_left(usize::from(is_transposed));
            let (mut right, by_cells) =
                (vectors.concat(), vec![0.0; ilu.rows.len() * ilu.stride() * vectors.len()]);
            scale(&mut right, &factors[1]);
            let (state, mut solution, prepared) =
                (vectors[0].clone(), vec![0.0; right.len()], &self.prepared);
            for (own, &weight) in solution.chunks_exact_mut(state.len()).zip(&stages.radau.weights) {
                combine(later_dual.map(|dual| (weight, dual)), own, false);
                scale(own, &factors[1]);
            }
            let mut equations = Equations {
                residual,
                stages,
                prepared,
                ilu,
                is_transposed,
                factors,
                triangle: triangle.clone(),
                state,
                by_cells,
            };
            let (decades, most) = (-share.log10(), MAX_ITERATIONS[usize::from(is_transposed)]);
            let most =
                if is_fresh { most } else { most.min((2.0 * self.best * decades + patience) as usize) };
            let Some((iterations, decades)) =
                self.gmres.solve(&mut equations, &right, &mut solution, share, most)
            else {
                is_fresh = (!is_fresh).then_some(true)?;
                continue;
            };
            if decades >= 1.0 {
                self.best = self.best.min(iterations as f64 / decades);
                self.excess += (iterations as f64 - 1.3 * self.best * decades).max(0.0);
            }
            let greatest = max_abs(&solution);
            scale(&mut solution, &equations.factors[0]);
            vectors
                .iter_mut()
                .zip(solution.chunks_exact(equations.state.len()))
                .for_each(|(vector, own)| vector.copy_from_slice(own));
            return Some(greatest);
        }
    }
}

impl Solver<Residual<'_>> for Krylov {
    const ACCURACY: f64 = 1e-11;
    const IS_ITERATIVE: bool = true;

    fn new(_: &Residual, stages: usize) -> Self {
        let prepared = (0..stages).map(|_| Prepared::default()).collect();
        Self {
            ilu: None,
            colours: vec![],
            sizes: vec![],
            shift: f64::NAN,
            best: f64::INFINITY,
            excess: 0.0,
            prepared,
            gmres: Gmres::default(),
        }
    }

    /// Each solve takes the exact Jacobians anyway, and decides on its preconditioner.
    fn factor(&mut self, _: &mut Residual, _: &mut Prepared, _: Stages) {}

    fn solve(&mut self, residual: &mut Residual, stages: Stages, vectors: &mut [Vec<f64>]) -> f64 {
        self.iterate(residual, stages, vectors, OF_CORRECTION, None).unwrap_or(f64::NAN)
    }

    fn solve_transposed(
        &mut self,
        residual: &mut Residual,
        stages: Stages,
        vectors: &mut [Vec<f64>],
        later_dual: &[f64],
    ) -> Attempt {
        self.iterate(
            residual,
            stages,
            vectors,
            (stages.slack * OF_DUAL).min(10.0 * OF_CORRECTION),
            Some(later_dual),
        )
        .map(drop)
        .ok_or(Refusal::Diverges)
    }
}
