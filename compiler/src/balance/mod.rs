//! Brings features, channels and tensors of very different sizes to one size, before any pass
//! multiplies weights together in single precision.
//!
//! The client scales and centres the input's and the results' channels. Inside the network, a
//! channel is scaled only if it is small and still matters, or if its whole tensor is extreme.
//! All factors are powers of two, and most networks come out unchanged.

mod extents;
mod features;
mod importance;
mod rescale;
mod softmax;

use hyphen_plans::interface::Feature;

use crate::calibrate::{Profile, RangeError, Samples};
use crate::ir::Network;
use extents::{Extent, MIN_TO_CENTRE};

/// Orders of magnitude do here, so they get this many times less work than a pass over all samples.
const THRIFT: usize = 16;

/// The network on scaled features, and the samples as it takes them.
pub fn balance(network: Network, mut samples: Samples) -> Result<(Network, Samples), RangeError> {
    let network = softmax::temper(network, &samples);
    let count = samples.few(&network, THRIFT).len().max(MIN_TO_CENTRE).min(samples.inputs().len());
    let rough = Decision::on(&network, &samples, count);
    // What the client is told must hold for all samples.
    let decision = match rough {
        Ok(rough) if count == samples.inputs().len() || !rough.involves_client() => rough,
        _ => Decision::on(&network, &samples, samples.inputs().len())?,
    };
    let is_plain = |scales: &Vec<f64>| scales.iter().all(|&scale| scale == 1.0);
    if !decision.involves_client() && decision.scales.iter().all(is_plain) {
        return Ok((network, samples));
    }
    let Decision { extents, scales, input, results } = decision;
    samples.normalise(&input);
    tracing::info!("scaled or centred {} channels of the input", changed(&input));
    tracing::info!("scaled or centred {} channels of the results", changed(&results.concat()));
    Ok((rescale::rescale(&network, &extents, &scales, input, results), samples))
}

struct Decision {
    extents: Vec<Vec<Extent>>,
    /// For each channel of each node, what it should be divided by.
    scales: Vec<Vec<f64>>,
    input: Vec<Feature>,
    results: Vec<Vec<Feature>>,
}

impl Decision {
    /// Decides on `count` of the samples, evenly spaced, since they may be sorted by class.
    fn on(network: &Network, samples: &Samples, count: usize) -> Result<Self, RangeError> {
        let all = samples.inputs();
        let profile = if count == all.len() {
            Profile::measure(network, all)?
        } else {
            let some: Vec<_> = (0..count).map(|at| all[at * all.len() / count].clone()).collect();
            Profile::measure(network, &some)?
        };
        let extents = extents::measure(network, &profile, samples);
        let importances = importance::importances(network, &extents);
        let nodes = extents.iter().zip(&importances);
        let scales = nodes.map(|(extents, weights)| features::inner(extents, weights)).collect();
        let input = features::input(&extents[0], &importances[0]);
        let results = network.results.iter().map(|id| features::result(&extents[id.index()]));
        Ok(Self { scales, input, results: results.collect(), extents })
    }

    fn involves_client(&self) -> bool {
        !(self.input.is_empty() && self.results.iter().all(Vec::is_empty))
    }
}

/// How many of these channels the client scales or centres.
pub fn changed(features: &[Feature]) -> usize {
    features.iter().filter(|&&feature| feature != Feature::PLAIN).count()
}
