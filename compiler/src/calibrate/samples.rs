//! The inputs that a compilation measures on.

use hyphen_plans::interface::Feature;
use hyphen_plans::tensor::Shape;
use rayon::prelude::*;

use super::profile::moments;
use super::synthetic;
use crate::ir::Network;

/// The work, as [`Network::work`] counts it, of one pass over all samples.
const PASS_WORK: f64 = 4e10;
/// The most channels, over all nodes and samples, whose extremes are held at once.
const CHANNEL_RECORDS: usize = 1 << 23;
/// The most values of one tensor, over a batch of samples.
const BATCH_VALUES: usize = 1 << 22;
/// The mean and deviation of photographs' pixels, scaled to 0..1.
const PIXELS: (f32, f32) = (0.47, 0.25);
/// The fewest and most real samples that are used, whatever the model's size.
const REAL_COUNTS: (usize, usize) = (32, 4096);
/// Up to this many real samples are worth three times the usual wait.
const WORTH_WAITING: usize = 320;
/// The fewest and most synthetic samples. More say nothing new about real inputs.
const SYNTHETIC_COUNTS: (usize, usize) = (12, 512);
/// With at least this many samples, one in [`HOLD_OUT_EVERY`] is kept to judge a fit by.
const MIN_TO_SPLIT: usize = 8;
const HOLD_OUT_EVERY: usize = 5;
/// The mean of fewer values would give the samples away.
const MIN_ANONYMOUS: usize = 16;
/// Each of this many lookalikes has [`FADE`] of the contrast of the one before.
const LOOKALIKES: i32 = 12;
const FADE: f32 = 0.7;
/// A synthetic input that gives a larger result has exploded.
const EXPLODED: f32 = 1e12;
/// Synthetic inputs of unknown scale shrink no further than this deviation.
const MIN_DEVIATION: f32 = 0.01;

/// Inputs for calibration, each a flat tensor of the input node.
#[derive(Clone, Debug)]
pub struct Samples {
    inputs: Vec<Vec<f32>>,
    shape: Shape,
    is_synthetic: bool,
    is_rounded: bool,
    margin: f64,
    notes: Vec<String>,
}

impl Samples {
    /// Takes the model's inputs in row-major order, as many as the model's size allows.
    /// With none it makes synthetic ones: pixels if `mean` or `std` is known, else unit variance.
    pub fn new(
        network: &Network,
        given: Vec<Vec<f32>>,
        mean: Option<&[f32]>,
        std: Option<&[f32]>,
    ) -> Self {
        let shape = network[network.input()].shape;
        let channels: usize = network.ids().map(|id| network[id].shape.channels).sum();
        let recordable = CHANNEL_RECORDS / channels;
        let affordable = ((PASS_WORK / network.work()) as usize).min(recordable);
        if given.is_empty() {
            let count = (affordable / 4).clamp(SYNTHETIC_COUNTS.0, SYNTHETIC_COUNTS.1);
            return Self::synthetic(network, count, mean, std);
        }
        let affordable = affordable.max((3 * affordable).min(WORTH_WAITING).min(2 * recordable));
        let count = given.len().min(affordable.clamp(REAL_COUNTS.0, REAL_COUNTS.1));
        let inputs = (0..count).map(|at| network.flatten(&given[at * given.len() / count]));
        let mut notes = Vec::new();
        if count < given.len() {
            let given = given.len();
            notes.push(format!("Calibrated on {count} of the {given} samples, evenly spaced."));
        }
        Self {
            inputs: inputs.collect(),
            shape,
            is_synthetic: false,
            is_rounded: false,
            margin: 1.0,
            notes,
        }
    }

    fn synthetic(
        network: &Network,
        count: usize,
        mean: Option<&[f32]>,
        std: Option<&[f32]>,
    ) -> Self {
        let shape = network[network.input()].shape;
        let fields = (0..count).into_par_iter().map(|seed| synthetic::field(shape, seed as u64));
        let mut inputs: Vec<_> = fields.collect();
        let assumption = if mean.is_some() || std.is_some() {
            let (mean, std) = (mean.unwrap_or(&[0.0]), std.unwrap_or(&[1.0]));
            inputs.iter_mut().for_each(|input| as_pixels(input, shape, mean, std));
            "images".to_owned()
        } else {
            format!("inputs of mean 0 and standard deviation {}", calm(network, &mut inputs))
        };
        let note = format!(
            "Ranges come from {count} synthetic {assumption}. Pass --calibrate with real inputs \
             if yours are reported as out of range."
        );
        Self {
            inputs,
            shape,
            is_synthetic: true,
            is_rounded: false,
            margin: 1.0,
            notes: vec![note],
        }
    }

    /// Allows for inputs that reach this many times further than the samples.
    pub fn widened(self, margin: f64) -> Self {
        Self { margin, ..self }
    }

