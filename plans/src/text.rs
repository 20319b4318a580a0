//! The readable form of a program: one line for each instruction, under its layer's name.

use std::fmt::{self, Display, Formatter};

use hyphen_inputs::printable;

use crate::Plan;
use crate::program::{Instruction, Op, RotationKind, Value};
use crate::weights::PlaintextId;

/// Displays a plan's instructions. `%3` is a ciphertext, `w3` a plaintext, and `%3<<8` a rotation.
/// A plaintext that is another's rotation is defined before its instruction.
#[derive(Clone, Copy, Debug)]
pub struct Listing<'a>(pub &'a Plan);

impl Display for Listing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Plan { interface, program, layers, weights, .. } = self.0;
        let input = &interface.input;
        let mut next = program.inputs as usize;
        writeln!(f, "{} {} = input", state(input.level, input.packed.scale), numbers(0, next))?;
        for run in program.instructions.chunk_by(|a, b| a.layer == b.layer) {
            if let Some(layer) = layers.get(run[0].layer as usize) {
                let (name, algorithm) = (printable(&layer.name), printable(&layer.algorithm));
                writeln!(f, "\n# {name} ({algorithm}): {} -> {}", layer.input, layer.output)?;
            }
            for Instruction { op, level, scale, rescale, .. } in run {
                for id in op.plaintexts() {
                    if let (original, step @ 1..) = weights.original(id) {
                        writeln!(f, "{:9} {id} = {original}<<{step}", "")?;
                    }
                }
                let results = numbers(next, op.results());
                let rescale = if *rescale { ", rescale" } else { "" };
                writeln!(f, "{} {results} = {op}{rescale}", state(*level, *scale))?;
                next += op.results();
            }
        }
        writeln!(f, "\nreturn {}", joined(&program.outputs, ", ", Value::to_string))
    }
}

impl Display for Op {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rotate { input, steps, kind } => {
                write!(f, "rotate.{kind} {input} by {}", joined(steps, ", ", u32::to_string))
            }
            Self::RotateSum { terms, kind } => {
                let term = |&(value, step): &(Value, u32)| match step {
                    0 => value.to_string(),
                    step => format!("{value}<<{step}"),
                };
                write!(f, "rotate_sum.{kind} {}", joined(terms, " + ", term))
            }
            Self::Products { sums } => {
                let term = |(value, weight): &(Value, PlaintextId)| format!("{value}*{weight}");
                let sum = |terms: &Vec<_>| format!("({})", joined(terms, " + ", term));
                write!(f, "products {}", joined(sums, ", ", sum))
            }
            Self::Combine { terms, constant } => {
                let term = |(value, weight): &(Value, f64)| format!("{:?}*{value}", *weight as f32);
                write!(f, "combine {}", joined(terms, " + ", term))?;
                if *constant == 0.0 { Ok(()) } else { write!(f, " + {:?}", *constant as f32) }
            }
            Self::AddPlain { input, plaintext } => write!(f, "add_plain {input} + {plaintext}"),
            Self::Multiply { left, right, gain } => {
                write!(f, "multiply {left} * {right}")?;
                if *gain == 0 { Ok(()) } else { write!(f, " * 2^{gain}") }
            }
            Self::Bootstrap { log_period, .. } => {
                let inputs = joined(&self.operands(), " and ", Value::to_string);
                write!(f, "bootstrap {inputs}, period 2^{log_period}")
            }
        }
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "%{}", self.0)
    }
}

impl Display for PlaintextId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "w{}", self.0)
    }
}

impl Display for RotationKind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Slide => "slide",
            Self::Ras => "ras",
            Self::RasGap => "ras_gap",
            Self::Ir => "ir",
            Self::IrGap => "ir_gap",
            Self::Other => "other",
        })
    }
}

fn state(level: u8, scale: u8) -> String {
    format!("L{level:<2} 2^{scale:<3}")
}

fn numbers(first: usize, count: usize) -> String {
    if count > 1 { format!("%{first}..%{}", first + count - 1) } else { format!("%{first}") }
}

fn joined<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}
