//! Compares a network's results with the original's, each by what kind of result it is.

use hyphen_plans::interface::Feature;
use hyphen_plans::tail::Step;
use rayon::prelude::*;

use super::statistics::{
    channel_deviations, gap, pooled_deviation, root_mean_square, winner, without_outliers,
};
use crate::calibrate::is_picture;
use crate::ir::Network;

/// The error to allow in scores, as a share of the gap between the two best classes that only a
/// tenth of the samples fall under. That changes about one answer in 250.
const GAP_SHARE: f64 = 0.07;
/// Whatever the gaps, the error to allow in scores lies between these shares of their deviation.
const SCORE_SHARES: (f64, f64) = (0.001, 0.03);
/// The error to allow in any other result, as a share of each channel's deviation.
/// The worst error is then near 1%, as the noise's is by default.
const VALUE_SHARE: f64 = 0.003;
/// A list is like scores if its elements vary, each on its own, by this share of how they vary
/// all together. Then any of them may be the largest.
const SCORE_LIKE: f64 = 0.5;
/// A result that is off by this many times its deviation has exploded.
const EXPLOSION: f64 = 100.0;

/// For each sample, each result's flat tensor.
pub type Results = Vec<Vec<Vec<f32>>>;

/// Runs every input.
pub fn results(network: &Network, inputs: &[Vec<f32>]) -> Results {
    inputs.par_iter().map(|input| network.evaluate(input)).collect()
}

/// What is known of a model beside its network.
#[derive(Clone, Copy, Debug, Default)]
pub struct Signs {
    /// It names its classes.
    pub has_labels: bool,
    /// Its input has a stated mean or deviation, or a photograph's shape.
    pub takes_photographs: bool,
}

/// The original's results on some samples.
pub struct Reference {
    results: Results,
    yardsticks: Vec<Yardstick>,
}

/// How one result is judged. Each list has an entry for each channel.
struct Yardstick {
    features: Vec<Feature>,
    /// Whether it holds the scores of classes, as far as anything shows.
    is_classes: bool,
    deviations: Vec<f64>,
    /// The root-mean-square error that keeps the answers.
    tolerances: Vec<f64>,
}

/// How one result fared on samples.
pub struct Agreement {
    /// For scores, the samples whose class is the original's.
    pub same: Option<usize>,
    /// The samples whose result exploded.
    pub exploded: usize,
    /// The root-mean-square error on the others, as a share of the result's deviation.
    pub error: f64,
}

impl Reference {
    /// Synthetic samples say too little about a list to show that it holds no scores.
    pub fn new(network: &Network, results: Results, signs: Signs, is_synthetic: bool) -> Self {
        let yardstick = |result: usize| {
            let tensors: Vec<&[f32]> = results.iter().map(|all| &all[result][..]).collect();
            Yardstick::new(network, result, &tensors, signs, is_synthetic)
        };
        Self { yardsticks: (0..network.results.len()).map(yardstick).collect(), results }
    }

    /// The mean squared error of results on the first samples, where 1 is what can be allowed.
    pub fn loss(&self, actual: &Results) -> f64 {
        let sample = |(actual, expected): (&Vec<Vec<f32>>, &Vec<Vec<f32>>)| -> f64 {
            let results = actual.iter().zip(expected).zip(&self.yardsticks);
            results.map(|((a, b), yardstick)| mean_square(a, b, &yardstick.tolerances)).sum()
        };
        let loss = actual.iter().zip(&self.results).map(sample).sum::<f64>() / actual.len() as f64;
        if loss.is_nan() { f64::INFINITY } else { loss }
    }

