//! Puts the pieces of a plan together.

use hyphen_kernels::{Ring, WORKING_SCALE};
use hyphen_plans::file::Version;
use hyphen_plans::interface::{Input, Interface, Packed};
use hyphen_plans::{Layer, Plan, Prediction};

use crate::ir::{Circuit, NodeId, Op};
use crate::lower::Lowered;
use crate::packing::describe;
use crate::schedule::Schedule;

/// What a client needs to know that the network does not say.
#[derive(Clone)]
pub struct Metadata {
    pub mean: Option<Vec<f32>>,
    pub std: Option<Vec<f32>>,
    pub labels: Vec<String>,
}

/// A plan with no prediction yet.
pub fn assemble(
    circuit: &Circuit,
    schedule: &Schedule,
    lowered: Lowered,
    metadata: Metadata,
) -> Plan {
    let Lowered { mut program, weights, guard } = lowered;
    let network = &schedule.network;
    let packed = |id: NodeId, unit: f32| Packed {
        layout: schedule.decisions[id.index()].layout.clone(),
        unit,
        scale: WORKING_SCALE,
    };
    let results = network.results.iter().zip(&circuit.result_units);
    let interface = Interface {
        rings: vec![Ring {
            params: schedule.params,
            keys: program.key_needs(schedule.params.log_n),
        }],
        input: Input {
            view: network.input_view.clone(),
            shape: network.patches.map_or(network[network.input()].shape, |patches| patches.image),
            mean: metadata.mean,
            std: metadata.std,
            patches: network.patches.map(|patches| patches.windows),
            packed: packed(network.input(), circuit.input_unit),
            level: schedule.decisions[0].level,
        },
        tensors: results.map(|(&id, &unit)| packed(id, unit)).collect(),
        outputs: network.outputs.clone(),
        guard,
        labels: metadata.labels,
        version: Version::CURRENT,
    };

    // Only nodes with instructions are layers, which leaves out the input.
    let mut nodes: Vec<u32> = program.instructions.iter().map(|step| step.layer).collect();
    nodes.sort_unstable();
    nodes.dedup();
    for instruction in &mut program.instructions {
        instruction.layer = nodes.partition_point(|&node| node < instruction.layer) as u32;
    }
    let layers = nodes.iter().map(|&node| layer(schedule, NodeId::new(node as usize)));

    let tails = network.outputs.iter().filter_map(|output| {
        let steps = output.describe()?;
        Some(format!("Output {}: {steps} runs on the client, after decryption.", output.name))
    });
    Plan {
        interface,
        program,
        weights,
        storage: Vec::new(),
        layers: layers.collect(),
        predicted: Prediction::default(),
        self_check: circuit.self_check.clone(),
        notes: circuit.notes.iter().chain(&schedule.notes).cloned().chain(tails).collect(),
    }
}

fn layer(schedule: &Schedule, id: NodeId) -> Layer {
    let (node, step) = (&schedule.network[id], &schedule.decisions[id.index()]);
    let operands = schedule.network.operands(id);
    let input = &schedule.decisions[operands.first().unwrap_or(&id).index()].layout;
    let algorithm = match (&node.op, &step.method) {
        (_, Some(method)) => method.algorithm.label().into(),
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
        output: step.layout.clone(),
        seconds: 0.0,
        error_share: 0.0,
    }
}
