//! Figures of a result over samples.

use hyphen_plans::tensor::Shape;

use crate::calibrate::moments;

/// Values that hardly vary are judged by this share of their size.
const STILL: f64 = 0.01;
/// A channel is judged by at least this share of its tensor's typical deviation.
const QUIET: f64 = 1.0 / 16.0;
/// What zeros are judged by, in a tensor whose size has been balanced.
const LEAST: f64 = 1e-6;
/// An outlier lies this many times as far from the median result as the upper quartile does.
const OUTLYING: f64 = 8.0;

/// Leaves out the few results that would make up most of the deviation, and so hide the errors
/// of all the others.
pub fn without_outliers(tensors: &[Vec<f32>]) -> Vec<&[f32]> {
    let median = |at: usize| quantile(tensors.iter().map(|tensor| tensor[at].into()), 0.5);
    let medians: Vec<f64> = (0..tensors[0].len()).map(median).collect();
    let distance = |tensor: &[f32]| {
        let squares = tensor.iter().zip(&medians).map(|(&x, mid)| (f64::from(x) - mid).powi(2));
        squares.sum::<f64>().sqrt()
    };
    let usual = quantile(tensors.iter().map(|tensor| distance(tensor)), 0.75);
    let is_outlier = |tensor: &[f32]| usual > 0.0 && distance(tensor) > OUTLYING * usual;
    tensors.iter().map(Vec::as_slice).filter(|tensor| !is_outlier(tensor)).collect()
}

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let rank = (share * values.len() as f64) as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// For each channel, the typical deviation of its elements from one sample to the next.
pub fn channel_deviations(tensors: &[&[f32]], shape: Shape) -> Vec<f64> {
    let element = |at: usize| moments(tensors.iter().map(|tensor| tensor[at])).1;
    let elements: Vec<f64> = (0..shape.volume()).map(element).collect();
    let typical = root_mean_square(&elements);
    let floor = if typical > 0.0 { QUIET * typical } else { pooled_deviation(tensors) };
    elements.chunks(shape.plane()).map(|plane| root_mean_square(plane).max(floor)).collect()
}

/// The deviation of all values together. It is never zero.
pub fn pooled_deviation(tensors: &[impl AsRef<[f32]>]) -> f64 {
    let (mean, deviation) = moments(tensors.iter().flat_map(AsRef::as_ref).copied());
    Some(deviation.max(STILL * mean.abs())).filter(|&spread| spread > 0.0).unwrap_or(LEAST)
}

/// Zero if there are no values.
pub fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|x| x * x).sum::<f64>() / values.len().max(1) as f64).sqrt()
}

/// The class with the best score.
pub fn winner(values: &[f32]) -> Option<usize> {
    scores(values).iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).map(|best| best.0)
}

/// How far the best score is ahead.
pub fn gap(values: &[f32]) -> f64 {
    let mut scores = scores(values);
    let (best, second, _) = scores.select_nth_unstable_by(1, |a, b| b.total_cmp(a));
    f64::from(best[0] - *second)
}

/// A lone score is a class's against another that scores zero.
fn scores(values: &[f32]) -> Vec<f32> {
    values.iter().copied().chain((values.len() == 1).then_some(0.0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wild_result_does_not_set_the_deviation() {
        let mut results: Vec<_> = (0..20).map(|n| vec![(n % 5) as f32, -1.0]).collect();
        let usual = pooled_deviation(&results);
        results.push(vec![900.0, -700.0]);
        assert_eq!(pooled_deviation(&without_outliers(&results)), usual);
    }
}
