//! A law in a plane whose fluxes are formulas: a scalar, a linear system or any other.

use super::interface::{Border, FACE, Law, METRIC, X, Y};
use super::kernel::Kernel;
use super::matrices::Matrices;
use super::symbolic::Symbolic;
use super::upwind::{STILL, Upwind, backward_part};
use crate::eigen::find_waves;
use crate::formulas::{mean_and_spread, sum};
use crate::interface::{Condition, Input};
use crate::waves::Waves;
use nalgebra::DMatrix;
use slackwater_data::{Axis, STATE};
use slackwater_entry::Entry;
use slackwater_error::Result;
use slackwater_formula::{Expr, LANES, Pack};
use slackwater_grid::dense::set_identity;
use slackwater_grid::reduce::max_abs;
use std::collections::HashMap;
use std::sync::Mutex;

/// A formula has only so many variables, and a face's takes two states and their changes.
const MAX_VARIABLES: usize = 8;
const MAX_COEFFICIENTS: usize = 14;

/// Reads `[in x, in y]`, each with `read`.
fn pair<T>(entry: &Entry, example: &str, read: impl Fn(&Entry) -> Result<T>) -> Result<[T; 2]> {
    let expected = || entry.expected(&format!("one for x and one for y, as {example}"));
    let is_pair = entry.value.and_then(|value| value.as_array()).is_some_and(|items| items.len() == 2);
    if is_pair { entry.list(read)?.try_into().map_err(|_| expected()) } else { Err(expected()) }
}

/// A formula in x, y and these variables of the state.
fn formula(entry: &Entry, names: &[String]) -> Result<Expr> {
    let known: Vec<&str> =
        ["x", "t"].into_iter().chain(names.iter().map(String::as_str)).chain(["y"]).collect();
    match entry.formula(&known)? {
        formula if formula.uses(Axis::T as usize) => {
            Err(entry.error("a flux may depend on x and y, but not on t"))
        }
        formula => {
            Ok(formula.substitute(&|own| Expr::variable(if own + 1 == known.len() { Y } else { own })))
        }
    }
}

pub fn burgers(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    flux.choice(&crate::scalar::SCALAR_FLUXES)?;
    let half_square = Expr::number(0.5) * Expr::variable(STATE).pow(2.0);
    System::boxed(equation, vec!["u".into()], &[[half_square.clone(), half_square]], vec![])
}

pub fn scalar(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    flux.choice(&crate::scalar::SCALAR_FLUXES)?;
    let (entry, names) = (equation.get("flux"), vec!["u".to_owned()]);
    let fluxes = pair(&entry, "[\"-y * u\", \"x * u\"]", |entry| formula(entry, &names))?;
    System::boxed(&entry, names, &[fluxes], vec![])
}

pub fn linear(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    flux.choice(&crate::linear::FLUXES)?;
    let entry = equation.get("matrix");
    let expected = || {
        entry.expected(
            "two square matrices of one size, for x and for y, as [[[0, 1], [1, 0]], [[0, 0], [0, 1]]]",
        )
    };
    let items =
        |entry: &Entry| entry.list(|row| Ok(row.value.is_some_and(|row| row.is_array()))).unwrap_or_default();
    if entry.list(|matrix| Ok(items(matrix))).is_ok_and(|all| all.len() != 2 || all.concat().contains(&false))
    {
        return Err(expected());
    }
    let matrices =
        pair(&entry, "two matrices", |matrix| matrix.list(|row| row.list(|entry| formula(entry, &[]))))?;
    let m = matrices[0].len();
    if m == 0 || matrices.iter().any(|rows| rows.len() != m || rows.iter().any(|row| row.len() != m)) {
        return Err(expected());
    }
    let times_state =
        |row: &[Expr]| sum(row.iter().zip(STATE..).map(|(entry, own)| entry.clone() * Expr::variable(own)));
    let fluxes: Vec<_> = (0..m).map(|row| matrices.each_ref().map(|rows| times_state(&rows[row]))).collect();
    System::boxed(&entry, crate::linear::names(m), &fluxes, vec![])
}

pub fn system(equation: &Entry, flux: &Entry) -> Result<Box<dyn Law>> {
    flux.choice(&[("hll", ())])?;
    let (names, positive) = crate::system::variables(equation)?;
    if names.iter().any(|name| name == "y") {
        return Err(equation.get("variables").error("`y` is a coordinate in two dimensions"));
    }
    let of_variable = |entry: &Entry| pair(entry, "[\"m\", \"n\"]", |entry| formula(entry, &names));
    let fluxes = crate::system::fluxes(equation, &names, of_variable)?;
    System::boxed(&equation.get("flux"), names, &fluxes, positive)
}

