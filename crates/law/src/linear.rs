//! A linear system, u_t + A u_x = 0, with the upwind flux F = A⁺ left + A⁻ right.

use crate::{Condition, Edge, Kind, Law, Waves};
use nalgebra::DMatrix;
use slackwater_data::MAX_VARIABLES;
use slackwater_entry::Entry;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::with_size;

pub const KIND: Kind = Kind { name: "linear", flux: "godunov", shape: None, read };

fn read(equation: &Entry, flux: &Entry) -> slackwater_error::Result<Box<dyn Law>> {
    let [_, matrix] = equation.keys(["kind", "matrix"])?;
    // For a linear system these are all the same.
    flux.choice(&["godunov", "engquist-osher", "roe", "upwind"].map(|name| (name, ())))?;
    let rows = matrix.list(|row| row.list(Entry::number))?;
    if !(1..=MAX_VARIABLES).contains(&rows.len()) || rows.iter().any(|row| row.len() != rows.len()) {
        return Err(matrix.expected(&format!("a square matrix of up to {MAX_VARIABLES} rows")));
    }
    Ok(Box::new(Linear::new(&rows).map_err(|cause| matrix.error(cause))?))
}

/// Eigenvalues this close, relative to the greatest, are one.
const SAME: f64 = 1e-6;

pub struct Linear {
    m: usize,
    /// A, A⁺ and A⁻, row by row.
    matrices: [Vec<f64>; 3],
    waves: Waves,
}

fn by_rows(matrix: &DMatrix<f64>) -> Vec<f64> {
    matrix.transpose().as_slice().into()
}

/// The eigenvalues in rising order, and the eigenvectors as columns.
fn eigensystem(matrix: &DMatrix<f64>) -> Result<(Vec<f64>, DMatrix<f64>), String> {
    let refuse = |cause: &str| format!("the matrix is not hyperbolic: {cause}");
    // Units can make the entries differ by many orders of magnitude.
    let (mut balanced, m) = (matrix.clone(), matrix.nrows());
    let coupled = |i: usize| {
        [matrix.row(i).transpose(), matrix.column(i).into()].iter().all(|line| line.norm() > line[i].abs())
    };
    let scales = if (0..m).all(coupled) {
        nalgebra::linalg::balancing::balance_parlett_reinsch(&mut balanced)
    } else {
        nalgebra::DVector::repeat(m, 1.0)
    };
    let size = balanced.amax().max(f64::MIN_POSITIVE);
    // The shift helps the QR iteration past eigenvalues of equal magnitude.
    let shifted = &balanced / size + DMatrix::identity(m, m) * 0.37;
    let values = shifted
        .try_schur(f64::EPSILON, 10_000)
        .ok_or_else(|| refuse("its eigenvalues cannot be found"))?
        .complex_eigenvalues();
    if values.iter().any(|value| value.im.abs() > SAME) {
        return Err(refuse("it has complex eigenvalues"));
    }
    let mut values: Vec<f64> = values.iter().map(|value| value.re - 0.37).collect();
    values.sort_by(f64::total_cmp);
    let (mut speeds, mut vectors) = (vec![], vec![]);
    for cluster in values.chunk_by(|a, b| b - a < SAME) {
        let value = Some(cluster.iter().sum::<f64>() / cluster.len() as f64)
            .filter(|value| value.abs() > 1e-14)
            .unwrap_or(0.0);
        let kernel = (&balanced / size - DMatrix::identity(m, m) * value).svd(false, true);
        let rows = kernel.v_t.filter(|_| kernel.singular_values[m - cluster.len()] < 10.0 * SAME);
        let rows = rows.ok_or_else(|| refuse("it has too few eigenvectors"))?;
        vectors.extend((m - cluster.len()..m).map(|i| rows.row(i).transpose().component_mul(&scales)));
        speeds.extend(cluster.iter().map(|_| value * size));
    }
    Ok((speeds, DMatrix::from_columns(&vectors)))
}

impl Linear {
    /// From the m rows of A.
    pub fn new(rows: &[Vec<f64>]) -> Result<Self, String> {
        let m = rows.len();
        let matrix = DMatrix::from_fn(m, m, |row, column| rows[row][column]);
        let (speeds, right) = eigensystem(&matrix)?;
        let left =
            right.clone().try_inverse().ok_or("the matrix is not hyperbolic: it has too few eigenvectors")?;
        let backward =
            &right * DMatrix::from_fn(m, m, |i, j| if i == j { speeds[i].min(0.0) } else { 0.0 }) * &left;
        let matrices = [&matrix, &(&matrix - &backward), &backward].map(by_rows);
        Ok(Self {
            m,
            matrices,
            waves: Waves { speeds, right: right.as_slice().into(), left: by_rows(&left) },
        })
    }

