//! Small, well-conditioned least-squares problems.

/// The `x` that minimises the sum of `(row . x - target)^2`. It folds each equation into a
/// triangular system by Givens rotations.
pub(super) fn solve<const N: usize>(equations: impl Iterator<Item = ([f64; N], f64)>) -> [f64; N] {
    let mut triangle = [([0.0; N], 0.0); N];
    for (mut row, mut target) in equations {
        for (k, (pivot_row, pivot_target)) in triangle.iter_mut().enumerate() {
            let (sin, cos) = row[k].atan2(pivot_row[k]).sin_cos();
            let pairs = pivot_row.iter_mut().zip(&mut row).chain([(pivot_target, &mut target)]);
            for (kept, folded) in pairs {
                (*kept, *folded) = (cos * *kept + sin * *folded, cos * *folded - sin * *kept);
            }
        }
    }
    let mut x = [0.0; N];
    for (k, (row, target)) in triangle.iter().enumerate().rev() {
        let known: f64 = (k + 1..N).map(|j| row[j] * x[j]).sum();
        x[k] = (target - known) / row[k];
    }
    x
}
