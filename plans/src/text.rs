//! The readable form of a program: one line for each instruction, under its layer's name.

use std::fmt::{self, Display, Formatter};

use hyphen_inputs::printable;

use crate::Plan;
use crate::program::{Giant, Instruction, Op, RotationKind, Transform, Value};
use crate::weights::PlaintextId;

/// Displays a plan's instructions. `%3` is a ciphertext, `w3` a plaintext, and `%3<<8` a rotation.
/// A plaintext that is another's rotation is defined before its instruction. Each line starts with
/// its level and scale, and before those its ring if the plan has several.
#[derive(Clone, Copy, Debug)]
pub struct Listing<'a>(pub &'a Plan);

impl Display for Listing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Plan { interface, program, layers, weights, .. } = self.0;
        let input = &interface.input;
        let mut next = program.inputs as usize;
        let state = |log_n: u8, level: u8, scale: u8| match interface.rings.len() {
            1 => format!("L{level:<2} 2^{scale:<3}"),
            _ => format!("N=2^{log_n} L{level:<2} 2^{scale:<3}"),
        };
        let fresh = state(input.packed.layout.log_n(), input.level, input.packed.scale);
        writeln!(f, "{fresh} {} = input", numbers(0, next))?;
        for run in program.instructions.chunk_by(|a, b| a.layer == b.layer) {
            if let Some(layer) = layers.get(run[0].layer as usize) {
                let (name, algorithm) = (printable(&layer.name), printable(&layer.algorithm));
                writeln!(f, "\n# {name} ({algorithm}): {} -> {}", layer.input, layer.output)?;
            }
            for Instruction { op, log_n, level, scale, rescale, .. } in run {
                for id in op.plaintexts() {
                    if let (original, step @ 1..) = weights.original(id) {
                        writeln!(f, "{:1$} {id} = {original}<<{step}", "", fresh.len())?;
                    }
                }
                let results = numbers(next, op.results());
                let rescale = if *rescale { ", rescale" } else { "" };
                writeln!(f, "{} {results} = {op}{rescale}", state(*log_n, *level, *scale))?;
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
                write!(f, "rotate_sum.{kind} {}", joined(terms, " + ", rotated))
            }
            Self::Products { sums } => {
                let term = |(value, weight): &(Value, PlaintextId)| format!("{value}*{weight}");
                let sum = |terms: &Vec<_>| format!("({})", joined(terms, " + ", term));
                write!(f, "products {}", joined(sums, ", ", sum))
            }
            Self::Combine { terms, constant } => {
                write!(f, "combine {}{}", joined(terms, " + ", weighted), plus(*constant))
            }
            Self::AddPlain { input, plaintext } => write!(f, "add_plain {input} + {plaintext}"),
            Self::Multiply { products, gain, terms, constant } => {
                let gain = if *gain == 0 { String::new() } else { format!(" * 2^{gain}") };
                let products = products.iter().map(|(x, y)| format!("{x} * {y}{gain}"));
                let all: Vec<_> = products.chain(terms.iter().map(weighted)).collect();
                write!(f, "multiply {}{}", all.join(" + "), plus(*constant))
            }
            Self::Transform(transform) => transform.fmt(f),
            Self::ChangeRing { input, from } => write!(f, "change_ring {input} from N=2^{from}"),
            Self::Bootstrap { log_period, .. } => {
                let inputs = joined(&self.operands(), " and ", Value::to_string);
                write!(f, "bootstrap {inputs}, period 2^{log_period}")
            }
        }
    }
}

/// `b3` is the baby step of that index. Each `<<` in an output rotates all that comes before it.
impl Display for Transform {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { babies, outputs, imaginary, baby_kind, giant_kind } = self;
        let giant = |Giant { terms, step }: &Giant| {
            let sum = joined(terms, " + ", |(baby, weight)| format!("b{baby}*{weight}"));
            if *step == 0 { format!("({sum})") } else { format!("({sum})<<{step}") }
        };
        write!(f, "transform.{baby_kind}.{giant_kind} b = [{}]", joined(babies, ", ", rotated))?;
        if let Some(twin) = imaginary {
            write!(f, " with twins <<{twin}")?;
        }
        write!(f, ": {}", joined(outputs, ", ", |giants| joined(giants, " then ", giant)))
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

fn rotated(&(value, step): &(Value, u32)) -> String {
    if step == 0 { value.to_string() } else { format!("{value}<<{step}") }
}

fn weighted(&(value, weight): &(Value, f64)) -> String {
    format!("{:?}*{value}", weight as f32)
}

fn plus(constant: f64) -> String {
    if constant == 0.0 { String::new() } else { format!(" + {:?}", constant as f32) }
}

fn numbers(first: usize, count: usize) -> String {
    if count > 1 { format!("%{first}..%{}", first + count - 1) } else { format!("%{first}") }
}

fn joined<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}