    /// Compares one result on every sample.
    pub fn agreement(&self, actual: &Results, result: usize) -> Agreement {
        let Yardstick { features, is_classes, deviations, .. } = &self.yardsticks[result];
        let class = |tensor: &[f32]| winner(&restored(features, tensor));
        let (mut same, mut errors) = (0, Vec::new());
        for (actual, expected) in actual.iter().zip(&self.results) {
            let error = mean_square(&actual[result], &expected[result], deviations).sqrt();
            if error <= EXPLOSION {
                same += usize::from(class(&actual[result]) == class(&expected[result]));
                errors.push(error);
            }
        }
        let exploded = actual.len() - errors.len();
        Agreement { same: is_classes.then_some(same), exploded, error: root_mean_square(&errors) }
    }
}

impl Yardstick {
    fn new(
        network: &Network,
        result: usize,
        tensors: &[&[f32]],
        signs: Signs,
        is_synthetic: bool,
    ) -> Self {
        /// Synthetic inputs leave a classifier less decided than real ones, so allow more error.
        const SYNTHETIC_LENIENCE: f64 = 1.6;
        let shape = network[network.results[result]].shape;
        let features = network.result_features(result).to_vec();
        let deviations = channel_deviations(tensors, shape);
        let scale = |channel| Feature::of(&features, channel).scale;

        let scores: Vec<_> = tensors.iter().map(|tensor| restored(&features, tensor)).collect();
        let pooled = pooled_deviation(&scores);
        let own: Vec<f64> = deviations.iter().enumerate().map(|(at, x)| x * scale(at)).collect();
        let is_list = shape.sizes().contains(&shape.volume());
        let is_stated = is_list && (signs.has_labels || ends_in_classes(network, result));
        let varies_like_scores = is_synthetic || root_mean_square(&own) >= SCORE_LIKE * pooled;
        let is_like = is_list && shape.volume() > 1 && features.is_empty() && varies_like_scores;
        if !(is_stated || is_like) {
            let tolerances = deviations.iter().map(|deviation| VALUE_SHARE * deviation).collect();
            return Self { features, is_classes: false, deviations, tolerances };
        }

        let pooled = pooled_deviation(&without_outliers(&scores));
        let mut gaps: Vec<f64> = scores.iter().map(|scores| gap(scores)).collect();
        gaps.sort_by(f64::total_cmp);
        let share =
            (GAP_SHARE * gaps[gaps.len() / 10] / pooled).clamp(SCORE_SHARES.0, SCORE_SHARES.1);
        let share = share * if is_synthetic { SYNTHETIC_LENIENCE } else { 1.0 };
        let deviations: Vec<f64> = (0..shape.channels).map(|at| pooled / scale(at)).collect();
        let tolerances = deviations.iter().map(|deviation| share * deviation).collect();
        let sees_pictures = signs.takes_photographs || is_picture(network[network.input()].shape);
        Self { features, is_classes: is_stated || sees_pictures, deviations, tolerances }
    }
}

/// Whether the client's steps treat a result as scores.
fn ends_in_classes(network: &Network, result: usize) -> bool {
    let is_lone = network[network.results[result]].shape.volume() == 1;
    let outputs = network.outputs.iter().filter(|output| output.tensors().any(|x| x == result));
    outputs.flat_map(|output| &output.steps).any(|step| match step {
        Step::Softmax(_) | Step::LogSoftmax(_) | Step::ZipMap => true,
        Step::ArgMax { .. } | Step::Rank { .. } => true,
        Step::Sigmoid => is_lone,
        _ => false,
    })
}

fn restored(features: &[Feature], tensor: &[f32]) -> Vec<f32> {
    let mut tensor = tensor.to_vec();
    Feature::restore(features, &mut tensor);
    tensor
}

/// With each channel's differences in its own unit.
fn mean_square(a: &[f32], b: &[f32], units: &[f64]) -> f64 {
    let plane = a.len() / units.len();
    let square =
        |(at, (a, b)): (usize, (&f32, &f32))| (f64::from(a - b) / units[at / plane]).powi(2);
    a.iter().zip(b).enumerate().map(square).sum::<f64>() / a.len() as f64
}
