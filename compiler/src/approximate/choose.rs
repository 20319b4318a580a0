//! Decides each activation's approximation: the fewest levels that keep the answers.
//!
//! Errors of different layers add up in the results about as independent noise does. So one probe
//! of each layer prices all its candidates, and a run of all decisions corrects the estimate.

use rayon::prelude::*;

use super::approximation::{Approximation, Decisions, apply};
use super::judge::{Reference, Results};
use crate::ir::{Network, NodeId};

/// A probe's squared error is at most this share of the crudest series'.
const PROBE_SHARE: f64 = 0.02;
/// The slots of a ciphertext. A larger tensor pays for each level once for each of these.
const SLOTS: usize = 1 << 15;
/// The most runs of a whole set of decisions.
const ROUNDS: usize = 5;
/// Each round aims at this loss, a little under the 1 that is allowed, and stops above `ENOUGH`.
const AIM: f64 = 0.85;
const ENOUGH: f64 = 0.5;
/// One round's measured loss changes the budget by a factor within these.
const CORRECTIONS: (f64, f64) = (0.05, 8.0);
/// Where even the finest candidates miss, layers that hardly matter should still be cheap, so the
/// budget is never under their loss times this.
const FINEST_SLACK: f64 = 1.1;
/// A probe that explodes counts as this loss, which keeps the sums finite.
const MAX_LOSS: f64 = 1e12;

/// An activation and its candidates, cheapest first.
pub struct Layer {
    pub id: NodeId,
    pub candidates: Vec<Approximation>,
}

/// The index of each layer's candidate. The layers are probed on `probes`, and the decisions are
/// checked on `inputs`; both are the first of the samples that `reference` was made from.
pub fn choose(
    network: &Network,
    layers: &[Layer],
    reference: &Reference,
    [probes, inputs]: [&[Vec<f32>]; 2],
) -> Vec<usize> {
    let losses: Vec<_> =
        layers.par_iter().map(|layer| losses(network, layer, reference, probes)).collect();
    let finest: Vec<usize> = layers.iter().map(|layer| layer.candidates.len() - 1).collect();
    let predict =
        |chosen: &[usize]| chosen.iter().zip(&losses).map(|(&at, losses)| losses[at]).sum::<f64>();
    let least = FINEST_SLACK * predict(&finest);

    let mut budget: f64 = 1.0;
    let mut best: Option<Vec<usize>> = None;
    let mut chosen = Vec::new();
    for _ in 0..ROUNDS {
        let next = spend(network, layers, &losses, budget.max(least));
        if next == chosen || Some(&next) == best.as_ref() {
            break;
        }
        chosen = next;
        let loss = reference.loss(&results_under(network, &decisions(layers, &chosen), inputs));
        if loss <= 1.0 {
            best = Some(chosen.clone());
            if loss > ENOUGH {
                break;
            }
        } else if best.is_some() {
            break;
        }
        budget = predict(&chosen) * (AIM / loss).clamp(CORRECTIONS.0, CORRECTIONS.1);
    }
    best.unwrap_or_else(|| spend(network, layers, &losses, budget.max(least)))
}

/// Each layer's candidate at these indices.
pub fn decisions<'a>(layers: &'a [Layer], chosen: &[usize]) -> Decisions<'a> {
    layers.iter().zip(chosen).map(|(layer, &at)| (layer.id, &layer.candidates[at])).collect()
}

/// Runs every input with these activations replaced. It copies no weights, as a new network would.
fn results_under(network: &Network, decisions: &Decisions, inputs: &[Vec<f32>]) -> Results {
    let step = |id: NodeId, operands: &[&[f32]]| match decisions.get(&id) {
        Some(approximation) => apply(&approximation.ops, network[id].shape, operands[0]),
        None => network.apply(id, operands),
    };
    inputs.par_iter().map(|input| network.evaluate_with(input, step)).collect()
}

/// The loss that each candidate would cause by itself.
fn losses(
    network: &Network,
    layer: &Layer,
    reference: &Reference,
    inputs: &[Vec<f32>],
) -> Vec<f64> {
    let mut series = layer.candidates.iter().filter(|candidate| candidate.degree > 2);
    let limit = PROBE_SHARE * series.clone().next().map_or(0.0, |crudest| crudest.mean_square);
    let finest = &layer.candidates[layer.candidates.len() - 1];
    let probe = series.find(|candidate| candidate.mean_square <= limit).unwrap_or(finest);
    let probed = results_under(network, &[(layer.id, probe)].into(), inputs);
    let loss = reference.loss(&probed).min(MAX_LOSS);
    let gain = loss / probe.mean_square.max(1e-30);
    layer.candidates.iter().map(|candidate| gain * candidate.mean_square).collect()
}

/// Buys the most accuracy for each level until the loss is within the budget.
fn spend(network: &Network, layers: &[Layer], losses: &[Vec<f64>], budget: f64) -> Vec<usize> {
    let mut chosen = vec![0; layers.len()];
    while chosen.iter().zip(losses).map(|(&at, losses)| losses[at]).sum::<f64>() > budget {
        let upgrades = layers.iter().zip(&chosen).enumerate().flat_map(|(index, (layer, &now))| {
            let ciphertexts = network[layer.id].shape.volume().div_ceil(SLOTS) as f64;
            (now + 1..layer.candidates.len()).map(move |next| {
                let levels = layer.candidates[next].levels() - layer.candidates[now].levels();
                let saved = losses[index][now] - losses[index][next];
                (saved / (f64::from(levels) * ciphertexts), index, next)
            })
        });
        let Some((_, index, next)) = upgrades.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        chosen[index] = next;
    }
    chosen
}
