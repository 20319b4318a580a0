//! Takes a program's instructions in order, and neighbours together where they are independent.

use std::time::Instant;

use hyphen_kernels::map_tasks;
use hyphen_plans::Plan;
use hyphen_plans::program::{Instruction, Value};

use super::backend::{Backend, Step};
use super::profile::OperationSeconds;
use super::registers::Registers;
use crate::Error;

/// What is left when a program ends.
pub(crate) struct Finished<V> {
    registers: Registers<V>,
    pub seconds: OperationSeconds,
}

impl<V> Finished<V> {
    /// One of the program's outputs.
    pub fn output(&self, value: Value) -> &V {
        self.registers.get(value)
    }
}

/// Runs the program, freeing each ciphertext at its last use.
/// `after` hears the index of each finished instruction, and may stop the run.
pub(crate) fn run<B: Backend>(
    plan: &Plan,
    backend: &B,
    inputs: Vec<B::Value>,
    after: impl FnMut(usize) -> Result<(), Error>,
) -> Result<Finished<B::Value>, Error> {
    Ok(run_together(plan, backend, vec![inputs], 1, after)?.remove(0))
}

/// The same for several inputs in step, and up to `width` instructions of each at once.
pub(crate) fn run_together<B: Backend>(
    plan: &Plan,
    backend: &B,
    inputs: Vec<Vec<B::Value>>,
    width: usize,
    mut after: impl FnMut(usize) -> Result<(), Error>,
) -> Result<Vec<Finished<B::Value>>, Error> {
    let start = |inputs: Vec<B::Value>| Registers {
        scales: vec![plan.interface.input.packed.scale; inputs.len()],
        values: inputs.into_iter().map(Some).collect(),
    };
    let mut all: Vec<_> = inputs.into_iter().map(start).collect();
    let (instructions, releases) =
        (&plan.program.instructions, hyphen_plans::memory::releases(&plan.program));
    let (mut seconds, mut first) = (OperationSeconds::default(), 0);
    while first < instructions.len() {
        let wave = first..first + independent(&instructions[first..], all[0].values.len(), width);
        let start = Instant::now();
        let tasks =
            wave.clone().flat_map(|index| all.iter().map(move |registers| (index, registers)));
        // Inside the pool, a parallel loop starts without waking a sleeping thread.
        let results = rayon::scope(|_| {
            map_tasks(tasks, |_, (index, registers)| {
                let (start, at) =
                    (Instant::now(), Step { index, instruction: &instructions[index] });
                (registers.execute(backend, at), start.elapsed().as_secs_f64())
            })
        });
        // The wall-clock time is shared out among the tasks, and then among the inputs.
        let busy = results.iter().map(|(_, seconds)| seconds).sum::<f64>().max(f64::MIN_POSITIVE);
        let (count, wall) = (all.len(), start.elapsed().as_secs_f64());
        for (task, (results, own)) in results.into_iter().enumerate() {
            let (index, registers) = (first + task / count, &mut all[task % count]);
            registers.values.extend(results?.into_iter().map(Some));
            registers.scales.resize(registers.values.len(), instructions[index].result_scale());
            for value in &releases[index] {
                registers.values[value.0 as usize] = None;
            }
            *seconds.of(&instructions[index].op) += own / busy * wall / count as f64;
        }
        first = wave.end;
        wave.into_iter().try_for_each(&mut after)?;
    }
    Ok(all.into_iter().map(|registers| Finished { registers, seconds }).collect())
}

/// How many of the first instructions, up to `width`, read only the `known` values.
fn independent(instructions: &[Instruction], known: usize, width: usize) -> usize {
    let ready = |each: &&Instruction| each.op.operands().iter().all(|x| (x.0 as usize) < known);
    1 + instructions.iter().take(width).skip(1).take_while(ready).count()
}
