//! Puts the pieces of a plan together.

use std::collections::BTreeSet;

use hyphen_kernels::{ParamSpec, Ring};
use hyphen_plans::file::Version;
use hyphen_plans::interface::{Feature, Input, Interface, Packed};
use hyphen_plans::{Layer, Plan, Prediction};

use crate::ir::{Circuit, NodeId, Op};
use crate::lower::Lowered;
use crate::packing::describe;
use crate::precision::ErrorModel;
use crate::schedule::{Held, Schedule};

/// What a client needs to know that the network does not say.
#[derive(Clone)]
pub struct Metadata {
    pub mean: Option<Vec<f32>>,
    pub std: Option<Vec<f32>>,
    pub labels: Vec<String>,
}

/// A plan with no prediction of its time and memory yet.
pub fn assemble(
    circuit: &Circuit,
    schedule: &Schedule,
    lowered: Lowered,
    metadata: Metadata,
    errors: ErrorModel,
) -> Plan {
    let Lowered { mut program, weights, storage, guard } = lowered;
    let network = &schedule.network;
    let packed = |held: &Held, unit: f32, features: &[Feature]| Packed {
        features: features.to_vec(),
        layout: held.layout.clone(),
        unit,
        scale: held.position.scale.0,
    };
    let results = network.results.iter().zip(&circuit.result_units).enumerate();
    let query = &schedule.decisions[0].computed;
    let answer = |id: NodeId| &schedule.decisions[id.index()].delivered;
    let ring = |&params: &ParamSpec| Ring { params, keys: program.key_needs(params.log_n) };
    let interface = Interface {
        rings: schedule.rings.iter().map(ring).collect(),
        input: Input {
            view: network.input_view.clone(),
            parts: network.input_parts.clone(),
            shape: network.patches.map_or(network[network.input()].shape, |patches| patches.image),
            mean: metadata.mean,
            std: metadata.std,
            patches: network.patches.map(|patches| patches.windows),
            packed: packed(query, circuit.input_unit, &network.input_features),
            integers: network.takes_integers,
            level: query.position.level.0,
        },
        tensors: results
            .map(|(at, (&id, &unit))| packed(answer(id), unit, network.result_features(at)))
            .collect(),
        outputs: network.outputs.clone(),
        guard,
        labels: metadata.labels,
        version: Version::CURRENT,
    };

    // Only nodes with instructions are layers, which leaves out the input.
    let mut nodes: Vec<u32> = program.instructions.iter().map(|each| each.layer).collect();
    nodes.sort_unstable();
    nodes.dedup();
    for instruction in &mut program.instructions {
        instruction.layer = nodes.partition_point(|&node| node < instruction.layer) as u32;
    }
    let (error, shares) = errors.predict(schedule);
    let nodes = nodes.iter().map(|&node| NodeId::new(node as usize));
    let layers = nodes.map(|id| layer(schedule, id, shares[id.index()]));

    let tails = network.outputs.iter().filter_map(|output| {
        let steps = output.describe()?;
        let seen = output.tensors().collect::<BTreeSet<_>>().into_iter().map(|tensor| {
            let node = &network[network.results[tensor]];
            let plural = if node.shape.volume() == 1 { "" } else { "s" };
            format!("the {} value{plural} of {}", node.shape.volume(), node.name)
        });
        Some(format!(
            "Output {}: {steps} runs on the client, after decryption. So the client sees {}.",
            output.name,
            seen.collect::<Vec<_>>().join(" and ")
        ))
    });
    let lost = lost_groups(circuit.exploding, interface.batch());
    Plan {
        interface,
        program,
        weights,
        storage,
        layers: layers.collect(),
        predicted: Prediction {
            error: Some(error),
            gap: Some(schedule.gap),
            ..Prediction::default()
        },
        self_check: circuit.self_check.clone(),
        notes: circuit
            .notes
            .iter()
            .chain(&schedule.notes)
            .cloned()
            .chain(lost)
            .chain(tails)
            .collect(),
    }
}

/// Warns of the groups that an `exploding` share of the inputs would ruin.
fn lost_groups(exploding: f64, batch: usize) -> Option<String> {
    let lost = 1.0 - (1.0 - exploding).powf(batch as f64);
    (batch > 1 && exploding > 0.0).then(|| {
        format!(
            "warning: An input that explodes ruins its whole group of {batch}, and {:.2}% of the \
             samples do, so about {:.0}% of the groups will be lost. One process runs them again in \
             halves; two parties do not. A smaller --batch loses fewer.",
            100.0 * exploding,
            (100.0 * lost).ceil()
        )
    })
}

fn layer(schedule: &Schedule, id: NodeId, error_share: f64) -> Layer {
    let (node, decision) = (&schedule.network[id], &schedule.decisions[id.index()]);
    let operands = schedule.network.operands(id);
    let read = operands.first().map(|operand| &schedule.decisions[operand.index()].delivered);
    let input = &read.unwrap_or(&decision.computed).layout;
    let algorithm = match (&node.op, &decision.linear) {
        (_, Some((method, _))) => method.algorithm.label().into(),
        (Op::Add, _) => "add".into(),
        (Op::Product { .. }, _) if operands[0] == operands[1] => "square".into(),
        (Op::Product { .. }, _) => "product".into(),
        (Op::Chebyshev(series), _) => format!("degree {}", series.len().saturating_sub(1)),
        _ => "input".into(),
    };
    let format = describe(input);
    Layer {
        name: node.name.clone(),
        algorithm,
        format: format.alignment.label().into(),
        m: format.m,
        d: format.d,
        input: input.clone(),
        output: decision.computed.layout.clone(),
        seconds: 0.0,
        error_share,
    }
}
