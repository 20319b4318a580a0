//! Replaces ReLU and the other activations with polynomials, and measures what that changes.

mod bound;
mod candidates;
mod choose;
mod fit;
mod interval;
mod judge;
mod notes;
mod observe;

use std::collections::BTreeMap;

use candidates::{Site, StandIn};
use choose::Layer;
use judge::Reference;
use rayon::prelude::*;

use super::{FuseError, Relu, profile};
use crate::calibrate::{Profile, Samples};
use crate::ir::{Network, NodeId, Op};

/// Synthetic inputs leave a classifier less decided than real ones, so allow this much more error.
const SYNTHETIC_LENIENCE: f64 = 1.6;

/// The stand-in of each activation.
type Choice<'a> = BTreeMap<NodeId, &'a StandIn>;

/// A network with no [`Op::Activation`] left.
pub struct Replaced {
    pub network: Network,
    /// For each result, the most that the stand-ins can move it.
    pub error_bounds: Vec<f64>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

/// Assumes that MaxPool and PReLU have been lowered.
pub fn replace(network: Network, samples: &Samples, relu: Relu) -> Result<Replaced, FuseError> {
    if !network.ids().any(|id| matches!(network[id].op, Op::Activation(_))) {
        let error_bounds = vec![0.0; network.results.len()];
        return Ok(Replaced { network, error_bounds, notes: Vec::new() });
    }
    let (mut fitted, held) = samples.split();
    let profile = profile(&network, fitted.inputs())?;
    fitted.keep(&profile.kept);

    let layers = candidates(&network, &fitted, &profile, relu);
    let picks = if relu == Relu::Aespa {
        vec![0; layers.len()]
    } else {
        let lenience = if samples.is_synthetic() { SYNTHETIC_LENIENCE } else { 1.0 };
        let reference = Reference::new(judge::results(&network, fitted.few(&network, 2)), lenience);
        let probes = fitted.few(&network, 2 * layers.len());
        choose::choose(&network, &layers, &reference, [probes, fitted.few(&network, 6)])
    };
    let choice =
        layers.iter().zip(picks).map(|(layer, at)| (layer.id, &layer.candidates[at])).collect();

    let replaced = substitute(&network, &choice);
    let error_bounds = bound::error_bounds(&network, &profile, &choice);
    let mut notes = notes::replacements(&network, &choice);
    notes.push(notes::error_bound(&error_bounds));
    notes.extend(notes::agreement([&network, &replaced], &held, samples.is_synthetic(), relu));
    Ok(Replaced { network: replaced, error_bounds, notes })
}

fn candidates(network: &Network, samples: &Samples, profile: &Profile, relu: Relu) -> Vec<Layer> {
    let site = |id: NodeId, values| {
        let Op::Activation(function) = &network[id].op else {
            unreachable!("only these are observed")
        };
        let bounds = interval::bounds(profile, network.operands(id)[0], samples.is_synthetic());
        Site { function, bounds, values }
    };
    let (mut layers, mut sites) = (Vec::new(), Vec::new());
    observe::observe(network, samples.batch(network), |id, values| {
        if relu != Relu::Aespa {
            sites.push((id, site(id, values)));
            return None;
        }
        // A square moves its layer's values so far that the next must be fitted to what it gets.
        let square = site(id, values).quadratic();
        let steps = square.steps.clone();
        layers.push(Layer { id, candidates: vec![square] });
        Some(steps)
    });
    layers.par_extend(sites.into_par_iter().map(|(id, site)| {
        let square = (relu == Relu::Auto).then(|| site.quadratic());
        Layer { id, candidates: square.into_iter().chain(site.series()).collect() }
    }));
    layers
}

fn substitute(network: &Network, choice: &Choice) -> Network {
    network.rebuilt(|built, id, operands| match choice.get(&id) {
        Some(stand_in) => stand_in.write(built, &network[id], operands[0]),
        None => built.push(network[id].clone(), operands),
    })
}
