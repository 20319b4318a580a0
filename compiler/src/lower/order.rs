//! Orders the instructions so that few ciphertexts are alive at once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hyphen_plans::program::{Program, Value};

use super::builder::rename_operands;

/// Runs each instruction as soon as it is ready, the latest phase first. A ciphertext is thus
/// carried as far as it can go before its sibling is made, which is the paper's fused block.
/// Instructions that no output needs are dropped.
pub fn depth_first(program: Program, phases: &[u32]) -> Program {
    let count = program.instructions.len();
    let mut maker = vec![None; program.inputs as usize];
    let mut first_result = Vec::new();
    for (index, instruction) in program.instructions.iter().enumerate() {
        first_result.push(maker.len());
        maker.resize(maker.len() + instruction.op.results(), Some(index));
    }
    let makers = |values: &[Value]| -> Vec<usize> {
        values.iter().filter_map(|value| maker[value.0 as usize]).collect()
    };
    let mut needed = vec![false; count];
    makers(&program.outputs).into_iter().for_each(|index| needed[index] = true);
    let (mut waiting, mut readers) = (vec![0; count], vec![Vec::new(); count]);
    let mut ready = BinaryHeap::new();
    for (index, instruction) in program.instructions.iter().enumerate().rev() {
        if !needed[index] {
            continue;
        }
        for earlier in makers(&instruction.op.operands()) {
            needed[earlier] = true;
            readers[earlier].push(index);
            waiting[index] += 1;
        }
        if waiting[index] == 0 {
            ready.push((phases[index], Reverse(index)));
        }
    }

    let mut renamed: Vec<Value> = (0..maker.len() as u32).map(Value).collect();
    let (mut instructions, mut values) = (Vec::new(), program.inputs);
    while let Some((_, Reverse(index))) = ready.pop() {
        let mut instruction = program.instructions[index].clone();
        rename_operands(&mut instruction.op, |value| renamed[value.0 as usize]);
        for result in &mut renamed[first_result[index]..][..instruction.op.results()] {
            *result = Value(values);
            values += 1;
        }
        instructions.push(instruction);
        for &reader in &readers[index] {
            waiting[reader] -= 1;
            if waiting[reader] == 0 {
                ready.push((phases[reader], Reverse(reader)));
            }
        }
    }
    let outputs = program.outputs.iter().map(|value| renamed[value.0 as usize]).collect();
    Program { inputs: program.inputs, instructions, outputs }
}