    /// The matrix that turns what the `given` variables lack into the entering waves that make it up.
    fn completion(&self, given: &[usize], inwards: f64) -> Result<DMatrix<f64>, String> {
        if given.len() == self.m {
            return Ok(DMatrix::identity(self.m, self.m));
        }
        let entering: Vec<&[f64]> =
            self.waves.fields().filter(|field| field.0 * inwards > 0.0).map(|field| field.1).collect();
        if entering.len() != given.len() {
            let (amount, waves) = (if given.len() < entering.len() { "few" } else { "many" }, entering.len());
            return Err(format!(
                "too {amount} values: {waves} of the {} waves enter here; give as many, or a full state",
                self.m
            ));
        }
        let vectors = DMatrix::from_fn(self.m, given.len(), |row, wave| entering[wave][row]);
        let sizes =
            given.iter().map(|&row| self.waves.fields().map(|field| field.1[row].abs()).fold(0.0, f64::max));
        let square = vectors.select_rows(given);
        let inverse = square
            .clone()
            .try_inverse()
            .filter(|_| square.determinant().abs() > 1e-10 * sizes.product::<f64>());
        inverse
            .map(|inverse| vectors * inverse)
            .ok_or("these variables do not fix the waves that enter here; give others".into())
    }

    /// out += matrix × state, for each state.
    fn apply(&self, matrix: &[f64], states: &[f64], out: &mut [f64]) {
        #[inline(always)]
        fn apply(m: usize, matrix: &[f64], states: &[f64], out: &mut [f64]) {
            for (out, state) in out.chunks_exact_mut(m).zip(states.chunks_exact(m)) {
                for (out, row) in out.iter_mut().zip(matrix[..m * m].chunks_exact(m)) {
                    *out += row.iter().zip(state).map(|(a, u)| a * u).sum::<f64>();
                }
            }
        }
        slackwater_grid::with_size!(self.m, |m| apply(m, matrix, states, out));
    }
}

fn repeat(matrix: &[f64], jacobians: &mut [f64]) {
    with_size!(matrix.len().isqrt(), |m| for jacobian in jacobians.chunks_exact_mut(m * m) {
        jacobian.copy_from_slice(&matrix[..m * m]);
    });
}

/// A wall stops the second variable, which in acoustics is the velocity.
const WALL: Condition = Condition::Given(&[1], &[0.0]);

impl Law for Linear {
    fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
        fluxes.fill(0.0);
        self.apply(&self.matrices[0], states, fluxes);
    }

    fn jacobian(&self, _states: &[f64], jacobians: &mut [f64]) {
        repeat(&self.matrices[0], jacobians);
    }

    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
        fluxes.fill(0.0);
        self.apply(&self.matrices[1], left, fluxes);
        self.apply(&self.matrices[2], right, fluxes);
    }

    fn numerical_jacobians(&self, _left: &[f64], _right: &[f64], by_left: &mut [f64], by_right: &mut [f64]) {
        repeat(&self.matrices[1], by_left);
        repeat(&self.matrices[2], by_right);
    }

    fn has_shocks(&self) -> bool {
        false
    }

    fn velocity(&self, _states: &[f64], velocities: &mut [f64], gradients: &mut [f64]) {
        velocities.fill(0.0);
        gradients.fill(0.0);
    }

    fn max_speed(&self, _states: &[&[f64]]) -> f64 {
        max_abs(&self.waves.speeds)
    }

    fn variables(&self) -> Vec<String> {
        (1..=self.m).map(|i| format!("u{i}")).collect()
    }

    fn check(&self, condition: Condition, inwards: f64) -> Result<(), String> {
        match condition {
            Condition::Given(given, _) => self.completion(given, inwards).map(drop),
            Condition::Wall if self.m > 1 => {
                self.check(WALL, inwards).map_err(|cause| format!("a wall sets u2 = 0; {cause}"))
            }
            _ => Ok(()),
        }
    }

    fn outside(
        &self,
        condition: Condition,
        edge: Edge,
        inside: &[f64],
        state: &mut [f64],
        jacobian: &mut [f64],
    ) -> bool {
        state.copy_from_slice(inside);
        jacobian.iter_mut().enumerate().for_each(|(i, entry)| *entry = f64::from(i % (self.m + 1) == 0));
        if let Condition::Given(given, values) =
            if condition == Condition::Wall && self.m > 1 { WALL } else { condition }
            && let Ok(completion) = self.completion(given, edge.inwards)
        {
            for (column, (&variable, value)) in completion.column_iter().zip(given.iter().zip(values)) {
                for (row, entry) in column.iter().enumerate() {
                    state[row] += entry * (value - inside[variable]);
                    jacobian[row * self.m + variable] -= entry;
                }
            }
        }
        condition != Condition::Wall || self.m > 1
    }

    fn waves(&self, _state: &[f64], waves: &mut Waves) {
        waves.clone_from(&self.waves);
    }
}
