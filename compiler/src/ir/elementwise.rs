//! Polynomials of one element, in the clear.

/// A polynomial's value, constant term first.
#[inline]
pub fn horner(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// The sum of `series[k] * T_k(x)` for each `x`, by Clenshaw's recurrence.
pub fn chebyshev(series: &[f64], points: &[f32]) -> Vec<f32> {
    // Enough independent recurrences to hide their latency.
    const LANES: usize = 128;
    let mut series: Vec<f32> = series.iter().map(|&coefficient| coefficient as f32).collect();
    series.resize(series.len() | 1, 0.0);
    let mut output = Vec::with_capacity(points.len());
    for block in points.chunks(LANES) {
        let [mut twice, mut odd, mut even] = [[0.0; LANES]; 3];
        twice.iter_mut().zip(block).for_each(|(twice, x)| *twice = 2.0 * x);
        for pair in series[1..].rchunks_exact(2) {
            for ((twice, odd), even) in twice.iter().zip(&mut odd).zip(&mut even) {
                *even = twice * *odd + (pair[1] - *even);
                *odd = twice * *even + (pair[0] - *odd);
            }
        }
        let lanes = block.iter().zip(odd).zip(even);
        output.extend(lanes.map(|((x, odd), even)| x * odd - even + series[0]));
    }
    output
}

/// The series of a series' derivative.
pub fn chebyshev_derivative(series: &[f64]) -> Vec<f64> {
    let mut derivative = vec![0.0; series.len() + 1];
    for degree in (1..series.len()).rev() {
        derivative[degree - 1] = derivative[degree + 1] + 2.0 * degree as f64 * series[degree];
    }
    derivative[0] /= 2.0;
    derivative
}