/// The fluxes in x and y of each variable, in the state from number 0 on and then the coefficients.
struct Fluxes {
    pairs: Vec<[Expr; 2]>,
    /// Their derivatives by the state, row by row.
    slopes: Vec<[Expr; 2]>,
}

/// The parts of these pairs along a normal, with other formulas for their variables.
fn along(pairs: &[[Expr; 2]], normal: &[Expr], values: &[Expr]) -> Vec<Expr> {
    let part = |expr: &Expr, axis: usize| normal[axis].clone() * expr.substitute(&|own| values[own].clone());
    pairs.iter().map(|[x, y]| part(x, 0) + part(y, 1)).collect()
}

fn numbered(first: usize, count: usize) -> Vec<Expr> {
    (first..first + count).map(Expr::variable).collect()
}

impl Fluxes {
    /// The mean of the speeds along a normal, and their greatest distance from it. That is NaN if some are complex.
    fn speeds(&self, normal: &[Expr], values: &[Expr]) -> [Expr; 2] {
        let [mean, square] = mean_and_spread(&along(&self.slopes, normal, values));
        // Rounding may take the square below zero where all speeds are equal.
        let slack = Expr::number(if self.pairs.len() > 1 { 1e-12 } else { 0.0 }) * mean.clone().pow(2.0);
        [mean, (square + slack).pow(0.5)]
    }

    /// The kernels of the flux and of the speeds.
    fn at_nodes(&self, count: usize) -> [Symbolic; 2] {
        let m = self.pairs.len();
        let (values, metric) = ([numbered(0, m), numbered(m + METRIC, count)].concat(), numbered(m, METRIC));
        let fluxes = metric.chunks(2).flat_map(|normal| along(&self.pairs, normal, &values)).collect();
        let speeds = metric.chunks(2).flat_map(|normal| self.speeds(normal, &values)).collect();
        [fluxes, speeds].map(|outputs| Symbolic::new(outputs, m, METRIC + count))
    }

    /// The HLL flux. A scalar's fastest wave may lie between its two states, so some of those count too.
    fn face(&self, count: usize) -> Symbolic {
        let m = self.pairs.len();
        let (given, number) = (numbered(2 * m, FACE), Expr::number);
        let sides =
            [0, 1].map(|side| [numbered(side * m, m), numbered(2 * m + FACE + side * count, count)].concat());
        let between = |share: f64| {
            sides[0]
                .iter()
                .zip(&sides[1])
                .map(|(a, b)| number(1.0 - share) * a.clone() + number(share) * b.clone())
                .collect()
        };
        let states: Vec<Vec<Expr>> =
            slackwater_grid::divide(0.0, 1.0, if m == 1 { 4 } else { 1 }).map(between).collect();
        let [slow, fast] = states.iter().fold([number(0.0), number(0.0)], |[slow, fast], values| {
            let [mean, spread] = self.speeds(&given, values);
            [slow.min(mean.clone() - spread.clone()), fast.max(mean + spread)]
        });
        let share = slow.clone() / (fast.clone() - slow).max(number(1e-150));
        let [first, second] = sides.each_ref().map(|values| along(&self.pairs, &given, values));
        let flux = |i: usize| {
            let jump = fast.clone() * (sides[1][i].clone() - sides[0][i].clone());
            given[FACE - 1].clone()
                * (first[i].clone() + share.clone() * (first[i].clone() - second[i].clone() + jump))
        };
        let fluxes: Vec<Expr> = (0..m).map(flux).collect();
        let outputs = fluxes.iter().cloned().chain(fluxes.iter().map(|flux| -flux.clone())).collect();
        Symbolic::new(outputs, 2 * m, FACE + 2 * count)
    }

    /// The mean speed falls across the shocks of a scalar and of a fluid. None if the state does not change it.
    fn divergence(&self, count: usize) -> Option<Symbolic> {
        let m = self.pairs.len();
        let values = [numbered(0, m), numbered(3 * m, count)].concat();
        let of_axis = |axis: usize| {
            let [mean, _] = self.speeds(&[0, 1].map(|own| Expr::number(f64::from(own == axis))), &values);
            Expr::changes(&[mean], (1 << m) - 1, &|variable| Expr::variable((1 + axis) * m + variable))
                .swap_remove(0)
        };
        Some(of_axis(0) + of_axis(1))
            .filter(|total| total.as_number().is_none())
            .map(|total| Symbolic::new(vec![total], 3 * m, count))
    }

