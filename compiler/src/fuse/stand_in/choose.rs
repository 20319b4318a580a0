//! Picks each activation's stand-in: the fewest levels that keep the answers.
//!
//! Errors of different layers add up in the results about as independent noise does. So one probe
//! of each layer prices all its candidates, and a run of the whole choice corrects the estimate.

use rayon::prelude::*;

use super::candidates::StandIn;
use super::judge::{Reference, results};
use super::substitute;
use crate::ir::{Network, NodeId};

/// A probe's squared error is at most this share of the crudest series'.
const PROBE_SHARE: f64 = 0.02;
/// The slots of a ciphertext. A larger tensor pays for each level once for each of these.
const SLOTS: usize = 1 << 15;
const ROUNDS: usize = 5;

/// An activation and its candidates, cheapest first.
pub struct Layer {
    pub id: NodeId,
    pub candidates: Vec<StandIn>,
}

/// The index of each layer's candidate. The layers are probed on `probes`, and the choice is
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
        |choice: &[usize]| choice.iter().zip(&losses).map(|(&at, losses)| losses[at]).sum::<f64>();
    // Where even the finest choice misses, layers that hardly matter should still be cheap.
    let least = 1.1 * predict(&finest);

    let mut budget: f64 = 1.0;
    let mut best: Option<Vec<usize>> = None;
    let mut choice = Vec::new();
    for _ in 0..ROUNDS {
        let next = spend(network, layers, &losses, budget.max(least));
        if next == choice || Some(&next) == best.as_ref() {
            break;
        }
        choice = next;
        let picks =
            layers.iter().zip(&choice).map(|(layer, &at)| (layer.id, &layer.candidates[at]));
        let loss = reference.loss(&results(&substitute(network, &picks.collect()), inputs));
        if loss <= 1.0 {
            best = Some(choice.clone());
            if loss > 0.5 {
                break;
            }
        } else if best.is_some() {
            break;
        }
        budget = predict(&choice) * (0.85 / loss).clamp(0.05, 8.0);
    }
    best.unwrap_or_else(|| spend(network, layers, &losses, budget.max(least)))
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
    let probed = substitute(network, &[(layer.id, probe)].into());
    let loss = reference.loss(&results(&probed, inputs)).min(1e12);
    let gain = loss / probe.mean_square.max(1e-30);
    layer.candidates.iter().map(|candidate| gain * candidate.mean_square).collect()
}

/// Buys the most accuracy for each level until the loss is within the budget.
fn spend(network: &Network, layers: &[Layer], losses: &[Vec<f64>], budget: f64) -> Vec<usize> {
    let mut choice = vec![0; layers.len()];
    while choice.iter().zip(losses).map(|(&at, losses)| losses[at]).sum::<f64>() > budget {
        let upgrades = layers.iter().zip(&choice).enumerate().flat_map(|(index, (layer, &now))| {
            let ciphertexts = network[layer.id].shape.volume().div_ceil(SLOTS) as f64;
            (now + 1..layer.candidates.len()).map(move |next| {
                let levels = layer.candidates[next].levels() - layer.candidates[now].levels();
                let saved = losses[index][now] - losses[index][next];
                (saved / (f64::from(levels) * ciphertexts), index, next)
            })
        });
        let Some((_, index, next)) = upgrades.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        choice[index] = next;
    }
    choice
}
