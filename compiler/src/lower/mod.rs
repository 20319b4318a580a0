//! Turns a circuit and the solver's schedule into instructions.

mod builder;
mod guard;
mod keys;
mod linear;
mod order;
mod plaintexts;
mod series;

use hyphen_kernels::WORKING_SCALE;
use hyphen_plans::interface::Guard;
use hyphen_plans::program::{self, Instruction, Program, Value};
use hyphen_plans::weights::Weights;

use crate::ir::{Circuit, Op};
use crate::schedule::Schedule;
use builder::{At, Builder, Tensor};
use guard::GuardSum;
pub use keys::split_rotations;
use linear::Linear;

/// Instructions whose layers are the circuit's nodes.
pub struct Lowered {
    pub program: Program,
    pub weights: Weights,
    pub guard: Option<Guard>,
}

pub fn lower(circuit: &Circuit, schedule: &Schedule) -> Lowered {
    let network = &schedule.network;
    let query: Tensor =
        schedule.decisions[0].layout.ciphertexts().into_iter().zip((0..).map(Value)).collect();
    let mut builder = Builder::new(query.len() as u32);
    builder.log_n = schedule.params.log_n;
    let mut guard = guard_for(schedule);
    let mut tensors: Vec<Tensor> = Vec::new();
    for (id, step) in network.ids().zip(&schedule.decisions) {
        builder.layer = id.index() as u32;
        builder.next_phase();
        let operands: Vec<_> = network.operands(id).iter().map(|o| &tensors[o.index()]).collect();
        let mut tensor = match (&network[id].op, &step.method) {
            (Op::Input, _) => query.clone(),
            (Op::Linear { map, bias }, Some(method)) => {
                let is_convolution = network.is_convolution(id);
                let linear = Linear { builder: &mut builder, map, method, is_convolution };
                linear.emit(operands[0], bias.as_ref(), step.masking, step.level)
            }
            (op, _) => {
                let apply = |index: &u32| {
                    let values: Vec<_> = operands.iter().map(|tensor| tensor[index]).collect();
                    let (value, power) = elementwise(&mut builder, op, &values, step.level);
                    if let Some(power) = power {
                        guard.watch_series(&mut builder, power, WORKING_SCALE, &step.layout);
                    }
                    (*index, value)
                };
                operands[0].keys().map(apply).collect()
            }
        };
        if let Some(level) = step.bootstrap {
            builder.next_phase();
            let values: Vec<_> = tensor.values().copied().collect();
            guard.watch(&mut builder, &values, &step.layout, circuit.loads[id.index()]);
            let log_period = step.layout.log_period();
            let refreshed = values.chunks(1 + usize::from(schedule.paired)).flat_map(|run| {
                let op = program::Op::Bootstrap {
                    input: run[0],
                    partner: run.get(1).copied(),
                    log_period,
                };
                builder.push_many(op, At::rest(level))
            });
            tensor = tensor.keys().copied().zip(refreshed).collect();
        }
        tensors.push(tensor);
    }
    let guard = guard.finish(&mut builder);
    let results = network.results.iter().flat_map(|result| tensors[result.index()].values());
    let outputs = results.copied().chain(guard.map(|guard| guard.0)).collect();
    let program =
        Program { inputs: query.len() as u32, instructions: builder.instructions, outputs };
    Lowered {
        program: order::depth_first(program, &builder.phases),
        weights: builder.weights,
        guard: guard.map(|guard| guard.1),
    }
}

fn guard_for(schedule: &Schedule) -> GuardSum {
    let (mut bootstrapped, mut series) = (Vec::new(), Vec::new());
    for (id, decision) in schedule.network.ids().zip(&schedule.decisions) {
        bootstrapped.extend(decision.bootstrap.map(|_| &decision.layout));
        if matches!(schedule.network[id].op, Op::Chebyshev(_)) {
            series.push(&decision.layout);
        }
    }
    GuardSum::new(&bootstrapped, &series)
}

/// The result, and what the guard must watch of a series.
fn elementwise(
    builder: &mut Builder,
    op: &Op,
    values: &[Value],
    level: u8,
) -> (Value, Option<Value>) {
    match op {
        Op::Add => (builder.sum(values, At::rest(level)), None),
        &Op::Product { gain } => {
            let op = program::Op::product(values[0], values[1], gain);
            (builder.push(op, At::down_to(level)), None)
        }
        Op::Chebyshev(coefficients) => series::emit(builder, values[0], coefficients, level),
        _ => (values[0], None),
    }
}

/// What an elementwise node runs on one ciphertext, to end at level 0.
pub fn elementwise_instructions(op: &Op) -> Vec<Instruction> {
    let mut builder = Builder::new(2);
    elementwise(&mut builder, op, &[Value(0), Value(1)], 0);
    builder.instructions
}
