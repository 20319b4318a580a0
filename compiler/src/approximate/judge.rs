//! Compares a network's results with the original's.

use rayon::prelude::*;

use crate::ir::Network;

/// The error to allow, as a share of the gap between the two best classes that only a tenth of
/// the samples fall under. That changes about one answer in 250.
const GAP_SHARE: f64 = 0.07;
/// Whatever the gaps, the error to allow lies between these shares of the results' spread.
const SPREAD_SHARES: (f64, f64) = (0.001, 0.03);
/// A result that is off by this many times its spread has exploded.
const EXPLOSION: f64 = 100.0;

/// For each sample, each result's flat tensor.
pub type Results = Vec<Vec<Vec<f32>>>;

/// Runs every input.
pub fn results(network: &Network, inputs: &[Vec<f32>]) -> Results {
    inputs.par_iter().map(|input| network.evaluate(input)).collect()
}

/// The original's results on some samples.
pub struct Reference {
    results: Results,
    /// For each result, the root-mean-square error that keeps the answers.
    tolerances: Vec<f64>,
}

/// How one result fared on samples.
pub struct Agreement {
    /// The samples whose answer is the original's.
    pub same: usize,
    /// The samples whose result exploded.
    pub exploded: usize,
    /// The root-mean-square error on the others.
    pub error: f64,
    /// The standard deviation of the original's values.
    pub spread: f64,
}

impl Reference {
    /// `lenience` multiplies the tolerances.
    pub fn new(results: Results, lenience: f64) -> Self {
        let tolerance = |result: usize| {
            let mut gaps: Vec<f64> = results.iter().map(|sample| gap(&sample[result])).collect();
            gaps.sort_by(f64::total_cmp);
            let spread = spread(&results, result).max(1e-20);
            let tolerance = GAP_SHARE * gaps[gaps.len() / 10];
            tolerance.min(SPREAD_SHARES.1 * spread).max(SPREAD_SHARES.0 * spread) * lenience
        };
        let tolerances = (0..results[0].len()).map(tolerance).collect();
        Self { results, tolerances }
    }

    /// The mean squared error of results on the first samples, where 1 is what can be allowed.
    pub fn loss(&self, actual: &Results) -> f64 {
        let sample = |(actual, expected): (&Vec<Vec<f32>>, &Vec<Vec<f32>>)| -> f64 {
            let results = actual.iter().zip(expected).zip(&self.tolerances);
            results.map(|((a, b), tolerance)| mean_square(a, b) / tolerance.powi(2)).sum()
        };
        let loss = actual.iter().zip(&self.results).map(sample).sum::<f64>() / actual.len() as f64;
        if loss.is_nan() { f64::INFINITY } else { loss }
    }

    /// Compares one result on every sample.
    pub fn agreement(&self, actual: &Results, result: usize) -> Agreement {
        let spread = spread(&self.results, result);
        let (mut same, mut squares) = (0, Vec::new());
        for (actual, expected) in actual.iter().zip(&self.results) {
            let square = mean_square(&actual[result], &expected[result]);
            if square.sqrt() <= EXPLOSION * spread.max(1e-3) {
                same += usize::from(answer(&actual[result]) == answer(&expected[result]));
                squares.push(square);
            }
        }
        let error = (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt();
        Agreement { same, exploded: actual.len() - squares.len(), error, spread }
    }
}

/// A lone score is a class's against another that scores zero.
fn scores(values: &[f32]) -> Vec<f32> {
    values.iter().copied().chain((values.len() == 1).then_some(0.0)).collect()
}

fn answer(values: &[f32]) -> Option<usize> {
    scores(values).iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).map(|best| best.0)
}

/// How far the best score is ahead.
fn gap(values: &[f32]) -> f64 {
    let mut scores = scores(values);
    let (best, second, _) = scores.select_nth_unstable_by(1, |a, b| b.total_cmp(a));
    f64::from(best[0] - *second)
}

fn mean_square(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>() / a.len() as f64
}

/// The standard deviation of a result's values or, if they hardly vary, a hundredth of their size.
fn spread(results: &Results, result: usize) -> f64 {
    let values = results.iter().flat_map(|sample| &sample[result]).map(|&x| f64::from(x));
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (values.map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt().max(mean.abs() / 100.0)
}
