//! The waves of a Jacobian that is given as numbers.

use crate::waves::Waves;
use nalgebra::DMatrix;

/// Eigenvalues this close, relative to the greatest, are one.
const SAME: f64 = 1e-6;
pub const COMPLEX: &str = "it has complex eigenvalues";
const TOO_FEW: &str = "it has too few eigenvectors";

/// The eigenvalues in rising order, and the eigenvectors as columns.
fn eigensystem(matrix: &DMatrix<f64>) -> Result<(Vec<f64>, DMatrix<f64>), &'static str> {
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
        .ok_or("its eigenvalues cannot be found")?
        .complex_eigenvalues();
    if values.iter().any(|value| value.im.abs() > SAME) {
        return Err(COMPLEX);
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
        let rows = rows.ok_or(TOO_FEW)?;
        vectors.extend((m - cluster.len()..m).map(|i| rows.row(i).transpose().component_mul(&scales)));
        speeds.extend(cluster.iter().map(|_| value * size));
    }
    Ok((speeds, DMatrix::from_columns(&vectors)))
}

/// The same in closed form for two variables, unless the two speeds are nearly equal.
fn of_two([a, b, c, d]: [f64; 4], waves: &mut Waves) -> bool {
    let (mean, half) = (0.5 * (a + d), (0.25 * (a - d) * (a - d) + b * c).sqrt());
    let vector =
        |speed: f64| if (speed - d).abs() >= (speed - a).abs() { [speed - d, c] } else { [b, speed - a] };
    let [first, second] = [vector(mean - half), vector(mean + half)];
    let inverse = (first[0] * second[1] - first[1] * second[0]).recip();
    let left = [[inverse * second[1], -inverse * second[0]], [-inverse * first[1], inverse * first[0]]];
    waves.set([mean - half, mean + half], [first, second], left);
    half > SAME * mean.abs()
}

/// Sets the waves of a matrix that is given row by row. The error says why it is not hyperbolic.
pub fn find_waves(matrix: &[f64], waves: &mut Waves) -> Result<(), &'static str> {
    match *matrix {
        _ if !matrix.iter().all(|entry| entry.is_finite()) => return Err("it is not finite"),
        [speed] => waves.set([speed], [[1.0]], [[1.0]]),
        [a, b, c, d] if of_two([a, b, c, d], waves) => {}
        _ => {
            let m = matrix.len().isqrt();
            let (speeds, right) = eigensystem(&DMatrix::from_row_slice(m, m, matrix))?;
            let left = right.clone().try_inverse().ok_or(TOO_FEW)?.transpose();
            *waves = Waves { speeds, right: right.as_slice().into(), left: left.as_slice().into() };
        }
    }
    Ok(())
}
