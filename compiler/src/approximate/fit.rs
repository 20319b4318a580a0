//! Weighted least squares in the Chebyshev basis.

/// A point of -1..1, the value wanted there, and how much it matters.
#[derive(Clone, Copy)]
pub struct Point {
    pub t: f64,
    pub value: f64,
    pub weight: f64,
}

/// The normal equations, factored once. Their leading block serves each lower degree.
pub struct Fit {
    /// The rows of the Cholesky factor `L`.
    factor: Vec<Vec<f64>>,
    /// `L^-1` times the right-hand side.
    reduced: Vec<f64>,
}

impl Fit {
    /// Prepares every degree up to this one. More points than that must have weight.
    pub fn new(points: &[Point], degree: usize) -> Self {
        // `T_j T_k` is the mean of `T_(j+k)` and `T_(j-k)`, so the matrix needs only these moments.
        let (mut moments, mut right) = (vec![0.0; 2 * degree + 1], vec![0.0; degree + 1]);
        let mut pairs: Vec<_> = points.iter().map(|p| (p.weight * p.t, p.weight)).collect();
        for (order, moment) in moments.iter_mut().enumerate() {
            let mut projection = 0.0;
            for ((previous, current), point) in pairs.iter_mut().zip(points) {
                *moment += *current;
                projection += *current * point.value;
                (*previous, *current) = (*current, 2.0 * point.t * *current - *previous);
            }
            if order <= degree {
                right[order] = projection;
            }
        }

        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let (mut factor, mut reduced) = (Vec::<Vec<f64>>::new(), Vec::new());
        for j in 0..=degree {
            let entry = |k: usize| (moments[j + k] + moments[j - k]) / 2.0;
            let mut row = Vec::with_capacity(j + 1);
            for (k, above) in factor.iter().enumerate() {
                row.push((entry(k) - dot(&row, above)) / above[k]);
            }
            let pivot = (entry(j) - dot(&row, &row)).sqrt();
            reduced.push((right[j] - dot(&row, &reduced)) / pivot);
            row.push(pivot);
            factor.push(row);
        }
        Self { factor, reduced }
    }

    /// The best series of this degree.
    pub fn series(&self, degree: usize) -> Vec<f64> {
        let mut series = self.reduced[..=degree].to_vec();
        for (j, row) in self.factor[..=degree].iter().enumerate().rev() {
            series[j] /= row[j];
            for k in 0..j {
                series[k] -= row[k] * series[j];
            }
        }
        series
    }
}

/// Chebyshev nodes that share this weight. Among the data, they tie a fit down everywhere.
pub fn anchors(
    count: usize,
    weight: f64,
    curve: impl Fn(f64) -> f64,
) -> impl Iterator<Item = Point> {
    (0..count).map(move |node| {
        let t = (std::f64::consts::PI * (node as f64 + 0.5) / count as f64).cos();
        Point { t, value: curve(t), weight: weight / count as f64 }
    })
}
