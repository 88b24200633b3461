//! Solves the equations of an implicit step in a plane, by GMRES on the exact tangent.

use crate::gmres::{Gmres, System};
use crate::packs::{packs, packs_mut, times};
use crate::preconditioner::Preconditioner;
use crate::residual::{Prepared, Residual};
use slackwater_basis::combine;
use slackwater_formula::LANES;
use slackwater_grid::reduce::max_abs;
use slackwater_scheme::{Attempt, Refusal, Solver, Stages};

/// What is left of the residual: for a correction of Newton's method, and for a dual.
const OF_CORRECTION: f64 = 1e-3;
const OF_DUAL: f64 = 1e-8;
/// The iterations for a correction. A step that needs more is better halved, but a dual has no such choice.
const MAX_ITERATIONS: [usize; 2] = [320, 8000];

pub struct Krylov {
    /// For the equations, and for their transpose. Each is made for its first solve.
    preconditioners: [Option<Preconditioner>; 2],
    /// For each stage.
    prepared: Vec<Prepared>,
    gmres: Gmres,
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
    preconditioner: &'e Preconditioner,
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
            self.residual.apply_either(self.is_transposed, (point, &self.prepared[stage]), &self.state, out);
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
        let (stride, unit) = (self.preconditioner.factors.stride(), max_abs(vector).max(f64::MIN_POSITIVE));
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
        self.preconditioner.factors.solve(self.preconditioner.pattern(), &couplings, &mut self.by_cells);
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
        let (triangle, last) = (triangle(stages), vectors.len() - 1);
        let preconditioner = self.preconditioners[usize::from(is_transposed)]
            .get_or_insert_with(|| Preconditioner::new(residual, is_transposed));
        let mut is_fresh = preconditioner.is_stale(stages.sizes, vectors.len());
        let mut needs_blocks = is_fresh;
        loop {
            if needs_blocks {
                preconditioner.find_blocks(
                    residual,
                    (&stages.points[last], &self.prepared[last]),
                    stages.sizes,
                );
            }
            preconditioner.shift_to(triangle[0] / stages.k);
            let (Preconditioner { factors: blocks, sizes, .. }, most) =
                (&*preconditioner, MAX_ITERATIONS[usize::from(is_transposed)]);
            let mut factors = [sizes.clone(), sizes.iter().map(|size| size.recip()).collect()];
            factors.rotate_left(usize::from(is_transposed));
            let (mut right, by_cells) = (
                vectors.concat(),
                vec![0.0; preconditioner.pattern().order.len() * blocks.stride() * vectors.len()],
            );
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
                preconditioner,
                is_transposed,
                factors,
                triangle: triangle.clone(),
                state,
                by_cells,
            };
            let most = if is_fresh {
                most
            } else {
                most.min(preconditioner.patience(-share.log10(), vectors.len()))
            };
            let for_exact = preconditioner.patience_for_exact().filter(|&own| own <= most);
            let Some((iterations, decades)) =
                self.gmres.solve(&mut equations, &right, &mut solution, share, for_exact.unwrap_or(most))
            else {
                match for_exact {
                    Some(_) => preconditioner.make_exact(),
                    None if is_fresh => return None,
                    None => {}
                }
                (needs_blocks, is_fresh) = (!is_fresh, true);
                continue;
            };
            let greatest = max_abs(&solution);
            scale(&mut solution, &equations.factors[0]);
            vectors
                .iter_mut()
                .zip(solution.chunks_exact(equations.state.len()))
                .for_each(|(vector, own)| vector.copy_from_slice(own));
            preconditioner.note(iterations, decades);
            return Some(greatest);
        }
    }
}

impl Solver<Residual<'_>> for Krylov {
    const ACCURACY: f64 = 1e-11;
    const IS_ITERATIVE: bool = true;

    fn new(_: &Residual, stages: usize) -> Self {
        let prepared = (0..stages).map(|_| Prepared::default()).collect();
        Self { preconditioners: [None, None], prepared, gmres: Gmres::default() }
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
