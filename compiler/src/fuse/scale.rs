//! Brings every tensor into -1..1 by folding its units into the weights around it.

use hyphen_plans::SelfCheck;

use super::affine::Affine;
use super::units::{self, Units};
use super::{FuseError, profile};
use crate::calibrate::{Samples, Span};
use crate::ir::{Circuit, Network, Node, NodeId, Op};

/// Scales a network of linear nodes, sums, products of gain zero and series.
pub fn scale(network: &Network, samples: &Samples) -> Result<Circuit, FuseError> {
    let profile = profile(network, samples.inputs())?;
    let is_well_sampled = !samples.is_synthetic() && profile.kept.len() >= 64;
    let Units { channels, gains } =
        units::choose(network, &profile, if is_well_sampled { 2.0 } else { 4.0 });
    let units = |id: NodeId| &channels[id.index()][..];

    let mut fourth_powers = vec![profile.fourth_powers(network.input(), units(network.input()))];
    let scaled = network.rebuilt(|built, id, operands| {
        let Node { name, shape, op } = &network[id];
        let (sources, mut operands) = (network.operands(id), operands.to_vec());
        let needed = match op {
            Op::Add => Some(units(id).to_vec()),
            Op::Chebyshev(_) => Some(vec![1.0; shape.channels]),
            _ => None,
        };
        for (operand, &source) in operands.iter_mut().zip(&sources) {
            if let Some(needed) = needed.as_ref().filter(|&needed| needed != units(source)) {
                let pairs = units(source).iter().zip(needed).map(|(from, to)| (from / to, 0.0));
                *operand =
                    built.push(Affine::per_channel(*shape, pairs).into_node(name), &[*operand]);
                fourth_powers.push(profile.fourth_powers(source, needed));
            }
        }
        let op = match op {
            Op::Linear { map, bias } => {
                let inverses: Vec<f64> = units(id).iter().map(|unit| unit.recip()).collect();
                let affine =
                    Affine::new(map.clone(), bias.clone(), network.operand_shape(id), *shape);
                affine.scaled(units(sources[0]), &inverses).into_node(name).op
            }
            Op::Product { gain } => Op::Product { gain: gain + gains[id.index()] },
            Op::Chebyshev(series) => {
                Op::Chebyshev(series.iter().map(|c| c / units(id)[0]).collect())
            }
            other => other.clone(),
        };
        fourth_powers.push(profile.fourth_powers(id, units(id)));
        built.push(Node { name: name.clone(), shape: *shape, op }, &operands)
    });

    let mut circuit = Circuit {
        network: scaled,
        input_unit: units(network.input())[0] as f32,
        result_units: network.results.iter().map(|&id| units(id)[0] as f32).collect(),
        error_bounds: vec![0.0; network.results.len()],
        fourth_powers,
        self_check: SelfCheck::default(),
        notes: samples.notes().to_vec(),
    };
    let (count, set_aside) = (samples.inputs().len(), samples.inputs().len() - profile.kept.len());
    if set_aside > 0 && !samples.is_synthetic() {
        circuit.notes.push(format!(
            "Set aside {set_aside} of {count} samples, whose values explode even in the clear. \
             Such inputs are reported as out of range."
        ));
    }
    record_self_check(&mut circuit, samples, &profile.kept);
    Ok(circuit)
}

/// Finds a synthetic input that keeps every tensor in range, and records the results on it.
fn record_self_check(circuit: &mut Circuit, samples: &Samples, kept: &[usize]) {
    let network = &circuit.network;
    let run = |input: Vec<f32>| {
        let slots: Vec<f32> = input.iter().map(|x| x / circuit.input_unit).collect();
        let mut is_in_range = true;
        let mut tensors = network.evaluate_with(&slots, |id, operands| {
            let tensor = network.apply(id, operands);
            let limit = match network[id].op {
                Op::Chebyshev(_) => Span::of(operands[0]).peak().max(Span::of(&tensor).peak()),
                _ if id == network.input() || network.results.contains(&id) => {
                    Span::of(&tensor).peak()
                }
                _ => Span::of(&tensor).peak() / 2.0,
            };
            is_in_range &= limit < 0.95;
            tensor
        });
        for (tensor, unit) in tensors.iter_mut().zip(&circuit.result_units) {
            tensor.iter_mut().for_each(|x| *x *= unit);
        }
        let input = network.input_view.indices().map(|index| input[index]).collect();
        (SelfCheck { input, tensors }, is_in_range)
    };
    let mut attempts = samples.lookalikes().map(run);
    if let Some((check, _)) = attempts.find(|attempt| attempt.1) {
        circuit.self_check = check;
    } else if samples.is_synthetic() {
        circuit.self_check = run(samples.inputs()[kept[0]].clone()).0;
    } else {
        let mut mean = vec![0.0; samples.inputs()[0].len()];
        for &at in kept {
            mean.iter_mut()
                .zip(&samples.inputs()[at])
                .for_each(|(sum, x)| *sum += x / kept.len() as f32);
        }
        circuit.self_check = run(mean).0;
        circuit.notes.push(
            "No synthetic input stays in range, so the plan's self-check holds the mean of your samples."
                .to_owned(),
        );
    }
}