    /// The Jacobian along a normal, row by row.
    fn matrix(&self, [nx, ny]: [f64; 2], state: &[f64], coefficients: &[f64]) -> Vec<f64> {
        let values = [state, coefficients].concat();
        self.slopes.iter().map(|[x, y]| nx * x.at(&values) + ny * y.at(&values)).collect()
    }
}

struct System {
    names: Vec<String>,
    positive: Vec<usize>,
    coefficients: Vec<Expr>,
    fluxes: Fluxes,
    is_linear: bool,
    flux: Box<dyn Kernel>,
    speeds: Symbolic,
    face: Box<dyn Kernel>,
    divergence: Option<Symbolic>,
    /// The waves take long to find, and many points have nearly the same matrices.
    known: Mutex<HashMap<Vec<u32>, DMatrix<f64>>>,
}

impl System {
    /// The formulas are in x, y and the state, and `entry` is where they come from.
    fn boxed(
        entry: &Entry,
        names: Vec<String>,
        given: &[[Expr; 2]],
        positive: Vec<usize>,
    ) -> Result<Box<dyn Law>> {
        let (m, mut coefficients) = (names.len(), vec![]);
        if m > MAX_VARIABLES {
            return Err(entry
                .error(format!("has more than the limit of {MAX_VARIABLES} variables in two dimensions")));
        }
        let mut named = |flux: &Expr| {
            let named = flux.naming_parts(1 << X | 1 << Y, Y + 1, &mut coefficients);
            named.substitute(&|own| Expr::variable(if own > Y { m + own - Y - 1 } else { own - STATE }))
        };
        let pairs: Vec<[Expr; 2]> = given.iter().map(|pair| pair.each_ref().map(&mut named)).collect();
        let count = coefficients.len();
        if count > MAX_COEFFICIENTS {
            return Err(entry.error(format!(
                "has more than the limit of {MAX_COEFFICIENTS} parts that depend on x and y"
            )));
        }
        let is_proportional = |flux: &Expr| {
            let at_zero =
                flux.substitute(&|own| if own < m { Expr::number(0.0) } else { Expr::variable(own) });
            flux.is_affine_in((1 << m) - 1) && at_zero.as_number() == Some(0.0)
        };
        let is_linear = pairs.as_flattened().iter().all(is_proportional);
        let slopes =
            pairs.iter().flat_map(|pair| (0..m).map(|own| pair.each_ref().map(|flux| flux.derivative(own))));
        let fluxes = Fluxes { slopes: slopes.collect(), pairs };
        let [flux, speeds] = fluxes.at_nodes(count);
        let flux: Box<dyn Kernel> = match Matrices::new(&fluxes.slopes).filter(|_| is_linear && count == 0) {
            Some(matrices) => Box::new(matrices),
            None => Box::new(flux),
        };
        let face: Box<dyn Kernel> =
            if is_linear { Box::new(Upwind { m }) } else { Box::new(fluxes.face(count)) };
        let (divergence, known) = (fluxes.divergence(count), Mutex::default());
        Ok(Box::new(Self {
            names,
            positive,
            coefficients,
            fluxes,
            is_linear,
            flux,
            speeds,
            face,
            divergence,
            known,
        }))
    }

    /// What `find` makes of matrices that are rounded to single precision. So it does not matter which point asks first.
    fn remembered(
        &self,
        matrices: &[f64],
        label: &[usize],
        find: impl Fn(&[f64]) -> DMatrix<f64>,
    ) -> DMatrix<f64> {
        const MAX_KNOWN: usize = 100_000;
        let rounded = || matrices.iter().map(|&entry| entry as f32);
        let key: Vec<u32> = rounded().map(f32::to_bits).chain(label.iter().map(|&own| own as u32)).collect();
        self.known.lock().ok().and_then(|known| known.get(&key).cloned()).unwrap_or_else(|| {
            let found = find(&rounded().map(f64::from).collect::<Vec<_>>());
            if let Some(mut known) = self.known.lock().ok().filter(|known| known.len() < MAX_KNOWN) {
                known.insert(key, found.clone());
            }
            found
        })
    }
}

/// The matrix that turns what the `given` variables lack into the entering waves that make it up. Where their numbers
/// differ, it does so as nearly as it can.
fn completion(matrix: &[f64], given: &[usize]) -> DMatrix<f64> {
    let (m, mut waves) = (matrix.len().isqrt(), Waves::default());
    if find_waves(matrix, &mut waves).is_err() {
        return DMatrix::repeat(m, given.len(), f64::NAN);
    }
    let still = STILL.sqrt() * max_abs(&waves.speeds);
    let entering: Vec<f64> =
        waves.fields().filter(|field| field.0 < -still).flat_map(|field| field.1).copied().collect();
    let vectors = DMatrix::from_column_slice(m, entering.len() / m, &entering);
    let inverse = (!entering.is_empty())
        .then(|| vectors.select_rows(given).pseudo_inverse(1e-12 * max_abs(&entering)).ok());
    inverse.flatten().map_or(DMatrix::zeros(m, given.len()), |inverse| vectors * inverse)
}