    /// Says that the model's input has more precision than the samples kept.
    pub fn rounded(self) -> Self {
        Self { is_rounded: true, ..self }
    }

    /// Whether reading an input rounds it.
    pub fn is_rounded(&self) -> bool {
        self.is_rounded
    }

    /// Scales and centres each channel, as the client will.
    pub fn normalise(&mut self, features: &[Feature]) {
        self.inputs.iter_mut().for_each(|input| Feature::normalise(features, input));
    }

    /// How many times wider than usual every range must be.
    pub fn margin(&self) -> f64 {
        self.margin
    }

    /// The flat tensors.
    pub fn inputs(&self) -> &[Vec<f32>] {
        &self.inputs
    }

    /// The first samples, as many as `evaluations` of the network on each can afford.
    pub fn few(&self, network: &Network, evaluations: usize) -> &[Vec<f32>] {
        let affordable = PASS_WORK / network.work() / evaluations as f64;
        &self.inputs[..self.inputs.len().min((affordable as usize).max(2))]
    }

    /// The first samples, as many as can have their tensors in memory together.
    pub fn batch(&self, network: &Network) -> &[Vec<f32>] {
        let largest = network.ids().map(|id| network[id].shape.volume()).max().unwrap_or(1);
        &self.inputs[..self.inputs.len().min((BATCH_VALUES / largest).max(4))]
    }

    /// Drops all but the samples at these positions.
    pub fn keep(&mut self, positions: &[usize]) {
        self.inputs = positions.iter().map(|&at| std::mem::take(&mut self.inputs[at])).collect();
    }

    /// Whether the user gave none.
    pub fn is_synthetic(&self) -> bool {
        self.is_synthetic
    }

    /// What was assumed, as sentences for the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Samples to fit on, and others to judge the fit by. A handful is all kept for fitting.
    /// The first are reordered so that any prefix spans the set, which may be sorted by class.
    pub fn split(&self) -> (Self, Vec<Vec<f32>>) {
        let count = self.inputs.len();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|index| index.reverse_bits());
        let is_held = |index: &usize| count >= MIN_TO_SPLIT && index % HOLD_OUT_EVERY == 2;
        let (held, fitted): (Vec<_>, Vec<_>) = order.into_iter().partition(is_held);
        let pick =
            |indices: Vec<usize>| indices.iter().map(|&at| self.inputs[at].clone()).collect();
        (Self { inputs: pick(fitted), notes: Vec::new(), ..*self }, pick(held))
    }

    /// Synthetic inputs with the samples' mean and ever less of their contrast.
    /// They may be stored in a plan, which the user's own samples may not.
    pub fn lookalikes(&self) -> impl Iterator<Item = Vec<f32>> + '_ {
        let is_anonymous = self.inputs.len() * self.shape.plane() >= MIN_ANONYMOUS;
        let length = if is_anonymous { self.shape.plane() } else { self.shape.volume() };
        let of_part = |part: usize| {
            let values = self.inputs.iter().flat_map(|input| &input[part * length..][..length]);
            let (mean, deviation) = moments(values.copied());
            (mean as f32, deviation as f32)
        };
        let moments: Vec<_> = (0..self.shape.volume() / length).map(of_part).collect();
        (0..LOOKALIKES).map(move |attempt| {
            let contrast = FADE.powi(attempt + 1);
            let mut input = synthetic::field(self.shape, u64::MAX - attempt as u64);
            for (part, (mean, deviation)) in input.chunks_mut(length).zip(&moments) {
                part.iter_mut().for_each(|x| *x = mean + contrast * deviation * *x);
            }
            input
        })
    }
}

fn as_pixels(field: &mut [f32], shape: Shape, mean: &[f32], std: &[f32]) {
    let colours = mean.iter().cycle().zip(std.iter().cycle());
    for (plane, (mean, std)) in field.chunks_mut(shape.plane()).zip(colours) {
        plane
            .iter_mut()
            .for_each(|x| *x = ((PIXELS.0 + PIXELS.1 * *x).clamp(0.0, 1.0) - mean) / std);
    }
}

/// Halves inputs of unknown scale until most no longer explode, and returns their deviation.
fn calm(network: &Network, inputs: &mut [Vec<f32>]) -> f32 {
    let explodes = |input: &&Vec<f32>| {
        network.evaluate(input).iter().flatten().any(|x| x.is_nan() || x.abs() > EXPLODED)
    };
    let mut deviation = 1.0;
    while deviation > MIN_DEVIATION && inputs[..4].par_iter().filter(explodes).count() >= 2 {
        deviation /= 2.0;
        inputs.iter_mut().flatten().for_each(|x| *x /= 2.0);
    }
    deviation
}
