//! A linear system, u_t + A u_x = 0, with the upwind flux F = A⁺ left + A⁻ right.

use crate::eigen::find_waves;
use crate::formula_law::WALL;
use crate::{Condition, Edge, Kind, Law, Reading, Transposes, Waves, system};
use nalgebra::DMatrix;
use slackwater_data::{MAX_VARIABLES, STATE};
use slackwater_formula::Expr;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::with_size;
use std::cell::RefCell;

pub const KIND: Kind =
    Kind { name: "linear", keys: &["matrix"], flux: "godunov", shape: None, inflow: None, read };

/// For a linear system these are all the same.
pub const FLUXES: [(&str, ()); 4] = [("godunov", ()), ("engquist-osher", ()), ("roe", ()), ("upwind", ())];

pub fn names(m: usize) -> Vec<String> {
    (1..=m).map(|i| format!("u{i}")).collect()
}

fn read(reading: &Reading) -> slackwater_error::Result<Box<dyn Law>> {
    let matrix = reading.equation.get("matrix");
    reading.flux.choice(&FLUXES)?;
    let rows = matrix.list(|row| row.list(|entry| entry.formula(&["x"])))?;
    if !(1..=MAX_VARIABLES).contains(&rows.len()) || rows.iter().any(|row| row.len() != rows.len()) {
        return Err(matrix.expected(&format!("a square matrix of up to {MAX_VARIABLES} rows")));
    }
    if rows.iter().flatten().any(|entry| entry.as_number().is_none()) {
        let term = |(column, entry): (usize, &Expr)| entry.clone() * Expr::variable(STATE + column);
        let flux = |row: &Vec<Expr>| {
            row.iter().enumerate().map(term).fold(Expr::number(0.0), |sum, term| sum + term)
        };
        let fluxes: Vec<Expr> = rows.iter().map(flux).collect();
        return system::of_formulas(reading, &matrix, names(rows.len()), &fluxes, vec![]);
    }
    let rows = matrix.list(|row| row.list(slackwater_entry::Entry::number))?;
    Ok(Box::new(Linear::new(&rows).map_err(|cause| matrix.error(cause))?))
}

type Completion = (Vec<usize>, Option<DMatrix<f64>>);

pub struct Linear {
    m: usize,
    /// A, A⁺ and A⁻, row by row.
    matrices: [Vec<f64>; 3],
    transposed: [Vec<f64>; 3],
    waves: Waves,
    /// The given variables that each end has had last, with their [`Self::completion`].
    completions: RefCell<[Option<Completion>; 2]>,
}

impl Linear {
    /// From the m rows of A.
    pub fn new(rows: &[Vec<f64>]) -> Result<Self, String> {
        let (m, matrix, mut waves) = (rows.len(), rows.concat(), Waves::default());
        find_waves(&matrix, &mut waves).map_err(|cause| format!("the matrix is not hyperbolic: {cause}"))?;
        let entry = |index: usize| {
            waves
                .fields()
                .map(|(speed, right, left)| right[index / m] * speed.min(0.0) * left[index % m])
                .sum()
        };
        let backward: Vec<f64> = (0..m * m).map(entry).collect();
        let forward = matrix.iter().zip(&backward).map(|(whole, backward)| whole - backward).collect();
        let matrices: [Vec<f64>; 3] = [matrix, forward, backward];
        let transposed = matrices
            .each_ref()
            .map(|matrix| (0..m * m).map(|index| matrix[index % m * m + index / m]).collect());
        Ok(Self { m, matrices, transposed, waves, completions: RefCell::default() })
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

    /// Sets `out` to matrix × state for each state, or adds that to it.
    fn apply<const ADDS: bool>(&self, matrix: &[f64], states: &[f64], out: &mut [f64]) {
        with_size!(self.m, |m| {
            // A copy of its own lets the loop keep the matrix in registers.
            let mut own = [0.0; MAX_VARIABLES * MAX_VARIABLES];
            own[..m * m].copy_from_slice(&matrix[..m * m]);
            for (out, state) in out.chunks_exact_mut(m).zip(states.chunks_exact(m)) {
                let mut sums = [0.0; MAX_VARIABLES];
                for row in 0..m {
                    for column in 0..m {
                        sums[row] += own[row * m + column] * state[column];
                    }
                }
                for row in 0..m {
                    out[row] = if ADDS { out[row] + sums[row] } else { sums[row] };
                }
            }
        });
    }
}

fn repeat(matrix: &[f64], jacobians: &mut [f64]) {
    with_size!(matrix.len().isqrt(), |m| for jacobian in jacobians.chunks_exact_mut(m * m) {
        jacobian.copy_from_slice(&matrix[..m * m]);
    });
}

impl Transposes for Linear {
    fn add_of_flux(&self, _states: &[f64], weights: &[f64], out: &mut [f64]) {
        self.apply::<true>(&self.transposed[0], weights, out);
    }

    fn of_faces(&self, _states: [&[f64]; 2], weights: &[f64], [by_left, by_right]: [&mut [f64]; 2]) {
        self.apply::<false>(&self.transposed[1], weights, by_left);
        self.apply::<false>(&self.transposed[2], weights, by_right);
    }
}

impl Law for Linear {
    fn flux(&self, states: &[f64], fluxes: &mut [f64]) {
        self.apply::<false>(&self.matrices[0], states, fluxes);
    }

    fn jacobian(&self, _states: &[f64], jacobians: &mut [f64]) {
        repeat(&self.matrices[0], jacobians);
    }

    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]) {
        self.apply::<false>(&self.matrices[1], left, fluxes);
        self.apply::<true>(&self.matrices[2], right, fluxes);
    }

    fn numerical_jacobians(&self, _left: &[f64], _right: &[f64], by_left: &mut [f64], by_right: &mut [f64]) {
        repeat(&self.matrices[1], by_left);
        repeat(&self.matrices[2], by_right);
    }

    fn transposes(&self) -> Option<&dyn Transposes> {
        Some(self)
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
        names(self.m)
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
        {
            let known = &mut self.completions.borrow_mut()[usize::from(edge.inwards < 0.0)];
            known.take_if(|(variables, _)| variables != given);
            let (_, completion) =
                known.get_or_insert_with(|| (given.into(), self.completion(given, edge.inwards).ok()));
            for (column, (&variable, value)) in
                completion.iter().flat_map(DMatrix::column_iter).zip(given.iter().zip(values))
            {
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