impl Law for System {
    fn variables(&self) -> Vec<String> {
        self.names.clone()
    }

    fn inputs(&self) -> Vec<Input> {
        let least = |own: usize| if self.positive.contains(&own) { f64::MIN_POSITIVE } else { f64::MIN };
        self.names.iter().enumerate().map(|(own, name)| Input::new(name, least(own))).collect()
    }

    fn check(&self, condition: Condition, is_boundary: bool) -> std::result::Result<(), String> {
        match (condition, self.names.len()) {
            (Condition::Given(given, _), m) if !is_boundary && given.len() < m => {
                Err(format!("too few values: a full state takes all of `{}`", self.names.join("`, `")))
            }
            (Condition::Wall, 2) => Err(
                "a wall turns back the vector of the second and third variable, and this law has no third"
                    .into(),
            ),
            _ => Ok(()),
        }
    }

    fn coefficients(&self) -> &[Expr] {
        &self.coefficients
    }

    fn flux(&self) -> &dyn Kernel {
        &*self.flux
    }

    fn speeds(&self) -> &dyn Kernel {
        &self.speeds
    }

    fn face(&self, _degree: usize) -> &dyn Kernel {
        &*self.face
    }

    fn add_face_values(&self, Border { normal, coefficients, .. }: Border, values: &mut Vec<f64>) {
        if !self.is_linear {
            return values.extend(coefficients.concat());
        }
        let m = self.names.len();
        let matrices = coefficients.map(|own| self.fluxes.matrix(normal, &vec![0.0; m], own));
        if let [[first], [second]] = [&matrices[0][..], &matrices[1][..]] {
            return values.extend([first.max(0.0), second.min(0.0)]);
        }
        let backward = self.remembered(&matrices.concat(), &[], |both| {
            backward_part([&both[..m * m], &both[m * m..]]).unwrap_or_else(|| DMatrix::repeat(m, m, f64::NAN))
        });
        let [first, second] = matrices.map(|matrix| DMatrix::from_row_slice(m, m, &matrix));
        let parts = [&first - &backward * &first, &backward * second];
        values.extend((0..m).flat_map(|row| {
            parts.iter().flat_map(move |part| (0..m).map(move |column| part[(row, column)]))
        }));
    }

    fn divergence(&self) -> Option<&dyn Kernel> {
        self.divergence.as_ref().map(|kernel| kernel as &dyn Kernel)
    }

    fn outside(
        &self,
        condition: Condition,
        border: Border,
        inside: &[f64],
        state: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let m = inside.len();
        let mut subtract = {
            state.copy_from_slice(inside);
            set_identity(jacobian);
            |row: usize, column: usize, factor: f64, wanted: f64| {
                state[row] += factor * (wanted - inside[column]);
                jacobian.get_mut(row * m + column).into_iter().for_each(|entry| *entry -= factor);
            }
        };
        match condition {
            Condition::Wall if m > 2 => {
                for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    subtract(1 + row, 1 + column, 2.0 * border.normal[row] * border.normal[column], 0.0);
                }
            }
            Condition::Given(given, values) if given.len() == m => {
                (0..m).for_each(|own| subtract(own, own, 1.0, values[own]));
                state.copy_from_slice(values);
            }
            Condition::Given(given, values) => {
                let matrix = self.fluxes.matrix(border.normal, inside, border.coefficients[0]);
                let find = |matrix: &[f64]| completion(matrix, given);
                let completion =
                    if self.is_linear { self.remembered(&matrix, given, find) } else { find(&matrix) };
                for (column, (&variable, &value)) in completion.column_iter().zip(given.iter().zip(values)) {
                    column.iter().enumerate().for_each(|(row, &entry)| subtract(row, variable, entry, value));
                }
            }
            _ => {}
        }
    }

    fn admit(&self, states: &mut [Pack]) -> Option<(usize, &'static str)> {
        let m = self.names.len();
        let is_negative = |point: &usize| {
            self.positive.iter().any(|own| states[point / LANES * m + own][point % LANES] <= 0.0)
        };
        let mut points = 0..if self.positive.is_empty() { 0 } else { states.len() / m * LANES };
        points.find(is_negative).map(|point| (point, "a variable that must be positive turns negative"))
    }

    fn has_shocks(&self) -> bool {
        !self.is_linear
    }
}
