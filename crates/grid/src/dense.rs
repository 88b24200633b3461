//! The small linear systems of one state.

/// Replaces `vector` with the solution, by Gaussian elimination. The matrix is given row by row, and is used up.
#[inline(always)]
pub fn solve(matrix: &mut [f64], vector: &mut [f64]) {
    let m = vector.len();
    for column in 0..m {
        let size = |row: usize| matrix[row * m + column].abs();
        let pivot = (column..m).fold(column, |best, row| if size(row) > size(best) { row } else { best });
        (0..m).for_each(|entry| matrix.swap(column * m + entry, pivot * m + entry));
        vector.swap(column, pivot);
        for row in column + 1..m {
            let factor = matrix[row * m + column] / matrix[column * m + column];
            (column..m).for_each(|entry| matrix[row * m + entry] -= factor * matrix[column * m + entry]);
            vector[row] -= factor * vector[column];
        }
    }
    for row in (0..m).rev() {
        let known: f64 = (row + 1..m).map(|entry| matrix[row * m + entry] * vector[entry]).sum();
        vector[row] = (vector[row] - known) / matrix[row * m + row];
    }
}

/// The inverse of a matrix. It is not finite if there is none.
pub fn inverse(matrix: &[f64]) -> Vec<f64> {
    let (m, mut inverse) = (matrix.len().isqrt(), matrix.to_vec());
    for column in 0..m {
        let mut vector: Vec<f64> = (0..m).map(|row| f64::from(row == column)).collect();
        solve(&mut matrix.to_vec(), &mut vector);
        vector.iter().enumerate().for_each(|(row, entry)| inverse[row * m + column] = *entry);
    }
    inverse
}

/// Sets a square matrix to the identity.
pub fn set_identity(matrix: &mut [f64]) {
    let m = matrix.len().isqrt();
    matrix.iter_mut().enumerate().for_each(|(index, entry)| *entry = f64::from(index % (m + 1) == 0));
}
