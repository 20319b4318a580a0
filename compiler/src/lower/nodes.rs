//! Walks the network, and emits each node as the schedule says.

use hyphen_plans::interface::Guard;
use hyphen_plans::program::{self, Program, Value};
use hyphen_plans::weights::{Storage, Weights};

use super::builder::{At, Builder, Tensor};
use super::guard::{GuardSum, WATCH_LEVEL};
use super::linear::LinearLayer;
use super::order::depth_first;
use super::series;
use super::storage::storage;
use crate::ir::{Circuit, Load, NodeId, Op};
use crate::packing::in_ring;
use crate::schedule::{Decision, Level, Position, Scale, Schedule, Series};

/// Instructions whose layers are the circuit's nodes.
pub struct Lowered {
    pub program: Program,
    pub weights: Weights,
    pub storage: Vec<Storage>,
    pub guard: Option<Guard>,
}

struct Lowering<'a> {
    schedule: &'a Schedule,
    builder: Builder,
    guard: GuardSum,
    /// Each node's tensor so far, as its readers find it.
    tensors: Vec<Tensor>,
}

pub fn lower(circuit: &Circuit, schedule: &Schedule) -> Lowered {
    let (network, query) = (&schedule.network, &schedule.decisions[0].computed);
    let inputs = query.layout.ciphertexts().len();
    let builder = Builder::new(inputs, query.position.scale);
    let mut lowering =
        Lowering { schedule, builder, guard: guard_for(schedule), tensors: Vec::new() };
    for (id, decision) in network.ids().zip(&schedule.decisions) {
        lowering.builder.layer = id.index() as u32;
        lowering.builder.next_phase();
        let computed = lowering.compute(id, decision);
        let delivered = lowering.deliver(computed, decision, circuit.loads[id.index()]);
        lowering.tensors.push(delivered);
    }

    let Lowering { mut builder, guard, tensors, .. } = lowering;
    let guard = guard.finish(&mut builder);
    let results = network.results.iter().flat_map(|result| tensors[result.index()].values());
    let outputs = results.copied().chain(guard.map(|guard| guard.0)).collect();
    let program = Program { inputs: inputs as u32, instructions: builder.instructions, outputs };
    let program = depth_first(program, &builder.phases);
    Lowered {
        storage: storage(&program, &builder.weights, &schedule.decisions),
        program,
        weights: builder.weights,
        guard: guard.map(|guard| guard.1),
    }
}

fn guard_for(schedule: &Schedule) -> GuardSum {
    let (mut bootstrapped, mut series) = (Vec::new(), Vec::new());
    for (id, decision) in schedule.network.ids().zip(&schedule.decisions) {
        bootstrapped.extend(decision.bootstrap.then_some(&decision.computed.layout));
        if matches!(schedule.network[id].op, Op::Chebyshev(_)) {
            series.push(&decision.computed.layout);
        }
    }
    GuardSum::new(&bootstrapped, &series, schedule.samples())
}

impl Lowering<'_> {
    fn compute(&mut self, id: NodeId, decision: &Decision) -> Tensor {
        let Self { schedule, builder, guard, tensors } = self;
        let (layout, result) = (&decision.computed.layout, decision.computed.position);
        let operands = schedule.network.operands(id);
        let operands: Vec<_> = operands.iter().map(|operand| &tensors[operand.index()]).collect();
        let each = |emit: &mut dyn FnMut(&[Value]) -> Value| -> Tensor {
            let at = |index: &u32| Vec::from_iter(operands.iter().map(|tensor| tensor[index]));
            operands[0].keys().map(|index| (*index, emit(&at(index)))).collect()
        };
        match &schedule.network[id].op {
            Op::Input => layout.ciphertexts().into_iter().zip((0..).map(Value)).collect(),
            Op::Linear { map, bias } => {
                let (method, scaling) =
                    decision.linear.as_ref().expect("a linear node has a method");
                let (bias, is_convolution) = (bias.as_ref(), schedule.network.is_convolution(id));
                let layer = LinearLayer { map, bias, method, scaling: *scaling, is_convolution };
                layer.emit(builder, operands[0], result)
            }
            Op::Add => each(&mut |values| builder.sum(values, At::rest(result))),
            &Op::Product { gain } => {
                let at = if decision.depth == 0 { At::rest(result) } else { At::down_to(result) };
                each(&mut |values| {
                    builder.push(program::Op::product(values[0], values[1], gain), at)
                })
            }
            Op::Chebyshev(coefficients) => {
                let series = Series::new(coefficients);
                let watched = series.highest_power(WATCH_LEVEL.0.saturating_sub(result.level.0));
                each(&mut |values| {
                    let values = series::emit(builder, &series, values[0], result);
                    if let Some(power) = watched {
                        guard.watch_series(builder, values[power], layout);
                    }
                    values[series.sums.len()]
                })
            }
            Op::Polynomial(_) | Op::Activation(_) | Op::MaxPool(_) => {
                unreachable!("a circuit has no such node, and the solver finds no way to run one")
            }
        }
    }

    fn deliver(&mut self, tensor: Tensor, decision: &Decision, load: Load) -> Tensor {
        let mut values: Vec<_> = tensor.values().copied().collect();
        let mut log_n = decision.computed.position.log_n;
        if decision.bootstrap {
            (values, log_n) =
                (self.bootstrap(values, decision, load), self.schedule.rings[0].log_n);
        }
        let moved = |value| self.builder.change_ring(value, log_n, decision.delivered.position);
        tensor.into_keys().zip(values.into_iter().map(moved)).collect()
    }

    /// Bootstraps in the largest ring, and stays there.
    fn bootstrap(&mut self, mut values: Vec<Value>, decision: &Decision, load: Load) -> Vec<Value> {
        let (builder, log_n) = (&mut self.builder, self.schedule.rings[0].log_n);
        let (own, layout) = (decision.computed.position, &decision.computed.layout);
        let input = Position { log_n, level: Level::BOOTSTRAP_INPUT, scale: Scale::WORKING };
        builder.next_phase();
        for value in &mut values {
            if own.scale != input.scale {
                *value = builder.sum(&[*value], At::rest(Position { log_n: own.log_n, ..input }));
            }
            *value = builder.change_ring(*value, own.log_n, input);
        }
        let repeated = in_ring(layout, log_n).expect("no ring is larger");
        self.guard.watch(builder, &values, &repeated, load);

        let (at, log_period) =
            (At::rest(Position { log_n, ..decision.delivered.position }), layout.log_period());
        let runs = values.chunks(1 + usize::from(self.schedule.paired));
        let ops = runs.map(|run| program::Op::Bootstrap {
            input: run[0],
            partner: run.get(1).copied(),
            log_period,
        });
        ops.flat_map(|op| builder.push_many(op, at)).collect()
    }
}
