//! The restarted method of generalised minimal residuals (Saad and Schultz, 1986), preconditioned from the right.

use slackwater_basis::combine;
use slackwater_grid::reduce::dot;

/// The vectors that it keeps before it starts afresh.
const RESTART: usize = 80;
/// The preconditioner works in single precision, so one cycle reduces the true residual by no more than this.
const PER_CYCLE: f64 = 1e-6;

pub trait System {
    fn apply(&mut self, vector: &[f64], out: &mut [f64]);

    /// Applies something near the inverse.
    fn precondition(&mut self, vector: &[f64], out: &mut [f64]);
}

#[derive(Default)]
pub struct Gmres {
    basis: Vec<Vec<f64>>,
}

fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

impl Gmres {
    /// Improves the best multiple of `solution` until the residual is below this share of the right side. Returns the
    /// iterations and the decades by which they have reduced it, or None if `most` do not suffice.
    pub fn solve(
        &mut self,
        system: &mut impl System,
        right: &[f64],
        solution: &mut [f64],
        share: f64,
        most: usize,
    ) -> Option<(usize, f64)> {
        let (wanted, mut iterations) = (share * norm(right), 0);
        let [mut residual, mut scratch] = [right.to_vec(), right.to_vec()];
        if solution.iter().any(|&value| value != 0.0) {
            system.apply(solution, &mut scratch);
            let multiple = Some(dot(&scratch, right) / dot(&scratch, &scratch))
                .filter(|own| own.is_finite())
                .unwrap_or_default();
            solution.iter_mut().for_each(|value| *value *= multiple);
            combine([(-multiple, &scratch[..])], &mut residual, true);
        }
        let decades = (norm(&residual) / wanted).log10();
        loop {
            let size = norm(&residual);
            if size <= wanted || size.is_nan() || iterations >= most {
                return (size <= wanted).then_some((iterations, decades));
            }
            let (factors, left) = self.cycle(
                system,
                &mut residual,
                wanted.max(PER_CYCLE * size),
                RESTART.min(most - iterations),
            );
            iterations += factors.len();
            combine(factors.iter().copied().zip(self.basis.iter().map(Vec::as_slice)), &mut residual, false);
            system.precondition(&residual, &mut scratch);
            combine([(1.0, &scratch[..])], solution, true);
            if left <= wanted && wanted > 100.0 * PER_CYCLE * size {
                return Some((iterations, decades));
            }
            system.apply(solution, &mut scratch);
            combine([(1.0, right), (-1.0, &scratch[..])], &mut residual, false);
        }
    }

    /// Builds a basis from the residual, which it uses up. Returns the factor of each vector in the best correction, and what
    /// that leaves of the residual.
    fn cycle(
        &mut self,
        system: &mut impl System,
        next: &mut [f64],
        wanted: f64,
        most: usize,
    ) -> (Vec<f64>, f64) {
        let (mut length, mut scratch) = (norm(next), next.to_vec());
        // The columns of Hessenberg's matrix and the right side, after the rotations by Givens that make it triangular.
        let (mut columns, mut rotations, mut right) =
            (Vec::<Vec<f64>>::new(), Vec::<[f64; 2]>::new(), vec![length]);
        while columns.len() < most && right[columns.len()].abs() > wanted {
            let count = columns.len() + 1;
            self.basis.resize_with(self.basis.len().max(count), || vec![0.0; next.len()]);
            combine([(length.recip(), &*next)], &mut self.basis[count - 1], false);
            system.precondition(&self.basis[count - 1], &mut scratch);
            system.apply(&scratch, next);
            let mut column: Vec<f64> = self.basis[..count].iter().map(|vector| dot(vector, next)).collect();
            combine(column.iter().map(|part| -part).zip(self.basis.iter().map(Vec::as_slice)), next, true);
            length = norm(next);
            for (row, &[cosine, sine]) in rotations.iter().enumerate() {
                (column[row], column[row + 1]) = (
                    cosine * column[row] + sine * column[row + 1],
                    cosine * column[row + 1] - sine * column[row],
                );
            }
            let diagonal = column[count - 1].hypot(length);
            let [cosine, sine] = [column[count - 1] / diagonal, length / diagonal];
            column[count - 1] = diagonal;
            right.push(-sine * right[count - 1]);
            right[count - 1] *= cosine;
            rotations.push([cosine, sine]);
            columns.push(column);
        }
        let left = right.pop().unwrap_or_default().abs();
        for (row, column) in columns.iter().enumerate().rev() {
            right[row] /= column[row];
            (0..row).for_each(|above| right[above] -= column[above] * right[row]);
        }
        (right, left)
    }
}
